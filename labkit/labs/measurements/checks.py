"""Lab 0's self-checks."""

import math

import numpy as np
from numpy.typing import NDArray

from labkit.stats.line import LineFit
from labkit.stats.uncertainty import Budget
from labkit.teaching.self_check import SelfCheck, expect, expect_function


@SelfCheck
def celsius(function: object, fahrenheit: float) -> str:
    slips = {
        "Subtract 32 first, in brackets, and scale afterwards.": lambda F: F * 5 / 9 - 32,
        "Brackets are missing: Python multiplies before it subtracts.": lambda F: F - 32 * 5 / 9,
        "The factor is upside down: a Celsius degree is the larger.": lambda F: (F - 32) * 9 / 5,
    }
    expect_function(function, lambda F: (F - 32) * 5 / 9, [(fahrenheit,)], slips)
    return "That is how every exercise works: write, run, check."


@SelfCheck
def mean_uncertainty(function: object, readings: NDArray[np.float64], worth: float) -> str:
    slips = {
        "Divide by the root of n_effective, not of the number of samples.": lambda T, n: (
            T.std() / np.sqrt(T.size)
        ),
        "Divide by the square root of n_effective.": lambda T, n: T.std() / n,
        "This is the scatter of one reading. A mean is better known.": lambda T, n: T.std(),
    }
    cases = [(readings, worth)]
    expect_function(function, lambda T, n: T.std(ddof=1) / np.sqrt(n), cases, slips, rtol=5e-3)
    return "A mean is better known than any one of its readings."


@SelfCheck
def corrected(function: object, reading: float, line: LineFit) -> str:
    slips = {
        "This is the correction alone. Add it to the reading.": lambda T, a, b: a + b * T,
        "The correction is added, whatever its sign.": lambda T, a, b: T - a - b * T,
        "The intercept and the slope have changed places.": lambda T, a, b: T + b + a * T,
    }
    cases = [(reading, line.intercept, line.slope)]
    expect_function(function, lambda T, a, b: T + a + b * T, cases, slips, rtol=1e-6)
    return "A known error is corrected; only what stays unknown is uncertainty."


@SelfCheck
def relative_uncertainty(function: object, parts: tuple[float, float, float, float]) -> str:
    slips = {
        "L is squared in h, so its relative uncertainty counts twice.": math.hypot,
        "Independent errors add in quadrature: square, add, take the root.": lambda V, A, L, T: (
            V + A + 2 * L + T
        ),
        "Double r_L first and then square it: (2 * r_L)**2.": lambda V, A, L, T: math.hypot(
            V, A, L, L, T
        ),
        "Take the square root at the end.": lambda V, A, L, T: math.hypot(V, A, 2 * L, T) ** 2,
    }
    expect_function(function, lambda V, A, L, T: math.hypot(V, A, 2 * L, T), [parts], slips)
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
