import numpy as np
import pytest

import labkit as lk
from labkit.analysis.flow import fin_gap
from labkit.labs import flow_simulation as lab
from labkit.labs.flow_simulation import Brief


def assert_slip(verdict, words):
    assert verdict.status == "wrong" and words in verdict.message, verdict


def test_observed_order():
    def judge(function):
        return lab.check_observed_order.judge(function, 4.631, 4.546, 4.527)

    assert judge(lambda a, b, c: np.log2((a - b) / (b - c))).status == "right"
    assert judge(lambda a, b, c: ...).status == "untried"
    assert judge(lambda a, b, c: 2).status == "wrong"
    assert_slip(judge(lambda a, b, c: np.log((a - b) / (b - c))), "natural logarithm")
    assert_slip(judge(lambda a, b, c: np.log2((b - c) / (a - b))), "upside down")


@pytest.mark.parametrize("rayleigh", [1e4, 2e5])
def test_own_cavity_at_both_ends_of_the_range(rayleigh):
    coarse, medium, fine = (lk.heated_cavity(rayleigh, cells=n).nusselt for n in (16, 32, 64))
    for factor in (4, (coarse - medium) / (medium - fine)):
        answer = fine + (fine - medium) / (factor - 1)
        assert lab.check_own_cavity.judge(answer, rayleigh).status == "right"
    assert lab.check_own_cavity.judge(..., rayleigh).status == "untried"
    assert_slip(lab.check_own_cavity.judge(fine, rayleigh), "finest grid's value")
    assert_slip(lab.check_own_cavity.judge(2 * fine - answer, rayleigh), "wrong sign")
    assert_slip(lab.check_own_cavity.judge(4.522, rayleigh), "your own Rayleigh number")


def test_heat_carried():
    gap = fin_gap(0.007, length=0.2, T_wall=78, T_ambient=20, cells=8)

    def judge(function):
        return lab.check_heat_carried.judge(function, gap, 1100.0)

    verdict = judge(lambda u, t, w, c: c * (u * t) @ w)
    speed, rise, widths = gap.outlet
    assert verdict.status == "right"
    carried = 1100 * (speed * rise) @ widths
    assert f"{carried:.3g}" in str(verdict) and judge(lambda *_: carried).status == "wrong"
    assert judge(lambda u, t, w, c: ...).status == "untried"
    assert_slip(judge(lambda u, t, w, c: c * np.mean(u * t) * 0.007), "differ in width")
    assert_slip(judge(lambda u, t, w, c: (u * t) @ w), "heat capacity")


def test_heat_per_base():
    def judge(function):
        return lab.check_heat_per_base.judge(function, 4.5, 0.007)

    assert judge(lambda h, S, t, H: h * 2 * H / (t + S)).status == "right"
    assert judge(lambda h, S, t, H: ...).status == "untried"
    assert_slip(judge(lambda h, S, t, H: h * H / (t + S)), "two walls")
    assert_slip(judge(lambda h, S, t, H: 2 * h * H / S), "count the fin")


def test_safe_height():
    def judge(answer, heat=13.1):
        return lab.check_safe_height.judge(answer, Brief(heat, 50.0), margin=0.1)

    assert judge(25).status == judge(np.float64(25)).status == "right"
    assert judge([25]).status == judge(np.array([25.0])).status == "right"
    assert_slip(judge([24, 25]), "one fin height")
    assert judge(...).status == "untried"
    assert judge(25, heat=16.0).status == "wrong"
    assert_slip(judge(0.025), "not metres")
    assert_slip(judge("25"), "one fin height")
    assert_slip(judge(24.7), "whole millimetres")
    assert_slip(judge(15), "even before the margin")
    assert_slip(judge(24), "not once the margin")
    assert_slip(judge(26), "so are shorter ones")
