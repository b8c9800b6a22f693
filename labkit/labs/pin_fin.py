"""Lab 1: the pin fin."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike, NDArray

from labkit.analysis.fin_fit import FinFit
from labkit.errors import DataError
from labkit.physics.fins import Fin
from labkit.physics.radiation import radiation_coefficient
from labkit.physics.surfaces import Surface
from labkit.stats.results import Table, plus_minus
from labkit.tables.bundled import load
from labkit.tables.columns import column, find_column
from labkit.teaching.budgets import budgets
from labkit.teaching.explorer import Explorer, Slider
from labkit.teaching.picture import Picture, arrow, axes, fit_panels, panels, sketch
from labkit.teaching.seeding import generator
from labkit.teaching.self_check import SelfCheck, also_try, call, expect_fairly
from labkit.teaching.style import BLUE, GREY, INK, PALE, VERMILION, series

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
            rise = volts * amperes / (0.15 + fin.heat_rate(h=h, T_base=1, T_ambient=0))
            wall = room + fin.efficiency(h=h) * rise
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


def as_lab_book(
    table: pd.DataFrame, positions: Mapping[str | int, float] | None
) -> tuple[pd.DataFrame, Mapping[str | int, float]]:
    """A row for each run, and its columns' positions, from either layout of a student's table."""
    if positions is not None:
        return table, positions
    if table.shape[1] != 2:
        try:
            table = table[[find_column(table, "position"), find_column(table, "temperature")]]
        except DataError:
            raise DataError(
                "If each row is a run, fill in my_positions. If each is a thermocouple, head its "
                f"columns position and temperature; they are {', '.join(map(str, table.columns))}."
            ) from None
    first = int("temp" in str(table.columns[0]).lower())
    x, T = column(table, first, "length"), column(table, 1 - first, "temperature")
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
