"""Bad submissions. The three exercises are worth 1, 2 and 4, so a score says which were earned."""

import sys

import pytest

from labkit.course.grading import runner, sandbox

STUBBORN = """
def square(x):
    import time
    while True:
        try:
            time.sleep(1)
        except BaseException:
            pass
"""
UNLIMITED_BY_THE_SYSTEM = """
import mmap, time
hog = mmap.mmap(-1, 400_000_000)
hog[::4096] = bytes(len(hog[::4096]))
time.sleep(100)
"""


@pytest.mark.parametrize(
    ("code", "status", "note"),
    [
        ("while True: pass", "timeout", "cell 9 ran out of time"),
        (STUBBORN, "timeout", "square-check ran out of time"),
        ("while True: print('x' * 10_000)", "timeout", "cell 9 ran out of time"),
        ("import os; os.abort()", "crashed", "cell 9 crashed Python"),
        (
            "import time; hog = [b'x' * 10**7 for _ in range(60)]; time.sleep(100)",
            "memory",
            "cell 9",
        ),
        (UNLIMITED_BY_THE_SYSTEM, "memory", "cell 9 ran out of memory"),
        ("input('Your name? ')", "graded", "EOFError"),
        ("raise SystemExit", "graded", "SystemExit"),
        ("def square(:", "graded", "SyntaxError"),
        ("open('my log.csv')", "missing file", "my log.csv"),
    ],
    ids=lambda value: value.strip()[:20],
)
def test_a_bad_cell_costs_only_its_own_marks(quick, monkeypatch, code, status, note):
    monkeypatch.setattr(runner, "MAX_MEMORY", 300_000_000)
    quick.hand_in("ada.ipynb", square=code)
    row = quick.grade(timeout=3 if status == "timeout" else 100)["ada"]
    assert (row["status"], row["auto_score"]) == (status, "5")
    assert note in row["notes"]


def test_a_failure_with_nothing_earned_is_no_zero_but_wrong_answers_are(quick):
    blank = {"double": "", "square": "", "own": ""}
    quick.hand_in("ada.ipynb", **blank, why="Still to be marked.", imports="import os; os._exit(0)")
    quick.hand_in("bob.ipynb", **blank)
    rows = quick.grade()
    assert (rows["ada"]["status"], rows["ada"]["auto_score"]) == ("crashed", "")
    assert (rows["bob"]["status"], rows["bob"]["auto_score"]) == ("graded", "0")
    assert "Still to be marked." in quick.page("marking/tiny/why.html")


def test_what_works_in_a_notebook_works_when_graded(quick):
    code = """%matplotlib inline
%time import asyncio, warnings, helpers
await asyncio.sleep(0)
display(open("data/pin_fin_specimens.csv").read(), open("data/ours.csv").read())
check = "a name that the tests need too"
def double(x):
    warnings.warn("a warning costs no marks")
    return helpers.TWO * x
"""
    (quick.masters / "data").mkdir()
    (quick.masters / "data" / "ours.csv").write_text("1")
    folder = quick.hand_in("ada/lab.ipynb", double=code).parent
    (folder / "helpers.py").write_text("TWO = 2")
    (folder / "psutil.py").write_text("raise SystemExit")
    row = quick.grade()["ada"]
    assert (row["auto_score"], row["notes"]) == ("7", "")


def test_with_no_sandbox_it_says_so_and_keeps_the_limits(quick, monkeypatch, capsys):
    monkeypatch.setattr(sandbox.shutil, "which", lambda _: None)
    monkeypatch.setenv("INSTRUCTORS_SECRET", "1")
    own = "import os; assert 'INSTRUCTORS_SECRET' not in os.environ; own = 3"
    quick.hand_in("ada.ipynb", rig="ada", square=STUBBORN, own=own)
    row = quick.grade(timeout=3)["ada"]
    assert (row["status"], row["auto_score"]) == ("timeout", "5")
    assert "runs with your rights" in capsys.readouterr().out


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a file's size")
def test_a_file_cannot_grow_without_end(quick, monkeypatch):
    monkeypatch.setattr(runner, "MAX_FILE", 2_000_000)
    quick.hand_in("ada.ipynb", square="open('log', 'wb').write(bytes(5_000_000))")
    row = quick.grade()["ada"]
    assert row["auto_score"] == "5" and "OSError" in row["notes"]


def test_figures_and_explorers_are_not_drawn(quick):
    code = """from labkit.teaching.explorer import Explorer
from labkit.display.picture import Picture, panels"""
    draw = """figure, _ = panels()
drawn = []
figure.draw = drawn.append
display(Explorer(figure, lambda: drawn.append(1), {}, ""), Picture(figure, ""))
raise ValueError(drawn)"""
    quick.hand_in("ada.ipynb", imports=code, square=draw)
    assert quick.grade()["ada"]["notes"] == "cell 9 stopped with ValueError: []"
