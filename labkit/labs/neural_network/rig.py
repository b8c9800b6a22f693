"""The simulated plate-fin rig, in still air."""

from itertools import product

import pandas as pd

from labkit.labs.sinks.rig import FIN_COUNTS, FIN_HEIGHTS_MM, run_plan
from labkit.labs.sinks.rig import sink_runs as sink_runs


def lab_book(student_id: str | int) -> pd.DataFrame:
    """The write-up's 25 sinks, each run once at 30 W."""
    plan = [(H, S, 30, 0.0) for H, S in product(FIN_HEIGHTS_MM, FIN_COUNTS)]
    runs = run_plan(student_id, "regression write-up", plan)
    settings = {"Fin spacing (mm)": runs.fin_spacing_mm, "Fin height (mm)": runs.fin_height_mm}
    return pd.DataFrame(settings | {"ΔT (K)": (runs.wall_C - runs.ambient_C).round(1)})
