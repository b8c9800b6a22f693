"""Lab 2's figures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse, Rectangle

from labkit.analysis.fin_inverse import Array
from labkit.labs.heat_sink.studies import SinkRun, SinkSummary
from labkit.teaching.budgets import budgets
from labkit.teaching.explorer import Explorer, Slider
from labkit.teaching.picture import Picture, arrow, axes, panels, sketch
from labkit.teaching.style import BLUE, GREY, INK, PALE, SKY, VERMILION, plain, series

_TIME, _POSITION = "Time (s)", "Distance up the fin (mm)"
_SHORT = {
    "temperature": "Temperature (°C)",
    "h": "$h$ (W/m²K)",
    "fin_heat_rate": "One fin, $q_f$ (W)",
    "effectiveness": r"Effectiveness $\varepsilon_f$",
    "fin_efficiency": r"Fin efficiency $\eta_f$",
    "total_heat_rate": "Whole sink, $q_t$ (W)",
    "overall_efficiency": r"Overall efficiency $\eta_o$",
}
_IN_WORDS = {
    "temperature": "the temperatures",
    "h": "h",
    "fin_heat_rate": "one fin's heat rate",
    "effectiveness": "the fin's effectiveness",
    "fin_efficiency": "the fin's efficiency",
    "total_heat_rate": "the sink's heat rate",
    "overall_efficiency": "the sink's overall efficiency",
}


def apparatus(ax: Axes | None = None) -> Picture:
    """The sink from the end, with its heater, fan and thermocouples."""
    ax = sketch(ax, (-3.4, 13.4), (-1.2, 6.6))
    metal: dict[str, Any] = {"facecolor": PALE, "edgecolor": INK, "linewidth": 0.8}
    for left in np.linspace(0, 8.8, 14):
        ax.add_patch(Rectangle((left, 0.65), 0.2, 3.4, **metal))
    ax.add_patch(Rectangle((0, 0), 9, 0.65, **metal))
    ax.add_patch(Rectangle((2.3, -0.7), 4.4, 0.7, facecolor=VERMILION, edgecolor=INK))
    ax.text(4.5, -0.37, "Peltier element", ha="center", va="center", color="white", weight="bold")
    for centre in (3.2, 5.8):
        ax.add_patch(Ellipse((centre, 5.9), 2.6, 0.45, facecolor=SKY, edgecolor=INK))
    for x in (2.5, 3.85, 5.15, 6.5):
        arrow(ax, (x, 5.45), (x, 4.35), color=BLUE)
    ax.text(7.4, 5.9, "Fan: off (free) or on (forced)", va="center", color=BLUE)
    ax.text(-0.4, 5.2, r"Air at $T_\infty$", ha="center")
    for index, height in enumerate([0.65, 1.22, 2.04, 2.97]):
        ax.plot([8.9, 9.9], [height] * 2, linewidth=1, markevery=[0], **series(index))
        ax.text(10, height, f"$T_{index + 1}$" + ", at the base" * (index == 0), va="center")
    arrow(ax, (-0.5, 0.65), (-0.5, 4.05), heads="<->")
    ax.text(-0.8, 2.35, "14 fins of\nlength $L$", ha="right", va="center")
    return Picture(
        ax,
        "The heat sink from the end; the fins run a width W into the page. "
        "Four thermocouples climb one fin.",
    )


def wiring(run: SinkRun) -> Picture:
    """The channels against time, and their last readings against their supposed positions."""
    figure, (left, right) = panels(1, 2, (7.0, 3.2), width_ratios=(3, 2))
    last = np.nanmean(run.T[-100:], axis=0)
    right.plot(1000 * run.x, last, ":", color=GREY)
    for index, (name, T) in enumerate(run.channels.items()):
        left.plot(run.t, T, color=series(index)["color"], linewidth=1, label=name)
        right.plot(1000 * run.x[index], last[index], markersize=8, **series(index))
        right.annotate(
            name, (1000 * run.x[index], last[index]), (8, -4), textcoords="offset points"
        )
    left.set(xlabel=_TIME, ylabel=_SHORT["temperature"], title="The whole log")
    left.legend(loc="lower right")
    right.set(xlabel=_POSITION, ylabel=_SHORT["temperature"], title="Mean of the last 100 rows")
    right.margins(0.17)
    return Picture(figure, f"{run.name}: the channels as they were logged.")


def explorer(run: SinkRun) -> Explorer:
    """Fit h by eye to the profile at any moment."""
    figure, (left, right) = panels(1, 2, (7.0, 3.2), width_ratios=(2, 3))
    fin = run.sink.fin
    x = np.linspace(0, fin.length, 60)
    left.plot(run.t, run.T[:, 0], color=BLUE)
    left.set(xlabel=_TIME, ylabel="Base temperature (°C)")
    now = left.axvline(0, color=INK, linewidth=1)
    (curve,) = right.plot(1000 * x, 0 * x, color=VERMILION, label="steady model")
    (dots,) = right.plot(1000 * run.x, 0 * run.x, "o", color=BLUE, label="readings")
    deepest = np.nanmin(run.T[:, -1] - run.T[:, 0])
    right.set(xlabel=_POSITION, ylabel="T − base (K)", ylim=(1.5 * deepest, -0.1 * deepest))
    right.legend(loc="lower left")

    def update(time: float, h: float) -> str:
        T = run.T[np.nanargmin(np.abs(run.t - time))]
        model = fin.temperature(np.append(x, run.x), h=h, T_base=T[0], T_ambient=run.T_ambient)
        now.set_xdata([time, time])
        curve.set_ydata(model[: x.size] - T[0])
        dots.set_ydata(T - T[0])
        return (
            f"Residuals up the fin: {', '.join(f'{r:+.2f}' for r in (T - model[x.size :])[1:])} K."
        )

    end = float(np.nanmax(run.t))
    sliders = {
        "time": Slider("Time (s)", 20, end, end, 1),
        "h": Slider("h (W/m²K)", 2, 120, 6, 0.2),
    }
    caption = f"{run.name}: a moment of the log (left), and the fin's profile then (right)."
    return Explorer(figure, update, sliders, caption, moving=[now, curve, dots])


def history(
    runs: Sequence[SinkRun],
    histories: Sequence[dict[str, Array]],
    *quantities: str,
    steady: Sequence[SinkSummary] = (),
) -> Picture:
    """Each quantity against time, one run beside the other, with any steady results on top."""
    size = (7.0, 0.9 + 1.8 * len(quantities))
    figure, grid = panels(
        len(quantities), len(runs), size, sharex="col", sharey="row", squeeze=False
    )
    for row, quantity in zip(grid, quantities, strict=True):
        first = 0 if quantity == "temperature" else 1
        for ax, run, values in zip(row, runs, histories, strict=True):
            for index, line in enumerate(values[quantity].T, first):
                label = f"T{index + 1}" if first == 0 else f"from T{index + 1}"
                ax.plot(run.t, line, color=series(index)["color"], linewidth=0.7, label=label)
        for ax, summary in zip(row, steady, strict=False):
            window = [summary.start, summary.end]
            ax.axvspan(*window, color=PALE, alpha=0.5, zorder=0, label="steady window")
            if first:
                ax.plot(
                    window, [summary.joint[quantity].value] * 2, "--", color=INK, label="joint fit"
                )
        row[0].set_ylabel(_SHORT[quantity])
        # The first moments, when θb is almost zero, would flatten everything else.
        later = np.concatenate(
            [each[quantity][len(each[quantity]) // 25 :].ravel() for each in histories]
        )
        if first and np.isfinite(later).any():
            low, high = np.nanquantile(later, [0.001, 0.999])
            row[0].set_ylim(low - 0.15 * (high - low) - 1e-6, high + 0.15 * (high - low) + 1e-6)
    for top, bottom, run in zip(grid[0], grid[-1], runs, strict=True):
        top.set_title(plain(run.name))
        bottom.set_xlabel(_TIME)
    legend = figure.legend(
        *grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=6
    )
    for line in legend.get_lines():
        line.set_linewidth(2)
    *others, last = (_IN_WORDS[quantity] for quantity in quantities)
    shown = f"{', '.join(others)} and {last}" if others else last
    note = "" if quantities == ("temperature",) else " The first seconds run off the scale."
    return Picture(figure, f"The course of {shown} through each run.{note}")


def storage(
    run: SinkRun, apparent: Array, stored: Array, h: float, ax: Axes | None = None
) -> Picture:
    """The h that the steady formula gives, before and after the stored heat is taken off."""
    ax = axes(ax, (7.0, 3.4))
    ax.plot(run.t, apparent, color=VERMILION, linewidth=1, label="steady formula")
    ax.plot(run.t, apparent - stored, color=BLUE, linewidth=1, label="less the stored heat")
    ax.axhline(h, color=INK, linestyle="--", linewidth=1, label="the simulated rig's true h")
    ax.axvline(300, color=GREY, linewidth=1)
    ax.text(
        310, 0.92, "the report keeps what follows", color=GREY, transform=ax.get_xaxis_transform()
    )
    ax.set(xlabel=_TIME, ylabel=_SHORT["h"], ylim=(0, 5 * h))
    ax.legend(loc="center right")
    return Picture(ax, f"{run.name}: heat that warms the fin looks like heat lost to the air.")


def run_budgets(steady: Sequence[SinkSummary]) -> Picture:
    """The uncertainty budget of each run's joint fit."""
    return budgets({each.name: each.joint["h"] for each in steady}, "h", "W/m²K")
