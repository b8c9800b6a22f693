"""Straight fins of constant cross-section, at steady state."""

import math
import warnings
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import exprel

from labkit.errors import DataError, DataWarning
from labkit.physics.lumped import Numbers

TIPS = ("convective", "adiabatic", "corrected", "fixed", "infinite")
_THICKEST_M = 0.2
_LONGEST_M = 2.0
_USE_METRES = "Sizes are in metres: divide centimetres by 100, or millimetres by 1000."


@dataclass(frozen=True)
class Fin:
    """A rod or plate of conductivity ``k`` (W/mK) that is held hot at x = 0 and cools to the air.

    With θ = T − T∞ and m = √(hP/kA) it obeys θ″ = m²θ. That assumes steady state, constant h and
    k, and one temperature over each cross-section, which holds while hA/(Pk) is below about 0.1.
    Source: Incropera et al., Fundamentals of Heat and Mass Transfer, section 3.6.

    ``tip`` is "convective" (the end face has the same h), "adiabatic", "corrected" (adiabatic at
    L + A/P), "fixed" (held at ``T_tip``) or "infinite". Lengths are in m, temperatures in °C and h
    in W/m²K. Arrays broadcast, and every result is finite from h = 0 to any mL.

    Build one with ``Fin.round`` or ``Fin.rectangular``.

    Parameters
    ----------
    perimeter : float
        P, in m.
    area : float
        A, the cross-section, in m².
    length : float
        L, in m.
    k : float
        The conductivity, in W/mK.

    Examples
    --------
    >>> fin = Fin.round(diameter=0.0127, length=0.172, k=388)
    >>> print(f"{fin.heat_rate(h=14.95, T_base=75.9, T_ambient=22.57):.2f} W")
    4.97 W
    """

    perimeter: float
    area: float
    length: float
    k: float

    def __post_init__(self) -> None:
        _require_positive(perimeter=self.perimeter, area=self.area, length=self.length, k=self.k)

    @classmethod
    def round(cls, *, diameter: float, length: float, k: float) -> "Fin":
        """A rod of circular section."""
        _check_sizes(diameter=diameter, length=length)
        return cls(math.pi * float(diameter), math.pi * float(diameter) ** 2 / 4, length, k)

    @classmethod
    def rectangular(cls, *, width: float, thickness: float, length: float, k: float) -> "Fin":
        """A plate, or a square rod if ``width`` equals ``thickness``."""
        _check_sizes(width=width, thickness=thickness, length=length)
        return cls(2 * float(width + thickness), float(width * thickness), length, k)

    @property
    def size(self) -> float:
        """4A/P in m: the diameter of a round rod, or the side of a square one."""
        return 4 * self.area / self.perimeter

    def m(self, h: ArrayLike) -> Numbers:
        """The fin parameter √(hP/kA), in 1/m."""
        h = np.asarray(h, dtype=float)
        if np.any((h < 0) | np.isinf(h)):
            raise DataError("h must be zero or a positive, finite number of W/m²K.")
        return np.sqrt(h * self.perimeter / (self.k * self.area))

    def temperature(
        self,
        x: ArrayLike,
        *,
        h: ArrayLike,
        T_base: ArrayLike,
        T_ambient: ArrayLike,
        tip: str = "convective",
        T_tip: ArrayLike | None = None,
    ) -> Numbers:
        """The temperature in °C at a distance ``x`` from the base.

        θ/θb = [cosh m(L−x) + B sinh m(L−x)] / [cosh mL + B sinh mL], where B = h/(mk) for a
        convective tip and 0 for an adiabatic one.

        Parameters
        ----------
        x : float or array
            From 0 to the fin's length, in m.
        h : float or array
            In W/m²K.
        T_base, T_ambient : float or array
            In °C.
        tip : str
            "convective", "adiabatic", "corrected", "infinite" or "fixed"; see ``Fin``.
        T_tip : float, optional
            The temperature of a "fixed" tip, in °C.

        Returns
        -------
        float or array
            The temperature, in °C.
        """
        x, m = self._positions(x), self.m(h)
        ambient = np.asarray(T_ambient, dtype=float)
        base = np.asarray(T_base, dtype=float) - ambient
        length, face = self._end(tip, T_tip)
        decay = np.exp(-m * x)
        if tip == "infinite":
            return ambient + base * decay
        if tip == "fixed":
            from_base = base * decay * _sinh(m, length - x)
            from_tip = (np.asarray(T_tip) - ambient) * np.exp(-m * (length - x)) * _sinh(m, x)
            return ambient + (from_base + from_tip) / _sinh(m, length)
        loss = np.asarray(h) / self.k * face / self.area
        here = _cosh(m, length - x) + loss * _sinh(m, length - x)
        return ambient + base * decay * here / (_cosh(m, length) + loss * _sinh(m, length))

    def heat_rate(
        self,
        *,
        h: ArrayLike,
        T_base: ArrayLike,
        T_ambient: ArrayLike,
        tip: str = "convective",
        T_tip: ArrayLike | None = None,
    ) -> Numbers:
        """The heat that enters at the base, −kA θ′(0), in W.

        Parameters
        ----------
        h : float or array
            In W/m²K.
        T_base, T_ambient : float or array
            In °C.
        tip : str
            "convective", "adiabatic", "corrected", "infinite" or "fixed"; see ``Fin``.
        T_tip : float, optional
            The temperature of a "fixed" tip, in °C.

        Returns
        -------
        float or array
            The heat rate, in W.
        """
        m, ambient = self.m(h), np.asarray(T_ambient, dtype=float)
        base = np.asarray(T_base, dtype=float) - ambient
        length, _ = self._end(tip, T_tip)
        if tip == "infinite":
            return self.k * self.area * m * base
        if tip == "fixed":
            drive = base * _cosh(m, length) - (np.asarray(T_tip) - ambient) * np.exp(-m * length)
            return self.k * self.area * drive / _sinh(m, length)
        return np.asarray(h) * self._working_area(h, tip) * base

    def efficiency(self, *, h: ArrayLike, tip: str = "convective", **held: Any) -> Numbers:
        """The heat rate over that of the same fin at base temperature throughout.

        A "fixed" tip also needs ``T_base``, ``T_ambient`` and ``T_tip``. Heat passes a "fixed" or
        "infinite" tip, so with those the ratio can leave the range 0 to 1, and a warning says so.
        """
        length, face = self._end(tip, held.get("T_tip"))
        ratio = self._working_area(h, tip, **held) / (self.perimeter * length + face)
        if np.any((ratio < 0) | (ratio > 1 + 1e-9)):
            warnings.warn(
                f'With tip="{tip}" this efficiency is outside 0 to 1, so it means nothing: it '
                'counts heat that passes through the tip. For a free end, use tip="convective".',
                DataWarning,
                stacklevel=2,
            )
        return ratio

    def effectiveness(self, *, h: ArrayLike, tip: str = "convective", **held: Any) -> Numbers:
        """The heat rate over that of the bare patch of base; arguments as for ``efficiency``."""
        self._end(tip, held.get("T_tip"))
        return self._working_area(h, tip, **held) / self.area

    def _working_area(self, h: ArrayLike, tip: str, **held: Any) -> Any:
        """q/(h θb), in a form that has no 0/0 at h = 0."""
        h, m = np.asarray(h, dtype=float), self.m(h)
        with np.errstate(divide="ignore"):
            if tip == "infinite":
                return self.perimeter / m
            if tip == "fixed":
                heat_rate = self.heat_rate(h=h, tip=tip, **held)
                return heat_rate / (h * np.subtract(held["T_base"], held["T_ambient"]))
        length, face = self._end(tip, None)
        cosh, sinh = _cosh(m, length), _sinh(m, length)
        return (self.perimeter * sinh + face * cosh) / (cosh + h / self.k * face / self.area * sinh)

    def _end(self, tip: str, T_tip: ArrayLike | None) -> tuple[float, float]:
        """The length that this tip condition uses, and the area of its cooled end face."""
        if tip not in TIPS:
            raise DataError(f"There is no tip condition {tip!r}. Choose from {', '.join(TIPS)}.")
        if (tip == "fixed") != (T_tip is not None):
            raise DataError('tip="fixed" and T_tip go together: give both or neither.')
        extra = self.area / self.perimeter if tip == "corrected" else 0.0
        return self.length + extra, self.area if tip == "convective" else 0.0

    def _positions(self, x: ArrayLike) -> NDArray[np.float64]:
        x = np.asarray(x, dtype=float)
        if np.any(x < 0):
            raise DataError(f"The position {np.nanmin(x):g} m is negative. Measure from the base.")
        # The margin forgives the rounding in a conversion such as 17.2 / 100.
        if np.any(x > self.length * (1 + 1e-9)):
            furthest = np.nanmax(x)
            remedy = _USE_METRES if furthest > 3 * self.length else "Check it and the fin's length."
            raise DataError(
                f"The position {furthest:g} m is beyond the tip of a fin {self.length:g} m long. "
                + remedy
            )
        return np.minimum(x, self.length)


def _cosh(m: Any, distance: Any) -> Any:
    """cosh(md) e^(−md), which cannot overflow."""
    return (1 + np.exp(-2 * m * distance)) / 2


def _sinh(m: Any, distance: Any) -> Any:
    """sinh(md) e^(−md) / m, which cannot overflow and tends to d as m tends to 0."""
    return distance * exprel(-2 * m * distance)


def _require_positive(**values: float) -> None:
    for name, value in values.items():
        if not (isinstance(value, Real) and 0 < value < math.inf):
            raise DataError(f"The fin's {name} must be one positive number, but it is {value!r}.")


def _check_sizes(**sizes: float) -> None:
    _require_positive(**sizes)
    name = min((name for name in sizes if name != "length"), key=sizes.__getitem__)
    if sizes[name] > _THICKEST_M:
        raise DataError(f"A {name} of {sizes[name]:g} m is too thick for a fin. {_USE_METRES}")
    for name, size in sizes.items():
        if size > _LONGEST_M:
            message = f"A {name} of {size:g} m is very large for a fin. {_USE_METRES}"
            warnings.warn(message, DataWarning, stacklevel=3)
