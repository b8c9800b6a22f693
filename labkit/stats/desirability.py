"""The best compromise among several response surfaces (Derringer and Suich, 1980)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
from scipy.optimize import minimize as local_search

from labkit.errors import DataError
from labkit.moved import keeps_old_names
from labkit.stats.bootstrap import refits
from labkit.stats.response_surface import SIGNIFICANT, ResponseSurface
from labkit.stats.results import Result, Table, significant
from labkit.stats.runs import Runs, as_frame, as_names, listing, numbers, warn

_TRIAL_POINTS, _STARTS = 2000, 24
_TIE = 1e-7  # In desirability.
_APART = 0.01  # As a share of a factor's range.


@dataclass(frozen=True)
class Goal:
    """What is wanted of one response. Each ramp is a pair: the value worth 0, and that worth 1."""

    surface: ResponseSurface
    aim: str
    ramps: tuple[tuple[float, float], ...]
    weight: float

    def predict(self, x: np.ndarray, factors: Sequence[str], coded: np.ndarray) -> np.ndarray:
        own = x[:, [factors.index(name) for name in self.surface.factors]]
        return self.surface.unlog(self.surface.design.matrix(own) @ coded)

    def scores(self, y: np.ndarray) -> np.ndarray:
        """One row per ramp, not yet cut off at 0 and 1."""
        return np.array([(y - worst) / (best - worst) for worst, best in self.ramps])


@keeps_old_names
@dataclass(frozen=True, repr=False)
class Optimum(Result):
    """The best settings. ``intervals`` are 95 % bootstrap intervals, which trust the model's form.

    ``on_bound`` names the factors that a bound stopped. ``ties`` gives, for each factor that the
    optimum does not settle, the span over which equally good settings were found, and
    ``suggested_limits`` has limits that would tell them apart, for each response that can.
    ``levels`` has the best level of each categorical factor.
    """

    settings: dict[str, float]
    desirability: float
    predictions: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    on_bound: tuple[str, ...]
    ties: dict[str, tuple[float, float]]
    bounds: dict[str, tuple[float, float]]
    goals: tuple[Goal, ...]
    suggested_limits: dict[str, tuple[float, float]] = field(default_factory=dict)
    levels: dict[str, str] = field(default_factory=dict)

    @property
    def unique(self) -> bool:
        return not self.ties

    def score(self, table: Runs) -> np.ndarray:
        """The overall desirability of other settings, one for each row."""
        search = _Search(self.goals, self.bounds, [goal.surface.coded for goal in self.goals])
        return search.desirability(search.scores(numbers(as_frame(table), search.factors)))

    def table(self) -> Table:
        rows: list[dict[str, object]] = [
            {"Quantity": name, "Value": level, "Remark": "best level"}
            for name, level in self.levels.items()
        ]
        for name, value in self.settings.items():
            low, high = self.bounds[name]
            remark = "on a bound" if name in self.on_bound else "held" if low == high else ""
            if name in self.ties:
                remark = "not settled"
            elif not remark and name in self.intervals:
                ends = (significant(end, 3) for end in self.intervals[name])
                remark = f"95 % interval {' to '.join(ends)}"
            rows.append({"Quantity": name, "Value": value, "Remark": remark})
        for goal in self.goals:
            name = goal.surface.response
            rows.append({"Quantity": name, "Value": self.predictions[name], "Remark": goal.aim})
        rows.append({"Quantity": "Desirability D", "Value": self.desirability, "Remark": ""})
        notes = ["A factor on a bound might do better beyond it."] if self.on_bound else []
        if self.ties:
            notes = ["The optimum is not unique: other settings are just as desirable."]
            notes.append(self._way_to_choose())
        return Table(rows, f"Best settings for {listing(self.predictions)}", notes=notes)

    def _way_to_choose(self) -> str:
        if not self.suggested_limits:
            name = next(iter(self.ties))
            return (
                "No response tells them apart, so choose on other grounds, such as cost: hold "
                f"{name} with bounds=, or add a goal."
            )
        pairs = (f"({a:g}, {b:g}) for {name}" for name, (a, b) in self.suggested_limits.items())
        return (
            "Passing a limit earns nothing more. To choose, widen the limits, as in "
            f"limits={{surface: (low, high)}}, with {' and '.join(pairs)}."
        )


@dataclass(frozen=True)
class _Search:
    """One problem, with each factor's bounds mapped to 0 and 1."""

    goals: Sequence[Goal]
    bounds: Mapping[str, tuple[float, float]]
    coefficients: Sequence[np.ndarray]

    @property
    def factors(self) -> list[str]:
        return list(self.bounds)

    def settings(self, unit: np.ndarray) -> np.ndarray:
        low, high = np.reshape(list(self.bounds.values()), (-1, 2)).T
        return np.where(unit == 1, high, low + unit * (high - low))

    def scores(self, x: np.ndarray) -> list[np.ndarray]:
        pairs = zip(self.goals, self.coefficients, strict=True)
        return [goal.scores(goal.predict(x, self.factors, coded)) for goal, coded in pairs]

    def desirability(self, scores: list[np.ndarray]) -> np.ndarray:
        each = np.clip([score.min(axis=0) for score in scores], 0, 1)
        return np.prod(each ** np.array([[goal.weight] for goal in self.goals]), axis=0)

    def merit(self, unit: np.ndarray) -> np.ndarray:
        """D; or, where D is 0, how far short the worst response falls, as a negative number."""
        scores = self.scores(self.settings(unit))
        return self.desirability(scores) + np.minimum(np.vstack(scores).min(axis=0), 0)

    def widened(self, trials: np.ndarray) -> "_Search":
        """The same one-ramp problem, with limits so wide that its d is never cut off."""
        (goal,) = self.goals
        ((worst, best),) = goal.ramps
        score = self.scores(self.settings(trials))[0]
        ends = worst + (best - worst) * np.array([score.min() - 1, score.max() + 1])
        return replace(self, goals=[replace(goal, ramps=((ends[0], ends[1]),))])

    def climb(self, start: np.ndarray) -> np.ndarray:
        """The nearest summit. Each d is a variable held under its ramps, so that D has no kinks."""
        if not start.size:  # All the factors are categorical.
            return start
        size, weights = start.size, np.array([goal.weight for goal in self.goals])
        owner = np.repeat(np.eye(weights.size), [len(goal.ramps) for goal in self.goals], axis=0)
        steps = 1e-5 * np.eye(size)

        def ramps(unit: np.ndarray) -> np.ndarray:
            return np.vstack(self.scores(self.settings(unit)))

        def slopes(z: np.ndarray) -> np.ndarray:
            above, below = np.minimum(z[:size] + steps, 1), np.maximum(z[:size] - steps, 0)
            ahead, behind = np.hsplit(ramps(np.vstack([above, below])), 2)
            return np.hstack([(ahead - behind) / np.diag(above - below), -owner])

        room = {"fun": lambda z: ramps(z[None, :size])[:, 0] - owner @ z[size:], "jac": slopes}
        d = [np.clip(score.min(), 1e-3, 1) for score in self.scores(self.settings(start[None]))]
        found = local_search(
            lambda z: -weights @ np.log(z[size:]),
            np.append(start, d),
            jac=lambda z: np.append(np.zeros(size), -weights / z[size:]),
            method="SLSQP",
            bounds=[(0, 1)] * size + [(1e-6, 1)] * weights.size,
            constraints=room | {"type": "ineq"},
            options={"ftol": 1e-12},
        )
        summit = np.clip(found.x[:size], 0, 1).round(9)
        return summit if np.diff(self.merit(np.array([start, summit]))) > 0 else start


