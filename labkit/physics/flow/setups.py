"""The three problems of the flow lab, each on a grid that one number, ``cells``, refines."""

import numpy as np
from scipy.constants import g

from labkit.physics.air import Fluid
from labkit.physics.flow.domain import (
    AIR,
    COLD,
    FAN,
    HOT,
    INSULATED,
    OPEN,
    Domain,
    centres,
    stretched,
)
from labkit.physics.plate_fin_sink import PlateFinSink

CAVITY_PRANDTL = 0.71
# Fully developed flow between isothermal plates, on twice their spacing (Shah and London, 1978).
DEVELOPED_NUSSELT = 7.541
BASE_THICKNESS = 0.005
ROOM = 0.6  # open air beyond each end of a sink, in sink lengths


def cavity(rayleigh: float, cells: int) -> Domain:
    """A closed square, hot on the left and cold on the right, in units of its side, α and ΔT."""
    edges = stretched(0, 1, cells, ratio=3)
    kind = np.pad(np.full((cells, cells), AIR), 1, constant_values=INSULATED)
    kind[0], kind[-1] = HOT, COLD
    return Domain(edges, edges, kind, CAVITY_PRANDTL, 1.0, (0.0, rayleigh * CAVITY_PRANDTL), 1.0)


def gap(spacing: float, length: float, rise: float, air: Fluid, speed: float, cells: int) -> Domain:
    """The space between two hot vertical plates, with x upwards, in SI units.

    Air enters below, drawn from a still room or else blown at a uniform ``speed``.
    """
    x = stretched(0, length, 2 * cells, ratio=20, both_ends=False)
    y = stretched(0, spacing, cells, ratio=4)
    kind = np.pad(np.full((2 * cells, cells), AIR), 1, constant_values=OPEN)
    kind[0] = FAN if speed else OPEN
    kind[:, [0, -1]] = HOT
    buoyancy = g * air.expansion, 0.0
    return Domain(x, y, kind, air.kinematic_viscosity, air.diffusivity, buoyancy, rise, None, speed)


def side_view(
    sink: PlateFinSink, heat: float, rise: float, air: Fluid, tilt: float, speed: float, cells: int
) -> Domain:
    """A sink in an open room, with x up the fins and y out from the base, in SI units.

    The grid tilts with the sink. Between the fins the equations are averaged across the gap S, as
    if the flow there were fully developed: the drag is 12ν/S² and h = 7.541 k/(2S), times the fin's
    efficiency. Each fin has one gap; the base is insulated except on its finned face.
    """
    length, height, spacing = sink.length, sink.fin_height, sink.fin_spacing
    room = ROOM * max(length, 4 * height)
    beyond = stretched(0, room, cells // 4, ratio=20, both_ends=False)[1:]
    x = np.concatenate([-beyond[::-1], stretched(0, length, cells, ratio=4), length + beyond])
    behind = stretched(0, room / 2, cells // 4, ratio=8, both_ends=False)[:0:-1]
    base = np.linspace(-BASE_THICKNESS, 0, max(cells // 8, 2), endpoint=False)
    fins = stretched(0, height, 3 * cells // 8, ratio=2.5)
    above = stretched(0, 1.5 * room, cells // 2, ratio=25, both_ends=False)[1:]
    y = np.concatenate([-BASE_THICKNESS - behind, base, fins, height + above])

    along, out = np.meshgrid(*(np.pad(centres(e), 1, "edge") for e in (x, y)), indexing="ij")
    on_sink = (along > 0) & (along < length) & (out > -BASE_THICKNESS) & (out < height)
    finned = on_sink & (out > 0)
    kind = np.pad(np.full((x.size - 1, y.size - 1), AIR), 1, constant_values=OPEN)
    kind[0] = FAN if speed else OPEN
    kind[on_sink & (out < 0)] = INSULATED
    kind[on_sink & (out < 0) & (out > base[-1])] = HOT

    pitch = spacing + sink.fin_thickness
    h = DEVELOPED_NUSSELT * air.conductivity / (2 * spacing)
    mH = np.sqrt(2 * h / (sink.k * sink.fin_thickness)) * height
    capacity = air.density * air.specific_heat
    lift, angle = g * air.expansion, np.radians(tilt)
    return Domain(
        x,
        y,
        kind,
        air.kinematic_viscosity,
        air.diffusivity,
        buoyancy=(lift * np.cos(angle), lift * np.sin(angle)),
        rise=rise,
        heat=heat / (capacity * sink.count * pitch),
        fan_speed=speed,
        porosity=np.where(on_sink, spacing / pitch, 1.0),
        drag=finned * 12 * air.kinematic_viscosity / spacing**2,
        exchange=finned * np.tanh(mH) / mH * 2 * h / (capacity * spacing),
    )
