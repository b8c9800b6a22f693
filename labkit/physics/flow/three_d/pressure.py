"""The pressure that stops air from piling up anywhere."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import eigh

from labkit.physics.flow.domain import AIR, OPEN, Array, centres
from labkit.physics.flow.three_d.box import Box, Grid, ratio
from labkit.physics.flow.three_d.transport import open_faces

_MOST_STEPS = 30


class Projection:
    """Takes from a velocity the gradient that removes most of its divergence.

    Poisson's equation is solved by conjugate gradients. The preconditioner is the exact solution
    for the box without its metal, which separates into modes along each axis.
    """

    def __init__(self, box: Box, grid: Grid) -> None:
        self._grid, self._air = grid, grid.holds(AIR).astype(np.float32)
        self._share_left = box.scheme.divergence_left
        self._nearness = [
            ratio(open_faces(grid, axis), grid.between(width, axis))[:-s]
            for axis, (s, width) in enumerate(zip(grid.strides, grid.widths, strict=True))
        ]
        bands, offsets, diagonal = [], [], np.zeros_like(self._air)
        for s, nearness, area in zip(grid.strides, self._nearness, grid.areas, strict=True):
            conductance = nearness * area[:-s]
            diagonal[:-s] += conductance
            diagonal[s:] += conductance
            bands += [-conductance * self._air[:-s] * self._air[s:]] * 2
            offsets += [s, -s]
        self._matrix = sparse.diags_array([diagonal, *bands], offsets=[0, *offsets])

        self._modes, rates = [], []
        for axis, edges in enumerate(box.edges):
            ends = np.moveaxis(box.kind, axis, 0)[[0, -1], 1, 1] == OPEN
            rate, shapes = modes(edges, *ends)
            self._modes.append(np.pad(shapes, ((1, 1), (0, 0))).astype(np.float32))
            rates.append(rate)
        total = sum(np.ix_(*rates))
        # In a closed box the pressure's level is arbitrary, and its mode is left out.
        self._inverse = ratio(total > 1e-6 / box.length**2, total)

    def outflow(self, velocity: Any) -> Any:
        """The volume that leaves each cell of air in unit time."""
        net = np.zeros_like(self._air)
        for s, speed, area in zip(self._grid.strides, velocity, self._grid.areas, strict=True):
            flow = speed * area
            net += flow
            net[s:] -= flow[:-s]
        return net * self._air

    def apply(self, velocity: Any) -> tuple[Any, Any]:
        """Correct ``velocity``. Returns the potential that did so, and the outflow it removed."""
        outflow = self.outflow(velocity)
        scale = np.abs(outflow).max() or np.float32(1)  # keeps the squares within float32's range
        potential = scale * self._solve(outflow / -scale)
        for s, speed, nearness in zip(self._grid.strides, velocity, self._nearness, strict=True):
            speed[:-s] -= nearness * (potential[s:] - potential[:-s])
        return potential, outflow

    def _solve(self, left: Any) -> Any:
        potential, direction = np.zeros((2, left.size), np.float32)
        target, last = self._share_left * np.abs(left).sum(), np.float32(1)
        for _ in range(_MOST_STEPS):
            if not np.abs(left).sum() > target:
                break
            guess = self._empty_box(left)
            size = left @ guess
            direction = guess + size / last * direction
            effect = self._matrix @ direction
            distance, last = size / (direction @ effect), size
            potential += distance * direction
            left -= distance * effect
        return potential

    def _empty_box(self, source: Any) -> Any:
        x, y, z = self._modes
        field = (x.T @ source.reshape(len(x), -1)).reshape(-1, len(y), len(z))
        field = y @ ((y.T @ field @ z) * self._inverse) @ z.T
        return (x @ field.reshape(len(field), -1)).ravel() * self._air


def modes(edges: Array, held_first: bool = False, held_last: bool = False) -> tuple[Array, Array]:
    """The eigenvalues and modes of −d²/dx² on a row of cells, with ends sealed or held at 0."""
    widths = np.diff(edges)
    nearness = 1 / centres(np.pad(widths, 1))
    nearness[[0, -1]] *= held_first, held_last
    drop = np.diff(np.pad(np.eye(widths.size), ((1, 1), (0, 0))), axis=0)
    return eigh(drop.T * nearness @ drop, np.diag(widths))
