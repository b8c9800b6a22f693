"""Bodies that are taken to have one temperature: a mounted block, or any shape at all."""

import math
from dataclasses import dataclass
from numbers import Real

from scipy.optimize import brentq

from labkit.errors import DataError
from labkit.physics.bodies import Body
from labkit.physics.fins import Fin

_LEAST_H, _GREATEST_H = 1e-3, 1e7  # W/m²K


@dataclass(frozen=True)
class LumpedBody:
    """A body of any shape, by its ``volume`` (m³) and the ``area`` (m²) that meets the fluid.

    ``k`` is in W/mK, ``density`` in kg/m³ and ``specific_heat`` in J/kgK.

    >>> cup = LumpedBody(volume=2e-4, area=0.02, k=0.6, density=1000, specific_heat=4180)
    >>> round(cup.time_constant(h=20))
    2090
    """

    volume: float
    area: float
    k: float
    density: float
    specific_heat: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not (isinstance(value, Real) and 0 < float(value) < math.inf):
                raise DataError(f"{name} must be one positive number, but it is {value!r}.")
        if self.volume > 1 or self.volume > self.area**1.5:
            raise DataError(
                "No body has this volume and area. Give them in m³ and m²: 1 cm³ is 1e-6 m³, "
                "and 1 cm² is 1e-4 m²."
            )

    @property
    def capacity(self) -> float:
        """C = ρVc, in J/K."""
        return self.density * self.volume * self.specific_heat

    @property
    def conduction_length(self) -> float:
        """V/A, in m."""
        return self.volume / self.area

    def biot(self, h: float) -> float:
        """hL/k on V/A."""
        return h * self.conduction_length / self.k

    def time_constant(self, h: float) -> float:
        """τ = C/(hA), in s."""
        return self.capacity / (h * self.area)


@dataclass(frozen=True)
class PinSink:
    """``count`` round pins on a plate that covers the top of the block. Sizes are in m."""

    plate_thickness: float
    count: int
    diameter: float
    length: float


@dataclass(frozen=True)
class Block:
    """A square block with an insulated bottom, bare or under a ``sink`` of the same metal.

    Sizes are in m, ``density`` in kg/m³, ``specific_heat`` in J/kgK and ``k`` in W/mK. The pins'
    area is taken on their corrected length, L + d/4.

    >>> block = Block(0.0381, 0.01905, density=2710, specific_heat=921.096, k=205)
    >>> print(f"{block.h(tau=268.0616):.3f} W/m²K")
    59.131 W/m²K
    """

    side: float
    height: float
    density: float
    specific_heat: float
    k: float
    sink: PinSink | None = None

    def __post_init__(self) -> None:
        if not min(self.side, self.height, self.density, self.specific_heat, self.k) > 0:
            raise DataError("The block's sizes and properties must all be positive numbers.")
        if max(self.side, self.height) > 0.5 or self._bare_top < 0:
            raise DataError(
                "The block is over half a metre across, or its pins do not fit on it. "
                "Sizes are in metres: an inch is 0.0254."
            )

    @property
    def volume(self) -> float:
        """In m³."""
        pins = (self.side**2 - self._bare_top) * self.sink.length if self.sink else 0.0
        return self.side**2 * self._wall_height + pins

    @property
    def capacity(self) -> float:
        """C = ρVc, in J/K."""
        return self.density * self.specific_heat * self.volume

    @property
    def area(self) -> float:
        """All that the air touches, in m²."""
        return 4 * self.side * self._wall_height + self._bare_top + self._pins_area

    def h(self, tau: float) -> float:
        """h = C/(τA) in W/m²K, which takes the whole surface to be at one temperature."""
        return self.capacity / (tau * self.area)

    def time_constant(self, h: float) -> float:
        """τ in s, allowing for the pins' efficiency."""
        idle = (1 - self.pin_efficiency(h)) * self._pins_area if self.sink else 0.0
        return self.capacity / (h * (self.area - idle))

    def with_cooler_pins(self, h: float) -> float:
        """The h that sheds as much from real pins as ``h`` would at one temperature throughout."""
        return h_from_time_constant(self, self.capacity / (h * self.area)) if self.sink else h

    @property
    def conduction_length(self) -> float:
        """The largest dimension, in m."""
        return max(self.side, self._wall_height + (self.sink.length if self.sink else 0.0))

    def biot(self, h: float) -> float:
        """hL/k on the largest dimension. The lumped model needs it below about 0.1."""
        return h * self.conduction_length / self.k

    def pin_efficiency(self, h: float) -> float:
        """η = tanh(mLc)/(mLc)."""
        if self.sink is None:
            raise DataError("A bare block has no pins. Give it a sink.")
        pin = Fin.round(diameter=self.sink.diameter, length=self.sink.length, k=self.k)
        return float(pin.efficiency(h=h, tip="corrected"))

    def sink_resistance(self, h: float) -> float:
        """R = 1/(N η h Af + h Ab) in K/W: the sink alone, without the sides of the block."""
        return 1 / (h * (self.pin_efficiency(h) * self._pins_area + self._bare_top))

    @property
    def _wall_height(self) -> float:
        return self.height + (self.sink.plate_thickness if self.sink else 0.0)

    @property
    def _bare_top(self) -> float:
        covered = self.sink.count * math.pi * self.sink.diameter**2 / 4 if self.sink else 0.0
        return self.side**2 - covered

    @property
    def _pins_area(self) -> float:
        pins = self.sink
        return (
            pins.count * math.pi * pins.diameter * (pins.length + pins.diameter / 4)
            if pins
            else 0.0
        )


def h_from_time_constant(
    body: Body | Block | LumpedBody, tau: float, *, lumped: bool = False
) -> float:
    """The h, in W/m²K, that gives this body the time constant ``tau`` (s).

    With ``lumped``, it is C/(τA), which takes the whole body to be at one temperature.

    >>> ball = Body.sphere(diameter=0.045, k=16, density=7900, specific_heat=480)
    >>> round(h_from_time_constant(ball, ball.time_constant(1500)))
    1500
    """
    if lumped:
        return body.capacity / (tau * body.area)
    if not body.time_constant(_GREATEST_H) < tau < body.time_constant(_LEAST_H):
        raise DataError(
            f"No h gives this body a time constant of {tau:.3g} s. Check its sizes, its material "
            "and the unit of the time."
        )
    return float(brentq(lambda h: body.time_constant(h) - tau, _LEAST_H, _GREATEST_H))
