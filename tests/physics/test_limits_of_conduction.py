"""What no fin, sink or cooling body may do, whatever its size."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad, trapezoid

import labkit as lk
from labkit.physics.lumped import (
    Steps,
    heated_response,
    heated_with_power_law,
    unheated_response,
    with_power_law,
)


def decades(low, high):
    return st.floats(np.log10(low), np.log10(high)).map(lambda power: 10**power)


H, K, LAGS = decades(1e-3, 1e5), decades(0.1, 2000), decades(0.1, 1000)
PLATE = {"width": decades(2e-3, 0.2), "thickness": decades(1e-4, 0.02), "k": K}
PLATE["length"] = decades(1e-3, 2)
FINS = st.builds(lk.Fin.rectangular, **PLATE)
FREE_TIPS = st.sampled_from(["convective", "adiabatic", "corrected"])
UNIT = {"T_base": 1, "T_ambient": 0}
SOLID = {"k": K, "density": decades(500, 2e4), "specific_heat": decades(100, 4000)}
SIZE = decades(2e-3, 0.5)
BODIES = st.one_of(
    st.builds(lk.Body.sphere, diameter=SIZE, **SOLID),
    st.builds(lk.Body.cylinder, diameter=SIZE, length=SIZE, **SOLID),
    st.builds(lk.Body.block, length=SIZE, width=SIZE, height=SIZE, **SOLID),
)
SWITCH_ON = Steps(np.array([0.0]), np.array([1.0]))


@given(FINS, H, FREE_TIPS)
def test_more_h_sheds_more_heat_less_efficiently(fin, h, tip):
    efficiency = fin.efficiency(h=[0, h, 2 * h], tip=tip)
    assert efficiency[0] == pytest.approx(1)
    assert 0 < efficiency[2] < efficiency[1] < 1
    q = fin.heat_rate(h=[h, 2 * h], tip=tip, **UNIT)
    assert 0 < q[0] < q[1] < 2 * q[0]


@given(FINS, H, FREE_TIPS)
def test_a_fin_cools_steadily_from_its_base_towards_the_air(fin, h, tip):
    T = fin.temperature(np.linspace(0, fin.length, 30), h=h, tip=tip, **UNIT)
    assert T[0] == pytest.approx(1) and T[-1] >= 0
    assert np.all(np.diff(T) <= 1e-14)


@given(FINS, decades(0.01, 10), st.floats(-2, 2))
def test_a_held_rod_sheds_what_enters_at_its_two_ends(fin, mL, T_tip):
    h = (mL / fin.length) ** 2 * fin.k * fin.area / fin.perimeter
    state = {"h": h, "T_ambient": 0, "tip": "fixed"}
    entering = [fin.heat_rate(T_base=a, T_tip=b, **state) for a, b in [(1, T_tip), (T_tip, 1)]]
    x = np.linspace(0, fin.length, 2001)
    mean = trapezoid(fin.temperature(x, T_base=1, T_tip=T_tip, **state), x) / fin.length
    assert sum(entering) / (h * fin.perimeter * fin.length) == pytest.approx(mean, abs=1e-5)


@pytest.mark.parametrize(
    "end", [{"tip": "infinite"}, *({"tip": "fixed", "T_tip": T, **UNIT} for T in (0, 3))]
)
def test_an_efficiency_that_counts_heat_through_the_tip_is_disowned(end):
    with pytest.warns(lk.DataWarning, match="outside 0 to 1"):
        lk.Fin.round(diameter=0.0127, length=0.172, k=388).efficiency(h=15, **end)


@given(st.fixed_dictionaries(PLATE), st.integers(1, 30), st.floats(1.01, 3), H)
def test_a_sink_is_its_fins_and_its_base_and_never_beats_the_ideal(plate, count, pitch, h):
    sink = lk.FinArray.of_plates(count=count, base=count * pitch * plate["thickness"], **plate)
    rated = sink.performance(h=[0, h, 2 * h], theta_base=7)
    fins, overall, q = (
        rated[key] for key in ("fin_efficiency", "overall_efficiency", "total_heat_rate")
    )
    assert (fins[0], overall[0], q[0]) == pytest.approx((1, 1, 0))
    assert 0 < fins[1] < overall[1] < 1 and overall[2] < overall[1] and q[2] > q[1]
    parts = count * sink.fin.heat_rate(h=h, T_base=7, T_ambient=0) + 7 * h * sink.base_area
    assert q[1] == pytest.approx(parts)


def test_an_area_without_the_edges_is_queried_when_it_beats_the_ideal():
    sizes = {"width": 0.089789, "thickness": 0.0013607, "length": 0.033796, "k": 167}
    whole = lk.FinArray.of_plates(count=14, base=0.09083, **sizes)
    no_edges = lk.FinArray(whole.fin, 14, whole.footprint, 0.0061912)
    with pytest.warns(lk.DataWarning, match="exceeds 1"):
        flattered = no_edges.performance(h=4, theta_base=1)
    honest = whole.performance(h=4, theta_base=1)
    assert honest["fin_efficiency"] == pytest.approx(0.9861, abs=1e-4)
    assert flattered["total_heat_rate"] == pytest.approx(honest["total_heat_rate"])


@given(BODIES, decades(1e-4, 1e3))
def test_a_body_is_never_quicker_than_a_lump_and_more_h_hurries_it(body, biot):
    h = biot * body.k / body.conduction_length
    lump = body.capacity / (h * body.area)
    assert lump <= body.time_constant(h) * (1 + 1e-6)
    assert body.time_constant(2 * h) < body.time_constant(h)
    t = body.time_constant(h) * np.linspace(0, 5, 20)
    slow, quick = (body.temperature(t, h=each, T_start=1, T_ambient=0) for each in (h, 2 * h))
    assert np.all(slow >= np.exp(-t / lump) - 1e-8) and np.all(quick <= slow + 1e-8)


@given(decades(0.01, 100))
def test_a_sphere_gives_up_all_its_heat(biot):
    # Integrating the heat equation over all time gives the centre ∫θ dt = (R²/α)(1/3Bi + 1/6).
    ball = lk.Body.sphere(diameter=0.04, k=16, density=7900, specific_heat=480)
    h = biot * 16 / 0.02
    t = ball.time_constant(h) * np.linspace(0, 20, 4001)
    area = trapezoid(ball.temperature(t, h=h, T_start=1, T_ambient=0), t)
    assert area == pytest.approx(0.02**2 / ball.diffusivity * (1 / (3 * biot) + 1 / 6), rel=1e-4)


@given(BODIES, decades(1e-3, 10), st.floats(0.05, 0.5))
def test_an_h_that_fades_with_the_excess_only_slows_the_cooling(body, biot, exponent):
    state = {"h": biot * body.k / body.conduction_length, "T_start": 1, "T_ambient": 0}
    t = body.time_constant(state["h"]) * np.linspace(0, 8, 30)
    fading = body.temperature(t, h_exponent=exponent, **state)
    assert np.all(np.diff(fading) <= 1e-8) and np.all(fading >= body.temperature(t, **state) - 1e-8)


@given(LAGS, LAGS, LAGS, st.sampled_from(["lag", "dead_time"]))
def test_a_heated_lump_rises_steadily_to_its_gain(tau, delay, filter_tau, model):
    t = np.linspace(0, 30 * (tau + delay + filter_tau), 300)
    rise = heated_response(t, SWITCH_ON, tau, delay, filter_tau, model)
    assert rise[[0, -1]] == pytest.approx([0, 1], abs=1e-6)
    assert np.all(np.diff(rise) >= -1e-6)
    assert np.all(rise <= -np.expm1(-t / tau) + 1e-6)


@given(LAGS, LAGS, LAGS, st.floats(0.1, 3), st.sampled_from(["lag", "dead_time"]))
def test_the_air_takes_all_that_a_pulse_of_heat_gave(tau, delay, filter_tau, share, model):
    span = tau + delay + filter_tau
    pulse = Steps(np.array([0, share * span]), np.array([1.0, 0.0]))
    t = np.linspace(0, 25 * span, 20001)
    lost = trapezoid(heated_response(t, pulse, tau, delay, filter_tau, model), t)
    assert lost == pytest.approx(share * span, rel=0.01)


@given(LAGS, LAGS)
def test_an_unheated_lump_only_cools(tau, filter_tau):
    left = unheated_response(np.linspace(0, 30 * (tau + filter_tau), 300), tau, filter_tau)
    assert left[[0, -1]] == pytest.approx([1, 0], abs=1e-6) and np.all(np.diff(left) <= 1e-6)


@given(st.floats(0.05, 0.5), st.floats(0.1, 5))
def test_with_a_power_law_the_heat_lost_is_the_heat_that_was_stored(exponent, end):
    def theta(t):
        return with_power_law(np.exp(-t), exponent)

    assert quad(lambda t: theta(t) ** (1 + exponent), 0, end)[0] == pytest.approx(1 - theta(end))


@given(st.floats(0.05, 0.5), st.floats(0.3, 3))
def test_with_a_power_law_the_heat_supplied_is_stored_or_lost(exponent, at):
    t = np.linspace(0, 6, 601)
    theta = heated_with_power_law(t, -np.expm1(-t), 1.0, exponent, at)
    lost = trapezoid(theta * np.abs(theta / at) ** exponent, t)
    assert theta[-1] + lost == pytest.approx(6, rel=1e-3)
