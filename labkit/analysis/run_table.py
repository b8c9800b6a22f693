"""Checks on a table of steady runs: the impossible is refused, and the suspect is flagged."""

import re
import warnings
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from itertools import combinations_with_replacement
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from labkit.analysis import plausibility
from labkit.errors import DataError, DataWarning
from labkit.tables.columns import column, find_column
from labkit.tables.units import split_name

WALL_TOLERANCE_K = 0.55  # rounding to a whole degree explains up to 0.5 K
TREND_TOLERANCE = 0.25
SENSOR_TOLERANCE = 0.35  # of the rise: a heated wall is seldom less even than this
# Each column's standard name: the names it may have without its unit, and its possible values.
_COLUMNS = {
    "voltage_V": (("voltage", "V", "volts"), 0, 1000),
    "current_A": (("current", "I", "amps", "amperes"), 0, 100),
    "power_W": (("power", "heater power"), 0, 100_000),
    "wall_C": (("wall", "wall temperature", "T wall", "Tw"), -70, 900),
    "ambient_C": (
        ("ambient", "ambient temperature", "T ambient", "Ta", "room", "T room"),
        -70,
        150,
    ),
    "fin_height_mm": (("fin height",), 0, 500),
    "fin_count": (("fins",), 0, 1000),
    "fin_spacing_mm": (("fin spacing", "spacing"), 0, 500),
    "air_speed_m_s": (("air speed", "speed", "velocity"), 0, 100),
    "tilt_deg": (("tilt", "tilt (deg)", "tilt (degrees)"), -180, 180),
}
METERS = ("voltage_V", "current_A", "wall_C", "ambient_C")
FINS = ("fin_height_mm", "fin_spacing_mm", "fin_count")
IMPLAUSIBLE = ["h is far from that of the other runs", "h is implausible in air"]
_NO_FINS = "say that there are no fins, with surface=lk.Surface.plate(...) or .cylinder(...)."
_BY_POWER = 'give the heater\'s power in W, or its column: power="P".'
_REMEDIES = {
    "voltage_V": _BY_POWER,
    "current_A": _BY_POWER,
    "wall_C": 'name the wall\'s columns, as in wall=["T1", "T2"].',
    "ambient_C": 'name the room\'s column or give its temperature: ambient="T3", or ambient=21.5.',
    "fin_height_mm": _NO_FINS,
    "fin_count": _NO_FINS,
}
# Optional columns whose absence changes the result, and the headings that may be meant for them.
_OVERLOOKED = {
    "air_speed_m_s": (
        r"speed|velocity|m[/_]s\b",
        "The air is taken as still. If {!r} is its speed",
    ),
    "tilt_deg": (r"tilt|inclin|angle", "The sink is taken as upright. If {!r} is its tilt"),
}
_SPEED_UNITS = {"m/s": 1, "km/h": 1 / 3.6, "ft/min": 0.00508, "fpm": 0.00508, "lfm": 0.00508}
_SPEED_UNITS |= {"cm/s": 0.01, "ft/s": 0.3048, "mph": 0.44704}
_SCALES: dict[str, Mapping[str, float]] = {
    "voltage_V": {"": 1, "v": 1, "volt": 1, "volts": 1, "mv": 1e-3},
    "current_A": {"": 1, "a": 1, "amps": 1, "ma": 1e-3},
    "power_W": {"": 1, "w": 1, "watt": 1, "watts": 1, "mw": 1e-3, "kw": 1e3},
    "air_speed_m_s": {"": 1} | _SPEED_UNITS,
}


