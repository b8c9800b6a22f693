"""How errors in a fin's readings and sizes move the fit: to first order, one error at a time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtr

from labkit.analysis.fin_profile import Array
from labkit.physics.fins import Fin

RESULTS = ("h", "heat_rate", "T_base")
_THERMOCOUPLES = ("Thermocouples on the rod", "Base thermocouple", "Ambient thermocouple")
_UNKNOWN_SENSOR_K = 0.5


@dataclass(frozen=True)
class Profile:
    """The readings ``all_T`` at ``all_x``, and the ``state`` of the fin that fits them best.

    ``state`` has the arguments of ``Fin.temperature``. If the base is ``held`` at its reading, that
    reading is not among the ``x`` and ``T`` that are fitted.

    An *outcome* is the model at each ``x``, followed by the ``RESULTS``. An error is described by
    what one unit of it does to the outcome, and several errors are the rows of an array.
    """

    fin: Fin
    all_x: Array
    all_T: Array
    held: bool
    x: Array
    T: Array
    state: dict[str, Any]

    def outcome(self, fin: Fin | None = None, **changed: Any) -> Array:
        fin, now = fin or self.fin, self.state | changed
        results = [now["h"], fin.heat_rate(**now), now["T_base"]]
        return np.append(fin.temperature(self.x, **now), results)

    def error_in(self, name: str) -> Array:
        """The error of one entry of ``state``."""
        return _slope(lambda change: self.outcome(**{name: self.state[name] + change}))[None]

    @cached_property
    def residuals(self) -> Array:
        return self.T - self.outcome()[: self.x.size]

    @cached_property
    def places(self) -> Array:
        return np.unique(self.x)

    @property
    def freedom(self) -> int:
        """The number of thermocouples that the fit has to spare."""
        return self.places.size - len(self.slopes)

    @cached_property
    def slopes(self) -> Array:
        """What each fitted parameter does to the outcome."""
        h = self.state["h"]
        by_h = _slope(lambda share: self.outcome(h=h * (1 + share)))[None] / h
        return by_h if self.held else np.vstack([by_h, self.error_in("T_base")])

    @property
    def each_reading(self) -> Array:
        return -np.eye(self.x.size, self.x.size + len(RESULTS))

    @cached_property
    def on_rod(self) -> Array:
        """The errors of the thermocouples that are fitted."""
        return (self.x == self.places[:, None]) @ self.each_reading

    @cached_property
    def at_base(self) -> Array:
        """The error of the base's thermocouple; no rows, if the base is fitted."""
        return self.error_in("T_base")[: int(self.held)]

    def refitted(self, errors: Array) -> tuple[Array, Array]:
        """The trace that each error leaves in the residuals, and what it does to the results."""
        readings = slice(None, -len(RESULTS))
        left = errors - errors[:, readings] @ np.linalg.pinv(self.slopes[:, readings]) @ self.slopes
        return -left[:, readings], left[:, -len(RESULTS) :]

    def spread(self, errors: Array) -> Array:
        """The standard uncertainty that these independent errors give each result."""
        return np.linalg.norm(self.refitted(errors)[1], axis=0)

    def likeliest_fault(self) -> tuple[float, float, float]:
        """The position of the sensor that best explains the residuals, its error, and h's."""
        traces, effects = self.refitted(np.vstack([self.at_base, self.on_rod]))
        weights = np.sum(traces**2, axis=1) + 1e-12
        sizes = np.abs(traces @ self.residuals) / weights
        # Of equally good explanations, the smallest error.
        best = int(np.argmax(sizes**2 * weights * (1 + 1e-6 * weights)))
        return np.unique(self.all_x)[best], sizes[best], abs(sizes[best] * effects[best, 0])


@dataclass(frozen=True)
class FinErrors:
    """The uncertainties of the ``RESULTS``: ``parts`` by source, and their 95 % ``half_width``.

    ``u_T`` is each thermocouple's, which may have been ``estimated`` as the residuals' ``scatter``.
    ``misplaced`` is the largest effect of a position's error on a reading, and ``repeatability``
    the scatter of readings at one position. Those four are in K.
    """

    parts: dict[str, Array]
    half_width: Array
    classical: Array
    u_T: float
    estimated: bool
    scatter: float
    misplaced: float
    repeatability: float

    @property
    def total(self) -> Array:
        return np.linalg.norm(list(self.parts.values()), axis=0)


