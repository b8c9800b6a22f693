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


@pytest.mark.parametrize(
    "imports",
    [
        "import not_installed\nimport math as check, cmath",
        "import not_installed.plots as sns, cmath\nsns.set_theme().grid(1)\nimport math as check",
        "from not_installed import tool\nfrom cmath import gone\nimport cmath",
    ],
)
def test_a_package_that_is_not_installed_is_named_and_costs_nothing_else(quick, imports):
    quick.hand_in("ada.ipynb", imports=imports, square="square = lambda x: x * x * cmath.cos(0)")
    assert quick.grade()["ada"]["auto_score"] == "7"
    (flag,) = quick.records()["ada"].flags
    assert flag.startswith("imports not_installed") and "not installed here" in flag


def test_a_missing_package_earns_nothing_until_it_is_installed(quick, monkeypatch, tmp_path):
    quick.edit_master(**{"double-check": "assert double(1)"})
    quick.hand_in("ada.ipynb", double="from late_package import double")
    assert quick.grade()["ada"]["auto_score"] == "6"
    (site := tmp_path / "site-packages").mkdir()
    (site / "late_package.py").write_text("double = lambda x: 2 * x")
    monkeypatch.syspath_prepend(site)
    assert quick.grade()["ada"]["auto_score"] == "7"


def test_each_cell_starts_a_figure_of_its_own_as_in_jupyter(quick):
    own = "plt.plot([1, 2])\nown = 2 + len(plt.gca().lines)"
    quick.hand_in("ada.ipynb", rig="ada", imports="import pylab as plt\nplt.plot([0])", own=own)
    assert quick.grade()["ada"]["auto_score"] == "7"


def test_a_data_file_is_found_as_the_students_own_computer_would_find_it(quick):
    reads = {
        "case": "open('Data/É.TXT').read()",
        "slashes": r"open('data\\é.txt').read()",
        "worked out": "(path := Path('DATA') / f'é.{\"txt\"}').is_file() and path.read_text()",
        "listed": "next(Path('Data').glob('e*.txt')).read_text()",
        "drive": r"open(r'C:\Users\Zoë\é.txt').read()",
        "colab": "open('/content/é.txt').read()",
        "moved": "open('é.txt').read()",
    }
    for name, read in reads.items():
        notebook = quick.notebook(name[:3], own=f"from pathlib import Path\nown = int({read})")
        files = {"l.ipynb": notebook, "data\\e\u0301.txt": "3"}
        quick.zip(quick.submissions / f"{name}.zip", files)
    rows = quick.grade()
    assert {name: row["auto_score"] for name, row in rows.items()} == dict.fromkeys(reads, "7")
    assert rows["moved"]["notes"] == "read data/e\u0301.txt for é.txt"


def test_of_two_files_of_one_name_neither_is_guessed(quick):
    notebook = quick.notebook("ada", own="own = int(open('n.txt').read())")
    quick.zip(quick.submissions / "ada.zip", {"l.ipynb": notebook, "a/n.txt": "3", "b/n.txt": "3"})
    assert quick.grade()["ada"]["status"] == "missing file"
