"""Flow simulations: the heated cavity, the gap between two fins, and a sink in 2-D or 3-D."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from labkit.analysis import flow_3d
from labkit.analysis.flow_accuracy import grid_error, sink_warnings
from labkit.analysis.flow_limits import (
    FEWEST_CELLS,
    HOTTEST_RISE_K,
    laminar_rayleigh,
    require,
    require_laminar,
    require_laminar_channel,
    require_modest_sink,
)
from labkit.analysis.plausibility import warn_of
from labkit.errors import DataError, DataWarning
from labkit.physics.air import air_properties
from labkit.physics.flow import setups
from labkit.physics.flow.domain import Array, Domain, Field, centres
from labkit.physics.flow.newton import TOLERANCE, NotConverged, solve
from labkit.physics.plate_fin_sink import PlateFinSink
from labkit.stats.results import Result, Table

MOST_CELLS = 160
STEADY_CAVITY_RAYLEIGH = 1e8  # the real flow starts to oscillate a little below 2e8
_GUESSED_H = 5.0  # W/m²K; it only starts the iteration
# G. de Vahl Davis, Int. J. Numer. Methods Fluids 3 (1983): mean Nusselt number by Rayleigh number.
CAVITY_BENCHMARK = {1e3: 1.118, 1e4: 2.243, 1e5: 4.519, 1e6: 8.800}


@dataclass(frozen=True, repr=False)
class Flow(Result):
    """A converged simulation. ``field`` has the arrays, the residual and the energy balance."""

    field: Field

    def _table(
        self, title: str, rows: dict[str, float], digits: int = 3, notes: Sequence[str] = ()
    ) -> Table:
        # Bounds, because the last digits of a residual differ from one processor to the next.
        imbalance = 10 ** np.ceil(np.log10(max(100 * self.field.imbalance, 1e-3)))
        columns, layers = self.field.rise.shape
        note = (
            f"{columns} × {layers} cells. Relative residual below {TOLERANCE:g}. "
            f"Heat in and heat out agree within {imbalance:g} %."
        )
        return Table(rows, title, notes=[note, *notes], digits=digits)


@dataclass(frozen=True, repr=False)
class CavityFlow(Flow):
    """Its field is in units of the side, the thermal diffusivity and the walls' difference."""

    rayleigh: float
    nusselt: float

    def table(self) -> Table:
        return self._table("Simulated cavity", {"Ra": self.rayleigh, "Mean Nu": self.nusselt}, 4)


@dataclass(frozen=True, repr=False)
class GapFlow(Flow):
    """``h`` (W/m²K) and ``nusselt`` are on the inlet air; ``speed`` (m/s) is the mean."""

    spacing: float
    elenbaas: float
    nusselt: float
    h: float
    speed: float

    @property
    def outlet(self) -> tuple[Array, Array, Array]:
        """For each cell across the top of the gap: upward speed (m/s), rise (K) and width (m)."""
        widths = np.diff(self.field.domain.y)
        return np.diff(self.field.stream[-1]) / widths, self.field.rise[-1], widths

    def table(self) -> Table:
        rows = {"El": self.elenbaas, "Nu on the spacing": self.nusselt, "h (W/m²K)": self.h}
        return self._table("Simulated gap", rows | {"Mean speed (m/s)": self.speed})


@dataclass(frozen=True, repr=False)
class SinkFlow(Flow):
    """``delta_T`` is the base's rise above the room, and ``grid_error`` the likely size of the
    grid's part in its error, both in K. ``tilt`` is in degrees from vertical."""

    sink: PlateFinSink
    tilt: float
    delta_T: float
    grid_error: float = np.nan
    warnings: tuple[str, ...] = ()

    @property
    def channel_speed(self) -> tuple[Array, Array]:
        """Positions up the fins (m), and the mean speed along the channels at each (m/s)."""
        x, stream = self._round_the_fins()
        porosity = self.sink.fin_spacing / (self.sink.fin_spacing + self.sink.fin_thickness)
        return x, (stream[:, -1] - stream[:, 0]) / (porosity * self.sink.fin_height)

    @property
    def plume_position(self) -> float:
        """Where, on average, the heat leaves the fins: 0 is the lower end and 1 the upper."""
        x, stream = self._round_the_fins()
        finned = np.asarray(self.field.domain.exchange)[1:-1, 1:-1] > 0
        rise = self.field.rise[finned].reshape(x.size - 1, -1)
        lower = np.maximum(-np.diff(stream[0]), 0) @ rise[0]
        upper = np.maximum(np.diff(stream[-1]), 0) @ rise[-1]
        tips = np.maximum(-np.diff(stream[:, -1]), 0) * rise[:, -1]
        return float((upper + tips @ centres(x) / x[-1]) / (lower + upper + tips.sum()))

    def _round_the_fins(self) -> tuple[Array, Array]:
        x, y = self.field.domain.x, self.field.domain.y
        along = (x > -1e-12) & (x < self.sink.length + 1e-12)
        out = (y > -1e-12) & (y < self.sink.fin_height + 1e-12)
        return x[along], self.field.stream[np.ix_(along, out)]

    def table(self) -> Table:
        rows = {
            "Base above the room (K)": self.delta_T,
            "Grid error (K)": self.grid_error,
            "Highest mean speed in a channel (m/s)": self.channel_speed[1].max(),
            "Plume position (0 to 1)": self.plume_position,
        }
        return self._table("Simulated sink", rows, notes=self.warnings)