def find_errors(
    profile: Profile, u_temperature: float | None, u_position: float, u_k: float, u_size: float
) -> FinErrors:
    """Propagate the stated uncertainties, which are those of ``fit_fin``."""
    held_tip = [] if profile.state["T_tip"] is None else [profile.error_in("T_tip")]
    on_rod = np.vstack([profile.on_rod, *held_tip])
    thermocouples = [on_rod, profile.at_base, profile.error_in("T_ambient")]
    scatter, shift, unseen = _read_residuals(profile, np.vstack(thermocouples))
    estimated = u_temperature is None and profile.freedom > 0
    if u_temperature is None:
        u_temperature = scatter if estimated else _UNKNOWN_SENSOR_K

    pairs = zip(_THERMOCOUPLES, thermocouples, strict=True)
    errors = {name: u_temperature * rows for name, rows in pairs}
    misplaced = u_position * _gradients(profile)
    errors["Positions"] = misplaced[:, None] * profile.on_rod
    errors |= _errors_of_the_fin(profile, u_k, u_size)
    repeatability, counts = _repeats(profile.all_x, profile.all_T)
    if repeatability and not estimated:
        sensors = np.vstack([profile.at_base, profile.on_rod])
        errors["Scatter of repeats"] = sensors * repeatability / counts[:, None] ** 0.5
    parts = {name: profile.spread(rows) for name, rows in errors.items() if len(rows)}

    half_width = 1.96 * np.linalg.norm(list(parts.values()), axis=0)
    if estimated:
        stated = np.linalg.norm([u for n, u in parts.items() if n not in _THERMOCOUPLES], axis=0)
        half_width = np.vectorize(_half_width)(shift, unseen, stated, profile.freedom)
    spare = profile.x.size - len(profile.slopes)
    deviation = np.linalg.norm(profile.residuals) / np.sqrt(spare or np.nan)
    return FinErrors(
        parts=parts,
        half_width=half_width,
        classical=profile.spread(profile.each_reading) * deviation,
        u_T=u_temperature,
        estimated=estimated,
        scatter=scatter,
        misplaced=float(np.abs(misplaced).max()),
        repeatability=repeatability,
    )


def _read_residuals(profile: Profile, errors: Array) -> tuple[float, Array, Array]:
    """What the residuals reveal of the thermocouples' errors.

    Returns one thermocouple's scatter; the shift of the results by the errors that show in the
    residuals; and their standard uncertainty from the errors that leave no trace there.
    """
    traces, effects = profile.refitted(errors)
    inverse = np.linalg.pinv(traces.T, rcond=1e-8)
    seen = inverse @ profile.residuals
    scatter = float(np.linalg.norm(seen) / np.sqrt(profile.freedom)) if profile.freedom else 0.0
    unseen = scatter * np.linalg.norm(effects - inverse @ traces.T @ effects, axis=0)
    return scatter, seen @ effects, unseen


def _gradients(profile: Profile) -> Array:
    """dT/dx at each thermocouple, by a step towards the base: one may sit on the very tip."""
    places = profile.places
    here, nearer = (profile.fin.temperature(places * s, **profile.state) for s in (1, 1 - 1e-6))
    return (here - nearer) / (1e-6 * np.where(places > 0, places, 1))


def _errors_of_the_fin(profile: Profile, u_k: float, u_size: float) -> dict[str, Array]:
    fin = profile.fin

    def with_higher_k(share: float) -> Array:
        return profile.outcome(replace(fin, k=fin.k * (1 + share)))

    def when_thicker(share: float) -> Array:
        scale = 1 + share
        return profile.outcome(
            replace(fin, perimeter=fin.perimeter * scale, area=fin.area * scale**2)
        )

    return {
        "Conductivity": u_k / fin.k * _slope(with_higher_k)[None],
        "Diameter or side": u_size / fin.size * _slope(when_thicker)[None],
    }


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
