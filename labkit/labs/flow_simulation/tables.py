"""Lab 8's tables."""

from collections.abc import Mapping, Sequence

import pandas as pd

from labkit.analysis.flow import CAVITY_BENCHMARK, CavityFlow, GapFlow, SinkFlow
from labkit.analysis.flow_3d import CUBE_BENCHMARK, CubeFlow, SinkFlow3D
from labkit.labs.sinks.tables import fixed, runs_table
from labkit.physics.convection import bar_cohen_rohsenow
from labkit.stats.results import Table


def benchmark(flows: Sequence[CavityFlow] | Sequence[CubeFlow]) -> Table:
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


def channel_speed(flow: SinkFlow | SinkFlow3D) -> Table:
    """The mean speed between the fins, at five places along them."""
    x, speed = flow.channel_speed
    rows = [
        {"Up the fins (mm)": round(1000 * x[i]), "Speed (m/s)": speed[i]}
        for i in [*range(0, len(x) - 1, len(x) // 4), -1]
    ]
    return Table(rows, "Mean speed along a channel", notes=flow.table().notes, digits=2)


def plumes(flows: Sequence[SinkFlow | SinkFlow3D]) -> Table:
    """The base's temperature and the plume's place at each tilt."""
    rows = [
        {"Tilt (°)": round(flow.tilt), "ΔT (K)": flow.delta_T, "Position": flow.plume_position}
        for flow in flows
    ]
    note = "The position is where the heat leaves, on average: 0 is the lower end and 1 the upper."
    digits = {"ΔT (K)": 3 if isinstance(flows[0], SinkFlow) else 2, "Position": 2}
    return Table(rows, "Following the plume", notes=[note], digits=digits)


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


def errors(results: Mapping[str, pd.DataFrame]) -> Table:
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


def own_runs(runs: pd.DataFrame, source: str, whole_kelvin: bool = False) -> Table:
    """Each run from ``simulate_runs``, with the solver's temperature rise beside the rig's."""
    added = {
        "Rig's ΔT (K)": runs.delta_T_K,
        "Solver's ΔT (K)": fixed(runs.simulated_K, ".0f") if whole_kelvin else runs.simulated_K,
        "Difference (%)": fixed(runs.difference_percent, "+.0f"),
    }
    settings = ["fin_height_mm", "fin_spacing_mm", "tilt_deg", "air_speed_m_s", "convection_W"]
    shown = [*(name for name in settings if name in runs), *added]
    return runs_table(runs.assign(**added), shown, f"The solver beside {source}")
