"""Rebuild lab 8's table of simulated runs: ``python tools/simulate_thesis_runs.py``.

Takes about five minutes. Run it after any change to the 3-D solver or to the runs' reduction.
"""

import numpy as np
import pandas as pd

import labkit as lk
from labkit.labs import flow_simulation as lab

CHOSEN = {
    "vertical": "fin_count > 0",
    "inclined": "fin_height_mm in (5, 15, 25) and nominal_power_W in (10, 50)",
    "mixed": "fin_count > 0",
}
DECIMALS = {"convection_W": 3, "simulated_K": 2, "simulated_W": 2, "imbalance": 4}


def heat_at_measured_rise(results: pd.DataFrame) -> pd.Series:
    """The heat that gives each run's measured rise, by a second solve close to it and a secant."""
    change = (results.delta_T_K / results.simulated_K) ** 1.2
    nearer = results.assign(convection_W=results.convection_W * change)
    nearer = lab.simulate_runs(nearer, lab.progress, dimensions=3)
    # Heat goes as the rise to a power within these limits, which hold a short secant steady.
    power = np.clip(np.log(change) / np.log(nearer.simulated_K / results.simulated_K), 0.9, 1.6)
    return nearer.convection_W * (results.delta_T_K / nearer.simulated_K) ** power


if __name__ == "__main__":
    results = {}
    for name, chosen in CHOSEN.items():
        runs = lk.reduce_runs(lk.load(f"{name}_sinks").query(chosen), lab.EMISSIVITY)
        results[name] = lab.simulate_runs(runs, lab.progress, dimensions=3)
    table = pd.concat(results, names=["runs", "row"])
    table = table.fillna({"tilt_deg": 0, "air_speed_m_s": 0})
    shown = table.query("fin_height_mm == 25 and nominal_power_W == 50")
    table["simulated_W"] = heat_at_measured_rise(shown)
    table[list(DECIMALS)].round(DECIMALS).to_csv(lab.STORED, lineterminator="\n")
