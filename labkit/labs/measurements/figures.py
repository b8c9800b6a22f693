"""Lab 0's figures."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from numpy.typing import NDArray
from scipy.special import stdtrit

from labkit.analysis.screening import SteadyState
from labkit.stats.line import LineFit
from labkit.stats.uncertainty import Budget
from labkit.teaching.explorer import Explorer, Slider
from labkit.teaching.picture import Picture, arrow, axes, fit_panels, panels, sketch
from labkit.teaching.style import BLUE, COLOURS, DASHES, GREY, INK, PALE, SKY, VERMILION, plain

Array = NDArray[np.float64]


def apparatus(ax: Axes | None = None) -> Picture:
    """The plate, its heater and the logger."""
    ax = sketch(ax, (-3.0, 11.5), (-1.9, 2.6))
    ax.add_patch(Rectangle((-0.4, -1.3), 5.8, 1.3, facecolor=PALE, edgecolor=GREY, hatch="//"))
    ax.add_patch(Rectangle((0, -0.3), 5, 0.3, facecolor=VERMILION, edgecolor=INK))
    ax.add_patch(Rectangle((0, 0), 5, 0.25, facecolor=SKY, edgecolor=INK))
    arrow(ax, (-1.8, -0.5), (0.2, -0.15), "Heater\n$V$, $I$", heads="-")
    arrow(ax, (-1.8, 1.0), (0.2, 0.15), "Square plate,\nside $L$", heads="-")
    ax.text(2.5, -1.75, "Insulation", ha="center")
    for x in (0.8, 1.9, 3.0):
        arrow(ax, (x, 0.35), (x, 1.5), color=BLUE)
    ax.text(1.9, 1.75, "Heat to the air", ha="center", color=BLUE)
    ax.add_patch(Rectangle((9.0, -0.9), 2.2, 3.0, facecolor=PALE, edgecolor=INK))
    ax.text(10.1, 0.6, "Logger", ha="center", va="center", weight="bold")
    wires = [
        (r"Room, $T_\infty$", [6.2, 9], [1.7, 1.7]),
        ("Plate, $T$", [4.2, 4.2, 9], [0.2, 0.7, 0.7]),
    ]
    for name, across, y in wires:
        ax.plot(across, y, color=INK, linewidth=1, marker="o", markevery=[0], markersize=4)
        ax.text(8.8, y[-1] + 0.15, name, ha="right")
    ax.plot([8.2, 9], [-0.4, -0.4], color=INK, linewidth=1)
    ax.text(8.8, -0.25, "Spare", ha="right")
    return Picture(
        ax,
        "The simulated apparatus. A heater warms a plate that is insulated underneath, and a "
        "logger records one thermocouple on the plate and one in the room.",
    )


def log(
    t: Array,
    channels: Mapping[str, Array],
    source: str,
    steady: SteadyState | None = None,
    ax: Axes | None = None,
) -> Picture:
    """Temperatures against time, with the steady window if there is one."""
    ax = axes(ax)
    for index, (name, T) in enumerate(channels.items()):
        read = np.isfinite(T)
        # NaN lifts the pen, so that a gap in the log looks like one.
        steps = np.diff(t[read])
        gaps = 1 + np.flatnonzero(steps > 5 * (np.median(steps) if steps.size else 0))
        x, y = (np.insert(values[read], gaps, np.nan) for values in (t, T))
        colour, dashes = COLOURS[index % len(COLOURS)], DASHES[index % len(DASHES)]
        ax.plot(x, y, color=colour, linestyle=dashes, linewidth=1.2, label=plain(name))
    caption = f"Temperatures against time in {source}."
    if steady is not None:
        label = "steady window" if steady.steady else "averaged, but not steady"
        ax.axvspan(steady.start, steady.end, color=PALE, alpha=0.5, linewidth=0, label=label)
        caption += " The means are taken over the shaded part."
    ax.set(xlabel="Time (s)", ylabel="Temperature (°C)")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)
    return Picture(ax, caption)


def window_explorer(t: Array, T: Array) -> Explorer:
    """Choose by eye where the average should start."""
    t, T = t[np.isfinite(T)], T[np.isfinite(T)]
    figure, ax = panels(size=(7.0, 3.4))
    ax.plot(t, T, color=GREY, linewidth=0.7, label="left out")
    (used,) = ax.plot(t, T, color=BLUE, linewidth=0.7, label="averaged")
    (level,) = ax.plot(t[[0, -1]], T[[0, -1]], color=VERMILION, label="mean")
    ax.set(xlabel="Time (s)", ylabel="Plate reading (°C)", ylim=(T.max() - 6, T.max() + 0.3))
    ax.legend(loc="lower right")

    def update(start: float) -> str:
        window = t >= start
        used.set_data(t[window], T[window])
        level.set_data([start, t[-1]], [T[window].mean()] * 2)
        return f"Mean {T[window].mean():.2f} °C, from {window.sum()} samples."

    slider = Slider("Start of the average (s)", 0, 0.95 * t[-1] // 20 * 20, 700, 20)
    caption = "The top of the simulated plate's curve, magnified, with the mean of the chosen part."
    return Explorer(figure, update, {"start": slider}, caption, moving=[used, level])


def calibration(line: LineFit) -> Picture:
    """The corrections, their line with its 95 % band, and the residuals."""
    figure, above, below = fit_panels("Thermocouple reading (°C)", "Correction (K)", 4.2)
    x = np.linspace(line.x.min() - 15, line.x.max() + 30, 60)
    y, band = line.predict(x), stdtrit(line.x.size - 2, 0.975) * line.uncertainty(x)
    shade: dict[str, Any] = {"color": VERMILION, "alpha": 0.2, "linewidth": 0}
    above.fill_between(x, y - band, y + band, label="95 % band", **shade)
    above.plot(x, y, color=VERMILION, label="fitted line")
    above.plot(line.x, line.y, "o", color=BLUE, label="water baths")
    above.legend()
    below.fill_between(x, -band, band, **shade)
    below.plot(line.x, line.residuals, "o", color=BLUE)
    return Picture(
        figure,
        "The simulated calibration (above) and its residuals (below). "
        "The line is best known in the middle of the baths, and poorly beyond them.",
    )


def monte_carlo(cases: Mapping[str, tuple[Array, Budget]]) -> Picture:
    """Monte Carlo values of h beside the bell curve of first-order propagation."""
    figure, row = panels(1, len(cases), (7.0, 3.3), squeeze=False)
    for ax, (name, (draws, budget)) in zip(row.flat, cases.items(), strict=True):
        u = budget.uncertainty
        h = np.linspace(budget.value - 4 * u, budget.value + 6 * u, 71)
        density = np.histogram(draws, h)[0] / (draws.size * (h[1] - h[0]))
        ax.stairs(density, h, fill=True, color=SKY, label="Monte Carlo")
        bell = np.exp(-(((h - budget.value) / u) ** 2) / 2) / (u * np.sqrt(2 * np.pi))
        ax.plot(h, bell, color=INK, label="first order")
        ax.set(title=name, xlabel="h (W/m²K)")
    row.flat[0].set_ylabel("Probability density (m²K/W)")
    row.flat[-1].legend()
    return Picture(
        figure,
        "Two ways to propagate uncertainty. They agree when the uncertainties are small; "
        "when the temperature rise is poorly known, the true spread of h is lopsided.",
    )
