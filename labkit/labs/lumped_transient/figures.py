"""Lab 7's figures."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Rectangle

from labkit.analysis.step_response import StepFit
from labkit.labs.lumped_transient.studies import FOOT_PER_MINUTE, Record, datasheet_row, six_points
from labkit.physics.lumped import Array, Steps, heated_response
from labkit.teaching.explorer import Explorer, Slider
from labkit.teaching.picture import Picture, arrow, axes, fit_panels, panels, sketch
from labkit.teaching.style import BLUE, GREY, INK, ORANGE, PALE, SKY, VERMILION, plain, series

_TIME, _TEMPERATURE = "Time (s)", "Temperature (°C)"
_POINTS_DRAWN = 600  # enough for a smooth curve, and quick to redraw


def apparatus(ax: Axes | None = None) -> Picture:
    """The block, bare and with its sink, and the way of the signal."""
    ax = sketch(ax, (-2.6, 14.2), (-2.7, 4.5))
    metal: dict[str, Any] = {"facecolor": PALE, "edgecolor": INK, "linewidth": 0.8}
    for left, title in [(0.0, "Bare"), (7.5, "With the sink")]:
        ax.add_patch(Rectangle((left, 0), 3.6, 1.8, **metal))
        ax.add_patch(
            Rectangle((left - 0.3, -0.4), 4.2, 0.4, fill=False, edgecolor=GREY, hatch="////")
        )
        ax.add_patch(Rectangle((left + 0.3, 0.3), 2.2, 0.6, facecolor=VERMILION, edgecolor=INK))
        ax.text(left + 1.4, 0.57, "Heater", ha="center", va="center", color="white", weight="bold")
        ax.plot(left + 3.0, 1.3, "o", color=INK)
        ax.text(left + 2.8, 1.3, "$T$", ha="right", va="center")
        ax.text(left + 1.8, -0.95, title, ha="center", weight="bold")
        for height in (1.0, 2.0, 3.0):
            arrow(ax, (left - 2.0, height), (left - 0.5, height), color=BLUE)
    ax.add_patch(Rectangle((7.5, 1.8), 3.6, 0.24, **metal))
    for left in np.linspace(7.55, 10.9, 10):
        ax.add_patch(Rectangle((left, 2.04), 0.15, 1.92, **metal))
    ax.text(-2.0, 3.4, r"Air from a fan, at $T_\infty$", color=BLUE)
    ax.text(11.3, 3.0, "10 × 10 pins", va="center")
    ax.text(11.3, 0.9, "Aluminium\nblock", va="center")
    ax.text(11.55, -0.2, "Insulation", va="center", color=GREY)
    chain = (
        r"relay $r$  →  heater (lag $t_d$)  →  block ($K$, $\tau$)  →  filter ($\tau_f$)  →  logger"
    )
    ax.text(5.8, -2.1, chain, ha="center", bbox={"facecolor": "white", "edgecolor": GREY, "pad": 5})
    return Picture(ax, "The block in its two forms, and the path from the relay to the log.")


def circuit(ax: Axes | None = None) -> Picture:
    """The block as a current source, a capacitor and a resistor."""
    ax = sketch(ax, (-3.4, 13.4), (-0.8, 3.8))
    wire: dict[str, Any] = {"color": INK, "linewidth": 1.2}
    ax.plot([0, 0, 9, 9, 0], [0, 3, 3, 0, 0], zorder=0, **wire)
    ax.add_patch(Circle((0, 1.5), 0.6, facecolor="white", edgecolor=VERMILION, linewidth=1.5))
    arrow(ax, (0, 1.1), (0, 1.9), color=VERMILION)
    ax.vlines([4, 4], [0, 1.7], [1.3, 3], **wire)
    ax.hlines([1.3, 1.7], 3.4, 4.6, color=INK, linewidth=2.5)
    ax.add_patch(Rectangle((8.7, 0.7), 0.6, 1.6, facecolor="white", edgecolor=BLUE, linewidth=1.5))
    ax.plot([4, 4], [0, 3], "o", color=INK)
    ax.text(-0.9, 1.5, "Heater:\ncurrent $Qr$", ha="right", va="center", color=VERMILION)
    ax.text(4.9, 1.5, "Block:\ncapacitor $C$", va="center")
    ax.text(9.6, 1.5, "Air:\nresistor $1/hA$", va="center", color=BLUE)
    ax.text(4, 3.3, r"Block's temperature: voltage $\theta$", ha="center")
    ax.text(4, -0.65, r"Room: earth, $\theta=0$", ha="center")
    return Picture(ax, "The block as a circuit: a source feeds a capacitor and a resistor.")


def filtering(raw: Sequence[Record], filtered: Sequence[Record]) -> Picture:
    """Each run's raw and filtered temperature, whole and just after the relay goes on."""
    figure, grid = panels(
        len(raw), 2, (7.0, 0.6 + 2.1 * len(raw)), width_ratios=(2, 1), squeeze=False
    )
    for (whole, close), noisy, smooth in zip(grid, raw, filtered, strict=True):
        on = Steps.from_samples(noisy.t, noisy.u).first_on
        near = (noisy.t > on - 10) & (noisy.t < on + 35)
        for ax, rows in [(whole, np.full(near.size, True)), (close, near)]:
            ax.plot(noisy.t[rows], noisy.T[rows], color=SKY, linewidth=0.6, label="raw")
            ax.plot(smooth.t[rows], smooth.T[rows], color=INK, linewidth=1.2, label="filtered")
            _shade_input(ax, noisy.t[rows], noisy.u[rows])
        whole.set(ylabel=_TEMPERATURE, title=plain(noisy.name))
        close.set_title("Close up", weight="normal")
    grid[0, 0].legend()
    for ax in grid[-1]:
        ax.set_xlabel(_TIME)
    return Picture(figure, "Raw and filtered temperatures. The filter trades noise for lateness.")


