import math

import numpy as np
import pytest

import labkit as lk
from labkit.labs import pin_fin as lab
from labkit.labs.pin_fin import measured_rods

STEEL, COPPER = measured_rods()["stainless_steel"], measured_rods()["copper_round"]
FIT = lk.fit_fin(COPPER.fin, COPPER.x, COPPER.T, T_ambient=COPPER.T_ambient)
EFFICIENCY = 4.5270 / (13.4749 * (math.pi * 0.0127 * 0.172 + math.pi * 0.0127**2 / 4) * 53.33)


def convective(x, m, L, B):
    top = np.cosh(m * (L - x)) + B * np.sinh(m * (L - x))
    return top / (np.cosh(m * L) + B * np.sinh(m * L))


def radiation(emissivity, hot, cold):
    return emissivity * 5.67e-8 * (hot**4 - cold**4) / (hot - cold)


# The check, its data, a solution, and wrong answers by a word of the advice that they should get.
EXERCISES = [
    (
        lab.check_fin_parameter,
        (STEEL, 10),
        math.sqrt(40 / (16 * 0.0095)),
        {"centimetres": math.sqrt(40 / (16 * 0.95)), "radius": math.sqrt(40 / (16 * 0.00475))},
    ),
    (
        lab.check_excess_ratio,
        (COPPER, 10),
        convective,
        {
            "adiabatic": lambda x, m, L, B: convective(x, m, L, 0),
            "infinite": lambda x, m, L, B: np.exp(-m * x),
            "written out with *": lambda x, m, L, B: np.cosh(m(L - x)),
        },
    ),
    (
        lab.check_squared_error,
        (COPPER, 6),
        lambda a, b: sum((a - b) ** 2),
        {"Square each": lambda a, b: sum(a - b), "**": lambda a, b: sum((a - b) ^ 2)},
    ),
    (
        lab.check_radiation_coefficient,
        (0.8, 70.0, 22.0),
        lambda e, hot, cold: radiation(e, hot + 273, cold + 273),
        {"kelvin": radiation},
    ),
    (lab.check_efficiency, (COPPER.fin, FIT), EFFICIENCY, {"percentage": 100 * EFFICIENCY}),
]


@pytest.mark.parametrize("exercise", EXERCISES, ids=lambda exercise: exercise[0].__name__)
def test_accepts_the_solution_and_rejects_a_blank_and_the_usual_slips(exercise, assert_judges):
    assert_judges(*exercise)
