"""Lab 1's figures."""

from collections.abc import Iterable, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike

from labkit.analysis.fin_fit import FinFit
from labkit.labs.pin_fin.studies import Rod
from labkit.physics.fins import Fin
from labkit.teaching.budgets import budgets
from labkit.teaching.explorer import Explorer, Slider
from labkit.teaching.picture import Picture, arrow, axes, fit_panels, panels, sketch
from labkit.teaching.style import BLUE, GREY, INK, PALE, VERMILION, series

_POSITION, _TEMPERATURE = "Distance from the base (cm)", "Temperature (°C)"
_RESIDUAL = "Measured − model (K)"


def apparatus(ax: Axes | None = None) -> Picture:
    """The heater, the rod and its thermocouples."""
    ax = sketch(ax, (-3.2, 11.6), (-2.3, 2.5))
    ax.add_patch(Rectangle((-2.9, -1.3), 2.9, 2.6, facecolor=PALE, edgecolor=GREY, hatch="//"))
    ax.add_patch(Rectangle((-2.3, -0.6), 2.3, 1.2, facecolor=VERMILION, edgecolor=INK))
    ax.text(-1.15, 0, "Heater\n$V$, $I$", ha="center", va="center", color="white", weight="bold")
    ax.text(-1.45, 1.55, "Housing", ha="center")
    warmth = np.exp(-np.linspace(0, 2, 100))[None]
    ax.imshow(warmth, extent=(0, 9.5, -0.3, 0.3), cmap="Oranges", vmin=0, vmax=1.4)
    ax.add_patch(Rectangle((0, -0.3), 9.5, 0.6, fill=False, edgecolor=INK))
    for number, x in enumerate([0.08, 1.0, 1.9, 3.3, 5.7, 7.4, 9.35]):
        ax.plot([x, x], [0, -0.75], color=INK, linewidth=1, marker="o", markevery=[0], markersize=4)
        ax.text(x + 0.02, -0.8, f"$T_{number}$", ha="left" if x < 1 else "center", va="top")
    for x, height in [(1.4, 1.2), (3.2, 0.9), (5.0, 0.7), (6.8, 0.55), (8.6, 0.45)]:
        arrow(ax, (x, 0.4), (x, 0.4 + height), color=BLUE)
    ax.text(3.9, 1.7, r"Heat lost to still air at $T_\infty$, coefficient $h$", color=BLUE)
    arrow(ax, (0, -1.6), (9.5, -1.6), heads="<->")
    ax.text(4.75, -2.1, "Length $L$, from the base ($x=0$) to the tip", ha="center")
    ax.text(9.75, 0, "Rod:\n$k$, $P$, $A$", va="center")
    return Picture(
        ax,
        "The apparatus, not to scale. An electric heater warms one end of a metal rod, "
        "and thermocouples read its temperature from base to tip.",
    )


def profiles(rods: Iterable[Rod], ax: Axes | None = None) -> Picture:
    """The measured temperatures of each rod."""
    ax, rods = axes(ax), list(rods)
    for index, rod in enumerate(rods):
        ax.plot(100 * rod.x, rod.T, linestyle=":", linewidth=1, label=rod.name, **series(index))
    room = float(np.mean([rod.T_ambient for rod in rods]))
    ax.axhline(room, color=GREY, linestyle="--", linewidth=1, label="room")
    ax.set(xlabel=_POSITION, ylabel=_TEMPERATURE)
    ax.legend(ncols=2)
    return Picture(
        ax, "Measured temperature along each rod. The dotted lines only join the readings."
    )


def explorer(rod: Rod) -> Explorer:
    """Fit h by eye."""
    figure, above, below = fit_panels(_POSITION, _TEMPERATURE, 4.0)
    x = np.linspace(0, rod.fin.length, 80)
    slider = Slider("h (W/m²K)", 2, 30, 6, 0.1)
    extremes = rod.model(rod.x, np.array([[slider.low], [slider.high]]))
    above.plot(100 * rod.x, rod.T, "o", color=BLUE, label="measured")
    (curve,) = above.plot(100 * x, rod.model(x, slider.value), color=VERMILION, label="model")
    above.set_ylim(extremes.min() - 1, rod.T.max() + 1)
    above.set_title(rod.name.capitalize())
    above.legend(loc="lower left" if extremes[1, 1] > extremes.mean() else "upper right")
    (misses,) = below.plot(100 * rod.x, 0 * rod.x, "o", color=BLUE)
    reach = 1.15 * np.abs(rod.T - extremes).max()
    below.set_ylim(-reach, reach)

    def update(h: float) -> str:
        curve.set_ydata(rod.model(x, h))
        misses.set_ydata(rod.T - rod.model(rod.x, h))
        mL = rod.fin.m(h) * rod.fin.length
        return f"Squared error {rod.squared_error(h):.2f} K², with mL = {mL:.2f}."

    caption = "The fin model against the readings (above), and what it misses by (below)."
    return Explorer(figure, update, {"h": slider}, caption, moving=[curve, misses])


