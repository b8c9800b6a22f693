"""Lab 6's figures."""

from collections.abc import Mapping, Sequence
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from labkit.labs.neural_network.studies import PARTS, StoppedNetwork, fit_stopped_network
from labkit.labs.neural_network.tables import case_name
from labkit.labs.sinks.figures import outline, plot_by
from labkit.labs.sinks.studies import POWER, RISE, H, S, Study
from labkit.labs.sinks.tables import label, short_label
from labkit.physics.plate_fin_sink import PlateFinSink
from labkit.stats.cross_validation import percentage_errors
from labkit.stats.results import Table
from labkit.stats.runs import extrapolating
from labkit.teaching.explorer import Choice, Explorer, Slider
from labkit.teaching.picture import Picture, arrow, axes, legend_above, panels, sketch
from labkit.teaching.style import (
    BLUE,
    COLOURS,
    DASHES,
    GREY,
    INK,
    PALE,
    SKY,
    VERMILION,
    plain,
    series,
)


def diagram(ax: Axes | None = None) -> Picture:
    """A sink's three settings, feeding a network."""
    ax = sketch(ax, (-5, 265), (-14, 92))
    ax.fill(*(outline(PlateFinSink(0.025, 0.0135, 5)) + (0, 32)).T, facecolor=GREY, edgecolor=INK)
    ax.fill([0, 75, 75, 0], [22, 22, 27, 27], facecolor=VERMILION, edgecolor=INK)
    arrow(ax, (55, 61), (68.5, 61), heads="<->")
    arrow(ax, (80, 32), (80, 57), heads="<->")
    for x, y, text in [(62, 67, "$S$"), (86, 44, "$H$"), (37, 15, "Heater, power $Q$")]:
        ax.text(x, y, text, ha="center", va="center")
    inputs = {(115, 64): "$S$", (115, 42): "$H$", (115, 20): "$Q$"}
    hidden, out = {(180, y): "tanh" for y in (82, 62, 42, 22, 2)}, {(245, 42): "ΔT"}
    for start, end in [*product(inputs, hidden), *product(hidden, out)]:
        ax.plot(*zip(start, end, strict=True), color=GREY, linewidth=0.7)
    for layer, colour in (inputs, PALE), (hidden, SKY), (out, PALE):
        for (x, y), text in layer.items():
            ax.plot(x, y, "o", markersize=28, color=colour, markeredgecolor=INK)
            ax.text(x, y, text, ha="center", va="center", fontsize=9)
    for x, y, text in [(115, 3, "Inputs"), (180, -13, "Hidden units"), (245, 25, "Output")]:
        ax.text(x, y, text, ha="center", weight="bold")
    ax.text(138, 74, "$w$", fontsize=11)
    ax.text(214, 66, "$v$", fontsize=11)
    caption = "A sink's settings feed a network with five hidden units. Every line is one weight."
    return Picture(ax, caption)


def measured(runs: pd.DataFrame, spacing: float, ax: Axes | None = None) -> Picture:
    """The temperature rise against fin height, at each power."""
    ax = axes(ax, (7.0, 3.4))
    plot_by(ax, runs[runs[S] == spacing], H, RISE, POWER)
    legend_above(ax)
    return Picture(ax, f"The measured runs with a spacing of {spacing:g} mm.")


def one_unit(runs: pd.DataFrame) -> Explorer:
    """Train a network of one hidden unit by hand, on one series of fin heights."""
    figure, ax = panels(size=(7.0, 2.7))
    z, y = ((runs[name] - runs[name].mean()) / runs[name].std(ddof=0) for name in (H, RISE))
    along = np.linspace(-3, 3, 120)
    ax.plot(z, y, "o", color=BLUE, label="measured")
    (curve,) = ax.plot(along, 0 * along, color=VERMILION, label=r"$c + v\,\tanh(wz + b)$")
    ax.set(xlabel="Standardised fin height z", ylabel="Standardised ΔT", ylim=(-3, 3))
    ax.legend(loc="upper center")

    def update(w: float, b: float, v: float, c: float) -> str:
        curve.set_ydata(c + v * np.tanh(w * along + b))
        return f"Squared error {np.sum((y - c - v * np.tanh(w * z + b)) ** 2):.3f}."

    sliders = {
        "w": Slider("Steepness w", 0, 3, 1, 0.05),
        "b": Slider("Bias b", -2, 2, 0, 0.05),
        "v": Slider("Output weight v", -4, 4, 1, 0.05),
        "c": Slider("Output bias c", -3, 3, 0, 0.05),
    }
    return Explorer(figure, update, sliders, "One hidden unit against five runs.", moving=[curve])


