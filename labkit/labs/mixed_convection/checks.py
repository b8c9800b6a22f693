"""Lab 4's self-checks."""

import numpy as np
import pandas as pd
from scipy.constants import g

from labkit.physics.air import air_properties
from labkit.physics.convection import MIXED_RICHARDSON, assisting_flow
from labkit.teaching.self_check import SelfCheck, also_try, call, expect_fairly


@SelfCheck
@also_try((120.0, 35.0, 0.5, 0.9))
def richardson(function: object, T_wall: float, T_room: float, length: float, speed: float) -> str:
    film = (T_wall + T_room) / 2
    truth = g * air_properties(film).expansion * (T_wall - T_room) * length / speed**2
    slips = {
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
    expect_fairly(call(function, T_wall, T_room, length, speed), truth, slips)
    return "The viscosity has cancelled: Ri compares two speeds, squared."


@SelfCheck
@also_try((31.0, 58.0))
def blend(function: object, forced: float, natural: float) -> str:
    cubes = forced**3 + natural**3
    slips = {
        "The two do not simply add. Add their cubes.": forced + natural,
        "Add cubes, not squares.": np.hypot(forced, natural),
        "Take the cube root, with brackets round the power: ** (1 / 3).": cubes,
        "** 1 / 3 divides by three. Write ** (1 / 3).": cubes / 3,
        "The minus sign is for opposing flow.": np.cbrt(forced**3 - natural**3),
        "0.33 is too rough for a power. Write ** (1 / 3).": cubes**0.33,
    }
    expect_fairly(call(function, forced, natural), assisting_flow(forced, natural), slips)
    return "Two equal partners give only 26 % more than either alone."


@SelfCheck
def forced_speed(answer: object, run: pd.Series) -> str:
    def speed_at(richardson: float) -> float:
        return run.air_speed_m_s * np.sqrt(run.richardson / richardson)

    forced, natural = map(speed_at, MIXED_RICHARDSON)
    slips = {
        "That is the other border, Ri = 10.": natural,
        "That is where Ri = 1. Forced convection starts at 0.1.": speed_at(1),
        "Ri goes as 1/U², so take a square root.": forced**2 / run.air_speed_m_s,
        "This is U². Take the square root.": forced**2,
    }
    expect_fairly(
        answer, forced, slips, rtol=0.01, hint="Hold ΔT fixed, so that Ri U² is a constant."
    )
    return "A little less would do in practice, because the faster air also lowers ΔT."


@SelfCheck
@also_try((140.0, 0.004, 110.0, 35.0))
def least_speed(
    function: object, heat: float, flow_area: float, T_wall: float, T_room: float
) -> str:
    air = air_properties((T_wall + T_room) / 2)
    truth = heat / (air.density * air.specific_heat * flow_area * (T_wall - T_room))
    slips = {
        "Use the wall's rise above the room, not its temperature.": truth * (1 - T_room / T_wall),
        "This is the volume flow, in m³/s. Divide by the area.": truth * flow_area,
        "The density is missing.": truth * air.density,
        "air.specific_heat is already in J/kgK.": truth / 1000,
    }
    hint = "Rearrange the first law for the speed, with the air at the film temperature."
    expect_fairly(call(function, heat, flow_area, T_wall, T_room), truth, slips, hint=hint)
    return "No correlation can beat this limit: it is only the first law."


@SelfCheck
def safe_heat(answer: object, run: pd.Series, T_limit: float, T_room: float) -> str:
    allowed = T_limit - T_room
    truth = run.output_W * (allowed / run.delta_T_K) ** 1.25
    slips = {
        "This holds R constant, but h changes with ΔT: use the power 5/4.": (
            allowed / run.resistance_K_W
        ),
        "Start from Q_out, the heat that reaches the sink.": truth * run.power_W / run.output_W,
        "Start from Q_out: radiation cools the sink too.": truth * run.convection_W / run.output_W,
        "Use the rise above the cabinet's air, not the temperature.": (
            truth * (T_limit / allowed) ** 1.25
        ),
    }
    expect_fairly(answer, truth, slips, hint="Scale your own run's Q_out by the ratio of the ΔTs.")
    return "That is what the electronics must throttle back to when the fan stops."
