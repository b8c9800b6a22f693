"""The heat transfer coefficient from a fin's temperature profile, with its uncertainty."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import stdtr

from labkit.analysis.fin_profile import Array, best_h, read_profile
from labkit.errors import DataError, DataWarning
from labkit.physics.fins import Fin
from labkit.stats.results import Result, Table, plus_minus, significant
from labkit.stats.uncertainty import Budget

_LABELS = {"h": "h (W/m²K)", "heat_rate": "Heat rate (W)", "T_base": "Base, fitted (°C)"}
_THERMOCOUPLES = ("Thermocouples on the rod", "Base thermocouple", "Ambient thermocouple")
_GOOD_SENSOR_K, _UNKNOWN_SENSOR_K = 0.25, 0.5


@dataclass(frozen=True, repr=False)
class FinFit(Result):
    """The best h (W/m²K), and the heat rate (W) and efficiency that follow from it.

    ``stderr``, ``uncertainty`` and ``interval`` each have the keys "h" and "heat_rate", and
    "T_base" if that was fitted. ``stderr`` is the classical standard error, which takes the base
    and ambient readings as exact; report ``uncertainty`` or the 95 % ``interval``, which include
    every input in ``budget``. ``flags`` says in words which readings contradict the others.
    """

    h: float
    heat_rate: float
    stderr: dict[str, float]
    uncertainty: dict[str, float]
    interval: dict[str, tuple[float, float]]
    budget: Budget
    x: Array
    residuals: Array
    notes: tuple[str, ...]
    T_base: float = math.nan
    efficiency: float = math.nan
    flags: tuple[str, ...] = ()

    @property
    def squared_error(self) -> float:
        """The sum of squared residuals, in K²."""
        return float(self.residuals @ self.residuals)

    def table(self) -> Table:
        rows = [
            {
                "Quantity": _LABELS[key],
                "Value ± u": plus_minus(getattr(self, key), u),
                "95 % interval": " to ".join(significant(end, 3) for end in self.interval[key]),
                "Classical standard error": self.stderr[key],
            }
            for key, u in self.uncertainty.items()
        ]
        return Table(rows, "Fin fit", notes=[*self.notes, *self.flags], digits=2)


def fit_fin(
    fin: Fin,
    x: ArrayLike,
    T: ArrayLike,
    *,
    T_ambient: float,
    tip: str = "convective",
    T_tip: float | None = None,
    u_temperature: float | None = None,
    u_position: float = 0.0,
    u_k: float = 0.0,
    u_size: float = 0.0,
    fit_base: bool = False,
) -> FinFit:
    """Fit h to a steady profile by least squares. ``x`` is measured from the fin's base.

    The base is held at the reading at x = 0; if there is none, or with ``fit_base``, it is fitted
    too. Readings that share a position, or the rows of a two-dimensional ``T``, are repeats of one
    thermocouple.

    The ``u_`` arguments are standard uncertainties: of each thermocouple, base and ambient too
    (K); of each position beyond the base (m); of k (W/mK); and of the diameter or side (m).
    Without ``u_temperature`` it is estimated from the residuals, and the interval uses Student's t.

    >>> fin = Fin.round(diameter=0.0127, length=0.172, k=388)
    >>> x, T = [0, 0.0309, 0.0556, 0.098, 0.1715], [75.9, 73.26, 71.88, 69.52, 67.97]
    >>> fit = fit_fin(fin, x, T, T_ambient=22.57)
    >>> plus_minus(fit.h, fit.stderr["h"])
    '13.47 ± 0.20'
    """
    all_x, all_T = read_profile(fin, x, T, T_ambient)
    if not all(0 <= u < np.inf for u in (u_temperature or 0.0, u_position, u_k, u_size)):
        raise DataError("A standard uncertainty must be zero or a positive number.")
    held = all_x.min() == 0 and not fit_base
    x, T = (all_x[all_x > 0], all_T[all_x > 0]) if held else (all_x, all_T)
    state: dict[str, Any] = {"T_ambient": T_ambient, "tip": tip, "T_tip": T_tip}

    def base_for(h: Any) -> Any:
        if held:
            return all_T[all_x == 0].mean()
        # The profile is linear in the base's temperature, so that needs no search.
        rest = fin.temperature(x, h=h, T_base=T_ambient, **state)
        shape = fin.temperature(x, h=h, T_base=T_ambient + 1e6, **state) - rest
        along, size = (np.sum(shape * y, axis=-1, keepdims=True) for y in (T - rest, shape))
        return T_ambient + 1e6 * along / size

    def misfit(h: Array) -> Array:
        return fin.temperature(x, h=h, T_base=base_for(h), **state) - T

    h = best_h(misfit, fin, all_x.min())
    T_base = float(np.squeeze(base_for(h)))
    state |= {"h": h, "T_base": T_base}

    def outcome(rod: Fin = fin, **changed: Any) -> Array:
        """The model at each reading beyond the base, then the three results in ``_LABELS``."""
        now = state | changed
        return np.append(rod.temperature(x, **now), [now["h"], rod.heat_rate(**now), now["T_base"]])

    def by(name: str) -> Array:
        return _slope(lambda d: outcome(**{name: state[name] + d}))[None]

    def stronger(d: float) -> Array:
        return outcome(replace(fin, k=fin.k * (1 + d)))

    def scaled(d: float) -> Array:
        return outcome(
            replace(fin, perimeter=fin.perimeter * (1 + d), area=fin.area * (1 + d) ** 2)
        )

    # Each row below is one independent error: what a unit of it does to the outcome.
    by_h = _slope(lambda d: outcome(h=h * (1 + d)))[None] / h
    refit = _Refit(by_h if held else np.vstack([by_h, by("T_base")]))
    places, each_reading = np.unique(x), -np.eye(x.size, x.size + len(_LABELS))
    on_rod, at_base = (x == places[:, None]) @ each_reading, by("T_base")[: int(held)]
    held_tip = [] if T_tip is None else [by("T_tip")]
    thermocouples = [np.vstack([on_rod, *held_tip]), at_base, by("T_ambient")]
    residuals, freedom = T - outcome()[: x.size], places.size - len(refit.slopes)
    scatter, shift, unseen = refit.read(residuals, np.vstack(thermocouples), freedom)
    estimated = u_temperature is None and freedom > 0
    u_T = scatter if estimated else _UNKNOWN_SENSOR_K if u_temperature is None else u_temperature

    # Step towards the base, because a thermocouple may sit on the very tip.
    here, nearer = (fin.temperature(places * share, **state) for share in (1, 1 - 1e-6))
    misplaced = u_position * (here - nearer) / (1e-6 * np.where(places > 0, places, 1))
    errors = {n: u_T * rows for n, rows in zip(_THERMOCOUPLES, thermocouples, strict=True)}
    errors["Positions"] = misplaced[:, None] * on_rod
    errors["Conductivity"] = u_k / fin.k * _slope(stronger)[None]
    errors["Diameter or side"] = u_size / fin.size * _slope(scaled)[None]
    wander, counts = _repeats(all_x, all_T)
    if wander and not estimated:
        errors["Scatter of repeats"] = (
            np.vstack([at_base, on_rod]) * wander / counts[:, None] ** 0.5
        )
    parts = {name: refit.spread(rows) for name, rows in errors.items() if len(rows)}

    total = np.linalg.norm(list(parts.values()), axis=0)
    half_width = 1.96 * total
    if estimated:
        stated = np.linalg.norm([u for n, u in parts.items() if n not in _THERMOCOUPLES], axis=0)
        half_width = np.vectorize(_half_width)(shift, unseen, stated, freedom)
    spare = x.size - len(refit.slopes)
    classical = refit.spread(each_reading) * np.linalg.norm(residuals) / np.sqrt(spare or np.nan)

    notes = [f"u is the standard uncertainty, with {significant(u_T, 2)} K for each thermocouple"]
    notes[0] += ", judged from the residuals." if estimated else "."
    expected = np.hypot(_GOOD_SENSOR_K if u_temperature is None else u_T, abs(misplaced).max())
    if not estimated and scatter > 2 * expected:
        notes.append(f"The residuals suggest {significant(scatter, 2)} K, so u may be too small.")
    doubts, flags = [], []
    if wander > max(4 * expected, 1):
        flags.append(
            f"Readings at one position contradict each other, by about {significant(wander, 2)} K. "
            "Repeats must be of one steady run: fit each run on its own."
        )
        doubts += flags
    if scatter > 4 * max(expected, 0.05):
        suspect, size, effect = refit.culprit(residuals, np.vstack([at_base, on_rod]))
        flags.append(_contradiction(np.unique(all_x)[suspect], size, freedom))
        if size > min(5, 0.2 * np.ptp(all_T)) or effect > 0.1 * h:
            doubts.append(flags[-1])
    if half_width[0] >= h and not doubts:
        doubts.append(
            "The profile is too flat or too noisy to tell h from zero. Check each reading, "
            "or use more thermocouples, more power or a longer rod."
        )
    if not freedom:
        notes.append("Two thermocouples always fit exactly, so nothing checks them or the model.")
        if u_temperature is None:
            doubts.append(
                f"Give u_temperature: two readings cannot tell it, so {u_T} K is assumed."
            )
    notes += [doubt for doubt in doubts if doubt not in flags]
    for doubt in doubts:
        warnings.warn(doubt, DataWarning, stacklevel=2)

    with warnings.catch_warnings(action="ignore", category=DataWarning):
        efficiency = float(fin.efficiency(**state))
    if not 0 <= efficiency <= 1:
        efficiency = math.nan
        notes.append(f'There is no efficiency: too much heat passes through the "{tip}" tip.')

    best, keys = outcome()[x.size :], list(_LABELS)[: 2 if held else 3]
    ends = zip((best - half_width).tolist(), (best + half_width).tolist(), strict=True)
    return FinFit(
        h=h,
        heat_rate=float(best[1]),
        stderr=dict(zip(keys, classical.tolist(), strict=False)),
        uncertainty=dict(zip(keys, total.tolist(), strict=False)),
        interval=dict(zip(keys, ends, strict=False)),
        budget=Budget(h, {name: float(part[0]) for name, part in parts.items()}),
        x=x,
        residuals=residuals,
        notes=tuple(notes),
        T_base=T_base,
        efficiency=efficiency,
        flags=tuple(flags),
    )


@dataclass(frozen=True)
class _Refit:
    """How the fit answers small errors. ``slopes`` is what each parameter does to the outcome."""

    slopes: Array

    def after(self, errors: Array) -> tuple[Array, Array]:
        """The trace that each error leaves in the residuals, and what it does to the results."""
        readings = slice(None, -len(_LABELS))
        left = errors - errors[:, readings] @ np.linalg.pinv(self.slopes[:, readings]) @ self.slopes
        return -left[:, readings], left[:, -len(_LABELS) :]

    def spread(self, errors: Array) -> Array:
        return np.linalg.norm(self.after(errors)[1], axis=0)

    def read(self, residuals: Array, errors: Array, freedom: int) -> tuple[float, Array, Array]:
        """What the residuals reveal of the thermocouples' errors.

        Returns one thermocouple's scatter; the shift of the results by the errors that show in the
        residuals; and their standard uncertainty from the errors that leave no trace there.
        """
        traces, effects = self.after(errors)
        inverse = np.linalg.pinv(traces.T, rcond=1e-8)
        seen = inverse @ residuals
        scatter = float(np.linalg.norm(seen) / np.sqrt(freedom)) if freedom else 0.0
        unseen = scatter * np.linalg.norm(effects - inverse @ traces.T @ effects, axis=0)
        return scatter, seen @ effects, unseen

    def culprit(self, residuals: Array, errors: Array) -> tuple[int, float, float]:
        """The one error that best explains the residuals, its size, and how far it moves h."""
        traces, effects = self.after(errors)
        weights = np.sum(traces**2, axis=1) + 1e-12
        sizes = np.abs(traces @ residuals) / weights
        # Of equally good explanations, the smallest error.
        best = int(np.argmax(sizes**2 * weights * (1 + 1e-6 * weights)))
        return best, sizes[best], abs(sizes[best] * effects[best, 0])


def _contradiction(x: float, size: float, freedom: int) -> str:
    which = f"the one at {1000 * x:g} mm" if freedom > 1 else "one of the three"
    return (
        f"The thermocouples contradict each other: {which} is {significant(size, 2)} K or so from "
        "what the others imply. Check their order, their positions, their contact with the fin, "
        "and that none of them reads the room."
    )


def _repeats(x: Array, T: Array) -> tuple[float, np.ndarray]:
    """The scatter of repeated readings about their means, and how many each position has."""
    places, place, counts = np.unique(x, return_inverse=True, return_counts=True)
    about_means = T - (np.bincount(place, T) / counts)[place]
    return float(np.linalg.norm(about_means) / np.sqrt(max(x.size - places.size, 1))), counts


def _slope(function: Callable[[float], Array], step: float = 1e-5) -> Array:
    return (function(step) - function(-step)) / (2 * step)


def _half_width(shift: float, estimated: float, stated: float, freedom: int) -> float:
    """The ± that holds 95 % of a Student's t error whose centre is ``shift`` off.

    The degrees of freedom are Welch and Satterthwaite's (JCGM 100, annex G.4).
    """
    scale = float(np.hypot(estimated, stated))
    if scale == 0:
        return abs(shift)
    effective, centre = freedom / max((estimated / scale) ** 4, 1e-9), abs(shift) / scale

    def excess(width: float) -> float:
        return stdtr(effective, width - centre) - stdtr(effective, -width - centre) - 0.95

    return scale * brentq(excess, 0, centre + 13)
