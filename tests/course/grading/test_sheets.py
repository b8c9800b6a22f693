import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labkit import DataError
from labkit.course.files import as_text, decoded
from labkit.course.grading.runner import Execution, Runner

SHEET = "marking/tiny.csv"


@pytest.fixture
def marked(quick, monkeypatch):
    """A graded class of two, and a way to save the sheet as a spreadsheet would."""
    monkeypatch.setattr(Runner, "run", lambda *_: Execution())
    quick.hand_in("007.ipynb", why="One;\ntwo.", how="Three.")
    quick.hand_in("李娜.ipynb", why="四")
    quick.grade()

    def save(changes, separator=",", encoding="utf-8", extra=()):
        rows = quick.rows(SHEET)
        for row in rows:
            row |= {"marker": "JK"} | changes.get((row["student"], row["question"]), {})
            row["student"] = row["student"].lstrip("0")
        rows += [rows[0] | change for change in extra]
        with (quick.out / SHEET).open("w", encoding=encoding, errors="replace", newline="") as file:
            writer = csv.DictWriter(file, sorted(rows[0]), delimiter=separator)
            writer.writeheader()
            writer.writerows(reversed(rows))

    return save


@pytest.mark.parametrize(
    ("separator", "encoding", "mark"),
    [(",", "utf-8-sig", "1.5"), (";", "cp1252", "1,5"), ("\t", "utf-16", " 1.50")],
)
def test_marks_survive_a_spreadsheet_and_a_regrade(quick, marked, separator, encoding, mark):
    changes = {
        ("007", "why"): {"mark": "2"},
        ("李娜", "why"): {"mark": mark, "comment": "5 °C <b>"},
    }
    marked(changes, separator, encoding)
    quick.hand_in("late.ipynb", why="Sorry.")
    for _ in range(2):
        rows = quick.grade()
        assert [rows[name]["manual_score"] for name in ("007", "李娜", "late")] == ["2", "1.5", ""]
    assert rows["007"]["notes"] == "written answers to mark: 1"
    feedback = quick.page("feedback/李娜.html")
    assert "Total: 1.5 of 11" in feedback and "5 °C &lt;b&gt;" in feedback
    assert quick.page(SHEET).count("JK") == 4


def test_a_mark_outlasts_a_changed_answer_and_a_missing_submission(quick, marked):
    marked({("李娜", "why"): {"mark": "1"}})
    (quick.submissions / "李娜.ipynb").unlink()
    assert "李娜" not in quick.grade(drop_missing=True)
    quick.hand_in("李娜.ipynb", why="五")
    for _ in range(2):
        row = quick.grade()["李娜"]
        assert row["manual_score"] == "1" and "why: answer changed" in row["notes"]
    assert any("四" in path.read_text("utf-8") for path in (quick.out / "backups").iterdir())
    marked({("李娜", "why"): {"recheck": ""}})
    assert quick.grade()["李娜"]["notes"] == ""


@pytest.mark.parametrize("mark", ["3", "-1", "nan", "good", "01-Feb"])
def test_an_impossible_mark_is_named_and_kept_but_not_counted(quick, marked, mark):
    marked({("李娜", "why"): {"mark": mark}})
    row = quick.grade()["李娜"]
    assert row["manual_score"] == "" and f"the mark {mark} is not counted" in row["notes"]
    assert mark in [row["mark"] for row in quick.rows(SHEET)]


def test_two_markers_who_disagree_and_a_row_with_no_key_are_reported(quick, marked, capsys):
    marked({("007", "why"): {"mark": "1"}}, extra=[{"mark": "2"}, {"key": ""}])
    assert "the mark 1 and 2 is not counted" in quick.grade()["007"]["notes"]
    assert "has a mark but no valid key" in capsys.readouterr().out
    assert len(quick.rows(SHEET)) == 6


def test_a_sheet_that_cannot_be_read_is_left_alone(quick, marked):
    (quick.out / SHEET).write_bytes(b"PK\x03\x04\x00\x81 a workbook")
    with pytest.raises(DataError, match="left as it is"):
        quick.grade()
    assert (quick.out / SHEET).read_bytes().endswith(b"a workbook")


def test_a_stray_byte_spoils_only_itself():
    assert decoded("Zoë Müller".encode() + b"\xb0") == "Zoë Müller\ufffd"
    assert decoded("Zoë Müller".encode("cp1252")) == "Zoë Müller"


@given(st.text("=+-@; \t\r\n\0a1"))
def test_no_text_becomes_a_formula(text):
    line = as_text(text)
    assert not any(part.startswith(tuple("=+-@")) for part in line.split(";"))
    assert not set(line) & set("\t\r\n\0")
