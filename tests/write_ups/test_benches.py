"""The model answers, on benches that the write-ups were not built around."""

import itertools
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import labkit as lk
from labkit.labs.lumped_transient import Block, PinSink, simulate, true_parameters
from labkit.tables.bundled import bundled_folder
from labkit.teaching import generator
from tests.write_ups.harness import (
    BENCHES,
    BOOK,
    CUBE,
    ROD,
    STEEL,
    filled_copy,
    four_rods,
    model_run,
    report_of,
    run,
)

SINK = {"count": 9, "length": 0.06, "width": 0.1, "thickness": 0.002, "base": 0.1, "k": 200}
SINK["u_T"] = 0.1
SENSORS = {"T1": 0, "T2": 0.03, "T3": 0.055}
NO_LOSS = {"fraction": 1, "loss_coefficient": 0}
BLACK_SINK = lk.PlateFinSink(0.04, 0.004, 12, 0.1, 0.062, 0.0015, 200)
TUBE = {"surface": lk.Surface.cylinder(diameter=0.02, length=0.3, orientation="horizontal")}
TUBE |= NO_LOSS | {"wall": ["T1", "T2"], "ambient": "Room", "emissivity": 0.1}
UPRIGHT = {"surface": lk.Surface.cylinder(diameter=0.038, length=0.5, orientation="vertical")}
UPRIGHT |= NO_LOSS | {"wall": [f"T{n}" for n in range(1, 8)], "ambient": "T8", "emissivity": 0}
BY_HAND = {"positions": {"T3": 0.055, "T1": 0}, "ambient": "Room", "time": "by hand"}
BALL = {"shape": "sphere", "sizes": {"diameter": 0.045}, "centre": "Centre", "ambient": "Bath"}
CASES = {
    "rod_without_base": (
        1,
        "h",
        [30],
        ROD | BOOK | {"positions": None, "ambient": 30, "air_speed": 1},
    ),
    "rod_lab_book": (1, "h", [11, 30, 41], ROD | BOOK),
    "sink_log_with_room": (
        2,
        "h",
        [30],
        SINK | {"positions": SENSORS, "ambient": "Tamb", "time": "Time", "air_speed": 2},
    ),
    "sink_read_by_hand": (2, "h", [8, 20, 26, 31], SINK | BY_HAND | {"air_speed": "Air"}),
    "vertical_cylinder": (4, "h", [6.70, 7.59, 8.42], UPRIGHT),
    "tube_power_and_anemometer": (
        4,
        "h",
        [6.3, 7.4, 8.1, 24.0, 33.9, 48.7],
        TUBE | {"power": "Power", "air_speed": "Anemometer"},
    ),
    "small_response": (
        6,
        "best",
        [2.1, 24],
        {"factors": ["U", "P"], "response": "Deflection", "more_is_better": False},
    ),
    "quenched_sphere": (7, "h", [1500], STEEL | BALL),
    "flat_lead_in": (7, "tau", [80], CUBE | {"ambient": 21}),
    "step_from_warm": (7, "tau", [60], CUBE | {"ambient": "fit", "rows": "2-"}),
    "still_air_cooling": (7, "tau", [900], CUBE | {"ambient": 22, "h_exponent": 0.25}),
}


def saved(folder, table):
    pd.DataFrame(table).to_csv(folder / "runs.csv", index=False)
    return folder / "runs.csv"


@pytest.mark.parametrize("file", CASES)
def test_the_result_is_right_and_the_budget_is_its_own(file):
    lab, name, right, settings = CASES[file]
    report = run(lab, MY_FILE=BENCHES / f"{file}.csv", **settings)
    # A quench leaves the line only a dozen readings, and says so in its uncertainty.
    slack = report.u_h[0] if file == "quenched_sphere" else 0
    assert report.failed == [] and "simulated" not in report.bench.origin
    assert getattr(report, name) == pytest.approx(right, rel=0.025, abs=slack)
    assert re.sub(r"Nothing uses the column '(T2|Heater) .*?\?", "", report.notes) == ""
    if lab != 6:
        budget = report.tables["budget"].data
        parts = budget.drop(columns=["Run", "Combined"])
        assert np.linalg.norm(parts, axis=1) == pytest.approx(report.u_h)
        assert list(report.tables["results"].data["h (W/m²K)"]) == lk.plus_minus(
            report.h, budget.Combined
        )


