"""Where a log is level, and whether it was being heated or chilled there or had come to rest."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from labkit.analysis.record import could_be_room
from labkit.moved import keeps_old_names
from labkit.stats.rounding import find_step
from labkit.tables.faults import noise

Array = NDArray[np.float64]
_USUAL_ROOM = (15, 28)  # °C
_DRIVEN = 0.25  # of the record's largest departure from the room


@keeps_old_names
@dataclass(frozen=True)
class Plateau:
    """A level stretch from ``start`` to ``end`` (s), with each channel's ``mean``.

    It is ``heated`` if heating or chilling held it away from the room's temperature.
    """

    start: float
    end: float
    mean: dict[str, float]
    heated: bool


@dataclass(frozen=True)
class Survey:
    """All ``plateaus``, the ``rows`` to average, whether they are ``steady``, and a ``warning``."""

    plateaus: tuple[Plateau, ...]
    rows: slice
    steady: bool
    ends_level: bool
    warning: str


def survey(t: Array, log: pd.DataFrame, tolerance: float, T_ambient: float | None) -> Survey:
    """Take the last heated plateau; failing that, the last fifth of the drive."""
    blocks = _Blocks.of(log, 40, tolerance)
    ranges = (blocks.medians.max() - blocks.medians.min()).fillna(0)
    # The channel that moves most tells the story. The first readings may be all of its rise.
    reach = np.maximum(ranges, (blocks.medians.iloc[0] - log.head(3).median()).abs().fillna(0))
    lead = int(np.argmax(reach))
    T = log.iloc[:, lead].ffill().bfill().fillna(0)
    smooth = T.rolling(1 + 2 * min(T.size // 40, 7), center=True, min_periods=1).median().to_numpy()
    T = T.to_numpy()
    band = float(blocks.band[lead])
    stretches = _all_stretches(t, log, smooth, blocks, band)
    first, last = float(np.median(T[: 3 if T.size > 100 else 1])), float(smooth[-1])
    moves = np.ptp(np.append(smooth, first)) > max(1, 3 * band, 6 * noise(T))

    def heated_from(room: float) -> list[bool]:
        """With nothing to compare it to, a record that is level throughout is taken at its word."""
        peak = int(np.argmax(np.abs(smooth - room)))
        drive = smooth[peak] - room
        # Cooling leaves some warmth behind, but on the way up even a little is the heater's doing.
        least = [5 * band if 0 < rows.start < peak else np.inf for rows in stretches]
        return [
            not moves
            or bool(
                np.sign(drive) * (np.median(T[rows]) - room) > min(little, _DRIVEN * abs(drive))
            )
            for rows, little in zip(stretches, least, strict=True)
        ]

    idle_channels = blocks.medians.median()[(ranges > 0) & (reach < reach.max() / 10)].tolist()
    room, *others = _rooms(first, last, idle_channels) if T_ambient is None else [T_ambient]
    heated = heated_from(room)
    plateaus = tuple(
        Plateau(float(t[rows][0]), float(t[rows][-1]), log.iloc[rows].mean().to_dict(), is_heated)
        for rows, is_heated in zip(stretches, heated, strict=True)
    )
    ends_level = bool(stretches) and stretches[-1].stop == t.size
    if any(heated):
        warning = (
            f"The record begins at {first:.1f} °C and ends at {last:.1f} °C, and either could be "
            f"the room's temperature. It was taken to be {room:.1f} °C; give T_ambient to be sure."
        )
        matters = any(heated_from(other) != heated for other in others)
        rows = stretches[np.flatnonzero(heated)[-1]]
        return Survey(plateaus, rows, True, ends_level, warning if matters else "")
    peak = int(np.argmax(np.abs(smooth - room)))
    if not moves or max(abs(first - room), abs(last - room)) > 0.9 * abs(smooth[peak] - room):
        peak = t.size - 1
    began = max([rows.stop for rows in stretches if rows.stop <= peak], default=0)
    rows = slice(min(began + (peak + 1 - began) * 4 // 5, max(peak - 1, 0)), max(peak, 1) + 1)
    return Survey(plateaus, rows, False, ends_level, "")


def is_level(log: pd.DataFrame, tolerance: float) -> bool:
    blocks = _Blocks.of(log, 20, tolerance)
    return blocks.level(0, len(blocks.medians))


@dataclass(frozen=True)
class _Blocks:
    """The medians of consecutive blocks of rows, and the ``band`` of a level channel."""

    edges: NDArray[np.int_]
    medians: pd.DataFrame
    opening: Array
    band: Array
    tolerance: float

    @classmethod
    def of(cls, log: pd.DataFrame, count: int, tolerance: float) -> "_Blocks":
        size = len(log)
        edges = np.linspace(0, size, (min(count, size // 2) if size > 9 else size) + 1).astype(int)
        medians = log.groupby(np.searchsorted(edges, np.arange(size), side="right")).median()
        band = [
            # A coarse sensor flickers by one step, however level the temperature.
            max(tolerance + _noise_allowance(medians[name], T), 1.05 * find_step(T.to_numpy()))
            for name, T in log.items()
        ]
        return cls(edges, medians, log.iloc[0].to_numpy(), np.array(band), tolerance)

    def level(self, first: int, stop: int) -> bool:
        part = self.medians.to_numpy()[first:stop]
        return not np.any(np.fmax.reduce(part) - np.fmin.reduce(part) > self.band)

    def stretches(self, shortest: int) -> Iterator[slice]:
        """The rows of each level stretch of ``shortest`` blocks or more, from the last."""
        stop = len(self.medians)
        while stop >= shortest:
            first = stop - shortest
            if not self.level(first, stop):
                stop -= 1
                continue
            while first > 0 and self.level(first - 1, stop):
                first -= 1
            # The allowance for noise also admits the tail of a warm-up, which would bias the mean.
            part = self.medians.iloc[first:stop]
            arrived = (part - part.iloc[len(part) // 2 :].median()).abs() <= self.tolerance / 2
            opens = min(first + int(arrived.to_numpy().argmax(axis=0).max()), stop - shortest)
            yield self._rows(opens, stop)
            stop = first

    def _rows(self, first: int, stop: int) -> slice:
        """Up to half of a block can belong to a sudden change without moving its median."""
        levels = np.vstack([self.opening, self.medians, self.medians.iloc[-1]])
        sudden = np.any(np.abs(np.diff(levels, axis=0)) > 5 * self.band, axis=1)
        half = int(self.edges[1] + 1) // 2
        return slice(
            int(self.edges[first] + half * sudden[first]),
            int(self.edges[stop] - half * sudden[stop]),
        )


def _all_stretches(
    t: Array, log: pd.DataFrame, T: Array, blocks: _Blocks, band: float
) -> list[slice]:
    """Those that last a fifth of the record, or else a fifth of their own run."""

    def apart(a: slice, b: slice) -> bool:
        """Whether something happened between them, so that they are not parts of one slow drift."""
        early, late = sorted([a, b], key=lambda rows: rows.start)
        between = T[(early.start + early.stop) // 2 : (late.start + late.stop) // 2]
        return early.stop <= late.start and bool(np.ptp(between) > 5 * band)

    found: list[slice] = []
    for rows in blocks.stretches(max(len(blocks.medians) // 5, 2)):
        if all(apart(rows, other) for other in found):
            found.append(rows)
    fine = _Blocks.of(log, 120, blocks.tolerance)
    for rows in reversed(list(fine.stretches(max(len(fine.medians) // 30, 2)))):
        began = max([other.stop for other in found if other.stop <= rows.start], default=0)
        arrives = np.ptp(T[began : rows.stop]) > 5 * band or rows.start < rows.stop / 2
        # It must be short because something ended it, and not be a slow part of one approach.
        after = T[(rows.start + rows.stop) // 2 : rows.stop + 2 * (rows.stop - rows.start)]
        ended = np.ptp(after) > 6 * band or (began > 0 and rows.stop == t.size)
        # In rows as well as in seconds, because a gap in the log would count as level time.
        lasts = all(
            np.ptp(x[rows]) >= np.ptp(x[began : rows.stop]) / 5 for x in (t, np.arange(t.size))
        )
        if arrives and ended and lasts and all(apart(rows, other) for other in found):
            found.append(rows)
    return sorted(found, key=lambda rows: rows.start)


def _rooms(first: float, last: float, idle_channels: list[float]) -> list[float]:
    """What the room's temperature could be, judged from the record's ends; the likeliest first."""
    possible = [end for end in (first, last) if could_be_room(end)]
    # A channel that hardly moves, and agrees with one end, is in the room.
    gap, end = min(((abs(end - T), end) for end in possible for T in idle_channels), default=(9, 0))
    if gap < 2:
        return [end]
    # Heating is commoner than chilling, so of two usual temperatures the colder is the room's.
    room = min(first, last, key=lambda end: (abs(end - np.clip(end, *_USUAL_ROOM)), end))
    if room == last and not possible and abs(first - last) > abs(last - _USUAL_ROOM[1]) / 10:
        return [float(np.mean(_USUAL_ROOM))]  # from one driven state to another
    return [room] if room == first < last else [room, *possible]


def _noise_allowance(medians: pd.Series, T: pd.Series) -> float:
    """The range that noise alone gives a few dozen medians."""
    # Differencing once more keeps the bend of a smooth transient from passing for noise.
    allowance = 4.5 * noise(np.diff(medians.dropna().to_numpy())) * np.sqrt(6 / 20)
    # Sharp turns still would, so more than 1 K must be borne out by the scatter within blocks.
    size = T.count() / medians.size
    return min(
        allowance, max(1, 6 * noise(T.dropna().to_numpy()) / np.sqrt(size) if size >= 5 else 0)
    )
