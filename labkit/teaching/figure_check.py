"""Reading a student's Matplotlib figure: what is plotted, and how its axes are labelled."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from labkit.teaching import axes
from labkit.teaching.self_check import tried, wrong

LENGTHS = {"m": 1.0, "cm": 100.0, "mm": 1000.0}
TIMES = {"s": 1.0, "min": 1 / 60}


def expect_figure(
    figure: Any,
    x: ArrayLike,
    y: ArrayLike,
    *,
    curve: tuple[ArrayLike, ArrayLike] | None = None,
    x_units: Mapping[str, float] | None = None,
    error_bars: bool = False,
    log: bool = False,
) -> None:
    """The figure must show the points (x, y), and have a quantity and a unit on every axis.

    A line must pass through the points of ``curve``. ``x_units`` maps each unit that x may be
    shown in to the factor that converts to it.
    """
    if not isinstance(figure := getattr(tried(figure), "figure", figure), Figure):
        wrong("This should be a figure. Make it with plt.subplots(), under the name asked for.")
    for unit, factor in (x_units or {"": 1.0}).items():  # noqa: B007
        if found := [ax for ax in figure.axes if _has_points(ax, np.multiply(x, factor), y)]:
            break
    else:
        if any(_has_points(ax, y, x) for ax in figure.axes):
            wrong("Your axes are the wrong way round.")
        wrong("Some of your points are missing. Check what goes on each axis, and plot them all.")
    labels = axes.labels(figure)
    if not all(re.search(r"[^\W\d_]", re.sub(r"\(.*\)|\[.*\]", "", text)) for _, text in labels):
        wrong("Name the quantity on each axis, with ax.set_xlabel and ax.set_ylabel.")
    if axes.faults(labels):
        wrong("Give each axis its unit, in brackets. For a pure number, write (-).")
    ax, written = found[0], " ".join(text for name, text in labels if name == "x")
    named = {each for each in x_units or () if re.search(rf"[(\[/,] *{each}\b", written)}
    if named and unit not in named:
        wrong(f"The numbers along x are in {unit}, but the label gives another unit.")
    if curve and not _has_curve(ax, np.multiply(curve[0], factor), curve[1]):
        wrong("The points are there. Now draw the model or the prediction through them, as a line.")
    if error_bars and not any(getattr(each, "has_yerr", False) for each in ax.containers):
        wrong("Show the uncertainties: use ax.errorbar.")
    if log and {ax.get_xscale(), ax.get_yscale()} != {"log"}:
        wrong('A power law is straight on logarithmic axes: ax.set(xscale="log", yscale="log").')


def _has_points(ax: Axes, x: ArrayLike, y: ArrayLike) -> bool:
    drawn = [line.get_xydata() for line in ax.lines] + [c.get_offsets() for c in ax.collections]
    points = np.vstack([np.empty((0, 2)), *(np.asarray(each, dtype=float) for each in drawn)])
    wanted = np.column_stack([np.ravel(x), np.ravel(y)])
    wanted = wanted[np.isfinite(wanted).all(axis=1)]
    reach = _reach(wanted)
    return all(
        (np.abs(points - point) <= reach).all(axis=1).any()
        for point in wanted[:: len(wanted) // 50 + 1]
    )


def _has_curve(ax: Axes, x: ArrayLike, y: ArrayLike) -> bool:
    wanted = np.column_stack([np.ravel(x), np.ravel(y)])
    across, up = _reach(wanted)
    passed = np.zeros(len(wanted), dtype=bool)
    for line in ax.lines:
        drawn = np.asarray(line.get_xydata(), dtype=float)
        if len(drawn) and line.get_linestyle() != "None":
            along, height = drawn[np.argsort(drawn[:, 0])].T
            covered = (wanted[:, 0] >= along[0] - across) & (wanted[:, 0] <= along[-1] + across)
            passed |= covered & (
                abs(np.interp(wanted[:, 0], along, height) - wanted[:, 1]) <= 3 * up
            )
            # Several runs may share one x, and a line then passes through each.
            passed |= [
                (np.abs(drawn - point) <= (across, up)).all(axis=1).any() for point in wanted
            ]
    return bool(passed.all())


def _reach(points: np.ndarray) -> np.ndarray:
    """Wide enough for the tolerances of the steps whose results are plotted."""
    return 0.005 * np.ptp(points, axis=0) + 0.01 * np.abs(points).max(axis=0) + 1e-12