def test_the_four_published_rods_are_four_results(tmp_path):
    report = run(1, MY_FILE=tmp_path / "four_rods.csv", **four_rods(tmp_path))
    assert report.failed == [] and report.h == pytest.approx([10.8, 13.5, 15.6, 10.2], abs=0.06)
    assert report.power == pytest.approx([8.68, 8.52, 9.20, 11.1], abs=0.005)
    assert report.u_h == pytest.approx([r.fit.uncertainty["h"] for r in report.runs], rel=0.05)


def test_a_black_sink_has_the_nusselt_number_that_it_was_made_with():
    given = NO_LOSS | {"surface": BLACK_SINK, "wall": "T1", "ambient": "Room", "emissivity": 0.85}
    report = run(4, MY_FILE=BENCHES / "black_sink.csv", **given)
    assert report.failed == [] and report.Nu == pytest.approx(report.Nu_theory, rel=0.01)


def test_the_flow_design_does_not_depend_on_the_measured_sinks_paint(tmp_path):
    sink, powers, designs = lk.PlateFinSink(0.02, 0.007, 7), np.array([15.0, 20, 25]), []
    for emissivity in (0, 0.85):
        wall = [sink.wall_temperature(P, T_ambient=20, emissivity=emissivity) for P in powers]
        book = {"V (V)": 20, "I (A)": powers / 20, "T1 (°C)": np.round(wall, 1), "Room (°C)": 20}
        given = NO_LOSS | {"surface": sink, "wall": "T1", "ambient": "Room", "u_emissivity": 0}
        report = run(8, MY_FILE=saved(tmp_path, book), emissivity=emissivity, **given)
        assert report.failed == []
        designs.append(report.H_corrected)
    assert designs[0] == pytest.approx(designs[1], rel=0.03)


def test_a_design_that_the_measurements_do_not_cover_is_noted():
    given = {"surface": lk.PlateFinSink(0.025, 0.007, 7), "wall": "wall_C", "ambient": "ambient_C"}
    given |= {"emissivity": 0.15, "fraction": 0.646, "loss_coefficient": 0.02374, "rows": "1, 22"}
    report = run(8, MY_FILE=bundled_folder("data") / "vertical_sinks.csv", **given)
    assert report.failed == [] and "only the sweep's end" in report.notes


@pytest.mark.parametrize("heading", ["Anemometer", "u", "v_air"])
def test_a_speed_that_is_not_named_is_asked_about(heading, tmp_path):
    book = pd.read_csv(BENCHES / "tube_power_and_anemometer.csv")
    report = run(4, MY_FILE=saved(tmp_path, book.rename(columns={"Anemometer": heading})), **TUBE)
    assert f"Nothing uses the column '{heading}'" in report.notes and "air_speed=" in report.notes


def test_convection_from_the_thesiss_sink_with_a_fan_and_tilted(tmp_path):
    runs = [lk.load(f"{name}_sinks") for name in ("vertical", "mixed", "inclined")]
    table = pd.concat(runs).query("fin_height_mm == 25 and fin_spacing_mm == 7").fillna(0)
    file = saved(tmp_path, table[["voltage_V", "current_A", "air_speed_m_s", "tilt_deg", "wall_C"]])
    heater = {"emissivity": 0.15, "fraction": 0.646, "loss_coefficient": 0.02374, "ambient": 20}
    report = run(4, MY_FILE=file, surface=lk.PlateFinSink(0.025, 0.007, 7), wall="wall_C", **heater)
    assert report.failed == [] and {each.against for each in report.sets} == {"Ra", "Re"}
    assert report.h == pytest.approx([each.reduced.h_W_m2K for each in report.runs], rel=1e-3)


