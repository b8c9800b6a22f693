"""Set labkit up in .venv and start it. Needs only Python 3.11 or newer.

python run.py               copy the notebooks to labkit-work and open JupyterLab there
python run.py test          run every test and every notebook (further words go to pytest)
python run.py COMMAND ...   run `labkit COMMAND ...`: start, report, new-lab, release or grade
"""

# Older Pythons must get far enough to be told that they are too old.
from __future__ import annotations

import contextlib
import hashlib
import json
import os
import sqlite3
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
STAMP = VENV / "labkit-setup.json"
OLDEST_PYTHON = (3, 11)


def extras_for(arguments: list[str]) -> set[str]:
    if arguments[0] == "test":
        return {"instructor", "test"}
    return {"instructor"} if arguments[0] == "grade" or "--instructor" in arguments else set()


@contextlib.contextmanager
def one_at_a_time() -> Iterator[None]:
    """SQLite's is the one file lock in the standard library that every system frees on a crash."""
    with contextlib.closing(sqlite3.connect(ROOT / ".venv.lock", timeout=1)) as lock:
        try:
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError:
            sys.exit("Another window is setting labkit up. Let it finish, then try again.")
        yield


def read_stamp() -> dict:
    """What the last set-up finished. Empty if it was interrupted."""
    try:
        return json.loads(STAMP.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}


def step(message: str, command: list[str | Path], remedy: str) -> None:
    print(f"==> {message}", flush=True)
    if subprocess.call(command, cwd=ROOT):
        sys.exit(f"\nThat step failed; the reason is above. {remedy}")


def set_up(extras: set[str]) -> None:
    stamp = read_stamp()
    recipe = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()
    # A half-installed package can look whole to pip, and a moved environment does not work.
    sound = stamp.get("root") == str(ROOT) and PYTHON.exists()
    if sound and stamp.get("recipe") == recipe and extras <= set(stamp["extras"]):
        return
    extras = extras | set(stamp.get("extras", []))
    if not sound:
        step(
            "1/2 Making a private Python environment in .venv",
            [getattr(sys, "_base_executable", sys.executable), "-m", "venv", "--clear", VENV],
            "On Debian or Ubuntu, install the package python3-venv. Then run this again.",
        )
    STAMP.unlink(missing_ok=True)
    project = f".[{','.join(sorted(extras))}]" if extras else "."
    step(
        "2/2 Installing the course. This takes a few minutes, once",
        [PYTHON, "-m", "pip", "install", "--disable-pip-version-check", "--editable", project],
        "Check the internet connection and the free disk space, then run this again.",
    )
    stamp = {"format": 1, "root": str(ROOT), "recipe": recipe, "extras": sorted(extras)}
    STAMP.write_text(json.dumps(stamp), encoding="utf-8")


def run(arguments: list[str]) -> int:
    environment = os.environ | {
        "PATH": f"{PYTHON.parent}{os.pathsep}{os.environ.get('PATH', '')}",
        "JUPYTER_PREFER_ENV_PATH": "1",
    }
    if arguments[0] == "test":
        # nbval needs all the cells of a notebook in one process.
        command, folder = ["pytest", "-n", "auto", "--dist", "loadscope", *arguments[1:]], ROOT
    else:
        command, folder = ["labkit", *arguments], Path.cwd()
    with subprocess.Popen([PYTHON, "-m", *command], cwd=folder, env=environment) as child:
        while True:
            with contextlib.suppress(KeyboardInterrupt):  # The child gets it too, and decides.
                return child.wait()


def main(arguments: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"labkit needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    arguments = arguments or ["start", str(ROOT / "labkit-work")]
    if arguments[0] in ("-h", "--help"):
        print(__doc__)
        return 0
    try:
        with one_at_a_time():
            set_up(extras_for(arguments))
    except KeyboardInterrupt:
        sys.exit("\nSet-up was interrupted. Run the same command again to finish it.")
    return run(arguments)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
