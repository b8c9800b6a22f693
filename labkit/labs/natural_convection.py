"""Lab 3: natural convection."""

from collections import Counter
from collections.abc import Mapping
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from labkit.analysis.calibration import CalibrationFit, fit_calibration
from labkit.analysis.calibration import calibration_readings as calibration_readings
from labkit.analysis.run_table import WALL_TOLERANCE_K, wall_offsets
from labkit.labs.sinks.figures import draw_rig, outline, plot_by
from labkit.labs.sinks.rig import calibration_runs as calibration_runs
from labkit.labs.sinks.rig import sink_runs as sink_runs
from labkit.labs.sinks.studies import POWER, H, S, usable
from labkit.labs.sinks.studies import h_budget as h_budget
from labkit.labs.sinks.studies import predicted_rise as predicted_rise
from labkit.labs.sinks.tables import error_table as error_table
from labkit.labs.sinks.tables import fixed, label
from labkit.labs.sinks.tables import flag_table as flag_table
from labkit.labs.sinks.tables import grid_table as grid_table
from labkit.labs.sinks.tables import runs_table as runs_table
from labkit.labs.sinks.tables import side_by_side as side_by_side
from labkit.physics import convection
from labkit.physics.air import air_properties
from labkit.physics.plate_fin_sink import THESIS_HEATER as THESIS_HEATER
from labkit.physics.plate_fin_sink import PlateFinSink
from labkit.physics.radiation import radiation_coefficient
from labkit.stats.results import Table
from labkit.teaching.explorer import Explorer, Slider
from labkit.teaching.picture import Picture, axes, legend_above, panels, sketch
from labkit.teaching.self_check import SelfCheck, also_try, call, expect_fairly
from labkit.teaching.style import BLUE, GREEN, GREY, INK, ORANGE, PALE, VERMILION, series

# The lesson's data and calculations ---------------------------------------------------------------


def at_highest_power(runs: pd.DataFrame) -> pd.DataFrame:
    """One run for each sink: R falls as the power rises, so sinks are compared at the top."""
    return usable(runs, S).sort_values("power_W").groupby([H, S]).tail(1)


# The lesson's checks ------------------------------------------------------------------------------

_FILM = "Take the air's properties at the film temperature, halfway between wall and room."


def _rayleigh(wall: float, room: float, length: float, film: float = 0.5, zero: float = 0) -> Any:
    air = air_properties(room + film * (wall - room) + zero)
    return convection.grashof_number(air, wall - room, length) * air.prandtl


@SelfCheck
@also_try((140.0, 31.0, 0.07))
def check_rayleigh(function: object, T_wall: float, T_room: float, length: float) -> str:
    truth, film = _rayleigh(T_wall, T_room, length), (T_wall + T_room) / 2
    mistakes = {
        "This is the Grashof number. Ra = Gr Pr.": truth / air_properties(film).prandtl,
        f"This is air at the wall's temperature. {_FILM}": _rayleigh(T_wall, T_room, length, 1),
        f"This is air at room temperature. {_FILM}": _rayleigh(T_wall, T_room, length, 0),
        "lk.air_properties takes °C, not kelvin.": _rayleigh(T_wall, T_room, length, zero=273.15),
        "For a gas β = 1/T needs T in kelvin. Or use air.expansion.": truth * (1 + 273.15 / film),
        "The length is cubed.": truth / length**2,
    }
    expect_fairly(call(function, T_wall, T_room, length), truth, mistakes)
    return "Below about 10⁹ the rising air stays laminar."


@SelfCheck
@also_try((pd.Series({"power_W": 90, "wall_C": 130, "ambient_C": 12, "area_m2": 0.04}), 0.3))
def check_convected_heat(function: object, run: pd.Series, emissivity: float) -> str:
    power, wall, room, area = run.power_W, run.wall_C, run.ambient_C, run.area_m2
    output = THESIS_HEATER.output(power, wall - room)
    radiated = area * radiation_coefficient(emissivity, wall, room) * (wall - room)
    mistakes = {
        "Radiation is missing, or was worked out in °C. It needs kelvin: add 273.15.": output,
        "Not all of the power reaches the sink. Use the calibration.": power - radiated,
        "The calibration has a second term, in ΔT.": THESIS_HEATER.fraction * power - radiated,
        "Radiation is not convection: subtract it.": output + radiated,
        "The emissivity is missing.": output - radiated / emissivity,
    }
    expect_fairly(call(function, power, wall, room, area, emissivity), output - radiated, mistakes)
    return "Divide that by A ΔT and you have h."


