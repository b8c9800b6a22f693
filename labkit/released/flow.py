"""The flow write-up: the student's brief and runs, and a check for each step."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from labkit.analysis.steady_runs import reduce_runs
from labkit.errors import DataError
from labkit.labs import flow_simulation as rig
from labkit.labs.flow_simulation import HEIGHTS
from labkit.labs.flow_simulation import check_grid_study as check_grid_study
from labkit.labs.flow_simulation import check_height as check_height
from labkit.physics.plate_fin_sink import Calibration
from labkit.released import write_up_steps as shared
from labkit.tables.columns import pick_rows
from labkit.tables.reading import read_table
from labkit.teaching.figure_check import expect_figure
from labkit.teaching.progress import progress
from labkit.teaching.self_check import SelfCheck
from labkit.teaching.settings import ask_for
from labkit.teaching.tasks import Mistakes, Step, Task

_THESIS = (
    "The design brief and the flows are simulated. The measurements that they are compared with "
    "are those of Palande's thesis, for vertical sinks with 7 mm gaps at 30 W."
)


@dataclass(frozen=True)
class Bench(shared.FirstEdition):
    """A design brief, and measured ``runs`` with the solver's rise for each in simulated_K."""

    origin: str
    brief: rig.Brief
    runs: pd.DataFrame

    def simulate(self, height: float, cells: int = 32, *, one_channel: bool = False) -> float:
        """The 3-D solver's rise (K) for the brief's sink with fins ``height`` mm tall."""
        return rig.simulate_design(self.brief, height, cells, one_channel)


def read_bench(
    student_id: str,
    file: shared.File,
    *,
    rows: str | None,
    read_as: shared.ReadAs = None,
    **given: Any,
) -> Bench:
    """The student's brief, with their measured sinks; with no file, the thesis's."""
    shared.name_unused(given, "length width fin_thickness k emissivity fraction leak")
    if file:
        ask_for(**given)
        sizes = {name: given[name] for name in ("length", "width", "fin_thickness")}
        heater = Calibration(given["fraction"], given["leak"])
        table = pick_rows(read_table(file, **(read_as or {})), rows)
        runs = reduce_runs(
            table, given["emissivity"], calibration=heater, radiation="channel", **sizes
        )
        runs = rig.simulate_runs(runs, progress, dimensions=3, k=given["k"], **sizes)
    else:
        chosen = "fin_spacing_mm == 7 and nominal_power_W == 30 and fin_height_mm >= 10"
        runs = pick_rows(rig.stored_runs("vertical").query(chosen), rows)
    runs = runs.dropna(subset="simulated_K")
    if len(runs) < 2:
        raise DataError("The comparison needs two or more runs that can be simulated.")
    origin = f"{shared.origin(file)} The flows are simulated." if file else _THESIS
    return Bench(origin, rig.design_brief(student_id), runs.reset_index(drop=True))


@Step
def check_bias(bench: Bench) -> Task:
    return rig.bias_task(bench.runs.simulated_K.to_numpy(), bench.runs.delta_T_K.to_numpy())


def _limit(allowed: float, bias: float, u_bias: float, u_grid: float, k: float = 2) -> float:
    return allowed * bias / (1 + k * np.hypot(u_bias, u_grid))


@Step
def check_limit(bench: Bench) -> Task:
    mistakes: Mistakes = {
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
        _limit, cases, "Multiply by the bias, then divide by one plus the margin.", mistakes, 0.002
    )


@SelfCheck
def check_comparison_figure(figure: object, bench: Bench) -> None:
    measured = bench.runs.delta_T_K
    ends = [measured.min(), measured.max()]
    expect_figure(figure, measured, bench.runs.simulated_K, curve=(ends, ends))


@SelfCheck
def check_design_figure(figure: object, bench: Bench) -> None:
    expect_figure(figure, HEIGHTS, [bench.simulate(height) for height in HEIGHTS])
