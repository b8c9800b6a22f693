"""How much of a heater's power reaches what it heats."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from labkit.analysis.run_table import METERS, name_rows, read_quantities
from labkit.errors import DataError
from labkit.physics.plate_fin_sink import Calibration
from labkit.stats.line import LineFit, fit_line
from labkit.stats.results import Result, Table, plus_minus
from labkit.stats.samples import as_samples
from labkit.tables.columns import column


@dataclass(frozen=True, repr=False)
class CalibrationFit(Result):
    """``calibration`` goes to ``reduce_runs``; ``line`` is Q_out/Q against ΔT/Q."""

    calibration: Calibration
    line: LineFit

    def table(self) -> Table:
        rows = {
            "Fraction delivered": plus_minus(self.line.intercept, self.line.stderr["intercept"]),
            "Loss coefficient (W/K)": plus_minus(-self.line.slope, self.line.stderr["slope"]),
            "Uncertainty of Q_out (%)": 100 * self.calibration.uncertainty,
            "Runs": self.line.x.size,
        }
        return Table(rows, "Heater calibration", notes=["± is one standard error."], digits=2)


def calibration_readings(trials: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The power (W), ΔT (K) and output (W) of calibration runs, read as ``reduce_runs`` reads."""
    read = read_quantities(trials, METERS, ())
    power, rise = read["voltage_V"] * read["current_A"], read["wall_C"] - read["ambient_C"]
    return power, rise, column(trials, "output")


def fit_calibration(power: ArrayLike, delta_T: ArrayLike, output: ArrayLike) -> CalibrationFit:
    """Fit Q_out/Q = fraction - b · ΔT/Q to runs in which Q_out (W) was measured separately.

    The runs must differ in ΔT/Q, so vary the cooling and not only the power Q (W). The uncertainty
    is that of the line alone: an error common to every reading of Q_out cannot show in it.

    Parameters
    ----------
    power : array
        The heater's electrical power Q in each run, in W.
    delta_T : array
        The wall's rise above the room, in K.
    output : array
        The heat Q_out that reached the sink, in W.

    Returns
    -------
    CalibrationFit
        Its ``.calibration`` goes to ``reduce_runs``, and its ``.line`` is the fit.

    Notes
    -----
    It needs three runs or more, whose ΔT per watt differs by over a tenth.

    Examples
    --------
    >>> fit = fit_calibration([10, 20, 30, 40], [50, 20, 90, 80], [6.0, 13.6, 19.2, 26.4])
    >>> print(f"{fit.calibration.fraction:.2f} {fit.calibration.loss_coefficient:.3f}")
    0.70 0.020
    """
    power, delta_T, output = as_samples(power=power, delta_T=delta_T, output=output)
    for bad, fault in [
        ((power <= 0) | (output <= 0), "power and output must be above 0 W"),
        (output > 1.1 * power, "output exceeds the power: check their order and units"),
        (output < 0.02 * power, "output is under 2 % of the power: check that both are in W"),
    ]:
        if bad.any():
            raise DataError(f"In {name_rows(bad)}, {fault}.")
    ratio = delta_T / power
    if ratio.size >= 3 and np.ptp(ratio) <= 0.1 * np.abs(ratio).max():
        raise DataError(
            "These runs have nearly the same ΔT per watt, so they cannot tell the fraction from "
            "the loss coefficient. Add runs with stronger or weaker cooling."
        )
    line = fit_line(ratio, output / power)
    relative = float(np.sqrt(np.mean((line.uncertainty(ratio) / line.predict(ratio)) ** 2)))
    return CalibrationFit(Calibration(line.intercept, -line.slope, relative), line)
