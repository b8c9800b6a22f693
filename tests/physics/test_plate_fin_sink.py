from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import solve_banded

import labkit as lk
from labkit.physics import convection
from labkit.physics.plate_fin_sink import THESIS_HEATER, Calibration, PlateFinSink
from labkit.physics.radiation import radiation_coefficient

SINK = PlateFinSink(0.025, 0.007, 7)
AIR = lk.air_properties(50)
RAYLEIGH = convection.grashof_number(AIR, 60, 0.2) * AIR.prandtl
H_PLATE = convection.churchill_chu_laminar(RAYLEIGH, AIR.prandtl) * AIR.conductivity / 0.2
sinks = st.builds(
    PlateFinSink,
    fin_height=st.floats(0.002, 0.1),
    fin_spacing=st.floats(0.001, 0.03),
    length=st.floats(0.02, 0.4),
    width=st.floats(0.05, 0.3),
    fin_thickness=st.floats(0.0005, 0.005),
    k=st.floats(1, 400),
)
walls, speeds = st.floats(21, 200), st.floats(0.001, 5)
beyond_the_correlations = pytest.mark.filterwarnings("ignore::labkit.errors.DataWarning")


def percent_errors(name, **conditions):
    runs = lk.load(name)
    sinks = PlateFinSink(runs.fin_height_mm / 1000, runs.fin_spacing_mm / 1000, runs.fin_count)
    speed = runs.get("air_speed_m_s", 0)
    wall = sinks.wall_temperature(
        runs.voltage_V * runs.current_A, air_speed=speed, calibration=THESIS_HEATER, **conditions
    )
    return 100 * ((wall - 20) / (runs.wall_C - 20) - 1)


def test_geometry():
    assert SINK.area == pytest.approx(0.2 * 0.075 + 2 * 7 * 0.025 * 0.2025)
    assert PlateFinSink(0.025, [0.0055, 0.007, 0.07, 0.08]).count.tolist() == [10, 8, 2, 1]


def test_a_sink_without_fins_is_a_flat_plate():
    plate = PlateFinSink(0, 0, 0)
    assert plate.convection(80) == pytest.approx(H_PLATE * 0.015 * 60)
    assert plate.radiating_area(0.15) == pytest.approx(0.15 * 0.015)


def test_perfect_fins_add_up_face_by_face():
    h_gap = convection.bar_cohen_rohsenow(RAYLEIGH * 0.035**4) * AIR.conductivity / 0.007
    inside = 6 * (0.007 + 2 * 0.025) * 0.2
    expected = (h_gap * inside + H_PLATE * (SINK.area - inside)) * 60
    assert PlateFinSink(0.025, 0.007, 7, k=1e12).convection(80) == pytest.approx(expected)


def test_a_poor_conductor_has_the_efficiency_of_a_lone_fin():
    fin = lk.Fin.rectangular(width=0.2, thickness=0.0025, length=0.025, k=1.0)
    from_fin = fin.heat_rate(h=H_PLATE, T_base=80, T_ambient=20)
    expected = from_fin + H_PLATE * 0.2 * (0.075 - 0.0025) * 60
    assert PlateFinSink(0.025, 0.01, 1, k=1.0).convection(80) == pytest.approx(expected, rel=0.01)


def test_the_speed_between_the_fins_meets_its_limits():
    assert SINK.channel_speed(1.0, AIR, ducted=True) == pytest.approx(9.5 / 7)
    assert SINK.channel_speed(1e9, AIR) == pytest.approx(1e9, rel=1e-3)
    # Slow flow is Poiseuille's, driven by the stream's dynamic pressure.
    poiseuille = 0.5 * AIR.density * 0.01**2 * 0.007**2 / (12 * AIR.viscosity * 0.2)
    assert SINK.channel_speed(0.01, AIR) == pytest.approx(poiseuille, rel=1e-3)


@settings(max_examples=20)
@given(st.floats(0.005, 0.06), st.floats(0.003, 0.014), st.floats(0.1, 60), st.floats(0, 1))
def test_the_balance_closes_and_more_air_never_warms(height, spacing, power, speed):
    sink = PlateFinSink(height, spacing)
    wall, still = sink.wall_temperature(power, air_speed=[speed, 0], calibration=THESIS_HEATER)
    radiated = sink.radiating_area(0.15) * radiation_coefficient(1, wall, 20) * (wall - 20)
    shed = sink.convection(wall, 20, speed) + radiated
    assert shed == pytest.approx(THESIS_HEATER.output(power, wall - 20), rel=1e-6)
    assert 20 < wall <= still + 1e-6


@beyond_the_correlations
@given(sinks, walls, speeds)
def test_a_duct_obeys_the_first_law_and_meets_it_when_slow(sink, wall, speed):
    air = lk.air_properties((wall + 20) / 2)
    per_speed = air.density * air.specific_heat * sink.width * sink.fin_height * (wall - 20)
    assert 0 < sink.convection(wall, 20, speed, ducted=True) <= per_speed * speed
    assert sink.convection(wall, 20, 1e-7, ducted=True) == pytest.approx(per_speed * 1e-7, rel=0.01)


