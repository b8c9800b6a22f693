"""Lab 5: response surfaces."""

import re
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from labkit.errors import DataError
from labkit.labs.sinks.figures import draw_rig, plot_by
from labkit.labs.sinks.rig import run_plan
from labkit.labs.sinks.studies import POWER, RISE, SINK, H, S, Study
from labkit.labs.sinks.studies import inclined as inclined
from labkit.labs.sinks.studies import mixed as mixed
from labkit.labs.sinks.studies import vertical as vertical
from labkit.labs.sinks.tables import QUANTITIES, fixed, label, runs_table, short_label
from labkit.labs.sinks.tables import grid_table as grid_table
from labkit.stats.cross_validation import percentage_errors as percentage_errors
from labkit.stats.desirability import Optimum, optimize
from labkit.stats.response_surface import ResponseSurface, fit_response_surface
from labkit.stats.results import Result, Table
from labkit.stats.runs import as_frame, extrapolating
from labkit.teaching.explorer import Choice, Explorer, Slider
from labkit.teaching.picture import DPI, Picture, axes, legend_above, panels, sketch
from labkit.teaching.seeding import generator
from labkit.teaching.self_check import SelfCheck, call, expect_fairly
from labkit.teaching.style import BLUE, COLOURS, GREY, INK, SKY, VERMILION, series

# The simulated rig --------------------------------------------------------------------------------

_CENTRE, _STEP = np.array([15, 9.5, 30]), np.array([10, 4, 20])


def composite_runs(student_id: str | int) -> pd.DataFrame:
    """20 simulated runs of a face-centred composite design in fin height, spacing and power.

    Day 1 has the cube's corners and day 2 its faces, each with three centre runs, in random order.

    >>> composite_runs("demo").day.value_counts().to_dict()
    {1: 11, 2: 9}
    """
    random, centres = generator(student_id, "composite design"), np.zeros((3, 3))
    corners, faces = list(product((-1, 1), repeat=3)), [*np.eye(3), *-np.eye(3)]
    days = [random.permutation(np.vstack([points, centres])) for points in (corners, faces)]
    plan = [(*settings, 0.0) for settings in _CENTRE + _STEP * np.vstack(days)]
    runs = run_plan(student_id, "composite design", plan).drop(columns="air_speed_m_s")
    day = np.repeat([1, 2], [len(points) for points in days])
    return runs.assign(day=day, delta_T_K=(runs.wall_C - runs.ambient_C).round(2))


# The lesson's data and calculations ---------------------------------------------------------------

HEAT = "convection_W"


def published_surfaces(study: Study) -> list[ResponseSurface]:
    """The full quadratic of each response, in the thesis's factors."""
    return [
        fit_response_surface(study.runs, response=name, factors=study.factors)
        for name in study.responses
    ]


def published_optimum(surfaces: Sequence[ResponseSurface]) -> Optimum:
    """The thesis's goals, a low ΔT and a high Q_conv or Nu, with an interval by whole sinks."""
    return optimize(
        minimize=[s for s in surfaces if s.response == RISE],
        maximize=[s for s in surfaces if s.response != RISE],
        groups=[name for name in SINK if name in surfaces[0].factors],
    )


# The lesson's checks ------------------------------------------------------------------------------


@SelfCheck
def check_coding(function: object, low: float, high: float) -> str:
    # The second trial does not span the range, so the ends must come from low and high.
    for start, end, coded in [(low, high, np.linspace(-1, 1, 5)), (-40, 300, np.arange(3) / 4)]:
        mistakes = {
            "This runs from 0 to 1. The low end should become −1.": (coded + 1) / 2,
            "This runs from −½ to +½. Divide by half the range, not all of it.": coded / 2,
            "This runs from 0 to 2. Subtract the centre, not the low end.": coded + 1,
            "The signs are the wrong way round.": -coded,
        }
        hint = "Subtract the centre, then divide by half the range. Check the brackets."
        answer = call(function, start + (coded + 1) / 2 * (end - start), start, end)
        expect_fairly(answer, coded, mistakes, atol=1e-9, hint=hint)
    return "Now a millimetre and a watt can be compared."


