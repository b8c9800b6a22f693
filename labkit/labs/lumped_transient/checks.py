"""Lab 7's self-checks."""

import math

from labkit.analysis.step_response import StepFit
from labkit.labs.lumped_transient.studies import Block, SixPoints
from labkit.teaching.self_check import SelfCheck, also_try, call, expect_fairly

_EXCESS = "The model is in θ = T − T∞. Subtract the room's temperature first."
_NATURAL = "Use the natural logarithm, np.log, not np.log10."


@SelfCheck
def time_constant(function: object, six: SixPoints, T_ambient: float) -> str:
    for t5, T5, t6, T6, room in [
        (six.t[4], six.T[4], six.t[5], six.T[5], T_ambient),
        (40.0, 75.0, 250.0, 38.0, 11.0),
    ]:
        tau = (t6 - t5) / math.log((T5 - room) / (T6 - room))
        slips = {
            _EXCESS: (t6 - t5) / math.log(T5 / T6),
            _NATURAL: tau * math.log(10),
            "A time constant is positive. Check the sign.": -tau,
            "This is the rate 1/τ. Turn it upside down.": 1 / tau,
        }
        expect_fairly(call(function, t5, T5, t6, T6, room), tau, slips)
    return "Any two points on a true exponential give the same τ."


@SelfCheck
@also_try((40.0, 120.0, 95.0))
def gain(function: object, theta: float, elapsed: float, tau: float) -> str:
    left = math.exp(-elapsed / tau)
    slips = {
        "That is the law for cooling. A rise follows 1 − exp(−t/τ).": theta / left,
        "Divide θ by the share of the rise that is complete; do not multiply.": theta * (1 - left),
        "The exponent is −t/τ, with a minus sign.": theta / (1 - 1 / left),
    }
    expect_fairly(call(function, theta, elapsed, tau), theta / (1 - left), slips)
    return "You have found where the block was heading without letting it get there."


@SelfCheck
@also_try((85, 0.02, 0.07))
def bare_h(function: object, tau: float, side: float, height: float) -> str:
    block = Block(side, height, density=2710, specific_heat=921, k=205)
    h = block.h(tau)
    slips = {
        "The bottom is insulated: count five faces, not six.": (
            h * block.area / (block.area + side**2)
        ),
        "The air also touches the four sides.": h * block.area / side**2,
        "The air also touches the top.": h * block.area / (block.area - side**2),
        "The heat capacity is ρVc: the density is missing.": h / block.density,
    }
    answer = call(function, tau, side, height, block.density, block.specific_heat)
    expect_fairly(answer, h, slips, hint="Find the volume and the area first, then C, then h.")
    return "A stopwatch, a ruler and a handbook were enough to measure h."


@SelfCheck
@also_try((12.0, 16.0, 0.004, 0.05), (150.0, 16.0, 0.03, 0.02))
def pin_efficiency(function: object, h: float, k: float, diameter: float, length: float) -> str:
    def efficiency(m: float, reach: float = length + diameter / 4) -> float:
        return math.tanh(m * reach) / (m * reach)

    m = math.sqrt(4 * h / (k * diameter))
    slips = {
        "Nearly: use the corrected length, L + d/4.": efficiency(m, length),
        "You have used the radius where the diameter belongs.": efficiency(m * math.sqrt(2)),
        "You have used the diameter where the radius belongs.": efficiency(m / math.sqrt(2)),
        "For a round pin P/A is 4/d, not 1/d.": efficiency(m / 2),
        "m is the square root of hP/(kA).": efficiency(m**2),
    }
    expect_fairly(call(function, h, k, diameter, length), efficiency(m), slips)
    return "Even short aluminium pins fall nearly a tenth short of the ideal."


@SelfCheck
def waiting_time(answer: object, fit: StepFit) -> str:
    wait = fit.tau * math.log(60 / 5)
    slips = {
        _NATURAL: wait / math.log(10),
        "A time is positive. Check which θ is on top.": -wait,
        "Give the time in seconds, not minutes.": wait / 60,
        "The block cools exponentially, not in a straight line.": fit.tau * 55 / 60,
    }
    hint = "Solve the cooling law for t, with the τ of your own first run."
    expect_fairly(answer, wait, slips, hint=hint)
    return "Plan for that wait between runs."
