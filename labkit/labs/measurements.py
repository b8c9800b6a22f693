"""Lab 0: measurements and their uncertainty."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from numpy.typing import NDArray
from scipy.signal import lfilter
from scipy.special import stdtrit

from labkit.analysis.screening import SteadyState
from labkit.stats.line import LineFit
from labkit.stats.results import Table
from labkit.stats.uncertainty import Budget
from labkit.tables.bundled import bundled_folder
from labkit.teaching.explorer import Explorer, Slider
from labkit.teaching.picture import Picture, arrow, axes, fit_panels, panels, sketch
from labkit.teaching.seeding import generator
from labkit.teaching.self_check import SelfCheck, also_try, call, expect, expect_fairly
from labkit.teaching.style import BLUE, COLOURS, DASHES, GREY, INK, PALE, SKY, VERMILION, plain

# The simulated rig --------------------------------------------------------------------------------

_SAMPLES, _STEP_S = 1500, 2
_STARTED_S = 23 * 3600 + 40 * 60
_SIDE_M = 0.12
_HEAT_CAPACITY_J_K = 40.0


@dataclass(frozen=True)
class PlateRig:
    """One simulated run: the logger's file as text, the meter readings, and the plate's true h.

    ``bath_reading`` is what the plate's thermocouple read in baths at ``bath_reference``, in °C.
    """

    log: str
    voltage: float
    current: float
    side: float
    bath_reading: NDArray[np.float64]
    bath_reference: NDArray[np.float64]
    true_h: float


def simulate(student_id: str | int) -> PlateRig:
    """This student's plate, warming from room temperature while draughts stir its reading."""
    random = generator(student_id, "heated plate")
    h, room, volts = random.uniform(10, 14), random.uniform(19, 23), random.uniform(11, 13)
    amperes, gain, offset = volts / 20, random.uniform(1.015, 1.03), random.uniform(0.3, 0.9)
    conductance = h * _SIDE_M**2
    t = _STEP_S * np.arange(_SAMPLES)
    plate = room - volts * amperes / conductance * np.expm1(-t * conductance / _HEAT_CAPACITY_J_K)
    draughts = lfilter([1], [1, -0.9], random.normal(0, 0.07, t.size))
    reading = gain * plate + offset + draughts + random.normal(0, 0.04, t.size)
    reading[random.randint([300, 1100], [600, 1400])] += 25
    room_F = 32 + 1.8 * (room + random.normal(0, 0.1) + random.normal(0, 0.04, t.size))
    lost = range(gap := random.randint(150, 250), gap + 45)

    lines = ["Heated plate (simulated)", "Logger: three channels", "", "Time;Plate;Room;Spare"]
    lines.append("hh:mm:ss;°C;°F;°C")
    for row in (row for row in range(t.size) if row not in lost):
        minutes, seconds = divmod((_STARTED_S + t[row]) % 86400, 60)
        clock = f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
        lines.append(f"{clock};{reading[row]:.2f};{room_F[row]:.2f};-127.00".replace(".", ","))
    lines += ["", "Logging stopped by the operator"]

    reference = np.arange(20.0, 91.0, 10.0)
    return PlateRig(
        log="\n".join(lines) + "\n",
        voltage=round(volts + random.normal(0, 0.05), 2),
        current=round(amperes + random.normal(0, 0.008), 3),
        side=round(_SIDE_M + random.normal(0, 0.0005), 4),
        bath_reading=np.round(gain * reference + offset + random.normal(0, 0.1, 8), 2),
        bath_reference=reference,
        true_h=h,
    )


# The lesson's data and calculations ---------------------------------------------------------------


def example_file() -> Path:
    """The log of ``simulate("example")``, which ships in the data folder."""
    return bundled_folder("data") / "simulated_plate_log.txt"


# The lesson's checks ------------------------------------------------------------------------------


@SelfCheck
@also_try((-4.0,))
def check_celsius(function: object, fahrenheit: float) -> str:
    mistakes = {
        "Subtract 32 first, in brackets, and scale afterwards.": fahrenheit * 5 / 9 - 32,
        "Brackets are missing: Python multiplies before it subtracts.": fahrenheit - 32 * 5 / 9,
        "The factor is upside down: a Celsius degree is the larger.": (fahrenheit - 32) * 9 / 5,
    }
    expect_fairly(call(function, fahrenheit), (fahrenheit - 32) * 5 / 9, mistakes)
    return "That is how every exercise works: write, run, check."


@SelfCheck
@also_try((np.array([20.0, 23.0, 21.0, 26.0]), 3))
def check_mean_uncertainty(function: object, readings: NDArray[np.float64], worth: float) -> str:
    s, samples = readings.std(ddof=1), readings.size
    mistakes = {
        "Divide by the root of n_effective, not of the number of samples.": s / np.sqrt(samples),
        "Divide by the square root of n_effective.": s / worth,
        "This is the scatter of one reading. A mean is better known.": s,
        "Give np.std its ddof=1: without it, s comes out too small.": readings.std() / worth**0.5,
    }
    expect_fairly(call(function, readings, worth), s / np.sqrt(worth), mistakes)
    return "A mean is better known than any one of its readings."


