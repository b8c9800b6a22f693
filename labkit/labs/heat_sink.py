"""Lab 2: the heat sink."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse, Rectangle
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import eigh_tridiagonal

from labkit.analysis import plausibility
from labkit.analysis.fin_fit import FinFit, fit_fin
from labkit.analysis.fin_inverse import Array, solve_h
from labkit.analysis.fin_runs import SHEDS_TOO_MUCH, surface_of
from labkit.analysis.run_table import distinct, read_quantities
from labkit.analysis.screening import screen, steady_state
from labkit.errors import DataError, DataWarning
from labkit.physics.fin_array import FinArray
from labkit.physics.fins import Fin
from labkit.physics.surfaces import Surface
from labkit.stats.results import Result, Table, plus_minus
from labkit.stats.samples import as_samples
from labkit.stats.uncertainty import Budget, propagate
from labkit.tables.columns import column
from labkit.tables.reading import paste_table
from labkit.teaching.bench import Bench
from labkit.teaching.budgets import budgets
from labkit.teaching.data_cells import Rig, data_cell
from labkit.teaching.explorer import Explorer, Slider
from labkit.teaching.figure_check import Quantity, expect_figure
from labkit.teaching.picture import Picture, arrow, axes, panels, sketch
from labkit.teaching.readings import Column, Power, Readings
from labkit.teaching.seeding import generator
from labkit.teaching.self_check import SelfCheck, also_try, call, expect_fairly
from labkit.teaching.style import BLUE, GREY, INK, PALE, SKY, VERMILION, plain, series
from labkit.teaching.tasks import Mistakes, Step, Task, contributions_task

# The simulated rig --------------------------------------------------------------------------------

POSITIONS = (0.0, 0.0056779, 0.013913, 0.023191)  # m
_FINS, _WIDTH, _DEPTH, _BASE_THICKNESS = 14, 0.089789, 0.090830, 0.0065141
_LENGTH, _THICKNESS = 0.033796, 0.0013607
_RHO_C = 2700 * 896  # J/m³K
# A Peltier element pumps less heat as its hot face warms.
_PUMPED_W, _LEAK_W_K = 70.0, 0.8
_CELLS, _SAMPLES, _RESOLUTION_K = 60, 1200, 0.01


def true_h(student_id: str | int, *, fan: bool) -> float:
    """The h (W/m²K) that this student's simulated rig really has."""
    still, blown = generator(student_id, "heat sink h").uniform((8.5, 30), (12, 44))
    return float(blown if fan else still)


def simulate(student_id: str | int, *, fan: bool, swapped: bool = False) -> pd.DataFrame:
    """A simulated log, one row a second: a row counter, then four temperatures in °C.

    The thermocouples' offsets and positions, the room and the conductivity all differ a little
    from their nominal values. ``swapped`` exchanges the plugs of channels 1 and 3. The rig solves
    transient conduction, so it shares no formula with the steady analysis that it is used to test.
    """
    built = generator(student_id, "heat sink build")
    offsets, k = built.normal(0, 0.1, 4), built.normal(167, 3)
    x = POSITIONS + np.append(0, built.normal(0, 0.0003, 3))
    run = generator(student_id, f"heat sink run {'forced' if fan else 'free'}")
    t = np.arange(_SAMPLES)
    T = run.normal(20, 0.3) + temperature_rise(t, x, true_h(student_id, fan=fan), k)
    T += offsets + run.normal(0, 0.03, T.shape)
    T = np.round(T / _RESOLUTION_K) * _RESOLUTION_K
    readings = T[:, [2, 1, 0, 3]] if swapped else T
    return pd.DataFrame(np.column_stack([t + 1, readings]))


def temperature_rise(t: NDArray, x: NDArray, h: float, k: float) -> NDArray[np.float64]:
    """θ (K) by time and position, from finite volumes along the fins, exactly in time."""
    section, perimeter = _FINS * _WIDTH * _THICKNESS, _FINS * 2 * (_WIDTH + _THICKNESS)
    nodes, dx = np.linspace(0, _LENGTH, _CELLS + 1, retstep=True)
    share = np.full(nodes.size, dx)
    share[[0, -1]] = dx / 2
    capacity, to_air = _RHO_C * section * share, h * perimeter * share
    # The first node is also the base plate, and the last has the end faces.
    capacity[0] += _RHO_C * _WIDTH * _DEPTH * _BASE_THICKNESS
    to_air[0] += h * (_WIDTH * _DEPTH - section) + _LEAK_W_K
    to_air[-1] += h * section
    link, root = k * section / dx, np.sqrt(capacity)
    diagonal = (to_air + 2 * link * share / dx) / capacity
    rates, modes = eigh_tridiagonal(diagonal, -link / (root[:-1] * root[1:]))
    shapes = np.array([np.interp(x, nodes, mode / root) for mode in modes.T])
    final = _PUMPED_W * modes[0] / root[0] / rates
    return -np.expm1(-np.outer(t, rates)) * final @ shapes


def logs(student_id: str | int) -> tuple[dict[float, str], dict[str, Any]]:
    """The write-up's sink: its logger's file for each air speed (m/s), and its apparatus."""
    random = generator(student_id, "heat sink write-up")
    x, t = np.array([0, 0.015, 0.03]), np.arange(0, 2401, 5)
    offsets, k, share = random.normal(0, 0.04, 4), random.normal(167, 3), random.uniform(0.8, 1)
    plate, files = Surface.plate(length=_WIDTH, width=_LENGTH, orientation="vertical"), {}
    for speed in (0.0, 1.5, 3.0, 6.0):
        room = random.uniform(20, 23)
        h = share * plate.h(T_wall=room + 40, T_ambient=room, air_speed=speed)
        # The heater goes on after a minute.
        rise = np.column_stack([temperature_rise(np.maximum(t - 60, 0), x, h, k), 0 * t])
        rows = np.column_stack([t, random.normal(room + rise + offsets, 0.03)])
        lines = [f"{row[0]:g}," + ",".join(f"{T:.2f}" for T in row[1:]) for row in rows]
        files[speed] = "\n".join(["Time (s),T1 (°C),T2 (°C),T3 (°C),Room (°C)", *lines])
    sizes = {"count": _FINS, "length": 0.0338, "width": 0.0898, "thickness": 0.00136}
    sensors = {"positions": {"T1": 0.0, "T2": 0.015, "T3": 0.03}, "ambient": "Room", "time": "Time"}
    return files, sizes | {"base": 0.0908, "k": 167, "u_T": 0.05} | sensors


