"""Lab 3's figures. Each takes runs as ``reduce_runs`` returns them."""

from functools import cache

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from labkit.analysis.calibration import CalibrationFit
from labkit.analysis.run_table import WALL_TOLERANCE_K, wall_offsets
from labkit.labs.natural_convection.studies import at_highest_power
from labkit.labs.sinks.figures import draw_rig, outline, plot_by
from labkit.labs.sinks.studies import POWER, H, S, predicted_rise, usable
from labkit.labs.sinks.tables import label
from labkit.physics import convection
from labkit.physics.plate_fin_sink import THESIS_HEATER, PlateFinSink
from labkit.teaching.explorer import Explorer, Slider
from labkit.teaching.picture import Picture, axes, legend_above, panels, sketch
from labkit.teaching.style import BLUE, GREEN, GREY, INK, ORANGE, PALE, VERMILION, series


def apparatus(ax: Axes | None = None) -> Picture:
    """The sink on its heater."""
    ax = sketch(ax, (-55, 210), (-6, 98))
    draw_rig(ax)
    return Picture(
        ax,
        "The apparatus, not to scale. An insulated heater warms the base of an aluminium sink, and "
        "the air in the channels between its fins rises by itself.",
    )


def flat_plate(runs: pd.DataFrame, ax: Axes | None = None) -> Picture:
    """The bare plate's Nusselt numbers on three correlations."""
    ax = axes(ax, (7.0, 3.5))
    rayleigh = np.linspace(0.85 * runs.rayleigh.min(), 1.1 * runs.rayleigh.max(), 50)
    for name, nusselt, colour, dashes in [
        ("McAdams", convection.mcadams(rayleigh), VERMILION, "-"),
        ("Churchill and Chu", convection.churchill_chu(rayleigh, 0.7), GREEN, "--"),
        ("the same, laminar", convection.churchill_chu_laminar(rayleigh, 0.7), ORANGE, "-."),
    ]:
        ax.plot(rayleigh / 1e6, nusselt, dashes, color=colour, label=name)
    ax.errorbar(runs.rayleigh / 1e6, runs.nusselt, runs.u_nusselt, fmt="o", label="measured ± u")
    for run in runs.itertuples():
        offset = (7, 0) if run.rayleigh > 0.99 * runs.rayleigh.max() else (-28, -18)
        point = (run.rayleigh / 1e6, run.nusselt)
        ax.annotate(f"{run.power_W:.0f} W", point, offset, textcoords="offset points", color=BLUE)
    ax.set(xlabel=f"{label('rayleigh')} (millions)", ylabel=label("nusselt"))
    ax.legend(loc="upper left")
    return Picture(ax, "A bare vertical plate on the rig, against three standard correlations.")


def screening(runs: pd.DataFrame) -> Picture:
    """Where the flagged runs lie among the rest."""
    figure, (left, right) = panels(1, 2, (7.0, 3.5))
    flux, offsets = runs.power_W / runs.area_m2, wall_offsets(runs, runs.wall_C.to_numpy())
    left.plot(flux, runs.delta_T_K, ".", color=GREY, alpha=0.5, markersize=4)
    right.plot(runs.delta_T_K, offsets, ".", color=GREY, alpha=0.5, markersize=4)
    right.axhspan(-WALL_TOLERANCE_K, WALL_TOLERANCE_K, color=PALE, alpha=0.6, zorder=0)
    for index, (ax, x, y, word, name) in enumerate(
        [
            (left, flux, runs.delta_T_K, "no warmer", "no warmer than the room"),
            (left, flux, runs.delta_T_K, "trend", "far from the trend"),
            (right, runs.delta_T_K, offsets, "mean", "far from the mean of its thermocouples"),
        ]
    ):
        chosen = runs.flag.str.contains(word).to_numpy()
        ax.plot(x[chosen], y[chosen], linestyle="", label=name, **series(index))
    left.set(xlabel="Power per area, VI/A (W/m²)", ylabel=label("delta_T_K"), xlim=(0, None))
    right.set(xlabel=label("delta_T_K"), ylabel="Wall − mean of thermocouples (K)")
    figure.legend(loc="outside upper center", ncols=3)
    return Picture(
        figure, "Every run, with the flagged ones in colour. Rounding explains the shaded band."
    )


