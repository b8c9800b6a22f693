"""The convection write-up: the student's bench, and a check for each step."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import linregress

from labkit.analysis.steady_runs import reduce_runs
from labkit.errors import DataError
from labkit.labs import mixed_convection as rig
from labkit.labs.sinks.tables import runs_table
from labkit.physics.air import air_properties
from labkit.physics.convection import grashof_number
from labkit.physics.plate_fin_sink import Calibration, PlateFinSink
from labkit.physics.radiation import radiation_coefficient
from labkit.physics.surfaces import Surface
from labkit.released import write_up_steps as shared
from labkit.released.write_up_steps import budget_table as budget_table
from labkit.stats.results import Table
from labkit.teaching.figure_check import expect_figure
from labkit.teaching.self_check import SelfCheck
from labkit.teaching.steps import Slips, Step, Task, nudged

_READINGS = {"V": "voltage_V", "I": "current_A", "T_wall": "wall_C", "T_air": "ambient_C"}


@dataclass(frozen=True)
class Bench:
    """A heated surface of ``area`` m² and its runs, with labkit's own reduction of them.

    ``readings`` has a row of V, I, T_wall, T_air and emissivity for each run, and ``u`` their
    standard uncertainties. ``length`` (m) is what each run's Nu, Ra and Re are taken on.
    """

    origin: str
    area: float
    heater: Calibration
    readings: np.ndarray
    u: np.ndarray
    speed: np.ndarray
    length: np.ndarray
    nusselt_theory: np.ndarray
    reduced: pd.DataFrame

    def table(self) -> Table:
        """The readings."""
        columns = dict(
            zip(["V (V)", "I (A)", "Wall (°C)", "Air (°C)"], self.readings.T, strict=False)
        )
        runs = {"Run": range(1, len(self.speed) + 1), "Air (m/s)": self.speed}
        return Table(pd.DataFrame(runs | columns), digits=3)

    @property
    def cross_check(self) -> Table:
        shown = ["convection_W", "h_W_m2K", "nusselt", "rayleigh", "reynolds", "flag"]
        return runs_table(self.reduced, shown, "labkit's own reduction", u=True)


def read_bench(
    student_id: str,
    file: shared.File,
    *,
    rows: str | None,
    read_as: shared.ReadAs = None,
    u: dict[str, float],
    **given: Any,
) -> Bench:
    """The student's file and apparatus; with no file, their simulated rig."""
    table, given = shared.own_or_simulated(
        file, read_as, rows, given, lambda: rig.lab_book(student_id)
    )
    body, emissivity = given["surface"], given["emissivity"]
    heater = Calibration(given["fraction"], given["leak"])
    if isinstance(body, PlateFinSink):
        fins = {"fin_height_mm": 1e3 * body.fin_height, "fin_spacing_mm": 1e3 * body.fin_spacing}
        table = table.assign(**fins, fin_count=body.count)
        shape = {name: getattr(body, name) for name in ("length", "width", "fin_thickness")}
    elif isinstance(body, Surface):
        shape = {"surface": body}
    else:
        raise DataError(
            "surface must be an lk.Surface.plate, lk.Surface.cylinder or lk.PlateFinSink."
        )
    names = _READINGS | {"emissivity": "emissivity"}
    spread = {name: u[key] for key, name in names.items()}
    sensors = {"wall": given["wall"], "ambient": given["ambient"]}
    runs = reduce_runs(
        table, emissivity, calibration=heater, uncertainties=spread, **sensors, **shape
    )
    if runs.h_W_m2K.isna().any():
        raise DataError("A run has no h, as the warning says. Mend it, or leave it out with rows=.")
    speed = runs.get("air_speed_m_s", 0 * runs.wall_C).to_numpy()
    if isinstance(body, Surface):
        length, theory = runs.scale_m, runs.correlation_nusselt
    else:
        heat = body.convection(runs.wall_C.to_numpy(), runs.ambient_C.to_numpy(), speed)
        length, theory = body.length + 0 * speed, runs.nusselt * heat / runs.convection_W
    readings = runs.assign(emissivity=emissivity)[list(names.values())].to_numpy()
    u_all, length, theory = map(np.asarray, (list(spread.values()), length, theory))
    origin, area = shared.origin(file), float(body.area)
    return Bench(origin, area, heater, readings, u_all, speed, length, theory, runs)


def _h(bench: Bench, V: float, current: float, wall: float, air: float, emissivity: float) -> float:
    output = bench.heater.output(V * current, wall - air)
    return output / (bench.area * (wall - air)) - emissivity * radiation_coefficient(1, wall, air)


_OTHER_RUN = np.array([40.0, 1.0, 120.0, 25.0, 0.6])


