"""The h that explains one reading on a fin, for every sample of a log at once."""

import warnings

import numpy as np
from numpy.typing import ArrayLike, NDArray

from labkit.errors import DataError, DataWarning
from labkit.physics.fins import Fin
from labkit.physics.lumped import Numbers

Array = NDArray[np.float64]
_BATCH = 4096  # few enough samples to stay in the processor's cache


def solve_h(
    fin: Fin, x: ArrayLike, T: ArrayLike, *, T_base: ArrayLike, T_ambient: ArrayLike
) -> Numbers:
    """The h (W/m²K) at which the steady convective-tip profile passes through ``T`` at ``x``.

    It solves θ/θb = [cosh m(L−x) + B sinh m(L−x)] / [cosh mL + B sinh mL] for m = √(hP/kA).

    Parameters
    ----------
    fin : Fin
        The rod or plate.
    x : float or array
        The sensor's distance from the base, in m; above 0.
    T, T_base, T_ambient : float or array
        The sensor's, the base's and the air's temperatures, in °C. All the arguments broadcast.

    Returns
    -------
    array
        One h for each sample, in W/m²K.

    Notes
    -----
    A solution exists only if ``T`` is between ambient and the base's temperature. The other samples
    give NaN, and one warning counts them.

    Examples
    --------
    >>> fin = Fin.rectangular(width=0.089789, thickness=0.0013607, length=0.033796, k=167)
    >>> solve_h(fin, 0.023191, [58.183, 52.210], T_base=60, T_ambient=20).round(1)
    array([10., 50.])
    """
    try:
        x, T, base, room = (np.asarray(each, dtype=float) for each in (x, T, T_base, T_ambient))
        shape = np.broadcast_shapes(x.shape, T.shape, base.shape, room.shape)
    except (TypeError, ValueError):
        raise DataError(
            "x, T, T_base and T_ambient must each be one number, or one number for each sample. "
            "Check that they are equally long, and pick columns with lk.column."
        ) from None
    if not np.all(x > 0):
        raise DataError("x must be above zero: a reading at the base says nothing about h.")
    fin.temperature(x.max(initial=0), h=0, T_base=0, T_ambient=0)  # refuses x beyond the tip
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        # ln(θb/θ), written so as to keep its digits when T is close to the base.
        fall = np.broadcast_to(np.log1p((base - T) / (T - room)), shape).ravel()
    place = np.broadcast_to(np.minimum(x / fin.length, 1), shape).ravel()
    mL = np.where(fall == 0, 0.0, np.nan)
    solvable = np.flatnonzero((fall > 0) & (fall < np.inf))
    tip_share = fin.area / (fin.perimeter * fin.length)
    for first in range(0, solvable.size, _BATCH):
        batch = solvable[first : first + _BATCH]
        mL[batch] = _solve_mL(fall[batch], place[batch], tip_share)
    if unsolved := np.count_nonzero(np.isnan(mL)):
        warnings.warn(
            f"h is NaN for {unsolved} of {mL.size} samples, where the reading is missing or is "
            "not between ambient and the base temperature. That is usual just after switching on; "
            "if it lasts, check the order of the channels.",
            DataWarning,
            stacklevel=2,
        )
    return (mL**2 * (fin.k * tip_share / fin.length)).reshape(shape)[()]


def _solve_mL(fall: Array, place: Array, tip_share: float) -> Array:
    """Newton's method for z = mL, where ``place`` is x/L and h/(mk) is ``tip_share`` times z."""
    # Start from the adiabatic fin of corrected length, whose (mLc)² is y + c y²: c goes from its
    # value in the series for a short fin to its limit for a long one.
    near = place / (1 + tip_share)
    mean = 1 - near / 2
    y = fall / (near * mean)
    c = (1.25 * (1 + (1 - near) ** 2) + y * mean**2) / (7.5 + y)
    z, step = _improve(np.sqrt(y + c * y**2) / (1 + tip_share), fall, place, tip_share)
    pending = np.arange(z.size)
    for _ in range(100):
        # Convergence is quadratic: the error that remains is less than the square of the step.
        pending = pending[np.abs(step) > 5e-5]
        if not pending.size:
            break
        z[pending], step = _improve(z[pending], fall[pending], place[pending], tip_share)
    return z


def _improve(z: Array, fall: Array, place: Array, tip_share: float) -> tuple[Array, Array]:
    """One step on ln(θb/θ) = z x/L + ln[D(1)/D(1 − x/L)], D(s) = 2 + (1 − B)(e^(−2zs) − 1)."""
    rest, weight = 1 - place, 1 - tip_share * z
    whole, beyond = np.expm1(-2 * z), np.expm1(-2 * z * rest)
    at_base, at_x = 2 + weight * whole, 2 + weight * beyond
    error = z * place + np.log1p(weight * (whole - beyond) / at_x) - fall
    slope = place - (tip_share * whole + 2 * weight * (whole + 1)) / at_base
    slope += (tip_share * beyond + 2 * weight * rest * (beyond + 1)) / at_x
    # Stepping in z², which is proportional to h, follows the curve better than stepping in z.
    step = 2 * error / (slope * z)
    return z * np.sqrt(np.maximum(1 - step, 0.1)), step
