"""What several write-ups share: where the data come from, and the steps of fitting a fin."""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from labkit.errors import DataWarning
from labkit.physics.fins import Fin
from labkit.released.steps import nudged
from labkit.stats.results import Table
from labkit.stats.uncertainty import Budget
from labkit.tables.columns import pick_rows
from labkit.tables.reading import paste_table, read_table
from labkit.teaching import style as style  # so that the student's own plots have the course's look
from labkit.teaching.figure_check import LENGTHS, expect_figure
from labkit.teaching.settings import ask_for, did_you_mean
from labkit.teaching.tasks import Mistakes, Task

File = str | os.PathLike[str] | None
Apparatus = dict[str, Any]
ReadAs = dict[str, Any] | None  # arguments for read_table


class FirstEdition:
    # Such a notebook may loop over benches, so only a load that fails clears its results.
    clears_results = "when it fails"


def warn(text: str) -> None:
    warnings.warn(text, DataWarning, stacklevel=3)


def name_unused(given: Apparatus, known: str) -> None:
    """Warn of each argument that is not among the ``known`` words."""
    for name in given.keys() - known.split():
        warn(
            f"{name}= is not used: this edition of the write-up has no such argument. "
            f"{did_you_mean(name, known.split())} Or use the present edition, which has more."
        )


def origin(file: File) -> str:
    """The sentence of a report that says whether its data are real."""
    if file:
        return f"The data were measured, and read from the file {Path(file).name}."
    return "The data are simulated, by a rig that is seeded with the first author's ID."


def own_or_simulated(
    file: File,
    read_as: ReadAs,
    rows: str | None,
    given: Apparatus,
    simulate: Callable[[], tuple[str, Apparatus]],
) -> tuple[pd.DataFrame, Apparatus]:
    """The chosen rows of the student's file, and their apparatus; with no file, their rig's."""
    if file:
        ask_for(**given)
        return pick_rows(read_table(file, **(read_as or {})), rows), given
    text, apparatus = simulate()
    return pick_rows(paste_table(text), rows), apparatus


def budget_table(budget: Budget) -> Table:
    """The inputs that matter, for a report that gives the table its own caption."""
    rows = budget.table().data
    return Table(rows[rows.Contribution > 0.01 * budget.uncertainty], digits=2)


@dataclass(frozen=True)
class Run:
    """A steady run: temperatures ``T`` (°C) at positions ``x`` (m), in air at ``speed`` (m/s)."""

    x: np.ndarray
    T: np.ndarray
    T_air: float
    speed: float


