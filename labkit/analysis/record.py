"""What the transient fits share: cleaning a record, their stated inputs, and their warnings."""

import math
import warnings
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid

from labkit.errors import DataError, DataWarning
from labkit.physics.lumped import Array, Steps
from labkit.stats.curves import CurveFit
from labkit.stats.results import significant
from labkit.stats.samples import as_samples

EXPONENT_LIMITS = (-0.5, 2.0, 1.0)
VAGUE = 0.15  # a relative standard error past which a straight-line error estimate means little
_POOR_FIT = 0.05  # misfit beyond the noise, as a share of the temperature range
_MATTERS = 0.02  # a relative change of τ
_NOT_CONSTANT = 0.08  # a change of h's exponent: h moves by a tenth while ΔT falls to a third
_SAME_ROOM_K = 0.15
_RANGES = {
    "T_ambient": (-273.15, math.inf, "in °C"),
    "h_exponent": (0, 1, "from 0 to 1, such as 0.25"),
    "filter_tau": (0, math.inf, "of seconds, 0 or more"),
    "delay": (0, math.inf, "of seconds, 0 or more"),
}


def clean_record(
    t: ArrayLike, T: ArrayLike, u: ArrayLike | None, fewest: int = 8
) -> tuple[Array, Array, Steps, list[str]]:
    """The rows that have a time and a temperature, the input's steps, and a note on the rest."""
    if getattr(getattr(t, "dtype", None), "kind", "") in ("m", "M"):
        raise DataError('t must be in seconds. Convert it with lk.column(table, name, "time").')
    t, T = as_samples(gaps=True, t=t, T=T)
    u = np.zeros(t.size) if u is None else as_samples(gaps=True, t=t, u=u)[1]
    timed = np.flatnonzero(~np.isnan(t))
    if (backwards := np.flatnonzero(np.diff(t[timed]) < 0)).size:
        raise DataError(
            f"Time runs backwards at row {timed[backwards[0] + 1] + 1}. Check that t is the time "
            "column; if the file holds several runs, take one at a time."
        )
    # An input that is logged less often than the temperature keeps its last value.
    with_input = timed[~np.isnan(u[timed])]
    if timed.size and not with_input.size:
        raise DataError(
            "The input u is empty. Pick the heater's column; only if no heater was on, pass u=None."
        )
    used = timed[~np.isnan(T[timed])]
    if (count := np.unique(t[used]).size) < fewest:
        raise DataError(
            f"There are temperatures at only {count} different times; a fit needs "
            f"{fewest}. Check the columns, or log for longer."
        )
    if np.ptp(T[used]) == 0:
        raise DataError("The temperature never changes. Check the column and the sensor.")
    left_out = f"{t.size - used.size} row(s) with no time or no temperature were left out."
    notes = [left_out] if used.size < t.size else []
    with_input = with_input[: max(np.searchsorted(t[with_input], t[used[-1]]), 1)]
    return t[used], T[used], Steps.from_samples(t[with_input], u[with_input]), notes


def check_settings(**numbers: float | None) -> None:
    for name, value in numbers.items():
        lowest, highest, meaning = _RANGES.get(name, (0, math.inf, "that is 0 or more"))
        if value is None and name in ("T_ambient", "delay", "sensor_step"):
            continue
        if not (isinstance(value, Real) and math.isfinite(value) and lowest <= value <= highest):
            raise DataError(f"{name} must be one number {meaning}, but it is {value!r}.")


def room_log(t: ArrayLike, T_ambient: ArrayLike) -> tuple[Array, Array]:
    """The times at which the room was read, and those readings."""
    if np.size(T_ambient) != np.size(t):
        raise DataError("T_ambient must be one temperature in °C, or one for each time in t.")
    t, room = as_samples(gaps=True, t=t, T_ambient=T_ambient)
    read = np.isfinite(t + room)
    if not read.any():
        raise DataError("T_ambient has no readings. Check its column, or give one temperature.")
    return t[read], room[read]


def lagged(t: Array, change: Array, rate: Array) -> Array:
    """How far a body follows a ``change`` in its surroundings, at ``rate`` = 1/τ, from rest."""
    kept = np.exp(-np.diff(t) * rate[1:]).tolist()
    targets = ((change[1:] + change[:-1]) / 2).tolist()
    followed = [0.0]
    for share, target in zip(kept, targets, strict=True):
        followed.append(target + share * (followed[-1] - target))
    return np.array(followed)


def room_effect(
    t: Array, T: Array, T_ambient: Any, all_t: ArrayLike, fit: Callable[[Array, float], Any]
) -> tuple[float | None, Array]:
    """One temperature for the room, and how far its changes have moved each reading, in K.

    ``T_ambient`` is None, one value, or a log at the times ``all_t``. The body's response to the
    room adds to its own decay, so it is found from a trial ``fit(T, T_ambient)`` and taken off.
    """
    if np.ndim(T_ambient) == 0:
        check_settings(T_ambient=T_ambient)
        return T_ambient, np.zeros(t.size)
    room = np.interp(t, *room_log(all_t, T_ambient))
    levels = [part.mean() for part in np.array_split(room, min(t.size, 30))]
    if np.ptp(levels) < _SAME_ROOM_K:
        return float(room.mean()), np.zeros(t.size)
    effect = np.zeros(t.size)
    for _ in range(2):
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            trial = fit(T - effect, levels[0])
        excess = np.abs(trial.fitted - levels[0])
        exponent = trial.h_exponent
        rate = (1 + exponent) * (excess / excess.max()) ** exponent / trial.tau
        # Until a body that is cooled meets the fluid, it does not feel it.
        is_exposed = (t >= trial.start) | np.isfinite(getattr(trial, "gain", np.nan))
        effect = lagged(t, room - levels[0], rate * is_exposed)
    return float(levels[0]), effect


