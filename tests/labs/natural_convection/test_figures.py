import itertools

import numpy as np
import pytest

import labkit as lk
from labkit.labs import natural_convection as lab
from labkit.labs.natural_convection import at_highest_power
from labkit.physics.plate_fin_sink import THESIS_HEATER, PlateFinSink

VERTICAL = lk.reduce_runs(lk.load("vertical_sinks"))


@pytest.fixture(scope="module")
def inclined():
    with pytest.warns(lk.DataWarning):
        return lk.reduce_runs(lk.load("inclined_sinks"))


def test_the_designer_shows_its_prediction_and_the_matching_runs_at_every_corner():
    explorer = lab.draw_designer(VERTICAL)
    ax = explorer.figure.axes[0]
    for corner in itertools.product(*(slider.ends for slider in explorer.sliders.values())):
        for control, value in zip(explorer.controls.values(), corner, strict=True):
            control.value = value
        height, spacing, power = corner
        sink = PlateFinSink(height / 1000, spacing / 1000)
        wall = sink.wall_temperature(power, calibration=THESIS_HEATER)
        assert explorer.readout.endswith(f"{wall:.1f} °C in a room at 20 °C.")
        measured = VERTICAL.query("fin_height_mm == @height and nominal_power_W == @power").wall_C
        np.testing.assert_array_equal(ax.lines[2].get_ydata(), measured)
        assert ax.get_ylim()[0] < min(wall, *measured) <= max(wall, *measured) < ax.get_ylim()[1]


def test_the_spacing_figure_puts_the_measured_and_theoretical_optima_in_the_published_band():
    right = lab.draw_best_spacing(VERTICAL).figure.axes[1]
    assert {line.get_xdata()[np.argmin(line.get_ydata())] for line in right.lines} == {7, 9.5}
    band = right.patches[0]
    assert (band.get_x(), band.get_x() + band.get_width()) == pytest.approx((6.7, 7.3), abs=0.05)


def test_the_best_spacing_is_7_or_9_5_mm_at_every_tilt(inclined):
    grid = inclined[inclined.flag == ""].pivot(
        index=["fin_height_mm", "nominal_power_W", "tilt_deg"],
        columns="fin_spacing_mm",
        values="resistance_K_W",
    )
    assert set(grid.dropna().idxmin(axis="columns")) == {7, 9.5}


def test_the_screening_figure_marks_every_flagged_run(inclined):
    marked = [line for ax in lab.draw_screening(inclined).figure.axes for line in ax.lines[1:]]
    assert [len(line.get_xdata()) for line in marked] == [10, 4, 12]


def test_the_tilt_figures_survive_keeping_the_faulty_runs(inclined):
    assert len(lab.draw_tilt_penalty(inclined).figure.axes[0].lines[1].get_xdata()) == 75
    assert len(lab.draw_tilt(inclined, 9.5, 30).figure.axes[0].lines) == 5


def test_a_table_that_cannot_be_drawn_says_why():
    with pytest.raises(lk.DataError, match="fin_spacing_mm"):
        lab.draw_best_spacing(VERTICAL.drop(columns="fin_spacing_mm"))
    with pytest.raises(lk.DataError, match="flags"):
        lab.draw_best_spacing(VERTICAL.assign(h_W_m2K=np.nan))


def test_no_sink_is_ranked_twice_or_without_an_h():
    runs = VERTICAL.copy()
    runs.loc[124, "h_W_m2K"] = np.nan
    ranked = at_highest_power(runs)
    assert sorted(ranked.nominal_power_W) == [40] + 24 * [50]


def test_every_sink_beats_the_bare_plate_which_is_drawn_and_listed_beside_them():
    rise = lk.load("flat_plate_published").set_index("nominal_power_W").delta_T_K
    assert (VERTICAL.groupby("nominal_power_W").delta_T_K.max() < rise).all()
    meters = VERTICAL.groupby("nominal_power_W")[["voltage_V", "current_A"]].median()
    plate = meters.assign(wall_C=20 + rise, ambient_C=20, fin_count=0, fin_height_mm=0)
    plate = lk.reduce_runs(plate.reset_index())
    drawn = lab.draw_heat_rates(VERTICAL, 9.5, 50, plate).figure.axes[0].lines[-1]
    assert list(drawn.get_xdata()) == list(rise)
    rises = lab.against_plate_table(VERTICAL, plate).data["ΔT (K)"]
    assert [float(each.split()[0]) for each in rises] == [52, 178, 165, 57]


def test_the_screening_table_stars_every_flagged_run(inclined):
    stars = lab.flagged_series_table(inclined).data.filter(like="°").map(lambda wall: "*" in wall)
    assert stars.to_numpy().sum() == 10 + 4 + 12


def test_two_patterns_of_steps_cover_69_of_the_75_series(inclined):
    counts = lab.tilt_steps_table(inclined).data.Series
    assert (counts[:2].sum(), counts.sum()) == (69, 75)
