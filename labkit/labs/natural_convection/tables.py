"""Lab 3's tables. Each takes runs as ``reduce_runs`` returns them."""

from collections import Counter
from collections.abc import Mapping
from itertools import pairwise

import pandas as pd

from labkit.labs.natural_convection.studies import at_highest_power
from labkit.labs.sinks.studies import POWER, H, S
from labkit.labs.sinks.tables import error_table as error_table
from labkit.labs.sinks.tables import fixed
from labkit.labs.sinks.tables import flag_table as flag_table
from labkit.labs.sinks.tables import grid_table as grid_table
from labkit.labs.sinks.tables import runs_table as runs_table
from labkit.labs.sinks.tables import side_by_side as side_by_side
from labkit.physics import convection
from labkit.stats.results import Table

_SERIES = [H, S, POWER]
_FLAG_WORDS = ("no warmer", "trend", "mean")


def flat_plate(plate: pd.DataFrame) -> Table:
    """The bare plate's Nusselt numbers beside three correlations."""
    prandtl, mcadams = plate.rayleigh / plate.grashof, convection.mcadams(plate.rayleigh)
    added = {
        "McAdams": mcadams,
        "Churchill–Chu": convection.churchill_chu(plate.rayleigh, prandtl),
        "Laminar": convection.churchill_chu_laminar(plate.rayleigh, prandtl),
        "Above McAdams (%)": (100 * (plate.nusselt / mcadams - 1)).round().astype(int),
    }
    shown = [POWER, "wall_C", "nusselt", *added]
    title = "The bare plate: measured Nu and three predictions"
    return runs_table(plate.assign(**added), shown, title, u=True)


def flagged_series(runs: pd.DataFrame) -> Table:
    """The wall temperature at every tilt, for each sink and power that has a flagged run."""
    rows = []
    for settings, series in runs.groupby(_SERIES):
        if words := [word for word in _FLAG_WORDS if series.flag.str.contains(word).any()]:
            walls = {
                f"{run.tilt_deg:g}°": f"{run.wall_C:.1f}{'*' * bool(run.flag)}"
                for run in series.itertuples()
            }
            rows.append(
                dict(zip(_SERIES, settings, strict=True)) | walls | {"flag": ", ".join(words)}
            )
    table = pd.DataFrame(rows).sort_values("flag", ascending=False, kind="stable")
    count = (runs.flag != "").sum()
    title = f"Wall temperature (°C) at each tilt: * marks the {count} flagged runs of {len(runs)}"
    return runs_table(table, list(table), title)


def against_plate(runs: pd.DataFrame, plate: pd.DataFrame) -> Table:
    """The worst and best sinks at their highest power, and the plate at its lowest and highest."""
    ranked = at_highest_power(runs).sort_values("resistance_K_W")
    named = {"bare plate": plate.iloc[[0, -1]], "worst sink": ranked[-1:], "best sink": ranked[:1]}
    shown = [POWER, "area_m2", "delta_T_K", "convection_W", "h_W_m2K", "resistance_K_W"]
    return side_by_side(named, shown, "With and without fins")


def best_spacings(runs: pd.DataFrame, length: float = 0.2) -> Table:
    """The sink of lowest resistance at each fin height, beside Bar-Cohen and Rohsenow's gap."""
    runs = at_highest_power(runs)
    best = runs.loc[runs.groupby(H).resistance_K_W.idxmin()]
    theory = {
        "Theory's S (mm)": fixed(1000 * convection.optimum_spacing(best.rayleigh, length), ".1f")
    }
    shown = [H, S, "fin_count", "delta_T_K", "resistance_K_W", *theory]
    return runs_table(best.assign(**theory), shown, "The best spacing at each height", u=True)


def tilt_steps(runs: pd.DataFrame) -> Table:
    """How many series share each pattern of steps in wall temperature from tilt to tilt."""
    walls = runs.pivot(index=_SERIES, columns="tilt_deg", values="wall_C")
    steps = walls.diff(axis="columns").iloc[:, 1:].round(1)
    counts = Counter(steps.itertuples(index=False, name=None)).most_common()
    headings = [f"{a:g}° to {b:g}°" for a, b in pairwise(walls.columns)]
    rows = [
        dict(zip(headings, fixed(pattern, "g"), strict=True)) | {"Series": count}
        for pattern, count in counts
    ]
    return Table(rows, "Steps in wall temperature (K), and how many series show them")


def against_published(pairs: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]]) -> Table:
    """For each named pair, our runs and the published ones, how many agree on Q_conv."""
    rows, notes = [], []
    for name, (ours, theirs) in pairs.items():
        keys = [key for key in (*_SERIES, "tilt_deg") if key in ours and key in theirs]
        both = ours.merge(theirs, on=keys, suffixes=("", "_theirs"))
        apart = both[~(abs(both.convection_W / both.convection_W_theirs - 1) <= 0.003)]
        rows.append({"Runs": name, "Published": len(both), "Within 0.3 %": len(both) - len(apart)})
        notes += [
            f"H = {run[H]:g} mm, S = {run[S]:g} mm, {run[POWER]:g} W: ΔT is {run.delta_T_K:g} K "
            f"in the readings and {run.delta_T_K_theirs:g} K in the results."
            for _, run in apart.iterrows()
        ]
    return Table(rows, "Our Q_conv against the thesis's", notes=notes)


def plate_against_published(plate: pd.DataFrame, published: pd.DataFrame) -> Table:
    """The bare plate's heat rates, Grashof numbers and McAdams figures, theirs against ours."""
    added = {
        "Their Q_conv / ours": fixed(published.convection_W / plate.convection_W, ".2f"),
        "Their Gr / ours": fixed(published.grashof / plate.grashof, ".2f"),
        "Their McAdams Nu": published.nusselt_mcadams,
        "McAdams at their Ra": convection.mcadams(published.rayleigh),
    }
    return runs_table(plate.assign(**added), [POWER, *added], "The bare plate, theirs and ours")


def against_correlation(runs: pd.DataFrame) -> Table:
    """A plain surface's h, Nu and Ra, beside the Nu of its correlation."""
    added = {"Ra": runs.rayleigh, "Correlation's Nu": runs.correlation_nusselt}
    shown = [name for name in ("air_speed_m_s", "power_W", "delta_T_K", "h_W_m2K") if name in runs]
    shown += ["nusselt", *added, *["flag"] * any(runs.flag)]
    return runs_table(runs.assign(**added), shown, "My plate or cylinder", u=True)
