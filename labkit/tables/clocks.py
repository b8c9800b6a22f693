"""Clock times and dates, written as text, turned into elapsed seconds."""

import re
from datetime import date

import numpy as np
import pandas as pd

from labkit.errors import DataError

DATE_ORDERS = ("dmy", "mdy", "ymd")
_DAY = 86400.0
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
DATE = (
    rf"{_WEEKDAY}(?:\d{{1,4}}(?:/\d\d?/|-\d\d?-|\.\d\d?\.)\d{{1,4}}"
    rf"|\d{{1,4}}[-/ ]{_MONTH}[-/ ]\d{{1,4}}|{_MONTH} \d\d?,? \d{{4}})"
)
# BenchLink writes the milliseconds after a third colon.
_CLOCK = (
    r"(?P<hour>\d{1,5}):(?P<minute>\d\d?)(?::(?P<second>\d\d?))?"
    r"(?:[.,](?P<fraction>\d+)|:(?P<milli>\d{1,3}))?(?:\s*(?P<half>[ap])\.?m\.?)?"
    r"(?:\s*(?P<place>z|utc|gmt|(?-i:[A-Z]{1,2}[SDE]T)))?(?:\s?(?P<zone>[+-]\d\d:?\d\d))?"
)
# C's ctime puts the year after the clock time.
_STAMP = re.compile(
    rf"(?i)^(?=.)(?P<date>{DATE}|(?P<ctime>{_WEEKDAY}{_MONTH} +\d\d?))?"
    rf"(?:(?:^|[\sT,_]+){_CLOCK})?(?(ctime) (?P<year>\d{{4}}))$"
)
# Stamps made safe for a file's name, such as 2025-04-07-09-00-30 and 20250407_090030.
_YEAR_FIRST = re.compile(
    r"^(\d{4})(?:[-_./年](\d\d?)[-_./月](\d\d?)日?|(\d\d)(\d\d)(?=[T_-]\d{6}| \d\d:))"
)
_AFTER_DATE = re.compile(
    rf"(?i)^({DATE})(?:[-T_:]| (?=\d\d?[-_.h]\d\d[-_.m]))(\d\d|\d(?=\D))[-_.:h]?(\d\d)"
    r"(?:[-_.:m]?(\d\d)s?(?:[-_.,](\d+))?)?(?!\d)"
)
_CLOCK_FIRST = re.compile(rf"(?i)^(\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?)[ ,]+({DATE})$")
_STOPWATCH = re.compile(
    r"(?i)(?:PT?)?(?:(\d+) ?d(?:ays?)?,?[ T]*)?(?:(\d+) ?h(?:rs?|ours?)?[ :]*)?"
    r"(?:(\d+) ?(?:m(?:ins?)?|['′])[ :]*)?(?:(\d+(?:[.,]\d+)?) ?(?:s(?:ecs?)?|''|[\"″]))?"
    r"|(\d+) ?d(?:ays?)?,? (\d+):(\d\d):(\d\d(?:\.\d+)?)"
)


def stamp(text: str, lone: bool = False) -> re.Match[str] | None:
    """The parts of a date or time, in any spelling. ``lone`` lets "45s" pass, as after "1m00s".

    >>> [stamp(text)[0] for text in ("2025-04-07-09-00-30", "1m30s")]
    ['2025-04-07 09:00:30.0', '0:01:30.000000']
    """
    if found := _STAMP.match(text):
        return found
    if (watch := _STOPWATCH.fullmatch(text)) and sum(map(bool, watch.groups())) > (not lone):
        parts = watch.groups("0")[4 * bool(watch[5]) :][:4]
        days, hours, minutes, seconds = (float(part.replace(",", ".")) for part in parts)
        minutes, seconds = divmod(((days * 24 + hours) * 60 + minutes) * 60 + seconds, 60)
        return _STAMP.match(f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}")
    text = _CLOCK_FIRST.sub(r"\2 \1", text)
    text = _YEAR_FIRST.sub(lambda day: "-".join(filter(None, day.groups())), text)
    text = _AFTER_DATE.sub(lambda odd: "{} {}:{}:{}.{}".format(*odd.groups("0")), text)
    return _STAMP.match(text)


