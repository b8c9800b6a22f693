"""The regression write-up: the student's table, and a check for each step."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from labkit.errors import DataError
from labkit.labs import neural_network as rig
from labkit.released import write_up_steps as shared
from labkit.stats.cross_validation import folds
from labkit.stats.response_surface import ResponseSurface, fit_response_surface
from labkit.tables.columns import column, find_column, pick_rows
from labkit.tables.reading import read_table
from labkit.teaching.figure_check import expect_figure
from labkit.teaching.self_check import SelfCheck
from labkit.teaching.settings import ask_for
from labkit.teaching.tasks import Mistakes, Step, Task


@dataclass(frozen=True)
class Bench(shared.FirstEdition):
    """Complete ``runs``, each dealt to a ``fold``; ``sign`` is 1 if less is better, or else -1."""

    origin: str
    runs: pd.DataFrame
    factors: list[str]
    response: str
    sign: int
    fold: np.ndarray
    cross_check: ResponseSurface

    @property
    def z(self) -> np.ndarray:
        """The factors, coded from -1 to 1, with a row for each run."""
        x = self.runs[self.factors].to_numpy()
        return 2 * (x - x.min(axis=0)) / np.ptp(x, axis=0) - 1

    @property
    def y(self) -> np.ndarray:
        return self.runs[self.response].to_numpy()

    def terms(self, X: np.ndarray) -> list[str]:
        """The name of each column of a design matrix, whichever order they come in."""
        numbers = [f"z{n}" for n in range(1, len(self.factors) + 1)]
        pairs = map(" × ".join, combinations(numbers, 2))
        names = ["constant", *numbers, *(f"{name}²" for name in numbers), *pairs]
        return [names[np.abs(_design(self.z).T - each).sum(axis=1).argmin()] for each in X.T]

    def decode(self, z: np.ndarray) -> np.ndarray:
        """Coded settings in the table's own units."""
        x = self.runs[self.factors].to_numpy()
        return x.min(axis=0) + (np.asarray(z) + 1) / 2 * np.ptp(x, axis=0)


def read_bench(
    student_id: str,
    file: shared.File,
    *,
    rows: str | None,
    read_as: shared.ReadAs = None,
    together: list[str],
    **given: Any,
) -> Bench:
    """The student's table and its columns' roles; with no file, their simulated rig."""
    shared.name_unused(given, "factors response more_is_better")
    if file:
        ask_for(**given)
        table = read_table(file, **(read_as or {}))
    else:
        table, together = rig.lab_book(student_id), []
        given = {"factors": list(table)[:2], "response": "ΔT (K)", "more_is_better": False}
    table = pick_rows(table, rows)
    keys = [given["factors"]] if isinstance(given["factors"], str) else list(given["factors"])
    names = [str(find_column(table, key)) for key in [*keys, given["response"]]]
    *factors, response = names
    runs = pd.DataFrame({name: column(table, name) for name in names})
    surface = fit_response_surface(runs, response=response, factors=factors)  # warns of gaps
    if not surface.explains_response:
        shared.warn(
            "The quadratic explains no more than noise would, so its optimum means nothing."
        )
    complete = runs.notna().all(axis="columns").to_numpy()
    groups = [str(find_column(table, key)) for key in together]
    count = table[complete].groupby(groups).ngroups if groups else complete.sum()
    fold = folds(table[complete], min(count, 10), groups=groups)
    sign = -1 if given["more_is_better"] else 1
    runs = runs[complete].reset_index(drop=True)
    bench = Bench(shared.origin(file), runs, factors, response, sign, fold, surface)
    X = _design(bench.z)
    if any(np.linalg.matrix_rank(X[fold != each]) < X.shape[1] for each in set(fold)):
        raise DataError(
            "With some runs held out, the rest cannot fix every term of the quadratic. "
            "Add runs, or use fewer factors."
        )
    return bench


def _design(z: np.ndarray) -> np.ndarray:
    pairs = [a * b for a, b in combinations(z.T, 2)]
    return np.column_stack([np.ones(len(z)), z, z**2, *pairs])


