"""Lab 1's self-checks."""

import numpy as np

from labkit.analysis.fin_fit import FinFit
from labkit.labs.pin_fin.studies import Rod
from labkit.physics.fins import Fin
from labkit.teaching.self_check import SelfCheck, also_try, call, expect_fairly

_CENTIMETRES = "This is what sizes in centimetres give. Every length must be in metres."
# So short and thick that its tip matters, and no tip condition can pass for another.
_STUB = Rod(
    "stub",
    Fin.round(diameter=0.04, length=0.03, k=4),
    x=np.linspace(0, 0.03, 4),
    T=np.array([80.0, 62.0, 41.0, 39.0]),
    T_ambient=20,
    power=0,
    published_h=0,
)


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
    expect_fairly(answer, m, slips, hint="Work out P and A in metres first, then m.")
    return "Over each distance 1/m, a very long rod loses 63 % of its excess temperature."


@SelfCheck
@also_try((_STUB, 150))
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
    answer = call(function, rod.x, m, fin.length, h / (m * fin.k), elementwise=True)
    hint = "At x = 0 the ratio must be 1. Check the brackets, and use np.cosh and np.sinh."
    expect_fairly(answer, ratio("convective"), slips, hint=hint)
    return "That is the whole model."


@SelfCheck
@also_try((_STUB, 150))
def squared_error(function: object, rod: Rod, h: float) -> str:
    model = rod.model(rod.x, h)
    misses = rod.T - model
    slips = {
        "Square each residual before adding, or misses up and down cancel.": np.sum(misses),
        "You squared the sum. Square first, then add.": np.sum(misses) ** 2,
        "This is the mean of the squares. Use their sum.": np.mean(misses**2),
        "Add the squares up with np.sum, to get one number.": misses**2,
    }
    expect_fairly(call(function, rod.T, model), np.sum(misses**2), slips)
    return "Least squares is nothing more than finding the h that makes this smallest."


@SelfCheck
@also_try((0.15, 140.0, 5.0))
def radiation_coefficient(function: object, emissivity: float, T: float, T_ambient: float) -> str:
    def linearised(zero: float) -> float:
        hot, cold = T + zero, T_ambient + zero
        return emissivity * 5.670374e-8 * (hot**2 + cold**2) * (hot + cold)

    truth = linearised(273.15)
    slips = {
        "Radiation laws need kelvin: add 273.15 to both temperatures.": linearised(0),
        "The emissivity is missing.": truth / emissivity,
        "This is the heat flux. Divide it by the temperature difference.": truth * (T - T_ambient),
    }
    expect_fairly(call(function, emissivity, T, T_ambient), truth, slips)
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
    expect_fairly(answer, truth, slips, hint=hint)
    return "That is the share of the ideal heat rate that your rod achieves."