@keeps_old_names
def optimize(
    *,
    minimize: Iterable[ResponseSurface] = (),
    maximize: Iterable[ResponseSurface] = (),
    target: Mapping[ResponseSurface, float] | None = None,
    limits: Mapping[ResponseSurface, tuple[float, float]] | None = None,
    weights: Mapping[ResponseSurface, float] | None = None,
    bounds: Mapping[str, float | tuple[float, float]] | None = None,
    resamples: int = 400,
    groups: Iterable[str] = (),
) -> Optimum:
    """Maximise D = (Π dᵢ^wᵢ)^(1/Σwᵢ), where each d runs linearly from 0 (worst) to 1 (best).

    Every combination of the categorical factors' levels is tried. Any surface has an optimum,
    even one fitted to noise, so see first that it ``.explains_response``.

    Parameters
    ----------
    minimize, maximize : list
        Results of ``fit_response_surface``.
    target : dict, optional
        A surface, and the value that it should have. Its d is 1 there, and 0 at both limits.
    limits : dict, optional
        A surface, and its (low, high); by default, its observed extremes. One response with no
        limits has nothing to trade, so it is taken to its surface's extreme, even past its best
        run.
    weights : dict, optional
        A surface, and its w; by default, 1.
    bounds : dict, optional
        A factor, and a (low, high) within its measured range, or one value to hold it at.
    resamples : int
        The size of the wild bootstrap; 0 skips it.
    groups : list
        The factors that identify a specimen, if one was run many times. Without them the bootstrap
        takes the runs as independent, and its interval may be far too narrow.

    Returns
    -------
    Optimum
        ``.settings``, ``.levels``, ``.desirability``, ``.predictions``, ``.on_bound``, ``.unique``
        and 95 % ``.intervals``.

    Notes
    -----
    The intervals trust the model's form. Where several responses all beat their best runs, D = 1
    over a plateau; that is reported as not unique, with ``.suggested_limits`` that would choose.

    Examples
    --------
    >>> from labkit import fit_response_surface
    >>> runs = {"S": [4, 6, 10, 12], "T": [66.1, 53.8, 53.9, 66.0]}
    >>> surface = fit_response_surface(runs, response="T", factors=["S"])
    >>> round(optimize(minimize=[surface]).settings["S"], 1)
    8.0
    """
    goals = _goals(minimize, maximize, target or {}, limits or {}, weights or {})
    ranges = _ranges(goals, bounds or {})
    for goal in goals:
        _warn_of_curvature(goal.surface)
    random = np.random.RandomState(0)
    # Clipping puts a share of the trial points on the faces and corners, where optima like to lie.
    trials = random.uniform(-0.1, 1.1, (_TRIAL_POINTS, len(ranges))).clip(0, 1)
    no_trade = len(goals) == 1 and not (limits or target)
    levels = _best_levels(goals, ranges, trials, no_trade)
    goals = _at_levels(goals, levels)
    asked = search = _Search(goals, ranges, [goal.surface.coded for goal in goals])
    if no_trade:
        search = asked.widened(trials)
    summits, tied = _find_summits(search, trials)
    # Of equally good settings, take the one about which the surfaces are surest.
    x = search.settings(tied)
    leverage = np.sum([_leverage(goal.surface, x, search.factors) for goal in goals], axis=0)
    pick = int(leverage.round(6).argmin())
    settings = dict(zip(ranges, x[pick].tolist(), strict=True))
    ties, on_bound = _ties_and_bounds(ranges, x, settings)

    intervals = {}
    if resamples > 0 and ranges and not ties:
        starts = np.vstack([tied[pick], np.unique(summits.round(3), axis=0), trials[:200]])
        repeats = refits([goal.surface for goal in goals], as_names(groups), resamples, random)
        ends = np.percentile(_optima(search, starts, repeats), [2.5, 97.5], axis=0)
        intervals = {name: (a, b) for name, (a, b) in zip(ranges, ends.T.tolist(), strict=True)}
    reached = float(asked.desirability(asked.scores(x[[pick]]))[0])
    surfaces = [goal.surface for goal in goals]
    return Optimum(
        settings=settings,
        desirability=1.0 if reached > 1 - _TIE else reached,
        predictions={each.response: float(each.predict(settings | levels)[0]) for each in surfaces},
        intervals=intervals,
        on_bound=on_bound,
        ties=ties,
        bounds=ranges,
        goals=goals,
        suggested_limits=_suggested_limits(search, x, search.settings(trials)) if ties else {},
        levels=levels,
    )


