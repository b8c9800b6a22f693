"""Lab 4: mixed convection."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from scipy.constants import g

from labkit.analysis.calibration import calibration_readings as calibration_readings
from labkit.analysis.steady_runs import dimensionless_groups, heat_balance
from labkit.errors import DataError
from labkit.labs.sinks.figures import draw_rig, plot_by
from labkit.labs.sinks.lab_book import Wall, reduce_lab_book, surface_in
from labkit.labs.sinks.rig import FIN_COUNTS, run_plan
from labkit.labs.sinks.rig import calibration_runs as calibration_runs
from labkit.labs.sinks.studies import SPEED, S, usable
from labkit.labs.sinks.studies import h_budget as h_budget
from labkit.labs.sinks.studies import predicted_rise as predicted_rise
from labkit.labs.sinks.tables import error_table as error_table
from labkit.labs.sinks.tables import fixed, label
from labkit.labs.sinks.tables import flag_table as flag_table
from labkit.labs.sinks.tables import grid_table as grid_table
from labkit.labs.sinks.tables import runs_table as runs_table
from labkit.labs.sinks.tables import side_by_side as side_by_side
from labkit.physics.air import air_properties
from labkit.physics.convection import MIXED_RICHARDSON, assisting_flow, grashof_number
from labkit.physics.plate_fin_sink import THESIS_HEATER, Calibration, PlateFinSink
from labkit.physics.radiation import radiation_coefficient
from labkit.physics.surfaces import Surface
from labkit.stats.line import fit_line
from labkit.stats.results import Table, plus_minus
from labkit.stats.uncertainty import propagate
from labkit.tables.reading import paste_table
from labkit.teaching.bench import Bench
from labkit.teaching.budgets import budgets as budgets
from labkit.teaching.data_cells import Rig, data_cell
from labkit.teaching.explorer import Choice, Explorer, Slider
from labkit.teaching.figure_check import Quantity, expect_figure
from labkit.teaching.picture import Picture, arrow, axes, legend_above, panels, sketch
from labkit.teaching.readings import Column, Power, Readings
from labkit.teaching.seeding import generator
from labkit.teaching.self_check import SelfCheck, also_try, call, expect_fairly
from labkit.teaching.style import BLUE, GREEN, GREY, INK, ORANGE, PALE, SKY, VERMILION, series
from labkit.teaching.tasks import Mistakes, Step, Task, contributions_task

# The simulated rig --------------------------------------------------------------------------------

AIR_SPEEDS = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)


def fan_runs(student_id: str | int) -> pd.DataFrame:
    """30 simulated runs at 50 W, from no fan to 1 m/s, in the columns of ``mixed_sinks``."""
    return run_plan(student_id, "fan", [(25, S, 50, V) for V, S in product(AIR_SPEEDS, FIN_COUNTS)])


def lab_book(student_id: str | int) -> tuple[str, dict[str, Any]]:
    """The write-up's heated tube, in still air and in a stream: its lab book, and its apparatus."""
    random = generator(student_id, "convection write-up")
    tube = Surface.cylinder(diameter=0.025, length=0.3, orientation="horizontal")
    offsets, room, stirring = (
        random.normal(0, 0.3, 4),
        random.uniform(19, 24),
        random.uniform(1.02, 1.12),
    )
    still = [(rise, 0.0) for rise in (12, 22, 36, 55, 80)]
    lines = ["V,I,Air (m/s),T1,T2,T3,T4"]
    for aim, speed in [*still, (55, 0.3), (45, 0.7), (40, 1.5), (35, 3.0), (30, 6.0)]:
        rise = aim * random.uniform(0.93, 1.07)
        h = stirring * tube.h(T_wall=room + rise, T_ambient=room, air_speed=speed)
        h += radiation_coefficient(0.25, room + rise, room)
        volts = np.sqrt(60 * (h * tube.area + 0.02) * rise)  # 60 Ω, and the ends lose 0.02 W/K
        T = random.normal(room + rise * np.array([0.99, 1.02, 0.99, 0]) + offsets, 0.1)
        meters = f"{random.normal(volts, 0.05):.1f},{random.normal(volts / 60, 0.001):.3f}"
        lines.append(f"{meters},{speed}," + ",".join(f"{each:.1f}" for each in T))
    sensors = {"wall": ["T1", "T2", "T3"], "ambient": "T4"}
    return "\n".join(lines), sensors | {
        "surface": tube,
        "emissivity": 0.25,
        "leak": 0.02,
        "fraction": 1.0,
    }


