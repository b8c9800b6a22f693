"""Each lesson's own-data section, edited as a student would edit it."""

import re
from itertools import product

import nbformat
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import labkit as lk
from labkit.labs import heat_sink, lumped_transient
from labkit.labs.lumped_transient import Block, PinSink, against_theory_table
from labkit.labs.sinks.rig import truth
from labkit.tables.bundled import bundled_folder

pytestmark = pytest.mark.filterwarnings("ignore::labkit.errors.DataWarning")
# These labs are slow, and their own-data sections need nothing from the cells above.
LAST_CELL = {5: "my_best =", 6: "by_network =", 8: "lab.own_runs_table"}
SINK_SIZES = {"length": 0.2, "width": 0.075, "fin_thickness": 0.0025, "emissivity": 0.15}


def cells_of(lab):
    (path,) = (p for p in bundled_folder("notebooks").glob(f"0{lab}_*") if "write_up" not in p.name)
    return nbformat.read(path, 4).cells


def run_lab(lab, edits=None, **settings):
    """Run it with each setting in place of its ``...`` or None, and other text changed by edits."""
    cells = [cell.source for cell in cells_of(lab)[:-1] if cell.cell_type == "code"]
    if lab in LAST_CELL:
        marks = "MY_FILE =", LAST_CELL[lab]
        start, end = (next(i for i, text in enumerate(cells) if key in text) for key in marks)
        cells = cells[:2] + cells[start : end + 1]
    code = "\n".join(cells)
    for name in settings:
        given = rf'(\b{name} = |"{name}": )(\.\.\.|None)'
        code, count = re.subn(given, rf"\1_given[{name!r}]", code, count=1)
        assert count, name
    for old, new in (edits or {}).items():
        assert code.count(old) == 1
        code = code.replace(old, new)
    names = {"_given": settings, "displayed": []}
    names["display"] = lambda *things: names["displayed"].extend(things)
    exec(code, names)
    return names


@pytest.mark.parametrize(
    ("lab", "asked"),
    [
        (1, "diameter, length, k, ambient, air_speed, orientation"),
        (2, "my_columns, my_x, my_room, my_time, count, length, width, thickness, base, k"),
        (3, "length, width, fin_thickness, emissivity"),
        (4, "length, width, fin_thickness, emissivity, fraction, loss_coefficient"),
        (5, "my_factors, my_response, more_is_better"),
        (6, "my_factors, my_response"),
        (7, "my_block"),
        (8, "length, width, fin_thickness, my_k, my_emissivity, fraction, loss_coefficient"),
    ],
)
def test_once_a_file_is_named_the_apparatus_is_asked_for(benches, lab, asked):
    with pytest.raises(lk.DataError, match=f"three dots in {asked};"):
        run_lab(lab, MY_FILE=benches / "sink_log_with_room.csv")


def test_lab_0_on_a_log_with_no_room_sensor(tmp_path):
    path, t = tmp_path / "plate.csv", np.arange(0, 3000, 5)
    T = 60 - 40 * np.exp(-t / 200) + np.random.RandomState(0).normal(0, 0.05, t.size)
    np.savetxt(path, np.column_stack([t, T]), "%.2f", ",", header="Time (s),Plate", comments="")
    edits = {
        '"room": lk.column(my_table': "#",
        "my_room = (": "my_room = (21.5, 0.5)  #",
        "lab.check_rounded.require": "",
    }
    names = run_lab(0, edits, MY_FILE=path, MY_ROWS="3-")
    assert not names["my_screening"].flags and names["my_t"][0] == 10
    assert names["my_rise"].value == pytest.approx(38.5, abs=0.1)
    assert names["my_rise"].uncertainty == pytest.approx(np.hypot(1.5, 0.5), rel=0.01)


def test_lab_1_on_readings_typed_as_its_example_shows():
    (prose,) = (cell.source for cell in cells_of(1) if 'MY_READINGS = """' in cell.source)
    example = {"MY_READINGS = None": prose.partition("```python")[2].partition("```")[0]}
    rod = {"diameter": 0.0127, "length": 0.285, "k": 167, "orientation": "vertical"}
    names = run_lab(1, example, **rod, ambient=21.5, air_speed=0)
    assert names["source"] == "my measured rod"
    assert names["my_runs"].x == pytest.approx([0, 0.05, 0.15, 0.25])
    assert np.abs(names["my_fit"].residuals).max() < 0.5