@SelfCheck
def check_optimum_spacing(answer: object, T_wall: float, T_room: float, length: float) -> str:
    def spacing(**mistake: float) -> float:
        return convection.optimum_spacing(_rayleigh(T_wall, T_room, length, **mistake), length)

    truth = spacing()
    mistakes = {
        "That is in millimetres. Give it in metres.": 1000 * truth,
        "Use this sink's own length, in Ra too.": convection.optimum_spacing(
            _rayleigh(T_wall, T_room, 0.2), length
        ),
        "The length must be in metres.": truth * 1000**0.25,
        f"This is air at the wall's temperature. {_FILM}": spacing(film=1),
        f"This is air at room temperature. {_FILM}": spacing(film=0),
    }
    expect_fairly(answer, truth, mistakes, hint="Find Ra on the length first; its root is **0.25.")
    return "A quarter of the length, yet not a quarter of the gap: S goes as the fourth root of L."


@SelfCheck
@also_try(([10, 20, 30], [50, 20, 90], [7, 17, 23]))
def check_calibration_line(
    function: object, power: ArrayLike, delta_T: ArrayLike, output: ArrayLike
) -> str:
    runs = [np.asarray(values, dtype=float) for values in (power, delta_T, output)]
    heater = fit_calibration(*runs).calibration
    a, b = heater.fraction, heater.loss_coefficient
    mistakes = {
        "The line's slope is −b, so change its sign.": (a, -b),
        "Return a, the intercept, first.": (b, a),
        "Return a, the intercept, first, and b as minus the slope.": (-b, a),
    }
    hint = "Divide both ΔT and Q_out by the power before you fit."
    expect_fairly(call(function, *runs), (a, b), mistakes, hint=hint)
    return "Every h from this rig now rests on those two numbers."


@SelfCheck
def check_elenbaas(answer: object, run: pd.Series, length: float) -> str:
    ratio = run.fin_spacing_mm / 1000 / length
    mistakes = {
        "The spacing is in millimetres and the length in metres.": run.rayleigh
        * (1000 * ratio) ** 4,
        "This is Ra on the spacing. El has one more factor of S/L.": run.rayleigh * ratio**3,
        "The table's Ra is on L, so S/L comes in four times.": run.rayleigh * ratio,
        "Use the Rayleigh number, not the Grashof number.": run.grashof * ratio**4,
    }
    hint = "Use the Rayleigh number and the spacing of your own best run."
    expect_fairly(answer, run.rayleigh * ratio**4, mistakes, hint=hint)
    return "Compare it with the thin-fin optimum, El = 54."


# The lesson's figures -----------------------------------------------------------------------------


def draw_apparatus(ax: Axes | None = None) -> Picture:
    """The sink on its heater."""
    ax = sketch(ax, (-55, 210), (-6, 98))
    draw_rig(ax)
    return Picture(
        ax,
        "The apparatus, not to scale. An insulated heater warms the base of an aluminium sink, and "
        "the air in the channels between its fins rises by itself.",
    )


def draw_flat_plate(runs: pd.DataFrame, ax: Axes | None = None) -> Picture:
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


def draw_screening(runs: pd.DataFrame) -> Picture:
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