def training(net: StoppedNetwork, ax: Axes | None = None) -> Picture:
    """The error on each part of the runs, epoch by epoch."""
    ax = axes(ax, (7.0, 3.4))
    for index, name in enumerate(PARTS):
        errors = (net.history - net.y)[:, net.part == name]
        ax.semilogy(np.sqrt(np.mean(errors**2, axis=1)), label=name, **series(index))
    ax.axvline(net.best_epoch, color=GREY, linestyle="--", linewidth=1, label="weights kept")
    ax.set(xlabel="Epoch", ylabel=f"RMS error of {short_label(net.response)}", ylim=(1e-3, None))
    ax.locator_params("x", integer=True)
    ax.legend(loc="lower left")
    return Picture(ax, "Training curves. The error on the training runs falls off the plot.")


def regression(net: StoppedNetwork) -> Picture:
    """Predicted against measured, for each part of the runs and for all."""
    figure, grid = panels(2, 2, (7.0, 5.0), sharex=True, sharey=True)
    for ax, shown in zip(grid.flat, [*([name] for name in PARTS), PARTS], strict=True):
        for name in shown:
            chosen = net.part == name
            _parity(ax, net.y[chosen], net.fitted[chosen], PARTS.index(name))
        chosen = np.isin(net.part, shown)
        r = np.corrcoef(net.y[chosen], net.fitted[chosen])[0, 1]
        ax.set_title(f"{'All' if shown[1:] else shown[0].capitalize()}: R = {r:.3f}")
    figure.supxlabel(f"Measured {short_label(net.response)}", fontsize="medium")
    figure.supylabel(f"Predicted {short_label(net.response)}", fontsize="medium")
    return Picture(figure, "Regression plots. A perfect prediction lies on the line.")


def run_errors(net: StoppedNetwork, published: ArrayLike) -> Picture:
    """Each run's percentage error, under the published network's."""
    figure, (above, below) = panels(2, 1, (7.0, 4.4), sharex=True, sharey=True)
    rows, ours = np.arange(net.y.size) + 1, percentage_errors(net.y, net.fitted)
    above.plot(rows, published, "o", color=INK, markersize=3.5)
    for index, name in enumerate(PARTS):
        chosen = net.part == name
        below.plot(rows[chosen], ours[chosen], ls="", markersize=3.5, label=name, **series(index))
    above.set(title="As published", ylabel="Error (%)")
    below.set(title="Rebuilt", ylabel="Error (%)", xlabel="Run")
    below.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 0.98), borderaxespad=0)
    return Picture(figure, "Percentage error of each run, in the thesis's network and in ours.")


def run_by_run(*studies: Study) -> Explorer:
    """The thesis's surface against its network, for each study and response."""
    figure, (above, below) = panels(2, 1, (7.0, 3.7), sharex=True)
    cases = {case_name(s, response): (s, response) for s in studies for response in s.responses}

    def update(case: str) -> str:
        (study, response), scores = cases[case], []
        given = study.runs.get(f"published_{response}", study.runs[response])
        rows = np.arange(given.size) + 1
        above.clear()
        below.clear()
        above.plot(rows, given, color=GREY, linewidth=0.8, label="measured")
        for index, (name, model) in enumerate({"surface": "rsm", "network": "ann"}.items()):
            predicted = study.published(response, model)
            errors = percentage_errors(given, predicted)
            above.plot(rows, predicted, ls="", markersize=2.5, label=name, **series(index))
            below.plot(rows, errors, ls="", markersize=2.5, **series(index))
            scores.append(f"{name} {np.abs(errors).mean():.1f} %")
        below.axhline(0, color=GREY, linewidth=0.8)
        above.set_ylabel(short_label(response))
        above.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), borderaxespad=0)
        below.set(xlabel="Run", ylabel="Error (%)")
        return f"MAPE over all {given.size} runs: {', '.join(scores)}."

    sliders = {"case": Choice("Runs", list(cases), next(iter(cases)))}
    caption = "The thesis's own surface and network, run by run."
    return Explorer(figure, update, sliders, caption, slow=True)


