from math import exp, log, log10, sqrt, tanh

import numpy as np
import pytest

import labkit as lk
from labkit.labs import lumped_transient as lab
from labkit.labs.lumped_transient import SixPoints

SIX = SixPoints.from_points(*lk.load("block_six_points").iloc[:, 2:].to_numpy().T, T_ambient=23)
COOLING = lk.fit_step_response(np.arange(500), 20 + 60 * np.exp(-np.arange(500) / 200))


def efficiency(h, k, d, L):
    mL = sqrt(4 * h / k / d) * L
    return tanh(mL) / mL


@pytest.mark.parametrize(
    ("judge", "data", "solution", "slips"),
    [
        (
            lab.check_time_constant,
            (SIX, 23),
            lambda t5, T5, t6, T6, room: (t5 - t6) / log((T6 - room) / (T5 - room)),
            {"Subtract the room": lambda t5, T5, t6, T6, room: (t5 - t6) / log(T6 / T5)},
        ),
        (
            lab.check_gain,
            (31.3, 56.9, 286.3),
            lambda theta, t, tau: theta / (1 - exp(-t / tau)),
            {"cooling": lambda theta, t, tau: theta * exp(t / tau)},
        ),
        (
            lab.check_bare_h,
            (268, 0.0381, 0.01905),
            lambda tau, a, b, rho, c: rho * c * a * b / (tau * (a + 4 * b)),
            {
                "five faces": lambda tau, a, b, rho, c: rho * c * a * b / (tau * (2 * a + 4 * b)),
                "the top": lambda tau, a, b, rho, c: rho * c * a / (4 * tau),
            },
        ),
        (
            lab.check_pin_efficiency,
            (50, 205, 0.0015, 0.02),
            lambda h, k, d, L: efficiency(h, k, d, L + d / 4),
            {"corrected length": efficiency},
        ),
        (lab.check_waiting_time, (COOLING,), 497, {"natural logarithm": 200 * log10(12)}),
    ],
)
def test_every_check_on_a_solution_a_blank_and_a_slip(assert_judges, judge, data, solution, slips):
    assert_judges(judge, data, solution, slips)
