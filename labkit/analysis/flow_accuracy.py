"""How far to trust a simulated sink: its grid's error, and the range that measurements cover."""

import numpy as np

from labkit.physics.air import air_properties
from labkit.physics.plate_fin_sink import PlateFinSink

# The range of the thesis's measured runs, against which the solvers were validated.
VALIDATED_RISE_K = 165.0
GAPS = 0.0055, 0.017  # m
FASTEST_AIR = 1.2  # m/s
HIGHEST_REYNOLDS = 15_000  # on the length
LARGEST_GRID_ERROR = 0.05

# What two grids can hide, as a share of the rise on 32 cells, and the order at which that falls.
_HIDDEN = {"side view": (0.006, 2), "still": (0.022, 1), "blown": (0.016, 1)}


def grid_error(rise: float, coarser_rise: float, cells: int, model: str) -> float:
    """The likely size of the grid's error in K, from the rise on a grid half as fine.

    Part of it is the change between the two grids, of which about 0.7 remains at the orders that
    the solvers show. But errors of opposite sign cancel in that change, so the size that they
    usually have is added in quadrature. That was found by refining a range of sinks.
    """
    share, order = _HIDDEN[model]
    hidden = rise * share * (32 / cells) ** order * max(16 / cells, 1)
    if np.isnan(coarser_rise):  # In 3-D, a grid under 24 cells starts from no coarser one.
        return 1.6 * hidden
    return float(np.hypot(0.7 * (rise - coarser_rise), hidden))


def sink_warnings(
    sink: PlateFinSink, rise: float, error: float, T_ambient: float, tilt: float, air_speed: float
) -> tuple[str, ...]:
    """A sentence for each way in which a result lies outside what was validated."""
    viscosity = air_properties(T_ambient + rise / 2).kinematic_viscosity
    reynolds, gap, found = air_speed * sink.length / viscosity, float(sink.fin_spacing), []
    if rise > VALIDATED_RISE_K:
        found.append(
            f"The rise of {rise:.0f} K is above the {VALIDATED_RISE_K:g} K that was validated. The "
            "model takes the air's density as nearly constant, and leaves out radiation."
        )
    if not GAPS[0] - 1e-6 <= gap <= GAPS[1] + 1e-6:
        found.append(
            f"The gap of {1000 * gap:.3g} mm is outside the {1000 * GAPS[0]:g} to "
            f"{1000 * GAPS[1]:g} mm that was validated. Check the result by another method."
        )
    if air_speed > FASTEST_AIR + 1e-6 or reynolds > HIGHEST_REYNOLDS:
        found.append(
            f"The air speed of {air_speed:g} m/s, with a Reynolds number of {reynolds:.2g} on the "
            f"length, is beyond what was validated: {FASTEST_AIR:g} m/s and {HIGHEST_REYNOLDS:,}. "
            "The real flow may be unsteady, and cool the sink more."
        )
    if air_speed and tilt:
        found.append("A tilt together with a fan was not validated: every blown sink was vertical.")
    if error > LARGEST_GRID_ERROR * rise:
        found.append(
            f"The grid's error is about {100 * error / rise:.0f} % of the rise. Use more cells."
        )
    return tuple(found)
