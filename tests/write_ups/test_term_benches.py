"""Labs 9 to 11 on benches whose truth is known, in other units and other layouts."""

import ht
import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI

import labkit as lk
from labkit.teaching import generator
from tests.write_ups.harness import filled_copy, model_run, report_of, run

SIGMA = 5.670374e-8
ENDS = {"hot_in": "Hot in", "hot_out": "Hot out", "cold_in": "Cold in", "cold_out": "Cold out"}
FLOWS = {"hot_flow": "Tube side", "cold_flow": "Shell side"}


def saved(table, folder, name="mine.csv", **options):
    pd.DataFrame(table).to_csv(folder / name, index=False, **options)
    return folder / name


def exchanger_runs(subtype, UA=400.0):
    """In US gallons a minute and °F, from ht and CoolProp."""
    rows = []
    for hot, cold in [(1.0, 2.0), (2.0, 2.0), (3.0, 1.5)]:
        outlets = 45.0, 30.0
        for _ in range(4):
            means = np.add([60, 15], outlets) / 2 + 273.15
            density, heat = (PropsSI(name, "T", means, "P", 1e5, "Water") for name in "DC")
            flows = np.array([hot, cold]) * 6.30902e-5 * density
            found = ht.effectiveness_NTU_method(*flows, *heat, subtype, Thi=60, Tci=15, UA=UA)
            outlets = found["Tho"], found["Tco"]
        rows.append([hot, cold, *(32 + 1.8 * np.array([60, outlets[0], 15, outlets[1]]))])
    headings = [f"{name} (gpm)" for name in FLOWS.values()] + [f"{n} (°F)" for n in ENDS.values()]
    return pd.DataFrame(rows, columns=headings).round(2)


@pytest.mark.parametrize(
    ("arrangement", "subtype"),
    [
        ("counterflow", "counterflow"),
        ("parallel", "parallel"),
        ("shell", "S&T"),
        ("crossflow", "crossflow"),
    ],
)
def test_an_exchanger_in_gallons_and_fahrenheit(tmp_path, arrangement, subtype):
    file = saved(exchanger_runs(subtype), tmp_path, sep=";", decimal=",")
    report = run(9, MY_FILE=file, arrangement=arrangement, area=0.2, **ENDS, **FLOWS)
    assert report.failed == [] and pytest.approx([400] * 3, rel=0.003) == report.UA
    assert "U (W/m²K)" in repr(report.tables["results"])
    assert report.tables["wilson"] is None and "each flow is changed by itself" in report.notes


def test_the_published_trials_reach_the_pdf(tmp_path):
    saved(lk.load("double_pipe_exchanger").groupby("trial").mean(), tmp_path)
    columns = {name: name for name in [*ENDS, *FLOWS]}
    copy = filled_copy(9, MY_FILE="mine.csv", STUDENT_ID="a", arrangement="counterflow", **columns)
    _, text = report_of(copy, tmp_path)
    assert "603 ± 12" in text and "Wilson" in text and "stands in" not in text


def test_swapped_thermometers_are_named_and_the_row_can_be_left_out(tmp_path):
    table = exchanger_runs("counterflow")
    table.iloc[1, [4, 5]] = table.iloc[1, [5, 4]].to_numpy()
    settings = {"MY_FILE": saved(table, tmp_path), "arrangement": "counterflow", **ENDS, **FLOWS}
    with pytest.raises(lk.DataError, match=r"Row 2 .* inlet and outlet swapped"):
        run(9, **settings)
    assert pytest.approx([400] * 2, rel=0.003) == run(9, rows="1, 3", **settings).UA


# 20 W through 20 mm of k = 50 is 1273 K/m, and 1e-4 m²K/W makes a jump of 6.37 K.
BAR = {"x (cm)": [1, 2, 3, 5, 6, 7], "T (°C)": [100, 87.27, 74.54, 42.70, 29.97, 17.24]}
STEADY = {"method": "steady", "diameter": 0.02, "joint": 0.04}


def test_a_steady_bar_with_a_row_for_each_thermocouple(tmp_path):
    report = run(10, MY_FILE=saved(BAR, tmp_path), positions="x", power=20, **STEADY)
    assert report.failed == [] and not report.notes
    assert (report.k[0], report.losses[0]) == pytest.approx((50, 1e-4), rel=0.003)


def test_a_steady_bar_with_a_row_for_each_power_reaches_the_pdf(tmp_path):
    rows = [[10, share * 2, *(17 + share * (np.array(BAR["T (°C)"]) - 17))] for share in (0.5, 1)]
    names = [f"T{n}" for n in range(1, 7)]
    saved(pd.DataFrame(rows, columns=["V (V)", "I (A)", *(f"{n} (°C)" for n in names)]), tmp_path)
    positions = {name: x / 100 for name, x in zip(names, BAR["x (cm)"], strict=True)}
    settings = STEADY | {"positions": positions, "power": ("V", "I")}
    _, text = report_of(filled_copy(10, MY_FILE="mine.csv", STUDENT_ID="a", **settings), tmp_path)
    assert text.count("50.0 ±") == 2 and "stands in" not in text


@pytest.mark.parametrize(
    ("changes", "said"),
    [({"joint": None}, "there may be a joint"), ({"diameter": 20}, "diameter's unit")],
)
def test_a_steady_bar_that_is_described_wrongly_gets_a_note(tmp_path, changes, said):
    settings = STEADY | {"positions": "x", "power": 20} | changes
    assert said in run(10, MY_FILE=saved(BAR, tmp_path), **settings).notes


