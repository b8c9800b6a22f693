"""Lab 1: the pin fin."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike, NDArray

from labkit.analysis import plausibility
from labkit.analysis.fin_fit import FinFit, fit_fin
from labkit.analysis.fin_runs import SHEDS_TOO_MUCH, surface_of
from labkit.analysis.screening import steady_state
from labkit.errors import DataError, DataWarning
from labkit.physics.fins import Fin
from labkit.physics.radiation import radiation_coefficient
from labkit.physics.surfaces import Surface
from labkit.stats.results import Table, as_written, plus_minus
from labkit.tables.bundled import load
from labkit.tables.columns import column, find_column
from labkit.tables.reading import paste_table
from labkit.teaching.bench import Bench
from labkit.teaching.budgets import budgets
from labkit.teaching.data_cells import Rig, data_cell
from labkit.teaching.explorer import Explorer, Slider
from labkit.teaching.figure_check import Quantity, expect_figure
from labkit.teaching.picture import Picture, arrow, axes, fit_panels, panels, sketch
from labkit.teaching.readings import Column, Power, Readings
from labkit.teaching.seeding import generator
from labkit.teaching.self_check import SelfCheck, also_try, call, expect_fairly
from labkit.teaching.style import BLUE, GREY, INK, PALE, VERMILION, series
from labkit.teaching.tasks import Mistakes, Step, Task, contributions_task

# The simulated rig --------------------------------------------------------------------------------

_METALS = {"brass": 111.0, "aluminium": 167.0, "mild steel": 52.0}
_POSITIONS_CM = np.array([0.0, 3.0, 6.0, 10.0, 15.0, 20.0, 25.0])
_THERMOCOUPLE_K = 0.25
_POSITION_M = 0.0005


@dataclass(frozen=True)
class PinFinRig:
    """A round rod, its true h, and one simulated steady run with the room's reading."""

    metal: str
    diameter: float
    length: float
    k: float
    true_h: float
    T_ambient: float
    readings: pd.DataFrame


def simulate(student_id: str | int) -> PinFinRig:
    """This student's rod. Each thermocouple is off by about 0.25 K and misplaced by 0.5 mm."""
    random = generator(student_id, "pin fin")
    metal = list(_METALS)[random.randint(len(_METALS))]
    diameter, length = (0.008, 0.0095, 0.0127)[random.randint(3)], 0.26
    h, T_base, T_room = random.uniform(9, 17), random.uniform(65, 95), random.uniform(19, 24)
    fin = Fin.round(diameter=diameter, length=length, k=_METALS[metal])
    x = _POSITIONS_CM / 100 + (_POSITIONS_CM > 0) * random.normal(0, _POSITION_M, 7)
    T = fin.temperature(x, h=h, T_base=T_base, T_ambient=T_room)
    T_read = np.round(T + random.normal(0, _THERMOCOUPLE_K, T.size), 2)
    room_read = round(T_room + random.normal(0, _THERMOCOUPLE_K), 2)
    readings = pd.DataFrame({"position_cm": _POSITIONS_CM, "temperature_C": T_read})
    return PinFinRig(metal, diameter, length, fin.k, h, room_read, readings)


def lab_book(student_id: str | int) -> tuple[str, dict[str, Any]]:
    """The write-up's rod in a duct, read at four air speeds: its lab book, and its apparatus.

    No thermocouple is at the base, each has its own offset, and h is a little above the theory.
    """
    random = generator(student_id, "pin fin write-up")
    fin = Fin.round(diameter=0.0127, length=0.15, k=random.normal(110, 2))
    surface = Surface.cylinder(diameter=0.0127, length=0.15, orientation="horizontal")
    x = np.array([0.015, 0.045, 0.075, 0.105, 0.14])
    offsets, room, stirring = (
        random.normal(0, 0.2, 6),
        random.uniform(19, 25),
        random.uniform(1.05, 1.2),
    )
    lines = ["V,I,Air (m/s),T1,T2,T3,T4,T5,T6"]
    for volts, speed in [(50, 0.0), (65, 1.0), (70, 2.0), (80, 4.0)]:
        amperes, rise, wall = volts / 220, 0.0, room + 45
        for _ in range(20):
            h = stirring * surface.h(T_wall=wall, T_ambient=room, air_speed=speed)
            h += radiation_coefficient(0.3, wall, room)
            # The heater's housing loses 0.15 W for each kelvin.
            rise = volts * amperes / (0.15 + float(fin.heat_rate(h=h, T_base=1, T_ambient=0)))
            wall = room + float(fin.efficiency(h=h)) * rise
        T = np.append(fin.temperature(x, h=h, T_base=room + rise, T_ambient=room), room)
        read = ",".join(f"{each:.1f}" for each in random.normal(T + offsets, 0.08))
        lines.append(f"{volts},{amperes:.3f},{speed},{read}")
    positions = {f"T{number}": place for number, place in enumerate(x.tolist(), 1)}
    rod = {"shape": "round", "diameter": 0.0127, "length": 0.15, "k": 110, "emissivity": 0.3}
    air = {"ambient": "T6", "air_speed": "Air", "orientation": "horizontal"}
    return "\n".join(lines), rod | air | {"positions": positions}


