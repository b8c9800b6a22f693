"""Lab 1's self-checks."""

from collections.abc import Callable

import numpy as np

from labkit.analysis.fin_fit import FinFit
from labkit.labs.pin_fin.studies import Rod
from labkit.physics.fins import Fin
from labkit.teaching.self_check import SelfCheck, call, expect, expect_function

_CENTIMETRES = "This is what sizes in centimetres give. Every length must be in metres."


@SelfCheck
def fin_parameter(answer: object, rod: Rod, h: float) -> str:
    m = rod.fin.m(h)
    slips = {
        _CENTIMETRES: m / 10,
        "This is what millimetres give. Every length must be in metres.": m / np.sqrt(1000),
        "You have used the radius where the diameter belongs.": m * np.sqrt(2),
        "You have used the diameter where the radius belongs.": m / np.sqrt(2),
        "The area of a circle is πD²/4, not πD².": m / 2,
        "This is m². Take the square root.": m**2,
    }
    expect(answer, m, slips, rtol=5e-3, hint="Work out P and A in metres first, then m.")
    return "Over each distance 1/m, a very long rod loses 63 % of its excess temperature."


@SelfCheck
def excess_ratio(function: object, rod: Rod, h: float) -> str:
    fin, m = rod.fin, float(rod.fin.m(h))

    def ratio(tip: str) -> np.ndarray:
        return fin.temperature(rod.x, h=h, T_base=1, T_ambient=0, tip=tip)

    backwards = fin.temperature(fin.length - rod.x, h=h, T_base=1, T_ambient=0)
    slips = {
        "This is the adiabatic tip. The end face loses heat too: keep the terms in B.": ratio(
            "adiabatic"
        ),
        "This is the infinite fin. Use the formula for a convective tip.": ratio("infinite"),
        "Your rod is back to front. The top line uses L − x, not x.": backwards,
    }
    answer = call(function, rod.x, m, fin.length, h / (m * fin.k))
    hint = "At x = 0 the ratio must be 1. Check the brackets, and use np.cosh and np.sinh."
    expect(answer, ratio("convective"), slips, rtol=1e-7, hint=hint)
    return "That is the whole model."


@SelfCheck
def squared_error(function: object, rod: Rod, h: float) -> str:
    slips = {
        "Square each residual before adding, or misses up and down cancel.": lambda a, b: np.sum(
            a - b
        ),
        "You squared the sum. Square first, then add.": lambda a, b: np.sum(a - b) ** 2,
        "This is the mean of the squares. Use their sum.": lambda a, b: np.mean((a - b) ** 2),
        "Add the squares up with np.sum, to get one number.": lambda a, b: (a - b) ** 2,
    }
    cases = [(rod.T, rod.model(rod.x, h))]
    expect_function(function, lambda a, b: np.sum((a - b) ** 2), cases, slips, rtol=1e-7)
    return "Least squares is nothing more than finding the h that makes this smallest."


@SelfCheck
def radiation_coefficient(function: object, emissivity: float, T: float, T_ambient: float) -> str:
    def linearised(emissivity: float, hot: float, cold: float, zero: float = 273.15) -> float:
        hot, cold = hot + zero, cold + zero
        return emissivity * 5.670374e-8 * (hot**2 + cold**2) * (hot + cold)

    def in_celsius(emissivity: float, hot: float, cold: float) -> float:
        return linearised(emissivity, hot, cold, zero=0)

    slips: dict[str, Callable[..., float]] = {
        "Radiation laws need kelvin: add 273.15 to both temperatures.": in_celsius,
        "The emissivity is missing.": lambda _, hot, cold: linearised(1, hot, cold),
        "This is the heat flux. Divide it by the temperature difference.": lambda e, hot, cold: (
            linearised(e, hot, cold) * (hot - cold)
        ),
    }
    expect_function(function, linearised, [(emissivity, T, T_ambient)], slips, rtol=3e-3)
    return "Radiation is no small correction when the air is still."


@SelfCheck
def efficiency(answer: object, fin: Fin, fit: FinFit) -> str:
    truth = fin.efficiency(h=fit.h)
    slips = {
        "Give a fraction between 0 and 1, not a percentage.": 100 * truth,
        "This is the effectiveness. Divide by the rod's surface, not its cross-section.": (
            fin.effectiveness(h=fit.h)
        ),
        "Nearly: the end face is part of the surface too.": (
            truth * (1 + fin.area / (fin.perimeter * fin.length))
        ),
        "That is upside down. The real heat rate goes on top.": 1 / truth,
    }
    hint = "Use your own rod's fit, and the base's excess over the room, θb, not its temperature."
    expect(answer, truth, slips, rtol=2e-3, hint=hint)
    return "That is the share of the ideal heat rate that your rod achieves."
