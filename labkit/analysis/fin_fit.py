"""The heat transfer coefficient from a fin's temperature profile."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq, least_squares
from scipy.special import stdtr

from labkit.errors import DataError, DataWarning
from labkit.physics.fins import Fin
from labkit.stats.results import Result, Table, plus_minus, significant
from labkit.stats.samples import as_samples
from labkit.stats.uncertainty import Budget

Array = NDArray[np.float64]
_THERMOCOUPLES = ("Thermocouples on the rod", "Base thermocouple", "Ambient thermocouple")


@dataclass(frozen=True, repr=False)
class FinFit(Result):
    """The best h (W/m²K) and the heat rate (W) that follows from it.

    ``stderr``, ``uncertainty`` and ``interval`` each have the keys "h" and "heat_rate". ``stderr``
    is the classical standard error, which takes the base and ambient readings as exact; report
    ``uncertainty`` or the 95 % ``interval``, which include every input in ``budget``.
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

    @property
    def squared_error(self) -> float:
        """The sum of squared residuals, in K²."""
        return float(self.residuals @ self.residuals)

    def table(self) -> Table:
        rows = [
            {
                "Quantity": label,
                "Value ± u": plus_minus(value, self.uncertainty[key]),
                "95 % interval": " to ".join(significant(end, 3) for end in self.interval[key]),
                "Classical standard error": self.stderr[key],
            }
            for key, label, value in [
                ("h", "h (W/m²K)", self.h),
                ("heat_rate", "Heat rate (W)", self.heat_rate),
            ]
        ]
        return Table(rows, "Fin fit", notes=self.notes, digits=2)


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
) -> FinFit:
    """Fit h to a steady profile by least squares, with the base held at the reading at x = 0.

    The ``u_`` arguments are standard uncertainties: of each thermocouple, base and ambient too
    (K); of each position beyond the base (m); of k (W/mK); and of the diameter or side (m).
    Without ``u_temperature`` it is estimated from the residuals, and the interval uses Student's t.

    >>> fin = Fin.round(diameter=0.0127, length=0.172, k=388)
    >>> x, T = [0, 0.0309, 0.0556, 0.098, 0.1715], [75.9, 73.26, 71.88, 69.52, 67.97]
    >>> fit = fit_fin(fin, x, T, T_ambient=22.57)
    >>> plus_minus(fit.h, fit.stderr["h"])
    '13.47 ± 0.20'
    """
    x, T = as_samples(x=x, T=T)
    _check_profile(fin, x, T, T_ambient)
    if not all(0 <= u < np.inf for u in (u_temperature or 0.0, u_position, u_k, u_size)):
        raise DataError("A standard uncertainty must be zero or a positive number.")
    beyond = x > 0

    def outcome(h: float, base: float = 0, room: float = 0, end: float = 0, **changed: Any) -> Any:
        """The model at each thermocouple beyond the base, then the heat rate."""
        rod = replace(fin, **changed)
        state: dict[str, Any] = {
            "h": h,
            "T_base": T[~beyond][0] + base,
            "T_ambient": T_ambient + room,
            "tip": tip,
            "T_tip": None if T_tip is None else T_tip + end,
        }
        return np.append(rod.temperature(x[beyond], **state), rod.heat_rate(**state))

    def profile(x: Array, h: ArrayLike) -> Array:
        T_base = T[~beyond][0]
        return fin.temperature(x, h=h, T_base=T_base, T_ambient=T_ambient, tip=tip, T_tip=T_tip)

    h = _best_h(lambda h: profile(x[beyond], h) - T[beyond], fin)
    residuals, heat_rate = T[beyond] - outcome(h)[:-1], float(outcome(h)[-1])
    by_h = _slope(lambda d: outcome(h * (1 + d))) / h

    def scaled(d: float) -> Any:
        return outcome(h, perimeter=fin.perimeter * (1 + d), area=fin.area * (1 + d) ** 2)

    # Each row is one independent error: what a unit of it does to the model and the heat rate.
    on_rod = -np.eye(residuals.size, residuals.size + 1)
    held_tip = [] if T_tip is None else [_slope(lambda d: outcome(h, end=d))]
    thermocouples = [
        np.vstack([on_rod, *held_tip]),
        _slope(lambda d: outcome(h, base=d))[None],
        _slope(lambda d: outcome(h, room=d))[None],
    ]
    scatter, shift, unseen = _read_residuals(residuals, np.vstack(thermocouples), by_h)
    u_T = scatter if u_temperature is None else u_temperature
    # Step towards the base, because a thermocouple may sit on the very tip.
    gradient = (profile(x[beyond], h) - profile(x[beyond] * (1 - 1e-6), h)) / (1e-6 * x[beyond])
    errors = {name: u_T * rows for name, rows in zip(_THERMOCOUPLES, thermocouples, strict=True)}
    errors["Positions"] = u_position * gradient[:, None] * on_rod
    errors["Conductivity"] = u_k / fin.k * _slope(lambda d: outcome(h, k=fin.k * (1 + d)))[None]
    errors["Diameter or side"] = u_size / fin.size * _slope(scaled)[None]
    parts = {name: np.linalg.norm(_effects(rows, by_h), axis=0) for name, rows in errors.items()}

    freedom = residuals.size - 1
    total = np.linalg.norm(list(parts.values()), axis=0)
    if u_temperature is None:
        stated = np.linalg.norm([u for n, u in parts.items() if n not in _THERMOCOUPLES], axis=0)
        half_width = np.vectorize(_half_width)(shift, unseen, stated, freedom)
    else:
        half_width = 1.96 * total
    per_kelvin = np.linalg.norm(_effects(on_rod, by_h), axis=0)
    classical = per_kelvin * np.linalg.norm(residuals) / np.sqrt(freedom)

    notes = [f"u is the standard uncertainty, with {significant(u_T, 2)} K for each thermocouple"]
    notes[0] += ", judged from the residuals." if u_temperature is None else "."
    if u_temperature is not None and scatter > 2 * np.hypot(u_T, u_position * abs(gradient).max()):
        notes.append(f"The residuals suggest {significant(scatter, 2)} K, so u may be too small.")
    if half_width[0] >= h:
        notes.append(
            "The profile is too flat or too noisy to tell h from zero. Check each reading, "
            "or use more thermocouples, more power or a longer rod."
        )
        warnings.warn(notes[-1], DataWarning, stacklevel=2)
    best = np.array([h, heat_rate])
    ends = zip((best - half_width).tolist(), (best + half_width).tolist(), strict=True)
    keys = ("h", "heat_rate")
    return FinFit(
        h=h,
        heat_rate=heat_rate,
        stderr=dict(zip(keys, classical.tolist(), strict=True)),
        uncertainty=dict(zip(keys, total.tolist(), strict=True)),
        interval=dict(zip(keys, ends, strict=True)),
        budget=Budget(h, {name: float(part[0]) for name, part in parts.items()}),
        x=x[beyond],
        residuals=residuals,
        notes=tuple(notes),
    )