def test_metals_are_levels_of_a_factor():
    given = {"factors": ["Metal", "U", "P"], "response": "Rise", "more_is_better": False}
    report = run(6, MY_FILE=BENCHES / "three_metals.csv", **given)
    terms = dict(zip(report.study.surface.design.labels, report.b, strict=True))
    assert report.failed == [] and "Cu" in list(report.tables["results"].data.Value)
    assert [terms["Metal: Cu − Al"], terms["Metal: Steel − Al"]] == pytest.approx([-3, 9], abs=0.3)


def test_a_two_level_design_is_tested_for_curvature():
    given = {"factors": list("ABC"), "response": "y", "more_is_better": True}
    report = run(6, MY_FILE=BENCHES / "two_level_with_centre.csv", **given)
    assert report.failed == [] and report.b[1:4] == pytest.approx([1, 2, 0.5], abs=0.15)
    assert "curvature" in report.notes and "No optimum" in report.tables["results"].data


@pytest.mark.parametrize("categorical", [[], ["A"], ["A", "B", "C"]])
def test_an_l9_gets_a_linear_model(categorical, tmp_path):
    A, B = np.array(list(itertools.product(range(3), repeat=2))).T
    y = 10 + A + 2 * B - 3 * ((A + B) % 3) + np.random.RandomState(0).normal(0, 0.05, 9)
    file = saved(tmp_path, {"A": A, "B": B, "C": (A + B) % 3, "y": y.round(2)})
    given = {"factors": list("ABC"), "response": "y", "more_is_better": True, "terms": "linear"}
    report = run(6, MY_FILE=file, categorical=categorical, **given)
    assert report.failed == [] and report.y_best == pytest.approx(16, abs=0.2)


def test_noise_has_no_optimum(tmp_path):
    A, B = np.array(list(itertools.product(range(5), repeat=2))).T
    file = saved(tmp_path, {"A": A, "B": B, "y": np.random.RandomState(1).normal(5, 1, 25)})
    report = run(6, MY_FILE=file, factors=["A", "B"], response="y", more_is_better=True)
    assert report.failed == [] and np.isnan(report.best) and "no more than noise" in report.notes
    assert list(report.tables["results"].data) == ["No optimum"]


def test_two_responses_get_a_compromise(tmp_path):
    A, B = np.array(list(itertools.product(range(5), repeat=2))).T
    noise = np.random.RandomState(1).normal(0, 0.02, (2, 25))
    table = {"A": A, "B": B, "Cost": (A - 1) ** 2 + (B - 2) ** 2 + noise[0]}
    table["Yield"] = 20 - (A - 3) ** 2 - (B - 2) ** 2 + noise[1]
    given = {"factors": ["A", "B"], "response": ["Cost", "Yield"], "more_is_better": [False, True]}
    report = run(6, MY_FILE=saved(tmp_path, table), **given)
    assert report.failed == [] and report.best == pytest.approx([1, 2], abs=0.02)
    assert list(report.tables["compromise"].data.Value[:2]) == pytest.approx([2, 2], abs=0.02)


def test_the_advice_about_a_unit_works_in_the_notebook(tmp_path):
    log = pd.read_csv(BENCHES / "flat_lead_in.csv").to_numpy()[:, :2] / [60, 1]
    np.savetxt(tmp_path / "log.csv", log, "%.5f", ",", header="Zaman (dk),Block", comments="")
    given = CUBE | {"MY_FILE": tmp_path / "log.csv", "time": "Zaman", "ambient": 21}
    with pytest.raises(lk.DataError, match="'dk'.*READ_AS"):
        run(7, **given)
    report = run(7, **given, READ_AS={"units": {"Zaman": "min"}})
    assert report.failed == [] and report.tau == pytest.approx([80], rel=0.025)