def test_two_thermocouples_under_a_square_wave_on_a_warm_up(tmp_path):
    t, alpha, loss = np.arange(0, 2400, 1.0), 3.4e-5, 1e-3
    log = {"Time (min)": t / 60}
    for name, x in {"Near": 0.03, "Far": 0.08}.items():
        harmonics = np.arange(1, 30, 2)[:, None]
        omega = 2 * np.pi * harmonics / 240
        gamma = np.sqrt((loss + 1j * omega) / alpha)
        wave = (100 * np.exp(1j * omega * t - gamma * x) / (harmonics * gamma)).imag.sum(axis=0)
        T = 20 + wave + 25 * (1 - 3 * x) * -np.expm1(-t / 900)
        log[f"{name} (°F)"] = np.random.default_rng(len(name)).normal(32 + 1.8 * T, 0.05).round(2)
    settings = {"method": "periodic", "positions": {"Near": 0.03, "Far": 0.08}, "time": "Time"}
    settings |= {"length": 0.6, "density": 8500, "specific_heat": 380}
    report = run(10, MY_FILE=saved(log, tmp_path), **settings)
    assert report.failed == [] and report.k[0] == pytest.approx(alpha * 8500 * 380, rel=0.01)
    assert report.losses[0] == pytest.approx(loss, rel=0.15)


def test_a_cube_with_a_column_for_each_face_in_kelvin(tmp_path):
    T, faces = np.linspace(360, 315, 8), {"Schwarz": 0.95, "Weiß": 0.9, "Blank": 0.06}
    noise = np.random.default_rng(0).normal(0, 0.5, (3, 8))
    table = {"Würfel (K)": T} | {
        f"{face} (µV)": 12 + 3 * emissivity * SIGMA * (T**4 - 294**4) + error
        for (face, emissivity), error in zip(faces.items(), noise, strict=True)
    }
    settings = {"face": None, "temperature": "Würfel", "signal": list(faces), "ambient": 21}
    report = run(11, MY_FILE=saved(table, tmp_path), reference="schwarz", **settings)
    assert report.failed == [] and not report.notes
    assert report.eps == pytest.approx(list(faces.values()), abs=0.002)
    wrong = run(11, MY_FILE=saved(table, tmp_path), reference="blank", **settings)
    assert "Is the reference the blackest face" in wrong.notes


def test_the_published_cube_and_lamps_reach_the_pdf(tmp_path):
    for name in ("leslie_cube", "lamp_distance", "lamp_power"):
        saved(lk.load(name), tmp_path, f"{name}.csv")
    settings = {"face": "face", "temperature": "face_C", "signal": "thermopile_mV", "ambient": 24.5}
    files = {"MY_FILE": "leslie_cube.csv", "MY_DISTANCES": "lamp_distance.csv"}
    files |= {"MY_LAMP": "lamp_power.csv", "STUDENT_ID": "a"}
    copy = filled_copy(11, reference="black", reference_emissivity=1, **files, **settings)
    for cell in copy.cells:
        cell.source = cell.source.replace(
            "distance=..., signal=..., zero=0.0", 'distance="distance", signal="thermopile", zero=2'
        ).replace(
            "volts=..., amperes=..., signal=..., cold=...",
            'volts="voltage", amperes="current", signal="thermopile", cold=0.3',
        )
    _, text = report_of(copy, tmp_path)
    for value in ("1.017 ±", "0.2318 ±", "0.1285 ±", "2.874 ±", "113.", "4.2"):
        assert value in text


@pytest.mark.parametrize(
    ("lab", "purpose", "is_faulty", "said"),
    [
        (9, "exchanger fault", lambda draw: draw > 0.5, "cold stream gains more"),
        (10, "wave fault", lambda draw: draw > 0.5, "may be loose"),
        (11, "cube fault", lambda draw: draw < 0.5, "far from its line"),
    ],
)
@pytest.mark.filterwarnings("ignore::labkit.errors.DataWarning")
def test_a_rigs_fault_is_noted_and_a_sound_rig_is_not(lab, purpose, is_faulty, said):
    module = model_run(lab).lab
    arguments = {name: ... for name in module._rig("a").settings}
    for student in map(str, range(20)):
        notes = " ".join(module.read_bench(student, None, **arguments).notes)
        assert (said in notes) == is_faulty(generator(student, purpose).uniform()), (student, notes)


def test_faces_are_told_apart_whatever_their_case(tmp_path):
    cube = lk.load("leslie_cube")
    cube.loc[::2, "face"] = cube.face.str.upper()
    settings = {"face": "face", "temperature": "face_C", "signal": "thermopile_mV", "ambient": 24.5}
    report = run(11, MY_FILE=saved(cube, tmp_path), reference="Black", **settings)
    assert report.eps / 0.95 == pytest.approx([1, 1.017, 0.232, 0.128], abs=0.001)


def test_an_exchangers_whole_log_is_not_taken_for_hundreds_of_runs(tmp_path):
    file = saved(exchanger_runs("parallel").iloc[[0] * 600], tmp_path)
    with pytest.raises(lk.DataError, match="looks like a log"):
        run(9, MY_FILE=file, arrangement="parallel", **ENDS, **FLOWS)
