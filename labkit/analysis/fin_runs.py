"""A lab book of a rod or a heat sink: a row for each steady run, each beside its correlation."""

import math
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from labkit.analysis import plausibility
from labkit.analysis.fin_fit import FinFit, fit_fin
from labkit.analysis.run_table import distinct, read_quantities, temperatures
from labkit.errors import DataError, DataWarning
from labkit.physics.fin_array import FinArray
from labkit.physics.fins import Fin
from labkit.physics.radiation import radiation_coefficient
from labkit.physics.surfaces import Surface
from labkit.stats.results import Result, Table, plus_minus

SHEDS_TOO_MUCH = "It sheds more than the heater supplies. Check k, the sizes and the meters."
_HEADINGS = {
    "air_speed_m_s": "Air (m/s)",
    "power_W": "VI (W)",
    "base_C": "Base (°C)",
    "h_W_m2K": "h ± u",
    "convection_W_m2K": "Correlation",
    "predicted_W_m2K": "With radiation",
    "heat_rate_W": "q (W)",
    "efficiency": "Efficiency",
    "resistance_K_W": "R (K/W)",
}


@dataclass(frozen=True, repr=False)
class FinRuns(Result):
    """A fit for each row, or None where there is none; and ``runs``, a DataFrame of the results.

    For a sink, the heat rate, efficiency and resistance are those of the whole of it. ``T``
    has the readings (°C), with a row for each run and a column for each position in ``x`` (m).
    """

    fits: tuple[FinFit | None, ...]
    runs: pd.DataFrame
    x: np.ndarray
    T: np.ndarray

    def fit(self, row: int) -> FinFit:
        """The fit of one row, counted from 1, or else the reason why it has none."""
        if not 1 <= row <= len(self.fits):
            raise DataError(f"There is no row {row}: choose from 1 to {len(self.fits)}.")
        if (fit := self.fits[row - 1]) is None:
            raise DataError(f"Row {row} has no fit, so choose another. {self.runs.flag[row - 1]}")
        return fit

    def table(self) -> Table:
        runs = self.runs.assign(
            h_W_m2K=list(map(plus_minus, self.runs.h_W_m2K, self.runs.u_h_W_m2K))
        )
        shown = runs[[name for name in _HEADINGS if name in runs]].rename(columns=_HEADINGS)
        notes = [f"Correlation: {'; '.join(dict.fromkeys(runs.correlation))}."]
        notes += [f"Row {row}: {flag}" for row, flag in enumerate(runs.flag, 1) if flag]
        shown.index = pd.RangeIndex(1, len(runs) + 1, name="Row")
        return Table(shown, "Run by run (h in W/m²K)", notes=notes, digits=3)


def fit_fin_runs(
    fin: Fin | FinArray,
    table: pd.DataFrame,
    positions: Mapping[str | int, float],
    *,
    ambient: str | float,
    orientation: str,
    air_speed: str | float | None = None,
    emissivity: float | None = None,
    **options: Any,
) -> FinRuns:
    """Fit h to each row of ``table``, and predict it from a correlation.

    Parameters
    ----------
    fin : Fin or FinArray
        The rod, or the sink whose fin carries the thermocouples.
    table : DataFrame
        A row for each steady run. An empty cell is left out.
    positions : dict
        Each thermocouple's column, and its distance from the base in m.
    ambient : str or float
        The air's column, or its temperature in °C.
    orientation : str
        That of a rod: "horizontal" or "vertical".
    air_speed : str or float, optional
        Its column, or its value in m/s. A column of speeds, volts or amperes is found by itself if
        its heading says so.
    emissivity : float, optional
        With it, radiation is added to the prediction, since the fitted h includes it.
    **options
        Passed to ``fit_fin``.

    Returns
    -------
    FinRuns
        ``.fits``, and in ``.runs`` a DataFrame with each h beside its correlation.

    Notes
    -----
    A rod is compared with a horizontal or vertical cylinder, or one in cross-flow, at its mean
    temperature. A plate fin is compared with a lone vertical plate, which its neighbours make too
    optimistic.

    Examples
    --------
    >>> book = pd.DataFrame({"T1": [83.2], "T3": [67.8], "T5": [60.7], "Air (m/s)": [1.0]})
    >>> rod = Fin.round(diameter=0.0127, length=0.15, k=110)
    >>> positions = {"T1": 0.025, "T3": 0.075, "T5": 0.125}
    >>> result = fit_fin_runs(rod, book, positions, ambient=30.0, orientation="horizontal")
    >>> print(result.runs[["h_W_m2K", "convection_W_m2K"]].round().to_numpy())
    [[30. 30.]]
    """
    sink, fin = (fin, fin.fin) if isinstance(fin, FinArray) else (None, fin)
    if not isinstance(positions, Mapping) or len(positions) < 2:
        raise DataError('Give two or more columns and their places in m: {"T1": 0.02, "T2": 0.05}.')
    distinct(table, list(positions), ambient)
    given = {"ambient_C": ambient, "air_speed_m_s": air_speed}
    read = read_quantities(table, ["ambient_C"], ["air_speed_m_s"], given)
    rooms, speeds = read["ambient_C"], read.get("air_speed_m_s", np.zeros(len(table)))
    x, readings = np.array(list(positions.values()), dtype=float), temperatures(table, [*positions])
    fin.temperature(x, h=0, T_base=0, T_ambient=0)  # refuses positions that are not on the fin
    plausibility.warn_of([plausibility.stuck_sensors(list(positions), readings, rooms)])

    surface, fits, rows = surface_of(fin, orientation), [], []
    for number, (T, room, speed) in enumerate(zip(readings, rooms, speeds, strict=True), 1):
        row = {"air_speed_m_s": speed, "ambient_C": room, "correlation": surface.correlation(speed)}
        fit, problems = _fit(fin, x[np.isfinite(T)], T[np.isfinite(T)], room, options)
        if fit:
            row |= _results(fit, sink, room) | _prediction(fit, surface, room, speed, emissivity)
            # A sink's fins starve each other, so a lone plate says little about its h.
            predicted = np.nan if sink else row["convection_W_m2K"]
            problems = problems or [plausibility.h_in_air(fit.h, speed, predicted)]
        plausibility.warn_of(f"Row {number}: {problem}" for problem in problems if problem)
        row["flag"] = " ".join(dict.fromkeys([*problems, *(fit.flags if fit else ())])).strip()
        fits.append(fit)
        rows.append(row)
    if not any(fits):
        raise DataError(f"No run could be fitted. In row 1: {rows[0]['flag']}")
    return FinRuns(tuple(fits), _with_power(pd.DataFrame(rows), table), x, readings)


