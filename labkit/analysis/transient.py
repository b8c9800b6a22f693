"""h from the temperature at the centre of a body that cools or warms, at any Biot number."""

import math
import warnings
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from labkit.analysis.cooling import FREE_COOLING, fit_cooling, start_notes, too_few, unknown_end
from labkit.analysis.record import (
    bad_record,
    check_settings,
    clean_record,
    room_shifts,
    widening_note,
    wrong_assumption,
)
from labkit.errors import DataError, DataWarning
from labkit.physics.bodies import Body
from labkit.physics.lumped import Array, with_power_law
from labkit.stats.curves import CurveFit, Values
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
    T_ambient: float | None = None,
    h_exponent: float = 0.0,
    u_ambient: float = 0.0,
    u_drift: float = 0.0,
    sensor_step: float | None = None,
    u_size: float = 0.0,
    u_k: float = 0.0,
    u_density: float = 0.0,
    u_specific_heat: float = 0.0,
) -> TransientFit:
    """Fit h to the temperatures ``T`` (°C) of the body's centre at times ``t`` (s).

    The body is uniform until it meets the fluid, at a time that is fitted. ``T_ambient`` is fitted
    unless it is given. ``h_exponent=0.25`` makes h ∝ ΔT^¼, as in natural convection.

    The ``u_`` arguments are standard uncertainties: of a given ``T_ambient`` and of its change
    during the record (K); of an error common to the sizes (m); and of the body's properties, in
    their own units. ``sensor_step`` (K) is read from the record unless it is given.

    >>> ball = Body.sphere(diameter=0.045, k=16, density=7900, specific_heat=480)
    >>> t = np.arange(0.0, 200.0, 5.0)
    >>> T = ball.temperature(t - 10, h=1500, T_start=22, T_ambient=80)
    >>> fit = fit_transient(ball, t, T, T_ambient=80)
    >>> round(fit.h), round(fit.start), fit.lumped
    (1500, 10, False)
    """
    if not isinstance(body, Body):
        raise DataError("The first argument is the body, such as lk.Body.sphere(diameter=...).")
    stated = {"k": u_k, "density": u_density, "specific_heat": u_specific_heat}
    check_settings(T_ambient=T_ambient, h_exponent=h_exponent, sensor_step=sensor_step)
    check_settings(u_ambient=u_ambient, u_drift=u_drift, u_size=u_size)
    check_settings(**{f"u_{name}": u for name, u in stated.items()})
    t, T, _, notes = clean_record(t, T, None, fewest=6)
    # The curve is nearly linear in 1/h even where h is unbounded, so fit "tau" = C/(hA).
    storage = body.capacity / body.area

    def decay(since: Array, values: Values) -> Array:
        sizes = tuple(size + values["size"] * min(body.sizes) for size in body.sizes)
        nudged = Body(*(values[name] for name in _PROPERTIES), body.shape, sizes)  # type: ignore
        h, exponent = nudged.as_one_lump(storage / values["tau"], values["h_exponent"])
        left = nudged.temperature(since, h=h, T_start=1, T_ambient=0)
        # h is that at the first reading, however long before it the body met the fluid.
        return with_power_law(left / max(left[0], 1e-100), exponent)

    held = {name: float(getattr(body, name)) for name in _PROPERTIES}
    held |= {"size": 0.0, "h_exponent": float(h_exponent)}
    held |= {} if T_ambient is None else {"T_ambient": float(T_ambient)}
    shortest = storage * body.biot(1) / _ENDLESS_BIOT
    step = find_step(T) if sensor_step is None else sensor_step
    lag = body.time_constant(math.inf)
    fit = fit_cooling(t - t[0], T, decay, held, sensor_step=step, shortest_tau=shortest, lag=lag)
    fit = replace(fit, limits={**fit.limits, "k": (body.k / 2, 1e4 * body.k, body.k)})
    values, start = fit.values, max(fit.values["start"], 0)

    left = decay(np.maximum(t - t[0] - start, 0), values)
    shifts = room_shifts(t, left, 0 if T_ambient is None else u_ambient, u_drift)
    shifts["Sizes"] = u_size / min(body.sizes) * fit.slope("size")
    shifts |= {label: stated[name] * fit.slope(name) for name, label in _PROPERTIES.items()}
    if h_exponent:
        model_error = 0.04 * h_exponent * min(body.biot(storage / values["tau"]), 10)
        shifts["Approximate model"] = model_error * values["tau"] * fit.slope("tau")
    if values["start"] < -lag / 2:
        shifts["Unseen start"] = _of_unseen_start(fit, lag) * fit.slope("tau")
    errors = fit.errors(shifts)
    lumped_tau, error = values["tau"], errors["tau"]
    h = storage / lumped_tau if lumped_tau > 10 * shortest else math.inf
    ends = [lumped_tau + error.reach, lumped_tau - error.reach]
    low, high = (storage / end if end > 10 * shortest else math.inf for end in ends)
    budget = Budget(h, {name: u and u * h / lumped_tau for name, u in error.parts.items()})
    biot, tau, room = body.biot(h), body.time_constant(h), values["T_ambient"]

    sparse = too_few(fit)
    assumed = f"{FREE_COOLING}, that the body's sizes and properties are right"
    bad = bad_record(fit, t, assumed, T_ambient)
    if bad and T_ambient is not None and abs(T[-1] - room) > abs(T[0] - room) + np.ptp(T) / 2:
        raise DataError(
            f"The temperature goes from {T[0]:g} to {T[-1]:g} °C, away from T_ambient = {room:g}. "
            "That must be the temperature in °C of the fluid around the body, with no heater on."
        )
    if h == math.inf and not sparse:
        _refuse_if_too_quick(fit, t, 1.1 * body.k + 3 * u_k)
    rough = _ROUGH if h_exponent and biot > 1.5 else ""
    doubt = bad or sparse or rough or wrong_assumption(fit, T_ambient, u_ambient)
    doubt = doubt or unknown_end(fit, errors, t, tau)
    doubts = [doubt, "" if bad or sparse else _doubt_of_h(biot, low, high, u_k)]
    doubts = [doubt for doubt in doubts if doubt]
    for doubt in doubts:
        warnings.warn(doubt, DataWarning, stacklevel=2)
    notes += start_notes(fit, t) + widening_note(error.widening)
    if h_exponent:
        excess = significant(abs(values["T_start"] - room), 3)
        notes.append(f"h ∝ ΔT^{h_exponent:g}; h and τ are those at the start, ΔT = {excess} K.")
    if not any((u_size, u_ambient, *stated.values())):
        notes.append("The body and any given T_ambient are taken as exact; see the u_ arguments.")

    of_room = errors.get("T_ambient")
    reach = of_room.reach if of_room else 1.96 * u_ambient
    return TransientFit(
        h=h,
        biot=biot,
        textbook_biot=h * body.volume / body.area / body.k,
        lumped=biot < _LUMPED_BELOW,
        tau=tau,
        start=float(t[0] + start),
        T_start=values["T_start"],
        T_ambient=room,
        h_exponent=float(h_exponent),
        stderr={
            "h": error.stderr * h / lumped_tau,
            "T_ambient": of_room.stderr if of_room else 0.0,
        },
        uncertainty={
            "h": budget.uncertainty,
            "T_ambient": of_room.uncertainty if of_room else u_ambient,
        },
        interval={"h": (low, high), "T_ambient": (room - reach, room + reach)},
        budget=budget,
        t=t,
        fitted=fit.fitted,
        residuals=fit.residuals,
        rms=float(np.sqrt(np.mean(fit.residuals**2))),
        notes=(*notes, *doubts),
    )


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


def _doubt_of_h(biot: float, low: float, high: float, u_k: float) -> str:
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
