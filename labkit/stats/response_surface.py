"""Quadratic response surfaces by least squares (Myers, Montgomery and Anderson-Cook)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from labkit.errors import DataError
from labkit.moved import keeps_old_names
from labkit.stats import runs
from labkit.stats.design import (
    CURVATURE,
    Design,
    Term,
    Terms,
    logarithms,
    make_design,
    require_estimable,
    warn_nearly_aliased,
)
from labkit.stats.results import Result, Table
from labkit.stats.runs import Runs

_GROUPS = ("Linear", "Squares", "Interactions")
SIGNIFICANT = 0.05
_FAR = 2.0  # A leverage. That of a run is never above 1.


@dataclass(frozen=True, repr=False)
class StationaryPoint(Result):
    """Where a surface is level: a "minimum", "maximum", "saddle" or "ridge" (no single point).

    ``eigenvalues`` are those of the second-order coefficients in coded units, largest first.
    """

    kind: str
    settings: dict[str, float]
    value: float
    eigenvalues: np.ndarray
    inside: bool

    def table(self) -> Table:
        rows = {"Kind": self.kind, "Inside the measured ranges": self.inside}
        rows |= {f"At {name}": value for name, value in self.settings.items()}
        rows |= {"Predicted response": self.value}
        rows |= {f"Eigenvalue {n}": value for n, value in enumerate(self.eigenvalues, 1)}
        return Table(rows, "Stationary point")


@keeps_old_names
@dataclass(frozen=True, repr=False, eq=False)
class ResponseSurface(Result):
    """A fitted polynomial. With a log response, all but predictions refer to the logarithm.

    ``coded`` and ``unit_covariance`` follow ``design.labels``. ``x``, ``y``, ``residuals`` and
    ``leverage`` have an entry for each run used, and ``rows`` is its position in the table.
    """

    response: str
    design: Design
    block: str | None
    coded: np.ndarray
    unit_covariance: np.ndarray  # (XᵀX)⁻¹
    r2: float
    r2_adjusted: float
    r2_predicted: float
    scatter: float
    x: np.ndarray
    y: np.ndarray
    rows: np.ndarray
    block_index: np.ndarray
    residuals: np.ndarray
    leverage: np.ndarray

    @property
    def factors(self) -> tuple[str, ...]:
        return self.design.factors

    @property
    def categories(self) -> dict[str, tuple[str, ...]]:
        """The levels of each categorical factor. ``factors`` names the others."""
        return self.design.categories

    @property
    def p_value(self) -> float:
        """The chance that noise alone would fit so well: the F test of the whole model."""
        return float(self._test("Model", list(range(1, self.coded.size)))["p"])

    @property
    def explains_response(self) -> bool:
        """Whether the model passes its F test at 5 %, and predicts better than the mean does."""
        return not (self.p_value >= SIGNIFICANT or self.r2_predicted <= 0)

    @property
    def curvature_p(self) -> float:
        """The p-value of the centre points' difference from the corners; NaN if not tested."""
        if not self.design.centre_term:
            return np.nan
        return float(self._test(CURVATURE, [self.coded.size - 1])["p"])

    def at_levels(self, levels: Mapping[str, str]) -> "ResponseSurface":
        """The same fit, predicting at these levels of its categorical factors by default."""
        chosen = pd.DataFrame({name: [levels[name]] for name in self.categories}, index=[0])
        return replace(self, design=replace(self.design, held=int(self._block_index(chosen)[0])))

    @property
    def physical(self) -> dict[Term, float]:
        """Coefficients in the columns' own units: ``[()]``, ``["S",]``, ``["S", "S"]`` ..."""
        return self.design.uncoded(self.coded)

    @property
    def degrees_of_freedom(self) -> int:
        return self.y.size - self.coded.size

    @property
    def fitted(self) -> np.ndarray:
        """The surface at each run, in the response's own units."""
        return self.unlog(self.design.matrix(self.x, self.block_index) @ self.coded)

    @property
    def studentised(self) -> np.ndarray:
        """Externally studentised residuals: e/(s√(1 − leverage)), with s from the other runs.

        NaN where the other runs cannot judge a run, or the fit is exact but for round-off.
        """
        free, spare = self.degrees_of_freedom, 1 - self.leverage
        judged = (spare > 1e-9) & (free > 1) & (self.r2 < 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            r = np.where(judged, self.residuals / (self.scatter * np.sqrt(spare)), np.nan)
            return r * np.sqrt((free - 1) / np.maximum(free - r**2, 0))

    @property
    def outlier_limit(self) -> float:
        """The size that any ``studentised`` residual passes in at most 5 % of sound experiments.

        It is Student's t, with the 5 % shared among the runs (Bonferroni's rule).
        """
        return float(special.stdtrit(self.degrees_of_freedom - 1, 1 - 0.025 / self.y.size))

    def unlog(self, values: np.ndarray) -> np.ndarray:
        """From the scale of the fit back to the response's own units."""
        with np.errstate(over="ignore"):
            return np.exp(values) if self.response in self.design.log else values

    def predict(self, table: Runs) -> np.ndarray:
        """One prediction per row. A block or a level that is not given is the first."""
        return self.unlog(self._matrix(table)[0] @ self.coded)

    def prediction_interval(
        self, table: Runs, level: float = 0.95
    ) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper limits for one new run at each row: ŷ ± t·s·√(1 + leverage)."""
        if not 0 < level < 1:
            raise DataError(f"level is a fraction, such as 0.95, not {level!r}.")
        matrix, leverage = self._matrix(table)
        t = special.stdtrit(self.degrees_of_freedom, (1 + level) / 2)
        half = t * self.scatter * np.sqrt(1 + leverage)
        return self.unlog(matrix @ self.coded - half), self.unlog(matrix @ self.coded + half)

    def table(self) -> Table:
        rows = {
            "Runs": self.y.size,
            "Coefficients": self.coded.size,
            "Residual standard deviation": self.scatter,
            "R² (%)": 100 * self.r2,
            "Adjusted R² (%)": 100 * self.r2_adjusted,
            "Predicted R² (%)": 100 * self.r2_predicted,
        }
        alone = ["A run is fitted by a coefficient of its own, so there is no predicted R²."]
        notes = alone if np.isnan(self.r2_predicted) else []
        return Table(rows, f"Response surface of {self._name}", notes=notes)

    def coefficients(self) -> Table:
        """Each term in coded units, with its standard error and p-value, and in physical units."""
        design, physical = self.design, self.physical
        shifts = self.coded[len(design.terms) :]
        stderr = self.scatter * np.sqrt(np.diag(self.unit_covariance))
        columns = {
            "Term": design.labels,
            "Coded": self.coded,
            "Standard error": stderr,
            "p": [self._test("", [j])["p"] for j in range(self.coded.size)],
            "Physical": [*(physical.pop(term) for term in design.terms), *shifts],
        }
        implied = [{"Term": design.label(term), "Physical": b} for term, b in physical.items()]
        rows = pd.DataFrame(columns).to_dict("records") + implied
        ends = design.decode(np.array([[-1.0], [1.0]])).T
        pairs = zip(self.factors, ends, strict=True)
        coding = "; ".join(f"{name} {low:g} and {high:g}" for name, (low, high) in pairs)
        title = f"Coefficients of {self._name}"
        notes = [f"Coded −1 and +1 are: {coding}."] if coding else []
        return WithP(rows, title, notes=notes, digits={"Standard error": 2, "Physical": 6})

    def anova(self) -> Table:
        """Partial sums of squares: what the residual would gain if only that source were dropped.

        Where settings were repeated, the residual splits into lack of fit and pure error.
        """
        design, labels = self.design, self.design.labels
        kinds = [len(term) + (len(set(term)) == 2) for term in design.terms]
        rows = [self._test("Model", list(range(1, len(labels))))]
        first = len(design.terms)
        for name, count in zip(["Blocks", *self.categories], design.level_counts, strict=True):
            if count > 1:
                rows.append(self._test(name, list(range(first, first + count - 1))))
            first += count - 1
        for kind, group in enumerate(_GROUPS, 1):
            members = [j for j, each in enumerate(kinds) if each == kind]
            rows += [self._test(group, members)] if members else []
            rows += [self._test(f"· {labels[j]}", [j]) for j in members]
        if design.centre_term:
            rows.append(self._test(CURVATURE, [first]))
        error, free = float(self.residuals @ self.residuals), self.degrees_of_freedom
        rows.append(_source("Residual", free, error))
        settings = np.column_stack([self.x, self.block_index])
        _, same, counts = np.unique(settings, axis=0, return_inverse=True, return_counts=True)
        repeats, same = self.y.size - counts.size, same.ravel()
        notes = ["Lack of fit cannot be tested: that takes repeated runs and spare settings."]
        if 0 < repeats < free:
            means = np.bincount(same, self.residuals) / counts
            pure = _source("· Pure error", repeats, np.sum((self.residuals - means[same]) ** 2))
            rows += [_source("· Lack of fit", free - repeats, counts @ means**2, pure), pure]
            notes = []
        rows.append({"Source": "Total", "DF": self.y.size - 1, "SS": rows[0]["SS"] + error})
        return WithP(rows, f"Analysis of variance of {self._name}", notes=notes)

    def stationary_point(self) -> StationaryPoint:
        """Solve b + 2Bx = 0, and name the point from the signs of the eigenvalues of B."""
        form = self.design.form(self.coded)
        slope, curvature = form[0, 1:], form[1:, 1:]
        eigenvalues = np.linalg.eigvalsh(curvature)[::-1]
        if np.abs(eigenvalues).min() <= 1e-9 * np.abs(form[1:]).max():
            return StationaryPoint("ridge", {}, np.nan, eigenvalues, False)
        coded = np.linalg.solve(curvature, -slope)
        x = self.design.decode(coded)
        kind = "minimum" if eigenvalues[-1] > 0 else "maximum" if eigenvalues[0] < 0 else "saddle"
        inside = bool(np.all((self.x.min(axis=0) <= x) & (x <= self.x.max(axis=0))))
        value = float(self.unlog(self.design.matrix(x[None]) @ self.coded)[0])
        settings = dict(zip(self.factors, x.tolist(), strict=True))
        return StationaryPoint(kind, settings, value, eigenvalues, inside)

    def leverage_at(self, matrix: np.ndarray) -> np.ndarray:
        """The variance of the surface at each row of a model matrix, over that of one run."""
        return np.sum(matrix @ self.unit_covariance * matrix, axis=1)

    @property
    def _name(self) -> str:
        return self.design.label((self.response,))

    def _matrix(self, table: Runs) -> tuple[np.ndarray, np.ndarray]:
        frame = runs.as_frame(table)
        x = runs.numbers(frame, self.factors) if self.factors else np.empty((len(frame), 0))
        matrix = self.design.matrix(x, self._block_index(frame))
        leverage = self.leverage_at(matrix)
        far = leverage > _FAR
        outside = runs.warn_outside(x, self.x, self.factors, f"surface of {self._name}")
        if not outside and far.any():
            runs.warn(
                f"Extrapolation: {far.sum()} setting(s) have each factor within its "
                "range, but in a combination far from every run. Treat them with doubt."
            )
        return matrix, leverage

    def _block_index(self, frame: pd.DataFrame) -> np.ndarray:
        counts = self.design.level_counts
        chosen = [np.full(len(frame), each) for each in np.unravel_index(self.design.held, counts)]
        groups = [(self.block, self.design.blocks), *self.categories.items()]
        for place, (name, known) in enumerate(groups):
            if name is not None and name in frame:
                chosen[place] = pd.Index(known).get_indexer(_block_names(frame, name))
                if (chosen[place] < 0).any():
                    kind = "level" if place else "block"
                    raise DataError(f"{name!r} must be a fitted {kind}: {runs.listing(known)}.")
        return np.ravel_multi_index(chosen, counts)

    def _test(self, name: str, columns: list[int]) -> dict[str, Any]:
        b = self.coded[columns]
        squares = b @ np.linalg.solve(self.unit_covariance[np.ix_(columns, columns)], b)
        residual = {"DF": self.degrees_of_freedom, "MS": self.scatter**2}
        return _source(name, len(columns), squares, residual)


def fit_response_surface(
    table: Runs,
    *,
    response: str,
    factors: Iterable[str],
    terms: Terms = "quadratic",
    log: Iterable[str] = (),
    block: str | None = None,
    levels: Mapping[str, tuple[float, float]] | None = None,
    categorical: Iterable[str] = (),
    test_curvature: bool = False,
) -> ResponseSurface:
    """Fit y = b₀ + Σ bᵢxᵢ + Σ bᵢᵢxᵢ² + Σ bᵢⱼxᵢxⱼ, taking the errors as independent and alike.

    Parameters
    ----------
    table : DataFrame or dict
        A row for each run.
    response : str
        The column that was measured.
    factors : list
        The columns that were set. Rows with a gap are left out, with a warning.
    terms : str or list
        "quadratic", "interactions", "linear", or a list such as ``["H", "S", ("S", "S"), ("H",
        "S")]``.
    log : list
        The columns, response or factors, to take logarithms of. With a log response, R² and the
        ANOVA are of the logarithm.
    block : str, optional
        A column, such as the day, each value of which shifts the whole surface.
    levels : dict, optional
        A factor, and the (low, high) that are coded −1 and +1; by default, its range.
    categorical : list
        Factors whose numbers are only names. A column that holds names is categorical anyway. Each
        level shifts the whole surface from the first, and has no interactions.
    test_curvature : bool
        Whether a two-level design with centre points gets one term in place of the squares, which
        it cannot tell apart. ``.curvature_p`` tests it.

    Returns
    -------
    ResponseSurface
        ``.r2``, ``.r2_adjusted`` and ``.r2_predicted`` (fractions), ``.explains_response``,
        ``.residuals``, ``.studentised``, ``.predict``, ``.prediction_interval``, ``.coefficients``,
        ``.anova`` and ``.stationary_point``.

    Notes
    -----
    It needs more runs than coefficients. A prediction outside the measured ranges draws a warning.

    Examples
    --------
    >>> runs = {"S": [4, 6, 8, 10, 12], "T": [66.1, 53.8, 50.2, 53.9, 66.0]}
    >>> point = fit_response_surface(runs, response="T", factors=["S"]).stationary_point()
    >>> point.kind, round(point.settings["S"], 1)
    ('minimum', 8.0)
    """
    frame, factors, log = runs.as_frame(table), runs.as_names(factors), runs.as_names(log)
    categorical = runs.as_names(categorical)
    if unknown := [name for name in categorical if name not in factors]:
        raise DataError(f"categorical lists some of the factors, and {unknown[0]!r} is not one.")
    named = [name for name in factors if name in categorical or runs.is_categorical(frame, name)]
    x, y, rows = runs.complete_runs(frame, response, factors, named)
    x = x[:, [name not in named for name in factors]]
    factors = tuple(name for name in factors if name not in named)
    for name in log:
        if name not in (response, *factors):
            raise DataError(f"log lists the response or factors by name, and {name!r} is neither.")
        runs.warn_of_logarithm(frame, name)
    if not isinstance(terms, str):  # A categorical factor is always in the model.
        terms = [term for term in terms if term not in named] or "linear"
    block_index, (blocks, *found) = _combinations(frame.iloc[rows], block, named)
    categories = dict(zip(named, found, strict=True))
    design = make_design(x, factors, terms, log, levels or {}, blocks, categories, test_curvature)
    matrix = design.matrix(x, block_index)
    require_estimable(matrix, design.labels)
    target = logarithms(y[:, None], (response,), log)[:, 0]
    # With the mean taken off, a large offset costs no digits.
    fit = ordinary_least_squares(matrix, target - target.mean())
    coded, unit_covariance = fit.params.copy(), fit.normalized_cov_params
    coded[0] += target.mean()
    warn_nearly_aliased(matrix, unit_covariance, design.labels)
    leverage = np.sum(matrix * fit.model.pinv_wexog.T, axis=1)
    press = np.sum((fit.resid / (1 - leverage)) ** 2) if leverage.max() < 1 - 1e-9 else np.nan
    scores = fit.rsquared, fit.rsquared_adj, 1 - press / fit.centered_tss, np.sqrt(fit.scale)
    r2, adjusted, predicted, scatter = map(float, scores)
    return ResponseSurface(
        *(response, design, block, coded, unit_covariance, r2, adjusted, predicted, scatter),
        *(x, y, rows, block_index, fit.resid, leverage),
    )


def ordinary_least_squares(matrix: np.ndarray, y: np.ndarray) -> Any:
    """statsmodels' fit of ``y`` to the columns of a model matrix that includes a constant."""
    from statsmodels.regression.linear_model import OLS

    return OLS(y, matrix, hasconst=True).fit()


class WithP(Table):
    """A table whose p-values read as they do in print. ``.data`` keeps them unrounded."""

    def _columns(self) -> list[tuple[list[str], bool]]:
        columns = super()._columns()
        p = ["" if np.isnan(p) else "< 0.001" if p < 1e-3 else f"{p:.3f}" for p in self.data["p"]]
        columns[list(self.data).index("p")] = (["p", *p], True)
        return columns


def _source(name: str, free: int, squares: Any, against: Any = None) -> dict[str, Any]:
    row = {"Source": name, "DF": free, "SS": float(squares), "MS": float(squares) / free}
    f = row["MS"] / against["MS"] if against and against["MS"] > 0 else np.nan
    return row | {"F": f, "p": special.fdtrc(free, against["DF"], f) if against else np.nan}


def _combinations(
    table: pd.DataFrame, block: str | None, categorical: list[str]
) -> tuple[np.ndarray, list[tuple[str, ...]]]:
    """The number of each run's combination of block and levels; and the blocks, then the levels."""
    columns = [[""] * len(table) if block is None else _block_names(table, block)]
    columns += [_block_names(table, name) for name in categorical]
    codes, levels = zip(*(pd.factorize(pd.Series(names)) for names in columns), strict=True)
    for name, known in zip(categorical, levels[1:], strict=True):
        if len({level.casefold() for level in known}) < len(known):
            runs.warn(f"Some levels of {name!r} differ only in capitals: {runs.listing(known)}.")
    return np.ravel_multi_index(codes, tuple(map(len, levels))), list(map(tuple, levels))


def _block_names(table: pd.DataFrame, block: str) -> list[str]:
    names = runs.level_names(table, block)
    if None in names:
        raise DataError(f"Column {block!r} has an empty cell. Give every run its block or level.")
    return list(map(str, names))
