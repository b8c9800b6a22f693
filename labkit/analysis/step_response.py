"""Gain, time constant and delay from a temperature log, with no starting guess."""

import math
import warnings
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from labkit.analysis.cooling import FREE_COOLING, fit_cooling, start_notes, too_few, unknown_end
from labkit.analysis.record import (
    VAGUE,
    bad_record,
    check_settings,
    clean_record,
    room_shifts,
    widening_note,
    wrong_assumption,
)
from labkit.analysis.step_search import Problem
from labkit.analysis.step_start import fit_heated
from labkit.errors import DataError, DataWarning
from labkit.physics.lumped import MODELS, Array, unheated_response, with_power_law
from labkit.stats.curves import CurveFit, Errors, Values
from labkit.stats.results import Result, Table, plus_minus, significant
from labkit.stats.rounding import find_step
from labkit.stats.uncertainty import Budget, from_to

_LABELS = {
    "gain": "Gain K (K per unit of input)",
    "tau": "Time constant τ (s)",
    "delay": "Delay (s)",
    "T_ambient": "Ambient temperature (°C)",
}
_ROUGH = (
    "The fit is only roughly known: the residuals are large, or too slow to average out. Plot "
    "them, and look for a change that the model lacks, such as a fan."
)


@dataclass(frozen=True, repr=False)
class StepFit(Result):
    """A fitted response. With no input there is no gain or delay, and both are NaN.

    ``stderr``, ``uncertainty`` and the 95 % ``interval`` have the keys "gain", "tau", "delay" and
    "T_ambient". ``stderr`` is from the record alone; the other two include the stated inputs, as
    τ's ``budget`` does. ``widening`` is what correlated residuals multiply τ's noise by. The body
    is at ``T_start`` at the time ``start``: the end of a flat lead-in, or else the first reading.
    ``t``, ``fitted`` and ``residuals`` cover the samples that were used; ``rms`` is their misfit.
    """

    gain: float
    tau: float
    delay: float
    T_ambient: float
    T_start: float
    stderr: dict[str, float]
    interval: dict[str, tuple[float, float]]
    t: Array
    fitted: Array
    residuals: Array
    rms: float
    widening: float
    notes: tuple[str, ...]
    start: float = math.nan
    h_exponent: float = 0.0
    uncertainty: dict[str, float] = field(default_factory=dict)
    budget: Budget = Budget(math.nan, {})

    def table(self) -> Table:
        u = self.stderr | self.uncertainty
        rows = [
            {
                "Quantity": label,
                "Value ± u": plus_minus(getattr(self, name), u[name]),
                "95 % interval": from_to(self.interval[name], u[name]),
            }
            for name, label in _LABELS.items()
            if u[name] > 0 or name == "tau"
        ]
        scatter = f"The root-mean-square residual is {significant(self.rms, 2)} K."
        return Table(rows, "Step-response fit", notes=[scatter, *self.notes])


