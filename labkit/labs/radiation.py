"""Lab 11 and its write-up: emissivity from Leslie's cube, and the laws of a lamp."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.patches import Polygon, Rectangle
from scipy.constants import Boltzmann, Planck, Stefan_Boltzmann, speed_of_light, zero_Celsius

import labkit as lk
from labkit.analysis import plausibility
from labkit.teaching import (
    Bench,
    Explorer,
    Picture,
    Quantity,
    Readings,
    Rig,
    SelfCheck,
    Slider,
    Step,
    Task,
    also_try,
    arrow,
    call,
    contributions_task,
    data_cell,
    expect_fairly,
    expect_figure,
    generator,
    panels,
    series,
    sketch,
)

RIG_ROOM = 22.0  # °C
INPUTS = ["Its own line", "The reference's line", "The reference's ε"]
_BANDS = {"eye": (0.38, 0.75), "thermopile": (0.5, 40.0)}  # µm; the second is a typical one.


def black_flux(T: Any, T_room: float) -> Any:
    """σ (T⁴ − T_room⁴) in W/m², from temperatures in °C."""
    return Stefan_Boltzmann * ((np.asarray(T) + zero_Celsius) ** 4 - (T_room + zero_Celsius) ** 4)


# The simulated rig ------------------------------------------------------------------------------


def simulate(student_id: str) -> pd.DataFrame:
    """This student's cube, read as it cools. Its black face has an emissivity of 0.95."""
    random = generator(student_id, "cube")
    faces = {"black": 0.95, "white": random.uniform(0.85, 0.95), "dull": random.uniform(0.15, 0.45)}
    faces["polished"] = random.uniform(0.04, 0.09)
    gain, zero = random.uniform(0.02, 0.04), random.uniform(0.05, 0.3)
    T, rows = np.arange(90.0, 35, -7.5) + random.normal(0, 0.7, 8), []
    for face, emissivity in faces.items():
        signal = random.normal(zero + gain * emissivity * black_flux(T, RIG_ROOM), 0.04)
        readings = {"Cube (°C)": random.normal(T, 0.1).round(1), "Signal (mV)": signal.round(2)}
        rows.append(pd.DataFrame({"Face": face, **readings}))
    return pd.concat(rows, ignore_index=True)


def _rig(student_id: str) -> Rig:
    """For half of the IDs, the polished face once reflects the student's hand."""
    table, random = simulate(student_id), generator(student_id, "cube fault")
    if random.uniform() < 0.5:
        table.loc[24 + random.randint(8), "Signal (mV)"] += 1
    settings = {"face": "Face", "temperature": "Cube", "signal": "Signal", "ambient": RIG_ROOM}
    return Rig(table, settings | {"reference": "black"})


# The lesson's calculations ----------------------------------------------------------------------


def lines_of(table: pd.DataFrame, face: str, T: str, signal: str, T_room: float) -> dict[str, Any]:
    """Each face's line of signal against ``black_flux``, from a row for each reading."""
    readings = Readings("", table, np.arange(len(table)) + 1, set())
    columns = _columns(readings, face, T, signal).items()
    return {name: lk.fit_line(black_flux(own, T_room), values) for name, (own, values) in columns}


def _line_of(lines: Mapping[str, Any], face: str) -> Any:
    if face not in lines:
        raise lk.DataError(f"There is no face called {face!r}. The faces are {', '.join(lines)}.")
    return lines[face]


def lines_table(lines: Mapping[str, Any], reference: str, title: str) -> lk.Table:
    rows, black = [], _line_of(lines, reference)
    for face, line in lines.items():
        pairs = {
            "own": (line.slope, line.stderr["slope"]),
            "black": (black.slope, black.stderr["slope"]),
        }
        ratio = lk.propagate(lambda own, black: own / black, **pairs)
        row = {"Face": face, "Slope, per kW/m²": lk.plus_minus(*np.multiply(1000, pairs["own"]))}
        row |= {"Intercept": line.intercept, "Scatter": line.scatter}
        rows.append(
            row
            | {
                f"ε over {reference}'s": "1"
                if line is black
                else lk.plus_minus(ratio.value, ratio.uncertainty)
            }
        )
    return lk.Table(
        rows, title, notes=["All but the last column are in the signal's unit."], digits=2
    )


def filament_kelvin(resistance: Any, cold: float, T_room: float = 25.5) -> Any:
    """Tungsten's R = R₀ (1 + 4.82e-3 t + 6.76e-7 t²), where ``cold`` is R in the room."""
    a, b = 4.82e-3, 6.76e-7
    ratio = resistance / cold * (1 + a * T_room + b * T_room**2)
    return (np.sqrt(a**2 + 4 * b * (ratio - 1)) - a) / (2 * b) + zero_Celsius


