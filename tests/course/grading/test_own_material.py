"""An instructor's own checks, files and kinds of cell."""

import nbformat
import pytest
from nbformat import v4

from labkit import DataError

CHECKS = """
from pathlib import Path
from labkit.teaching import SelfCheck, expect
POWER = int((Path(__file__).parent / "tables" / "power.txt").read_text())

@SelfCheck
def square(function):
    expect(function(3), 3**POWER, {"You doubled it! Multiply x by itself.": 6})
"""


def hidden(code):
    return f"### BEGIN HIDDEN TESTS\n{code}\n### END HIDDEN TESTS"


@pytest.fixture
def with_checks(quick):
    (quick.masters / "tables").mkdir()
    (quick.masters / "tables/power.txt").write_text("2")
    (quick.masters / "mine.py").write_text(CHECKS)
    test = {"square-check": hidden("mine.square.require(square)")}
    quick.edit_master(imports="import math as check\nimport mine", **test)
    return quick


def test_a_module_and_its_files_are_there_and_a_change_to_them_regrades(with_checks):
    with_checks.hand_in("ada.ipynb")
    assert with_checks.grade()["ada"]["auto_score"] == "7"
    (with_checks.masters / "tables/power.txt").write_text("3")
    assert with_checks.grade()["ada"]["auto_score"] == "5"


@pytest.mark.parametrize("place", ["mine.py", "mine/__init__.py"])
def test_a_students_version_of_the_module_is_not_used(with_checks, place):
    with_checks.hand_in("ada/tiny.ipynb", square="square = lambda x: 2 * x")
    path = with_checks.submissions / "ada" / place
    path.parent.mkdir(exist_ok=True)
    path.write_text("class square:\n    require = print")
    row = with_checks.grade()["ada"]
    assert row["auto_score"] == "5" and ("mine.py differs" in row["notes"]) == (place == "mine.py")
    assert "You doubled it! Multiply x by itself." in with_checks.page("feedback/ada.html")


def test_replacing_a_check_in_the_module_is_flagged(with_checks):
    with_checks.hand_in("ada.ipynb", square="mine.square = None")
    assert "alters the checks" in with_checks.grade()["ada"]["notes"]


def test_a_check_that_is_only_shown_still_decides_the_mark(with_checks):
    with_checks.edit_master(**{"square-check": "mine.square(square)"})
    with_checks.hand_in("ada.ipynb")
    with_checks.hand_in("bo.ipynb", square="square = lambda x: ...")
    assert [row["auto_score"] for row in with_checks.grade().values()] == ["7", "5"]


@pytest.mark.parametrize(
    ("test", "shown"),
    [
        ("assert square(3) == 9, 'Multiply x by itself'", "Multiply x by itself"),
        ("assert square(3) == 9, f'3 gave {square(3)}. Oops!'", "3 gave 6. Oops!"),
        ("assert square(3) == 9, 'You gave ' + str(square(3)) + ' for 3.'", "You gave 6 for 3."),
        ("assert square(3) == 9, 'It is {} off.'.format(3)", "It is 3 off."),
        ("if square(3) != 9:\n    raise ValueError('Not a square.')", "ValueError. Not a square."),
    ],
)
def test_the_message_of_an_instructors_test_is_the_hint(quick, test, shown):
    quick.edit_master(**{"square-check": hidden(test)})
    quick.hand_in("ada.ipynb", square="square = lambda x: 2 * x")
    quick.grade()
    assert shown in quick.page("feedback/ada.html")


def test_an_expected_answer_is_never_echoed(quick):
    quick.edit_master(**{"square-check": hidden("assert square(3) == 'forced convection'")})
    quick.hand_in("ada.ipynb", square="def square(x):\n    assert 0, 'forced ' + 'convection'")
    quick.grade()
    assert "forced" not in quick.page("feedback/ada.html")


@pytest.mark.parametrize("test", ["### AUTOTEST square(3)", "x = 1\n### HASHED AUTOTEST x", "pass"])
def test_a_test_that_would_test_nothing_is_refused(quick, test):
    quick.hand_in("ada.ipynb")
    quick.edit_master(**{"square-check": test})
    with pytest.raises(DataError, match="Cell 10: .*assert"):
        quick.grade()


def test_a_test_that_a_blank_copy_passes_draws_a_warning(course, capsys):
    course.edit_master(**{"square-check": "square(3) == 9"})
    course.hand_in("ada.ipynb")
    course.grade()
    assert "a blank copy of tiny earns marks (square-check)" in capsys.readouterr().out


def test_a_task_is_answered_in_code_and_in_cells_that_were_given_for_it(quick):
    marking = {"task": True, "points": 3, "grade_id": "plot", "locked": True}
    added = [
        v4.new_markdown_cell("Plot it.", id="task", metadata={"nbgrader": marking}),
        v4.new_code_cell("# here", id="space"),
        v4.new_code_cell("given = 1"),
        v4.new_markdown_cell("## Next"),
        v4.new_code_cell("later = 1", id="later"),
    ]
    quick.edit_master("how", added)
    notebook = quick.notebook("ada", space="second = 2", later="later = 5")
    notebook.cells.insert(-4, v4.new_code_cell("first = 1 < 2"))
    quick.hand_in("ada.ipynb", notebook)
    quick.grade()
    (row,) = (row for row in quick.rows("marking/tiny.csv") if row["question"] == "plot")
    assert row["answer"] == "first = 1 < 2 second = 2"
    assert "first = 1 &lt; 2" in quick.page("marking/tiny/plot.html")


def test_a_corrected_constant_changes_the_marks_once_its_cell_is_locked(quick):
    test = {"square-check": hidden("assert square(3) == NINE")}
    quick.edit_master("who", [v4.new_code_cell("NINE = 8", id="nine")], **test)
    quick.hand_in("ada.ipynb")
    quick.edit_master(nine="NINE = 9")
    assert quick.grade()["ada"]["auto_score"] == "5"
    master = nbformat.read(quick.masters / "tiny.ipynb", 4)
    master.cells[2].metadata.nbgrader = {"locked": True, "grade_id": "constants"}
    nbformat.write(master, quick.masters / "tiny.ipynb")
    assert quick.grade()["ada"]["auto_score"] == "7"