def _find_summits(search: _Search, trials: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where climbs from the best trials and from random ones end; and the equally best points."""
    leaders = np.argsort(-search.merit(trials), kind="stable")[:_STARTS]
    summits = np.array([search.climb(start) for start in [*trials[leaders], *trials[:_STARTS]]])
    merit = search.merit(summits)
    if merit.max() <= 0:
        raise DataError("No settings bring every response inside its limits. Widen the limits.")
    tied = summits[merit >= merit.max() - _TIE]
    if merit.max() > 1 - _TIE:
        tied = np.vstack([tied, trials[search.merit(trials) == 1]])
    return summits, tied


def _ties_and_bounds(
    ranges: Mapping[str, tuple[float, float]], tied: np.ndarray, settings: Mapping[str, float]
) -> tuple[dict[str, tuple[float, float]], tuple[str, ...]]:
    """The span of each factor that the optimum does not settle, and the factors on a bound."""
    ties, on_bound = {}, []
    for (name, (low, high)), column in zip(ranges.items(), tied.T, strict=True):
        if np.ptp(column) > _APART * (high - low):
            ties[name] = float(column.min()), float(column.max())
        elif low < high and settings[name] in (low, high):
            on_bound.append(name)
    return ties, tuple(on_bound)


def _warn_of_curvature(surface: ResponseSurface) -> None:
    if surface.curvature_p < SIGNIFICANT:
        warn(
            f"The centre points show that {surface.response} is curved, and two levels cannot say "
            "along which factor. Do not trust this optimum: add axial runs, and fit a quadratic."
        )


def _at_levels(goals: Sequence[Goal], levels: Mapping[str, str]) -> tuple[Goal, ...]:
    if not levels:
        return tuple(goals)
    return tuple(replace(goal, surface=goal.surface.at_levels(levels)) for goal in goals)


def _best_levels(
    goals: Sequence[Goal],
    ranges: Mapping[str, tuple[float, float]],
    trials: np.ndarray,
    no_trade: bool,
) -> dict[str, str]:
    """The combination of the categorical factors' levels that can reach the highest merit."""
    categories = {name: own for goal in goals for name, own in goal.surface.categories.items()}
    if not categories:
        return {}

    def reach(levels: dict[str, str]) -> float:
        held = _at_levels(goals, levels)
        search = _Search(held, ranges, [goal.surface.coded for goal in held])
        if no_trade:
            return float(search.scores(search.settings(trials))[0].max())
        return float(search.merit(search.climb(trials[search.merit(trials).argmax()])[None])[0])

    options = product(*categories.values())
    return max((dict(zip(categories, each, strict=True)) for each in options), key=reach)


def _leverage(surface: ResponseSurface, x: np.ndarray, factors: list[str]) -> np.ndarray:
    own = x[:, [factors.index(name) for name in surface.factors]]
    return surface.leverage_at(surface.design.matrix(own))


def _suggested_limits(
    search: _Search, tied: np.ndarray, trials: np.ndarray
) -> dict[str, tuple[float, float]]:
    """Round limits beyond the surface's reach, for each response that differs between ties."""
    limits = {}
    for goal, at_ties, anywhere in zip(
        search.goals, search.scores(tied), search.scores(trials), strict=True
    ):
        if len(goal.ramps) == 1 and at_ties.max() > 1 and np.ptp(at_ties) > _APART / 10:
            ((worst, best),) = goal.ramps
            beyond = worst + 1.1 * (best - worst) * max(anywhere.max(), at_ties.max())
            decimals = 1 - int(np.floor(np.log10(abs(beyond - worst))))
            low, high = sorted(round(float(end), decimals) for end in (worst, beyond))
            limits[goal.surface.response] = low, high
    return limits


def _optima(search: _Search, starts: np.ndarray, repeats: list[np.ndarray]) -> np.ndarray:
    """The best settings for each repeat's coefficients, one row each."""
    problems = (_Search(search.goals, search.bounds, each) for each in zip(*repeats, strict=True))
    return search.settings(np.array([p.climb(starts[p.merit(starts).argmax()]) for p in problems]))


def _goals(
    minimize: Iterable[ResponseSurface],
    maximize: Iterable[ResponseSurface],
    target: Mapping[ResponseSurface, float],
    limits: Mapping[ResponseSurface, tuple[float, float]],
    weights: Mapping[ResponseSurface, float],
) -> tuple[Goal, ...]:
    groups = {"minimised": minimize, "maximised": maximize, "aimed at a target": target}
    aims = [
        (surface, aim)
        for aim, group in groups.items()
        for surface in (group if isinstance(group, Iterable) else [group])
    ]
    surfaces = [surface for surface, _ in aims]
    if not aims or not all(isinstance(surface, ResponseSurface) for surface in surfaces):
        raise DataError("Give results of fit_response_surface, as in minimize=[surface].")
    names = [surface.response for surface in surfaces]
    if len(set(names)) < len(names):
        raise DataError(f"Give each response one goal, but these have one: {listing(names)}.")
    if any(key not in surfaces for key in [*limits, *weights]):
        raise DataError("Key limits and weights by a surface with a goal: weights={surface: 2}.")
    if not all(0 < weight < np.inf for weight in weights.values()):
        raise DataError("Every weight must be a positive number.")
    total, goals = sum(weights.get(surface, 1.0) for surface in surfaces), []
    for surface, aim in aims:
        ramps = _ramps(surface, aim, limits.get(surface), target.get(surface))
        goals.append(Goal(surface, aim, ramps, weights.get(surface, 1.0) / total))
    return tuple(goals)


def _ramps(
    surface: ResponseSurface, aim: str, limits: tuple[float, float] | None, target: float | None
) -> tuple[tuple[float, float], ...]:
    ends = (surface.y.min(), surface.y.max()) if limits is None else limits
    if np.shape(ends) != (2,) or not -np.inf < ends[0] < ends[1] < np.inf:
        raise DataError(f"The limits of {surface.response!r} must be (low, high), not {ends}.")
    low, high = map(float, ends)
    if target is None:
        return ((high, low),) if aim == "minimised" else ((low, high),)
    if not low < target < high:
        raise DataError(
            f"The target of {surface.response!r} must lie between its limits, {low:g} "
            f"and {high:g}. Move it, or set limits."
        )
    return (low, target), (high, target)


def _ranges(
    goals: Sequence[Goal], bounds: Mapping[str, float | tuple[float, float]]
) -> dict[str, tuple[float, float]]:
    """What all the surfaces measured of each factor, narrowed by ``bounds``."""
    ranges: dict[str, tuple[float, float]] = {}
    for goal in goals:
        for name, column in zip(goal.surface.factors, goal.surface.x.T.tolist(), strict=True):
            low, high = ranges.get(name, (-np.inf, np.inf))
            ranges[name] = max(low, min(column)), min(high, max(column))
            if ranges[name][0] > ranges[name][1]:
                raise DataError(f"The surfaces share no range of {name!r}. Check its units.")
    for name, wanted in bounds.items():
        if name not in ranges:
            raise DataError(f"{name!r} in bounds is not one of the factors, {listing(ranges)}.")
        ends, (low, high) = np.ravel(wanted), ranges[name]
        if ends.size not in (1, 2) or not low <= ends[0] <= ends[-1] <= high:
            raise DataError(
                f"The bounds of {name!r} must be one value, or (low, high), within its measured "
                f"range of {low:g} to {high:g}."
            )
        ranges[name] = float(ends[0]), float(ends[-1])
    return ranges