def exponent_table(lamp: pd.DataFrame) -> lk.Table:
    """The slope of ln(signal) against ln(T) in the last six rows, for each cold resistance."""
    hot, rows = lamp.tail(6), []
    for cold in (0.2, 0.3, 0.4):
        T = filament_kelvin((hot.voltage_V / hot.current_A).to_numpy(), cold)
        line = lk.fit_line(np.log(T), np.log(hot.thermopile_mV))
        row = {"Cold resistance (Ω)": f"{cold}", "Hottest (K)": T.max()}
        rows.append(row | {"Exponent": lk.plus_minus(line.slope, line.stderr["slope"])})
    return lk.Table(rows, "The lamp's exponent", digits=3)


# The lesson's checks ----------------------------------------------------------------------------


@SelfCheck
@also_try((95.0, 18.0))
def check_net_flux(function: Any, T: float, T_room: float) -> None:
    mistakes = {
        "Radiation laws need kelvin.": Stefan_Boltzmann * (T**4 - T_room**4),
        "Raise each temperature to the fourth power before you subtract.": Stefan_Boltzmann
        * (T - T_room) ** 4,
        "The room radiates back. Subtract its part.": black_flux(T, -zero_Celsius),
    }
    expect_fairly(call(function, T, T_room), black_flux(T, T_room), mistakes)


@SelfCheck
@also_try((20.0, 1.0, 50.0, 2.0))
def check_ratio_uncertainty(function: Any, a: float, u_a: float, b: float, u_b: float) -> None:
    relative = np.hypot(u_a / a, u_b / b)
    mistakes = {
        "That is the relative uncertainty. Multiply by the ratio.": relative,
        "Independent uncertainties add in quadrature.": a / b * (u_a / a + u_b / b),
    }
    expect_fairly(call(function, a, u_a, b, u_b), a / b * relative, mistakes, rtol=0.02)


@SelfCheck
def check_offset(answer: Any, line: Any) -> str:
    mistakes = {
        "Set the line equal to zero, and mind the sign.": line.intercept / line.slope,
        "That is where the line meets the other axis.": line.intercept,
    }
    expect_fairly(answer, -line.intercept / line.slope, mistakes)
    return "The marks on the bench are that much further apart than the filament and the detector."


@SelfCheck
@also_try((3.0,))
def check_filament(function: Any, ratio: float) -> None:
    T = filament_kelvin(ratio, 1.0, 0.0)
    mistakes = {
        "Return kelvin, and not °C.": T - zero_Celsius,
        "The term in t² matters at these temperatures.": (ratio - 1) / 4.82e-3 + zero_Celsius,
    }
    expect_fairly(call(function, ratio), T, mistakes)


@SelfCheck
def check_heat_loss(answer: Any, lines: Mapping[str, Any], face: str, reference: str) -> str:
    flux = (
        0.95 * _line_of(lines, face).slope / _line_of(lines, reference).slope * black_flux(80, 20)
    )
    mistakes = {
        "The black face's emissivity is 0.95, not 1.": flux / 0.95,
        "Multiply by this face's emissivity.": black_flux(80, 20),
    }
    expect_fairly(answer, flux, mistakes, hint="Use your own two slopes, and kelvin.")
    return "Still air would take about 400 W/m² more, whatever the finish."


# The lesson's figures ---------------------------------------------------------------------------


def draw_apparatus() -> Picture:
    ax = sketch(None, (-20, 160), (-32, 34))
    ax.add_patch(Rectangle((0, -20), 40, 40, facecolor="#F7D3B8", edgecolor="k"))
    ax.add_patch(Rectangle((40, -20), 2, 40, facecolor="k"))
    ax.text(20, -4, "Hot\nwater", ha="center", va="center")
    ax.add_patch(Polygon([(42, -14), (42, 14), (100, 2), (100, -2)], facecolor="0.92"))
    ax.add_patch(Rectangle((100, -6), 26, 12, facecolor="0.7", edgecolor="k"))
    arrow(ax, (56, 0), (92, 0), color="C1")
    arrow(ax, (113, 24), (113, 6), "Thermopile")
    arrow(ax, (66, 29), (42, 17), "The face under test")
    arrow(ax, (8, 29), (12, 12), "Thermometer")
    arrow(ax, (75, -26), (68, -8), "Field of view")
    arrow(ax, (126, 0), (140, 0))
    ax.text(148, 0, "mV", ha="center", va="center")
    return Picture(
        ax, "Leslie's cube. It is turned so that each face in turn fills the thermopile's view."
    )


