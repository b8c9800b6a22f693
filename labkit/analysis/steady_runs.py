"""From the volts, amperes and temperatures of steady runs to h and the dimensionless groups."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from labkit.analysis import plausibility
from labkit.analysis.run_table import (
    FINS,
    distinct,
    find_quantity,
    flag_runs,
    heater_power,
    meters,
    name_rows,
    read_quantities,
    read_runs,
)
from labkit.errors import DataError
from labkit.physics.air import air_properties
from labkit.physics.convection import grashof_number
from labkit.physics.plate_fin_sink import (
    PERFECT_HEATER,
    THESIS_HEATER,
    Calibration,
    PlateFinSink,
    Radiation,
)
from labkit.physics.radiation import radiation_coefficient
from labkit.physics.surfaces import Surface

# Standard uncertainties that we assume for ordinary bench meters and a bare aluminium surface.
UNCERTAINTIES = {
    "voltage_V": 0.3,
    "current_A": 0.002,
    "wall_C": 0.5,
    "ambient_C": 0.5,
    "air_speed_m_s": 0.05,
    "emissivity": 0.03,
}
# Those of a wattmeter, where there is one, and of the calibration's loss coefficient in W/K.
_OTHER_UNCERTAINTIES = {"power_W": 0.1, "loss_coefficient": 0.0}
LARGEST_H = 500.0  # W/m²K: beyond any laboratory fan
_THESIS_FINS = {
    "fin_height_mm": (5, 10, 15, 20, 25),
    "fin_spacing_mm": (5.5, 7, 9.5, 13.5, 17),
    "fin_count": (4, 5, 6, 7, 9),
}
_THESIS_OHMS = (100, 150)  # its heater's, from cold to hot
_NEED_AN_H = ("h_W_m2K", "resistance_K_W", "nusselt", "grashof", "rayleigh", "richardson")


def reduce_runs(
    table: pd.DataFrame,
    emissivity: float = 0.15,
    *,
    length: float = 0.2,
    width: float = 0.075,
    fin_thickness: float = 0.0025,
    calibration: Calibration | None = None,
    radiation: Radiation = "open",
    uncertainties: Mapping[str, float] | None = None,
    surface: Surface | PlateFinSink | None = None,
    wall: str | Sequence[str | int] | None = None,
    ambient: str | float | None = None,
    power: str | float | None = None,
    air_speed: str | float | None = None,
) -> pd.DataFrame:
    """A copy of ``table``, one steady run a row, with the results and their uncertainties added.

        Q_out  = fraction · V I - b · ΔT        A = L W + 2 n H (L + t)
        Q_conv = Q_out - ε σ A (Tw⁴ - Ta⁴)         h = Q_conv / (A ΔT),  R = ΔT / Q_out

    Parameters
    ----------
    table : DataFrame
        A row for each steady run. It is read for voltage_V, current_A, wall_C, ambient_C,
        fin_height_mm, fin_count, and any fin_spacing_mm and air_speed_m_s. A heading such as "Wall
        (°F)" is recognised and converted.
    emissivity : float
        From 0 to 1.
    length, width, fin_thickness : float
        With no ``surface``, the base's sizes and the fins' thickness, in m. They are taken as
        exact.
    calibration : Calibration, optional
        What the heater delivers. By default it loses nothing if there is a ``surface``, and is
        otherwise the thesis's, with a warning if the table is not.
    radiation : str
        With no ``surface``: "open", or "channel" if the fins hide part of each other from the room.
    uncertainties : dict, optional
        Standard uncertainties, in place of 0.3 for voltage_V, 0.002 for current_A, 0.5 for wall_C
        and ambient_C, 0.05 for air_speed_m_s, 0.03 for emissivity, 0.1 for power_W and 0 for
        loss_coefficient.
    surface : Surface or PlateFinSink, optional
        What was heated. It needs no fin columns; a table that has them describes a family of sinks
        on that base. A sink radiates as it does in ``PlateFinSink.wall_temperature``.
    wall : str or list, optional
        The columns whose mean is the wall's temperature.
    ambient, power, air_speed : str or float, optional
        A column's name or one value, in °C, W and m/s. The power takes the place of V I.

    Returns
    -------
    DataFrame
        The table with power_W, delta_T_K, output_W, radiation_W, convection_W, h_W_m2K,
        resistance_K_W, nusselt, grashof, rayleigh, reynolds and richardson, each with its
        first-order standard uncertainty in ``u_<name>``; and area_m2 and flag. With a ``surface``,
        the groups are on scale_m, and correlation_W_m2K and correlation_nusselt are the prediction
        for an upright one.

    Notes
    -----
    The air is taken at the film temperature. In still air Re is 0 and Ri is infinite.

    No run is dropped. ``flag`` says in words if a run can have no h (it gets NaN), if its h is
    implausible or far from the other runs', if its wall is over 0.55 K from its thermocouples' mean
    or its ΔT over 25 % from the trend, or if one of the ``wall`` sensors is over 35 % from their
    median.

    Examples
    --------
    >>> import labkit as lk
    >>> run = lk.reduce_runs(lk.load("vertical_sinks")).iloc[-1]
    >>> lk.plus_minus(run.h_W_m2K, run.u_h_W_m2K)
    '5.61 ± 0.30'
    """
    is_thesis_heater = calibration is None and surface is None
    calibration = calibration or (PERFECT_HEATER if surface else THESIS_HEATER)
    spread = _spread(uncertainties or {}) | {"gain": calibration.uncertainty}
    radiation_coefficient(emissivity, 0, 0)  # refuses an impossible emissivity
    sensors = [] if wall is None else [wall] if isinstance(wall, str) else list(wall)
    distinct(table, sensors, ambient)
    given = {"wall_C": sensors or None, "ambient_C": ambient}
    given |= {"power_W": power, "air_speed_m_s": air_speed}
    base = PlateFinSink(0, 0, 0, length, width, fin_thickness)
    readings, body, surface = _read(table, surface, base, radiation, given)

    inputs = {"air_speed_m_s": 0.0, **readings, "emissivity": emissivity}
    inputs |= {"gain": 1.0, "loss_coefficient": 0.0}
    results, u_results = _with_uncertainties(inputs, spread, body, calibration)
    faults = _without_h(results, u_results)
    lost = faults != ""
    results.loc[lost, _NEED_AN_H] = u_results.loc[lost, _NEED_AN_H] = np.nan

    added = {name: values for name, values in readings.items() if name not in table}
    added |= {name: values.to_numpy() for name, values in results.items()}
    added |= {f"u_{name}": values.to_numpy() for name, values in u_results.items()}
    added |= {name: readings[name] for name, where in given.items() if where is not None}
    if surface:
        h = _correlation(surface, inputs, lost)
        nusselt = h * added["nusselt"] / added["h_W_m2K"]
        added |= {"scale_m": body.length, "correlation_W_m2K": h, "correlation_nusselt": nusselt}

    problems = [_not_the_thesis_rig(readings, base) if is_thesis_heater else ""]
    problems += [_lost_runs(faults), _gained_heat(results, u_results, lost)]
    plausibility.warn_of([*problems, plausibility.room(readings["ambient_C"])])
    flags = flag_runs(table, readings, added, faults, sensors)
    return table.assign(**added, area_m2=body.area, flag=flags)


class _Body(NamedTuple):
    """Its area, the length in its groups, and the black area that radiates as it does."""

    area: Any
    length: Any
    black_area: Callable[[float], Any]


def _read(
    table: pd.DataFrame,
    surface: Surface | PlateFinSink | None,
    base: PlateFinSink,
    radiation: Radiation,
    given: dict[str, Any],
) -> tuple[dict[str, Any], _Body, Surface | PlateFinSink | None]:
    """The readings, the geometry, and the ``surface`` with each run's own fins."""
    if surface is None:
        readings, sink = _read_sinks(table, base, radiation == "channel", given)
        black_area = partial(sink.radiating_area, radiation=radiation)
        return readings, _Body(sink.area, base.length, black_area), None
    if isinstance(surface, PlateFinSink):
        readings, sink = _read_sinks(table, surface, True, given | _own_fins(table, surface))
        return readings, _Body(sink.area, sink.length, sink.radiating_area), sink
    if isinstance(surface, Surface):
        readings = read_quantities(table, meters(table, given), ["air_speed_m_s"], given)
        scale = surface.scale(readings.get("air_speed_m_s", 0.0))
        return readings, _Body(surface.area, scale, surface.radiating_area), surface
    raise DataError(
        "surface must be an lk.Surface.plate, an lk.Surface.cylinder or an lk.PlateFinSink."
    )