# The lesson's data and calculations ---------------------------------------------------------------

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Rod:
    """One rod's steady profile, with the heater's power in W."""

    name: str
    fin: Fin
    x: Array
    T: Array
    T_ambient: float
    power: float
    published_h: float

    def model(self, x: ArrayLike, h: ArrayLike) -> Any:
        """The convective-tip temperature at ``x``, from this rod's base and ambient readings."""
        return self.fin.temperature(x, h=h, T_base=self.T[0], T_ambient=self.T_ambient)

    def squared_error(self, h: ArrayLike) -> Any:
        """The sum of squared residuals in K², for each h."""
        return np.sum((self.T - self.model(self.x, np.asarray(h)[..., None])) ** 2, axis=-1)


def measured_rods() -> dict[str, Rod]:
    """The four published rods in metres and °C, by their names in ``pin_fin_specimens``."""
    profiles, rods = load("pin_fin_profiles"), {}
    for row in load("pin_fin_specimens").to_dict("records"):
        size, length, k = row["size_cm"] / 100, row["length_cm"] / 100, row["conductivity_W_mK"]
        if row["section"] == "round":
            fin = Fin.round(diameter=size, length=length, k=k)
        else:
            fin = Fin.rectangular(width=size, thickness=size, length=length, k=k)
        profile = profiles[profiles["fin"] == row["fin"]]
        rods[row["fin"]] = Rod(
            name=row["fin"].replace("copper_", "copper, ").replace("_", " "),
            fin=fin,
            x=profile["position_cm"].to_numpy() / 100,
            T=profile["temperature_C"].to_numpy(),
            T_ambient=row["ambient_C"],
            power=row["voltage_V"] * row["current_mA"] / 1000,
            published_h=row["published_h_W_m2K"],
        )
    return rods


def _position_and_temperature(table: pd.DataFrame, argument: str) -> tuple[str, str]:
    """The two headings of a table with a row for each thermocouple."""
    headings = list(map(str, table.columns))
    if len(headings) == 2:
        first = int("temp" in headings[0].lower())
        return headings[first], headings[1 - first]
    try:
        return str(find_column(table, "position")), str(find_column(table, "temperature"))
    except DataError:
        raise DataError(
            f"If each row is a run, fill in {argument}. If each is a thermocouple, head its "
            f"columns position and temperature; they are {', '.join(headings)}."
        ) from None


def as_lab_book(
    table: pd.DataFrame, positions: Mapping[str | int, float] | None
) -> tuple[pd.DataFrame, Mapping[str | int, float]]:
    """A row for each run, and its columns' positions, from either layout of a student's table."""
    if positions is not None:
        return table, positions
    position, temperature = _position_and_temperature(table, "my_positions")
    x, T = column(table, position, "length"), column(table, temperature, "temperature")
    names = [f"T{number}" for number in range(x.size)]
    return pd.DataFrame([T], columns=names), dict(zip(names, x, strict=True))


# The lesson's checks ------------------------------------------------------------------------------

_CENTIMETRES = "This is what sizes in centimetres give. Every length must be in metres."
# So short and thick that its tip matters, and no tip condition can pass for another.
_STUB = Rod(
    "stub",
    Fin.round(diameter=0.04, length=0.03, k=4),
    x=np.linspace(0, 0.03, 4),
    T=np.array([80.0, 62.0, 41.0, 39.0]),
    T_ambient=20,
    power=0,
    published_h=0,
)


@SelfCheck
def check_fin_parameter(answer: object, rod: Rod, h: float) -> str:
    m = rod.fin.m(h)
    mistakes = {
        _CENTIMETRES: m / 10,
        "This is what millimetres give. Every length must be in metres.": m / np.sqrt(1000),
        "You have used the radius where the diameter belongs.": m * np.sqrt(2),
        "You have used the diameter where the radius belongs.": m / np.sqrt(2),
        "The area of a circle is πD²/4, not πD².": m / 2,
        "This is m². Take the square root.": m**2,
    }
    expect_fairly(answer, m, mistakes, hint="Work out P and A in metres first, then m.")
    return "Over each distance 1/m, a very long rod loses 63 % of its excess temperature."


