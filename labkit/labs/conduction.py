"""Lab 10 and its write-up: conductivity from a steady bar, and from a temperature wave."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.patches import Rectangle
from scipy.signal import lfilter

import labkit as lk
from labkit.teaching import (
    Bench,
    Explorer,
    Picture,
    Quantity,
    Readings,
    Rig,
    SelfCheck,
    Slider,
    Step,
    Task,
    also_try,
    arrow,
    call,
    contributions_task,
    data_cell,
    expect_fairly,
    expect_figure,
    generator,
    panels,
    sketch,
)

DIAMETER, JOINT, POWER = 0.025, 0.06, 15.0  # The steady bar's, in m, m and W.
ROD_LENGTH, DENSITY, SPECIFIC_HEAT = 0.6, 8500.0, 380.0  # The brass rod's, in m, kg/m³ and J/kgK.
ROD_SENSORS = {"T1": 0.02, "T2": 0.04, "T3": 0.06, "T4": 0.08}
INPUTS = ["Readings", "Positions", "Scale"]
_BAR_SENSORS = np.arange(7.5, 120, 15) / 1000


# The simulated rigs -----------------------------------------------------------------------------


def simulate_bar(student_id: str, side_loss: float = 0.0) -> pd.DataFrame:
    """Two bars of k = 120 W/mK, clamped end to end. ``side_loss`` is h on their sides, in W/m²K."""
    k, resistance, flux = 120.0, 2.5e-4, POWER / (np.pi * DIAMETER**2 / 4)
    m = np.sqrt(4 * max(side_loss, 1e-9) / (k * DIAMETER))

    def carried(distance: Any) -> np.ndarray:
        """Takes the excess and the flux at one place to those a distance further on."""
        cosh, sinh = np.cosh(m * distance), np.sinh(m * distance)
        return np.array([[cosh, -sinh / (k * m)], [-k * m * sinh, cosh]])

    joint = np.array([[1, -resistance], [0, 1]]) @ carried(JOINT)
    steps = [
        carried(x) if x < JOINT else carried(x - JOINT) @ joint for x in (*_BAR_SENSORS, 2 * JOINT)
    ]
    start = [-steps[-1][0, 1] * flux / steps[-1][0, 0], flux]  # The cooler is at the room's 20 °C.
    T = generator(student_id, "bar").normal([20 + (step @ start)[0] for step in steps[:-1]], 0.05)
    return pd.DataFrame({"position_mm": 1000 * _BAR_SENSORS, "T_C": T.round(2)})


def simulate_rod(student_id: str) -> pd.DataFrame:
    """This student's brass rod, whose heater is switched by hand for eight cycles."""
    random = generator(student_id, "wave")
    alpha, loss = random.uniform(100, 130) / (DENSITY * SPECIFIC_HEAT), random.uniform(1e-3, 2e-3)
    switches = 40 + np.cumsum(random.uniform(70, 100) * random.normal(1, 0.02, 16))
    t = np.arange(0, switches[-1] + 300, 2.0)
    heater, x = np.searchsorted(switches, t) % 2, np.array(list(ROD_SENSORS.values()))
    T = np.zeros((t.size, x.size))
    for n in range(300):  # The rod's cosine modes, each of which is a first-order lag.
        wavenumber = n * np.pi / ROD_LENGTH
        rate = alpha * wavenumber**2 + loss
        mode = lfilter([0, -np.expm1(-2 * rate) / rate], [1, -np.exp(-2 * rate)], heater)
        T += (2 - (n == 0)) * np.sinc(n / 300) * np.outer(mode, np.cos(wavenumber * x))
    T = random.normal(21 + 30 * T / T.max(), 0.04).round(2)
    return pd.DataFrame(
        {"Time (s)": t} | {f"{name} (°C)": T[:, n] for n, name in enumerate(ROD_SENSORS)}
    )


