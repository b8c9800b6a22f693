import io
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import labkit as lk
from labkit.analysis import flow_limits
from labkit.analysis.flow import simulate_sink
from labkit.labs.flow_simulation import richardson
from labkit.physics.flow.domain import AIR, FAN, HOT, OPEN, centres, stretched
from labkit.physics.flow.three_d import marching, setups
from labkit.physics.flow.three_d.box import MIRROR, Box, Medium, Scheme

SINK = lk.PlateFinSink(0.025, 0.007, 7)
# For speed, most of these use a coarse grid, and some a sink unlike any that was measured.
pytestmark = pytest.mark.filterwarnings("ignore:The grid's error|.* validated")


@cache
def cube(rayleigh, cells=32):
    return lk.heated_cube(rayleigh=rayleigh, cells=cells)


def coarse(sink=SINK, heat=25, cells=16, **options):
    return simulate_sink(sink, heat, dimensions=3, cells=cells, **options)


tilted = cache(lambda tilt: coarse(tilt=tilt))


@pytest.mark.parametrize(
    ("rayleigh", "published"), [(0, 1), (1e3, 1.070), (1e4, 2.054), (1e5, 4.337), (1e6, 8.640)]
)
def test_the_cube_is_within_one_percent_of_the_benchmark(rayleigh, published):
    assert cube(rayleigh).nusselt == pytest.approx(published, rel=0.01)


def test_the_cube_converges_at_second_order_to_the_benchmark():
    study = richardson(*(cube(1e6, cells).nusselt for cells in (16, 32, 64)))
    assert study.order == pytest.approx(2, abs=0.25)
    assert study.values[-1] == pytest.approx(8.640, rel=3e-3)
    assert study.extrapolated == pytest.approx(8.640, rel=1e-3)


def test_the_cubes_air_rises_on_the_hot_wall_and_looks_the_same_upside_down():
    field = cube(1e5).field
    assert field.velocity[1, 2, 16, 16] > 0 and field.rise[16, -1, 16] > 0.7
    assert field.rise == pytest.approx(1 - field.rise[::-1, ::-1], abs=5e-3)


def test_the_air_above_the_sink_carries_its_watts():
    flow = coarse(cells=32)
    x, y, z = flow.field.edges
    layer, air = np.searchsorted(x, 0.205), lk.air_properties(20 + flow.delta_T / 2)
    carried = np.diff(y) @ (flow.field.velocity[0] * flow.field.rise)[layer] @ np.diff(z)
    assert air.density * air.specific_heat * carried == pytest.approx(25, rel=0.05)


def test_the_sink_behaves_as_the_thesis_describes():
    assert tilted(0).delta_T < tilted(30).delta_T < tilted(60).delta_T
    assert tilted(0).plume_position > tilted(60).plume_position > tilted(80).plume_position
    assert tilted(90).plume_position == pytest.approx(0.5, abs=0.01)
    assert np.all(np.diff(tilted(0).channel_speed[1]) > 0)


def test_a_choked_channel_is_solved_and_obeys_poiseuilles_law():
    sink = lk.PlateFinSink(0.06, 0.002, 5, length=0.1, fin_thickness=0.001)
    flow = coarse(sink, 1.0, 32, one_channel=True)
    field, air = flow.field, lk.air_properties(20 + flow.delta_T / 2)
    x, y, z = field.edges
    i, j = np.searchsorted(x, 0.05), np.searchsorted(y, 0.02)
    widths = np.diff(z) * ~field.metal[i, j]
    speed, rise, pressure = (
        values[:, j] @ widths / 0.002 for values in (field.velocity[0], field.rise, field.pressure)
    )
    push = 9.81 * air.expansion * rise[i] - np.gradient(pressure, (x[1:] + x[:-1]) / 2)[i]
    # Eight cells across a gap pass about 4 % too much.
    assert speed[i] == pytest.approx(push * 0.002**2 / (12 * air.kinematic_viscosity), rel=0.05)