def _other_runs(factors: int) -> tuple[np.ndarray, np.ndarray]:
    random = np.random.RandomState(factors)
    z = random.uniform(-1, 1, (12 * factors + 6, factors))
    return z, 5 + z[:, 0] - 2 * z[:, -1] ** 2 + random.normal(0, 0.3, len(z))


@Step
def check_design(bench: Bench) -> Task:
    mistakes: Mistakes = {
        "The column of ones is missing.": lambda z: _design(z)[:, 1:],
        "The products of pairs are missing.": lambda z: _design(z)[:, : 1 + 2 * z.shape[1]],
        "Your matrix is on its side: give each run a row.": lambda z: _design(z).T,
    }
    return Task(
        _design,
        [(bench.z,), (_other_runs(bench.z.shape[1])[0],)],
        "It needs ones, each factor, each square, and each pair's product once.",
        mistakes,
        atol=1e-9,
        compared=lambda X, _: np.sort(X, axis=1),  # the columns may come in any order
    )


def _least_squares(X: np.ndarray, y: np.ndarray, lost: bool = True) -> np.ndarray:
    b = np.linalg.lstsq(X, y)[0]
    variance = np.sum((y - X @ b) ** 2) / (len(y) - lost * len(b))
    return np.array([b, np.sqrt(variance * np.diag(np.linalg.inv(X.T @ X)))])


@Step
def check_least_squares(bench: Bench) -> Task:
    mistakes: Mistakes = {
        "Divide the squared error by runs minus coefficients.": lambda X, y: _least_squares(
            X, y, False
        ),
        "These are variances. Take their square roots.": lambda *a: (
            _least_squares(*a) ** [[1], [2]]
        ),
        "Return the standard errors too.": lambda *a: _least_squares(*a)[0],
    }
    cases = [(_design(z), y) for z, y in (_other_runs(2), (bench.z, bench.y))]
    hint = "Return two arrays: the coefficients, and their standard errors."
    return Task(_least_squares, cases, hint, mistakes, 1e-3, 1e-9 * np.abs(bench.y).max())


def _held_out(X: np.ndarray, y: np.ndarray, fold: np.ndarray) -> np.ndarray:
    fits = {each: np.linalg.lstsq(X[fold != each], y[fold != each])[0] for each in set(fold)}
    return np.array([row @ fits[each] for row, each in zip(X, fold, strict=True)])


@Step
def check_held_out(bench: Bench) -> Task:
    mistakes: Mistakes = {
        "The fit has seen these runs. Leave the fold out of it.": lambda X, y, _: (
            X @ _least_squares(X, y)[0]
        )
    }
    z, y = _other_runs(2)
    cases = [(_design(z), y, np.arange(y.size) % 3), (_design(bench.z), bench.y, bench.fold)]
    hint = "Fit where fold differs from the one in hand, and predict where it is the same."
    return Task(_held_out, cases, hint, mistakes, 1e-5, 1e-7 * np.abs(bench.y).max())


class _OnAnyScale(Step):
    """Hands the student's search a cost of order 1, which SciPy's tolerances assume."""

    def __call__(self, function: Any, bench: Any) -> Any:
        lowest = super().__call__(function, bench)
        middle, spread = bench.sign * bench.y.mean(), bench.y.std()

        @wraps(lowest)
        def search(cost: Callable[[np.ndarray], float], n: int) -> Any:
            is_far_from_one = not 0.1 < spread < 1e3 or abs(middle) > 1e3 * spread
            return lowest((lambda z: (cost(z) - middle) / spread) if is_far_from_one else cost, n)

        return search


@_OnAnyScale
def check_optimum(bench: Bench) -> Task:
    return rig.check_optimum.task(bench)


@SelfCheck
def check_parity_figure(figure: object, bench: Bench) -> None:
    ends = [bench.y.min(), bench.y.max()]
    held_out = _held_out(_design(bench.z), bench.y, bench.fold)
    expect_figure(figure, bench.y, held_out, curve=(ends, ends))


@SelfCheck
def check_residual_figure(figure: object, bench: Bench) -> None:
    expect_figure(figure, bench.runs[bench.factors[0]], bench.cross_check.residuals)