def heat_rates(
    runs: pd.DataFrame, spacing: float, power: float, plate: pd.DataFrame | None = None
) -> Picture:
    """Q_conv against ΔT at one spacing (mm), beside any bare plate, and against S at one power."""
    figure, (left, right) = panels(1, 2, (7.0, 3.5), sharey=True)
    plot_by(left, runs[runs[S] == spacing], "delta_T_K", "convection_W", H)
    plot_by(right, runs[runs[POWER] == power], S, "convection_W", H)
    if plate is not None:
        columns = plate[["delta_T_K", "convection_W", "u_convection_W"]]
        left.errorbar(*columns.to_numpy().T, fmt="x--", color=INK, lw=1.1, label="bare plate")
    left.set(title=f"Five powers, S = {spacing:g} mm", xlim=(0, None), ylim=(0, None))
    right.set(title=f"Five spacings, {power:g} W", ylabel="")
    legend_above(left)
    return Picture(figure, "Heat convected from the vertical sinks. Bars are ± u.")


def best_spacing(
    runs: pd.DataFrame, length: float = 0.2, source: str = "the measured sinks"
) -> Picture:
    """Each sink's resistance at its highest power, and Bar-Cohen and Rohsenow's optimum."""
    figure, (left, right) = panels(1, 2, (7.0, 3.9), sharex=True)
    runs = at_highest_power(runs)
    heights = runs.groupby(H).resistance_K_W
    excess = 100 * (runs.resistance_K_W / heights.transform("min") - 1)
    plot_by(left, runs, S, "resistance_K_W", H)
    plot_by(right, runs[[H, S]].assign(resistance_K_W=excess), S, "resistance_K_W", H)
    optimum = 1000 * convection.optimum_spacing(runs.rayleigh[heights.idxmin()], length)
    name = "Bar-Cohen and\nRohsenow's\noptimum"
    band = right.axvspan(optimum.min(), optimum.max(), color=PALE, zorder=0, label=name)
    band.set_edgecolor(GREY)
    left.set_ylim(0, None)
    right.set_ylabel("R above the best of its height (%)")
    right.legend(handles=[band], loc="upper center")
    legend_above(left)
    caption = f"Thermal resistance of {source} at their highest power, and the price of a poor gap."
    return Picture(figure, caption)


def designer(runs: pd.DataFrame) -> Explorer:
    """Fin height, spacing and power in; wall temperature out, beside the measured runs."""
    figure, (ax, section) = panels(1, 2, (7.0, 3.0), width_ratios=(2.6, 1))
    spacings = np.arange(30, 201) / 10
    (curve,) = ax.plot([], [], color=VERMILION, label="designer, as many fins as fit")
    (twins,) = ax.plot([], [], "s", color=VERMILION, mfc="white", label="designer, fins as built")
    (dots,) = ax.plot([], [], "o", color=BLUE, label="measured")
    (star,) = ax.plot([], [], "*", color=INK, markersize=13, label="your design")
    ax.set(xlabel=label(S), ylabel=label("wall_C"), xlim=(2.5, 20.5))
    ax.legend(loc="upper center")
    (metal,) = section.fill([0], [0], facecolor=GREY, edgecolor=INK, linewidth=0.6)
    section.set(xlim=(-2, 77), ylim=(-7, 28), aspect="equal")
    section.set_axis_off()

    @cache
    def predict(height: float, power: float) -> tuple[pd.DataFrame, pd.Series, np.ndarray]:
        measured = runs[(runs[H] == height) & (runs[POWER] == power)]
        sinks = PlateFinSink(height / 1000, spacings / 1000)
        walls = sinks.wall_temperature(power, calibration=THESIS_HEATER)
        return measured, measured.ambient_C + predicted_rise(measured), walls

    def update(height: float, spacing: float, power: float) -> str:
        measured, as_built, walls = predict(height, power)
        sink, wall = (
            PlateFinSink(height / 1000, spacing / 1000),
            np.interp(spacing, spacings, walls),
        )
        curve.set_data(spacings, walls)
        twins.set_data(measured[S], as_built)
        dots.set_data(measured[S], measured.wall_C)
        star.set_data([spacing], [wall])
        metal.set_xy(outline(sink))
        section.set_title(f"{sink.count} fins, {wall:.0f} °C", loc="center")
        ax.relim()
        ax.autoscale_view(scalex=False)
        return f"{sink.count} fins; the wall reaches {wall:.1f} °C in a room at 20 °C."

    sliders = {
        "height": Slider("Fin height H (mm)", 5, 25, 25, 5),
        "spacing": Slider("Fin spacing S (mm)", 3, 20, 15, 0.1),
        "power": Slider("Heater power (W)", 10, 50, 50, 10),
    }
    caption = "The designer's prediction, the measured runs, and your sink from above."
    return Explorer(figure, update, sliders, caption)


