from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import labkit as lk
from labkit.analysis.flow import fin_gap, simulate_sink
from labkit.labs.flow_simulation import richardson
from labkit.physics.convection import bar_cohen_rohsenow, teertstra
from labkit.physics.flow import newton, setups
from labkit.physics.flow.domain import centres
from labkit.physics.plate_fin_sink import PlateFinSink

# For speed, these use coarse grids, and some cases unlike any that was measured.
pytestmark = pytest.mark.filterwarnings("ignore:.*(grid's error|validated)")

FINS = {"length": 0.2, "T_wall": 78, "T_ambient": 20}
SINK = PlateFinSink(0.025, 0.007, 7)


@cache
def cavity(rayleigh, cells=64):
    return lk.heated_cavity(rayleigh=rayleigh, cells=cells)


@cache
def tilted(tilt):
    return simulate_sink(SINK, 25, tilt=tilt, cells=16)


@pytest.mark.parametrize(
    ("rayleigh", "published"), [(1e3, 1.118), (1e4, 2.243), (1e5, 4.519), (1e6, 8.800)]
)
def test_the_cavity_is_within_one_percent_of_de_vahl_davis(rayleigh, published):
    assert lk.heated_cavity(rayleigh=rayleigh).nusselt == pytest.approx(published, rel=0.01)


@pytest.mark.parametrize(("rayleigh", "published"), [(1e3, 1.118), (1e5, 4.519)])
def test_the_scheme_is_of_second_order(rayleigh, published):
    study = richardson(*(cavity(rayleigh, cells).nusselt for cells in (16, 32, 64)))
    assert study.order == pytest.approx(2, abs=0.25)
    assert study.extrapolated == pytest.approx(published, rel=1e-3)


@pytest.mark.parametrize("spacing_mm", [4.7, 6, 8.5, 15, 27])
def test_the_gap_is_within_15_percent_of_bar_cohen_and_rohsenow(spacing_mm):
    gap = fin_gap(spacing_mm / 1000, **FINS)
    assert 9 < gap.elenbaas < 1.1e4
    assert gap.nusselt == pytest.approx(bar_cohen_rohsenow(gap.elenbaas), rel=0.15)
    assert gap.field.imbalance < 1e-6


def test_a_narrow_gap_is_fully_developed():
    gap = fin_gap(0.0015, **FINS)
    assert gap.nusselt == pytest.approx(gap.elenbaas / 24, rel=0.01)


def test_a_blown_gap_follows_teertstra_and_the_air_carries_its_heat():
    gap = fin_gap(0.007, length=0.2, T_wall=21, T_ambient=20, air_speed=1)
    air = lk.air_properties(20.5)
    reynolds = 0.007**2 / (air.kinematic_viscosity * 0.2)
    assert gap.speed == pytest.approx(1)
    assert gap.nusselt == pytest.approx(teertstra(reynolds, air.prandtl), rel=0.05)
    carried = air.density * air.specific_heat * np.prod(gap.outlet, axis=0).sum()
    assert carried == pytest.approx(gap.h * 2 * 0.2, rel=1e-6)


def test_the_plume_carries_the_watts_that_the_sink_was_given():
    flow = tilted(0)
    field, air = flow.field, lk.air_properties(20 + flow.delta_T / 2)
    above = np.searchsorted(centres(field.domain.x), 0.22)
    per_metre = np.diff(field.stream[above + 1]) @ field.rise[above]
    watts = air.density * air.specific_heat * per_metre * 7 * (0.007 + 0.0025)
    assert watts == pytest.approx(25, rel=0.01)


def test_the_sink_behaves_as_the_thesis_describes():
    assert np.all(np.diff(tilted(0).channel_speed[1]) > 0)
    assert np.all(np.diff([tilted(tilt).delta_T for tilt in (0, 30, 45, 60)]) > 0)
    assert tilted(90).delta_T > tilted(45).delta_T
    plume = [tilted(tilt).plume_position for tilt in (60, 75, 85, 90)]
    assert plume[0] > 0.9 and np.all(np.diff(plume) < 0) and plume[-1] == pytest.approx(0.5)
    assert tilted(90).field.rise == pytest.approx(tilted(90).field.rise[::-1], abs=1e-4)


@pytest.mark.parametrize(("spacing_mm", "count"), [(5.5, 9), (7, 7), (9.5, 6), (13.5, 5), (17, 4)])
def test_every_measured_sink_is_solved_at_every_tilt_and_speed(spacing_mm, count):
    sink = PlateFinSink(0.025, spacing_mm / 1000, count)
    still = [simulate_sink(sink, 26, tilt=tilt, cells=16) for tilt in (0, 30, 45, 60, 90)]
    blown = [simulate_sink(sink, 26, air_speed=speed, cells=16) for speed in (0.8, 1.0, 1.2)]
    assert all(flow.field.imbalance < 0.01 for flow in still + blown)
    assert np.all(np.diff([flow.delta_T for flow in still[:1] + blown]) < 0)