def _rig(student_id: str) -> Rig:
    """For half of the IDs, a thermocouple is loose: it is slow, and reads partly the air."""
    log, random = simulate_rod(student_id), generator(student_id, "wave fault")
    if random.uniform() > 0.5:
        name = f"T{random.randint(2, 4)} (°C)"
        log[name] = (21 + lfilter([0.88 * 0.4], [1, -0.6], log[name] - 21)).round(2)
    settings = {
        "method": "periodic",
        "positions": ROD_SENSORS,
        "time": "Time",
        "length": ROD_LENGTH,
    }
    return Rig(log, settings | {"density": DENSITY, "specific_heat": SPECIFIC_HEAT})


# The lesson's calculations ----------------------------------------------------------------------


def _two_lines(bar: pd.DataFrame) -> list[Any]:
    x, T = lk.column(bar, "position", "length"), lk.column(bar, "T", "temperature")
    return [lk.fit_line(x[side], T[side]) for side in (x < JOINT, x > JOINT)]


def side_loss_table() -> lk.Table:
    """What the two straight lines give for a bar whose sides are not insulated."""
    rows, flux = [], POWER / (np.pi * DIAMETER**2 / 4)
    for h in (0, 3, 10, 30):
        hot, cold = _two_lines(simulate_bar("example", h))
        row = {"h on the sides (W/m²K)": h, "k, hot bar (W/mK)": -flux / hot.slope}
        row["k, cold bar (W/mK)"] = -flux / cold.slope
        rows.append(row | {"R″ (cm²K/W)": 1e4 * (hot.predict(JOINT) - cold.predict(JOINT)) / flux})
    return lk.Table(rows, "The simulated bar, with k = 120 W/mK and R″ = 2.5 cm²K/W", digits=3)


def groups_table(foil: pd.DataFrame) -> lk.Table:
    """The two slopes and the diffusivity from each group of the published wave."""
    rows = []
    for group, own in foil.groupby("group"):
        x = own.distance_mm / 1000
        q, lag = (
            -lk.fit_line(x, np.log(own.amplitude_ratio)).slope,
            lk.fit_line(x, own.phase_lag_rad).slope,
        )
        rows.append(
            {"Group": group, "q (1/m)": q, "q′ (rad/m)": lag, "α (mm²/s)": 1e6 * np.pi / (q * lag)}
        )
    return lk.Table(rows, "The six groups of the copper foil")


# The lesson's checks ----------------------------------------------------------------------------


@SelfCheck
@also_try((-900.0, 40.0, 0.03))
def check_conductivity(function: Any, slope: float, power: float, diameter: float) -> None:
    k = -power / (np.pi * diameter**2 / 4) / slope
    mistakes = {
        "Heat runs down the gradient: Fourier's law has a minus sign.": -k,
        "The area of a circle is πD²/4, not πD².": k / 4,
        "Divide the power by the cross-section first.": k * np.pi * diameter**2 / 4,
    }
    expect_fairly(call(function, slope, power, diameter), k, mistakes)


@SelfCheck
def check_joint(answer: Any, hot: Any, cold: Any) -> str:
    slope = -(hot.slope + cold.slope) / 2
    length = 1000 * (hot.predict(JOINT) - cold.predict(JOINT)) / slope
    mistakes = {
        "The thermocouples are not at the joint. Carry both lines on to it.": 1000
        * (hot.y.min() - cold.y.max())
        / slope,
        "Give the length in millimetres.": length / 1000,
        "The slope is negative, but a length is not.": -length,
    }
    expect_fairly(
        answer, length, mistakes, rtol=0.02, hint="The jump is the hot line less the cold."
    )
    return "A joint too thin to see resists as much as centimetres of solid metal."


@SelfCheck
@also_try((25.0, 21.0, 180.0))
def check_diffusivity(function: Any, decay: float, lag: float, period: float) -> None:
    alpha = 1e6 * np.pi / (period * decay * lag)
    mistakes = {
        "Give the diffusivity in mm²/s.": alpha / 1e6,
        "ω is 2π over the period.": alpha / (2 * np.pi),
        "There is a 2 below the line.": 2 * alpha,
    }
    expect_fairly(call(function, decay, lag, period), alpha, mistakes)