# The lesson's data and calculations ---------------------------------------------------------------

LABELS = {
    "temperature": "Temperature (°C)",
    "h": "h (W/m²K)",
    "fin_heat_rate": "Heat rate of one fin (W)",
    "effectiveness": "Fin effectiveness",
    "fin_efficiency": "Fin efficiency",
    "total_heat_rate": "Heat rate of the sink (W)",
    "overall_efficiency": "Overall efficiency",
}
_ORDER_MARGIN_K = 0.2  # good thermocouples disagree by this much


@dataclass(frozen=True)
class SinkRun:
    """A log ``T`` (°C): one row for each time ``t`` (s), one column for each position ``x`` (m)."""

    name: str
    sink: FinArray
    x: Array
    T_ambient: float
    t: Array
    T: Array

    @property
    def channels(self) -> dict[str, Array]:
        """The columns by name: T1 at the base, then T2, T3 and so on up the fin."""
        return {f"T{number}": T for number, T in enumerate(self.T.T, 1)}

    def history(self) -> dict[str, Array]:
        """Each quantity in ``LABELS``, by sample and by thermocouple beyond the base."""
        base = self.T[:, :1]
        h = solve_h(self.sink.fin, self.x[1:], self.T[:, 1:], T_base=base, T_ambient=self.T_ambient)
        # The first seconds' h is mere noise; summarise warns if the steady efficiency is above 1.
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            rest = self.sink.performance(h=h, theta_base=base - self.T_ambient)
        return {"temperature": self.T, "h": h} | rest

    def storage_excess(self, rho_c: float) -> Array:
        """ρc (Ac/P)(dθ/dt)/θ at the last thermocouple: by how much warming inflates h, in W/m²K.

        ``rho_c`` is in J/m³K. The slope is taken across 20 samples, to calm the noise.
        """
        T, t = pd.Series(self.T[:, -1]), pd.Series(self.t)
        rate = (T.diff(20) / t.diff(20)).shift(-10)
        fin = self.sink.fin
        return (rho_c * fin.area / fin.perimeter * rate / (T - self.T_ambient)).to_numpy()


def sink_run(
    name: str,
    table: pd.DataFrame,
    sink: FinArray,
    x: ArrayLike,
    *,
    T_ambient: float,
    columns: Sequence[str | int] = (1, 2, 3, 4),
    t: ArrayLike | None = None,
) -> SinkRun:
    """The run in ``table``, whose ``columns`` were measured at ``x``, from the base outwards.

    Without ``t`` the rows are one second apart. If the order of the temperatures contradicts the
    positions, a warning proposes other ``columns``; nothing is reordered.
    """
    (x,) = as_samples(x=x)
    if x.size < 2 or x.size != len(columns) or x[0] != 0 or np.any(np.diff(x) <= 0):
        raise DataError(
            f"There are {len(columns)} columns and {x.size} positions. Give one position for each "
            "of two or more columns, starting with 0 for the base and rising up the fin. If no "
            "sensor is at the base, keep the true positions and use the write-up, or lk.fit_fin, "
            "which fit the base."
        )
    distinct(table, columns, None)
    T = np.column_stack([column(table, key, "temperature") for key in columns])
    t = as_samples(gaps=True, t=np.arange(len(T)) if t is None else t, T=T[:, 0])[0]
    complete = T[np.isfinite(T).all(axis=1)]
    if not complete.size:
        raise DataError(f"No row has a reading in all of {list(columns)}. Leave out empty columns.")
    _refuse_the_room(complete, T_ambient, columns)
    if len(T) > 1 and np.ptp(complete[0]) < 0.5 and 2 < abs(complete[0].mean() - T_ambient) < 15:
        warnings.warn(
            f"{name}: every sensor starts at {complete[0].mean():.1f} °C, but the room is given as "
            f"{T_ambient:g} °C. Unless the sink was still warm from a run, correct the room.",
            DataWarning,
            stacklevel=2,
        )
    # The hottest fifth of the record shows the order best, even if the heater was later cut.
    excess = np.abs(complete - T_ambient)
    heat = np.median(excess, axis=1)
    typical = np.median(excess[heat >= np.quantile(heat, 0.8)], axis=0)
    if (wrong_way := _wrong_way(typical)) > _ORDER_MARGIN_K:
        proposed = [columns[index] for index in _likely_order(typical)]
        warnings.warn(
            f"{name}: the channels may be swapped. The temperature should approach the room's up "
            f"the fin, but it goes {wrong_way:.1f} K the other way. The readings suggest "
            f"columns={proposed}. Nothing has been changed: check the wiring and the offsets.",
            DataWarning,
            stacklevel=2,
        )
    return SinkRun(name, sink, x, float(T_ambient), t, T)


def own_runs(
    name: str,
    table: pd.DataFrame,
    sink: FinArray,
    x: ArrayLike,
    columns: Sequence[str | int],
    room: str | float,
    time: str | float,
) -> list[SinkRun]:
    """The run in a log, or each run in a lab book.

    ``room`` is a column's name or a temperature. ``time`` is a column's name, the seconds from
    one row to the next, or "by hand" if each row is a steady run.
    """
    distinct(table, columns, room)
    ambient = read_quantities(table, ["ambient_C"], (), {"ambient_C": room})["ambient_C"]
    if time == "by hand":
        return [
            sink_run(f"{name}, row {n + 1}", table.iloc[[n]], sink, x, T_ambient=T, columns=columns)
            for n, T in enumerate(ambient)
        ]
    t = column(table, time, "time") if isinstance(time, str) else time * np.arange(len(table))
    run = sink_run(name, table, sink, x, T_ambient=np.median(ambient), columns=columns, t=t)
    # A room that drifts counts as it was while the sink was hottest.
    excess = np.abs(run.T[:, 0] - ambient)
    return [replace(run, T_ambient=float(np.median(ambient[excess >= 0.95 * np.nanmax(excess)])))]