@pytest.mark.parametrize("tilt", [0, 90])
def test_a_larger_room_hardly_changes_the_sink(tilt, monkeypatch):
    usual = tilted(tilt).delta_T
    monkeypatch.setattr(setups, "ROOM", 2 * setups.ROOM)
    assert simulate_sink(SINK, 25, tilt=tilt, cells=16).delta_T == pytest.approx(usual, rel=0.02)


def test_fins_that_conduct_badly_run_hotter():
    steel = PlateFinSink(0.025, 0.007, 7, k=15)
    assert simulate_sink(steel, 25, cells=16).delta_T > tilted(0).delta_T + 1


def test_a_result_shows_its_residual_and_energy_balance():
    gap = fin_gap(0.007, **FINS, cells=8)
    for flow in (cavity(1e3, 16), gap, tilted(0)):
        assert "residual below 1e-08. Heat in and heat out agree within 0.001 %" in repr(flow)


def test_progress_hears_of_each_grid():
    heard = []
    simulate_sink(SINK, 25, cells=16, progress=heard.append)
    assert "8 of 16" in heard[0] and "16 of 16" in heard[-1]


def test_a_solve_that_does_not_converge_gives_a_message_and_no_field(monkeypatch):
    monkeypatch.setattr(newton, "MAX_STEPS", 3)
    with pytest.raises(lk.DataError, match="no steady flow in 3 steps, so there is no result"):
        lk.heated_cavity(rayleigh=1e5, cells=16)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: lk.heated_cavity(rayleigh=1e10), "steady laminar flow only"),
        (lambda: lk.heated_cavity(rayleigh=-1), "of 0 or more"),
        (lambda: lk.heated_cavity(rayleigh=np.nan), "one number"),
        (lambda: lk.heated_cavity(rayleigh="1e4"), "one number"),
        (lambda: lk.heated_cavity(rayleigh=[1e3, 1e4]), "one number"),
        (lambda: lk.heated_cavity(rayleigh=1e4, cells=100_000), "from 8 to 160"),
        (lambda: lk.heated_cavity(rayleigh=1e4, cells=16.5), "whole number"),
        (lambda: fin_gap(7, **FINS), "spacing is 7, .* m"),
        (lambda: fin_gap(0.007, **FINS | {"T_wall": 10}), "T_wall is 10"),
        (lambda: fin_gap(0.02, **FINS | {"length": 2}), "Ra on the length .* laminar"),
        (lambda: fin_gap(0.017, **FINS, air_speed=5), "Re between the fins .* laminar"),
        (lambda: simulate_sink(SINK, 25, air_speed=10), "Re between the fins .* laminar"),
        (
            lambda: simulate_sink(PlateFinSink(0.025, 0.012, length=1.5), 150, cells=8),
            "Ra on the length",
        ),
        (lambda: simulate_sink(SINK, 5000), "too hot"),
        (lambda: simulate_sink(SINK, 0), "heat is 0"),
        (lambda: simulate_sink(SINK, 25, tilt=120), "degrees from vertical"),
        (lambda: simulate_sink(SINK, 25, T_ambient=293), "°C"),
        (lambda: simulate_sink(SINK, 25, cells=2000), "from 8 to 160"),
        (lambda: simulate_sink(PlateFinSink([0.01, 0.02], 0.007), 25), "one PlateFinSink"),
        (lambda: simulate_sink(PlateFinSink(0, 0, 0), 25), "two fins or more"),
    ],
)
def test_a_case_that_cannot_be_solved_is_explained(attempt, message):
    with pytest.raises(lk.DataError, match=message):
        attempt()


def test_doubtful_cases_are_solved_with_a_warning():
    with pytest.warns(lk.DataWarning, match="beyond the benchmark"):
        lk.heated_cavity(rayleigh=1e7, cells=16)
    with pytest.warns(lk.DataWarning, match="wider than they are deep"):
        simulate_sink(PlateFinSink(0.005, 0.017), 5, cells=8)


@settings(max_examples=8, deadline=None)
@given(st.floats(0.002, 0.03), st.floats(0.08, 0.4), st.floats(5, 100))
def test_no_gap_beats_the_first_law_or_the_fully_developed_chimney(spacing, length, rise):
    gap = fin_gap(spacing, length=length, T_wall=20 + rise, T_ambient=20, cells=16)
    air = lk.air_properties(20 + rise / 2)
    most = air.density * air.specific_heat * gap.speed * spacing  # if it all left at T_wall
    assert 0 < 2 * gap.h * length <= most * (1 + 1e-6)
    assert gap.nusselt < 1.02 * gap.elenbaas / 24
    assert gap.field.rise.min() > -1e-6 and gap.field.rise.max() < rise + 1e-6


@settings(max_examples=5, deadline=None)
@given(st.floats(1, 5.5))
def test_a_cavity_beats_conduction_and_the_more_so_the_hotter(exponent):
    cooler, hotter = (cavity(factor * 10**exponent, 16).nusselt for factor in (1, 2))
    assert 1 < cooler < hotter
