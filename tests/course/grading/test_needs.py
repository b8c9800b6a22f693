"""Leaving out the given cells that no test needs."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nbformat import v4

from labkit.course.grading.editions import Editions
from labkit.course.grading.masters import load_masters
from labkit.course.grading.needs import needed
from labkit.course.grading.work import Step, Work
from labkit.tables.bundled import bundled_folder

START = Step("a, b, c, rows = 1, 2, 3, []\nf = int\nstream = iter(range(99))", "start")
GIVEN = [
    *("{0} = {1} + 1", "{0} += {1}", "{0} = 7\n{1} = {0} * 2", "{0} = 1 // ({1} % 2)", "del {0}"),
    *("rows.append({0})", "rows = [{0}]", "rows[:] = [{0}]", "{0} = len(rows)", "{0} = f()"),
    *("for {0} in rows:\n    {1} = {0}", "if {0} % 2:\n    {1} = 9", "{0} = next(stream)"),
    *("{0} = sum([{1} for {1} in rows])", "def f():\n    return {0}"),
]
OWN = [
    *GIVEN,
    "def f():\n    global {0}\n    {0} += 1\n    return {0}",
    "f = lambda: rows.append({0}) or 1",
    "{0} = globals()['{1}']",
]


def cells(templates, **kind):
    names = st.sampled_from("abc")
    return st.builds(
        lambda t, *two: Step(t.format(*two), "", **kind), st.sampled_from(templates), names, names
    )


def outcome(steps):
    space, failed = {}, set()
    for step in steps:
        try:
            exec(step.code, space)
        except Exception:
            failed.add(step)
    return space.get("result"), failed


@settings(max_examples=400, derandomize=True, deadline=None)
@given(
    st.lists(cells(GIVEN, stock=True) | cells(GIVEN, stock=True) | cells(OWN), max_size=8),
    st.sampled_from(["a", "a, b", "list(rows)", "f()"]),
)
def test_a_test_sees_the_same_values_as_if_every_cell_had_run(middle, seen):
    steps = [START, *middle, Step(f"result = {seen}", "", "test")]
    kept, vital = needed(steps)
    result, failed = outcome(kept)
    assert failed & vital or result == outcome(steps)[0]


def test_lab_8_leaves_out_its_comparison_with_the_measurements():
    lab = load_masters(bundled_folder("notebooks"), "08_flow_simulation")["08_flow_simulation"]
    steps = Work(lab, lab.cells).steps()
    left_out = [step for step in steps if step not in needed(steps)[0]]
    assert all(step.stock for step in left_out)
    assert all(step in left_out for step in steps if "simulate_runs" in step.code)


@pytest.mark.parametrize(("second", "score"), [("n = 1 / 0", "7"), ("n = 4", "3")])
def test_a_cell_is_run_after_all_if_the_one_that_replaces_it_fails(
    quick, monkeypatch, second, score
):
    monkeypatch.setattr(Editions, "gave", lambda _, code: code.startswith("n ="))
    notebook = quick.notebook("ada", own="own = n", imports="n = 3")
    notebook.cells.insert(1, v4.new_code_cell(second))
    quick.hand_in("ada.ipynb", notebook)
    assert quick.grade()["ada"]["auto_score"] == score
