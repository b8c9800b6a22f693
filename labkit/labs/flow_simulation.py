"""Lab 8: flow simulation."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import LogLocator
from numpy.typing import ArrayLike
from scipy import special
from scipy.interpolate import CubicSpline, RegularGridInterpolator

from labkit.analysis.calibration import calibration_readings as calibration_readings
from labkit.analysis.flow import (
    CAVITY_BENCHMARK,
    CavityFlow,
    GapFlow,
    SinkFlow,
    heated_cavity,
    simulate_sink,
)
from labkit.analysis.flow_3d import CUBE_BENCHMARK, CubeFlow, SinkFlow3D
from labkit.analysis.plausibility import warn_of
from labkit.analysis.steady_runs import reduce_runs
from labkit.errors import DataError, DataWarning
from labkit.labs.sinks.lab_book import Wall, reduce_lab_book, surface_in
from labkit.labs.sinks.rig import calibration_runs as calibration_runs
from labkit.labs.sinks.rig import sink_runs as sink_runs
from labkit.labs.sinks.tables import fixed, runs_table
from labkit.physics.convection import bar_cohen_rohsenow
from labkit.physics.flow.domain import Array, centres
from labkit.physics.flow.setups import BASE_THICKNESS
from labkit.physics.plate_fin_sink import THESIS_HEATER, Calibration, PlateFinSink
from labkit.stats.line import fit_line
from labkit.stats.results import Result, Table
from labkit.tables.bundled import load
from labkit.teaching.bench import Bench
from labkit.teaching.data_cells import Rig, data_cell
from labkit.teaching.explorer import Choice, Explorer, Slider
from labkit.teaching.figure_check import Quantity, expect_figure
from labkit.teaching.picture import Picture, arrow, axes, legend_above, panels, sketch
from labkit.teaching.progress import progress as progress
from labkit.teaching.readings import Column, Power, Readings
from labkit.teaching.seeding import generator
from labkit.teaching.self_check import (
    SelfCheck,
    also_try,
    call,
    expect,
    expect_fairly,
    tried,
    wrong,
)
from labkit.teaching.style import BLUE, GREY, INK, PALE, VERMILION, series
from labkit.teaching.tasks import Mistakes, Step, Task

# The simulated rig --------------------------------------------------------------------------------


@dataclass(frozen=True)
class Brief:
    """Shed ``heat`` W to still air at 20 °C, with the base at most ``allowed_rise`` K above it."""

    heat: float
    allowed_rise: float

    @staticmethod
    def sink(fin_height_mm: ArrayLike) -> PlateFinSink:
        """The sink to be sized: seven fins 7 mm apart, on the base of the measured sinks."""
        return PlateFinSink(np.divide(fin_height_mm, 1000), fin_spacing=0.007, fin_count=7)


def cavity_rayleigh(student_id: str | int) -> float:
    """A Rayleigh number between 1e4 and 2e5, which grids of 16, 32 and 64 cells can resolve."""
    return float(f"{10 ** generator(student_id, 'cavity').uniform(4, 5.3):.3g}")


def design_brief(student_id: str | int) -> Brief:
    """A brief that fins within the measured range of heights should be able to meet."""
    random = generator(student_id, "sink design")
    heat, height = round(random.uniform(12, 22), 1), random.uniform(14, 21)
    wall = Brief.sink(height).wall_temperature(heat, T_ambient=20, emissivity=0)
    return Brief(heat, float(round(float(wall) - 20)))


# The lesson's data and calculations ---------------------------------------------------------------

_NEEDED = ("fin_height_mm", "fin_spacing_mm", "fin_count", "ambient_C", "convection_W", "delta_T_K")
# Simulated in 3-D by tools/simulate_thesis_runs.py, which takes too long for a lesson.
STORED = Path(__file__).with_name("flow_simulation_runs.csv")
EMISSIVITY = 0.15  # one value throughout, as in lab 4


@dataclass(frozen=True, repr=False)
class GridStudy(Result):
    """Three results, coarsest first, their observed order, and their limit on an endless grid."""

    values: tuple[float, ...]
    order: float
    extrapolated: float

    def table(self) -> Table:
        grids = dict(zip(("Coarse grid", "Medium grid", "Fine grid"), self.values, strict=True))
        error = 100 * (self.values[-1] / self.extrapolated - 1)
        note = f"Observed order {self.order:.1f}. The fine grid's error is about {error:+.2f} %."
        return Table(grids | {"Extrapolated": self.extrapolated}, "Grid study", notes=[note])


def richardson(coarse: float, medium: float, fine: float) -> GridStudy:
    """Richardson's extrapolation from three grids, each with cells half the size of the last.

    If the error is C Δx^p, then 2^p = (coarse − medium)/(medium − fine), and the limit is
    fine + (fine − medium)/(2^p − 1). It holds only where the changes keep their sign and shrink.

    >>> study = richardson(2.16, 2.04, 2.01)
    >>> print(f"{study.order:.1f} {study.extrapolated:.3f}")
    2.0 2.000
    """
    if medium == fine or not (ratio := (coarse - medium) / (medium - fine)) > 1:
        raise DataError(
            f"From {coarse:.5g} to {medium:.5g} to {fine:.5g}, the changes do not keep their sign "
            "and shrink, so they have no order. Give the coarsest first, or use finer grids."
        )
    limit = fine + (fine - medium) / (ratio - 1)
    return GridStudy((coarse, medium, fine), float(np.log2(ratio)), limit)


def simulate_runs(
    runs: pd.DataFrame,
    progress: Callable[[Sequence[Any]], Iterable[Any]] = iter,
    *,
    dimensions: int = 2,
    **sizes: float,
) -> pd.DataFrame:
    """A copy of ``runs``, from ``reduce_runs``, with each run simulated at its own Q_conv.

    Adds simulated_K, difference_percent (from delta_T_K) and imbalance. A run that cannot be
    simulated gets NaN, with a warning. ``progress`` wraps the loop; ``sizes`` are the length,
    width, fin_thickness and k of ``PlateFinSink``.
    """
    if missing := [name for name in _NEEDED if name not in runs]:
        raise DataError(
            f"The runs have no {', '.join(missing)}. Give a table with the fins' height, spacing "
            "and count to lk.reduce_runs first."
        )
    results = np.full((len(runs), 2), np.nan)
    for row, run in enumerate(progress(runs.to_dict("records"))):
        try:
            fins = run["fin_height_mm"] / 1000, run["fin_spacing_mm"] / 1000, run["fin_count"]
            flow = _quietly_simulated(
                PlateFinSink(*fins, **sizes),
                run["convection_W"],
                tilt=run.get("tilt_deg", 0.0),
                air_speed=run.get("air_speed_m_s", 0.0),
                T_ambient=run["ambient_C"],
                progress=str,
                dimensions=dimensions,
            )
            results[row] = flow.delta_T, flow.field.imbalance
            warn_of(f"Run {row + 1}: {text}" for text in flow.warnings)
        except DataError as error:
            warnings.warn(f"Run {row + 1} was not simulated. {error}", DataWarning, stacklevel=2)
    return _compared(runs.assign(simulated_K=results[:, 0], imbalance=results[:, 1]))


def _quietly_simulated(sink: PlateFinSink, heat: float, **options: Any) -> Any:
    """For a caller that shows the result's ``.warnings`` itself, or remembers the result."""
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        return simulate_sink(sink, heat, **options)


def _readout(flow: SinkFlow | SinkFlow3D) -> str:
    rise = f"The base is {flow.delta_T:.0f} K above the room"
    return " ".join(
        [f"{rise}, with a grid error of about {max(flow.grid_error, 1):.0f} K.", *flow.warnings]
    )


