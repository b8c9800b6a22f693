"""Comparing sinks like with like."""

import pandas as pd

from labkit.analysis.calibration import calibration_readings as calibration_readings
from labkit.labs.sinks.studies import H, S, usable
from labkit.labs.sinks.studies import h_budget as h_budget
from labkit.labs.sinks.studies import predicted_rise as predicted_rise
from labkit.physics.plate_fin_sink import THESIS_HEATER as THESIS_HEATER


def at_highest_power(runs: pd.DataFrame) -> pd.DataFrame:
    """One run for each sink: R falls as the power rises, so sinks are compared at the top."""
    return usable(runs, S).sort_values("power_W").groupby([H, S]).tail(1)
