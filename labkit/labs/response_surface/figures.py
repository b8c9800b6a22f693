"""Lab 5's figures. Those that take only a surface or an optimum suit any table of runs."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from labkit.errors import DataError
from labkit.labs.response_surface.studies import HEAT, published_optimum, published_surfaces
from labkit.labs.response_surface.tables import symbols
from labkit.labs.sinks.figures import draw_rig, plot_by
from labkit.labs.sinks.studies import POWER, RISE, H, S, Study
from labkit.labs.sinks.tables import QUANTITIES, label, short_label
from labkit.stats.cross_validation import percentage_errors
from labkit.stats.desirability import Optimum
from labkit.stats.response_surface import ResponseSurface
from labkit.stats.runs import as_frame, extrapolating
from labkit.teaching.explorer import Choice, Explorer, Slider
from labkit.teaching.picture import DPI, Picture, axes, legend_above, panels, sketch
from labkit.teaching.style import BLUE, COLOURS, GREY, INK, SKY, VERMILION, series

_RUNS: dict[str, Any] = {"color": "white", "markeredgecolor": INK, "clip_on": False, "zorder": 5}


def apparatus(ax: Axes | None = None) -> Picture:
    """The rig of lab 3."""
    ax = sketch(ax, (-55, 210), (-6, 98))
    draw_rig(ax)
    caption = "The rig, not to scale. We choose the fins' height H, their spacing S and the power."
    return Picture(ax, caption)


def measured(runs: pd.DataFrame) -> Picture:
    """The temperature rise against spacing, at three powers."""
    figure, row = panels(1, 3, (7.0, 3.4), sharey=True)
    for ax, power in zip(row, (10, 30, 50), strict=True):
        plot_by(ax, runs[runs[POWER] == power], S, RISE, H)
        ax.set(title=f"{power} W", ylim=(0, 1.05 * runs[RISE].max()))
        ax.label_outer()
    legend_above(row[0])
    return Picture(figure, "Measured temperature rise at three of the five powers.")


def parabola(runs: pd.DataFrame) -> Explorer:
    """Fit a parabola in the coded spacing by eye."""
    figure, ax = panels(size=(7.0, 3.0))
    spacing, rise = runs[S].to_numpy(), runs[RISE].to_numpy()
    along = np.linspace(spacing.min(), spacing.max(), 60)
    ax.plot(spacing, rise, "o", color=BLUE, label="measured")
    (curve,) = ax.plot(along, 0 * along, color=VERMILION, label="$b_0 + b_1x + b_{11}x^2$")
    ax.set(xlabel=label(S), ylabel=label(RISE), ylim=(rise.min() - 15, rise.max() + 15))
    ax.legend(loc="upper left")
    ax.secondary_xaxis("top").set_ticks(np.linspace(along[0], along[-1], 3), ["−1", "x = 0", "+1"])

    def update(b0: float, b1: float, b11: float) -> str:
        model = np.polynomial.Polynomial([b0, b1, b11], domain=along[[0, -1]])
        curve.set_ydata(model(along))
        return f"Squared error {np.sum((rise - model(spacing)) ** 2):.0f} K²."

    level = round(rise.mean())
    sliders = {
        "b0": Slider("Level b₀ (K)", level - 20, level + 20, level, 0.5),
        "b1": Slider("Slope b₁ (K)", -25, 25, 0, 0.5),
        "b11": Slider("Curvature b₁₁ (K)", -25, 25, 0, 0.5),
    }
    caption = "A parabola against one series of runs. The upper axis is the coded spacing."
    return Explorer(figure, update, sliders, caption, moving=[curve])


def residuals(surface: ResponseSurface) -> Picture:
    """The four standard residual plots."""
    figure = Figure((7.0, 5.2), DPI)
    _plot_residuals(figure, surface)
    return Picture(
        figure, f"Residuals, measured minus fitted, of {symbols(str(surface.response))}."
    )


def _plot_residuals(figure: Figure, surface: ResponseSurface) -> None:
    (normal, against_fit), (histogram, order) = figure.subplots(2, 2)
    e, name = surface.residuals, short_label(surface.response)
    unit = QUANTITIES[surface.response][2] if surface.response in QUANTITIES else name
    unit = "logarithm" if surface.response in surface.design.log else unit
    residual = f"Residual ({unit})" if unit else "Residual"
    scores = ndtri((np.arange(e.size) + 0.625) / (e.size + 0.25))
    normal.plot(scores, e.std() * scores, color=VERMILION, linewidth=1)
    normal.plot(scores, np.sort(e), "o", color=BLUE, markersize=3)
    normal.set(title="Normal plot", xlabel="Expected normal score", ylabel=residual)
    against_fit.plot(surface.fitted, e, "o", color=BLUE, markersize=3)
    against_fit.set(title="Against the fit", xlabel=f"Fitted {name}", ylabel=residual)
    histogram.hist(e, round(2 * e.size ** (1 / 3)) + 1, color=BLUE, edgecolor="white")
    histogram.set(title="Histogram", xlabel=residual, ylabel="Runs")
    order.plot(surface.rows + 1, e, "o-", color=BLUE, markersize=3, linewidth=0.6)
    order.set(title="Against order", xlabel="Row of the table", ylabel=residual)
    order.locator_params("x", integer=True)
    for ax in against_fit, order:
        ax.axhline(0, color=VERMILION, linewidth=1)


def errors_by_power(runs: pd.DataFrame, surfaces: Mapping[str, ResponseSurface]) -> Picture:
    """Each run's percentage error, one panel for each surface."""
    figure, row = panels(1, len(surfaces), (7.0, 3.2), sharey=True)
    for index, (ax, (name, surface)) in enumerate(zip(row, surfaces.items(), strict=True)):
        errors = percentage_errors(surface.y, surface.fitted)
        ax.axhline(0, color=GREY, linewidth=1)
        ax.plot(runs[POWER] + (runs[H] - 15) / 5, errors, ls="", markersize=3.5, **series(index))
        ax.set(title=f"{name}: R² = {100 * surface.r2:.1f} %", xlabel=label(POWER))
    row[0].set_ylabel("Error of the fit (%)")
    caption = "Percentage error of every run. At each power, fin height rises from left to right."
    return Picture(figure, caption)


