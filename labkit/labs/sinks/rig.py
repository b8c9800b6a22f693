"""A simulated plate-fin rig: the measured sinks, with each student's own heater, room and noise.

Its physics is the designer's, so it can show nothing about how good the designer is.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from labkit.physics.plate_fin_sink import Calibration, PlateFinSink
from labkit.teaching.seeding import generator

FIN_COUNTS = {5.5: 9, 7.0: 7, 9.5: 6, 13.5: 5, 17.0: 4}
FIN_HEIGHTS_MM = (5, 10, 15, 20, 25)
POWERS_W = (10, 20, 30, 40, 50)
_HEATER_OHMS = 127.0


@dataclass(frozen=True)
class Truth:
    """What one student's rig is really like. ``cooling`` scales all the heat that a sink sheds."""

    heater: Calibration
    cooling: float
    T_ambient: float


def truth(student_id: str | int) -> Truth:
    """The true values of this student's rig, for instructors and tests."""
    random = generator(student_id, "plate-fin rig")
    heater = Calibration(random.uniform(0.61, 0.68), random.uniform(0.018, 0.030))
    return Truth(heater, random.uniform(0.88, 1.15), random.uniform(18, 24))


def sink_runs(student_id: str | int) -> pd.DataFrame:
    """125 simulated runs in still air, in the columns of ``vertical_sinks``.

    >>> sink_runs("demo").shape
    (125, 13)
    """
    plan = [(H, S, P, 0.0) for H, P, S in product(FIN_HEIGHTS_MM, POWERS_W, FIN_COUNTS)]
    return run_plan(student_id, "still air", plan).drop(columns="air_speed_m_s")


def calibration_runs(student_id: str | int) -> pd.DataFrame:
    """12 simulated runs with a water-cooled block in place of the sink, which measures output_W."""
    rig, random = truth(student_id), generator(student_id, "plate-fin calibration")
    power, block_K_W = np.array(list(product((20.0, 35.0, 50.0), (0.5, 2.0, 4.0, 7.0)))).T
    rise = rig.heater.fraction * power / (1 / block_K_W + rig.heater.loss_coefficient)
    table = _meters(random, power)
    table["wall_C"] = random.normal(rig.T_ambient + rise, 0.2).round(1)
    table["ambient_C"] = random.normal(rig.T_ambient, 0.2, power.size).round(1)
    table["output_W"] = (rise / block_K_W * random.normal(1, 0.01, power.size)).round(2)
    return table


def run_plan(student_id: str | int, purpose: str, plan: list[tuple]) -> pd.DataFrame:
    """A simulated run for each (height in mm, spacing in mm, power in W, air speed in m/s)."""
    rig, random = truth(student_id), generator(student_id, f"plate-fin {purpose}")
    names = ["fin_height_mm", "fin_spacing_mm", "nominal_power_W", "air_speed_m_s"]
    table = pd.DataFrame(plan, columns=names)
    table.insert(2, "fin_count", table.fin_spacing_mm.map(FIN_COUNTS))
    power = table.nominal_power_W.to_numpy() * random.normal(1, 0.004, len(table))
    room = random.normal(rig.T_ambient, 0.4, len(table))
    sinks = PlateFinSink(table.fin_height_mm / 1000, table.fin_spacing_mm / 1000, table.fin_count)
    # A sink that sheds more by some factor is as hot as one whose heater is weaker by that factor.
    heater = Calibration(
        rig.heater.fraction / rig.cooling, rig.heater.loss_coefficient / rig.cooling
    )
    draught = random.normal(1, 0.01, len(table))
    wall = sinks.wall_temperature(
        power * draught, T_ambient=room, air_speed=table.air_speed_m_s, calibration=heater
    )
    # The air warms as it rises, so the top of the base is a little hotter than the bottom.
    slope = np.outer(wall - room, np.linspace(-0.02, 0.02, 5))
    sensors = random.normal(wall[:, None] + slope, 0.3).round(1)
    table = table.join(_meters(random, power))
    table[[f"T{n}_C" for n in range(1, 6)]] = sensors
    table["wall_C"] = sensors.mean(axis=1).round(2)
    table["ambient_C"] = random.normal(room, 0.2).round(1)
    return table


def _meters(random: np.random.RandomState, power: np.ndarray) -> pd.DataFrame:
    voltage = np.sqrt(power * _HEATER_OHMS)
    current = random.normal(voltage / _HEATER_OHMS, 0.001).round(3)
    return pd.DataFrame({"voltage_V": random.normal(voltage, 0.1).round(1), "current_A": current})
