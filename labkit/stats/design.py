"""The terms of a quadratic model, the coding of its factors, and whether the runs can carry it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np

from labkit.errors import DataError
from labkit.stats.runs import as_names, listing, warn

# The factors that are multiplied: () is the constant, ("S",) is S and ("S", "S") is its square.
Term = tuple[str, ...]
Terms = str | Iterable[str | Term]
MODELS = ("linear", "interactions", "quadratic")
CURVATURE = "Curvature"


@dataclass(frozen=True, eq=False)
class Design:
    """Turns settings into a model matrix. Factors are coded as (x − centre)/half_range.

    Blocks and categorical factors shift the whole surface. The first level of each is the
    reference, and each further level has a column of its own, after the terms. A run's
    ``block_index`` numbers its combination of block and levels; with none, ``held`` is used. With
    ``centre_term``, a last column marks the centre points.
    """

    factors: tuple[str, ...]
    terms: tuple[Term, ...]
    log: tuple[str, ...]
    centre: np.ndarray
    half_range: np.ndarray
    blocks: tuple[str, ...]
    categories: dict[str, tuple[str, ...]] = field(default_factory=dict)
    centre_term: bool = False
    held: int = 0

    @property
    def level_counts(self) -> tuple[int, ...]:
        """The number of blocks, and then of each categorical factor's levels."""
        return len(self.blocks), *map(len, self.categories.values())

    def code(self, x: np.ndarray) -> np.ndarray:
        return (logarithms(x, self.factors, self.log) - self.centre) / self.half_range

    def decode(self, coded: np.ndarray) -> np.ndarray:
        x = self.centre + self.half_range * coded
        with np.errstate(over="ignore"):
            return np.where([name in self.log for name in self.factors], np.exp(x), x)

    def matrix(self, x: np.ndarray, block_index: np.ndarray | None = None) -> np.ndarray:
        padded = np.ones((len(x), len(self.factors) + 1))
        padded[:, 1:] = self.code(x)
        first, second = self._pairs
        parts = [padded[:, first] * padded[:, second]]
        index = np.full(len(x), self.held) if block_index is None else block_index
        if max(counts := self.level_counts) > 1:
            for level, count in zip(np.unravel_index(index, counts), counts, strict=True):
                parts.append(level[:, None] == np.arange(1, count))
        if self.centre_term:
            parts.append(_at_centre(padded[:, 1:])[:, None])
        return np.hstack(parts)

    def form(self, coefficients: np.ndarray) -> np.ndarray:
        """The symmetric matrix M for which the model is [1 x] M [1 x]ᵀ, in coded units."""
        form = np.zeros((len(self.factors) + 1,) * 2)
        form[self._pairs] = coefficients[: len(self.terms)]
        return (form + form.T) / 2

    def uncoded(self, coefficients: np.ndarray) -> dict[Term, float]:
        """The same polynomial in physical units, where a product brings its lower terms along."""
        coding = np.diag([1.0, *(1 / self.half_range)])
        coding[1:, 0] = -self.centre / self.half_range
        form = coding.T @ self.form(coefficients) @ coding
        lower = [(name,) for term in self.terms for name in term]
        places = {term: self._pair(term) for term in [*self.terms, *lower]}
        return {term: float(form[i, j] * (1 + (i != j))) for term, (i, j) in places.items()}

    def label(self, term: Term) -> str:
        names = [f"ln({name})" if name in self.log else str(name) for name in term]
        if len(term) == 2 and term[0] == term[1]:
            return f"{names[0]}²"
        return " × ".join(names) or "Constant"

    @property
    def labels(self) -> list[str]:
        """A name for each column of the matrix."""
        labels = [*map(self.label, self.terms), *(f"Block {name}" for name in self.blocks[1:])]
        for name, (reference, *others) in self.categories.items():
            labels += [f"{name}: {level} − {reference}" for level in others]
        return [*labels, CURVATURE] if self.centre_term else labels

    def _pair(self, term: Term) -> tuple[int, int]:
        places = [0, 0, *(self.factors.index(name) + 1 for name in term)]
        return places[-2], places[-1]

    @cached_property
    def _pairs(self) -> tuple[np.ndarray, ...]:
        return tuple(np.array([self._pair(term) for term in self.terms]).T)


def logarithms(x: np.ndarray, names: tuple[str, ...], log: tuple[str, ...]) -> np.ndarray:
    """A copy of ``x`` with the logarithm taken of each column that is named in ``log``."""
    x = np.array(x, dtype=float)
    for j, name in enumerate(names):
        if name in log:
            if (x[:, j] <= 0).any():
                raise DataError(
                    f"{name!r} goes down to {np.nanmin(x[:, j]):g}, but only positive numbers "
                    "have a logarithm. Correct the value, or take the name out of log."
                )
            x[:, j] = np.log(x[:, j])
    return x