def _refuse_the_room(T: Array, T_ambient: float, columns: Sequence[str | int]) -> None:
    """A sink's fins are short, so a sensor that the heater hardly reaches is not on one."""
    swings = np.ptp(np.quantile(T, [0.02, 0.98], axis=0), axis=0)
    for warming in (swings, np.median(np.abs(T - T_ambient), axis=0)):
        coolest, next_coolest = np.sort(warming)[:2]
        if warming.max() > 5 and coolest < 0.1 * next_coolest:
            raise DataError(
                f"Column {columns[int(warming.argmin())]!r} hardly warms while the others do, so "
                "it reads the room or is loose. Leave it out of the columns, and give the "
                "positions and the sizes of your own sink."
            )


def _wrong_way(excess: Array) -> float:
    """The most by which a channel is further from ambient than one nearer to the base."""
    return float(np.max(excess - np.minimum.accumulate(excess)))


def _likely_order(excess: Array) -> list[int]:
    """One exchange of plugs if that is enough, since offsets alone can reorder close readings."""
    exchanges = [
        [{a: b, b: a}.get(index, index) for index in range(excess.size)]
        for a, b in combinations(range(excess.size), 2)
    ]
    best = min(exchanges, key=lambda order: _wrong_way(excess[order]))
    return best if _wrong_way(excess[best]) <= _ORDER_MARGIN_K else np.argsort(-excess).tolist()


@dataclass(frozen=True, repr=False)
class SinkSummary(Result):
    """A run's steady state, from ``start`` to ``end`` (s); both are NaN if it was read by hand.

    ``joint`` has a budget for "theta_base", "h" and the other quantities in ``LABELS``, from one
    fit to all the thermocouples. ``single`` has h from each alone, or NaN where it gives none.
    """

    name: str
    steady: bool
    start: float
    end: float
    mean: dict[str, float]
    joint: dict[str, Budget]
    single: dict[str, Budget]

    def table(self) -> Table:
        return steady_table([self])


def summarise(
    run: SinkRun,
    *,
    u_temperature: float = 0.1,
    u_ambient: float = 0.3,
    u_position: float = 0.0003,
    u_k: float = 3.0,
    fit_base: bool = False,
) -> SinkSummary:
    """Find the steady window, fit h to its mean temperatures, and propagate the uncertainties.

    The arguments are standard uncertainties: of each thermocouple's offset and of the room's
    temperature (K), of each position beyond the base (m), and of k (W/mK). The uncertainty of each
    mean, from the log's fluctuations, is added to them. The model's base is held at the first
    thermocouple's reading, unless ``fit_base`` fits it to all of them, which gives a better h.
    """
    if 1 < run.t.size < 10:
        raise DataError(
            f"{run.name} has only {run.t.size} rows, too few for a log. If each row is a steady "
            'run, set my_time = "by hand", or use lk.fit_fin_runs.'
        )
    mean = {name: float(T[0]) for name, T in run.channels.items()}
    steady, start, end, wobble = True, math.nan, math.nan, dict.fromkeys(mean, 0.0)
    if run.t.size > 1:
        window = steady_state(run.t, run.channels)
        steady, start, end = window.steady, window.start, window.end
        mean, wobble = window.mean, window.uncertainty
    names, means = list(mean), list(mean.values())
    try:
        best = fit_fin(
            run.sink.fin, run.x, means, T_ambient=run.T_ambient, u_temperature=u_temperature
        ).h
        if fit_base:
            with warnings.catch_warnings(action="ignore", category=DataWarning):
                best = fit_fin(run.sink.fin, run.x, means, T_ambient=run.T_ambient, fit_base=True).h
    except DataError as error:
        raise DataError(f"{run.name}: {error} Are the columns in order, from the base?") from None
    run.sink.performance(h=best, theta_base=1)  # warns, once, of an efficiency above 1
    inputs = {n: (mean[n], np.hypot(u_temperature, wobble[n])) for n in names}
    inputs |= {
        f"Position of {n}": (x, u_position) for n, x in zip(names[1:], run.x[1:], strict=True)
    }
    inputs |= {"Room": (run.T_ambient, u_ambient), "Conductivity": (run.sink.fin.k, u_k)}

    @cache
    def results(**given: float) -> dict[str, float]:
        sink = replace(run.sink, fin=replace(run.sink.fin, k=given["Conductivity"]))
        T = np.array([given[name] for name in names])
        # Nudging a thermocouple that sits on the tip must not take it off the fin.
        x = np.minimum([given[f"Position of {name}"] for name in names[1:]], sink.fin.length)
        state = {"T_base": T[0], "T_ambient": given["Room"]}
        # This close to the best fit, one Gauss-Newton step is the refit.
        trials, excess = [[best], [best * 1.001]], T - given["Room"]
        shapes = sink.fin.temperature(np.append(0, x), h=trials, T_base=1, T_ambient=0)
        bases = shapes @ excess / np.sum(shapes**2, axis=1) if fit_base else excess[[0, 0]]
        here, nearby = bases[:, None] * shapes
        step = (nearby - here) @ (excess - here) / np.sum((nearby - here) ** 2)
        h, theta = best * (1 + 0.001 * step), bases[0] + step * (bases[1] - bases[0])
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            alone = dict(zip(names[1:], solve_h(sink.fin, x, T[1:], **state), strict=True))
            rated = sink.performance(h=h, theta_base=theta)
        return {"theta_base": theta, "h": h} | rated | alone

    def result(key: str, **given: float) -> float:
        return results(**given)[key]

    keys = results(**{name: value for name, (value, _) in inputs.items()})
    budgets = {key: propagate(partial(result, key), **inputs) for key in keys}
    single = {name: budgets.pop(name) for name in names[1:]}
    return SinkSummary(run.name, steady, start, end, mean, budgets, single)


def steady_table(summaries: Sequence[SinkSummary]) -> Table:
    """The steady states of several runs, side by side."""
    labels = LABELS | {"theta_base": "Base above the room (K)", "h": "h, joint fit (W/m²K)"}
    runs = {}
    for summary in summaries:
        budgets = {labels[key]: budget for key, budget in summary.joint.items()}
        budgets |= {f"h from {name} alone (W/m²K)": h for name, h in summary.single.items()}
        cells = {label: plus_minus(b.value, b.uncertainty) for label, b in budgets.items()}
        window = f"{summary.start:g} to {summary.end:g}" + (
            "" if summary.steady else ", NOT steady"
        )
        runs[summary.name] = {
            "Window (s)": "by hand" if math.isnan(summary.start) else window
        } | cells
    frame = pd.DataFrame(runs).rename_axis("Quantity")
    return Table(frame, "Steady state", notes=["Each ± is a standard uncertainty."])


