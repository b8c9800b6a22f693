"""h from the temperature at the centre of a body that cools or warms, at any Biot number."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from labkit.analysis import plausibility
from labkit.analysis.cooling import FREE_COOLING, fit_cooling, start_notes, too_few, unknown_end
from labkit.analysis.record import (
    bad_record,
    check_settings,
    clean_record,
    inflation_note,
    room_effect,
    room_note,
    room_shifts,
    wrong_assumption,
)
from labkit.errors import DataError
from labkit.physics.bodies import Body
from labkit.physics.lumped import Array, with_power_law
from labkit.stats.curves import CurveFit, Errors, Values
from labkit.stats.results import Result, Table, plus_minus, significant
from labkit.stats.rounding import find_step
from labkit.stats.uncertainty import Budget, from_to

_LUMPED_BELOW = 0.1
_ENDLESS_BIOT = 1e5
_K_RULES_ABOVE = 5  # the Biot number past which an error in k makes a larger one in h
_ROUGH = (
    "With h_exponent the model is approximate at this Biot number. The interval allows for that, "
    "but the fit cannot check the law of h or T_ambient."
)
_PROPERTIES = {"k": "Conductivity", "density": "Density", "specific_heat": "Specific heat"}


@dataclass(frozen=True, repr=False)
class TransientFit(Result):
    """The best h (W/m²K); infinite if the record shows no resistance at the surface.

    ``biot`` is on the conduction length and ``textbook_biot`` on V/A. ``tau`` (s) is that of the
    slowest term. The body leaves ``T_start`` at the time ``start``, which is that of the first
    reading if the change was under way by then. With ``h_exponent``, all are the values at that
    moment. ``stderr``, ``uncertainty`` and the 95 % ``interval`` have the keys "h" and "T_ambient".
    ``stderr`` is from the record alone; the other two include every input in ``budget``.
    ``room_effect`` is the part of each reading, in K, that is due to changes in a logged room.
    """

    h: float
    biot: float
    textbook_biot: float
    lumped: bool
    tau: float
    start: float
    T_start: float
    T_ambient: float
    h_exponent: float
    stderr: dict[str, float]
    uncertainty: dict[str, float]
    interval: dict[str, tuple[float, float]]
    budget: Budget
    t: Array
    fitted: Array
    residuals: Array
    rms: float
    notes: tuple[str, ...]
    room_effect: Array = field(default_factory=lambda: np.zeros(1))

    def table(self) -> Table:
        u, room = self.uncertainty, self.T_ambient
        low, high = self.interval["h"]
        sharp = high < 2 * low
        rows = {
            "h ± u (W/m²K)": plus_minus(self.h, u["h"]) if sharp else "poorly known",
            "Its 95 % interval": from_to((low, high), u["h"]) if sharp else _in_words(low, high),
            "Biot number, centre to surface": significant(self.biot, 3),
            "Biot number on V/A": significant(self.textbook_biot, 3),
            "Lumped (the first is below 0.1)": self.lumped,
            "Time constant τ (s)": self.tau,
            "Start": f"{self.T_start:.1f} °C at {self.start:.1f} s",
            "Surroundings (°C)": plus_minus(room, u["T_ambient"]) if u["T_ambient"] else room,
            "Root-mean-square residual (K)": significant(self.rms, 2),
        }
        return Table(rows, "Transient fit", notes=self.notes)


def fit_transient(
    body: Body,
    t: ArrayLike,
    T: ArrayLike,
    *,
    T_ambient: float | ArrayLike | None = None,
    fluid: str | None = None,
    h_exponent: float = 0.0,
    u_ambient: float = 0.0,
    u_drift: float = 0.0,
    sensor_step: float | None = None,
    u_size: float = 0.0,
    u_k: float = 0.0,
    u_density: float = 0.0,
    u_specific_heat: float = 0.0,
) -> TransientFit:
    """Fit h to the temperature at the centre of a body that cools or warms freely.

    The model is ``body.temperature``, θ/θ₀ = Σ Cₙ exp(−ζₙ² αt/L²), which is exp(−hAt/ρVc) for a
    lumped body. The body is uniform until it meets the fluid, at a time that is fitted.

    Parameters
    ----------
    body : Body
        The sphere, cylinder or block.
    t, T : array
        The times in s, and the centre's temperatures in °C.
    T_ambient : float or array, optional
        The fluid's temperature in °C, or its own log at the times ``t``. Without it, it is fitted.
    fluid : str, optional
        "still air", "air" or "liquid", so that an implausible h can be pointed out.
    h_exponent : float
        n in h ∝ ΔTⁿ: 0.25 for natural convection. The results then hold at the record's largest ΔT.
    u_ambient, u_drift : float
        The standard uncertainties of a given ``T_ambient``, and of a steady change in it from the
        first reading to the last, in K.
    sensor_step : float, optional
        The step between possible readings, in K. Without it, it is read from the record.
    u_size, u_k, u_density, u_specific_heat : float
        Those of an error common to the sizes (m), and of the properties in their own units.

    Returns
    -------
    TransientFit
        ``.h`` (W/m²K), ``.biot``, ``.lumped``, ``.tau`` (s), ``.budget`` and ``.notes``; and
        ``.stderr``, ``.uncertainty`` and the 95 % ``.interval``, each by name.

    Notes
    -----
    The series is exact at any Biot number. Above about 5, h depends more on k than on the record:
    the interval becomes lopsided, h may be infinite, and there is a warning. With ``h_exponent``
    the model misjudges h by about 1 % for each unit of the Biot number, which the budget includes.

    Examples
    --------
    >>> ball = Body.sphere(diameter=0.045, k=16, density=7900, specific_heat=480)
    >>> t = np.arange(0.0, 200.0, 5.0)
    >>> T = ball.temperature(t - 10, h=1500, T_start=22, T_ambient=80)
    >>> fit = fit_transient(ball, t, T, T_ambient=80)
    >>> round(fit.h), round(fit.start), fit.lumped
    (1500, 10, False)
    """
    if not isinstance(body, Body):
        raise DataError("The first argument is the body, such as lk.Body.sphere(diameter=...).")
    stated = {"ambient": u_ambient, "drift": u_drift, "size": u_size, "k": u_k}
    stated |= {"density": u_density, "specific_heat": u_specific_heat}
    check_settings(h_exponent=h_exponent, sensor_step=sensor_step)
    check_settings(**{f"u_{name}": u for name, u in stated.items()})
    plausibility.check_fluid(fluid)
    times, T, _, notes = clean_record(t, T, None, fewest=6)
    step = find_step(T) if sensor_step is None else sensor_step

    def trial(T: Array, room: float) -> TransientFit:
        return fit_transient(
            body, times, T, T_ambient=room, h_exponent=h_exponent, sensor_step=step
        )

    room, effect = room_effect(times, T, T_ambient, t, trial)
    fit = _least_squares(body, times, T - effect, room, h_exponent, step)
    errors = fit.errors(_input_errors(body, fit, times, stated))
    result = _result(body, fit, errors, times, stated["ambient"])

    problems = _problems(body, fit, errors, result, stated)
    size = plausibility.body_size(min(body.sizes))
    problems.append(size or plausibility.transient_h(result.h, fluid, times, result.T_ambient))
    notes += start_notes(fit, times) + inflation_note(errors["tau"].inflation_factor)
    notes += _notes(result, stated, fluid) + room_note(effect)
    if isinstance(T_ambient, Real) and not u_drift:
        notes += _drift_note(body, fit, times)
    notes += plausibility.warn_of(problems)
    return replace(result, fitted=fit.fitted + effect, notes=tuple(notes), room_effect=effect)


def _decay(body: Body, since: Array, values: Values) -> Array:
    """θ over its first value. "tau" is C/(hA): the curve is nearly linear in that, unlike in h."""
    sizes = tuple(size + values["size"] * min(body.sizes) for size in body.sizes)
    changed = Body(values["k"], values["density"], values["specific_heat"], body.shape, sizes)
    h, exponent = changed.as_one_lump(_storage(body) / values["tau"], values["h_exponent"])
    left = changed.temperature(since, h=h, T_start=1, T_ambient=0)
    # h is that at the first reading, however long before it the body met the fluid.
    return with_power_law(left / max(left[0], 1e-100), exponent)


def _storage(body: Body) -> float:
    return body.capacity / body.area


def _shortest_tau(body: Body) -> float:
    return _storage(body) * body.biot(1) / _ENDLESS_BIOT


def _least_squares(
    body: Body, t: Array, T: Array, T_ambient: float | None, h_exponent: float, sensor_step: float
) -> CurveFit:
    held = {name: float(getattr(body, name)) for name in _PROPERTIES}
    held |= {"size": 0.0, "h_exponent": float(h_exponent)}
    if T_ambient is not None:
        held["T_ambient"] = float(T_ambient)
    fit = fit_cooling(
        t - t[0],
        T,
        partial(_decay, body),
        held,
        sensor_step=sensor_step,
        shortest_tau=_shortest_tau(body),
        lag=body.time_constant(math.inf),
    )
    return replace(fit, limits={**fit.limits, "k": (body.k / 2, 1e4 * body.k, body.k)})


def _share_left(body: Body, fit: CurveFit, t: Array) -> Array:
    return _decay(body, np.maximum(t - t[0] - max(fit.values["start"], 0), 0), fit.values)


def _input_errors(body: Body, fit: CurveFit, t: Array, stated: Values) -> dict[str, Array]:
    """What the standard uncertainty of each input does to the curve."""
    values, lag = fit.values, body.time_constant(math.inf)
    u_ambient = 0 if "T_ambient" in fit.free else stated["ambient"]
    shifts = room_shifts(t, _share_left(body, fit, t), u_ambient, stated["drift"])
    shifts["Sizes"] = stated["size"] / min(body.sizes) * fit.slope("size")
    shifts |= {label: stated[name] * fit.slope(name) for name, label in _PROPERTIES.items()}
    if exponent := values["h_exponent"]:
        model_error = 0.04 * exponent * min(body.biot(_storage(body) / values["tau"]), 10)
        shifts["Approximate model"] = model_error * values["tau"] * fit.slope("tau")
    if values["start"] < -lag / 2:
        shifts["Unseen start"] = _of_unseen_start(fit, lag) * fit.slope("tau")
    return shifts


def _result(
    body: Body, fit: CurveFit, errors: dict[str, Errors], t: Array, u_ambient: float
) -> TransientFit:
    def h_for(tau: float) -> float:
        return _storage(body) / tau if tau > 10 * _shortest_tau(body) else math.inf

    lumped_tau, error = fit.values["tau"], errors["tau"]
    h, room = h_for(lumped_tau), fit.values["T_ambient"]
    budget = Budget(h, {name: u and u * h / lumped_tau for name, u in error.parts.items()})
    stderr, uncertainty, reach = 0.0, u_ambient, 1.96 * u_ambient
    if of_room := errors.get("T_ambient"):
        stderr, uncertainty, reach = of_room.stderr, of_room.uncertainty, of_room.reach
    return TransientFit(
        h=h,
        biot=body.biot(h),
        textbook_biot=h * body.volume / body.area / body.k,
        lumped=body.biot(h) < _LUMPED_BELOW,
        tau=body.time_constant(h),
        start=float(t[0] + max(fit.values["start"], 0)),
        T_start=fit.values["T_start"],
        T_ambient=room,
        h_exponent=fit.values["h_exponent"],
        stderr={"h": error.stderr * h / lumped_tau, "T_ambient": stderr},
        uncertainty={"h": budget.uncertainty, "T_ambient": uncertainty},
        interval={
            "h": (h_for(lumped_tau + error.reach), h_for(lumped_tau - error.reach)),
            "T_ambient": (room - reach, room + reach),
        },
        budget=budget,
        t=t,
        fitted=fit.fitted,
        residuals=fit.residuals,
        rms=float(np.sqrt(np.mean(fit.residuals**2))),
        notes=(),
    )


def _problems(
    body: Body, fit: CurveFit, errors: dict[str, Errors], result: TransientFit, stated: Values
) -> list[str]:
    """The worst fault of the record, and then whether h is well known. Some are refused."""
    t, T, room = result.t, fit.readings, result.T_ambient
    given = None if "T_ambient" in fit.free else room
    sparse = too_few(fit)
    bad = bad_record(
        fit, t, f"{FREE_COOLING}, that the body's sizes and properties are right", given
    )
    if bad and given is not None and abs(T[-1] - room) > abs(T[0] - room) + np.ptp(T) / 2:
        raise DataError(
            f"The temperature goes from {T[0]:g} to {T[-1]:g} °C, away from T_ambient = {room:g}. "
            "That must be the temperature in °C of the fluid around the body, with no heater on."
        )
    if result.h == math.inf and not sparse:
        _refuse_if_too_quick(fit, t, 1.1 * body.k + 3 * stated["k"])
    if bad or sparse:
        return [bad or sparse]
    rough = _ROUGH if result.h_exponent and result.biot > 1.5 else ""
    worst = rough or wrong_assumption(fit, given, stated["ambient"])
    worst = worst or unknown_end(fit, errors, t, result.tau)
    return [worst, _poorly_known(result.biot, *result.interval["h"], stated["k"])]


def _notes(result: TransientFit, stated: Values, fluid: str | None) -> list[str]:
    notes = []
    if exponent := result.h_exponent:
        excess = significant(abs(result.T_start - result.T_ambient), 3)
        notes.append(f"h ∝ ΔT^{exponent:g}; h and τ are those at the start, ΔT = {excess} K.")
    if not any(u for name, u in stated.items() if name != "drift"):
        notes.append("The body and any given T_ambient are taken as exact; see the u_ arguments.")
    if fluid is None and plausibility.needs_a_liquid(result.h, result.T_ambient):
        notes.append(plausibility.NEEDS_A_LIQUID)
    return notes


def _drift_note(body: Body, fit: CurveFit, t: Array) -> list[str]:
    """What a drift of the room would do, since the residuals cannot show one."""
    drift = room_shifts(t, _share_left(body, fit, t), 0, 1)["Room's drift"]
    share = abs(np.linalg.lstsq(fit.slopes.T, drift)[0][fit.free.index("tau")]) / fit.values["tau"]
    note = (
        f"Each kelvin that the room drifted during the record would move h by {100 * share:.1f} %. "
        "Give the room's own log as T_ambient, or else u_drift."
    )
    return [note] if share > 0.002 else []


def _of_unseen_start(fit: CurveFit, lag: float) -> float:
    """The standard uncertainty of "tau" from not knowing how long before the record it began."""
    rivals = (fit.holding("start").refit(start=-lags * lag) for lags in (1, 4, 16, 100))
    taus = [rival.values["tau"] for rival in rivals if not fit.beats(rival, by=2)]
    return max((abs(tau - fit.values["tau"]) / 2 for tau in taus), default=0.0)


def _refuse_if_too_quick(fit: CurveFit, t: Array, highest_k: float) -> None:
    """With no resistance left at the surface, only a better conductor could fit any better."""
    endless = fit.holding("tau")
    tries = [endless.refit("k", k=highest_k * times, start=0.0) for times in (1, 10, 100)]
    quicker = min([endless.refit("k"), *tries], key=lambda rival: rival.squared_error)
    if (
        quicker.values["k"] > highest_k
        and quicker.beats(fit)
        and not bad_record(quicker, t, "", None)
    ):
        raise DataError(
            "The temperature changes faster than heat can reach the centre of this body, whatever "
            "h is. Check its sizes (in m) and properties, that t is in seconds, and that the "
            "sensor is at the centre."
        )


def _poorly_known(biot: float, low: float, high: float, u_k: float) -> str:
    if biot > _K_RULES_ABOVE and high > 1.5 * low:
        return (
            "Conduction inside the body sets the pace, so the record says little about h: it is "
            f"{_in_words(low, high)} W/m²K, if the body's sizes and properties are right. Use a "
            "smaller body, or one that conducts better."
        )
    if high > 1.5 * low:
        return (
            f"h is only roughly known: it is {_in_words(low, high)} W/m²K. The budget shows which "
            "input to improve; if it is the noise, plot the residuals."
        )
    if biot > _K_RULES_ABOVE and not u_k:
        return (
            f"At a Biot number of {significant(biot, 2)}, an error in k makes a larger one in h, "
            "and the interval takes k as exact. Give u_k, and the body's other uncertainties."
        )
    return ""


def _in_words(low: float, high: float) -> str:
    if high == math.inf:
        return f"above {significant(low, 2)}"
    return f"between {significant(low, 2)} and {significant(high, 2)}"