def read_quantities(
    table: pd.DataFrame,
    needed: Sequence[str],
    optional: Sequence[str],
    given: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """The table's readings as arrays, under their standard names and in those names' units.

    ``given`` says where one is to be found: a column's name, a list of temperature columns to
    average, or one value for every run.
    """
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise DataError("Give a table with one row for each steady run, as lk.read_table makes.")
    readings = {}
    for name in (name for name in _COLUMNS if name in (*needed, *optional)):
        where = (given or {}).get(name)
        if where is None and (label := find_quantity(table, name)) is not None:
            where = str(label)
        if where is not None:
            values = readings[name] = _values(table, where, name)
            _, low, high = _COLUMNS[name]
            bad = ~((values >= low) & (values <= high))
            _refuse(bad, name, values, f"lie between {low} and {high}")
        elif name in needed:
            raise DataError(
                f"The table needs one column called {name}, but its columns are "
                f"{', '.join(map(repr, table.columns[:50]))}. Rename yours in the file, or "
                + _REMEDIES.get(name, "add such a column to it.")
            )
    for name, (pattern, message) in _OVERLOOKED.items():
        alike = [label for label in table if re.search(pattern, str(label), re.IGNORECASE)]
        if alike and name in optional and name not in readings:
            warnings.warn(f"{message.format(alike[0])}, add {name}.", DataWarning, stacklevel=3)
    return readings


def meters(table: pd.DataFrame, given: Mapping[str, Any] | None) -> tuple[str, ...]:
    """What a steady run must give: two temperatures, and volts and amperes or else the power."""
    if (given or {}).get("power_W") is None:
        if not isinstance(table, pd.DataFrame) or find_quantity(table, "power_W") is None:
            return METERS
        if all(find_quantity(table, name) is not None for name in METERS[:2]):
            return METERS
    return ("power_W", *METERS[2:])


def heater_power(readings: Mapping[str, Any]) -> Any:
    """The power in W, from the quantities that ``meters`` names."""
    if "power_W" in readings:
        return readings["power_W"]
    return readings["voltage_V"] * readings["current_A"]


def temperatures(table: pd.DataFrame, keys: Sequence[str | int]) -> np.ndarray:
    """Several columns in °C, a row for each run."""
    return np.column_stack([column(table, key, "temperature") for key in keys])


def distinct(table: pd.DataFrame, sensors: Sequence[str | int], ambient: object) -> None:
    """Refuse a column that is to serve as two sensors."""
    keys = [*sensors, *([ambient] if isinstance(ambient, str) else [])]
    if len({find_column(table, key) for key in keys}) < len(keys):
        raise DataError(f"{keys} names a column twice. Each sensor, and the room, has its own.")


def read_runs(
    table: pd.DataFrame,
    width: float,
    fin_thickness: float,
    *,
    needs_spacing: bool,
    given: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """The readings of runs on plate-fin sinks, whose fins must fit on the base."""
    needed = [*meters(table, given), "fin_height_mm", "fin_count"]
    if needs_spacing:
        needed.append("fin_spacing_mm")
    readings = read_quantities(table, needed, [*FINS, "air_speed_m_s", "tilt_deg"], given)
    count = readings["fin_count"]
    _refuse(count % 1 != 0, "fin_count", count, "be a whole number")
    for name, fewest in (("fin_height_mm", 1), ("fin_spacing_mm", 2)):
        if name in readings:
            bad = (count >= fewest) & (readings[name] < 0.3)
            _refuse(bad, name, readings[name], "be 0.3 mm or more where there are fins")
    span = count * fin_thickness + (count - 1) * readings.get("fin_spacing_mm", 0) / 1000
    fit = f"fit on a base {width:g} m wide (for another rig, pass width= and fin_thickness=)"
    _refuse(span > width + 1e-9, "fin_count", count, fit)
    return readings


def flag_runs(
    table: pd.DataFrame,
    readings: Mapping[str, Any],
    results: Mapping[str, Any],
    faults: np.ndarray,
    sensors: Sequence[str | int] = (),
) -> list[str]:
    """For each run, its ``faults`` and whatever else is suspect, in words; empty if nothing is.

    ``sensors`` are the columns whose mean is the wall's temperature, if it has none of its own.
    """
    offsets = np.zeros(len(table)) if sensors else wall_offsets(table, readings["wall_C"])
    jumps = _jumps(readings, usable=faults == "")
    faults = np.where(faults == "", _implausible(readings, results, jumps), faults)
    strays = _strays(table, sensors, readings["ambient_C"]) if sensors else [""] * len(table)
    flags = []
    for fault, stray, offset, jump in zip(faults, strays, offsets, jumps, strict=True):
        found = [str(each) for each in (fault, stray) if each]
        if abs(offset) > WALL_TOLERANCE_K:
            found.append(f"wall is {offset:+.1f} K from the mean of its thermocouples")
        if jump:
            found.append(f"wall is {jump:+.0f} K from the trend of the other runs")
        flags.append("; ".join(found))
    return flags


def _implausible(
    readings: Mapping[str, Any], results: Mapping[str, Any], jumps: np.ndarray
) -> np.ndarray:
    """For each run, what is implausible about its h; empty if nothing. Each kind warns once."""
    h = results["h_W_m2K"]
    speeds = readings.get("air_speed_m_s", np.zeros(h.size))
    ratios = _against_neighbours(readings, h, speeds)
    # A run that is off the trend has a flag already, which is enough unless it is far off.
    is_far = np.isfinite(ratios + h) & ((jumps == 0) | _is_tenfold(ratios))
    if is_far.any():
        far = f"is far from that of the other runs, by a factor of {ratios[is_far][0]:.2g}"
        remedy = "Look for a slipped decimal point in its readings."
        plausibility.warn_of([f"The h in {name_rows(is_far)} {far}. {remedy}"])
    predicted = results.get("correlation_W_m2K", np.full(h.size, np.nan))
    problems = list(map(plausibility.h_in_air, h, speeds, predicted))
    is_odd = np.array(list(map(bool, problems))) & np.isnan(ratios)
    if is_odd.any():
        plausibility.warn_of([f"In {name_rows(is_odd)}: {problems[is_odd.argmax()]}"])
    return np.select([is_far, is_odd], IMPLAUSIBLE, "")


def _against_neighbours(
    readings: Mapping[str, Any], h: np.ndarray, speeds: np.ndarray
) -> np.ndarray:
    """The factor by which each run is far from those of the same set-up; NaN if it is not."""
    set_up = np.column_stack(
        [speeds.round(1), *(readings.get(n, 0 * speeds) for n in (*FINS, "tilt_deg"))]
    )
    alike = np.unique(set_up, axis=0, return_inverse=True)[1].ravel()
    ratios = plausibility.far_from_neighbours(h, alike)
    if "voltage_V" not in readings:
        return ratios
    # A run with no like can still be judged by its heater's resistance.
    ohms = readings["voltage_V"] / np.maximum(readings["current_A"], 1e-9)
    odd_ohms = plausibility.far_from_neighbours(ohms, np.zeros(h.size))
    return np.where(np.isnan(ratios) & _is_tenfold(odd_ohms), odd_ohms, ratios)


def _is_tenfold(ratios: np.ndarray) -> np.ndarray:
    return np.abs(np.log10(ratios)) > 0.7


def name_rows(chosen: np.ndarray) -> str:
    """The rows where ``chosen`` is true, counted from 1.

    >>> name_rows(np.array([False, True, True]))
    'rows 2, 3'
    """
    rows = np.flatnonzero(chosen) + 1
    more = f" and {rows.size - 10} more" if rows.size > 10 else ""
    return f"row{'s' * (rows.size > 1)} {', '.join(map(str, rows[:10]))}{more}"


def find_quantity(table: pd.DataFrame, name: str) -> Hashable | None:
    """The column whose heading is a usual one for this standard name, if there is one."""
    speeds = [label for label in table if _unit(table, label).lower() in _SPEED_UNITS]
    for key in (name, *_COLUMNS[name][0]):
        with suppress(DataError):
            label = find_column(table, key)
            if name == "air_speed_m_s" or label not in speeds:  # "V (m/s)" is no voltage
                return label
    # Failing a name, the unit will do, if only one column has it.
    return speeds[0] if name == "air_speed_m_s" and len(speeds) == 1 else None


def _unit(table: pd.DataFrame, label: Hashable) -> str:
    return table.attrs.get("units", {}).get(label) or split_name(str(label))[1]


def _values(table: pd.DataFrame, where: Any, name: str) -> np.ndarray:
    if isinstance(where, Real):
        return np.full(len(table), float(where))
    if not isinstance(where, str):
        return pd.DataFrame(temperatures(table, where)).mean(axis="columns").to_numpy()
    label = find_column(table, where)
    if name.endswith("_C"):
        return column(table, str(label), "temperature")
    if name.endswith("_mm"):
        return np.round(column(table, str(label), "length") * 1000, 9)
    values = column(table, str(label))
    if name not in _SCALES:
        return values
    unit = _unit(table, label)
    scale = 1 if label == name and not unit else _SCALES[name].get(unit.lower())
    if scale is None:
        raise DataError(f"Column {label!r} is in {unit!r}. Convert it and call it {name}.")
    return values * scale


def _refuse(bad: np.ndarray, name: str, values: np.ndarray, rule: str) -> None:
    if bad.any():
        first = values[bad][0]
        raise DataError(
            f"{name} is impossible in {name_rows(bad)}, counting the first run as row 1: it is "
            f"{'empty' if np.isnan(first) else f'{first:g}'} but must {rule}. "
            "Check the entry and its unit, or leave the run out."
        )


def wall_offsets(table: pd.DataFrame, wall: np.ndarray) -> np.ndarray:
    """The wall temperature less the mean of the columns T1, T2, ...; NaN if there are none."""
    stems = [split_name(str(label))[0] for label in table.columns]
    sensors = [i for i, stem in enumerate(stems) if re.fullmatch(r"(?i)TC?[ _]?\d+", stem)]
    values = pd.DataFrame({i: column(table, i, "temperature") for i in sensors}, range(wall.size))
    return wall - values.mean(axis="columns").to_numpy(dtype=float)


def _strays(table: pd.DataFrame, sensors: Sequence[str | int], room: np.ndarray) -> list[str]:
    """For each run, the wall's sensors that contradict the others, with one warning for all."""
    T = temperatures(table, sensors)
    plausibility.warn_of([plausibility.stuck_sensors(sensors, T, room)])
    rise = pd.DataFrame(T - room[:, None], columns=list(sensors))
    typical = rise.median(axis="columns")
    far = (
        rise.sub(typical, axis="index").abs().gt(SENSOR_TOLERANCE * typical.abs() + 1, axis="index")
    )
    if (rows := far.any(axis="columns").to_numpy()).any():
        warnings.warn(
            f"The wall's sensors contradict each other in {name_rows(rows)}: see "
            f"{', '.join(map(str, far.columns[far.any()]))}. One that is loose, or that reads the "
            "room, spoils the mean: leave it out of wall=.",
            DataWarning,
            stacklevel=4,
        )
    named = (", ".join(map(str, far.columns[row])) for row in far.to_numpy())
    return [names and f"{names} far from the wall's other sensors" for names in named]


def _jumps(readings: Mapping[str, Any], usable: np.ndarray) -> np.ndarray:
    """How far each wall is, in K, from a smooth trend through all the runs; 0 if it is near.

    The trend is a quadratic in the settings (a plane, if the runs are few) through log ΔT. It
    minimises absolute errors, so that the faulty runs do not drag it towards themselves.
    """
    jumps = np.zeros(usable.size)
    if usable.sum() < 5:
        return jumps
    runs = {name: values[usable] for name, values in readings.items()}
    rise = runs["wall_C"] - runs["ambient_C"]
    settings = [np.log(heater_power(runs) + 1e-9)]
    settings += [np.log1p(runs[n]) for n in ("fin_height_mm", "fin_spacing_mm") if n in runs]
    settings += [runs[name] for name in ("air_speed_m_s", "tilt_deg") if name in runs]
    varied = [(x - x.mean()) / x.std() for x in settings if np.ptp(x) > 0.1]
    plane = [np.ones(rise.size), *varied]
    quadratic = [a * b for a, b in combinations_with_replacement(plane, 2)]
    for terms in (quadratic, plane):
        if rise.size >= 2.5 * len(terms):
            design, target = np.column_stack(terms), np.log(rise)
            errors = _robust_residuals(design, target)
            limit = max(np.log1p(TREND_TOLERANCE), 9 * np.median(np.abs(errors)))
            jumps[usable] = np.where(np.abs(errors) > limit, rise * -np.expm1(-errors), 0)
            break
    return jumps


def _robust_residuals(design: np.ndarray, target: np.ndarray) -> np.ndarray:
    start = np.linalg.lstsq(design, target)[0]
    fit = least_squares(
        lambda c: target - design @ c, start, lambda _: -design, loss="soft_l1", f_scale=0.01
    )
    return fit.fun