@SelfCheck
@also_try((_STUB, 150))
def check_excess_ratio(function: object, rod: Rod, h: float) -> str:
    fin, m = rod.fin, float(rod.fin.m(h))

    def ratio(tip: str) -> np.ndarray:
        return fin.temperature(rod.x, h=h, T_base=1, T_ambient=0, tip=tip)

    backwards = fin.temperature(fin.length - rod.x, h=h, T_base=1, T_ambient=0)
    mistakes = {
        "This is the adiabatic tip. The end face loses heat too: keep the terms in B.": ratio(
            "adiabatic"
        ),
        "This is the infinite fin. Use the formula for a convective tip.": ratio("infinite"),
        "Your rod is back to front. The top line uses L − x, not x.": backwards,
    }
    answer = call(function, rod.x, m, fin.length, h / (m * fin.k), elementwise=True)
    hint = "At x = 0 the ratio must be 1. Check the brackets, and use np.cosh and np.sinh."
    expect_fairly(answer, ratio("convective"), mistakes, hint=hint)
    return "That is the whole model."


@SelfCheck
@also_try((_STUB, 150))
def check_squared_error(function: object, rod: Rod, h: float) -> str:
    model = rod.model(rod.x, h)
    misses = rod.T - model
    mistakes = {
        "Square each residual before adding, or misses up and down cancel.": np.sum(misses),
        "You squared the sum. Square first, then add.": np.sum(misses) ** 2,
        "This is the mean of the squares. Use their sum.": np.mean(misses**2),
        "Add the squares up with np.sum, to get one number.": misses**2,
    }
    expect_fairly(call(function, rod.T, model), np.sum(misses**2), mistakes)
    return "Least squares is nothing more than finding the h that makes this smallest."


@SelfCheck
@also_try((0.15, 140.0, 5.0))
def check_radiation_coefficient(
    function: object, emissivity: float, T: float, T_ambient: float
) -> str:
    def linearised(zero: float) -> float:
        hot, cold = T + zero, T_ambient + zero
        return emissivity * 5.670374e-8 * (hot**2 + cold**2) * (hot + cold)

    truth = linearised(273.15)
    mistakes = {
        "Radiation laws need kelvin: add 273.15 to both temperatures.": linearised(0),
        "The emissivity is missing.": truth / emissivity,
        "This is the heat flux. Divide it by the temperature difference.": truth * (T - T_ambient),
    }
    expect_fairly(call(function, emissivity, T, T_ambient), truth, mistakes)
    return "Radiation is no small correction when the air is still."


@SelfCheck
def check_efficiency(answer: object, fin: Fin, fit: FinFit) -> str:
    truth = fin.efficiency(h=fit.h)
    mistakes = {
        "Give a fraction between 0 and 1, not a percentage.": 100 * truth,
        "This is the effectiveness. Divide by the rod's surface, not its cross-section.": (
            fin.effectiveness(h=fit.h)
        ),
        "Nearly: the end face is part of the surface too.": (
            truth * (1 + fin.area / (fin.perimeter * fin.length))
        ),
        "That is upside down. The real heat rate goes on top.": 1 / truth,
    }
    hint = "Use your own rod's fit, and the base's excess over the room, θb, not its temperature."
    expect_fairly(answer, truth, mistakes, hint=hint)
    return "That is the share of the ideal heat rate that your rod achieves."


# The lesson's figures -----------------------------------------------------------------------------

_POSITION, _TEMPERATURE = "Distance from the base (cm)", "Temperature (°C)"
_RESIDUAL = "Measured − model (K)"


def draw_apparatus(ax: Axes | None = None) -> Picture:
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


def draw_profiles(rods: Iterable[Rod], ax: Axes | None = None) -> Picture:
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


def draw_explorer(rod: Rod) -> Explorer:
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


def draw_residuals(rods: Mapping[str, Rod], fits: Mapping[str, FinFit]) -> Picture:
    """Each rod's residuals, on one scale."""
    figure, grid = panels(2, 2, (7.0, 4.4), sharex=True, sharey=True)
    for index, (key, ax) in enumerate(zip(fits, grid.flat, strict=False)):
        ax.axhline(0, color=GREY, linewidth=1)
        _stems(ax, fits[key], index)
        ax.set_title(rods[key].name.capitalize())
    figure.supxlabel(_POSITION, fontsize="medium")
    figure.supylabel(_RESIDUAL, fontsize="medium")
    return Picture(figure, "Residuals of each rod's best fit, all on the same scale.")


