"""Lab 5's tables."""

import re
from collections.abc import Mapping
from copy import copy

import numpy as np
import pandas as pd

from labkit.labs.response_surface.studies import published_surfaces
from labkit.labs.sinks.studies import S, Study
from labkit.labs.sinks.tables import QUANTITIES, fixed, runs_table
from labkit.labs.sinks.tables import grid_table as grid_table
from labkit.stats.desirability import Optimum
from labkit.stats.response_surface import ResponseSurface
from labkit.stats.results import Result, Table

# In the order of each study's responses.
_PUBLISHED_R2 = {"vertical": (99.44, 99.80), "inclined": (99.65, 99.95), "mixed": (99.42, 99.42)}
# Each column's symbol and unit. This lab calls the heater's power Q.
_SYMBOLS = {name: each[1:] for name, each in QUANTITIES.items() if "_" in name} | {
    "power_W": ("Q", "W"),
    "nominal_power_W": ("Q", "W"),
    "wall_C": ("T_wall", "°C"),
    "cos_tilt": ("cos(tilt)", ""),
    "nusselt": ("Nu", ""),
}
_COLUMN = re.compile(rf"\b(?:{'|'.join(_SYMBOLS)})\b", re.ASCII)  # so that ² ends a name


def symbols(text: str, units: bool = True) -> str:
    """The text, with the symbol of each of the rig's columns in place of its name.

    >>> symbols("fin_height_mm 5"), symbols("ln(delta_T_K)"), symbols("power_W²", units=False)
    ('H (mm) 5', 'ln(ΔT)', 'Q²')
    """

    def symbol(found: re.Match[str]) -> str:
        letter, unit = _SYMBOLS[found[0]]
        logged = text.endswith("ln(", 0, found.start())
        return f"{letter} ({unit})" if unit and units and not logged else letter

    return _COLUMN.sub(symbol, text)


def readable(result: Result | Table) -> Table:
    """A result's table, in the lesson's symbols. The names of a user's own columns are kept."""
    table = copy(result if isinstance(result, Table) else result.table())
    first = table.data.columns[0]
    names = [symbols(str(name), units=first == "Quantity") for name in table.data[first]]
    table.data = table.data.assign(**{first: names})
    table.title, table.notes = symbols(table.title), tuple(map(symbols, table.notes))
    return table


def scores(surfaces: Mapping[str, ResponseSurface]) -> Table:
    """The three kinds of R² for each named surface."""
    rows = [{"Model": name} | _scores(surface) for name, surface in surfaces.items()]
    return Table(rows, "The share of the variation explained (%)", digits=5)


def optima(answers: Mapping[str, Optimum]) -> Table:
    """The best settings of a sink, and its responses there, for each named question."""
    rows = pd.DataFrame(best.settings | best.predictions for best in answers.values())
    shown = {name: fixed(rows[name], ".2f" if "spacing" in name else ".1f") for name in rows}
    table = pd.DataFrame({"Change": list(answers)} | shown)
    headings = runs_table(rows, list(rows), "").data.columns
    return Table(table.set_axis(["Change", *headings], axis=1), "Other questions, other answers")


def against_runs(runs: pd.DataFrame, *surfaces: ResponseSurface) -> Table:
    """One series of spacings, with each surface's prediction beside what was measured."""
    columns = {symbols(S): fixed(runs[S], "g")}
    for surface in surfaces:
        name = symbols(surface.response)
        columns[name] = fixed(runs[surface.response], ".2f")
        columns[f"Fitted {name}"] = fixed(surface.predict(runs), ".2f")
    return Table(pd.DataFrame(columns), "Measured and fitted")


def surprises(surface: ResponseSurface, count: int = 3) -> Table:
    """The runs with the largest externally studentised residuals, and the limit for them."""
    t, limit = surface.studentised, surface.outlier_limit
    rows = [
        {"Row": surface.rows[run] + 1}
        | dict(
            zip(map(symbols, map(str, surface.factors)), fixed(surface.x[run], "g"), strict=True)
        )
        | {"Studentised": t[run], "Beyond the limit": abs(t[run]) > limit}
        for run in np.argsort(-np.abs(t).round(6), kind="stable")[:count]
        if not np.isnan(t[run])
    ]
    note = f"For these {t.size} runs the limit is ±{limit:.1f}."
    notes = [note if rows else "No run can be judged: that takes spare runs, and some scatter."]
    return Table(rows, "The most surprising runs", notes=notes, digits=2)


def published_fits(*studies: Study) -> Table:
    """Each study's quadratics beside the thesis's."""
    rows = []
    for study in studies:
        pairs = zip(published_surfaces(study), _PUBLISHED_R2[study.name], strict=True)
        for surface, theirs in pairs:
            response = surface.response
            gap = np.abs(surface.fitted - study.published(response, "rsm")).max()
            row = {"Runs": study.name, "Response": symbols(response), "Their R²": theirs}
            rows.append(row | _scores(surface) | {"Largest gap": gap})
    note = "The gap is between their prediction and ours for one run, in the response's unit."
    title = "The thesis's R² and our three (%)"
    return Table(rows, title, notes=[note], digits={"Largest gap": 2})


def _scores(surface: ResponseSurface) -> dict[str, float]:
    shares = {"R²": surface.r2, "Adjusted": surface.r2_adjusted, "Predicted": surface.r2_predicted}
    return {name: 100 * share for name, share in shares.items()}