def averaged(x: np.ndarray, T: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One temperature for each position that was read: repeats share their thermocouple's error."""
    places, place = np.unique(x[np.isfinite(T)], return_inverse=True)
    return places, np.bincount(place, T[np.isfinite(T)]) / np.bincount(place)


def profile_task(fin: Fin, runs: Sequence[Run]) -> Task:
    def model(rod: Fin = fin, tip: str = "convective") -> Any:
        return lambda x, h, T_base, T_air: rod.temperature(
            x, h=h, T_base=T_base, T_ambient=T_air, tip=tip
        )

    mistakes: Mistakes = {
        "This is the adiabatic tip. Keep the terms in B.": model(tip="adiabatic"),
        "This is the infinite fin. Use the convective tip.": model(tip="infinite"),
        "This is the excess θ. Add the air's temperature.": lambda x, h, base, air: model()(
            x, h, base - air, 0
        ),
        "Scale the base's excess over the air, not its temperature.": lambda x, h, base, air: (
            model()(x, h, base + air, air)
        ),
        "Your fin is back to front. The top line uses L − x.": lambda x, *rest: model()(
            fin.length - x, *rest
        ),
    }
    cases = [(runs[0].x, 25.0, 80.0, 20.0), (np.linspace(0, fin.length, 4), 140.0, 55.0, 31.0)]
    return Task(model(), cases, "At x = 0 it must give T_base. Check the brackets.", mistakes, 1e-6)


def best_fit(fin: Fin, x: np.ndarray, T: np.ndarray, T_air: float) -> np.ndarray:
    """The h and the base temperature of least squares, with both free."""

    def misses(guess: np.ndarray) -> np.ndarray:
        return fin.temperature(x, h=abs(guess[0]), T_base=guess[1], T_ambient=T_air) - T

    found = least_squares(misses, [20.0, T[x.argmin()]], xtol=1e-12, ftol=1e-12).x
    return np.array([abs(found[0]), found[1]])


def _cases(fin: Fin, runs: Sequence[Run]) -> list[tuple[Any, ...]]:
    """The student's runs, and one that is not theirs, so that a typed number does not pass."""
    x = np.linspace(0.1, 0.9, 4) * fin.length
    h = (1.2 / fin.length / fin.m(1)) ** 2
    other = fin.temperature(x, h=h, T_base=70, T_ambient=18) + [0.1, -0.2, 0.2, 0]
    return [*((run.x, run.T, run.T_air) for run in runs), (x, other, 18.0)]


def fit_task(fin: Fin, runs: Sequence[Run]) -> Task:
    def truth(x: np.ndarray, T: np.ndarray, T_air: float) -> np.ndarray:
        return best_fit(fin, x, T, T_air)

    def from_first(x: np.ndarray, T: np.ndarray, T_air: float) -> tuple[float, float]:
        return best_fit(fin, x - x.min(), T, T_air)[0], T[x.argmin()]

    mistakes: Mistakes = {
        "Return h first, and the base's temperature second.": lambda *run: truth(*run)[::-1],
        "The first thermocouple is not at the base. Keep x as it is.": from_first,
        "Return the base's temperature too.": lambda *run: truth(*run)[0],
    }
    hint = "Let curve_fit vary both h and T_base, and return the two best values."
    return Task(truth, _cases(fin, runs), hint, mistakes, 0.005)


def uncertainty_task(fin: Fin, runs: Sequence[Run], u_T: float, u_k: float) -> Task:
    def parts(x: np.ndarray, T: np.ndarray, T_air: float, u_T: float, u_k: float) -> np.ndarray:
        def h(*readings: float) -> float:
            return best_fit(fin, x, np.array(readings[:-1]), readings[-1])[0]

        return np.append(nudged(h, [*T, T_air], u_T), u_k * h(*T, T_air))

    def truth(x: np.ndarray, T: np.ndarray, T_air: float, u_T: float, u_k: float) -> float:
        return float(np.linalg.norm(parts(x, T, T_air, u_T, u_k)))

    mistakes: Mistakes = {
        "The conductivity's share is missing.": lambda *a: np.linalg.norm(parts(*a)[:-1]),
        "The air's thermometer counts too.": lambda *a: np.linalg.norm(np.delete(parts(*a), -2)),
        "Independent errors add in quadrature.": lambda *a: np.abs(parts(*a)).sum(),
        "Take the square root at the end.": lambda *a: truth(*a) ** 2,
    }
    *own, other = _cases(fin, runs)
    cases = [(*other, 0.3, 0.02), *((*run, u_T, u_k) for run in own)]
    hint = "Raise one reading at a time, and put it back before you raise the next."
    return Task(truth, cases, hint, mistakes, 0.02)


def expect_profiles(figure: object, fin: Fin, runs: Sequence[Run]) -> None:
    """Every run's readings, and its fitted curve."""
    curves = []
    for run in runs:
        h, T_base = best_fit(fin, run.x, run.T, run.T_air)
        # Beyond the last thermocouple, a line that only joins the readings has stopped.
        along = np.linspace(0, fin.length, 5)
        curves.append([along, fin.temperature(along, h=h, T_base=T_base, T_ambient=run.T_air)])
    x, T = np.hstack([[run.x, run.T] for run in runs])
    expect_figure(figure, x, T, curve=tuple(np.hstack(curves)), x_units=LENGTHS)
