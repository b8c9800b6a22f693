"""The four published rods, and a student's own readings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from labkit.errors import DataError
from labkit.physics.fins import Fin
from labkit.tables.bundled import load
from labkit.tables.columns import column, find_column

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