def stored_runs(name: str) -> pd.DataFrame:
    """The thesis's "vertical", "inclined" or "mixed" runs that were simulated beforehand in 3-D.

    The columns are those of ``simulate_runs``. The 25 mm sinks at 50 W also have simulated_W, the
    Q_conv that gives the measured rise.
    """
    stored = pd.read_csv(STORED, index_col="row", encoding="utf-8")
    results = stored.loc[stored.runs == name, ["simulated_K", "simulated_W", "imbalance"]]
    runs = reduce_runs(load(f"{name}_sinks").loc[results.index], emissivity=EMISSIVITY)
    return _compared(runs.join(results))


def _compared(runs: pd.DataFrame) -> pd.DataFrame:
    return runs.assign(difference_percent=100 * (runs.simulated_K / runs.delta_T_K - 1))


def base_conductances(
    gaps: Sequence[GapFlow], *, fin_height: float, fin_thickness: float
) -> dict[str, np.ndarray]:
    """2 h H/(S + t), in W/K per m² of base, with h from each gap and from the correlation."""
    spacing, h, nusselt, elenbaas = np.array(
        [(gap.spacing, gap.h, gap.nusselt, gap.elenbaas) for gap in gaps]
    ).T
    simulated = 2 * h * fin_height / (spacing + fin_thickness)
    correlated = simulated * bar_cohen_rohsenow(elenbaas) / nusselt
    return {"Simulation": simulated, "Bar-Cohen and Rohsenow": correlated}


def peak(x: ArrayLike, y: ArrayLike) -> tuple[float, float]:
    """Where a smooth curve through the points is highest, and how high. ``x`` must increase.

    >>> print("{:.1f} {:.2f}".format(*peak([0, 1, 2, 3], [0, 2, 2, 0])))
    1.5 2.25
    """
    curve = CubicSpline(x, y)
    best = max([*curve.x, *curve.derivative().roots(extrapolate=False)], key=curve)
    return float(best), float(curve(best))


def height_needed(heights: ArrayLike, rises: ArrayLike, allowed: float) -> float:
    """The fin height at which the rise first falls to ``allowed``; NaN if none tried shows that.

    Interpolates in the logarithms, since the rise is nearly a power of the height.

    >>> print(f"{height_needed([10, 40], [80, 20], allowed=40):.1f}")
    20.0
    """
    ratio = np.divide(rises, allowed)
    cool = np.flatnonzero(ratio <= 1)
    if not cool.size or cool[0] == 0:
        return np.nan
    pair = [cool[0], cool[0] - 1]
    return float(np.exp(np.interp(0, np.log(ratio[pair]), np.log(heights)[pair])))


# The lesson's checks ------------------------------------------------------------------------------


@SelfCheck
@also_try((3.0, 3.4, 3.6), (10.0, 2.0, 1.0))
def check_observed_order(function: object, coarse: float, medium: float, fine: float) -> str:
    order = richardson(coarse, medium, fine).order
    mistakes = {
        "This is 2 to the power p. Take its logarithm to base 2.": 2**order,
        "This is the natural logarithm. Halving the cells calls for np.log2.": order * np.log(2),
        "Your ratio is upside down: the larger change goes on top.": -order,
    }
    expect_fairly(call(function, coarse, medium, fine), order, mistakes)
    return "Three results reveal the order, and you never needed the exact answer."


@SelfCheck
def check_own_cavity(answer: object, rayleigh: float) -> str:
    tried(answer)
    study = _cavity_study(rayleigh)
    _, medium, fine = study.values
    correction = study.extrapolated - fine
    mistakes = {
        "This is the finest grid's value. Add Richardson's correction to it.": fine,
        "The correction has the wrong sign: carry on the way the values go.": fine - correction,
        "You corrected the medium grid's value. Start from the finest.": medium + correction,
    }
    hint = "Use your own Rayleigh number with 16, 32 and 64 cells, and do not round."
    # Wide enough for either the observed order or the nominal one.
    expect(answer, study.extrapolated, mistakes, rtol=0, atol=0.25 * abs(correction), hint=hint)
    return "You have estimated the result of a grid that nobody could afford."


@SelfCheck
def check_heat_carried(function: object, gap: GapFlow, capacity: float) -> str:
    other = np.array([0.1, 0.4, 0.3]), np.array([50.0, 10, 30]), np.array([1, 4, 2]) / 1000, 1200.0
    for speed, rise, widths, c in (*gap.outlet, capacity), other:
        flux = c * speed * rise
        mistakes = {
            "The cells differ in width, so multiply each by its own.": flux.mean() * widths.sum(),
            "Each cell's share needs its width.": flux.sum(),
            "Multiply by the heat capacity ρcp to get watts.": flux @ widths / c,
            "Add the cells up with np.sum, to get one number.": flux * widths,
        }
        expect_fairly(call(function, speed, rise, widths, c), flux @ widths, mistakes)
    return "That is in W/m. Is it what the walls gave?"


@SelfCheck
@also_try((11.0, 0.004, 0.001, 0.04))
def check_heat_per_base(
    function: object, h: float, spacing: float, thickness: float = 0.0025, height: float = 0.025
) -> str:
    walls, pitch = 2 * h * height, spacing + thickness
    mistakes = {
        "Each gap has two walls.": walls / 2 / pitch,
        "A gap takes up S + t of the base: count the fin too.": walls / spacing,
        "Each gap needs only one fin, which it shares.": walls / (pitch + thickness),
    }
    expect_fairly(call(function, h, spacing, thickness, height), walls / pitch, mistakes)
    return "As a gap widens, h outgrows S + t at first and then falls behind, so there is a peak."


@SelfCheck
def check_safe_height(answer: object, brief: Brief, margin: float) -> str:
    given = np.array(tried(answer), dtype=object)
    height = given.item() if given.size == 1 else None
    if not isinstance(height, Real) or not 9 <= float(height) <= 60:
        wrong("Give one fin height in millimetres, not metres, between 9 and 60.")
    if float(height) % 1:
        wrong("The workshop cuts whole millimetres. Round the safe way.")
    rise = _rise(brief, float(height))
    if rise > brief.allowed_rise:
        wrong(
            "In the side view, the 2-D simulation, these fins run too hot even before the margin."
        )
    if rise * (1 + margin) > brief.allowed_rise:
        wrong("These fins meet the limit, but not once the margin is added to the rise.")
    if _rise(brief, float(height) - 1) * (1 + margin) <= brief.allowed_rise:
        wrong("These fins are safe, but so are shorter ones. Find the shortest.")
    return "Notice how much metal a small margin costs."


@cache
def _cavity_study(rayleigh: float) -> GridStudy:
    return richardson(*(heated_cavity(rayleigh, cells=n).nusselt for n in (16, 32, 64)))


@cache
def _rise(brief: Brief, fin_height_mm: float) -> float:
    return _quietly_simulated(brief.sink(fin_height_mm), brief.heat).delta_T


# The lesson's figures -----------------------------------------------------------------------------


def _scale(name: str, levels: Sequence[float]) -> dict[str, Any]:
    """Bands of colour that start from white, so that undisturbed air looks like the page."""
    colours = colormaps[name](np.linspace(0, 0.9, len(levels)))
    colours[0] = 1
    bands = ListedColormap(colours[:-1]).with_extremes(over=colours[-1])
    return {"cmap": bands, "norm": BoundaryNorm(levels, bands.N)}


