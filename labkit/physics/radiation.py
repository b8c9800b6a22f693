"""Radiation from grey, diffuse surfaces to a large room."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.constants import Stefan_Boltzmann, zero_Celsius

from labkit.errors import DataError, DataWarning


def radiation_coefficient(emissivity: ArrayLike, T_surface: ArrayLike, T_ambient: ArrayLike) -> Any:
    """The h, in W/m²K, for which h (Ts - Ta) = ε σ (Ts⁴ - Ta⁴). Temperatures are given in °C.

    h = ε σ (Ts² + Ta²)(Ts + Ta) in kelvin, for a surface that sees only the room.

    >>> print(f"{radiation_coefficient(0.9, 80, 20):.2f}")
    6.95
    """
    surface, room = np.add(T_surface, zero_Celsius), np.add(T_ambient, zero_Celsius)
    if np.any(surface < 0) or np.any(room < 0):
        raise DataError("A temperature is below absolute zero. Give temperatures in °C.")
    return _fraction(emissivity) * Stefan_Boltzmann * (surface**2 + room**2) * (surface + room)


def parallel_view_factor(a: ArrayLike, b: ArrayLike, gap: ArrayLike) -> Any:
    """The exact view factor between two a × b rectangles that face each other across ``gap``.

    Hamilton and Morgan, NACA TN 2836, 1952. Any one unit of length will do.

    >>> print(f"{parallel_view_factor(1, 1, 1):.4f}")
    0.1998
    """
    x, y = np.divide(a, gap), np.divide(b, gap)
    root_x, root_y = np.hypot(1, x), np.hypot(1, y)
    total = 0.5 * np.log1p((x * y) ** 2 / (1 + x**2 + y**2))
    total = total + x * (root_y * np.arctan(x / root_y) - np.arctan(x))
    total = total + y * (root_x * np.arctan(y / root_x) - np.arctan(y))
    return 2 * total / (np.pi * x * y)


def perpendicular_view_factor(edge: ArrayLike, width: ArrayLike, height: ArrayLike) -> Any:
    """The exact view factor from a floor (edge × width) to a wall (edge × height) standing on it.

    Hamilton and Morgan, NACA TN 2836, 1952. Any one unit of length will do.

    >>> print(f"{perpendicular_view_factor(1, 1, 1):.4f}")
    0.2000
    """

    def term(z: Any) -> Any:
        logs = np.log1p(z**2) - z**2 * np.log1p(z**-2.0)
        return z * np.arctan(1 / z) + logs / 4

    w, h = np.divide(width, edge), np.divide(height, edge)
    return (term(w) + term(h) - term(np.hypot(w, h))) / (np.pi * w)


def channel_emissivity(
    emissivity: ArrayLike, spacing: ArrayLike, height: ArrayLike, length: ArrayLike
) -> Any:
    """The ε to use with the whole inner area, (S + 2H) L, of the U-channel between two fins.

    The floor and the two walls are isothermal, grey and diffuse, each with one radiosity; the top
    and both ends open on to a black room. The result tends to ε in a shallow channel, and is lower
    in a deep one, whose walls mostly see each other. One radiosity per face overstates the loss,
    because a channel's depths are brighter than its rims. Against ray tracing, for fins 25 mm high
    and 200 mm long at ε = 0.15, it is 2 % high at a gap of 17 mm, 14 % at 5.5 mm and 27 % at 3 mm.
    At ε = 0.9 it is within 2 % for all three. It warns where it may be over 5 % high.

    >>> print(f"{channel_emissivity(0.9, spacing=0.0055, height=0.025, length=0.2):.2f}")
    0.12
    """
    effective = three_face_emissivity(emissivity, spacing, height, length)
    reflected = 1 - _fraction(emissivity)
    hidden = 1 - effective / np.maximum(emissivity, 1e-12)
    # Against ray tracing, only channels that both reflect and hide this much were over 5 % high.
    if np.any((reflected * hidden > 0.17) & (reflected < 1)):
        message = (
            "This channel is deep and shiny, so its emissivity may be over 5 % high: one radiosity "
            "for each face is too few. If radiation is much of the heat, use ray tracing."
        )
        warnings.warn(message, DataWarning, stacklevel=2)
    return effective


def three_face_emissivity(
    emissivity: ArrayLike, spacing: ArrayLike, height: ArrayLike, length: ArrayLike
) -> Any:
    """``channel_emissivity`` without its warning, for a sink, whose channels radiate little."""
    emissivity = _fraction(emissivity)
    spacing, height, length = (np.asarray(size, dtype=float) for size in (spacing, height, length))
    if np.any(spacing <= 0) or np.any(height <= 0) or np.any(length <= 0):
        raise DataError("A channel's spacing, height and length must all be above zero.")
    floor_to_walls = 2 * perpendicular_view_factor(length, spacing, height)
    wall_to_floor = perpendicular_view_factor(length, height, spacing)
    wall_to_wall = parallel_view_factor(length, height, spacing)
    # With the room at 0 and a black wall at 1, each radiosity is J = ε + (1 - ε) Σ F J.
    reflected = 1 - emissivity
    wall = emissivity * (1 + reflected * wall_to_floor)
    wall = wall / (1 - reflected * wall_to_wall - reflected**2 * wall_to_floor * floor_to_walls)
    floor = emissivity + reflected * floor_to_walls * wall
    from_floor = spacing * floor * (1 - floor_to_walls)
    from_walls = 2 * height * wall * (1 - wall_to_wall - wall_to_floor)
    return (from_floor + from_walls) / (spacing + 2 * height)


def _fraction(emissivity: ArrayLike) -> NDArray[np.float64]:
    emissivity = np.asarray(emissivity, dtype=float)
    if not np.all((emissivity >= 0) & (emissivity <= 1)):
        raise DataError(f"An emissivity lies between 0 and 1, but {emissivity} was given.")
    return emissivity
