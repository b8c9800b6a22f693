"""What is physically plausible on a teaching bench. Every analysis asks here.

Each function returns a warning that names the likely cause, or "" if there is nothing to say. The
ranges are wide on purpose: they are meant to catch a wrong unit or a dead sensor, not a poor rig.
"""

import warnings
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from labkit.errors import DataError, DataWarning
from labkit.stats.results import significant
from labkit.stats.runs import listing

# In W/m²K, radiation included. After Incropera et al., Fundamentals of Heat and Mass Transfer,
# table 1.1, widened for thin rods, choked channels and boiling.
H_RANGES = {
    "still air": (0.4, 60.0),
    "air": (0.4, 400.0),
    "liquid": (15.0, 100_000.0),
}
ROOM_RANGE = (2.0, 45.0)  # °C
LARGEST_BODY = 0.3  # m, through its thinnest part
NEEDS_A_LIQUID = (
    'Air cannot give so high an h. If the body was in a liquid, give fluid="liquid"; if it was in '
    "air, is the time in minutes?"
)
_FAR_FROM_CORRELATION = 3.0  # a ratio
_FAR_FROM_NEIGHBOURS = 2.0
_MOST_RADIATION = 10.0  # W/m²K, from a black surface at 150 °C


def warn_of(problems: Iterable[str]) -> list[str]:
    """Give each warning that is not empty, and return those."""
    problems = [problem for problem in problems if problem]
    for problem in problems:
        warnings.warn(problem, DataWarning, stacklevel=3)
    return problems


def check_fluid(fluid: str | None) -> None:
    if fluid is not None and fluid not in H_RANGES:
        raise DataError(f'fluid must be "still air", "air", "liquid" or None, not {fluid!r}.')


def h_range(h: float, fluid: str | None, too_low: str, too_high: str) -> str:
    """Whether the ``fluid``, or any at all, can give this h. The texts are the likely causes."""
    low, high = H_RANGES[fluid] if fluid else (H_RANGES["air"][0], H_RANGES["liquid"][1])
    if not np.isfinite(h) or low <= h <= high:
        return ""
    what = {None: "any fluid", "liquid": "a liquid"}.get(fluid, fluid)
    limit = f"less than {what} gives" if h < low else f"more than {what} can give"
    return f"h = {significant(h, 2)} W/m²K is {limit}. {too_low if h < low else too_high}"


def h_in_air(h: float, air_speed: float, predicted: float = np.nan) -> str:
    """Whether air at this speed can give the h; and whether it is near a ``predicted`` one."""
    check = "Check the sizes, the properties, the meters and their units."
    fan = "" if air_speed else " If there was a fan, give air_speed=."
    if warning := h_range(h, "air" if air_speed else "still air", check, check + fan):
        return warning
    is_low = h < predicted / _FAR_FROM_CORRELATION
    if is_low or h > _FAR_FROM_CORRELATION * predicted + _MOST_RADIATION:
        return (
            f"h = {significant(h, 2)} W/m²K is far from the correlation's "
            f"{significant(predicted, 2)}. {check}{'' if is_low else fan}"
        )
    return ""


def room(T_ambient: ArrayLike) -> str:
    """Whether these readings, in °C, can be those of a room's air."""
    T = np.ravel(np.asarray(T_ambient, dtype=float))
    odd = T[(ROOM_RANGE[0] > T) | (ROOM_RANGE[1] < T)]
    if not odd.size:
        return ""
    if odd[0] == 0:
        cause = "A dead thermocouple reads exactly 0. Check it, or give the room's temperature."
    elif odd[0] <= 110 and odd[0] > ROOM_RANGE[1]:
        cause = "Are the temperatures in °F? If so, say so in their headings, or convert them."
    elif 273 < odd[0] < 320:
        cause = "Are the temperatures in kelvin? If so, say so in their headings, or convert them."
    else:
        cause = "Check that the room's sensor is connected, and that it is the right column."
    return f"The room is given as {odd[0]:g} °C, which is unlikely. {cause}"


def stuck_sensors(names: Sequence[object], T: np.ndarray, T_ambient: np.ndarray) -> str:
    """Whether a sensor reads the same in every run, although it is hot and the others move.

    ``T`` has a row for each run and a column for each name.
    """
    moves = np.ptp(T, axis=0)
    is_stuck = (moves == 0) & (np.abs(T - T_ambient[:, None]).mean(axis=0) > 2)
    if len(T) < 3 or not is_stuck.any() or np.nanmax(moves) < 5:
        return ""
    return (
        f"{listing(np.array(names)[is_stuck])} reads the same in every run, while the others move "
        f"by up to {np.nanmax(moves):.0f} K. Check that it is connected, or leave it out."
    )


def far_from_neighbours(values: np.ndarray, alike: np.ndarray) -> np.ndarray:
    """Each value over the median of its like, if that ratio is far from 1; otherwise NaN.

    ``alike`` gives the same number to runs that should agree, of which there must be three.
    """
    ratios = np.full(values.size, np.nan)
    usable = np.isfinite(values) & (values > 0)
    for group in np.unique(alike[usable]):
        if (members := usable & (alike == group)).sum() >= 3:
            ratios[members] = values[members] / np.median(values[members])
    return np.where(np.abs(np.log(ratios)) > np.log(_FAR_FROM_NEIGHBOURS), ratios, np.nan)


def body_size(thickness: float) -> str:
    """Whether a body this thick, in m, is one that a bench could hold."""
    if thickness <= LARGEST_BODY:
        return ""
    return (
        f"The body is {significant(thickness, 2)} m thick, which is very large. Are its sizes in "
        "inches or centimetres? They must be in metres: an inch is 0.0254."
    )


def transient_h(h: float, fluid: str | None, t: np.ndarray, T_ambient: float) -> str:
    """Whether the h of a body that was logged at the times ``t`` suits its fluid."""
    if fluid is None and needs_a_liquid(h, T_ambient) and _looks_like_minutes(t):
        fluid = "air"
    too_low = "Is the time in milliseconds? It must be in seconds. Check the sizes too."
    too_high = "Is the time in minutes? It must be in seconds, and the sizes in metres."
    if fluid != "liquid":
        too_high += ' If the body was in a liquid, give fluid="liquid".'
    return h_range(h, fluid, too_low, too_high)


def needs_a_liquid(h: float, T_ambient: float) -> bool:
    """Whether the h is too high for air, although the surroundings were as warm as a room."""
    return H_RANGES["air"][1] < h < np.inf and 10 <= T_ambient <= 35


def _looks_like_minutes(t: np.ndarray) -> bool:
    """No logger samples every 0.0833 s, but many do every 5 s."""
    step = np.ptp(t) / (t.size - 1)
    return bool(np.isclose(60 * step, [1, 2, 4, 5, 10, 20, 40], rtol=0.002).any())
