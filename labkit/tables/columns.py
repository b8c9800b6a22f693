"""The one step from any table to numbers in °C, metres or elapsed seconds."""

import difflib
import re
import unicodedata
import warnings
from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd

from labkit.errors import DataError, DataWarning
from labkit.tables import clocks
from labkit.tables.units import (
    COUNTER,
    Unit,
    find_unit,
    possible_time_unit,
    scale_in,
    split_name,
    unit_in_words,
)

_CHOICES = {
    "temperature": '"C", "F" or "K"',
    "length": '"m", "cm", "mm" or "in"',
    "time": '"s", "ms", "min" or "h"',
}
_STATES = {"true": 1.0, "on": 1.0, "false": 0.0, "off": 0.0}
_CLOCK_PARTS = {
    "year": "years?|yr|yyyy",
    "month": "months?|mon?",
    "day": "days?|dd",
    "hour": "hours?|hrs?|hh",
    "minute": "minutes?|mins?",
    "second": "seconds?|secs?|ss",
}
_COLDEST_LIKELY_KELVIN = 150.0
_UNIX_TIME_SINCE_2001 = 1e9


def find_column(table: pd.DataFrame, key: str | int) -> Hashable:
    """The label of the column that ``key`` names, or that stands at position ``key`` (from 0).

    Case, spaces, the unit and a prefix such as "Run 1:" may be left out if one column remains.

    >>> find_column(pd.DataFrame(columns=["Time (s)", "Wall Temp (°C)"]), "walltemp")
    'Wall Temp (°C)'
    """
    return table.columns[_position(table, key)]


def column(
    table: pd.DataFrame, key: str | int, quantity: str | None = None, unit: str | None = None
) -> np.ndarray:
    """One column of a table, as floats in labkit's units.

    Parameters
    ----------
    table : DataFrame
        As ``read_table`` gives it.
    key : str or int
        The column's name, in which case, spaces and the unit do not matter; or its position, from
        0.
    quantity : str, optional
        "temperature", "length" or "time". Without it, the numbers are as written.
    unit : str, optional
        The unit that the numbers are in; by default, the one that the file gives.

    Returns
    -------
    array
        The values in °C, metres or seconds. Empty cells are NaN.

    Notes
    -----
    With no unit, temperatures are taken as °C and times as seconds. A length is never guessed, nor
    is a unit that is written but not understood.

    Clock times, dates and Unix times become seconds since the first row, and so do columns such as
    Hour, Minute and Second together. A time that runs backwards draws a warning, as does a count of
    samples that is used as one. A 12-hour clock is followed through noon and midnight.

    These are refused, with the argument that settles them: a time like 12:30; one near 45352.5,
    which may be a spreadsheet's day; a date like 01/02/2024, unless the others settle its order;
    and a column marked K with a median under 150, which may be a type K thermocouple.

    Examples
    --------
    >>> column(pd.DataFrame({"position_cm": [0, 2.5]}), "position", "length")
    array([0.   , 0.025])
    """
    if quantity is not None and quantity not in _CHOICES:
        raise DataError(
            f'quantity must be "temperature", "length", "time" or None, not {quantity!r}.'
        )
    if quantity is None and unit is not None:
        raise DataError(f'To convert from {unit!r}, also say what it is, as in quantity="length".')
    if quantity == "time":
        seconds = _seconds(table, key, unit)
        _warn_if_backwards(seconds, key)
        return seconds
    position = _position(table, key)
    label = table.columns[position]
    values = _numbers(table.iloc[:, position], repr(label))
    if quantity is None:
        return values
    known = _known_unit(unit or written_unit(table, label, quantity), quantity, repr(label))
    if known == find_unit("K") and not (unit or label in table.attrs.get("stated_units", ())):
        _refuse_if_not_kelvin(values[np.isfinite(values)], repr(label))
    return (values - known.zero) * known.scale


def _known_unit(written: str, quantity: str, name: str) -> Unit:
    if not written and quantity == "length":
        raise DataError(f"Column {name} does not give its unit. Pass unit={_CHOICES[quantity]}.")
    known = find_unit(written) if written else Unit(quantity)
    if known is None or known.quantity != quantity:
        raise DataError(
            f"Column {name} is said to be in {written!r}, which is not a unit of {quantity} that "
            f"labkit knows. Pick another column, or pass unit={_CHOICES[quantity]} (or, when "
            "the file is read, units=)."
        )
    return known


