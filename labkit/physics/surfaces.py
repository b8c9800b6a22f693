"""A plain plate or cylinder in air, and the h that the correlations predict for it."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from labkit.errors import DataError
from labkit.physics import convection
from labkit.physics.air import air_properties
from labkit.physics.lumped import Numbers


@dataclass(frozen=True)
class Surface:
    """An isothermal surface that is all open to the room. Sizes are in metres.

    Build one with ``Surface.cylinder`` or ``Surface.plate``. Its ``h`` is Nu k/ℓ, from the
    correlations in ``labkit.physics.convection``.

    Parameters
    ----------
    shape : str
        "cylinder" or "plate".
    orientation : str
        "vertical" or "horizontal".
    length : float
        A cylinder's axis, or the side of a plate along which the air moves, in m.
    across : float
        The diameter, or the plate's other side, in m.
    area : float
        In m².

    Notes
    -----
    A fan blows across a cylinder and along a plate. Each correlation warns outside its own range.

    Examples
    --------
    >>> tube = Surface.cylinder(diameter=0.038, length=0.5, orientation="vertical")
    >>> print(f"{tube.h(T_wall=57, T_ambient=27):.1f} W/m²K")
    5.3 W/m²K
    """

    shape: str
    orientation: str
    length: float
    across: float
    area: float

    @classmethod
    def cylinder(cls, *, diameter: float, length: float, orientation: str) -> "Surface":
        """The curved surface of a "vertical" or "horizontal" cylinder, without its ends."""
        _check(orientation, diameter=diameter, length=length)
        return cls("cylinder", orientation, length, diameter, math.pi * diameter * length)

    @classmethod
    def plate(cls, *, length: float, width: float, orientation: str, sides: int = 1) -> "Surface":
        """A "vertical" plate that is open on 1 or 2 ``sides``, or a "horizontal" one facing up."""
        _check(orientation, length=length, width=width)
        if sides not in ((1, 2) if orientation == "vertical" else (1,)):
            raise DataError("sides must be 1 or 2, and a horizontal plate is insulated underneath.")
        return cls("plate", orientation, length, width, sides * length * width)

    def scale(self, air_speed: ArrayLike = 0.0) -> Numbers:
        """The length, in m, on which Nu, Ra and Re are taken at each air speed."""
        still = blown = self.length if self.shape == "plate" else self.across
        if self.orientation == "vertical":
            still = self.length
        elif self.shape == "plate":
            still = self.length * self.across / (2 * (self.length + self.across))
        return np.where(np.greater(air_speed, 0), blown, still)[()]

    def h(self, *, T_wall: float, T_ambient: float, air_speed: float = 0.0) -> float:
        """The convective h in W/m²K, without radiation. Air is taken at the film temperature.

        With a fan, buoyancy is blended in by the rule for assisting flow, so that a slow stream
        does not predict less than still air.
        """
        if not 0 <= air_speed < math.inf:
            raise DataError(f"air_speed must be 0 or more, in m/s, but it is {air_speed}.")
        air, still = air_properties((T_wall + T_ambient) / 2), self.scale()
        rayleigh = convection.grashof_number(air, abs(T_wall - T_ambient), still) * air.prandtl
        h = self.nusselt_still(rayleigh, air.prandtl) * air.conductivity / still
        if air_speed:
            blown = self.scale(air_speed)
            nusselt = self.nusselt_blown(air_speed * blown / air.kinematic_viscosity, air.prandtl)
            h = convection.assisting_flow(nusselt * air.conductivity / blown, h)
        return float(h)

    def nusselt_still(self, rayleigh: float, prandtl: float) -> float:
        """Nu in still air. Both Nu and Ra are on the length ``scale()``."""
        match self.shape, self.orientation:
            case "cylinder", "vertical":
                return convection.vertical_cylinder(rayleigh, prandtl, self.length / self.across)
            case "cylinder", _:
                return convection.horizontal_cylinder(rayleigh, prandtl)
            case _, "vertical":
                return convection.churchill_chu(rayleigh, prandtl)
        return convection.horizontal_plate(rayleigh)

    def nusselt_blown(self, reynolds: float, prandtl: float) -> float:
        """Nu in a stream, without buoyancy. Both Nu and Re are on the length ``scale(speed)``."""
        if self.shape == "plate":
            return convection.laminar_plate(reynolds, prandtl)
        return convection.cross_flow_cylinder(reynolds, prandtl)

    def radiating_area(self, emissivity: ArrayLike) -> Numbers:
        """The black area, in m², that radiates as much: εA, since all of it sees the room."""
        return np.multiply(emissivity, self.area)

    def correlation(self, air_speed: float = 0.0) -> str:
        """In words, the correlation that ``h`` rests on at this air speed."""
        if air_speed:
            return "plate along a stream" if self.shape == "plate" else "cylinder in cross-flow"
        return f"{self.orientation} {self.shape} in still air"


def _check(orientation: str, **sizes: float) -> None:
    if orientation not in ("vertical", "horizontal"):
        raise DataError(f'orientation must be "vertical" or "horizontal", not {orientation!r}.')
    for name, size in sizes.items():
        if not (isinstance(size, Real) and 0 < float(size) <= (1 if name == "diameter" else 3)):
            raise DataError(f"The {name} is {size!r}. Give sizes in metres: 25 mm is 0.025.")
