"""Answers in the wrong place, and copies with no metadata or of another version."""

import re
from dataclasses import replace

import nbformat
import pytest
from nbformat import v4

from labkit.course.grading.answers import Answers
from labkit.course.grading.masters import Copy, load_masters
from labkit.course.grading.pairing import recognise
from labkit.course.grading.work import Work
from labkit.course.student_copy import student_copy
from labkit.tables.bundled import bundled_folder

MINE = "The tip is cooler, since heat leaks away."


def place(notebook, name):
    return [cell.id for cell in notebook.cells].index(name)


def graded(course, notebook):
    course.hand_in("ada.ipynb", notebook)
    course.grade()
    return course.records()["ada"]


def stock(name):
    return nbformat.read(bundled_folder("notebooks") / f"{name}.ipynb", 4)


@pytest.mark.parametrize("also", ["", "And so on."])
@pytest.mark.parametrize(
    ("offset", "cell"),
    [
        (0, v4.new_markdown_cell(MINE)),
        (0, v4.new_raw_cell(MINE)),
        (0, v4.new_code_cell(MINE)),
        (1, v4.new_code_cell(f"# {MINE}")),
        (1, v4.new_code_cell(f'"""{MINE}"""')),
        (-1, f"\n\n{MINE}"),
        (-1, f" {MINE}"),
    ],
)
def test_an_answer_beside_its_cell_is_shown_to_the_marker(unrun, offset, cell, also):
    notebook = unrun.notebook(why=also or "YOUR ANSWER HERE")
    index = place(notebook, "why") + offset
    if isinstance(cell, str):
        notebook.cells[index].source += cell
    else:
        notebook.cells.insert(index, cell)
    record = graded(unrun, notebook)
    assert MINE in record.answers["why"] and also in record.answers["why"]
    assert "Question" not in record.answers["why"] and not (record.answers["how"] or record.asked)
    assert unrun.rows()[0]["notes"].endswith("outside its answer cell; written answers to mark: 1")


def test_a_calculation_is_an_answer_only_where_there_is_no_other(unrun):
    notebook = unrun.notebook(why=MINE)
    for name in ("why", "how"):
        notebook.cells.insert(place(notebook, name) + 1, v4.new_code_cell("q = 3 * 4 + 5"))
    assert graded(unrun, notebook).answers == {"why": MINE, "how": "q = 3 * 4 + 5"}


@pytest.mark.parametrize("cell", [v4.new_markdown_cell, v4.new_code_cell])
def test_text_far_from_any_question_keeps_a_blank_answer_from_scoring_nothing_unseen(unrun, cell):
    notebook = unrun.notebook(why="Here.")
    notebook.cells.insert(0, cell(MINE))
    answers = graded(unrun, notebook).answers
    assert answers["why"] == "Here." and answers["how"].endswith(f"elsewhere.]\n\n{MINE}")


def test_a_question_that_is_gone_is_left_to_mark(unrun):
    notebook = unrun.notebook()
    del notebook.cells[-2:]
    assert "not found" in graded(unrun, notebook).answers["how"]


@pytest.mark.parametrize("ids", [True, False])
def test_a_notebook_with_no_metadata_is_graded_and_its_answers_are_found(quick, ids):
    quick.add_master("other", prefix="x")
    notebook = quick.notebook("ada", why=MINE, how="So.")
    notebook.metadata = {}
    for number, cell in enumerate(notebook.cells):
        cell.update(metadata={}, id=cell.id if ids else f"n{number}")
    record = graded(quick, notebook)
    assert (record.lab, record.auto_score, record.notes, record.flags) == ("tiny", 7, [], [])
    assert record.answers == {"why": MINE, "how": "So."}