_RISE = _scale("YlOrRd", [0, 1, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90])
# No band ends at one of the fan's speeds, or a uniform stream would look patchy.
_SPEED = _scale("GnBu", [0, 0.02, 0.05, 0.15, 0.25, 0.35, 0.5, 0.7, 0.9, 1.1])
_RISE_LABEL, _SPEED_LABEL = "Excess temperature θ (K)", "Air speed (m/s)"
_STREAMLINES: dict[str, Any] = {"colors": INK, "linewidths": 0.45, "linestyles": "solid"}
# Each cut's name, the axis that it is square to, and where that is measured from.
_CUTS = {
    "long section": (2, "from the middle"),
    "front view": (1, "out from the base"),
    "cross-section": (0, "up the fins"),
}
_TILTS = 0, 15, 30, 45, 60, 70, 75, 80, 85, 90
_FAN_SPEEDS = 0.0, 0.1, 0.2, 0.4, 0.8, 1.0, 1.2
_FIN_COUNTS = {5.5: 9, 7: 7, 9.5: 6, 13.5: 5, 17: 4}  # of the measured sinks, by spacing in mm


def draw_setups(ax: Axes | None = None) -> Picture:
    """The three problems that the solver is given."""
    ax = sketch(ax, (0, 14), (0, 5.6))

    def block(x: float, y: float, width: float, height: float, colour: str) -> None:
        ax.add_patch(Rectangle((x, y), width, height, color=colour, linewidth=0))

    for x, title in [(2, "The cavity"), (6.3, "One gap"), (11.2, "The sink, from the side")]:
        ax.text(x, 5.3, title, ha="center", weight="bold")
    block(0.6, 1.35, 2.8, 2.9, GREY)
    block(0.6, 1.5, 2.8, 2.6, "white")
    block(0.5, 1.35, 0.2, 2.9, VERMILION)
    block(3.3, 1.35, 0.2, 2.9, BLUE)
    arrow(ax, (1.0, 2.1), (1.0, 3.5), color=VERMILION)
    arrow(ax, (3.0, 3.5), (3.0, 2.1), color=BLUE)
    ax.text(0.2, 2.8, "hot", color=VERMILION, rotation=90, ha="center", va="center")
    ax.text(3.8, 2.8, "cold", color=BLUE, rotation=90, ha="center", va="center")
    ax.text(2, 0.9, "insulated above\nand below", color=GREY, ha="center", va="center")

    for x in (5.6, 6.8):
        block(x, 1.2, 0.2, 3.2, VERMILION)
    arrow(ax, (6.3, 0.4), (6.3, 1.6), "room air", BLUE)
    arrow(ax, (6.3, 4.0), (6.3, 5.0), color=VERMILION)
    arrow(ax, (5.8, 2.6), (6.8, 2.6), heads="<->")
    arrow(ax, (7.3, 1.2), (7.3, 4.4), heads="<->")
    ax.text(6.3, 2.75, "$S$", ha="center")
    ax.text(7.45, 2.7, "$L$")

    foot, up = 10.6 + 1.2j, np.exp(1j * np.radians(55))

    def place(along: float, out: float) -> tuple[float, float]:
        point = foot + up * (along + 1j * out)
        return point.real, point.imag

    for low, high, colour in [(-0.3, -0.15, GREY), (-0.15, 0, VERMILION), (0, 0.7, "#F3CDB0")]:
        corners = [place(0, low), place(3.4, low), place(3.4, high), place(0, high)]
        ax.fill(*zip(*corners, strict=True), color=colour, linewidth=0)
    ax.text(*place(1.9, 0.33), "fins, height $H$", rotation=55, ha="center", va="center")
    arrow(ax, place(-1.2, 0.35), place(-0.1, 0.35), "fan, or none", BLUE)
    arrow(ax, (12.95, 1.9), place(1.9, -0.3), "base, insulated\nbehind", GREY, "-")
    x, y = place(0, 0.7)
    ax.plot([x, x], [y, y + 2.6], color=INK, linestyle=":", linewidth=1)
    turn = complex(x, y) + 1.7 * np.exp(1j * np.radians(np.linspace(55, 90)))
    ax.plot(turn.real, turn.imag, color=INK, linewidth=1)
    ax.text(x + 0.3, y + 1.85, "tilt")
    return Picture(ax, "The three set-ups. Gravity points down the page in each.")


def draw_convergence(flows: Sequence[CavityFlow], limit: float) -> Picture:
    """The coarsest of the grids, and each grid's distance from the extrapolated ``limit``."""
    figure, (left, right) = panels(1, 2, (7.0, 3.1), width_ratios=[1, 1.4])
    cells = np.array([len(flow.field.rise) for flow in flows])
    coarsest = flows[int(cells.argmin())].field
    edges = coarsest.domain.x
    left.pcolormesh(edges, edges, coarsest.rise.T, cmap="RdBu_r", edgecolor=GREY, linewidth=0.1)
    left.set(aspect="equal", title=f"All that {cells.min()} × {cells.min()} cells know")
    left.set_axis_off()
    errors = 100 * np.abs([flow.nusselt / limit - 1 for flow in flows])
    for order, style in [(1, ":"), (2, "--")]:
        guide = errors[0] * (cells[0] / cells) ** order
        right.loglog(cells, guide, style, color=GREY, linewidth=1.1, label=f"order {order}")
    right.loglog(cells, errors, linestyle="none", label="simulated", **series(0))
    right.set(xlabel="Cells along a side", ylabel="Error in Nu (%)", title="The error shrinks")
    right.set_xticks(cells, map(str, cells))
    right.set_xticks([], minor=True)
    right.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    right.yaxis.set_major_formatter("{x:g}")
    right.set_yticks([], minor=True)
    right.legend()
    return Picture(figure, "A coarse grid, and the distance of each grid from the extrapolated Nu.")


def draw_gap_nusselt(flows: Sequence[GapFlow], ax: Axes | None = None) -> Picture:
    """Simulated gaps beside the correlation and its two limits."""
    ax = axes(ax, (7.0, 3.5))
    elenbaas, nusselt = np.array([(flow.elenbaas, flow.nusselt) for flow in flows]).T
    smooth = np.geomspace(elenbaas.min() / 1.5, elenbaas.max() * 1.5, 100)
    ax.loglog(smooth, smooth / 24, ":", color=GREY, label="fully developed, El/24")
    ax.loglog(smooth, 0.59 * smooth**0.25, "--", color=GREY, label="lone plates, 0.59 El$^{1/4}$")
    ax.loglog(smooth, bar_cohen_rohsenow(smooth), color=VERMILION, label="Bar-Cohen and Rohsenow")
    ax.loglog(elenbaas, nusselt, linestyle="none", label="simulated", **series(0))
    ax.set(xlabel="Elenbaas number, El", ylabel="Nu on the spacing")
    ax.set_ylim(nusselt.min() / 2, nusselt.max() * 2)
    ax.legend(loc="lower right")
    return Picture(ax, "The simulation finds both limits, and the bend between them, by itself.")


def draw_best_spacing(
    spacings_mm: ArrayLike, curves: Mapping[str, ArrayLike], ax: Axes | None = None
) -> Picture:
    """Conductance per unit of base area against spacing, with each curve's peak marked."""
    ax = axes(ax, (7.0, 3.3))
    for index, (name, values) in enumerate(curves.items()):
        ax.plot(spacings_mm, values, label=name, **series(index))
        best, most = peak(spacings_mm, values)
        ax.vlines(best, 0, most, series(index)["color"], ":", linewidth=1.2)
    ax.set(xlabel="Spacing S (mm)", ylabel="Heat per base area\nand kelvin (W/m²K)", ylim=(0, None))
    ax.legend()
    return Picture(ax, "Narrow gaps choke, and wide ones waste the base. Each peak is marked.")


