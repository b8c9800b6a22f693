"""What the flow solvers refuse: bad numbers, flows that are not laminar, and huge grids."""

import sys
from contextlib import suppress
from numbers import Real
from pathlib import Path

import numpy as np
import psutil

from labkit.errors import DataError
from labkit.physics.air import Fluid, air_properties
from labkit.physics.convection import LAMINAR_DUCT_REYNOLDS, LAMINAR_RAYLEIGH, grashof_number
from labkit.physics.flow.three_d.marching import BYTES_PER_CELL
from labkit.physics.plate_fin_sink import PlateFinSink

FEWEST_CELLS = 8
LAMINAR_PLATE_REYNOLDS = 5e5
HOTTEST_RISE_K = 300.0
_LIBRARIES_RESERVE = 100e6  # bytes of address space, which BLAS takes when it is first used


def require(value: object, name: str, low: float, high: float, unit: str = "") -> None:
    if not (isinstance(value, Real) and low <= float(value) <= high):
        limits = f"from {low:g} to {high:g} {unit}" if high < np.inf else f"of {low:g} or more"
        raise DataError(f"{name} is {value}, but must be one number {limits}.")


def require_laminar(symbol: str, value: float, limit: float, remedy: str) -> None:
    if value > limit:
        raise DataError(
            f"{symbol} is {value:.3g}. Above {limit:g} the real flow may be unsteady or turbulent, "
            f"and this solver is for steady laminar flow only. {remedy}"
        )


def laminar_rayleigh(air: Fluid, rise: float, length: float) -> float:
    rayleigh = float(grashof_number(air, rise, length) * air.prandtl)
    require_laminar("Ra on the length", rayleigh, LAMINAR_RAYLEIGH, "Shorten or cool the fins.")
    return rayleigh


def require_laminar_channel(air: Fluid, speed: float, spacing: float) -> None:
    reynolds = 2 * speed * spacing / air.kinematic_viscosity
    remedy = "Slow the air or narrow the gap."
    require_laminar("Re between the fins", reynolds, LAMINAR_DUCT_REYNOLDS, remedy)


def require_modest_sink(
    sink: PlateFinSink, rise: float, T_ambient: float, air_speed: float, channel_speed: float
) -> None:
    """Refuse a sink that is too hot for the Boussinesq model, or whose flow is not laminar."""
    if rise > HOTTEST_RISE_K:
        raise DataError(
            f"The sink would be over {HOTTEST_RISE_K:g} K above the room, too hot for a model "
            "that takes the air's density as nearly constant. Lower the heat."
        )
    air = air_properties(T_ambient + rise / 2)
    laminar_rayleigh(air, rise, sink.length)
    require_laminar_channel(air, channel_speed, sink.fin_spacing)
    reynolds = air_speed * sink.length / air.kinematic_viscosity
    require_laminar("Re on the length", reynolds, LAMINAR_PLATE_REYNOLDS, "Slow the air.")


def require_memory(cells: int, usual: int, usual_count: int) -> None:
    """Refuse a 3-D grid that would not fit, given that ``usual`` cells a side make that count."""
    if not isinstance(cells, int | np.integer) or not FEWEST_CELLS <= cells < 1e12:
        raise DataError(
            f"cells is {cells!r}, but must be a whole number, {FEWEST_CELLS} or more. "
            "It counts along one side, and doubling it takes about ten times as long."
        )
    count, free = usual_count * (cells / usual) ** 3, _free_memory()
    if (needed := count * BYTES_PER_CELL) > free:
        raise DataError(
            f"cells={cells} counts along one side, and makes about {count:,.0f} cells in all. They "
            f"need {needed / 1e9:,.1f} GB of memory, and {free / 1e9:.1f} GB is free. Use at most "
            f"cells={int(cells * (free / needed) ** (1 / 3))}, or extrapolate from smaller grids."
        )


def _free_memory() -> float:
    free = psutil.virtual_memory().available
    # In a container, as on many a JupyterHub, the limit is far below what the machine has.
    with suppress(OSError, ValueError):
        limit = int(Path("/sys/fs/cgroup/memory.max").read_text(encoding="utf-8"))
        free = min(free, limit - psutil.Process().memory_info().rss)
    if sys.platform == "linux":  # A cluster may cap the address space instead, with ulimit -v.
        process = psutil.Process()
        if (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            free = min(free, limit - process.memory_info().vms - _LIBRARIES_RESERVE)
    return max(free, 0)