@SelfCheck
def check_predicted_r2(function: object, surface: ResponseSurface) -> str:
    # R² is so near 1 that a mistake would hardly show, so a much worse fit is tried as well.
    poor = np.array([[3.0, 9.0, 4.0, 12.0], [0.5, -1.5, 1.0, 0.8], [0.7, 0.2, 0.5, 0.4]])
    for y, e, h in [(surface.y, surface.residuals, surface.leverage), tuple(poor)]:
        total, press = np.sum((y - y.mean()) ** 2), np.sum((e / (1 - h)) ** 2)
        mistakes = {
            "This is the ordinary R². Divide each residual by 1 − leverage first.": (
                1 - np.sum(e**2) / total
            ),
            "Square the whole of e/(1 − leverage), not e alone.": (
                1 - np.sum(e**2 / (1 - h)) / total
            ),
            "Give a fraction, not a percentage.": 100 * (1 - press / total),
            "This is PRESS alone. Go on to compare it with the total.": press,
            "Subtract the mean of y before you square it.": 1 - press / np.sum(y**2),
        }
        expect_fairly(call(function, y, e, h), 1 - press / total, mistakes)
    return "You have left out every run in turn without refitting once."


@SelfCheck
def check_valley_floor(
    answer: object, surface: ResponseSurface, height: float, power: float
) -> str:
    b, (H, S, Q) = surface.physical, surface.factors
    slope, curvature = b[S,] + b[H, S] * height + b[S, Q] * power, b[S, S]
    floor = -slope / (2 * curvature)
    mistakes = {
        "The interactions shift the floor: keep the terms that hold S with H and with Q.": (
            -b[S,] / (2 * curvature)
        ),
        "The derivative of S² is 2S.": 2 * floor,
        "Check the sign when you solve for S.": -floor,
        "Give the spacing in millimetres, as the coefficients do.": floor / 1000,
    }
    hint = "Use the Physical column, and only the four terms that hold the spacing."
    expect_fairly(answer, floor, mistakes, hint=hint)
    return "Set the slider above to that power, and compare."


@SelfCheck
def check_desirability(function: object, rise_limits: tuple, heat_limits: tuple) -> str:
    _desirability(function, [[0.2, 0.6, 0.9], [0.7, 0.9, 0.3]], rise_limits, heat_limits)
    # These runs lie beyond the limits, on the good side and on the bad.
    _desirability(function, [[-0.2, 1.3, 0.5, 0.4], [1.4, 0.5, 1.2, -0.1]], (30, 70), (10, 12))
    return "One unacceptable response makes D zero, however good the other is."


def _desirability(function: object, shares: list, rise_limits: tuple, heat_limits: tuple) -> None:
    share = np.array(shares)
    pairs = zip((rise_limits, heat_limits), share, strict=True)
    rise, heat = (low + part * (high - low) for (low, high), part in pairs)
    raw = np.array([1 - share[0], share[1]])
    d = raw.clip(0, 1)
    with np.errstate(invalid="ignore"):
        unclipped = np.sqrt(raw.prod(axis=0))
    mistakes = {
        "This is the ordinary mean. Multiply, then take the square root.": d.mean(axis=0),
        "This is the product. Take its square root.": d.prod(axis=0),
        "A low ΔT is the good one, so its d must fall as ΔT rises.": np.sqrt((1 - d[0]) * d[1]),
        "Keep each d between 0 and 1, with np.clip, before you multiply.": unclipped,
    }
    answer = call(function, rise, heat, rise_limits, heat_limits, elementwise=True)
    hint = "Each d is 0 at its bad limit and 1 at its good one, and is clipped to that range."
    expect_fairly(answer, np.sqrt(d.prod(axis=0)), mistakes, hint=hint)