def residuals(rods: Mapping[str, Rod], fits: Mapping[str, FinFit]) -> Picture:
    """Each rod's residuals, on one scale."""
    figure, grid = panels(2, 2, (7.0, 4.4), sharex=True, sharey=True)
    for index, (key, ax) in enumerate(zip(fits, grid.flat, strict=False)):
        ax.axhline(0, color=GREY, linewidth=1)
        _stems(ax, fits[key], index)
        ax.set_title(rods[key].name.capitalize())
    figure.supxlabel(_POSITION, fontsize="medium")
    figure.supylabel(_RESIDUAL, fontsize="medium")
    return Picture(figure, "Residuals of each rod's best fit, all on the same scale.")


def error_curve(rod: Rod, fit: FinFit, ax: Axes | None = None) -> Picture:
    """The squared error against h, with the published value and ours."""
    ax = axes(ax, (7.0, 3.4))
    gap = max(abs(rod.published_h - fit.h), 1.0)
    h = np.linspace(fit.h - 1.4 * gap, fit.h + 1.4 * gap, 200)
    ax.plot(h, rod.squared_error(h), color=INK)
    for index, (name, value) in enumerate(
        [("least squares", fit.h), ("published", rod.published_h)]
    ):
        error = rod.squared_error(value)
        label = f"{name}: h = {value:.2f} W/m²K, S = {error:.3f} K²"
        ax.plot(value, error, linestyle="", markersize=9, label=label, **series(index))
    ax.set(xlabel="h (W/m²K)", ylabel="Squared error S (K²)")
    ax.legend(loc="upper center")
    return Picture(
        ax, f"Squared error against h ({rod.name}). The best fit is at the bottom of the valley."
    )


def sensitivity(
    rods: Mapping[str, Rod], fits: Mapping[str, FinFit], ax: Axes | None = None
) -> Picture:
    """How far each thermocouple's reading would move if h were 10 % higher."""
    ax = axes(ax, (7.0, 3.4))
    for index, (key, fit) in enumerate(fits.items()):
        rod = rods[key]
        x = np.linspace(0, rod.fin.length, 100)
        curve, dots = (rod.model(at, fit.h) - rod.model(at, 1.1 * fit.h) for at in (x, rod.x))
        ax.plot(100 * x, curve, color=series(index)["color"], linewidth=1.2)
        ax.plot(100 * rod.x, dots, linestyle="", label=rod.name, **series(index))
    ax.set(xlabel=_POSITION, ylabel="Fall in temperature (K)")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)
    return Picture(
        ax,
        "How much cooler each rod would be if h were 10 % higher; markers are the thermocouples. "
        "Where a curve is near zero, a reading says almost nothing about h.",
    )


def own_fit(
    fin: Fin, x: ArrayLike, T: ArrayLike, T_ambient: float, fit: FinFit, source: str
) -> Picture:
    """A profile, its fitted curve and its residuals."""
    figure, above, below = fit_panels(_POSITION, _TEMPERATURE)
    x, T = np.asarray(x), np.asarray(T)
    along = np.linspace(0, fin.length, 100)
    model = fin.temperature(along, h=fit.h, T_base=fit.T_base, T_ambient=T_ambient)
    above.plot(100 * along, model, color=VERMILION, label=f"fit, h = {fit.h:.1f} W/m²K")
    above.plot(100 * x, T, "o", color=BLUE, label="readings")
    above.legend()
    _stems(below, fit, 0)
    return Picture(figure, f"Readings and best fit (above) and residuals (below) for {source}.")


def rod_budgets(rods: Mapping[str, Rod], fits: Mapping[str, FinFit]) -> Picture:
    """Each rod's uncertainty budget."""
    return budgets({rods[key].name: fit.budget for key, fit in fits.items()}, "h", "W/m²K")


def _stems(ax: Axes, fit: FinFit, index: int) -> None:
    ax.vlines(100 * fit.x, 0, fit.residuals, color=series(index)["color"], linewidth=1)
    ax.plot(100 * fit.x, fit.residuals, linestyle="", **series(index))
