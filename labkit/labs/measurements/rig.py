"""Lab 0's simulated apparatus: a heated plate, and a logger with all the usual bad habits."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from labkit.teaching.seeding import generator

_SAMPLES, _STEP_S = 1500, 2
_STARTED_S = 23 * 3600 + 40 * 60
_SIDE_M = 0.12
_HEAT_CAPACITY_J_K = 40.0


@dataclass(frozen=True)
class PlateRig:
    """One simulated run: the logger's file as text, the meter readings, and the plate's true h.

    ``bath_reading`` is what the plate's thermocouple read in baths at ``bath_reference``, in °C.
    """

    log: str
    voltage: float
    current: float
    side: float
    bath_reading: NDArray[np.float64]
    bath_reference: NDArray[np.float64]
    true_h: float


def simulate(student_id: str | int) -> PlateRig:
    """This student's plate, warming from room temperature while draughts stir its reading."""
    random = generator(student_id, "heated plate")
    h, room, volts = random.uniform(10, 14), random.uniform(19, 23), random.uniform(11, 13)
    amperes, gain, offset = volts / 20, random.uniform(1.015, 1.03), random.uniform(0.3, 0.9)
    conductance = h * _SIDE_M**2
    t = _STEP_S * np.arange(_SAMPLES)
    plate = room - volts * amperes / conductance * np.expm1(-t * conductance / _HEAT_CAPACITY_J_K)
    draughts = lfilter([1], [1, -0.9], random.normal(0, 0.07, t.size))
    reading = gain * plate + offset + draughts + random.normal(0, 0.04, t.size)
    reading[random.randint([300, 1100], [600, 1400])] += 25
    room_F = 32 + 1.8 * (room + random.normal(0, 0.1) + random.normal(0, 0.04, t.size))
    lost = range(gap := random.randint(150, 250), gap + 45)

    lines = ["Heated plate (simulated)", "Logger: three channels", "", "Time;Plate;Room;Spare"]
    lines.append("hh:mm:ss;°C;°F;°C")
    for row in (row for row in range(t.size) if row not in lost):
        minutes, seconds = divmod((_STARTED_S + t[row]) % 86400, 60)
        clock = f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
        lines.append(f"{clock};{reading[row]:.2f};{room_F[row]:.2f};-127.00".replace(".", ","))
    lines += ["", "Logging stopped by the operator"]

    reference = np.arange(20.0, 91.0, 10.0)
    return PlateRig(
        log="\n".join(lines) + "\n",
        voltage=round(volts + random.normal(0, 0.05), 2),
        current=round(amperes + random.normal(0, 0.008), 3),
        side=round(_SIDE_M + random.normal(0, 0.0005), 4),
        bath_reading=np.round(gain * reference + offset + random.normal(0, 0.1, 8), 2),
        bath_reference=reference,
        true_h=h,
    )
