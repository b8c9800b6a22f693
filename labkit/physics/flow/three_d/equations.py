"""The Boussinesq equations on a staggered grid, and one step towards their steady solution.

    ∇·u = 0,    u·∇u = −∇p/ρ + ν∇²u + bθ,    u·∇θ = α∇²θ in the air,    ∇²θ = 0 in the metal

A *state* has five rows: the velocity's components on the cells' faces, then the rise θ and the
pressure at their centres. At an opening air leaves at the room's pressure, and enters with the
pressure that Bernoulli's equation gives it.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from labkit.physics.flow.domain import AIR, COLD, FAN, HOT, OPEN, centres
from labkit.physics.flow.three_d import transport
from labkit.physics.flow.three_d.box import METAL, Box, Field3D, Grid, ratio
from labkit.physics.flow.three_d.metal import Metal
from labkit.physics.flow.three_d.pressure import Projection

RISE, PRESSURE = 3, 4


class Balance(NamedTuple):
    """``residual`` is the worst of mass, momentum and energy, each summed without sign."""

    residual: float
    hot_rise: float
    heat_in: float
    heat_out: float


class BoxEquations:
    """A box's balances, with steps of pseudo-time that are ``step_size`` times its scheme's."""

    def __init__(self, box: Box, step_size: float) -> None:
        self.box, self._grid = box, Grid(box)
        grid, fluid = self._grid, box.fluid(box.rise)
        self._time = time = float(step_size * box.scheme.step * box.length / box.speed)
        conductivity = fluid.diffusivity * fluid.capacity
        air, work = grid.holds(AIR), transport.workspace(grid)
        links = transport.heat_links(grid, conductivity / box.metal_conductivity)
        heat_time = time * box.scheme.heat_step / box.scheme.step
        self._heat = transport.Transport(links, air, grid.volume / heat_time, work, box.scheme)
        self._momentum, self._openings, self._inside = [], [], []
        for axis in range(3):
            free, volume = transport.open_faces(grid, axis), grid.between(grid.volume, axis)
            links = transport.momentum_links(grid, axis)
            self._momentum.append(transport.Transport(links, free, volume / time, work, box.scheme))
            self._inside.append(grid.ahead(air, axis)[: -grid.strides[axis]] / np.float32(2))
            outward = free * (air.astype(np.float32) - grid.ahead(air, axis))
            faces = np.flatnonzero(outward)
            self._openings.append((faces, outward[faces]))
        self._projection = Projection(box, grid)
        self._per_volume = ratio(air, grid.volume)
        # Heat soaks √(α·time) into the air in one step, which sets how its surface responds.
        h = 1.5 * conductivity / np.sqrt(fluid.diffusivity * time)
        self._metal = Metal(box, h) if box.heat else None
        self._hot, self._cold = (np.flatnonzero(grid.holds(*k)) for k in [(HOT, METAL), (COLD,)])

    def start(self, coarse: tuple[Box, Any] | None) -> Any:
        """The state of cold air at the fan's speed, or of a box and state on another grid."""
        box, grid = self.box, self._grid
        state = np.zeros((5, grid.kind.size), np.float32)
        blown = grid.holds(OPEN, FAN) & grid.ahead(grid.holds(OPEN, FAN), 0) | grid.holds(FAN)
        state[0] = box.fan_speed * np.maximum(blown, self._momentum[0].free)
        if self._cold.size:
            state[RISE] = grid.holds(AIR) * box.rise / 2
        state[RISE, self._hot] = box.rise
        if coarse is not None:
            old_box, old = coarse
            for axis, balance in enumerate(self._momentum):
                np.copyto(
                    state[axis], _resample(old[axis], old_box, box, axis), where=balance.free > 0
                )
            for row, kind in [(RISE, AIR), (RISE, METAL), (PRESSURE, AIR)]:
                there = (old_box.kind == kind).ravel()
                mean = ratio(*(_resample(v, old_box, box) for v in (old[row] * there, there)))
                np.copyto(state[row], mean, where=grid.holds(kind))
        self._projection.apply(state[:3])
        return state

    def step(self, state: Any) -> Balance:
        """Move ``state`` on, and say how far from steady it was."""
        box, grid = self.box, self._grid
        velocity, rise, pressure = state[:3], state[RISE], state[PRESSURE]
        hot_rise = self._metal.base_rise(rise) if self._metal else box.rise
        fluid = box.fluid(hot_rise)
        flows = [speed * area for speed, area in zip(velocity, grid.areas, strict=True)]
        carried = sum(
            np.maximum(outward * flow[faces], 0) @ (rise[faces] + rise[faces + s])
            for (faces, outward), flow, s in zip(self._openings, flows, grid.strides, strict=True)
        )
        through = sum(np.abs(flow).sum() / n for flow, n in zip(flows, grid.shape, strict=True))
        mass = np.abs(self._projection.outflow(velocity)).sum()
        mass /= through + fluid.diffusivity * box.length

        links = [flow[:-s] for flow, s in zip(flows, grid.strides, strict=True)]
        gain, after = self._heat.step(rise, links, fluid.diffusivity)
        heat_in = box.heat or -fluid.capacity * float(gain[self._hot].sum())
        heat_out = fluid.capacity * float(carried + gain[self._cold].sum())
        energy = fluid.capacity * (np.abs(gain) @ self._heat.free)
        if self._metal:
            energy += self._metal.step(rise, fluid.capacity * after[self._hot])

        left, forces = 0.0, fluid.viscosity**2  # a scale for air at rest
        weight = rise * grid.volume
        for axis, balance in enumerate(self._momentum):
            s, force = grid.strides[axis], np.zeros_like(rise)
            force[:-s] = (pressure[:-s] - pressure[s:]) * grid.areas[axis][:-s]
            forces += np.abs(force) @ balance.free
            if lift := np.float32(fluid.lift * box.up[axis] / 2):
                buoyancy = lift * (weight[:-s] + weight[s:])
                forces += np.abs(buoyancy) @ balance.free[:-s]
                force[:-s] += buoyancy
            faces, outward = self._openings[axis]
            drag = np.zeros_like(rise)
            drag[faces] = np.maximum(-outward * flows[axis][faces], 0)
            force[faces] -= drag[faces] * velocity[axis, faces] / 2
            links = self._flows_round(flows, axis)
            gain, _ = balance.step(velocity[axis], links, fluid.viscosity, force, drag)
            left += np.abs(gain) @ balance.free

        potential, outflow = self._projection.apply(velocity)
        # The second term is the pressure that viscosity needs (the "rotational" correction).
        pressure += potential / self._time - fluid.viscosity * outflow * self._per_volume
        residual = np.max([mass, left / forces, energy / abs(heat_in)])
        return Balance(float(residual), hot_rise, heat_in, heat_out)

    def _flows_round(self, flows: list[Any], component: int) -> list[Any]:
        """The flow along each link between two faces: the mean of those of the cells beside it."""
        means, step = [], self._grid.strides[component]
        for axis, (flow, s) in enumerate(zip(flows, self._grid.strides, strict=True)):
            total = np.zeros_like(flow)
            np.add(flow[:-step], flow[step:], out=total[:-step])
            total = total[:-s]
            total *= self._inside[axis] if axis == component else np.float32(0.5)
            means.append(total)
        return means

    def field(self, state: Any, balance: Balance) -> Field3D:
        """The state as a flow, with its mirror image."""
        grid = self._grid

        def whole(values: Any, sign: int = 1) -> Any:
            half = values.reshape(grid.shape)[1:-1, 1:-1, 1:-1]
            return np.concatenate([sign * half[..., ::-1], half], axis=-1)

        velocity = [
            whole((speed + np.roll(speed, s)) / 2, sign)
            for speed, s, sign in zip(state, grid.strides, (1, 1, -1), strict=False)
        ]
        x, y, z = self.box.edges
        return Field3D(
            edges=(x, y, np.concatenate([-z[:0:-1], z])),
            metal=whole(grid.kind) == METAL,
            rise=whole(state[RISE]),
            velocity=np.array(velocity),
            pressure=whole(state[PRESSURE]),
            hot_rise=balance.hot_rise,
            heat_in=2 * balance.heat_in,
            heat_out=2 * balance.heat_out,
            residual=balance.residual,
            tolerance=self.box.scheme.tolerance,
        )


def _resample(values: Any, old: Box, new: Box, faces_along: int | None = None) -> Any:
    """Values at the centres of one box's cells, or on their faces, interpolated to another's."""
    values = values.reshape(old.kind.shape).astype(np.float32)
    for axis, edges in enumerate(zip(old.edges, new.edges, strict=True)):
        if axis == faces_along:
            known, wanted = edges[0], np.pad(edges[1], (0, 1), "edge")
        else:
            known, wanted = (centres(np.pad(e, 1, "edge")) for e in edges)
        weights = make_interp_spline(known, np.eye(known.size, values.shape[0]), k=1)(wanted)
        values = np.tensordot(values, weights.astype(np.float32), (0, 1))
    return values.ravel()
