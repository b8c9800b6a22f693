"""Lab 7: the lumped transient."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Rectangle
from numpy.typing import ArrayLike
from scipy.signal import lfilter

from labkit.analysis import plausibility
from labkit.analysis.step_response import StepFit, clean_record, fit_step_response
from labkit.analysis.transient import TransientFit, fit_transient
from labkit.errors import DataError, DataWarning
from labkit.physics.air import air_properties
from labkit.physics.bodies import Body
from labkit.physics.convection import laminar_plate
from labkit.physics.lumped import Array, Steps, heated_response, straightened
from labkit.physics.lumped_bodies import Block as Block
from labkit.physics.lumped_bodies import LumpedBody, h_from_time_constant
from labkit.physics.lumped_bodies import PinSink as PinSink
from labkit.physics.surfaces import Surface
from labkit.stats.line import fit_line
from labkit.stats.results import Result, Table, plus_minus, significant
from labkit.stats.samples import as_samples
from labkit.stats.uncertainty import Budget
from labkit.tables.bundled import load
from labkit.tables.columns import column
from labkit.tables.reading import paste_table
from labkit.teaching.bench import Bench
from labkit.teaching.data_cells import Rig, data_cell
from labkit.teaching.explorer import Explorer, Slider
from labkit.teaching.figure_check import Quantity, expect_figure
from labkit.teaching.picture import Picture, arrow, axes, fit_panels, panels, sketch
from labkit.teaching.readings import Column, Power, Readings
from labkit.teaching.seeding import generator
from labkit.teaching.self_check import SelfCheck, also_try, call, expect_fairly
from labkit.teaching.style import BLUE, GREY, INK, ORANGE, PALE, SKY, VERMILION, plain, series
from labkit.teaching.tasks import Mistakes, Step, Task, contributions_task

# The simulated rig --------------------------------------------------------------------------------

_T_AMBIENT, _FILTER_TAU, _INTERVAL, _DURATION, _NOISE_K = 23.0, 4.0, 0.1, 900.0, 0.4
# Bare and with the sink: Ifadah's refined parameters, and when the relay went on and off.
_PUBLISHED = {
    False: {"delay": 8.5224, "tau": 268.0616, "gain": 185.7032},
    True: {"delay": 8.7164, "tau": 102.5380, "gain": 64.0862},
}
_RELAY = {False: (70.2, 188.4), True: (92.5, 332.9)}


def true_parameters(student_id: str | int | None, *, sink: bool) -> dict[str, float]:
    """The delay (s), τ (s) and gain (K) of a student's rig; for None, the published ones."""
    delay, tau, gain = _PUBLISHED[sink].values()
    if student_id is not None:
        lag, fan, heater = generator(student_id, "lumped build").uniform(0.8, 1.2, 3).tolist()
        # A stronger fan lowers τ and the gain alike; the heater sets only the gain.
        delay, tau, gain = delay * lag, tau / fan, gain * heater / fan
    return {"delay": delay, "tau": tau, "gain": gain}


def simulate(student_id: str | int | None, *, sink: bool) -> pd.DataFrame:
    """A simulated log with the signal names of the Simulink model, ten samples a second."""
    delay, tau, gain = true_parameters(student_id, sink=sink).values()
    t = np.round(np.arange(0, _DURATION, _INTERVAL), 6)
    on, off = _RELAY[sink]
    relay = ((t >= on) & (t < off)).astype(float)
    steps = Steps.from_samples(t, relay)
    seed = "published" if student_id is None else student_id
    noise = generator(seed, f"lumped noise {'sink' if sink else 'bare'}").normal(
        0, _NOISE_K, t.size
    )
    memory = np.exp(-_INTERVAL / _FILTER_TAU)
    raw = gain * heated_response(t, steps, tau, delay) + noise
    filtered = gain * heated_response(t, steps, tau, delay, _FILTER_TAU)
    filtered += lfilter([1 - memory], [1, -memory], noise)
    signals = {"Temperature": _T_AMBIENT + raw, "Temperature_Filtered": _T_AMBIENT + filtered}
    return pd.DataFrame({"time": t, **signals, "Relay_Command": relay})


def _in_the_stream(
    random: np.random.RandomState, sizes: dict[str, float]
) -> tuple[float, float, float]:
    """The room's temperature, the bath's, and a cylinder's true h."""
    room, start = random.uniform(19, 24), random.uniform(75, 90)
    stream = Surface.cylinder(**sizes, orientation="horizontal")
    return (
        room,
        start,
        random.uniform(1.05, 1.25) * stream.h(T_wall=50, T_ambient=room, air_speed=3),
    )


def cooling_log(student_id: str | int) -> tuple[str, dict[str, Any]]:
    """The write-up's brass cylinder, moved from a hot bath to a 3 m/s stream after 30 s."""
    random = generator(student_id, "lumped write-up")
    sizes, brass = {"diameter": 0.02, "length": 0.1}, {"k": 110, "density": 8500}
    room, start, h = _in_the_stream(random, sizes)
    real = Body.cylinder(**sizes, **brass, specific_heat=random.normal(380, 6))
    t = np.arange(0, 1201, 4)
    T = real.temperature(np.maximum(t - 30, 0), h=h, T_start=start, T_ambient=room)
    read = random.normal([T, room + random.normal(0, 0.15) + 0 * t], 0.06).T
    lines = [f"{time},{centre:.1f},{air:.1f}" for time, (centre, air) in zip(t, read, strict=True)]
    body = {"shape": "cylinder", "sizes": sizes, **brass, "specific_heat": 380}
    columns = {"time": "Time", "centre": "Centre", "ambient": "Air"}
    return "\n".join(["Time (s),Centre (°C),Air (°C)", *lines]), body | columns


# The lesson's data and calculations ---------------------------------------------------------------

INCH = 0.0254  # m
FOOT_PER_MINUTE = 0.3048 / 60  # m/s
EVENTS = ("Relay on", "Risen by 1 K", "Part way up", "Relay off", "Peak", "Part way down")


@dataclass(frozen=True)
class Record:
    """A named log: times (s), temperatures (°C) and the heater's signal."""

    name: str
    t: Array
    T: Array
    u: Array

    @classmethod
    def from_table(
        cls, name: str, table: pd.DataFrame, time: str, temperature: str, heater: str | None
    ) -> "Record":
        """The named columns of a log. With no ``heater``, its signal is zero."""
        t, T = column(table, time, "time"), column(table, temperature, "temperature")
        return cls(name, t, T, np.zeros(t.size) if heater is None else column(table, heater))


