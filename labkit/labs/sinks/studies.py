"""The three series of runs in Palande's thesis, and what several labs work out from such runs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from labkit.analysis.steady_runs import UNCERTAINTIES
from labkit.errors import DataError
from labkit.physics.plate_fin_sink import THESIS_HEATER, PlateFinSink
from labkit.physics.radiation import radiation_coefficient
from labkit.stats.cross_validation import percentage_errors
from labkit.stats.uncertainty import Budget, propagate
from labkit.tables.bundled import load

H, S, POWER = "fin_height_mm", "fin_spacing_mm", "nominal_power_W"
SPEED, RISE = "air_speed_m_s", "delta_T_K"
SINK = [H, S]


@dataclass(frozen=True)
class Study:
    """Runs, with the thesis's own predictions in the ``_rsm`` and ``_ann`` columns."""

    name: str
    runs: pd.DataFrame
    factors: list[str]
    responses: list[str]

    def published(self, response: str, model: str) -> pd.Series:
        """The thesis's predictions by ``model``: "rsm" (Minitab) or "ann" (MATLAB)."""
        stem, _, unit = response.rpartition("_")
        return self.runs[f"{stem}_{model}_{unit}" if stem else f"{response}_{model}"]

    def network_errors(self, response: str) -> np.ndarray:
        """The percentage errors of the thesis's network, against the values that it was given."""
        given = self.runs.get(f"published_{response}", self.runs[response])
        return percentage_errors(given, self.published(response, "ann"))

    @property
    def sinks(self) -> np.ndarray:
        """A number for each run, shared by the runs of one sink."""
        return self.runs.groupby([name for name in SINK if name in self.runs]).ngroup().to_numpy()


def vertical() -> Study:
    """125 runs. Power is V·I and ΔT is wall minus ambient; Q_conv is the published one."""
    measured = load("vertical_sinks")
    published = load("vertical_sinks_published")
    runs = published.assign(
        published_delta_T_K=published["delta_T_K"],
        power_W=measured["voltage_V"] * measured["current_A"],
        delta_T_K=measured["wall_C"] - measured["ambient_C"],
    )
    return Study("vertical", runs, [*SINK, "power_W"], ["delta_T_K", "convection_W"])


def inclined() -> Study:
    """The 225 tilted runs for which the thesis gives its models' predictions."""
    factors = ["cos_tilt", *SINK, "nominal_power_W"]
    return Study(
        "inclined", load("inclined_sinks_published"), factors, ["delta_T_K", "convection_W"]
    )


def mixed() -> Study:
    """15 runs with a fan. The thesis counts the wall temperature among the factors."""
    factors = ["air_speed_m_s", "wall_C", "fin_spacing_mm"]
    return Study(
        "mixed", load("mixed_sinks_published_models"), factors, ["convection_W", "nusselt"]
    )


def predicted_rise(runs: pd.DataFrame, **conditions: Any) -> pd.Series:
    """The designer's ΔT, in K, for reduced runs on the thesis's rig.

    ``conditions`` go to ``PlateFinSink.wall_temperature``, in place of the runs' own.
    """
    sinks = PlateFinSink(runs.fin_height_mm / 1000, runs.fin_spacing_mm / 1000, runs.fin_count)
    own = {"air_speed": runs.get("air_speed_m_s", 0.0), "calibration": THESIS_HEATER}
    wall = sinks.wall_temperature(runs.power_W, T_ambient=runs.ambient_C, **own | conditions)
    return wall - runs.ambient_C


def h_budget(run: pd.Series, emissivity: float = 0.15) -> Budget:
    """The uncertainty budget of h, in W/m²K, for one reduced run on the thesis's rig."""

    def h(
        voltage: float,
        current: float,
        wall: float,
        room: float,
        calibration: float,
        emissivity: float,
    ) -> float:
        output = calibration * THESIS_HEATER.output(voltage * current, wall - room)
        both = output / (run.area_m2 * (wall - room))
        return both - radiation_coefficient(emissivity, wall, room)

    names = {"voltage": "voltage_V", "current": "current_A", "wall": "wall_C", "room": "ambient_C"}
    return propagate(
        h,
        **{key: (run[name], UNCERTAINTIES[name]) for key, name in names.items()},
        calibration=(1, THESIS_HEATER.uncertainty),
        emissivity=(emissivity, UNCERTAINTIES["emissivity"]),
    )


def usable(runs: pd.DataFrame, *names: str) -> pd.DataFrame:
    """The runs that have an h, provided that the table has the named columns."""
    for name in names:
        if name not in runs:
            raise DataError(f"This figure needs a column called {name}. Add it to your table.")
    if runs.h_W_m2K.isna().all():
        raise DataError("No run has an h, so there is nothing to draw. Read the runs' flags.")
    return runs.dropna(subset="h_W_m2K")
