"""Marks given in the browser: alone, against the sheet, against each other, and after a regrade."""

import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labkit import DataError
from labkit.course.cli import main
from labkit.course.grading.journal import FOLDER, Change, current
from labkit.course.grading.records import GradeRecord
from labkit.course.marking.session import View
from labkit.course.marking.shares import share


def test_ticks_give_a_mark_and_an_items_points_change_everyone_who_has_it(pair):
    tab = pair.tab()
    tab.look("ada", "why").mark(1, 2, text="Good <b>")
    tab.look("ada", "how").mark(points=0.5)
    tab.look("bob", "why").mark(1)
    assert [(pair.row(s)["total"], pair.row(s)["total_max"]) for s in ("ada", "bob")] == [
        ("2.5", "11"),
        ("1", "11"),
    ]
    assert "Good &lt;b&gt;" in pair.page("feedback/ada.html")
    tab.look("bob", "why").edit(1, points=0.25)
    assert [pair.row(s)["total"] for s in ("ada", "bob")] == ["1.75", "0.25"]
    tab.look("bob", "why").edit(1, points=1.5)
    assert "add up to 2.5; 2 are counted" in pair.row("ada")["notes"]
    tab.look("bob", "why").edit(1, points=None)
    assert [pair.row(s)["total"] for s in ("ada", "bob")] == ["1.5", ""]


def test_marks_given_out_of_each_others_sight_count_only_once_one_is_kept(pair):
    one, other = pair.tab("JK").look("bob", "why"), pair.tab("LM").look("bob", "why")
    one.mark(1)
    other.mark(1, 2)
    other.look("bob", "why").mark(1, 2, text="Marking on settles nothing.")
    row = pair.row("bob")
    assert row["total"] == "" and "1 from JK, 2 from LM" in row["notes"]
    other.look("bob", "why").keep("from JK")
    assert (pair.row("bob")["total"], pair.row("bob")["notes"]) == ("1", "")


def test_markers_who_agree_keep_both_comments(pair):
    one, other = pair.tab().look("bob", "why"), pair.tab().look("bob", "why")
    one.mark(1, text="First.")
    other.mark(2, text="Second.")
    assert pair.row("bob")["total"] == "1"
    assert all(text in pair.page("feedback/bob.html") for text in ("First.", "Second."))


def test_the_sheet_and_the_browser_coexist_and_a_disagreement_is_never_silent(pair):
    pair.mark("ada", "how", "2")
    pair.mark("ada", "why", "1")
    tab = pair.tab()
    tab.look("ada", "why").mark(2)
    assert pair.row("ada")["total"] == "3"
    tab.look("ada", "why").mark(1, 2)
    assert pair.row("ada")["total"] == "" and "1 in the sheet" in pair.row("ada")["notes"]
    tab.look("ada", "why").keep("2 from JK")
    assert pair.row("ada")["total"] == "4" and "was overruled" in pair.row("ada")["notes"]
    assert pair.rows("marking/tiny.csv")[0]["mark"] == "1"
    pair.mark("ada", "why", "0")
    assert pair.row("ada")["total"] == ""
    tab.look("ada", "why").keep("from the sheet")
    assert pair.row("ada")["total"] == "2"


def test_a_changed_answer_keeps_its_mark_and_comes_up_again(pair):
    tab = pair.tab()
    tab.look("bob", "why").mark(points=0)
    pair.hand_in("bob.ipynb", why="Now I see.")
    assert "why: answer changed" in pair.grade()["bob"]["notes"]
    assert tab.session.status(tab.look("bob", "why").place).to_do
    tab.mark(1)
    assert "changed" not in pair.row("bob")["notes"]


def test_other_points_in_the_masters_rubric_are_put_to_the_marker(pair):
    pair.tab().look("bob", "why").mark(1)
    pair.edit_master(why="So.\n\n**Rubric.** 1.5 for $h^2$, 0.5 for the reason.")
    assert pair.grade()["bob"]["total"] == ""
    pair.tab().look("bob", "why").keep("worth 1.5")
    assert pair.row("bob")["total"] == "1.5"


def test_an_override_needs_a_reason_and_survives_a_regrade(pair):
    tab = pair.tab().look("bob", "square-check")
    for points, text in [(1, " "), (2.5, "Too kind."), (-1, "Too harsh.")]:
        with pytest.raises(DataError):
            tab.mark(points=points, text=text)
    tab.mark(points=1.5, text="Only a typo.")
    shutil.rmtree(pair.out / "runs")
    row = pair.grade()["bob"]
    assert row["auto_score"] == "1.5" and "0 overridden to 1.5 by JK: Only a typo." in row["notes"]
    assert "Only a typo." in pair.page("feedback/bob.html")
    tab.look("bob", "square-check").mark()
    assert pair.row("bob")["auto_score"] == "0"