@dataclass(frozen=True, repr=False)
class SixPoints(Result):
    """Six times (s) and temperatures (°C), in the order of ``EVENTS``, and what they imply."""

    t: Array
    T: Array
    delay: float
    tau: float
    gain: float

    @classmethod
    def from_points(
        cls, t: ArrayLike, T: ArrayLike, *, T_ambient: float, level: float = 1.0
    ) -> "SixPoints":
        """t_d = t2 − t1, τ = −(t6 − t5)/ln(θ6/θ5) and K = θ3/(1 − e^(−(t3 − t2)/τ))/``level``.

        >>> t, T = [0, 10, 79.3, 200, 210, 279.3], [20, 21, 70, 105, 106, 63]
        >>> points = SixPoints.from_points(t, T, T_ambient=20)
        >>> round(points.tau), round(points.gain)
        (100, 100)
        """
        t, T = as_samples(t=t, T=T)
        theta = T - T_ambient
        if t.size != 6 or not (
            t[0] <= t[1] < t[2] <= t[3] <= t[4] < t[5] and 0 < theta[5] < theta[4]
        ):
            raise DataError(
                f"There must be six points, in this order: {', '.join(EVENTS).lower()}. The last "
                "must lie between the peak and T_ambient. Try a smaller fraction."
            )
        tau = float((t[5] - t[4]) / math.log(theta[4] / theta[5]))
        gain = float(theta[2] / -math.expm1(-(t[2] - t[1]) / tau) / level)
        return cls(t, T, float(t[1] - t[0]), tau, gain)

    def table(self) -> Table:
        rows = [
            {"Point": number, "Event": event, "t (s)": round(t, 1), "T (°C)": round(T, 1)}
            for number, (event, t, T) in enumerate(zip(EVENTS, self.t, self.T, strict=True), 1)
        ]
        delay, tau, gain = significant(self.delay, 2), significant(self.tau), significant(self.gain)
        note = f"They give a delay of {delay} s, τ = {tau} s and K = {gain} K per unit of input."
        return Table(rows, "Six points", notes=[note], digits={"T (°C)": 3})


def six_points(
    t: ArrayLike, T: ArrayLike, u: ArrayLike | None, *, T_ambient: float, fraction: float = 0.63
) -> SixPoints:
    """Pick the six points from the first pulse of ``u``. A smooth (filtered) ``T`` serves best.

    Point 3 is ``fraction`` of the way from point 1 up to the peak, and point 6 the same fraction
    of the way from the peak down to ambient.
    """
    if not 0 < fraction < 1:
        raise DataError(f"fraction must be between 0 and 1, such as 0.63, but it is {fraction}.")
    t, T, steps, _ = clean_record(t, T, u)
    pulse = int(np.argmax(steps.levels != 0))
    if steps.levels[pulse] <= 0 or list(steps.levels[pulse + 1 : pulse + 2]) != [0]:
        raise DataError(
            "The six points need a heater that goes on and then off, and this record has none. "
            "lk.fit_step_response takes any input, or none."
        )
    on, off, again = np.append(steps.times, np.inf)[pulse : pulse + 3]
    start, cooling = float(np.interp(on, t, T)), np.flatnonzero((t >= off) & (t <= again))
    if not cooling.size:
        raise DataError("There is no reading while the heater is off. Leave it off for longer.")
    peak = cooling[T[cooling].argmax()]

    def reaches(level: float, after: float, direction: int) -> tuple[float, float]:
        passed = np.flatnonzero((t > after) & (t <= again) & (direction * (T - level) >= 0))
        if not passed.size:
            raise DataError(
                f"The temperature does not reach {level:.1f} °C after {after:.1f} s. "
                "Check T_ambient, use a smaller fraction, or log for longer."
            )
        pair = [max(passed[0] - 1, 0), passed[0]]
        return float(np.interp(direction * level, direction * T[pair], t[pair])), level

    points = [
        (on, start),
        reaches(start + 1, on, 1),
        reaches(start + fraction * (T[peak] - start), on, 1),
        (off, np.interp(off, t, T)),
        (t[peak], T[peak]),
        reaches(T[peak] - fraction * (T[peak] - T_ambient), t[peak], -1),
    ]
    times, temperatures = zip(*points, strict=True)
    return SixPoints.from_points(
        times, temperatures, T_ambient=T_ambient, level=steps.levels[pulse]
    )


def datasheet_row() -> tuple[Array, Array]:
    """The air speeds (ft/min) and resistances (K/W) that the maker lists for the 23 mm sink."""
    row, speeds = load("pin_sink_datasheet").set_index("height_mm").loc[23], [200, 400, 600]
    return np.array(speeds), np.array([row[f"at_{speed}_lfm_K_W"] for speed in speeds])


# The lesson's checks ------------------------------------------------------------------------------

_EXCESS = "The model is in θ = T − T∞. Subtract the room's temperature first."
_NATURAL = "Use the natural logarithm, np.log, not np.log10."


@SelfCheck
def check_time_constant(function: object, six: SixPoints, T_ambient: float) -> str:
    for t5, T5, t6, T6, room in [
        (six.t[4], six.T[4], six.t[5], six.T[5], T_ambient),
        (40.0, 75.0, 250.0, 38.0, 11.0),
    ]:
        tau = (t6 - t5) / math.log((T5 - room) / (T6 - room))
        mistakes = {
            _EXCESS: (t6 - t5) / math.log(T5 / T6),
            _NATURAL: tau * math.log(10),
            "A time constant is positive. Check the sign.": -tau,
            "This is the rate 1/τ. Turn it upside down.": 1 / tau,
        }
        expect_fairly(call(function, t5, T5, t6, T6, room), tau, mistakes)
    return "Any two points on a true exponential give the same τ."


@SelfCheck
@also_try((40.0, 120.0, 95.0))
def check_gain(function: object, theta: float, elapsed: float, tau: float) -> str:
    left = math.exp(-elapsed / tau)
    mistakes = {
        "That is the law for cooling. A rise follows 1 − exp(−t/τ).": theta / left,
        "Divide θ by the share of the rise that is complete; do not multiply.": theta * (1 - left),
        "The exponent is −t/τ, with a minus sign.": theta / (1 - 1 / left),
    }
    expect_fairly(call(function, theta, elapsed, tau), theta / (1 - left), mistakes)
    return "You have found where the block was heading without letting it get there."


@SelfCheck
@also_try((85, 0.02, 0.07))
def check_bare_h(function: object, tau: float, side: float, height: float) -> str:
    block = Block(side, height, density=2710, specific_heat=921, k=205)
    h = block.h(tau)
    mistakes = {
        "The bottom is insulated: count five faces, not six.": (
            h * block.area / (block.area + side**2)
        ),
        "The air also touches the four sides.": h * block.area / side**2,
        "The air also touches the top.": h * block.area / (block.area - side**2),
        "The heat capacity is ρVc: the density is missing.": h / block.density,
    }
    answer = call(function, tau, side, height, block.density, block.specific_heat)
    expect_fairly(answer, h, mistakes, hint="Find the volume and the area first, then C, then h.")
    return "A stopwatch, a ruler and a handbook were enough to measure h."


