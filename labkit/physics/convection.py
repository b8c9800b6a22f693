"""Dimensionless groups and the correlations between them.

Every function takes numbers or arrays. Air is taken at the film temperature, halfway between the
wall and the room. A correlation used outside its range still answers, with a ``DataWarning``.
"""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.constants import g

from labkit.errors import DataError, DataWarning
from labkit.physics.air import Fluid

LAMINAR_RAYLEIGH = 1e9
LAMINAR_DUCT_REYNOLDS = 2300.0
MIXED_RICHARDSON = (0.1, 10.0)


def grashof_number(air: Fluid, delta_T: ArrayLike, length: ArrayLike) -> Any:
    """Gr = g β ΔT L³ / ν², with ΔT in K and L in m. Multiply by Pr for the Rayleigh number.

    >>> from labkit import air_properties
    >>> print(f"{grashof_number(air_properties(40), 40, 0.2):.3g}")
    3.48e+07
    """
    buoyancy = g * air.expansion * np.asarray(delta_T, dtype=float)
    return buoyancy * np.asarray(length, dtype=float) ** 3 / air.kinematic_viscosity**2


def mcadams(rayleigh: ArrayLike) -> Any:
    """Mean Nu of an isothermal vertical plate: Nu = 0.59 Ra^¼, both on its height.

    Valid for Ra from 1e4 to 1e9. McAdams, Heat Transmission, 1954.

    >>> print(f"{mcadams(1e8):.1f}")
    59.0
    """
    return 0.59 * _within(rayleigh, "Ra", "McAdams's correlation", 1e4, LAMINAR_RAYLEIGH) ** 0.25


def churchill_chu(rayleigh: ArrayLike, prandtl: ArrayLike) -> Any:
    """Mean Nu of an isothermal vertical plate, laminar or turbulent, on its height.

    Nu = {0.825 + 0.387 Ra^(1/6) / [1 + (0.492/Pr)^(9/16)]^(8/27)}². Its form holds at all Ra; the
    data behind it run from 0.1 to 1e12. Churchill and Chu, 1975.

    >>> print(f"{churchill_chu(1e8, 0.71):.1f}")
    61.1
    """
    rayleigh = _within(rayleigh, "Ra", "Churchill and Chu's correlation", 0.1, 1e12)
    return (0.825 + 0.387 * (rayleigh * _prandtl_factor(prandtl, 0.492)) ** (1 / 6)) ** 2


def churchill_chu_laminar(rayleigh: ArrayLike, prandtl: ArrayLike) -> Any:
    """Mean Nu of an isothermal vertical plate in laminar flow, on its height.

    Nu = 0.68 + 0.67 Ra^¼ / [1 + (0.492/Pr)^(9/16)]^(4/9), for Ra to 1e9. Churchill and Chu, 1975.

    >>> print(f"{churchill_chu_laminar(1e8, 0.71):.1f}")
    52.1
    """
    rayleigh = _within(rayleigh, "Ra", "the laminar Churchill and Chu form", 0, LAMINAR_RAYLEIGH)
    return 0.68 + 0.67 * (rayleigh * _prandtl_factor(prandtl, 0.492)) ** 0.25


def horizontal_cylinder(rayleigh: ArrayLike, prandtl: ArrayLike) -> Any:
    """Mean Nu of a long isothermal horizontal cylinder in still air, on its diameter.

    Nu = {0.60 + 0.387 Ra^(1/6) / [1 + (0.559/Pr)^(9/16)]^(8/27)}², for Ra from 1e-5 to 1e12.
    Churchill and Chu, 1975.

    >>> print(f"{horizontal_cylinder(1e4, 0.71):.2f}")
    4.37
    """
    rayleigh = _within(rayleigh, "Ra", "the horizontal-cylinder correlation", 1e-5, 1e12)
    return (0.60 + 0.387 * (rayleigh * _prandtl_factor(prandtl, 0.559)) ** (1 / 6)) ** 2


