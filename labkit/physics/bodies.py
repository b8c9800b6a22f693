"""Conduction in a sphere, cylinder or block that is suddenly put into a warmer or cooler fluid."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import j0, j1

from labkit.errors import DataError
from labkit.physics.lumped import Array, Numbers, with_power_law

# The directions in which heat spreads from each of a shape's sizes: 1 for a wall, up to 3.
_SPREADS = {"sphere": (3,), "cylinder": (2, 1), "block": (1, 1, 1)}
# Before this Fourier number the centre has moved by under 1e-9; after it, 16 terms are as exact.
_UNFELT, _TERMS = 0.01, 16
_LEAST_BIOT, _GREATEST_BIOT = 1e-8, 1e8
# A term's temperature and heat flux at the surface. Its root ζ makes flux = Bi × temperature.
_SHAPES: dict[int, tuple[Callable[..., Any], Callable[..., Any]]] = {
    1: (np.cos, lambda z: z * np.sin(z)),
    2: (j0, lambda z: z * j1(z)),
    3: (lambda z: np.sin(z) / z, lambda z: np.sin(z) / z - np.cos(z)),
}


@dataclass(frozen=True)
class Body:
    """A uniform solid with the same h all over. Build it with sphere, cylinder or block.

    It obeys ∂T/∂t = α∇²T, with −k ∂T/∂n = h(T − T∞) on every face.

    Parameters
    ----------
    k : float
        The conductivity, in W/mK.
    density : float
        In kg/m³.
    specific_heat : float
        In J/kgK.
    shape : str
        "sphere", "cylinder" or "block".
    sizes : tuple
        Its diameter, its diameter and length, or its three sides, in m. It may be up to 1 m thick.

    Examples
    --------
    >>> ball = Body.sphere(diameter=0.045, k=16, density=7900, specific_heat=480)
    >>> centre = ball.temperature(30, h=1500, T_start=22, T_ambient=80)
    >>> print(f"Bi = {ball.biot(1500):.2f}; {centre:.1f} °C")
    Bi = 2.11; 50.2 °C
    """

    k: float
    density: float
    specific_heat: float
    shape: str
    sizes: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(_SPREADS.get(self.shape, ())) != len(self.sizes):
            raise DataError("Build a body with Body.sphere, Body.cylinder or Body.block.")
        named = {"k": self.k, "density": self.density, "specific_heat": self.specific_heat}
        for name, value in [*named.items(), *(("Each size", size) for size in self.sizes)]:
            if not (isinstance(value, Real) and 0 < float(value) < math.inf):
                raise DataError(f"{name} must be one positive number, but it is {value!r}.")
        if min(self.sizes) > 1:
            raise DataError("The body is over a metre thick. Give its sizes in metres.")
        if self.density * self.specific_heat < 1e4:
            raise DataError(
                "No solid stores so little heat. Give the density in kg/m³ (steel has 7900) and "
                "the specific heat in J/kgK (steel has 480)."
            )

    @classmethod
    def sphere(cls, *, diameter: float, k: float, density: float, specific_heat: float) -> "Body":
        """A ball of this ``diameter``, in m. The properties are as in ``Body``."""
        return cls(k, density, specific_heat, "sphere", (diameter,))

    @classmethod
    def cylinder(
        cls, *, diameter: float, length: float, k: float, density: float, specific_heat: float
    ) -> "Body":
        """Both ends are in the fluid. For insulated ends, give a length of 1000 diameters."""
        return cls(k, density, specific_heat, "cylinder", (diameter, length))

    @classmethod
    def block(
        cls,
        *,
        length: float,
        width: float,
        height: float,
        k: float,
        density: float,
        specific_heat: float,
    ) -> "Body":
        """All six faces are in the fluid."""
        return cls(k, density, specific_heat, "block", (length, width, height))

    @property
    def volume(self) -> float:
        """In m³."""
        sections = {1: 2, 2: math.pi, 3: 4 * math.pi / 3}
        return math.prod(sections[spread] * half**spread for spread, half in self._directions)

    @property
    def area(self) -> float:
        """The whole surface, in m²."""
        return self.volume * sum(spread / half for spread, half in self._directions)

    @property
    def capacity(self) -> float:
        """C = ρVc, in J/K."""
        return self.density * self.volume * self.specific_heat

    @property
    def diffusivity(self) -> float:
        """α = k/(ρc), in m²/s."""
        return self.k / (self.density * self.specific_heat)

    @property
    def conduction_length(self) -> float:
        """From the centre to the nearest surface, in m."""
        return min(self.sizes) / 2

    def biot(self, h: float) -> float:
        """hL/k on the conduction length. Below 0.1 the body is nearly at one temperature."""
        return h * self.conduction_length / self.k

    def time_constant(self, h: float) -> float:
        """Of the series' slowest term, in s. At a small Biot number it is C/(hA)."""
        rates = [(_first_root(n, h * half / self.k) / half) ** 2 for n, half in self._directions]
        return float(1 / (self.diffusivity * sum(rates)))

    def temperature(
        self, t: ArrayLike, *, h: float, T_start: float, T_ambient: float, h_exponent: float = 0.0
    ) -> Numbers:
        """The centre's temperature at ``t`` s after the plunge, from a uniform ``T_start``.

        θ/θ₀ = Σ Cₙ exp(−ζₙ² αt/L²), exactly, at any Biot number; a cylinder or block is the
        product of such series (Incropera et al., Fundamentals of Heat and Mass Transfer, chapter
        5). With ``h_exponent``, h ∝ ΔTⁿ and ``h`` is its first value. That is exact for a lumped
        body; otherwise it takes the profile inside to keep up with the changing h, which misjudges
        h by about 1 % for each unit of the Biot number.

        Parameters
        ----------
        t : float or array
            The time since the plunge, in s.
        h : float
            In W/m²K.
        T_start, T_ambient : float
            The body's first temperature and the fluid's, in °C.
        h_exponent : float
            n in h ∝ ΔTⁿ.

        Returns
        -------
        float or array
            The temperature, in °C.
        """
        if not h > 0:
            raise DataError(f"h must be a positive number, but it is {h!r}.")
        t = np.asarray(t, dtype=float)
        h, exponent = self.as_one_lump(h, h_exponent)
        left = np.ones(t.size)
        for spread, half in self._directions:
            roots, weights = _series(spread, h * half / self.k)
            fourier = np.maximum(self.diffusivity * t.ravel() / half**2, _UNFELT)
            total = weights[0] * np.exp(-fourier * roots[0] ** 2)
            early = fourier * (roots[1] ** 2 - roots[0] ** 2) < 25  # later, one term is enough
            total[early] += (
                np.exp(-np.outer(fourier[early], roots[1:] ** 2).clip(0, 50)) @ weights[1:]
            )
            left *= np.where(fourier == _UNFELT, 1, total)
        return T_ambient + (T_start - T_ambient) * with_power_law(left, exponent).reshape(t.shape)

    def as_one_lump(self, h: float, h_exponent: float) -> tuple[float, float]:
        """The first h and the exponent that the centre seems to follow, when h ∝ ΔTⁿ."""
        if not h_exponent:
            return h, 0.0
        felt = h
        for _ in range(3):
            # The surface soon runs ahead of the rest, to this share of the body's excess.
            surface = self.capacity / (felt * self.area * self.time_constant(felt))
            felt = h * surface**h_exponent
        # Only the film's share of the resistance follows ΔT.
        film = math.log(self.time_constant(felt) / self.time_constant(felt * 1.01), 1.01)
        return felt, h_exponent * film / (1 + h_exponent * (1 - film))

    @property
    def _directions(self) -> list[tuple[int, float]]:
        return [(n, size / 2) for n, size in zip(_SPREADS[self.shape], self.sizes, strict=True)]


def _first_root(spread: int, biot: float) -> float:
    """ζ₁ alone, which is found ten times as fast as the whole series."""
    if not _LEAST_BIOT < biot < _GREATEST_BIOT:  # Rounding could hide the root from this search.
        return float(_series(spread, biot)[0][0])
    profile, flux = _SHAPES[spread]
    return float(brentq(lambda z: flux(z) - biot * profile(z), 1e-6, np.pi, xtol=1e-15))


@lru_cache(maxsize=64)
def _series(spread: int, biot: float) -> tuple[Array, Array]:
    """The roots ζₙ and the coefficients Cₙ of a wall (1), a long cylinder (2) or a sphere (3)."""
    biot = min(biot, _GREATEST_BIOT)
    profile, flux = _SHAPES[spread]
    # Each multiple of π is followed by one root. Halve the gap until nothing is left of it.
    roots, signs = np.pi * (np.arange(_TERMS) + 0.5), (-1) ** np.arange(_TERMS)
    for stride in np.pi / 2.0 ** np.arange(2, 56):
        roots = roots - stride * signs * np.sign(flux(roots) - biot * profile(roots))
    return roots, 2 * biot / ((roots**2 + biot**2 + (2 - spread) * biot) * profile(roots))