@SelfCheck
@also_try((12.0, 16.0, 0.004, 0.05), (150.0, 16.0, 0.03, 0.02))
def check_pin_efficiency(
    function: object, h: float, k: float, diameter: float, length: float
) -> str:
    def efficiency(m: float, reach: float = length + diameter / 4) -> float:
        return math.tanh(m * reach) / (m * reach)

    m = math.sqrt(4 * h / (k * diameter))
    mistakes = {
        "Nearly: use the corrected length, L + d/4.": efficiency(m, length),
        "You have used the radius where the diameter belongs.": efficiency(m * math.sqrt(2)),
        "You have used the diameter where the radius belongs.": efficiency(m / math.sqrt(2)),
        "For a round pin P/A is 4/d, not 1/d.": efficiency(m / 2),
        "m is the square root of hP/(kA).": efficiency(m**2),
    }
    expect_fairly(call(function, h, k, diameter, length), efficiency(m), mistakes)
    return "Even short aluminium pins fall nearly a tenth short of the ideal."


@SelfCheck
def check_waiting_time(answer: object, fit: StepFit) -> str:
    wait = fit.tau * math.log(60 / 5)
    mistakes = {
        _NATURAL: wait / math.log(10),
        "A time is positive. Check which θ is on top.": -wait,
        "Give the time in seconds, not minutes.": wait / 60,
        "The block cools exponentially, not in a straight line.": fit.tau * 55 / 60,
    }
    hint = "Solve the cooling law for t, with the τ of your own first run."
    expect_fairly(answer, wait, mistakes, hint=hint)
    return "Plan for that wait between runs."


# The lesson's figures -----------------------------------------------------------------------------

_TIME, _TEMPERATURE = "Time (s)", "Temperature (°C)"
_POINTS_DRAWN = 600  # enough for a smooth curve, and quick to redraw


def draw_apparatus(ax: Axes | None = None) -> Picture:
    """The block, bare and with its sink, and the way of the signal."""
    ax = sketch(ax, (-2.6, 14.2), (-2.7, 4.5))
    metal: dict[str, Any] = {"facecolor": PALE, "edgecolor": INK, "linewidth": 0.8}
    for left, title in [(0.0, "Bare"), (7.5, "With the sink")]:
        ax.add_patch(Rectangle((left, 0), 3.6, 1.8, **metal))
        ax.add_patch(
            Rectangle((left - 0.3, -0.4), 4.2, 0.4, fill=False, edgecolor=GREY, hatch="////")
        )
        ax.add_patch(Rectangle((left + 0.3, 0.3), 2.2, 0.6, facecolor=VERMILION, edgecolor=INK))
        ax.text(left + 1.4, 0.57, "Heater", ha="center", va="center", color="white", weight="bold")
        ax.plot(left + 3.0, 1.3, "o", color=INK)
        ax.text(left + 2.8, 1.3, "$T$", ha="right", va="center")
        ax.text(left + 1.8, -0.95, title, ha="center", weight="bold")
        for height in (1.0, 2.0, 3.0):
            arrow(ax, (left - 2.0, height), (left - 0.5, height), color=BLUE)
    ax.add_patch(Rectangle((7.5, 1.8), 3.6, 0.24, **metal))
    for left in np.linspace(7.55, 10.9, 10):
        ax.add_patch(Rectangle((left, 2.04), 0.15, 1.92, **metal))
    ax.text(-2.0, 3.4, r"Air from a fan, at $T_\infty$", color=BLUE)
    ax.text(11.3, 3.0, "10 × 10 pins", va="center")
    ax.text(11.3, 0.9, "Aluminium\nblock", va="center")
    ax.text(11.55, -0.2, "Insulation", va="center", color=GREY)
    chain = (
        r"relay $r$  →  heater (lag $t_d$)  →  block ($K$, $\tau$)  →  filter ($\tau_f$)  →  logger"
    )
    ax.text(5.8, -2.1, chain, ha="center", bbox={"facecolor": "white", "edgecolor": GREY, "pad": 5})
    return Picture(ax, "The block in its two forms, and the path from the relay to the log.")


def draw_circuit(ax: Axes | None = None) -> Picture:
    """The block as a current source, a capacitor and a resistor."""
    ax = sketch(ax, (-3.4, 13.4), (-0.8, 3.8))
    wire: dict[str, Any] = {"color": INK, "linewidth": 1.2}
    ax.plot([0, 0, 9, 9, 0], [0, 3, 3, 0, 0], zorder=0, **wire)
    ax.add_patch(Circle((0, 1.5), 0.6, facecolor="white", edgecolor=VERMILION, linewidth=1.5))
    arrow(ax, (0, 1.1), (0, 1.9), color=VERMILION)
    ax.vlines([4, 4], [0, 1.7], [1.3, 3], **wire)
    ax.hlines([1.3, 1.7], 3.4, 4.6, color=INK, linewidth=2.5)
    ax.add_patch(Rectangle((8.7, 0.7), 0.6, 1.6, facecolor="white", edgecolor=BLUE, linewidth=1.5))
    ax.plot([4, 4], [0, 3], "o", color=INK)
    ax.text(-0.9, 1.5, "Heater:\ncurrent $Qr$", ha="right", va="center", color=VERMILION)
    ax.text(4.9, 1.5, "Block:\ncapacitor $C$", va="center")
    ax.text(9.6, 1.5, "Air:\nresistor $1/hA$", va="center", color=BLUE)
    ax.text(4, 3.3, r"Block's temperature: voltage $\theta$", ha="center")
    ax.text(4, -0.65, r"Room: earth, $\theta=0$", ha="center")
    return Picture(ax, "The block as a circuit: a source feeds a capacitor and a resistor.")


def draw_filtering(raw: Sequence[Record], filtered: Sequence[Record]) -> Picture:
    """Each run's raw and filtered temperature, whole and just after the relay goes on."""
    figure, grid = panels(
        len(raw), 2, (7.0, 0.6 + 2.1 * len(raw)), width_ratios=(2, 1), squeeze=False
    )
    for (whole, close), noisy, smooth in zip(grid, raw, filtered, strict=True):
        on = Steps.from_samples(noisy.t, noisy.u).first_on
        near = (noisy.t > on - 10) & (noisy.t < on + 35)
        for ax, rows in [(whole, np.full(near.size, True)), (close, near)]:
            ax.plot(noisy.t[rows], noisy.T[rows], color=SKY, linewidth=0.6, label="raw")
            ax.plot(smooth.t[rows], smooth.T[rows], color=INK, linewidth=1.2, label="filtered")
            _shade_input(ax, noisy.t[rows], noisy.u[rows])
        whole.set(ylabel=_TEMPERATURE, title=plain(noisy.name))
        close.set_title("Close up", weight="normal")
    grid[0, 0].legend()
    for ax in grid[-1]:
        ax.set_xlabel(_TIME)
    return Picture(figure, "Raw and filtered temperatures. The filter trades noise for lateness.")


