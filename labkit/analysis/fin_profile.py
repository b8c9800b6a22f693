"""The readings along a fin: what makes them unusable, and the h that passes closest to them."""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import least_squares

from labkit.errors import DataError, DataWarning
from labkit.physics.fins import Fin
from labkit.stats.samples import as_samples

Array = NDArray[np.float64]


def read_profile(fin: Fin, x: ArrayLike, T: ArrayLike, T_ambient: float) -> tuple[Array, Array]:
    """A position for each reading. ``T`` may hold a row of readings for each repeat."""
    if np.asarray(T, dtype=object).ndim == 2:
        rows = [as_samples(x=x, T=row) for row in np.asarray(T, dtype=object)]
        x, T = np.hstack(rows) if rows else ([], [])
    x, T = as_samples(x=x, T=T)
    if np.ndim(T_ambient) or isinstance(T_ambient, str) or not np.isfinite(T_ambient):
        raise DataError(f"T_ambient must be one temperature in °C, but it is {T_ambient!r}.")
    if (places := np.unique(x).size) < 2:
        raise DataError(f"There are too few points ({places}). A fit needs two places on the fin.")
    fin.temperature(x, h=0, T_base=0, T_ambient=0)  # refuses positions that are not on the fin
    excess = T[x == x.min()].mean() - T_ambient
    if np.ptp(T) == 0 or excess == 0:
        raise DataError(
            "The profile is flat, or the base is at room temperature, so it says nothing about h. "
            "Check that the heater was on and that T is the right column."
        )
    away = (T - T_ambient) / excess
    if (x - x.mean()) @ away >= 0 or away[x > x.min()].min() >= 1:
        raise DataError(
            "The profile rises away from room temperature along the fin, but it should fall "
            "towards it. Check that x is measured from the heated end, the order of the "
            "thermocouples, and that T and T_ambient are both in °C."
        )
    if T.min() > 273.15 > 60 > T_ambient:
        message = "Every T is above 273. If those are kelvin, subtract 273.15: T must be in °C."
        warnings.warn(message, DataWarning, stacklevel=3)
    return x, T


def best_h(misfit: Callable[[Array], Array], fin: Fin, nearest: float) -> float:
    """Scan every useful mL before polishing, so that no starting guess can stall the search.

    ``nearest`` is the first position that is read, which must still feel the base.
    """
    m = np.geomspace(1e-4, 1e4, 33) / fin.length
    trials = np.log((m[m * nearest < 20] / fin.m(1.0)) ** 2)
    errors = np.sum(misfit(np.exp(trials)[:, None]) ** 2, axis=1)
    best = int(errors.argmin())
    if best == 0:
        raise DataError("The profile is flat on the whole: h = 0 fits best. Check each reading.")
    if errors[best] >= errors[-1]:
        raise DataError(
            "Every thermocouple but the first reads room temperature, so any large h fits. "
            "Move them nearer to the base, and check T_ambient."
        )
    around = trials[best - 1], trials[best + 1]
    tight = {"xtol": 1e-10, "ftol": None, "gtol": 1e-14}
    found = least_squares(lambda p: misfit(np.exp(p[0])), [trials[best]], bounds=around, **tight)
    return float(np.exp(found.x[0]))