@SelfCheck
def check_worst_run(answer: object, surface: ResponseSurface) -> str:
    """``answer`` is a function; or, in the first release's copies, its value for this surface."""
    free = surface.leverage < 1 - 1e-9
    e, leverage, s = surface.residuals[free], surface.leverage[free], surface.scatter
    other = (np.array([0.3, -1.1, 0.6]), np.array([0.2, 0.6, 0.4]), 0.5)
    for case in [(e, leverage, s), other] if callable(answer) else [(e, leverage, s)]:
        e, leverage, s = case
        signed = e / (s * np.sqrt(1 - leverage))
        worst = np.abs(signed).max()
        mistakes = {
            "The leverage is missing.": np.abs(e).max() / s,
            "Take the square root of 1 − leverage.": np.abs(e / (s * (1 - leverage))).max(),
            "Divide by the scatter s as well.": worst * s,
            "A large negative residual counts too: use np.abs.": signed.max(),
        }
        value = call(answer, *case) if callable(answer) else answer
        expect_fairly(
            value, worst, mistakes, hint="Standardise every residual, then take the largest."
        )
    return "That is the run to look up first in your lab book."


# The lesson's figures -----------------------------------------------------------------------------

_RUNS: dict[str, Any] = {"color": "white", "markeredgecolor": INK, "clip_on": False, "zorder": 5}


def draw_apparatus(ax: Axes | None = None) -> Picture:
    """The rig of lab 3."""
    ax = sketch(ax, (-55, 210), (-6, 98))
    draw_rig(ax)
    caption = "The rig, not to scale. We choose the fins' height H, their spacing S and the power."
    return Picture(ax, caption)


def draw_measured(runs: pd.DataFrame) -> Picture:
    """The temperature rise against spacing, at three powers."""
    figure, row = panels(1, 3, (7.0, 3.4), sharey=True)
    for ax, power in zip(row, (10, 30, 50), strict=True):
        plot_by(ax, runs[runs[POWER] == power], S, RISE, H)
        ax.set(title=f"{power} W", ylim=(0, 1.05 * runs[RISE].max()))
        ax.label_outer()
    legend_above(row[0])
    return Picture(figure, "Measured temperature rise at three of the five powers.")


def draw_parabola(runs: pd.DataFrame) -> Explorer:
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


def draw_residuals(surface: ResponseSurface) -> Picture:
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


def draw_errors_by_power(runs: pd.DataFrame, surfaces: Mapping[str, ResponseSurface]) -> Picture:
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