@pytest.mark.parametrize("layout", ["rod_without_base", "rod_lab_book"])
def test_lab_1_with_no_reading_at_the_base(benches, layout):
    given = {"diameter": 0.0127, "length": 0.15, "k": 110, "orientation": "horizontal"}
    given |= {"ambient": 30, "air_speed": 1}
    if layout == "rod_lab_book":
        given |= {"ambient": "T6", "air_speed": "Air", "MY_ROWS": "2-3"}
        given["my_positions"] = {f"T{n}": 0.025 * n for n in range(1, 6)}
    names = run_lab(1, MY_FILE=benches / f"{layout}.csv", **given)
    assert (names["my_fit"].h, names["my_efficiency"]) == pytest.approx((30, 0.627), rel=3e-3)


def test_lab_2_on_two_headerless_files_with_clock_times_and_swapped_plugs(tmp_path):
    given = {"my_columns": [3, 2, 1, 4], "my_x": heat_sink.POSITIONS, "my_room": 20, "my_time": 1}
    given |= {"count": 14, "length": 0.0338, "width": 0.0898, "thickness": 0.00136}
    for variable, fan in [("MY_FILE", False), ("MY_FAN_FILE", True)]:
        log, path = heat_sink.simulate("ab1", fan=fan, swapped=True), tmp_path / f"{fan}.csv"
        log[0] = [f"10:{second // 60:02d}:{second % 60:02d}" for second in range(len(log))]
        log.to_csv(path, header=False, index=False, float_format="%.2f")
        given[variable] = path
    steady = run_lab(2, **given, base=0.0908, k=167)["my_steady"]
    for summary, fan in zip(steady, [False, True], strict=True):
        h = summary.joint["h"]
        assert "simulated" not in summary.name
        assert h.value == pytest.approx(heat_sink.true_h("ab1", fan=fan), abs=3 * h.uncertainty)


@pytest.mark.parametrize(
    ("file", "sensors", "room", "time", "h"),
    [
        ("sink_log_with_room", {"T1": 0, "T2": 0.03, "T3": 0.055}, "Tamb", "Time", [30]),
        ("sink_read_by_hand", {"T1": 0, "T3": 0.055}, "Room", "by hand", [8, 20, 26, 31]),
    ],
)
def test_lab_2_on_another_sink(benches, file, sensors, room, time, h):
    sizes = {"count": 9, "length": 0.06, "width": 0.1, "thickness": 0.002, "base": 0.1, "k": 200}
    given = {"my_columns": list(sensors), "my_x": list(sensors.values())}
    names = run_lab(
        2, MY_FILE=benches / f"{file}.csv", my_room=room, my_time=time, **given, **sizes
    )
    assert [run.joint["h"].value for run in names["my_steady"]] == pytest.approx(h, abs=0.4)


def test_the_room_is_not_taken_for_a_sensor_on_the_stock_sink(benches):
    fin = lk.Fin.rectangular(width=0.09, thickness=0.0014, length=0.034, k=167)
    log, sink = (
        lk.read_table(benches / "sink_log_with_room.csv"),
        lk.FinArray(fin, 14, 0.008, 0.006),
    )
    with pytest.raises(lk.DataError, match="Column 4 .* reads the room"):
        heat_sink.sink_run("Mine", log, sink, heat_sink.POSITIONS, T_ambient=20)
    with pytest.warns(lk.DataWarning, match="starts at 24.0 °C, but the room is given as 20"):
        heat_sink.sink_run("Mine", log, sink, [0, 0.03], T_ambient=20, columns=[1, 2])


def test_lab_3_on_measured_sinks_and_a_vertical_cylinder(benches):
    tube = lk.Surface.cylinder(diameter=0.038, length=0.5, orientation="vertical")
    plain = {"surface": tube, "wall": [f"T{n}" for n in range(1, 8)], "ambient": "T8"}
    names = run_lab(
        3,
        {'"emissivity": ...,  # about': '"emissivity": 0,  # about'},
        MY_FILE=bundled_folder("data") / "vertical_sinks.csv",
        MY_ROWS="121-125",
        MY_PLAIN_FILE=benches / "vertical_cylinder.csv",
        **SINK_SIZES | {"fraction": 0.646, "loss_coefficient": 0.02374} | plain,
    )
    assert names["my_best"].resistance_K_W == pytest.approx(1.833, abs=1e-3)
    assert list(names["plain_runs"].h_W_m2K) == pytest.approx([6.70, 7.59, 8.42], abs=0.005)
    assert "6.70 ± " in repr(names["displayed"][-1]) and "Ra" in names["displayed"][-1].data