@SelfCheck
@also_try((np.arange(40.0), 3 * np.sin(np.pi * np.arange(40) / 10 + 0.4), 20.0))
def check_amplitude(function: Any, t: np.ndarray, wave: np.ndarray, period: float) -> None:
    coefficient = 2 * np.mean(wave * np.exp(-2j * np.pi * t / period))
    mistakes = {
        "The mean of cos² is a half, so each mean needs a factor of 2.": abs(coefficient) / 2,
        "That is the square of the amplitude.": abs(coefficient) ** 2,
    }
    expect_fairly(call(function, t, wave, period), abs(coefficient), mistakes)


@SelfCheck
def check_own_conductivity(answer: Any, fit: Any, density: float, specific_heat: float) -> str:
    k = fit.diffusivity * density * specific_heat
    mistakes = {
        "The fit's diffusivity is in m²/s already.": k / 1e6,
        "Multiply by the density too.": k / density,
    }
    expect_fairly(answer, k, mistakes, hint="α is k over ρc.")
    return "You never needed to know the heater's power."


# The lesson's figures ---------------------------------------------------------------------------


def draw_bar() -> Picture:
    ax = sketch(None, (-32, 152), (-26, 30))
    ax.add_patch(Rectangle((0, -16), 120, 32, facecolor="0.93", edgecolor="0.6", hatch="//"))
    for left, width, colour in [(-30, 30, "C1"), (0, 60, "w"), (60, 60, "w"), (120, 30, "C0")]:
        ax.add_patch(Rectangle((left, -10), width, 20, facecolor=colour, edgecolor="k"))
    for x, text in [(-15, "Heater"), (135, "Cooler")]:
        ax.text(x, 0, text, color="w", weight="bold", ha="center", va="center")
    ax.plot(1000 * _BAR_SENSORS, 0 * _BAR_SENSORS, "ko")
    arrow(ax, (60, 25), (60, 10), "Joint")
    arrow(ax, (22.5, 25), (22.5, 2), "Thermocouples")
    arrow(ax, (100, 25), (100, 13), "Insulation")
    arrow(ax, (5, -22), (120, -22), "Heat, $Q$")
    return Picture(ax, "Two bars of one metal, clamped end to end, with four thermocouples each.")


def draw_explorer(foil: pd.DataFrame) -> Explorer:
    """The wave's amplitude and lag along the foil, at 1 Hz, beside the model's."""
    figure, (left, right) = panels(1, 2, (7.0, 3.0))
    mm = np.linspace(0, foil.distance_mm.max(), 40)
    left.plot(foil.distance_mm, foil.amplitude_ratio, ".", label="measured")
    right.plot(foil.distance_mm, foil.phase_lag_rad, ".")
    (amplitude,), (lag,) = left.plot(mm, 0 * mm, label="model"), right.plot(mm, 0 * mm)
    left.set(xlabel="Distance (mm)", ylabel="Amplitude ratio (-)", ylim=(0, 1.05))
    right.set(xlabel="Distance (mm)", ylabel="Phase lag (rad)", ylim=(0, 1.6))
    left.legend()

    def update(diffusivity: float, loss: float) -> str:
        gamma = np.sqrt((loss + 2j * np.pi) / (diffusivity / 1e6))
        amplitude.set_ydata(np.exp(-gamma.real * mm / 1000))
        lag.set_ydata(gamma.imag * mm / 1000)
        return f"q is {gamma.real:.0f} /m and q′ is {gamma.imag:.0f} rad/m."

    sliders = {
        "diffusivity": Slider("Diffusivity α (mm²/s)", 50, 200, 70, 1),
        "loss": Slider("Side loss μ (1/s)", 0, 3, 0, 0.05),
    }
    return Explorer(
        figure,
        update,
        sliders,
        "How the wave fades (left) and lags (right) along the foil.",
        moving=[amplitude, lag],
    )


