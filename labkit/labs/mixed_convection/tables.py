"""Lab 4's tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from labkit.labs.sinks.studies import SPEED, S, predicted_rise
from labkit.labs.sinks.tables import error_table as error_table
from labkit.labs.sinks.tables import fixed
from labkit.labs.sinks.tables import flag_table as flag_table
from labkit.labs.sinks.tables import grid_table as grid_table
from labkit.labs.sinks.tables import runs_table as runs_table
from labkit.labs.sinks.tables import side_by_side as side_by_side
from labkit.stats.results import Table, plus_minus


def speed_change(
    runs: pd.DataFrame, slow: float, fast: float, predictions: Mapping[str, pd.Series] | None = None
) -> Table:
    """The change in each sink's ΔT between two air speeds, measured and by each prediction."""
    predictions = predictions or {"Designer, open stream": predicted_rise(runs)}
    runs = runs.assign(**predictions).sort_values(S)
    before, after = (runs[runs[SPEED] == speed].set_index(S, drop=False) for speed in (slow, fast))
    change = after.delta_T_K - before.delta_T_K
    added = {
        "Measured ± u": list(
            map(plus_minus, change, np.hypot(after.u_delta_T_K, before.u_delta_T_K))
        ),
        **{name: fixed(after[name] - before[name], ".1f") for name in predictions},
    }
    title = f"Change in ΔT (K) when the air speeds up from {slow:g} to {fast:g} m/s"
    return runs_table(after.assign(**added), [S, *added], title)


def against_published(ours: pd.DataFrame, theirs: pd.DataFrame) -> Table:
    """Our results and the published ones, run by run."""
    both = ours.merge(theirs, on=[SPEED, S], suffixes=("", "_theirs"))
    layout = {
        "Q_conv (W)": ("convection_W", 1, ".2f"),
        "h (W/m²K)": ("h_W_m2K", 1, ".2f"),
        "Nu": ("nusselt", 1, ".1f"),
        "Gr (millions)": ("grashof", 1e6, ".1f"),
        "Re (thousands)": ("reynolds", 1e3, ".1f"),
        "Ri": ("richardson", 1, ".2f"),
    }
    for heading, (name, scale, form) in layout.items():
        pairs = both[[name, f"{name}_theirs"]].to_numpy() / scale
        both[heading] = [f"{a:{form}} / {b:{form}}" for a, b in pairs]
    return runs_table(both, [SPEED, S, *layout], "Ours / theirs")


def fan_gain(still: pd.DataFrame, fan: pd.DataFrame, unlike: pd.DataFrame, speed: float) -> Table:
    """What the fan adds to Q_conv; ``unlike`` is ``fan`` reduced with another emissivity."""
    before = still.set_index(S).convection_W
    like, mixed = (
        runs[runs[SPEED] == speed].set_index(S).convection_W - before for runs in (fan, unlike)
    )
    gains = {"One emissivity": like, "Two emissivities": mixed, "Hidden": like - mixed}
    table = pd.DataFrame({S: like.index} | {k: fixed(v, ".1f") for k, v in gains.items()})
    return runs_table(table, list(table), f"What a {speed:g} m/s fan adds to Q_conv (W)")