def test_every_stock_lab_is_known_by_its_text_alone():
    labs = load_masters(bundled_folder("notebooks"))
    for lab in labs.values():
        typed = [f"{c.released}\n# {c.name}" if c.is_solution else c.released for c in lab.cells]
        typed = [text.replace("YOUR ANSWER HERE\n#", "On") for text in typed]
        cells = [
            replace(c, source=t, id="", marking={}, has_picture=False)
            for c, t in zip(lab.cells, typed, strict=True)
        ]
        assert recognise(labs, Copy("", cells, "", "")) == lab.name
        work = Work(lab, cells)
        assert [master for _, master in work.pairs if master and master.is_solution] == [
            cell for cell in lab.cells if cell.is_solution
        ]
        written = {q.name: f"On {q.name}" for q in lab.questions if q.is_solution}
        assert written.items() <= Answers(work).texts.items()
        untouched = [replace(cell, source=cell.released, has_picture=False) for cell in lab.cells]
        assert not any(Answers(Work(lab, untouched)).texts[name] for name in written)


@pytest.mark.parametrize(("kind", "fence"), [("markdown", ""), ("raw", ""), ("markdown", "```")])
def test_an_exercise_turned_into_text_is_graded_and_noted(quick, kind, fence):
    notebook = quick.notebook("ada")
    cell = notebook.cells[place(notebook, "square")]
    aside = v4.new_raw_cell("double = None", metadata=notebook.cells[3].metadata)
    cell.update(cell_type=kind, source=f"{fence}\n{cell.source}\n{fence}")
    del cell["outputs"], cell["execution_count"]
    notebook.cells.insert(4, aside)
    record = graded(quick, notebook)
    assert record.auto_score == 7 and f"cell 10 was turned into {kind}" in record.notes[-1]


@pytest.mark.parametrize("lost", [None, "lines", "all"])
def test_a_stock_copy_is_flagged_against_an_edited_master(unrun, lost):
    master = stock("01_pin_fin")
    notebook = student_copy(master)
    for cell in notebook.cells:
        cell.source = cell.source.replace("YOUR ANSWER HERE", MINE)
    if lost:
        notebook.metadata.labkit.pop("lines")
        notebook.metadata = {} if lost == "all" else notebook.metadata
    index = place(master, "missing-watts")
    asked = master.cells[index - 1].source
    master.cells[index - 1].source = "### Question 2: another\n\nWhere do the watts go?"
    del master.cells[index + 1]
    nbformat.write(master, unrun.masters / "01_pin_fin.ipynb")
    record = graded(unrun, notebook)
    assert set(record.answers.values()) == {MINE} and "another version" in record.flags[0]
    assert asked.endswith(record.asked["missing-watts"]) and len(record.asked) == 1


def test_correcting_the_lesson_after_release_flags_nobody_but_changing_a_question_does(unrun):
    unrun.edit_master("why", [v4.new_markdown_cell("This lesson has a mistake in it.", id="x")])
    notebook = unrun.notebook(why=MINE)
    master = nbformat.read(unrun.masters / "tiny.ipynb", 4)
    del master.cells[place(master, "x")]
    nbformat.write(master, unrun.masters / "tiny.ipynb")
    record = graded(unrun, notebook)
    assert (record.answers, record.flags) == ({"why": MINE, "how": ""}, [])
    unrun.edit_master(**{"prompt-how": "### Question 2: how much?"})
    record = graded(unrun, notebook)
    assert record.answers["how"] == "" and record.asked == {"how": "### Question 2: how?"}
    assert "another version" in record.flags[0]


def test_the_blank_write_up_is_marked_by_hand_as_a_whole(quick):
    notebook = student_copy(stock("blank_write_up"))
    notebook.cells[place(notebook, "aim")].source = MINE
    record = graded(quick, notebook)
    assert (record.lab, record.status, record.scores) == ("blank_write_up", "graded", {})
    assert re.sub(r"## .*\n*", "", record.answers["report"]).strip() == MINE
    quick.mark("ada", "report", "24", lab="blank_write_up")
    row = quick.grade()["ada"]
    assert (row["manual_score"], row["manual_max"], row["notes"]) == ("24", "30", "")
