"""This write-up's rig, data cell and steps. Students get this file: keep secrets out of it."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from labkit.teaching import (
    Bench,
    Quantity,
    Readings,
    Rig,
    SelfCheck,
    Step,
    Task,
    data_cell,
    expect_figure,
    generator,
)


class Run(NamedTuple):
    power: float  # W
    rise: float  # K
    area: float  # m²


def simulate(student_id: str) -> Rig:
    """This student's simulated plate. Once it is released, keep the order of the draws."""
    random = generator(student_id, "heated plate")
    power, area, room = np.array([2.0, 4.0, 6.0, 8.0]), 0.02, 21.0
    wall = room + power / (random.uniform(8, 14) * area) + random.normal(0, 0.1, power.size)
    table = pd.DataFrame({"Power (W)": power, "Wall (°C)": wall.round(1)})
    return Rig(table, {"area": area, "wall": "Wall", "ambient": room})


@data_cell(simulate)
def read_bench(
    readings: Readings, *, area: float, wall: str, ambient: Any, power: Any = None
) -> list[Run]:
    """A row for each steady run. ``wall`` names a column; ``ambient`` is a column or a number."""
    rises = readings.column(wall, "temperature") - readings.ambient(ambient)
    return [Run(P, rise, area) for P, rise in zip(readings.power(power), rises, strict=True)]


def _coefficient(power: float, rise: float, area: float) -> float:
    return power / (area * rise)


@Step
def check_coefficient(bench: Bench) -> Task:
    """Each mistake is a hint, and the function of a student who needs that hint."""
    mistakes = {"Divide by the area too.": lambda power, rise, area: power / rise}
    cases = [*bench.runs, Run(30.0, 12.0, 0.05)]  # One more, so that a typed number fails.
    return Task(_coefficient, cases, "Use Newton's law of cooling.", mistakes)


@SelfCheck
def check_figure(figure: Any, bench: Bench) -> None:
    power, rise, _ = np.transpose(bench.runs)
    expect_figure(figure, Quantity("Temperature rise (K)", rise), Quantity("Power (W)", power))