def six_point_explorer(record: Record, *, T_ambient: float, filter_tau: float) -> Explorer:
    """The six points at any fraction, and the curve that their three numbers give."""
    figure, ax = panels(size=(7.0, 3.6))
    t, _ = _backdrop(ax, record)
    steps = Steps.from_samples(record.t, record.u)
    (curve,) = ax.plot([], [], "--", color=VERMILION, label="model from the six points")
    (dots,) = ax.plot([], [], "o", color=INK)
    offsets = [(-10, 6), (6, -8), (-12, 2), (-12, 2), (2, 7), (4, 6)]
    numbers = [
        ax.annotate(
            str(number), (t[0], T_ambient), offset, textcoords="offset points", weight="bold"
        )
        for number, offset in enumerate(offsets, 1)
    ]
    ax.legend()

    def update(fraction: float) -> str:
        six = six_points(record.t, record.T, record.u, T_ambient=T_ambient, fraction=fraction)
        rise = six.gain * heated_response(t, steps, six.tau, six.delay, filter_tau)
        curve.set_data(t, T_ambient + rise)
        dots.set_data(six.t, six.T)
        for number, time, temperature in zip(numbers, six.t, six.T, strict=True):
            number.xy = (time, temperature)
        return f"Delay {six.delay:.1f} s, τ = {six.tau:.0f} s, gain {six.gain:.0f} K."

    sliders = {"fraction": Slider("Fraction x", 0.1, 0.85, 0.63, 0.01)}
    caption = f"{record.name}: the six points, and the curve that they predict."
    return Explorer(figure, update, sliders, caption, moving=[curve, dots, *numbers])


def explorer(record: Record, *, T_ambient: float, filter_tau: float) -> Explorer:
    """Fit the gain, τ and the delay by eye."""
    figure, above, below = fit_panels(_TIME, _TEMPERATURE, 3.4)
    t, T = _backdrop(above, record)
    steps = Steps.from_samples(record.t, record.u)
    (curve,) = above.plot(t, T, color=VERMILION, label="model")
    above.set_xlabel("")
    above.legend()
    (misses,) = below.plot(t, 0 * t, color=BLUE)
    below.set_ylim(-12, 12)

    def update(gain: float, tau: float, delay: float) -> str:
        model = T_ambient + gain * heated_response(t, steps, tau, delay, filter_tau)
        curve.set_ydata(model)
        misses.set_ydata(T - model)
        return f"Root-mean-square residual {np.sqrt(np.nanmean((T - model) ** 2)):.2f} K."

    sliders = {
        "gain": Slider("Gain (K)", 40, 260, 150, 1),
        "tau": Slider("Time constant τ (s)", 50, 400, 200, 1),
        "delay": Slider("Delay (s)", 0, 30, 0, 0.5),
    }
    caption = f"{record.name}: the model against the log (above), and what it misses by (below)."
    return Explorer(figure, update, sliders, caption, moving=[curve, misses])