# The lesson's checks ------------------------------------------------------------------------------

_OTHER_FIN = Fin.rectangular(width=0.06, thickness=0.002, length=0.05, k=50)


@SelfCheck
@also_try((FinArray(_OTHER_FIN, 5, 0.02, 0.007), 200))
def check_overall_efficiency(function: object, sink: FinArray, h: float) -> str:
    rated = sink.performance(h=h, theta_base=1)
    eta, share = rated["fin_efficiency"], sink.count * sink.fin_area / sink.total_area
    mistakes = {
        "That counts one fin. There are N of them.": 1 - share / sink.count * (1 - eta),
        "The bare base is missing. It works at an efficiency of 1.": share * eta,
        "Give a fraction between 0 and 1, not a percentage.": 100 * rated["overall_efficiency"],
        "The total area includes the base: At = N Af + Ab.": eta + (1 / share - 1),
    }
    answer = call(function, eta, sink.count, sink.fin_area, sink.base_area)
    expect_fairly(answer, rated["overall_efficiency"], mistakes)
    return "The bare base makes the whole sink a little more efficient than its fins."


@SelfCheck
@also_try((_OTHER_FIN, 0.02, 163))
def check_h_from_reading(function: object, fin: Fin, x: float, h: float) -> str:
    T = float(fin.temperature(x, h=h, T_base=55.0, T_ambient=20.0))
    mistakes = {"This is the fin parameter m. Return h itself.": fin.m(h)}
    hint = (
        "The miss is the model's temperature minus T. Pass both T_base and T_ambient to the model."
    )
    expect_fairly(call(function, fin, x, T, 55.0, 20.0), h, mistakes, hint=hint)
    return "You have turned the fin into an instrument that reads h."


@SelfCheck
def check_stored_heat(function: object, fin: Fin, rate: float, theta: float) -> str:
    rho_c = 2.42e6
    for warming, excess in [(rate, theta), (-0.03, 8.0)]:
        truth = rho_c * fin.area / fin.perimeter * warming / excess
        mistakes = {
            "This is a heat flux, in W/m². Divide by θ to make it a coefficient.": truth * excess,
            "A slice stores heat in its section and loses it round its perimeter: use Ac/P.": (
                truth * (fin.perimeter / fin.area) ** 2
            ),
            "Storing heat makes h look larger, so the error has the sign of dθ/dt.": -truth,
        }
        expect_fairly(
            call(function, rho_c, fin.area, fin.perimeter, warming, excess), truth, mistakes
        )
    return "Thin fins and slow warming keep this error small."


@SelfCheck
@also_try((38.0, 35.5, 0.25))
def check_relative_uncertainty(function: object, T_base: float, T: float, u: float) -> str:
    one = u / (T_base - T)
    mistakes = {
        "That is one thermocouple's share. The drop is the difference of two.": one,
        "Independent errors add in quadrature, not directly.": 2 * one,
        "Divide by the drop between the two readings, not by a temperature.": math.sqrt(2) * u / T,
        "Give a fraction, not a percentage.": 100 * math.sqrt(2) * one,
        "An uncertainty is positive: the drop is T_base − T.": -math.sqrt(2) * one,
    }
    expect_fairly(call(function, T_base, T, u), math.sqrt(2) * one, mistakes)
    return "What counts is the error beside the drop, not beside the temperature."


