"""Properties of liquid water."""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from labkit.errors import DataError
from labkit.physics.air import Fluid


@cache
def _table() -> NDArray[np.float64]:
    path = Path(__file__).with_name("water.csv")
    return np.loadtxt(path, delimiter=",", skiprows=1, encoding="utf-8").T


def water_properties(T_C: ArrayLike) -> Fluid:
    """Liquid water at ``T_C`` °C, in SI units. NaN gives NaN.

    Interpolates a table computed with CoolProp (``tools/make_property_tables.py``). Valid from 0 to
    150 °C: at one atmosphere, or at the pressure that just keeps the water from boiling.

    Parameters
    ----------
    T_C : float or array
        The temperature, in °C.

    Returns
    -------
    Fluid
        With the same properties and units as ``air_properties`` gives.

    Examples
    --------
    >>> water = water_properties(20)
    >>> print(f"{water.density:.1f} kg/m³, {water.specific_heat:.0f} J/kgK")
    998.2 kg/m³, 4184 J/kgK
    """
    T = np.asarray(T_C, dtype=float)
    celsius, *columns = _table()
    if (outside := (celsius[0] > T) | (celsius[-1] < T)).any():
        raise DataError(
            f"Water at {T[outside][0]:.4g} °C is outside the table, which runs from 0 to 150 °C. "
            "Check that the temperatures are in °C."
        )
    values = (np.interp(T, celsius, column) for column in columns)
    return Fluid(*(value if T.ndim else float(value) for value in values))