def draw_log(t: np.ndarray, T: np.ndarray, fit: Any, source: str) -> Picture:
    figure, (above, below) = panels(2, 1, (7.0, 4.6), sharex=True)
    for n, x in enumerate(fit.x):
        look = {"color": f"C{n % 7}", "linestyle": ["-", "--", "-.", ":"][n % 4], "linewidth": 1}
        below.plot(fit.t, fit.waves[:, n], label=f"{1000 * x:g} mm", **look)
    above.plot(t, T, linewidth=1)
    above.set(ylabel="Temperature (°C)")
    below.set(xlabel="Time (s)", ylabel="Weighted wave (K)")
    below.legend(loc="upper right")
    return Picture(
        figure,
        f"The log of {source} (above), and its waves with the drift taken out and the ends faded "
        "(below).",
    )


# The write-up -----------------------------------------------------------------------------------


class BarRun(NamedTuple):
    """One run. Each has two straight lines, whose points lie at ``x_first`` and ``x_second``.

    On a steady bar, ``first`` and ``second`` are the temperatures before and after the joint. For a
    wave they are ln(A/A₀) and the lag. ``u_points`` is the uncertainty of each sensor's point, and
    ``u_scale`` the relative one of the flux, or of ρc.
    """

    is_steady: bool
    x: np.ndarray
    points: np.ndarray  # The temperatures; or a row of ln(A/A₀) and a row of lags.
    u_points: np.ndarray
    u_position: float
    u_scale: float
    flux: float = np.nan
    joint: float = np.inf
    capacity: float = np.nan
    wave: Any = None
    log: Any = None


@data_cell(_rig)
def read_bench(
    readings: Readings,
    *,
    method: Literal["steady", "periodic"],
    positions: Mapping[str, float] | str,
    leave_out: str | Iterable[str] = (),
    temperature: str = "T",
    power: Any = None,
    diameter: float | None = None,
    joint: float | None = None,
    time: Any = None,
    period: float | None = None,
    length: float | None = None,
    density: float | None = None,
    specific_heat: float | None = None,
    u_T: float = 0.1,
    u_position: float = 0.0003,
    u_scale: float = 0.02,
) -> list[BarRun]:
    """The runs of a steady bar, or the one run of a bar that is heated periodically.

    Parameters
    ----------
    method : str
        "steady" or "periodic".
    positions : dict or str
        Each thermocouple's column and its distance from the heater, in m. For a steady bar with a
        row for each thermocouple, the column of positions; ``temperature`` then names the other.
    leave_out : list
        Thermocouples that cannot be trusted.
    power, diameter, joint
        A steady bar's heater in W, or its column, or its volts' and amperes'; the bar's diameter in
        m; and the distance of any joint, in m.
    time, period, length, density, specific_heat
        A wave's column of times; the heater's period in s, if you know it; the bar's length in m;
        and its ρ in kg/m³ and c in J/kgK.
    u_T, u_position, u_scale : float
        The standard uncertainty of a steady temperature in K, of a position in m, and of the heat
        flux or of ρc as a fraction.
    """
    if isinstance(positions, str) and method == "steady":
        x, T = (
            readings.column(positions, "length"),
            readings.column(temperature, "temperature")[None],
        )
    else:
        x, T = readings.along_a_fin(positions, leave_out, None)  # type: ignore[arg-type]
    if x.max() > 3:
        raise lk.DataError(
            f"A thermocouple is {x.max():g} m along the bar. Give positions in metres."
        )
    if method == "steady":
        lk.ask_for(diameter=diameter or ...)
        fluxes = readings.power(power) / (np.pi * (diameter or 0) ** 2 / 4)
        runs = [
            BarRun(True, x, row, u_T + 0 * x, u_position, u_scale, flux, joint or np.inf)
            for row, flux in zip(T, fluxes, strict=False)
        ]
        for number, run in enumerate(runs):
            with readings.about_row(number if len(runs) > 1 else None):
                _inspect_bar(run, readings)
        return runs
    lk.ask_for(density=density or ..., specific_heat=specific_heat or ...)
    t, capacity = readings.time(time), (density or 0) * (specific_heat or 0)
    wave = lk.fit_thermal_wave(t, T, x, period, length=length, u_position=u_position)
    if not length:
        readings.note(wave.notes[-1])
    if not 5e5 < capacity < 6e6:
        readings.note("No ordinary solid has that ρc. Give the density in kg/m³, and c in J/kgK.")
    points = np.array([np.log(wave.amplitude / wave.amplitude[0]), wave.lag])
    return [
        BarRun(
            False,
            wave.x,
            points,
            wave.noise,
            u_position,
            u_scale,
            capacity=capacity,
            wave=wave,
            log=(t, T),
        )
    ]


