"""Flow simulations in three dimensions: the heated cube, and a sink with every fin resolved."""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from labkit.analysis.flow_accuracy import grid_error, sink_warnings
from labkit.analysis.flow_limits import (
    require,
    require_laminar,
    require_memory,
    require_modest_sink,
)
from labkit.analysis.status import status_line
from labkit.errors import DataError, DataWarning
from labkit.physics.flow.domain import Array, centres
from labkit.physics.flow.three_d import setups
from labkit.physics.flow.three_d.box import Box, Field3D
from labkit.physics.flow.three_d.marching import solve
from labkit.physics.plate_fin_sink import PlateFinSink
from labkit.stats.results import Result, Table

# Mean Nusselt number by Rayleigh number, at Pr = 0.71.
CUBE_BENCHMARK = {1e3: 1.070, 1e4: 2.054, 1e5: 4.337, 1e6: 8.640}
STEADY_CUBE_RAYLEIGH = 3e7  # the real flow starts to oscillate a little above this
_VTK_START = b"# vtk DataFile Version 3.0\nSimulated by labkit, format 1\n"


@dataclass(frozen=True, repr=False)
class Flow3D(Result):
    """A converged simulation. ``field`` has the arrays, the residual and the energy balance."""

    field: Field3D

    def _table(
        self, title: str, rows: dict[str, float], digits: int, notes: Sequence[str] = ()
    ) -> Table:
        # Bounds, because the digits of a residual differ from one processor to the next.
        imbalance = max(np.ceil(200 * self.field.imbalance), 1) / 2
        note = (
            f"{self.field.cells:,} cells and their mirror image. Relative residual below "
            f"{self.field.tolerance:g}. Heat in and heat out agree within {imbalance:g} %."
        )
        return Table(rows, title, notes=[note, *notes], digits=digits)

    def save_vtk(self, path: str | os.PathLike[str]) -> Path:
        """Write the field for ParaView: each cell's rise, velocity and pressure, and 1 if metal.

        It replaces only a file that it wrote itself. The name is given the ending .vtk.
        """
        path, field = Path(path), self.field
        if path.suffix.lower() != ".vtk":
            path = Path(f"{path}.vtk")

        def block(heading: str, values: Array) -> bytes:
            return f"{heading}\n".encode() + values.astype(">f4").tobytes(order="F") + b"\n"

        size = " ".join(str(edges.size) for edges in field.edges)
        parts = [_VTK_START, f"BINARY\nDATASET RECTILINEAR_GRID\nDIMENSIONS {size}\n".encode()]
        for axis, edges in zip("XYZ", field.edges, strict=True):
            parts.append(block(f"{axis}_COORDINATES {edges.size} float", edges))
        parts.append(f"CELL_DATA {field.rise.size}\nFIELD cells 4\n".encode())
        for name in ("rise", "velocity", "pressure", "metal"):
            values = getattr(field, name)
            shape = f"{values.size // field.rise.size} {field.rise.size}"
            parts.append(block(f"{name} {shape} float", values))
        try:
            if path.exists() and not path.read_bytes().startswith(_VTK_START):
                raise DataError(f"{path} is there already, and is not labkit's. Use another name.")
            path.write_bytes(b"".join(parts))
        except OSError as error:
            raise DataError(f"{path} cannot be written: {error.strerror}.") from None
        return path


@dataclass(frozen=True, repr=False)
class CubeFlow(Flow3D):
    """Its field is in units of the side, the thermal diffusivity and the walls' difference."""

    rayleigh: float
    nusselt: float

    def table(self) -> Table:
        return self._table("Simulated cube", {"Ra": self.rayleigh, "Mean Nu": self.nusselt}, 3)


