"""The convection write-up: the student's bench, and a check for each step."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from labkit.analysis.steady_runs import reduce_runs
from labkit.errors import DataError
from labkit.labs import mixed_convection as rig
from labkit.labs.mixed_convection import check_groups as check_groups
from labkit.labs.mixed_convection import check_power_law as check_power_law
from labkit.labs.mixed_convection import check_regime as check_regime
from labkit.labs.sinks.tables import runs_table
from labkit.physics.plate_fin_sink import Calibration, PlateFinSink
from labkit.physics.radiation import radiation_coefficient
from labkit.released import write_up_steps as shared
from labkit.released.steps import nudged
from labkit.released.write_up_steps import budget_table as budget_table
from labkit.stats.results import Table
from labkit.teaching.figure_check import expect_figure
from labkit.teaching.self_check import SelfCheck
from labkit.teaching.tasks import Mistakes, Step, Task

_READINGS = {"V": "voltage_V", "I": "current_A", "T_wall": "wall_C", "T_air": "ambient_C"}


@dataclass(frozen=True)
class Bench(shared.FirstEdition):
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
        return Table(pd.DataFrame(runs | columns), digits=None)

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
    shared.name_unused(given, "surface wall ambient emissivity fraction leak air_speed")
    table, given = shared.own_or_simulated(
        file, read_as, rows, given, lambda: rig.lab_book(student_id)
    )
    body, emissivity = given["surface"], given["emissivity"]
    heater = Calibration(given["fraction"], given["leak"])
    if isinstance(body, PlateFinSink):
        fins = {"fin_height_mm": 1e3 * body.fin_height, "fin_spacing_mm": 1e3 * body.fin_spacing}
        table = table.assign(**fins, fin_count=body.count)
    names = _READINGS | {"emissivity": "emissivity"}
    spread = {name: u[key] for key, name in names.items()}
    named: Any = {name: given.get(name) for name in ("wall", "ambient", "air_speed")}
    runs = reduce_runs(
        table, emissivity, calibration=heater, uncertainties=spread, surface=body, **named
    )
    if runs.h_W_m2K.isna().any():
        raise DataError("A run has no h, as the warning says. Fix it, or leave it out with rows=.")
    speed = runs.get("air_speed_m_s", 0 * runs.wall_C).to_numpy()
    if "air_speed_m_s" not in runs and len(table.select_dtypes("number").T) > _columns_used(given):
        shared.warn("The air is taken to be still. If a column holds its speed, give air_speed=.")
    # The notebook lets the whole area radiate, so fins that hide each other lower the emissivity.
    u_all = np.array(list(spread.values()))
    seen = body.radiating_area(emissivity) / (emissivity * body.area) if emissivity else 1.0
    if isinstance(body, PlateFinSink):
        emissivity, u_all[-1] = float(seen * emissivity), seen * u_all[-1]
        shared.warn(
            f"Fins hide each other from the room, so an emissivity of {emissivity:.2g} is used."
        )
    readings = runs.assign(emissivity=emissivity)[list(names.values())].to_numpy()
    length, theory = runs.scale_m.to_numpy(), runs.correlation_nusselt.to_numpy()
    origin, area = shared.origin(file), float(body.area)
    return Bench(origin, area, heater, readings, u_all, speed, length, theory, runs)


def _columns_used(given: dict[str, Any]) -> int:
    fins = 3 if isinstance(given["surface"], PlateFinSink) else 0
    return 2 + fins + np.size(given["wall"]) + isinstance(given["ambient"], str)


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

    mistakes: Mistakes = {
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
        truth, cases, "Subtract both losses from the power, then divide.", mistakes, 0.003, 0.01
    )


@Step
def check_uncertainty(bench: Bench) -> Task:
    def parts(readings: np.ndarray, u: np.ndarray) -> np.ndarray:
        return nudged(partial(_h, bench), list(readings), u)

    def truth(readings: np.ndarray, u: np.ndarray) -> float:
        return float(np.linalg.norm(parts(readings, u)))

    mistakes: Mistakes = {
        "Independent errors add in quadrature.": lambda *a: np.abs(parts(*a)).sum(),
        "Square each change before you add.": lambda *a: parts(*a).sum(),
        "Take the square root at the end.": lambda *a: truth(*a) ** 2,
    }
    cases = [(run, bench.u) for run in bench.readings] + [(_OTHER_RUN, _OTHER_RUN / 200)]
    return Task(truth, cases, "Raise one input at a time, and put it back after.", mistakes, 0.05)


@SelfCheck
def check_figure(figure: object, bench: Bench) -> None:
    for blown, name in [(False, "rayleigh"), (True, "reynolds")]:
        if (chosen := (bench.speed > 0) == blown).any():
            x, nusselt = bench.reduced[name][chosen], bench.reduced.nusselt[chosen]
            theory = x, bench.nusselt_theory[chosen]
            expect_figure(figure, x, nusselt, curve=theory, error_bars=True, log=True)
