"""Propagation of uncertainty: to first order (JCGM 100, 5.1) and by Monte Carlo (JCGM 101)."""

import math
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import uncertainties

from labkit.errors import DataError, DataWarning
from labkit.stats.results import Result, Table, plus_minus, significant

Input = float | tuple[float, float]
MOST_TRIALS = 10_000_000
_NOTICEABLE = 0.2  # a move of an interval's end, in standard uncertainties


class Rectangular(NamedTuple):
    """A pair (value, standard uncertainty) that Monte Carlo draws from a flat distribution."""

    value: float
    uncertainty: float


def rectangular(value: float, half_width: float) -> Rectangular:
    """An input that is equally likely anywhere in value ± half_width, so that u = half_width/√3.

    It suits a maker's tolerance, or a display, whose half-width is half of its last digit.

    Parameters
    ----------
    value, half_width : float
        In the input's own unit.

    Returns
    -------
    Rectangular
        An input for ``propagate``.

    Examples
    --------
    >>> round(rectangular(20.0, 0.5).uncertainty, 3)
    0.289
    """
    value, half_width = _pair("rectangular(value, half_width)", (value, half_width))
    return Rectangular(value, half_width / math.sqrt(3))


@dataclass(frozen=True, repr=False)
class MonteCarlo(Result):
    """The mean and the standard deviation of the trials, and two ranges that hold 95 % of them.

    ``interval`` leaves out 2.5 % on each side. ``first_order`` is the budget's value ± 1.96 u.
    """

    value: float
    uncertainty: float
    interval: tuple[float, float]
    shortest_interval: tuple[float, float]
    first_order: tuple[float, float]
    trials: int
    notes: tuple[str, ...]

    def table(self) -> Table:
        width = (self.interval[1] - self.interval[0]) / 4
        rows = {
            "Mean ± u": plus_minus(self.value, self.uncertainty),
            "95 % interval": from_to(self.interval, width),
            "The same, to first order": from_to(self.first_order, width),
        }
        return Table(rows, f"Monte Carlo, {self.trials:,} trials", notes=self.notes)


@dataclass(frozen=True, repr=False)
class Budget(Result):
    """A value, and the standard uncertainty that each independent input gives it."""

    value: float
    contributions: dict[str, float]
    _formula: tuple[Callable[..., Any], dict[str, Input]] | None = field(
        default=None, compare=False
    )

    def __getstate__(self) -> dict[str, Any]:
        # The formula is often a lambda, which cannot be pickled.
        return self.__dict__ | {"_formula": None}

    @property
    def uncertainty(self) -> float:
        """The combined standard uncertainty: the contributions added in quadrature."""
        return math.hypot(*self.contributions.values())

    def table(self, quantity: str = "") -> Table:
        """The contributions, largest first. ``quantity`` names the result and its unit."""
        variance = self.uncertainty**2 or 1.0
        # Equal shares keep their order, whichever way the processor has rounded them.
        ranked = sorted(self.contributions.items(), key=lambda item: -float(f"{item[1]:.4g}"))
        rows = [
            {
                "Input": name.replace("_", " "),
                "Contribution": u,
                "Share of variance (%)": round(100 * u**2 / variance) if u < math.inf else 100,
            }
            for name, u in ranked
        ]
        result = f"Result: {plus_minus(self.value, self.uncertainty)} (standard uncertainty)."
        title = f"Uncertainty budget of {quantity}" if quantity else "Uncertainty budget"
        return Table(rows, title, notes=[result], digits=2)

    def monte_carlo(self, trials: int = 200_000, *, seed: int = 0) -> MonteCarlo:
        """Repeat the calculation with inputs drawn at random, and warn if first order falls short.

        Pairs are drawn from normal distributions. A function that cannot take arrays is called
        once for each trial, so give a slow one fewer. There may be 1000 to 10 million trials.

        >>> total = propagate(lambda a, b: a + b, a=rectangular(1, 1), b=rectangular(2, 1))
        >>> round(total.monte_carlo().uncertainty, 2)
        0.82
        """
        if self._formula is None:
            raise DataError("This budget has no formula to repeat. Use one from lk.propagate.")
        if not 1000 <= trials < math.inf:
            raise DataError(f"A 95 % interval needs 1000 trials or more, not {trials}.")
        if trials > MOST_TRIALS:
            raise DataError(
                f"{trials:,.0f} trials are too many: the most is {MOST_TRIALS:,}, which already "
                "fixes the interval to a thousandth of its width."
            )
        function, inputs = self._formula
        random, trials = np.random.RandomState(seed), int(trials)
        drawn = {name: _draw(name, given, random, trials) for name, given in inputs.items()}
        results = _evaluate(function, drawn, trials)
        results = np.sort(results[np.isfinite(results)])
        lost = f"The function has no value in {trials - results.size:,} of {trials:,} trials"
        if results.size < trials / 2:
            raise DataError(f"{lost}. Check the inputs and their uncertainties.")
        notes = [f"{lost}, which were left out."] if results.size < trials else []
        low, high = np.quantile(results, [0.025, 0.975]).tolist()
        held = int(0.95 * results.size)
        shortest = int(np.argmin(results[held:] - results[:-held]))
        first_order = (self.value - 1.96 * self.uncertainty, self.value + 1.96 * self.uncertainty)
        # An end of the interval is itself uncertain by 2.7/√trials standard uncertainties.
        allowed = max(_NOTICEABLE, 10 / math.sqrt(trials)) * self.uncertainty
        if not np.allclose(first_order, (low, high), rtol=1e-12, atol=allowed):
            width = (high - low) / 4
            notes.append(
                f"First order falls short here: its 95 % interval is {from_to(first_order, width)}"
                f", but Monte Carlo's is {from_to((low, high), width)}. Report Monte Carlo's."
            )
        for note in notes:
            warnings.warn(note, DataWarning, stacklevel=2)
        return MonteCarlo(
            value=float(results.mean()),
            uncertainty=float(results.std(ddof=1)),
            interval=(low, high),
            shortest_interval=(float(results[shortest]), float(results[shortest + held])),
            first_order=first_order,
            trials=trials,
            notes=tuple(notes),
        )