# The lesson's data and calculations ---------------------------------------------------------------


def best_without_fan(runs: pd.DataFrame) -> pd.Series:
    """The still-air run of lowest resistance."""
    still = usable(runs, S, SPEED).query(f"{SPEED} == 0")
    if still.empty:
        raise DataError(
            "No usable run has the fan off, so nothing shows what happens when it fails. "
            f"Add a run with {SPEED} = 0."
        )
    return still.loc[still.resistance_K_W.idxmin()]


# The lesson's checks ------------------------------------------------------------------------------


@SelfCheck
@also_try((120.0, 35.0, 0.5, 0.9))
def check_richardson(
    function: object, T_wall: float, T_room: float, length: float, speed: float
) -> str:
    film = (T_wall + T_room) / 2
    truth = g * air_properties(film).expansion * (T_wall - T_room) * length / speed**2
    mistakes = {
        "β = 1/T needs T in kelvin: add 273.15.": truth * (1 + 273.15 / film),
        "Take β at the film temperature, not the wall's.": truth
        * (film + 273.15)
        / (T_wall + 273.15),
        "Take β at the film temperature, not the room's.": truth
        * (film + 273.15)
        / (T_room + 273.15),
        "The speed is squared.": truth * speed,
        "Ri has L to the first power: the cube belongs to Gr.": truth * length**2,
        "That is upside down. Buoyancy goes on top.": 1 / truth,
    }
    expect_fairly(call(function, T_wall, T_room, length, speed), truth, mistakes)
    return "The viscosity has cancelled: Ri compares two speeds, squared."


@SelfCheck
@also_try((31.0, 58.0))
def check_blend(function: object, forced: float, natural: float) -> str:
    cubes = forced**3 + natural**3
    mistakes = {
        "The two do not simply add. Add their cubes.": forced + natural,
        "Add cubes, not squares.": np.hypot(forced, natural),
        "Take the cube root, with brackets round the power: ** (1 / 3).": cubes,
        "** 1 / 3 divides by three. Write ** (1 / 3).": cubes / 3,
        "The minus sign is for opposing flow.": np.cbrt(forced**3 - natural**3),
        "0.33 is too rough for a power. Write ** (1 / 3).": cubes**0.33,
    }
    expect_fairly(call(function, forced, natural), assisting_flow(forced, natural), mistakes)
    return "Two equal partners give only 26 % more than either alone."


@SelfCheck
def check_forced_speed(answer: object, run: pd.Series) -> str:
    def speed_at(richardson: float) -> float:
        return run.air_speed_m_s * np.sqrt(run.richardson / richardson)

    forced, natural = map(speed_at, MIXED_RICHARDSON)
    mistakes = {
        "That is the other border, Ri = 10.": natural,
        "That is where Ri = 1. Forced convection starts at 0.1.": speed_at(1),
        "Ri goes as 1/U², so take a square root.": forced**2 / run.air_speed_m_s,
        "This is U². Take the square root.": forced**2,
    }
    expect_fairly(
        answer, forced, mistakes, rtol=0.01, hint="Hold ΔT fixed, so that Ri U² is a constant."
    )
    return "A little less would do in practice, because the faster air also lowers ΔT."


@SelfCheck
@also_try((140.0, 0.004, 110.0, 35.0))
def check_least_speed(
    function: object, heat: float, flow_area: float, T_wall: float, T_room: float
) -> str:
    air = air_properties((T_wall + T_room) / 2)
    truth = heat / (air.density * air.specific_heat * flow_area * (T_wall - T_room))
    mistakes = {
        "Use the wall's rise above the room, not its temperature.": truth * (1 - T_room / T_wall),
        "This is the volume flow, in m³/s. Divide by the area.": truth * flow_area,
        "The density is missing.": truth * air.density,
        "air.specific_heat is already in J/kgK.": truth / 1000,
    }
    hint = "Rearrange the first law for the speed, with the air at the film temperature."
    expect_fairly(call(function, heat, flow_area, T_wall, T_room), truth, mistakes, hint=hint)
    return "No correlation can beat this limit: it is only the first law."


