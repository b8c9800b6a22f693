"""Each student's own cavity and design brief in the flow lab."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from labkit.labs.sinks.rig import calibration_runs as calibration_runs
from labkit.labs.sinks.rig import sink_runs as sink_runs
from labkit.physics.plate_fin_sink import PlateFinSink
from labkit.teaching.seeding import generator


@dataclass(frozen=True)
class Brief:
    """Shed ``heat`` W to still air at 20 °C, with the base at most ``allowed_rise`` K above it."""

    heat: float
    allowed_rise: float

    @staticmethod
    def sink(fin_height_mm: ArrayLike) -> PlateFinSink:
        """The sink to be sized: seven fins 7 mm apart, on the base of the measured sinks."""
        return PlateFinSink(np.divide(fin_height_mm, 1000), fin_spacing=0.007, fin_count=7)


def cavity_rayleigh(student_id: str | int) -> float:
    """A Rayleigh number between 1e4 and 2e5, which grids of 16, 32 and 64 cells can resolve."""
    return float(f"{10 ** generator(student_id, 'cavity').uniform(4, 5.3):.3g}")


def design_brief(student_id: str | int) -> Brief:
    """A brief that fins within the measured range of heights should be able to meet."""
    random = generator(student_id, "sink design")
    heat, height = round(random.uniform(12, 22), 1), random.uniform(14, 21)
    wall = Brief.sink(height).wall_temperature(heat, T_ambient=20, emissivity=0)
    return Brief(heat, float(round(wall - 20)))
