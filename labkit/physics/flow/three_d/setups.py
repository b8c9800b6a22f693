"""The cube and the sink, each halved by symmetry, on a grid that one number, ``cells``, refines."""

import numpy as np
from scipy.constants import g

from labkit.physics.air import air_properties
from labkit.physics.flow.domain import (
    AIR,
    COLD,
    FAN,
    HOT,
    INSULATED,
    OPEN,
    Array,
    centres,
    stretched,
)
from labkit.physics.flow.setups import BASE_THICKNESS, CAVITY_PRANDTL, ROOM
from labkit.physics.flow.three_d.box import METAL, MIRROR, Box, Medium, Scheme
from labkit.physics.plate_fin_sink import PlateFinSink

_USUAL_CELLS = 32
_USUAL_VISCOSITY = 1.6e-5  # m²/s; it only sizes cells
_HOTTEST_AIR_C = 400.0


def cube(rayleigh: float, cells: int) -> Box:
    """A closed cube, hot at x = 0 and cold at x = 1, with y up, in units of its side, α and ΔT."""
    x, y = stretched(0, 1, cells, ratio=8), stretched(0, 1, cells, ratio=4)
    half = -(-cells // 2)
    z = stretched(-0.5, 0.5, 2 * half, ratio=4)[half:]
    kind = np.pad(np.full((cells, cells, half), AIR, np.int8), 1, constant_values=INSULATED)
    kind[0], kind[-1], kind[..., 0] = HOT, COLD, MIRROR
    fluid = Medium(CAVITY_PRANDTL, 1.0, rayleigh * CAVITY_PRANDTL, 1.0)
    # It leaves far less than the grid's own error, and is above what rounding leaves on a fine one.
    tolerance = 5e-4 * max(np.ceil((cells / 64) ** 2), min(round((64 / cells) ** 2), 16))
    # The slowest thing here is the warming of the core, so heat takes the longer steps.
    sweeps = min(max(cells // 2, 8), 24)
    scheme = Scheme(limited=False, tolerance=tolerance, step=1, heat_step=4, sweeps=sweeps)
    return Box((x, y, z), kind, lambda _: fluid, up=(0, 1, 0), length=1, rise=1, scheme=scheme)


def sink_in_room(
    sink: PlateFinSink,
    heat: float,
    rise: float,
    T_ambient: float,
    tilt: float,
    speed: float,
    cells: int,
    one_channel: bool = False,
) -> Box:
    """A sink on an insulated wall: x is up the fins, y out from the base and z across, in m.

    The grid tilts with the sink. The fins are centred on the base, whose edges meet the air. With
    ``one_channel`` the box reaches from the middle of a gap to the middle of a fin, as if the sink
    were endlessly wide, and each fin has an equal share of the heat.
    """
    length, height, thickness = sink.length, sink.fin_height, sink.fin_thickness
    room = ROOM * max(length, 4 * height, sink.width)
    # The first cell off a wall: a boundary layer's thickness goes as the fourth root of its length.
    first = min(0.0015 * length**0.25, sink.fin_spacing / 4)

    def away(size: float, first: float, growth: float, least: int = 2) -> Array:
        """Widths of cells that fill ``size``; on the usual grid each is ``growth`` of the last."""
        spread = 1 + (growth - 1) * size / first
        usual = max(2 * round(np.log(spread) / np.log(growth) / 2), least)
        count = max(round(usual * cells / _USUAL_CELLS), 1)
        return np.diff(stretched(0, size, count, spread, both_ends=False))

    along = np.diff(stretched(0, length, cells, ratio=4))
    before = beyond = away(room, length / 64, 1.6)
    base, fins = away(BASE_THICKNESS, 2 * first, 1.2), away(height / 2, 1.3 * first, 1.4)
    scheme = Scheme()
    if speed:
        # Air that strikes the blunt lower end has a layer only √(ν·size/speed) thick, and rolls up
        # in front of the base. If the cells miss that, the end's heat doubles with each finer grid.
        layer = 1.4 * np.sqrt(_USUAL_VISCOSITY * BASE_THICKNESS / speed)
        before = away(room, min(layer, length / 64), 1.5)
        base = away(BASE_THICKNESS, first, 1.2)
        # A sweep carries news one cell, so a step must not carry the air much further.
        scheme = Scheme(step=min(0.5, 8 / cells), heat_step=2, sweeps=14, divergence_left=0.15)
    x = _edges(-room, before[::-1], along, beyond)
    y = _edges(-BASE_THICKNESS, base[::-1], fins, fins[::-1], away(room, 1.5 * first, 1.7))

    half_gap = away(sink.fin_spacing / 2, first, 1.4, least=4)
    layers = max(round(2 * cells / _USUAL_CELLS), 1)
    gap, fin = np.append(half_gap, half_gap[::-1]), np.full(layers, thickness / layers)
    half_fin = np.full(-(-layers // 2), thickness / 2 / -(-layers // 2))
    pitch, odd = sink.fin_spacing + thickness, sink.count % 2 and not one_channel
    span = sink.count * pitch - sink.fin_spacing
    if one_channel:
        z = _edges(0, half_gap[::-1], half_fin)
    else:
        middle = [half_fin] if odd else [half_gap[::-1], fin]
        margin = (sink.width - span) / 2
        ledge = [away(margin, first, 1.4)] if margin > first / 4 else []
        side = away(room / 2, 2 * first, 1.7)
        z = _edges(0, *middle, *[gap, fin] * int((sink.count - 1) // 2), *ledge, side)

    up, out, across = np.ix_(*map(centres, (x, y, z)))
    from_fin = (across + (0 if odd else pitch / 2) + thickness / 2) % pitch
    in_fin = (from_fin < thickness) & (across < span / 2) & (out < height)
    in_base = (out < 0) & (across < sink.width / 2)
    metal = (up > 0) & (up < length) & (in_fin | in_base)
    kind = np.pad(np.where(metal, METAL, AIR).astype(np.int8), 1, constant_values=OPEN)
    kind[0] = FAN if speed else OPEN
    kind[:, 0] = INSULATED
    kind[..., [0, -1] if one_channel else 0] = MIRROR

    def fluid(rise: float) -> Medium:
        # An unfinished iteration may stray outside the table of the air's properties.
        air = air_properties(np.clip(T_ambient + rise / 2, T_ambient, _HOTTEST_AIR_C))
        capacity = air.density * air.specific_heat
        return Medium(
            *map(float, (air.kinematic_viscosity, air.diffusivity, g * air.expansion, capacity))
        )

    angle = np.radians(tilt)
    share = heat / 2 / (sink.count if one_channel else 1)
    upwards = float(np.cos(angle).round(12)), float(np.sin(angle)), 0.0
    wake = length if speed else np.inf
    edges = x, y, z
    return Box(edges, kind, fluid, upwards, length, rise, float(share), sink.k, speed, wake, scheme)


def _edges(start: float, *widths: Array) -> Array:
    return start + np.cumsum(np.concatenate([[0], *widths]))
