"""Steps in pseudo-time towards the steady flow, hastened by Anderson's method."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from labkit.physics.flow.newton import NotConverged
from labkit.physics.flow.three_d.box import Box, Field3D
from labkit.physics.flow.three_d.equations import PRESSURE, Balance, BoxEquations

MAX_STEPS = 1000
BYTES_PER_CELL = 1000  # measured, with a margin
_COARSE_STEPS = 400
_PATIENCE = 150  # steps in which the residual must fall by a tenth
_DEPTH = 10
# Blending stalls if it starts before the flow has its shape, or while the metal still warms.
_MOST_PLAIN_STEPS = 300
_PLAIN_STEPS_FROM_COLD, _PLAIN_STEPS_FROM_COARSE = 40, 8


def solve(
    make_box: Callable[[int, float | None], Box],
    cells: int,
    progress: Callable[[str], object] = str,
) -> Field3D:
    """The steady flow in ``make_box(cells, rise)``, started from those on coarser grids.

    ``rise`` is the last grid's result, or None on the first.
    """
    # Linux's allocator keeps freed memory only up to twice the largest block that it has freed.
    # Without this one, each step's arrays go back to the system and must be fetched again.
    np.empty(30_000_000, np.uint8)
    # The matrices are small: more threads gain nothing, and on a busy machine lose a lot.
    with threadpool_limits(1), np.errstate(all="ignore"):
        for step_size in (1, 0.4):  # shorter steps are slower and steadier
            start, rise, rises = None, None, {}
            for halvings in reversed(range(max(int(np.log2(cells / 12)), 0) + 1)):
                box = make_box(cells >> halvings, rise)
                equations, tolerance = BoxEquations(box, step_size), box.scheme.tolerance
                goal = (3 * tolerance, _COARSE_STEPS) if halvings else (tolerance, MAX_STEPS)
                state, balance = _march(equations, start, *goal, progress)
                if balance.residual < 1 and balance.hot_rise > 0:
                    start, rise = (box, state), balance.hot_rise
                    rises[halvings] = rise
            if balance.residual < tolerance:
                return replace(equations.field(state, balance), coarser_rise=rises.get(1, np.nan))
    raise NotConverged(
        f"The solver found no steady flow: its residual stayed above {tolerance:g}, so there "
        "is no result. The real flow may be unsteady here. Try another grid, or a gentler flow."
    )


def _march(
    equations: BoxEquations,
    start: tuple[Box, Any] | None,
    tolerance: float,
    most_steps: int,
    progress: Callable[[str], object],
) -> tuple[Any, Balance]:
    """The last state and its balance, whether it converged or not."""
    box, after = equations.box, equations.start(start)
    anderson = _Anderson(after, scales=[box.speed] * 3 + [box.rise])
    plain_steps = _PLAIN_STEPS_FROM_COARSE if start else _PLAIN_STEPS_FROM_COLD
    best, best_step = np.inf, 0
    for step in range(most_steps):
        state = after.copy()
        balance = equations.step(after)
        if step % 10 == 0:
            progress(
                f"Solving on {box.cells:,} cells: step {step}, "
                f"residual {balance.residual:.2g}, aiming for {tolerance:g}…"
            )
        if balance.residual < 0.9 * best:
            best, best_step = balance.residual, step
        if not tolerance <= balance.residual < 1e6 or step > best_step + _PATIENCE:
            break
        if step == plain_steps < _MOST_PLAIN_STEPS and balance.heat_out < 0.8 * balance.heat_in:
            plain_steps, best_step = step + 1, step
        if step >= plain_steps:
            after = anderson.blend(state, after)
    return state, balance


class _Anderson:
    """Replaces each new state by the blend of the last few whose blended changes are least."""

    def __init__(self, state: Any, scales: list[float]) -> None:
        self._weights = 1 / np.array(scales, np.float32)[:, None]
        self._states = np.zeros((_DEPTH, state.size), np.float32)
        self._changes = np.zeros((_DEPTH, state[:PRESSURE].size), np.float32)
        self._products, self._count = np.zeros((_DEPTH, _DEPTH)), 0

    def blend(self, before: Any, after: Any) -> Any:
        slot, kept = self._count % _DEPTH, min(self._count + 1, _DEPTH)
        self._count += 1
        self._states[slot] = after.ravel()
        change = self._changes[slot].reshape(PRESSURE, -1)
        np.subtract(after[:PRESSURE], before[:PRESSURE], out=change)
        change *= self._weights
        self._products[slot] = self._products[:, slot] = self._changes @ self._changes[slot]
        products = self._products[:kept, :kept]
        # The changes are nearly parallel, and known only to single precision.
        steadied = products + np.diag(1e-5 * products.diagonal() + 1e-30)
        shares = np.linalg.solve(steadied, np.ones(kept))
        blend = (shares / shares.sum()).astype(np.float32) @ self._states[:kept]
        return blend.reshape(after.shape)
