import numpy as np
import pytest

import labkit as lk
from labkit.labs.sinks.figures import outline
from labkit.labs.sinks.tables import error_table, flag_table, grid_table, runs_table
from labkit.physics.plate_fin_sink import PlateFinSink

RUNS = lk.reduce_runs(lk.load("vertical_sinks"))


def test_settings_print_as_set_and_results_with_their_uncertainty():
    table = runs_table(RUNS[-4:-3], ["fin_spacing_mm", "h_W_m2K", "richardson"], "", u=True)
    assert " ".join(repr(table).split()) == "S (mm) h (W/m²K) Ri 7 5.14 ± 0.28 ∞"


def test_a_grid_averages_each_cell():
    table = grid_table(RUNS, "nominal_power_W", "fin_height_mm", "", decimals=1)
    assert repr(table).splitlines()[-1].split() == ["25"] + 5 * ["30.0"]


def test_the_outline_encloses_the_sinks_metal():
    x, y = outline(PlateFinSink(0.025, 0.007, 7)).T
    area = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    assert area == pytest.approx(75 * 5 + 7 * 25 * 2.5)


def test_errors_are_percentages_of_the_measured_rise():
    runs = RUNS[:2]
    table = error_table(runs, {"guess": runs.delta_T_K * [1.1, 0.7]})
    assert repr(table).splitlines()[-1].split() == ["guess", "-10.0", "20.0", "-30", "+10"]


def test_flags_are_listed_by_row_counted_from_one():
    table = flag_table(RUNS[:3].assign(flag=["", "too hot", ""]), "")
    assert table.data.to_dict("records") == [{"Runs": 3, "Flagged": 1}]
    assert table.notes == ("Row 2: too hot.",)
