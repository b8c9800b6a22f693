"""Lab 6: neural networks."""

import re
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import product
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from labkit.errors import DataError, DataWarning
from labkit.labs.sinks.figures import outline, plot_by
from labkit.labs.sinks.rig import FIN_COUNTS, FIN_HEIGHTS_MM, run_plan
from labkit.labs.sinks.rig import sink_runs as sink_runs
from labkit.labs.sinks.studies import POWER, RISE, H, S, Study
from labkit.labs.sinks.studies import inclined as inclined
from labkit.labs.sinks.studies import mixed as mixed
from labkit.labs.sinks.studies import vertical as vertical
from labkit.labs.sinks.tables import fixed, label, short_label
from labkit.physics.plate_fin_sink import PlateFinSink
from labkit.stats import runs
from labkit.stats.cross_validation import cross_validate, folds, mape, percentage_errors
from labkit.stats.design import MODELS, Design, chosen_terms
from labkit.stats.desirability import Optimum, optimize
from labkit.stats.network import Scaling, fit_network, require_size
from labkit.stats.perceptron import descend, output
from labkit.stats.response_surface import (
    SIGNIFICANT,
    ResponseSurface,
    WithP,
    fit_response_surface,
    ordinary_least_squares,
)
from labkit.stats.results import Result, Table, as_written, plus_minus
from labkit.stats.runs import Runs, extrapolating
from labkit.teaching.bench import Bench
from labkit.teaching.data_cells import Rig, data_cell
from labkit.teaching.explorer import Choice, Explorer, Slider
from labkit.teaching.figure_check import Quantity, expect_figure
from labkit.teaching.picture import Picture, arrow, axes, legend_above, panels, sketch
from labkit.teaching.progress import progress as progress
from labkit.teaching.readings import Readings
from labkit.teaching.seeding import generator
from labkit.teaching.self_check import SelfCheck, also_try, call, expect_fairly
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
from labkit.teaching.tasks import Mistakes, Step, Task

# The simulated rig --------------------------------------------------------------------------------


def lab_book(student_id: str | int) -> pd.DataFrame:
    """The write-up's 25 sinks, each run once at 30 W."""
    plan = [(H, S, 30, 0.0) for H, S in product(FIN_HEIGHTS_MM, FIN_COUNTS)]
    runs = run_plan(student_id, "regression write-up", plan)
    settings = {"Fin spacing (mm)": runs.fin_spacing_mm, "Fin height (mm)": runs.fin_height_mm}
    return pd.DataFrame(settings | {"ΔT (K)": (runs.wall_C - runs.ambient_C).round(1)})


# The lesson's data and calculations ---------------------------------------------------------------

PARTS = ("training", "validation", "test")
_MOST_EPOCHS, _MOST_FAILURES = 1000, 6
_EXACT = 1e-12  # A mean squared error, standardised, below which only round-off is left to fit.


@dataclass(frozen=True, repr=False, eq=False)
class StoppedNetwork(Result):
    """A network and the record of its training. ``part`` says what each run was used for.

    ``history`` holds the prediction for every run after every epoch, from the random start on.
    The weights that are kept are those of ``best_epoch``, when the validation error was least.
    """

    response: str
    factors: tuple[str, ...]
    scaling: Scaling
    weights: np.ndarray
    y: np.ndarray
    part: np.ndarray
    history: np.ndarray
    best_epoch: int

    @property
    def fitted(self) -> np.ndarray:
        return self.history[self.best_epoch]

    def predict(self, table: Runs) -> np.ndarray:
        x = runs.numbers(runs.as_frame(table), self.factors)
        runs.warn_outside(x, self.scaling.x, self.factors, f"network for {self.response}")
        return self.scaling.response(output(self.weights, self.scaling.inputs(x)))

    def error(self, *parts: str) -> float:
        """The mean absolute percentage error on the named parts, or else on every run."""
        chosen = np.isin(self.part, parts or PARTS)
        return mape(self.y[chosen], self.fitted[chosen])

    def table(self) -> Table:
        groups = {name: self.part == name for name in PARTS} | {"all": self.part != ""}
        rows = [
            {
                "Runs used for": name,
                "Count": int(chosen.sum()),
                "MAPE (%)": round(mape(self.y[chosen], self.fitted[chosen]), 2),
                "Correlation R": float(np.corrcoef(self.y[chosen], self.fitted[chosen])[0, 1]),
            }
            for name, chosen in groups.items()
        ]
        title = f"Network of {self.weights.size} weights for {self.response}, stopped early"
        return Table(rows, title, digits={"MAPE (%)": 2, "Correlation R": 3})


