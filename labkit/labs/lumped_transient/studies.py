"""The six-point estimate, and the way from a time constant to h and a resistance."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from labkit.analysis.step_response import clean_record
from labkit.errors import DataError
from labkit.physics.lumped import Array
from labkit.physics.lumped_bodies import Block as Block
from labkit.physics.lumped_bodies import PinSink as PinSink
from labkit.stats.results import Result, Table, significant
from labkit.stats.samples import as_samples
from labkit.tables.bundled import load
from labkit.tables.columns import column

INCH = 0.0254  # m
FOOT_PER_MINUTE = 0.3048 / 60  # m/s
EVENTS = ("Relay on", "Risen by 1 K", "Part way up", "Relay off", "Peak", "Part way down")


@dataclass(frozen=True)
class Record:
    """A named log: times (s), temperatures (°C) and the heater's signal."""

    name: str
    t: Array
    T: Array
    u: Array

    @classmethod
    def from_table(
        cls, name: str, table: pd.DataFrame, time: str, temperature: str, heater: str | None
    ) -> "Record":
        """The named columns of a log. With no ``heater``, its signal is zero."""
        t, T = column(table, time, "time"), column(table, temperature, "temperature")
        return cls(name, t, T, np.zeros(t.size) if heater is None else column(table, heater))


@dataclass(frozen=True, repr=False)
class SixPoints(Result):
    """Six times (s) and temperatures (°C), in the order of ``EVENTS``, and what they imply."""

    t: Array
    T: Array
    delay: float
    tau: float
    gain: float

    @classmethod
    def from_points(
        cls, t: ArrayLike, T: ArrayLike, *, T_ambient: float, level: float = 1.0
    ) -> "SixPoints":
        """t_d = t2 − t1, τ = −(t6 − t5)/ln(θ6/θ5) and K = θ3/(1 − e^(−(t3 − t2)/τ))/``level``.

        >>> t, T = [0, 10, 79.3, 200, 210, 279.3], [20, 21, 70, 105, 106, 63]
        >>> points = SixPoints.from_points(t, T, T_ambient=20)
        >>> round(points.tau), round(points.gain)
        (100, 100)
        """
        t, T = as_samples(t=t, T=T)
        theta = T - T_ambient
        if t.size != 6 or not (
            t[0] <= t[1] < t[2] <= t[3] <= t[4] < t[5] and 0 < theta[5] < theta[4]
        ):
            raise DataError(
                f"There must be six points, in this order: {', '.join(EVENTS).lower()}. The last "
                "must lie between the peak and T_ambient. Try a smaller fraction."
            )
        tau = float((t[5] - t[4]) / math.log(theta[4] / theta[5]))
        gain = float(theta[2] / -math.expm1(-(t[2] - t[1]) / tau) / level)
        return cls(t, T, float(t[1] - t[0]), tau, gain)

    def table(self) -> Table:
        rows = [
            {"Point": number, "Event": event, "t (s)": round(t, 1), "T (°C)": round(T, 1)}
            for number, (event, t, T) in enumerate(zip(EVENTS, self.t, self.T, strict=True), 1)
        ]
        delay, tau, gain = significant(self.delay, 2), significant(self.tau), significant(self.gain)
        note = f"They give a delay of {delay} s, τ = {tau} s and K = {gain} K per unit of input."
        return Table(rows, "Six points", notes=[note], digits={"T (°C)": 3})


def six_points(
    t: ArrayLike, T: ArrayLike, u: ArrayLike | None, *, T_ambient: float, fraction: float = 0.63
) -> SixPoints:
    """Pick the six points from the first pulse of ``u``. A smooth (filtered) ``T`` serves best.

    Point 3 is ``fraction`` of the way from point 1 up to the peak, and point 6 the same fraction
    of the way from the peak down to ambient.
    """
    if not 0 < fraction < 1:
        raise DataError(f"fraction must be between 0 and 1, such as 0.63, but it is {fraction}.")
    t, T, steps, _ = clean_record(t, T, u)
    pulse = int(np.argmax(steps.levels != 0))
    if steps.levels[pulse] <= 0 or list(steps.levels[pulse + 1 : pulse + 2]) != [0]:
        raise DataError(
            "The six points need a heater that goes on and then off, and this record has none. "
            "lk.fit_step_response takes any input, or none."
        )
    on, off, again = np.append(steps.times, np.inf)[pulse : pulse + 3]
    start, cooling = float(np.interp(on, t, T)), np.flatnonzero((t >= off) & (t <= again))
    if not cooling.size:
        raise DataError("There is no reading while the heater is off. Leave it off for longer.")
    peak = cooling[T[cooling].argmax()]

    def reaches(level: float, after: float, direction: int) -> tuple[float, float]:
        passed = np.flatnonzero((t > after) & (t <= again) & (direction * (T - level) >= 0))
        if not passed.size:
            raise DataError(
                f"The temperature does not reach {level:.1f} °C after {after:.1f} s. "
                "Check T_ambient, use a smaller fraction, or log for longer."
            )
        pair = [max(passed[0] - 1, 0), passed[0]]
        return float(np.interp(direction * level, direction * T[pair], t[pair])), level

    points = [
        (on, start),
        reaches(start + 1, on, 1),
        reaches(start + fraction * (T[peak] - start), on, 1),
        (off, np.interp(off, t, T)),
        (t[peak], T[peak]),
        reaches(T[peak] - fraction * (T[peak] - T_ambient), t[peak], -1),
    ]
    times, temperatures = zip(*points, strict=True)
    return SixPoints.from_points(
        times, temperatures, T_ambient=T_ambient, level=steps.levels[pulse]
    )


def datasheet_row() -> tuple[Array, Array]:
    """The air speeds (ft/min) and resistances (K/W) that the maker lists for the 23 mm sink."""
    row, speeds = load("pin_sink_datasheet").set_index("height_mm").loc[23], [200, 400, 600]
    return np.array(speeds), np.array([row[f"at_{speed}_lfm_K_W"] for speed in speeds])