def _inspect_bar(run: BarRun, readings: Readings) -> None:
    if not (np.isfinite(run.points).all() and run.flux > 0):
        raise lk.DataError(
            'A reading or the power is missing. Name the power, as in power=15 or power=("V", "I").'
        )
    if min(len(x) for x, _ in _profiles(run)) < 2:
        raise lk.DataError("Each side of the joint needs two thermocouples. Is joint= in metres?")
    first, second = _lines(run)
    if max(first[0], second[0]) >= 0:
        raise lk.DataError(
            "The temperature does not fall along the bar. Measure positions from the heater."
        )
    worst = max(np.abs(y - np.polyval(np.polyfit(x, y, 1), x)).max() for x, y in _profiles(run))
    if worst > 3 * np.hypot(run.u_points[0], first[0] * run.u_position):
        readings.note(
            f"A reading lies {worst:.2g} K from its straight line. A thermocouple may be loose, "
            "the sides may lose heat, or there may be a joint: give joint=."
        )
    if abs(np.log(first[0] / second[0])) > 0.15:
        readings.note(
            "The two gradients differ by over 15 %. The sides may lose heat, or the bars may be "
            "of two metals."
        )
    if not 0.02 < (k := _conductivity(first, second, run)) < 450:
        readings.note(
            f"No ordinary solid has a k of {k:.3g} W/mK. Check the diameter's unit, and that all "
            "the power goes down the bar."
        )


def _profiles(run: BarRun) -> list[tuple[np.ndarray, np.ndarray]]:
    if not run.is_steady:
        return [(run.x, row) for row in run.points]
    before = run.x < run.joint
    return [
        (run.x[side], run.points[side])
        for side in (before, before if np.isinf(run.joint) else ~before)
    ]


def _lines(run: BarRun) -> tuple[np.ndarray, np.ndarray]:
    first, second = (np.polyfit(x, y, 1) for x, y in _profiles(run))
    return first, second


def _conductivity(first: Any, second: Any, run: BarRun) -> float:
    if run.is_steady:
        return -2 * run.flux / (first[0] + second[0])
    return -run.capacity * np.pi / (run.wave.period * first[0] * second[0])


def _loss(first: Any, second: Any, run: BarRun) -> Any:
    if not run.is_steady:
        return (first[0] ** 2 - second[0] ** 2) * _conductivity(first, second, run) / run.capacity
    return (
        0.0 if np.isinf(run.joint) else np.polyval(np.subtract(first, second), run.joint) / run.flux
    )


def _contributions(run: BarRun) -> np.ndarray:
    def k(**moved: Any) -> float:
        return _conductivity(*_lines(other := run._replace(**moved)), other)

    each_point = np.eye(run.points.size).reshape(-1, *run.points.shape)
    readings = [k(points=run.points + run.u_points * one) - k() for one in each_point]
    places = [k(x=run.x + run.u_position * one) - k() for one in np.eye(run.x.size)]
    return np.array([np.linalg.norm(readings), np.linalg.norm(places), k() * run.u_scale])