@SelfCheck
def check_safe_heat(answer: object, run: pd.Series, T_limit: float, T_room: float) -> str:
    allowed = T_limit - T_room
    truth = run.output_W * (allowed / run.delta_T_K) ** 1.25
    mistakes = {
        "This holds R constant, but h changes with ΔT: use the power 5/4.": (
            allowed / run.resistance_K_W
        ),
        "Start from Q_out, the heat that reaches the sink.": truth * run.power_W / run.output_W,
        "Start from Q_out: radiation cools the sink too.": truth * run.convection_W / run.output_W,
        "Use the rise above the cabinet's air, not the temperature.": (
            truth * (T_limit / allowed) ** 1.25
        ),
    }
    expect_fairly(
        answer, truth, mistakes, hint="Scale your own run's Q_out by the ratio of the ΔTs."
    )
    return "That is what the electronics must throttle back to when the fan stops."


# The lesson's figures -----------------------------------------------------------------------------

_WALL = label("wall_C")


def draw_apparatus(ax: Axes | None = None) -> Picture:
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


def draw_against_spacing(runs: pd.DataFrame) -> Picture:
    """Q_conv, h and the wall temperature against spacing, at each air speed."""
    figure, row = panels(1, 3, (7.0, 3.4))
    runs = usable(runs, S, SPEED)
    for ax, name in zip(row, ["convection_W", "h_W_m2K", "wall_C"], strict=True):
        plot_by(ax, runs.filter(regex="^(?!u_)"), S, name, SPEED)
    row[0].set_ylim(0, 1.1 * runs.convection_W.max())
    row[1].set_ylim(0, 1.1 * runs.h_W_m2K.max())
    legend_above(row[0])
    return Picture(figure, "Heat convected, h and wall temperature for the measured runs.")


def draw_against_speed(runs: pd.DataFrame, source: str) -> Picture:
    """h and the thermal resistance against air speed, for one sink or several."""
    figure, (left, right) = panels(1, 2, (7.0, 3.4))
    runs = usable(runs, S, SPEED)
    for ax, name in ((left, "h_W_m2K"), (right, "resistance_K_W")):
        plot_by(ax, runs, SPEED, name, S)
        ax.set_ylim(0, None)
    legend_above(left)
    return Picture(figure, f"What the fan does to h and R, for {source}. Bars are ± u.")


