"""Grading again into the same folder."""

import shutil

import pytest

from labkit import DataError
from labkit.course.grading import grade
from labkit.course.grading.publish import publish
from labkit.course.grading.store import STORE, load


def test_a_late_zip_is_added_and_nothing_goes_unless_asked(quick, tmp_path):
    quick.hand_in("ada.ipynb", why="Because.")
    (quick.submissions / "bob_123_9001_l.zip").write_text("cut off")
    quick.grade()
    quick.mark("ada", "why", "2")
    before = quick.grade()
    shutil.rmtree(quick.submissions)
    quick.submissions = quick.zip(tmp_path / "cy.zip", {"l.ipynb": quick.notebook("cy")})
    rows = quick.grade()
    assert rows.pop("cy")["auto_score"] == "7" and rows == before
    assert "Because." in quick.page("feedback/ada.html") and before["ada"]["manual_score"] == "2"
    assert list(quick.grade(drop_missing=True)) == ["cy"]
    assert not (quick.out / "feedback/ada.html").exists()


def test_an_old_download_does_not_replace_a_newer_and_a_mended_upload_replaces_its_row(unrun):
    (unrun.submissions / "al_456_9000_l.ipynb").write_text("{")
    unrun.hand_in("doejo_123_9002_l.ipynb", why="New.")
    unrun.grade()
    unrun.submissions /= "again"
    unrun.hand_in("al_456_9100_l-1.ipynb")
    unrun.hand_in("doejo_123_9001_l.ipynb", why="Old.")
    assert "earlier upload" in unrun.grade()["doejo_123"]["notes"]
    assert unrun.records()["doejo_123"].answers["why"] == "New."
    assert [row["status"] for row in unrun.rows()] == ["graded", "graded"]


def test_the_masters_are_remembered_or_else_asked_for(quick, tmp_path):
    quick.hand_in("ada.ipynb")
    before = quick.grade()
    grade(quick.submissions, quick.out)
    assert quick.rows() == list(before.values())
    quick.masters = quick.masters.rename(tmp_path / "moved")
    with pytest.raises(DataError, match="not there now.*--masters"):
        grade(quick.submissions, quick.out)
    assert quick.grade() == before


def test_the_store_is_enough_to_publish_from(unrun):
    handed_in = unrun.hand_in("ada.ipynb", why="Because.").read_bytes()
    unrun.grade()
    shutil.rmtree(unrun.submissions)
    shutil.rmtree(unrun.masters)
    unrun.mark("ada", "why", "1")
    store = publish(unrun.out)
    (record,) = store.records
    assert record.manual_score == 1 and "Rubric" in store.labs["tiny"].questions[0].source
    assert (unrun.out / record.notebook).read_bytes() == handed_in
    assert record.code["double-check"] == "def double(x):\n    return x + x"
    (unrun.out / STORE).write_text('{"format": 2}')
    with pytest.raises(DataError, match="newer labkit"):
        load(unrun.out)


def test_a_score_from_before_the_tests_changed_is_flagged_until_it_is_graded_again(quick):
    ada = quick.hand_in("ada.ipynb")
    quick.grade()
    hidden = "### BEGIN HIDDEN TESTS\nassert 0\n### END HIDDEN TESTS"
    quick.edit_master(**{"square-check": f"print('checked')\n{hidden}"})
    quick.submissions = quick.hand_in("bob.ipynb")
    rows = quick.grade()
    assert (rows["ada"]["auto_score"], rows["bob"]["auto_score"]) == ("7", "5")
    assert "tests have changed" in rows["ada"]["notes"]
    quick.submissions = ada
    assert quick.grade()["ada"]["notes"] == "its exercises earned 7 before it was graded again"


def test_an_old_folder_with_other_masters_is_refused_and_left_alone(unrun):
    unrun.hand_in("ada.ipynb")
    unrun.grade()
    (unrun.out / STORE).unlink()
    before = unrun.page("grades.csv")
    with pytest.raises(DataError, match="--masters"):
        grade(unrun.submissions, unrun.out)
    assert unrun.page("grades.csv") == before
