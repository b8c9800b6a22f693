"""Lab 5's self-checks."""

import numpy as np

from labkit.stats.response_surface import ResponseSurface
from labkit.teaching.self_check import SelfCheck, call, expect


@SelfCheck
def coding(function: object, low: float, high: float) -> str:
    x = np.linspace(low, high, 5)
    coded = np.linspace(-1, 1, 5)
    slips = {
        "This runs from 0 to 1. The low end should become −1.": (coded + 1) / 2,
        "This runs from −½ to +½. Divide by half the range, not all of it.": coded / 2,
        "This runs from 0 to 2. Subtract the centre, not the low end.": coded + 1,
        "The signs are the wrong way round.": -coded,
    }
    hint = "Subtract the centre, then divide by half the range. Check the brackets."
    expect(call(function, x, low, high), coded, slips, atol=1e-9, hint=hint)
    return "Now a millimetre and a watt can be compared."


@SelfCheck
def predicted_r2(function: object, surface: ResponseSurface) -> str:
    y, e, h = surface.y, surface.residuals, surface.leverage
    total, press = np.sum((y - y.mean()) ** 2), np.sum((e / (1 - h)) ** 2)
    slips = {
        "This is the ordinary R². Divide each residual by 1 − leverage first.": surface.r2,
        "Square the whole of e/(1 − leverage), not e alone.": 1 - np.sum(e**2 / (1 - h)) / total,
        "Give a fraction, not a percentage.": 100 * surface.r2_predicted,
        "This is PRESS alone. Go on to compare it with the total.": press,
        "Subtract the mean of y before you square it.": 1 - press / np.sum(y**2),
    }
    expect(call(function, y, e, h), surface.r2_predicted, slips, rtol=1e-7)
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
    expect(answer, floor, slips, rtol=3e-3, hint=hint)
    return "Set the slider above to that power, and compare."


@SelfCheck
def desirability(function: object, rise_limits: tuple, heat_limits: tuple) -> str:
    # The last two runs lie beyond the limits, on the good side and on the bad.
    share = np.array([[0.2, 0.6, 0.9, -0.2, 1.3], [0.7, 0.9, 0.3, 1.4, 0.5]])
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
    answer = call(function, rise, heat, rise_limits, heat_limits)
    hint = "Each d is 0 at its bad limit and 1 at its good one, and is clipped to that range."
    expect(answer, np.sqrt(d.prod(axis=0)), slips, rtol=1e-7, hint=hint)
    return "One unacceptable response makes D zero, however good the other is."


@SelfCheck
def worst_run(answer: object, surface: ResponseSurface) -> str:
    e, s, spare = np.abs(surface.residuals), surface.scatter, 1 - surface.leverage
    e, spare = e[spare > 1e-9], spare[spare > 1e-9]
    worst = np.max(e / (s * np.sqrt(spare)))
    signed = surface.residuals[surface.leverage < 1 - 1e-9] / (s * np.sqrt(spare))
    slips = {
        "The leverage is missing.": e.max() / s,
        "Take the square root of 1 − leverage.": np.max(e / (s * spare)),
        "Divide by the scatter s as well.": worst * s,
        "A large negative residual counts too: use np.abs.": signed.max(),
    }
    expect(answer, worst, slips, rtol=1e-3, hint="Use my_surface, and take the maximum last.")
    return "If it is above about 3, look that run up in your lab book."
