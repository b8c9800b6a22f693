"""Lab 8's self-checks."""

from functools import cache
from numbers import Real

import numpy as np

from labkit.analysis.flow import GapFlow, heated_cavity, simulate_sink
from labkit.labs.flow_simulation.rig import Brief
from labkit.labs.flow_simulation.studies import GridStudy, richardson
from labkit.teaching.self_check import SelfCheck, call, expect, expect_function, tried, wrong


@SelfCheck
def observed_order(function: object, coarse: float, medium: float, fine: float) -> str:
    slips = {
        "This is 2 to the power p. Take its logarithm to base 2.": lambda a, b, c: (
            (a - b) / (b - c)
        ),
        "This is the natural logarithm. Halving the cells calls for np.log2.": lambda a, b, c: (
            np.log((a - b) / (b - c))
        ),
        "Your ratio is upside down: the larger change goes on top.": lambda a, b, c: np.log2(
            (b - c) / (a - b)
        ),
    }
    cases = [(coarse, medium, fine), (3.0, 3.4, 3.6)]
    expect_function(function, lambda *three: richardson(*three).order, cases, slips, rtol=1e-6)
    return "Three results reveal the order, and you never needed the exact answer."


@SelfCheck
def own_cavity(answer: object, rayleigh: float) -> str:
    tried(answer)
    study = _cavity_study(rayleigh)
    _, medium, fine = study.values
    correction = study.extrapolated - fine
    slips = {
        "This is the finest grid's value. Add Richardson's correction to it.": fine,
        "The correction has the wrong sign: carry on the way the values go.": fine - correction,
        "You corrected the medium grid's value. Start from the finest.": medium + correction,
    }
    hint = "Use your own Rayleigh number with 16, 32 and 64 cells, and do not round."
    # Wide enough for either the observed order or the nominal one.
    expect(answer, study.extrapolated, slips, rtol=0, atol=0.25 * abs(correction), hint=hint)
    return "You have estimated the result of a grid that nobody could afford."


@SelfCheck
def heat_carried(function: object, gap: GapFlow, capacity: float) -> str:
    slips = {
        "The cells differ in width, so multiply each by its own.": lambda u, t, w, c: (
            c * np.mean(u * t) * w.sum()
        ),
        "Each cell's share needs its width.": lambda u, t, w, c: c * np.sum(u * t),
        "Multiply by the heat capacity ρcp to get watts.": lambda u, t, w, c: np.sum(u * t * w),
        "Add the cells up with np.sum, to get one number.": lambda u, t, w, c: c * u * t * w,
    }
    cases = [(*gap.outlet, capacity)]
    expect_function(function, lambda u, t, w, c: c * np.sum(u * t * w), cases, slips, rtol=1e-6)
    carried = call(function, *cases[0])
    return f"By your sum the air carries {carried:.3g} W/m. Is that what the walls gave?"


@SelfCheck
def heat_per_base(function: object, h: float, spacing: float) -> str:
    slips = {
        "Each gap has two walls.": lambda h, S, t, H: h * H / (S + t),
        "A gap takes up S + t of the base: count the fin too.": lambda h, S, t, H: 2 * h * H / S,
        "Each gap needs only one fin, which it shares.": lambda h, S, t, H: 2 * h * H / (S + 2 * t),
    }
    cases = [(h, spacing, 0.0025, 0.025), (2 * h, spacing / 2, 0.001, 0.04)]
    expect_function(function, lambda h, S, t, H: 2 * h * H / (S + t), cases, slips, rtol=1e-6)
    return "As a gap widens, h outgrows S + t at first and then falls behind, so there is a peak."


@SelfCheck
def safe_height(answer: object, brief: Brief, margin: float) -> str:
    height = tried(answer)
    if not isinstance(height, Real) or not 9 <= float(height) <= 60:
        wrong("Give one fin height in millimetres, not metres, between 9 and 60.")
    if float(height) % 1:
        wrong("The workshop cuts whole millimetres. Round the safe way.")
    rise = _rise(brief, float(height))
    if rise > brief.allowed_rise:
        wrong("In the simulation these fins run too hot, even before the margin.")
    if rise * (1 + margin) > brief.allowed_rise:
        wrong("These fins meet the limit, but not once the margin is added to the rise.")
    if _rise(brief, float(height) - 1) * (1 + margin) <= brief.allowed_rise:
        wrong("These fins are safe, but so are shorter ones. Find the shortest.")
    return "Notice how much metal a small margin costs."


@cache
def _cavity_study(rayleigh: float) -> GridStudy:
    return richardson(*(heated_cavity(rayleigh, cells=n).nusselt for n in (16, 32, 64)))


@cache
def _rise(brief: Brief, fin_height_mm: float) -> float:
    return simulate_sink(brief.sink(fin_height_mm), brief.heat).delta_T
