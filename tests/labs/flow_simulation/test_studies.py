import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import labkit as lk
from labkit.analysis.flow import fin_gap, simulate_sink
from labkit.labs import flow_simulation as lab
from labkit.physics.convection import optimum_spacing
from labkit.physics.plate_fin_sink import PlateFinSink

# For speed, these use coarse grids, and some cases unlike any that was measured.
pytestmark = pytest.mark.filterwarnings("ignore:.*(grid's error|validated)")


@given(st.floats(1, 100), st.sampled_from([-0.5, 0.02, 3]), st.floats(0.5, 4))
def test_richardson_recovers_a_power_law(exact, size, order):
    study = lab.richardson(*(exact + size * step**order for step in (1, 0.5, 0.25)))
    assert (study.order, study.extrapolated) == pytest.approx((order, exact))


@pytest.mark.parametrize("values", [(1, 2, 1.5), (1, 1.1, 2), (1, 2, 2), (1, 2, 3), (1, np.nan, 2)])
def test_richardson_refuses_results_that_do_not_settle(values):
    with pytest.raises(lk.DataError, match="no order"):
        lab.richardson(*values)


def test_the_best_spacing_of_thin_fins_is_near_bar_cohen_and_rohsenows():
    spacings = [0.006, 0.007, 0.008, 0.009]
    gaps = [fin_gap(S, length=0.2, T_wall=78, T_ambient=20, cells=16) for S in spacings]
    curves = lab.base_conductances(gaps, fin_height=0.025, fin_thickness=0)
    published = optimum_spacing(gaps[0].elenbaas * (0.2 / 0.006) ** 4, 0.2)
    simulated, correlated = (lab.peak(spacings, curve)[0] for curve in curves.values())
    assert correlated == pytest.approx(published, rel=0.01)
    assert simulated == pytest.approx(published, rel=0.1)


def test_each_run_is_simulated_at_its_own_conditions_and_a_bad_one_costs_no_other():
    runs = lk.reduce_runs(lk.load("mixed_sinks").iloc[[0, 1]])
    runs = runs.assign(tilt_deg=[170, 30], ambient_C=35.0)
    with pytest.warns(lk.DataWarning, match="Run 1 was not simulated. tilt is 170"):
        result = lab.simulate_runs(runs, length=0.15)
    sink, run = PlateFinSink(0.025, 0.007, 7, length=0.15), runs.iloc[1]
    alone = simulate_sink(sink, run.convection_W, tilt=30, air_speed=0.8, T_ambient=35).delta_T
    assert result.simulated_K.tolist() == pytest.approx([np.nan, alone], nan_ok=True)
    assert result.difference_percent.iloc[1] == pytest.approx(100 * (alone - 42) / 42)
    assert "simulated_K" not in runs


def test_runs_that_were_not_reduced_are_refused():
    with pytest.raises(lk.DataError, match="no convection_W, delta_T_K.*reduce_runs"):
        lab.simulate_runs(lk.load("mixed_sinks"))


def test_the_height_needed_is_the_first_crossing_and_is_never_extrapolated():
    heights = [10, 20, 30, 40]
    assert lab.height_needed(heights, [80, 40, 45, 70], 50) == pytest.approx(16)
    assert lab.height_needed(heights, [80, 40, -5, -30], 50) == pytest.approx(16)
    assert np.isnan(lab.height_needed(heights, [80, 70, 60, 55], 50))
    assert np.isnan(lab.height_needed(heights, [45, 40, 35, 30], 50))


@pytest.mark.parametrize(("name", "row"), [("vertical", 7), ("inclined", -1), ("mixed", 3)])
def test_the_stored_runs_are_what_the_solver_gives(name, row):
    stored = lab.stored_runs(name)
    given = pd.read_csv(lab.STORED).query("runs == @name").convection_W
    assert stored.convection_W.to_numpy() == pytest.approx(given.to_numpy(), abs=1e-3)
    run = stored.iloc[[row]]
    again = lab.simulate_runs(run, dimensions=3)
    assert again.simulated_K.item() == pytest.approx(run.simulated_K.item(), rel=2e-3)


def test_the_stored_heat_gives_the_measured_rise():
    run = lab.stored_runs("vertical").iloc[[121]]
    again = lab.simulate_runs(run.assign(convection_W=run.simulated_W), dimensions=3)
    assert abs(again.difference_percent.item()) < 0.3


def test_the_3d_solver_misses_the_measurements_by_what_the_manual_says():
    vertical, tilted, blown = map(lab.stored_runs, ("vertical", "inclined", "mixed"))
    tilted = tilted.query("fin_height_mm == 25 and nominal_power_W == 50 and tilt_deg > 0")
    assert abs(vertical.difference_percent.mean()) < 5
    for runs, count, documented in (vertical, 125, 9.4), (tilted, 12, 9.8), (blown, 15, 15.7):
        assert runs.difference_percent.count() == count
        assert runs.difference_percent.abs().mean() == pytest.approx(documented, abs=0.1)