def contours(
    surface: ResponseSurface, at: Mapping[str, float] | None = None, ax: Axes | None = None
) -> Picture:
    """A map over the first two factors that ``at`` does not hold. Any others are at mid-range."""
    at = dict(at or {})
    free = [name for name in surface.factors if name not in at]
    if len(free) < 2:
        raise DataError("A contour map needs two factors that are free to vary.")
    ax, runs = axes(ax), pd.DataFrame(surface.x, columns=surface.factors)
    at |= {name: (runs[name].min() + runs[name].max()) / 2 for name in free[2:]}
    x, y, grid = _grid(runs, free[1], free[0], at)
    with extrapolating():
        z = surface.predict(grid).reshape(x.shape)
    ax.contourf(x, y, z, 12, cmap="YlOrRd", alpha=0.6)
    ax.clabel(ax.contour(x, y, z, 12, colors=INK, linewidths=0.6), fontsize=8)
    ax.plot(runs[free[1]], runs[free[0]], "o", **_RUNS)
    ax.set(xlabel=short_label(free[1]), ylabel=short_label(free[0]))
    ax.set_title(short_label(surface.response), pad=9)
    ax.grid(False)
    held = "".join(f", at {name} = {value:g}" for name, value in at.items())
    return Picture(ax, symbols(f"Contours of {surface.response}{held}. Circles mark the runs."))


def valley(surface: ResponseSurface) -> Explorer:
    """The contours over height and spacing, as the power changes."""
    figure, ax = panels(size=(7.0, 3.6))

    def update(power: float) -> str:
        ax.clear()
        contours(surface, {"power_W": power}, ax)
        x, y, grid = _grid(pd.DataFrame(surface.x, columns=surface.factors), S, H, {})
        z = surface.predict(grid.assign(power_W=power)).reshape(x.shape)
        floor = x[0, z.argmin(axis=1)]
        ax.plot([floor[0], floor[-1]], [y.min(), y.max()], "--", color=BLUE, clip_on=False)
        return (
            f"With the tallest fins, the floor is at S = {floor[-1]:.1f} mm, {z[-1].min():.0f} K."
        )

    caption = "Contours of the surface. Circles are the sinks; dashes follow the valley's floor."
    return Explorer(figure, update, {"power": Slider("Power (W)", 11, 50, 30, 1)}, caption)


def profile(best: Optimum) -> Picture:
    """Desirability and each response, as one factor at a time leaves the optimum."""
    figure = Figure((7.0, 2.15 + 1.45 * len(best.goals)), DPI)
    _plot_profile(figure, best, short_label)
    return Picture(
        figure,
        "Desirability D and each response, as one factor moves while the rest stay at their "
        "best. Dashes mark the optimum, and any shading its 95 % bootstrap interval.",
    )