def elapsed_seconds(stamps: pd.Series, name: str, date_order: str | None, form: str) -> np.ndarray:
    """Seconds since the first stamp; NaN where a stamp is missing.

    ``form`` is "hh:mm" or "mm:ss" where the user has said which a time like 12:30 is.

    >>> elapsed_seconds(pd.Series(["23:59:58", "00:00:01"]), "clock", None, "")
    array([0., 3.])
    """
    present = stamps.notna().to_numpy()
    found = [stamp(text, lone=True) for text in stamps[present]]
    parts = pd.DataFrame(
        [match.groups() if match else [None] * _STAMP.groups for match in found],
        columns=list(_STAMP.groupindex),
    )
    hour, minute, second, milli = (
        parts[key].astype(float).to_numpy() for key in ("hour", "minute", "second", "milli")
    )
    fraction = ("0." + parts["fraction"].fillna("0")).astype(float).to_numpy()
    dated, twelve_hour = parts["date"].notna(), parts["half"].notna().to_numpy()
    bad = (~dated & np.isnan(hour)) | (dated != dated.iloc[0]) | (minute > 59) | (second > 60)
    bad |= parts["place"].fillna("") != parts["place"].fillna("").iloc[0]  # EST, then EDT
    if bad.any():
        row = int(np.flatnonzero(present)[np.argmax(bad)])
        raise DataError(
            f"Row {row + 1} of column {name} holds {stamps.iloc[row]!r}, which is not a time like "
            "the others. Correct or remove that row."
        )
    afternoon = parts["half"].isin(["p", "P"]).to_numpy()
    hour = np.where(twelve_hour, hour % 12 + 12 * afternoon, hour)
    clock = np.nan_to_num(3600 * hour + 60 * minute) + np.nan_to_num(second)
    period = _DAY
    if np.isnan(second).all() and not (dated.any() or twelve_hour.any()):
        if not form and not fraction.any():
            raise DataError(
                f"Column {name} holds times like {stamps[present].iloc[0]!r}, which may be hours "
                'and minutes or minutes and seconds. Pass unit="hh:mm" or unit="mm:ss".'
            )
        if form != "hh:mm":
            clock, period = clock / 60, 3600.0
    clock = clock + fraction + np.nan_to_num(milli) / 1000
    if parts["zone"].notna().any():
        zone = parts["zone"].fillna("0").str.replace(":", "").astype(float).to_numpy()
        clock -= 3600 * np.trunc(zone / 100) + 60 * np.fmod(zone, 100)
    if dated.any():
        dates = (parts["date"] + " " + parts["year"].fillna("")).str.strip()
        seconds = _add_dates(dates, clock, name, date_order)
        if np.nan_to_num(hour).min() >= 1 and hour.max() == 12 and not twelve_hour.any():
            seconds = _on_twelve_hour_clock(seconds, hour)
    else:
        seconds = _past_midnight(clock, period, hour if not twelve_hour.any() else None)
    elapsed = np.full(len(stamps), np.nan)
    elapsed[present] = np.round(seconds - seconds[0], 9)
    return elapsed


def _on_twelve_hour_clock(seconds: np.ndarray, hour: np.ndarray) -> np.ndarray:
    """Correct dated times with no am or pm, which leap back at one o'clock and on at midnight."""
    steps, before = np.diff(seconds, prepend=seconds[0]), np.roll(hour, 1)
    at_one = (before == 12) & (hour < 12) & (steps < -_DAY / 4)
    at_midnight = (before == 11) & (hour == 12) & (steps > _DAY) & (np.median(steps) < 3600)
    return seconds + np.cumsum(at_one * _DAY / 2 - at_midnight * _DAY)


def _past_midnight(clock: np.ndarray, period: float, hour: np.ndarray | None) -> np.ndarray:
    """Undo the clock's turns. The ``hour`` is given if it may be of twelve, with no AM or PM."""
    # A small step back is a fault for the screening to report; a large one is midnight.
    steps = np.diff(clock, prepend=clock[0])
    turns = np.where((steps < -period / 2) & (clock.max() <= period), period, 0.0)
    if period == _DAY and hour is not None and hour.max() == 12 and hour.min() >= 1:
        turns[(steps < -_DAY / 4) & (np.roll(hour, 1) == 12)] = _DAY / 2
    return clock + np.cumsum(turns)


def _add_dates(dates: pd.Series, clock: np.ndarray, name: str, order: str | None) -> np.ndarray:
    codes, written = pd.factorize(dates)
    readings = {}
    for candidate in [order] if order else DATE_ORDERS:
        try:
            days = np.array([_day_number(text, candidate) for text in written])
        except ValueError:
            continue
        readings[candidate] = (days - days[0])[codes] * _DAY + clock
    if not readings:
        raise DataError(
            f"The dates in column {name}, from {written[0]!r} to {written[-1]!r}, are not all "
            f"real dates in {repr(order) if order else 'any one'} order. Correct them, or pass "
            'another date_order ("dmy", "mdy" or "ymd") to lk.read_table.'
        )
    first, *others = readings.values()
    if all(np.array_equal(first, other) for other in others):
        return first
    # A log that runs through midnight is unbroken in one order and leaps a month in the others.
    unbroken = [seconds for seconds in readings.values() if abs(np.diff(seconds)).max() < _DAY]
    if unbroken and all(np.array_equal(unbroken[0], other) for other in unbroken):
        return unbroken[0]
    # Two-digit years come first too rarely to cast doubt on the one other order that works.
    if len(readings) == 2 and "ymd" in readings:
        return first
    raise DataError(
        f"The dates in column {name}, such as {written[0]!r} and {written[1]!r}, may have the day "
        'or the month first. Pass date_order="dmy" or date_order="mdy" to lk.read_table.'
    )


def _day_number(text: str, order: str) -> int:
    numbers = re.findall(r"\d+", text)
    named = re.search(_MONTH, text.lower())
    if named:
        order = "ydm" if len(numbers[0]) == 4 else "dym"
        numbers.append(str(_MONTHS.index(named[0][:3]) + 1))
    elif len(numbers[0]) == 4:
        order = "ymd"
    year, month, day = (int(numbers[order.index(letter)]) for letter in "ymd")
    return date(year + 2000 * (year < 100), month, day).toordinal()
