"""A student's lab book of steady runs, as the convection and the flow write-ups both read it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from labkit.analysis.run_table import FINS, IMPLAUSIBLE, find_quantity
from labkit.analysis.steady_runs import reduce_runs
from labkit.errors import DataError
from labkit.physics.plate_fin_sink import Calibration, PlateFinSink
from labkit.physics.surfaces import Surface
from labkit.stats.runs import as_names
from labkit.tables.units import split_name
from labkit.teaching.readings import Column, Power, Readings

Wall = str | Sequence[str] | None


def reduce_lab_book(
    readings: Readings,
    surface: Surface | PlateFinSink,
    emissivity: float,
    heater: Calibration,
    uncertainties: Mapping[str, float],
    *,
    wall: Wall,
    leave_out: Sequence[str],
    ambient: Column,
    air_speed: Column,
    power: Power,
    tilt: Column,
) -> pd.DataFrame:
    """``lk.reduce_runs`` on the columns that the data cell names, with its flags noted."""
    columns = {
        "ambient_C": readings.ambient(ambient),
        "air_speed_m_s": readings.air_speed(air_speed),
    }
    columns["tilt_deg"] = readings.quantity("tilt_deg", tilt, default=0.0)
    if meters := readings.volts_and_amperes(power):
        columns["voltage_V"], columns["current_A"] = meters
    elif power is not None or readings.has("power_W"):
        columns["power_W"] = readings.power(power)
    else:
        raise DataError(
            'Give the heater\'s power in W or the name of its column, as in power="P"; or name its '
            'volts and amperes, as in power=("V", "I").'
        )
    if isinstance(surface, PlateFinSink):
        columns |= {name: readings.quantity(name) for name in FINS if readings.has(name)}
    sensors = readings.sensors(as_names(wall) if wall else _usual_sensors(readings), leave_out)
    if not sensors:
        raise DataError('Name the wall\'s columns, as in wall=["T1", "T2"].')
    readings.temperatures(sensors, ambient)  # refuses a column that is named twice
    headings = [readings.find(key) for key in sensors]
    table = readings.table[headings].rename(columns=str).assign(**columns)
    runs = reduce_runs(
        table,
        emissivity,
        surface=surface,
        calibration=heater,
        uncertainties=uncertainties,
        wall=list(map(str, headings)),
        ambient="ambient_C",
        air_speed="air_speed_m_s",
    )
    for row, run in enumerate(runs.itertuples(), 1):
        if pd.isna(run.h_W_m2K):
            raise DataError(
                f"Row {row} has no h: {run.flag}. Correct it, or choose runs with rows=."
            )
        # The library has already warned, once, of sensors that disagree and of an implausible h.
        for flag in run.flag.split("; "):
            if flag and "other sensors" not in flag and flag not in IMPLAUSIBLE:
                readings.note(f"Row {row}: the {flag}. If it is wrong, choose runs with rows=.")
    return runs


def surface_in(run: pd.Series, surface: Surface | PlateFinSink) -> Surface | PlateFinSink:
    """The surface of one reduced run: a table's fin columns make each run's sink its own."""
    if isinstance(surface, Surface):
        return surface
    height, spacing = run.fin_height_mm / 1000, run.fin_spacing_mm / 1000
    return replace(surface, fin_height=height, fin_spacing=spacing, fin_count=int(run.fin_count))


def _usual_sensors(readings: Readings) -> list[str]:
    """The column headed "wall", or else T1, T2 and so on, less the room's."""
    if readings.has("wall_C"):
        return [str(find_quantity(readings.table, "wall_C"))]
    free = [str(heading) for heading in readings.table if heading not in readings.used]
    return [name for name in free if re.fullmatch(r"(?i)TC?[ _]?\d+", split_name(name)[0])]
