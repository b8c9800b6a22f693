"""Gain, time constant and delay from a temperature log, with no starting guess."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from labkit.analysis import plausibility
from labkit.analysis.cooling import FREE_COOLING, fit_cooling, start_notes, too_few, unknown_end
from labkit.analysis.record import (
    VAGUE,
    bad_record,
    check_settings,
    clean_record,
    inflation_note,
    room_effect,
    room_note,
    room_shifts,
    wrong_assumption,
)
from labkit.analysis.step_search import Problem
from labkit.analysis.step_start import fit_heated
from labkit.errors import DataError
from labkit.moved import keeps_old_names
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


@keeps_old_names
@dataclass(frozen=True, repr=False)
class StepFit(Result):
    """A fitted response. With no input there is no gain or delay, and both are NaN.

    ``stderr``, ``uncertainty`` and the 95 % ``interval`` have the keys "gain", "tau", "delay" and
    "T_ambient". ``stderr`` is from the record alone; the other two include the stated inputs, as
    τ's ``budget`` does. Correlated residuals multiply τ's noise by ``inflation_factor``. The
    body is at ``T_start`` at the time ``start``: the end of a flat lead-in, or the first reading.
    ``t``, ``fitted`` and ``residuals`` cover the samples that were used; ``rms`` is their misfit.
    ``room_effect`` is the part of each reading, in K, that is due to changes in a logged room.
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
    inflation_factor: float
    notes: tuple[str, ...]
    start: float = math.nan
    h_exponent: float = 0.0
    uncertainty: dict[str, float] = field(default_factory=dict)
    budget: Budget = Budget(math.nan, {})
    room_effect: Array = field(default_factory=lambda: np.zeros(1))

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
    T_ambient: float | ArrayLike | None = None,
    delay: float | None = None,
    h_exponent: float = 0.0,
    u_ambient: float = 0.0,
    u_drift: float = 0.0,
    sensor_step: float | None = None,
) -> StepFit:
    """Fit θ(s)/u(s) = K/[(t_d s + 1)(τ s + 1)(τ_f s + 1)] to temperatures ``T`` (°C) at ``t`` (s).

    The body starts at rest unless ``T_ambient`` is given or the data clearly say otherwise. An
    input that never changes is a step at the first sample; the start is then the first reading,
    whose noise is included in the uncertainties, or a ``T_ambient`` that agrees with it.

    Parameters
    ----------
    t, T : array
        The times in s, and the temperatures in °C.
    u : array, optional
        The input, such as a heater's power, which keeps each value until its next sample. If it is
        None or all zero, the record is plain cooling or warming, after any flat lead-in.
    model : str
        "lag", or "dead_time" to make t_d a true delay.
    filter_tau : float
        τ_f, the time constant of any filter on the readings, in s.
    T_ambient : float or array, optional
        The fluid's temperature in °C, or its own log at the times ``t``. Without it, it is fitted.
    delay : float, optional
        t_d in s, if it is known.
    h_exponent : float
        n in h ∝ ΔTⁿ: 0.25 for natural convection. The results then hold at the record's largest ΔT.
    u_ambient, u_drift : float
        The standard uncertainties of a given ``T_ambient``, and of a steady change in it from the
        first reading to the last, in K.
    sensor_step : float, optional
        The step between possible readings, in K. Without it, it is read from the record.

    Returns
    -------
    StepFit
        ``.gain`` (K for each unit of input), ``.tau`` and ``.delay`` (s), and ``.notes``; and
        ``.stderr``, ``.uncertainty`` and the 95 % ``.interval``, each by name.

    Notes
    -----
    It holds for a lumped body, and needs no starting guess. If the record cannot tell whether the
    input was on beforehand, a warning gives both gains.

    Examples
    --------
    >>> t = np.arange(0.0, 600.0, 2.0)
    >>> fit = fit_step_response(t, 20 + 60 * np.exp(-t / 150))
    >>> print(f"{fit.tau:.1f} s, towards {fit.T_ambient:.1f} °C")
    150.0 s, towards 20.0 °C
    """
    if model not in MODELS:
        raise DataError(f'There is no model {model!r}. Choose "lag" or "dead_time".')
    check_settings(filter_tau=filter_tau, delay=delay, h_exponent=h_exponent)
    check_settings(u_ambient=u_ambient, u_drift=u_drift, sensor_step=sensor_step)
    times, T, steps, notes = clean_record(t, T, u)
    sensor_step = find_step(T) if sensor_step is None else sensor_step
    given = {"delay": delay, "filter_start": None if filter_tau else 0}
    held = {name: float(value) for name, value in given.items() if value is not None}
    steps = replace(steps, times=steps.times - times[0])
    problem = Problem(times - times[0], T, steps, model, float(filter_tau), held, sensor_step)

    def fit_with(T: Array, room: float | None) -> StepFit:
        known = held if room is None else held | {"T_ambient": float(room)}
        return _fit(replace(problem, T=T, held=known), times, h_exponent, u_ambient, u_drift)

    room, effect = room_effect(times, T, T_ambient, t, fit_with)
    result = fit_with(T - effect, room)
    notes += [*room_note(effect), *result.notes]
    return replace(result, fitted=result.fitted + effect, notes=tuple(notes), room_effect=effect)