def draw_comparison(vertical: pd.DataFrame, tilted: pd.DataFrame, blown: pd.DataFrame) -> Picture:
    """Simulated and measured ΔT, from ``simulate_runs``, against spacing, tilt and air speed.

    Tables from ``stored_runs`` get a second row, for Q_conv at the measured ΔT.
    """
    rows = [("simulated_K", "delta_T_K", "Base above the room, ΔT (K)")]
    if "simulated_W" in vertical:
        rows.append(("simulated_W", "convection_W", r"$Q_\mathrm{conv}$ at the measured ΔT (W)"))
    size = 7.0, 2.4 + 1.6 * len(rows)
    figure, grid = panels(len(rows), 3, size, sharex="col", sharey="row", squeeze=False)
    spacings = sorted({*tilted.fin_spacing_mm, *blown.fin_spacing_mm})
    for row, (simulated, measured, y_label) in zip(grid, rows, strict=True):
        groups = [(row[0], "fin_spacing_mm", vertical, "", {"color": INK, "marker": "o"})]
        for ax, runs, x in (row[1], tilted, "tilt_deg"), (row[2], blown, "air_speed_m_s"):
            ax.set_xticks(sorted(set(runs[x])))
            for S, same in runs.groupby("fin_spacing_mm"):
                groups.append((ax, x, same, f"S = {S:g} mm", series(spacings.index(S))))
        for ax, x, runs, label, style in groups:
            runs = runs.sort_values(x)
            ax.plot(runs[x], runs[simulated], color=style["color"])
            ax.plot(runs[x], runs[measured], linestyle="none", label=label, **style)
        row[0].set_ylabel(y_label)
    names = {"Vertical": "Spacing (mm)", "Tilted": "Tilt (°)", "With a fan": "Air speed (m/s)"}
    for column, (title, x_label) in zip(grid.T, names.items(), strict=True):
        column[0].set_title(title)
        column[-1].set_xlabel(x_label)
    grid[0, 0].plot([], [], color=INK, label="simulated")
    grid[0, 0].plot([], [], "o", color=INK, label="measured")
    grid[0, 0].legend(loc="lower left")
    figure.legend(*grid[0, 2].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return Picture(figure, "Simulation (lines) beside measurement (markers), with nothing fitted.")


def draw_trend(runs: pd.DataFrame, ax: Axes | None = None) -> Picture:
    """The simulation's error against fin height, for each spacing, averaged over the powers."""
    ax = axes(ax, (7.0, 3.2))
    _plot_trend(ax, runs)
    ax.set_ylabel("Error of the simulated ΔT (%)")
    legend_above(ax)
    return Picture(ax, "The error of each sink, averaged over its powers. Above zero is too hot.")


def draw_both_trends(runs: pd.DataFrame) -> Picture:
    """``draw_trend``, beside the same for the correlations of ``PlateFinSink``."""
    figure, pair = panels(1, 2, (7.0, 3.4), sharey=True)
    sinks = PlateFinSink(runs.fin_height_mm / 1000, runs.fin_spacing_mm / 1000, runs.fin_count)
    wall = sinks.wall_temperature(runs.convection_W, T_ambient=runs.ambient_C, emissivity=0)
    correlated = _compared(runs.assign(simulated_K=wall - runs.ambient_C))
    for ax, title, results in zip(
        pair, ("Simulation", "Correlations"), (runs, correlated), strict=True
    ):
        _plot_trend(ax, results)
        ax.set_title(title)
    pair[0].set_ylabel("Error of the predicted ΔT (%)")
    figure.legend(*pair[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return Picture(figure, "Each sink's error by two unrelated methods, averaged over its powers.")


def _plot_trend(ax: Axes, runs: pd.DataFrame) -> None:
    ax.axhline(0, color=INK, linewidth=1)
    for index, (spacing, same) in enumerate(runs.groupby("fin_spacing_mm")):
        error = same.groupby("fin_height_mm").difference_percent.mean()
        ax.plot(error, label=f"S = {spacing:g} mm", **series(index))
    ax.set(xlabel="Fin height H (mm)", xticks=error.index)


def draw_sizing(
    heights_mm: Sequence[float],
    rises: Mapping[str, ArrayLike],
    allowed_rise: float,
    tallest_measured_mm: float,
    ax: Axes | None = None,
) -> Picture:
    """Each method's ΔT against fin height, and where it meets the limit."""
    ax = axes(ax)
    ax.axvspan(tallest_measured_mm, max(heights_mm), color=PALE, alpha=0.6, label="never measured")
    ax.axhline(allowed_rise, color=INK, linestyle="--", linewidth=1.1, label="your limit")
    for index, (name, values) in enumerate(rises.items()):
        ax.plot(heights_mm, values, label=name, markersize=4, **series(index))
        needed = height_needed(heights_mm, values, allowed_rise)
        ax.plot([needed, needed], [0, allowed_rise], ":", color=series(index)["color"])
    ax.set(xlabel="Fin height H (mm)", ylabel="Base above the room, ΔT (K)", ylim=(0, None))
    ax.legend(ncols=2)
    return Picture(ax, "Answers to one design brief. Each dotted line marks the height needed.")


def draw_cavities(flows: Sequence[CavityFlow]) -> Picture:
    """Temperature and streamlines in each cavity."""
    figure, row = panels(1, len(flows), (7.0, 2.8), squeeze=False)
    for ax, flow in zip(row[0], flows, strict=True):
        edges = flow.field.domain.x
        middle, levels = centres(edges), np.linspace(0, 1, 21)
        bands = ax.contourf(middle, middle, flow.field.rise.T, levels, cmap="RdBu_r")
        ax.contour(edges, edges, flow.field.stream.T, 8, **_STREAMLINES)
        ax.set(aspect="equal", title=f"Ra = $10^{{{np.log10(flow.rayleigh):.3g}}}$")
        ax.set_axis_off()
    label = "Temperature, from the cold wall (0) to the hot wall (1)"
    ticks = [0, 0.25, 0.5, 0.75, 1]
    figure.colorbar(bands, ax=row, label=label, location="bottom", shrink=0.6, ticks=ticks)
    caption = "Simulated cavities, hot on the left. The air turns clockwise along the streamlines."
    return Picture(figure, caption)


def draw_gaps(flows: Sequence[GapFlow]) -> Picture:
    """The temperature in each gap, under the velocity profile at its top."""
    widths = [flow.spacing + 0.006 for flow in flows]
    layout = {"width_ratios": widths, "height_ratios": [1, 2.6]}
    figure, grid = panels(2, len(flows), (7.0, 4.6), sharex="col", sharey="row", **layout)
    for (top, ax), flow in zip(grid.T, flows, strict=True):
        up, across = 1000 * flow.field.domain.x, 1000 * flow.field.domain.y
        top.fill_between(_to_the_edges(across), np.pad(flow.outlet[0], 1), alpha=0.7)
        top.set_title(f"S = {across[-1]:g} mm")
        _fill(ax, *np.meshgrid(_to_the_edges(across), _to_the_edges(up)), flow.field.rise, _RISE)
        ax.contour(across, up, flow.field.stream, 8, **_STREAMLINES)
        ax.set(xlabel="Across (mm)", xticks=[0, across[-1]])
        ax.grid(False)
    grid[0, 0].set(ylabel="Speed at the\ntop (m/s)", ylim=(0, None))
    grid[1, 0].set_ylabel("Height (mm)")
    _colour_bar(figure, grid[1], _RISE, _RISE_LABEL)
    caption = "Simulated air rising between two hot fins. The widths are exaggerated."
    return Picture(figure, caption)


def draw_sink_fields(flow: SinkFlow) -> Picture:
    """Temperature and speed round one sink."""
    figure, pair = _pair_of_views()
    _draw_pair(pair, flow)
    caption = (
        "The simulated sink from the side: the base is black and the fins are outlined. "
        "The dotted line is the edge of the simulated room."
    )
    return Picture(figure, caption)


def draw_plumes(flows: Sequence[SinkFlow | SinkFlow3D]) -> Picture:
    """The same sink at several tilts, three to a row."""
    rows = -(-len(flows) // 3)
    figure, grid = panels(rows, 3, (7.0, 2.45 * rows))
    for ax in grid.flat:
        ax.set_axis_off()
    for ax, flow in zip(grid.flat, flows, strict=False):
        if isinstance(flow, SinkFlow3D):
            _cut(ax, flow, 2, _middle_gap(flow.sink), _RISE)
            ax.set(xlim=(-750 * flow.sink.length, 750 * flow.sink.length))
            ax.set(ylim=(-650 * flow.sink.length, 850 * flow.sink.length))
        else:
            _side_view(ax, flow, flow.field.rise, _RISE)
        ax.set_title(f"{flow.tilt:g}°: ΔT = {flow.delta_T:.0f} K")
    _colour_bar(figure, grid, _RISE, _RISE_LABEL, shrink=0.7)
    return Picture(figure, "The simulated plume as the sink tilts from vertical to fins-up.")


def draw_explorer(sink: PlateFinSink, heat: float) -> Explorer:
    """Sliders for tilt and fan. Each setting is solved when first asked for, and remembered."""
    figure, pair = _pair_of_views()
    view = None

    @cache
    def solved(tilt: float, air_speed: float) -> Any:
        progress = view.say if view else str
        return _quietly_simulated(sink, heat, tilt=tilt, air_speed=air_speed, progress=progress)

    def update(tilt: float, air_speed: float) -> str:
        flow = solved(tilt, air_speed)
        _draw_pair(pair, flow)
        return f"{_readout(flow)} {flow.table().notes[0]}"

    sliders = {
        "tilt": Choice("Tilt from vertical (°)", _TILTS, 45),
        "air_speed": Choice("Fan (m/s)", _FAN_SPEEDS, 0.8),
    }
    caption = "Simulated temperature, speed and streamlines. The fan blows along the fins."
    view = Explorer(figure, update, sliders, caption, slow=True)
    return view


def draw_cuts(flow: SinkFlow3D) -> Picture:
    """Temperature and speed on three cuts through one sink, square to each axis in turn."""
    sink = flow.sink
    places = _middle_gap(sink), sink.fin_height / 2, 0.75 * sink.length
    figure, grid = panels(2, 3, (7.0, 5.6), width_ratios=[1.15, 0.7, 1.15])
    for row, scale, label in (grid[0], _RISE, _RISE_LABEL), (grid[1], _SPEED, _SPEED_LABEL):
        for ax, (name, (axis, _)), place in zip(row, _CUTS.items(), places, strict=True):
            _cut(ax, flow, axis, place, scale)
            if scale is _RISE:
                ax.set_title(f"{name.capitalize()}\n{'xyz'[axis]} = {1000 * place:.3g} mm")
                ax.set_xlabel("")
        _colour_bar(figure, row, scale, label)
    caption = "Three cuts through the simulated sink, with arrows for the flow in each."
    return Picture(figure, caption)


def draw_cut_explorer(heat: float) -> Explorer:
    """The 25 mm sinks in 3-D, cut anywhere. Each is solved when first asked for, and remembered."""
    figure, pair = panels(1, 2, (7.0, 2.8))
    _colour_bar(figure, pair[0], _RISE, _RISE_LABEL)
    _colour_bar(figure, pair[1], _SPEED, _SPEED_LABEL)
    view = None

    @lru_cache(maxsize=60)
    def solved(spacing: float, tilt: float, air_speed: float) -> Any:
        sink = PlateFinSink(0.025, spacing / 1000, _FIN_COUNTS[spacing])
        say = view.say if view else str
        case = {"tilt": tilt, "air_speed": air_speed}
        return _quietly_simulated(sink, heat, dimensions=3, progress=say, **case)

    def update(spacing: float, tilt: float, air_speed: float, cut: str, position: float) -> str:
        flow, (axis, origin) = solved(spacing, tilt, air_speed), _CUTS[cut]
        place = position / 100 * (flow.sink.length, flow.sink.fin_height, flow.sink.width / 2)[axis]
        for ax, scale in zip(pair, (_RISE, _SPEED), strict=True):
            ax.clear()
            _cut(ax, flow, axis, place, scale)
        where = f"The cut is {1000 * place:.3g} mm {origin}."
        return f"{_readout(flow)} {where} {flow.table().notes[0]}"

    sliders: dict[str, Choice | Slider] = {
        "spacing": Choice("Spacing (mm)", list(_FIN_COUNTS), 7),
        "tilt": Choice("Tilt from vertical (°)", _TILTS, 45),
        "air_speed": Choice("Fan (m/s)", _FAN_SPEEDS, 0.0),
        "cut": Choice("Cut", list(_CUTS), "long section"),
        "position": Slider("Position of the cut (%)", 0, 130, 10, 5),
    }
    caption = "Simulated temperature and speed. The fan blows along the fins."
    view = Explorer(figure, update, sliders, caption, slow=True)
    return view


def _middle_gap(sink: PlateFinSink) -> float:
    return (sink.fin_spacing + sink.fin_thickness) / 2 * (sink.count % 2)


def _cut(ax: Axes, flow: SinkFlow3D, axis: int, place: float, scale: dict[str, Any]) -> None:
    """The rise or the speed in the layer of cells at ``place`` along ``axis``, in millimetres."""
    field, sink = flow.field, flow.sink
    layer = np.searchsorted(field.edges[axis], place + 1e-9) - 1
    first, second = (other for other in range(3) if other != axis)
    a, b = 1000 * field.edges[first], 1000 * field.edges[second]
    cut: Any = (..., layer, *[slice(None)] * (2 - axis))
    velocity, metal = field.velocity[cut], field.metal[cut]
    values: Any = field.rise[cut] if scale is _RISE else np.linalg.norm(velocity, axis=0)
    # On the page, as complex numbers: the way that each axis points, and the corners of the view.
    length, width, height = 1000 * np.array([sink.length, sink.width, sink.fin_height])
    up = 1j * np.exp(-1j * np.radians(flow.tilt))
    if axis == 2:
        a, along_a, along_b = a - length / 2, up, 1j * up
        reach = length * (0.42 + 0.3 * up.real)
        low, high = -reach - 1j * length * (0.2 + 0.45 * up.imag), reach + 0.8j * length
        ax.set(xlabel="Across the room (mm)", ylabel="Height (mm)")
    elif axis == 1:
        along_a, along_b = 1j, 1
        low, high = -0.8 * width - 0.15j * length, 0.8 * width + 1.3j * length
        ax.set(xlabel="Across the sink (mm)", ylabel="Up the fins (mm)")
    else:
        along_a, along_b = 1j, 1
        low, high = -0.7 * width + 1j * a[0], 0.7 * width + 3j * height
        ax.set(xlabel="Across the sink (mm)", ylabel="Out from the base (mm)")

    def page(on_a: Array, on_b: Array) -> tuple[Array, Array]:
        points = along_a * on_a[:, None] + along_b * on_b
        return points.real, points.imag

    _fill(ax, *page(_to_the_edges(a), _to_the_edges(b)), values, scale)
    if metal.any():
        corners = page(a.repeat(2), b.repeat(2))
        solid = np.pad(metal.repeat(2, 0).repeat(2, 1), 1).astype(float)
        ax.contour(*corners, solid, [0.5], colors=INK, linewidths=0.7)
        if scale is _SPEED:
            ax.contourf(*corners, solid, [0.5, 1], colors=GREY)
    if axis == 2:
        ax.plot(*page(a[[0, -1]], b[:1]), color=GREY, linewidth=2)  # the wall
        for on_a, on_b in (a[[0, -1]], b[[0, -1]]), (np.array([-1, 1]) * length / 2, [0, height]):
            x, y = page(on_a, np.array(on_b))
            outline = [0, 0, 1, 1], [0, 1, 1, 0]
            ax.plot(x[outline], y[outline], ":", color=INK, linewidth=0.8)  # the room, and the fins
    if scale is _SPEED:
        step = np.sqrt((high - low).real * (high - low).imag / 220)
        on_a, on_b = (np.arange(e[0] + step / 2, e[-1], step) for e in (a, b))
        moving = along_a * velocity[first] + along_b * velocity[second]
        read = RegularGridInterpolator((centres(a), centres(b)), moving, bounds_error=False)
        arrows = np.nan_to_num(read(np.ix_(on_a, on_b)))
        # The square root lets a slow draught be seen beside the plume.
        arrows = arrows / np.sqrt((np.abs(arrows) + 1e-12) * np.abs(moving).max())
        look = {"units": "xy", "scale": 0.9 / step, "width": step / 16, "pivot": "middle"}
        ax.quiver(*page(on_a, on_b), arrows.real, arrows.imag, color=INK, minlength=0, **look)
    ax.set(aspect="equal", xlim=(low.real, high.real), ylim=(low.imag, high.imag))
    ax.grid(False)


def _pair_of_views() -> tuple[Figure, Any]:
    figure, pair = panels(1, 2, (7.0, 4.7), sharey=True)
    _colour_bar(figure, pair[0], _RISE, _RISE_LABEL, location="bottom")
    _colour_bar(figure, pair[1], _SPEED, _SPEED_LABEL, location="bottom")
    return figure, pair


def _draw_pair(pair: Any, flow: SinkFlow) -> None:
    shown = [(flow.field.rise, _RISE), (np.hypot(flow.field.u, flow.field.v), _SPEED)]
    for ax, (values, scale) in zip(pair, shown, strict=True):
        ax.clear()
        _side_view(ax, flow, values, scale)
        ax.set_xlabel("Across the room (mm)")
        ax.locator_params(nbins=4)
    pair[0].set_ylabel("Height (mm)")


def _side_view(ax: Axes, flow: SinkFlow, values: Array, scale: dict[str, Any]) -> None:
    """One field, turned so that up is up, in millimetres from the middle of the base."""
    x, y = flow.field.domain.x, flow.field.domain.y
    length, angle = flow.sink.length, np.radians(flow.tilt)

    def in_room(along: Any, out: Any) -> tuple[Array, Array]:
        turned = 1000j * (along - length / 2 + 1j * out) * np.exp(-1j * angle)
        return turned.real, turned.imag

    def box(x_0: float, x_1: float, y_0: float, y_1: float, **style: Any) -> None:
        ax.fill(*in_room(np.array([x_0, x_1, x_1, x_0]), np.array([y_0, y_0, y_1, y_1])), **style)

    _fill(ax, *in_room(_to_the_edges(x)[:, None], _to_the_edges(y)), values, scale)
    ax.contour(*in_room(x[:, None], y), flow.field.stream, 16, alpha=0.6, **_STREAMLINES)
    box(0, length, -BASE_THICKNESS, 0, color=INK, zorder=3)
    box(0, length, 0, flow.sink.fin_height, fill=False, edgecolor=INK, linewidth=0.9, zorder=3)
    box(x[0], x[-1], y[0], y[-1], fill=False, edgecolor=GREY, linestyle=":", linewidth=0.8)
    reach = 1000 * length
    ax.set(aspect="equal", xlim=(-0.75 * reach, 0.75 * reach), ylim=(-0.7 * reach, 0.95 * reach))
    ax.grid(False)


def _to_the_edges(edges: Array) -> Array:
    """The cells' centres and the two ends, so that colour leaves no bare half cell."""
    return np.concatenate([edges[:1], centres(edges), edges[-1:]])


def _fill(ax: Axes, x: Array, y: Array, values: Array, scale: dict[str, Any]) -> None:
    ax.contourf(x, y, np.pad(values, 1, "edge"), scale["norm"].boundaries, extend="max", **scale)


def _colour_bar(figure: Figure, ax: Any, scale: dict[str, Any], label: str, **place: Any) -> None:
    look = {"label": label, "ticks": scale["norm"].boundaries, "format": "%g", "extend": "max"}
    figure.colorbar(ScalarMappable(**scale), ax=ax, **look, **place).ax.tick_params(labelsize=8)


# The lesson's tables ------------------------------------------------------------------------------


def benchmark_table(flows: Sequence[CavityFlow] | Sequence[CubeFlow]) -> Table:
    """Cavities or cubes beside the published Nusselt numbers."""
    cube = isinstance(flows[0], CubeFlow)
    published = CUBE_BENCHMARK if cube else CAVITY_BENCHMARK
    ours = pd.Series([flow.nusselt for flow in flows])
    theirs = pd.Series([published[flow.rayleigh] for flow in flows])
    columns = {
        "Ra": fixed([flow.rayleigh for flow in flows], ",.0f"),
        "Our Nu": ours,
        "Benchmark": theirs,
        "Difference (%)": fixed(100 * (ours / theirs - 1), "+.1f"),
    }
    title = (
        f"The {'cube' if cube else 'cavity'} on {' × '.join(map(str, flows[0].field.rise.shape))}"
    )
    return Table(pd.DataFrame(columns), f"{title} cells", digits={"Our Nu": 3 if cube else 4})


def gaps_table(flows: Sequence[GapFlow]) -> Table:
    """Simulated gaps beside the fully developed limit and the correlation."""
    rows = [
        {
            "S (mm)": 1000 * flow.spacing,
            "El": flow.elenbaas,
            "Simulated Nu": flow.nusselt,
            "El/24": flow.elenbaas / 24,
            "Correlation": bar_cohen_rohsenow(flow.elenbaas),
        }
        for flow in flows
    ]
    return Table(rows, "The gap, beside Bar-Cohen and Rohsenow", digits=3)


def channel_speed_table(flow: SinkFlow | SinkFlow3D) -> Table:
    """The mean speed between the fins, at five places along them."""
    x, speed = flow.channel_speed
    rows = [
        {"Up the fins (mm)": round(1000 * x[i]), "Speed (m/s)": speed[i]}
        for i in [*range(0, len(x) - 1, len(x) // 4), -1]
    ]
    return Table(rows, "Mean speed along a channel", notes=flow.table().notes, digits=2)


def plumes_table(flows: Sequence[SinkFlow | SinkFlow3D]) -> Table:
    """The base's temperature and the plume's place at each tilt."""
    rows = [
        {"Tilt (°)": round(flow.tilt), "ΔT (K)": flow.delta_T, "Position": flow.plume_position}
        for flow in flows
    ]
    note = "The position is where the heat leaves, on average: 0 is the lower end and 1 the upper."
    digits = {"ΔT (K)": 3 if isinstance(flows[0], SinkFlow) else 2, "Position": 2}
    return Table(rows, "Following the plume", notes=[note], digits=digits)


def differences_table(results: Mapping[str, pd.DataFrame]) -> Table:
    """The range of the simulation's error by spacing, for named tables from ``simulate_runs``."""
    runs = pd.concat(results, names=["Runs"]).reset_index("Runs")
    groups = runs.groupby(["Runs", "fin_spacing_mm"], sort=False)
    error = groups.difference_percent.agg(["size", "min", "max"]).reset_index()
    columns = {
        "Runs": error.Runs,
        "S (mm)": fixed(error.fin_spacing_mm, "g"),
        "Count": error["size"],
        "From (%)": fixed(error["min"], "+.0f"),
        "To (%)": fixed(error["max"], "+.0f"),
    }
    note = f"Energy balances within 1 % in {(runs.imbalance < 0.01).sum()} of {len(runs)} runs."
    return Table(pd.DataFrame(columns), "Simulated ΔT, relative to measured", notes=[note])


def errors_table(results: Mapping[str, pd.DataFrame]) -> Table:
    """The mean, mean size and range of the error, for named tables from ``simulate_runs``."""
    rows = [
        {
            "Runs": name,
            "Count": len(runs),
            "Bias (%)": f"{runs.difference_percent.mean():+.1f}",
            "Mean size (%)": f"{runs.difference_percent.abs().mean():.1f}",
            "From (%)": f"{runs.difference_percent.min():+.0f}",
            "To (%)": f"{runs.difference_percent.max():+.0f}",
        }
        for name, runs in results.items()
    ]
    return Table(rows, "Error of the simulated ΔT, relative to measured")


def own_runs_table(runs: pd.DataFrame, source: str, whole_kelvin: bool = False) -> Table:
    """Each run from ``simulate_runs``, with the solver's temperature rise beside the rig's."""
    added = {
        "Rig's ΔT (K)": runs.delta_T_K,
        "Solver's ΔT (K)": fixed(runs.simulated_K, ".0f") if whole_kelvin else runs.simulated_K,
        "Difference (%)": fixed(runs.difference_percent, "+.0f"),
    }
    settings = ["fin_height_mm", "fin_spacing_mm", "tilt_deg", "air_speed_m_s", "convection_W"]
    shown = [*(name for name in settings if name in runs), *added]
    return runs_table(runs.assign(**added), shown, f"The solver beside {source}")


# The write-up -------------------------------------------------------------------------------------

HEIGHTS = np.array([6.0, 9, 13, 18, 25, 35])  # mm
_FROM_THE_THESIS = (
    "The measurements are those of Palande's thesis, for vertical sinks with 7 mm gaps at 30 W."
)


@dataclass(frozen=True)
class ComparedRun:
    """A ``sink``'s ``measured`` and ``simulated`` rise (K) at its convected ``heat`` (W).

    ``u_heat`` is that heat's relative uncertainty. ``speed`` is in m/s, and ``tilt`` in degrees.
    """

    sink: PlateFinSink
    heat: float
    u_heat: float
    measured: float
    simulated: float
    speed: float
    tilt: float


def write_up_rig(_student_id: str) -> Rig:
    """Four of the thesis's measured sinks, for a student who has none."""
    chosen = "fin_spacing_mm == 7 and nominal_power_W == 30 and fin_height_mm >= 10"
    columns = ["fin_height_mm", "voltage_V", "current_A", "wall_C", "ambient_C"]
    table = load("vertical_sinks").query(chosen)[columns].reset_index(drop=True)
    settings = {"surface": Brief.sink(25), "wall": "wall_C", "ambient": "ambient_C"}
    settings |= {"emissivity": EMISSIVITY, "u_heater": THESIS_HEATER.uncertainty}
    settings |= {
        "fraction": THESIS_HEATER.fraction,
        "loss_coefficient": THESIS_HEATER.loss_coefficient,
    }
    return Rig(table, settings, _FROM_THE_THESIS)


@data_cell(write_up_rig)
def read_bench(
    readings: Readings,
    *,
    surface: PlateFinSink,
    wall: Wall,
    ambient: Column,
    emissivity: float,
    fraction: float,
    loss_coefficient: float,
    air_speed: Column = None,
    power: Power = None,
    tilt: Column = None,
    leave_out: Sequence[str] = (),
    u_T: float = 0.3,
    u_voltage: float = 0.1,
    u_current: float = 0.002,
    u_power: float | None = None,
    u_emissivity: float = 0.03,
    u_loss_coefficient: float | None = None,
    u_heater: float = 0.0,
) -> list[ComparedRun]:
    """Read the steady runs of one or more plate-fin sinks, and simulate each in three dimensions.

    Parameters
    ----------
    surface
        An ``lk.PlateFinSink``. Columns of fin height, spacing or count take the place of its own.
    wall, ambient, emissivity, fraction, loss_coefficient, air_speed, power, tilt, leave_out
        As in the convection write-up, whose data cell can be copied here.
    u_T, u_voltage, u_current, u_power, u_emissivity, u_loss_coefficient
        Standard uncertainties, as there.
    u_heater
        That of the heater's calibration, as a fraction of the heat that it delivers.
    """
    if not isinstance(surface, PlateFinSink):
        raise DataError(
            "The solver simulates only plate-fin sinks, so surface must be an lk.PlateFinSink. If "
            "you have measured none, set MY_FILE = None to use the published ones."
        )
    u = {"wall_C": u_T, "ambient_C": u_T, "voltage_V": u_voltage, "current_A": u_current}
    u |= {
        "emissivity": u_emissivity,
        "loss_coefficient": 0.1 * loss_coefficient
        if u_loss_coefficient is None
        else u_loss_coefficient,
    }
    u |= {} if u_power is None else {"power_W": u_power}
    named: Any = {"ambient": ambient, "air_speed": air_speed, "power": power, "tilt": tilt}
    heater = Calibration(fraction, loss_coefficient, u_heater)
    reduced = reduce_lab_book(
        readings, surface, emissivity, heater, u, wall=wall, leave_out=leave_out, **named
    )
    runs = []
    for row in progress(range(len(reduced))):
        run = reduced.iloc[row]
        sink: Any = surface_in(run, surface)
        speed, heat = float(run.air_speed_m_s), float(run.convection_W)
        with readings.about_row(row):
            rise, found = _simulated(
                sink, heat, air_speed=speed, tilt=run.tilt_deg, T_ambient=run.ambient_C
            )
            warn_of(found)
        u_heat = run.u_convection_W / heat
        runs.append(ComparedRun(sink, heat, u_heat, run.delta_T_K, rise, speed, run.tilt_deg))
    return runs


@cache
def _simulated(sink: PlateFinSink, heat: float, **conditions: Any) -> tuple[float, tuple[str, ...]]:
    flow = _quietly_simulated(sink, heat, dimensions=3, progress=str, **conditions)
    return flow.delta_T, flow.warnings


def simulate_design(
    brief: Brief, height: float, cells: int = 32, one_channel: bool = False
) -> float:
    """The 3-D solver's rise, in K, for the brief's sink with fins ``height`` mm tall."""
    # The write-up makes its own grid study, and review_design says what it does not cover.
    sink = brief.sink(float(height))
    return _simulated(sink, brief.heat, cells=cells, one_channel=one_channel)[0]


def measured_and_simulated(bench: Bench[ComparedRun]) -> tuple[Array, Array]:
    """Each run's two rises, in K."""
    if len(bench.runs) < 2:
        raise DataError("The comparison needs two or more runs. Check the file, and rows=.")
    measured, simulated = np.transpose([(run.measured, run.simulated) for run in bench.runs])
    return measured, simulated


def readings_table(bench: Bench[ComparedRun]) -> Table:
    """The measured runs, and the solver's rise for each."""
    runs = bench.runs
    columns: dict[str, Any] = {"Fins (mm)": [f"{1000 * run.sink.fin_height:g}" for run in runs]}
    columns["Gaps (mm)"] = [f"{1000 * run.sink.fin_spacing:g}" for run in runs]
    if any(run.speed or run.tilt for run in runs):
        columns |= {
            "Air (m/s)": [run.speed for run in runs],
            "Tilt (°)": [run.tilt for run in runs],
        }
    columns["Convected (W)"] = [run.heat for run in runs]
    columns["Measured rise (K)"] = [run.measured for run in runs]
    return bench.table(columns | {"Simulated rise (K)": [run.simulated for run in runs]})


def review_design(bench: Bench[ComparedRun], height: float, rises: Array, limit: float) -> None:
    """Add to the notes on the data whatever the margin of a design does not cover."""
    outside = ""
    if not rises.min() <= limit <= rises.max():
        outside = (
            f"The limit, {limit:.1f} K, lies outside the sweep, which runs from {rises.max():.1f} "
            f"to {rises.min():.1f} K. So {height:g} mm is only the sweep's end, and not a design."
        )
    bench.notes.add(outside, topic="sweep")

    design, sinks = Brief.sink(height), [run.sink for run in bench.runs]
    unlike = ["the fan" for run in bench.runs if run.speed][:1]
    unlike += ["the tilt" for run in bench.runs if run.tilt][:1]
    for name in ("fin_height", "fin_spacing", "length"):
        sizes = [getattr(sink, name) for sink in sinks]
        if not 0.8 * min(sizes) <= getattr(design, name) <= 1.25 * max(sizes):
            unlike.append("the " + name.replace("_", " "))
    text = f"The measured runs differ from the design in {', '.join(unlike)}. The bias may too."
    bench.notes.add(text if unlike else "", topic="likeness")

    measured, simulated = measured_and_simulated(bench)
    ratios, heights, trend = simulated / measured, [sink.fin_height for sink in sinks], ""
    if len(set(heights)) > 2 and np.ptp(ratios) > 0.05:
        line = fit_line(heights, ratios)
        if abs(line.slope) > special.stdtrit(ratios.size - 2, 0.975) * line.stderr["slope"]:
            trend = (
                f"The ratio of simulated to measured rise runs from {ratios.min():.2f} to "
                f"{ratios.max():.2f} with the fins' height, so its scatter is a trend, not noise."
            )
    bench.notes.add(trend, topic="trend")


def _grid_study(coarse: float, medium: float, fine: float) -> Array:
    order = np.clip(np.log2(abs((coarse - medium) / (medium - fine))), 1, 2)
    return np.array([order, fine + (fine - medium) / (2**order - 1)])


@Step
def check_grid_study(bench: object) -> Task:
    mistakes: Mistakes = {
        "This is the finest grid's value. Add the correction.": lambda *three: (
            _grid_study(*three)[0],
            three[2],
        ),
        "The correction has the wrong sign: carry on the way the values go.": lambda *three: (
            _grid_study(*three) * (1, -1) + (0, 2 * three[2])
        ),
    }
    cases = [(10.0, 7.0, 6.0), (3.0, 11.0, 12.0), (5.0, 6.0, 5.2)]
    hint = "Use np.log2 of the ratio's size, and keep the order between 1 and 2."
    return Task(_grid_study, cases, hint, mistakes, rtol=1e-4)


def bias_task(simulated: Array, measured: Array) -> Task:
    def bias(simulated: Array, measured: Array, ddof: int = 1) -> Array:
        ratios = np.divide(simulated, measured)
        return np.array([ratios.mean(), ratios.std(ddof=ddof) / ratios.mean()])

    mistakes: Mistakes = {
        "That is upside down: simulated goes on top.": lambda ours, theirs: bias(theirs, ours),
        "With so few runs, the deviation needs ddof=1.": partial(bias, ddof=0),
        "Divide the deviation by the mean, to make it relative.": lambda *both: (
            bias(*both)[0],
            bias(*both).prod(),
        ),
    }
    cases = [(np.array([60.0, 75, 50]), np.array([40.0, 55, 30])), (simulated, measured)]
    return Task(bias, cases, "Take each run's ratio first.", mistakes, rtol=0.002)


@Step
def check_bias(bench: Bench[ComparedRun]) -> Task:
    return bias_task(*measured_and_simulated(bench)[::-1])


@Step
def check_limit(bench: object) -> Task:
    def limit(allowed: float, bias: float, u_runs: float, n: int, u_rest: float) -> float:
        return allowed * bias / (1 + np.hypot(special.stdtrit(n - 1, 0.975) * u_runs, 2 * u_rest))

    mistakes: Mistakes = {
        "So few runs need Student's t, which is more than 2.": lambda top, bias, u_runs, _, u: (
            top * bias / (1 + 2 * np.hypot(u_runs, u))
        ),
        "Student's t has n − 1 degrees of freedom.": lambda top, bias, u_runs, n, u: limit(
            top, bias, u_runs, n + 1, u
        ),
        "A solver that runs hot may be allowed more, not less.": lambda top, bias, *rest: limit(
            top, 1 / bias, *rest
        ),
        "The margin must lower the limit.": lambda *case: (case[0] * case[1]) ** 2 / limit(*case),
    }
    cases = [(60.0, 1.3, 0.08, 4, 0.06), (45.0, 0.9, 0.05, 3, 0.01)]
    hint = "Multiply by the bias, then divide by one plus the margin."
    return Task(limit, cases, hint, mistakes, rtol=0.002)


def _height_for(heights: Array, rises: Array, allowed: float) -> float:
    """Beyond the sweep it is the nearer end, which ``review_design`` then points out."""
    height = height_needed(heights, rises, allowed)
    return height if np.isfinite(height) else float(heights[0 if allowed >= rises[0] else -1])


@Step
def check_height(bench: object) -> Task:
    mistakes: Mistakes = {
        "Interpolate in the logarithms.": lambda H, rise, top: np.interp(top, rise[::-1], H[::-1]),
        "np.interp needs rising values. Reverse both with [::-1].": lambda H, rise, top: np.exp(
            np.interp(np.log(top), np.log(rise), np.log(H))
        ),
        "Undo the logarithm with np.exp.": lambda *case: np.log(_height_for(*case)),
    }
    cases = [(np.array([5.0, 20, 60]), np.array([160.0, 40, 20]), top) for top in (80.0, 27.0)]
    return Task(_height_for, cases, "Find ln H at ln allowed.", mistakes, rtol=0.002)


@SelfCheck
def check_comparison_figure(figure: object, bench: Bench[ComparedRun]) -> None:
    measured, simulated = measured_and_simulated(bench)
    ends = [measured.min(), measured.max()]
    rises = Quantity("Measured rise (K)", measured), Quantity("Simulated rise (K)", simulated)
    expect_figure(figure, *rises, curve=(ends, ends))


@SelfCheck
def check_design_figure(figure: object, brief: Brief) -> None:
    rises = [simulate_design(brief, height) for height in HEIGHTS]
    expect_figure(figure, Quantity("Fin height (mm)", HEIGHTS), Quantity("Rise (K)", rises))
