"""A check after a cell that failed, in a real kernel."""

import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

SET_UP = """
from labkit.teaching import SelfCheck, call, expect
from labkit.teaching.tasks import Step, Task
value = SelfCheck(lambda answer: expect(answer, 6))
function = SelfCheck(lambda answer: expect(call(answer, 3), 6))
step = Step(lambda bench: Task(lambda x: 2 * x, [(3,)], "No."))
"""
DOUBLE = "def f(x):\n    return 2 * x"
# The cells in the order in which they are run, and words that the last one shows.
STORIES = {
    "blank, then a typo": (["a = ...", "a = 2 * thre", "value(a)"], "stopped with NameError"),
    "right, then a typo": (["a = 6", "a = 2 *", "value(a)"], "stopped with SyntaxError"),
    "mended": (["a = 2 *", "a = 6", "value(a)"], "Right"),
    "mended another way": (["a = 5", "a = 2 *", "a, b = 6, 7", "value(a)"], "Right"),
    "a Windows path": ([r'MY_FILE = "C:\Users\me\rod.csv"'], "write / in place of each"),
    "a Windows folder": ([r'MY_FILE = "D:\data\" + name'], "write / in place of each"),
    "no star": (["a = 6", "m = 2.0\na = m(4 - 1)", "value(a)"], "written out with *"),
    "a typo after the answer": (["\n\na = 6\nprint(aa)", "value(a)"], "Right"),
    "a typo before it": (["a = 6", "\n\nb = bb\na = 6", "value(a)"], "NameError"),
    "inside brackets": (["a = 6", "a = sum(\n    [1 / 0]\n)", "value(a)"], "ZeroDivisionError"),
    "inside a function": (["a = 6", "a = (lambda: 1 / 0)()", "value(a)"], "ZeroDivisionError"),
    "another exercise": (["a = ...\nb = ...", "a = 1 / 0", "value(b)"], "Not yet tried"),
    "a function": ([DOUBLE, "def f(x):\nreturn x", "function(f)"], "IndentationError"),
    "a step, checked twice": (
        [DOUBLE, "def f(x)\n    return x", "f = step(f, None)", "f = step(f, None)"],
        "SyntaxError",
    ),
}


@pytest.fixture(scope="module")
def verdicts():
    stories = {name: list(map(new_code_cell, cells)) for name, (cells, _) in STORIES.items()}
    cells = [new_code_cell(SET_UP), *(cell for story in stories.values() for cell in story)]
    ran = NotebookClient(new_notebook(cells=cells), allow_errors=True, timeout=300).execute()
    outputs = {cell.id: cell.outputs for cell in ran.cells}
    return {name: str(outputs[story[-1].id]) for name, story in stories.items()}


@pytest.mark.parametrize("story", STORIES)
def test_a_check_never_judges_what_a_failed_cell_left_behind(verdicts, story):
    assert STORIES[story][1] in verdicts[story]
