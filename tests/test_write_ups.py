"""The write-ups: their model answers on every kind of bench, their checks, and their reports."""

import re
import shutil
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import pypdf
import pytest
from labkit.teaching.steps import Step
from nbclient import NotebookClient
from nbgrader.nbgraderformat import MetadataValidator

import labkit as lk
from labkit.course.grading import grade
from labkit.course.grading.grader import Grader
from labkit.course.report import make_report
from labkit.course.student_copy import read_notebook, student_copy
from labkit.labs.lumped_transient import simulate, true_parameters
from labkit.tables.bundled import bundled_folder

MASTERS = {int(path.name[:2]): path for path in bundled_folder("notebooks").glob("0*_write_up.*")}
BENCHES = Path(__file__).with_name("benches")
each_write_up = pytest.mark.parametrize("lab", sorted(MASTERS))


def role(cell, kind):
    return cell.metadata.get("nbgrader", {}).get(kind, False)


def run(lab, student="demo", answers=None, **settings):
    """Run the master with other settings and answers. Gives its names, and the tests that fail."""
    names, failed, used = {"_given": settings}, [], []
    for cell in read_notebook(MASTERS[lab]).cells[:-1]:
        if cell.cell_type == "code":
            code = (answers or {}).get(role(cell, "grade_id"), cell.source)
            code = code.replace('"demo"', repr(student))
            for name in settings if "MY_FILE" in code else ():
                given = rf"(?m)^( *{name} ?= ?).*?(,?)( +#.*)?$"
                code, count = re.subn(given, rf"\1_given[{name!r}]\2", code)
                used += [name] * count
            try:
                exec(code, names)
            except AssertionError:
                failed.append(role(cell, "grade_id"))
    plt.close("all")
    assert sorted(used) == sorted(settings)
    return names, failed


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
        assert output.get("name") != "stderr"


@each_write_up
def test_the_model_report_is_a_short_paper_in_the_students_words(lab, tmp_path):
    report = make_report(Path(shutil.copy(MASTERS[lab], tmp_path)))
    assert not report.unfinished and all("STUDENT_" in each for each in report.warnings)
    pages = pypdf.PdfReader(report.pdf).pages
    text = " ".join(page.extract_text() for page in pages)
    assert 4 <= len(pages) <= 8 and "simulated" in text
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
    assert written >= 0.8 * printed, written / printed


