"""Lab 5's self-checks."""

import numpy as np

from labkit.stats.response_surface import ResponseSurface
from labkit.teaching.self_check import SelfCheck, call, expect_fairly


@SelfCheck
def coding(function: object, low: float, high: float) -> str:
    # The second trial does not span the range, so the ends must come from low and high.
    for start, end, coded in [(low, high, np.linspace(-1, 1, 5)), (-40, 300, np.arange(3) / 4)]:
        slips = {
            "This runs from 0 to 1. The low end should become −1.": (coded + 1) / 2,
            "This runs from −½ to +½. Divide by half the range, not all of it.": coded / 2,
            "This runs from 0 to 2. Subtract the centre, not the low end.": coded + 1,
            "The signs are the wrong way round.": -coded,
        }
        hint = "Subtract the centre, then divide by half the range. Check the brackets."
        answer = call(function, start + (coded + 1) / 2 * (end - start), start, end)
        expect_fairly(answer, coded, slips, atol=1e-9, hint=hint)
    return "Now a millimetre and a watt can be compared."


@SelfCheck
def predicted_r2(function: object, surface: ResponseSurface) -> str:
    # R² is so near 1 that a slip would hardly show, so a much worse fit is tried as well.
    poor = np.array([[3.0, 9.0, 4.0, 12.0], [0.5, -1.5, 1.0, 0.8], [0.7, 0.2, 0.5, 0.4]])
    for y, e, h in [(surface.y, surface.residuals, surface.leverage), tuple(poor)]:
        total, press = np.sum((y - y.mean()) ** 2), np.sum((e / (1 - h)) ** 2)
        slips = {
            "This is the ordinary R². Divide each residual by 1 − leverage first.": (
                1 - np.sum(e**2) / total
            ),
            "Square the whole of e/(1 − leverage), not e alone.": (
                1 - np.sum(e**2 / (1 - h)) / total
            ),
            "Give a fraction, not a percentage.": 100 * (1 - press / total),
            "This is PRESS alone. Go on to compare it with the total.": press,
            "Subtract the mean of y before you square it.": 1 - press / np.sum(y**2),
        }
        expect_fairly(call(function, y, e, h), 1 - press / total, slips)
    return "You have left out every run in turn without refitting once."


@SelfCheck
def valley_floor(answer: object, surface: ResponseSurface, height: float, power: float) -> str:
    b, (H, S, Q) = surface.physical, surface.factors
    slope, curvature = b[S,] + b[H, S] * height + b[S, Q] * power, b[S, S]
    floor = -slope / (2 * curvature)
    slips = {
        "The interactions shift the floor: keep the terms that hold S with H and with Q.": (
            -b[S,] / (2 * curvature)
        ),
        "The derivative of S² is 2S.": 2 * floor,
        "Check the sign when you solve for S.": -floor,
        "Give the spacing in millimetres, as the coefficients do.": floor / 1000,
    }
    hint = "Use the Physical column, and only the four terms that hold the spacing."
    expect_fairly(answer, floor, slips, hint=hint)
    return "Set the slider above to that power, and compare."


@SelfCheck
def desirability(function: object, rise_limits: tuple, heat_limits: tuple) -> str:
    _desirability(function, [[0.2, 0.6, 0.9], [0.7, 0.9, 0.3]], rise_limits, heat_limits)
    # These runs lie beyond the limits, on the good side and on the bad.
    _desirability(function, [[-0.2, 1.3, 0.5, 0.4], [1.4, 0.5, 1.2, -0.1]], (30, 70), (10, 12))
    return "One unacceptable response makes D zero, however good the other is."


def _desirability(function: object, shares: list, rise_limits: tuple, heat_limits: tuple) -> None:
    share = np.array(shares)
    pairs = zip((rise_limits, heat_limits), share, strict=True)
    rise, heat = (low + part * (high - low) for (low, high), part in pairs)
    raw = np.array([1 - share[0], share[1]])
    d = raw.clip(0, 1)
    with np.errstate(invalid="ignore"):
        unclipped = np.sqrt(raw.prod(axis=0))
    slips = {
        "This is the ordinary mean. Multiply, then take the square root.": d.mean(axis=0),
        "This is the product. Take its square root.": d.prod(axis=0),
        "A low ΔT is the good one, so its d must fall as ΔT rises.": np.sqrt((1 - d[0]) * d[1]),
        "Keep each d between 0 and 1, with np.clip, before you multiply.": unclipped,
    }
    answer = call(function, rise, heat, rise_limits, heat_limits, elementwise=True)
    hint = "Each d is 0 at its bad limit and 1 at its good one, and is clipped to that range."
    expect_fairly(answer, np.sqrt(d.prod(axis=0)), slips, hint=hint)


@SelfCheck
def worst_run(answer: object, surface: ResponseSurface) -> str:
    """``answer`` is a function; or, in the first release's copies, its value for this surface."""
    free = surface.leverage < 1 - 1e-9
    e, leverage, s = surface.residuals[free], surface.leverage[free], surface.scatter
    other = (np.array([0.3, -1.1, 0.6]), np.array([0.2, 0.6, 0.4]), 0.5)
    for case in [(e, leverage, s), other] if callable(answer) else [(e, leverage, s)]:
        e, leverage, s = case
        signed = e / (s * np.sqrt(1 - leverage))
        worst = np.abs(signed).max()
        slips = {
            "The leverage is missing.": np.abs(e).max() / s,
            "Take the square root of 1 − leverage.": np.abs(e / (s * (1 - leverage))).max(),
            "Divide by the scatter s as well.": worst * s,
            "A large negative residual counts too: use np.abs.": signed.max(),
        }
        value = call(answer, *case) if callable(answer) else answer
        expect_fairly(
            value, worst, slips, hint="Standardise every residual, then take the largest."
        )
    return "That is the run to look up first in your lab book."