def _refuse_if_not_kelvin(values: np.ndarray, name: str) -> None:
    if values.size and np.median(values) < _COLDEST_LIKELY_KELVIN:
        raise DataError(
            f"Column {name} is marked K but holds values near {np.median(values):.3g}. If K is the "
            'type of thermocouple pass unit="C"; if it is a difference leave out the quantity; '
            'if it really is that cold pass unit="K".'
        )


def _seconds(table: pd.DataFrame, key: str | int, unit: str | None) -> np.ndarray:
    if not unit and (seconds := _from_split_clock(table, key)) is not None:
        return seconds
    position = _position(table, key)
    label = table.columns[position]
    written = unit or written_unit(table, label, "time")
    if (seconds := _from_clock(table, position, written)) is not None:
        return seconds
    values = _numbers(table.iloc[:, position], repr(label))
    if not written and (warning := _maybe_not_seconds(str(label))):
        warnings.warn(warning, DataWarning, stacklevel=3)
    known, finite = _known_unit(written, "time", repr(label)), values[np.isfinite(values)]
    if finite.size and _is_calendar(finite, repr(label), written, known):
        values = values - finite[0]
    return values * known.scale


def _warn_if_backwards(seconds: np.ndarray, key: str | int) -> None:
    rows = np.flatnonzero(np.isfinite(seconds))
    steps = np.diff(seconds[rows])
    if (backwards := np.flatnonzero(steps < 0)).size:
        step, cause = -steps[backwards[0]], "The file may hold several runs, or be out of order."
        if 3000 < step <= 3600:
            cause = "The clocks may have gone back for winter: add 3600 s from there on."
        warnings.warn(
            f"The time in column {key!r} goes back by {step:g} s at row "
            f"{rows[backwards[0] + 1] + 1}. {cause}",
            DataWarning,
            stacklevel=3,
        )


def _from_split_clock(table: pd.DataFrame, key: str | int) -> np.ndarray | None:
    """Elapsed seconds, if ``key`` names one of several columns such as Hour, Minute and Second."""
    parts = {
        part: place
        for place, label in enumerate(getattr(table, "columns", ()))
        for part, spelling in _CLOCK_PARTS.items()
        if re.fullmatch(spelling, _plain(label)) and table.iloc[:, place].dtype.kind in "iuf"
    }
    if not {"hour", "minute"} <= parts.keys():
        return None
    is_time_missing = _plain(key) == "time" and not any("time" in _plain(name) for name in table)
    if not is_time_missing and _position(table, key) not in parts.values():
        return None
    values = pd.DataFrame({part: table.iloc[:, place] for part, place in parts.items()})
    clock = values.reindex(columns=["hour", "minute", "second"], fill_value=0)
    if (clock[["hour", "minute"]] % 1 > 0).any(axis=None) or (clock > [24, 59, 61]).any(axis=None):
        return None  # They are one elapsed time, in several units.
    seconds = clock.to_numpy(float) @ [3600, 60, 1]
    if {"year", "month", "day"} <= parts.keys():
        values["year"] = values["year"].where(values["year"] > 99, values["year"] + 2000)
        days = pd.to_datetime(values[["year", "month", "day"]], errors="coerce")
        seconds += (days - days.min()).dt.total_seconds().to_numpy()
    else:
        seconds += 86400 * np.cumsum(np.diff(seconds, prepend=seconds[0]) < -43200)  # midnight
    return seconds - seconds[np.isfinite(seconds).argmax()]


def written_unit(table: pd.DataFrame, label: Hashable, quantity: str | None) -> str:
    """A column's unit as the file gives it, whether or not labkit knows it; "" if it gives none."""
    name, named = str(label), split_name(str(label))[1]
    written = table.attrs.get("units", {}).get(label) or named
    if quantity is None or label in table.attrs.get("stated_units", ()):
        return written
    if _is_subscript(table, label, written, quantity):
        return unit_in_words(name, quantity) if quantity == "time" else ""
    if quantity == "length":
        return written
    is_beside_celsius = "C" in table.columns and "E" not in table.columns
    if name == "F" and is_beside_celsius:  # two scales, not channels
        written = written or name
    # T_R is in degrees Rankine, unless it is the right-hand sensor beside T_L.
    rankine = quantity == "temperature" and re.fullmatch(r"(.*\w)_Ra?", name)
    if rankine and f"{rankine[1]}_L" not in table.columns:
        written = written or "R"
    return scale_in(name) or written or unit_in_words(name, quantity)


