import json
import os
import re
import signal
import subprocess
import sys
import time

import nbformat
import psutil
import pytest

import labkit as lk
from labkit import DataError
from labkit.course.cli import main
from labkit.course.grading import grade
from labkit.course.grading.runner import Runner
from labkit.course.release import release
from labkit.course.student_copy import student_copy
from labkit.labs.pin_fin import simulate
from labkit.tables.bundled import bundled_folder

SPY = """
def double(x):
    import inspect, linecache, sys
    frame = sys._getframe(1)
    seen = "".join(linecache.getlines(frame.f_code.co_filename))
    print(seen)
    print(seen, file=sys.stderr)
    raise AssertionError(f"✗ Not right yet. {x} {seen}")
"""


def test_a_class_gets_marks_flags_and_pages(course, capsys):
    course.hand_in("ada.ipynb", rig="AB12", why="Because <script>alert(1)</script>")
    course.hand_in(
        "bob.ipynb", rig=" ab12", square="def square(x):\n    return 2 * x", own="own = 4"
    )
    course.hand_in("=Zoë 李.ipynb", rig="demo", double=SPY, how="=1+1")
    arguments = [course.submissions, "--out", course.out, "--masters", course.masters]
    assert main(["grade", *map(str, arguments)]) == 0

    zoe, ada, bob = course.rows()
    assert list(ada.values())[:7] == ["ada", "tiny", "graded", "7", "7", "", "4"]
    # Bob copied Ada's number, and his written answers are blank.
    assert list(bob.values())[:7] == ["bob", "tiny", "graded", "1", "7", "0", "4"]
    assert "rig ID ab12 is also used by bob" in ada["notes"]
    assert "also used by ada" in bob["notes"]
    assert (zoe["student"], zoe["auto_score"]) == ("'=Zoë 李", "6")
    assert '"demo"' in zoe["notes"]

    feedback = "".join(path.read_text("utf-8") for path in (course.out / "feedback").iterdir())
    assert feedback.count("<h1>Feedback for") == 3
    for secret in ("7321", "14642", "isclose", "HIDDEN", "x**2", "model says", "Rubric", "ab12"):
        assert secret not in feedback
    marking = course.page("marking/tiny/why.html")
    assert "The model says why" in marking and "<math" in marking
    for page in (feedback, marking):
        assert "&lt;script&gt;" in page and "<script" not in page
    assert "1.33 / 2" in course.page("summary.html")
    assert "'=1+1" in [row["answer"] for row in course.rows("marking/tiny.csv")]
    printed = capsys.readouterr()
    assert "3 graded" in printed.out and "Warning" not in printed.out and "3/3" in printed.err


def test_the_pin_fin_lab_is_graded_on_each_students_own_rod(quick):
    quick.masters = None
    master = nbformat.read(bundled_folder("notebooks") / "01_pin_fin.ipynb", 4)

    def hand_in(name, *changes, **sources):
        notebook = student_copy(master)
        for cell, model in zip(notebook.cells, master.cells, strict=True):
            if "BEGIN SOLUTION" in model.source:
                cell.source = sources.get(
                    cell.id, re.sub(".*(BEGIN|END) SOLUTION", "", model.source)
                )
            for old, new in [('ID = "demo"', f'ID = "{name}"'), *changes]:
                cell.source = cell.source.replace(old, new)
        quick.hand_in(f"{name}.ipynb", notebook)

    rig = simulate("ada")
    fin = lk.Fin.round(diameter=rig.diameter, length=rig.length, k=rig.k)
    x = lk.column(rig.readings, "position", "length")
    T = lk.column(rig.readings, "temperature", "temperature")
    adas = fin.efficiency(h=lk.fit_fin(fin, x, T, T_ambient=rig.T_ambient).h)
    ready_made = "h_radiation = radiation_coefficient"
    hand_in("ada", efficiency=f"my_efficiency = {adas}")
    hand_in("bob", efficiency=f"my_efficiency = {adas}", radiation=ready_made)
    own_file = [("MY_FILE = None", "MY_FILE = 'rod.csv'"), ('": ...', '": 0.1')]
    hand_in("cy", *own_file, ("0.95 / 100", "0.95"))
    rows = quick.grade()
    assert [(row["status"], row["auto_score"]) for row in rows.values()] == [
        ("graded", "10"),
        ("graded", "6"),
        ("missing file", "7"),
    ]
    assert "no marks" not in rows["ada"]["notes"]
    assert "ready-made radiation_coefficient" in rows["bob"]["notes"]
    assert "Every length must be in metres." in quick.page("feedback/cy.html")