def draw_six_point_explorer(record: Record, *, T_ambient: float, filter_tau: float) -> Explorer:
    """The six points at any fraction, and the curve that their three numbers give."""
    figure, ax = panels(size=(7.0, 3.6))
    t, _ = _backdrop(ax, record)
    steps = Steps.from_samples(record.t, record.u)
    (curve,) = ax.plot([], [], "--", color=VERMILION, label="model from the six points")
    (dots,) = ax.plot([], [], "o", color=INK)
    offsets = [(-10, 6), (6, -8), (-12, 2), (-12, 2), (2, 7), (4, 6)]
    numbers = [
        ax.annotate(
            str(number), (t[0], T_ambient), offset, textcoords="offset points", weight="bold"
        )
        for number, offset in enumerate(offsets, 1)
    ]
    ax.legend()

    def update(fraction: float) -> str:
        six = six_points(record.t, record.T, record.u, T_ambient=T_ambient, fraction=fraction)
        rise = six.gain * heated_response(t, steps, six.tau, six.delay, filter_tau)
        curve.set_data(t, T_ambient + rise)
        dots.set_data(six.t, six.T)
        for number, time, temperature in zip(numbers, six.t, six.T, strict=True):
            number.xy = (time, temperature)
        return f"Delay {six.delay:.1f} s, τ = {six.tau:.0f} s, gain {six.gain:.0f} K."

    sliders = {"fraction": Slider("Fraction x", 0.1, 0.85, 0.63, 0.01)}
    caption = f"{record.name}: the six points, and the curve that they predict."
    return Explorer(figure, update, sliders, caption, moving=[curve, dots, *numbers])


def draw_explorer(record: Record, *, T_ambient: float, filter_tau: float) -> Explorer:
    """Fit the gain, τ and the delay by eye."""
    figure, above, below = fit_panels(_TIME, _TEMPERATURE, 3.4)
    t, T = _backdrop(above, record)
    steps = Steps.from_samples(record.t, record.u)
    (curve,) = above.plot(t, T, color=VERMILION, label="model")
    above.set_xlabel("")
    above.legend()
    (misses,) = below.plot(t, 0 * t, color=BLUE)
    below.set_ylim(-12, 12)

    def update(gain: float, tau: float, delay: float) -> str:
        model = T_ambient + gain * heated_response(t, steps, tau, delay, filter_tau)
        curve.set_ydata(model)
        misses.set_ydata(T - model)
        return f"Root-mean-square residual {np.sqrt(np.nanmean((T - model) ** 2)):.2f} K."

    sliders = {
        "gain": Slider("Gain (K)", 40, 260, 150, 1),
        "tau": Slider("Time constant τ (s)", 50, 400, 200, 1),
        "delay": Slider("Delay (s)", 0, 30, 0, 0.5),
    }
    caption = f"{record.name}: the model against the log (above), and what it misses by (below)."
    return Explorer(figure, update, sliders, caption, moving=[curve, misses])


def draw_fitted(records: Sequence[Record], fits: Sequence[StepFit]) -> Picture:
    """Each record with its fit, and the residuals underneath."""
    layout = {"sharex": "col", "height_ratios": (2, 1), "squeeze": False}
    figure, grid = panels(2, len(records), (7.0, 4.2), **layout)
    for (above, below), record, fit in zip(grid.T, records, fits, strict=True):
        above.plot(record.t, record.T, ".", color=SKY, markersize=4, label="log")
        above.plot(fit.t, fit.fitted, color=INK, linewidth=1, label="fit")
        _shade_input(above, record.t, record.u)
        above.set_title(plain(record.name))
        below.axhline(0, color=INK, linewidth=1)
        below.plot(fit.t, fit.residuals, color=BLUE, linewidth=0.7)
        below.set_xlabel(_TIME)
    grid[0, 0].legend()
    grid[0, 0].set_ylabel(_TEMPERATURE)
    grid[1, 0].set_ylabel("Residual (K)")
    return Picture(figure, "Least-squares fits (above) and their residuals (below).")


def draw_h_by_method(
    h: Mapping[str, Sequence[float]], names: Sequence[str], ax: Axes | None = None
) -> Picture:
    """The h of each run in ``names``, for each way of finding τ."""
    ax = axes(ax, (7.0, 2.5))
    values, rows = np.array(list(h.values())), np.arange(len(h))
    ax.hlines(rows, values.min(axis=1), values.max(axis=1), color=GREY)
    for index, name in enumerate(names):
        size = 11 - 4 * index
        ax.plot(values[:, index], rows, linestyle="", markersize=size, label=name, **series(index))
    ax.set_yticks(rows, list(h))
    ax.set(xlabel="h (W/m²K)", ylim=(len(h) - 0.5, -0.5))
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return Picture(ax, "h from the report's time constants, if the pins are as hot as the block.")


def draw_datasheet(
    ours: float, *, air_speeds: tuple[float, float], ax: Axes | None = None
) -> Picture:
    """The maker's resistances (K/W) with ours, and the two measured ``air_speeds`` (m/s)."""
    ax = axes(ax, (7.0, 3.4))
    measured = {f"{speed:g} m/s": speed / FOOT_PER_MINUTE for speed in air_speeds}
    measured["their mean"] = sum(measured.values()) / 2
    ax.plot(*datasheet_row(), label="datasheet, 23 mm", **series(0))
    ax.axhline(ours, color=VERMILION, label=f"from the report's log, {ours:.3f} K/W")
    for name, speed in measured.items():
        ax.axvline(speed, color=GREY, linestyle=":")
        ax.text(speed - 8, 0.08, name, ha="right", color=GREY)
    ax.set(xlabel="Air speed (ft/min)", ylabel="Resistance (K/W)", xlim=(0, None), ylim=(0, 2.8))
    ax.legend(loc="upper right", ncols=2, framealpha=1)
    return Picture(
        ax, "The sink's resistance meets the datasheet at the slower measured air speed."
    )


