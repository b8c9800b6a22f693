"""Rules that find the usual faults in a temperature log. They flag, and never change a value."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

Array = NDArray[np.float64]
Rows = NDArray[np.intp]
_FEWEST_TO_JUDGE = 10
_STUCK_RUN = 15
_SMALLEST_SPIKE_K = (0.5, 2.5)  # for a fine sensor, and for the coarsest


@dataclass(frozen=True)
class Flag:
    """One kind of fault in one channel. ``rows`` are the positions affected, counted from 0."""

    channel: str
    kind: str
    rows: Rows
    advice: str


def time_flags(t: Array) -> Iterator[Flag]:
    """Times that are missing, run backwards, repeat or leave a gap."""
    known = np.flatnonzero(np.isfinite(t))
    if known.size < t.size:
        yield Flag("time", "missing", np.flatnonzero(np.isnan(t)), "These rows have no time.")
    steps, rows = np.diff(t[known]), known[1:]
    if np.any(steps < 0):
        advice = "Time runs backwards. If the logger restarted, analyse each part on its own."
        yield Flag("time", "backwards", rows[steps < 0], advice)
    if np.any(steps == 0):
        advice = "Rows share a time: they are duplicates, or the clock is too coarse."
        yield Flag("time", "repeated", rows[steps == 0], advice)
    if np.any(steps > 0):
        usual = np.median(steps[steps > 0])
        if np.any(long := steps > 2.5 * usual):
            advice = f"Nothing was logged for up to {steps.max():.4g} s; {usual:.3g} s is usual."
            yield Flag("time", "gap", rows[long], advice)


def channel_flags(name: str, T: Array) -> Iterator[Flag]:
    """Faults in one channel of temperatures that are meant to be in °C."""
    rows = np.flatnonzero(np.isfinite(T))
    values = T[rows]
    if rows.size and 230 < np.median(values) < 450 and np.percentile(values, 2) > 200:
        advice = 'These look like kelvin. If so, pick the column with unit="K".'
        yield Flag(name, "kelvin", rows, advice)
    if not rows.size or (rows.size >= _FEWEST_TO_JUDGE and np.ptp(values) == 0):
        what = f"It reads {values[0]:g} throughout." if rows.size else "It has no readings."
        yield Flag(name, "dead", np.arange(T.size), f"{what} Check the sensor, or leave it out.")
        return
    if rows.size < T.size:
        yield Flag(name, "missing", np.flatnonzero(np.isnan(T)), "These rows have no reading.")
    if rows.size < _FEWEST_TO_JUDGE:
        return
    resolution = float(np.diff(np.unique(values)).min())
    if np.any(stuck := _stuck(values, resolution)):
        advice = f"It freezes at {values[stuck][0]:g}. Do not use those rows."
        yield Flag(name, "stuck", rows[stuck], advice)
    if np.any(spikes := _spikes(values, resolution)):
        advice = "Readings leap away and straight back. Leave them out, and say that you did."
        yield Flag(name, "spike", rows[spikes], advice)


def noise(values: Array) -> float:
    """The standard deviation of the noise, hardly moved by a trend or by a few wild values."""
    curvature = np.diff(values, 2)
    return float(1.4826 * np.median(np.abs(curvature)) / np.sqrt(6)) if curvature.size else 0.0


def _stuck(values: Array, resolution: float) -> NDArray[np.bool_]:
    """A coarse sensor repeats itself honestly, so a long run alone is not evidence enough."""
    edges = np.concatenate([[0], np.flatnonzero(np.diff(values)) + 1, [values.size]])
    stuck = np.zeros(values.size, dtype=bool)
    for run in np.flatnonzero(np.diff(edges) >= _STUCK_RUN):
        start, stop = edges[run], edges[run + 1]
        before = values[max(start - 20, 0) : start]
        was_lively = (
            before.size >= 10
            and np.mean(np.diff(before) != 0) > 0.6
            and np.ptp(before) > 2.5 * resolution
        )
        after = np.abs(np.diff(values[stop - 1 : stop + 5]))
        leaps_on_release = after.size > 1 and after[0] > 6 * max(resolution, after[1:].max())
        stuck[start:stop] = was_lively or leaps_on_release
    return stuck


def _spikes(values: Array, resolution: float) -> NDArray[np.bool_]:
    """Far from the running median, even allowing for the noise and for a sharp turn."""
    smooth = median_filter(values, size=7, mode="mirror")
    local_step = median_filter(np.abs(np.diff(values, prepend=values[1])), size=15, mode="mirror")
    # With a spike as its only change, a steady channel's smallest step is the spike itself.
    coarseness = float(np.clip(2.5 * resolution, *_SMALLEST_SPIKE_K))
    return np.abs(values - smooth) > np.maximum(max(7 * noise(values), coarseness), 5 * local_step)
