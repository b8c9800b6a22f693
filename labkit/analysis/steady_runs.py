"""From the volts, amperes and temperatures of steady runs to h and the dimensionless groups."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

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
from labkit.errors import DataError, DataWarning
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
# Those of a wattmeter, where there is one, and of the calibration's leak in W/K.
_OTHER_UNCERTAINTIES = {"power_W": 0.1, "leak": 0.0}
LARGEST_H = 500.0  # W/m²K: beyond any laboratory fan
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

        Q_out  = fraction · V I - leak · ΔT        A = L W + 2 n H (L + t)
        Q_conv = Q_out - ε σ A (Tw⁴ - Ta⁴)         h = Q_conv / (A ΔT),  R = ΔT / Q_out

    It reads voltage_V, current_A, wall_C, ambient_C, fin_height_mm, fin_count and, where given,
    fin_spacing_mm and air_speed_m_s; a name such as "Wall (°F)" is recognised and converted. It
    adds power_W, delta_T_K, output_W, radiation_W, convection_W, h_W_m2K, resistance_K_W, nusselt,
    grashof, rayleigh, reynolds and richardson (on L, with air at the film temperature), each with
    its first-order standard uncertainty in ``u_<name>``; then area_m2, and ``flag``, which says in
    words what is suspect about a run. No run is dropped: one that can have no h gets NaN, with a
    warning. In still air Re is 0 and Ri is infinite.

    The sizes (m, taken as exact) and the calibration default to the thesis's rig. With
    ``radiation="channel"`` the fins hide part of each other from the room. ``uncertainties``
    replaces any of ``UNCERTAINTIES``, or gives those of power_W and of the leak.

    ``wall`` names the columns whose mean is the wall's
    temperature. ``ambient`` (°C), ``air_speed`` (m/s) and ``power`` (W, in place of V I) are each a
    column's name or one value.

    A plate, a cylinder or your own sink is a ``surface``, and needs no fin columns; a table that
    has them describes a family of sinks on that base. A sink then radiates as it does in
    ``PlateFinSink.wall_temperature``, and the heater loses nothing unless a calibration says so.
    The groups are on scale_m, the length that the surface's correlation uses, and
    correlation_W_m2K and correlation_nusselt are what that predicts for an upright surface.

    >>> import labkit as lk
    >>> run = lk.reduce_runs(lk.load("vertical_sinks")).iloc[-1]
    >>> lk.plus_minus(run.h_W_m2K, run.u_h_W_m2K)
    '5.61 ± 0.30'
    """
    borrowed = calibration is None and (length, width, fin_thickness) != (0.2, 0.075, 0.0025)
    calibration = calibration or (PERFECT_HEATER if surface else THESIS_HEATER)
    spread = _spread(uncertainties or {}) | {"gain": calibration.uncertainty}
    radiation_coefficient(emissivity, 0, 0)  # refuses an impossible emissivity
    sensors = [] if wall is None else [wall] if isinstance(wall, str) else list(wall)
    distinct(table, sensors, ambient)
    given = {"wall_C": sensors or None, "ambient_C": ambient}
    given |= {"power_W": power, "air_speed_m_s": air_speed}
    if surface is None:
        base = PlateFinSink(0, 0, 0, length, width, fin_thickness)
        readings, sink = _read_sinks(table, base, radiation == "channel", given)
        body = _Body(sink.area, length, partial(sink.radiating_area, radiation=radiation))
        if borrowed:
            warnings.warn(
                "These sizes are not the thesis's, yet its heater's losses are being taken off. "
                "Pass your own calibration=, or lk.Calibration() for a heater that loses nothing.",
                DataWarning,
                stacklevel=2,
            )
    elif isinstance(surface, PlateFinSink):
        readings, surface = _read_sinks(table, surface, True, given | _own_fins(table, surface))
        body = _Body(surface.area, surface.length, surface.radiating_area)
    elif isinstance(surface, Surface):
        readings = read_quantities(table, meters(table, given), ["air_speed_m_s"], given)
        scale = surface.scale(readings.get("air_speed_m_s", 0.0))
        body = _Body(surface.area, scale, surface.radiating_area)
    else:
        raise DataError(
            "surface must be an lk.Surface.plate, an lk.Surface.cylinder or an lk.PlateFinSink."
        )
    inputs = {"air_speed_m_s": 0.0, **readings, "emissivity": emissivity}
    inputs |= {"gain": 1.0, "leak": 0.0}
    spread = {name: u for name, u in spread.items() if name in inputs}

    def reduce(**changed: Any) -> pd.DataFrame:
        return _reduce(inputs | changed, body, calibration)

    results = reduce()
    variance = 0.0 * results
    for name, u in spread.items():
        step = -1e-6 if name == "emissivity" and emissivity > 0.5 else 1e-6
        if name == "air_speed_m_s":
            u = u * (inputs[name] > 0)  # a fan that is off is exactly off
        change = reduce(**{name: inputs[name] + step}) - results
        variance += change.mul(u / step, axis="index") ** 2

    u_results = variance**0.5
    faults = _without_h(results, u_results)
    lost = faults != ""
    results.loc[lost, _NEED_AN_H] = u_results.loc[lost, _NEED_AN_H] = np.nan
    if lost.any():
        warnings.warn(
            f"No h for {name_rows(lost)}, kept with NaN and flagged. "
            f"In row {lost.argmax() + 1} the {faults[lost][0]}.",
            DataWarning,
            stacklevel=2,
        )
    gained = (results.output_W - results.power_W > 2 * u_results.output_W).to_numpy() & ~lost
    if gained.any():
        warnings.warn(
            f"The calibration delivers more heat than the heater's V I in {name_rows(gained)}. "
            "Its fraction should be at most 1, and its leak 0 or more.",
            DataWarning,
            stacklevel=2,
        )
    added = {name: values for name, values in readings.items() if name not in table}
    added |= {name: values.to_numpy() for name, values in results.items()}
    added |= {f"u_{name}": values.to_numpy() for name, values in u_results.items()}
    added |= {name: readings[name] for name, where in given.items() if where is not None}
    if surface:
        h = _correlation(surface, inputs, lost)
        nusselt = h * added["nusselt"] / added["h_W_m2K"]
        added |= {"scale_m": body.length, "correlation_W_m2K": h, "correlation_nusselt": nusselt}
    flags = flag_runs(table, readings, faults, sensors)
    return table.assign(**added, area_m2=body.area, flag=flags)


class _Body(NamedTuple):
    """Its area, the length in its groups, and the black area that radiates as it does."""

    area: Any
    length: Any
    black_area: Callable[[float], Any]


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
    output = inputs["gain"] * calibration.output(power, rise) - inputs["leak"] * rise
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