def _backdrop(ax: Axes, record: Record) -> tuple[Array, Array]:
    """Draw the log under an explorer, fix the scales, and return the samples to model."""
    every = max(record.t.size // _POINTS_DRAWN, 1)
    t, T = record.t[::every], record.T[::every]
    ax.plot(t, T, color=BLUE, label="log")
    _shade_input(ax, record.t, record.u)
    low, high = np.nanmin(T), np.nanmax(T)
    ax.set(xlabel=_TIME, ylabel=_TEMPERATURE, ylim=(1.1 * low - 0.1 * high, 1.2 * high - 0.2 * low))
    return t, T


def _shade_input(ax: Axes, t: Array, u: Array) -> None:
    """Shade up to the input's level, as a share of its largest."""
    u = np.broadcast_to(np.asarray(u, dtype=float), t.shape)  # a student may well pass None
    known = np.isfinite(t) & np.isfinite(u)
    if u[known].any():
        share = np.abs(u[known]) / np.abs(u[known]).max()
        look: dict[str, Any] = {
            "color": ORANGE,
            "alpha": 0.18,
            "linewidth": 0,
            "label": "heater on",
        }
        ax.fill_between(t[known], share, step="post", transform=ax.get_xaxis_transform(), **look)


# The lesson's tables ------------------------------------------------------------------------------

_PARAMETERS = {"gain": "Gain (K)", "tau": "τ (s)", "delay": "Delay (s)"}
_LISTED_AT = "The datasheet has this R at (ft/min)"


def fits_table(records: Sequence[Record], found: Sequence[StepFit]) -> Table:
    """Each record's three parameters, and its typical residual."""
    rows = [
        {"Run": record.name, **_estimates(fit, *_PARAMETERS), "Residual (K)": fit.rms}
        for record, fit in zip(records, found, strict=True)
    ]
    note = "Each ± is a standard uncertainty. The residual is a root mean square."
    return Table(rows, "Least-squares fits", notes=[note], digits=2)


def models_table(cases: Mapping[str, StepFit], title: str) -> Table:
    """Several fits to one run, with how far each one's uncertainties were widened."""
    rows = [
        {"Fit": name, **_estimates(fit, "tau"), "Delay (s)": fit.delay}
        | {"Residual (K)": fit.rms, "Widened by": fit.inflation_factor}
        for name, fit in cases.items()
    ]
    return Table(rows, title, digits=2)


def ratios_table(cases: Mapping[str, StepFit], title: str) -> Table:
    """The gain, τ and their ratio, which is all that a short record knows."""
    rows = [
        {"Record": name, **_estimates(fit, "gain", "tau"), "Gain / τ (K/s)": fit.gain / fit.tau}
        for name, fit in cases.items()
    ]
    return Table(rows, title, digits=2)


def methods_table(
    records: Sequence[Record], found: Sequence[StepFit], *, T_ambient: float
) -> Table:
    """Least squares beside the six points, or the reason why a record has none."""
    rows, notes = [], []
    for record, fit in zip(records, found, strict=True):
        estimates: dict[str, Any] = {"least squares": fit}
        notes += [f"{record.name}: {note}" for note in fit.notes]
        try:
            estimates["six points"] = six_points(record.t, record.T, record.u, T_ambient=T_ambient)
        except DataError as reason:
            notes.append(f"{record.name}: {reason}")
        for method, each in estimates.items():
            values = {label: getattr(each, name) for name, label in _PARAMETERS.items()}
            rows.append({"Run": record.name, "Method": method} | values)
    return Table(rows, "Two methods", notes=notes, digits={"Delay (s)": 2})


def results_table(
    records: Sequence[Record],
    blocks: Sequence[Block],
    found: Sequence[StepFit],
    h_budget: Callable[[Block, StepFit], Budget],
) -> Table:
    """Each run's h, with the Biot number and the heater power that the fit implies."""
    rows, notes = [], []
    for record, block, fit in zip(records, blocks, found, strict=True):
        h = h_budget(block, fit)
        if block.sink:
            notes.append(
                f"{record.name}: h takes the pins to be as hot as the block. Allowing for their "
                f"efficiency raises it to {significant(block.with_cooler_pins(h.value), 2)}."
            )
        # On half the size: the published Bi, on the whole of it, is twice as strict as it need be.
        if block.biot(h.value) > 0.2:
            warnings.warn(
                f"{record.name} is too thick to be lumped, so this h is too low. "
                "Fit its cooling with lk.fit_transient.",
                DataWarning,
                stacklevel=2,
            )
        rows.append(
            {"Run": record.name, "C (J/K)": block.capacity, "A (cm²)": 1e4 * block.area}
            | _estimates(fit, "tau")
            | {"h (W/m²K)": plus_minus(h.value, h.uncertainty), "Bi": block.biot(h.value)}
            | {"Q (W)": fit.gain * block.capacity / fit.tau}
        )
    return Table(rows, "From τ to h", notes=notes, digits=3)


def published_table(tau: Mapping[str, Sequence[float]], h: Mapping[str, Sequence[float]]) -> Table:
    """τ and h by method, bare and with the sink."""
    headings = ["Method", "τ, bare (s)", "τ, sink (s)", "h, bare", "h, sink"]
    rows = [dict(zip(headings, [name, *tau[name], *h[name]], strict=True)) for name in tau]
    return Table(rows, "The report's time constants, and the h (W/m²K) that they give")


def resistances_table(
    block: Block, h: Mapping[str, float], *, air_speeds: tuple[float, float]
) -> Table:
    """The sink's resistance for each h, beside the two measured ``air_speeds`` (m/s)."""
    rows = [{"h from": name} | _against_datasheet(block, each) for name, each in h.items()]
    slow, fast = np.divide(air_speeds, FOOT_PER_MINUTE)
    speeds, listed = datasheet_row()
    note = (
        f"Measured: {slow:.0f} and {fast:.0f} ft/min, with a mean of {(slow + fast) / 2:.0f}. "
        f"At {speeds[-1]} ft/min the datasheet gives {listed[-1]} K/W."
    )
    return Table(rows, "The sink's resistance", notes=[note], digits={_LISTED_AT: 3})


def against_theory_table(
    records: Sequence[Record],
    blocks: Sequence[Block],
    found: Sequence[StepFit],
    *,
    T_ambient: float,
    air_speed: float,
) -> Table:
    """Each run's h beside the laminar plate's at its film temperature, and any sink's rating."""
    rows = []
    for record, block, fit in zip(records, blocks, found, strict=True):
        h, air = block.h(fit.tau), air_properties((fit.fitted.mean() + T_ambient) / 2)
        nusselt = laminar_plate(air_speed * block.side / air.kinematic_viscosity, air.prandtl)
        row = {"Run": record.name, "h": h, "Plate's h": nusselt * air.conductivity / block.side}
        rows.append(row | (_against_datasheet(block, h) if block.sink else {}))
    dash = "A dash means that there is no sink, or that R lies outside the datasheet."
    notes = [dash] if any(block.sink for block in blocks) else []
    return Table(rows, "Against theory and the datasheet (h in W/m²K)", notes=notes, digits=3)


def _against_datasheet(block: Block, h: float) -> dict[str, Any]:
    R, (speeds, listed) = block.sink_resistance(h), datasheet_row()
    speed = np.interp(R, listed[::-1], speeds[::-1], left=np.nan, right=np.nan)
    return {"η": block.pin_efficiency(h), "R (K/W)": R, _LISTED_AT: speed}


def _estimates(fit: StepFit, *names: str) -> dict[str, Any]:
    return {
        _PARAMETERS[name]: plus_minus(getattr(fit, name), fit.uncertainty[name]) for name in names
    }


# The write-up -------------------------------------------------------------------------------------

INPUTS = ("Scatter", "Final T", "Heat capacity", "Size", "Conductivity")
AnyBody = Body | Block | LumpedBody
_SIZES = {
    "sphere": ["diameter"],
    "cylinder": ["diameter", "length"],
    "block": ["length", "width", "height"],
    "mounted block": ["side", "height"],
    "other": ["volume", "area"],
}
_PINS = ["plate_thickness", "count", "diameter", "length"]
_MOST_POINTS = 40  # on the straight line; a longer record is averaged down to these


@dataclass(frozen=True)
class TransientRun:
    """A ``body``'s record: ``T`` (°C) at the times ``t`` (s). ``fit`` is labkit's, to all of it.

    ``t_line`` and ``T_line`` are the straight part, which is heading for ``T_final``. The law of h
    is h ∝ θⁿ with n = ``h_exponent``, and h and τ are quoted at the excess ``theta_0`` (K). Each of
    the ``other_bodies`` has its heat capacity, its size or its k moved by the uncertainty.
    ``resistance`` (K/W) is the steady rise for each watt of a heater, or NaN.
    """

    body: AnyBody
    t: Array
    T: Array
    t_line: Array
    T_line: Array
    T_final: float
    u_final: float
    theta_0: float
    h_exponent: float
    other_bodies: list[AnyBody]
    fit: TransientFit | StepFit
    resistance: float = math.nan
    datasheet: float = math.nan

    def straighten(self, T: Array, T_final: float) -> Array:
        """What falls as −t/τ: ln(θ/θ₀), or its counterpart when h varies."""
        return straightened(np.abs(T - T_final) / self.theta_0, self.h_exponent)

    @property
    def labkit_h(self) -> tuple[float, float]:
        """h and its standard uncertainty by labkit's fit to the whole record."""
        if isinstance(self.fit, TransientFit):
            return self.fit.h, self.fit.uncertainty["h"]
        tau = self.fit.tau
        h = h_from_time_constant(self.body, tau)
        others = [h_from_time_constant(body, tau) for body in self.other_bodies]
        others.append(h_from_time_constant(self.body, tau + self.fit.uncertainty["tau"]))
        return h, float(np.linalg.norm(np.subtract(others, h)))


def write_up_rig(student_id: str) -> Rig:
    """A brass and an acrylic cylinder in one stream. For half of all IDs, the fan slows once."""
    text, apparatus = cooling_log(student_id)
    brass, random = paste_table(text), generator(student_id, "transient, second body")
    t, T, _ = (brass[name].to_numpy(float) for name in brass)
    materials = {"k": 0.19, "density": 1180, "specific_heat": 1470}
    room, start, h = _in_the_stream(generator(student_id, "lumped write-up"), apparatus["sizes"])
    real = {name: value * random.normal(1, 0.01) for name, value in materials.items()}
    centre = Body.cylinder(**apparatus["sizes"], **real).temperature(
        np.maximum(t - 30, 0), h=h, T_start=start - 12, T_ambient=room
    )
    acrylic = brass.assign(**{brass.columns[1]: random.normal(centre, 0.06).round(1)})
    if generator(student_id, "transient fault").uniform() < 0.5:
        # Cooling at 60 % of the pace is the same curve, read by a slower clock.
        brass[brass.columns[1]] = np.interp(np.minimum(t, 480 + 0.6 * (t - 480)), t, T).round(1)
    both = {name: {"brass": apparatus[name], "acrylic": own} for name, own in materials.items()}
    return Rig({"brass": brass, "acrylic": acrylic}, apparatus | both)


@data_cell(write_up_rig)
def read_bench(
    readings: Readings,
    *,
    time: Column,
    centre: str,
    ambient: Column,
    shape: Literal["sphere", "cylinder", "block", "mounted block", "other"],
    sizes: Mapping[str, float],
    k: float,
    density: float,
    specific_heat: float,
    pins: Mapping[str, float] | None = None,
    fluid: str | None = None,
    h_exponent: float = 0.0,
    straight: tuple[float, float] | None = None,
    heater: str | None = None,
    power: Power = None,
    model: Literal["lag", "dead_time"] = "lag",
    filter_tau: float = 0.0,
    datasheet: float | None = None,
    u_T: float = 0.2,
    u_capacity: float = 0.02,
    u_size: float = 0.002,
    u_k: float = 0.03,
) -> list[TransientRun]:
    """Read the records of one or more bodies that cool, warm, or are heated from inside.

    Parameters
    ----------
    time, centre
        The time's column, or the seconds between rows; and the column of the body's centre.
    ambient
        The air or the bath in °C; or its column, whose changes are then allowed for; or "fit".
    fluid
        "still air", "air" or "liquid", so that labkit can say if h is implausible.
    shape, sizes, pins
        A "sphere" has a diameter, a "cylinder" a diameter and a length, and a "block" a length,
        width and height, all in m; every face meets the fluid. A "mounted block" has a side, a
        height and an insulated bottom, and may carry a sink of ``pins``, with a plate_thickness,
        count, diameter and length. Any "other" body has a volume in m³ and an area in m².
    k, density, specific_heat
        In W/mK, kg/m³ and J/kgK.
    h_exponent
        0 for a constant h, or 0.25 for h ∝ ΔT^¼, as in still air.
    straight
        The line is fitted where θ/θ₀ lies between these two. With None, labkit chooses.
    heater, power
        The column that says when a heater was on, and its full power in W. If the power was
        logged, its column, or those of the volts and amperes, are enough.
    model, filter_tau
        The kind of the heater's delay, and the time constant in s of any filter on the readings.
    datasheet
        The maker's thermal resistance in K/W, to be shown beside yours.
    u_T, u_capacity, u_size, u_k
        The standard uncertainties of the ambient temperature against the centre's (K); and, as
        fractions, of the heat capacity for a given size, of the sizes, and of k.
    """
    material = {"k": k, "density": density, "specific_heat": specific_heat}
    body = _make_body(shape, sizes, pins, material)
    # Each input is moved the way that lowers h, since there may be no h the other way.
    other_bodies = [
        _make_body(shape, sizes, pins, material | {"density": density * (1 - u_capacity)}),
        _make_body(shape, sizes, pins, material, scale=1 - u_size),
        _make_body(shape, sizes, pins, material | {"k": k * (1 + u_k)}),
    ]
    is_fitted = isinstance(ambient, str) and ambient == "fit"
    t, T = (
        readings.time(time),
        readings.temperatures([centre], None if is_fitted else ambient)[:, 0],
    )
    room = None if is_fitted else readings.ambient(ambient)
    plausibility.check_fluid(fluid)
    u, watts = _heater_input(readings, heater, power)
    shared: dict[str, Any] = {"T_ambient": room, "h_exponent": h_exponent, "u_ambient": u_T}
    fit: TransientFit | StepFit
    if isinstance(body, Body) and not u.any() and not filter_tau:
        stated = {"u_size": u_size * min(body.sizes), "u_k": u_k * k}
        fit = fit_transient(
            body, t, T, fluid=fluid, **shared, **stated, u_specific_heat=u_capacity * specific_heat
        )
    else:
        fit = fit_step_response(t, T, u, model, filter_tau=filter_tau, **shared)
    read = np.isfinite(t + T)
    t, T, u = t[read], T[read], u[read]

    stretch, T_final, u_final = _longest_approach(fit, u, u_T if room is not None else None)
    theta_0 = np.abs((T if u.any() else fit.T_start) - fit.T_ambient).max()
    run = TransientRun(body, t, T, t, T, T_final, u_final, theta_0, h_exponent, other_bodies, fit)
    t_line, T_line = _straight_part(run, stretch, straight)
    run = replace(
        run,
        t_line=t_line,
        T_line=T_line,
        resistance=getattr(fit, "gain", math.nan) * np.abs(u).max() / watts,
        datasheet=datasheet or math.nan,
    )
    _check_the_body(readings, run, fluid)
    return [run]


def _make_body(
    shape: str, sizes: Any, pins: Any, material: dict[str, float], scale: float = 1.0
) -> AnyBody:
    """The body, with every length multiplied by ``scale``."""
    powers = {"count": 0, "area": 2, "volume": 3}

    def scaled(argument: str, given: Any, names: list[str]) -> dict[str, Any]:
        is_complete = isinstance(given, Mapping) and set(given) == set(names)
        if not is_complete or not all(isinstance(size, Real) for size in given.values()):
            example = ", ".join(f'"{name}": ...' for name in names)
            raise DataError(f'For shape="{shape}", give numbers in {argument}={{{example}}}.')
        return {name: given[name] * scale ** powers.get(name, 1) for name in names}

    own = scaled("sizes", sizes, _SIZES[shape]) | material
    if shape == "mounted block":
        return Block(**own, sink=PinSink(**scaled("pins", pins, _PINS)) if pins else None)
    if pins:
        raise DataError('Only shape="mounted block" has pins. Change the shape, or take out pins=.')
    return LumpedBody(**own) if shape == "other" else getattr(Body, shape)(**own)


def _heater_input(readings: Readings, heater: str | None, power: Power) -> tuple[Array, float]:
    """The input in each row, and the power in W at its highest level; NaN if that is not known."""
    watts = readings.power(power)
    u = pd.Series(watts if heater is None else readings.column(heater)).ffill().fillna(0).to_numpy()
    if not u.any():
        return u, math.nan
    return u, float(np.median(watts[np.abs(u) >= 0.95 * np.abs(u).max()])) or math.nan


def _longest_approach(
    fit: TransientFit | StepFit, u: Array, u_T: float | None
) -> tuple[np.ndarray, float, float]:
    """The rows of the best stretch with a steady input, where it is heading, and how surely."""
    u_final = fit.uncertainty["T_ambient"] if u_T is None else u_T
    if not (u.any() and isinstance(fit, StepFit)):
        return np.flatnonzero(fit.t >= fit.start), fit.T_ambient, u_final
    # A logged power is never quite constant.
    changes = np.flatnonzero(np.abs(np.diff(u)) > 0.1 * np.abs(u).max()) + 1
    stretches = np.split(np.arange(u.size), changes)
    is_off = [np.abs(u[rows]).mean() < 0.02 * np.abs(u).max() for rows in stretches]
    # With the heater off the end is measured, and with it on it is only fitted: so prefer off.
    worth = [
        np.ptp(fit.fitted[rows]) * (3 if off else not fit.h_exponent)
        for rows, off in zip(stretches, is_off, strict=True)
    ]
    best = int(np.argmax(worth))
    if fit.h_exponent and worth[best] < np.ptp(fit.fitted) / 3:
        raise DataError(
            "With h_exponent, the line needs a stretch of cooling with the heater off. Log one, "
            "or set h_exponent=0."
        )
    level = u[stretches[best]].mean()
    if not is_off[best]:
        u_final = math.hypot(u_final, level * fit.uncertainty["gain"])
    return stretches[best], fit.T_ambient + fit.gain * level, u_final


def _straight_part(run: TransientRun, rows: np.ndarray, straight: Any) -> tuple[Array, Array]:
    """The points for the line. The fitted curve chooses them, so that noise does not."""
    effect = run.fit.room_effect[rows]
    t, T, curve = run.t[rows], run.T[rows] - effect, run.fit.fitted[rows] - effect
    excess = np.abs(curve - run.T_final)
    left = excess / excess.max()
    if straight is None:
        # A slow sensor or a cold core bends the start, and the room's error bends the end.
        chosen = (left >= 0.1) & (excess > 5 * run.u_final)
        chosen &= t >= _end_of_bend(t[chosen], run.straighten(curve[chosen], run.T_final))
    elif np.shape(straight) == (2,) and all(
        isinstance(x, Real) and 0 <= float(x) <= 1 for x in straight
    ):
        chosen = (left >= min(straight)) & (left <= max(straight))
    else:
        raise DataError("straight must be None, or two fractions of θ₀, as in straight=(0.6, 0.1).")
    if chosen.sum() < 4:
        raise DataError(
            f"Only {chosen.sum()} reading(s) lie in the straight part, and the line needs four. "
            f"θ/θ₀ falls from 1 to {left[-1]:.2f} in this record, and θ₀ is {excess.max():.2g} K. "
            "Widen the part, as in straight=(0.95, 0.05); or log faster, or for longer."
        )
    blocks = np.array_split(np.flatnonzero(chosen), min(chosen.sum(), _MOST_POINTS))
    t_line, T_line = (np.array([each[block].mean() for block in blocks]) for each in (t, T))
    if (np.sign(curve[0] - run.T_final) * (T_line - run.T_final)).min() <= run.u_final:
        raise DataError(
            f"The straight part reaches the final temperature, {run.T_final:.1f} ± "
            f"{run.u_final:.2g} °C, where θ has no logarithm. Stop it sooner, as in "
            "straight=(0.8, 0.3), and check ambient=."
        )
    return t_line, T_line


def _end_of_bend(t: Array, line: Array) -> float:
    """When a smooth curve comes within 2 % of its last slope; at the latest, four points before."""
    places = np.unique(t, return_index=True)[1]
    if places.size <= 4:
        return -math.inf
    places = places[:: places.size // 200 + 1]
    slopes = np.diff(line[places]) / np.diff(t[places])
    bent = np.flatnonzero(np.abs(slopes - slopes[-1]) > 0.02 * abs(slopes[-1]))
    return t[places[min(bent[-1] + 1, places.size - 4)]] if bent.size else -math.inf


def _check_the_body(readings: Readings, run: TransientRun, fluid: str | None) -> None:
    tau = _time_constant(run.t_line, run.T_line, run.T_final, run)[0]
    h = h_from_time_constant(run.body, tau)
    biot, room = run.body.biot(h), run.fit.T_ambient
    implausible = plausibility.transient_h(h, fluid, run.t, room)
    if isinstance(run.fit, StepFit):  # The other fit has asked already.
        plausibility.warn_of([implausible])
    if fluid is None and not implausible and plausibility.needs_a_liquid(h, room):
        readings.note(plausibility.NEEDS_A_LIQUID)
    if (moved := np.abs(run.fit.room_effect).max()) > 0.01 * run.theta_0:
        readings.note(
            f"The surroundings changed, which moved the body by up to {moved:.2g} K. That has been "
            "taken off the points of the line."
        )
    # A mounted block's Biot number is on its whole size, and the others' on half of it or less.
    if not isinstance(run.body, Body) and biot > (0.2 if isinstance(run.body, Block) else 0.1):
        readings.note(
            f"The Biot number is {biot:.2g}, so the body is too thick to be lumped, and its h is "
            'too low. If it is near enough to a "sphere", "cylinder" or "block", use that shape.'
        )
    if abs(run.resistance * run.body.capacity / tau - 1) > 0.25:
        readings.note(
            f"The heater's gain gives a resistance of {run.resistance:.3g} K/W, but τ/C gives "
            f"{tau / run.body.capacity:.3g} K/W. Not all the power reaches the body, or its heat "
            "capacity, and so h, is wrong."
        )


def heater_table(bench: Bench[TransientRun], tau: ArrayLike, h: ArrayLike) -> Table | None:
    """Gain, delay and resistance beside the datasheet; None with no heater and no datasheet."""
    rows = []
    for run, own_tau, own_h in zip(bench.runs, np.ravel(tau), np.ravel(h), strict=True):
        row: dict[str, Any] = {"Gain (K per unit)": None, "Delay (s)": None}
        if isinstance(run.fit, StepFit) and np.isfinite(run.fit.gain):
            row = dict(zip(row, _estimates(run.fit, "gain", "delay").values(), strict=True))
        has_sink = isinstance(run.body, Block) and run.body.sink
        row["R from gain (K/W)"] = run.resistance
        row["R = τ/C (K/W)"] = own_tau / run.body.capacity
        row["Sink alone (K/W)"] = run.body.sink_resistance(own_h) if has_sink else None  # type: ignore[union-attr]
        rows.append(row | {"Datasheet (K/W)": run.datasheet})
    table = bench.table(pd.DataFrame(rows).to_dict("list"))
    return table if len(table.data.columns) > 2 else None


def _time_constant(t: Array, T: Array, T_final: float, run: TransientRun) -> Array:
    line = fit_line(t, run.straighten(T, T_final))
    return np.array([-1 / line.slope, line.stderr["slope"] / line.slope**2])


def _runs_to_try(bench: Bench[TransientRun]) -> list[TransientRun]:
    """The student's runs, and a ball that warms, so that no typed number or global passes."""
    ball = Body.sphere(diameter=0.04, k=15, density=7900, specific_heat=480)
    others: list[AnyBody] = [
        replace(ball, density=7700),
        replace(ball, sizes=(0.0395,)),
        replace(ball, k=16.5),
    ]
    t = np.arange(10.0) * 12
    T = 70 - 50 * np.exp(-t / 60) + 0.3 * np.sin(np.arange(10) ** 2)
    exponent = max(run.h_exponent for run in bench.runs)
    other = TransientRun(ball, t, T, t, T, 70.0, 0.5, 50.0, exponent, others, bench.runs[0].fit)
    return [*bench.runs, other]


@Step
def check_line(bench: Bench[TransientRun]) -> Task:
    def changed(change: Any) -> Any:
        return lambda *record: change(*_time_constant(*record))

    mistakes: Mistakes = {
        "Subtract the final temperature before the logarithm.": lambda t, T, _, run: _time_constant(
            t, T, 0, run
        ),
        _NATURAL: changed(lambda tau, u: (tau * math.log(10), u * math.log(10))),
        "A time constant is positive. Check the sign.": changed(lambda tau, u: (-tau, u)),
        "This is the slope's uncertainty. Multiply it by τ².": changed(
            lambda tau, u: (tau, u / tau**2)
        ),
    }
    if any(run.h_exponent for run in bench.runs):
        mistakes["This takes h as constant, but you have set h_exponent."] = lambda *case: (
            _time_constant(case[0], case[1], case[2], replace(case[3], h_exponent=0))
        )
    cases = [(run.t_line, run.T_line, run.T_final, run) for run in _runs_to_try(bench)]
    hint = "Take np.abs of the excess, so that a warming body works too. Return τ, then u."
    return Task(_time_constant, cases, hint, mistakes, rtol=0.005, atol=1e-6)


@Step
def check_lumped(bench: Bench[TransientRun]) -> Task:
    def lumped(tau: float, body: AnyBody) -> Array:
        h = h_from_time_constant(body, tau, lumped=True)
        return np.array([h, body.biot(h)])

    mistakes: Mistakes = {
        "This Biot number is on V/A. Use body.conduction_length.": lambda tau, body: (
            lumped(tau, body) * (1, body.volume / body.area / body.conduction_length)
        ),
        "Use the radius, or half the thickness.": lambda *case: lumped(*case) * (1, 2),
        "The heat capacity is ρVc: the density is missing.": lambda tau, body: (
            lumped(tau, body) / body.density
        ),
    }
    cases = [(77.0, run.body) for run in _runs_to_try(bench)]
    return Task(lumped, cases, "Return h, and then Bi.", mistakes, rtol=0.003)


@Step
def check_exact(bench: Bench[TransientRun]) -> Task:
    def exact_h(tau: float, body: AnyBody) -> float:
        return h_from_time_constant(body, tau)

    mistakes: Mistakes = {
        "This is the lumped h.": lambda tau, body: h_from_time_constant(body, tau, lumped=True)
    }
    bodies = [run.body for run in _runs_to_try(bench)]
    cases = [(body.time_constant(h), body) for body in bodies for h in (2000, 15)]
    hint = "Find where body.time_constant(h) − tau is zero."
    return Task(exact_h, cases, hint, mistakes, rtol=0.003)


def _contributions(run: TransientRun) -> Array:
    tau, u_tau = _time_constant(run.t_line, run.T_line, run.T_final, run)
    moved = _time_constant(run.t_line, run.T_line, run.T_final + run.u_final, run)[0]
    others = [h_from_time_constant(run.body, tau + u) for u in (u_tau, abs(moved - tau))]
    others += [h_from_time_constant(body, tau) for body in run.other_bodies]
    return h_from_time_constant(run.body, tau) - np.array(others)


@Step
def check_contributions(bench: Bench[TransientRun]) -> Task:
    hint = "Return five changes in h: two from τ, and one for each of run.other_bodies."
    return contributions_task(_contributions, [(run,) for run in _runs_to_try(bench)], hint)


@SelfCheck
def check_record_figure(figure: object, bench: Bench[TransientRun]) -> None:
    for run in bench.runs:
        scales = [run.theta_0, -run.theta_0]
        T = Quantity("Temperature (°C)", run.T, zero=run.fit.T_ambient, scales=scales)
        expect_figure(figure, Quantity("Time (s)", run.t, zero=run.t[0]), T)


@SelfCheck
def check_line_figure(figure: object, bench: Bench[TransientRun]) -> None:
    for run in bench.runs:
        t, straight = run.t_line, run.straighten(run.T_line, run.T_final)
        line = fit_line(t, straight)
        # The logarithm of θ in kelvin is as good, and so is θ itself on a logarithmic axis.
        kelvin = math.log(run.theta_0)
        others = [lambda y, shift=kelvin: y + shift, lambda y, shift=kelvin: np.exp(y + shift)]
        shown = Quantity("", straight, others=[*others, np.exp, np.negative])
        curve = t, line.intercept + line.slope * t
        expect_figure(figure, Quantity("Time (s)", t, zero=run.t[0]), shown, curve=curve)
