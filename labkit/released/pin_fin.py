"""The pin-fin write-up: the student's bench, and a check for each step."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from labkit.analysis.fin_runs import FinRuns, fit_fin_runs, surface_of
from labkit.errors import DataError
from labkit.labs import pin_fin as rig
from labkit.physics import convection
from labkit.physics.air import air_properties
from labkit.physics.fins import Fin
from labkit.physics.radiation import radiation_coefficient
from labkit.physics.surfaces import Surface
from labkit.released import write_up_steps as shared
from labkit.released.steps import bound
from labkit.released.write_up_steps import File, Run
from labkit.released.write_up_steps import budget_table as budget_table
from labkit.stats.results import Table
from labkit.teaching.figure_check import expect_figure
from labkit.teaching.self_check import SelfCheck
from labkit.teaching.tasks import Mistakes, Step, Task


@dataclass(frozen=True)
class Bench(shared.FirstEdition):
    """A rod and its runs. ``cross_check`` is labkit's own analysis of them."""

    origin: str
    fin: Fin
    surface: Surface
    emissivity: float
    u_T: float
    u_k: float
    runs: list[Run]
    cross_check: FinRuns

    def readings(self) -> Table:
        """The lab book, under headings that say where each thermocouple is."""
        runs = self.cross_check.runs
        rows = {"Run": range(1, len(runs) + 1), "Air (m/s)": runs.air_speed_m_s}
        places, place = np.unique(self.cross_check.x, return_inverse=True)
        for index, x in enumerate(places):
            rows[f"{1000 * x:g} mm (°C)"] = self.cross_check.T[:, place == index].mean(axis=1)
        return Table(pd.DataFrame(rows | {"Air (°C)": runs.ambient_C}), digits=None)

    def nusselt_still(self, Ra: float, Pr: float) -> float:
        """Nu in still air, for this rod's orientation, on the length ``surface.scale()``."""
        if self.surface.orientation == "horizontal":
            return convection.horizontal_cylinder(Ra, Pr)
        return convection.vertical_cylinder(Ra, Pr, self.fin.length / self.fin.size)

    nusselt_blown = staticmethod(convection.cross_flow_cylinder)


def read_bench(
    student_id: str,
    file: File,
    *,
    rows: str | None,
    read_as: shared.ReadAs = None,
    u_T: float,
    u_k: float,
    **given: Any,
) -> Bench:
    """The student's file and apparatus; with no file, their simulated rig."""
    known = "shape diameter length k emissivity orientation positions ambient air_speed"
    shared.name_unused(given, known)
    table, given = shared.own_or_simulated(
        file, read_as, rows, given, lambda: rig.lab_book(student_id)
    )
    size, rest = given["diameter"], {"length": given["length"], "k": given["k"]}
    if given["shape"] not in ("round", "square"):
        raise DataError(f'shape must be "round" or "square", not {given["shape"]!r}.')
    fin = Fin.round(diameter=size, **rest)
    if given["shape"] == "square":
        fin = Fin.rectangular(width=size, thickness=size, **rest)
    book, positions = rig.as_lab_book(table, given["positions"])
    air = {name: given[name] for name in ("ambient", "air_speed", "orientation", "emissivity")}
    ours = fit_fin_runs(fin, book, positions, **air, u_temperature=u_T, u_k=u_k * fin.k)
    runs = []
    for number, (T, row) in enumerate(zip(ours.T, ours.runs.itertuples(), strict=True), 1):
        ours.fit(number)  # refuses a run that cannot be fitted
        x, T = shared.averaged(ours.x, T)
        runs.append(Run(x, T, row.ambient_C, row.air_speed_m_s))
    surface = surface_of(fin, given["orientation"])
    return Bench(shared.origin(file), fin, surface, given["emissivity"], u_T, u_k, runs, ours)


@Step
def check_profile(bench: Bench) -> Task:
    return shared.profile_task(bench.fin, bench.runs)


@Step
def check_fit(bench: Bench) -> Task:
    return shared.fit_task(bench.fin, bench.runs)


@Step
def check_uncertainty(bench: Bench) -> Task:
    return shared.uncertainty_task(bench.fin, bench.runs, bench.u_T, bench.u_k)


@Step
def check_rating(bench: Bench) -> Task:
    return bound(rig.rating_task([]), bench.fin, [(12.0, 80.0, 20.0), (90.0, 55.0, 31.0)])


def _predicted(bench: Bench, T_surface: float, T_air: float, speed: float, **slip: float) -> float:
    air = air_properties(
        T_air + slip.get("film", 0.5) * (T_surface - T_air) + slip.get("kelvin", 0)
    )
    still, D = bench.surface.scale(), bench.fin.size
    Ra = convection.grashof_number(air, abs(T_surface - T_air), still) * air.prandtl
    h = bench.nusselt_still(Ra, air.prandtl) * air.conductivity / still
    if speed > 0:
        Nu = bench.nusselt_blown(speed * D / air.kinematic_viscosity, air.prandtl)
        h = max(h, Nu * air.conductivity / D)
    return h + radiation_coefficient(slip.get("emissivity", bench.emissivity), T_surface, T_air)


@Step
def check_prediction(bench: Bench) -> Task:
    def truth(T_surface: float, T_air: float, speed: float) -> float:
        return _predicted(bench, T_surface, T_air, speed)

    mistakes: Mistakes = {
        "Radiation is missing, or was worked out in °C.": partial(_predicted, bench, emissivity=0),
        "Take the air at the film temperature, not its own.": partial(_predicted, bench, film=0),
        "Take the air at the film temperature, not the rod's.": partial(_predicted, bench, film=1),
        "lk.air_properties takes °C, not kelvin.": partial(_predicted, bench, kelvin=273.15),
        "This is still air. With a fan, use Re.": lambda hot, cold, _: truth(hot, cold, 0),
    }
    cases = [(110.0, 20.0, 0.0), (50.0, 25.0, 3.0)]
    return Task(truth, cases, "Each Nu has its own length: h = Nu k_air / length.", mistakes, 0.005)


@SelfCheck
def check_profile_figure(figure: object, bench: Bench) -> None:
    shared.expect_profiles(figure, bench.fin, bench.runs)


@SelfCheck
def check_theory_figure(figure: object, bench: Bench) -> None:
    speeds, found, theory = [run.speed for run in bench.runs], [], []
    for run in bench.runs:
        h, T_base = shared.best_fit(bench.fin, run.x, run.T, run.T_air)
        surface = run.T_air + bench.fin.efficiency(h=h) * (T_base - run.T_air)
        found.append(h)
        theory.append(_predicted(bench, surface, run.T_air, run.speed))
    expect_figure(figure, speeds, found, curve=(speeds, theory), error_bars=True)
