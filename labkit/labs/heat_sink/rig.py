"""Lab 2's simulated rig: a Peltier element under a 14-fin sink, and a four-channel logger.

It solves transient conduction in the base and the fins, so it shares no formula with the steady
analysis that it is used to test.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.linalg import eigh_tridiagonal

from labkit.physics.surfaces import Surface
from labkit.teaching.seeding import generator

POSITIONS = (0.0, 0.0056779, 0.013913, 0.023191)  # m
_FINS, _WIDTH, _DEPTH, _BASE_THICKNESS = 14, 0.089789, 0.090830, 0.0065141
_LENGTH, _THICKNESS = 0.033796, 0.0013607
_RHO_C = 2700 * 896  # J/m³K
# A Peltier element pumps less heat as its hot face warms.
_PUMPED_W, _LEAK_W_K = 70.0, 0.8
_CELLS, _SAMPLES, _RESOLUTION_K = 60, 1200, 0.01


def true_h(student_id: str | int, *, fan: bool) -> float:
    """The h (W/m²K) that this student's simulated rig really has."""
    still, blown = generator(student_id, "heat sink h").uniform((8.5, 30), (12, 44))
    return float(blown if fan else still)


def simulate(student_id: str | int, *, fan: bool, swapped: bool = False) -> pd.DataFrame:
    """A simulated log, one row a second: a row counter, then four temperatures in °C.

    The thermocouples' offsets and positions, the room and the conductivity all differ a little
    from their nominal values. ``swapped`` exchanges the plugs of channels 1 and 3.
    """
    built = generator(student_id, "heat sink build")
    offsets, k = built.normal(0, 0.1, 4), built.normal(167, 3)
    x = POSITIONS + np.append(0, built.normal(0, 0.0003, 3))
    run = generator(student_id, f"heat sink run {'forced' if fan else 'free'}")
    t = np.arange(_SAMPLES)
    T = run.normal(20, 0.3) + temperature_rise(t, x, true_h(student_id, fan=fan), k)
    T += offsets + run.normal(0, 0.03, T.shape)
    T = np.round(T / _RESOLUTION_K) * _RESOLUTION_K
    readings = T[:, [2, 1, 0, 3]] if swapped else T
    return pd.DataFrame(np.column_stack([t + 1, readings]))


def temperature_rise(t: NDArray, x: NDArray, h: float, k: float) -> NDArray[np.float64]:
    """θ (K) by time and position, from finite volumes along the fins, exactly in time."""
    section, perimeter = _FINS * _WIDTH * _THICKNESS, _FINS * 2 * (_WIDTH + _THICKNESS)
    nodes, dx = np.linspace(0, _LENGTH, _CELLS + 1, retstep=True)
    share = np.full(nodes.size, dx)
    share[[0, -1]] = dx / 2
    capacity, to_air = _RHO_C * section * share, h * perimeter * share
    # The first node is also the base plate, and the last has the end faces.
    capacity[0] += _RHO_C * _WIDTH * _DEPTH * _BASE_THICKNESS
    to_air[0] += h * (_WIDTH * _DEPTH - section) + _LEAK_W_K
    to_air[-1] += h * section
    link, root = k * section / dx, np.sqrt(capacity)
    diagonal = (to_air + 2 * link * share / dx) / capacity
    rates, modes = eigh_tridiagonal(diagonal, -link / (root[:-1] * root[1:]))
    shapes = np.array([np.interp(x, nodes, mode / root) for mode in modes.T])
    final = _PUMPED_W * modes[0] / root[0] / rates
    return -np.expm1(-np.outer(t, rates)) * final @ shapes


def logs(student_id: str | int) -> tuple[dict[float, str], dict[str, Any]]:
    """The write-up's sink: its logger's file for each air speed (m/s), and its apparatus."""
    random = generator(student_id, "heat sink write-up")
    x, t = np.array([0, 0.015, 0.03]), np.arange(0, 2401, 5)
    offsets, k, share = random.normal(0, 0.04, 4), random.normal(167, 3), random.uniform(0.8, 1)
    plate, files = Surface.plate(length=_WIDTH, width=_LENGTH, orientation="vertical"), {}
    for speed in (0.0, 1.5, 3.0, 6.0):
        room = random.uniform(20, 23)
        h = share * plate.h(T_wall=room + 40, T_ambient=room, air_speed=speed)
        # The heater goes on after a minute.
        rise = np.column_stack([temperature_rise(np.maximum(t - 60, 0), x, h, k), 0 * t])
        rows = np.column_stack([t, random.normal(room + rise + offsets, 0.03)])
        lines = [f"{row[0]:g}," + ",".join(f"{T:.2f}" for T in row[1:]) for row in rows]
        files[speed] = "\n".join(["Time (s),T1 (°C),T2 (°C),T3 (°C),Room (°C)", *lines])
    sizes = {"count": _FINS, "length": 0.0338, "width": 0.0898, "thickness": 0.00136}
    sensors = {"positions": {"T1": 0.0, "T2": 0.015, "T3": 0.03}, "ambient": "Room", "time": "Time"}
    return files, sizes | {"base": 0.0908, "k": 167, "u_T": 0.05} | sensors