def fitted(records: Sequence[Record], fits: Sequence[StepFit]) -> Picture:
    """Each record with its fit, and the residuals underneath."""
    layout = {"sharex": "col", "height_ratios": (2, 1), "squeeze": False}
    figure, grid = panels(2, len(records), (7.0, 4.2), **layout)
    for (above, below), record, fit in zip(grid.T, records, fits, strict=True):
        above.plot(record.t, record.T, ".", color=SKY, markersize=4, label="log")
        above.plot(fit.t, fit.fitted, color=INK, linewidth=1, label="fit")
        _shade_input(above, record.t, record.u)
        above.set_title(plain(record.name))
        below.axhline(0, color=INK, linewidth=1)
        below.plot(fit.t, fit.residuals, color=BLUE, linewidth=0.7)
        below.set_xlabel(_TIME)
    grid[0, 0].legend()
    grid[0, 0].set_ylabel(_TEMPERATURE)
    grid[1, 0].set_ylabel("Residual (K)")
    return Picture(figure, "Least-squares fits (above) and their residuals (below).")


def h_by_method(
    h: Mapping[str, Sequence[float]], names: Sequence[str], ax: Axes | None = None
) -> Picture:
    """The h of each run in ``names``, for each way of finding τ."""
    ax = axes(ax, (7.0, 2.5))
    values, rows = np.array(list(h.values())), np.arange(len(h))
    ax.hlines(rows, values.min(axis=1), values.max(axis=1), color=GREY)
    for index, name in enumerate(names):
        size = 11 - 4 * index
        ax.plot(values[:, index], rows, linestyle="", markersize=size, label=name, **series(index))
    ax.set_yticks(rows, list(h))
    ax.set(xlabel="h (W/m²K)", ylim=(len(h) - 0.5, -0.5))
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return Picture(ax, "h from the report's time constants, if the pins are as hot as the block.")


def datasheet(ours: float, *, air_speeds: tuple[float, float], ax: Axes | None = None) -> Picture:
    """The maker's resistances (K/W) with ours, and the two measured ``air_speeds`` (m/s)."""
    ax = axes(ax, (7.0, 3.4))
    measured = {f"{speed:g} m/s": speed / FOOT_PER_MINUTE for speed in air_speeds}
    measured["their mean"] = sum(measured.values()) / 2
    ax.plot(*datasheet_row(), label="datasheet, 23 mm", **series(0))
    ax.axhline(ours, color=VERMILION, label=f"from the report's log, {ours:.3f} K/W")
    for name, speed in measured.items():
        ax.axvline(speed, color=GREY, linestyle=":")
        ax.text(speed - 8, 0.08, name, ha="right", color=GREY)
    ax.set(xlabel="Air speed (ft/min)", ylabel="Resistance (K/W)", xlim=(0, None), ylim=(0, 2.8))
    ax.legend(loc="upper right", ncols=2, framealpha=1)
    return Picture(
        ax, "The sink's resistance meets the datasheet at the slower measured air speed."
    )


def _backdrop(ax: Axes, record: Record) -> tuple[Array, Array]:
    """Draw the log under an explorer, fix the scales, and return the samples to model."""
    every = max(record.t.size // _POINTS_DRAWN, 1)
    t, T = record.t[::every], record.T[::every]
    ax.plot(t, T, color=BLUE, label="log")
    _shade_input(ax, record.t, record.u)
    low, high = np.nanmin(T), np.nanmax(T)
    ax.set(xlabel=_TIME, ylabel=_TEMPERATURE, ylim=(1.1 * low - 0.1 * high, 1.2 * high - 0.2 * low))
    return t, T


def _shade_input(ax: Axes, t: Array, u: Array) -> None:
    """Shade up to the input's level, as a share of its largest."""
    u = np.broadcast_to(np.asarray(u, dtype=float), t.shape)  # a student may well pass None
    known = np.isfinite(t) & np.isfinite(u)
    if u[known].any():
        share = np.abs(u[known]) / np.abs(u[known]).max()
        look: dict[str, Any] = {
            "color": ORANGE,
            "alpha": 0.18,
            "linewidth": 0,
            "label": "heater on",
        }
        ax.fill_between(t[known], share, step="post", transform=ax.get_xaxis_transform(), **look)
