"""Plots of reduced runs, and the drawing of a sink."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from labkit.labs.sinks.tables import QUANTITIES, label
from labkit.physics.plate_fin_sink import PlateFinSink
from labkit.teaching.picture import arrow
from labkit.teaching.style import BLUE, GREY, INK, PALE, SKY, VERMILION, series


def plot_by(ax: Axes, runs: pd.DataFrame, x: str, y: str, by: str) -> None:
    """Column ``y`` against ``x``, one line for each value of ``by``, with ± u if it is known."""
    _, symbol, unit = QUANTITIES[by]
    for index, (value, group) in enumerate(runs.sort_values(x).groupby(by)):
        name = "still air" if symbol == "U" and not value else f"{symbol} = {value:g} {unit}"
        look: dict[str, Any] = series(index) | {
            "linewidth": 1.1,
            "markersize": 4.5,
            "elinewidth": 0.7,
        }
        ax.errorbar(group[x], group[y], group.get(f"u_{y}"), label=name, **look)
    ax.set(xlabel=label(x), ylabel=label(y))


def outline(sink: PlateFinSink) -> np.ndarray:
    """The corners of the sink's cross-section, in mm, with the top of its base at y = 0."""
    width, t, pitch = sink.width, sink.fin_thickness, sink.fin_thickness + sink.fin_spacing
    first = (width - sink.count * pitch + sink.fin_spacing) / 2
    corners = [(width, 0), (width, -0.005), (0, -0.005), (0, 0)]
    for x in first + pitch * np.arange(int(sink.count)):
        corners += [(x, 0), (x, sink.fin_height), (x + t, sink.fin_height), (x + t, 0)]
    return 1000 * np.array(corners)


def draw_rig(ax: Axes) -> None:
    """The rig from the side (x from 0 to 60) and its section (x from 120 to 215), in mm."""
    for x, width, colour, hatch in [(0, 12, PALE, "//"), (12, 5, VERMILION, ""), (17, 5, GREY, "")]:
        ax.add_patch(Rectangle((x, 0), width, 80, facecolor=colour, edgecolor=INK, hatch=hatch))
    ax.add_patch(Rectangle((22, 0), 22, 80, facecolor=PALE, edgecolor=INK))
    ax.plot([19.5] * 5, np.linspace(8, 72, 5), "o", color="white", markersize=3.5, mec=INK)
    for x in (29, 37):
        arrow(ax, (x, 12), (x, 68), color=BLUE)
    arrow(ax, (50, 0), (50, 80), heads="<->")
    ax.text(53, 40, "$L$ = 200 mm", va="center")
    arrow(ax, (-27, 68), (6, 62), "Insulation", heads="-")
    arrow(ax, (-27, 46), (14.5, 48), "Heater, $V$ and $I$", heads="-")
    arrow(ax, (-27, 20), (18.5, 24), "Five\nthermocouples", heads="-")
    ax.text(22, 88, "From the side", ha="center", weight="bold")
    corners = outline(PlateFinSink(0.025, 0.0135, 5)) + (115, 28)
    ax.fill(*corners.T, facecolor=GREY, edgecolor=INK)
    ax.add_patch(Rectangle((115, 18), 75, 5, facecolor=VERMILION, edgecolor=INK))
    ax.add_patch(Rectangle((121.75, 28), 13.5, 25, facecolor=SKY, alpha=0.3))
    for start, end, text, place in [
        ((121.75, 57), (135.25, 57), "$S$", (128.5, 63)),
        ((195, 28), (195, 53), "$H$", (201, 40)),
        ((115, 12), (190, 12), "$W$ = 75 mm", (152, 5)),
    ]:
        arrow(ax, start, end, heads="<->")
        ax.text(*place, text, ha="center", va="center")
    arrow(ax, (175, 68), (168.5, 53), "$n$ fins, $t$ = 2.5 mm", heads="-")
    ax.text(152, 88, "From above", ha="center", weight="bold")