@each_write_up
def test_an_untouched_copy_runs_to_the_end(lab, tmp_path):
    copy = student_copy(read_notebook(MASTERS[lab]))
    assert not any(cell.get("attachments") for cell in copy.cells)
    NotebookClient(copy, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    for cell in copy.cells:
        if cell.cell_type == "code" and role(cell, "grade"):
            assert [output.metadata.labkit.status for output in cell.outputs] == ["untried"]


@each_write_up
def test_a_blank_or_wrong_step_costs_only_its_own_marks(lab):
    cells = student_copy(read_notebook(MASTERS[lab])).cells
    tests = {role(cell, "grade_id") for cell in cells if role(cell, "grade")}
    for number, cell in enumerate(cells):
        if f"{(step := role(cell, 'grade_id'))}-check" in tests:
            answer = cell.source.replace("...", "1.5") if number % 2 else cell.source
            assert run(lab, answers={step: answer})[1] == [f"{step}-check"]


@pytest.mark.parametrize("student", ["ab1234", "zoë-42", 7, "x"])
@pytest.mark.parametrize("lab", [1, 2, 4, 6, 7])
def test_the_model_answer_is_right_on_other_rigs(lab, student):
    assert run(lab, student)[1] == []


@each_write_up
def test_each_slip_is_named_and_a_typed_answer_fails(lab):
    names, _ = run(lab)
    for step in (each for each in vars(names["lab"]).values() if isinstance(each, Step)):
        with warnings.catch_warnings(action="ignore"):
            task = step.__wrapped__.__wrapped__(names["bench"])
            typed = task.truth(*task.cases[0])
        for hint, slip in task.slips.items():
            assert step.judge(slip, names["bench"]).message == hint
        if len(task.cases) > 1:
            assert step.judge(lambda *_, typed=typed: typed, names["bench"]).status == "wrong"


@each_write_up
def test_once_a_file_is_named_the_apparatus_is_asked_for(lab):
    with pytest.raises(lk.DataError, match="Replace the three dots"):
        run(lab, MY_FILE=BENCHES / "rod_lab_book.csv")


ROD = {"shape": "round", "diameter": 0.0127, "length": 0.15, "k": 110, "emissivity": 0.3}
BOOK = {"positions": {f"T{n}": 0.025 * n for n in range(1, 6)}, "ambient": "T6", "air_speed": "Air"}
SINK = {"count": 9, "length": 0.06, "width": 0.1, "thickness": 0.002, "base": 0.1, "k": 200}
SINK["u_T"] = 0.1
SENSORS = {"T1": 0, "T2": 0.03, "T3": 0.055}
STEEL = {"k": 16, "density": 7900, "specific_heat": 480, "time": "Time"}
CUBE = {"shape": "block", "sizes": dict.fromkeys(["length", "width", "height"], 0.02)}
CUBE |= STEEL | {"centre": "Block"}
TUBE = lk.Surface.cylinder(diameter=0.038, length=0.5, orientation="vertical")
NO_LOSS = {"emissivity": 0, "fraction": 1, "leak": 0}
CASES = {
    "rod_without_base": (
        1,
        "h",
        [30],
        ROD | {"positions": None, "ambient": 30, "air_speed": 1, "orientation": "vertical"},
    ),
    "rod_lab_book": (1, "h", [11, 30, 41], ROD | BOOK | {"orientation": "horizontal"}),
    "sink_log_with_room": (
        2,
        "h",
        [30],
        SINK | {"positions": SENSORS, "ambient": "Tamb", "time": "Time", "air_speed": 2},
    ),
    "sink_read_by_hand": (
        2,
        "h",
        [8, 20, 26, 31],
        SINK
        | {
            "positions": {"T3": 0.055, "T1": 0},
            "ambient": "Room",
            "time": "by hand",
            "air_speed": "Air",
        },
    ),
    "vertical_cylinder": (
        4,
        "h",
        [6.70, 7.59, 8.42],
        NO_LOSS | {"surface": TUBE, "wall": [f"T{n}" for n in range(1, 8)], "ambient": "T8"},
    ),
    "quenched_sphere": (
        7,
        "h",
        1500,
        STEEL
        | {"shape": "sphere", "sizes": {"diameter": 0.045}, "centre": "Centre", "ambient": "Bath"},
    ),
    "flat_lead_in": (7, "tau", 80, CUBE | {"ambient": 21}),
    "step_from_warm": (
        7,
        "T_final",
        45,
        CUBE | {"ambient": "fit", "rows": "2-", "straight": (0.9, 0.2)},
    ),
}


@pytest.mark.parametrize("file", CASES)
def test_the_model_answer_gives_the_right_result_on_a_real_kind_of_bench(file):
    lab, result, right, settings = CASES[file]
    names, failed = run(lab, MY_FILE=BENCHES / f"{file}.csv", **settings)
    # A quench leaves the line only a dozen readings, and says so in its uncertainty.
    doubt = names["u_h"] if file == "quenched_sphere" else 0
    assert failed == [] and names[result] == pytest.approx(right, rel=0.025, abs=doubt)
    assert "simulated" not in names["bench"].origin


def test_a_unit_that_is_not_understood_can_be_given(tmp_path):
    log = pd.read_csv(BENCHES / "flat_lead_in.csv").to_numpy()[:, :2] / [60, 1]
    np.savetxt(tmp_path / "log.csv", log, "%.5f", ",", header="Zaman (dk),Block", comments="")
    given = CUBE | {"MY_FILE": tmp_path / "log.csv", "time": "Zaman", "ambient": 21}
    with pytest.raises(lk.DataError, match="'dk'.*units="):
        run(7, **given)
    names, failed = run(7, **given, READ_AS={"units": {"Zaman": "min"}})
    assert failed == [] and names["tau"] == pytest.approx(80, rel=0.025)


def test_a_body_in_still_air_is_said_to_have_no_one_h():
    with pytest.warns(lk.DataWarning, match="not constant"):
        names, failed = run(7, MY_FILE=BENCHES / "still_air_cooling.csv", **CUBE, ambient=22)
    # τ starts at 900 s and grows as the excess to the power −¼.
    assert failed == [] and 900 * 0.6**-0.25 < names["tau"] < 900 * 0.1**-0.25


def test_the_cooling_part_of_a_heated_blocks_log(tmp_path):
    simulate("ab1", sink=False).to_csv(tmp_path / "log.csv", index=False)
    given = CUBE | {"time": "time", "centre": "Temperature_Filtered", "ambient": 23}
    names, failed = run(7, MY_FILE=tmp_path / "log.csv", **given, rows="2600-")
    assert failed == []
    assert names["tau"] == pytest.approx(true_parameters("ab1", sink=False)["tau"], rel=0.01)


def test_convection_from_the_thesiss_sink_with_and_without_a_fan(tmp_path):
    runs = [lk.load(f"{name}_sinks").query("fin_spacing_mm == 7") for name in ("vertical", "mixed")]
    table = pd.concat(runs).query("fin_height_mm == 25").fillna(0)
    table[["voltage_V", "current_A", "air_speed_m_s", "wall_C"]].to_csv(
        tmp_path / "s.csv", index=False
    )
    heater = {"emissivity": 0.15, "fraction": 0.646, "leak": 0.02374, "ambient": 20}
    sink = lk.PlateFinSink(0.025, 0.007, 7)
    names, failed = run(4, MY_FILE=tmp_path / "s.csv", surface=sink, wall="wall_C", **heater)
    assert failed == [] and set(names["laws"]) == {"Ra", "Re"}
    assert names["h"][-1] == pytest.approx(9.19, abs=0.01)


def test_regression_finds_the_top_of_a_hill_of_three_factors(tmp_path):
    random = np.random.RandomState(0)
    x = random.uniform(0, 10, (60, 3))
    y = 80 - np.sum((x - [3, 5, 7]) ** 2, axis=1) / 4 + random.normal(0, 0.05, 60)
    heading = "Time (min),Heat (W),Dose (g),Yield (%)"
    np.savetxt(tmp_path / "runs.csv", np.c_[x, y], "%.3f", ",", header=heading, comments="")
    given = {"factors": ["Time", "Heat", "Dose"], "response": "Yield", "more_is_better": True}
    names, failed = run(6, MY_FILE=tmp_path / "runs.csv", **given)
    assert failed == [] and names["best"] == pytest.approx([3, 5, 7], abs=0.05)


def test_the_flow_write_up_takes_the_students_own_sinks():
    rig = {"length": 0.2, "width": 0.075, "fin_thickness": 0.0025, "k": 205, "emissivity": 0.15}
    file = bundled_folder("data") / "vertical_sinks.csv"
    names, failed = run(8, MY_FILE=file, rows="121-123", **rig, fraction=0.646, leak=0.02374)
    assert failed == [] and list(names["measured"]) == pytest.approx([58.2, 57.6, 57])


def test_a_write_up_is_handed_in_and_graded_against_its_own_data(tmp_path, monkeypatch):
    monkeypatch.setattr(Grader, "_try_master", lambda *_: None)
    master = read_notebook(MASTERS[1])
    copy = student_copy(master)
    settings = ROD | BOOK | {"orientation": "horizontal"}
    for cell, model in zip(copy.cells, master.cells, strict=True):
        if cell.cell_type == "code" and role(cell, "solution"):
            cell.source = re.sub(r" *### .*\n?", "", model.source).replace("+ 273.15", "")
        for name, value in settings.items():
            cell.source = cell.source.replace(f" {name}=...", f" {name}={value!r}")
        cell.source = cell.source.replace("MY_FILE = None", "MY_FILE = 'rod_lab_book.csv'")
        cell.source = cell.source.replace('"demo"', '"ab1"')
    shutil.copy(BENCHES / "rod_lab_book.csv", tmp_path)
    nbformat.write(copy, tmp_path / "mine.ipynb")
    report = make_report(tmp_path / "mine.ipynb")
    text = " ".join(" ".join(p.extract_text() for p in pypdf.PdfReader(report.pdf).pages).split())
    assert text.count("stands in") == 1 and "rod_lab_book.csv" in text
    (tmp_path / "in").mkdir()
    shutil.copy(report.zip, tmp_path / "in")
    grade(tmp_path / "in", tmp_path / "marks")
    row = (tmp_path / "marks/grades.csv").read_text(encoding="utf-8").splitlines()[1]
    assert row.startswith("mine,01_pin_fin_write_up,graded,10,12,0,18,")
    assert "worked out in °C" in (tmp_path / "marks/feedback/mine.html").read_text(encoding="utf-8")