def _plot_profile(figure: Figure, best: Optimum, label_of: Callable[[str], str]) -> None:
    free = {name: ends for name, ends in best.bounds.items() if ends[0] < ends[1]}
    if not free:
        raise DataError("Every factor is held, so there is no profile to draw.")
    rows = len(best.goals) + 1
    grid = figure.subplots(rows, len(free), sharex="col", sharey="row", squeeze=False)
    for column, (name, ends) in zip(grid.T, free.items(), strict=True):
        along, value = np.linspace(*ends, 80), best.settings[name]
        settings = as_frame({**best.settings, name: along})
        with extrapolating():
            curves = [best.score(settings), *(g.surface.predict(settings) for g in best.goals)]
        for ax, curve in zip(column, curves, strict=True):
            ax.plot(along, curve, color=INK)
            ax.axvline(value, color=VERMILION, linestyle="--", linewidth=1.2)
            ax.axvspan(*best.intervals.get(name, (value, value)), color=SKY, alpha=0.3, lw=0)
        column[0].set_title(f"Best: {value:.3g}")
        column[-1].set_xlabel(label_of(name))
    names = ["D", *(label_of(goal.surface.response) for goal in best.goals)]
    for ax, name in zip(grid[:, 0], names, strict=True):
        ax.set_ylabel(name)
    figure.align_ylabels()


def published(*studies: Study) -> Explorer:
    """The residual plots of each of the thesis's surfaces, and the profile of each optimum."""
    figure, named = Figure((7.0, 3.5), DPI), {study.name: study for study in studies}
    surfaces = cache(lambda name: published_surfaces(named[name]))
    optimum = cache(lambda name: published_optimum(surfaces(name)))
    views = ["residuals of Q_conv", "residuals of ΔT or Nu", "optimiser"]

    def update(runs: str, view: str) -> str:
        figure.clear()
        if view == "optimiser":
            best = optimum(runs)
            _plot_profile(figure, best, symbols)
            if not best.unique:
                return "D = 1 over a whole region. Far from the runs, Nu even turns negative."
            low, high = best.intervals[S]
            return f"Best at S = {best.settings[S]:.1f} mm; 95 % interval {low:.1f} to {high:.1f}."
        surface = sorted(surfaces(runs), key=lambda s: s.response != HEAT)[views.index(view)]
        _plot_residuals(figure, surface)
        worst = np.abs(percentage_errors(surface.y, surface.fitted)).max()
        return (
            f"{symbols(surface.response)}: the worst of {surface.y.size} runs is {worst:.1f} % out."
        )

    sliders = {
        "runs": Choice("Runs", list(named), studies[len(studies) // 2].name),
        "view": Choice("Show", views, views[1]),
    }
    caption = "Residual plots and the optimiser's profile for the thesis's surfaces, refitted."
    return Explorer(figure, update, sliders, caption, slow=True)


def best_spacing(
    runs: pd.DataFrame, surfaces: Mapping[str, ResponseSurface], ax: Axes | None = None
) -> Picture:
    """One series of runs against spacing, with each surface's curve and prediction band."""
    ax, along = axes(ax, (7.0, 3.5)), np.linspace(runs[S].min(), runs[S].max(), 80)
    for colour, dashes, (name, surface) in zip(
        COLOURS, ("-", "--"), surfaces.items(), strict=False
    ):
        settings = dict(runs[list(surface.factors)].iloc[0]) | {S: along}
        ax.fill_between(along, *surface.prediction_interval(settings), color=colour, alpha=0.13)
        ax.plot(along, surface.predict(settings), dashes, color=colour, label=name)
    ax.plot(runs[S], runs[RISE], "o", color=INK, label="measured")
    ax.set(xlabel=label(S), ylabel=label(RISE))
    ax.legend(loc="upper left")
    return Picture(ax, "The surfaces along one series of runs, with 95 % prediction bands.")


def plateau(best: Optimum, runs: pd.DataFrame, published: float, ax: Axes | None = None) -> Picture:
    """The fan model's desirability over spacing and wall temperature, at the highest air speed."""
    ax, speed = axes(ax), runs.air_speed_m_s.max()
    x, y, grid = _grid(runs, S, "wall_C", {"air_speed_m_s": speed})
    z = best.score(grid).reshape(x.shape)
    filled = ax.contourf(x, y, z, np.linspace(0, 1, 11), cmap="Blues", alpha=0.7)
    ax.contourf(x, y, z, [0.9999, 2], colors=VERMILION)
    ax.figure.colorbar(filled, label="Desirability D")
    fastest = runs[runs.air_speed_m_s == speed]
    ax.fill([], [], color=VERMILION, label="D = 1")
    ax.plot(fastest[S], fastest.wall_C, "o", label=f"runs at {speed:g} m/s", **_RUNS)
    ax.axvline(published, color=INK, linestyle="--", linewidth=1, label="published best")
    ax.set(xlabel=label(S), ylabel=label("wall_C"))
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    ax.grid(False)
    return Picture(ax, "Desirability in the fan model. Every point of the red patch is a winner.")


def _grid(runs: pd.DataFrame, x: str, y: str, at: Mapping[str, float]) -> tuple[Any, ...]:
    across, up = np.meshgrid(*(np.linspace(runs[n].min(), runs[n].max(), 116) for n in (x, y)))
    return across, up, as_frame({**at, x: across.ravel(), y: up.ravel()})