def marched_nusselt(reynolds, elenbaas, prandtl, points=41):
    """Nu of a fixed flow up between hot plates, from the boundary-layer equations with buoyancy."""
    dy, inner = 1 / (points - 1), np.ones(points - 2)
    u, v, cold = inner / (inner.sum() * dy), 0 * inner, inner

    def advance(diffusivity, sources):
        side, drift = diffusivity / dy**2, v / (2 * dy)
        bands = [np.roll(drift - side, 1), u / dx + 2 * side, np.roll(-drift - side, -1)]
        return solve_banded((1, 1), bands, sources)

    for dx in np.diff(np.linspace(0, 1, 200) ** 2):
        cold = advance(1 / (reynolds * prandtl), u * cold / dx)
        lift = elenbaas / (prandtl * reynolds**2) * (1 - cold)
        free, pushed = advance(1 / reynolds, np.column_stack([u**2 / dx + lift, inner])).T
        gain = free + pushed * (1 / dy - free.sum()) / pushed.sum() - u
        u, v = u + gain, (gain / 2 - gain.cumsum()) * dy / dx
    return reynolds * prandtl / 2 * (1 - u @ cold * dy)


@pytest.mark.parametrize(
    ("gap", "speed"),
    [(0.0078, 0.05), (0.0078, 0.1), (0.0078, 0.2), (0.0078, 1.2), (0.012, 0.4), (0.017, 0.5)],
)
def test_a_ducted_channel_agrees_with_the_boundary_layer_equations(gap, speed):
    sink = PlateFinSink(0.5, gap, width=3.0, fin_thickness=1e-6, k=1e15)  # nearly all channel
    nusselt = sink.convection(80, 20, speed, ducted=True) / (sink.area * 60) * gap
    reynolds = speed * gap**2 / (AIR.kinematic_viscosity * 0.2)
    marched = marched_nusselt(reynolds, RAYLEIGH * (gap / 0.2) ** 4, AIR.prandtl)
    assert nusselt / AIR.conductivity == pytest.approx(marched, rel=0.07)


def test_a_stopped_fan_leaves_a_ducted_sink_in_still_air():
    assert SINK.convection(80, 20, [0, 1], ducted=True)[0] == SINK.convection(80)


@beyond_the_correlations
@given(sinks, walls, speeds, st.booleans())
def test_heat_grows_with_the_wall_the_wind_and_the_metal(sink, wall, speed, ducted):
    def heat(sink=sink, wall=wall, speed=speed):
        return sink.convection(wall, 20, speed, ducted=ducted)

    assert heat(wall=20) == 0
    assert heat() < min(heat(wall=wall + 5), heat(speed=2 * speed))
    better, perfect = (heat(replace(sink, k=k)) for k in (2 * sink.k, 1e15))
    assert heat() < better < perfect  # so the fins' efficiency is below 1


@given(sinks, st.floats(0.01, 1), speeds)
def test_fins_hide_radiation_and_turn_air_away(sink, emissivity, speed):
    assert 0 < sink.radiating_area(emissivity) < sink.radiating_area(emissivity, "open")
    between = sink.channel_speed(speed, AIR)
    assert 0 < between < speed < sink.channel_speed(speed, AIR, ducted=True)
    assert between < replace(sink, length=sink.length / 2).channel_speed(speed, AIR)


def test_no_power_leaves_the_sink_at_room_temperature():
    assert SINK.wall_temperature(0, T_ambient=25) == 25


def test_its_errors_against_the_measurements_are_as_documented():
    still = percent_errors("vertical_sinks")
    assert (still.abs().mean(), still.mean()) == pytest.approx((9.5, -1.8), abs=0.05)
    assert percent_errors("mixed_sinks").abs().mean() == pytest.approx(13.5, abs=0.05)
    with pytest.warns(lk.DataWarning):
        assert (percent_errors("mixed_sinks", ducted=True) < -15).all()


def test_the_best_spacing_of_thin_tall_fins_is_bar_cohen_and_rohsenows():
    sink = PlateFinSink(0.5, 0.005, width=3.0, fin_thickness=1e-5, k=1e12)
    best = sink.with_best_spacing(3e4, emissivity=0)
    rise = best.wall_temperature(3e4, emissivity=0) - 20
    air = lk.air_properties(20 + rise / 2)
    rayleigh = convection.grashof_number(air, rise, 0.2) * air.prandtl
    assert best.fin_spacing == pytest.approx(convection.optimum_spacing(rayleigh, 0.2), rel=0.02)


def test_the_best_spacing_lies_in_the_published_band_and_narrows_in_a_wind():
    assert 0.007 <= SINK.with_best_spacing(31).fin_spacing <= 0.0095
    assert SINK.with_best_spacing(31, air_speed=2).fin_spacing < 0.007
    with pytest.warns(lk.DataWarning, match="end of the range"):
        SINK.with_best_spacing(31, air_speed=3, ducted=True)


def test_only_the_answer_is_checked_for_range():
    with pytest.warns(lk.DataWarning) as caught:
        SINK.wall_temperature(30, air_speed=10)
    assert len(caught) == 2
    assert "turbulent" in str(caught[0].message)


def test_one_melting_sink_does_not_spoil_the_rest():
    with pytest.warns(lk.DataWarning, match="1 of these"):
        assert np.isnan(SINK.wall_temperature([30, 5000])).tolist() == [False, True]


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: PlateFinSink(25, 7), "in metres"),
        (lambda: PlateFinSink(0.025, 0), "fin_spacing is 0"),
        (lambda: PlateFinSink(0.025, 0.007, 9), "do not fit"),
        (lambda: PlateFinSink(0.025, 0.007, 2.5), "whole number"),
        (lambda: SINK.wall_temperature(-1), "0 W or more"),
        (lambda: SINK.wall_temperature(30, T_ambient=293), "T_ambient"),
        (lambda: SINK.wall_temperature(30, air_speed=-1), "opposing"),
        (lambda: SINK.wall_temperature(5000), "600 °C"),
        (lambda: SINK.with_best_spacing([10, 20]), "one sink"),
        (lambda: Calibration(64.6, 0.02), "percentages"),
    ],
)
def test_bad_input_is_named(attempt, message):
    with pytest.raises(lk.DataError, match=message):
        attempt()
