"""Lab 1's simulated apparatus: one heated rod with seven thermocouples."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from labkit.physics.fins import Fin
from labkit.physics.radiation import radiation_coefficient
from labkit.physics.surfaces import Surface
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


def lab_book(student_id: str | int) -> tuple[str, dict[str, Any]]:
    """The write-up's rod in a duct, read at four air speeds: its lab book, and its apparatus.

    No thermocouple is at the base, each has its own offset, and h is a little above the theory.
    """
    random = generator(student_id, "pin fin write-up")
    fin = Fin.round(diameter=0.0127, length=0.15, k=random.normal(110, 2))
    surface = Surface.cylinder(diameter=0.0127, length=0.15, orientation="horizontal")
    x = np.array([0.015, 0.045, 0.075, 0.105, 0.14])
    offsets, room, stirring = (
        random.normal(0, 0.2, 6),
        random.uniform(19, 25),
        random.uniform(1.05, 1.2),
    )
    lines = ["V,I,Air (m/s),T1,T2,T3,T4,T5,T6"]
    for volts, speed in [(50, 0.0), (65, 1.0), (70, 2.0), (80, 4.0)]:
        amperes, rise, wall = volts / 220, 0.0, room + 45
        for _ in range(20):
            h = stirring * surface.h(T_wall=wall, T_ambient=room, air_speed=speed)
            h += radiation_coefficient(0.3, wall, room)
            # The heater's housing loses 0.15 W for each kelvin.
            rise = volts * amperes / (0.15 + fin.heat_rate(h=h, T_base=1, T_ambient=0))
            wall = room + fin.efficiency(h=h) * rise
        T = np.append(fin.temperature(x, h=h, T_base=room + rise, T_ambient=room), room)
        read = ",".join(f"{each:.1f}" for each in random.normal(T + offsets, 0.08))
        lines.append(f"{volts},{amperes:.3f},{speed},{read}")
    positions = {f"T{number}": place for number, place in enumerate(x.tolist(), 1)}
    rod = {"shape": "round", "diameter": 0.0127, "length": 0.15, "k": 110, "emissivity": 0.3}
    air = {"ambient": "T6", "air_speed": "Air", "orientation": "horizontal"}
    return "\n".join(lines), rod | air | {"positions": positions}
