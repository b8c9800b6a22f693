"""Taking factors and a response from a table of runs, for any model that is fitted to them."""

import difflib
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from labkit.errors import DataError, DataWarning

# A table, or a dictionary from column names to numbers or to lists of them.
Runs: TypeAlias = pd.DataFrame | Mapping[str, Any]

_DEGREES = re.compile(
    r"(?i)(?:[°º]|deg(?:rees?)?)[ _]?[cf](?![a-z])|[℃℉]|celsius|centigrade|fahrenheit"
    r"|[(\[]o?[cf][)\]]|[_,/] ?[cf]$"
)
# With no unit, labkit takes a temperature to be in °C.
_BARE_TEMPERATURE = re.compile(r"(?i:[\w ]*(?<![a-z])temp(?:erature)?)[ _]?\d*|TC?[ _]?\d*")
# A difference has a true zero, and so has a compound unit such as °C/W.
_DIFFERENCE = re.compile(
    r"(?i)[Δ∆]|(?:°|deg) ?[cf] ?/"
    r"|(?<![a-z])(?:delta|d_?t(?![a-z])|rise|drop|diff(?!us)|excess|[wj] ?/)"
)


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few items, for a message."""
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if words[most:] else "")


def as_names(names: str | Iterable[str]) -> tuple[str, ...]:
    """One name, or several, as a tuple."""
    return tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else (names,)


def as_frame(table: Runs) -> pd.DataFrame:
    """The runs as a table. In a dictionary, a single number stands for every row."""
    if isinstance(table, pd.DataFrame):
        return table
    try:
        named = dict(table)
        columns = np.broadcast_arrays(*map(np.atleast_1d, named.values()))
        return pd.DataFrame(dict(zip(named, columns, strict=True)))
    except (TypeError, ValueError):
        raise DataError(
            "Give a table, or a dictionary from column names to numbers or equally long lists."
        ) from None


def cells(table: pd.DataFrame, name: str) -> pd.Series:
    """The one column that has exactly this name."""
    labels = list(table.columns)
    if labels.count(name) > 1:
        raise DataError(f"More than one column is called {name!r}. Rename one of them.")
    if name not in labels:
        close = difflib.get_close_matches(str(name), map(str, labels), 1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        columns = listing(map(repr, labels), 30)
        raise DataError(f"There is no column called {name!r}.{hint} The columns are {columns}.")
    return table[name]


def numbers(table: pd.DataFrame, names: Sequence[str]) -> np.ndarray:
    """The named columns as floats, one row per run. Empty cells are NaN."""
    columns = []
    for name in names:
        written = cells(table, name)
        values = written if written.dtype.kind in "biuf" else _parsed(written, name)
        columns.append(values.to_numpy(dtype=float, na_value=np.nan))
    stacked = np.column_stack(columns)
    return np.where(np.isfinite(stacked), stacked, np.nan)


def _parsed(written: pd.Series, name: str) -> pd.Series:
    values = pd.to_numeric(written, errors="coerce")
    text = values.isna() & written.notna() | (written.dtype.kind in "mM")
    if text.any():
        row = int(np.argmax(text))
        raise DataError(
            f"Row {row + 1} of column {name!r} holds {written.iloc[row]!r}, which is not a "
            "number. Correct that cell, or pick the column with lk.column."
        )
    return values


def is_categorical(table: pd.DataFrame, name: str) -> bool:
    """Whether the column holds only names. "5 mm", or one stray word, is a typing error instead."""
    written = cells(table, name)
    if isinstance(written.dtype, pd.CategoricalDtype):
        return True
    if written.dtype.kind in "biufmM" or not written.count():
        return False
    return not any(re.match(r"\s*[-+−.,]?\d", str(cell)) for cell in written.dropna())


def level_names(table: pd.DataFrame, name: str) -> list[str | None]:
    """Each run's level of a categorical factor, as text; None where the cell is empty."""
    names = ["" if pd.isna(cell) else str(cell).strip() for cell in cells(table, name)]
    return [name.removesuffix(".0") or None for name in names]


def complete_runs(
    table: pd.DataFrame, response: str, factors: Sequence[str], categorical: Sequence[str] = ()
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Factors, response and row positions of the runs that have every value.

    The levels of the factors that are ``categorical`` are numbered, from 0.
    """
    names = [*factors, response]
    if not factors:
        raise DataError("Name at least one factor, as in factors=['power_W'].")
    for name in names:
        if names.count(name) > 1:
            raise DataError(f"{name!r} is named twice. A column is one factor or the response.")
    for name in categorical:
        codes = pd.factorize(pd.Series(level_names(table, name)))[0]
        table = table.assign(**{name: np.where(codes < 0, np.nan, codes)})
    values = numbers(table, names)
    gaps = np.isnan(values).any(axis=1)
    rows = np.flatnonzero(~gaps)
    if rows.size < 2:
        raise DataError(f"Too few runs: {rows.size} row(s) have a value in {listing(names)}.")
    if gaps.any():
        warn(
            f"{gaps.sum()} run(s) with a missing or infinite value were left out: row "
            f"{listing(np.flatnonzero(gaps) + 1)}, counting from 1."
        )
    for name, column in zip(names, values[rows].T, strict=True):
        if np.ptp(column) <= 1e-14 * abs(column[0]):
            remedy = "There is nothing to model." if name == response else "Take it out of factors."
            value = "the same" if name in categorical else f"{column[0]:g}"
            raise DataError(f"{name!r} is constant: it is {value} in every run. {remedy}")
    return values[rows, :-1], values[rows, -1], rows


def lacks_true_zero(table: pd.DataFrame, name: str) -> bool:
    """Whether the column's name or unit shows it to be a temperature in °C or °F.

    >>> [lacks_true_zero(pd.DataFrame(), name) for name in ("wall_C", "wall_K", "ΔT (°C)")]
    [True, False, False]
    """
    unit = table.attrs.get("units", {}).get(name)
    text = f"{name} ({unit})" if unit else str(name)
    on_scale = _DEGREES.search(text) or _BARE_TEMPERATURE.fullmatch(text)
    return bool(on_scale) and not _DIFFERENCE.search(text)


def warn_of_logarithm(table: pd.DataFrame, name: str) -> None:
    """Warn if the column's logarithm, which the user asked for, would depend on its scale."""
    if lacks_true_zero(table, name):
        warn(
            f"{name!r} looks like a temperature in °C or °F, which has no true zero, so its "
            "logarithm means nothing. Fit it as it is, or fit its rise above the room."
        )


def warn_outside(x: np.ndarray, measured: np.ndarray, factors: Sequence[str], model: str) -> bool:
    """Warn of each factor that leaves its measured range, and say whether any did."""
    low, high = measured.min(axis=0), measured.max(axis=0)
    slack = 1e-6 * (high - low)
    outside = (x < low - slack) | (x > high + slack)
    for j in np.flatnonzero(outside.any(axis=0)).tolist():
        warn(
            f"Extrapolation: {factors[j]} = {x[outside[:, j], j][0]:g} is outside the measured "
            f"range, {low[j]:g} to {high[j]:g}. The runs cannot vouch for the {model}."
        )
    return bool(outside.any())


@contextmanager
def extrapolating() -> Iterator[None]:
    """Silence the warning, where going beyond the runs is the point."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Extrapolation", DataWarning)
        yield


def warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)