def _prediction(
    fit: FinFit, surface: Surface, room: float, speed: float, emissivity: float | None
) -> dict[str, float]:
    wall = room + min(fit.efficiency, 1) * (fit.T_base - room)  # the surface's mean
    h = surface.h(T_wall=wall, T_ambient=room, air_speed=speed)
    if emissivity is None:
        return {"convection_W_m2K": h}
    return {
        "convection_W_m2K": h,
        "predicted_W_m2K": h + radiation_coefficient(emissivity, wall, room),
    }


def _with_power(runs: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """The runs with the heater's power, if the table has it. The fits do not need it."""
    with suppress(DataError):
        volts, amperes = read_quantities(table, ["voltage_V", "current_A"], ()).values()
        runs["power_W"] = volts * amperes
        too_much = runs.heat_rate_W - 2 * runs.u_heat_rate_W > runs.power_W
        for index in np.flatnonzero(too_much).tolist():
            runs.loc[index, "flag"] = f"{runs.flag[index]} {SHEDS_TOO_MUCH}".strip()
            plausibility.warn_of([f"Row {index + 1}: {SHEDS_TOO_MUCH}"])
    return runs


def _fit(
    fin: Fin, x: np.ndarray, T: np.ndarray, room: float, options: Mapping[str, Any]
) -> tuple[FinFit | None, list[str]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        try:
            fit = fit_fin(fin, x, T, T_ambient=room, **options)
        except DataError as error:
            return None, [str(error)]
    return fit, [str(each.message) for each in caught]


def _results(fit: FinFit, sink: FinArray | None, room: float) -> dict[str, float]:
    heat_rate, efficiency = fit.heat_rate, fit.efficiency
    if sink:
        rated = sink.performance(h=fit.h, theta_base=fit.T_base - room)
        heat_rate, efficiency = rated["total_heat_rate"], rated["overall_efficiency"]
    # The fins carry nearly all of a sink's heat, so its relative uncertainty is theirs.
    share = abs(fit.uncertainty["heat_rate"] / fit.heat_rate)
    return {
        "base_C": fit.T_base,
        "h_W_m2K": fit.h,
        "u_h_W_m2K": fit.uncertainty["h"],
        "heat_rate_W": heat_rate,
        "u_heat_rate_W": share * abs(heat_rate),
        "efficiency": efficiency,
    } | ({"resistance_K_W": (fit.T_base - room) / heat_rate} if sink else {})


def surface_of(fin: Fin, orientation: str) -> Surface:
    """A rod as a cylinder of its own size; a fin over three times as wide as thick as a plate."""
    rod = Surface.cylinder(diameter=fin.size, length=fin.length, orientation=orientation)
    width = fin.perimeter / 4 + math.sqrt(max(fin.perimeter**2 / 16 - fin.area, 0))
    if width**2 <= 3 * fin.area:
        return rod
    return Surface.plate(length=width, width=fin.length, orientation="vertical")
