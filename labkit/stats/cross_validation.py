"""Judging a model on runs that it has not seen."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from labkit.errors import DataError, DataWarning
from labkit.stats import runs


def folds(
    table: pd.DataFrame, count: int = 5, *, together: Iterable[str] = (), seed: int = 0
) -> np.ndarray:
    """Deal the runs at random into ``count`` folds, and give each run's fold, from 0.

    Runs that agree in all the columns named in ``together`` go into the same fold.

    >>> folds(pd.DataFrame({"sink": ["a", "a", "b", "b"]}), 2, together=["sink"])
    array([1, 1, 0, 0])
    """
    keys = [runs.cells(table, name) for name in runs.as_names(together)]
    groups = table.groupby(keys, dropna=False).ngroup().to_numpy() if keys else range(len(table))
    size = len(set(groups))
    if not 2 <= count <= size:
        raise DataError(f"{size} runs or groups cannot be dealt into {count} folds. Change count.")
    return (np.random.RandomState(seed).permutation(size) % count).astype(int)[groups]


def cross_validate(
    fit: Callable[..., Any],
    table: runs.Runs,
    fold: ArrayLike,
    *,
    response: str,
    factors: Iterable[str],
    **options: Any,
) -> np.ndarray:
    """Each run's prediction by a model that ``fit`` made from the other folds alone."""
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
    measured = np.asarray(measured, dtype=float)
    if (measured == 0).any():
        raise DataError("A measured value is 0 and has no percentage error. Use plain errors.")
    return 100 * (np.asarray(predicted, dtype=float) - measured) / np.abs(measured)


def mape(measured: ArrayLike, predicted: ArrayLike) -> float:
    """The mean absolute percentage error.

    >>> mape([10, 50], [11, 49])
    6.0
    """
    return float(np.abs(percentage_errors(measured, predicted)).mean())