def _check_profile(fin: Fin, x: Array, T: Array, T_ambient: float) -> None:
    if np.ndim(T_ambient) or isinstance(T_ambient, str) or not np.isfinite(T_ambient):
        raise DataError(f"T_ambient must be one temperature in °C, but it is {T_ambient!r}.")
    if x.size < 3:
        raise DataError(
            f"There are too few points ({x.size}). A fit needs the base and at least two more."
        )
    fin.temperature(x, h=0, T_base=0, T_ambient=0)  # refuses positions that are not on the fin
    if (at_base := np.count_nonzero(x == 0)) != 1:
        raise DataError(
            f"There must be one reading at the base, x = 0, but there are {at_base}. "
            "Measure positions from the first thermocouple, and average repeated readings."
        )
    excess = T[x == 0][0] - T_ambient
    if np.ptp(T) == 0 or excess == 0:
        raise DataError(
            "The profile is flat, or the base is at room temperature, so it says nothing about h. "
            "Check that the heater was on and that T is the right column."
        )
    away = (T - T_ambient) / excess
    if (x - x.mean()) @ away >= 0 or away[x > 0].min() >= 1:
        raise DataError(
            "The profile rises away from room temperature along the fin, but it should fall "
            "towards it. Check that x starts at the heated end, the order of the thermocouples, "
            "and that T and T_ambient are both in °C."
        )
    if T.min() > 273.15 > 60 > T_ambient:
        message = "Every T is above 273. If those are kelvin, subtract 273.15: T must be in °C."
        warnings.warn(message, DataWarning, stacklevel=3)


def _best_h(misfit: Callable[[Array], Array], fin: Fin) -> float:
    """Scan every useful mL before polishing, so that no starting guess can stall the search."""
    trials = np.log((np.geomspace(1e-4, 1e4, 33) / fin.length / fin.m(1.0)) ** 2)
    errors = np.sum(misfit(np.exp(trials)[:, None]) ** 2, axis=1)
    best = int(errors.argmin())
    if best == 0:
        raise DataError("The profile is flat on the whole: h = 0 fits best. Check each reading.")
    if errors[best] >= errors[-1]:
        raise DataError(
            "Every thermocouple beyond the base reads room temperature, so any large h fits. "
            "Move them nearer to the base, and check T_ambient."
        )
    around = trials[best - 1], trials[best + 1]
    tight = {"xtol": 1e-10, "ftol": None, "gtol": 1e-14}
    found = least_squares(lambda p: misfit(np.exp(p[0])), [trials[best]], bounds=around, **tight)
    return float(np.exp(found.x[0]))


def _slope(function: Callable[[float], Array], step: float = 1e-5) -> Array:
    return (function(step) - function(-step)) / (2 * step)


def _effects(errors: Array, by_h: Array) -> Array:
    """What each error does to h and to the heat rate (the two columns), once h is refitted."""
    on_h = -errors[:, :-1] @ by_h[:-1] / (by_h[:-1] @ by_h[:-1])
    return np.column_stack([on_h, errors[:, -1] + on_h * by_h[-1]])


def _read_residuals(residuals: Array, errors: Array, by_h: Array) -> tuple[float, Array, Array]:
    """What the residuals reveal of the thermocouples' errors.

    Returns one thermocouple's scatter; the shift of h and the heat rate by the errors that show
    in the residuals; and their standard uncertainty from the errors that leave no trace there.
    """
    effects = _effects(errors, by_h)
    traces = -(errors[:, :-1] + effects[:, :1] * by_h[:-1]).T
    inverse = np.linalg.pinv(traces, rcond=1e-8)
    seen = inverse @ residuals
    scatter = float(np.linalg.norm(seen) / np.sqrt(residuals.size - 1))
    unseen = scatter * np.linalg.norm(effects - inverse @ traces @ effects, axis=0)
    return scatter, seen @ effects, unseen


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
