import math

import pytest
from scipy.optimize import brentq

import labkit as lk
from labkit.labs import heat_sink as lab
from labkit.labs.heat_sink import POSITIONS, simulate, sink_run, summarise
from labkit.physics.fin_array import FinArray

FIN = lk.Fin.rectangular(width=0.089789, thickness=0.0013607, length=0.033796, k=167)
SINK = FinArray(FIN, 14, 0.0081555, 0.0061912)
STEADY = summarise(sink_run("run", simulate("demo", fan=False), SINK, POSITIONS, T_ambient=20))


def root(fin, x, T, base, room):
    return brentq(lambda h: fin.temperature(x, h=h, T_base=base, T_ambient=room) - T, 0, 1000)


@pytest.mark.parametrize(
    ("judge", "data", "solution", "slips"),
    [
        (
            lab.check_overall_efficiency,
            (SINK, 50),
            lambda eta, N, fin, bare: (N * eta * fin + bare) / (N * fin + bare),
            {"bare base": lambda eta, N, fin, bare: N * eta * fin / (N * fin + bare)},
        ),
        (lab.check_h_from_reading, (FIN, 0.02, 25), root, {"h itself": lambda *a: FIN.m(root(*a))}),
        (
            lab.check_stored_heat,
            (FIN, 0.1, 25),
            lambda rho_c, A, P, rate, theta: rho_c * A * rate / (P * theta),
            {"heat flux": lambda rho_c, A, P, rate, theta: rho_c * A * rate / P},
        ),
        (
            lab.check_relative_uncertainty,
            (60, 59.4, 0.1),
            lambda base, T, u: math.hypot(u, u) / (base - T),
            {"quadrature": lambda base, T, u: 2 * u / (base - T)},
        ),
        (lab.check_resistance, (STEADY,), 43.91 / 35.3, {"one fin": 43.91 / 2.34, "upside": 0.804}),
    ],
)
def test_each_check_tells_right_from_blank_and_wrong(assert_judges, judge, data, solution, slips):
    assert_judges(judge, data, solution, slips)


def test_another_students_resistance_earns_nothing():
    other = summarise(sink_run("run", simulate("ab1", fan=False), SINK, POSITIONS, T_ambient=20))
    assert lab.check_resistance.judge(43.91 / 35.3, other).status == "wrong"


def test_numbers_typed_from_a_coarsely_rounded_table_are_right():
    run = sink_run("run", simulate("demo", fan=False), SINK, POSITIONS, T_ambient=20)
    rough = summarise(run, u_temperature=0.4)
    assert "43.94 ± " in repr(rough) and " 35 ± " in repr(rough)
    assert lab.check_resistance.judge(43.94 / 35, rough).status == "right"
    assert lab.check_resistance.judge(43.94 / 36, rough).status == "wrong"
