"""The own-data sections of labs 5, 6 and 8, on files written as their lessons describe."""

import re
from itertools import product

import nbformat
import numpy as np
import pandas as pd
import pytest

from labkit.labs.sinks.rig import truth
from labkit.tables.bundled import bundled_folder


def code_and_prose(lab):
    cells = nbformat.read(bundled_folder("notebooks") / f"{lab}.ipynb", 4).cells
    code = [cell.source for cell in cells if cell.cell_type == "code"]
    return code, "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def run_section(lab, path, last):
    """The imports, then the cells from the one that names the file to the one holding ``last``."""
    code, _ = code_and_prose(lab)
    start, end = (next(i for i, s in enumerate(code) if key in s) for key in ("MY_FILE =", last))
    source = "\n".join(code[:2] + code[start : end + 1])
    names = {}
    exec(source.replace("MY_FILE = None", f"MY_FILE = {path and str(path)!r}"), names)
    return names


@pytest.fixture
def hill(tmp_path):
    runs = pd.DataFrame(product(range(80, 92, 2), range(170, 182, 2)), columns=["Time", "Temp"])
    noise = np.random.RandomState(0).normal(0, 0.02, len(runs))
    runs["Yield"] = 84 - 0.05 * (runs.Time - 87) ** 2 - 0.04 * (runs.Temp - 176) ** 2 + noise
    runs.to_csv(tmp_path / "runs.csv", sep=";", decimal=",", index=False)
    return tmp_path / "runs.csv"


def test_lab_5_finds_the_top_of_a_hill_and_keeps_none_of_the_rigs_settings(hill):
    names = run_section("05_response_surface", hill, "my_best =")
    assert names["my_best"].settings == pytest.approx({"Time": 87, "Temp": 176}, abs=0.05)
    assert not names["my_surface"].design.log


def test_lab_6_predicts_a_students_held_out_runs(hill):
    names = run_section("06_neural_network", hill, "by_network =")
    assert names["by_surface"] == pytest.approx(names["my_y"], abs=0.1)
    assert names["by_network"] == pytest.approx(names["my_y"], abs=0.5)


def test_lab_8_reads_its_own_example_with_a_tilt_and_a_fan(tmp_path):
    _, prose = code_and_prose("08_flow_simulation")
    headings, run = re.search(r"```text\n(.*)\n(.*)\n```", prose).groups()
    path = tmp_path / "sinks.csv"
    rows = [f"{headings}, tilt (°), air speed (m/s)", f"{run}, 0, 0", f"{run}, 60, 0"]
    path.write_text("\n".join([*rows, f"{run}, 0, 1"]), encoding="utf-8")
    names = run_section("08_flow_simulation", path, "tables.own_runs")
    upright, tilted, blown = names["my_runs"].simulated_K
    assert blown < upright < tilted
    assert {"Tilt (°)", "U (m/s)"} <= set(names["tables"].own_runs(names["my_runs"], "").data)


def test_lab_8_calibrates_the_simulated_heater():
    heater = run_section("08_flow_simulation", None, "MY_FILE =")["my_heater"]
    assert heater.fraction == pytest.approx(truth("demo").heater.fraction, abs=0.01)
