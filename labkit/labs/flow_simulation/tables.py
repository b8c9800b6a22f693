"""Lab 8's tables."""

from collections.abc import Mapping, Sequence

import pandas as pd

from labkit.analysis.flow import CAVITY_BENCHMARK, CavityFlow, GapFlow, SinkFlow
from labkit.labs.sinks.tables import fixed, runs_table
from labkit.physics.convection import bar_cohen_rohsenow
from labkit.stats.results import Table


def benchmark(flows: Sequence[CavityFlow]) -> Table:
    """Cavities beside de Vahl Davis's Nusselt numbers."""
    ours = pd.Series([flow.nusselt for flow in flows])
    theirs = pd.Series([CAVITY_BENCHMARK[flow.rayleigh] for flow in flows])
    columns = {
        "Ra": fixed([flow.rayleigh for flow in flows], ",.0f"),
        "Our Nu": ours,
        "Benchmark": theirs,
        "Difference (%)": fixed(100 * (ours / theirs - 1), "+.1f"),
    }
    cells = len(flows[0].field.rise)
    return Table(pd.DataFrame(columns), f"The cavity on {cells} × {cells} cells")


def gaps(flows: Sequence[GapFlow]) -> Table:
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


def channel_speed(flow: SinkFlow) -> Table:
    """The mean speed between the fins, at five places along them."""
    x, speed = flow.channel_speed
    rows = [
        {"Up the fins (mm)": round(1000 * x[i]), "Speed (m/s)": speed[i]}
        for i in range(0, len(x), len(x) // 4)
    ]
    return Table(rows, "Mean speed along a channel", notes=flow.table().notes, digits=2)


def plumes(flows: Sequence[SinkFlow]) -> Table:
    """The base's temperature and the plume's place at each tilt."""
    rows = [
        {"Tilt (°)": round(flow.tilt), "ΔT (K)": flow.delta_T, "Position": flow.plume_position}
        for flow in flows
    ]
    note = "The position is where the heat leaves, on average: 0 is the lower end and 1 the upper."
    return Table(rows, "Following the plume", notes=[note], digits={"ΔT (K)": 3, "Position": 2})


def differences(results: Mapping[str, pd.DataFrame]) -> Table:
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


def own_runs(runs: pd.DataFrame, source: str) -> Table:
    """Each run from ``simulate_runs``, with the solver's temperature rise beside the rig's."""
    added = {
        "Rig's ΔT (K)": runs.delta_T_K,
        "Solver's ΔT (K)": runs.simulated_K,
        "Difference (%)": fixed(runs.difference_percent, "+.0f"),
    }
    settings = ["fin_height_mm", "fin_spacing_mm", "tilt_deg", "air_speed_m_s", "convection_W"]
    shown = [*(name for name in settings if name in runs), *added]
    return runs_table(runs.assign(**added), shown, f"The solver beside {source}")
