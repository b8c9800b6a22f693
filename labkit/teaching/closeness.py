"""When one number is another: closely, or as somebody would round it."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

_FLOAT_ERROR = 1e-9
_MOST_FIGURES = 7


def close(
    value: NDArray[np.float64],
    target: ArrayLike,
    rtol: float = _FLOAT_ERROR,
    atol: float = 0.0,
    figures: int | None = None,
) -> bool:
    """Whether ``value`` is within the tolerances of ``target``, or is such a number rounded.

    A rounded number must keep at least ``figures`` significant figures. Those of a series (more
    than a pair) are counted on its largest member, as it is rounded to a common decimal place.

    >>> [close(np.array(typed), 0.005612, figures=2) for typed in (0.0056, 0.0057, 0.006)]
    [True, False, False]
    """
    target = np.squeeze(np.asarray(target, dtype=float))
    if value.shape != target.shape:
        return False
    size = np.abs(np.where(np.isfinite(target), target, 0))
    within = np.isclose(value, target, rtol=rtol, atol=atol, equal_nan=True)
    if figures is None:
        return bool(within.all())
    with np.errstate(all="ignore"):
        first = np.floor(np.log10(size.max() if size.size > 2 else size))
        for kept in range(figures, _MOST_FIGURES + 1):
            unit = 10 ** (first + 1 - kept)
            is_round = abs(value / unit - np.round(value / unit)) < 1e-6
            within |= is_round & (abs(value - target) <= unit / 2 + rtol * size + atol)
    return bool(within.all())