def _fit(
    problem: Problem, t: Array, h_exponent: float, u_ambient: float, u_drift: float
) -> StepFit:
    """The fit in a room that does not change."""
    T_ambient, is_heated = problem.held.get("T_ambient"), bool(problem.steps.levels.any())
    if is_heated:
        account = fit_heated(problem, float(h_exponent))
        fit, about_start = account.fit, account.warning
        notes = [account.note] if account.note else []
    else:
        fit, about_start = _fit_unheated(problem, float(h_exponent)), ""
        notes = start_notes(fit, t)

    left = _decay(problem.filter_tau, np.maximum(problem.t - fit.values["start"], 0), fit.values)
    shifts = room_shifts(t, left, 0 if T_ambient is None else u_ambient, u_drift)
    errors, about_delay = _errors(problem, fit, shifts)
    result = _result(fit, errors, t, is_heated)
    notes += about_delay + inflation_note(result.inflation_factor)
    if h_exponent:
        excess = np.abs((problem.T if is_heated else result.T_start) - result.T_ambient).max()
        notes.append(f"h ∝ ΔT^{h_exponent:g}; the values hold at ΔT = {significant(excess, 3)} K.")
    notes += plausibility.warn_of([_worst_problem(problem, fit, errors, t, about_start, u_ambient)])
    return replace(result, notes=tuple(notes))


def _decay(filter_tau: float, since: Array, values: Values) -> Array:
    left = unheated_response(since, values["tau"], filter_tau)
    return with_power_law(left, values["h_exponent"])


def _fit_unheated(problem: Problem, h_exponent: float) -> CurveFit:
    return fit_cooling(
        problem.t,
        problem.T,
        partial(_decay, problem.filter_tau),
        problem.held | {"h_exponent": h_exponent},
        sensor_step=problem.sensor_step,
        shortest_tau=0.01 * problem.t[-1] / problem.t.size,
        filter_tau=problem.filter_tau,
    )


def _errors(
    problem: Problem, fit: CurveFit, shifts: dict[str, Array]
) -> tuple[dict[str, Errors], list[str]]:
    """Each free parameter's errors, and any note on the delay."""
    if "delay" not in fit.free:
        return fit.errors(shifts), []
    tau, delay = fit.values["tau"], fit.values["delay"]
    are_twins = problem.model == "lag" and delay > tau / 2
    errors = _errors_of_twins(fit, shifts) if are_twins else fit.errors(shifts)
    if delay >= 1e-3 * min(tau, problem.t[1]):
        return errors, []
    # At its bound the delay can no longer take up an error, which falls on the others instead.
    for name, error in fit.holding("delay").errors(shifts).items():
        errors[name] = max(errors[name], error, key=lambda each: each.reach)
    return errors, ["The delay is at its lower bound, zero."]


def _worst_problem(
    problem: Problem,
    fit: CurveFit,
    errors: dict[str, Errors],
    t: Array,
    about_start: str,
    u_ambient: float,
) -> str:
    T_ambient, values = problem.held.get("T_ambient"), fit.values
    if problem.steps.levels.any():
        watched = problem.t[-1] - max(problem.steps.first_on, values["start"])
        worst = bad_record(fit, t, "u is the input that drove it", T_ambient) or about_start
        worst = worst or _too_little(values, errors, t, watched)
        worst = worst or wrong_assumption(fit, T_ambient, u_ambient)
    else:
        worst = bad_record(fit, t, FREE_COOLING, T_ambient) or too_few(fit)
        worst = worst or wrong_assumption(fit, T_ambient, u_ambient)
        worst = worst or unknown_end(fit, errors, t, values["tau"])
    return worst or (_ROUGH if _vague(values, errors) else "")


def _result(fit: CurveFit, errors: dict[str, Errors], t: Array, is_heated: bool) -> StepFit:
    values = fit.values
    absent = {} if is_heated else {"gain": math.nan, "delay": math.nan}
    best: dict[str, Any] = {name: values.get(name, 0.0) for name in _LABELS} | absent

    def by_name(kind: str) -> dict[str, float]:
        found = {name: getattr(errors[name], kind) if name in errors else 0.0 for name in _LABELS}
        return found | absent

    reach = by_name("reach")
    return StepFit(
        **best,
        T_start=float(fit.fitted[0] - values["filter_start"]),
        stderr=by_name("stderr"),
        interval={name: (best[name] - reach[name], best[name] + reach[name]) for name in best},
        rms=float(np.sqrt(np.mean(fit.residuals**2))),
        inflation_factor=errors["tau"].inflation_factor,
        t=t,
        fitted=fit.fitted,
        residuals=fit.residuals,
        notes=(),
        start=float(t[0] + values["start"]),
        h_exponent=values["h_exponent"],
        uncertainty=by_name("uncertainty"),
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
        ("tau", "delay"), Errors(parts, middle.reach + of_gap, middle.inflation_factor)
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