@dataclass(frozen=True, repr=False)
class SinkFlow3D(Flow3D):
    """``delta_T`` is the mean rise of the back of the base above the room, in K.

    ``grid_error`` is the likely size of the grid's part in its error, in K.
    In the field, x runs up the fins, y out from the base and z across from the middle, in metres.
    """

    sink: PlateFinSink
    tilt: float
    delta_T: float
    grid_error: float = np.nan
    warnings: tuple[str, ...] = ()

    @property
    def channel_speed(self) -> tuple[Array, Array]:
        """Positions up the fins (m), and the mean speed along the channels at each (m/s)."""
        x, y, z = self.field.edges
        along = self.field.metal.any(axis=(1, 2))
        section = self.field.metal[along.argmax()] & (centres(y) > 0)[:, None]
        within = np.abs(centres(z)) <= np.abs(centres(z)[section.any(axis=0)]).max()
        area = np.outer(np.diff(y) * section.any(axis=1), np.diff(z) * within) * ~section
        return centres(x)[along], np.tensordot(self.field.velocity[0, along], area) / area.sum()

    @property
    def plume_position(self) -> float:
        """Where, on average, the heat leaves the fins: 0 is the lower end and 1 the upper."""
        field = self.field
        x, y, z = field.edges
        along = np.flatnonzero(field.metal.any(axis=(1, 2)))
        out = np.flatnonzero(field.metal.any(axis=(0, 2)))
        flux = field.rise * field.velocity[:2] * np.diff(z)
        lower = np.maximum(-flux[0, along[0], out], 0).sum(axis=1) @ np.diff(y)[out]
        upper = np.maximum(flux[0, along[-1], out], 0).sum(axis=1) @ np.diff(y)[out]
        tips = np.maximum(flux[1, along, out[-1]], 0).sum(axis=1) * np.diff(x)[along]
        moment = upper + tips @ centres(x)[along] / self.sink.length
        return float(moment / (lower + upper + tips.sum()))

    def table(self) -> Table:
        rows = {
            "Base above the room (K)": self.delta_T,
            "Grid error (K)": round(self.grid_error, 1 if self.grid_error > 0.5 else 2),
            "Highest mean speed in the channels (m/s)": self.channel_speed[1].max(),
        }
        return self._table("Simulated sink", rows, 2, self.warnings)


def heated_cube(
    rayleigh: float, *, cells: int = 32, progress: Callable[[str], object] | None = None
) -> CubeFlow:
    """Air (Pr = 0.71) in a closed cube with a hot face opposite a cold one, on ``cells``³ cells.

    It solves the steady Boussinesq equations. Up to Ra = 1e6 the default grid is within 1 % of the
    benchmark, and 64 cells are within 0.3 %.

    Parameters
    ----------
    rayleigh : float
        Ra = gβΔT L³/(να) on the side, from 0 to 3e7.
    cells : int
        The number of cells along each side. A grid that would not fit in memory is refused.
    progress : callable, optional
        It is given a line of text as the solving goes on, in place of the line that is shown
        otherwise.

    Returns
    -------
    CubeFlow
        The mean ``.nusselt`` number of the hot face, and the field.

    Examples
    --------
    >>> print(f"{heated_cube(rayleigh=1e4, cells=16).nusselt:.2f}")
    2.06
    """
    require(rayleigh, "rayleigh", 0, np.inf)
    require_laminar("Ra", rayleigh, STEADY_CUBE_RAYLEIGH, "Choose a lower one.")
    require_memory(cells, 32, 32**3 // 2)
    with status_line(progress) as say:
        field = solve(lambda n, _: setups.cube(rayleigh, n), cells, say)
    if rayleigh > max(CUBE_BENCHMARK):
        message = f"Ra = {rayleigh:.3g} is beyond the benchmark. Check it with more cells."
        warnings.warn(message, DataWarning, stacklevel=2)
    return CubeFlow(field, float(rayleigh), (field.heat_in + field.heat_out) / 2)


def solve_sink(
    sink: PlateFinSink,
    heat: float,
    guess: float,
    T_ambient: float,
    tilt: float,
    air_speed: float,
    cells: int,
    one_channel: bool,
    progress: Callable[[str], object] | None,
) -> SinkFlow3D:
    """The 3-D part of ``simulate_sink``, whose arguments it takes, with a ``guess`` at the rise."""
    # A shallow channel's hydraulic diameter is this share of that between two plates.
    shape = 2 * sink.fin_height / (2 * sink.fin_height + sink.fin_spacing)

    def box(n: int, rise: float | None) -> Box:
        # A coarse grid's result refuses a hopeless case before the costly grids.
        require_modest_sink(sink, rise or 0.0, T_ambient, air_speed, shape * air_speed / 2)
        case = sink, heat, rise or guess, T_ambient, tilt, air_speed
        return setups.sink_in_room(*case, n, one_channel)

    require_memory(cells, 16, box(16, None).cells)
    with status_line(progress) as say:
        field = solve(box, cells, say)
    flow = SinkFlow3D(field, sink, float(tilt), field.hot_rise)
    speed = shape * float(np.median(flow.channel_speed[1]))
    require_modest_sink(sink, flow.delta_T, T_ambient, air_speed, speed)
    error = grid_error(flow.delta_T, field.coarser_rise, cells, "blown" if air_speed else "still")
    found = sink_warnings(sink, flow.delta_T, error, T_ambient, tilt, air_speed)
    return replace(flow, grid_error=error, warnings=found)
