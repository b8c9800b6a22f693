"""How a heated record began: at rest, warm, or with the input already on."""

from dataclasses import dataclass, replace

import numpy as np

from labkit.analysis.record import could_be_room
from labkit.analysis.step_search import Problem
from labkit.physics.lumped import unheated_response
from labkit.stats.curves import CurveFit
from labkit.stats.results import significant
from labkit.tables.faults import noise

_VISIBLE = 0.005  # a miss at the start, as a share of the temperature range
_LEAST_VISIBLE_K = 0.15
_MATTERS = 0.1  # a relative change of the gain


@dataclass(frozen=True)
class Account:
    """One account of the start: its fit, what to say of it, and any warning about it."""

    fit: CurveFit
    note: str = ""
    warning: str = ""


def fit_heated(problem: Problem, h_exponent: float) -> Account:
    """Fit from the simplest start, and keep another only if it is clearly better."""
    scatter = float(np.hypot(noise(problem.T), problem.sensor_step / np.sqrt(12)))
    if problem.steps.levels.size == 1:
        return _from_first_reading(problem, h_exponent, scatter)
    steps, room_given = problem.steps, "T_ambient" in problem.held
    resting = problem if room_given else problem.holding(excess=0.0)
    chosen = Account(resting.fit(h_exponent))
    running = None
    if steps.levels[0] != 0:
        long_before = np.append(-1e9 * problem.t[-1], steps.times[1:])
        running = replace(resting, steps=replace(steps, times=long_before)).fit(h_exponent)
        if running.beats(chosen.fit):
            chosen = Account(running, "The input was already on before the record began.")
    # A second search is worth its time only if first order sees some excess.
    may_be_warm = (
        not room_given and abs(chosen.fit.if_freed("excess")["excess"]) > np.ptp(problem.T) / 1000
    )
    if may_be_warm and (warm := problem.fit(h_exponent)).beats(chosen.fit):
        chosen = Account(warm, "The body did not start at the ambient temperature.")
    if steps.levels[0] == 0 or (room_given and not chosen.note):
        return _true_to_first_readings(problem, chosen, h_exponent, scatter)
    if running and not room_given and not chosen.note and not chosen.fit.beats(running):
        return _on_or_off(running, chosen.fit)
    return chosen


def _on_or_off(on: CurveFit, off: CurveFit) -> Account:
    """Two accounts fit alike. Show the one with the likelier room, and say so if it matters."""
    if abs(on.values["gain"] - off.values["gain"]) < _MATTERS * abs(off.values["gain"]):
        return Account(off)
    if_on, if_off = (
        f"the gain is {significant(fit.values['gain'], 3)} and the room "
        f"{fit.values['T_ambient']:.1f} °C"
        for fit in (on, off)
    )
    warning = (
        f"The record cannot tell whether the input was on before it began. If so, {if_on}; if "
        f"not, {if_off}. Give T_ambient to settle it."
    )
    likely = [fit for fit in (off, on) if could_be_room(fit.values["T_ambient"])]
    return Account(likely[0] if likely else off, warning=warning)


def _from_first_reading(problem: Problem, h_exponent: float, scatter: float) -> Account:
    """An input that never changes is a step at the first sample, or after a flat lead-in."""
    first, given = float(problem.T[0]), problem.held.get("T_ambient")
    room = first if given is None else given
    at_room = abs(first - room) <= 3 * scatter
    held = problem.holding(T_ambient=room, excess=0.0 if at_room else first - room, filter_start=0)
    fit = held.fit(h_exponent)
    note = "The input is on from the first sample, so the start is the first reading."
    if given is None:
        note += " It is taken for the room's; if the body was already warm, give T_ambient."
    elif at_room:
        note = "The input is on from the first sample, and the body starts at T_ambient."
    # A dead time is a flat lead-in already, and a delay that is held is the user's choice.
    if problem.model == "lag" and "delay" in fit.free:
        delay = fit.values["delay"]
        late = fit.refit("start", start=delay, delay=delay / 10)
        if late.squared_error < fit.squared_error / 2 and late.beats(fit):
            fit, note = late, f"{note} Nothing happens for {late.values['start']:.1f} s."
    if given is None:
        fit = replace(fit, first_reading=np.ones(problem.t.size))
    elif not at_room:
        since = np.maximum(problem.t - fit.values["start"], 0)
        fades = unheated_response(since, fit.values["tau"], problem.filter_tau)
        fit = replace(fit, first_reading=fades)
    warning = (
        f"The first reading, {first:.1f} °C, is an unlikely room temperature, but the gain takes "
        "it for one. Give T_ambient."
    )
    return Account(fit, note, warning if given is None and not could_be_room(first) else "")


def _true_to_first_readings(
    problem: Problem, chosen: Account, h_exponent: float, scatter: float
) -> Account:
    """A model that fits badly moves the start to hide its miss. Hold it where it was read."""
    before = problem.T[: max(np.searchsorted(problem.t, problem.steps.first_on, side="right"), 1)]
    fit, rows = chosen.fit, min(before.size, 3 + problem.T.size // 50)
    level, room = float(np.median(before[:rows])), problem.held.get("T_ambient")
    miss = abs(float(np.median(fit.residuals[:rows])))
    visible = max(
        _VISIBLE * np.ptp(problem.T),
        _LEAST_VISIBLE_K,
        problem.sensor_step,
        4 * scatter / np.sqrt(rows),
    )
    at_rest = (before if room is None else before[:rows]).std() < max(2 * scatter, visible)
    if miss < visible or not at_rest:
        return chosen
    if room is None or abs(level - room) < max(visible, 3 * scatter):
        held = problem.holding(T_ambient=level if room is None else room, excess=0.0)
    else:
        held = problem.holding(excess=level - room)
    true = held.holding(filter_start=0.0).fit(h_exponent)
    # A short lead-in looks flat even while a warm body is cooling.
    if room is None and true.squared_error > 4 * fit.squared_error:
        return chosen
    note = f"The start is held at the first readings, which a free fit misses by {miss:.2f} K."
    return Account(true, note)