def _planck(micrometres: np.ndarray, T: float) -> np.ndarray:
    """A black body's emissive power for each unit of ln(wavelength), as a share of σT⁴."""
    x = Planck * speed_of_light / (1e-6 * micrometres * Boltzmann * T)
    return 15 / np.pi**4 * x**4 * np.exp(-x) / -np.expm1(-x)


def draw_explorer() -> Explorer:
    figure, ax = panels(size=(7.0, 3.2))
    wavelength = np.geomspace(0.1, 200, 600)
    (curve,) = ax.plot(wavelength, _planck(wavelength, 340), color="k")
    for (name, band), height, colour in zip(
        _BANDS.items(), (0.92, 0.82), ("C3", "C5"), strict=True
    ):
        ax.fill_between(band, 0, height, color=colour, alpha=0.3, linewidth=0)
        ax.text(np.sqrt(band[0] * band[1]), height - 0.02, name, ha="center", va="top")
    ax.set(
        xscale="log",
        xlabel="Wavelength λ (µm)",
        ylabel="$λE_λ/σT^4$ (-)",
        xlim=(0.1, 200),
        ylim=(0, 0.95),
    )
    ax.xaxis.set_major_formatter("{x:g}")

    def update(T: float) -> str:
        curve.set_ydata(_planck(wavelength, T))
        bands = [np.geomspace(*band, 200) for band in _BANDS.values()]
        eye, thermopile = (100 * np.trapezoid(_planck(band, T), np.log(band)) for band in bands)
        return f"The eye gets {eye:.1f} % of the power, and the thermopile {thermopile:.0f} %."

    caption = "Planck's curve, drawn so that equal areas are equal shares of the power."
    return Explorer(
        figure,
        update,
        {"T": Slider("Temperature (K)", 300, 5800, 340, 20)},
        caption,
        moving=[curve],
    )


def draw_lines(lines: Mapping[str, Any], source: str) -> Picture:
    figure, (above, below) = panels(2, 1, (7.0, 4.6), sharex=True, height_ratios=(2, 1))
    for n, (face, line) in enumerate(lines.items()):
        look = series(n) | {"linestyle": "", "fillstyle": "none"}
        above.plot(line.x, line.y, label=face.replace("$", r"\$"), **look)
        above.plot(line.x, line.predict(line.x), color=look["color"], linewidth=1)
        below.plot(line.x, line.residuals, **look)
    above.set(ylabel="Signal (mV)")
    above.legend()
    below.set(xlabel=r"$\sigma(T^4 - T_\infty^4)$ (W/m²)", ylabel="Residual (mV)")
    return Picture(
        figure, f"A straight line for each face of {source} (above), and the residuals (below)."
    )


# The write-up -----------------------------------------------------------------------------------


class Face(NamedTuple):
    """One face's readings, in °C and in the signal's own unit. The reference is a face too."""

    name: str
    T: np.ndarray
    signal: np.ndarray
    T_room: float
    reference: Any = None
    emissivity_of_reference: float = 0.95
    u_reference: float = 0.02


@data_cell(_rig)
def read_bench(
    readings: Readings,
    *,
    face: str | None,
    temperature: Any,
    signal: Any,
    ambient: Any,
    reference: str,
    reference_emissivity: float = 0.95,
    u_reference: float = 0.02,
) -> list[Face]:
    """The faces of a cube, from a row for each reading or a column for each face.

    Parameters
    ----------
    face : str or None
        The column that names each row's face; None if each face has a column of its own.
    temperature : str or list
        The cube's column; or, if each face has its own, a list of them in the order of ``signal``.
    signal : str or list
        The thermopile's column; or a list of the faces' columns.
    ambient : str or float
        The room's column, or its temperature in °C.
    reference : str
        The face whose emissivity is taken as known, usually the black one.
    reference_emissivity, u_reference : float
        That emissivity, and its standard uncertainty.
    """
    room = float(np.mean(readings.ambient(ambient)))
    plausibility.warn_of([plausibility.room(room)])
    if not 0 < reference_emissivity <= 1:
        raise lk.DataError("reference_emissivity is a fraction, above 0 and at most 1.")
    faces = {}
    for name, (T, values) in _columns(readings, face, temperature, signal).items():
        is_read = np.isfinite(T + values)
        faces[name] = Face(
            name, T[is_read], values[is_read], room, None, reference_emissivity, u_reference
        )
    chosen = [name for name in faces if name.casefold() == reference.casefold().strip()]
    chosen = chosen or [name for name in faces if reference.casefold() in name.casefold()]
    if len(chosen) != 1:
        raise lk.DataError(f"reference must name one of the faces: {', '.join(faces)}.")
    found = [each._replace(reference=faces[chosen[0]]) for each in faces.values()]
    for each in [faces[chosen[0]], *found]:
        _inspect(each, readings)
    return found