@pytest.fixture
def hill(tmp_path):
    runs = pd.DataFrame(product(range(80, 92, 2), range(170, 182, 2)), columns=["Time", "Temp"])
    noise = np.random.RandomState(0).normal(0, 0.02, len(runs))
    runs["Yield"] = 84 - 0.05 * (runs.Time - 87) ** 2 - 0.04 * (runs.Temp - 176) ** 2 + noise
    runs.to_csv(tmp_path / "runs.csv", sep=";", decimal=",", index=False)
    return tmp_path / "runs.csv"


HILL = {"my_factors": ["Time", "Temp"], "my_response": "Yield"}


def test_lab_5_finds_the_top_of_a_hill_and_keeps_none_of_the_rigs_settings(hill):
    names = run_lab(5, MY_FILE=hill, **HILL, more_is_better=True)
    assert names["my_best"].settings == pytest.approx({"Time": 87, "Temp": 176}, abs=0.05)
    assert not names["my_surface"].design.log


def test_lab_6_predicts_a_students_held_out_runs(hill):
    names = run_lab(6, MY_FILE=hill, **HILL)
    assert names["by_surface"] == pytest.approx(names["my_y"], abs=0.1)
    assert names["by_network"] == pytest.approx(names["my_y"], abs=0.5)


METAL = {"density": 2710, "specific_heat": 921, "k": 205}


def test_lab_7_on_one_simulink_file(tmp_path):
    log, path = lumped_transient.simulate("ab1", sink=True), tmp_path / "sink.mat"
    time = log.pop("time").to_numpy()[:, None]
    savemat(path, {n: {"time": time, "signals": {"values": log[[n]].to_numpy()}} for n in log})
    finned = Block(0.038, 0.019, **METAL, sink=PinSink(0.0025, 100, 0.0015, 0.02))
    given = {"time": "time", "temperature": "Temperature_Filtered", "heater": "Relay_Command"}
    given |= {"my_filter": 4, "my_room": 23, "my_air_speed": 5}
    names = run_lab(7, MY_SINK_FILE=path, my_finned=finned, **given)
    truth = lumped_transient.true_parameters("ab1", sink=True)["tau"]
    assert [fit.tau for fit in names["my_fits"]] == pytest.approx([truth], rel=0.005)
    mine = names["my_runs"], names["my_bodies"], names["my_fits"]
    assert against_theory_table(*mine, T_ambient=23, air_speed=5).data["R (K/W)"][0] > 1


def test_lab_7_on_a_cooling_curve_with_a_lead_in_and_on_a_quench(benches):
    given = {"time": "Time", "temperature": "Block", "heater": None}
    given |= {"my_filter": 0, "my_room": 21, "my_air_speed": 0, "my_fluid": 80}
    names = run_lab(
        7,
        {"my_centre = ..., ...": "my_centre = 'Time', 'Centre'"},
        MY_FILE=benches / "flat_lead_in.csv",
        my_block=Block(0.02, 0.01, **METAL),
        MY_BODY_FILE=benches / "quenched_sphere.csv",
        my_body=lk.Body.sphere(diameter=0.045, k=16, density=7900, specific_heat=480),
        **given,
    )
    assert names["my_fits"][0].tau == pytest.approx(80, rel=0.005)
    assert names["my_body_fit"].h == pytest.approx(1500, rel=0.02)
    assert not names["my_body_fit"].lumped


def test_lab_8_reads_its_own_example_with_a_tilt_and_a_fan(tmp_path):
    prose = "\n".join(cell.source for cell in cells_of(8))
    headings, run = re.search(r"```text\n(.*)\n(.*)\n```", prose).groups()
    path = tmp_path / "sinks.csv"
    rows = [f"{headings}, tilt (°), air speed (m/s)", f"{run}, 0, 0", f"{run}, 60, 0"]
    path.write_text("\n".join([*rows, f"{run}, 0, 1"]), encoding="utf-8")
    sizes = {
        "length": 0.2,
        "width": 0.075,
        "fin_thickness": 0.0025,
        "fraction": 1,
        "loss_coefficient": 0,
    }
    names = run_lab(8, {"= ..., ...": "= 205, 0.15"}, MY_FILE=path, **sizes)
    upright, tilted, blown = names["my_runs"].simulated_K
    assert blown < upright < tilted
    assert {"Tilt (°)", "U (m/s)"} <= set(names["lab"].own_runs_table(names["my_runs"], "").data)


def test_lab_8_calibrates_the_simulated_heater():
    heater = run_lab(8)["my_heater"]
    assert heater.fraction == pytest.approx(truth("demo").heater.fraction, abs=0.01)