def propagate(function: Callable[..., float], /, **inputs: Input) -> Budget:
    """Propagate uncertainties through a function, to first order.

    Each input contributes |∂f/∂x| u, and the contributions add in quadrature (JCGM 100, 5.1).

    Parameters
    ----------
    function : callable
        It takes the inputs by name, and returns one number.
    **inputs
        Each a pair (value, standard uncertainty), a ``rectangular``, or a plain number, which is
        exact.

    Returns
    -------
    Budget
        ``.value``, ``.uncertainty`` and ``.contributions``, in the result's unit; ``.table()`` and
        ``.monte_carlo()``.

    Notes
    -----
    The inputs must be independent, and the function nearly straight across their uncertainties. One
    that is strongly nonlinear draws a warning, and ``monte_carlo`` finds more.

    Examples
    --------
    >>> power = propagate(lambda V, I: V * I, V=(40.0, 0.3), I=(0.2, 0.002))
    >>> plus_minus(power.value, power.uncertainty)
    '8.00 ± 0.10'
    """
    pairs = {name: _pair(name, given) for name, given in inputs.items()}
    arguments = {name: uncertainties.ufloat(x, u) if u else x for name, (x, u) in pairs.items()}
    result = uncertainties.wrap(lambda **values: float(function(**values)))(**arguments)
    parts = result.error_components() if isinstance(result, uncertainties.UFloat) else {}
    contributions = {name: float(parts.get(argument, 0.0)) for name, argument in arguments.items()}
    budget = Budget(float(uncertainties.nominal_value(result)), contributions, (function, inputs))
    centre = {name: x for name, (x, _) in pairs.items()}
    for name, (x, u) in pairs.items():
        ends = _each(function, [centre | {name: x - u}, centre | {name: x + u}]) if u else []
        bend = abs(sum(end - budget.value for end in ends))
        if bend > budget.uncertainty + 1e-9 * abs(budget.value):
            message = (
                f"First order falls short here: the result is far from straight in {name}, so its "
                f"uncertainty is not {significant(budget.uncertainty, 2)}. Use .monte_carlo()."
            )
            warnings.warn(message, DataWarning, stacklevel=2)
            break
    return budget


def from_to(interval: tuple[float, float], uncertainty: float) -> str:
    """An interval, rounded as its uncertainty would be.

    >>> from_to((1468.2, 1531.9), 16.0)
    '1468 to 1532'
    """
    return " to ".join(plus_minus(end, uncertainty).split()[0] for end in interval)


def _pair(name: str, given: Input) -> tuple[float, float]:
    try:
        value, u = map(float, given if isinstance(given, tuple | list) else (given, 0.0))
    except (TypeError, ValueError):
        raise DataError(f"Give {name} as a pair of numbers: (value, uncertainty).") from None
    if not (math.isfinite(value) and 0 <= u < math.inf):
        raise DataError(f"{name} needs a finite value and an uncertainty of 0 or more: {given}.")
    return value, u


def _draw(name: str, given: Input, random: np.random.RandomState, trials: int) -> np.ndarray:
    value, u = _pair(name, given)
    if isinstance(given, Rectangular):
        return value + math.sqrt(3) * u * random.uniform(-1, 1, trials)
    return value + u * random.standard_normal(trials)


def _evaluate(
    function: Callable[..., Any], drawn: dict[str, np.ndarray], trials: int
) -> np.ndarray:
    """All trials in one call if a few single calls bear that out, and otherwise one at a time."""

    def singly(count: int) -> np.ndarray:
        rows = ({name: float(x[trial]) for name, x in drawn.items()} for trial in range(count))
        return np.array(_each(function, rows))

    # Whatever a function written for single numbers raises, the loop is the answer.
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        # Copies, because x -= 1 inside the function would change an array.
        results = np.asarray(function(**{name: x.copy() for name, x in drawn.items()}), float)
        if results.shape == (trials,) and np.allclose(results[:20], singly(20), 1e-9, 0, True):
            return results
    return singly(trials)


def _each(function: Callable[..., Any], rows: Iterable[dict[str, float]]) -> list[float]:
    """The function's value for each row of inputs; NaN where it has none."""
    results = []
    with warnings.catch_warnings(action="ignore"):
        for row in rows:
            try:
                results.append(float(function(**row)))
            except Exception:  # the function is the user's, and may refuse a value in any way
                results.append(math.nan)
    return results
