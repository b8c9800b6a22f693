"""The write-ups: their form, their checks, their model reports, and their marks."""

import re
import shutil
import warnings
from copy import deepcopy
from itertools import pairwise
from pathlib import Path

import pypdf
import pytest
from matplotlib.container import BarContainer
from nbgrader.nbgraderformat import MetadataValidator

import labkit as lk
from labkit.course.grading import grade
from labkit.course.grading.editions import other_editions
from labkit.course.grading.grader import Grader
from labkit.course.grading.masters import load_masters
from labkit.course.report import make_report
from labkit.course.student_copy import read_notebook, student_copy
from labkit.teaching import Step
from tests.mutants import differs, mutants
from tests.write_ups.harness import (
    BENCHES,
    BOOK,
    MASTERS,
    ROD,
    filled_copy,
    model_run,
    report_of,
    role,
    run,
)

each_write_up = pytest.mark.parametrize("lab", sorted(MASTERS))


@each_write_up
def test_a_write_up_is_well_formed(lab):
    master = read_notebook(MASTERS[lab])
    MetadataValidator().validate_nb(master)
    assert master.metadata.labkit == {"format": 1, "lab": MASTERS[lab].stem, "kind": "write-up"}
    assert sum(role(cell, "points") for cell in master.cells) == 30
    answers = [cell for cell in master.cells if role(cell, "solution")]
    for cell in (cell for cell in answers if cell.cell_type == "markdown"):
        items = re.findall(r"(?m)^- (\d) points?: ", cell.source.partition("**Rubric.**")[2])
        assert sum(map(int, items)) == role(cell, "points")
    code = "\n".join(cell.source for cell in answers if cell.cell_type == "code")
    assert 25 <= len(re.findall(r"(?m)^ *[^#\s]", code)) <= 60
    for output in (output for cell in master.cells for output in cell.get("outputs", [])):
        assert "image/png" not in output.get("data", {}) or output.metadata["image/png"]["alt"]
        assert output.get("name") != "stderr" or output.text.startswith("DataWarning: ")
    steps = [
        cell.source
        for cell in master.cells
        if re.match(r"#### Step \d: (?!plot|comp)", cell.source)
    ]
    for ask, _, hint in (step.partition("<details>") for step in steps):
        assert hint and re.search(r"[Ll]ab \d", ask) and "$$" not in ask


@each_write_up
def test_the_model_report_is_a_short_paper_in_the_students_words(lab, tmp_path):
    report = make_report(Path(shutil.copy(MASTERS[lab], tmp_path)))
    assert not report.unfinished and all(
        re.search("STUDENT_|^Notes on the data", each) for each in report.warnings
    )
    pages = pypdf.PdfReader(report.pdf).pages
    text = " ".join(page.extract_text() for page in pages)
    assert 4 <= len(pages) <= 8 and "simulated" in text and text.count("Notes on the data") == 1
    assert not re.search(r"Rubric|Step \d|Shift\+Enter|\{python\}|own calculation|def ", text)
    own = " ".join(
        re.sub(
            r"(?s)\$.*?\$|`.*?`|\{#.*?\}|\[@.*?\]|(?<=@...)-\w+|(?<=@eq)-\w+|\*\*Rubric.*",
            " ",
            cell.source,
        )
        for cell in read_notebook(MASTERS[lab]).cells
        if cell.cell_type == "markdown" and role(cell, "solution")
    )
    written, printed = (len(re.findall("[A-Za-z]{2,}", each)) for each in (own, text))
    assert written >= 0.75 * printed, written / printed


@each_write_up
def test_a_blank_or_wrong_step_costs_only_its_own_marks(lab):
    cells = student_copy(read_notebook(MASTERS[lab])).cells
    tests = {role(cell, "grade_id") for cell in cells if role(cell, "grade")}
    for number, cell in enumerate(cells):
        if f"{(step := role(cell, 'grade_id'))}-check" in tests:
            answer = cell.source.replace("...", "1.5") if number % 2 else cell.source
            assert run(lab, answers={step: answer}).failed == [f"{step}-check"]


@pytest.mark.parametrize("student", ["ab1234", "zoë-42", 7, "x"])
@pytest.mark.parametrize("lab", [1, 2, 4, 6, 7, 9, 10, 11])
def test_the_model_answer_is_right_on_other_rigs(lab, student):
    assert run(lab, student).failed == []


@each_write_up
def test_each_mistake_is_named_and_a_typed_answer_fails(lab):
    report = model_run(lab)
    for step in (each for each in vars(report.lab).values() if isinstance(each, Step)):
        with warnings.catch_warnings(action="ignore"):
            task = step.task(report.bench)
            typed = task.reference(*task.cases[0])
        for hint, mistake in task.mistakes.items():
            assert step.judge(mistake, report.bench).message == hint
        assert step.judge(lambda *_, typed=typed: typed, report.bench).status == "wrong"