def capacity(study: Study, height: float, spacing: float) -> Explorer:
    """Train the thesis's network again, with another size or with weight decay."""
    figure, (left, right) = panels(1, 2, (7.0, 3.4))
    runs, rise = study.runs, study.runs[RISE]
    trained = cache(partial(fit_stopped_network, runs, response=RISE, factors=study.factors))
    parts = [trained(units=125, decay=0).part == name for name in PARTS]
    shown = (runs[H] == height) & (runs[S] == spacing)
    settings = _sweep(runs[shown], study.factors, "power_W", *runs.power_W.agg(["min", "max"]))
    (curve,) = left.plot(settings["power_W"], 0 * settings["power_W"], color=INK, linewidth=1.2)
    dots = []
    for index, (name, part) in enumerate(zip(PARTS, parts, strict=True)):
        left.plot(
            runs.power_W[shown & part], rise[shown & part], ls="", label=name, **series(index)
        )
        dots += right.plot(rise[part], 0 * rise[part], ls="", markersize=3.5, **series(index))
    left.set(xlabel=label("power_W"), ylabel=label(RISE), ylim=(0, 1.25 * rise[shown].max()))
    left.set_title(f"H = {height:g} mm, S = {spacing:g} mm")
    right.set(title="Every run", xlabel=label(RISE), ylabel="Error (%)", ylim=(-80, 80))
    legend_above(left)

    def update(units: int, decay: float) -> str:
        net = trained(units=units, decay=decay)
        with extrapolating():
            curve.set_ydata(net.predict(settings))
        for line, part in zip(dots, parts, strict=True):
            line.set_ydata(percentage_errors(rise, net.fitted)[part])
        errors = ", ".join(f"{name} {net.error(name):.1f} %" for name in PARTS)
        return f"{net.weights.size} weights. MAPE: {errors}."

    sliders = {
        "units": Choice("Hidden units", [1, 2, 4, 8, 12, 25, 50, 125], 125),
        "decay": Choice("Weight decay λ", [0, 1e-4, 1e-3, 0.01, 0.1, 1], 0),
    }
    caption = "The network along one sink's powers (left), and its error on every run (right)."
    return Explorer(figure, update, sliders, caption, moving=[curve, *dots], slow=True)


def decay_curve(errors: Table, ax: Axes | None = None) -> Picture:
    """The table's columns of errors against its first column, the decay."""
    ax, data = axes(ax, (7.0, 3.2)), errors.data
    for index, name in enumerate(data.columns[1:]):
        ax.plot(data.iloc[:, 0], data[name], label=name.lower(), **series(index))
    ax.set(xlabel="Weight decay λ", ylabel="MAPE (%)", ylim=(0, None))
    ax.legend(loc="upper center")
    return Picture(ax, "With no decay the network memorises; with too much it cannot bend.")


def slices(study: Study, models: Mapping[str, Any], height: float, beyond: float) -> Picture:
    """Models along the spacing at the top power, and along the power as far as ``beyond``."""
    figure, (left, right) = panels(1, 2, (7.0, 3.6))
    runs = study.runs[study.runs[H] == height]
    power, spacing = runs[POWER].max(), runs[S].median()
    for ax, shown, name, end in [
        (left, runs[runs[POWER] == power], S, runs[S].max()),
        (right, runs[runs[S] == spacing], "power_W", beyond),
    ]:
        settings = _sweep(shown, study.factors, name, runs[name].min(), end)
        for colour, dashes, (title, model) in zip(COLOURS, DASHES, models.items(), strict=False):
            with extrapolating():
                ax.plot(settings[name], model.predict(settings), dashes, c=colour, label=title)
        ax.plot(shown[name], shown[RISE], "o", color=INK, label="measured")
        ax.set(xlabel=label(name), ylabel=label(RISE))
    right.axvspan(runs.power_W.max(), beyond, color=PALE, alpha=0.6, zorder=0)
    left.set_title(f"H = {height:g} mm, {power:g} W")
    right.set_title(f"H = {height:g} mm, S = {spacing:g} mm")
    legend_above(left)
    return Picture(figure, "The models between the runs and, in the shaded part, beyond them.")


