"""From a heat exchanger's flows and temperatures to its heat balance, UA and effectiveness."""

import re
import unicodedata
from collections.abc import Iterator
from numbers import Real

import numpy as np
import pandas as pd

from labkit.analysis.plausibility import warn_of
from labkit.errors import DataError
from labkit.physics.exchangers import correction_factor, log_mean
from labkit.physics.water import water_properties
from labkit.stats.runs import listing
from labkit.tables.columns import column, find_column

_TEMPERATURES = ("hot_in", "hot_out", "cold_in", "cold_out")
_RESULTS = ("hot_W", "cold_W", "imbalance", "lmtd_K", "UA_W_K", "effectiveness", "ntu")
_SPELLINGS = {
    "counterflow": "counter|gegen|contra|contre",
    "parallel": "paral|co.?current|con.?current|co.?flow|gleich",
    "shell": "shell",
    "crossflow": "cross|kreuz",
}
_VOLUMES = {
    "l|lit(?:re|er)s?|dm3": 1e-3,
    "ml|cm3|cc": 1e-6,
    "m3": 1.0,
    "(?:us ?)?gal(?:lons?)?": 3.785412e-3,
}
_MASSES = {"kg": 1.0, "g": 1e-3, "lb[ms]?": 0.45359237}
_TIMES = {"s|sec": 1.0, "min": 60.0, "h|hr|hour": 3600.0}
_ABBREVIATIONS = {"gpm": "gal/min", "gph": "gal/h", "lpm": "l/min", "lph": "l/h"}
_PLAUSIBLE_U = (5.0, 20_000.0)  # W/m²K
Values = dict[str, np.ndarray]


def reduce_exchanger(
    table: pd.DataFrame,
    arrangement: str = "counterflow",
    *,
    area: float | None = None,
    hot_flow: str | float = "hot_flow",
    cold_flow: str | float = "cold_flow",
    hot_in: str = "hot_in",
    hot_out: str = "hot_out",
    cold_in: str = "cold_in",
    cold_out: str = "cold_out",
    flow_unit: str | None = None,
    u_temperature: float = 0.2,
    u_flow: float = 0.02,
) -> pd.DataFrame:
    """Reduce the steady runs of a water-to-water heat exchanger, a row at a time.

    Each stream gives q = ṁ c ΔT, with water at its mean temperature. With the mean of the two,
    UA = q / (F ΔT_lm), ε = q / (C_min (T_hot,in − T_cold,in)) and NTU = UA / C_min. The
    uncertainties are of first order, with the six instruments independent.

    Parameters
    ----------
    table : DataFrame
        A row for each run. The units come from its headings.
    arrangement : str
        "counterflow", "parallel", "shell" or "crossflow"; or a column that names each row's.
    area : float, optional
        The area that U refers to, in m².
    hot_flow, cold_flow : str or float
        A column of volume or mass flows, as in "Hot (L/min)"; or one flow, in ``flow_unit``.
    hot_in, hot_out, cold_in, cold_out : str
        The columns of the four temperatures.
    flow_unit : str, optional
        For a flow with no unit in its heading: "L/min", "L/h", "gal/min" (US), "cm³/s", "g/s",
        "kg/s" or the like.
    u_temperature : float
        Each thermometer's standard uncertainty, in K.
    u_flow : float
        Each flowmeter's, as a fraction of its reading.

    Returns
    -------
    DataFrame
        The table with ``hot_W``, ``cold_W``, ``imbalance`` (hot less cold, over their mean),
        ``lmtd_K``, ``UA_W_K``, ``effectiveness``, ``ntu`` and, given the area, ``U_W_m2K``. Each
        has its standard uncertainty, as in ``u_UA_W_K``. It also has ``correction_factor`` (F),
        ``capacity_ratio``, ``inlet_difference_K``, ``flow_arrangement``, and each stream's flow and
        capacity rate, as in ``hot_kg_s``, ``hot_L_h`` and ``hot_W_K``. ``flag`` says what is wrong
        with a row, if anything. One that no exchanger could give has no UA.

    Examples
    --------
    >>> from labkit import load
    >>> first = reduce_exchanger(load("double_pipe_exchanger")).iloc[0]
    >>> print(f"{first.UA_W_K:.0f} ± {first.u_UA_W_K:.0f} W/K, ε = {first.effectiveness:.3f}")
    601 ± 12 W/K, ε = 0.465
    """
    _check_numbers(area, u_temperature, u_flow)
    given = _temperatures(table, (hot_in, hot_out, cold_in, cold_out))
    for side, flow in {"hot": hot_flow, "cold": cold_flow}.items():
        water = water_properties((given[f"{side}_in"] + given[f"{side}_out"]) / 2)
        given[f"{side}_kg_s"] = _mass_flow(table, flow, flow_unit, water.density)
        given[f"{side}_L_h"] = 3.6e6 * given[f"{side}_kg_s"] / water.density
        given[f"{side}_W_K"] = given[f"{side}_kg_s"] * water.specific_heat
    kinds = _arrangements(table, arrangement)
    results = _results(given, kinds)
    results |= _uncertainties(given, kinds, results, u_temperature, u_flow)
    if area:
        results |= {f"{u}U_W_m2K": results[f"{u}UA_W_K"] / area for u in ("", "u_")}
    flags = _flags(given, kinds, results)
    warn_of(_summary(flags))
    streams = {name: values for name, values in given.items() if name not in _TEMPERATURES}
    return table.assign(**results, **streams, flow_arrangement=kinds, flag=flags)


