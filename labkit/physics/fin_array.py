"""Equal fins on a common base, with one h over the whole surface."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from labkit.errors import DataError, DataWarning
from labkit.physics.fins import Fin


@dataclass(frozen=True)
class FinArray:
    """``count`` copies of ``fin`` on a base of area ``footprint`` (m²).

    ``fin_area`` is the area Af (m²) on which one fin's efficiency is quoted. It should be the whole
    surface, PL + Ac, as in ``of_plates``; the heat rates do not depend on it. The fins are at
    steady state with convective tips, and the base is at one temperature. Source: Incropera et al.,
    Fundamentals of Heat and Mass Transfer, section 3.6.5.

    Most sinks are easier to build with ``FinArray.of_plates``. ``performance`` gives η_o = 1 − (N
    Af/At)(1 − η_f), and the heat rates.

    Parameters
    ----------
    fin : Fin
        One of the fins.
    count : int
        N, their number.
    footprint : float
        The base's whole area, in m².
    fin_area : float
        Af, in m².

    Examples
    --------
    >>> sizes = {"width": 0.09, "thickness": 0.0014, "length": 0.034, "base": 0.09}
    >>> sink = FinArray.of_plates(count=14, k=167, **sizes)
    >>> print(f"{sink.performance(h=50, theta_base=1)['overall_efficiency']:.3f}")
    0.865
    """

    fin: Fin
    count: int
    footprint: float
    fin_area: float

    def __post_init__(self) -> None:
        if not (self.count >= 1 and self.fin_area > 0 and self.base_area >= 0):
            raise DataError(
                f"{self.count} fins of {self.fin.area:.3g} m² section and {self.fin_area:.3g} m² "
                f"surface cannot stand on {self.footprint:.3g} m². Check the count and the areas."
            )

    @classmethod
    def of_plates(
        cls, *, count: int, width: float, thickness: float, length: float, k: float, base: float
    ) -> "FinArray":
        """Plate fins that stand ``length`` tall on a base of ``width`` by ``base``, all in m."""
        fin = Fin.rectangular(width=width, thickness=thickness, length=length, k=k)
        if not 0 < base <= 2:
            raise DataError(f"base is {base}. Give sizes in metres: 25 mm is 0.025.")
        return cls(fin, count, width * base, fin.perimeter * length + fin.area)

    @property
    def base_area(self) -> float:
        """Ab, the bare base between the fins, in m²."""
        return self.footprint - self.count * self.fin.area

    @property
    def total_area(self) -> float:
        """At = N Af + Ab, in m²."""
        return self.count * self.fin_area + self.base_area

    def performance(self, *, h: ArrayLike, theta_base: ArrayLike) -> dict[str, Any]:
        """Heat rates (W) and ratios at ``h`` (W/m²K), for a base excess of ``theta_base`` (K).

        ε = q_f/(h Ac θb), η_f = q_f/(h Af θb), η_o = 1 − (N Af/At)(1 − η_f), q_t = η_o h At θb.

        Parameters
        ----------
        h : float or array
            In W/m²K.
        theta_base : float or array
            The base's excess over the air, in K.

        Returns
        -------
        dict
            fin_heat_rate and total_heat_rate in W; effectiveness, fin_efficiency and
            overall_efficiency.
        """
        effectiveness = self.fin.effectiveness(h=h)
        efficiency = effectiveness * self.fin.area / self.fin_area
        if np.any(efficiency > 1 + 1e-9):
            warnings.warn(
                "The fin efficiency exceeds 1, because fin_area leaves out part of the fin's "
                "surface. Give it perimeter × length + section, or use FinArray.of_plates.",
                DataWarning,
                stacklevel=2,
            )
        overall = 1 - self.count * self.fin_area / self.total_area * (1 - efficiency)
        flux = np.multiply(h, theta_base)
        return {
            "fin_heat_rate": efficiency * self.fin_area * flux,
            "effectiveness": effectiveness,
            "fin_efficiency": efficiency,
            "total_heat_rate": overall * self.total_area * flux,
            "overall_efficiency": overall,
        }
