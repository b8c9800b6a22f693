"""Lab 0's self-checks."""

import math

import numpy as np
from numpy.typing import NDArray

from labkit.stats.line import LineFit
from labkit.stats.uncertainty import Budget
from labkit.teaching.self_check import SelfCheck, also_try, call, expect, expect_fairly


@SelfCheck
@also_try((-4.0,))
def celsius(function: object, fahrenheit: float) -> str:
    slips = {
        "Subtract 32 first, in brackets, and scale afterwards.": fahrenheit * 5 / 9 - 32,
        "Brackets are missing: Python multiplies before it subtracts.": fahrenheit - 32 * 5 / 9,
        "The factor is upside down: a Celsius degree is the larger.": (fahrenheit - 32) * 9 / 5,
    }
    expect_fairly(call(function, fahrenheit), (fahrenheit - 32) * 5 / 9, slips)
    return "That is how every exercise works: write, run, check."


@SelfCheck
@also_try((np.array([20.0, 23.0, 21.0, 26.0]), 3))
def mean_uncertainty(function: object, readings: NDArray[np.float64], worth: float) -> str:
    s, samples = readings.std(ddof=1), readings.size
    slips = {
        "Divide by the root of n_effective, not of the number of samples.": s / np.sqrt(samples),
        "Divide by the square root of n_effective.": s / worth,
        "This is the scatter of one reading. A mean is better known.": s,
        "Give np.std its ddof=1: without it, s comes out too small.": readings.std() / worth**0.5,
    }
    expect_fairly(call(function, readings, worth), s / np.sqrt(worth), slips)
    return "A mean is better known than any one of its readings."


@SelfCheck
def corrected(function: object, reading: float, line: LineFit) -> str:
    a, b = line.intercept, line.slope
    for T in (reading, 31.7):
        slips = {
            "This is the correction alone. Add it to the reading.": a + b * T,
            "The correction is added, whatever its sign.": T - a - b * T,
            "The intercept and the slope have changed places.": T + b + a * T,
        }
        expect_fairly(call(function, T, a, b), T + a + b * T, slips, rtol=1e-6)
    return "A known error is corrected; only what stays unknown is uncertainty."


@SelfCheck
@also_try(((0.02, 0.01, 0.03, 0.05),), ((0.05, 0.04, 0.01, 0.02),))
def relative_uncertainty(function: object, parts: tuple[float, float, float, float]) -> str:
    V, A, L, T = parts
    truth = math.hypot(V, A, 2 * L, T)
    slips = {
        "L is squared in h, so its relative uncertainty counts twice.": math.hypot(*parts),
        "Independent errors add in quadrature: square, add, take the root.": V + A + 2 * L + T,
        "Double r_L first and then square it: (2 * r_L)**2.": math.hypot(V, A, L, L, T),
        "Take the square root at the end.": truth**2,
    }
    expect_fairly(call(function, *parts), truth, slips)
    return "Squaring makes the largest term dominate."


@SelfCheck
def rounded(answer: object, result: Budget) -> str:
    value, u = result.value, result.uncertainty
    places = 1 - math.floor(math.log10(float(f"{u:.2g}")))
    slips = {
        "The value has more decimal places than its uncertainty.": (value, round(u, places)),
        "Neither number has been rounded.": (value, u),
        "Keep two significant figures in the uncertainty.": (
            round(value, places - 1),
            round(u, places - 1),
        ),
        "Give the value first and its uncertainty second.": (
            round(u, places),
            round(value, places),
        ),
    }
    hint = "Round u to two significant figures, then your own value to that same decimal place."
    expect(answer, (round(value, places), round(u, places)), slips, rtol=1e-5, hint=hint)
    return "From now on, lk.plus_minus will do this for you."
