"""Lab 7's self-checks."""

import math

from labkit.analysis.step_response import StepFit
from labkit.labs.lumped_transient.studies import Block, SixPoints
from labkit.teaching.self_check import SelfCheck, call, expect

_EXCESS = "The model is in θ = T − T∞. Subtract the room's temperature first."
_NATURAL = "Use the natural logarithm, np.log, not np.log10."


@SelfCheck
def time_constant(function: object, six: SixPoints, T_ambient: float) -> str:
    (t5, t6), (T5, T6) = six.t[4:], six.T[4:]
    tau = (t6 - t5) / math.log((T5 - T_ambient) / (T6 - T_ambient))
    slips = {
        _EXCESS: (t6 - t5) / math.log(T5 / T6),
        _NATURAL: tau * math.log(10),
        "A time constant is positive. Check the sign.": -tau,
        "This is the rate 1/τ. Turn it upside down.": 1 / tau,
    }
    expect(call(function, t5, T5, t6, T6, T_ambient), tau, slips, rtol=1e-6)
    return "Any two points on a true exponential give the same τ."


@SelfCheck
def gain(function: object, theta: float, elapsed: float, tau: float) -> str:
    left = math.exp(-elapsed / tau)
    slips = {
        "That is the law for cooling. A rise follows 1 − exp(−t/τ).": theta / left,
        "Divide θ by the share of the rise that is complete; do not multiply.": theta * (1 - left),
        "The exponent is −t/τ, with a minus sign.": theta / (1 - 1 / left),
    }
    expect(call(function, theta, elapsed, tau), theta / (1 - left), slips, rtol=1e-6)
    return "You have found where the block was heading without letting it get there."


@SelfCheck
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
    expect(answer, h, slips, rtol=1e-6, hint="Find the volume and the area first, then C, then h.")
    return "A stopwatch, a ruler and a handbook were enough to measure h."


@SelfCheck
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
    expect(call(function, h, k, diameter, length), efficiency(m), slips, rtol=1e-7)
    return "Short aluminium pins are nearly as hot at the tip as at the root."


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
    expect(answer, wait, slips, rtol=2e-3, hint=hint)
    return "Plan for that wait between runs."