def pick_rows(table: pd.DataFrame, rows: str | int | None) -> pd.DataFrame:
    """The rows named as in a print dialogue, counted from 1: "2-4, 7" or "100-". None is all.

    Parameters
    ----------
    table : DataFrame
        As ``read_table`` gives it.
    rows : str, int or None
        The rows to keep.

    Returns
    -------
    DataFrame
        Those rows, in the table's order.

    Examples
    --------
    >>> pick_rows(pd.DataFrame({"T": [20, 30, 40, 50]}), "1, 3-")["T"].tolist()
    [20, 40, 50]
    """
    if rows is None:
        return table
    chosen = np.zeros(len(table), dtype=bool)
    for part in str(rows).split(",") if isinstance(rows, str | int) else [""]:
        first = last = 0
        if ends := re.fullmatch(r" *(\d+) *(?:([-–]) *(\d*) *)?", part):
            first = int(ends[1])
            last = int(ends[3] or len(table)) if ends[2] else first
        if not 1 <= first <= last <= len(table):
            raise DataError(
                f"{rows!r} does not pick from rows 1 to {len(table)}. Write them in quotes, as in "
                '"2-4, 7"; the first row under the headings is 1.'
            )
        chosen[first - 1 : last] = True
    return table[chosen].reset_index(drop=True)


def _maybe_not_seconds(name: str) -> str:
    if COUNTER.fullmatch(name):
        return f'Column {name!r} seems to count rows. If they are 1 s apart, pass unit="s".'
    if word := possible_time_unit(name):
        return (
            f"Column {name!r} was taken to be in seconds, but {word!r} may be another unit. "
            f"Pass unit={_CHOICES['time']} (or, when the file is read, units=)."
        )
    return ""


def _is_calendar(times: np.ndarray, name: str, written: str, unit: Unit) -> bool:
    """Whether numbers are Unix times or a spreadsheet's days, whose zero is of no interest."""
    steps = np.diff(times)
    in_days = 36_526 < times[0] < 73_051 or 730_486 < times[0] < 767_011  # Excel, MATLAB: 2000-2100
    fine = steps.size and 0 < np.median(steps) < 0.05
    if not written and in_days and (fine or "date" in name.lower()):
        raise DataError(
            f"Column {name} starts at {times[0]:.5f}, which looks like a date counted in days. "
            'Pass unit="day" if so, or else unit="s".'
        )
    if not written and times[0] > 100 * _UNIX_TIME_SINCE_2001:
        raise DataError(f'Column {name} is too large for seconds. Pass unit="ms", "us" or "ns".')
    return times[0] * unit.scale > _UNIX_TIME_SINCE_2001


def _plain(name: object) -> str:
    return re.sub(r"[\s_]", "", unicodedata.normalize("NFKC", str(name)).casefold())


def _position(table: pd.DataFrame, key: str | int) -> int:
    if not isinstance(table, pd.DataFrame):
        raise DataError(
            f"Expected a table, not {type(table).__name__}. Read a file with lk.read_table first."
        )
    labels = list(table.columns)
    listing = ", ".join(f"{i}: {label!r}" for i, label in enumerate(labels[:50]))
    if isinstance(key, int | np.integer) and not isinstance(key, bool):
        if -len(labels) <= key < len(labels):
            return int(key) % len(labels)
        raise DataError(f"There is no column at position {key}. The columns are {listing}.")
    names = [str(label) for label in labels]
    stems = [split_name(name)[0] for name in names]
    for wanted, spellings in _spellings(str(key), names, stems):
        found = [i for i, spelling in enumerate(spellings) if spelling == wanted]
        if len(found) == 1:
            return found[0]
        if found:
            matches = ", ".join(f"{i}: {labels[i]!r}" for i in found)
            raise DataError(f"{key!r} could be any of {matches}. Give the full name or position.")
    plain = [_plain(stem) for stem in stems]
    close = difflib.get_close_matches(_plain(split_name(str(key))[0]), plain)
    near = [repr(n) for n, p in zip(names, plain, strict=True) if p in close or _plain(key) in p]
    hint = f" Did you mean {' or '.join(near[:3])}?" if near else ""
    raise DataError(f"There is no column called {key!r}.{hint} The columns are {listing}.")