def contest(*results: Table) -> Picture:
    """One panel for each table of errors, with a row for each case and a column for each model."""
    figure, row = panels(1, len(results), (7.0, 3.4), sharex=True, sharey=True)
    for ax, table in zip(row, results, strict=True):
        errors = table.data.set_index(table.data.columns[0])
        for index, name in enumerate(errors):
            place = np.arange(len(errors)) + 0.13 * (index - 1.5)
            ax.semilogx(errors[name], place, ls="", markersize=7, label=name, **series(index))
        for case in range(0, len(errors), 2):
            ax.axhspan(case - 0.5, case + 0.5, color=PALE, alpha=0.4, linewidth=0, zorder=0)
        ax.yaxis.grid(False)
        ax.set_yticks(range(len(errors)), errors.index)
        ax.set(title=table.title.partition(":")[0], xlabel="MAPE on unseen runs (%)")
        ax.set_xticks([0.5, 1, 2, 5, 10, 20, 40], ["0.5", "1", "2", "5", "10", "20", "40"])
    row[0].set_ylim(len(errors) - 0.5, -0.5)
    legend_above(row[0])
    return Picture(figure, "Four models under two tests. Further left is better.")


def restarts(study: Study, nets: Sequence[StoppedNetwork], ax: Axes | None = None) -> Picture:
    """Networks that differ only in their seed, along the spacing at the middle air speed."""
    ax, runs = axes(ax, (7.0, 3.4)), study.runs
    speed, response = runs.air_speed_m_s.median(), nets[0].response
    shown = runs[runs.air_speed_m_s == speed]
    settings = _sweep(shown, nets[0].factors, S, runs[S].min(), runs[S].max())
    for seed, net in enumerate(nets):
        with extrapolating():
            ax.plot(settings[S], net.predict(settings), linewidth=1.2, label=f"seed {seed}")
    ax.plot(shown[S], shown[response], "o", color=INK, label="measured")
    ax.set(xlabel=label(S), ylabel=label(response))
    legend_above(ax)
    kept = ", ".join(str(net.best_epoch) for net in nets)
    caption = f"One recipe from different seeds, at {speed:g} m/s. The epochs kept were {kept}."
    return Picture(ax, caption)


def unseen(
    measured: ArrayLike, predictions: Mapping[str, ArrayLike], response: str, source: str
) -> Picture:
    """Each model's cross-validated predictions against the column named ``response``."""
    figure, grid = panels(1, len(predictions), (7.0, 3.5), sharey=True, squeeze=False)
    for index, (ax, (name, values)) in enumerate(zip(grid[0], predictions.items(), strict=True)):
        _parity(ax, measured, values, index)
        ax.set(title=plain(name), xlabel=f"{short_label(response)}, recorded")
    grid[0, 0].set_ylabel(f"{short_label(response)}, predicted")
    return Picture(figure, f"Cross-validated predictions for {source}.")


def _parity(ax: Axes, measured: Any, predicted: ArrayLike, index: int) -> None:
    ax.axline((np.nanmean(measured),) * 2, slope=1, color=GREY, linewidth=1, zorder=1)
    ax.plot(measured, predicted, linestyle="", markersize=3.5, **series(index))


def _sweep(
    runs: pd.DataFrame, factors: Sequence[str], name: str, low: float, high: float
) -> dict[str, Any]:
    """The first run's settings, with one factor swept."""
    return dict(runs[list(factors)].iloc[0]) | {name: np.linspace(low, high, 120)}
