"""One logged run of a heat sink, from the order of its channels to its steady state."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from labkit.analysis.fin_fit import fit_fin
from labkit.analysis.fin_inverse import Array, solve_h
from labkit.analysis.run_table import distinct, read_quantities
from labkit.analysis.screening import steady_state
from labkit.errors import DataError, DataWarning
from labkit.physics.fin_array import FinArray
from labkit.stats.results import Result, Table, plus_minus
from labkit.stats.samples import as_samples
from labkit.stats.uncertainty import Budget, propagate
from labkit.tables.columns import column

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