def fit_step_response(
    t: ArrayLike,
    T: ArrayLike,
    u: ArrayLike | None = None,
    model: str = "lag",
    *,
    filter_tau: float = 0.0,
    T_ambient: float | None = None,
    delay: float | None = None,
    h_exponent: float = 0.0,
    u_ambient: float = 0.0,
    u_drift: float = 0.0,
    sensor_step: float | None = None,
) -> StepFit:
    """Fit θ(s)/u(s) = K/[(t_d s + 1)(τ s + 1)(τ_f s + 1)] to temperatures ``T`` (°C) at ``t`` (s).

    ``model="dead_time"`` makes t_d a true delay, and ``delay`` holds it at a known value. The
    input ``u`` may be any sequence, and keeps each value until its next sample. With ``u`` None or
    all zero the record is plain cooling or warming, after any flat lead-in. ``T_ambient`` is fitted
    unless it is given. ``h_exponent=0.25`` makes h ∝ ΔT^¼, as in natural convection; τ and the gain
    are then those at the record's largest ΔT.

    The body starts at rest unless ``T_ambient`` is given or the data clearly say otherwise. An
    input that never changes is a step at the first sample; the start is then the first reading,
    whose noise is included in the uncertainties, or a ``T_ambient`` that agrees with it.

    ``u_ambient`` and ``u_drift`` are the standard uncertainties (K) of a given ``T_ambient`` and of
    its change during the record. ``sensor_step`` (K) is read from the record unless it is given.

    >>> t = np.arange(0.0, 600.0, 2.0)
    >>> fit = fit_step_response(t, 20 + 60 * np.exp(-t / 150))
    >>> print(f"{fit.tau:.1f} s, towards {fit.T_ambient:.1f} °C")
    150.0 s, towards 20.0 °C
    """
    if model not in MODELS:
        raise DataError(f'There is no model {model!r}. Choose "lag" or "dead_time".')
    check_settings(filter_tau=filter_tau, T_ambient=T_ambient, delay=delay, h_exponent=h_exponent)
    check_settings(u_ambient=u_ambient, u_drift=u_drift, sensor_step=sensor_step)
    t, T, steps, notes = clean_record(t, T, u)
    sensor_step = find_step(T) if sensor_step is None else sensor_step
    given = {"T_ambient": T_ambient, "delay": delay, "filter_start": None if filter_tau else 0}
    held = {name: float(value) for name, value in given.items() if value is not None}
    heated, elapsed, doubt = bool(steps.levels.any()), t - t[0], ""

    def decay(since: Array, values: Values) -> Array:
        left = unheated_response(since, values["tau"], filter_tau)
        return with_power_law(left, values["h_exponent"])

    if heated:
        steps = replace(steps, times=steps.times - t[0])
        problem = Problem(elapsed, T, steps, model, float(filter_tau), held, sensor_step)
        account = fit_heated(problem, float(h_exponent))
        fit, doubt = account.fit, account.doubt
        notes += [account.note] if account.note else []
    else:
        held["h_exponent"], shortest = float(h_exponent), 0.01 * elapsed[-1] / t.size
        fit = fit_cooling(
            elapsed,
            T,
            decay,
            held,
            sensor_step=sensor_step,
            shortest_tau=shortest,
            filter_tau=filter_tau,
        )
        notes += start_notes(fit, t)
    values = fit.values
    left = decay(np.maximum(elapsed - values["start"], 0), values)
    shifts = room_shifts(t, left, 0 if T_ambient is None else u_ambient, u_drift)
    twins = "delay" in fit.free and model == "lag" and values["delay"] > values["tau"] / 2
    errors = _errors_of_twins(fit, shifts) if twins else fit.errors(shifts)
    if "delay" in fit.free and values["delay"] < 1e-3 * min(values["tau"], t[1] - t[0]):
        notes.append("The delay is at its lower bound, zero.")
        # There it can no longer take up an error, which falls on the others instead.
        for name, error in fit.holding("delay").errors(shifts).items():
            errors[name] = max(errors[name], error, key=lambda each: each.reach)
    widening = errors["tau"].widening
    notes += widening_note(widening)
    T_start = float(fit.fitted[0] - values["filter_start"])
    if h_exponent:
        excess = np.abs((T if heated else T_start) - values["T_ambient"]).max()
        notes.append(f"h ∝ ΔT^{h_exponent:g}; the values hold at ΔT = {significant(excess, 3)} K.")

    if heated:
        watched = elapsed[-1] - max(steps.first_on, values["start"])
        doubt = bad_record(fit, t, "u is the input that drove it", T_ambient) or doubt
        doubt = doubt or _too_little(values, errors, t, watched)
    else:
        doubt = bad_record(fit, t, FREE_COOLING, T_ambient) or too_few(fit)
    doubt = doubt or wrong_assumption(fit, T_ambient, u_ambient)
    doubt = doubt or ("" if heated else unknown_end(fit, errors, t, values["tau"]))
    doubt = doubt or (_ROUGH if _vague(values, errors) else "")
    if doubt:
        warnings.warn(doubt, DataWarning, stacklevel=2)
        notes.append(doubt)

    absent = {} if heated else {"gain": math.nan, "delay": math.nan}
    best = {name: values.get(name, 0.0) for name in _LABELS} | absent
    stderr, uncertainty, reach = (
        {name: getattr(errors[name], kind) if name in errors else 0.0 for name in _LABELS} | absent
        for kind in ("stderr", "uncertainty", "reach")
    )
    return StepFit(
        **best,
        T_start=T_start,
        stderr=stderr,
        interval={name: (best[name] - reach[name], best[name] + reach[name]) for name in best},
        rms=float(np.sqrt(np.mean(fit.residuals**2))),
        widening=widening,
        t=t,
        fitted=fit.fitted,
        residuals=fit.residuals,
        notes=tuple(notes),
        start=float(t[0] + values["start"]),
        h_exponent=float(h_exponent),
        uncertainty=uncertainty,
        budget=Budget(values["tau"], errors["tau"].parts),
    )


def _errors_of_twins(fit: CurveFit, shifts: dict[str, Array]) -> dict[str, Errors]:
    """Two nearly equal lags move the curve alike, so fit their mean and their half-gap squared."""
    tau, delay = fit.values["tau"], fit.values["delay"]
    half_gap = max((tau - delay) / 2, 0.01 * tau)

    def curve(values: Values) -> Array:
        middle, half = values["tau"], math.sqrt(values["delay"])
        return fit.curve(values | {"tau": middle + half, "delay": middle - half})

    values = fit.values | {"tau": (tau + delay) / 2, "delay": half_gap**2}
    limits = {**fit.limits, "delay": (0, math.inf, tau**2)}
    errors = replace(fit, curve=curve, values=values, limits=limits).errors(shifts)
    middle, square = errors["tau"], errors["delay"]
    ends = np.sqrt(np.maximum(half_gap**2 + np.array([-1, 1]) * square.reach, 0))
    of_gap = float(np.abs(ends - half_gap).max())
    share = of_gap / (square.reach or 1)
    parts = {source: u + share * square.parts[source] for source, u in middle.parts.items()}
    return errors | dict.fromkeys(
        ("tau", "delay"), Errors(parts, middle.reach + of_gap, middle.widening)
    )


def _vague(values: Values, errors: dict[str, Errors]) -> bool:
    names = {"tau", "gain"} & set(errors)
    return any(errors[name].stderr > VAGUE * abs(values[name]) for name in names)


def _too_little(values: Values, errors: dict[str, Errors], t: Array, watched: float) -> str:
    """What a heated record cannot tell, with the remedy; empty if nothing."""
    tau = values["tau"]
    if tau < np.median(np.diff(t)) / 2:
        return "τ is shorter than the time between samples, so it is unsure. Log faster."
    if watched < tau / 2 or (_vague(values, errors) and watched < 2 * tau + 2 * values["delay"]):
        return (
            "The record is too short to tell τ from the gain: it follows the response for only "
            f"{significant(watched, 3)} s. Trust neither; log until the curve levels off."
        )
    return ""
