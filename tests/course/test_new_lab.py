"""An instructor's own lab, from ``labkit new-lab`` to the feedback page."""

import csv
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from labkit import teaching
from labkit.course.cli import main
from labkit.tables.bundled import bundled_folder

DOCS = Path(__file__).parents[2] / "docs"


def labkit(*arguments):
    return main(list(map(str, arguments)))


def hand_in(master, handout, folder, edits):
    """Fill in the model's code, change it by ``edits``, and make the zip as the button does."""
    work = shutil.copytree(handout, folder / "work")
    copy = nbformat.read(work / master.name, 4)
    for cell, model in zip(copy.cells, nbformat.read(master, 4).cells, strict=True):
        if cell.metadata.get("nbgrader", {}).get("solution"):
            solved = re.sub(r"(?m)^### .*", "", model.source)
            cell.source = solved if cell.cell_type == "code" else "My own words."
        for old, new in ({'"demo"': repr(folder.name)} | edits).items():
            cell.source = cell.source.replace(old, new)
    nbformat.write(copy, work / master.name)
    assert labkit("report", work / master.name) == 0
    (folder.parent / "in").mkdir(exist_ok=True)
    shutil.copy(work / f"{master.stem}.zip", folder.parent / "in" / f"{folder.name}.zip")


def graded(folder, masters):
    assert labkit("grade", folder / "in", "--out", folder / "marks", "--masters", masters) == 0
    with (folder / "marks/grades.csv").open(encoding="utf-8-sig", newline="") as file:
        return {row["student"]: row for row in csv.DictReader(file)}


def test_a_new_lab_is_released_handed_in_and_graded(tmp_path, capsys):
    masters, handout = tmp_path / "my masters", tmp_path / "handout"
    assert labkit("new-lab", "09 Wärme-übung", "--masters", masters) == 0
    (master,) = masters.glob("*.ipynb")
    nbval = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", master.name]
    assert subprocess.run(nbval, cwd=masters).returncode == 0
    assert labkit("release", masters, handout) == 0
    assert {path.name for path in handout.iterdir()} == {master.name, "lab_09_warme_ubung.py"}
    hand_in(master, handout, tmp_path / "right", {})
    hand_in(master, handout, tmp_path / "slip", {"np.log(": "np.log10("})
    shutil.copy(handout / master.name, tmp_path / "in/blank.ipynb")
    rows = graded(tmp_path, masters)
    assert {name: (row["lab"], row["auto_score"]) for name, row in rows.items()} == {
        "right": (master.stem, "2"),
        "slip": (master.stem, "0"),
        "blank": (master.stem, "0"),
    }
    assert rows["right"]["notes"] == "written answers to mark: 1"
    feedback = (tmp_path / "marks/feedback/slip.html").read_text(encoding="utf-8")
    assert "Use the natural logarithm" in feedback
    assert "Warning: " not in capsys.readouterr().out


@pytest.mark.parametrize("name", ["", "a/b", "..", "con", "x" * 60, "01_pin_fin", "Mine", "mi-ne"])
def test_a_name_that_is_unfit_or_taken_is_refused_and_nothing_is_overwritten(tmp_path, name):
    for first in ("mine", "mi_ne"):
        assert labkit("new-lab", first, "--masters", tmp_path) == 0
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert labkit("new-lab", name, "--masters", tmp_path) == 1
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_copied_master_is_refused_until_it_has_its_own_name(tmp_path, capsys):
    masters = tmp_path / "masters"
    masters.mkdir()
    for name in ("01_pin_fin.ipynb", "copy.ipynb"):
        shutil.copy(bundled_folder("notebooks") / "01_pin_fin.ipynb", masters / name)
    for what in (masters, masters / "copy.ipynb"):
        assert labkit("release", what, tmp_path / "in") == 1
        assert "both called '01_pin_fin'" in capsys.readouterr().err
    assert labkit("new-lab", "rod", "--masters", masters, "--from", masters / "copy.ipynb") == 0
    (masters / "copy.ipynb").unlink()
    assert labkit("release", masters / "rod.ipynb", tmp_path / "in") == 0
    row = graded(tmp_path, bundled_folder("notebooks"))["rod"]
    assert row["status"] == "unknown lab" and "--masters" in row["notes"]


def test_the_worked_example_is_graded_on_a_rig_and_on_a_students_file(tmp_path):
    masters, handout = DOCS / "example_lab", tmp_path / "handout"
    master = masters / "insulated_box.ipynb"
    assert labkit("release", masters, handout) == 0
    # 0.5 W for each kelvin, through 0.25 m², is 2 W/m²K.
    (handout / "box.csv").write_text("Power (W),Rise (K)\n5,10\n10,20\n15,30\n", encoding="utf-8")
    own = {"MY_FILE = None": 'MY_FILE = "box.csv"', "area = ...": "area = 0.25"}
    hand_in(master, handout, tmp_path / "own", own | {"U = line.slope / area": "U = 2.0"})
    hand_in(master, handout, tmp_path / "slip", {"line.slope / area": "line.slope"})
    rows = graded(tmp_path, masters)
    assert (rows["own"]["auto_score"], rows["slip"]["auto_score"]) == ("3", "0")
    assert "by the area" in (tmp_path / "marks/feedback/slip.html").read_text(encoding="utf-8")


def test_all_that_teaching_offers_is_in_the_guide():
    guide = (DOCS / "own-lab.md").read_text(encoding="utf-8")
    assert [name for name in teaching.__all__ if not re.search(rf"`@?{name}\b", guide)] == []
