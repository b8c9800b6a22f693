"""Judging a temperature log: its faults, its steady window, and the means over that window."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from labkit.analysis import plausibility
from labkit.analysis.plateaus import Plateau, Survey, is_level, survey
from labkit.analysis.record import check_settings
from labkit.errors import DataError
from labkit.stats.correlated import effective_samples, noise_in, noise_in_mean
from labkit.stats.results import Result, Table, plus_minus
from labkit.stats.rounding import find_step, rounding_in_mean
from labkit.stats.samples import as_samples
from labkit.tables.faults import Flag, channel_flags, noise, time_flags

Array = NDArray[np.float64]
Channels: TypeAlias = pd.DataFrame | Mapping[str, ArrayLike] | ArrayLike
_FEWEST_SAMPLES = 10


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

    ``uncertainty`` and the 95 % ``interval`` are from the fluctuations and the sensor's steps: no
    amount of averaging reveals a sensor's offset. ``plateaus`` lists every level stretch. If
    ``steady`` is false, the window is not level, and the means are no steady state.
    """

    steady: bool
    start: float
    end: float
    window: NDArray[np.bool_]
    mean: dict[str, float]
    uncertainty: dict[str, float]
    samples: dict[str, int]
    effective_samples: dict[str, float]
    interval: dict[str, tuple[float, float]] = field(default_factory=dict)
    plateaus: tuple[Plateau, ...] = ()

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
        if len(self.plateaus) > 1:
            notes.append(f"Level from {_listed(self.plateaus)}.")
        return Table(rows, f"{title} from {self.start:g} s to {self.end:g} s", notes=notes)