def designer_errors(runs: pd.DataFrame, percent: pd.Series) -> Picture:
    """The designer's error in ΔT for every run."""
    figure, ax = panels(size=(7.0, 3.4))
    ax.axhline(0, color=INK, linewidth=1)
    for index, (height, group) in enumerate(runs.assign(error=percent).groupby(H)):
        beside = group[S] + 0.16 * (index - 2)
        ax.plot(beside, group.error, linestyle="", label=f"H = {height:g} mm", **series(index))
    ax.set(xlabel=label(S), ylabel="Predicted − measured ΔT (%)", xticks=runs[S].unique())
    legend_above(ax)
    return Picture(
        figure,
        "The designer's error for each run; above zero, it predicts too hot a sink. "
        "The five heights are set slightly apart.",
    )


def tilt(runs: pd.DataFrame, spacing: float, power: float) -> Picture:
    """Wall temperature and Q_conv against tilt, at one spacing (mm) and power (W)."""
    figure, (left, right) = panels(1, 2, (7.0, 3.4))
    chosen = runs[(runs[S] == spacing) & (runs[POWER] == power)]
    for ax, name in ((left, "wall_C"), (right, "convection_W")):
        plot_by(ax, chosen.filter(regex="^(?!u_)"), "tilt_deg", name, H)
        ax.set(xlabel="Tilt from vertical (°)", xticks=chosen.tilt_deg.unique())
    legend_above(left)
    return Picture(
        figure,
        f"The effect of tilt at S = {spacing:g} mm and {power:g} W. At 90° the fins point up.",
    )


def tilt_penalty(runs: pd.DataFrame, ax: Axes | None = None) -> Picture:
    """How much hotter each sink is when flat than when vertical."""
    ax = axes(ax, (7.0, 3.2))
    rise = runs.pivot_table("delta_T_K", [H, S, POWER], "tilt_deg")[[0, 90]].dropna()
    penalty = rise[90] - rise[0]
    share, ends = penalty.mean() / rise[0].mean(), np.array([0, rise[0].max()])
    ax.plot(ends, share * ends, "--", color=VERMILION, label="expected: in proportion to ΔT")
    ax.plot(rise[0], penalty, "o", color=BLUE, alpha=0.7, label="recorded")
    ax.set(xlabel="Temperature rise when vertical (K)", ylabel="Extra rise at 90° (K)")
    ax.legend(loc="upper left")
    return Picture(
        ax,
        "The cost of laying each sink flat. The dashed line has the same mean as the points; "
        "only its shape comes from physics.",
    )


def radiation_models(open_runs: pd.DataFrame, channel_runs: pd.DataFrame) -> Picture:
    """How far h moves when the channels hide part of themselves from the room."""
    figure, ax = panels(size=(7.0, 3.3))
    gain = 100 * (channel_runs.h_W_m2K / open_runs.h_W_m2K - 1)
    means = gain.groupby([open_runs[H], open_runs[S]]).mean().rename("h_W_m2K").reset_index()
    plot_by(ax, means, S, "h_W_m2K", H)
    ax.set(ylabel="Increase in h (%)", ylim=(0, None))
    legend_above(ax)
    return Picture(
        figure, "What the channel model of radiation adds to h, averaged over the five powers."
    )


def calibration(fit: CalibrationFit, source: str, ax: Axes | None = None) -> Picture:
    """The calibration runs and their line."""
    ax, line = axes(ax, (7.0, 3.0)), fit.line
    ends = np.array([0, line.x.max()])
    ax.plot(ends, line.predict(ends), color=VERMILION, label="fitted line")
    ax.plot(line.x, line.y, "o", color=BLUE, label="calibration runs")
    ax.set(xlabel="ΔT / Q (K/W)", ylabel=r"$Q_\mathrm{out}$ / Q")
    ax.legend()
    return Picture(ax, f"The share of the heater's power that reaches the sink, for {source}.")


def against_correlation(runs: pd.DataFrame) -> Picture:
    """A plain surface's Nu against Ra in still air, and against Re under a fan."""
    runs = usable(runs)
    groups = runs.groupby(np.where(runs.reynolds > 0, "reynolds", "rayleigh"))
    figure, row = panels(1, len(groups), (7.0, 3.4), squeeze=False)
    for ax, (name, group) in zip(row[0], groups, strict=True):
        group = group.sort_values(name)
        ax.errorbar(group[name], group.nusselt, group.u_nusselt, fmt="o", label="measured ± u")
        ax.plot(group[name], group.correlation_nusselt, label="correlation", **series(1))
        ax.set(xlabel=label(name), ylabel=label("nusselt"), ylim=(0, 1.2 * ax.get_ylim()[1]))
        ax.legend(loc="lower right")
    return Picture(figure, "My measured plate or cylinder beside its correlation.")