def test_a_fan_between_parallel_plates_meets_the_developing_flow_of_shah_and_london():
    length, gap, speed, nu, alpha = 0.2, 0.007, 0.5, 1.6e-5, 1.6e-5 / 0.7

    def half_channel(cells, _):
        x, z = stretched(0, length, cells, 30, False), stretched(0, gap / 2, cells // 4, 2)
        kind = np.pad(np.full((cells, 1, cells // 4), AIR, np.int8), 1, constant_values=MIRROR)
        kind[0], kind[-1], kind[..., -1] = FAN, OPEN, HOT
        edges, fluid = (x, np.array([0, 0.01]), z), Medium(nu, alpha, 0.0, 1.0)
        scheme = Scheme(tolerance=1e-3, step=0.2)
        return Box(
            edges, kind, lambda _: fluid, (1, 0, 0), length, 1, fan_speed=speed, scheme=scheme
        )

    field = marching.solve(half_channel, 64)
    reynolds = 2 * gap * speed / nu
    # Stephan's fit to the simultaneously developing solution, which it follows within 3 %.
    x_star = length / (2 * gap * reynolds * 0.7)
    nusselt = 7.55 + 0.024 * x_star**-1.14 / (1 + 0.0358 * 0.7**0.17 * x_star**-0.64)
    outlet = field.heat_in / (speed * gap * 0.01)
    assert -np.log(1 - outlet) / (4 * x_star) == pytest.approx(nusselt, rel=0.03)
    # By the outlet, the flow is Poiseuille's.
    gradient = np.gradient(field.pressure[:, 0, 16], centres(field.edges[0]))[-4]
    assert gradient == pytest.approx(-12 * nu * speed / gap**2, rel=0.01)
    assert field.velocity[0, -2].max() == pytest.approx(1.5 * speed, rel=0.01)


@pytest.mark.parametrize("speed", [0, 1])
def test_the_steps_between_grids_shrink_and_the_grid_error_covers_them(speed):
    sink = lk.PlateFinSink(0.02, 0.008, 2, width=0.02)
    flows = [coarse(sink, 6, cells, air_speed=speed) for cells in (16, 32, 64)]
    first, second = np.abs(np.diff([flow.delta_T for flow in flows]))
    assert second < first and second < 0.03 * flows[2].delta_T
    for flow in flows[:2]:
        assert abs(flow.delta_T - flows[2].delta_T) < flow.grid_error < 0.1 * flow.delta_T
    assert flows[2].grid_error < flows[1].grid_error and "Grid error (K)" in str(flows[1])


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"heat": 110}, "rise of .* above the 165 K"),
        ({"sink": replace(SINK, fin_spacing=0.004)}, "gap of 4 mm"),
        ({"air_speed": 1.5}, "air speed of 1.5"),
        ({"air_speed": 1, "sink": replace(SINK, length=0.3)}, "Reynolds number of 1.8e"),
        ({"air_speed": 0.8, "tilt": 30}, "tilt together with a fan"),
        ({"cells": 8}, "grid's error is about"),
    ],
)
def test_a_case_outside_what_was_validated_says_so(dimensions, changes, said):
    with pytest.warns(lk.DataWarning, match=said):
        flow = simulate_sink(
            **{"sink": SINK, "heat": 25, "cells": 12} | changes, dimensions=dimensions
        )
    assert all(warning in str(flow) for warning in flow.warnings)


@pytest.mark.parametrize("options", [{}, {"tilt": 90}, {"air_speed": 1.2}])
def test_a_case_like_the_measured_ones_gives_no_warning(options):
    assert coarse(cells=32, **options).warnings == ()


def test_the_metal_conducts_as_a_slab_where_the_air_takes_its_heat_evenly():
    # All the heat must cross the base, so the mean temperatures of two layers obey Fourier's law.
    sink = lk.PlateFinSink(0.025, 0.007, 7, k=20)
    field = coarse(sink, 25, 32, one_channel=True).field
    x, y, z = field.edges
    area = np.outer(np.diff(x), np.diff(z)) * field.metal[:, 0]
    back, front = (np.sum(field.rise[:, layer] * area) / area.sum() for layer in (0, 1))
    assert area.sum() == pytest.approx(0.2 * 0.0095)
    assert back - front == pytest.approx(25 / 7 / area.sum() * (y[2] - y[0]) / 2 / 20, rel=0.02)


@settings(max_examples=15, deadline=None)
@given(
    st.floats(0.005, 0.04),
    st.floats(0.004, 0.015),
    st.integers(2, 5),
    st.floats(0.05, 0.3),
    st.floats(0, 90),
    st.sampled_from([0, 0.2, 1.0]),
    st.floats(50, 400),
)
def test_any_sink_obeys_both_laws(height, spacing, count, length, tilt, speed, flux):
    sink = lk.PlateFinSink(height, spacing, count, length=length)
    flow = coarse(sink, flux * sink.area, 12, tilt=tilt, air_speed=speed)
    field = flow.field
    volumes = np.einsum("i,j,k", *map(np.diff, field.edges))
    metal = length * (0.075 * 0.005 + count * 0.0025 * height)
    assert volumes[field.metal].sum() == pytest.approx(metal, rel=0.01)
    assert field.heat_out == pytest.approx(flux * sink.area, rel=0.01)
    assert field.residual < 0.003
    assert field.rise.min() > -0.01 * flow.delta_T
    assert field.rise[~field.metal].max() < 1.01 * field.rise[field.metal].max()
    assert not field.velocity[:, field.metal].any()


