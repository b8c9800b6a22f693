"""Judging a temperature log: its faults, its steady window, and the means over that window."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from labkit.errors import DataError, DataWarning
from labkit.stats.correlated import effective_samples, mean_uncertainty
from labkit.stats.results import Result, Table, plus_minus
from labkit.stats.samples import as_samples
from labkit.tables.faults import Flag, channel_flags, noise, time_flags

Array = NDArray[np.float64]
Channels: TypeAlias = pd.DataFrame | Mapping[str, ArrayLike] | ArrayLike
_FEWEST_SAMPLES = 10
_NOT_STEADY = (
    "The record does not end in a steady state. If you need one, log for longer: "
    "the last fifth must stay within {:g} K, noise aside."
)


@dataclass(frozen=True, repr=False)
class Screening(Result):
    """What was found in a log. Nothing in the log has been changed."""

    flags: tuple[Flag, ...]
    t: Array

    def rows(self, channel: str, *kinds: str) -> NDArray[np.bool_]:
        """A mask of the rows in which ``channel`` has a flag of one of these kinds."""
        mask = np.zeros(self.t.size, dtype=bool)
        for flag in self.flags:
            if flag.channel == channel and flag.kind in kinds:
                mask[flag.rows] = True
        return mask

    def table(self) -> Table:
        if not self.flags:
            return Table({"Rows": self.t.size, "Faults found": 0}, "Screening")
        rows = [
            {
                "Channel": flag.channel,
                "Flag": flag.kind,
                "Rows": flag.rows.size,
                "First at (s)": self.t[flag.rows[0]],
                "What it means": flag.advice,
            }
            for flag in self.flags
        ]
        return Table(rows, "Screening", notes=["Nothing has been changed: you decide."])


@dataclass(frozen=True, repr=False)
class SteadyState(Result):
    """Each channel's mean over the rows in the mask ``window``, from ``start`` to ``end`` (s).

    ``uncertainty`` is that of the mean, from the fluctuations alone: no amount of averaging
    reveals a sensor's offset. If ``steady`` is false, the window is just the last fifth.
    """

    steady: bool
    start: float
    end: float
    window: NDArray[np.bool_]
    mean: dict[str, float]
    uncertainty: dict[str, float]
    samples: dict[str, int]
    effective_samples: dict[str, float]

    def table(self) -> Table:
        rows = [
            {
                "Channel": name,
                "Mean ± u (°C)": plus_minus(mean, self.uncertainty[name]),
                "Samples": self.samples[name],
                "Worth this many independent ones": round(self.effective_samples[name]),
            }
            for name, mean in self.mean.items()
        ]
        title = "Steady" if self.steady else "NOT steady"
        notes = ["u is the standard uncertainty from the fluctuations; sensor offsets come on top."]
        return Table(rows, f"{title} from {self.start:g} s to {self.end:g} s", notes=notes)


def screen(t: ArrayLike, channels: Channels, *, tolerance: float = 0.2) -> Screening:
    """Flag the faults in temperatures (°C) logged at times ``t`` (s).

    The kinds are "dead", "stuck", "spike", "missing" and "kelvin" for a channel; "gap",
    "backwards", "repeated" and "missing" for "time"; and "not steady" for the "record", by the
    rule of ``steady_state``.

    >>> [flag.kind for flag in screen(range(20), {"T1": [-127.0] * 20}).flags]
    ['dead']
    """
    t, columns = _as_log(t, channels)
    flags = list(time_flags(t))
    for name, T in columns.items():
        flags += channel_flags(name, T)
    if t.size >= _FEWEST_SAMPLES:
        plateau = _last_plateau(list(columns.values()), t.size, tolerance)
        if plateau is None or plateau.stop < t.size:
            last_fifth = np.arange(t.size * 4 // 5, t.size)
            flags.append(Flag("record", "not steady", last_fifth, _NOT_STEADY.format(tolerance)))
    return Screening(tuple(flags), t)


def steady_state(t: ArrayLike, channels: Channels, *, tolerance: float = 0.2) -> SteadyState:
    """Find the last stretch over which every channel is level, and average over it.

    Level means that the medians of 40 consecutive blocks of the record stay within ``tolerance``
    (K), plus an allowance for their noise, for at least a fifth of the record. The window opens
    once every channel has come within half the tolerance of its final level. NaN is left out.

    >>> t = np.arange(1000.0)
    >>> steady_state(t, {"T1": 60 - 40 * np.exp(-t / 100)}).start
    600.0
    """
    t, columns = _as_log(t, channels)
    if t.size < _FEWEST_SAMPLES:
        raise DataError(f"Judging steadiness takes {_FEWEST_SAMPLES} samples; there are {t.size}.")
    if not np.all(np.diff(t) >= 0):
        raise DataError(
            "Time runs backwards or is missing. See where with lk.screen, and cut there."
        )
    plateau = _last_plateau(list(columns.values()), t.size, tolerance)
    window = np.zeros(t.size, dtype=bool)
    window[plateau or slice(t.size * 4 // 5, None)] = True
    start, end = t[window][[0, -1]].tolist()
    kept = {name: T[window & np.isfinite(T)] for name, T in columns.items()}
    for name, values in kept.items():
        if values.size < 2:
            raise DataError(f"{name} has no readings from {start:g} s to {end:g} s. Leave it out.")
        for flag in channel_flags(name, columns[name]):
            if flag.kind != "missing" and window[flag.rows].any():
                message = f'The mean of {name} includes rows flagged "{flag.kind}". {flag.advice}'
                warnings.warn(message, DataWarning, stacklevel=2)
    if not window[-1] or plateau is None:
        message = f"{_NOT_STEADY.format(tolerance)} The means are from {start:g} s to {end:g} s."
        warnings.warn(message, DataWarning, stacklevel=2)
    return SteadyState(
        steady=plateau is not None,
        start=start,
        end=end,
        window=window,
        mean={name: float(values.mean()) for name, values in kept.items()},
        uncertainty={name: mean_uncertainty(values) for name, values in kept.items()},
        samples={name: values.size for name, values in kept.items()},
        effective_samples={name: effective_samples(values) for name, values in kept.items()},
    )


def _as_log(t: ArrayLike, channels: Channels) -> tuple[Array, dict[str, Array]]:
    named = channels.items() if isinstance(channels, pd.DataFrame | Mapping) else [("T", channels)]
    columns = {
        str(name): as_samples(gaps=True, **{"the time": t, str(name): T})[1] for name, T in named
    }
    if not columns:
        raise DataError('There are no channels. Name them, as in {"base": T1, "tip": T2}.')
    return as_samples(gaps=True, t=t)[0], columns


def _last_plateau(columns: list[Array], size: int, tolerance: float) -> slice | None:
    edges = np.linspace(0, size, min(40, size // 2) + 1).astype(int)
    block = np.searchsorted(edges, np.arange(size), side="right")
    medians = pd.DataFrame(np.column_stack(columns)).groupby(block).median()
    band = tolerance + np.array([_noise_allowance(medians[name]) for name in medians])
    shortest = max(len(medians) // 5, 2)

    def level(first: int, stop: int) -> bool:
        part = medians.to_numpy()[first:stop]
        return not np.any(np.fmax.reduce(part) - np.fmin.reduce(part) > band)

    for stop in range(len(medians), shortest - 1, -1):
        first = stop - shortest
        if level(first, stop):
            while first > 0 and level(first - 1, stop):
                first -= 1
            # The allowance for noise also admits the tail of a warm-up, which would bias the mean.
            part = medians.iloc[first:stop]
            arrived = (part - part.iloc[len(part) // 2 :].median()).abs() <= tolerance / 2
            first = min(first + int(arrived.to_numpy().argmax(axis=0).max()), stop - shortest)
            return slice(edges[first], edges[stop])
    return None


def _noise_allowance(medians: pd.Series) -> float:
    """The range that noise alone gives a few dozen medians."""
    values = medians.dropna().to_numpy()
    # Differencing once more keeps the bend of a smooth transient from passing for noise.
    return 4.5 * noise(np.diff(values)) * np.sqrt(6 / 20)
