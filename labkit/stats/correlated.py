"""Uncertainty from a logged signal, whose neighbouring samples are not independent.

The noise is taken to be white, plus a slow part with one correlation time (AR(1)). A record seldom
settles how large or how slow that part is, so every such model counts, in proportion to its
restricted likelihood. In a cosine basis each model is just a variance for each frequency.

A level reading that stands on one or two of a sensor's steps does not show how much noise lies
beneath. Its interval must hold for none, so with some it always covers.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dct
from scipy.optimize import brentq
from scipy.special import stdtr, stdtrit

Array = NDArray[np.float64]
# A filter shapes the quick noise, which would outvote the slow noise that limits a result.
_SLOWEST_WAVES = 100
_SLOW_TO_WHITE = np.geomspace(1, 1e5, 16)  # ratios of their spectra at zero frequency
_CORRELATION_TIMES = np.geomspace(0.002, 0.25, 12)  # in record lengths
_CHANCE_OF_WHITE = 0.2


def noise_in(weights: Array, residuals: Array, absorbed: Array) -> tuple[Array, Array]:
    """The standard uncertainty and 95 % half-width of each row of ``weights`` @ readings.

    The rows of ``absorbed`` are the shapes that fitting has taken out of the ``residuals``. For
    white noise the results are close to the classical standard error and Student's interval.
    """
    shapes = np.linalg.qr(absorbed.T)[0].T
    residuals = residuals - (shapes @ residuals) @ shapes
    slow = min(residuals.size, _SLOWEST_WAVES)
    weights, waves = dct(weights, norm="ortho") ** 2, dct(residuals, norm="ortho")
    if not waves[:slow].any():
        return np.zeros(len(weights)), np.zeros(len(weights))
    freedom = max(slow - len(shapes), 1)
    spectra, chances = _likely_spectra(waves[:slow], dct(shapes, norm="ortho")[:, :slow], freedom)
    # The quick waves are so many that they can speak for themselves.
    variances = weights[:, :slow] @ spectra.T + (weights[:, slow:] @ waves[slow:] ** 2)[:, None]
    reach = np.array([_half_width(np.sqrt(row), chances, freedom) for row in variances])
    return reach / stdtrit(freedom, 0.975), reach


def noise_in_mean(values: Array) -> tuple[float, float]:
    """The standard uncertainty and the 95 % half-width of the mean of a level signal."""
    ones = np.ones((1, values.size))
    u, reach = noise_in(ones / values.size, values - values[0], ones)
    return float(u[0]), float(reach[0])


def mean_uncertainty(values: Array) -> float:
    """The standard uncertainty of the mean; for independent samples this is a little over s/√n."""
    return noise_in_mean(values)[0]


def effective_samples(values: Array) -> float:
    """How many independent samples these are worth, from 1 to n: the n in u = s/√n."""
    u = mean_uncertainty(values)
    return float(np.clip(values.var(ddof=1) / u**2, 1, values.size)) if u else float(values.size)


def _likely_spectra(waves: Array, shapes: Array, freedom: int) -> tuple[Array, Array]:
    """The variance of each wave under each model that is worth counting, and the model's chance."""
    bends = 1 / (1 + np.outer(_CORRELATION_TIMES, np.pi * np.arange(waves.size)) ** 2)
    mixed = 1 + np.multiply.outer(_SLOW_TO_WHITE, bends).reshape(-1, waves.size)
    spectra = np.vstack([np.ones(waves.size), mixed])
    prior = np.append(_CHANCE_OF_WHITE, np.full(len(mixed), (1 - _CHANCE_OF_WHITE) / len(mixed)))
    # Weighted least squares for each model: the last pivot is what the shapes leave unexplained.
    size = np.linalg.norm(waves)
    columns = np.linalg.qr(shapes.T)[0], waves / size
    both = np.column_stack(columns)
    products = (1 / spectra) @ (both[:, :, None] * both[:, None, :]).reshape(waves.size, -1)
    products = products.reshape(len(spectra), both.shape[1], -1) + 1e-14 * np.eye(both.shape[1])
    pivots = np.linalg.cholesky(products).diagonal(axis1=1, axis2=2)
    log_likelihood = -np.log(spectra).sum(axis=1) / 2 - np.log(pivots[:, :-1]).sum(axis=1)
    log_likelihood -= freedom * np.log(pivots[:, -1])
    chances = prior * np.exp(log_likelihood - log_likelihood.max())
    kept = chances > 1e-4 * chances.max()
    scales = (size * pivots[kept, -1:]) ** 2 / freedom
    return scales * spectra[kept], chances[kept] / chances[kept].sum()


def _half_width(scales: Array, chances: Array, freedom: int) -> float:
    """The ± that holds 95 % of a mixture of Student's t distributions."""
    largest = float(scales.max())
    if not 0 < largest < np.inf:
        return largest
    return largest * brentq(
        lambda reach: chances @ stdtr(freedom, reach * largest / scales) - 0.975, 0, 13, rtol=1e-4
    )
