"""What the 3-D solver is asked, and what it answers. Arrays are indexed [x, y, z]."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from labkit.physics.flow.domain import COLD, Array, centres

# Two more kinds of cell than in 2-D: a plane of symmetry, in the border only, and conducting metal.
MIRROR, METAL = COLD + 1, COLD + 2


class Medium(NamedTuple):
    """``lift`` is the acceleration per degree of rise, and ``capacity`` is ρ·cp."""

    viscosity: float
    diffusivity: float
    lift: float
    capacity: float


class Scheme(NamedTuple):
    """How a box is solved. Steps are in units of the time that air takes to cross its length."""

    limited: bool = True  # or else convection is central
    tolerance: float = 3e-3
    step: float = 0.5
    heat_step: float = 0.5
    sweeps: int = 12
    divergence_left: float = 0.05  # the share that one step's projection may leave


@dataclass(frozen=True)
class Box:
    """A grid with cell ``edges`` along each axis, and its contents, in consistent units.

    ``kind`` has a border of cells of no thickness, which sets the boundary conditions. HOT walls
    stay at ``rise`` above COLD ones and the air that comes in. METAL is a prism along x that stands
    on the side of lowest y, where ``heat`` enters it evenly; ``rise`` is then a first guess of its
    temperature there. ``fluid`` gives the properties for any rise. A FAN may fill the side of
    lowest x. ``up`` is a unit vector, and ``length`` the size of whatever drives the flow.
    Beyond x = ``wake`` convection is of first order, which damps eddies that may never settle.
    """

    edges: tuple[Array, ...]
    kind: NDArray[np.int8]
    fluid: Callable[[float], Medium]
    up: tuple[float, float, float]
    length: float
    rise: float
    heat: float = 0.0
    metal_conductivity: float = np.inf
    fan_speed: float = 0.0
    wake: float = np.inf
    scheme: Scheme = Scheme()

    @property
    def cells(self) -> int:
        return self.kind[1:-1, 1:-1, 1:-1].size

    @property
    def speed(self) -> float:
        """The scale of the flow's speed: by buoyancy, by the fan and by diffusion."""
        fluid = self.fluid(self.rise)
        buoyant = np.sqrt(fluid.lift * self.rise * self.length)
        return float(buoyant + self.fan_speed + 10 * fluid.diffusivity / self.length)


@dataclass(frozen=True, repr=False)
class Field3D:
    """A converged flow, at the centres of the cells, on both sides of the plane of symmetry z = 0.

    ``velocity`` has a first axis for its three components, and ``pressure`` is divided by ρ and
    leaves out the weight of the room's air. ``cells`` were solved for, which is half of those here.
    """

    edges: tuple[Array, ...]
    metal: NDArray[np.bool_]
    rise: NDArray[np.float32]
    velocity: NDArray[np.float32]
    pressure: NDArray[np.float32]
    hot_rise: float  # of the hot wall, or the mean where heat enters the metal
    heat_in: float
    heat_out: float  # into cold walls and out through openings
    residual: float
    tolerance: float
    coarser_rise: float = np.nan  # hot_rise on the grid with half as many cells each way

    @property
    def cells(self) -> int:
        return self.rise.size // 2

    @property
    def imbalance(self) -> float:
        """The share of the heat that is unaccounted for."""
        return abs(self.heat_out / self.heat_in - 1)


class Grid:
    """A box's cells, border included, as flat arrays: a neighbour is a fixed ``stride`` away.

    NumPy is fastest on such slices. Entry i of a face's array is the face after cell i.
    """

    def __init__(self, box: Box) -> None:
        self.shape, self.kind = box.kind.shape, box.kind.ravel()
        self.strides = self.shape[1] * self.shape[2], self.shape[2], 1
        sizes = np.meshgrid(*(np.pad(np.diff(e), 1) for e in box.edges), indexing="ij")
        self.widths = x, y, z = [size.ravel().astype(np.float32) for size in sizes]
        # How far a slope is followed from a cell's centre to its face.
        sharp = np.repeat(np.pad(centres(box.edges[0]), 1, "edge") < box.wake, self.strides[0])
        self.reaches = [sharp * width / 2 for width in self.widths]
        self.areas = y * z, x * z, x * y
        self.volume = x * y * z

    def holds(self, *kinds: int) -> NDArray[np.bool_]:
        return np.isin(self.kind, kinds)

    def ahead(self, values: Any, axis: int) -> Any:
        """For each cell, the value in the next one along ``axis``."""
        return np.roll(values, -self.strides[axis])

    def between(self, values: Any, axis: int) -> Any:
        """For each cell, the mean of its value and the next one's."""
        return (values + self.ahead(values, axis)) / 2


def ratio(top: Any, bottom: Any) -> NDArray[np.float32]:
    """``top / bottom``, and zero where ``bottom`` is."""
    return np.divide(top, bottom, out=np.zeros(bottom.shape, np.float32), where=bottom != 0)