def draw_contours(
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


def draw_valley(surface: ResponseSurface) -> Explorer:
    """The contours over height and spacing, as the power changes."""
    figure, ax = panels(size=(7.0, 3.6))

    def update(power: float) -> str:
        ax.clear()
        draw_contours(surface, {"power_W": power}, ax)
        x, y, grid = _grid(pd.DataFrame(surface.x, columns=surface.factors), S, H, {})
        z = surface.predict(grid.assign(power_W=power)).reshape(x.shape)
        floor = x[0, z.argmin(axis=1)]
        ax.plot([floor[0], floor[-1]], [y.min(), y.max()], "--", color=BLUE, clip_on=False)
        return (
            f"With the tallest fins, the floor is at S = {floor[-1]:.1f} mm, {z[-1].min():.0f} K."
        )

    caption = "Contours of the surface. Circles are the sinks; dashes follow the valley's floor."
    return Explorer(figure, update, {"power": Slider("Power (W)", 11, 50, 30, 1)}, caption)


def draw_profile(best: Optimum) -> Picture:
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


def draw_published(*studies: Study) -> Explorer:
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


def draw_best_spacing(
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


def draw_plateau(
    best: Optimum, runs: pd.DataFrame, published: float, ax: Axes | None = None
) -> Picture:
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


# The lesson's tables ------------------------------------------------------------------------------

# In the order of each study's responses.
_PUBLISHED_R2 = {"vertical": (99.44, 99.80), "inclined": (99.65, 99.95), "mixed": (99.42, 99.42)}
# Each column's symbol and unit. This lab calls the heater's power Q.
_SYMBOLS = {name: each[1:] for name, each in QUANTITIES.items() if "_" in name} | {
    "power_W": ("Q", "W"),
    "nominal_power_W": ("Q", "W"),
    "wall_C": ("T_wall", "°C"),
    "cos_tilt": ("cos(tilt)", ""),
    "nusselt": ("Nu", ""),
}
_COLUMN = re.compile(rf"\b(?:{'|'.join(_SYMBOLS)})\b", re.ASCII)  # so that ² ends a name


def symbols(text: str, units: bool = True) -> str:
    """The text, with the symbol of each of the rig's columns in place of its name.

    >>> symbols("fin_height_mm 5"), symbols("ln(delta_T_K)"), symbols("power_W²", units=False)
    ('H (mm) 5', 'ln(ΔT)', 'Q²')
    """

    def symbol(found: re.Match[str]) -> str:
        letter, unit = _SYMBOLS[found[0]]
        logged = text.endswith("ln(", 0, found.start())
        return f"{letter} ({unit})" if unit and units and not logged else letter

    return _COLUMN.sub(symbol, text)


def readable_table(result: Result | Table) -> Table:
    """A result's table, in the lesson's symbols. The names of a user's own columns are kept."""
    table = copy(result if isinstance(result, Table) else result.table())
    first = table.data.columns[0]
    names = [symbols(str(name), units=first == "Quantity") for name in table.data[first]]
    table.data = table.data.assign(**{first: names})
    table.title, table.notes = symbols(table.title), tuple(map(symbols, table.notes))
    return table


def scores_table(surfaces: Mapping[str, ResponseSurface]) -> Table:
    """The three kinds of R² for each named surface."""
    rows = [{"Model": name} | _scores(surface) for name, surface in surfaces.items()]
    return Table(rows, "The share of the variation explained (%)", digits=5)


def optima_table(answers: Mapping[str, Optimum]) -> Table:
    """The best settings of a sink, and its responses there, for each named question."""
    rows = pd.DataFrame(best.settings | best.predictions for best in answers.values())
    shown = {name: fixed(rows[name], ".2f" if "spacing" in name else ".1f") for name in rows}
    table = pd.DataFrame({"Change": list(answers)} | shown)
    headings = runs_table(rows, list(rows), "").data.columns
    return Table(table.set_axis(["Change", *headings], axis=1), "Other questions, other answers")


def against_runs_table(runs: pd.DataFrame, *surfaces: ResponseSurface) -> Table:
    """One series of spacings, with each surface's prediction beside what was measured."""
    columns = {symbols(S): fixed(runs[S], "g")}
    for surface in surfaces:
        name = symbols(surface.response)
        columns[name] = fixed(runs[surface.response], ".2f")
        columns[f"Fitted {name}"] = fixed(surface.predict(runs), ".2f")
    return Table(pd.DataFrame(columns), "Measured and fitted")


def surprises_table(surface: ResponseSurface, count: int = 3) -> Table:
    """The runs with the largest externally studentised residuals, and the limit for them."""
    t, limit = surface.studentised, surface.outlier_limit
    rows = [
        {"Row": surface.rows[run] + 1}
        | dict(
            zip(map(symbols, map(str, surface.factors)), fixed(surface.x[run], "g"), strict=True)
        )
        | {"Studentised": t[run], "Beyond the limit": abs(t[run]) > limit}
        for run in np.argsort(-np.abs(t).round(6), kind="stable")[:count]
        if not np.isnan(t[run])
    ]
    note = f"For these {t.size} runs the limit is ±{limit:.1f}."
    notes = [note if rows else "No run can be judged: that takes spare runs, and some scatter."]
    return Table(rows, "The most surprising runs", notes=notes, digits=2)


def published_fits_table(*studies: Study) -> Table:
    """Each study's quadratics beside the thesis's."""
    rows = []
    for study in studies:
        pairs = zip(published_surfaces(study), _PUBLISHED_R2[study.name], strict=True)
        for surface, theirs in pairs:
            response = surface.response
            gap = np.abs(surface.fitted - study.published(response, "rsm")).max()
            row = {"Runs": study.name, "Response": symbols(response), "Their R²": theirs}
            rows.append(row | _scores(surface) | {"Largest gap": gap})
    note = "The gap is between their prediction and ours for one run, in the response's unit."
    title = "The thesis's R² and our three (%)"
    return Table(rows, title, notes=[note], digits={"Largest gap": 2})


def _scores(surface: ResponseSurface) -> dict[str, float]:
    shares = {"R²": surface.r2, "Adjusted": surface.r2_adjusted, "Predicted": surface.r2_predicted}
    return {name: 100 * share for name, share in shares.items()}
