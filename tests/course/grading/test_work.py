import copy

import pytest
from hypothesis import given
from hypothesis import strategies as st
from nbformat import v4

from labkit.course.grading.answers import Answers
from labkit.course.grading.borrowed import borrowed_values
from labkit.course.grading.flags import flags
from labkit.course.grading.masters import Cell, Lab, load_masters, read_cells
from labkit.course.grading.work import Work


def work_of(course, notebook):
    cells = read_cells(course.hand_in("ada.ipynb", notebook))[1]
    return Work(load_masters(course.masters)["tiny"], cells)


def index(notebook, name):
    return [cell.id for cell in notebook.cells].index(name)


def test_copied_deleted_and_edited_tests_neither_add_nor_cost_marks(quick):
    notebook = quick.notebook(
        "ada", square="def square(x):\n    return 0", **{"square-check": "pass"}
    )
    cells = notebook.cells
    cells[index(notebook, "square-check")].metadata.nbgrader.points = 50
    del cells[index(notebook, "own-check")]
    for name, place in [("double-check", 0), ("double-check", 99), ("double", 3)]:
        cells.insert(place, copy.deepcopy(cells[index(notebook, name)]))
    quick.hand_in("ada.ipynb", notebook)
    row = quick.grade()["ada"]
    assert (row["status"], row["auto_score"], row["auto_max"]) == ("graded", "5", "7")
    assert row["notes"] == (
        "deleted cells: own-check; copied cells: double, double-check; edited cells: square-check"
    )


def test_cells_without_their_metadata_are_known_by_their_ids(course):
    notebook = course.notebook(why="Mine.")
    expected = work_of(course, notebook).snippets()
    for cell in notebook.cells:
        cell.metadata = {}
    work = work_of(course, notebook)
    assert (work.snippets(), Answers(work).texts["why"], work.changes()) == (expected, "Mine.", [])


def test_an_answer_is_found_below_its_cell_and_in_a_cell_turned_to_code(course):
    notebook = course.notebook(how="YOUR ANSWER HERE\n\nLike so.")
    notebook.cells.insert(index(notebook, "why") + 1, v4.new_markdown_cell("Down here."))
    notebook.cells[-1].update(cell_type="code", outputs=[])
    assert Answers(work_of(course, notebook)).texts == {"why": "Down here.", "how": "Like so."}


def code(name, source, **marking):
    return Cell("code", source, name, {"grade_id": name} | marking, False, source)


PAIRS = [
    code(f"{role}{n}", f"{role}{n}", **{role: True})
    for n in range(3)
    for role in ("solution", "grade")
]


@given(st.lists(st.sampled_from([*PAIRS, code("", "mine")]), max_size=12))
def test_however_cells_are_shuffled_each_test_runs_after_its_exercise(cells):
    order = [snippet.code for snippet in Work(Lab("lab", PAIRS), cells).snippets()]
    for n in range(3) if cells else []:
        last = {text: place for place, text in enumerate(order)}
        assert last[f"grade{n}"] > last.get(f"solution{n}", -1)


@pytest.mark.parametrize(
    ("answer", "flagged"),
    [
        ("def q(fin, h):\n    return fin.heat_rate(h=h, T_base=80, T_ambient=20)", True),
        ("def q(d, h):\n    f = lk.Fin.round(diameter=d / 2)\n    return float(f.m(h))", True),
        ("from labkit import fit_fin as f\nq = f(1, 2).h", True),
        ("q = lambda *a: lk.solve_h(*a)[0]", True),
        ("def q(*a):\n    return helper(*a)", True),
        ("def q(fin, h):\n    return np.sqrt(h * fin.perimeter / fin.area)", False),
        ("def q(h):\n    return np.round(h).mean()\nprint(fin.heat_rate(h=1))", False),
        ("def temperature(h):\n    return 2 * h\nq = temperature(3)", False),
        ("q = lk.fit_line(x, y).slope", False),
        ("q = q", False),
        ("import lmfit\nq = lmfit.minimize(f, p).params['h'].value", False),
        ("from scipy.stats import linregress\nq = linregress(x, y).temperature", False),
        ("q = area * 2\nprint(lk.solve_h(*a))", False),
        ("q = lk.solve_h(*a) * 1", True),
        ("def q(*a):\n    return 0.0 + (2 - 1) * -lk.solve_h(*a) / -1 + 0 * a[0]", True),
        ("q = lk.solve_h(*a)\nq = q * 1.0", True),
        ("q = lk.solve_h(*a) * area", False),
        ("from labkit.labs import flow_simulation as lab\nq = lab.grid_study(3).limit", True),
        ("from labkit.labs.pin_fin import simulate as s\nq = s('ab').h", True),
        ("from labkit.labs import pin_fin as lab\nq = lab.fit_line(x, y).slope", False),
        (
            "from labkit.labs import pin_fin as lab\nrig = lab.simulate('ab')\nq = area / rig.h",
            False,
        ),
    ],
)
def test_a_value_that_is_only_labkits_result_is_noticed(answer, flagged):
    model = code("q", "q = lk.fit_line(a, b).slope", solution=True)
    lab = Lab("lab", [model, code("q-check", "check.q(q)", grade=True)])
    helper = code("", "def helper(*a):\n    return lk.fit_fin(*a)")
    assert bool(borrowed_values(Work(lab, [helper, code("q", answer)]))) == flagged


@pytest.mark.parametrize(
    ("source", "flag"),
    [
        ("check.area.require = print", "alters the checks"),
        ("setattr(check, 'area', print)", "alters the checks"),
        ("### BEGIN SOLUTION", "text from the master"),
    ],
)
def test_tampering_is_flagged(source, flag):
    assert flag in flags(Work(Lab("lab", PAIRS), [code("", source)]))[0]