def draw_regime_map(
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


def draw_against_blend(runs: pd.DataFrame, predictions: Mapping[str, pd.Series]) -> Picture:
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


def draw_fan_explorer(runs: pd.DataFrame) -> Explorer:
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


def draw_fan_failure(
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


# The lesson's tables ------------------------------------------------------------------------------


def speed_change_table(
    runs: pd.DataFrame, slow: float, fast: float, predictions: Mapping[str, pd.Series] | None = None
) -> Table:
    """The change in each sink's ΔT between two air speeds, measured and by each prediction."""
    predictions = predictions or {"Designer, open stream": predicted_rise(runs)}
    runs = runs.assign(**predictions).sort_values(S)
    before, after = (runs[runs[SPEED] == speed].set_index(S, drop=False) for speed in (slow, fast))
    change = after.delta_T_K - before.delta_T_K
    added = {
        "Measured ± u": list(
            map(plus_minus, change, np.hypot(after.u_delta_T_K, before.u_delta_T_K))
        ),
        **{name: fixed(after[name] - before[name], ".1f") for name in predictions},
    }
    title = f"Change in ΔT (K) when the air speeds up from {slow:g} to {fast:g} m/s"
    return runs_table(after.assign(**added), [S, *added], title)


def against_published_table(ours: pd.DataFrame, theirs: pd.DataFrame) -> Table:
    """Our results and the published ones, run by run."""
    both = ours.merge(theirs, on=[SPEED, S], suffixes=("", "_theirs"))
    layout = {
        "Q_conv (W)": ("convection_W", 1, ".2f"),
        "h (W/m²K)": ("h_W_m2K", 1, ".2f"),
        "Nu": ("nusselt", 1, ".1f"),
        "Gr (millions)": ("grashof", 1e6, ".1f"),
        "Re (thousands)": ("reynolds", 1e3, ".1f"),
        "Ri": ("richardson", 1, ".2f"),
    }
    for heading, (name, scale, form) in layout.items():
        pairs = both[[name, f"{name}_theirs"]].to_numpy() / scale
        both[heading] = [f"{a:{form}} / {b:{form}}" for a, b in pairs]
    return runs_table(both, [SPEED, S, *layout], "Ours / theirs")


def fan_gain_table(
    still: pd.DataFrame, fan: pd.DataFrame, unlike: pd.DataFrame, speed: float
) -> Table:
    """What the fan adds to Q_conv; ``unlike`` is ``fan`` reduced with another emissivity."""
    before = still.set_index(S).convection_W
    like, mixed = (
        runs[runs[SPEED] == speed].set_index(S).convection_W - before for runs in (fan, unlike)
    )
    gains = {"One emissivity": like, "Two emissivities": mixed, "Hidden": like - mixed}
    table = pd.DataFrame({S: like.index} | {k: fixed(v, ".1f") for k, v in gains.items()})
    return runs_table(table, list(table), f"What a {speed:g} m/s fan adds to Q_conv (W)")


# The write-up -------------------------------------------------------------------------------------

INPUTS = ("Power", "Wall", "Air", "Emissivity", "Heater's loss")
AXES = {"Ra": "Rayleigh number, Ra", "Re": "Reynolds number, Re", "tilt": "Tilt (°)"}


@dataclass(frozen=True)
class SteadyRun:
    """One run of a heated ``surface``, which receives ``fraction`` of the power, less its loss.

    ``readings`` holds the power (W), T_wall and T_air (°C), the emissivity and the heater's loss
    coefficient (W/K), and ``u`` their standard uncertainties.
    ``reduced`` is the run's row from ``lk.reduce_runs``.
    """

    surface: Surface | PlateFinSink
    fraction: float
    readings: np.ndarray
    u: np.ndarray
    reduced: pd.Series

    @property
    def area(self) -> float:
        """All that meets the air, in m²."""
        return float(self.surface.area)

    def radiating_area(self, emissivity: float) -> float:
        """The black area, in m², that radiates as much: εA, less what fins hide of each other."""
        # An emissivity that is moved by its uncertainty may leave the range from 0 to 1.
        possible = float(np.clip(emissivity, 1e-6, 1))
        return float(self.surface.radiating_area(possible)) * emissivity / possible

    @property
    def speed(self) -> float:
        """The air's, in m/s."""
        return self.reduced.air_speed_m_s

    @property
    def tilt(self) -> float:
        """In degrees."""
        return self.reduced.tilt_deg

    @property
    def length(self) -> float:
        """What Nu, Ra and Re are taken on, in m."""
        return self.reduced.scale_m

    @property
    def nusselt_theory(self) -> float:
        """What the correlations predict for this surface, untilted."""
        return self.reduced.correlation_nusselt


def write_up_rig(student_id: str) -> Rig:
    """The simulated lab book. For half of all IDs, one thermocouple has lifted off the wall."""
    text, apparatus = lab_book(student_id)
    table, fault = paste_table(text), generator(student_id, "convection fault")
    if fault.uniform() < 0.5:
        loose = f"T{fault.randint(1, 4)}"
        table[loose] = ((table[loose] + table.T4) / 2).round(1)
    apparatus["loss_coefficient"] = apparatus.pop("leak")  # as the first edition reads it
    return Rig(table, apparatus)


@data_cell(write_up_rig)
def read_bench(
    readings: Readings,
    *,
    surface: Surface | PlateFinSink,
    wall: Wall,
    ambient: Column,
    emissivity: float,
    fraction: float,
    loss_coefficient: float,
    air_speed: Column = None,
    power: Power = None,
    tilt: Column = None,
    leave_out: Sequence[str] = (),
    u_T: float = 0.3,
    u_voltage: float = 0.1,
    u_current: float = 0.002,
    u_power: float | None = None,
    u_emissivity: float = 0.03,
    u_loss_coefficient: float | None = None,
) -> list[SteadyRun]:
    """Read the steady runs of one or more heated surfaces.

    Parameters
    ----------
    surface, emissivity
        An ``lk.Surface.plate``, ``lk.Surface.cylinder`` or ``lk.PlateFinSink``, and its emissivity.
        Columns of fin height, spacing or count take the place of a sink's own.
    wall, leave_out
        The columns whose mean is the wall's temperature, and any of them that are not to be used.
    ambient, air_speed, power, tilt
        The air in °C, its speed in m/s, the heater in W and the tilt in degrees: each one value,
        or a column's name. The power may also be a pair of columns, ("V", "I"). With None, labkit
        looks for them.
    fraction, loss_coefficient
        The surface receives fraction × power − b × ΔT, with the loss coefficient b in W/K.
    u_T, u_voltage, u_current, u_power, u_emissivity, u_loss_coefficient
        Standard uncertainties, in K, V, A, W and W/K. With None, the power's comes from the two
        meters or else is 1 % of it, and the loss coefficient's is a tenth of it.
    """
    u_loss_coefficient = (
        0.1 * loss_coefficient if u_loss_coefficient is None else u_loss_coefficient
    )
    named: Any = {"ambient": ambient, "air_speed": air_speed, "power": power, "tilt": tilt}
    heater, u = Calibration(fraction, loss_coefficient), {"wall_C": u_T, "ambient_C": u_T}
    reduced = reduce_lab_book(
        readings, surface, emissivity, heater, u, wall=wall, leave_out=leave_out, **named
    )
    if reduced.tilt_deg.any():
        readings.note("The predicted Nu is that of the untilted surface, whatever the run's tilt.")
    runs = []
    for _, run in reduced.iterrows():
        u_watts = 0.01 * run.power_W if u_power is None else u_power
        if "voltage_V" in run and u_power is None:
            u_watts = np.hypot(run.voltage_V * u_current, run.current_A * u_voltage)
        values = np.array([run.power_W, run.wall_C, run.ambient_C, emissivity, loss_coefficient])
        u_values = np.array([u_watts, u_T, u_T, u_emissivity, u_loss_coefficient])
        runs.append(SteadyRun(surface_in(run, surface), fraction, values, u_values, run))
    return runs


def readings_table(bench: Bench[SteadyRun]) -> Table:
    """The readings, with the wall's as the mean of its thermocouples."""
    headings = {"air_speed_m_s": "Air (m/s)", "tilt_deg": "Tilt (°)"}
    headings |= {"fin_height_mm": "Fins (mm)", "fin_spacing_mm": "Gaps (mm)"}
    runs = pd.DataFrame([run.reduced for run in bench.runs])
    headings = {name: text for name, text in headings.items() if name in runs and runs[name].any()}
    meters = {"voltage_V": "V (V)", "current_A": "I (A)"}
    headings |= (
        meters if "voltage_V" in runs and runs.voltage_V.notna().all() else {"power_W": "Power (W)"}
    )
    headings |= {"wall_C": "Wall (°C)", "ambient_C": "Air (°C)"}
    shown = {text: runs[name] for name, text in headings.items() if name in runs}
    return bench.table(shown, digits=None)


class RunSet(NamedTuple):
    """Runs that belong on one curve: ``chosen`` marks them, and ``against`` is a key of AXES."""

    name: str
    against: str
    chosen: np.ndarray


def sets_of_runs(bench: Bench[SteadyRun]) -> list[RunSet]:
    """The runs, by specimen, by still or moving air, and by tilt unless that is the variable."""
    keys = pd.DataFrame({"specimen": bench.specimens, "tilt": [run.tilt for run in bench.runs]})
    keys["against"] = ["Re" if run.speed else "Ra" for run in bench.runs]
    keys["fins"] = [_fins_in_words(run) for run in bench.runs]
    if keys.groupby("specimen").fins.nunique().max() == 1:
        keys["fins"] = ""
    found = []
    for (specimen, fins, against), own in keys.groupby(["specimen", "fins", "against"], sort=False):
        sets = [("", against, own)]
        if own.tilt.nunique() > 1 and own.tilt.value_counts().max() < 3:
            sets = [("moving air" if against == "Re" else "", "tilt", own)]
        elif own.tilt.nunique() > 1:
            sets = [(f"{tilt:g}°", against, runs) for tilt, runs in own.groupby("tilt")]
        for detail, axis, runs in sets:
            name = ", ".join(filter(None, [specimen, fins, detail, axis]))
            found.append(RunSet(name, axis, keys.index.isin(runs.index)))
    return found


def _fins_in_words(run: SteadyRun) -> str:
    if isinstance(run.surface, Surface):
        return ""
    return f"{run.reduced.fin_height_mm:g} by {run.reduced.fin_spacing_mm:g} mm"


def plain_ticks(ax: Axes) -> None:
    """Number a pair of logarithmic axes in plain figures, even if they span less than a decade."""
    for axis, limits in [(ax.xaxis, ax.get_xlim()), (ax.yaxis, ax.get_ylim())]:
        span = max(limits) / min(limits)
        steps = [1.0] if span > 50 else [1.0, 2.0, 5.0]
        axis.set_major_locator(LogLocator(subs=steps) if span > 5 else MaxNLocator(3))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())


def _coefficient(
    power: float,
    T_wall: float,
    T_air: float,
    emissivity: float,
    loss_coefficient: float,
    run: SteadyRun,
) -> float:
    output = Calibration(run.fraction, loss_coefficient).output(power, T_wall - T_air)
    return heat_balance(output, T_wall, T_air, run.area, run.radiating_area(emissivity))["h_W_m2K"]


def _runs_to_try(bench: Bench[SteadyRun]) -> list[SteadyRun]:
    """The student's runs, and one of another surface, so that no typed number or global passes."""
    readings, u = np.array([40.0, 80, 25, 0.6, 0.05]), np.array([0.5, 0.6, 0.9, 0.05, 0.01])
    other = SteadyRun(PlateFinSink(0.025, 0.007, 7), 0.9, readings, u, pd.Series())
    return [*bench.runs, other]


@Step
def check_balance(bench: Bench[SteadyRun]) -> Task:
    def with_emissivity(change: Any) -> Any:
        return lambda *a: _coefficient(a[0], a[1], a[2], change(a[3]), a[4], a[5])

    def all_open(*case: Any) -> float:
        plain = Surface("plate", "vertical", 1, 1, case[-1].area)
        return _coefficient(*case[:-1], replace(case[-1], surface=plain))  # type: ignore[call-arg]

    mistakes: Mistakes = {
        "Radiation is missing, or was worked out in °C.": with_emissivity(lambda _: 0),
        "Radiation is not convection: subtract it.": with_emissivity(np.negative),
        "The emissivity is missing.": with_emissivity(lambda _: 1),
        "Fins hide each other from the room. Use run.radiating_area.": all_open,
        "This is the heat. Divide it by the area and by ΔT.": lambda *a: (
            _coefficient(*a) * a[-1].area * (a[1] - a[2])
        ),
        "Take off the heater's losses first.": lambda *a: _coefficient(
            a[0], a[1], a[2], a[3], 0, replace(a[5], fraction=1)
        ),
    }
    cases = [(*run.readings, run) for run in _runs_to_try(bench)]
    hint = "Subtract both losses from the power, then divide."
    return Task(_coefficient, cases, hint, mistakes, rtol=0.003, atol=0.01)


def _contributions(run: SteadyRun) -> np.ndarray:
    names = ("power", "T_wall", "T_air", "emissivity", "loss_coefficient")
    inputs = dict(zip(names, zip(run.readings, run.u, strict=True), strict=True))
    budget = propagate(partial(_coefficient, run=run), **inputs)
    return np.array(list(budget.contributions.values()))


@Step
def check_contributions(bench: Bench[SteadyRun]) -> Task:
    hint = "Raise one input at a time, and put it back before you raise the next."
    return contributions_task(_contributions, [(run,) for run in _runs_to_try(bench)], hint)


@Step
def check_groups(bench: object) -> Task:
    def groups(
        h: float, T_wall: float, T_air: float, speed: float, length: float, **air: float
    ) -> np.ndarray:
        film = T_air + air.get("share", 0.5) * (T_wall - T_air) + air.get("kelvin", 0)
        found = dimensionless_groups(h, T_wall - T_air, film, speed, length)
        return np.array([found["nusselt"], found["rayleigh"], found["reynolds"]])

    mistakes: Mistakes = {
        "Take the air at the film temperature, not its own.": partial(groups, share=0),
        "Take the air at the film temperature, not the wall's.": partial(groups, share=1),
        "lk.air_properties takes °C, not kelvin.": partial(groups, kelvin=273.15),
        "This is the Grashof number. Ra = Gr Pr.": lambda *run: (
            groups(*run) / (1, air_properties((run[1] + run[2]) / 2).prandtl, 1)
        ),
    }
    cases = [(20.0, 90.0, 20.0, 1.5, 0.025), (7.0, 50.0, 25.0, 0.0, 0.31)]
    return Task(groups, cases, "Return Nu, Ra and Re, in that order.", mistakes, rtol=0.006)


@Step
def check_regime(bench: object) -> Task:
    def richardson(T_wall: float, T_air: float, speed: float, length: float) -> float:
        film = (T_wall + T_air) / 2
        return dimensionless_groups(0, T_wall - T_air, film, speed, length)["richardson"]

    mistakes: Mistakes = {
        "That is upside down. Buoyancy goes on top.": lambda *run: 1 / richardson(*run),
        "The speed is squared.": lambda *run: richardson(*run) * run[2],
        "β = 1/T needs T in kelvin.": lambda *run: (
            richardson(*run) * (1 + 546.3 / (run[0] + run[1]))
        ),
    }
    cases = [(70.0, 20.0, 0.4, 0.025), (50.0, 25.0, 3.0, 0.31)]
    return Task(richardson, cases, "Take β at the film temperature.", mistakes, rtol=0.006)


@Step
def check_power_law(bench: object) -> Task:
    def power_law(x: np.ndarray, Nu: np.ndarray) -> np.ndarray:
        line = fit_line(np.log(x), np.log(Nu))
        return np.array([np.exp(line.intercept), line.slope, line.stderr["slope"]])

    def changed(change: Any) -> Any:
        return lambda *runs: change(*power_law(*runs))

    mistakes: Mistakes = {
        "This is ln C. Undo the logarithm with np.exp.": changed(lambda C, n, u: (np.log(C), n, u)),
        "The covariance holds u². Take its square root.": changed(lambda C, n, u: (C, n, u**2)),
        "Return C first, then n.": changed(lambda C, n, u: (n, C, u)),
    }
    cases = [(np.array([1e3, 4e3, 2e4, 9e4, 3e5]), np.array([15.0, 33, 70, 170, 290]))]
    cases.append((np.array([200.0, 900, 5000, 8000]), np.array([7.0, 12, 40, 44])))
    return Task(power_law, cases, "Fit a straight line to ln Nu against ln x.", mistakes)


@SelfCheck
def check_figure(figure: object, bench: Bench[SteadyRun]) -> None:
    runs = pd.DataFrame([run.reduced for run in bench.runs])
    columns = {"Ra": "rayleigh", "Re": "reynolds", "tilt": "tilt_deg"}
    for _, against, chosen in sets_of_runs(bench):
        own = runs[chosen]
        x = own[columns[against]].to_numpy(float)
        expect_figure(
            figure,
            Quantity(AXES[against], x),
            Quantity("Nusselt number, Nu", own.nusselt.to_numpy(float)),
            curve=(x, own.correlation_nusselt),
            error_bars=True,
            log=against != "tilt",
        )