def test_the_pdf_says_that_h_is_not_constant(tmp_path):
    file = str(BENCHES / "still_air_cooling.csv")
    report, text = report_of(filled_copy(7, MY_FILE=file, **CUBE, ambient=22), tmp_path)
    (warning,) = [each for each in report.warnings if "not constant" in each]
    assert "h_exponent=0.25" in warning and warning.endswith(".")
    assert "h is not constant" in text.partition("Notes on the data")[2]


def test_a_long_noisy_log_is_averaged(tmp_path):
    t = np.arange(60_000) / 100
    T = 20 + 10 * np.exp(-t / 100) + np.random.RandomState(0).normal(0, 0.8, t.size)
    file = saved(tmp_path, {"Time (s)": t, "Block (°C)": T.round(2)})
    report = run(7, MY_FILE=file, **CUBE, ambient=20, straight=(0.6, 0.1))
    assert report.failed == [] and report.tau == pytest.approx([100], rel=0.02)


def test_a_heated_block_bare_and_with_its_sink(tmp_path):
    files = {name: tmp_path / f"{name}.csv" for name in ("bare", "sink")}
    for name, file in files.items():
        simulate("ab1", sink=name == "sink").to_csv(file, index=False)
    pins = {"plate_thickness": 0.003, "count": 49, "diameter": 0.002, "length": 0.02}
    metal = {"k": 205, "density": 2710, "specific_heat": 921}
    given = {"shape": "mounted block", "sizes": {"side": 0.0381, "height": 0.019}, "ambient": 23}
    given |= {
        "time": "time",
        "centre": "Temperature",
        "heater": "Relay_Command",
        "pins": {"sink": pins},
    }
    report = run(7, MY_FILE=files, **given, **metal, datasheet={"sink": 1.1})
    true = [true_parameters("ab1", sink=sink) for sink in (False, True)]
    assert report.failed == [] and report.tau == pytest.approx([t["tau"] for t in true], rel=0.015)
    block = Block(0.0381, 0.019, **metal, sink=PinSink(**pins))
    assert block.time_constant(report.h[1]) == pytest.approx(report.tau[1])
    table = report.tables["heater"].data
    gains = [float(text.split()[0]) for text in table["Gain (K per unit)"]]
    assert gains == pytest.approx([t["gain"] for t in true], rel=0.01)
    assert table["Datasheet (K/W)"][1] == 1.1


def test_a_real_spheres_log(real_files):
    body = {"shape": "sphere", "sizes": {"diameter": 0.0381}, "k": 16, "density": 7930}
    given = {"specific_heat": 500, "ambient": 20, "time": None, "centre": 1}
    report = run(7, MY_FILE=real_files / "labview_sphere.txt", **body, **given)
    assert report.failed == [] and report.h == pytest.approx([63], rel=0.15)


def test_a_real_heated_step(real_files):
    body = {"shape": "other", "sizes": {"volume": 1e-6, "area": 1.2e-3}, "k": 200, "density": 4000}
    given = {"specific_heat": 500, "ambient": "fit", "time": "Time", "centre": "T1", "heater": "Q1"}
    report = run(7, MY_FILE=real_files / "tclab_step.csv", **body, **given, model="dead_time")
    assert report.failed == [] and report.tau == pytest.approx([167.8], rel=0.08)
    assert report.runs[0].fit.gain == pytest.approx(0.623, rel=0.02)


@pytest.mark.parametrize("lab", [1, 2, 4, 6, 7])
def test_some_rigs_have_a_fault_that_is_noted_and_the_others_draw_no_note(lab):
    module = model_run(lab).lab
    purpose = {1: "pin fin fault", 2: "heat sink fault", 4: "convection fault"}
    purpose |= {6: "regression mishap", 7: "transient fault"}
    for student in map(str, range(12)):
        is_faulty = generator(student, purpose[lab]).uniform() < 0.5
        with warnings.catch_warnings(action="ignore"):
            bench = module.read_bench(student, None)
        assert bool(list(bench.notes)) == is_faulty, student