def draw_heat_rates(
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


def draw_best_spacing(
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


def draw_designer(runs: pd.DataFrame) -> Explorer:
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


def draw_designer_errors(runs: pd.DataFrame, percent: pd.Series) -> Picture:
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


def draw_tilt(runs: pd.DataFrame, spacing: float, power: float) -> Picture:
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


def draw_tilt_penalty(runs: pd.DataFrame, ax: Axes | None = None) -> Picture:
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


def draw_radiation_models(open_runs: pd.DataFrame, channel_runs: pd.DataFrame) -> Picture:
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


def draw_calibration(fit: CalibrationFit, source: str, ax: Axes | None = None) -> Picture:
    """The calibration runs and their line."""
    ax, line = axes(ax, (7.0, 3.0)), fit.line
    ends = np.array([0, line.x.max()])
    ax.plot(ends, line.predict(ends), color=VERMILION, label="fitted line")
    ax.plot(line.x, line.y, "o", color=BLUE, label="calibration runs")
    ax.set(xlabel="ΔT / Q (K/W)", ylabel=r"$Q_\mathrm{out}$ / Q")
    ax.legend()
    return Picture(ax, f"The share of the heater's power that reaches the sink, for {source}.")


def draw_against_correlation(runs: pd.DataFrame) -> Picture:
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


# The lesson's tables ------------------------------------------------------------------------------

_SERIES = [H, S, POWER]
_FLAG_WORDS = ("no warmer", "trend", "mean")


def flat_plate_table(plate: pd.DataFrame) -> Table:
    """The bare plate's Nusselt numbers beside three correlations."""
    prandtl, mcadams = plate.rayleigh / plate.grashof, convection.mcadams(plate.rayleigh)
    added = {
        "McAdams": mcadams,
        "Churchill–Chu": convection.churchill_chu(plate.rayleigh, prandtl),
        "Laminar": convection.churchill_chu_laminar(plate.rayleigh, prandtl),
        "Above McAdams (%)": (100 * (plate.nusselt / mcadams - 1)).round().astype(int),
    }
    shown = [POWER, "wall_C", "nusselt", *added]
    title = "The bare plate: measured Nu and three predictions"
    return runs_table(plate.assign(**added), shown, title, u=True)


def flagged_series_table(runs: pd.DataFrame) -> Table:
    """The wall temperature at every tilt, for each sink and power that has a flagged run."""
    rows = []
    for settings, tilted in runs.groupby(_SERIES):
        if words := [word for word in _FLAG_WORDS if tilted.flag.str.contains(word).any()]:
            walls = {
                f"{run.tilt_deg:g}°": f"{run.wall_C:.1f}{'*' * bool(run.flag)}"
                for run in tilted.itertuples()
            }
            rows.append(
                dict(zip(_SERIES, settings, strict=True)) | walls | {"flag": ", ".join(words)}
            )
    table = pd.DataFrame(rows).sort_values("flag", ascending=False, kind="stable")
    count = (runs.flag != "").sum()
    title = f"Wall temperature (°C) at each tilt: * marks the {count} flagged runs of {len(runs)}"
    return runs_table(table, list(table), title)


def against_plate_table(runs: pd.DataFrame, plate: pd.DataFrame) -> Table:
    """The worst and best sinks at their highest power, and the plate at its lowest and highest."""
    ranked = at_highest_power(runs).sort_values("resistance_K_W")
    named = {"bare plate": plate.iloc[[0, -1]], "worst sink": ranked[-1:], "best sink": ranked[:1]}
    shown = [POWER, "area_m2", "delta_T_K", "convection_W", "h_W_m2K", "resistance_K_W"]
    return side_by_side(named, shown, "With and without fins")


def best_spacings_table(runs: pd.DataFrame, length: float = 0.2) -> Table:
    """The sink of lowest resistance at each fin height, beside Bar-Cohen and Rohsenow's gap."""
    runs = at_highest_power(runs)
    best = runs.loc[runs.groupby(H).resistance_K_W.idxmin()]
    theory = {
        "Theory's S (mm)": fixed(1000 * convection.optimum_spacing(best.rayleigh, length), ".1f")
    }
    shown = [H, S, "fin_count", "delta_T_K", "resistance_K_W", *theory]
    return runs_table(best.assign(**theory), shown, "The best spacing at each height", u=True)


def tilt_steps_table(runs: pd.DataFrame) -> Table:
    """How many series share each pattern of steps in wall temperature from tilt to tilt."""
    walls = runs.pivot(index=_SERIES, columns="tilt_deg", values="wall_C")
    steps = walls.diff(axis="columns").iloc[:, 1:].round(1)
    counts = Counter(steps.itertuples(index=False, name=None)).most_common()
    headings = [f"{a:g}° to {b:g}°" for a, b in pairwise(walls.columns)]
    rows = [
        dict(zip(headings, fixed(pattern, "g"), strict=True)) | {"Series": count}
        for pattern, count in counts
    ]
    return Table(rows, "Steps in wall temperature (K), and how many series show them")


def against_published_table(pairs: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]]) -> Table:
    """For each named pair, our runs and the published ones, how many agree on Q_conv."""
    rows, notes = [], []
    for name, (ours, theirs) in pairs.items():
        keys = [key for key in (*_SERIES, "tilt_deg") if key in ours and key in theirs]
        both = ours.merge(theirs, on=keys, suffixes=("", "_theirs"))
        apart = both[~(abs(both.convection_W / both.convection_W_theirs - 1) <= 0.003)]
        rows.append({"Runs": name, "Published": len(both), "Within 0.3 %": len(both) - len(apart)})
        notes += [
            f"H = {run[H]:g} mm, S = {run[S]:g} mm, {run[POWER]:g} W: ΔT is {run.delta_T_K:g} K "
            f"in the readings and {run.delta_T_K_theirs:g} K in the results."
            for _, run in apart.iterrows()
        ]
    return Table(rows, "Our Q_conv against the thesis's", notes=notes)


def plate_against_published_table(plate: pd.DataFrame, published: pd.DataFrame) -> Table:
    """The bare plate's heat rates, Grashof numbers and McAdams figures, theirs against ours."""
    added = {
        "Their Q_conv / ours": fixed(published.convection_W / plate.convection_W, ".2f"),
        "Their Gr / ours": fixed(published.grashof / plate.grashof, ".2f"),
        "Their McAdams Nu": published.nusselt_mcadams,
        "McAdams at their Ra": convection.mcadams(published.rayleigh),
    }
    return runs_table(plate.assign(**added), [POWER, *added], "The bare plate, theirs and ours")


def against_correlation_table(runs: pd.DataFrame) -> Table:
    """A plain surface's h, Nu and Ra, beside the Nu of its correlation."""
    added = {"Ra": runs.rayleigh, "Correlation's Nu": runs.correlation_nusselt}
    shown = [name for name in ("air_speed_m_s", "power_W", "delta_T_K", "h_W_m2K") if name in runs]
    shown += ["nusselt", *added, *["flag"] * any(runs.flag)]
    return runs_table(runs.assign(**added), shown, "My plate or cylinder", u=True)
