"""Lab 4's figures. Each takes reduced runs, with still air at a speed of 0."""

from collections.abc import Mapping
from functools import cache

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse

from labkit.labs.sinks.figures import draw_rig, plot_by
from labkit.labs.sinks.studies import SPEED, S, usable
from labkit.labs.sinks.tables import label
from labkit.physics.air import air_properties
from labkit.physics.convection import MIXED_RICHARDSON, grashof_number
from labkit.physics.plate_fin_sink import THESIS_HEATER, PlateFinSink
from labkit.teaching.budgets import budgets as budgets
from labkit.teaching.explorer import Choice, Explorer, Slider
from labkit.teaching.picture import Picture, arrow, axes, legend_above, panels, sketch
from labkit.teaching.style import BLUE, GREEN, GREY, INK, ORANGE, PALE, SKY, VERMILION, series

_WALL = label("wall_C")


def apparatus(ax: Axes | None = None) -> Picture:
    """The sink of lab 3 above a fan."""
    ax = sketch(ax, (-55, 210), (-34, 98))
    draw_rig(ax)
    for x in (30, 52):
        ax.add_patch(Ellipse((x, -26), 22, 6, facecolor=SKY, edgecolor=INK))
    for x in (25, 33, 41, 49, 57):
        arrow(ax, (x, -20), (x, -4), color=BLUE)
    ax.text(66, -26, "Fan", va="center")
    ax.text(62, -12, "Air at speed $U$ and $T_\\infty$", color=BLUE, va="center")
    return Picture(
        ax, "The apparatus, not to scale. The fan blows upwards, the way that warm air wants to go."
    )


def against_spacing(runs: pd.DataFrame) -> Picture:
    """Q_conv, h and the wall temperature against spacing, at each air speed."""
    figure, row = panels(1, 3, (7.0, 3.4))
    runs = usable(runs, S, SPEED)
    for ax, name in zip(row, ["convection_W", "h_W_m2K", "wall_C"], strict=True):
        plot_by(ax, runs.filter(regex="^(?!u_)"), S, name, SPEED)
    row[0].set_ylim(0, 1.1 * runs.convection_W.max())
    row[1].set_ylim(0, 1.1 * runs.h_W_m2K.max())
    legend_above(row[0])
    return Picture(figure, "Heat convected, h and wall temperature for the measured runs.")


def against_speed(runs: pd.DataFrame, source: str) -> Picture:
    """h and the thermal resistance against air speed, for one sink or several."""
    figure, (left, right) = panels(1, 2, (7.0, 3.4))
    runs = usable(runs, S, SPEED)
    for ax, name in ((left, "h_W_m2K"), (right, "resistance_K_W")):
        plot_by(ax, runs, SPEED, name, S)
        ax.set_ylim(0, None)
    legend_above(left)
    return Picture(figure, f"What the fan does to h and R, for {source}. Bars are ± u.")


def regime_map(
    runs: pd.DataFrame, source: str = "the measured runs", ax: Axes | None = None
) -> Picture:
    """The runs with a fan on the plane of Re and Gr."""
    ax, runs = axes(ax, (7.0, 4.0)), usable(runs, SPEED).query("reynolds > 0")
    reynolds = np.array([min(500, runs.reynolds.min() / 2), max(6e4, 2 * runs.reynolds.max())])
    bottom, top = min(3e6, runs.grashof.min() / 3), max(3e8, 3 * runs.grashof.max())
    forced, natural = (richardson * reynolds**2 for richardson in MIXED_RICHARDSON)
    ax.fill_between(reynolds, natural, np.maximum(natural, top), color=ORANGE, alpha=0.2, lw=0)
    ax.fill_between(reynolds, np.minimum(forced, bottom), forced, color=SKY, alpha=0.2, lw=0)
    ax.plot(reynolds, np.transpose([forced, natural]), color=GREY, linewidth=1)
    ax.plot(reynolds, reynolds**2, ":", color=GREY, linewidth=1, label="Ri = 1")
    for text, richardson, grashof in [
        ("NATURAL\nRi > 10", 80, top / 2.5),
        ("MIXED", 2.8, top / 2.5),
        ("FORCED\nRi < 0.1", 0.012, bottom * 2.5),
    ]:
        ax.text(
            np.sqrt(grashof / richardson), grashof, text, ha="center", va="center", weight="bold"
        )
    # Speeds read from an anemometer all differ, and would need a legend entry each.
    few = runs[SPEED].nunique() <= 5
    names = runs[SPEED].map("U = {:g} m/s".format if few else lambda _: "runs")
    for index, (name, group) in enumerate(runs.sort_values(SPEED).groupby(names, sort=False), 1):
        ax.plot(group.reynolds, group.grashof, ls="", label=name, **series(index))
    ax.set(xscale="log", yscale="log", xlim=reynolds, ylim=(bottom, top))
    ax.set(xlabel=label("reynolds"), ylabel=label("grashof"))
    ax.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=6, columnspacing=0.8, handletextpad=0.2
    )
    return Picture(ax, f"The regime map, with {source}. Slowing the fan moves a run to the left.")


