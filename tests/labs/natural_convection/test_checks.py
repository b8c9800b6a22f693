import numpy as np
import pytest

import labkit as lk
from labkit.labs import natural_convection as lab

RUN = lk.reduce_runs(lk.load("vertical_sinks")).iloc[-1]
TRIALS = ([10, 20, 30], [50, 20, 90], [7, 17, 23])


def rayleigh(wall, room, length, film=0.5):
    air = lk.air_properties(room + film * (wall - room))
    return (
        9.81 * air.expansion * (wall - room) * length**3 / air.kinematic_viscosity**2 * air.prandtl
    )


def convected(power, wall, room, area, emissivity, zero=273):
    radiated = emissivity * 5.67e-8 * area * ((wall + zero) ** 4 - (room + zero) ** 4)
    return 0.646 * power - 0.02374 * (wall - room) - radiated


def line(power, rise, output, sign=-1):
    slope, intercept = np.polyfit(rise / power, output / power, 1)
    return intercept, sign * slope


GAP = 2.714 * 0.05 / rayleigh(65, 25, 0.05) ** 0.25
ELENBAAS = RUN.rayleigh * (0.017 / 0.2) ** 4
CASES = [
    (lab.check_rayleigh, (78.0, 20.0, 0.2), rayleigh, lambda *a: rayleigh(*a, film=1), "film"),
    (lab.check_convected_heat, (RUN, 0.15), convected, lambda *a: convected(*a, zero=0), "kelvin"),
    (lab.check_optimum_spacing, (65, 25, 0.05), GAP, 1000 * GAP, "millimetres"),
    (lab.check_calibration_line, TRIALS, line, lambda *a: line(*a, sign=1), "sign"),
    (lab.check_elenbaas, (RUN, 0.2), ELENBAAS, ELENBAAS * 1e12, "millimetres"),
]


@pytest.mark.parametrize(("checker", "data", "right", "slip", "advice"), CASES)
def test_each_check_tells_right_from_blank_and_names_the_slip(checker, data, right, slip, advice):
    assert checker.judge(right, *data).status == "right"
    assert checker.judge((lambda *_: ...) if callable(right) else ..., *data).status == "untried"
    verdict = checker.judge(slip, *data)
    assert verdict.status == "wrong"
    assert advice in verdict.message


def test_an_elenbaas_number_copied_from_another_run_earns_nothing():
    other = lk.reduce_runs(lk.load("vertical_sinks")).iloc[-6]
    assert lab.check_elenbaas.judge(ELENBAAS, other, 0.2).status == "wrong"