def heated_cavity(rayleigh: float, *, cells: int = 64) -> CavityFlow:
    """Air (Pr = 0.71) in a closed square with one hot side and one cold, on ``cells``² cells.

    Solves the steady Boussinesq equations, for Ra from 0 to 1e8. The default grid is within 1 % of
    de Vahl Davis's benchmark up to Ra = 1e6; beyond that it needs more cells.

    Parameters
    ----------
    rayleigh : float
        Ra = gβΔT L³/(να) on the side, from 0 to 1e8.
    cells : int
        The number of cells along each side.

    Returns
    -------
    CavityFlow
        The mean ``.nusselt`` number of the hot side, and the field.

    Examples
    --------
    >>> print(f"{heated_cavity(rayleigh=1e4, cells=32).nusselt:.2f}")
    2.25
    """
    require(rayleigh, "rayleigh", 0, np.inf)
    require_laminar("Ra", rayleigh, STEADY_CAVITY_RAYLEIGH, "Choose a lower one.")
    *_, field = _refine(lambda n, _: setups.cavity(rayleigh, n), cells)
    if rayleigh > max(CAVITY_BENCHMARK):
        message = f"Ra = {rayleigh:.3g} is beyond the benchmark. Check it with more cells."
        warnings.warn(message, DataWarning, stacklevel=2)
    return CavityFlow(field, float(rayleigh), field.heat_in)


def fin_gap(
    spacing: float,
    *,
    length: float,
    T_wall: float,
    T_ambient: float,
    air_speed: float = 0.0,
    cells: int = 24,
) -> GapFlow:
    """The laminar flow between two isothermal vertical plates. Sizes in m, temperatures in °C.

    The air rises by itself, or else a fan sets its mean ``air_speed`` (m/s) in the gap. It has its
    properties at the film temperature. There are ``cells`` across the gap and twice as many up it.

    >>> gap = fin_gap(0.007, length=0.2, T_wall=78, T_ambient=20, cells=12)
    >>> print(f"El = {gap.elenbaas:.0f}, Nu = {gap.nusselt:.1f}")
    El = 47, Nu = 1.1
    """
    require(length, "length", 0.005, 3, "m")
    require(spacing, "spacing", length / 1000, length / 2, "m")
    require(T_ambient, "T_ambient", -70, 150, "°C")
    require(T_wall, "T_wall", T_ambient + 0.01, T_ambient + HOTTEST_RISE_K, "°C")
    require(air_speed, "air_speed", 0, 100, "m/s")
    rise, air = T_wall - T_ambient, air_properties((T_wall + T_ambient) / 2)
    rayleigh = laminar_rayleigh(air, rise, length)
    require_laminar_channel(air, air_speed, spacing)
    *_, field = _refine(lambda n, _: setups.gap(spacing, length, rise, air, air_speed, n), cells)
    speed = float(field.stream[0, -1] - field.stream[0, 0]) / spacing
    h = air.density * air.specific_heat * field.heat_in / (2 * length * rise)
    elenbaas = rayleigh * (spacing / length) ** 4
    return GapFlow(field, spacing, elenbaas, h * spacing / air.conductivity, h, speed)


