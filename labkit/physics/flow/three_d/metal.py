"""Conduction in the metal."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from labkit.physics.flow.domain import AIR, centres
from labkit.physics.flow.three_d.box import METAL, Box
from labkit.physics.flow.three_d.pressure import modes


class Metal:
    """Finds the metal's temperature from the heat that the air takes from it.

    It expects the air to take ``h`` more for each degree that the surface warms. That steadies the
    iteration, and cancels once the temperature stops changing. The metal is a prism, so each mode
    along x leaves a small problem in the cross-section.
    """

    def __init__(self, box: Box, h: float) -> None:
        metal = box.kind == METAL
        self.cells = np.flatnonzero(metal)
        along = np.flatnonzero(metal.any(axis=(1, 2)))
        edges = box.edges[0][along[0] - 1 : along[-1] + 1]
        rates, self._modes = modes(edges)
        rates[0] = 0  # exactly, or rounding would leak heat from a very good conductor

        section, air = metal[along[0]].ravel(), (box.kind[along[0]] == AIR).ravel()
        dy, dz = np.meshgrid(*(np.pad(np.diff(e), 1) for e in box.edges[1:]), indexing="ij")
        number = np.arange(section.size).reshape(dy.shape)
        pick = sparse.eye_array(section.size, format="csr")[:, section]
        conduction, wetted = 0, np.zeros(section.sum())
        for cell, length, side in [(number, dy, dz), (number.T, dz.T, dy.T)]:
            a, b, side = cell[:-1].ravel(), cell[1:].ravel(), side[1:].ravel()
            drop, joined = pick[a] - pick[b], section[a] & section[b]
            conductance = sparse.diags_array(joined * side / centres(length).ravel())
            conduction += drop.T @ conductance @ drop
            wetted += abs(drop).T @ (side * (air[a] | air[b]))
        k, area = box.metal_conductivity, (dy * dz).ravel()[section]
        across = k * conduction + sparse.diags_array(h * wetted)
        matrix = sparse.kron(sparse.eye_array(rates.size), across)
        matrix += sparse.diags_array(k * np.outer(rates, area).ravel())
        self._factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0)

        self._film = h * np.outer(np.diff(edges), wetted).ravel()
        heated = np.outer(np.diff(edges), (dz * (number // dy.shape[1] == 1)).ravel()[section])
        self._share = heated.ravel() / heated.sum()
        self._heat = box.heat

    def base_rise(self, rise: Any) -> float:
        """The mean of ``rise`` over the heated face."""
        return float(self._share @ rise[self.cells])

    def step(self, rise: Any, gain: Any) -> float:
        """Update ``rise`` for each cell's ``gain`` from the air. Returns the heat left over."""
        old = rise[self.cells]
        source = self._heat * self._share + gain + self._film * old
        source = self._modes.T @ source.reshape(len(self._modes), -1)
        new = (self._modes @ self._factors.solve(source.ravel()).reshape(source.shape)).ravel()
        rise[self.cells] = new
        return float(self._film @ np.abs(new - old))
