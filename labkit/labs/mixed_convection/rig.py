"""The simulated plate-fin rig, with a fan."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from labkit.labs.sinks.rig import FIN_COUNTS, run_plan
from labkit.labs.sinks.rig import calibration_runs as calibration_runs
from labkit.physics.radiation import radiation_coefficient
from labkit.physics.surfaces import Surface
from labkit.teaching.seeding import generator

AIR_SPEEDS = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)


def fan_runs(student_id: str | int) -> pd.DataFrame:
    """30 simulated runs at 50 W, from no fan to 1 m/s, in the columns of ``mixed_sinks``."""
    return run_plan(student_id, "fan", [(25, S, 50, V) for V, S in product(AIR_SPEEDS, FIN_COUNTS)])


def lab_book(student_id: str | int) -> tuple[str, dict[str, Any]]:
    """The write-up's heated tube, in still air and in a stream: its lab book, and its apparatus."""
    random = generator(student_id, "convection write-up")
    tube = Surface.cylinder(diameter=0.025, length=0.3, orientation="horizontal")
    offsets, room, stirring = (
        random.normal(0, 0.3, 4),
        random.uniform(19, 24),
        random.uniform(1.02, 1.12),
    )
    still = [(rise, 0.0) for rise in (12, 22, 36, 55, 80)]
    lines = ["V,I,Air (m/s),T1,T2,T3,T4"]
    for aim, speed in [*still, (55, 0.3), (45, 0.7), (40, 1.5), (35, 3.0), (30, 6.0)]:
        rise = aim * random.uniform(0.93, 1.07)
        h = stirring * tube.h(T_wall=room + rise, T_ambient=room, air_speed=speed)
        h += radiation_coefficient(0.25, room + rise, room)
        volts = np.sqrt(60 * (h * tube.area + 0.02) * rise)  # 60 Ω, and the ends lose 0.02 W/K
        T = random.normal(room + rise * np.array([0.99, 1.02, 0.99, 0]) + offsets, 0.1)
        meters = f"{random.normal(volts, 0.05):.1f},{random.normal(volts / 60, 0.001):.3f}"
        lines.append(f"{meters},{speed}," + ",".join(f"{each:.1f}" for each in T))
    sensors = {"wall": ["T1", "T2", "T3"], "ambient": "T4"}
    return "\n".join(lines), sensors | {
        "surface": tube,
        "emissivity": 0.25,
        "leak": 0.02,
        "fraction": 1.0,
    }
