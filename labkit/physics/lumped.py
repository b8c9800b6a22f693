"""A body at one temperature throughout, heated through a delay and read through a filter."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dtbtrs
from scipy.optimize import isotonic_regression

Array = NDArray[np.float64]
# What a formula gives. For single numbers it is one NumPy float, which serves as an array too.
Numbers = Array
MODELS = ("lag", "dead_time")
# Partial fractions divide by the difference of two time constants. Holding equal ones this far
# apart, about their mean, balances that rounding error against the change: both are below 1e-7.
_LEAST_LOG_GAP = 2e-4


@dataclass(frozen=True)
class Steps:
    """An input that is zero until ``times[0]``, and then holds each level until the next time."""

    times: Array
    levels: Array

    @classmethod
    def from_samples(cls, t: Array, u: Array) -> "Steps":
        """The first sample of a logged input, and every one at which it changes."""
        changes = np.append(True, np.diff(u) != 0)
        return cls(t[changes], u[changes])

    @property
    def first_on(self) -> float:
        """When the input first leaves zero; the first time, if it never does."""
        return float(self.times[np.argmax(self.levels != 0)])


def heated_response(
    t: Array, steps: Steps, tau: float, delay: float, filter_tau: float = 0.0, model: str = "lag"
) -> Array:
    """The temperature rise per unit gain at times ``t``, from rest. Times are in s.

    θ(s)/u(s) is 1/[(t_d s + 1)(τ s + 1)(τ_f s + 1)] for the model "lag", and
    e^(−t_d s)/[(τ s + 1)(τ_f s + 1)] for "dead_time". There is no time-stepping, so ``t`` may be
    spaced in any way. One τ describes the body while h is constant and the Biot number is below
    about 0.1. Source: Incropera et al., Fundamentals of Heat and Mass Transfer, chapter 5.

    >>> switch_on = Steps(times=np.array([0.0]), levels=np.array([1.0]))
    >>> heated_response(np.array([0.0, 110.0]), switch_on, 100, 10, model="dead_time").round(3)
    array([0.   , 0.632])
    """
    if model == "dead_time":
        t, delay = t - delay, 0.0
    latest = np.maximum(np.searchsorted(steps.times, t, side="right") - 1, 0)
    since = np.maximum(t - steps.times[latest], 0.0)
    response = steps.levels[latest].astype(float)
    for lag, weight in _partial_fractions([tau, delay, filter_tau]):
        response -= (weight * _still_to_go(steps, lag))[latest] * np.exp(since / -lag)
    return response


def unheated_response(t: Array, tau: float, filter_tau: float = 0.0) -> Array:
    """θ/θ₀ with no input: e^(−t/τ), seen through a filter that also reads θ₀ at t = 0.

    >>> unheated_response(np.array([0.0, 100.0]), 100).round(3)
    array([1.   , 0.368])
    """
    terms = [weight * np.exp(t / -lag) for lag, weight in _partial_fractions([tau, filter_tau])]
    return np.sum(terms, axis=0)


def with_power_law(left: Array, exponent: float) -> Array:
    """θ/θ₀ when h ∝ θⁿ, from what it would be if h kept its first value: (1 + nt/τ)^(−1/n).

    >>> with_power_law(np.exp([0.0, -4.0]), 0.25)
    array([1.    , 0.0625])
    """
    if not exponent:
        return left
    stretch = -exponent * np.log(np.maximum(left, 1e-300))
    return np.exp(-np.log1p(np.maximum(stretch, -1 + 1e-15)) / exponent)


def straightened(left: Array, exponent: float) -> Array:
    """The function of θ/θ₀ that falls as −t/τ: its logarithm, or (1 − (θ/θ₀)⁻ⁿ)/n when h ∝ θⁿ.

    >>> straightened(with_power_law(np.exp([-1.0, -4.0]), 0.25), 0.25)
    array([-1., -4.])
    """
    return -np.expm1(-exponent * np.log(left)) / exponent if exponent else np.log(left)


def heated_with_power_law(t: Array, rise: Array, tau: float, exponent: float, at: float) -> Array:
    """θ when h ∝ θⁿ, from the ``rise`` that it would have if h kept its value at θ = ``at``.

    The extra loss, θ(|θ/at|ⁿ − 1), acts through the same lag as the heater does. It is taken to
    be straight between samples, and θ is found by iteration.
    """
    if not exponent:
        return rise
    gaps = np.maximum(np.diff(t) / tau, 1e-12)
    kept, mean_kept = np.exp(-gaps), -np.expm1(-gaps) / gaps
    theta, bands = rise, np.ones((2, t.size))
    for _ in range(30):
        # Newton's method: near this θ, the extra loss is slope·θ + offset.
        relative_h = np.maximum(np.abs(theta / at), 1e-6) ** exponent
        slope = (1 + exponent) * relative_h - 1
        loss = slope * rise - exponent * relative_h * theta
        bands[0, 1:] = 1 + (1 - mean_kept) * slope[1:]
        bands[1, :-1] = (mean_kept - kept) * slope[:-1] - kept
        lost = np.append(0, (1 - mean_kept) * loss[1:] + (mean_kept - kept) * loss[:-1])
        theta, before = rise - dtbtrs(bands, lost, uplo="L")[0], theta
        if np.abs(theta - before).max() < 1e-5 * at:
            break
    return theta


def _partial_fractions(time_constants: Iterable[float]) -> list[tuple[float, float]]:
    """Lags in series, as a weighted sum of single lags."""
    lags = sorted(lag for lag in time_constants if lag > 1e-100)
    if any(b < a * (1 + _LEAST_LOG_GAP) for a, b in zip(lags, lags[1:], strict=False)):
        gaps = _LEAST_LOG_GAP * np.arange(len(lags))
        lags = np.exp(isotonic_regression(np.log(lags) - gaps).x + gaps).tolist()
    return [(a, math.prod(a / (a - b) for b in lags if b != a)) for a in lags]


def _still_to_go(steps: Steps, lag: float) -> Array:
    """How far a single lag is from its input, just after each step."""
    # Each is the new jump plus what remains of the one before: a bidiagonal system.
    bands = np.ones((2, steps.times.size))
    bands[1, :-1] = -np.exp((steps.times[:-1] - steps.times[1:]) / lag)
    jumps = steps.levels.astype(float)
    jumps[1:] -= steps.levels[:-1]
    return dtbtrs(bands, jumps, uplo="L")[0]
