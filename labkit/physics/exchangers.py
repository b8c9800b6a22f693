"""Heat exchangers: the log-mean temperature difference, and effectiveness against NTU.

The relations are those of Incropera et al., Fundamentals of Heat and Mass Transfer, chapter 11.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from labkit.errors import DataError
from labkit.physics.fins import Numbers

ARRANGEMENTS = ("counterflow", "parallel", "shell", "crossflow")
_MOST_NTU = 500.0  # e to the minus this can still be held, and cross flow's series needs it.


def exchanger_effectiveness(
    ntu: ArrayLike, capacity_ratio: ArrayLike, arrangement: str = "counterflow"
) -> Numbers:
    """The heat that an exchanger passes, over the most that its inlet temperatures allow.

    q = ε C_min (T_hot,in − T_cold,in). In counterflow, ε = (1 − E) / (1 − C_r E) with
    E = exp(−NTU (1 − C_r)). U and the specific heats are constant, and no heat is lost.

    Parameters
    ----------
    ntu : float or array
        The number of transfer units, UA / C_min; 0 or more.
    capacity_ratio : float or array
        C_r = C_min / C_max, from 0 to 1.
    arrangement : str
        "counterflow", "parallel", "shell" (one shell pass, an even number of tube passes) or
        "crossflow" (both streams unmixed, by the exact series).

    Returns
    -------
    float or array
        The effectiveness ε, from 0 to 1.

    Examples
    --------
    >>> print(f"{exchanger_effectiveness(1.5, 0.5):.4f}")
    0.6908
    """
    ntu, ratio = np.broadcast_arrays(np.asarray(ntu, float), np.asarray(capacity_ratio, float))
    if arrangement not in ARRANGEMENTS:
        raise DataError(
            f"The arrangement cannot be {arrangement!r}. Choose from {', '.join(ARRANGEMENTS)}."
        )
    if np.any(ntu < 0):
        raise DataError("NTU cannot be negative. Check the signs of UA and of the flows.")
    if np.any((ratio < 0) | (ratio > 1)):
        raise DataError("The capacity ratio is C_min / C_max, from 0 to 1. Put the smaller on top.")
    ntu = np.minimum(ntu, _MOST_NTU if arrangement == "crossflow" else 1e12)
    if arrangement == "counterflow":
        units = ntu * exprel(-ntu * (1 - ratio))  # This form holds for equal capacity rates too.
        effectiveness = units / (1 + ratio * units)
    elif arrangement == "parallel":
        effectiveness = -np.expm1(-ntu * (1 + ratio)) / (1 + ratio)
    elif arrangement == "shell":
        root = np.hypot(1, ratio)
        tanh = np.tanh(ntu * root / 2)
        effectiveness = 2 * tanh / ((1 + ratio) * tanh + root)
    else:
        effectiveness = _crossflow(ntu, ratio)
    result: Any = effectiveness if ntu.ndim else float(effectiveness)
    return result


def _crossflow(ntu: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """Σ P(n + 1, NTU) P(n + 1, C_r NTU) / (C_r NTU), where P is the incomplete gamma function."""
    other = ratio * ntu
    first, second = -np.expm1(-ntu), exprel(-other)
    first_step, second_step = ntu * np.exp(-ntu), np.exp(-other)
    total, largest = first * second, np.nanmax(ntu, initial=0)
    for n in range(2, int(largest + 6 * np.sqrt(largest) + 12)):
        first, second = first - first_step, second - second_step
        total = total + first * second
        first_step, second_step = first_step * ntu / n, second_step * other / n
    return np.minimum(total, 1)


def log_mean(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """(a − b) / ln(a / b), which is a if they are equal; NaN unless both are above 0."""
    with np.errstate(all="ignore"):
        mean = second * exprel(np.log(first / second))
    return np.where((first > 0) & (second > 0), mean, np.nan)


def correction_factor(effectiveness: np.ndarray, ratio: np.ndarray, arrangement: str) -> np.ndarray:
    """F in q = UA F ΔT_lm, for "shell" or "crossflow"; NaN where no size could reach that ε."""

    def in_counterflow(epsilon: np.ndarray) -> np.ndarray:
        return epsilon / log_mean(1 - epsilon, 1 - ratio * epsilon)

    wanted = in_counterflow(effectiveness)
    with np.errstate(all="ignore"):
        if arrangement == "shell":
            root = np.hypot(1, ratio)
            return wanted * root / (2 * np.arctanh(root / (2 / effectiveness - 1 - ratio)))
        # By the secant method. The logarithms of the two NTUs lie nearly on a straight line.
        guess, slope = np.log(wanted), np.ones_like(wanted)
        miss = np.log(in_counterflow(_crossflow(wanted.clip(max=50), ratio)) / wanted)
        for _ in range(12):
            if not np.any(np.abs(miss) > 1e-10):
                break
            step = -miss / slope
            guess = np.where(guess + step < np.log(50), guess + step, np.nan)
            new = np.log(in_counterflow(_crossflow(np.exp(guess), ratio)) / wanted)
            slope, miss = np.where(np.abs(step) > 1e-12, (new - miss) / step, slope), new
        return wanted / np.exp(guess)
