"""Quadratic response surfaces by least squares (Myers, Montgomery and Anderson-Cook)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from labkit.errors import DataError
from labkit.stats import runs
from labkit.stats.design import (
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

_GROUPS = ("Blocks", "Linear", "Squares", "Interactions")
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
        """One prediction per row. Without a block column, it is for the first block."""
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
        title, notes = f"Coefficients of {self._name}", [f"Coded −1 and +1 are: {coding}."]
        return _WithP(rows, title, notes=notes, digits={"Standard error": 2, "Physical": 6})

    def anova(self) -> Table:
        """Partial sums of squares: what the residual would gain if only that source were dropped.

        Where settings were repeated, the residual splits into lack of fit and pure error.
        """
        labels, terms = self.design.labels, self.design.terms
        kinds = [len(term) + (len(set(term)) == 2) if term else -1 for term in terms]
        kinds += [0] * (len(labels) - len(terms))
        rows = [self._test("Model", list(range(1, len(labels))))]
        for kind, group in enumerate(_GROUPS):
            members = [j for j, each in enumerate(kinds) if each == kind]
            rows += [self._test(group, members)] if members else []
            rows += [self._test(f"· {labels[j]}", [j]) for j in members if kind]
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
        return _WithP(rows, f"Analysis of variance of {self._name}", notes=notes)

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
        value = float(self.unlog(form[0, 0] + slope @ coded))
        settings = dict(zip(self.factors, x.tolist(), strict=True))
        return StationaryPoint(kind, settings, value, eigenvalues, inside)

    def doubt(self, matrix: np.ndarray) -> np.ndarray:
        """The variance of the surface at each row of a model matrix, over that of one run."""
        return np.sum(matrix @ self.unit_covariance * matrix, axis=1)

    @property
    def _name(self) -> str:
        return self.design.label((self.response,))

    def _matrix(self, table: Runs) -> tuple[np.ndarray, np.ndarray]:
        frame, blocks, block_index = runs.as_frame(table), self.design.blocks, None
        x = runs.numbers(frame, self.factors)
        if self.block is not None and self.block in frame:
            block_index = pd.Index(blocks).get_indexer(_block_names(frame, self.block))
            if (block_index < 0).any():
                raise DataError(f"{self.block!r} must be a fitted block: {runs.listing(blocks)}.")
        matrix = self.design.matrix(x, block_index)
        leverage = self.doubt(matrix)
        far = leverage > _FAR
        outside = runs.warn_outside(x, self.x, self.factors, f"surface of {self._name}")
        if not outside and far.any():
            runs.warn(
                f"Extrapolation: {far.sum()} setting(s) have each factor within its "
                "range, but in a combination far from every run. Treat them with doubt."
            )
        return matrix, leverage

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
) -> ResponseSurface:
    """Fit y = b₀ + Σ bᵢxᵢ + Σ bᵢᵢxᵢ² + Σ bᵢⱼxᵢxⱼ, taking the errors as independent and alike.

    ``terms`` is "quadratic", "interactions", "linear", or a list such as ``["H", "S", ("S", "S"),
    ("H", "S")]``. ``log`` names the columns, response or factors, to take logarithms of.
    ``block`` names a column, such as the day, each value of which shifts the whole surface.
    Factors are coded −1 to +1 over their range, or over the (low, high) given in ``levels``.

    >>> runs = {"S": [4, 6, 8, 10, 12], "T": [66.1, 53.8, 50.2, 53.9, 66.0]}
    >>> point = fit_response_surface(runs, response="T", factors=["S"]).stationary_point()
    >>> point.kind, round(point.settings["S"], 1)
    ('minimum', 8.0)
    """
    from statsmodels.regression.linear_model import OLS

    frame, factors, log = runs.as_frame(table), runs.as_names(factors), runs.as_names(log)
    x, y, rows = runs.complete_runs(frame, response, factors)
    for name in log:
        if name not in (response, *factors):
            raise DataError(f"log lists the response or factors by name, and {name!r} is neither.")
        runs.warn_of_logarithm(frame, name)
    names = [""] * y.size if block is None else _block_names(frame.iloc[rows], block)
    block_index, blocks = pd.factorize(pd.Series(names))
    design = make_design(x, factors, terms, log, levels or {}, tuple(blocks))
    matrix = design.matrix(x, block_index)
    require_estimable(matrix, design.labels)
    target = logarithms(y[:, None], (response,), log)[:, 0]
    # With the mean taken off, a large offset costs no digits.
    fit = OLS(target - target.mean(), matrix, hasconst=True).fit()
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


class _WithP(Table):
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


def _block_names(table: pd.DataFrame, block: str) -> list[str]:
    cells = runs.cells(table, block)
    if cells.isna().any():
        raise DataError(f"Column {block!r} has an empty cell. Give every run its block.")
    return [str(cell).removesuffix(".0") for cell in cells]