@Step
def check_balance(bench: Bench) -> Task:
    def truth(V: float, current: float, T_wall: float, T_air: float, emissivity: float) -> float:
        return _h(bench, V, current, T_wall, T_air, emissivity)

    def radiating(emissivity: float, *run: float) -> float:
        return truth(run[0], run[1], run[2], run[3], emissivity)

    slips: Slips = {
        "Radiation is missing, or was worked out in °C.": lambda *run: radiating(0, *run),
        "Radiation is not convection: subtract it.": lambda *run: radiating(-run[4], *run),
        "The emissivity is missing.": lambda *run: radiating(1, *run),
        "This is the heat. Divide it by the area and by ΔT.": lambda *run: (
            truth(*run) * bench.area * (run[2] - run[3])
        ),
        "Take off the heater's losses first.": lambda *run: _h(
            replace(bench, heater=Calibration()), *run
        ),
    }
    cases = [tuple(run) for run in (*bench.readings, _OTHER_RUN)]
    return Task(
        truth, cases, "Subtract both losses from the power, then divide.", slips, 0.003, 0.01
    )


@Step
def check_uncertainty(bench: Bench) -> Task:
    def parts(readings: np.ndarray, u: np.ndarray) -> np.ndarray:
        return nudged(partial(_h, bench), list(readings), u)

    def truth(readings: np.ndarray, u: np.ndarray) -> float:
        return float(np.linalg.norm(parts(readings, u)))

    slips: Slips = {
        "Independent errors add in quadrature.": lambda *a: np.abs(parts(*a)).sum(),
        "Square each change before you add.": lambda *a: parts(*a).sum(),
        "Take the square root at the end.": lambda *a: truth(*a) ** 2,
    }
    cases = [(run, bench.u) for run in bench.readings] + [(_OTHER_RUN, _OTHER_RUN / 200)]
    return Task(truth, cases, "Raise one input at a time, and put it back after.", slips, 0.05)


@Step
def check_groups(bench: Bench) -> Task:
    def groups(
        h: float, T_wall: float, T_air: float, speed: float, length: float, film: float = 0.5
    ) -> np.ndarray:
        air = air_properties(T_air + film * (T_wall - T_air))
        Gr, Re = (
            grashof_number(air, T_wall - T_air, length),
            speed * length / air.kinematic_viscosity,
        )
        return np.array([h * length / air.conductivity, Gr * air.prandtl, Re])

    slips: Slips = {
        "Take the air at the film temperature, not its own.": partial(groups, film=0),
        "Take the air at the film temperature, not the wall's.": partial(groups, film=1),
        "This is the Grashof number. Ra = Gr Pr.": lambda *run: (
            groups(*run) / (1, air_properties((run[1] + run[2]) / 2).prandtl, 1)
        ),
    }
    cases = [(20.0, 90.0, 20.0, 1.5, bench.length[0]), (7.0, 50.0, 25.0, 0.0, 0.31)]
    return Task(groups, cases, "Return Nu, Ra and Re, in that order.", slips, 0.006)


@Step
def check_regime(bench: Bench) -> Task:
    def richardson(T_wall: float, T_air: float, speed: float, length: float) -> float:
        air = air_properties((T_wall + T_air) / 2)
        return (
            grashof_number(air, T_wall - T_air, length)
            * (air.kinematic_viscosity / speed / length) ** 2
        )

    slips: Slips = {
        "That is upside down. Buoyancy goes on top.": lambda *run: 1 / richardson(*run),
        "The speed is squared.": lambda *run: richardson(*run) * run[2],
        "β = 1/T needs T in kelvin.": lambda *run: (
            richardson(*run) * (1 + 546.3 / (run[0] + run[1]))
        ),
    }
    cases = [(70.0, 20.0, 0.4, bench.length[0]), (50.0, 25.0, 3.0, 0.31)]
    return Task(richardson, cases, "Take β at the film temperature.", slips, 0.006)


def _power_law(x: np.ndarray, Nu: np.ndarray) -> np.ndarray:
    line = linregress(np.log(x), np.log(Nu))
    return np.array([np.exp(line.intercept), line.slope, line.stderr])


@Step
def check_power_law(bench: Bench) -> Task:
    def changed(change: Any) -> Any:
        return lambda *runs: change(*_power_law(*runs))

    slips: Slips = {
        "This is ln C. Undo the logarithm with np.exp.": changed(lambda C, n, u: (np.log(C), n, u)),
        "The covariance holds u². Take its square root.": changed(lambda C, n, u: (C, n, u**2)),
        "Return C first, then n.": changed(lambda C, n, u: (n, C, u)),
    }
    cases = [(np.array([1e3, 4e3, 2e4, 9e4, 3e5]), np.array([15.0, 33, 70, 170, 290]))]
    return Task(_power_law, cases, "Fit a straight line to ln Nu against ln x.", slips)


@SelfCheck
def check_figure(figure: object, bench: Bench) -> None:
    for blown, name in [(False, "rayleigh"), (True, "reynolds")]:
        if (chosen := (bench.speed > 0) == blown).any():
            x, nusselt = bench.reduced[name][chosen], bench.reduced.nusselt[chosen]
            theory = x, bench.nusselt_theory[chosen]
            expect_figure(figure, x, nusselt, curve=theory, error_bars=True, log=True)
