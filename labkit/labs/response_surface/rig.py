"""A short, planned experiment on the simulated plate-fin rig of labs 3 and 4."""

from itertools import product

import numpy as np
import pandas as pd

from labkit.labs.sinks.rig import run_plan
from labkit.teaching.seeding import generator

_CENTRE, _STEP = np.array([15, 9.5, 30]), np.array([10, 4, 20])


def composite_runs(student_id: str | int) -> pd.DataFrame:
    """20 simulated runs of a face-centred composite design in fin height, spacing and power.

    Day 1 has the cube's corners and day 2 its faces, each with three centre runs, in random order.

    >>> composite_runs("demo").day.value_counts().to_dict()
    {1: 11, 2: 9}
    """
    random, centres = generator(student_id, "composite design"), np.zeros((3, 3))
    corners, faces = list(product((-1, 1), repeat=3)), [*np.eye(3), *-np.eye(3)]
    days = [random.permutation(np.vstack([points, centres])) for points in (corners, faces)]
    plan = [(*settings, 0.0) for settings in _CENTRE + _STEP * np.vstack(days)]
    runs = run_plan(student_id, "composite design", plan).drop(columns="air_speed_m_s")
    day = np.repeat([1, 2], [len(points) for points in days])
    return runs.assign(day=day, delta_T_K=(runs.wall_C - runs.ambient_C).round(2))
