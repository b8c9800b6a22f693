"""``labkit start``: fill a work folder, and open JupyterLab in it."""

import os
import subprocess
import sys
from pathlib import Path

from labkit.course.files import write
from labkit.errors import DataError
from labkit.tables.bundled import bundled_folder

BUNDLE_MARK = "labkit-bundle.json"  # among notebooks that are student copies already


def start(folder: Path | None, *, launch: bool = True, instructor: bool = False) -> int:
    """Add whichever notebooks and data files are missing; never touch one that is there."""
    folder = (folder or Path("labkit-masters" if instructor else "labkit-work")).resolve()
    notebooks = bundled_folder("notebooks")
    masters, in_bundle = sorted(notebooks.glob("*.ipynb")), (notebooks / BUNDLE_MARK).exists()
    if in_bundle and instructor:
        raise DataError("This is a students' bundle, which has no masters. Use the whole course.")
    missing = [master for master in masters if not (folder / master.name).exists()]
    for master in [] if in_bundle else missing:
        write(folder / master.name, master.read_bytes() if instructor else _student_copy(master))
    _add_files(folder, notebooks if in_bundle else None)
    kind = "masters, with solutions" if instructor else "student notebooks"
    print(f"Work folder: {folder}")
    print(f"Added {len(missing)} {kind}; left {len(masters) - len(missing)} as they were.")
    if not launch:
        return 0
    return _launch(folder, masters[0].name if len(missing) == len(masters) else "")


def _add_files(folder: Path, bundle: Path | None) -> None:
    """The data, and all that a ``bundle`` holds."""
    files = {Path("data", source.name): source for source in bundled_folder("data").iterdir()}
    if bundle:
        files |= {source.relative_to(bundle): source for source in bundle.rglob("*")}
    for place, source in files.items():
        if source.is_file() and source.name != BUNDLE_MARK and not (folder / place).exists():
            write(folder / place, source.read_bytes())


def _launch(folder: Path, first_notebook: str) -> int:
    print("Opening JupyterLab. Keep this window open; press Ctrl+C twice to stop.", flush=True)
    command = lab_command(folder)
    if first_notebook:
        command.append(f"--LabApp.default_url=/lab/tree/{first_notebook}")
    with subprocess.Popen(command, cwd=folder, env=_lab_environment()) as lab:
        while True:
            try:
                return lab.wait()
            except KeyboardInterrupt:
                continue  # JupyterLab got the same Ctrl+C, and asks before it stops.


def lab_command(folder: Path) -> list[str]:
    """JupyterLab for this computer alone, behind its token, and not looking for updates."""
    command = [
        *(sys.executable, "-m", "jupyterlab"),
        "--ServerApp.ip=127.0.0.1",
        f"--ServerApp.root_dir={folder}",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
        "--LabApp.news_url=None",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--allow-root")
    return command


def _lab_environment() -> dict[str, str]:
    # The folder beside this file turns off the offer of news, which would cover the first lesson.
    settings = [os.environ.get("JUPYTER_CONFIG_PATH"), str(Path(__file__).with_name("jupyter"))]
    return os.environ | {
        "PYTHONSTARTUP": os.environ.get("PYTHONSTARTUP")
        or str(Path(__file__).with_name("jupyter") / "start_kernel.py"),
        "JUPYTER_CONFIG_PATH": os.pathsep.join(filter(None, settings)),
        # Otherwise a "python3" kernel left by another installation would be used, without labkit.
        "JUPYTER_PREFER_ENV_PATH": "1",
    }


def _student_copy(master: Path) -> bytes:
    # These take seconds to import, and after the first start there is nothing to copy.
    import nbformat

    from labkit.course.student_copy import read_notebook, student_copy

    return f"{nbformat.writes(student_copy(read_notebook(master)))}\n".encode()
