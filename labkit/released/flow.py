"""The flow write-up: the student's brief and runs, and a check for each step."""

from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from labkit.analysis.flow import simulate_sink
from labkit.analysis.steady_runs import reduce_runs
from labkit.errors import DataError
from labkit.labs import flow_simulation as rig
from labkit.labs import flow_simulation as studies
from labkit.physics.plate_fin_sink import Calibration
from labkit.released import write_up_steps as shared
from labkit.tables.columns import pick_rows
from labkit.tables.reading import read_table
from labkit.teaching.figure_check import expect_figure
from labkit.teaching.progress import progress
from labkit.teaching.self_check import SelfCheck
from labkit.teaching.settings import ask_for
from labkit.teaching.steps import Slips, Step, Task

HEIGHTS = np.array([6.0, 9, 13, 18, 25, 35])  # mm
_THESIS = (
    "The design brief and the flows are simulated. The measurements that they are compared with "
    "are those of Palande's thesis, for vertical sinks with 7 mm gaps at 30 W."
)


@dataclass(frozen=True)
class Bench:
    """A design brief, and measured ``runs`` with the solver's rise for each in simulated_K."""

    origin: str
    brief: rig.Brief
    runs: pd.DataFrame

    def simulate(self, height: float, cells: int = 32, *, one_channel: bool = False) -> float:
        """The 3-D solver's rise (K) for the brief's sink with fins ``height`` mm tall."""
        return _simulated(self.brief, float(height), cells, one_channel)


@cache
def _simulated(brief: rig.Brief, height: float, cells: int, one_channel: bool) -> float:
    sink = brief.sink(height)
    return simulate_sink(
        sink, brief.heat, cells=cells, dimensions=3, one_channel=one_channel
    ).delta_T


def read_bench(
    student_id: str,
    file: shared.File,
    *,
    rows: str | None,
    read_as: shared.ReadAs = None,
    **given: Any,
) -> Bench:
    """The student's brief, with their measured sinks; with no file, the thesis's."""
    if file:
        ask_for(**given)
        sizes = {name: given[name] for name in ("length", "width", "fin_thickness")}
        heater = Calibration(given["fraction"], given["leak"])
        table = pick_rows(read_table(file, **(read_as or {})), rows)
        runs = reduce_runs(table, given["emissivity"], calibration=heater, **sizes)
        runs = studies.simulate_runs(runs, progress, dimensions=3, k=given["k"], **sizes)
    else:
        chosen = "fin_spacing_mm == 7 and nominal_power_W == 30 and fin_height_mm >= 10"
        runs = pick_rows(studies.stored_runs("vertical").query(chosen), rows)
    runs = runs.dropna(subset="simulated_K")
    if len(runs) < 2:
        raise DataError("The comparison needs two or more runs that can be simulated.")
    origin = f"{shared.origin(file)} The flows are simulated." if file else _THESIS
    return Bench(origin, rig.design_brief(student_id), runs.reset_index(drop=True))


def _grid_study(coarse: float, medium: float, fine: float) -> np.ndarray:
    ratio = abs((coarse - medium) / (medium - fine))
    order = np.clip(np.log2(ratio), 1, 2)
    return np.array([order, fine + (fine - medium) / (2**order - 1)])


@Step
def check_grid_study(bench: Bench) -> Task:
    slips: Slips = {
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
    return Task(_grid_study, cases, hint, slips, 1e-4)


def _bias(simulated: np.ndarray, measured: np.ndarray, ddof: int = 1) -> np.ndarray:
    ratios = np.divide(simulated, measured)
    return np.array([ratios.mean(), ratios.std(ddof=ddof) / ratios.mean()])


@Step
def check_bias(bench: Bench) -> Task:
    slips: Slips = {
        "That is upside down: simulated goes on top.": lambda ours, theirs: _bias(theirs, ours),
        "With so few runs, the deviation needs ddof=1.": partial(_bias, ddof=0),
        "Divide the deviation by the mean, to make it relative.": lambda *both: (
            _bias(*both)[0],
            _bias(*both).prod(),
        ),
    }
    own = bench.runs.simulated_K.to_numpy(), bench.runs.delta_T_K.to_numpy()
    cases = [(np.array([60.0, 75, 50]), np.array([40.0, 55, 30])), own]
    return Task(_bias, cases, "Take each run's ratio first.", slips, 0.002)


def _height_for(heights: np.ndarray, rises: np.ndarray, allowed: float) -> float:
    return float(np.exp(np.interp(np.log(allowed), np.log(rises[::-1]), np.log(heights[::-1]))))


@Step
def check_height(bench: Bench) -> Task:
    slips: Slips = {
        "Interpolate in the logarithms.": lambda H, rise, top: np.interp(top, rise[::-1], H[::-1]),
        "np.interp needs rising values. Reverse both with [::-1].": lambda H, rise, top: np.exp(
            np.interp(np.log(top), np.log(rise), np.log(H))
        ),
        "Undo the logarithm with np.exp.": lambda *case: np.log(_height_for(*case)),
    }
    cases = [(np.array([5.0, 20, 60]), np.array([160.0, 40, 20]), top) for top in (80.0, 27.0)]
    return Task(_height_for, cases, "Find ln H at ln allowed.", slips, 0.002)


def _limit(allowed: float, bias: float, u_bias: float, u_grid: float, k: float = 2) -> float:
    return allowed * bias / (1 + k * np.hypot(u_bias, u_grid))


@Step
def check_limit(bench: Bench) -> Task:
    slips: Slips = {
        "The margin is two standard uncertainties.": partial(_limit, k=1),
        "A solver that runs hot may be allowed more, not less.": lambda top, bias, *u: _limit(
            top, 1 / bias, *u
        ),
        "Independent errors add in quadrature.": lambda top, bias, a, b: _limit(
            top, bias, a + b, 0
        ),
        "The margin must lower the limit.": lambda *case: (
            case[0] ** 2 * case[1] ** 2 / _limit(*case)
        ),
    }
    cases = [(bench.brief.allowed_rise, 1.3, 0.08, 0.06), (45.0, 0.9, 0.02, 0.01)]
    return Task(
        _limit, cases, "Multiply by the bias, then divide by one plus the margin.", slips, 0.002
    )


@SelfCheck
def check_comparison_figure(figure: object, bench: Bench) -> None:
    measured = bench.runs.delta_T_K
    ends = [measured.min(), measured.max()]
    expect_figure(figure, measured, bench.runs.simulated_K, curve=(ends, ends))


@SelfCheck
def check_design_figure(figure: object, bench: Bench) -> None:
    expect_figure(figure, HEIGHTS, [bench.simulate(height) for height in HEIGHTS])
