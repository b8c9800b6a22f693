"""Convection and diffusion of one quantity: the temperature, or a component of the velocity.

Each *node* has a *link* to the next along each axis. The value that a link's flow carries is the
upwind node's, continued to the face along a slope that van Albada's limiter chooses. That is of
second order where the field is smooth, and makes no new peak or trough where it is not.
Without the limiter the slope is the link's own, which suits a grid that resolves everything.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from labkit.physics.flow.domain import AIR, COLD, HOT, INSULATED, OPEN
from labkit.physics.flow.three_d.box import METAL, Grid, Scheme, ratio

_TINY = np.float32(1e-12)


class Links(NamedTuple):
    """The links along one axis. Those that nothing diffuses along have a ``nearness`` of zero."""

    stride: int
    nearness: Any  # 1/length
    conductance: Any  # area/length
    to_face: Any  # from the first node
    from_face: Any  # to the second


class Transport:
    """The balances of the ``free`` nodes, each of which stores ``inertia`` = volume/time step."""

    def __init__(
        self, links: list[Links], free: Any, inertia: Any, work: Any, scheme: Scheme
    ) -> None:
        self._links, self.free, self._inertia = links, free.astype(np.float32), inertia + ~free
        self._neighbours, self._scheme = work, scheme

    def step(
        self, values: Any, flows: list[Any], diffusivity: float, source: Any = 0.0, drag: Any = 0.0
    ) -> tuple[Any, Any]:
        """Move ``values`` one implicit step on. Returns each node's net gain before and after.

        The gain after is right only for nodes that are not free. The step's matrix is of first
        order, which Jacobi's sweeps can always solve; the steady state does not depend on it.
        """
        gain = np.zeros_like(values) + source
        diagonal = self._inertia + drag
        bands = self._neighbours.data
        for link, flow, ahead, behind in zip(
            self._links, flows, bands[::2], bands[1::2], strict=True
        ):
            s = link.stride
            rise = values[s:] - values[:-s]
            gradient = rise * link.nearness
            first, second = _limited(gradient, s) if self._scheme.limited else (gradient, gradient)
            forwards = np.maximum(flow, 0)
            backwards = forwards - flow
            conductance = link.conductance * np.float32(diffusivity)
            from_ahead = np.add(conductance, backwards, out=ahead[s:])
            from_behind = np.add(conductance, forwards, out=behind[:-s])
            # What the slopes add to the flux of the upwind values.
            forwards *= link.to_face
            forwards *= first
            backwards *= link.from_face
            backwards *= second
            forwards += backwards
            gain[:-s] += from_ahead * rise - forwards
            gain[s:] -= from_behind * rise - forwards
            diagonal[:-s] += from_ahead
            diagonal[s:] += from_behind
            ahead[:s] = behind[-s:] = 0
        response = self.free / diagonal
        bands *= response
        pushed = gain
        for _ in range(self._scheme.sweeps):
            pushed = self._neighbours @ pushed
            pushed += gain
        values += response * pushed
        return gain, pushed


def workspace(grid: Grid) -> Any:
    """A matrix with a band for each neighbour, which every ``Transport`` fills in its turn."""
    offsets = [sign * stride for stride in grid.strides for sign in (1, -1)]
    size = grid.kind.size
    return sparse.dia_array((np.zeros((6, size), np.float32), offsets), shape=(size, size))


def heat_links(grid: Grid, metal_resistivity: float) -> list[Links]:
    """Links from air to air, walls and metal, whose resistivity is given relative to the air's."""
    air, conducts = grid.holds(AIR), grid.holds(AIR, HOT, COLD, METAL)
    links = []
    for axis, width in enumerate(grid.widths):
        joined = conducts & grid.ahead(conducts, axis) & (air | grid.ahead(air, axis))
        length = grid.between(np.where(air, width, metal_resistivity * width), axis)
        links.append(_links(grid, axis, ratio(joined, length), grid.areas[axis]))
    return links


def momentum_links(grid: Grid, component: int) -> list[Links]:
    """Links between the faces across which ``component`` of the velocity blows."""
    air, solid = grid.holds(AIR), grid.holds(INSULATED, HOT, COLD, METAL)
    wetted = air | grid.ahead(air, component)
    # A wall holds the air still at its surface; a mirror or the air outside does not hold it.
    holding = wetted | solid | grid.ahead(solid, component)
    links = []
    for axis, width in enumerate(grid.widths):
        if axis == component:
            nearness = grid.ahead(ratio(air, width), axis)
            link = _links(grid, axis, nearness, grid.areas[axis])
            links.append(link._replace(to_face=link.from_face))
        else:
            joined = holding & grid.ahead(holding, axis)
            nearness = ratio(joined, grid.between(wetted * width, axis))
            links.append(_links(grid, axis, nearness, grid.between(grid.areas[axis], component)))
    return links


def open_faces(grid: Grid, axis: int) -> Any:
    """The faces whose velocity is to be found."""
    air, passable = grid.holds(AIR), grid.holds(AIR, OPEN)
    return (air & grid.ahead(passable, axis)) | (passable & grid.ahead(air, axis))


def _links(grid: Grid, axis: int, nearness: Any, area: Any) -> Links:
    s, half = grid.strides[axis], grid.reaches[axis]
    return Links(s, nearness[:-s], (nearness * area)[:-s], half[:-s], half[s:])


def _limited(gradient: Any, stride: int) -> tuple[Any, Any]:
    """At each link's ends, ab (a + b)/(a² + b²) of the gradients either side, or 0 if ab < 0."""
    slope = np.zeros(gradient.size + stride, np.float32)
    before, after, inner = gradient[:-stride], gradient[stride:], slope[stride:-stride]
    np.multiply(before, after, out=inner)
    np.maximum(inner, 0, out=inner)
    inner *= before + after
    gradient *= gradient
    gradient += _TINY
    inner /= before + after
    return slope[:-stride], slope[stride:]
