"""Lab 6's tables."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from labkit.labs.neural_network.studies import fit_stopped_network
from labkit.labs.sinks.studies import POWER, RISE, H, S, Study
from labkit.labs.sinks.tables import fixed
from labkit.stats.cross_validation import cross_validate, folds, mape
from labkit.stats.network import fit_network
from labkit.stats.response_surface import fit_response_surface
from labkit.stats.results import Table
from labkit.teaching.progress import progress

_NAMES = {RISE: "ΔT", "convection_W": "Q_conv", "nusselt": "Nu"}


def case_name(study: Study, response: str) -> str:
    return f"{study.name}, {_NAMES[response]}"


def measured(runs: pd.DataFrame, spacing: float) -> Table:
    """The temperature rise at one spacing, by fin height and power."""
    grid = runs[runs[S] == spacing].pivot(index=H, columns=POWER, values=RISE)
    columns = {f"{power:g} W": fixed(rises, ".1f") for power, rises in grid.items()}
    table = pd.DataFrame({"H (mm)": grid.index, **columns})
    return Table(table, f"ΔT (K) with a spacing of {spacing:g} mm")


def published_errors(*studies: Study) -> Table:
    """The thesis's network beside our rebuilding of it, for each study and response."""
    rows = []
    for study in studies:
        for response in study.responses:
            net = fit_stopped_network(study.runs, response=response, factors=study.factors)
            row = {
                "Runs": case_name(study, response),
                "Published, all runs": np.abs(study.network_errors(response)).mean(),
                "Rebuilt, all runs": net.error(),
                "Rebuilt, test runs": net.error("test"),
            }
            rows.append(row)
    return Table(rows, "MAPE (%) of the 125-unit network", digits=3)


def contest(studies: Sequence[Study], *, whole_sinks: bool) -> Table:
    """Four models' cross-validated errors, in five random folds or with each sink held out."""
    rows = []
    for study, response in progress([(s, r) for s in studies for r in s.responses], "Contests"):
        fold = study.sinks if whole_sinks else folds(study.runs)
        # The cosine is 0 for a sink lying flat, and so has no logarithm.
        logs = [name for name in [response, *study.factors] if name != "cos_tilt"]
        entrants: dict[str, Any] = {
            "Quadratic": fit_response_surface,
            "In logarithms": partial(fit_response_surface, log=logs),
            "125 units": fit_stopped_network,
            "12 units with decay": fit_network,
        }
        row: dict[str, object] = {"Runs": case_name(study, response)}
        for name, fit in entrants.items():
            unseen = cross_validate(fit, study.runs, fold, response=response, factors=study.factors)
            row[name] = mape(study.runs[response], unseen)
        rows.append(row)
    test = "Whole sinks held out" if whole_sinks else "Runs held out at random"
    return Table(rows, f"{test}: MAPE (%)", digits=2)
