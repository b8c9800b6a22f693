"""Lab 5's tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from labkit.labs.sinks.studies import Study
from labkit.labs.sinks.tables import fixed, runs_table
from labkit.labs.sinks.tables import grid_table as grid_table
from labkit.stats.desirability import Optimum
from labkit.stats.response_surface import ResponseSurface, fit_response_surface
from labkit.stats.results import Table

# In the order of each study's responses.
_PUBLISHED_R2 = {"vertical": (99.44, 99.80), "inclined": (99.65, 99.95), "mixed": (99.42, 99.42)}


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


def published_fits(*studies: Study) -> Table:
    """Each study's quadratics beside the thesis's."""
    rows = []
    for study in studies:
        for response, theirs in zip(study.responses, _PUBLISHED_R2[study.name], strict=True):
            surface = fit_response_surface(study.runs, response=response, factors=study.factors)
            gap = np.abs(surface.fitted - study.published(response, "rsm")).max()
            row = {"Runs": study.name, "Response": response, "Their R²": theirs}
            rows.append(row | _scores(surface) | {"Largest gap": gap})
    note = "The gap is between their prediction and ours for one run, in the response's unit."
    title = "The thesis's R² and our three (%)"
    return Table(rows, title, notes=[note], digits={"Largest gap": 2})


def _scores(surface: ResponseSurface) -> dict[str, float]:
    shares = {"R²": surface.r2, "Adjusted": surface.r2_adjusted, "Predicted": surface.r2_predicted}
    return {name: 100 * share for name, share in shares.items()}
