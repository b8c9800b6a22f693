"""The heat-sink write-up: the student's bench, and a check for each step."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from labkit.analysis.fin_runs import FinRuns, fit_fin_runs
from labkit.analysis.run_table import distinct, read_quantities, temperatures
from labkit.analysis.screening import steady_state
from labkit.errors import DataError, DataWarning
from labkit.labs import heat_sink as rig
from labkit.physics.fin_array import FinArray
from labkit.released import write_up_steps as shared
from labkit.released.steps import bound
from labkit.released.write_up_steps import File, Run
from labkit.stats.results import Table
from labkit.stats.uncertainty import Budget
from labkit.tables.columns import column, pick_rows
from labkit.tables.reading import paste_table, read_table
from labkit.teaching.figure_check import TIMES, expect_figure
from labkit.teaching.self_check import SelfCheck
from labkit.teaching.settings import ask_for
from labkit.teaching.tasks import Step, Task

_SIZES = ("count", "length", "width", "thickness", "base", "k")


@dataclass(frozen=True)
class Log:
    """A run: times ``t`` (s), the fin's ``T`` with a column for each sensor, and the air's (°C).

    One that was read by hand has a single row.
    """

    t: np.ndarray
    T: np.ndarray
    T_air: np.ndarray
    speed: float

    @property
    def rise(self) -> np.ndarray:
        """How far the sensor nearest to the base is from the air, in K."""
        return np.abs(self.T[:, 0] - self.T_air)


@dataclass(frozen=True)
class Bench(shared.FirstEdition):
    """A sink and its logs, with sensors at ``x`` (m). ``cross_check`` is labkit's own analysis."""

    origin: str
    sink: FinArray
    x: np.ndarray
    u_T: float
    u_k: float
    logs: list[Log]
    cross_check: FinRuns

    def steady(self, log: Log, start: float, end: float) -> Run:
        """The means of a log from ``start`` to ``end`` (s)."""
        window = (log.t >= start) & (log.t <= end)
        return Run(self.x, log.T[window].mean(axis=0), log.T_air[window].mean(), log.speed)

    @property
    def runs(self) -> list[Run]:
        """The steady runs that the checks expect."""
        return [self.steady(log, *rig.steady_window(log.t, log.rise)) for log in self.logs]


def read_bench(
    student_id: str,
    file: File,
    *,
    more_files: Mapping[str, float],
    rows: str | None,
    read_as: shared.ReadAs = None,
    u_k: float,
    **given: Any,
) -> Bench:
    """The student's files and apparatus; with no file, their simulated rig."""
    shared.name_unused(given, " ".join(["air_speed time ambient positions u_T", *_SIZES]))
    if file:
        ask_for(**given)
        files = [(file, given["air_speed"]), *more_files.items()]
        tables = [(read_table(name, **(read_as or {})), speed) for name, speed in files]
    elif more_files:
        raise DataError("Put the name of your first file in MY_FILE, and the rest in more_files.")
    else:
        texts, given = rig.logs(student_id)
        tables = [(paste_table(text), speed) for speed, text in texts.items()]
    sink = FinArray.of_plates(**{name: given[name] for name in _SIZES})
    u_T = given["u_T"]
    positions = dict(sorted(given["positions"].items(), key=lambda item: item[1]))
    logs = [
        log
        for table, speed in tables
        for log in _logs(pick_rows(table, rows), list(positions), speed, given)
    ]
    names = [str(name) for name in positions]
    book = pd.DataFrame([_means(log) for log in logs], columns=[*names, "the air", "the speed"])
    ours = fit_fin_runs(
        sink,
        book,
        dict(zip(names, positions.values(), strict=True)),
        ambient="the air",
        air_speed="the speed",
        orientation="vertical",
        u_temperature=u_T,
        u_k=u_k * sink.fin.k,
    )
    for number in range(len(logs)):
        ours.fit(number + 1)  # refuses a run that cannot be fitted
    return Bench(shared.origin(file), sink, ours.x, u_T, u_k, logs, ours)


def budget_table(budget: Budget) -> Table:
    parts = {name.replace("the rod", "the fin"): u for name, u in budget.contributions.items()}
    return shared.budget_table(Budget(budget.value, parts))


def _logs(table: pd.DataFrame, sensors: list[Any], speed: Any, given: dict[str, Any]) -> list[Log]:
    distinct(table, sensors, given["ambient"])
    where = {"ambient_C": given["ambient"], "air_speed_m_s": speed}
    T, time = temperatures(table, sensors), given["time"]
    t = np.zeros(len(T))
    if time != "by hand":
        t = column(table, time, "time") if isinstance(time, str) else time * np.arange(len(T))
    complete = np.isfinite(T).all(axis=1) & np.isfinite(t)
    if not complete.any() or (time == "by hand" and not complete.all()):
        raise DataError("A sensor has no reading in a run. Leave out that sensor, or that row.")
    air, speeds = read_quantities(table[complete], list(where), (), where).values()
    t, T = t[complete], T[complete]
    if time == "by hand":
        return [Log(t[[n]], T[[n]], air[[n]], speeds[n]) for n in range(len(T))]
    return [Log(t, T, air, float(np.median(speeds)))]


def _means(log: Log) -> list[float]:
    """By labkit's own test of steadiness, which also vets the write-up's simpler rule."""
    window = np.ones(1, dtype=bool)
    if log.t.size > 1:
        window = steady_state(log.t, {f"T{n}": T for n, T in enumerate(log.T.T, 1)}).window
        start, end = rig.steady_window(log.t, log.rise)
        simple = log.rise[(log.t >= start) & (log.t <= end)].mean()
        if abs(simple - log.rise[window].mean()) > 0.03 * simple:
            message = "A log has more than one level. Keep just one run of it, with rows=."
            warnings.warn(message, DataWarning, stacklevel=3)
    return [*log.T[window].mean(axis=0), log.T_air[window].mean(), log.speed]


@Step
def check_window(bench: Bench) -> Task:
    return rig.window_task([(log.t, log.rise) for log in bench.logs])


@Step
def check_profile(bench: Bench) -> Task:
    return shared.profile_task(bench.sink.fin, bench.runs)


@Step
def check_fit(bench: Bench) -> Task:
    return shared.fit_task(bench.sink.fin, bench.runs)


@Step
def check_uncertainty(bench: Bench) -> Task:
    return shared.uncertainty_task(bench.sink.fin, bench.runs, bench.u_T, bench.u_k)


@Step
def check_rating(bench: Bench) -> Task:
    return bound(rig.rating_task([]), bench.sink, [(300.0,), (10.0,)])


@SelfCheck
def check_log_figure(figure: object, bench: Bench) -> None:
    t, T = np.hstack([[log.t, log.T[:, 0]] for log in bench.logs])
    if t.any():
        expect_figure(figure, t, T, x_units=TIMES)
    else:
        expect_figure(figure, [log.speed for log in bench.logs], T)


@SelfCheck
def check_theory_figure(figure: object, bench: Bench) -> None:
    speeds = [run.speed for run in bench.runs]
    h = [shared.best_fit(bench.sink.fin, run.x, run.T, run.T_air)[0] for run in bench.runs]
    theory = speeds, bench.cross_check.runs.convection_W_m2K
    expect_figure(figure, speeds, h, curve=theory, error_bars=True)
