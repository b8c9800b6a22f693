"""What every lab must do. nbval runs the masters, and test_browser.py the students' copies."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbgrader.nbgraderformat import MetadataValidator

from labkit.course.student_copy import ANSWER_STUB, read_notebook, student_copy

ROOT = Path(__file__).resolve().parents[1]
MASTERS = sorted((ROOT / "notebooks").glob("*.ipynb"))
LESSONS = [path for path in MASTERS if not path.stem.endswith("write_up")]
each_master = pytest.mark.parametrize("path", MASTERS, ids=lambda path: path.stem)
each_lesson = pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)


def role(cell, kind):
    return cell.metadata.get("nbgrader", {}).get(kind, False)


@each_lesson
def test_a_master_is_a_well_formed_lesson(path):
    master, text = read_notebook(path), path.read_text(encoding="utf-8")
    MetadataValidator().validate_nb(master)
    assert master.metadata.labkit == {"format": 1, "lab": path.stem}
    code = [cell for cell in master.cells if cell.cell_type == "code"]
    assert 4 <= sum(role(cell, "solution") for cell in code) <= 6
    assert sum(role(cell, "points") for cell in master.cells) == 20
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert len(text) < 1.6e6
    assert not [cell.id for cell in master.cells if cell not in code and "\n#" in cell.source]
    assert any("plt.subplots(" in cell.source for cell in code)
    assert not re.search(r"(?i)nbval[_-]|site-packages|ipykernel_\d|widget-view", text)
    for output in (output for cell in code for output in cell.outputs):
        if "image/png" in output.get("data", {}):
            assert output.metadata["image/png"]["alt"]


@each_master
def test_no_solution_or_hidden_test_survives_in_a_student_copy(path):
    master = read_notebook(path)
    copy = student_copy(master)
    nbformat.validate(copy)
    assert not re.search("BEGIN|HIDDEN|Rubric|\\.require\\(", json.dumps(copy))
    for original, handed_out in zip(master.cells, copy.cells, strict=True):
        assert not handed_out.get("outputs")
        if original.cell_type == "markdown" and role(original, "solution"):
            assert "**Rubric.**" in original.source
            assert handed_out.source == ANSWER_STUB
        elif role(original, "solution") or role(original, "grade"):
            secret = re.findall(r"(?s)### BEGIN [A-Z ]+\n(.*?)### END", original.source)
            assert secret
            visible = re.sub(r"(?s) *### BEGIN.*?### END [A-Z ]+", "", original.source)
            for line in set(handed_out.source.splitlines()) - set(visible.splitlines()):
                assert re.fullmatch(r" *(# YOUR CODE HERE|(return |\w+ = )?\.\.\.)", line)
        else:
            assert handed_out.source == original.source


def test_nbval_notices_a_change_of_one_percent_in_the_fin_formula(tmp_path):
    for folder in ("labkit", "data"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "notebooks/01_pin_fin.ipynb", tmp_path)
    fins = tmp_path / "labkit/physics/fins.py"
    formula, source = "np.sqrt(h * self.perimeter", fins.read_text(encoding="utf-8")
    assert source.count(formula) == 1
    fins.write_text(source.replace(formula, f"1.01 * {formula}"), encoding="utf-8")
    strict = ["--nbval", "--nbval-current-env", "--nbval-sanitize-with"]
    run = subprocess.run(
        [sys.executable, "-m", "pytest", *strict, ROOT / "tests/nbval_sanitize.cfg", "."],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path), "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    assert run.returncode == 1
    # nbval prints each failed cell's source after the reason.
    reports = run.stdout.split("Notebook cell execution failed")
    assert any("Cell outputs differ" in each and "lk.fit_fin(" in each for each in reports)