def _with_uncertainties(
    inputs: dict[str, Any], spread: dict[str, Any], body: _Body, calibration: Calibration
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The results, and their standard uncertainties to first order."""
    results = _reduce(inputs, body, calibration)
    variance = 0.0 * results
    for name in (name for name in spread if name in inputs):
        u = spread[name]
        if name == "air_speed_m_s":
            u = u * (inputs[name] > 0)  # a fan that is off is exactly off
        step = -1e-6 if name == "emissivity" and inputs[name] > 0.5 else 1e-6
        change = _reduce(inputs | {name: inputs[name] + step}, body, calibration) - results
        variance += change.mul(u / step, axis="index") ** 2
    return results, variance**0.5


def _not_the_thesis_rig(readings: Mapping[str, Any], base: PlateFinSink) -> str:
    """A warning, unless the sizes, the fins and the heater's resistance are the thesis's."""
    remedy = "Pass your own calibration=, or lk.Calibration() for a heater that loses nothing."
    if (base.length, base.width, base.fin_thickness) != (0.2, 0.075, 0.0025):
        return (
            "These sizes are not the thesis's, yet its heater's losses are being taken off. "
            + remedy
        )
    has_fins = readings["fin_count"] > 0
    is_alike = all(
        np.isin(readings[name][has_fins], values).all()
        for name, values in _THESIS_FINS.items()
        if name in readings
    )
    if is_alike and "voltage_V" in readings:
        ohms = np.median(readings["voltage_V"] / np.maximum(readings["current_A"], 1e-9))
        is_alike = _THESIS_OHMS[0] < ohms < _THESIS_OHMS[1]
    if is_alike:
        return ""
    return (
        "These runs are not the thesis's, yet its heater's losses and its sizes (a base of 200 by "
        f"75 mm, and fins 2.5 mm thick) were used. {remedy} Give the sizes with "
        "surface=lk.PlateFinSink(...)."
    )


def _lost_runs(faults: np.ndarray) -> str:
    if not (lost := faults != "").any():
        return ""
    return (
        f"No h for {name_rows(lost)}, kept with NaN and flagged. "
        f"In row {lost.argmax() + 1} the {faults[lost][0]}."
    )


def _gained_heat(results: pd.DataFrame, u: pd.DataFrame, lost: np.ndarray) -> str:
    gained = (results.output_W - results.power_W > 2 * u.output_W).to_numpy() & ~lost
    if not gained.any():
        return ""
    return (
        f"The calibration delivers more heat than the heater's V I in {name_rows(gained)}. "
        "Its fraction should be at most 1, and its loss coefficient 0 or more."
    )


def _own_fins(table: pd.DataFrame, sink: PlateFinSink) -> dict[str, float]:
    """The sink's own value of each of ``FINS`` that the table has no column for."""
    if np.ndim(sink.area):
        raise DataError("surface must be one sink. For several, give the table fin columns.")
    own = zip(FINS, (1000 * sink.fin_height, 1000 * sink.fin_spacing, sink.count), strict=True)
    return {name: float(value) for name, value in own if find_quantity(table, name) is None}


def _read_sinks(
    table: pd.DataFrame, base: PlateFinSink, needs_spacing: bool, given: Mapping[str, Any]
) -> tuple[dict[str, Any], PlateFinSink]:
    """The readings, and each run's sink on this ``base``."""
    readings = read_runs(
        table, base.width, base.fin_thickness, needs_spacing=needs_spacing, given=given
    )
    height, spacing = readings["fin_height_mm"] / 1000, readings.get("fin_spacing_mm", 1e-9) / 1000
    sink = replace(base, fin_height=height, fin_spacing=spacing, fin_count=readings["fin_count"])
    return readings, sink


def _correlation(
    surface: Surface | PlateFinSink, inputs: Mapping[str, Any], lost: np.ndarray
) -> np.ndarray:
    """The convective h that the correlations predict for each run; NaN for those ``lost``."""
    wall, room = np.where(lost, np.nan, inputs["wall_C"]), inputs["ambient_C"]
    if isinstance(surface, PlateFinSink):
        heat = surface.convection(np.where(lost, room + 30, wall), room, inputs["air_speed_m_s"])
        return heat / (surface.area * (wall - room))
    h = np.full(lost.size, np.nan)
    speeds = np.broadcast_to(inputs["air_speed_m_s"], lost.shape)
    for run in np.flatnonzero(~lost):
        h[run] = surface.h(T_wall=wall[run], T_ambient=room[run], air_speed=speeds[run])
    return h


def heat_balance(
    output: Any, T_wall: Any, T_ambient: Any, area: Any, black_area: Any
) -> dict[str, Any]:
    """How the ``output`` (W) that reaches a surface leaves it, and so the convective h.

    ``black_area`` (m²) is the surface's ``radiating_area``.
    """
    rise = T_wall - T_ambient
    radiated = black_area * radiation_coefficient(1.0, T_wall, T_ambient) * rise
    return {
        "radiation_W": radiated,
        "convection_W": output - radiated,
        "h_W_m2K": (output - radiated) / (area * rise),
        "resistance_K_W": np.divide(rise, output),
    }


def dimensionless_groups(
    h: Any, rise: Any, T_film: Any, air_speed: Any, length: Any
) -> dict[str, Any]:
    """Nu, Gr, Ra, Re and Ri on ``length`` (m), with the air's properties at ``T_film`` (°C)."""
    air = air_properties(T_film)
    grashof = grashof_number(air, rise, length)
    reynolds = air_speed * length / air.kinematic_viscosity
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "nusselt": h * length / air.conductivity,
            "grashof": grashof,
            "rayleigh": grashof * air.prandtl,
            "reynolds": reynolds,
            "richardson": np.divide(grashof, reynolds**2),
        }