@SelfCheck
def check_corrected(function: object, reading: float, line: LineFit) -> str:
    a, b = line.intercept, line.slope
    for T in (reading, 31.7):
        mistakes = {
            "This is the correction alone. Add it to the reading.": a + b * T,
            "The correction is added, whatever its sign.": T - a - b * T,
            "The intercept and the slope have changed places.": T + b + a * T,
        }
        expect_fairly(call(function, T, a, b), T + a + b * T, mistakes, rtol=1e-6)
    return "A known error is corrected; only what stays unknown is uncertainty."


@SelfCheck
@also_try(((0.02, 0.01, 0.03, 0.05),), ((0.05, 0.04, 0.01, 0.02),))
def check_relative_uncertainty(function: object, parts: tuple[float, float, float, float]) -> str:
    V, A, L, T = parts
    truth = math.hypot(V, A, 2 * L, T)
    mistakes = {
        "L is squared in h, so its relative uncertainty counts twice.": math.hypot(*parts),
        "Independent errors add in quadrature: square, add, take the root.": V + A + 2 * L + T,
        "Double r_L first and then square it: (2 * r_L)**2.": math.hypot(V, A, L, L, T),
        "Take the square root at the end.": truth**2,
    }
    expect_fairly(call(function, *parts), truth, mistakes)
    return "Squaring makes the largest term dominate."


@SelfCheck
def check_rounded(answer: object, result: Budget) -> str:
    value, u = result.value, result.uncertainty
    places = 1 - math.floor(math.log10(float(f"{u:.2g}")))
    mistakes = {
        "The value has more decimal places than its uncertainty.": (value, round(u, places)),
        "Neither number has been rounded.": (value, u),
        "Keep two significant figures in the uncertainty.": (
            round(value, places - 1),
            round(u, places - 1),
        ),
        "Give the value first and its uncertainty second.": (
            round(u, places),
            round(value, places),
        ),
    }
    hint = "Round u to two significant figures, then your own value to that same decimal place."
    expect(answer, (round(value, places), round(u, places)), mistakes, rtol=1e-5, hint=hint)
    return "From now on, lk.plus_minus will do this for you."


# The lesson's figures -----------------------------------------------------------------------------

Array = NDArray[np.float64]


def draw_apparatus(ax: Axes | None = None) -> Picture:
    """The plate, its heater and the logger."""
    ax = sketch(ax, (-3.0, 11.5), (-1.9, 2.6))
    ax.add_patch(Rectangle((-0.4, -1.3), 5.8, 1.3, facecolor=PALE, edgecolor=GREY, hatch="//"))
    ax.add_patch(Rectangle((0, -0.3), 5, 0.3, facecolor=VERMILION, edgecolor=INK))
    ax.add_patch(Rectangle((0, 0), 5, 0.25, facecolor=SKY, edgecolor=INK))
    arrow(ax, (-1.8, -0.5), (0.2, -0.15), "Heater\n$V$, $I$", heads="-")
    arrow(ax, (-1.8, 1.0), (0.2, 0.15), "Square plate,\nside $L$", heads="-")
    ax.text(2.5, -1.75, "Insulation", ha="center")
    for x in (0.8, 1.9, 3.0):
        arrow(ax, (x, 0.35), (x, 1.5), color=BLUE)
    ax.text(1.9, 1.75, "Heat to the air", ha="center", color=BLUE)
    ax.add_patch(Rectangle((9.0, -0.9), 2.2, 3.0, facecolor=PALE, edgecolor=INK))
    ax.text(10.1, 0.6, "Logger", ha="center", va="center", weight="bold")
    wires = [
        (r"Room, $T_\infty$", [6.2, 9], [1.7, 1.7]),
        ("Plate, $T$", [4.2, 4.2, 9], [0.2, 0.7, 0.7]),
    ]
    for name, across, y in wires:
        ax.plot(across, y, color=INK, linewidth=1, marker="o", markevery=[0], markersize=4)
        ax.text(8.8, y[-1] + 0.15, name, ha="right")
    ax.plot([8.2, 9], [-0.4, -0.4], color=INK, linewidth=1)
    ax.text(8.8, -0.25, "Spare", ha="right")
    return Picture(
        ax,
        "The simulated apparatus. A heater warms a plate that is insulated underneath, and a "
        "logger records one thermocouple on the plate and one in the room.",
    )