def _cases(bench: Bench[BarRun]) -> list[BarRun]:
    """The student's runs, and the first of them stretched, so that a typed number fails."""
    first = bench.runs[0]
    return [
        *bench.runs[:4],
        first._replace(x=1.5 * first.x, joint=1.5 * first.joint, flux=2 * first.flux),
    ]


@Step
def check_lines(bench: Bench[BarRun]) -> Task:
    mistakes = {
        "Give each line's slope first, and then its intercept.": lambda run: np.fliplr(_lines(run))
    }
    hint = "Return two lines, each as its slope and its intercept, with x in metres."
    return Task(_lines, [(run,) for run in _cases(bench)], hint, mistakes, atol=1e-3)


@Step
def check_k(bench: Bench[BarRun]) -> Task:
    mistakes = {
        "One slope or both are negative, but k is not.": lambda *case: -_conductivity(*case)
    }
    return Task(
        _conductivity, [(*_lines(run), run) for run in _cases(bench)], "Return k in W/mK.", mistakes
    )


@Step
def check_loss(bench: Bench[BarRun]) -> Task:
    cases = [(*_lines(run), run) for run in _cases(bench)]
    first, second, run = cases[0]
    cases.append((first * [1.3, 1.2], second, run._replace(joint=min(run.joint, 0.05))))
    mistakes = {"Take the second line's part from the first's.": lambda *case: -_loss(*case)}
    return Task(_loss, cases, "Return R″ in m²K/W, or μ in 1/s.", mistakes, atol=1e-7)


@Step
def check_contributions(bench: Bench[BarRun]) -> Task:
    hint = "Move each point and each position in turn, and add each group's moves in quadrature."
    return contributions_task(_contributions, [(run,) for run in _cases(bench)], hint)


def compare_with_labkit(bench: Bench[BarRun], k: np.ndarray, u_k: np.ndarray) -> None:
    """Note where two plain lines disagree with the weighted fit, which allows for a reflection."""
    for name, run, *own in zip(bench.names, bench.runs, k, u_k, strict=True):
        if fit := run.wave:
            theirs = fit.diffusivity * run.capacity, fit.uncertainty["diffusivity"] * run.capacity
            bench.compare(f"{name}: k", "W/mK", (own[0], own[1]), theirs)


def readings_table(bench: Bench[BarRun]) -> lk.Table:
    rows = []
    for name, run in zip(bench.names, bench.runs, strict=True):
        columns = (
            {"T (°C)": run.points}
            if run.is_steady
            else {
                "Amplitude (K)": run.wave.amplitude.round(3),
                "Lag (rad)": run.wave.lag.round(3) + 0.0,
            }
        )
        rows.append(
            pd.DataFrame(
                {"Run": name.removeprefix("Run "), "x (mm)": (1000 * run.x).round(2), **columns}
            )
        )
    return lk.Table(pd.concat(rows), digits=None)


def results_table(
    bench: Bench[BarRun], k: np.ndarray, u_k: np.ndarray, losses: np.ndarray
) -> lk.Table:
    is_steady, has_joint = np.transpose(
        [(run.is_steady, np.isfinite(run.joint)) for run in bench.runs]
    )
    columns: dict[str, Any] = {
        "k (W/mK)": lk.plus_minus(k, u_k),
        "α (mm²/s)": 1e6 * k / [run.capacity for run in bench.runs],
    }
    columns["R″ (cm²K/W)"] = np.where(has_joint, 1e4 * losses, np.nan)
    return bench.table(columns | {"μ (1/s)": np.where(is_steady, np.nan, losses)})


def draw_first_log(bench: Bench[BarRun]) -> Picture | None:
    run = bench.runs[0]
    return None if run.is_steady else draw_log(run.log[0], run.log[1], run.wave, "the bar")


@SelfCheck
def check_figure(figure: Any, bench: Bench[BarRun]) -> None:
    for run in bench.runs:
        heading = "Temperature (°C)" if run.is_steady else ""
        for row in np.atleast_2d(run.points):
            expect_figure(
                figure,
                Quantity("Position (m)", run.x),
                Quantity(heading, row),
            )