def room_note(effect: Array) -> list[str]:
    note = (
        "The room's own log was used. Its changes moved the body by up to "
        f"{significant(np.abs(effect).max(), 2)} K; T_ambient is its value at the start."
    )
    return [note] if effect.any() else []


def could_be_room(T: float) -> bool:
    return 10 <= T <= 35


def room_shifts(t: Array, left: Array, u_ambient: float, u_drift: float) -> dict[str, Array]:
    """What the room's error and its steady drift do to a body that keeps ``left`` of its excess."""
    followed = 1 - left
    drifted = cumulative_trapezoid(followed, t, initial=0) / (t[-1] - t[0])
    return {"Room's error": u_ambient * followed, "Room's drift": u_drift * drifted}


def inflation_note(inflation_factor: float) -> list[str]:
    note = (
        "Neighbouring residuals are correlated, or may be, so the uncertainty from the noise has "
        f"been made {significant(inflation_factor, 2)} times wider than for independent samples."
    )
    return [note] if inflation_factor > 1.5 else []


def bad_record(fit: CurveFit, t: Array, check: str, T_ambient: float | None) -> str:
    """Why the curve cannot be trusted at all; empty if it can. The fit assumes ``check``."""
    T, residuals = fit.readings, fit.residuals
    span, changes = np.ptp(T), np.abs(np.diff(residuals))
    # A coarse sensor's own steps are not jumps.
    resolution = min(np.diff(np.unique(T)).min(), span / 10)
    jumps = np.flatnonzero(
        changes > max(6 * np.quantile(changes, 0.9), 0.04 * span, 2.5 * resolution)
    )
    if jumps.size:
        return (
            f"The temperature is erratic: it jumps {jumps.size} time(s), by up to "
            f"{significant(changes.max(), 2)} K, first at t = {t[jumps[0] + 1]:.1f} s. Look for a "
            "loose sensor, and repeat the run or leave those rows out."
        )
    if (misfit := _misfit(fit)) > _POOR_FIT * span:
        if T_ambient is not None:
            check += f", that the surroundings were at T_ambient = {T_ambient:g} °C"
        return (
            f"The model does not describe this record: it misses by about {significant(misfit, 2)}"
            f" K in a range of {significant(span, 2)} K. Check that {check}, and that nothing "
            "else changed."
        )
    if np.var(T) < 1.5 * np.var(residuals):
        return "The response is hardly larger than the noise. Check the columns, or heat more."
    return ""


def wrong_assumption(fit: CurveFit, T_ambient: float | None, u_ambient: float) -> str:
    """Whether the record contradicts the law of h or the given room; empty if it does not."""
    # Let go of a start that is tied to the first reading, whose error would pass for a misfit.
    if fit.first_reading is not None:
        fit = fit.refit("T_ambient" if T_ambient is None else "excess")
    exponent, room = fit.values["h_exponent"], fit.values["T_ambient"]
    if fit.readings.size < len(fit.free) + 4:
        return ""
    # Refit only where first order says that it could matter.
    law_matters = abs(fit.if_freed("h_exponent")["h_exponent"]) > _NOT_CONSTANT / 2
    moves = {} if T_ambient is None else fit.if_freed("T_ambient")
    room_matters = any(
        abs(moves[name]) > _MATTERS * abs(fit.values[name]) for name in {"tau", "gain"} & set(moves)
    )
    if not (law_matters or room_matters):
        return ""
    law, elsewhere = fit.refit("h_exponent"), fit.refit("T_ambient") if moves else fit
    heading = elsewhere.values["T_ambient"]
    law_matters = abs(law.values["h_exponent"] - exponent) > _NOT_CONSTANT
    if not ((law_matters and law.beats(fit)) or (room_matters and elsewhere.beats(fit))):
        return ""
    # One fault can mimic the other, so name each that the record leaves possible.
    reasons = []
    if moves and not law.beats(elsewhere):
        if abs(heading - room) < max(2 * u_ambient, _SAME_ROOM_K):
            return ""
        reasons.append(
            f"The record points to surroundings at {heading:.1f} °C, not T_ambient = {room:g}. "
            "Read the fluid's temperature with the same sensor, and look for a drift."
        )
    if not elsewhere.beats(law):
        reasons.append(_other_law(fit, law))
    return " Or else ".join(reasons) + " Until then, trust neither the values nor their intervals."


def _other_law(fit: CurveFit, free: CurveFit) -> str:
    """What the record says of h, recommending a law only if it fits."""
    given, found = fit.values["h_exponent"], free.values["h_exponent"]
    claim = f"h does not follow ΔT^{given:g}" if given else "h is not constant"
    usual = fit.refit(h_exponent=0.0 if given else 0.25)
    if found < 0.6 and _misfit(usual) <= 0.7 * _misfit(fit) and not free.beats(usual):
        if given:
            return f"{claim}: a constant h fits better. Leave h_exponent out."
        return f"{claim}: h ∝ ΔT^¼ fits better. If the fluid was still, pass h_exponent=0.25."
    if 0 < found < 0.4 and _misfit(free) <= 0.7 * _misfit(fit):
        return f"{claim}: h ∝ ΔT^{found:.2f} fits better. For that, pass h_exponent={found:.2f}."
    return (
        f"{claim}, and no usual law explains the record. Look for a changing flow or room, "
        "boiling, another source or store of heat, or a slow sensor."
    )


def _misfit(fit: CurveFit) -> float:
    """The size of the systematic miss, in K. White noise averages out of this product."""
    return math.sqrt(max(float(fit.residuals[1:] @ fit.residuals[:-1]) / fit.readings.size, 0))
