"""Studies made of several simulations: on finer grids, beside measured runs, and for design."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from labkit.analysis.calibration import calibration_readings as calibration_readings
from labkit.analysis.flow import GapFlow, simulate_sink
from labkit.analysis.steady_runs import reduce_runs
from labkit.errors import DataError, DataWarning
from labkit.physics.convection import bar_cohen_rohsenow
from labkit.physics.plate_fin_sink import PlateFinSink
from labkit.stats.results import Result, Table
from labkit.tables.bundled import load
from labkit.teaching.progress import progress as progress

_NEEDED = ("fin_height_mm", "fin_spacing_mm", "fin_count", "ambient_C", "convection_W", "delta_T_K")
# Simulated in 3-D by tools/simulate_thesis_runs.py, which takes too long for a lesson.
STORED = Path(__file__).with_name("simulated_runs.csv")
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
            flow = simulate_sink(
                PlateFinSink(*fins, **sizes),
                run["convection_W"],
                tilt=run.get("tilt_deg", 0.0),
                air_speed=run.get("air_speed_m_s", 0.0),
                T_ambient=run["ambient_C"],
                progress=str,
                dimensions=dimensions,
            )
            results[row] = flow.delta_T, flow.field.imbalance
        except DataError as error:
            warnings.warn(f"Run {row + 1} was not simulated. {error}", DataWarning, stacklevel=2)
    return _compared(runs.assign(simulated_K=results[:, 0], imbalance=results[:, 1]))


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
