"""Lab 2's tables."""

from collections.abc import Sequence

import numpy as np

from labkit.analysis.fin_inverse import Array
from labkit.analysis.screening import screen
from labkit.labs.heat_sink.studies import LABELS, SinkRun, SinkSummary
from labkit.labs.heat_sink.studies import steady_table as steady_table
from labkit.physics.fin_array import FinArray
from labkit.stats.results import Table, plus_minus


def sizes(sink: FinArray, thickness: float) -> Table:
    """The lengths and areas that the theory needs."""
    sizes = {
        "Fin thickness δ (mm)": 1e3 * thickness,
        "Fin length L (mm)": 1e3 * sink.fin.length,
        "Perimeter P (mm)": 1e3 * sink.fin.perimeter,
        "Cross-section Ac (cm²)": 1e4 * sink.fin.area,
        "One fin's surface Af (cm²)": 1e4 * sink.fin_area,
        "Bare base Ab (cm²)": 1e4 * sink.base_area,
        "Whole surface At (cm²)": 1e4 * sink.total_area,
    }
    return Table(sizes, "The sink", digits=5)


def theory(sink: FinArray, x: Sequence[float], h: Sequence[float]) -> Table:
    """The profile at ``x`` and the sink's performance for each h, per kelvin of base excess."""
    lines = {
        f"θ/θb at T{number}": sink.fin.temperature(at, h=h, T_base=1, T_ambient=0)
        for number, at in enumerate(x[1:], 2)
    }
    for key, values in sink.performance(h=h, theta_base=1).items():
        lines[LABELS[key].replace("(W)", "(W/K)")] = values
    headings = [f"h = {each:g}" for each in h]
    rows = [{"Quantity": n} | dict(zip(headings, v, strict=True)) for n, v in lines.items()]
    return Table(rows, "The sink in theory (h in W/m²K)")


def readings(runs: Sequence[SinkRun]) -> Table:
    """Where each run ends up, with a note for each fault that screening finds."""
    rows, notes = [], []
    for run in runs:
        flags = screen(run.t, run.channels).flags
        last = {f"{name} (°C)": np.nanmean(T[-100:]) for name, T in run.channels.items()}
        rows.append(
            {"Run": run.name, **last, "Room (°C)": run.T_ambient, "Faults flagged": len(flags)}
        )
        notes += [f"{run.name}, {flag.channel} ({flag.kind}): {flag.advice}" for flag in flags]
    return Table(
        rows, "Mean of the last 100 rows" if runs[0].t.size > 1 else "Readings", notes=notes
    )


def stored_heat(run: SinkRun, apparent: Array, stored: Array, h: float) -> Table:
    """The curves of ``storage``, averaged over 20 s around five moments."""
    rows = []
    for time in (60, 150, 300, 600, 1100):
        near = np.abs(run.t - time) <= 10
        seen, less = apparent[near].mean(), (apparent - stored)[near].mean()
        rows.append({"Time (s)": time, "Steady formula": seen, "Less the stored heat": less})
    truth = f"The simulated rig's true h is {h:.1f} W/m²K."
    return Table(rows, "h from T4 in still air (W/m²K)", digits=3, notes=[truth])


def against_truth(steady: Sequence[SinkSummary], true_h: Sequence[float]) -> Table:
    """Each simulated run's joint fit beside the h that its rig really has."""
    rows = []
    for each, truth in zip(steady, true_h, strict=True):
        h = each.joint["h"]
        rows.append(
            {"Run": each.name, "Joint fit": plus_minus(h.value, h.uncertainty), "True": truth}
            | {"Error / u": (h.value - truth) / h.uncertainty}
            | {"Variance from T1 (%)": round(100 * (h.contributions["T1"] / h.uncertainty) ** 2)}
        )
    return Table(rows, "Did we find the rig's h (W/m²K)?", digits={"Error / u": 1})