def vertical_cylinder(rayleigh: ArrayLike, prandtl: ArrayLike, slenderness: ArrayLike) -> Any:
    """Mean Nu of an isothermal vertical cylinder in still air, on its height L.

    Nu = Nu_plate [1 + B (√32 Gr^-¼ L/D)^C], with Churchill and Chu's plate, ``slenderness`` L/D,
    and B and C functions of Pr. A thin rod's boundary layer is wider than the rod, which raises
    Nu. Laminar, so for Gr to 4e9. Popiel, Wojtkowiak and Bober, 2007, after Cebeci.

    >>> print(f"{vertical_cylinder(1e8, 0.71, 13):.1f}")
    73.6
    """
    prandtl = _within(prandtl, "Pr", "the vertical-cylinder correlation", 0.01, 100)
    grashof = _within(
        np.divide(rayleigh, prandtl), "Gr", "the vertical-cylinder correlation", 1, 4e9
    )
    B = 0.0571322 + 0.20305 * prandtl**-0.43
    C = 0.9165 - 0.0043 * prandtl**0.5 + 0.01333 * np.log(prandtl) + 0.0004809 / prandtl
    curvature = 32**0.5 * grashof**-0.25 * np.asarray(slenderness, dtype=float)
    return churchill_chu(rayleigh, prandtl) * (1 + B * curvature**C)


def horizontal_plate(rayleigh: ArrayLike) -> Any:
    """Mean Nu of a hot plate that faces up, on its area over its perimeter.

    Nu = 0.54 Ra^¼ for Ra from 1e4 to 1e7, and 0.15 Ra^⅓ from there to 1e11. McAdams, 1954, with
    the constants and the length of Lloyd and Moran, 1974.

    >>> print(f"{horizontal_plate(1e6):.1f}")
    17.1
    """
    rayleigh = _within(rayleigh, "Ra", "the horizontal-plate correlation", 1e4, 1e11)
    return np.where(rayleigh <= 1e7, 0.54 * rayleigh**0.25, 0.15 * np.cbrt(rayleigh))[()]


def cross_flow_cylinder(reynolds: ArrayLike, prandtl: ArrayLike) -> Any:
    """Mean Nu of a long cylinder across a stream, on its diameter.

    Nu = 0.3 + 0.62 Re^½ Pr^⅓ [1 + (0.4/Pr)^⅔]^-¼ [1 + (Re/282000)^⅝]^⅘, for Re Pr of 0.2 or more.
    Churchill and Bernstein, 1977.

    >>> print(f"{cross_flow_cylinder(1e3, 0.71):.1f}")
    16.0
    """
    _within(np.multiply(reynolds, prandtl), "Re Pr", "Churchill and Bernstein's correlation", 0.2)
    reynolds, prandtl = np.asarray(reynolds, dtype=float), np.asarray(prandtl, dtype=float)
    laminar = 0.62 * np.sqrt(reynolds) * np.cbrt(prandtl) / (1 + (0.4 / prandtl) ** (2 / 3)) ** 0.25
    return 0.3 + laminar * (1 + (reynolds / 282000) ** (5 / 8)) ** 0.8


def laminar_plate(reynolds: ArrayLike, prandtl: ArrayLike) -> Any:
    """Mean Nu of an isothermal plate along a stream: Nu = 0.664 Re^½ Pr^⅓, on its length.

    Valid for Re to 5e5 and Pr of 0.6 or more. Pohlhausen, 1921.

    >>> print(f"{laminar_plate(1e4, 0.71):.1f}")
    59.2
    """
    name = "the laminar flat-plate correlation"
    reynolds, prandtl = _within(reynolds, "Re", name, 0, 5e5), _within(prandtl, "Pr", name, 0.6)
    return 0.664 * np.sqrt(reynolds) * np.cbrt(prandtl)


def bar_cohen_rohsenow(elenbaas: ArrayLike) -> Any:
    """Mean Nu between two isothermal vertical plates, on their spacing S and the inlet air.

    Nu_S = (576/El² + 2.873/El^½)^(-½), where El = Ra_S S/L. It joins the fully developed limit,
    El/24, to the lone plate's, 0.59 El^¼. Laminar, so we warn above El = 1e5,
    as a precaution. Bar-Cohen and Rohsenow, 1984.

    >>> print(f"{bar_cohen_rohsenow(54.3):.2f}")
    1.31
    """
    elenbaas = _within(elenbaas, "El", "Bar-Cohen and Rohsenow's correlation", 0, 1e5)
    return elenbaas / np.sqrt(576 + 2.873 * elenbaas**1.5)