def _spellings(key: str, names: list[str], stems: list[str]) -> Iterator[tuple[str, list[str]]]:
    """The key and the columns' names, in ever looser spellings."""
    yield key, names
    yield key, stems  # before case is ignored, so that "t" finds "t (s)" and not "T"
    for each in (names, stems):
        yield _plain(key), list(map(_plain, each))
    for each in (names, stems):
        yield _plain(key), [_plain(name.split(": ", 1)[-1]) for name in each]
    yield _plain(key), [_plain(re.split(r"[(\[]", name)[0]) for name in names]


def _is_subscript(table: pd.DataFrame, label: Hashable, written: str, quantity: str) -> bool:
    """Whether a name's ending is no unit after all: T_in, T_f, or T_F after T_E."""
    name, known = str(label), find_unit(written)
    if not known or not re.search(rf"[\s_a-z-]{re.escape(written)}$", name):
        return False
    if known.quantity != quantity:
        return written.lower() in ("in", "min") or (len(written) == 1 and written != "V")
    if quantity != "temperature" or len(written) > 1:
        return False
    before = name[:-1] + chr(ord(written) - 1)
    return before in table.columns or bool(re.fullmatch(r"T\d*_[fk]", name))


def _text(cells: pd.Series) -> pd.Series:
    text = cells.astype(object).map(lambda cell: str(cell).strip(), na_action="ignore")
    return text.astype(object).where(text != "").reset_index(drop=True)


def _numbers(cells: pd.Series, name: str) -> np.ndarray:
    if cells.dtype.kind in "biuf":
        return cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
    text = _text(cells)
    states = text.str.lower().map(_STATES, na_action="ignore")
    values = states if states.count() == text.count() else pd.to_numeric(text, errors="coerce")
    bad = np.flatnonzero(values.isna() & text.notna())
    if bad.size:
        cell = text.iloc[bad[0]]
        remedy = "Correct that cell or empty it, or pick another column."
        if clocks.stamp(cell):
            remedy = 'For clock times and dates, pass quantity="time".'
        raise DataError(
            f"Row {bad[0] + 1} of column {name} holds {cell!r}, which is not a number. {remedy}"
        )
    return values.to_numpy(dtype=float, na_value=np.nan, copy=True)


def _from_clock(table: pd.DataFrame, position: int, written: str) -> np.ndarray | None:
    """Elapsed seconds, if the column holds clock times or dates."""
    cells = table.iloc[:, position]
    if cells.dtype.kind in "mM" and cells.notna().any():
        return (cells - cells.dropna().iloc[0]).dt.total_seconds().to_numpy(copy=True)
    kind = stamp_kind(cells)
    if not kind:
        return None
    stamps, name = _text(cells), repr(table.columns[position])
    # Loggers may give the date, the clock time and the milliseconds a column each.
    for beside in (max(position - 1, 0), min(position + 1, table.shape[1] - 1)):
        other = table.iloc[:, beside]
        if {kind, stamp_kind(other)} == {"date", "clock"}:
            day, clock = (stamps, _text(other)) if kind == "date" else (_text(other), stamps)
            stamps = day.ffill().bfill().str.removesuffix(" 00:00:00") + " " + clock
            position = max(position, beside)
            break
    form = "hh:mm" if re.match(r"(?i)h+:m+$", written) else ""
    form = "mm:ss" if re.match(r"(?i)m+(in)?:s+", written) else form
    seconds = clocks.elapsed_seconds(stamps, name, table.attrs.get("date_order"), form)
    for label, parts in table.iloc[:, position + 1 : position + 2].items():
        scale = {"ms": 1e-3, "us": 1e-6}.get(str(label))
        whole = (np.nan_to_num(seconds) % 1 == 0).all()
        if scale and whole and parts.dtype.kind in "iuf" and parts.max() * scale < 1:
            seconds += scale * (parts - parts.iloc[0]).to_numpy()
    return seconds


def stamp_kind(cells: pd.Series) -> str:
    """Whether most of the first cells hold a "date", a "clock" time or "both"; else ""."""
    if cells.dtype.kind in "biufmM":
        return ""
    first = [clocks.stamp(str(cell).strip(), lone=True) for cell in cells.dropna().iloc[:20]]
    stamps = [found for found in first if found]
    if len(stamps) * 2 < max(1, len(first)):
        return ""
    if not stamps[0]["date"]:
        return "clock"
    # A spreadsheet's plain dates come with a time of midnight.
    timed = any(found["hour"] and not found[0].endswith(" 00:00:00") for found in stamps)
    return "both" if timed else "date"
