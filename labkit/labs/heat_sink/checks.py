"""Lab 2's self-checks."""

import math

from labkit.labs.heat_sink.studies import SinkSummary
from labkit.physics.fin_array import FinArray
from labkit.physics.fins import Fin
from labkit.stats.results import plus_minus
from labkit.teaching.self_check import SelfCheck, also_try, call, expect_fairly

_OTHER_FIN = Fin.rectangular(width=0.06, thickness=0.002, length=0.05, k=50)


@SelfCheck
@also_try((FinArray(_OTHER_FIN, 5, 0.02, 0.007), 200))
def overall_efficiency(function: object, sink: FinArray, h: float) -> str:
    rated = sink.performance(h=h, theta_base=1)
    eta, share = rated["fin_efficiency"], sink.count * sink.fin_area / sink.total_area
    slips = {
        "That counts one fin. There are N of them.": 1 - share / sink.count * (1 - eta),
        "The bare base is missing. It works at an efficiency of 1.": share * eta,
        "Give a fraction between 0 and 1, not a percentage.": 100 * rated["overall_efficiency"],
        "The total area includes the base: At = N Af + Ab.": eta + (1 / share - 1),
    }
    answer = call(function, eta, sink.count, sink.fin_area, sink.base_area)
    expect_fairly(answer, rated["overall_efficiency"], slips)
    return "The bare base makes the whole sink a little more efficient than its fins."


@SelfCheck
@also_try((_OTHER_FIN, 0.02, 163))
def h_from_reading(function: object, fin: Fin, x: float, h: float) -> str:
    T = float(fin.temperature(x, h=h, T_base=55.0, T_ambient=20.0))
    slips = {"This is the fin parameter m. Return h itself.": fin.m(h)}
    hint = (
        "The miss is the model's temperature minus T. Pass both T_base and T_ambient to the model."
    )
    expect_fairly(call(function, fin, x, T, 55.0, 20.0), h, slips, hint=hint)
    return "You have turned the fin into an instrument that reads h."


@SelfCheck
def stored_heat(function: object, fin: Fin, rate: float, theta: float) -> str:
    rho_c = 2.42e6
    for warming, excess in [(rate, theta), (-0.03, 8.0)]:
        truth = rho_c * fin.area / fin.perimeter * warming / excess
        slips = {
            "This is a heat flux, in W/m². Divide by θ to make it a coefficient.": truth * excess,
            "A slice stores heat in its section and loses it round its perimeter: use Ac/P.": (
                truth * (fin.perimeter / fin.area) ** 2
            ),
            "Storing heat makes h look larger, so the error has the sign of dθ/dt.": -truth,
        }
        expect_fairly(call(function, rho_c, fin.area, fin.perimeter, warming, excess), truth, slips)
    return "Thin fins and slow warming keep this error small."


@SelfCheck
@also_try((38.0, 35.5, 0.25))
def relative_uncertainty(function: object, T_base: float, T: float, u: float) -> str:
    one = u / (T_base - T)
    slips = {
        "That is one thermocouple's share. The drop is the difference of two.": one,
        "Independent errors add in quadrature, not directly.": 2 * one,
        "Divide by the drop between the two readings, not by a temperature.": math.sqrt(2) * u / T,
        "Give a fraction, not a percentage.": 100 * math.sqrt(2) * one,
        "An uncertainty is positive: the drop is T_base − T.": -math.sqrt(2) * one,
    }
    expect_fairly(call(function, T_base, T, u), math.sqrt(2) * one, slips)
    return "What counts is the error beside the drop, not beside the temperature."


@SelfCheck
def resistance(answer: object, summary: SinkSummary) -> str:
    theta, total = summary.joint["theta_base"].value, summary.joint["total_heat_rate"].value
    slips = {
        "That is one fin's resistance. Use the heat rate of the whole sink.": (
            theta / summary.joint["fin_heat_rate"].value
        ),
        "That is the conductance, in W/K. Turn it upside down.": total / theta,
        "Use the base's excess over the room, not its temperature.": summary.mean["T1"] / total,
    }
    hint = "Use the first column of your own steady-state table, with all its digits."
    # An uncertain run is shown to few digits, and an answer typed from the table is right too.
    shown = [
        float(plus_minus(each.value, each.uncertainty).split()[0])
        for each in (summary.joint["theta_base"], summary.joint["total_heat_rate"])
    ]
    expect_fairly(answer, theta / total, slips, hint=hint, others=[shown[0] / shown[1]])
    return "That is the number that a catalogue would print for this sink."