def against_blend(runs: pd.DataFrame, predictions: Mapping[str, pd.Series]) -> Picture:
    """Measured ΔT beside each named prediction, one panel for each air speed."""
    figure, row = panels(1, runs[SPEED].nunique(), (7.0, 3.4), sharey=True, squeeze=False)
    for ax, (speed, group) in zip(row[0], runs.sort_values(S).groupby(SPEED), strict=True):
        looks = [(GREY, ":"), (VERMILION, "-"), (GREEN, "--")]
        for (name, rise), (colour, dashes) in zip(predictions.items(), looks, strict=False):
            ax.plot(group[S], rise[group.index], dashes, color=colour, label=name)
        ax.plot(group[S], group.delta_T_K, "o", color=BLUE, label="measured")
        ax.set(title=f"U = {speed:g} m/s", xlabel=label(S))
    row[0, 0].set(ylabel=label("delta_T_K"), ylim=(0, None))
    legend_above(row[0, 0])
    return Picture(figure, "The measured temperature rise against the blended correlations.")


def fan_explorer(runs: pd.DataFrame) -> Explorer:
    """Turn the fan down on one of the measured sinks."""
    figure, ax = panels(size=(7.0, 3.0))
    speeds = np.linspace(0, 1.2, 25)
    (blend,) = ax.plot([], [], color=VERMILION, label="designer")
    (dots,) = ax.plot([], [], "o", color=BLUE, label="measured at 50 W")
    (star,) = ax.plot([], [], "*", color=INK, markersize=13, label="your setting")
    ax.set(xlabel=label(SPEED), ylabel=_WALL, xlim=(-0.03, 1.23), ylim=(20, 105))
    ax.legend(loc="lower left", ncols=3)

    @cache
    def predict(spacing: float, power: float) -> np.ndarray:
        measured = runs[runs[S] == spacing].iloc[0]
        sink = PlateFinSink(measured.fin_height_mm / 1000, spacing / 1000, measured.fin_count)
        return sink.wall_temperature(power, air_speed=speeds, calibration=THESIS_HEATER)

    def update(speed: float, spacing: float, power: float) -> str:
        walls = predict(spacing, power)
        wall = np.interp(speed, speeds, walls)
        measured = runs[(runs[S] == spacing) & (runs.nominal_power_W == power)]
        blend.set_data(speeds, walls)
        dots.set_data(measured[SPEED], measured.wall_C)
        star.set_data([speed], [wall])
        if not speed:
            return f"The fan has stopped: {wall:.1f} °C, by buoyancy and radiation alone."
        air = air_properties((wall + 20) / 2)
        richardson = (
            grashof_number(air, wall - 20, 0.2) / (speed * 0.2 / air.kinematic_viscosity) ** 2
        )
        regime = ["forced", "mixed", "natural"][np.searchsorted(MIXED_RICHARDSON, richardson)]
        return f"The wall reaches {wall:.1f} °C. Ri = {richardson:.2f}: {regime} convection."

    spacings = sorted(runs[S].unique().tolist())
    sliders: dict[str, Slider | Choice] = {
        "speed": Slider("Air speed U (m/s)", 0, 1.2, 1.2, 0.05),
        "spacing": Choice("Fin spacing S (mm)", spacings, spacings[1]),
        "power": Slider("Heater power (W)", 10, 50, 50, 10),
    }
    caption = "Wall temperature as the fan slows, for a sink in an open stream in a room at 20 °C."
    return Explorer(figure, update, sliders, caption, moving=[blend, dots, star])


def fan_failure(
    sinks: Mapping[str, PlateFinSink], heat: float, limit: float, ax: Axes | None = None
) -> Picture:
    """Each ducted sink's wall temperature as its fan slows, shedding ``heat`` W.

    Once the duct does worse than still air would, vents are taken to let the sink breathe.
    """
    ax, speeds = axes(ax, (7.0, 3.7)), np.linspace(0, 1.2, 61)
    for index, (name, sink) in enumerate(sinks.items()):
        walls = sink.wall_temperature(heat, air_speed=speeds, ducted=True)
        walls = np.fmin(walls, walls[0])
        ax.plot(speeds, walls, markevery=[0, -1], label=name, **series(index))
        ax.text(-0.025, walls[0], f"{walls[0]:.0f} °C", va="center", color=series(index)["color"])
    top = max(ax.get_ylim()[1], limit + 10)
    ax.axhspan(limit, top, color=PALE, alpha=0.7, zorder=0)
    ax.text(0.55, limit + 2, f"too hot: above {limit:g} °C", ha="center", color=INK)
    ax.set(xlabel=f"{label(SPEED)}, from full speed to stopped", ylabel=_WALL)
    ax.set(xlim=(1.23, -0.15), ylim=(20, top))
    ax.legend(loc="upper left")
    return Picture(
        ax,
        f"The fan fails, from left to right: predictions for {heat:g} W in a duct. "
        "Where a curve is level, still air has taken over.",
    )
