"""Properties of dry air at one atmosphere."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.constants import zero_Celsius

from labkit.errors import DataError


@dataclass(frozen=True)
class Fluid:
    """Each property is a number or an array, as the temperature was."""

    density: Any  # kg/m³
    viscosity: Any  # Pa s
    conductivity: Any  # W/mK
    specific_heat: Any  # J/kgK
    expansion: Any  # 1/K

    @property
    def kinematic_viscosity(self) -> Any:
        """ν = μ/ρ, in m²/s."""
        return self.viscosity / self.density

    @property
    def diffusivity(self) -> Any:
        """α = k/(ρ c), in m²/s."""
        return self.conductivity / (self.density * self.specific_heat)

    @property
    def prandtl(self) -> Any:
        """Pr = ν/α."""
        return self.kinematic_viscosity / self.diffusivity


@cache
def _log_table() -> NDArray[np.float64]:
    path = Path(__file__).with_name("air.csv")
    return np.log(np.loadtxt(path, delimiter=",", skiprows=1, encoding="utf-8").T)


def air_properties(T_C: ArrayLike) -> Fluid:
    """Dry air at 101 325 Pa and ``T_C`` °C, in SI units. NaN gives NaN.

    Interpolates a table computed with CoolProp (``tools/make_property_tables.py``). Each property
    is nearly a power of the absolute temperature, so the interpolation is linear in the logarithms.
    Valid from 200 to 1200 K (-73 to 926 °C).

    Parameters
    ----------
    T_C : float or array
        The temperature, in °C.

    Returns
    -------
    Fluid
        ``.density`` (kg/m³), ``.viscosity`` (Pa s), ``.kinematic_viscosity`` and ``.diffusivity``
        (m²/s), ``.conductivity`` (W/mK), ``.specific_heat`` (J/kgK), ``.prandtl`` and
        ``.expansion`` (1/K).

    Examples
    --------
    >>> air = air_properties(26.85)
    >>> print(f"{air.conductivity:.4f} W/mK, Pr = {air.prandtl:.3f}")
    0.0264 W/mK, Pr = 0.707
    """
    kelvin = np.asarray(T_C, dtype=float) + zero_Celsius
    outside = (kelvin < 199.999) | (kelvin > 1200.001)
    if outside.any():
        raise DataError(
            f"Air at {kelvin[outside][0] - zero_Celsius:.4g} °C is outside the table, which runs "
            "from -73 to 926 °C. Check that the temperatures are in °C."
        )
    log_kelvin, *columns = _log_table()
    values = (np.exp(np.interp(np.log(kelvin), log_kelvin, column)) for column in columns)
    return Fluid(*(value if kelvin.ndim else float(value) for value in values))