def _reduce(inputs: Mapping[str, Any], body: _Body, calibration: Calibration) -> pd.DataFrame:
    wall, room = inputs["wall_C"], inputs["ambient_C"]
    power, rise = heater_power(inputs), wall - room
    output = inputs["gain"] * calibration.output(power, rise) - inputs["loss_coefficient"] * rise
    columns = {"power_W": power, "delta_T_K": rise, "output_W": output}
    with np.errstate(divide="ignore", invalid="ignore"):
        black = body.black_area(inputs["emissivity"])
        columns |= heat_balance(output, wall, room, body.area, black)
    h, speed = columns["h_W_m2K"], inputs["air_speed_m_s"]
    return pd.DataFrame(
        columns | dimensionless_groups(h, rise, (wall + room) / 2, speed, body.length)
    )


def _spread(given: Mapping[str, float]) -> dict[str, Any]:
    usual = UNCERTAINTIES | _OTHER_UNCERTAINTIES
    for name, u in given.items():
        if name not in usual or not 0 <= u < np.inf:
            raise DataError(
                f"uncertainties has {name!r}: {u}. Give a value of 0 or more for any of "
                f"{', '.join(usual)}."
            )
    return usual | dict(given)


def _without_h(results: pd.DataFrame, u: pd.DataFrame) -> np.ndarray:
    """For each run, why it can have no h; empty if it can."""
    reasons = {
        "wall is no warmer than the room": ~(results.delta_T_K > 3 * u.delta_T_K),
        "losses exceed the power: check the calibration and units": results.convection_W <= 0,
        "power is more than air could remove: check the units": results.h_W_m2K > LARGEST_H,
    }
    return np.select(list(reasons.values()), list(reasons), "")
