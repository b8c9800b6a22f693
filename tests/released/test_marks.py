import csv
import shutil
import zipfile

import pytest

from labkit.course.cli import main
from labkit.course.grading import grade
from labkit.course.grading.grader import Grader


@pytest.fixture(autouse=True)
def no_trial_of_the_masters(monkeypatch):
    monkeypatch.setattr(Grader, "_try_master", lambda *_: None)


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_released_work_gets_the_same_marks_and_keeps_its_hand_marks(unpacked):
    marks = unpacked("marks")
    released = rows(marks / "grades.csv")
    sheets = {path: path.read_bytes() for path in marks.glob("marking/*.csv")}
    grade(unpacked("submissions"), marks)
    assert rows(marks / "grades.csv") == released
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
