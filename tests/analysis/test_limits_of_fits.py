"""The fin and transient fits keep to what physics allows, on noisy readings too."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import labkit as lk

pytestmark = pytest.mark.filterwarnings("ignore::labkit.errors.DataWarning")
ROD, X = lk.Fin.round(diameter=0.01, length=0.2, k=110), np.linspace(0, 0.2, 6)
BALL = lk.Body.sphere(diameter=0.04, k=50, density=7900, specific_heat=480)
SEEDS, EXCESS = st.integers(0, 999), st.sampled_from([-30, 40, 150])


def noise(seed, size):
    return np.random.RandomState(seed).normal(0, 0.1, size)


@given(st.floats(5, 200), EXCESS, SEEDS, st.sampled_from([0, 1]))
def test_a_fitted_fin_sheds_less_than_the_ideal_and_in_the_right_direction(h, excess, seed, first):
    T = ROD.temperature(X, h=h, T_base=20 + excess, T_ambient=20) + noise(seed, X.size)
    fit = lk.fit_fin(ROD, X[first:], T[first:], T_ambient=20)
    ideal = fit.h * (ROD.perimeter * ROD.length + ROD.area) * (fit.T_base - 20)
    assert 0 < fit.efficiency < 1 and fit.heat_rate * excess > 0
    assert fit.heat_rate == pytest.approx(fit.efficiency * ideal)
    assert fit.interval["h"][0] < fit.h < fit.interval["h"][1]


@given(st.floats(5, 100), SEEDS)
def test_a_cooler_rod_has_more_h_and_only_the_excess_ratio_matters(h, seed):
    T = ROD.temperature(X, h=h, T_base=80, T_ambient=20) + noise(seed, X.size)
    found = lk.fit_fin(ROD, X, T, T_ambient=20).h
    assert lk.fit_fin(ROD, X, T - 0.5 * (X > 0), T_ambient=20).h > found
    assert lk.fit_fin(ROD, X, 2 * T + 5, T_ambient=45).h == pytest.approx(found, rel=1e-5)


@pytest.mark.parametrize("end", [{"tip": "infinite"}, {"tip": "fixed", "T_tip": 20}])
def test_a_fit_gives_no_efficiency_rather_than_one_above_1(end):
    T = ROD.temperature(X, h=3, T_base=80, T_ambient=20, **end)
    fit = lk.fit_fin(ROD, X, T, T_ambient=20, **end)
    assert fit.h == pytest.approx(3) and np.isnan(fit.efficiency)
    assert "There is no efficiency" in repr(fit)


@settings(max_examples=12)
@given(st.floats(20, 3000), EXCESS, SEEDS)
def test_a_body_needs_more_h_than_a_lump_and_more_still_to_cool_sooner(h, excess, seed):
    t = BALL.time_constant(h) * np.linspace(0, 4, 40)
    T = BALL.temperature(t, h=h, T_start=20 + excess, T_ambient=20) + noise(seed, t.size)
    fit, sooner = (lk.fit_transient(BALL, t * pace, T, T_ambient=20) for pace in (1, 0.9))
    assert 0 < fit.interval["h"][0] < fit.h < fit.interval["h"][1]
    assert sooner.h > fit.h > BALL.capacity / (BALL.area * fit.tau)
    assert np.all(np.diff(fit.fitted) * excess <= 1e-6)


@settings(max_examples=20)
@given(st.floats(20, 400), EXCESS, SEEDS)
def test_a_step_fit_follows_the_clock_and_the_heater_in_proportion(tau, gain, seed):
    t = tau * np.linspace(0, 5, 60)
    u = (t >= t[6]).astype(float)
    T = 20 - gain * u * np.expm1((t[6] - t) / tau) + noise(seed, t.size)
    fit = lk.fit_step_response(t, T, u, T_ambient=20, delay=0)
    scaled = lk.fit_step_response(3 * t, T, 2 * u, T_ambient=20, delay=0)
    assert fit.gain * gain > 0 and fit.tau == pytest.approx(tau, rel=0.03)
    assert (scaled.tau, scaled.gain) == pytest.approx((3 * fit.tau, fit.gain / 2), rel=1e-3)
