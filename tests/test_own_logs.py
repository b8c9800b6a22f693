"""Labs from top to bottom, with the own-data cell edited as a student would edit it."""

import nbformat
import numpy as np
import pytest
from scipy.io import savemat

from labkit.labs.heat_sink import rig as heat_sink
from labkit.labs.lumped_transient import rig as lumped_transient
from labkit.labs.lumped_transient.tables import against_theory
from labkit.tables.bundled import bundled_folder

pytestmark = pytest.mark.filterwarnings("ignore::labkit.errors.DataWarning")


def run_lab(name, edits):
    cells = nbformat.read(bundled_folder("notebooks") / f"{name}.ipynb", 4).cells
    code = "\n".join(cell.source for cell in cells[:-1] if cell.cell_type == "code")
    for old, new in edits.items():
        assert code.count(old) == 1
        code = code.replace(old, new)
    names = {}
    exec(code, names)
    return names


def test_lab_0_on_a_log_with_no_room_sensor(tmp_path):
    path, t = tmp_path / "plate.csv", np.arange(0, 3000, 5)
    T = 60 - 40 * np.exp(-t / 200) + np.random.RandomState(0).normal(0, 0.05, t.size)
    np.savetxt(path, np.column_stack([t, T]), "%.2f", ",", header="Time (s),Plate", comments="")
    edits = {
        "MY_FILE = None": f"MY_FILE = {str(path)!r}",
        '"room": lk.column(my_table': "#",
        "my_room = (": "my_room = (21.5, 0.5)  #",
        "check.rounded.require": "",
    }
    names = run_lab("00_measurements", edits)
    assert not names["my_screening"].flags
    assert names["my_rise"].value == pytest.approx(38.5, abs=0.1)
    assert names["my_rise"].uncertainty == pytest.approx(np.hypot(1.5, 0.5), rel=0.01)


def test_lab_1_on_readings_typed_as_its_example_shows():
    lesson = nbformat.read(bundled_folder("notebooks") / "01_pin_fin.ipynb", 4)
    (prose,) = (cell.source for cell in lesson.cells if 'MY_READINGS = """' in cell.source)
    example = prose.partition("```python")[2].partition("```")[0]
    names = run_lab("01_pin_fin", {"MY_READINGS = None": example})
    assert names["source"] == "my measured rod"
    assert names["my_x"] == pytest.approx([0, 0.05, 0.15, 0.25])
    assert np.abs(names["my_fit"].residuals).max() < 0.5


def test_lab_2_on_two_headerless_files_with_clock_times_and_swapped_plugs(tmp_path):
    edits = {"my_columns = [1, 2, 3, 4]": "my_columns = [3, 2, 1, 4]"}
    for variable, fan in [("MY_FILE", False), ("MY_FAN_FILE", True)]:
        log, path = heat_sink.simulate("ab1", fan=fan, swapped=True), tmp_path / f"{fan}.csv"
        log[0] = [f"10:{second // 60:02d}:{second % 60:02d}" for second in range(len(log))]
        log.to_csv(path, header=False, index=False, float_format="%.2f")
        edits[f"{variable} = None"] = f"{variable} = {str(path)!r}"
    for summary, fan in zip(
        run_lab("02_heat_sink", edits)["my_steady"], [False, True], strict=True
    ):
        h = summary.joint["h"]
        assert "simulated" not in summary.name
        assert h.value == pytest.approx(heat_sink.true_h("ab1", fan=fan), abs=3 * h.uncertainty)


def test_lab_7_on_one_simulink_file(tmp_path):
    log, path = lumped_transient.simulate("ab1", sink=True), tmp_path / "sink.mat"
    time = log.pop("time").to_numpy()[:, None]
    savemat(path, {n: {"time": time, "signals": {"values": log[[n]].to_numpy()}} for n in log})
    names = run_lab("07_lumped_transient", {"MY_SINK_FILE = None": f"MY_SINK_FILE = {str(path)!r}"})
    truth = lumped_transient.true_parameters("ab1", sink=True)["tau"]
    assert [fit.tau for fit in names["my_fits"]] == pytest.approx([truth], rel=0.005)
    mine = names["my_runs"], names["my_bodies"], names["my_fits"]
    assert against_theory(*mine, T_ambient=23, air_speed=5).data["R (K/W)"][0] > 1


def test_lab_7_on_a_plain_cooling_curve(tmp_path):
    path, minutes = tmp_path / "cooling.csv", np.arange(0, 15, 0.25)
    rows = [f"{m},{73.4 + 90 * np.exp(-m / 5):.1f}" for m in minutes]
    path.write_text("\n".join(["Time (min),Block (°F)", *rows, ""]), encoding="utf-8")
    edits = {
        "MY_FILE = None": f"MY_FILE = {str(path)!r}",
        "my_filter = 4": "my_filter = 0",
        '"Temperature_Filtered", quantity': '"block", quantity',
        'heater = lk.column(log, "Relay_Command")': "heater = None",
    }
    (fit,) = run_lab("07_lumped_transient", edits)["my_fits"]
    assert fit.tau == pytest.approx(300, rel=0.002)
