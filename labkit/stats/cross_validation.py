"""Judging a model on runs that it has not seen."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from labkit.errors import DataError, DataWarning
from labkit.moved import keeps_old_names
from labkit.stats import runs


@keeps_old_names
def folds(
    table: runs.Runs, count: int = 5, *, groups: Iterable[str] = (), seed: int = 0
) -> np.ndarray:
    """Deal the runs at random into ``count`` folds, and give each run's fold, from 0.

    Parameters
    ----------
    table : DataFrame or dict
        A row for each run.
    count : int
        The number of folds, from 2 to the number of runs or groups.
    groups : list
        Columns that identify a specimen. Runs that agree in all of them go into the same fold.
    seed : int
        It fixes the dealing.

    Returns
    -------
    array
        Each run's fold.

    Examples
    --------
    >>> folds({"sink": ["a", "a", "b", "b"]}, 2, groups=["sink"])
    array([1, 1, 0, 0])
    """
    table = runs.as_frame(table)
    keys = [runs.cells(table, name) for name in runs.as_names(groups)]
    group = table.groupby(keys, dropna=False).ngroup().to_numpy() if keys else range(len(table))
    size = len(set(group))
    if not 2 <= count <= size:
        raise DataError(f"{size} runs or groups cannot be dealt into {count} folds. Change count.")
    return (np.random.RandomState(seed).permutation(size) % count).astype(int)[group]


def cross_validate(
    fit: Callable[..., Any],
    table: runs.Runs,
    fold: ArrayLike,
    *,
    response: str,
    factors: Iterable[str],
    **options: Any,
) -> np.ndarray:
    """Each run's prediction by a model that ``fit`` made from the other folds alone.

    Parameters
    ----------
    fit : callable
        ``fit_response_surface``, ``fit_network``, or the like.
    table : DataFrame or dict
        A row for each run.
    fold : array
        Each run's fold, from ``folds``.
    response : str
        The column that was measured.
    factors : list
        The columns that were set. Rows with a gap are left out, with a warning.
    **options
        Passed to ``fit``.

    Returns
    -------
    array
        One prediction for each run, in the response's unit.

    Examples
    --------
    >>> from labkit import fit_response_surface
    >>> line = {"x": [0, 1, 2, 3, 4, 5], "y": [1, 3, 5, 7, 9, 11]}
    >>> model = {"response": "y", "factors": ["x"], "terms": "linear"}
    >>> cross_validate(fit_response_surface, line, [0, 1, 0, 1, 0, 1], **model).round(3)
    array([ 1.,  3.,  5.,  7.,  9., 11.])
    """
    table, fold = runs.as_frame(table), np.asarray(fold)
    if fold.shape != (len(table),) or np.unique(fold).size < 2:
        raise DataError(f"Give each of the {len(table)} runs one of two or more folds.")
    factors = runs.as_names(factors)
    # Gaps are reported here, once, so that the row numbers are those of the whole table.
    named = [name for name in factors if runs.is_categorical(table, name)]
    rows = runs.complete_runs(table, response, factors, named)[2]
    complete = np.isin(np.arange(len(table)), rows)
    predicted = np.full(len(table), np.nan)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        for held_out in (fold == each for each in np.unique(fold)):
            model = fit(table[complete & ~held_out], response=response, factors=factors, **options)
            with runs.extrapolating():
                predicted[held_out] = model.predict(table[held_out])
    for each in {str(each.message): each for each in caught}.values():
        warnings.warn(each.message, stacklevel=2)
    return predicted


def percentage_errors(measured: ArrayLike, predicted: ArrayLike) -> np.ndarray:
    """100 (predicted − measured)/|measured| for each run."""
    # A table of one column must not be broadcast against a row.
    measured, predicted = (np.squeeze(np.asarray(each, float)) for each in (measured, predicted))
    if predicted.ndim and measured.ndim and measured.shape[-1] != predicted.shape[-1]:
        raise DataError(
            f"There are {measured.size} measured values and {predicted.size} predictions. Give one "
            "prediction for each."
        )
    if (measured == 0).any():
        raise DataError("A measured value is 0 and has no percentage error. Use plain errors.")
    return 100 * (predicted - measured) / np.abs(measured)


def mape(measured: ArrayLike, predicted: ArrayLike) -> float:
    """The mean absolute percentage error.

    It is the mean of 100 |predicted − measured| / |measured|.

    Parameters
    ----------
    measured, predicted : array
        Equally long, and in one unit. No measured value may be 0.

    Returns
    -------
    float
        The error, in per cent.

    Examples
    --------
    >>> mape([10, 50], [11, 49])
    6.0
    """
    return float(np.abs(percentage_errors(measured, predicted)).mean())
