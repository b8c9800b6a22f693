"""The straight line of least squares, for calibrations."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from labkit.errors import DataError
from labkit.stats.results import Result, Table, plus_minus
from labkit.stats.samples import as_samples


@dataclass(frozen=True, repr=False)
class LineFit(Result):
    """y = intercept + slope·x. ``correlation`` is between the errors of the two coefficients."""

    intercept: float
    slope: float
    stderr: dict[str, float]
    correlation: float
    scatter: float
    x: NDArray[np.float64]
    y: NDArray[np.float64]

    def predict(self, x: ArrayLike) -> Any:
        """The line's value at ``x``."""
        return self.intercept + self.slope * np.asarray(x, dtype=float)

    def uncertainty(self, x: ArrayLike) -> Any:
        """The standard uncertainty of the line at ``x``, correlation included."""
        from_centre = np.asarray(x, dtype=float) - self.x.mean()
        return np.hypot(self.scatter / np.sqrt(self.x.size), self.stderr["slope"] * from_centre)

    @property
    def residuals(self) -> NDArray[np.float64]:
        return self.y - self.predict(self.x)

    def table(self) -> Table:
        rows = {
            "Intercept": plus_minus(self.intercept, self.stderr["intercept"]),
            "Slope": plus_minus(self.slope, self.stderr["slope"]),
            "Correlation of the two": self.correlation,
            "Scatter about the line": self.scatter,
            "Points": self.x.size,
        }
        return Table(rows, "Straight-line fit", notes=["± is one standard error."], digits=3)


def fit_line(x: ArrayLike, y: ArrayLike) -> LineFit:
    """Fit a line, with x taken as exact and y as equally uncertain (JCGM 100, annex H.3).

    It minimises Σ(y − a − bx)².

    Parameters
    ----------
    x, y : array
        Three or more points, at two or more values of x.

    Returns
    -------
    LineFit
        ``.intercept``, ``.slope``, ``.stderr``, ``.correlation``, ``.residuals``, ``.predict(x)``
        and ``.uncertainty(x)``, in the units of x and y.

    Examples
    --------
    >>> line = fit_line([0, 1, 2, 3], [1.0, 3.1, 4.9, 7.0])
    >>> plus_minus(line.slope, line.stderr["slope"])
    '1.980 ± 0.042'
    """
    x, y = as_samples(x=x, y=y)
    if x.size < 3:
        raise DataError(f"A line and its uncertainty need 3 or more points; there are {x.size}.")
    if np.ptp(x) == 0:
        raise DataError(f"Every x is {x[0]:g}, so there is no slope. Measure at several values.")
    centred = x - x.mean()
    slope = float(centred @ (y - y.mean()) / (centred @ centred))
    scatter = float(np.linalg.norm(y - y.mean() - slope * centred) / np.sqrt(x.size - 2))
    u_slope = scatter / float(np.linalg.norm(centred))
    rms_x = float(np.sqrt(np.mean(x**2)))
    stderr = {"intercept": u_slope * rms_x, "slope": u_slope}
    intercept, correlation = float(y.mean() - slope * x.mean()), float(-x.mean() / rms_x)
    return LineFit(intercept, slope, stderr, correlation, scatter, x, y)