def fit_stopped_network(
    table: Runs,
    *,
    response: str,
    factors: Iterable[str],
    seed: int = 0,
    units: int = 125,
    decay: float = 0.0,
) -> StoppedNetwork:
    """Split the runs 70/15/15 and train by Levenberg-Marquardt, with MATLAB's usual settings.

    The damping starts at 0.001 and changes tenfold. Training ends when the validation error has
    not improved for six epochs, or when the training runs are fitted exactly. The thesis has no
    weight ``decay``; it is here to show what that one change does.
    """
    factors = runs.as_names(factors)
    x, y, _ = runs.complete_runs(runs.as_frame(table), response, factors)
    if y.size < 10:
        raise DataError(f"Too few runs: {y.size} cannot be split three ways. Measure 10 or more.")
    if not 0 <= decay < np.inf:
        raise DataError(f"decay must be zero or positive, not {decay!r}.")
    require_size(len(factors), units)
    random = np.random.RandomState(seed)
    held = round(0.15 * y.size)
    part = random.permutation(np.repeat(PARTS, [y.size - 2 * held, held, held]))
    train, validate = part == "training", part == "validation"
    if not np.ptp(np.column_stack([x, y])[train], axis=0).all():
        raise DataError("A column is constant over the training runs. Try another seed.")
    scaling = Scaling(x[train], y[train], log=False)
    z, target = scaling.inputs(x), scaling.target(y)
    path, damping = [_nguyen_widrow(z[train], units, random)], 1e-3
    outputs, best = [output(path[0], z)], 0

    def error(epoch: int, chosen: np.ndarray) -> float:
        return float(np.mean((outputs[epoch] - target)[chosen] ** 2))

    for epoch in range(1, _MOST_EPOCHS + 1):
        step = descend(path[-1], z[train], target[train], damping, change=10, decay=decay)
        if step is None:
            break
        weights, damping = step
        path.append(weights)
        outputs.append(output(weights, z))
        if error(epoch, validate) < error(best, validate):
            best = epoch
        if epoch - best >= _MOST_FAILURES or error(epoch, train) < _EXACT:
            break
    history = scaling.response(np.array(outputs))
    return StoppedNetwork(response, factors, scaling, path[best], y, part, history, best)


def _nguyen_widrow(z: np.ndarray, units: int, random: np.random.RandomState) -> np.ndarray:
    """Starting weights that share the inputs' range among the units (Nguyen and Widrow, 1990)."""
    length = 0.7 * units ** (1 / z.shape[1])
    directions = random.uniform(-1, 1, (z.shape[1], units))
    inner = length * directions / np.linalg.norm(directions, axis=0)
    inner /= np.ptp(z, axis=0)[:, None] / 2
    biases = random.uniform(-length, length, units) - (z.max(axis=0) + z.min(axis=0)) / 2 @ inner
    return np.concatenate([inner.ravel(), biases, random.uniform(-0.5, 0.5, units + 1)])


# The lesson's checks ------------------------------------------------------------------------------


