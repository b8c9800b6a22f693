"""From the volts, amperes and temperatures of steady runs to h and the dimensionless groups."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from labkit.analysis.run_table import flag_runs, name_rows, read_runs
from labkit.errors import DataError, DataWarning
from labkit.physics.air import air_properties
from labkit.physics.convection import grashof_number
from labkit.physics.plate_fin_sink import THESIS_HEATER, Calibration, PlateFinSink, Radiation
from labkit.physics.radiation import radiation_coefficient

# Standard uncertainties that we assume for ordinary bench meters and a bare aluminium surface.
UNCERTAINTIES = {
    "voltage_V": 0.3,
    "current_A": 0.002,
    "wall_C": 0.5,
    "ambient_C": 0.5,
    "air_speed_m_s": 0.05,
    "emissivity": 0.03,
}
LARGEST_H = 500.0  # W/m²K: beyond any laboratory fan
_NEED_AN_H = ("h_W_m2K", "resistance_K_W", "nusselt", "grashof", "rayleigh", "richardson")


def reduce_runs(
    table: pd.DataFrame,
    emissivity: float = 0.15,
    *,
    length: float = 0.2,
    width: float = 0.075,
    fin_thickness: float = 0.0025,
    calibration: Calibration = THESIS_HEATER,
    radiation: Radiation = "open",
    uncertainties: Mapping[str, float] | None = None,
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
    replaces any of ``UNCERTAINTIES``.

    >>> import labkit as lk
    >>> run = lk.reduce_runs(lk.load("vertical_sinks")).iloc[-1]
    >>> lk.plus_minus(run.h_W_m2K, run.u_h_W_m2K)
    '5.61 ± 0.30'
    """
    spread = _spread(uncertainties or {}) | {"gain": calibration.uncertainty}
    radiation_coefficient(emissivity, 0, 0)  # refuses an impossible emissivity
    PlateFinSink(0, 0, 0, length, width, fin_thickness)  # and a size that is not in metres
    readings = read_runs(table, width, fin_thickness, needs_spacing=radiation == "channel")
    count = readings["fin_count"]
    spacing = readings.get("fin_spacing_mm", 1e-9) / 1000
    sizes = (readings["fin_height_mm"] / 1000, spacing, count, length, width, fin_thickness)
    sink = PlateFinSink(*sizes)
    inputs = {"air_speed_m_s": 0.0, **readings, "emissivity": emissivity, "gain": 1.0}

    def reduce(**changed: Any) -> pd.DataFrame:
        return _reduce(inputs | changed, sink, calibration, radiation)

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
    added = {name: values for name, values in readings.items() if name not in table}
    added |= {name: values.to_numpy() for name, values in results.items()}
    added |= {f"u_{name}": values.to_numpy() for name, values in u_results.items()}
    flags = flag_runs(table, readings, faults)
    return table.assign(**added, area_m2=sink.area, flag=flags)


def _reduce(
    inputs: Mapping[str, Any], sink: PlateFinSink, calibration: Calibration, radiation: Radiation
) -> pd.DataFrame:
    wall, room = inputs["wall_C"], inputs["ambient_C"]
    power, rise = inputs["voltage_V"] * inputs["current_A"], wall - room
    output = inputs["gain"] * calibration.output(power, rise)
    black = sink.radiating_area(inputs["emissivity"], radiation)
    radiated = black * radiation_coefficient(1.0, wall, room) * rise
    air = air_properties((wall + room) / 2)
    grashof = grashof_number(air, rise, sink.length)
    reynolds = inputs["air_speed_m_s"] * sink.length / air.kinematic_viscosity
    with np.errstate(divide="ignore", invalid="ignore"):
        h = (output - radiated) / (sink.area * rise)
        columns = {
            "power_W": power,
            "delta_T_K": rise,
            "output_W": output,
            "radiation_W": radiated,
            "convection_W": output - radiated,
            "h_W_m2K": h,
            "resistance_K_W": rise / output,
            "nusselt": h * sink.length / air.conductivity,
            "grashof": grashof,
            "rayleigh": grashof * air.prandtl,
            "reynolds": reynolds,
            "richardson": grashof / reynolds**2,
        }
    return pd.DataFrame(columns)


def _spread(given: Mapping[str, float]) -> dict[str, Any]:
    for name, u in given.items():
        if name not in UNCERTAINTIES or not 0 <= u < np.inf:
            raise DataError(
                f"uncertainties has {name!r}: {u}. Give a value of 0 or more for any of "
                f"{', '.join(UNCERTAINTIES)}."
            )
    return UNCERTAINTIES | dict(given)


def _without_h(results: pd.DataFrame, u: pd.DataFrame) -> np.ndarray:
    """For each run, why it can have no h; empty if it can."""
    reasons = {
        "wall is no warmer than the room": ~(results.delta_T_K > 3 * u.delta_T_K),
        "losses exceed the power: check the calibration and units": results.convection_W <= 0,
        "power is more than air could remove: check the units": results.h_W_m2K > LARGEST_H,
    }
    return np.select(list(reasons.values()), list(reasons), "")
