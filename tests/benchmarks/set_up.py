"""A cold `python run.py`, beside the first release's: no environment, and empty caches."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def cold(commit):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "course")
        tree = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(tree)) as archive:
            archive.extractall(folder, filter="data")
        settings = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
        settings["PIP_CACHE_DIR"] = str(Path(scratch, "cache"))
        began = time.perf_counter()
        command = [sys.executable, "run.py", "start", "--no-launch"]
        said = subprocess.check_output(command, cwd=folder, env=settings, stderr=subprocess.STDOUT)
        seconds = time.perf_counter() - began
        python = next(folder.glob(".venv/*/python.exe"), folder / ".venv/bin/python")
        imports = "import labkit; labkit.fit_fin, labkit.hand_in; import jupyterlab.labapp"
        subprocess.check_call([python, "-c", imports], cwd=folder, env=settings)
        first_use = time.perf_counter() - began - seconds
        size = sum(path.lstat().st_size for path in Path(scratch).rglob("*")) / 1e6
    lines = len(said.splitlines())
    print(
        f"{commit}: {seconds:.1f} s, {lines} lines, {size:.0f} MB; first imports {first_use:.1f} s"
    )
    return seconds


if __name__ == "__main__":
    print(f"{cold('23563c3') / cold('HEAD'):.1f} times as fast")