def _check_numbers(area: float | None, u_temperature: float, u_flow: float) -> None:
    if area is not None and not (isinstance(area, Real) and area > 0):
        raise DataError(f"The area must be one number above 0, in m²; it is {area!r}.")
    if not (u_temperature >= 0 and 0 <= u_flow < 0.5):
        raise DataError("Give u_temperature in K, and u_flow as a fraction: 0.02 for 2 %.")


def _temperatures(table: pd.DataFrame, keys: tuple[str, ...]) -> Values:
    labels = []
    for name, key in zip(_TEMPERATURES, keys, strict=True):
        try:
            labels.append(find_column(table, key))
        except DataError as error:
            raise DataError(f"{error} Name it with {name}=.") from None
    if len(set(labels)) < 4:
        raise DataError(f"{list(keys)} names a column twice. Each temperature has its own.")
    if table.empty:
        raise DataError("The table has no rows. Give it a row for each run.")
    return {
        name: column(table, key, "temperature")
        for name, key in zip(_TEMPERATURES, keys, strict=True)
    }


def _mass_flow(
    table: pd.DataFrame, flow: str | float, unit: str | None, density: np.ndarray
) -> np.ndarray:
    """In kg/s."""
    if isinstance(flow, Real):
        values, written = np.full(len(table), float(flow)), ""
    else:
        # A flow's unit is none that the table's own search would leave out.
        starting = [
            name for name in table if str(name).casefold().startswith(f"{flow}_".casefold())
        ]
        label = (
            starting[0]
            if flow not in table and len(starting) == 1
            else find_column(table, str(flow))
        )
        values = column(table, str(label))
        written = f"{label} {table.attrs.get('units', {}).get(label) or ''}"
    for text in (written, unit or ""):
        if scale := _flow_scale(text, _VOLUMES):
            return values * scale * density
        if scale := _flow_scale(text, _MASSES):
            return values * scale
    raise DataError(
        f'The flow {flow!r} has no unit that labkit knows. Pass flow_unit="L/min", "L/h", '
        '"gal/min" (US), "cm³/s", "g/s" or "kg/s".'
    )


