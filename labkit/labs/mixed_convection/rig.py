"""The simulated plate-fin rig, with a fan."""

from itertools import product

import pandas as pd

from labkit.labs.sinks.rig import FIN_COUNTS, run_plan
from labkit.labs.sinks.rig import calibration_runs as calibration_runs

AIR_SPEEDS = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)


def fan_runs(student_id: str | int) -> pd.DataFrame:
    """30 simulated runs at 50 W, from no fan to 1 m/s, in the columns of ``mixed_sinks``."""
    return run_plan(student_id, "fan", [(25, S, 50, V) for V, S in product(AIR_SPEEDS, FIN_COUNTS)])
