"""Conduction along a bar: the simulated rig, the figures and the checks."""

import numpy as np
import pandas as pd
from matplotlib.patches import Rectangle

import labkit as lk
from labkit.teaching import (
    Explorer,
    Picture,
    SelfCheck,
    Slider,
    arrow,
    expect_fairly,
    fit_panels,
    generator,
    panels,
    series,
    sketch,
)

DIAMETER, JOINT, POWER = 0.025, 0.06, 15.0  # m, m and W
_POSITIONS_MM = np.array([7.5, 22.5, 37.5, 52.5, 67.5, 82.5, 97.5, 112.5])
_LABELS = "Distance from the heater (mm)", "Temperature (°C)"


def truth(student_id: str) -> tuple[float, float]:
    """The k (W/mK) and contact resistance (m²K/W) of this student's simulated bar."""
    random = generator(student_id, "bar")
    return random.uniform(95, 135), random.uniform(1.5e-4, 4e-4)


def simulate(student_id: str) -> pd.DataFrame:
    """One steady run. Each thermocouple is off by about 0.1 K."""
    (k, resistance), random = truth(student_id), generator(student_id, "bar noise")
    x, flux = _POSITIONS_MM / 1000, POWER / (np.pi * DIAMETER**2 / 4)
    T = 18 + flux * (2 * JOINT - x) / k + flux * resistance * (x < JOINT)
    return pd.DataFrame({"position_mm": _POSITIONS_MM, "T_C": random.normal(T, 0.1).round(1)})


def apparatus() -> Picture:
    """Two bars clamped between a heater and a cooler."""
    ax = sketch(None, (-32, 152), (-26, 30))
    ax.add_patch(Rectangle((0, -16), 120, 32, facecolor="0.93", edgecolor="0.6", hatch="//"))
    for left, width, colour in [(-30, 30, "C1"), (0, 60, "w"), (60, 60, "w"), (120, 30, "C0")]:
        ax.add_patch(Rectangle((left, -10), width, 20, facecolor=colour, edgecolor="k"))
    for x, text in [(-15, "Heater"), (135, "Cooler")]:
        ax.text(x, 0, text, color="w", weight="bold", ha="center", va="center")
    ax.plot(_POSITIONS_MM, 0 * _POSITIONS_MM, "ko")
    arrow(ax, (60, 25), (60, 10), "Joint")
    arrow(ax, (22.5, 25), (22.5, 2), "Thermocouples")
    arrow(ax, (100, 25), (100, 13), "Insulation")
    arrow(ax, (5, -22), (120, -22), "Heat, $Q$")
    return Picture(ax, "Two bars of one metal, clamped end to end, with four thermocouples each.")


def explorer(x: np.ndarray, T: np.ndarray, joint: float) -> Explorer:
    """Find the gradient and the jump by eye."""
    figure, ax = panels(size=(7.0, 3.3))
    ax.plot(1000 * x, T, "o", label="readings")
    along, beyond = np.array([x.min(), joint, joint, x.max()]), np.array([0, 0, 1, 1])
    (model,) = ax.plot(1000 * along, T.max() + 0 * along, label="model")
    ax.set(xlabel=_LABELS[0], ylabel=_LABELS[1])
    ax.legend()

    def update(gradient: float, jump: float) -> str:
        model.set_ydata(T.max() - gradient * (along - x.min()) - jump * beyond)
        misses = T - (T.max() - gradient * (x - x.min()) - jump * (x > joint))
        return f"The largest miss is {np.abs(misses).max():.1f} K."

    steepest, drop = round(np.ptp(T) / np.ptp(x) * 1.2), round(np.ptp(T))
    sliders = {
        "gradient": Slider("Gradient (K/m)", 0, steepest, steepest // 2, 1),
        "jump": Slider("Jump at the joint (K)", 0, drop, 0, 0.1),
    }
    return Explorer(figure, update, sliders, "Two lines and a jump.", moving=[model])


def fitted(hot, cold, joint: float, source: str) -> Picture:
    """Both lines from ``lk.fit_line``, carried on to the joint, and their residuals."""
    figure, above, below = fit_panels(*_LABELS)
    for index, (name, line) in enumerate({"hot bar": hot, "cold bar": cold}.items()):
        look, ends = series(index), np.append(line.x, joint)
        above.plot(1000 * ends, line.predict(ends), color=look["color"], linewidth=1)
        above.plot(1000 * line.x, line.y, linestyle="", label=name, **look)
        below.plot(1000 * line.x, line.residuals, linestyle="", **look)
    above.axvline(1000 * joint, color="0.5", linestyle=":", label="joint")
    above.legend()
    return Picture(figure, f"The two lines (above) and their residuals (below), for {source}.")


def sides(x: np.ndarray, joint: float) -> tuple[np.ndarray, np.ndarray]:
    """Which thermocouples are on the hot bar, and which on the cold."""
    if min(np.sum(x < joint), np.sum(x > joint)) < 3:
        raise lk.DataError("Each bar needs three thermocouples. Is the joint's place in metres?")
    return x < joint, x > joint


@SelfCheck
def check_conductivity(answer: object, hot, cold, power: float, diameter: float) -> str:
    k = -power / (np.pi * diameter**2 / 4) / ((hot.slope + cold.slope) / 2)
    mistakes = {
        "Heat runs down the gradient: Fourier's law has a minus sign.": -k,
        "The area of a circle is πD²/4, not πD².": k / 4,
        "Divide the power by the cross-section first.": k * np.pi * diameter**2 / 4,
    }
    expect_fairly(answer, k, mistakes, rtol=0.01, hint="Use the mean of your own two slopes.")
    return "Look it up: which metals could this be?"


@SelfCheck
def check_resistance(answer: object, hot, cold, power: float, diameter: float, joint: float) -> str:
    flux, jump = power / (np.pi * diameter**2 / 4), hot.predict(joint) - cold.predict(joint)
    mistakes = {
        "The thermocouples are not at the joint. Carry both lines on to it.": (
            (hot.y.min() - cold.y.max()) / flux
        ),
        "This is in K/W. Divide the jump by the flux, not by the power.": jump / power,
        "This is the contact conductance. Turn it upside down.": flux / jump,
    }
    expect_fairly(
        answer, jump / flux, mistakes, rtol=0.03, hint="The jump is hot line minus cold line."
    )
    return "A joint too thin to see resists as much as centimetres of solid metal."