def _columns(readings: Readings, face: str | None, temperature: Any, signal: Any) -> dict[str, Any]:
    if face:
        cells = readings.table[readings.find(face)].ffill()
        if cells.isna().any():
            raise lk.DataError(f"The column {face!r} must name a face in its first row.")
        names = cells.astype(str).str.strip().str.lower().to_numpy()
        T, values = readings.column(temperature, "temperature"), readings.column(signal)
        return {name: (T[names == name], values[names == name]) for name in dict.fromkeys(names)}
    temperatures = [temperature] * len(signal) if isinstance(temperature, str) else temperature
    if isinstance(signal, str) or len(temperatures) != len(signal):
        raise lk.DataError(
            'Name the column of faces with face=, or list their columns: signal=["Black", "White"].'
        )
    pairs = zip(temperatures, signal, strict=True)
    return {str(own): (readings.column(T, "temperature"), readings.column(own)) for T, own in pairs}


def _inspect(face: Face, readings: Readings) -> None:
    if len(face.T) < 3 or np.ptp(face.T) < 5:
        raise lk.DataError(f"The {face.name} face needs three or more readings, over 5 K or more.")
    line = _fit(face)
    if not face.reference:
        if line.slope <= 3 * line.stderr["slope"]:
            raise lk.DataError(
                f"The {face.name} face's signal does not rise with its temperature. Check the "
                "columns, and the thermopile's leads."
            )
        if face.T.max() > 200:
            readings.note("The cube is above 200 °C. If that is kelvin, put (K) in its heading.")
        return
    emissivity, u = _emissivity(face), np.linalg.norm(_contributions(face))
    if not -2 * u < emissivity < 1 + 2 * u:
        readings.note(
            f"The {face.name} face comes out at an emissivity of {emissivity:.2f}. Is the "
            "reference the blackest face, and were all read from one distance?"
        )
    for n in range(len(face.T)) if len(face.T) > 5 else ():
        others = lk.fit_line(np.delete(line.x, n), np.delete(line.y, n))
        miss = abs(line.y[n] - others.predict(line.x[n]))
        if miss > 7 * np.hypot(
            others.scatter, others.uncertainty(line.x[n])
        ) and miss > 0.01 * np.ptp(face.reference.signal):
            readings.note(
                f"The {face.name} face's reading at {face.T[n]:g} °C is far from its line. It may "
                "be misread, or the face may have reflected something warm."
            )


def _fit(face: Face) -> Any:
    return lk.fit_line(black_flux(face.T, face.T_room), face.signal)


def _line(face: Face) -> tuple[float, float, float]:
    return (line := _fit(face)).slope, line.stderr["slope"], line.intercept


def _emissivity(face: Face) -> float:
    return face.emissivity_of_reference * _fit(face).slope / _fit(face.reference).slope


def _contributions(face: Face) -> np.ndarray:
    (own, u_own, _), (black, u_black, _) = _line(face), _line(face.reference)
    differs = face.name != face.reference.name
    shares = [
        differs * u_own / own,
        differs * u_black / black,
        face.u_reference / face.emissivity_of_reference,
    ]
    return np.abs(_emissivity(face) * np.array(shares))


def _scatter(face: Face, n: float) -> float:
    return lk.fit_line((face.T + zero_Celsius) ** n, face.signal).scatter


def _cases(bench: Bench[Face]) -> list[tuple[Face]]:
    """The student's faces, and a made-up one that is noisier."""
    first = bench.runs[0]
    noise = 0.05 * np.ptp(first.reference.signal) * np.cos(2.0 * np.arange(len(first.reference.T)))
    other = first._replace(
        name="", T=first.reference.T, signal=0.4 * first.reference.signal + noise
    )
    return [(face,) for face in (*bench.runs, other)]


@Step
def check_flux(bench: Bench[Face]) -> Task:
    mistakes = {
        "Radiation laws need kelvin.": lambda T, T_room: Stefan_Boltzmann * (T**4 - T_room**4)
    }
    cases = [(bench.runs[0].T, bench.runs[0].T_room), (np.array([50.0, 120.0]), 15.0)]
    return Task(black_flux, cases, "Return σ(T⁴ − T∞⁴) in W/m².", mistakes)