@SelfCheck
def check_resistance(answer: object, summary: SinkSummary) -> str:
    theta, total = summary.joint["theta_base"].value, summary.joint["total_heat_rate"].value
    mistakes = {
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
    expect_fairly(answer, theta / total, mistakes, hint=hint, others=[shown[0] / shown[1]])
    return "That is the number that a catalogue would print for this sink."


# The lesson's figures -----------------------------------------------------------------------------

_TIME, _POSITION = "Time (s)", "Distance up the fin (mm)"
_SHORT = {
    "temperature": "Temperature (°C)",
    "h": "$h$ (W/m²K)",
    "fin_heat_rate": "One fin, $q_f$ (W)",
    "effectiveness": r"Effectiveness $\varepsilon_f$",
    "fin_efficiency": r"Fin efficiency $\eta_f$",
    "total_heat_rate": "Whole sink, $q_t$ (W)",
    "overall_efficiency": r"Overall efficiency $\eta_o$",
}
_IN_WORDS = {
    "temperature": "the temperatures",
    "h": "h",
    "fin_heat_rate": "one fin's heat rate",
    "effectiveness": "the fin's effectiveness",
    "fin_efficiency": "the fin's efficiency",
    "total_heat_rate": "the sink's heat rate",
    "overall_efficiency": "the sink's overall efficiency",
}


def draw_apparatus(ax: Axes | None = None) -> Picture:
    """The sink from the end, with its heater, fan and thermocouples."""
    ax = sketch(ax, (-3.4, 13.4), (-1.2, 6.6))
    metal: dict[str, Any] = {"facecolor": PALE, "edgecolor": INK, "linewidth": 0.8}
    for left in np.linspace(0, 8.8, 14):
        ax.add_patch(Rectangle((left, 0.65), 0.2, 3.4, **metal))
    ax.add_patch(Rectangle((0, 0), 9, 0.65, **metal))
    ax.add_patch(Rectangle((2.3, -0.7), 4.4, 0.7, facecolor=VERMILION, edgecolor=INK))
    ax.text(4.5, -0.37, "Peltier element", ha="center", va="center", color="white", weight="bold")
    for centre in (3.2, 5.8):
        ax.add_patch(Ellipse((centre, 5.9), 2.6, 0.45, facecolor=SKY, edgecolor=INK))
    for x in (2.5, 3.85, 5.15, 6.5):
        arrow(ax, (x, 5.45), (x, 4.35), color=BLUE)
    ax.text(7.4, 5.9, "Fan: off (free) or on (forced)", va="center", color=BLUE)
    ax.text(-0.4, 5.2, r"Air at $T_\infty$", ha="center")
    for index, height in enumerate([0.65, 1.22, 2.04, 2.97]):
        ax.plot([8.9, 9.9], [height] * 2, linewidth=1, markevery=[0], **series(index))
        ax.text(
            10, height, f"$T_{index + 1}$" + (", at the base" if index == 0 else ""), va="center"
        )
    arrow(ax, (-0.5, 0.65), (-0.5, 4.05), heads="<->")
    ax.text(-0.8, 2.35, "14 fins of\nlength $L$", ha="right", va="center")
    return Picture(
        ax,
        "The heat sink from the end; the fins run a width W into the page. "
        "Four thermocouples climb one fin.",
    )


def draw_wiring(run: SinkRun) -> Picture:
    """The channels against time, and their last readings against their supposed positions."""
    figure, (left, right) = panels(1, 2, (7.0, 3.2), width_ratios=(3, 2))
    last = np.nanmean(run.T[-100:], axis=0)
    right.plot(1000 * run.x, last, ":", color=GREY)
    for index, (name, T) in enumerate(run.channels.items()):
        left.plot(run.t, T, color=series(index)["color"], linewidth=1, label=name)
        right.plot(1000 * run.x[index], last[index], markersize=8, **series(index))
        right.annotate(
            name, (1000 * run.x[index], last[index]), (8, -4), textcoords="offset points"
        )
    left.set(xlabel=_TIME, ylabel=_SHORT["temperature"], title="The whole log")
    left.legend(loc="lower right")
    right.set(xlabel=_POSITION, ylabel=_SHORT["temperature"], title="Mean of the last 100 rows")
    right.margins(0.17)
    return Picture(figure, f"{run.name}: the channels as they were logged.")


def draw_explorer(run: SinkRun) -> Explorer:
    """Fit h by eye to the profile at any moment."""
    figure, (left, right) = panels(1, 2, (7.0, 3.2), width_ratios=(2, 3))
    fin = run.sink.fin
    x = np.linspace(0, fin.length, 60)
    left.plot(run.t, run.T[:, 0], color=BLUE)
    left.set(xlabel=_TIME, ylabel="Base temperature (°C)")
    now = left.axvline(0, color=INK, linewidth=1)
    (curve,) = right.plot(1000 * x, 0 * x, color=VERMILION, label="steady model")
    (dots,) = right.plot(1000 * run.x, 0 * run.x, "o", color=BLUE, label="readings")
    deepest = np.nanmin(run.T[:, -1] - run.T[:, 0])
    right.set(xlabel=_POSITION, ylabel="T − base (K)", ylim=(1.5 * deepest, -0.1 * deepest))
    right.legend(loc="lower left")

    def update(time: float, h: float) -> str:
        T = run.T[np.nanargmin(np.abs(run.t - time))]
        model = fin.temperature(np.append(x, run.x), h=h, T_base=T[0], T_ambient=run.T_ambient)
        now.set_xdata([time, time])
        curve.set_ydata(model[: x.size] - T[0])
        dots.set_ydata(T - T[0])
        return (
            f"Residuals up the fin: {', '.join(f'{r:+.2f}' for r in (T - model[x.size :])[1:])} K."
        )

    end = float(np.nanmax(run.t))
    sliders = {
        "time": Slider("Time (s)", 20, end, end, 1),
        "h": Slider("h (W/m²K)", 2, 120, 6, 0.2),
    }
    caption = f"{run.name}: a moment of the log (left), and the fin's profile then (right)."
    return Explorer(figure, update, sliders, caption, moving=[now, curve, dots])


def draw_history(
    runs: Sequence[SinkRun],
    histories: Sequence[dict[str, Array]],
    *quantities: str,
    steady: Sequence[SinkSummary] = (),
) -> Picture:
    """Each quantity against time, one run beside the other, with any steady results on top."""
    size = (7.0, 0.9 + 1.8 * len(quantities))
    figure, grid = panels(
        len(quantities), len(runs), size, sharex="col", sharey="row", squeeze=False
    )
    for row, quantity in zip(grid, quantities, strict=True):
        first = 0 if quantity == "temperature" else 1
        for ax, run, values in zip(row, runs, histories, strict=True):
            for index, line in enumerate(values[quantity].T, first):
                label = f"T{index + 1}" if first == 0 else f"from T{index + 1}"
                ax.plot(run.t, line, color=series(index)["color"], linewidth=0.7, label=label)
        for ax, summary in zip(row, steady, strict=False):
            window = [summary.start, summary.end]
            ax.axvspan(*window, color=PALE, alpha=0.5, zorder=0, label="steady window")
            if first:
                ax.plot(
                    window, [summary.joint[quantity].value] * 2, "--", color=INK, label="joint fit"
                )
        row[0].set_ylabel(_SHORT[quantity])
        # The first moments, when θb is almost zero, would flatten everything else.
        later = np.concatenate(
            [each[quantity][len(each[quantity]) // 25 :].ravel() for each in histories]
        )
        if first and np.isfinite(later).any():
            low, high = np.nanquantile(later, [0.001, 0.999])
            row[0].set_ylim(low - 0.15 * (high - low) - 1e-6, high + 0.15 * (high - low) + 1e-6)
    for top, bottom, run in zip(grid[0], grid[-1], runs, strict=True):
        top.set_title(plain(run.name))
        bottom.set_xlabel(_TIME)
    legend = figure.legend(
        *grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=6
    )
    for line in legend.get_lines():
        line.set_linewidth(2)
    *others, last = (_IN_WORDS[quantity] for quantity in quantities)
    shown = f"{', '.join(others)} and {last}" if others else last
    note = "" if quantities == ("temperature",) else " The first seconds run off the scale."
    return Picture(figure, f"The course of {shown} through each run.{note}")


def draw_storage(
    run: SinkRun, apparent: Array, stored: Array, h: float, ax: Axes | None = None
) -> Picture:
    """The h that the steady formula gives, before and after the stored heat is taken off."""
    ax = axes(ax, (7.0, 3.4))
    ax.plot(run.t, apparent, color=VERMILION, linewidth=1, label="steady formula")
    ax.plot(run.t, apparent - stored, color=BLUE, linewidth=1, label="less the stored heat")
    ax.axhline(h, color=INK, linestyle="--", linewidth=1, label="the simulated rig's true h")
    ax.axvline(300, color=GREY, linewidth=1)
    ax.text(
        310, 0.92, "the report keeps what follows", color=GREY, transform=ax.get_xaxis_transform()
    )
    ax.set(xlabel=_TIME, ylabel=_SHORT["h"], ylim=(0, 5 * h))
    ax.legend(loc="center right")
    return Picture(ax, f"{run.name}: heat that warms the fin looks like heat lost to the air.")


def draw_run_budgets(steady: Sequence[SinkSummary]) -> Picture:
    """The uncertainty budget of each run's joint fit."""
    return budgets({each.name: each.joint["h"] for each in steady}, "h", "W/m²K")


# The lesson's tables ------------------------------------------------------------------------------


def sizes_table(sink: FinArray, thickness: float) -> Table:
    """The lengths and areas that the theory needs."""
    sizes = {
        "Fin thickness δ (mm)": 1e3 * thickness,
        "Fin length L (mm)": 1e3 * sink.fin.length,
        "Perimeter P (mm)": 1e3 * sink.fin.perimeter,
        "Cross-section Ac (cm²)": 1e4 * sink.fin.area,
        "One fin's surface Af (cm²)": 1e4 * sink.fin_area,
        "Bare base Ab (cm²)": 1e4 * sink.base_area,
        "Whole surface At (cm²)": 1e4 * sink.total_area,
    }
    return Table(sizes, "The sink", digits=5)


def theory_table(sink: FinArray, x: Sequence[float], h: Sequence[float]) -> Table:
    """The profile at ``x`` and the sink's performance for each h, per kelvin of base excess."""
    lines = {
        f"θ/θb at T{number}": sink.fin.temperature(at, h=h, T_base=1, T_ambient=0)
        for number, at in enumerate(x[1:], 2)
    }
    for key, values in sink.performance(h=h, theta_base=1).items():
        lines[LABELS[key].replace("(W)", "(W/K)")] = values
    headings = [f"h = {each:g}" for each in h]
    rows = [{"Quantity": n} | dict(zip(headings, v, strict=True)) for n, v in lines.items()]
    return Table(rows, "The sink in theory (h in W/m²K)")


def readings_table(runs: Sequence[SinkRun]) -> Table:
    """Where each run ends up, with a note for each fault that screening finds."""
    rows, notes = [], []
    for run in runs:
        flags = screen(run.t, run.channels).flags
        last = {f"{name} (°C)": np.nanmean(T[-100:]) for name, T in run.channels.items()}
        rows.append(
            {"Run": run.name, **last, "Room (°C)": run.T_ambient, "Faults flagged": len(flags)}
        )
        notes += [f"{run.name}, {flag.channel} ({flag.kind}): {flag.advice}" for flag in flags]
    return Table(
        rows, "Mean of the last 100 rows" if runs[0].t.size > 1 else "Readings", notes=notes
    )


def stored_heat_table(run: SinkRun, apparent: Array, stored: Array, h: float) -> Table:
    """The curves of ``storage``, averaged over 20 s around five moments."""
    rows = []
    for time in (60, 150, 300, 600, 1100):
        near = np.abs(run.t - time) <= 10
        seen, less = apparent[near].mean(), (apparent - stored)[near].mean()
        rows.append({"Time (s)": time, "Steady formula": seen, "Less the stored heat": less})
    truth = f"The simulated rig's true h is {h:.1f} W/m²K."
    return Table(rows, "h from T4 in still air (W/m²K)", digits=3, notes=[truth])


def against_truth_table(steady: Sequence[SinkSummary], true_h: Sequence[float]) -> Table:
    """Each simulated run's joint fit beside the h that its rig really has."""
    rows = []
    for each, truth in zip(steady, true_h, strict=True):
        h = each.joint["h"]
        rows.append(
            {"Run": each.name, "Joint fit": plus_minus(h.value, h.uncertainty), "True": truth}
            | {"Error / u": (h.value - truth) / h.uncertainty}
            | {"Variance from T1 (%)": round(100 * (h.contributions["T1"] / h.uncertainty) ** 2)}
        )
    return Table(rows, "Did we find the rig's h (W/m²K)?", digits={"Error / u": 1})


# The write-up -------------------------------------------------------------------------------------

INPUTS = ("Thermocouples", "Air", "Positions", "Conductivity")


@dataclass(frozen=True)
class SinkLog:
    """One run of a ``sink``: ``T`` (°C) has a row for each time ``t`` (s), and ``T_air`` a value.

    Its columns are the sensors at ``x`` (m) up a fin. A run that was read by hand has a single row.
    ``speed`` is in m/s, and ``power`` is the heater's in W, or NaN. ``fit`` is labkit's own, to
    all the sensors. The uncertainties are those of ``read_bench``.
    """

    sink: FinArray
    x: Array
    t: Array
    T: Array
    T_air: Array
    speed: float
    power: float
    u_T: float
    u_position: float
    u_k: float
    fit: FinFit

    @property
    def rise(self) -> Array:
        """How far the sensor nearest to the base is from the air, in K."""
        return np.abs(self.T[:, 0] - self.T_air)

    def means(self, start: float, end: float) -> tuple[Array, float]:
        """The mean of each sensor, and of the air, from ``start`` to ``end`` (s)."""
        window = (self.t >= start) & (self.t <= end)
        return self.T[window].mean(axis=0), float(self.T_air[window].mean())

    def base_rise(self, h: float, T: Array, T_air: float) -> float:
        """How far the base is above the air, in K, from the sensor nearest to it."""
        share = self.sink.fin.temperature(self.x[0], h=h, T_base=1, T_ambient=0)
        return float((T[0] - T_air) / share)

    def history(self) -> tuple[Array, Array]:
        """The times since the sink was a tenth of the way up, and the h that each one suggests."""
        warm = self.rise > 0.1 * self.rise.max()
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            h = _h_from_drop(self.x, self.T[warm].T, self.T_air[warm], self.sink.fin)
        return self.t[warm], h

    @property
    def h_plate(self) -> float:
        """The convective h, in W/m²K, of a lone plate as wide as a fin."""
        T_air = float(np.median(self.T_air))
        wall = T_air + self.fit.efficiency * (self.fit.T_base - T_air)
        plate = surface_of(self.sink.fin, "vertical")
        return plate.h(T_wall=wall, T_ambient=T_air, air_speed=self.speed)


def write_up_rig(student_id: str) -> Rig:
    """The simulated logs. For half of all IDs, one fan is knocked aside near the end of its run."""
    texts, apparatus = logs(student_id)
    tables = {f"{speed:g} m/s": paste_table(text) for speed, text in texts.items()}
    fault = generator(student_id, "heat sink fault")
    if fault.uniform() < 0.5:
        log = list(tables.values())[fault.randint(1, 4)]
        time, *on_fin, room = log.columns
        since = np.maximum(log[time] - 1500, 0)
        # With less air, the whole fin warms by about the same amount.
        extra = -0.15 * (log[on_fin[0]] - log[room]).max() * np.expm1(-since / 90)
        log[on_fin] = log[on_fin].add(extra, axis="index").round(2)
    return Rig(tables, apparatus | {"air_speed": dict(zip(tables, texts, strict=True))})


@data_cell(write_up_rig)
def read_bench(
    readings: Readings,
    *,
    count: int,
    length: float,
    width: float,
    thickness: float,
    base: float,
    k: float,
    positions: Mapping[str, float],
    ambient: Column,
    time: Column,
    u_T: float,
    air_speed: Column = None,
    power: Power = None,
    window: tuple[float, float] | None = None,
    leave_out: Sequence[str] = (),
    u_position: float = 0.0003,
    u_k: float = 0.03,
) -> list[SinkLog]:
    """Read the logs, or the runs that were read by hand, of one or more heat sinks.

    Parameters
    ----------
    count, length, width, thickness, base, k
        The number of fins; a fin's size from root to tip, along the base, and through it; the
        base's size across the fins, all in m; and k in W/mK.
    positions
        Each sensor's column, and its distance up the fin in m.
    ambient, air_speed, power
        The air in °C, its speed in m/s and the heater in W: each one value, or a column's name.
        The power may also be a pair of columns, ("V", "I"). With None, labkit looks for them.
    time
        The time's column, the seconds between rows, or "by hand" if each row is a steady run.
    window
        The stretch of a log to use, as (start, end) in s; all of it, if None.
    leave_out
        The columns of any sensors that are not to be used.
    u_T, u_position, u_k
        The standard uncertainties of each sensor (K), of each position beyond the base (m), and of
        k as a fraction.
    """
    sizes = {"length": length, "width": width, "thickness": thickness, "base": base}
    sink = FinArray.of_plates(count=count, k=k, **sizes)
    x, T = readings.along_a_fin(positions, leave_out, ambient)
    T_air, speed = readings.ambient(ambient), readings.air_speed(air_speed)
    watts = readings.power(power)
    t = np.zeros(len(T)) if time == "by hand" else readings.time(time)
    runs = []
    for rows in _rows_of_each_run(t, T, time == "by hand", window):
        with readings.about_row(rows[0] if time == "by hand" else None):
            steady = rows
            if rows.size > 1:
                channels = {f"the sensor at {1000 * at:g} mm": T[rows, n] for n, at in enumerate(x)}
                steady = rows[_steady_rows(t[rows], channels, window)]
            means, room = T[steady].mean(axis=0), T_air[steady].mean()
            stated: dict[str, Any] = {
                "u_temperature": u_T,
                "u_position": u_position,
                "u_k": u_k * k,
            }
            fit = fit_fin(sink.fin, x, means, T_ambient=room, **stated)
            for text in fit.flags:
                readings.note(text)
            setting = float(np.median(speed[steady])), float(np.median(watts[steady]))
            run = SinkLog(
                sink, x, t[rows], T[rows], T_air[rows], *setting, u_T, u_position, u_k, fit
            )
            _check_the_drop(readings, run, fit.T_base - room)
            runs.append(run)
    return runs


def _rows_of_each_run(t: Array, T: Array, by_hand: bool, window: Any) -> list[NDArray[np.intp]]:
    complete = np.isfinite(T).all(axis=1) & np.isfinite(t)
    if not complete.any() or (by_hand and not complete.all()):
        raise DataError(
            "A sensor has no reading in a run. Name it in leave_out=, or choose runs with rows=."
        )
    if by_hand:
        if window is not None:
            raise DataError("Runs that were read by hand have no window=. Choose them with rows=.")
        return list(np.arange(len(T))[:, None])
    if window is not None:
        ends = np.asarray(window)
        if ends.shape == (2,) and ends.dtype.kind in "iuf":
            complete &= (t >= ends[0]) & (t <= ends[1])
        if ends.shape != (2,) or ends.dtype.kind not in "iuf" or complete.sum() < 2:
            raise DataError(
                f"window= must be (start, end) in s, within this log's {np.nanmin(t):g} to "
                f"{np.nanmax(t):g} s."
            )
    return [np.flatnonzero(complete)]


def _steady_rows(t: Array, channels: dict[str, Array], window: Any) -> NDArray[np.bool_]:
    if t.size < 10 and window is None:
        raise DataError(
            f'{t.size} rows are too few for a log. If each is a steady run, set time="by hand"; '
            "or say when it was steady, with window=(start, end)."
        )
    return steady_state(t, channels, window=window if t.size < 10 else None).window


def _check_the_drop(readings: Readings, run: SinkLog, rise: float) -> None:
    T, T_air = run.means(*steady_window(run.t, run.rise))
    if not 0 < (T[-1] - T_air) / (T[0] - T_air) < 1:
        raise DataError(
            "The outermost sensor does not lie between the innermost and the air, so it gives no "
            "h. Check positions= and the sensors' offsets, or name one in leave_out=."
        )
    plausibility.warn_of([plausibility.h_in_air(run.fit.h, run.speed)])
    heat = run.sink.performance(h=run.fit.h, theta_base=rise)["total_heat_rate"]
    if heat * (1 - 2 * run.fit.uncertainty["h"] / run.fit.h) > run.power:
        readings.note(SHEDS_TOO_MUCH)


def varied(bench: Bench[SinkLog]) -> tuple[str, Sequence[object]]:
    """What differs from run to run: a heading for an axis, and each run's value."""
    speeds, powers = ([getattr(run, name) for run in bench.runs] for name in ("speed", "power"))
    return bench.varied(("Air speed (m/s)", speeds), ("Heater power (W)", powers))


def steady_window(t: Array, rise: Array) -> tuple[float, float]:
    near = t[rise >= 0.99 * np.quantile(rise, 0.95)]
    return near[0], near[-1]


@Step
def check_window(bench: Bench[SinkLog]) -> Task:
    return window_task([(run.t, run.rise) for run in bench.runs])


def window_task(logs: list[tuple[Array, Array]]) -> Task:
    t = np.arange(0.0, 3000, 10)
    heated_then_left = 40 * (np.exp(-np.maximum(t - 2000, 0) / 200) - np.exp(-t / 200))
    mistakes: Mistakes = {
        "A heater may be switched off before the log ends. Find the end too.": lambda t, rise: (
            steady_window(t, rise)[0],
            t[-1],
        ),
        "Return the times, not the rows' numbers.": lambda t, rise: steady_window(
            np.arange(float(t.size)), rise
        ),
    }
    cases = [(t, heated_then_left), *logs]
    hint = "Return the first and the last of those times."
    return Task(steady_window, cases, hint, mistakes, rtol=0.02)


def _h_from_drop(x: Array, T: Any, T_air: Any, fin: Fin) -> Any:
    """Beyond its innermost sensor, a fin is a shorter fin whose base is that sensor."""
    outer_part = replace(fin, length=fin.length - x[0])
    reach = min(x[-1] - x[0], outer_part.length)
    return solve_h(outer_part, reach, T[-1], T_base=T[0], T_ambient=T_air)


def _runs_to_try(bench: Bench[SinkLog]) -> list[tuple[Array, float, SinkLog]]:
    """Each run's steady means, and those of another sink, so that no typed number passes."""
    sink = FinArray.of_plates(count=5, width=0.05, thickness=0.001, length=0.05, k=60, base=0.04)
    x = np.array([0.01, 0.02, 0.045])
    T = sink.fin.temperature(x, h=25, T_base=70, T_ambient=18)
    other = replace(bench.runs[0], sink=sink, x=x, u_T=0.3, u_position=0.001, u_k=0.02)
    own = [(*run.means(*steady_window(run.t, run.rise)), run) for run in bench.runs]
    return [*own, (T, 18.0, other)]


@Step
def check_h_from_drop(bench: Bench[SinkLog]) -> Task:
    mistakes: Mistakes = {
        "Take the ratio of the excesses, not of the temperatures.": lambda x, T, _, fin: (
            _h_from_drop(x, T, 0.0, fin)
        ),
        "The innermost sensor need not be at the base. Use the model at both.": lambda x, *rest: (
            _h_from_drop(np.array([0, x[-1]]), *rest)
        ),
    }
    cases = [(run.x, T, T_air, run.sink.fin) for T, T_air, run in _runs_to_try(bench)]
    hint = (
        "Find the h at which the model's ratio of the last sensor to the first is the measured one."
    )
    return Task(_h_from_drop, cases, hint, mistakes, rtol=0.003)


def _contributions(T: Array, T_air: float, run: SinkLog) -> Array:
    def h(inner: float, outer: float, air: float, near: float, far: float, k: float) -> float:
        fin = replace(run.sink.fin, k=k)
        return _h_from_drop(np.array([near, far]), [inner, outer], air, fin)

    k, (near, far) = run.sink.fin.k, run.x[[0, -1]]
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        parts = propagate(
            h,
            inner=(T[0], run.u_T),
            outer=(T[-1], run.u_T),
            air=(T_air, run.u_T),
            near=(near, run.u_position if near else 0.0),
            far=(far, run.u_position),
            k=(k, run.u_k * k),
        ).contributions
    sensors = math.hypot(parts["inner"], parts["outer"])
    return np.array([sensors, parts["air"], math.hypot(parts["near"], parts["far"]), parts["k"]])


@Step
def check_contributions(bench: Bench[SinkLog]) -> Task:
    hint = "Change one reading or position at a time, and add each group's changes in quadrature."
    return contributions_task(_contributions, _runs_to_try(bench), hint)


@Step
def check_fin_ratings(bench: Bench[SinkLog]) -> Task:
    def ratings(h: float, fin: Fin) -> Array:
        return np.array([fin.effectiveness(h=h), fin.efficiency(h=h)])

    mistakes: Mistakes = {
        "Return the effectiveness first, and the efficiency second.": lambda *a: ratings(*a)[::-1],
        "Give the efficiency as a fraction, not a percentage.": lambda *a: ratings(*a) * (1, 100),
        "The end face is part of the surface too.": lambda h, fin: (
            ratings(h, fin) * (1, 1 + fin.area / (fin.perimeter * fin.length))
        ),
    }
    own, *_, other = (run.sink.fin for *_, run in _runs_to_try(bench))
    hint = "Divide the heat rate by what the bare section would shed, and then the whole surface."
    return Task(ratings, [(10.0, own), (300.0, other)], hint, mistakes, rtol=0.003)


@Step
def check_rating(bench: Bench[SinkLog]) -> Task:
    own, *_, other = (run.sink for *_, run in _runs_to_try(bench))
    return rating_task([(300.0, own), (10.0, own), (40.0, other)])


def rating_task(cases: list[tuple[Any, ...]]) -> Task:
    def rating(h: float, sink: FinArray) -> Array:
        rated = sink.performance(h=h, theta_base=1)
        return np.array([rated["overall_efficiency"], 1 / rated["total_heat_rate"]])

    def all_fin(h: float, sink: FinArray) -> tuple[float, float]:
        efficiency = float(sink.fin.efficiency(h=h))
        return efficiency, 1 / (efficiency * h * sink.total_area)

    mistakes: Mistakes = {
        "This is the fins' efficiency. The bare base works at 1.": all_fin,
        "This is the conductance, in W/K. Turn it upside down.": lambda *a: rating(*a) ** (1, -1),
        "The resistance needs the efficiency too.": lambda *a: (rating(*a)[0], rating(*a).prod()),
        "Give a fraction, not a percentage.": lambda *a: rating(*a) * (100, 1),
    }
    return Task(rating, cases, "Count all N fins, and the bare base.", mistakes, rtol=0.003)


@SelfCheck
def check_log_figure(figure: object, bench: Bench[SinkLog]) -> None:
    heading, settings = varied(bench)
    for run, setting in zip(bench.runs, settings, strict=True):
        along = Quantity("Time (s)", run.t, zero=run.t[0])
        T = Quantity(
            "Temperature (°C)", run.T[:, 0], zero=run.T_air.mean(), scales=[run.rise.max()]
        )
        expect_figure(figure, along if run.t.size > 1 else Quantity(heading, [setting]), T)


@SelfCheck
def check_theory_figure(figure: object, bench: Bench[SinkLog]) -> None:
    h = [_h_from_drop(run.x, T, T_air, run.sink.fin) for T, T_air, run in _runs_to_try(bench)[:-1]]
    setting = Quantity(*varied(bench))
    expect_figure(figure, setting, Quantity("h (W/m²K)", h), error_bars=True)
    expect_figure(figure, setting, Quantity("h (W/m²K)", [run.h_plate for run in bench.runs]))
