"""What a sensor's steps do to a result.

While the temperature lingers, every reading is rounded the same way, so the error neither averages
out nor shows in the residuals. Noise that carries the readings across the steps cures this.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

Array = NDArray[np.float64]
_COARSEST_K = 1.05
_HARMONICS = np.arange(1, 13)


def find_step(readings: Array) -> float:
    """The step between a sensor's possible readings; 0 if it does not show.

    >>> find_step(np.array([20.0, 20.0, 20.5, 21.25, 24.0]))
    0.25
    """
    levels = np.unique(readings[np.isfinite(readings)].round(9))
    # Where no reading repeats, rounding is white noise, which the residuals reveal.
    if not 1 < levels.size < np.isfinite(readings).sum():
        return 0.0
    gaps = np.sort(np.diff(levels))[:5]
    for step in gaps[0] / np.arange(1, 11):
        if step < _COARSEST_K and np.all(np.abs(gaps / step - np.round(gaps / step)) < 0.15):
            return float(step)
    return 0.0


def rounding_in_fit(
    weights: Array, fitted: Array, residuals: Array, step: float
) -> tuple[Array, Array]:
    """The standard uncertainty of each row of ``weights`` @ readings, wherever the steps may lie.

    The error is a sawtooth in the temperature, and noise damps each of its harmonics. The shapes
    of the strongest are returned too, so that they need not be counted again as slow noise.
    """
    noise = np.inf
    if step:
        # Lingering between two steps also swells the variance, but only noise goes past half a
        # step: 1 % of the residuals by about 1.5 of its standard deviations.
        beyond = max(float(np.quantile(np.abs(residuals), 0.99)) / step - 0.5, 0) / 1.5
        noise = max(min(residuals.var() / step**2 - 1 / 12, beyond**2), 0)
    heights = step / (np.pi * _HARMONICS) * np.exp(-2 * (np.pi * _HARMONICS) ** 2 * noise)
    if heights[0] <= 1e-3 * step:
        return np.zeros(len(weights)), np.empty((0, fitted.size))
    waves = np.exp(2j * np.pi * np.outer(_HARMONICS, fitted / step))
    strongest = waves[heights > step / 50][: min(fitted.size // 100, 3)]
    u = np.sqrt(np.abs(weights @ waves.T) ** 2 @ heights**2 / 2)
    return u, np.vstack([strongest.real, strongest.imag])


def rounding_in_mean(readings: Array, step: float) -> tuple[float, float]:
    """The standard uncertainty and the 95 % half-width that rounding gives a mean.

    Each true level and size of noise counts by how likely it makes the readings. For a reading
    that never changes, this comes close to the step/√12 of a rectangular distribution.
    """
    if not step or readings.std() > step:
        return 0.0, 0.0
    readings = readings[readings.size // 3 :]  # the end of a warm-up would pass for noise
    steps = np.round((readings - np.sort(readings)[readings.size // 2]) / step)
    counts = np.bincount(np.clip(steps, -4, 4).astype(int) + 4, minlength=9)
    level = np.linspace(-1, 1, 400)[:, None, None]
    noise = np.geomspace(1e-6, 1, 50)[:, None]
    shares = np.diff(ndtr((np.arange(-4.5, 5) - level) / noise))
    # Neighbouring readings are not independent, and a stray one must not pass for noise.
    log_likelihood = np.log(shares + 1e-5) @ counts * min(1, 200 / readings.size)
    chances = np.exp(log_likelihood - log_likelihood.max()).ravel()
    errors = step * np.abs(shares @ np.arange(-4, 5) - level[..., 0]).ravel()
    reach = np.quantile(errors, 0.95, weights=chances, method="inverted_cdf")
    return float(np.sqrt(np.average(errors**2, weights=chances))), float(reach)
