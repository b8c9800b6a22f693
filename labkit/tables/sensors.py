"""Captures in which several sensors take turns under one label."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

import numpy as np

from labkit.tables.draft import Column
from labkit.tables.labels import STATE, Key, Parsed

_NO_SENSOR = re.compile(r"(?i)relay|led\b|heat|fan|stat|out|count|time|sec")  # may cycle too
_MOST_SENSORS = 32
_OPENING = 1000  # lines that are enough to judge by


def by_sensor(parsed: list[Parsed], texts: dict[int, str]) -> tuple[list[Parsed], list[int]]:
    """The lines with each shared label prefixed by its sensor, and the lines that only name one."""
    for chooser, sensors in _headings(parsed, texts):
        if not take_turns(list(sensors.values())[:300]):
            continue
        owners: dict[Key, list[str]] = {}
        sensor, turns = "", 0
        for number, keys, _ in parsed[:_OPENING]:
            sensor, turns = sensors.get(number, sensor), turns + (number in sensors)
            for key in set(keys) - {chooser}:
                owners.setdefault(key, []).append(sensor)
        shared = {key for key, of in owners.items() if len(of) > 0.7 * turns and take_turns(of)}
        if shared:
            break
    else:
        return parsed, []

    @lru_cache(maxsize=2000)
    def renamed(keys: tuple[Key, ...], sensor: str) -> tuple[Key, ...]:
        if not sensor and not shared.isdisjoint(keys):
            return ()  # its heading was lost
        return tuple(
            (f"{sensor}: {k[0]}".rstrip(": "), *k[1:]) if k in shared else k
            for k in keys
            if k != chooser
        )

    result, headings, sensor, seen = [], [], "", set[tuple[Key, ...]]()
    for number, keys, values in parsed:
        if number in sensors:
            sensor, seen = sensors[number], set()
        elif keys in seen and keys and keys[0] in shared:
            sensor = ""
        seen.add(keys)
        if number in sensors and keys in ((), (chooser,)):
            headings.append(number)
            continue
        if chooser in keys:
            values = tuple(value for key, value in zip(keys, values, strict=True) if key != chooser)
        result.append(Parsed(number, renamed(keys, sensor), values))
    return result, headings


def _names_the_sensor(key: Key, opening: list[Parsed]) -> bool:
    """Whether the key's values take turns, as the numbers of several sensors do."""
    said = [values[keys.index(key)] for _, keys, values in opening if key in keys]
    is_named = key[0] and not (key[1] or _NO_SENSOR.search(key[0]))
    return bool(is_named and take_turns(said) and not re.search(rf"\.|^{STATE}", said[0]))


def _headings(
    parsed: list[Parsed], texts: dict[int, str]
) -> Iterator[tuple[Key | None, dict[int, str]]]:
    """Each way in which lines may say whose readings follow: its key, and the sensor by line."""
    opening = parsed[:_OPENING]
    for key in dict.fromkeys(key for line in opening for key in line.keys):
        if _names_the_sensor(key, opening):
            yield key, {n: f"{key[0]} {v[keys.index(key)]}" for n, keys, v in parsed if key in keys}
    titles = [a.number for a, b in pairwise(parsed) if b.keys and not a.keys]
    yield None, {number: texts[number].strip(" \t-=*#:.[]") for number in titles}
    numbered = {k: re.match(r"\D+\d+", k[0]) for line in opening for k in line.keys[:1]}
    if any(numbered.values()):  # "Sensor 1 Temp: 20", then "Humidity: 40"
        firsts = ((number, numbered.get(keys[0])) for number, keys, _ in parsed if keys)
        yield None, {number: found[0] for number, found in firsts if found}


def take_turns(names: list[str]) -> bool:
    """Whether a few names come round again and again, nearly always in the same order."""
    steps = Counter((a, b) for a, b in pairwise(names) if a != b)
    orderly = sum({a: count for (a, _), count in steps.most_common()[::-1]}.values())
    few = min(_MOST_SENSORS, 0.6 * len(names))
    return 1 < len(set(names)) <= few and orderly >= 0.8 * (len(names) - 1)


def alternation(columns: list[Column]) -> list[str]:
    """A note if a column's readings seem to come from sensors in turn, with nothing to say so."""
    for position, column in enumerate(columns):
        if period := _period(column.values):
            return [
                f"The readings in column {column.name or position!r} come round every {period} "
                "rows, as if that many sensors shared it. If so, give each a label or a column."
            ]
    return []


def _period(values: np.ndarray) -> int:
    """After how many readings a series comes back close to itself, if its neighbours are far."""
    if values.dtype.kind != "f" or len(np.unique(values[:400])) < 3:
        return 0
    values = values[:400][np.isfinite(values[:400])]
    lags = range(1, min(9, len(values) // 3 + 1))
    steps = [np.median(abs(values[lag:] - values[:-lag])) for lag in lags]
    return next((lag for lag in lags if 4 * steps[lag - 1] < steps[0] > 0.2), 0)
