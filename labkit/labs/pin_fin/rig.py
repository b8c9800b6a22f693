"""Lab 1's simulated apparatus: one heated rod with seven thermocouples."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from labkit.physics.fins import Fin
from labkit.teaching.seeding import generator

_METALS = {"brass": 111.0, "aluminium": 167.0, "mild steel": 52.0}
_POSITIONS_CM = np.array([0.0, 3.0, 6.0, 10.0, 15.0, 20.0, 25.0])
_THERMOCOUPLE_K = 0.25
_POSITION_M = 0.0005


@dataclass(frozen=True)
class PinFinRig:
    """A round rod, its true h, and one simulated steady run with the room's reading."""

    metal: str
    diameter: float
    length: float
    k: float
    true_h: float
    T_ambient: float
    readings: pd.DataFrame


def simulate(student_id: str | int) -> PinFinRig:
    """This student's rod. Each thermocouple is off by about 0.25 K and misplaced by 0.5 mm."""
    random = generator(student_id, "pin fin")
    metal = list(_METALS)[random.randint(len(_METALS))]
    diameter, length = (0.008, 0.0095, 0.0127)[random.randint(3)], 0.26
    h, T_base, T_room = random.uniform(9, 17), random.uniform(65, 95), random.uniform(19, 24)
    fin = Fin.round(diameter=diameter, length=length, k=_METALS[metal])
    x = _POSITIONS_CM / 100 + (_POSITIONS_CM > 0) * random.normal(0, _POSITION_M, 7)
    T = fin.temperature(x, h=h, T_base=T_base, T_ambient=T_room)
    T_read = np.round(T + random.normal(0, _THERMOCOUPLE_K, T.size), 2)
    room_read = round(T_room + random.normal(0, _THERMOCOUPLE_K), 2)
    readings = pd.DataFrame({"position_cm": _POSITIONS_CM, "temperature_C": T_read})
    return PinFinRig(metal, diameter, length, fin.k, h, room_read, readings)