def optimum_spacing(rayleigh: ArrayLike, length: ArrayLike) -> Any:
    """The gap, in m, at which thin vertical fins on a given base shed most heat.

    S = 2.714 L / Ra^¼, with Ra on the fins' length L (m) along the flow. Laminar, so for Ra from
    1e4 to 1e9. Bar-Cohen and Rohsenow, 1984.

    >>> print(f"{optimum_spacing(3.1e7, 0.2) * 1000:.1f} mm")
    7.3 mm
    """
    rayleigh = _within(rayleigh, "Ra", "the optimum spacing", 1e4, LAMINAR_RAYLEIGH)
    return 2.714 * np.asarray(length, dtype=float) / rayleigh**0.25


def teertstra(channel_reynolds: ArrayLike, prandtl: ArrayLike) -> Any:
    """Mean Nu of air blown between two isothermal plates, on their spacing S and the inlet air.

    Nu_S = [(Re* Pr/2)^-3 + (0.664 Re*^½ Pr^⅓ (1 + 3.65/Re*^½)^½)^-3]^(-⅓), with Re* = (U S/ν)(S/L)
    and U the mean speed between the plates. Laminar and ducted; usually quoted for Re* from 0.1 to
    100, and below that it meets the exact limit. Teertstra, Yovanovich and Culham, 2000.

    >>> print(f"{teertstra(10, 0.71):.2f}")
    2.42
    """
    wide = teertstra_wide(channel_reynolds, prandtl)
    return lesser_limit(np.multiply(channel_reynolds, prandtl) / 2, wide)


def teertstra_wide(channel_reynolds: ArrayLike, prandtl: ArrayLike) -> Any:
    """The limit of ``teertstra`` in a short, wide gap, where each plate has its own boundary layer.

    >>> print(f"{teertstra_wide(10, 0.71):.2f}")
    2.75
    """
    name = "Teertstra, Yovanovich and Culham's correlation"
    reynolds = _within(channel_reynolds, "Re*", name, 0, 100)
    prandtl = _within(prandtl, "Pr", name, 0.6)
    return 0.664 * np.cbrt(prandtl) * np.sqrt(reynolds + 3.65 * np.sqrt(reynolds))


def lesser_limit(first: Any, second: Any) -> Any:
    """Teertstra's join of two limits, (a^-3 + b^-3)^(-⅓), which exceeds neither.

    >>> print(f"{lesser_limit(3.55, 2.75):.2f}")
    2.42
    """
    with np.errstate(divide="ignore", over="ignore"):  # still air gives Nu = 0
        return (np.power(first, -3.0) + np.power(second, -3.0)) ** (-1 / 3)


def assisting_flow(forced: ArrayLike, natural: ArrayLike) -> Any:
    """Nu when a fan and buoyancy push the same way: Nu³ = Nu_forced³ + Nu_natural³.

    Both must be on the same length; it serves for h as well. Not for opposing flow, nor for a
    whole channel whose flow is fixed, where buoyancy can draw in no more air. Churchill, 1977.

    >>> print(f"{assisting_flow(4, 3):.2f}")
    4.50
    """
    name = "the blend for assisting flow"
    return np.cbrt(_within(forced, "Nu", name, 0) ** 3 + _within(natural, "Nu", name, 0) ** 3)


def _prandtl_factor(prandtl: ArrayLike, constant: float) -> NDArray[np.float64]:
    prandtl = _within(prandtl, "Pr", "Churchill and Chu's correlation", 0)
    return (1 + (constant / prandtl) ** (9 / 16)) ** (-16 / 9)


def _within(
    values: ArrayLike, symbol: str, name: str, low: float, high: float = np.inf
) -> NDArray[np.float64]:
    """The values as an array, after refusing negative ones and warning of any out of range."""
    values = np.asarray(values, dtype=float)
    if (values < 0).any():
        raise DataError(
            f"{symbol} = {values[values < 0][0]:.3g} is negative, so {name} has no value. "
            "Check the signs: for a surface colder than the air, use the size of the difference."
        )
    outside = (values < low) | (values > high)
    if outside.any():
        count = f" ({outside.sum()} of {values.size} values)" if values.size > 1 else ""
        warnings.warn(
            f"{symbol} = {values[outside][0]:.3g} is outside the range of {name}, "
            f"{low:g} to {high:g}{count}. The result is an extrapolation.",
            DataWarning,
            stacklevel=3,
        )
    return values
