"""Lab 8's self-checks."""

from functools import cache
from numbers import Real

import numpy as np

from labkit.analysis.flow import GapFlow, heated_cavity, simulate_sink
from labkit.labs.flow_simulation.rig import Brief
from labkit.labs.flow_simulation.studies import GridStudy, richardson
from labkit.teaching.self_check import (
    SelfCheck,
    also_try,
    call,
    expect,
    expect_fairly,
    tried,
    wrong,
)


@SelfCheck
@also_try((3.0, 3.4, 3.6), (10.0, 2.0, 1.0))
def observed_order(function: object, coarse: float, medium: float, fine: float) -> str:
    order = richardson(coarse, medium, fine).order
    slips = {
        "This is 2 to the power p. Take its logarithm to base 2.": 2**order,
        "This is the natural logarithm. Halving the cells calls for np.log2.": order * np.log(2),
        "Your ratio is upside down: the larger change goes on top.": -order,
    }
    expect_fairly(call(function, coarse, medium, fine), order, slips)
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
    other = np.array([0.1, 0.4, 0.3]), np.array([50.0, 10, 30]), np.array([1, 4, 2]) / 1000, 1200.0
    for speed, rise, widths, c in (*gap.outlet, capacity), other:
        flux = c * speed * rise
        slips = {
            "The cells differ in width, so multiply each by its own.": flux.mean() * widths.sum(),
            "Each cell's share needs its width.": flux.sum(),
            "Multiply by the heat capacity ρcp to get watts.": flux @ widths / c,
            "Add the cells up with np.sum, to get one number.": flux * widths,
        }
        expect_fairly(call(function, speed, rise, widths, c), flux @ widths, slips)
    return "That is in W/m. Is it what the walls gave?"


@SelfCheck
@also_try((11.0, 0.004, 0.001, 0.04))
def heat_per_base(
    function: object, h: float, spacing: float, thickness: float = 0.0025, height: float = 0.025
) -> str:
    walls, pitch = 2 * h * height, spacing + thickness
    slips = {
        "Each gap has two walls.": walls / 2 / pitch,
        "A gap takes up S + t of the base: count the fin too.": walls / spacing,
        "Each gap needs only one fin, which it shares.": walls / (pitch + thickness),
    }
    expect_fairly(call(function, h, spacing, thickness, height), walls / pitch, slips)
    return "As a gap widens, h outgrows S + t at first and then falls behind, so there is a peak."


@SelfCheck
def safe_height(answer: object, brief: Brief, margin: float) -> str:
    given = np.array(tried(answer), dtype=object)
    height = given.item() if given.size == 1 else None
    if not isinstance(height, Real) or not 9 <= float(height) <= 60:
        wrong("Give one fin height in millimetres, not metres, between 9 and 60.")
    if float(height) % 1:
        wrong("The workshop cuts whole millimetres. Round the safe way.")
    rise = _rise(brief, float(height))
    if rise > brief.allowed_rise:
        wrong(
            "In the side view, the 2-D simulation, these fins run too hot even before the margin."
        )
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