def simulate_sink(
    sink: PlateFinSink,
    heat: float,
    *,
    tilt: float = 0.0,
    air_speed: float = 0.0,
    T_ambient: float = 20.0,
    cells: int = 32,
    progress: Callable[[str], object] | None = None,
    dimensions: int = 2,
    one_channel: bool = False,
) -> "SinkFlow | flow_3d.SinkFlow3D":
    """The flow round a sink that gives ``heat`` W to the air, and how hot that makes it.

    With ``dimensions=3`` the result is a ``SinkFlow3D``: every fin and gap is resolved, the metal
    conducts, and the sink stands on an insulated wall. ``one_channel`` solves a single gap instead,
    as if the sink were endlessly wide. With ``dimensions=2`` it is a ``SinkFlow``, averaged across
    the gaps. That leaves out the sink's side edges, the fins' tips and the higher h where air
    enters a gap, and runs too hot.

    Parameters
    ----------
    sink : PlateFinSink
        One sink, with two fins or more.
    heat : float
        What it gives to the air, in W. Radiation is left out.
    tilt : float
        From 0° (vertical) to 90° (fins up).
    air_speed : float
        That of a fan which blows along the fins from their lower end, in m/s upstream.
    T_ambient : float
        The air's temperature, in °C.
    cells : int
        The number of cells along the fins.
    progress : callable, optional
        It is given a line of text as the solving goes on, in place of the line that is shown
        otherwise.
    dimensions : int
        2 or 3.
    one_channel : bool
        In three dimensions, whether to solve a single gap, as if the sink were endlessly wide.

    Returns
    -------
    SinkFlow or SinkFlow3D
        The base's rise ``.delta_T`` in K; the likely size of its ``.grid_error`` in K, from the
        coarser grid that the solve starts on; any ``.warnings``; and the field.

    Notes
    -----
    It solves the steady, laminar Boussinesq equations, with air at the film temperature. It refuses
    a rise over 300 K, and a flow that would not be laminar. It warns of a grid error over 5 %, and
    outside the measurements that it was validated on, which docs/flow.md lists.

    Examples
    --------
    >>> flow = simulate_sink(PlateFinSink(0.025, 0.007, 7), 27, tilt=90)
    >>> print(f"{flow.plume_position:.2f}")
    0.50
    >>> flow = simulate_sink(PlateFinSink(0.025, 0.007, 7), 25.4, dimensions=3)
    >>> print(f"{flow.delta_T:.0f} K, with a grid error of {flow.grid_error:.0f} K")
    64 K, with a grid error of 2 K
    """
    if (
        not isinstance(sink, PlateFinSink)
        or np.ndim(sink.area + sink.fin_spacing)
        or sink.count < 2
    ):
        raise DataError("Give one PlateFinSink at a time, with two fins or more.")
    require(heat, "heat", 1e-3, 1e5, "W")
    require(tilt, "tilt", 0, 90, "degrees from vertical")
    require(air_speed, "air_speed", 0, 100, "m/s")
    require(T_ambient, "T_ambient", -70, 150, "°C")
    guess = min(heat / (_GUESSED_H * float(sink.area)), HOTTEST_RISE_K)
    case = sink, heat, guess, T_ambient, tilt, air_speed, cells
    flow: SinkFlow | flow_3d.SinkFlow3D
    if dimensions == 3:
        flow = flow_3d.solve_sink(*case, bool(one_channel), progress)
    elif dimensions == 2 and not one_channel:
        flow = _solve_side_view(*case, progress)
    else:
        raise DataError(f"dimensions is {dimensions!r}, but must be 2 or 3; for one_channel, 3.")
    warn_of(flow.warnings)
    return flow


def _solve_side_view(
    sink: PlateFinSink,
    heat: float,
    guess: float,
    T_ambient: float,
    tilt: float,
    air_speed: float,
    cells: int,
    progress: Callable[[str], object] | None,
) -> SinkFlow:
    def domain(n: int, like: Field | None) -> Domain:
        if progress:
            progress(f"Solving with {n} of {cells} cells along the fins…")
        rise = like.hot_rise if like else guess
        air = air_properties(T_ambient + rise / 2)
        return setups.side_view(sink, heat, rise, air, tilt, air_speed, n)

    def checked(field: Field) -> SinkFlow:
        flow = SinkFlow(field, sink, float(tilt), field.hot_rise)
        speed = float(np.median(flow.channel_speed[1]))
        require_modest_sink(sink, flow.delta_T, T_ambient, air_speed, speed)
        return flow

    try:
        # Checking every grid refuses a hopeless case before the costly ones.
        *coarser, flow = map(checked, _refine(domain, cells))
    except NotConverged:
        laminar_rayleigh(air_properties(T_ambient + guess / 2), guess, sink.length)  # likely cause
        raise
    # The air's properties were taken at the last temperature, so go round until the two agree.
    while abs(flow.delta_T - flow.field.domain.rise) > 0.1:
        flow = checked(solve(domain(cells, flow.field), flow.field))
    error = grid_error(flow.delta_T, coarser[-1].delta_T if coarser else np.nan, cells, "side view")
    found = sink_warnings(sink, flow.delta_T, error, T_ambient, tilt, air_speed)
    if sink.fin_spacing > sink.fin_height:
        found += (
            "The gaps are wider than they are deep, so the side view is a poor model of them.",
        )
    return replace(flow, grid_error=error, warnings=found)


def _refine(domain: Callable[[int, Field | None], Domain], cells: int) -> Iterator[Field]:
    """Solutions on ever finer grids. Each starts from the last, which saves most of the work."""
    if not isinstance(cells, int | np.integer) or not FEWEST_CELLS <= cells <= MOST_CELLS:
        raise DataError(
            f"cells is {cells!r}, but must be a whole number from {FEWEST_CELLS} to {MOST_CELLS}. "
            "It counts along one side, and doubling it takes about six times as long. For more "
            "accuracy, extrapolate from three smaller grids."
        )
    field = None
    for halvings in reversed(range(int(np.log2(cells / FEWEST_CELLS)) + 1)):
        try:
            field = solve(domain(cells >> halvings, field), field)
        except NotConverged:
            if not halvings:
                raise
        else:
            yield field
