import csv
import re
import shutil
import zipfile
from dataclasses import replace

import pytest

from labkit.course.cli import main
from labkit.course.grading import grade
from labkit.course.grading.answers import Answers
from labkit.course.grading.flags import flags
from labkit.course.grading.grader import Grader
from labkit.course.grading.masters import Copy, load_masters, read_cells
from labkit.course.grading.pairing import recognise
from labkit.course.grading.work import Work
from labkit.tables.bundled import bundled_folder


@pytest.fixture(autouse=True)
def no_trial_of_the_masters(monkeypatch):
    monkeypatch.setattr(Grader, "_try_master", lambda *_: None)


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def released_columns(marks, released):
    """The released students pasted the model's code, which was not flagged then."""
    now = [{name: row[name] for name in released[0]} for row in rows(marks / "grades.csv")]
    pasted = r"matches the model answer in [\w-]+-check(; |$)"
    return [row | {"notes": re.sub(pasted, "", row["notes"])} for row in now]


def test_a_released_folder_keeps_those_who_are_not_graded_again(unpacked, tmp_path):
    marks, late = unpacked("marks"), tmp_path / "late"
    released = rows(marks / "grades.csv")
    pages = set(marks.rglob("*.html"))
    late.mkdir()
    shutil.copy(unpacked("submissions") / "student-b.zip", late / "student-d.zip")
    grade(late, marks)
    *kept, added = released_columns(marks, released)
    assert kept[9]["notes"].startswith("rig ID zoë-42 is also used by student-d")
    kept[9]["notes"] = ""
    assert kept == released and (added["student"], added["auto_score"]) == ("student-d", "8")
    assert pages < set(marks.rglob("*.html"))
    feedback = (marks / "feedback/student-b.html").read_text(encoding="utf-8")
    assert "Radiation laws need kelvin" in feedback and "Say why, né?" in feedback


def test_released_copies_are_read_as_they_were_handed_out(unpacked):
    """Whatever has become of the lessons since, and whether or not the metadata is still there."""
    labs = load_masters(bundled_folder("notebooks"))
    for path in sorted(unpacked("submissions").glob("student-a/*.ipynb")):
        copy = read_cells(path)
        bare = [replace(cell, marking={}) for cell in copy.cells]
        nameless = [replace(cell, id="") for cell in bare]
        for cells, issued in [(copy.cells, copy.issued), (bare, ""), (nameless, "")]:
            lab = labs[recognise(labs, Copy("", cells, issued, ""))]
            work = Work(lab, cells, issued)
            answers = Answers(work)
            assert (lab.name, flags(work), answers.notes) == (path.stem, [], [])
            assert answers.texts == {c.name: c.source for c in copy.cells if c.is_question}
            exercises = [c.source for c in copy.cells if c.is_solution and c.kind == "code"]
            assert list(work.code().values()) == exercises
            for question in lab.questions:
                above = copy.cells[: [cell.name for cell in copy.cells].index(question.name)]
                asked = [cell.source for cell in above if cell.kind == "markdown"][-1].strip()
                assert asked.endswith(
                    answers.asked.get(question.name, lab.prompt(question)).strip()
                )


def test_released_work_gets_the_same_marks_and_keeps_its_hand_marks(unpacked):
    marks = unpacked("marks")
    released = rows(marks / "grades.csv")
    sheets = {path: path.read_bytes() for path in marks.glob("marking/*.csv")}
    grade(unpacked("submissions"), marks)
    assert released_columns(marks, released) == released
    assert {path: path.read_bytes() for path in sheets} == sheets
    feedback = (marks / "feedback/student-b.html").read_text(encoding="utf-8")
    assert "Radiation laws need kelvin" in feedback and "Say why, né?" in feedback


def test_released_masters_still_release_and_grade(unpacked, tmp_path):
    masters = unpacked("masters")
    assert main(["release", str(masters), str(tmp_path / "in")]) == 0
    shutil.copy(unpacked("submissions") / "student-b.zip", tmp_path / "in")
    grade(tmp_path / "in", tmp_path / "out", masters=masters)
    scores = {row["student"]: row["auto_score"] for row in rows(tmp_path / "out/grades.csv")}
    assert scores == {"01_pin_fin": "0", "student-b": "8"}


def test_a_released_hand_in_is_reported_again_in_its_place(unpacked, tmp_path, capsys):
    hand_in, work = unpacked("submissions") / "student-b.zip", tmp_path / "work"
    with zipfile.ZipFile(hand_in) as archive:
        archive.extractall(work)
    shutil.copy(hand_in, work / "01_pin_fin.zip")
    assert main(["report", str(work / "01_pin_fin.ipynb")]) == 0
    said = capsys.readouterr().out
    assert "Warnings" not in said and said.count("(not right yet)") == 1
    assert "my rod é.csv" in said