def make_design(
    x: np.ndarray,
    factors: tuple[str, ...],
    terms: Terms,
    log: tuple[str, ...],
    levels: Mapping[str, tuple[float, float]],
    blocks: tuple[str, ...],
    categories: dict[str, tuple[str, ...]] | None = None,
    test_curvature: bool = False,
) -> Design:
    """The design for these runs, less the square of any factor that has only two levels."""
    ends = np.array([x.min(axis=0), x.max(axis=0)])
    for name, pair in levels.items():
        if name not in factors or np.shape(pair) != (2,) or not pair[0] < pair[1]:
            raise DataError(f"levels needs a factor and (low, high), not {name!r}: {pair!r}.")
        ends[:, factors.index(name)] = pair
    low, high = logarithms(ends, factors, log)
    centre, half_range = (low + high) / 2, (high - low) / 2
    chosen = chosen_terms(factors, terms)
    coded = (logarithms(x, factors, log) - centre) / half_range
    centre_term = test_curvature and _is_two_level_with_centre(coded)
    if centre_term:  # All the squares are the same column, which the one term stands for.
        chosen = [term for term in chosen if len(set(term)) == len(term)]
    for name, column in zip(factors, x.T, strict=True):
        if (name, name) in chosen and np.unique(np.round(column / np.ptp(column), 9)).size == 2:
            warn(
                f"{name!r} has only two levels, which cannot show curvature, so its square was "
                "left out. Measure a third level, or choose the terms with terms=."
            )
            chosen.remove((name, name))
    model = ((), *chosen)
    return Design(factors, model, log, centre, half_range, blocks, categories or {}, centre_term)


def _at_centre(coded: np.ndarray) -> np.ndarray:
    return (np.abs(coded) < 1e-6).all(axis=1)


def _is_two_level_with_centre(coded: np.ndarray) -> bool:
    at_centre, at_corner = _at_centre(coded), np.isclose(np.abs(coded), 1).all(axis=1)
    return bool(coded.shape[1] > 1 and at_centre.any() and (at_centre | at_corner).all())


def require_estimable(matrix: np.ndarray, labels: list[str]) -> None:
    """Refuse a model whose coefficients the runs cannot tell apart, and name the terms."""
    runs, size = matrix.shape
    if runs <= size:
        raise DataError(
            f"Too few runs: {size} coefficients and their errors need at least {size + 1}, and "
            f'there are {runs}. Add runs, or fit less, as with terms="linear".'
        )
    kept, aliases = [0], []
    for j in range(1, size):
        weights = np.linalg.lstsq(matrix[:, kept], matrix[:, j])[0]
        if np.abs(matrix[:, kept] @ weights - matrix[:, j]).max() > 1e-7:
            kept.append(j)
            continue
        partners = [labels[i] for i, w in zip(kept, weights, strict=True) if abs(w) > 1e-6]
        aliases.append(f"{labels[j]} from {' and '.join(partners) or 'zero'}")
    if aliases:
        raise DataError(
            f"Some terms are aliased: these runs cannot tell {listing(aliases, 4)}. Leave out a "
            "factor, choose fewer terms with terms=, or add runs that vary them separately."
        )


def warn_nearly_aliased(matrix: np.ndarray, unit_covariance: np.ndarray, labels: list[str]) -> None:
    """Name each term whose variance the others inflate a thousandfold, or that hardly varies."""
    spread = matrix.var(axis=0)
    inflated = np.diag(unit_covariance) * len(matrix) * spread > 1000
    doubtful = (inflated | (spread < 0.01 * matrix.mean(axis=0) ** 2))[1:]
    if doubtful.any():
        warn(
            f"Nearly aliased: {listing(np.array(labels[1:])[doubtful])}. The runs hardly vary "
            "these terms separately, so do not trust their coefficients one by one."
        )


def chosen_terms(factors: tuple[str, ...], terms: Terms) -> list[Term]:
    linear: list[Term] = [(name,) for name in factors]
    products: list[Term] = list(combinations(factors, 2))
    full = [*linear, *((name, name) for name in factors), *products]
    if isinstance(terms, str):
        models = {"linear": linear, "interactions": linear + products, "quadratic": full}
        if terms not in models:
            raise DataError(f"terms is a list, or one of {listing(map(repr, models))}.")
        return models[terms]
    wanted = [as_names(term) for term in terms]
    for term in wanted or [()]:
        if term not in full and term[::-1] not in full:
            raise DataError(
                f"{term!r} is not a term. Give a factor's name, or a pair of names for a product "
                f"or a square, as in {2 * (factors[:1] or ('S',))!r}."
            )
    return [term for term in full if term in wanted or term[::-1] in wanted]
