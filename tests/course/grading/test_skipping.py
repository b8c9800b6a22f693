"""Leaving out the given cells that a master has tagged."""

import zipfile
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from nbformat import v4

from labkit.course.grading.masters import SKIP_TAG, load_masters, read_cells
from labkit.course.grading.skipping import without_skipped
from labkit.course.grading.work import Snippet, Work
from labkit.tables.bundled import bundled_folder

START = Snippet("a, b, c, rows = 1, 2, 3, []\nf = int", "start")
# What may be tagged: code that acts on later cells only through the names that it sets.
TAGGED = [
    *("{0} = {1} + 1", "{0} += {1}", "{0} = 7\n{1} = {0} * 2", "{0} = 1 // ({1} % 2)", "del {0}"),
    *("rows = [{0}]", "{0} = len(rows)", "for {0} in rows:\n    {1} = {0}"),
    *("if {0} % 2:\n    {1} = 9", "{0} = sum([{1} for {1} in rows])", "def f():\n    return {0}"),
]
STOCK = ["{0} = {1} + 1", "{0} = 7\n{1} = {0} * 2", "if {0} % 2:\n    {1} = 9", "rows = [{0}]"]
OTHERS = [
    *TAGGED,
    *("rows.append({0})", "rows[:] = [{0}]", "{0} = f()", "{0} = globals()['{1}']"),
    "def f():\n    global {0}\n    {0} += 1\n    return {0}",
    "f = lambda: rows.append({0}) or 1",
    "if {0} % 2:\n    {1} = 9\n{0} = {1}",
]


def snippets(templates, **kind):
    names = st.sampled_from("abc")
    return st.builds(
        lambda t, *two: Snippet(t.format(*two), "", **kind),
        st.sampled_from(templates),
        names,
        names,
    )


def outcome(snippets):
    space, stopped = {}, []
    for snippet in snippets:
        try:
            exec(snippet.code, space)
        except Exception:
            stopped.append(snippet)
    return space.get("result"), stopped


@settings(max_examples=400)
@given(
    st.lists(
        snippets(TAGGED, skippable=True) | snippets(STOCK, stock=True) | snippets(OTHERS),
        max_size=8,
    ),
    st.sampled_from(["a", "a, b", "list(rows)", "f()"]),
)
def test_a_test_sees_the_same_values_as_if_every_cell_had_run(middle, seen):
    whole = [START, *middle, Snippet(f"result = {seen}", "", "test")]
    result, stopped = outcome(whole)
    assume(not any(each.stock for each in stopped))
    assert outcome(without_skipped(whole))[0] == result


@pytest.mark.parametrize(
    ("before", "tagged", "answer"),
    [
        ("", "x = 3", "import __main__\ny = __main__.x"),
        ("%matplotlib inline\ndef f():\n    return x", "x = 3", "y = f()"),
    ],
)
def test_a_tagged_cell_runs_if_its_variable_is_reached_another_way(before, tagged, answer):
    whole = [Snippet(before, ""), Snippet(tagged, "", skippable=True), Snippet(answer, "")]
    assert without_skipped(whole) == whole


@pytest.mark.parametrize("source", ["%%time\nn = 3", "%time n = 3"])
def test_an_answer_may_use_what_a_tagged_cell_with_a_magic_sets(quick, source):
    quick.edit_master("who", [v4.new_code_cell(source, id="slow", metadata={"tags": [SKIP_TAG]})])
    quick.hand_in("ada.ipynb", rig="ada", own="own = n")
    assert quick.grade()["ada"]["auto_score"] == "7"


@pytest.fixture(scope="module")
def labs():
    return load_masters(bundled_folder("notebooks"))


def test_no_model_answer_or_test_needs_a_cell_that_its_lesson_has_tagged(labs):
    for lab in labs.values():
        whole = Work(lab, lab.cells).snippets()
        assert without_skipped(whole) == [each for each in whole if not each.skippable], lab.name


@pytest.mark.parametrize("fixtures", ["fixtures", "fixtures_ab145ae"])
def test_a_released_copy_of_lab_8_skips_its_comparison_with_the_measurements(
    labs, fixtures, tmp_path
):
    with zipfile.ZipFile(
        Path(__file__).parents[2] / "released" / fixtures / "submissions.zip"
    ) as z:
        path = Path(z.extract("student-a/08_flow_simulation.ipynb", tmp_path))
    lab = labs["08_flow_simulation"]
    untagged = replace(lab, cells=[replace(cell, tags=()) for cell in lab.cells])
    for master in (lab, untagged):
        whole = Work(master, read_cells(path).cells).snippets()
        slow = {each for each in whole if "simulate_runs" in each.code}
        assert slow and not slow & set(without_skipped(whole))


@pytest.mark.parametrize(
    ("sources", "score", "runs"),
    [({}, "7", False), ({"own": "own = n"}, "7", True), ({"slow": "n = 4\n1 / 0"}, "7", True)],
)
def test_a_tagged_cell_runs_only_if_it_was_edited_or_an_answer_uses_it(quick, sources, score, runs):
    slow = v4.new_code_cell("n = 3\n1 / 0", id="slow", metadata={"tags": [SKIP_TAG]})
    quick.edit_master("who", [slow])
    quick.hand_in("ada.ipynb", rig="ada", **sources)
    row = quick.grade()["ada"]
    assert (row["auto_score"], "ZeroDivisionError" in row["notes"]) == (score, runs)
