"""Ångström's method, on bars that are solved here by finite differences."""

import warnings

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.signal import lfilter

import labkit as lk


def bench(seed, x=None, length=0.8, **given):
    """A heater that is switched by hand, on a warm-up, with a lead-in and a tail."""
    random = np.random.default_rng(seed)
    drawn = {"alpha": random.uniform(30e-6, 115e-6), "period": random.uniform(80, 300)}
    drawn |= {"loss": random.uniform(3e-4, 3e-3), "noise": random.uniform(0.02, 0.1)}
    drawn |= {"cycles": random.integers(5, 11), "step": random.choice([0.5, 1, 2])}
    alpha, period, loss, noise, cycles, step = (drawn | given).values()
    if x is None:
        x = 0.02 + random.uniform(0.03, 0.06) * np.arange(random.integers(2, 4))
    switches = random.uniform(0, period) + np.cumsum(
        period / 2 * random.normal(1, 0.03, 2 * cycles)
    )
    t = np.arange(0, switches[-1] + random.uniform(0, 3) * period, step)
    heater = np.searchsorted(switches, t) % 2
    cells = 200
    laplacian = (
        np.diag(np.r_[-1, [-2] * (cells - 2), -1]) + np.eye(cells, k=1) + np.eye(cells, k=-1)
    )
    rates, modes = np.linalg.eigh(alpha * (cells / length) ** 2 * laplacian - loss * np.eye(cells))
    centres = (np.arange(cells) + 0.5) * length / cells
    history = [lfilter([0, np.expm1(r * step) / r], [1, -np.exp(r * step)], heater) for r in rates]
    T = (CubicSpline(centres, modes)(x) * modes[0] @ history).T
    return t, 21 + 25 * T / T.max() + random.normal(0, noise, T.shape), x, alpha


def test_the_interval_covers_the_truth_and_healthy_benches_draw_no_warning():
    covered, errors, warned = [], [], 0
    for seed in range(150):
        *readings, alpha = bench(seed)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fit = lk.fit_thermal_wave(*readings)
        low, high = fit.interval["diffusivity"]
        covered.append(low < alpha < high)
        errors.append(abs(fit.diffusivity / alpha - 1))
        warned += bool(caught)
    assert 0.90 <= np.mean(covered) <= 0.99, np.mean(covered)
    assert np.median(errors) < 0.01 and warned <= 4, (np.median(errors), warned)


def test_the_period_may_be_given_roughly_and_the_sensors_in_any_order():
    t, T, x, alpha = bench(1, period=120, cycles=8)
    fit = lk.fit_thermal_wave(t, T[:, ::-1], x[::-1], period=110)
    assert (fit.diffusivity, fit.period) == pytest.approx((alpha, 120), rel=0.03)


def test_a_reflection_is_allowed_for_once_the_length_is_known():
    t, T, x, alpha = bench(2, np.array([0.02, 0.07]), 0.13, alpha=110e-6, period=200, noise=0.01)
    with pytest.warns(lk.DataWarning, match="give the bar's length"):
        lk.fit_thermal_wave(t, T, x)
    with pytest.warns(lk.DataWarning, match="far end reflects"):
        assert lk.fit_thermal_wave(t, T, x, length=0.13).diffusivity == pytest.approx(
            alpha, rel=0.02
        )


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda t, T, x: (t, T[:, ::-1], x), "wrong order"),
        (lambda t, T, x: (t, T[:, [0, 0]], x), "no smaller"),
        (
            lambda t, T, x: (
                t,
                np.c_[T[:, 0], np.random.default_rng(0).normal(21, 0.1, t.size)],
                x,
            ),
            "lost in the noise",
        ),
        (lambda t, T, x: (t, 21 + np.outer(1 - np.exp(-t / 300), [9, 5]), x), "No wave"),
        (lambda t, T, x: (t, np.random.default_rng(0).normal(21, 0.1, T.shape), x), "No wave"),
        (lambda t, T, x: (t[::-1], T, x), "backwards"),
        (lambda t, T, x: (t, T, x[:1]), "two or more positions"),
        (lambda t, T, x: (t, T, x, 60), "No wave"),
        (lambda t, T, x: (t, T, 1000 * x), "positions in metres"),
    ],
)
def test_a_fault_is_named(spoil, cause):
    readings = bench(3, np.array([0.02, 0.07]), period=120)[:3]
    with pytest.raises((lk.DataError, lk.DataWarning), match=cause):
        lk.fit_thermal_wave(*spoil(*readings))


def test_a_lag_of_over_half_a_cycle_is_followed_and_named():
    t, T, x, alpha = bench(
        4, np.array([0.01, 0.09]), 0.3, alpha=30e-6, period=50, noise=1e-4, step=0.5
    )
    with pytest.warns(lk.DataWarning, match="whole cycle"):
        assert lk.fit_thermal_wave(t, T, x).diffusivity == pytest.approx(alpha, rel=0.05)
