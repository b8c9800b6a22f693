import math

import numpy as np
import pytest

import labkit as lk
from labkit.labs import measurements as lab
from labkit.stats.uncertainty import Budget

READINGS = np.random.default_rng(0).normal(20, 0.1, 400)
LINE = lk.fit_line([20, 50, 80], [-1.0, -1.7, -2.2])

EXERCISES = [
    (lab.check_celsius, (98.6,), lambda F: (F - 32) / 1.8, {"Brackets": lambda F: F - 32 * 5 / 9}),
    (
        lab.check_mean_uncertainty,
        (READINGS, 25),
        lambda T, n: np.std(T, ddof=1) / n**0.5,
        {
            "ddof": lambda T, n: np.std(T) / n**0.5,
            "number of samples": lambda T, n: np.std(T) / len(T) ** 0.5,
        },
    ),
    (
        lab.check_corrected,
        (60.0, LINE),
        lambda T, a, b: a + (1 + b) * T,
        {"correction alone": lambda T, a, b: a + b * T},
    ),
    (
        lab.check_relative_uncertainty,
        ((0.004, 0.013, 0.005, 0.003),),
        lambda V, A, L, T: math.sqrt(V**2 + A**2 + 4 * L**2 + T**2),
        {"counts twice": math.hypot, "quadrature": lambda V, A, L, T: V + A + 2 * L + T},
    ),
    (
        lab.check_rounded,
        (Budget(41.55478, {"hot": 1.504}),),
        (41.6, 1.5),
        {"more decimal places": (41.55478, 1.5), "two significant": (42, 2)},
    ),
]


@pytest.mark.parametrize("exercise", EXERCISES, ids=lambda exercise: exercise[0].__name__)
def test_accepts_the_solution_and_rejects_a_blank_and_the_usual_slips(exercise, assert_judges):
    assert_judges(*exercise)
