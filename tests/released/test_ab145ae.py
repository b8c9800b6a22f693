"""The release that brought write-ups, marks made in the browser, bundles and saved figures."""

import csv
import hashlib
import importlib
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from functools import partial
from pathlib import Path

import nbformat
import pypdf
import pytest

import labkit as lk
from labkit.course.cli import main
from labkit.course.grading import grade
from labkit.course.grading.grader import Grader
from labkit.course.marking.session import Session
from labkit.course.marking.shares import key
from labkit.course.report import make_report, rerun
from tests.write_ups.harness import filled_copy

FIXTURES = Path(__file__).with_name("fixtures_ab145ae")
PRINTED = json.loads((FIXTURES / "inline_values.json").read_bytes())
MARKS = ("student", "lab", "status", "auto_score", "manual_score", "total", "total_max")


@pytest.fixture
def released(unpacked, monkeypatch):
    monkeypatch.setattr(Grader, "_try_master", lambda *_: None)
    return partial(unpacked, fixtures=FIXTURES.name)


def rows(marks):
    with (marks / "grades.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def marks_in(marks):
    return [[row[name] for name in MARKS] for row in rows(marks)]


def test_released_work_gets_the_same_marks_and_feedback_beside_a_new_edition(released):
    marks = released("marks")
    before, page = marks_in(marks), marks / "feedback/student-c.html"
    comments = re.findall(r'<td class="wrong">.*|<p class="comment">.*', page.read_text("utf-8"))
    submissions = released("submissions")
    nbformat.write(filled_copy(1, STUDENT_ID="e"), submissions / "student-e.ipynb")
    grade(submissions, marks)
    *kept, added = marks_in(marks)
    assert kept == before and added[:4] == ["student-e", "01_pin_fin_write_up", "graded", "12"]
    assert comments
    assert all(line in page.read_text("utf-8") for line in comments)
    notes = [row["notes"] for row in rows(marks)]
    assert not re.search("no marks|PDF lacks|changed|version", " ".join(notes))


@pytest.mark.parametrize(("edition", "score"), [("released", "10"), ("new", "12")])
def test_a_late_hand_in_changes_nobody_elses_row(released, tmp_path, edition, score):
    marks, late = released("marks"), tmp_path / "late"
    before = marks_in(marks)
    late.mkdir()
    if edition == "new":
        nbformat.write(filled_copy(1, STUDENT_ID="e"), late / "student-e.ipynb")
    else:
        shutil.copy(released("submissions") / "student-b.zip", late / "student-e.zip")
    grade(late, marks)
    *kept, added = marks_in(marks)
    assert kept == before and added[:4] == ["student-e", "01_pin_fin_write_up", "graded", score]
    assert not [row for row in rows(marks) if re.search("version|have changed", row["notes"])]


def test_browser_marks_open_with_their_rubric(released):
    session = Session(released("marks"))
    place = session.find("01_pin_fin_write_up", "pin-fin-results", key("student-b"))
    assert [item["fields"]["points"] for item in session.panel(place)["items"]] == [0.5, 1, 1]
    assert not session.status(place).to_do


@pytest.mark.parametrize("lab", PRINTED)
def test_a_released_write_up_prints_the_numbers_that_it_printed(released, lab):
    notebook = nbformat.read(released("submissions") / f"student-a/{lab}.ipynb", 4)
    warnings = []
    run = rerun.rerun(notebook, released("work_folder"), str, warnings)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not warnings and not [o for o in outputs if "ename" in o or o.get("name") == "stderr"]
    for expression, text in PRINTED[lab].items():
        assert run.values[expression].text in (text, f"{text}.0"), expression


def test_a_released_hand_in_is_reported_again_over_its_saved_figures(released, tmp_path):
    work, name = tmp_path / "work", "01_pin_fin_write_up"
    with zipfile.ZipFile(released("submissions") / "student-b.zip") as archive:
        archive.extractall(work)
    figures = released("figures").rename(work / f"{name}-figures")
    saved = set(figures.iterdir())
    report = make_report(work / f"{name}.ipynb", figures=True)
    assert report.warnings == () and set(figures.iterdir()) == saved
    text = " ".join(" ".join(p.extract_text() for p in pypdf.PdfReader(report.pdf).pages).split())
    assert text.count("stands in") == 1 and "rod_lab_book.csv" in text


def test_released_masters_still_release_and_grade(released, tmp_path):
    masters = released("masters")
    assert main(["release", str(masters), str(tmp_path / "in")]) == 0
    shutil.copy(released("submissions") / "student-b.zip", tmp_path / "in")
    grade(tmp_path / "in", tmp_path / "out", masters=masters)
    scores = {row["student"]: row["auto_score"] for row in rows(tmp_path / "out")}
    assert scores.pop("student-b") == "10" and set(scores.values()) == {"0"}


def test_starting_in_the_released_work_folder_changes_nothing(released):
    folder = released("work_folder")
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    assert main(["start", str(folder), "--no-launch"]) == 0
    assert {path: path.read_bytes() for path in before} == before


def test_a_new_bundle_works_when_it_is_unpacked_over_the_released_one(
    released, tmp_path, monkeypatch
):
    monkeypatch.setattr("labkit.course.release.faults", lambda _: ([], None))  # They are run above.
    course, packed = released("bundle"), shutil.copy(FIXTURES / "bundle.zip", tmp_path / "c.zip")
    assert main(["release", str(released("masters")), str(packed), "--bundle"]) == 0
    with zipfile.ZipFile(packed) as archive:
        assert not [name for name in archive.namelist() if b"**Rubric.**\\n" in archive.read(name)]
        archive.extractall(course)
    # The old files are still there, and Python would rather import a folder than a module.
    for left_behind in course.glob("labkit/labs/pin_fin/*.py"):
        if left_behind.parent.with_suffix(".py").exists():
            left_behind.write_text("raise SystemExit('an old file was used')", encoding="utf-8")
    code = "from labkit.labs.pin_fin import rig, write_up; print(rig.simulate('demo').metal)"
    environment = os.environ | {"PYTHONPATH": str(course)}
    run = subprocess.run(
        [sys.executable, "-c", code], cwd=course, env=environment, capture_output=True, text=True
    )
    assert (run.stdout.strip(), run.stderr) == ("brass", "")


def test_every_write_up_rig_writes_the_file_that_it_wrote():
    for call, pinned in json.loads((FIXTURES / "rigs.json").read_bytes()).items():
        module, function, student = call.split()
        made = getattr(importlib.import_module(f"labkit.labs.{module}"), function)(student)
        text = str(made[0]) if isinstance(made, tuple) else made.to_csv(lineterminator="\n")
        assert hashlib.sha256(text.encode()).hexdigest()[:16] == pinned, call


def test_a_released_write_up_names_an_argument_that_it_does_not_use():
    lab = importlib.import_module("labkit.labs.lumped_transient.write_up")
    given = {"rows": None, "straight": (0.6, 0.1), "u_final": 0.2, "u_capacity": 0.02}
    with pytest.warns(lk.DataWarning, match="h_exponent= is not used"):
        lab.read_bench("demo", None, **given, h_exponent=0.25)


def test_a_released_convection_write_up_lets_a_sinks_fins_hide_each_other(benches):
    lab = importlib.import_module("labkit.labs.mixed_convection.write_up")
    sink = lk.PlateFinSink(0.04, 0.004, 12, 0.1, 0.062, 0.0015, 200)
    u = dict.fromkeys(["V", "I", "T_wall", "T_air", "emissivity"], 0.001)
    given = {"wall": ["T1"], "ambient": "Room", "emissivity": 0.85, "fraction": 1, "leak": 0}
    with pytest.warns(lk.DataWarning, match="Fins hide each other"):
        bench = lab.read_bench(
            "", benches / "black_sink.csv", rows=None, u=u, surface=sink, **given
        )
    h = [lab.check_balance.task(bench).reference(*run) for run in bench.readings]
    assert h == pytest.approx(list(bench.reduced.correlation_W_m2K), rel=0.02)


def test_a_released_regression_write_up_finds_the_optimum_of_a_small_response(benches):
    lab = importlib.import_module("labkit.labs.neural_network.write_up")
    given = {"factors": ["U", "P"], "response": "Deflection", "more_is_better": False}
    bench = lab.read_bench("", benches / "small_response.csv", rows=None, together=[], **given)
    lowest = lab.check_optimum(..., bench)
    surface = bench.cross_check
    best = lowest(lambda z: (surface.design.matrix(bench.decode(z)[None]) @ surface.coded)[0], 2)
    assert bench.decode(best) == pytest.approx([2.1, 24], rel=0.02)