def test_only_what_changed_is_run_again_and_no_old_score_stays(quick, monkeypatch):
    runs = []
    usual = Runner.run
    monkeypatch.setattr(Runner, "run", lambda *given: runs.append(1) or usual(*given))
    path = quick.hand_in("ada/lab.ipynb", own="own = int(open('n.txt').read())", rig="ada")
    path.with_name("n.txt").write_text("3")
    assert quick.grade()["ada"]["auto_score"] == "7"
    assert quick.grade()["ada"]["auto_score"] == "7"
    assert len(runs) == 1
    path.with_name("n.txt").write_text("4")
    assert quick.grade()["ada"]["auto_score"] == "3"

    path.write_bytes(path.read_bytes()[:1500])
    assert list(quick.grade()["ada"].values())[1:6] == ["tiny", "unreadable", "", "7", ""]
    assert "earned 3 before" in quick.rows()[0]["notes"]
    path.parent.rename(quick.submissions / "bob")
    assert list(quick.grade(drop_missing=True)) == ["bob"]
    assert not (quick.out / "feedback" / "ada.html").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_an_interrupted_run_resumes(quick):
    quick.hand_in("ada.ipynb")
    quick.hand_in("bob.ipynb", square="import time\ntime.sleep(200)")
    command = [sys.executable, "-m", "labkit", "grade", quick.submissions, "--out", quick.out]
    with subprocess.Popen(
        [*command, "--masters", quick.masters],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        stored = quick.out / "runs" / "tiny" / "ada.json"
        while not stored.exists() and process.poll() is None:
            time.sleep(0.1)
        children = psutil.Process(process.pid).children()
        process.send_signal(signal.SIGINT)
        assert b"carry on" in process.communicate()[0]
    assert process.returncode == 130
    assert not any(child.is_running() for child in children)
    assert list(quick.rows()[1].values())[:4] == ["bob", "", "pending", ""]

    made = stored.stat().st_mtime_ns
    quick.hand_in("bob.ipynb")
    assert [row["auto_score"] for row in quick.grade().values()] == ["7", "7"]
    assert stored.stat().st_mtime_ns == made


def test_a_master_that_fails_its_own_tests_draws_a_warning(course, capsys):
    path = course.masters / "tiny.ipynb"
    path.write_text(path.read_text("utf-8").replace("14642", "1"), "utf-8")
    course.hand_in("ada.ipynb")
    assert course.grade()["ada"]["auto_score"] == "6"
    assert "fails its own tests (double-check)" in capsys.readouterr().out


def test_a_fault_in_one_students_grading_stays_with_that_student(quick, monkeypatch):
    monkeypatch.setattr(sys, "executable", os.devnull)
    quick.hand_in("ada.ipynb")
    (quick.submissions / "bob").mkdir()
    rows = quick.grade()
    assert (rows["ada"]["status"], rows["ada"]["auto_score"]) == ("error", "")
    assert rows["bob"]["status"] == "no notebook"


def test_the_instructors_files_are_never_overwritten(quick):
    (quick.submissions / "ada").mkdir()
    quick.out.mkdir()
    grades = quick.out / "grades.csv"
    grades.write_text("mine")
    with pytest.raises(DataError, match="not made by labkit"):
        quick.grade()
    grades.unlink()
    quick.grade()
    grades.write_text("my changes")
    quick.grade()
    assert [path.read_text() for path in (quick.out / "backups").iterdir()] == ["my changes"]
    (quick.out / "labkit-grading.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(DataError, match="newer labkit"):
        quick.grade()


def test_mistaken_arguments_are_explained(course, tmp_path):
    def refused(message, submissions=course.submissions, out=course.out, **options):
        with pytest.raises(DataError, match=message):
            grade(submissions, out, **{"masters": course.masters} | options)

    refused("no notebooks, zips")
    refused("Name the folder", tmp_path / "nowhere")
    refused("folder of their own", out=course.submissions)
    refused("positive", timeout=0)
    refused("no masters", masters=tmp_path / "nowhere")
    release(course.masters, tmp_path / "released")
    refused("student copy", masters=tmp_path / "released")
    master = nbformat.read(course.masters / "tiny.ipynb", 4)
    nbformat.write(master, course.masters / "tiny-Copy1.ipynb")
    refused("second master")
    assert not course.out.exists()