@pytest.mark.parametrize("dimensions", [2, 3])
@settings(max_examples=2, deadline=None)
@given(st.floats(0.012, 0.03), st.floats(0.005, 0.009), st.floats(5, 20))
def test_less_heat_more_fin_better_metal_and_a_fan_all_cool(dimensions, height, spacing, heat):
    def rise(sink, heat=heat, **options):
        return simulate_sink(sink, heat, dimensions=dimensions, cells=12, **options).delta_T

    sink = lk.PlateFinSink(height, spacing, 6)
    usual = rise(sink)
    assert usual / 2 < rise(sink, heat / 2) < usual  # h falls with the heat
    assert rise(replace(sink, fin_height=1.5 * height)) < usual
    assert rise(sink, air_speed=1.0) < usual < rise(replace(sink, k=0.5))


def test_each_simplification_makes_the_sink_hotter():
    side_view = simulate_sink(SINK, 25, cells=16).delta_T
    assert side_view > coarse(one_channel=True).delta_T > tilted(0).delta_T


@pytest.mark.parametrize("tilt", [0, 90])
def test_a_larger_room_hardly_changes_the_sink(tilt, monkeypatch):
    usual = tilted(tilt).delta_T
    monkeypatch.setattr(setups, "ROOM", 1.2)
    assert coarse(tilt=tilt).delta_T == pytest.approx(usual, rel=0.02)


def test_a_flat_sink_in_a_faint_breeze_is_solved_on_the_default_grid():
    assert simulate_sink(SINK, 25.4, tilt=85, air_speed=0.1, dimensions=3).field.imbalance < 0.005


def test_a_result_shows_its_residual_and_energy_balance():
    assert "residual below 0.003" in str(tilted(0)) and "agree within 0.5 %" in str(cube(1e4))


def test_a_terminal_is_shown_the_progress(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr("sys.stderr", terminal)
    lk.heated_cube(1e4, cells=8)
    assert "Solving on 256 cells: step 10, residual" in terminal.getvalue()


def test_a_solve_can_be_interrupted_and_spoils_no_later_one():
    def interrupt(text):
        if "step 10" in text:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        coarse(progress=interrupt)
    assert coarse().delta_T == pytest.approx(tilted(0).delta_T, rel=1e-4)


def test_a_solve_that_does_not_converge_gives_a_message_and_no_field(monkeypatch):
    monkeypatch.setattr(marching, "MAX_STEPS", 5)
    with pytest.raises(lk.DataError, match="no steady flow.*no result"):
        coarse()


def test_a_grid_too_large_for_memory_is_refused_before_any_step(monkeypatch):
    monkeypatch.setattr(flow_limits, "_free_memory", lambda: 0.5e9)
    with pytest.raises(lk.DataError, match=r"0.5 GB is free. Use at most cells=7\d"):
        coarse(cells=100, progress=pytest.fail)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: lk.heated_cube(1e5, cells=277_324), "counts along one side.*GB of memory"),
        (lambda: lk.heated_cube(1e5, cells=32.0), "whole number"),
        (lambda: lk.heated_cube(-1), "0 or more"),
        (lambda: lk.heated_cube(1e9), "unsteady or turbulent"),
        (lambda: coarse(cells=10**6), "GB of memory"),
        (lambda: coarse(heat=2000), "too hot"),
        (lambda: coarse(air_speed=20), "Slow the air"),
        (lambda: coarse(lk.PlateFinSink(0.025, 0.007, 7, length=2), 200), "Ra on the length"),
        (lambda: simulate_sink(SINK, 25, dimensions=1), "must be 2 or 3"),
        (lambda: simulate_sink(SINK, 25, one_channel=True), "for one_channel, 3"),
    ],
)
def test_a_case_that_cannot_be_solved_is_explained(attempt, message):
    with pytest.raises(lk.DataError, match=message):
        attempt()


def test_the_vtk_file_lists_cells_with_x_fastest(tmp_path):
    field = tilted(30).field
    data = tilted(30).save_vtk(tmp_path / "sink 7.5").read_bytes()
    assert (tmp_path / "sink 7.5.vtk").exists() and b"DIMENSIONS 23 10 43\n" in data
    start = data.partition(b"velocity 3 %d float\n" % field.rise.size)[2]
    velocity = np.frombuffer(start, ">f4", field.velocity.size).reshape(42, 9, 22, 3)
    assert np.array_equal(velocity[20, 3, 11], field.velocity[:, 11, 3, 20])


def test_saving_replaces_only_labkits_own_file(tmp_path):
    path = tilted(0).save_vtk(tmp_path / "sink.vtk")
    assert tilted(30).save_vtk(path) == path
    path.write_text("mine", encoding="utf-8")
    with pytest.raises(lk.DataError, match="another name"):
        tilted(0).save_vtk(path)
    with pytest.raises(lk.DataError, match="cannot be written"):
        tilted(0).save_vtk(tmp_path / "no folder" / "sink")
    assert path.read_text(encoding="utf-8") == "mine"