def _flow_scale(text: str, amounts: dict[str, float]) -> float:
    """What turns the text's unit into m³/s or kg/s; 0 if it has none, or one that is scaled."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("^", "").replace("−", "-")
    text = re.sub(
        r"(?<![a-z])(?:us ?)?([gl]p[mh])(?![a-z])", lambda word: _ABBREVIATIONS[word[1]], text
    )
    if re.search(r"\b(uk|imp\w*)\b|[x×*] ?10|\b10\d|\de-\d", text):
        return 0.0
    for amount, size in amounts.items():
        for time, seconds in _TIMES.items():
            per = rf"(?: ?/ ?|_|_per_| per )(?:{time})|[ .·](?:{time})-1"
            if re.search(rf"(?<![^\W_])(?:{amount})(?:{per})(?![^\W_])", text):
                return size / seconds
    return 0.0


def _arrangements(table: pd.DataFrame, arrangement: str) -> np.ndarray:
    def named(word: object) -> str:
        found = [name for name, sign in _SPELLINGS.items() if re.search(sign, str(word).casefold())]
        return found[0] if len(found) == 1 else ""

    if arrangement not in table and named(arrangement):
        return np.full(len(table), named(arrangement), dtype=object)
    choices = f"Choose from {', '.join(_SPELLINGS)}"
    try:
        cells = table[find_column(table, arrangement)].ffill()
    except DataError:
        raise DataError(
            f"The arrangement cannot be {arrangement!r}. {choices}, or name a column."
        ) from None
    kinds = {word: named(word) for word in cells.unique()}
    for word in (word for word, kind in kinds.items() if not kind):
        raise DataError(
            f"Column {arrangement!r} holds {str(word)!r}, which is no arrangement. {choices}."
        )
    return cells.map(kinds).to_numpy(dtype=object)


def _results(given: Values, kinds: np.ndarray) -> Values:
    hot_in, hot_out, cold_in, cold_out = (given[name] for name in _TEMPERATURES)
    drop, rise, span = hot_in - hot_out, cold_out - cold_in, hot_in - cold_in
    hot, cold = given["hot_W_K"] * drop, given["cold_W_K"] * rise
    least, most = np.sort([given["hot_W_K"], given["cold_W_K"]], axis=0)
    is_parallel = kinds == "parallel"
    lmtd = log_mean(
        np.where(is_parallel, span, hot_in - cold_out),
        hot_out - np.where(is_parallel, cold_out, cold_in),
    )
    with np.errstate(all="ignore"):
        heat = np.where(
            (drop > 0) & (rise > 0) & (least > 0) & (span > 0), (hot + cold) / 2, np.nan
        )
        factor, larger = np.ones(len(kinds)), np.where(heat > 0, np.maximum(drop, rise), np.nan)
        for kind in ("shell", "crossflow"):
            if (rows := kinds == kind).any():
                ratio = np.minimum(drop, rise) / larger
                factor[rows] = correction_factor((larger / span)[rows], ratio[rows], kind)
        UA = np.where(factor > 0, heat / (factor * lmtd), np.nan)
        values = hot, cold, (hot - cold) / heat, lmtd, UA, heat / (least * span), UA / least
        extras = {"correction_factor": factor, "capacity_ratio": least / most}
        extras["inlet_difference_K"] = span
    return dict(zip(_RESULTS, values, strict=True)) | extras


def _uncertainties(
    given: Values, kinds: np.ndarray, results: Values, u_temperature: float, u_flow: float
) -> Values:
    """From each reading moved in turn, by a small share of its uncertainty."""
    share, variances = 1e-4, dict.fromkeys(_RESULTS, np.zeros(len(kinds)))
    moves = {name: given[name] + share * u_temperature for name in _TEMPERATURES}
    moves |= {name: given[name] * (1 + share * u_flow) for name in ("hot_W_K", "cold_W_K")}
    for reading, values in moves.items():
        moved = _results(given | {reading: values}, kinds)
        for name in _RESULTS:
            variances[name] = variances[name] + ((moved[name] - results[name]) / share) ** 2
    return {f"u_{name}": np.sqrt(variance) for name, variance in variances.items()}


def _flags(given: Values, kinds: np.ndarray, results: Values) -> np.ndarray:
    """The first fault of each row, with its likely cause."""
    hot_in, hot_out, cold_in, cold_out = (given[name] for name in _TEMPERATURES)
    imbalance, allowed = results["imbalance"], 2 * results["u_imbalance"]
    U = results.get("U_W_m2K", np.full(len(kinds), np.nan))
    faults = {
        "a reading is missing": np.isnan(list(given.values())).any(axis=0),
        "a flow is 0 or less": np.minimum(given["hot_W_K"], given["cold_W_K"]) <= 0,
        "the hot inlet is no warmer than the cold one: are the two streams swapped?": hot_in
        <= cold_in,
        "the hot stream does not cool: are its inlet and outlet swapped?": hot_out >= hot_in,
        "the cold stream does not warm: are its inlet and outlet swapped, as when the flow is "
        "reversed?": cold_out <= cold_in,
        "the outlets cross, which parallel flow cannot do: was this run in counterflow?": (
            (kinds == "parallel") & (cold_out >= hot_out)
        ),
        "the effectiveness is above this arrangement's limit: check the arrangement, and the "
        "thermometers' offsets": np.isnan(results["UA_W_K"])
        | (results["effectiveness"] - 2 * results["u_effectiveness"] > 1),
        "the cold stream gains more than the hot one loses, by over twice the uncertainty: check "
        "the flowmeters and their units, and that the run was steady": imbalance < -allowed,
        "the hot stream loses more than the cold one gains, by over twice the uncertainty: heat "
        "may escape to the room, or a flowmeter may be misread": imbalance > allowed,
        "U is beyond any water-to-water exchanger's: is the area in m²?": (
            (_PLAUSIBLE_U[0] > U) | (_PLAUSIBLE_U[1] < U)
        ),
    }
    return np.array(["", *faults], dtype=object)[
        np.select(list(faults.values()), range(1, len(faults) + 1))
    ]


def _summary(flags: np.ndarray) -> Iterator[str]:
    for flag in filter(None, dict.fromkeys(flags)):
        rows = np.flatnonzero(flags == flag) + 1
        yield f"In row{'s' * (len(rows) > 1)} {listing(rows)}, {flag}{'.' * (flag[-1] != '?')}"