def test_a_student_with_only_a_pdf_has_a_total_once_everything_is_marked(pair):
    (pair.submissions / "cy").mkdir()
    (pair.submissions / "cy/tiny.pdf").write_bytes(b"%PDF-1.4 first")
    pair.grade()
    for name in ("why", "how", "double-check", "square-check", "own-check"):
        assert pair.row("cy")["total"] == ""
        pair.tab().look("cy", name).mark(points=1)
    assert pair.row("cy")["total"] == "5" and "Total: 5 of 11" in pair.page("feedback/cy.html")
    (pair.submissions / "cy/tiny.pdf").write_bytes(b"%PDF-1.4 second")
    assert "answer changed" in pair.grade()["cy"]["notes"]


def test_partners_are_marked_once(school):
    who = 'STUDENT_NAME = "ada"\nSTUDENT_ID = "1"\nPARTNERS = [("bob", "2")]'
    for name in ("ada", "bob"):
        school.hand_in(f"{name}.ipynb", who=who, why="We think so.")
    school.grade()
    assert len(school.tab().session.marks.to_mark("tiny")) == 1
    assert len(school.rows("marking/tiny.csv")) == 2
    school.tab().look("bob", "why").mark(1, 2)
    school.tab().look("ada", "own-check").mark(points=4, text="Fine.")
    assert [school.row(name)["total"] for name in ("ada", "bob")] == ["6", "6"]


def test_assistants_shares_merge_from_a_folder_or_a_file(pair, tmp_path, capsys):
    laptops = [shutil.copytree(pair.out, tmp_path / name) for name in ("one", "two")]
    pair.tab("JK", laptops[0]).look("ada", "why").mark(1)
    pair.tab("JK", laptops[0]).look("ada", "how").mark(1)
    pair.tab("LM", laptops[1]).look("bob", "why").mark(1, 2)
    pair.tab("LM", laptops[1]).look("ada", "how").mark(points=0)
    sheet = laptops[0] / "marking/tiny.csv"
    sheet.write_bytes(sheet.read_bytes().replace(b"how,bob,,", b"how,bob,1,"))
    shares = [laptops[0], *(laptops[1] / FOLDER).iterdir()]
    for _ in range(2):
        assert main(["mark", str(pair.out), "--merge", *map(str, shares)]) == 0
        said = capsys.readouterr().out
        assert "not counted: 1." in said and "NOT merged: 1 " in said
    assert [row["total"] for row in pair.rows()] == ["", "2"]
    assert main(["mark", str(pair.out), "--merge", str(pair.out / "grades.csv")]) == 1


def test_a_line_cut_off_by_a_crash_is_passed_over_but_other_damage_stops_the_marks(pair):
    pair.tab().look("bob", "why").mark(1)
    (path,) = (pair.out / FOLDER).iterdir()
    whole = path.read_bytes()
    for length in (1, 30):
        path.write_bytes(whole + whole[:length])
        assert pair.row("bob")["total"] == "1"
    for damaged in (b"x" + whole, whole.replace(b'"format": 1', b'"format": 2')):
        path.write_bytes(damaged)
        with pytest.raises(DataError, match="Line 1 of"):
            pair.row("bob")


def test_hidden_names_are_hidden_in_flags_too(school):
    for name in ("ada", "bob"):
        school.hand_in(f"{name}.ipynb", rig="s77", why=name)
    school.grade()
    tab = school.tab().look("ada", "why")
    flags = tab.place.record.flags
    shown = str(tab.session.remarks(flags, tab.place, View(hide=True)))
    assert "bob" in str(flags) and "bob" not in shown and "s77" not in shown


@given(st.integers(0, 40), st.integers(1, 12))
def test_shares_are_even_and_hold_everybody_once(size, count):
    records = [GradeRecord(f"s{n}", "tiny", "graded") for n in range(size)]
    shares = [share(records, f"{n + 1}/{count}") for n in range(count)]
    assert sorted(r.student for s in shares for r in s) == sorted(r.student for r in records)
    assert max(map(len, shares)) - min(map(len, shares)) <= 1


@given(st.permutations(range(4)), st.lists(st.text("012", max_size=1), min_size=4, max_size=4))
def test_neither_the_order_of_merging_nor_the_clocks_decide_what_is_current(order, times):
    replaces = [[], ["0"], ["0"], ["1"]]
    changes = [
        Change(str(n), "mark", "", "", "", replaces=replaces[n], time=times[n]) for n in order
    ]
    assert {change.id for change in current(changes)} == {"2", "3"}
