"""Tables of reduced runs, under readable headings."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from labkit.stats.results import Table, plus_minus, significant
from labkit.teaching.style import plain

# Each column's name, symbol and unit.
QUANTITIES = {
    "fin_height_mm": ("Fin height", "H", "mm"),
    "fin_spacing_mm": ("Fin spacing", "S", "mm"),
    "fin_count": ("", "Fins", ""),
    "nominal_power_W": ("", "Power", "W"),
    "tilt_deg": ("", "Tilt", "°"),
    "air_speed_m_s": ("Air speed", "U", "m/s"),
    "wall_C": ("", "Wall temperature", "°C"),
    "voltage_V": ("", "V", "V"),
    "current_A": ("", "I", "A"),
    "ambient_C": ("", "Room", "°C"),
    "power_W": ("Power", "VI", "W"),
    "delta_T_K": ("Temperature rise", "ΔT", "K"),
    "output_W": ("", "Q_out", "W"),
    "radiation_W": ("", "Q_rad", "W"),
    "convection_W": ("", "Q_conv", "W"),
    "h_W_m2K": ("", "h", "W/m²K"),
    "resistance_K_W": ("Thermal resistance", "R", "K/W"),
    "nusselt": ("Nusselt number", "Nu", ""),
    "grashof": ("Grashof number", "Gr", ""),
    "rayleigh": ("Rayleigh number", "Ra", ""),
    "reynolds": ("Reynolds number", "Re", ""),
    "richardson": ("Richardson number", "Ri", ""),
    "area_m2": ("Area", "A", "m²"),
    "flag": ("", "Flag", ""),
}
_SETTINGS = list(QUANTITIES)[:10]


def label(name: str) -> str:
    """An axis label for a column of reduced runs."""
    return f"{QUANTITIES[name][0]} {_heading(name)}".strip().replace("Q_conv", r"$Q_\mathrm{conv}$")


def short_label(name: str) -> str:
    """An axis label for any column, a user's too, that fits a small panel."""
    return label(name).removeprefix("Temperature rise ") if name in QUANTITIES else plain(name)


def runs_table(runs: pd.DataFrame, names: Sequence[str], title: str, u: bool = False) -> Table:
    """Some columns of a table of runs, under readable headings; with ``u``, as value ± u.

    A name that is not a standard column is its own heading.
    """
    columns = {}
    for name in names:
        if u and f"u_{name}" in runs:
            pairs = zip(runs[name], runs[f"u_{name}"], strict=True)
            columns[_heading(name)] = [
                _Setting(value) if np.isnan(u) else plus_minus(value, u) for value, u in pairs
            ]
        elif name in _SETTINGS:
            columns[_heading(name)] = [_Setting(value) for value in runs[name]]
        else:
            columns[_heading(name)] = list(runs[name])
    return Table(pd.DataFrame(columns), title, digits=3)


def side_by_side(named: Mapping[str, pd.DataFrame], names: Sequence[str], title: str) -> Table:
    """Runs from several sources in one table, with their uncertainties."""
    runs = pd.concat([runs.assign(Source=source) for source, runs in named.items()])
    return runs_table(runs, ["Source", *names], title, u=True)


def grid_table(runs: pd.DataFrame, values: object, rows: str, title: str, decimals: int) -> Table:
    """The mean of ``values`` (a column's name, or one number a run) by ``rows`` and spacing."""
    runs = runs.assign(shown=runs[values] if isinstance(values, str) else values)
    grid = runs.pivot_table("shown", rows, "fin_spacing_mm").round(decimals) + 0.0
    grid = grid.map(lambda value: _Setting(value, f".{decimals}f"))
    grid.index = pd.Index([_Setting(value) for value in grid.index], name=_heading(rows))
    return Table(grid.rename(columns=lambda spacing: f"S = {spacing:g} mm"), title)


def fixed(values: Iterable[float], form: str) -> list[object]:
    """Numbers for a table's column, all in one format such as ".1f"."""
    return [_Setting(value, form) for value in values]


def error_table(runs: pd.DataFrame, predictions: Mapping[str, pd.Series]) -> Table:
    """How far each named prediction of ΔT is from the measured one, over all the runs."""
    errors = 100 * (pd.DataFrame(predictions).div(runs.delta_T_K, axis="index") - 1)
    columns = {
        "Mean": fixed(errors.mean(), "+.1f"),
        "Mean, ignoring signs": fixed(errors.abs().mean(), ".1f"),
        "Lowest": fixed(errors.min(), "+.0f"),
        "Highest": fixed(errors.max(), "+.0f"),
    }
    title = f"Predicted − measured ΔT (%), over {len(runs)} runs"
    return Table(pd.DataFrame({"Model": list(predictions), **columns}), title)


def flag_table(runs: pd.DataFrame, title: str) -> Table:
    """How many runs are flagged, and why, by row counted from 1."""
    notes = [f"Row {row}: {flag}." for row, flag in enumerate(runs.flag, start=1) if flag]
    return Table([{"Runs": len(runs), "Flagged": len(notes)}], title, notes=notes)


def _heading(name: str) -> str:
    _, symbol, unit = QUANTITIES.get(name, ("", name, ""))
    return f"{symbol} ({unit})" if unit else symbol


class _Setting:
    """A number that a table aligns as one, but prints as it was set: 7, not 7.00."""

    def __init__(self, value: float, form: str = "g") -> None:
        self._text = (
            significant(value) if np.isnan(value) else format(value, form).replace("inf", "∞")
        )

    def __str__(self) -> str:
        return self._text
