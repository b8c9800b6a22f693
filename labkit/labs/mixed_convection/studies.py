"""The run that shows what happens when the fan fails."""

import pandas as pd

from labkit.analysis.calibration import calibration_readings as calibration_readings
from labkit.errors import DataError
from labkit.labs.sinks.studies import SPEED, S, usable
from labkit.labs.sinks.studies import h_budget as h_budget
from labkit.labs.sinks.studies import predicted_rise as predicted_rise


def best_without_fan(runs: pd.DataFrame) -> pd.Series:
    """The still-air run of lowest resistance."""
    still = usable(runs, S, SPEED).query(f"{SPEED} == 0")
    if still.empty:
        raise DataError(
            "No usable run has the fan off, so nothing shows what happens when it fails. "
            f"Add a run with {SPEED} = 0."
        )
    return still.loc[still.resistance_K_W.idxmin()]