def draw_log(
    t: Array,
    channels: Mapping[str, Array],
    source: str,
    steady: SteadyState | None = None,
    ax: Axes | None = None,
) -> Picture:
    """Temperatures against time, with the steady window if there is one."""
    ax = axes(ax)
    for index, (name, T) in enumerate(channels.items()):
        read = np.isfinite(T)
        # NaN lifts the pen, so that a gap in the log looks like one.
        steps = np.diff(t[read])
        gaps = 1 + np.flatnonzero(steps > 5 * (np.median(steps) if steps.size else 0))
        x, y = (np.insert(values[read], gaps, np.nan) for values in (t, T))
        colour, dashes = COLOURS[index % len(COLOURS)], DASHES[index % len(DASHES)]
        ax.plot(x, y, color=colour, linestyle=dashes, linewidth=1.2, label=plain(name))
    caption = f"Temperatures against time in {source}."
    if steady is not None:
        label = "steady window" if steady.steady else "averaged, but not steady"
        ax.axvspan(steady.start, steady.end, color=PALE, alpha=0.5, linewidth=0, label=label)
        caption += " The means are taken over the shaded part."
    ax.set(xlabel="Time (s)", ylabel="Temperature (°C)")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)
    return Picture(ax, caption)


def draw_window_explorer(t: Array, T: Array) -> Explorer:
    """Choose by eye where the average should start."""
    t, T = t[np.isfinite(T)], T[np.isfinite(T)]
    figure, ax = panels(size=(7.0, 3.4))
    ax.plot(t, T, color=GREY, linewidth=0.7, label="left out")
    (used,) = ax.plot(t, T, color=BLUE, linewidth=0.7, label="averaged")
    (level,) = ax.plot(t[[0, -1]], T[[0, -1]], color=VERMILION, label="mean")
    ax.set(xlabel="Time (s)", ylabel="Plate reading (°C)", ylim=(T.max() - 6, T.max() + 0.3))
    ax.legend(loc="lower right")

    def update(start: float) -> str:
        window = t >= start
        used.set_data(t[window], T[window])
        level.set_data([start, t[-1]], [T[window].mean()] * 2)
        return f"Mean {T[window].mean():.2f} °C, from {window.sum()} samples."

    slider = Slider("Start of the average (s)", 0, 0.95 * t[-1] // 20 * 20, 700, 20)
    caption = "The top of the simulated plate's curve, magnified, with the mean of the chosen part."
    return Explorer(figure, update, {"start": slider}, caption, moving=[used, level])


def draw_calibration(line: LineFit) -> Picture:
    """The corrections, their line with its 95 % band, and the residuals."""
    figure, above, below = fit_panels("Thermocouple reading (°C)", "Correction (K)", 4.2)
    x = np.linspace(line.x.min() - 15, line.x.max() + 30, 60)
    y, band = line.predict(x), stdtrit(line.x.size - 2, 0.975) * line.uncertainty(x)
    shade: dict[str, Any] = {"color": VERMILION, "alpha": 0.2, "linewidth": 0}
    above.fill_between(x, y - band, y + band, label="95 % band", **shade)
    above.plot(x, y, color=VERMILION, label="fitted line")
    above.plot(line.x, line.y, "o", color=BLUE, label="water baths")
    above.legend()
    below.fill_between(x, -band, band, **shade)
    below.plot(line.x, line.residuals, "o", color=BLUE)
    return Picture(
        figure,
        "The simulated calibration (above) and its residuals (below). "
        "The line is best known in the middle of the baths, and poorly beyond them.",
    )


def draw_monte_carlo(cases: Mapping[str, tuple[Array, Budget]]) -> Picture:
    """Monte Carlo values of h beside the bell curve of first-order propagation."""
    figure, row = panels(1, len(cases), (7.0, 3.3), squeeze=False)
    for ax, (name, (draws, budget)) in zip(row.flat, cases.items(), strict=True):
        u = budget.uncertainty
        h = np.linspace(budget.value - 4 * u, budget.value + 6 * u, 71)
        density = np.histogram(draws, h)[0] / (draws.size * (h[1] - h[0]))
        ax.stairs(density, h, fill=True, color=SKY, label="Monte Carlo")
        bell = np.exp(-(((h - budget.value) / u) ** 2) / 2) / (u * np.sqrt(2 * np.pi))
        ax.plot(h, bell, color=INK, label="first order")
        ax.set(title=name, xlabel="h (W/m²K)")
    row.flat[0].set_ylabel("Probability density (m²K/W)")
    row.flat[-1].legend()
    return Picture(
        figure,
        "Two ways to propagate uncertainty. They agree when the uncertainties are small; "
        "when the temperature rise is poorly known, the true spread of h is lopsided.",
    )


# The lesson's tables ------------------------------------------------------------------------------


def intervals_table(cases: Mapping[str, tuple[Array, Budget]]) -> Table:
    """The 95 % intervals of the two curves in each panel of ``monte_carlo``."""
    rows = []
    for name, (draws, budget) in cases.items():
        first_order = budget.value + np.array([-1.96, 1.96]) * budget.uncertainty
        ends = {"first order": first_order, "Monte Carlo": np.percentile(draws, [2.5, 97.5])}
        rows += [{"Run": name, "Method": key, "From": a, "To": b} for key, (a, b) in ends.items()]
    return Table(rows, "95 % intervals for h (W/m²K)", digits=3)