def screen(t: ArrayLike, channels: Channels, *, tolerance: float = 0.2) -> Screening:
    """Flag the faults in temperatures (°C) logged at times ``t`` (s).

    The kinds are "dead", "stuck", "spike", "missing" and "kelvin" for a channel; "gap",
    "backwards", "repeated" and "missing" for "time"; and "not steady" for the "record", by the
    rule of ``steady_state``.

    Parameters
    ----------
    t : array
        The times, in s.
    channels : dict, DataFrame or array
        The temperatures in °C, by name.
    tolerance : float
        How far a steady record may wander beyond its noise, in K.

    Returns
    -------
    Screening
        Its ``.flags`` each have a ``.channel``, a ``.kind`` and ``.rows``. Nothing in the log is
        changed.

    Notes
    -----
    A spike must exceed 0.5 K, and last under four samples.

    Examples
    --------
    >>> [flag.kind for flag in screen(range(20), {"T1": [-127.0] * 20}).flags]
    ['dead']
    """
    check_settings(tolerance=tolerance)
    t, columns = _as_log(t, channels)
    flags = list(time_flags(t))
    for name, T in columns.items():
        flags += channel_flags(name, T)
    if t.size >= _FEWEST_SAMPLES:
        # The clock's faults have their own flags, and must not stop this one.
        clock = t if np.all(np.diff(t) >= 0) else np.arange(float(t.size))
        if advice := _unsteadiness(
            survey(clock, pd.DataFrame(columns), tolerance, None), tolerance
        ):
            flags.append(Flag("record", "not steady", np.arange(t.size * 4 // 5, t.size), advice))
    return Screening(tuple(flags), t)


def steady_state(
    t: ArrayLike,
    channels: Channels,
    *,
    tolerance: float = 0.2,
    window: tuple[float, float] | None = None,
    T_ambient: float | None = None,
    sensor_step: float | None = None,
) -> SteadyState:
    """Average over the last plateau that heating or chilling holds away from the room.

    Level means that the medians of consecutive blocks stay within ``tolerance`` (K) in every
    channel, plus an allowance for their noise, for a fifth of the record or of the time since the
    plateau before. The window opens once every channel has come within half the tolerance of its
    final level; ``window=(start, end)``, in s, chooses another. NaN is left out.

    Parameters
    ----------
    t : array
        The times, in s.
    channels : dict, DataFrame or array
        The temperatures in °C, by name.
    tolerance : float
        How far a steady record may wander beyond its noise, in K.
    window : (float, float), optional
        The start and the end of the stretch to average, in s, if labkit is not to choose it.
    T_ambient : float, optional
        The room's temperature in °C. Give it for a room outside 15 to 28 °C, or when a warning
        asks.
    sensor_step : float, optional
        The step between possible readings, in K. Give it for a channel that never changes.

    Returns
    -------
    SteadyState
        ``.steady``, ``.start``, ``.end``, ``.window`` and ``.plateaus``; and by channel, ``.mean``,
        ``.uncertainty`` and the 95 % ``.interval``.

    Notes
    -----
    Several heated plateaus draw a warning. With none, ``.steady`` is false, there is a warning, and
    the window is the last fifth of the heating. A record that is level throughout counts as steady
    at any temperature.

    The room is taken to be one end of the record: the one that a nearly constant channel agrees
    with, or else the one more like a room. A plateau lasts a thirtieth of the record at least.

    The uncertainty allows for correlated samples and the sensor's steps, but not for its offset.

    Examples
    --------
    >>> t = np.arange(1000.0)
    >>> steady_state(t, {"T1": 60 - 40 * np.exp(-t / 100)}).start
    600.0
    """
    check_settings(tolerance=tolerance, T_ambient=T_ambient, sensor_step=sensor_step)
    t, columns = _as_log(t, channels)
    if t.size < _FEWEST_SAMPLES and (window is None or t.size < 2):
        raise DataError(
            f"Judging steadiness takes {_FEWEST_SAMPLES} samples; there are {t.size}. If you know "
            "when it was steady, give window=(start, end)."
        )
    if not np.all(np.diff(t) >= 0):
        raise DataError(
            "Time runs backwards or is missing. See where with lk.screen, and cut there."
        )
    log = pd.DataFrame(columns)
    found = survey(t, log, tolerance, T_ambient)
    mask, steady, problems = _choose_window(t, log, found, tolerance, window)
    start, end = t[mask][[0, -1]].tolist()
    problems = [f"{each} The means are from {start:g} s to {end:g} s." for each in problems if each]

    kept = {name: T[mask & np.isfinite(T)] for name, T in columns.items()}
    mean, uncertainty, interval = {}, {}, {}
    for name, values in kept.items():
        if values.size < 2:
            raise DataError(f"{name} has no readings from {start:g} s to {end:g} s. Leave it out.")
        step = find_step(columns[name]) if sensor_step is None else sensor_step
        faults = _faults_in_window(name, columns[name], mask)
        problems += faults or (_not_level(name, values, tolerance, step) if steady else [])
        u, reach = np.hypot(noise_in_mean(values), rounding_in_mean(values, step)).tolist()
        mean[name], uncertainty[name] = float(values.mean()), u
        interval[name] = (mean[name] - reach, mean[name] + reach)
    plausibility.warn_of(problems)
    return SteadyState(
        steady=steady,
        start=start,
        end=end,
        window=mask,
        mean=mean,
        uncertainty=uncertainty,
        samples={name: values.size for name, values in kept.items()},
        effective_samples={name: effective_samples(values) for name, values in kept.items()},
        interval=interval,
        plateaus=found.plateaus,
    )


def _choose_window(
    t: Array, log: pd.DataFrame, found: Survey, tolerance: float, window: tuple[float, float] | None
) -> tuple[NDArray[np.bool_], bool, list[str]]:
    """A mask of the rows to average, whether they are steady, and any warnings about them."""
    mask = np.zeros(t.size, dtype=bool)
    if window is None:
        mask[found.rows] = True
        problems = [_unsteadiness(found, tolerance), found.warning, _other_plateaus(found)]
        return mask, found.steady, problems
    mask[_rows_between(t, window)] = True
    if is_level(log[mask], tolerance):
        return mask, True, []
    return mask, False, [f"The window is not level within {tolerance:g} K, noise aside."]


def _faults_in_window(name: str, T: Array, mask: NDArray[np.bool_]) -> list[str]:
    return [
        f'The mean of {name} includes rows flagged "{flag.kind}". {flag.advice}'
        for flag in channel_flags(name, T)
        if flag.kind != "missing" and mask[flag.rows].any()
    ]


def _as_log(t: ArrayLike, channels: Channels) -> tuple[Array, dict[str, Array]]:
    named = channels.items() if isinstance(channels, pd.DataFrame | Mapping) else [("T", channels)]
    columns = {
        str(name): as_samples(gaps=True, **{"the time": t, str(name): T})[1] for name, T in named
    }
    if not columns:
        raise DataError('There are no channels. Name them, as in {"base": T1, "tip": T2}.')
    return as_samples(gaps=True, t=t)[0], columns


def _rows_between(t: Array, window: tuple[float, float]) -> slice:
    try:
        start, end = map(float, window)
    except (TypeError, ValueError):
        raise DataError("Give the window as two times in seconds: window=(start, end).") from None
    rows = np.flatnonzero((t >= start) & (t <= end))
    if rows.size < 2:
        raise DataError(
            f"A mean needs 2 readings, but there are {rows.size} from {start:g} s to {end:g} s. "
            f"The record runs from {t[0]:g} s to {t[-1]:g} s."
        )
    return slice(rows[0], rows[-1] + 1)


def _unsteadiness(found: Survey, tolerance: float) -> str:
    """Why the record may have no steady state to give; empty if it plainly has one."""
    if found.steady:
        return "" if found.ends_level else "The record does not end in a steady state, but has one."
    remedy = f"log for longer at one power: the last fifth must stay within {tolerance:g} K"
    if found.plateaus:
        return (
            "The record is level only at or near what seems to be the room's temperature (give "
            f"T_ambient if it is not). For a steady state, {remedy}, noise aside."
        )
    return f"The record does not end in a steady state. If you need one, {remedy}, noise aside."


def _not_level(name: str, T: Array, tolerance: float, step: float) -> list[str]:
    """Quick cycles and slow drifts can both hide in the allowance for noise."""
    if T.std() > max(5 * tolerance, 8 * noise(T), step):
        return [f"{name} swings through {np.ptp(T):.1f} K in the window: its mean is not a level."]
    ramp = np.linspace(-0.5, 0.5, T.size)
    weights = ramp / (ramp @ ramp)
    drift = abs(weights @ T)
    if T.size < 4 or drift < max(2 * tolerance, 1.5 * step):
        return []
    _, (reach,) = noise_in(weights[None], T, np.array([np.ones(T.size), ramp]))
    message = f"{name} still drifts by {drift:.1f} K across the window. Log for longer."
    return [message] if drift > tolerance + 1.5 * reach else []


def _other_plateaus(found: Survey) -> str:
    heated = [plateau for plateau in found.plateaus if plateau.heated]
    message = f"There are steady states from {_listed(heated)}. Choose with window=(start, end)."
    return message if len(heated) > 1 else ""


def _listed(plateaus: Iterable[Plateau]) -> str:
    return ", ".join(
        f"{each.start:g} s to {each.end:g} s{'' if each.heated else ' (at rest)'}"
        for each in plateaus
    )
