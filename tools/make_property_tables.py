"""Rebuild the tables of air and water with CoolProp, which is too slow to import in a lesson."""

from pathlib import Path

import numpy as np
from CoolProp.CoolProp import PropsSI

TABLE = Path(__file__).resolve().parents[1] / "labkit" / "physics" / "air.csv"
ATMOSPHERE = 101325.0
COLUMNS = {
    "density_kg_m3": "D",
    "viscosity_Pa_s": "V",
    "conductivity_W_mK": "L",
    "specific_heat_J_kgK": "C",
    "expansion_1_K": "isobaric_expansion_coefficient",
}


def table_text() -> str:
    """The file's contents: dry air at one atmosphere, from 200 to 1200 K."""
    lines = [",".join(["T_K", *COLUMNS])]
    for kelvin in np.arange(200.0, 1201.0, 20.0):
        values = [PropsSI(key, "T", kelvin, "P", ATMOSPHERE, "Air") for key in COLUMNS.values()]
        lines.append(",".join(f"{value:.6g}" for value in (kelvin, *values)))
    return "\n".join(lines) + "\n"


def water_text() -> str:
    """Liquid water from 0 to 150 °C, at one atmosphere or just above the pressure of boiling."""
    lines = [",".join(["T_C", *COLUMNS])]
    for celsius in range(0, 151, 2):
        kelvin = max(celsius, 0.02) + 273.15  # At 0 °C itself, CoolProp takes it for ice.
        pressure = max(ATMOSPHERE, 1.01 * PropsSI("P", "T", kelvin, "Q", 0, "Water"))
        values = [PropsSI(key, "T", kelvin, "P", pressure, "Water") for key in COLUMNS.values()]
        lines.append(",".join(f"{value:.6g}" for value in (celsius, *values)))
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    TABLE.write_text(table_text(), encoding="utf-8", newline="\n")
    TABLE.with_name("water.csv").write_text(water_text(), encoding="utf-8", newline="\n")
