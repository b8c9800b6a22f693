"""Lab 3's self-checks."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from labkit.analysis.calibration import fit_calibration
from labkit.physics import convection
from labkit.physics.air import air_properties
from labkit.physics.plate_fin_sink import THESIS_HEATER
from labkit.physics.radiation import radiation_coefficient
from labkit.teaching.self_check import SelfCheck, also_try, call, expect_fairly

_FILM = "Take the air's properties at the film temperature, halfway between wall and room."


def _rayleigh(wall: float, room: float, length: float, film: float = 0.5, zero: float = 0) -> Any:
    air = air_properties(room + film * (wall - room) + zero)
    return convection.grashof_number(air, wall - room, length) * air.prandtl


@SelfCheck
@also_try((140.0, 31.0, 0.07))
def rayleigh(function: object, T_wall: float, T_room: float, length: float) -> str:
    truth, film = _rayleigh(T_wall, T_room, length), (T_wall + T_room) / 2
    slips = {
        "This is the Grashof number. Ra = Gr Pr.": truth / air_properties(film).prandtl,
        f"This is air at the wall's temperature. {_FILM}": _rayleigh(T_wall, T_room, length, 1),
        f"This is air at room temperature. {_FILM}": _rayleigh(T_wall, T_room, length, 0),
        "lk.air_properties takes °C, not kelvin.": _rayleigh(T_wall, T_room, length, zero=273.15),
        "For a gas β = 1/T needs T in kelvin. Or use air.expansion.": truth * (1 + 273.15 / film),
        "The length is cubed.": truth / length**2,
    }
    expect_fairly(call(function, T_wall, T_room, length), truth, slips)
    return "Below about 10⁹ the rising air stays laminar."


@SelfCheck
@also_try((pd.Series({"power_W": 90, "wall_C": 130, "ambient_C": 12, "area_m2": 0.04}), 0.3))
def convected_heat(function: object, run: pd.Series, emissivity: float) -> str:
    power, wall, room, area = run.power_W, run.wall_C, run.ambient_C, run.area_m2
    output = THESIS_HEATER.output(power, wall - room)
    radiated = area * radiation_coefficient(emissivity, wall, room) * (wall - room)
    slips = {
        "Radiation is missing, or was worked out in °C. It needs kelvin: add 273.15.": output,
        "Not all of the power reaches the sink. Use the calibration.": power - radiated,
        "The calibration has a second term, in ΔT.": THESIS_HEATER.fraction * power - radiated,
        "Radiation is not convection: subtract it.": output + radiated,
        "The emissivity is missing.": output - radiated / emissivity,
    }
    expect_fairly(call(function, power, wall, room, area, emissivity), output - radiated, slips)
    return "Divide that by A ΔT and you have h."


@SelfCheck
def optimum_spacing(answer: object, T_wall: float, T_room: float, length: float) -> str:
    def spacing(**slip: float) -> float:
        return convection.optimum_spacing(_rayleigh(T_wall, T_room, length, **slip), length)

    truth = spacing()
    slips = {
        "That is in millimetres. Give it in metres.": 1000 * truth,
        "Use this sink's own length, in Ra too.": convection.optimum_spacing(
            _rayleigh(T_wall, T_room, 0.2), length
        ),
        "The length must be in metres.": truth * 1000**0.25,
        f"This is air at the wall's temperature. {_FILM}": spacing(film=1),
        f"This is air at room temperature. {_FILM}": spacing(film=0),
    }
    expect_fairly(answer, truth, slips, hint="Find Ra on the length first; its root is **0.25.")
    return "A quarter of the length, yet not a quarter of the gap: S goes as the fourth root of L."


@SelfCheck
@also_try(([10, 20, 30], [50, 20, 90], [7, 17, 23]))
def calibration_line(
    function: object, power: ArrayLike, delta_T: ArrayLike, output: ArrayLike
) -> str:
    runs = [np.asarray(values, dtype=float) for values in (power, delta_T, output)]
    heater = fit_calibration(*runs).calibration
    a, b = heater.fraction, heater.leak
    slips = {
        "The line's slope is −b, so change its sign.": (a, -b),
        "Return a, the intercept, first.": (b, a),
        "Return a, the intercept, first, and b as minus the slope.": (-b, a),
    }
    hint = "Divide both ΔT and Q_out by the power before you fit."
    expect_fairly(call(function, *runs), (a, b), slips, hint=hint)
    return "Every h from this rig now rests on those two numbers."


@SelfCheck
def elenbaas(answer: object, run: pd.Series, length: float) -> str:
    ratio = run.fin_spacing_mm / 1000 / length
    slips = {
        "The spacing is in millimetres and the length in metres.": run.rayleigh
        * (1000 * ratio) ** 4,
        "This is Ra on the spacing. El has one more factor of S/L.": run.rayleigh * ratio**3,
        "The table's Ra is on L, so S/L comes in four times.": run.rayleigh * ratio,
        "Use the Rayleigh number, not the Grashof number.": run.grashof * ratio**4,
    }
    hint = "Use the Rayleigh number and the spacing of your own best run."
    expect_fairly(answer, run.rayleigh * ratio**4, slips, hint=hint)
    return "Compare it with the thin-fin optimum, El = 54."