@Step
def check_line(bench: Bench[Face]) -> Task:
    mistakes = {
        "That is the slope's variance. Take its square root.": lambda face: np.power(
            _line(face), [1, 2, 1]
        )
    }
    hint = (
        "Fit the signal against the flux. Return the slope, its standard error and the intercept."
    )
    return Task(
        _line,
        _cases(bench),
        hint,
        mistakes,
        rtol=0.02,
        compared=lambda line, face: [line[0], line[1], line[2] + line[0] * 500],
    )


@Step
def check_emissivity(bench: Bench[Face]) -> Task:
    mistakes = {
        "Divide this face's slope by the reference's.": lambda face: (
            face.emissivity_of_reference**2 / _emissivity(face)
        )
    }
    return Task(
        _emissivity, _cases(bench), "Multiply the ratio by the reference's emissivity.", mistakes
    )


@Step
def check_contributions(bench: Bench[Face]) -> Task:
    hint = "Each is ε times a relative uncertainty. The reference's own two lines cancel."
    return contributions_task(_contributions, _cases(bench), hint)


@Step
def check_scatter(bench: Bench[Face]) -> Task:
    cases = [(bench.runs[0].reference, n) for n in (1, 4, 6)]
    return Task(_scatter, cases, "Use kelvin, and divide the sum of squares by N − 2.", rtol=0.03)


def readings_table(bench: Bench[Face]) -> lk.Table:
    """Side by side, with a pair of columns for each face."""
    columns: dict[str, Any] = {}
    for face, specimen in zip(bench.runs, bench.specimens, strict=True):
        name = f"{specimen} {face.name}".strip()
        columns |= {
            f"T, {name} (°C)": pd.Series(face.T.round(2)),
            f"Signal, {name}": pd.Series(face.signal),
        }
    return lk.Table(pd.DataFrame(columns), digits=None)


def faces_table(bench: Bench[Face], columns: Mapping[str, Any], digits: int = 3) -> lk.Table:
    names = [
        f"{specimen} {face.name}".strip()
        for face, specimen in zip(bench.runs, bench.specimens, strict=True)
    ]
    return lk.Table(
        pd.DataFrame({"Face": names} | {name: list(each) for name, each in columns.items()}),
        digits=digits,
    )


def distance_table(file: str | None, distance: str, signal: str, zero: float) -> lk.Table | None:
    """A series at several distances from a lamp: its exponent, and the marks' offset."""
    if not file:
        return None
    lk.ask_for(distance=distance, signal=signal)
    table = lk.read_table(file)
    x, values = lk.column(table, distance, "length"), lk.column(table, signal) - zero
    if not (np.all(values > 0) and np.all(x > 0)):
        raise lk.DataError("Each distance, and each signal less its zero, must be above 0.")
    power, line = lk.fit_line(np.log(x), np.log(values)), lk.fit_line(x, values**-0.5)
    offset = -line.intercept / line.slope
    rows = {"Exponent, by the marks": lk.plus_minus(power.slope, power.stderr["slope"])}
    rows["Offset of the marks (mm)"] = lk.plus_minus(
        1000 * offset, 1000 * line.uncertainty(offset) / abs(line.slope)
    )
    return lk.Table(rows)


def lamp_table(
    file: str | None, volts: str, amperes: str, signal: str, cold: float, room: float
) -> lk.Table | None:
    """A tungsten lamp at several powers: the exponent of its temperature, above 1000 K."""
    if not file:
        return None
    lk.ask_for(volts=volts, amperes=amperes, signal=signal, cold=cold)
    table = lk.read_table(file)
    V, current, values = (lk.column(table, name) for name in (volts, amperes, signal))
    T = filament_kelvin(np.divide(V, current, out=0 * V, where=current > 0), cold, room)
    glows = (T > 1000) & (values > 0)
    if glows.sum() < 3 or T.max() > 3700:
        raise lk.DataError(
            f"The filament comes out at up to {T.max():.0f} K, and three rows between 1000 K and "
            "tungsten's melting point are needed. Are the units V, A and Ω?"
        )
    line = lk.fit_line(np.log(T[glows]), np.log(values[glows]))
    rows = {"Rows above 1000 K": int(glows.sum()), "Hottest (K)": T.max()}
    return lk.Table(rows | {"Exponent": lk.plus_minus(line.slope, line.stderr["slope"])}, digits=3)


@SelfCheck
def check_figure(figure: Any, bench: Bench[Face]) -> None:
    for face in bench.runs:
        expect_figure(
            figure, Quantity("(W/m²)", black_flux(face.T, face.T_room)), Quantity("", face.signal)
        )