def draw_error_curve(rod: Rod, fit: FinFit, ax: Axes | None = None) -> Picture:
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


def draw_sensitivity(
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


def draw_own_fit(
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


def draw_rod_budgets(rods: Mapping[str, Rod], fits: Mapping[str, FinFit]) -> Picture:
    """Each rod's uncertainty budget."""
    return budgets({rods[key].name: fit.budget for key, fit in fits.items()}, "h", "W/m²K")


def _stems(ax: Axes, fit: FinFit, index: int) -> None:
    ax.vlines(100 * fit.x, 0, fit.residuals, color=series(index)["color"], linewidth=1)
    ax.plot(100 * fit.x, fit.residuals, linestyle="", **series(index))


# The lesson's tables ------------------------------------------------------------------------------


def specimens_table() -> Table:
    """The four rods, in the units in which they were published."""
    headings = {
        "alloy": "Alloy",
        "section": "Section",
        "size_cm": "Side or diameter (cm)",
        "length_cm": "L (cm)",
        "conductivity_W_mK": "k (W/mK)",
        "ambient_C": "Room (°C)",
    }
    specimens = load("pin_fin_specimens")[list(headings)].rename(columns=headings)
    return Table(specimens, "The four rods", digits={"Side or diameter (cm)": 3, "L (cm)": 3})


def drops_table(rods: Mapping[str, Rod]) -> Table:
    """How far the temperature falls along each rod."""
    ends = {rod.name: rod.T[[0, -1]] for rod in rods.values()}
    rows = [
        {"Rod": name, "Base (°C)": base, "Last (°C)": last, "Drop (K)": base - last}
        for name, (base, last) in ends.items()
    ]
    return Table(rows, "From the base to the last thermocouple", digits={"Drop (K)": 3})


def least_squares_table(rods: Mapping[str, Rod], fits: Mapping[str, FinFit]) -> Table:
    """Each rod's h, with its classical standard error."""
    rows = [
        {
            "Rod": rods[key].name,
            "h (W/m²K)": fit.h,
            "Standard error": fit.stderr["h"],
            "q (W)": fit.heat_rate,
            "Largest residual (K)": max(fit.residuals, key=abs),
        }
        for key, fit in fits.items()
    ]
    digits = {"Standard error": 2, "Largest residual (K)": 2}
    return Table(rows, "Least-squares fits", digits=digits)


def sensitivities_table(rod: Rod, fit: FinFit) -> Table:
    """One rod's markers in ``sensitivity``."""
    fall = rod.model(fit.x, fit.h) - rod.model(fit.x, 1.1 * fit.h)
    rows = [{"x (cm)": 100 * x, "Fall (K)": each} for x, each in zip(fit.x, fall, strict=True)]
    title = f"{rod.name.capitalize()}, if h were 10 % higher"
    return Table(rows, title, digits={"x (cm)": 3, "Fall (K)": 2})


def against_published_table(rods: Mapping[str, Rod], fits: Mapping[str, FinFit]) -> Table:
    """Our h, squared error and heat rate beside those of the published h."""
    rows = [
        {
            "Rod": rod.name,
            "Our h": fits[key].h,
            "Their h": rod.published_h,
            "Our S (K²)": fits[key].squared_error,
            "Their S (K²)": rod.squared_error(rod.published_h),
            "Our q (W)": fits[key].heat_rate,
            "Their q (W)": rod.fin.heat_rate(
                h=rod.published_h, T_base=rod.T[0], T_ambient=rod.T_ambient
            ),
        }
        for key, rod in rods.items()
    ]
    return Table(rows, "Same data, same model (h in W/m²K)")


def own_rod_table(fin: Fin, T_base: float, T_ambient: float, source: str) -> Table:
    """What the student's fit will assume, so that a size left unchanged is seen."""
    sizes = {"Diameter or side (mm)": 1e3 * fin.size, "L (cm)": 100 * fin.length}
    rest = {"k (W/mK)": fin.k, "Base (°C)": T_base, "Room (°C)": T_ambient}
    return Table(sizes | rest, source.capitalize(), digits=3)


def results_table(
    rods: Mapping[str, Rod],
    fits: Mapping[str, FinFit],
    own: Mapping[str, tuple[Fin, FinFit]] | None = None,
) -> Table:
    """Each rod's h and heat rate with their full uncertainties, and its two ratings.

    ``own`` adds other rods, each under its name.
    """
    named = {rods[key].name: (rods[key].fin, fit) for key, fit in fits.items()}
    named |= own or {}
    rows = [
        {
            "Rod": name,
            "h (W/m²K)": plus_minus(fit.h, fit.uncertainty["h"]),
            "q (W)": plus_minus(fit.heat_rate, fit.uncertainty["heat_rate"]),
            "Efficiency": fit.efficiency,
            "Effectiveness": fin.effectiveness(h=fit.h),
        }
        for name, (fin, fit) in named.items()
    ]
    return Table(rows, "Results", digits=2)


# The write-up -------------------------------------------------------------------------------------

INPUTS = ("Thermocouples", "Air", "Positions", "Conductivity", "Size")
_MOST_RUNS = 30


@dataclass(frozen=True)
class RodRun:
    """One steady run: temperatures ``T`` (°C) at positions ``x`` (m) along a ``rod``.

    The air is at ``T_air`` (°C) and moves at ``speed`` (m/s). ``power`` is the heater's, in W, or
    NaN. The uncertainties are those of ``read_bench``.
    """

    rod: Fin
    surface: Surface
    emissivity: float
    x: Array
    T: Array
    T_air: float
    speed: float
    power: float
    u_T: float
    u_position: float
    u_size: float
    u_k: float

    @cached_property
    def fit(self) -> FinFit:
        """labkit's own fit."""
        return fit_fin(
            self.rod,
            self.x,
            self.T,
            T_ambient=self.T_air,
            u_temperature=self.u_T,
            u_position=self.u_position,
            u_size=self.u_size,
            u_k=self.u_k * self.rod.k,
        )


def write_up_rig(student_id: str) -> Rig:
    """The simulated lab book. For half of all IDs, one thermocouple has come loose."""
    text, apparatus = lab_book(student_id)
    table, fault = paste_table(text), generator(student_id, "pin fin fault")
    if fault.uniform() < 0.5:
        loose = f"T{fault.randint(2, 5)}"
        table[loose] = (table[loose] - 0.12 * (table[loose] - table.T6)).round(1)
    return Rig(table, apparatus)


@data_cell(write_up_rig)
def read_bench(
    readings: Readings,
    *,
    shape: Literal["round", "square"],
    diameter: float,
    length: float,
    k: float,
    emissivity: float,
    orientation: Literal["horizontal", "vertical"],
    positions: Mapping[str, float] | str | None,
    ambient: Column,
    temperature: str | None = None,
    air_speed: Column = None,
    power: Power = None,
    time: Column = None,
    leave_out: Sequence[str] = (),
    u_T: float = 0.25,
    u_position: float = 0.0005,
    u_size: float = 0.00005,
    u_k: float = 0.03,
) -> list[RodRun]:
    """Read the steady runs of one or more rods.

    Parameters
    ----------
    shape, diameter, length, k, emissivity, orientation
        The rod. Its diameter or side and its length are in m, and k is in W/mK.
    positions, temperature
        If each row is a run, each thermocouple's column and its distance from the base in m. If
        each row is a thermocouple, the names of the two columns, or None to look for them.
    ambient, air_speed, power
        The air in °C, its speed in m/s and the heater in W: each one value, or a column's name.
        The power may also be a pair of columns, ("V", "I"). With None, labkit looks for them.
    time
        Only for a logger's file of one run: its time column, or the seconds between rows.
    leave_out
        The columns of any thermocouples that are not to be used.
    u_T, u_position, u_size, u_k
        The standard uncertainties of each thermocouple (K), of each position beyond the base (m),
        of the diameter or side (m), and of k as a fraction.
    """
    rod = Fin.round(diameter=diameter, length=length, k=k)
    if shape == "square":
        rod = Fin.rectangular(width=diameter, thickness=diameter, length=length, k=k)
    radiation_coefficient(emissivity, 0, 0)  # refuses an impossible emissivity
    conditions = [readings.ambient(ambient), readings.air_speed(air_speed), readings.power(power)]
    if isinstance(positions, str | None):
        if leave_out or time is not None:
            raise DataError(
                "Each row is a thermocouple, so leave_out= and time= have no use. To leave a "
                "thermocouple out, choose the other rows with rows=."
            )
        profiles = _profiles_in_rows(readings, positions, temperature, conditions)
    else:
        if temperature is not None:
            readings.note("temperature= is not used, since positions= names the columns.")
        x, T = readings.along_a_fin(positions, leave_out, ambient)
        names = [f"The sensor at {1000 * at:g} mm" for at in x]
        plausibility.warn_of([plausibility.stuck_sensors(names, T, conditions[0])])
        profiles = _profiles_in_columns(readings, x, T, time, conditions)
    runs = []
    for row, x, T, (T_air, speed, watts) in profiles:
        with readings.about_row(row):
            x, T = _one_reading_each(readings, x, T, u_T)
            described = rod, surface_of(rod, orientation), emissivity, x, T, T_air, speed, watts
            runs.append(run := RodRun(*described, u_T, u_position, u_size, u_k))
            for text in (*run.fit.notes[1:], *run.fit.flags):
                readings.note(text)
            wall = T_air + run.fit.efficiency * (run.fit.T_base - T_air)
            predicted = run.surface.h(T_wall=wall, T_ambient=T_air, air_speed=speed)
            plausibility.warn_of([plausibility.h_in_air(run.fit.h, speed, predicted)])
            if run.fit.heat_rate - 2 * run.fit.uncertainty["heat_rate"] > watts:
                readings.note(SHEDS_TOO_MUCH)
    return runs


# A run's row if it has just one, its positions and readings, and its air, speed and power.
_Profile = tuple[int | None, Array, Array, Array]


def _profiles_in_columns(
    readings: Readings, x: Array, T: Array, time: Column, conditions: list[Array]
) -> list[_Profile]:
    by_row = np.column_stack(conditions)
    if time is not None:
        channels = {f"the sensor at {1000 * at:g} mm": own for at, own in zip(x, T.T, strict=True)}
        window = steady_state(readings.time(time), channels).window
        return [(None, x, np.nanmean(T[window], axis=0), by_row[window].mean(axis=0))]
    if len(T) > _MOST_RUNS:
        raise DataError(
            f"{len(T)} rows look like a logger's file, and not like steady runs. To average "
            'its steady part, add time="Time" with its time column; or choose runs with rows=.'
        )
    return [(row, x, T[row], by_row[row]) for row in range(len(T))]


def _profiles_in_rows(
    readings: Readings, positions: str | None, temperature: str | None, conditions: list[Array]
) -> list[_Profile]:
    """A new run starts wherever the air speed or the power is set anew."""
    keys = (positions, temperature)
    if keys == (None, None):
        lengths, temperatures = readings.unread("length"), readings.unread("temperature")
        if len(lengths) == len(temperatures) == 1:
            keys = lengths[0], temperatures[0]
        else:
            keys = _position_and_temperature(readings.table, "positions=")
    elif None in keys:
        try:
            keys = (positions or "position", temperature or "temperature")
            readings.find("temperature" if temperature is None else "position")
        except DataError:
            raise DataError('Name both columns, as in positions="x", temperature="T".') from None
    x, T = readings.column(str(keys[0]), "length"), readings.column(str(keys[1]), "temperature")
    by_row = np.column_stack(conditions)
    settings = np.nan_to_num(by_row[:, 1:])
    is_new = (np.abs(np.diff(settings, axis=0)) > 0.05 * settings[1:]).any(axis=1)
    runs = np.split(np.arange(len(x)), np.flatnonzero(is_new) + 1)
    return [(None, x[rows], T[rows], by_row[rows].mean(axis=0)) for rows in runs]


def _one_reading_each(readings: Readings, x: Array, T: Array, u_T: float) -> tuple[Array, Array]:
    """The mean at each position that was read, since repeats share their thermocouple's error."""
    read = np.isfinite(x + T)
    places, place = np.unique(x[read], return_inverse=True)
    means = np.bincount(place, T[read]) / np.bincount(place)
    if (spread := np.abs(T[read] - means[place]).max(initial=0)) > max(4 * u_T, 1):
        readings.note(
            f"Readings at one position differ from their mean by up to {spread:.1f} K, and were "
            "averaged. If they are separate runs, name the column that says so with specimen=."
        )
    return places, means


def readings_table(bench: Bench[RodRun]) -> Table:
    """The readings: a row for each run if they share their positions, or else for each reading."""
    runs = bench.runs
    columns = {"Air (°C)": [run.T_air for run in runs]}
    if any(run.speed for run in runs):
        columns = {"Air (m/s)": [run.speed for run in runs]} | columns
    if all(np.array_equal(run.x, runs[0].x) for run in runs):
        for index, x in enumerate(runs[0].x):
            columns[f"{1000 * x:g} mm (°C)"] = [run.T[index] for run in runs]
        return bench.table(columns, digits=None)
    by_run = {}
    for name, run in zip(bench.names, runs, strict=True):
        shown = zip(as_written(run.T), 1000 * run.x, strict=True)
        cells = {str(n): f"{T} at {x:g} mm" for n, (T, x) in enumerate(shown, 1)}
        by_run[f"{name} (°C)"] = {"Air": as_written([run.T_air])[0]} | cells
    return Table(pd.DataFrame(by_run).rename_axis("Sensor"))


def varied(bench: Bench[RodRun]) -> tuple[str, Sequence[object]]:
    """What differs from run to run: a heading for an axis, and each run's value."""
    speeds, powers = ([getattr(run, name) for run in bench.runs] for name in ("speed", "power"))
    return bench.varied(("Air speed (m/s)", speeds), ("Heater power (W)", powers))


def _runs_to_try(bench: Bench[RodRun]) -> list[RodRun]:
    """The student's runs, and one on another rod, so that no typed number or global passes."""
    first, rod = bench.runs[0], Fin.rectangular(width=0.02, thickness=0.015, length=0.09, k=40)
    x = np.array([0.0 if first.x[0] == 0 else 0.01, 0.03, 0.055, 0.08])
    T = rod.temperature(x, h=60, T_base=70, T_ambient=18) + [0.1, -0.2, 0.2, 0]
    other = RodRun(
        rod, surface_of(rod, "horizontal"), 0.7, x, T, 18.0, 0.2, 9.0, 0.3, 1e-3, 5e-4, 0.02
    )
    return [*bench.runs, other]


@Step
def check_profile(bench: Bench[RodRun]) -> Task:
    def model(x: Array, h: float, T_base: float, T_air: float, rod: Fin, **tip: Any) -> Array:
        return rod.temperature(x, h=h, T_base=T_base, T_ambient=T_air, **tip)

    mistakes: Mistakes = {
        "This is the adiabatic tip. Keep the terms in B.": partial(model, tip="adiabatic"),
        "This is the infinite fin. Use the convective tip.": partial(model, tip="infinite"),
        "This is the excess θ. Add the air's temperature.": lambda x, h, base, air, rod: model(
            x, h, base - air, 0, rod
        ),
        "Scale the base's excess over the air, not its temperature.": lambda x, h, base, air, rod: (
            model(x, h, base + air, air, rod)
        ),
        "Your fin is back to front. The top line uses L − x.": lambda x, *rest: model(
            rest[-1].length - x, *rest
        ),
    }
    own, *_, other = _runs_to_try(bench)
    cases = [(own.x, 25.0, 80.0, 20.0, own.rod), (other.x, 140.0, 55.0, 31.0, other.rod)]
    hint = "At x = 0 it must give T_base. Check the brackets, and take every size from rod."
    return Task(model, cases, hint, mistakes, rtol=1e-6)


def _best_fit(x: Array, T: Array, T_air: float, rod: Fin, fit_base: bool = False) -> Array:
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # The data cell gave them.
        fit = fit_fin(rod, np.clip(x, 0, rod.length), T, T_ambient=T_air, fit_base=fit_base)
    return np.array([fit.h, fit.T_base])


@Step
def check_fit(bench: Bench[RodRun]) -> Task:
    runs = _runs_to_try(bench)
    mistakes: Mistakes = {
        "Return h first, and the base's temperature second.": lambda *run: _best_fit(*run)[::-1],
        "Return the base's temperature too.": lambda *run: _best_fit(*run)[0],
    }
    if any(run.x[0] == 0 for run in runs):
        mistakes["A thermocouple is at the base. Hold T_base at its reading."] = partial(
            _best_fit, fit_base=True
        )
    if any(run.x[0] > 0 for run in runs):
        mistakes["The first thermocouple is not at the base. Fit T_base too."] = lambda x, *rest: (
            _best_fit(x - x[0], *rest)
        )
    cases = [(run.x, run.T, run.T_air, run.rod) for run in runs]
    hint = "Let curve_fit vary h, and T_base too unless x[0] is 0. Pass rod on to profile."
    return Task(_best_fit, cases, hint, mistakes, rtol=0.005)


def _contributions(run: RodRun) -> Array:
    parts = run.fit.budget.contributions
    on_rod = np.hypot(parts["Thermocouples on the rod"], parts.get("Base thermocouple", 0))
    others = ("Ambient thermocouple", "Positions", "Conductivity", "Diameter or side")
    return np.array([on_rod, *(parts[name] for name in others)])


@Step
def check_contributions(bench: Bench[RodRun]) -> Task:
    hint = "Change one reading or position at a time, and add each group's changes in quadrature."
    return contributions_task(_contributions, [(run,) for run in _runs_to_try(bench)], hint)


@Step
def check_rating(bench: Bench[RodRun]) -> Task:
    own, *_, other = _runs_to_try(bench)
    return rating_task([(12.0, 80.0, 20.0, own.rod), (90.0, 55.0, 31.0, other.rod)])


def rating_task(cases: list[tuple[Any, ...]]) -> Task:
    def rating(h: float, T_base: float, T_air: float, rod: Fin) -> Array:
        return np.array([rod.heat_rate(h=h, T_base=T_base, T_ambient=T_air), rod.efficiency(h=h)])

    def without_the_end(h: float, T_base: float, T_air: float, rod: Fin) -> Array:
        return rating(h, T_base, T_air, rod) * (1, 1 + rod.area / (rod.perimeter * rod.length))

    mistakes: Mistakes = {
        "Give the efficiency as a fraction, not a percentage.": lambda *a: rating(*a) * (1, 100),
        "Use the base's excess over the air, not its temperature.": lambda h, base, _, rod: rating(
            h, base, 0, rod
        ),
        "This is the effectiveness. Divide by the rod's surface, not its section.": lambda *a: (
            rating(*a)[0],
            a[-1].effectiveness(h=a[0]),
        ),
        "The end face is part of the surface too.": without_the_end,
    }
    return Task(rating, cases, "Return q in watts, and then the efficiency.", mistakes, rtol=0.002)


def _predicted_h(T_surface: float, run: RodRun) -> float:
    convection = run.surface.h(T_wall=T_surface, T_ambient=run.T_air, air_speed=run.speed)
    return convection + radiation_coefficient(run.emissivity, T_surface, run.T_air)


@Step
def check_prediction(bench: Bench[RodRun]) -> Task:
    def with_air_at(share: float, kelvin: float = 0.0) -> Any:
        """The prediction of a student who takes the air's properties at another temperature."""

        def predicted(T_surface: float, run: RodRun) -> float:
            shift = (share - 0.5) * (T_surface - run.T_air) + kelvin
            moved = {"T_wall": T_surface + shift, "T_ambient": run.T_air + shift}
            radiation = radiation_coefficient(run.emissivity, T_surface, run.T_air)
            return run.surface.h(**moved, air_speed=run.speed) + radiation

        return predicted

    mistakes: Mistakes = {
        "Radiation is missing.": lambda T, run: _predicted_h(T, replace(run, emissivity=0)),
        "Radiation was worked out in °C. It needs kelvin.": lambda T, run: (
            _predicted_h(T, replace(run, emissivity=0))
            + radiation_coefficient(run.emissivity, T - 273.15, run.T_air - 273.15)
        ),
        "Take the air at the film temperature, not its own.": with_air_at(0),
        "Take the air at the film temperature, not the rod's.": with_air_at(1),
        "lk.air_properties takes °C, not kelvin.": with_air_at(0.5, kelvin=273.15),
        "This is still air. With a fan, blend in the stream's h.": lambda T, run: _predicted_h(
            T, replace(run, speed=0)
        ),
    }
    own, *_, other = _runs_to_try(bench)
    still = replace(own, T_air=20.0, speed=0.0, emissivity=0.6)
    cases = [(110.0, still), (50.0, replace(own, T_air=25.0, speed=3.0)), (90.0, other)]
    hint = "Each Nu has its own length: h = Nu k_air / length. Blend the two by their cubes."
    return Task(_predicted_h, cases, hint, mistakes, rtol=0.005)


def expect_profile(figure: object, rod: Fin, x: Array, T: Array, T_air: float, fit: Array) -> None:
    """The figure must show a run's readings, and the curve of its ``fit``: h and T_base."""
    # Beyond the last thermocouple, a line that only joins the readings has stopped.
    along = np.linspace(0, rod.length, 5)
    curve = along, rod.temperature(along, h=fit[0], T_base=fit[1], T_ambient=T_air)
    position = Quantity("Position (m)", x, scales=[rod.length])
    excesses = [fit[1] - T_air, T[0] - T_air]
    temperature = Quantity("Temperature (°C)", T, zero=T_air, scales=excesses)
    expect_figure(figure, position, temperature, curve=curve)


@SelfCheck
def check_profile_figure(figure: object, bench: Bench[RodRun]) -> None:
    for run in bench.runs:
        fit = np.array([run.fit.h, run.fit.T_base])
        expect_profile(figure, run.rod, run.x, run.T, run.T_air, fit)


@SelfCheck
def check_theory_figure(figure: object, bench: Bench[RodRun]) -> None:
    theory = []
    for run in bench.runs:
        T_surface = run.T_air + run.fit.efficiency * (run.fit.T_base - run.T_air)
        theory.append(_predicted_h(T_surface, run))
    setting, h = Quantity(*varied(bench)), [run.fit.h for run in bench.runs]
    expect_figure(figure, setting, Quantity("h (W/m²K)", h), error_bars=True)
    expect_figure(figure, setting, Quantity("h (W/m²K)", theory))
