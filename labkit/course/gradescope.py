"""``labkit release --gradescope``: an autograder zip for each lab, and the program that it runs."""

import io
import json
import shutil
import sys
import tempfile
import tomllib
import zipfile
from pathlib import Path
from typing import Any

import nbformat

from labkit.course.bundle import PACKAGE, contents
from labkit.course.files import file_name, write
from labkit.course.grading import grade
from labkit.course.grading.masters import Lab, load_masters
from labkit.course.grading.pages import STATUSES
from labkit.course.grading.records import GradeRecord
from labkit.course.grading.store import load
from labkit.course.student_copy import read_notebook
from labkit.errors import DataError
from labkit.tables.bundled import bundled_folder

FORMAT = 1
_MARK = "labkit-gradescope.json"
_SECONDS = 420  # Gradescope allows 600 by default, and scores an overrun 0.
# Each script finds /autograder from its own place, whether or not it was copied out of source.
_START = """#!/usr/bin/env bash
set -euo pipefail
root="$(cd "$(dirname "$0")" && pwd)"
[ -d "$root/source" ] || root="$(dirname "$root")"
"""
_SETUP = f"""{_START}
if ! python3 -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
  # Ubuntu 22.04's Python is too old, so uv fetches a newer one.
  apt-get update
  apt-get install -y python3-pip
  PIP_BREAK_SYSTEM_PACKAGES=1 python3 -m pip install uv
  python3 -m uv venv --seed --python 3.12 "$root/venv"
else
  python3 -m venv "$root/venv"
fi
cd "$root/source"
"$root/venv/bin/python" -m pip install --prefer-binary -r requirements.txt -c requirements.lock
"$root/venv/bin/python" -m compileall -q labkit
"""
_RUN = f"""{_START}
cd "$root"
PYTHONPATH="$root/source" exec "$root/venv/bin/python" -P -m labkit.course.gradescope "$root"
"""


def autograders(masters: Path, out: Path) -> list[Path]:
    """Write LAB.zip into ``out`` for each master that has tests."""
    folder = masters.parent if masters.is_file() else masters
    paths = [masters] if masters.is_file() else sorted(masters.glob("[!.]*.ipynb"))
    zips = {}
    for path in (path for path in paths if _has_tests(path)):
        (lab,) = load_masters(folder, _literal(path.name), suffix="").values()
        zips[out / f"{file_name(lab.name)}.zip"] = _packed(path, lab)
    if not zips:
        raise DataError(f"No master in {masters} has a test, so Gradescope has nothing to run.")
    for target in zips:
        is_ours = zipfile.is_zipfile(target) and zipfile.Path(target, _MARK).exists()
        if target.exists() and not is_ours:
            raise DataError(f"{target} is there already, and is no autograder. Choose another OUT.")
    for target, content in zips.items():
        write(target, content)
    return list(zips)


def _literal(name: str) -> str:
    return name.replace("[", "[[]")


def _has_tests(path: Path) -> bool:
    roles = (cell.metadata.get("nbgrader", {}) for cell in read_notebook(path).cells)
    return any(role.get("grade") and not role.get("solution") for role in roles)


def _without_outputs(path: Path) -> str:
    notebook = read_notebook(path)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = []
    return nbformat.writes(notebook)


def _packed(path: Path, lab: Lab) -> bytes:
    root, stock = bundled_folder("data").parent, bundled_folder("notebooks")
    project = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = project["dependencies"] + project["optional-dependencies"]["instructor"]
    files = contents("labkit", PACKAGE, (PACKAGE / "bundled",)) | contents("data", root / "data")
    files |= contents("notebooks/earlier", stock / "earlier")
    files |= contents("masters/data", path.parent / "data")
    files |= {f"masters/{place.as_posix()}": file for place, file in lab.support.items()}
    texts = {
        _MARK: json.dumps({"format": FORMAT, "lab": lab.name}),
        "requirements.txt": "\n".join(wanted) + "\n",
        f"masters/{path.name}": _without_outputs(path),
    }
    # The grader knows a stock lab's earlier editions by these.
    for name in (f"{lab.name}.ipynb", "blank_write_up.ipynb"):
        texts |= (
            {f"notebooks/{name}": _without_outputs(stock / name)} if (stock / name).exists() else {}
        )
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for name, script in {"setup.sh": _SETUP, "run_autograder": _RUN}.items():
            entry = zipfile.ZipInfo(name)
            entry.create_system, entry.external_attr = 3, 0o100755 << 16  # Unix's, and executable
            archive.writestr(entry, script)
        for name, text in texts.items():
            archive.writestr(name, text)
        for name, file in sorted(
            (files | {"requirements.lock": root / "requirements.lock"}).items()
        ):
            archive.write(file, name)
    return packed.getvalue()


def run(root: Path) -> None:
    """Grade what is in ``root``/submission, and write ``root``/results/results.json."""
    masters = root / "source" / "masters"
    (lab,) = load_masters(masters).values()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        submissions, marks = Path(scratch, "in"), Path(scratch, "marks")
        shutil.copytree(root / "submission", submissions / "student", symlinks=True)
        grade(submissions, marks, masters=masters, timeout=_SECONDS, try_masters=False)
        records = load(marks).records
    record = next((each for each in records if each.lab == lab.name), records[0])
    write(root / "results" / "results.json", json.dumps(results(lab, record), indent=1))


def results(lab: Lab, record: GradeRecord) -> dict[str, Any]:
    """The student sees what their feedback page would show; only staff see the flags."""
    scores = (record.scores or {}) if record.lab == lab.name else {}
    tests = []
    for number, test in enumerate(lab.tests, 1):
        score = scores.get(test.name, 0.0)
        usual = "Right." if score >= test.points else "Partly right." if score else "Not right yet."
        tests.append(
            {
                "name": lab.title(test),
                "number": str(number),
                "score": score,
                "max_score": test.points,
                "status": "passed" if score >= test.points else "failed",
                "output": record.hints.get(test.name, usual) if scores else "Not graded.",
                "visibility": "visible",
            }
        )
    status = record.status if record.lab in ("", lab.name) else "unknown lab"
    output = STATUSES.get(status, "")
    if status == "unknown lab":
        output += f" This assignment is for {lab.name}."
    if lab.questions and scores:
        output += " Your written answers are marked by hand."
    # What the grader printed, and so the flags below, is for staff alone.
    print(*(f"Flag: {flag}" for flag in record.flags), *record.notes, sep="\n")
    total = sum(scores.values())
    return {"score": total, "output": output.strip(), "stdout_visibility": "hidden", "tests": tests}


if __name__ == "__main__":
    run(Path(sys.argv[1]))