@SelfCheck
@also_try((np.linspace(2, 5, 300) ** 3,))
def check_standardise(function: object, values: ArrayLike) -> str:
    ordered = np.sort(np.asarray(values, dtype=float))
    training, x = ordered[: -ordered.size // 3], ordered[-ordered.size // 3 :]
    centred = x - training.mean()
    mistakes = {
        "Take the mean and the deviation from training, not from x.": (x - x.mean()) / x.std(),
        "Take the deviation from training too.": centred / x.std(),
        "Divide by the standard deviation, not the variance.": centred / training.var(),
    }
    # Either n or n − 1 may divide the variance.
    truth, unbiased = centred / training.std(), centred / training.std(ddof=1)
    expect_fairly(call(function, x, training), truth, mistakes, others=[unbiased])
    return "Unseen runs must not help even with the scaling."


@SelfCheck
@also_try((125,))
def check_network(function: object, units: int) -> str:
    random = np.random.RandomState(units)
    z, w = random.normal(size=3), random.normal(size=(units, 3))
    b, v, c = random.normal(size=units), random.normal(size=units), 0.7
    mistakes = {
        "Without tanh the network is only a flat plane.": v @ (w @ z + b) + c,
        "The biases b belong inside the tanh.": v @ (np.tanh(w @ z) + b) + c,
        "The biases b are missing.": v @ np.tanh(w @ z) + c,
        "The output's bias c is missing.": v @ np.tanh(w @ z + b),
        "The output is linear: no tanh at the end.": np.tanh(v @ np.tanh(w @ z + b) + c),
        "Add up the units, with @ or np.sum.": v * np.tanh(w @ z + b) + c,
    }
    expect_fairly(call(function, z, w, b, v, c), v @ np.tanh(w @ z + b) + c, mistakes)
    return "That is all there is inside the black box."


@SelfCheck
@also_try((21, 10))
def check_damped_step(function: object, weights: int, mu: float) -> str:
    random = np.random.RandomState(weights)
    J, e = random.normal(size=(weights + 4, weights)), random.normal(size=weights + 4)
    step = np.linalg.solve(J.T @ J + mu * np.eye(weights), J.T @ e)
    mistakes = {
        "This is the undamped step. Add μI to JᵀJ.": np.linalg.lstsq(J, e)[0],
        "μ goes on the diagonal only: use np.eye.": np.linalg.solve(J.T @ J + mu, J.T @ e),
        "This step goes uphill. Check the sign.": -step,
    }
    expect_fairly(call(function, J, e, mu), step, mistakes)
    return "Training is this step, repeated."


@SelfCheck
@also_try(([10, 20, 80], [13, 19, 60]))
def check_mape(function: object, measured: ArrayLike, predicted: ArrayLike) -> str:
    y, guess = np.asarray(measured, dtype=float), np.asarray(predicted, dtype=float)
    errors = 100 * (guess - y) / y
    mistakes = {
        "Errors up and down cancel. Use np.abs before the mean.": errors.mean(),
        "Errors up and down cancel. Use np.abs, and then the mean.": -errors.mean(),
        "Take np.abs of each error first, and the mean afterwards.": abs(errors.mean()),
        "Give a percentage, not a fraction.": np.abs(errors).mean() / 100,
        "Divide by the measured value, not the predicted one.": np.abs(errors * y / guess).mean(),
    }
    expect_fairly(call(function, y, guess), np.abs(errors).mean(), mistakes)
    return "Now the question is which runs to compute it on."


@SelfCheck
def check_error_ratio(
    answer: object,
    measured: ArrayLike,
    network: ArrayLike,
    surface: ArrayLike,
    refit: Callable[..., ArrayLike] | None = None,
) -> str:
    """``refit(log=True)`` is the first release's network, whose ratio may have been typed."""
    released = []
    if refit is not None:
        with suppress(DataError, NameError), warnings.catch_warnings(action="ignore"):
            misses = np.array([refit(log=True), surface]) - np.asarray(measured)
            released = [np.divide(*np.sqrt(np.nanmean(misses**2, axis=1)))]
    errors = np.array([network, surface]) - np.asarray(measured)
    ratio = np.divide(*np.sqrt(np.nanmean(errors**2, axis=1)))
    mistakes = {
        "That is upside down. The network's error goes on top.": 1 / ratio,
        "This compares mean squares. Take the square roots.": ratio**2,
        "Square the errors, in place of np.abs.": np.divide(*np.nanmean(np.abs(errors), axis=1)),
    }
    expect_fairly(
        answer, ratio, mistakes, others=released, hint="Use your own held-out predictions."
    )
    return "If it is below 1, the network has earned its extra weights."


# The lesson's figures -----------------------------------------------------------------------------


def draw_diagram(ax: Axes | None = None) -> Picture:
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


def draw_measured(runs: pd.DataFrame, spacing: float, ax: Axes | None = None) -> Picture:
    """The temperature rise against fin height, at each power."""
    ax = axes(ax, (7.0, 3.4))
    plot_by(ax, runs[runs[S] == spacing], H, RISE, POWER)
    legend_above(ax)
    return Picture(ax, f"The measured runs with a spacing of {spacing:g} mm.")


def draw_one_unit(runs: pd.DataFrame) -> Explorer:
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


def draw_training(net: StoppedNetwork, ax: Axes | None = None) -> Picture:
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


def draw_regression(net: StoppedNetwork) -> Picture:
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


def draw_run_errors(net: StoppedNetwork, published: ArrayLike) -> Picture:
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


def draw_run_by_run(*studies: Study) -> Explorer:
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


def draw_capacity(study: Study, height: float, spacing: float) -> Explorer:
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


def draw_decay_curve(errors: Table, ax: Axes | None = None) -> Picture:
    """The table's columns of errors against its first column, the decay."""
    ax, data = axes(ax, (7.0, 3.2)), errors.data
    for index, name in enumerate(data.columns[1:]):
        ax.plot(data.iloc[:, 0], data[name], label=name.lower(), **series(index))
    ax.set(xlabel="Weight decay λ", ylabel="MAPE (%)", ylim=(0, None))
    ax.legend(loc="upper center")
    return Picture(ax, "With no decay the network memorises; with too much it cannot bend.")


def draw_slices(study: Study, models: Mapping[str, Any], height: float, beyond: float) -> Picture:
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


def draw_contest(*results: Table) -> Picture:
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


def draw_restarts(study: Study, nets: Sequence[StoppedNetwork], ax: Axes | None = None) -> Picture:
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


def draw_unseen(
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


# The lesson's tables ------------------------------------------------------------------------------

_NAMES = {RISE: "ΔT", "convection_W": "Q_conv", "nusselt": "Nu"}


def case_name(study: Study, response: str) -> str:
    return f"{study.name}, {_NAMES[response]}"


def measured_table(runs: pd.DataFrame, spacing: float) -> Table:
    """The temperature rise at one spacing, by fin height and power."""
    grid = runs[runs[S] == spacing].pivot(index=H, columns=POWER, values=RISE)
    columns = {f"{power:g} W": fixed(rises, ".1f") for power, rises in grid.items()}
    table = pd.DataFrame({"H (mm)": grid.index, **columns})
    return Table(table, f"ΔT (K) with a spacing of {spacing:g} mm")


def published_errors_table(*studies: Study) -> Table:
    """The thesis's network beside our rebuilding of it, for each study and response."""
    rows = []
    for study in studies:
        for response in study.responses:
            net = fit_stopped_network(study.runs, response=response, factors=study.factors)
            row = {
                "Runs": case_name(study, response),
                "Published, all runs": np.abs(study.network_errors(response)).mean(),
                "Rebuilt, all runs": net.error(),
                "Rebuilt, test runs": net.error("test"),
            }
            rows.append(row)
    return Table(rows, "MAPE (%) of the 125-unit network", digits=3)


def contest_table(studies: Sequence[Study], *, whole_sinks: bool) -> Table:
    """Four models' cross-validated errors, in five random folds or with each sink held out."""
    rows = []
    for study, response in progress([(s, r) for s in studies for r in s.responses], "Contests"):
        fold = study.sinks if whole_sinks else folds(study.runs)
        # The cosine is 0 for a sink lying flat, and so has no logarithm.
        logs = [name for name in [response, *study.factors] if name != "cos_tilt"]
        entrants: dict[str, Any] = {
            "Quadratic": fit_response_surface,
            "In logarithms": partial(fit_response_surface, log=logs),
            "125 units": fit_stopped_network,
            "12 units with decay": fit_network,
        }
        row: dict[str, object] = {"Runs": case_name(study, response)}
        for name, fit in entrants.items():
            unseen = cross_validate(fit, study.runs, fold, response=response, factors=study.factors)
            row[name] = mape(study.runs[response], unseen)
        rows.append(row)
    test = "Whole sinks held out" if whole_sinks else "Runs held out at random"
    return Table(rows, f"{test}: MAPE (%)", digits=2)


# The write-up -------------------------------------------------------------------------------------

_RUNS_PER_FACTOR_FOR_A_NETWORK = 10


@dataclass(frozen=True)
class Regression:
    """One response of a table of complete ``runs``, each of which has been dealt to a ``fold``.

    ``terms`` names the chosen model. ``surfaces`` holds labkit's fit of every model that the runs
    can carry. ``sign`` is 1 if less is better, or else -1.
    """

    runs: pd.DataFrame
    response: str
    sign: int
    terms: str
    fold: np.ndarray
    surfaces: dict[str, ResponseSurface]

    @property
    def surface(self) -> ResponseSurface:
        """labkit's fit of the chosen model."""
        return self.surfaces[self.terms]

    @property
    def factors(self) -> list[str]:
        """The factors that have values, and then those that have levels."""
        return [*self.surface.factors, *self.surface.categories]

    @property
    def z(self) -> np.ndarray:
        """The factors that have values, coded from -1 to 1, with a row for each run."""
        return self.surface.design.code(self.surface.x)

    @property
    def y(self) -> np.ndarray:
        """The response in each run."""
        return self.surface.y

    @property
    def testable(self) -> list[str]:
        """The models that can still be fitted whichever fold is held out."""
        matrices = {terms: self.matrix(_design, terms) for terms in self.surfaces}
        return [
            terms
            for terms, X in matrices.items()
            if all(np.linalg.matrix_rank(X[self.fold != n]) == X.shape[1] for n in set(self.fold))
        ]

    def matrix(self, design: Callable[..., Any], terms: str = "", at: Any = None) -> np.ndarray:
        """The columns that ``design`` makes, in labkit's order, and one for each further level.

        There is a row for each run; or one for the coded settings ``at``, with the best levels.
        """
        terms = terms or self.terms
        surface = self.surfaces[terms] if at is None else self._at_best_levels
        layout, count = surface.design, len(surface.design.terms)
        z = self.z if at is None else np.reshape(at, (1, -1))
        wanted = layout.matrix(layout.decode(z), surface.block_index if at is None else None)
        # Columns are recognised by their values in a few rows of odd numbers.
        odd = np.sqrt(np.arange(2.0, 2 + 3 * z.shape[1])).reshape(3, -1) % 0.97
        own = np.asarray(design(np.vstack([odd, z]), terms))
        known = layout.matrix(layout.decode(odd))[:, :count]
        order = [np.abs(own[:3].T - each).sum(axis=1).argmin() for each in known.T]
        return np.hstack([own[3:, order], wanted[:, count:]])

    @cached_property
    def network(self) -> dict[str, np.ndarray]:
        """Lab 6's network's held-out predictions; nothing, if the runs do not suit a network."""
        is_small = self.y.size < _RUNS_PER_FACTOR_FOR_A_NETWORK * len(self.factors)
        if is_small or self.surface.categories or self.surface.block:
            return {}
        names: dict[str, Any] = {"response": self.response, "factors": self.factors}
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            return {"network": cross_validate(fit_network, self.runs, self.fold, **names)}

    @property
    def no_optimum(self) -> str:
        """Why the chosen model's optimum would mean nothing; empty if it has one."""
        if not self.surface.explains_response:
            return (
                f"The {self.terms} model of {self.response} explains no more than noise would "
                f"(p = {self.surface.p_value:.2g}), or predicts no better than the mean. So it has "
                "no optimum."
            )
        if self.surface.curvature_p < SIGNIFICANT:
            return (
                f"The centre points show curvature in {self.response} "
                f"(p = {self.surface.curvature_p:.2g}), and two levels cannot say which factor "
                "has it. So there is no optimum yet: add runs at a third level of each factor."
            )
        return ""

    @cached_property
    def optimum(self) -> Optimum:
        """labkit's own, with a bootstrap interval for each setting."""
        return _best_compromise([self])

    @cached_property
    def _at_best_levels(self) -> ResponseSurface:
        return self.surface.at_levels(self.optimum.levels)

    def label(self, text: str) -> str:
        """A label for an axis: with (-) for a unit, if the text has none."""
        return text if re.search(r"[(\[].*[)\]]", text) else f"{text} (-)"


def write_up_rig(student_id: str) -> Rig:
    """The simulated lab book. For half of all IDs, one sink was read before it was steady."""
    table, fault = lab_book(student_id), generator(student_id, "regression mishap")
    *factors, response = table.columns
    if fault.uniform() < 0.5:
        row = fault.choice([6, 7, 8, 11, 12, 13])
        table.loc[row, response] = round(0.65 * table[response][row], 1)
    return Rig(table, {"factors": factors, "response": response, "more_is_better": False})


@data_cell(write_up_rig)
def read_bench(
    readings: Readings,
    *,
    factors: Sequence[str] | str,
    response: Sequence[str] | str,
    more_is_better: Sequence[bool] | bool,
    terms: Literal["linear", "interactions", "quadratic"] = "quadratic",
    categorical: Sequence[str] | str = (),
    block: str | None = None,
    groups: Sequence[str] | str = (),
) -> list[Regression]:
    """Read a table with a row for each run, and fit each model that the runs can carry.

    Parameters
    ----------
    factors
        The columns that you set. One that holds names, such as a metal's, is categorical.
    response, more_is_better
        The column that you measured, and True or False. For several responses, give two lists.
    terms
        The model to report: "linear", "interactions" or "quadratic".
    categorical
        Any factors whose numbers are only names for their levels.
    block
        A column, such as the day, each value of which shifts the whole response.
    groups
        The columns that identify a specimen. Runs that share one are held out together.
    """
    if readings.label:
        raise DataError(
            "A regression takes one table. Put all the runs in one file, with a column for the "
            "specimen, and name that in factors=."
        )
    responses, wishes = runs.as_names(response), np.ravel(more_is_better)
    if wishes.dtype != bool or wishes.size != len(responses):
        raise DataError("more_is_better needs True or False, without quotes, for each response.")

    def headings(keys: Any) -> list[str]:
        return [str(readings.find(key)) for key in runs.as_names(keys)]

    names, kept = headings(factors), headings(groups)
    options = {"factors": names, "categorical": headings(categorical), "test_curvature": True}
    options["block"] = headings(block)[0] if block else None
    table = readings.table.rename(columns=str)
    for name in [*names, *headings(responses)]:
        if not runs.is_categorical(table, name) and name not in options["categorical"]:  # type: ignore[operator]
            table[name] = readings.column(name)
    studies = []
    for name, wish in zip(headings(responses), wishes, strict=True):
        surfaces, chosen = _fit_each_model(readings, table, terms, options | {"response": name})
        complete = table.iloc[surfaces[chosen].rows].reset_index(drop=True)
        count = complete.groupby(kept, dropna=False).ngroups if kept else len(complete)
        # Few runs are held out one at a time, since they have none to spare.
        fold = folds(complete, count if count < 20 else 10, groups=kept)
        studies.append(Regression(complete, name, -1 if wish else 1, chosen, fold, surfaces))
        _review_the_fit(readings, studies[-1])
    return studies


def _fit_each_model(
    readings: Readings, table: pd.DataFrame, terms: str, options: dict[str, Any]
) -> tuple[dict[str, ResponseSurface], str]:
    """The different models that can be fitted, and the name of the one nearest to ``terms``."""
    surfaces: dict[str, ResponseSurface] = {}
    chosen = ""
    for name in MODELS:
        is_wanted = MODELS.index(name) <= MODELS.index(terms)
        try:
            with warnings.catch_warnings(action="ignore", category=DataWarning):
                surface = fit_response_surface(table, terms=name, **options)
        except DataError as error:
            if not surfaces:
                raise
            if name == terms:
                cause = str(error).split(". ")[0]
                readings.note(f'{cause}. So terms="{chosen}" was used in place of "{terms}".')
            continue
        if all(surface.coded.size > simpler.coded.size for simpler in surfaces.values()):
            surfaces[name], chosen = surface, name if is_wanted else chosen
    fit_response_surface(table, terms=chosen, **options)  # once more, for its warnings
    return surfaces, chosen


def _review_the_fit(readings: Readings, study: Regression) -> None:
    surface = study.surface
    if not study.testable:
        raise DataError(
            "With some runs held out, the rest cannot fix even a linear model, so no model can be "
            "tested. Run each level twice or more, use fewer factors, or change groups=."
        )
    if study.terms not in study.testable:
        readings.note(f"The runs are too few to test the {study.terms} model on held-out ones.")
    if (outliers := np.abs(surface.studentised) > surface.outlier_limit).any():
        readings.note(
            f"Row {runs.listing(surface.rows[outliers] + 1)}: {study.response} lies far from what "
            "the other runs predict. If you know it to be wrong, choose the others with rows=."
        )
    lack_of_fit = surface.anova().data.set_index("Source").p.get("· Lack of fit", 1)
    if lack_of_fit < 0.01:
        readings.note(
            f"The {study.terms} model of {study.response} misses the runs by more than repeats "
            f"differ from each other (lack of fit, p = {lack_of_fit:.2g})."
        )
    if study.no_optimum:
        readings.note(study.no_optimum)


def _best_compromise(studies: Sequence[Regression]) -> Optimum:
    less, more = ([each.surface for each in studies if each.sign == sign] for sign in (1, -1))
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # The data cell gave them.
        return optimize(minimize=less, maximize=more)


def ranges_table(bench: Bench[Regression]) -> Table:
    """The range or the levels of each factor and response."""
    study, rows = bench.runs[0], []
    for name in [*study.factors, *(each.response for each in bench.runs)]:
        cells = study.runs[name]
        values = ", ".join(study.surface.categories.get(name, ()))
        values = values or " to ".join(as_written([cells.min(), cells.max()]))
        rows.append({"Column": name, "Values": values, "Different values": cells.nunique()})
    return Table(rows)


def models_table(bench: Bench[Regression], rms: Mapping[str, float]) -> Table:
    """Each model's R², and the first response's held-out ``rms`` errors."""
    rows = []
    for study in bench.runs:
        errors = rms if study is bench.runs[0] else {}
        for name in dict.fromkeys([*study.surfaces, *errors]):
            row: dict[str, Any] = {"Response": study.response} if len(bench.runs) > 1 else {}
            row["Model"] = f"{name} (chosen)" if name == study.terms else name
            if surface := study.surfaces.get(name):
                row |= {"Terms": surface.coded.size, "R²": surface.r2}
                row |= {"Adjusted R²": surface.r2_adjusted, "Scatter": surface.scatter}
            rows.append(row | {"Held-out RMS error": errors.get(name)})
    return Table(pd.DataFrame(rows).astype({"Terms": "Int64"}), digits=3)


def coefficients_table(bench: Bench[Regression], b: ArrayLike, u_b: ArrayLike) -> Table:
    """The first response's coefficients ``b`` by name, beside labkit's for any others."""
    first, *others = bench.runs
    own = zip(first.surface.design.labels, plus_minus(np.ravel(b), np.ravel(u_b)), strict=True)
    columns = {first.response: dict(own)}
    for study in others:
        terms = study.surface.coefficients().data.dropna(subset="Coded")
        values = plus_minus(terms.Coded, terms["Standard error"])
        columns[study.response] = dict(zip(terms.Term, values, strict=True))
    return Table(pd.DataFrame(columns).rename_axis("Term"))


def anova_table(bench: Bench[Regression]) -> Table:
    """The first response's analysis of variance, by groups of terms."""
    rows = bench.runs[0].surface.anova().data
    is_one_term = rows.Source.str[2:].isin(bench.runs[0].surface.design.labels)
    return WithP(rows[~is_one_term], digits=3)


def optimum_table(bench: Bench[Regression], best: ArrayLike, value: float, u: float) -> Table:
    """The first response's ``best`` settings and its ``value`` there; or why it has none."""
    study = bench.runs[0]
    if study.no_optimum:
        return Table([{"No optimum": study.no_optimum}])
    own = study.optimum
    predicted = own.predictions[study.response]
    bench.compare(
        f"The best {study.response}", "", (value, u + 1e-4 * study.y.std()), (predicted, u)
    )
    remarks = own.table().data.set_index("Quantity").Remark
    values = own.levels | dict(zip(study.surface.factors, np.ravel(best), strict=True))
    rows = [{"Quantity": name, "Value": x, "Remark": remarks[name]} for name, x in values.items()]
    remark = "the highest" if study.sign < 0 else "the lowest"
    rows.append({"Quantity": study.response, "Value": plus_minus(value, u), "Remark": remark})
    return Table(pd.DataFrame(rows, dtype=object), digits=3)


def compromise_table(bench: Bench[Regression]) -> Table | None:
    """The settings that best serve all the responses together; None if there is only one."""
    if len(bench.runs) == 1:
        return None
    if reasons := [study.no_optimum for study in bench.runs if study.no_optimum]:
        return Table([{"No compromise": reason} for reason in reasons])
    return Table(_best_compromise(bench.runs).table().data, digits=3)


def _design(z: np.ndarray, terms: str) -> np.ndarray:
    names = tuple(map(str, range(z.shape[1])))
    layout = Design(names, ((), *chosen_terms(names, terms)), (), np.zeros(1), np.ones(1), ("",))
    return layout.matrix(z)


def _other_runs(factors: int) -> tuple[np.ndarray, np.ndarray]:
    random = np.random.RandomState(factors)
    z = random.uniform(-1, 1, (12 * factors + 6, factors))
    return z, 5 + z[:, 0] - 2 * z[:, -1] ** 2 + random.normal(0, 0.3, len(z))


@Step
def check_design(bench: Bench[Regression]) -> Task:
    mistakes: Mistakes = {
        "The column of ones is missing.": lambda *case: _design(*case)[:, 1:],
        "Your matrix is on its side: give each run a row.": lambda *case: _design(*case).T,
        "Only the quadratic has squares, and the linear model has no products.": lambda z, _: (
            _design(z, "quadratic")
        ),
    }
    cases = [(z, terms) for z in (_other_runs(3)[0], bench.runs[0].z) for terms in MODELS]
    hint = "It needs ones and each factor; then each pair's product once; then each square."
    return Task(
        _design, cases, hint, mistakes, atol=1e-9, compared=lambda X, *_: np.sort(X, axis=1)
    )


def _least_squares(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    fit = ordinary_least_squares(X, y)
    return np.array([fit.params, fit.bse])


@Step
def check_least_squares(bench: Bench[Regression]) -> Task:
    mistakes: Mistakes = {
        "Divide the squared error by runs minus coefficients.": lambda X, y: (
            _least_squares(X, y) * [[1], [np.sqrt(1 - X.shape[1] / len(y))]]
        ),
        "These are variances. Take their square roots.": lambda *case: (
            _least_squares(*case) ** [[1], [2]]
        ),
        "Return the standard errors too.": lambda *case: _least_squares(*case)[0],
    }
    study, (z, y) = bench.runs[0], _other_runs(2)
    cases = [(_design(z, "quadratic"), y), (study.matrix(_design), study.y)]
    hint = "Return two arrays: the coefficients, and their standard errors."
    return Task(_least_squares, cases, hint, mistakes, 1e-3, 1e-7, compared=_over_spread)


def _over_spread(answer: Any, _X: np.ndarray, y: np.ndarray, *_: Any) -> np.ndarray:
    """So that one tolerance suits a response of any size."""
    return np.divide(answer, y.std())


def _held_out(X: np.ndarray, y: np.ndarray, fold: np.ndarray) -> np.ndarray:
    fits = {n: ordinary_least_squares(X[fold != n], y[fold != n]).params for n in set(fold)}
    return np.array([row @ fits[n] for row, n in zip(X, fold, strict=True)])


@Step
def check_held_out(bench: Bench[Regression]) -> Task:
    mistakes: Mistakes = {
        "The fit has seen these runs. Leave the fold out of it.": lambda X, y, _: (
            X @ _least_squares(X, y)[0]
        )
    }
    study, (z, y) = bench.runs[0], _other_runs(2)
    cases = [(_design(z, "quadratic"), y, np.arange(y.size) % 3)]
    cases.append((study.matrix(_design, study.testable[-1]), study.y, study.fold))
    hint = "Fit where fold differs from the one in hand, and predict where it is the same."
    return Task(_held_out, cases, hint, mistakes, 1e-5, 1e-6, compared=_over_spread)


def _lowest(cost: Callable[[np.ndarray], float], n: int) -> np.ndarray:
    start = min(map(np.array, product((-1.0, 0.0, 1.0), repeat=n)), key=cost)
    return minimize(cost, start, bounds=[(-1, 1)] * n).x


@Step
def check_optimum(bench: object) -> Task:
    def bowl(z: np.ndarray) -> float:
        return (z[0] - 0.37) ** 2 + (z[1] - 1.8) ** 2

    def two_hollows(z: np.ndarray) -> float:
        return (z[0] + 0.2) ** 2 + z[1] ** 2 + 0.1 * z[2] - z[2] ** 2 - 0.5 * z[2] ** 3

    mistakes: Mistakes = {
        "This lies beyond your runs. Give minimize bounds of −1 and 1.": lambda cost, n: (
            [0.37, 1.8] if n == 2 else _lowest(cost, n)
        ),
        "This is only the nearest hollow. Start from the best of a grid.": lambda cost, n: (
            minimize(cost, np.zeros(n), bounds=[(-1, 1)] * n).x
        ),
    }
    hint = "Return the settings: the result's .x."
    return Task(_lowest, [(bowl, 2), (two_hollows, 3)], hint, mistakes, rtol=0, atol=0.02)


@SelfCheck
def check_residual_figure(figure: object, bench: Bench[Regression]) -> None:
    study = bench.runs[0]
    first = study.runs[study.factors[0]].to_numpy()
    residuals = Quantity("", study.surface.residuals, scales=[study.surface.scatter])
    expect_figure(figure, Quantity("", first if study.z.size else first.astype(str)), residuals)


@SelfCheck
def check_parity_figure(figure: object, bench: Bench[Regression]) -> None:
    study = bench.runs[0]
    terms = study.terms if study.terms in study.testable else study.testable[-1]
    predicted = _held_out(study.matrix(_design, terms), study.y, study.fold)
    ends = [study.y.min(), study.y.max()]
    expect_figure(figure, Quantity("", study.y), Quantity("", predicted), curve=(ends, ends))