@each_write_up
@pytest.mark.filterwarnings("ignore")
def test_every_step_is_spoiled_and_no_spoiled_answer_earns_its_marks(lab):
    report, cells = model_run(lab), read_notebook(MASTERS[lab]).cells
    for cell, test in pairwise(cells):
        if not (found := re.match(r"(\w+) = lab\.(check_\w+)\(", test.source)):
            continue
        step, spoiled = getattr(report.lab, found[2]), 0
        task = step.task(report.bench)
        case, model = task.cases[0], getattr(report, found[1])
        right = model(*case)
        for code in list(mutants(cell.source))[: 2 if lab == 8 else 12]:  # Each may cost a fit.
            exec(code, names := dict(vars(report)))
            try:
                is_spoiled = differs(names[found[1]](*case), right)
            except (ArithmeticError, LookupError, TypeError, ValueError, RuntimeError):
                continue  # Python itself refuses it.
            if is_spoiled:
                spoiled += 1
                assert step.judge(names[found[1]], report.bench).status == "wrong", code
        assert spoiled, found[2]


def with_other_numbers(ax):
    for line in ax.lines:
        line.set_ydata(1.5 * line.get_xydata()[:, 1])
    for points in ax.collections:
        points.set_offsets(points.get_offsets() * [1, 1.5])
    for bars in (each for each in ax.containers if isinstance(each, BarContainer)):
        for bar in bars:
            bar.set(height=1.5 * bar.get_height(), width=1.5 * bar.get_width())


def without_labels(ax):
    ax.set(xlabel="", ylabel="")


@each_write_up
@pytest.mark.filterwarnings("ignore")
def test_no_spoiled_figure_earns_its_marks(lab):
    names, cells = vars(model_run(lab)), read_notebook(MASTERS[lab]).cells
    calls = [re.match(r"lab\.(check_\w*figure)\((\w+), (\w+)\)", cell.source) for cell in cells]
    assert any(calls)
    for check, name, given in (found.groups() for found in calls if found):
        judge = getattr(names["lab"], check).judge
        assert judge(deepcopy(names[name]), names[given]).status == "right"
        for spoil in (with_other_numbers, without_labels):
            figure = deepcopy(names[name])
            for ax in figure.axes:
                spoil(ax)
            assert judge(figure, names[given]).status == "wrong", (check, spoil.__name__)


@pytest.mark.parametrize("lab", [1, 2, 4, 6, 7, 8])
def test_the_editions_have_the_same_graded_cells_and_points(lab):
    today = load_masters(MASTERS[lab].parent, MASTERS[lab].stem)[MASTERS[lab].stem]
    (first,) = other_editions(today)
    points = [{c.name: c.points for c in each.tests + each.questions} for each in (today, first)]
    assert points[0] == points[1]


@each_write_up
def test_once_a_file_is_named_the_apparatus_is_asked_for(lab):
    with pytest.raises(lk.DataError, match="Replace the three dots"):
        run(lab, MY_FILE=BENCHES / "rod_lab_book.csv")


def test_a_write_up_is_handed_in_and_graded_against_its_own_data(tmp_path, monkeypatch):
    monkeypatch.setattr(Grader, "_try_master", lambda *_: None)
    files = {"first": "rod_lab_book.csv", "second": str(BENCHES / "rod_lab_book.csv")}
    copy = filled_copy(1, MY_FILE=files, STUDENT_ID="ab1", **ROD, **BOOK)
    for cell in copy.cells:
        cell.source = cell.source.replace("+ 273.15", "")
    shutil.copy(BENCHES / "rod_lab_book.csv", tmp_path)
    report, text = report_of(copy, tmp_path)
    assert text.count("stands in") == 1 and "rod_lab_book.csv" in text
    (tmp_path / "in").mkdir()
    shutil.copy(report.zip, tmp_path / "in")
    grade(tmp_path / "in", tmp_path / "marks")
    row = (tmp_path / "marks/grades.csv").read_text(encoding="utf-8").splitlines()[1]
    assert row.startswith("mine,01_pin_fin_write_up,graded,10,12,0,18,")
    assert "worked out in °C" in (tmp_path / "marks/feedback/mine.html").read_text(encoding="utf-8")


def test_a_step_may_return_lmfits_parameters():
    answer = """
def fit_run(x, T, T_air, rod):
    import lmfit
    start = lmfit.create_params(h=20, T_base={"value": T[0], "vary": x[0] > 0})
    return lmfit.minimize(lambda p: profile(x, p["h"], p["T_base"], T_air, rod) - T, start).params
"""
    report = run(1, answers={"pin-fin-fit-run": answer})
    assert report.failed == [] and report.h == pytest.approx(model_run(1).h, rel=1e-4)
