"""A body that rests for a while and then cools or warms freely: T = T_ambient + excess·left(t)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from labkit.analysis.record import EXPONENT_LIMITS, VAGUE
from labkit.physics.lumped import Array
from labkit.stats.curves import CurveFit, Errors, Values
from labkit.stats.results import significant

Decay = Callable[[Array, Values], Array]
FREE_COOLING = "it is one stretch of cooling or warming with no heater on"
_COARSE_SAMPLES = 150
_THERMOCOUPLE_K = 1.5  # an uncalibrated one would tell the room no better
_LONGEST_TAU = 1000  # record lengths: by then the curve is a straight line


def fit_cooling(
    t: Array,
    T: Array,
    decay: Decay,
    held: Values,
    *,
    sensor_step: float,
    shortest_tau: float,
    lag: float = 0.0,
    filter_tau: float = 0.0,
) -> CurveFit:
    """Fit "tau", "T_start", "start" and, unless it is ``held``, "T_ambient". ``t`` runs from 0.

    ``decay(time since the start, values)`` is θ over its value at the first reading. If the sensor
    takes ``lag`` s to feel the start, that may lie before the record.
    """
    span = t[-1]
    limits = {
        "tau": (shortest_tau, _LONGEST_TAU * (span + lag), max(lag, span / t.size)),
        "start": (-100 * lag, t[-2], span / 100),
        "h_exponent": EXPONENT_LIMITS,
    }
    linear = tuple(name for name in ("T_start", "T_ambient") if name not in held)

    def curve(values: Values, t: Array = t) -> Array:
        left = decay(np.maximum(t - values["start"], 0), values)
        excess = (values["T_start"] - values["T_ambient"]) * left
        settling = values["filter_start"] * np.exp(t / -filter_tau) if filter_tau else 0
        return values["T_ambient"] + excess + settling

    starts, rows = _likely_starts(t, T, lag)
    free = ("tau", *linear, *(["filter_start"] if filter_tau else []))

    def trial(tau: float, start: float) -> CurveFit:
        values = {"T_start": 0.0, "T_ambient": 0.0, "filter_start": 0.0} | held
        values |= {"tau": tau, "start": start}
        fit = CurveFit(
            lambda values: curve(values, t[rows]), T[rows], values, free[1:], limits, sensor_step
        )
        best = np.linalg.lstsq(fit.slopes.T, fit.residuals, rcond=1e-6)[0].tolist()
        return replace(fit, values=values | dict(zip(fit.free, best, strict=True)), free=free)

    taus = np.geomspace(max(span / t.size, shortest_tau), 3 * span, 8).tolist()
    tried = [min((trial(tau, start) for tau in taus), key=_error) for start in starts]
    late = min((fit.refit("start") for fit in tried), key=_error)
    late = replace(late, curve=curve, readings=T).refit()
    if lag:
        return late
    prompt = replace(tried[0].refit(), curve=curve, readings=T).refit()
    return late if late.beats(prompt, by=3) else prompt


def start_notes(fit: CurveFit, t: Array) -> list[str]:
    if fit.values["start"] < (t[1] - t[0]) / 2:
        return []
    return [f"The record is flat until {t[0] + fit.values['start']:.1f} s; the fit starts there."]


def too_few(fit: CurveFit) -> str:
    """A warning if hardly any readings were taken while the temperature was changing."""
    T_start, room = fit.values["T_start"], fit.values["T_ambient"]
    curve = fit.curve(fit.values | {"filter_start": 0.0})
    begun = np.abs(curve - T_start) > 0.01 * np.ptp(curve)
    unfinished = np.abs(curve - room) > 0.02 * np.ptp(curve)
    if (count := np.count_nonzero(begun & unfinished)) >= 3:
        return ""
    return (
        f"Only {count} reading(s) catch the temperature as it changes, so the fit is unsure. Log "
        "faster, and until the curve levels off."
    )


def unknown_end(fit: CurveFit, errors: dict[str, Errors], t: Array, tau: float) -> str:
    """A warning if the record cannot tell where it is heading. ``tau`` is the curve's own."""
    values = fit.values
    watched = t[-1] - t[0] - max(values["start"], 0)
    if "T_ambient" not in fit.free:
        return ""
    room, error = values["T_ambient"], errors["T_ambient"]
    vague = (
        error.stderr > VAGUE * abs(values["T_start"] - room) or errors["tau"].stderr > VAGUE * tau
    )
    if watched < tau / 2 or (vague and watched < 2 * tau):
        return (
            "The record is too short to tell τ from the final temperature: it follows the response "
            f"for only {significant(watched, 3)} s. Trust neither; log until the curve levels off, "
            "or give T_ambient."
        )
    # Where the curve is heading depends on the law of h, which the record may not settle.
    other = fit.refit(h_exponent=0.0 if values["h_exponent"] else 0.25)
    gap = abs(other.values["T_ambient"] - room)
    if gap > max(error.reach, _THERMOCOUPLE_K) and not fit.beats(other, by=2):
        return (
            f"The record cannot tell the surroundings' temperature: {room:.1f} °C and "
            f"{other.values['T_ambient']:.1f} °C fit it about as well, depending on whether h is "
            "constant or follows natural convection. Measure it, and give T_ambient."
        )
    return ""


def _error(fit: CurveFit) -> float:
    return fit.squared_error


def _likely_starts(t: Array, T: Array, lag: float) -> tuple[list[float], NDArray[np.int_]]:
    """0, and just before the readings leave their first level; and a few telling rows."""
    gone = np.abs(T - np.median(T[: 1 + min(T.size // 50, 8)]))
    last = T.size - 3
    # Counting the readings that are still near is proof against noise and spikes.
    leaving = [
        min(int(np.sum(gone <= share * np.quantile(gone, 0.98))), last)
        for share in (0.03, 0.1, 0.3)
    ]
    before = [float(t[max(row - 1, 0)]) for row in leaving]
    soon = leaving[0] + np.geomspace(1, last + 2 - leaving[0], _COARSE_SAMPLES // 3)
    rows = np.unique(np.append(np.linspace(0, last + 2, _COARSE_SAMPLES), soon).astype(int))
    return list(
        dict.fromkeys([0.0, *(time - lag / 2 for time in before), -2 * lag, -15 * lag])
    ), rows
