"""A curve fitted to a log: its least squares, its uncertainties, and whether it beats a rival."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares

from labkit.stats.correlated import Array, noise_in
from labkit.stats.rounding import rounding_in_fit

Values = dict[str, float]
SCATTER, STEPS = "Noise in the record", "Sensor's steps"


@dataclass(frozen=True)
class Errors:
    """One parameter's standard uncertainties by source, and its 95 % half-width from them all.

    ``inflation_factor`` is the part from the noise, over what it would be for independent samples.
    """

    parts: dict[str, float]
    reach: float
    inflation_factor: float

    @property
    def stderr(self) -> float:
        """From the record alone."""
        return float(np.hypot(self.parts[SCATTER], self.parts[STEPS]))

    @property
    def uncertainty(self) -> float:
        return float(np.linalg.norm(list(self.parts.values())))


@dataclass(frozen=True)
class CurveFit:
    """``curve(values)`` beside the ``readings``. The parameters named in ``free`` are fitted.

    ``limits`` has the lowest value, the highest and a typical size, for parameters that need them.
    ``first_reading`` is what 1 K of error in that reading does to a curve that is tied to it.
    """

    curve: Callable[[Values], Array]
    readings: Array
    values: Values
    free: tuple[str, ...]
    limits: Mapping[str, tuple[float, float, float]]
    sensor_step: float
    first_reading: Array | None = None

    @cached_property
    def fitted(self) -> Array:
        return self.curve(self.values)

    @property
    def residuals(self) -> Array:
        return self.readings - self.fitted

    @property
    def squared_error(self) -> float:
        return float(self.residuals @ self.residuals)

    def slope(self, name: str) -> Array:
        """The curve's derivative with respect to a parameter, free or held."""
        step = 1e-6 * max(abs(self.values[name]), self._limits(name)[2])
        return (self.curve(self.values | {name: self.values[name] + step}) - self.fitted) / step

    @cached_property
    def slopes(self) -> Array:
        return np.array([self.slope(name) for name in self.free])

    def refit(self, *also_free: str, **changed: float) -> "CurveFit":
        """The nearest least squares, after freeing some more parameters and changing others."""
        start = replace(self, values=self.values | changed, free=(*self.free, *also_free))
        low, high, size = np.array([self._limits(name) for name in start.free]).T
        origin = np.clip([start.values[name] for name in start.free], low, high)
        size, span = np.maximum(size, np.abs(origin)), np.ptp(self.readings)

        # The solver's first stride is as long as its starting vector, so that starts at ones.
        def at(p: Array) -> "CurveFit":
            moved = dict(zip(start.free, (origin + size * (p - 1)).tolist(), strict=True))
            return replace(start, values=start.values | moved)

        found = least_squares(
            lambda p: at(p).residuals / span,
            np.ones(origin.size),
            bounds=(1 + (low - origin) / size, 1 + (high - origin) / size),
            ftol=1e-9,
            xtol=1e-9,
            gtol=1e-14,
            max_nfev=100,
        )
        return at(found.x)

    def holding(self, name: str) -> "CurveFit":
        return replace(self, free=tuple(other for other in self.free if other != name))

    def if_freed(self, name: str) -> Values:
        """How far each parameter would move, to first order, if ``name`` were fitted too."""
        moves = _inverse(np.vstack([self.slopes, self.slope(name)])) @ self.residuals
        return dict(zip((*self.free, name), moves.tolist(), strict=True))

    def beats(self, rival: "CurveFit", by: float = 4) -> bool:
        """Whether this fits better by so many standard errors, slow noise allowed for."""
        gained = rival.squared_error - self.squared_error
        if gained <= (by * 1e-5 * np.ptp(self.readings)) ** 2:
            return False
        gap = self.fitted - rival.fitted
        (noise,), _, (steps,) = self._errors_in(gap[None] / np.linalg.norm(gap), self.slopes)
        return bool(gained > by**2 * (noise**2 + steps**2))

    def errors(self, stated: Mapping[str, Array]) -> dict[str, Errors]:
        """Each free parameter's errors. ``stated`` has what each input's u does to the curve."""
        # Each row of weights is what 1 K more in each reading does to one parameter.
        weights, absorbed = _inverse(self.slopes), self.slopes
        inputs = {source: np.abs(weights @ shift) for source, shift in stated.items()}
        if self.first_reading is not None:
            weights[:, 0] -= weights @ self.first_reading
            absorbed = np.vstack([absorbed, self.first_reading])
        noise, reach, steps = self._errors_in(weights, absorbed)
        # Rounding is bounded: 95 % of a rectangular distribution lies within 1.65 u.
        reach = np.linalg.norm([reach, 1.65 * steps, *(1.96 * u for u in inputs.values())], axis=0)
        scatter = np.sqrt(self.squared_error / max(self.readings.size - len(self.free), 1))
        classical = scatter * np.linalg.norm(weights, axis=1)
        inflation_factor = np.divide(noise, classical, out=np.ones(noise.size), where=classical > 0)
        parts = {SCATTER: noise, STEPS: steps} | inputs
        return {
            name: Errors(
                {by: float(u[i]) for by, u in parts.items()},
                float(reach[i]),
                float(inflation_factor[i]),
            )
            for i, name in enumerate(self.free)
        }

    def _errors_in(self, weights: Array, absorbed: Array) -> tuple[Array, Array, Array]:
        """The noise's standard uncertainty and 95 % half-width, and the rounding's uncertainty."""
        steps, sawtooth = rounding_in_fit(weights, self.fitted, self.residuals, self.sensor_step)
        return *noise_in(weights, self.residuals, np.vstack([absorbed, sawtooth])), steps

    def _limits(self, name: str) -> tuple[float, float, float]:
        return self.limits.get(name, (-np.inf, np.inf, 1.0))


def _inverse(slopes: Array) -> Array:
    """The pseudo-inverse, except that what the data cannot tell comes out huge and not zero."""
    scale = np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-100
    basis, strengths, directions = np.linalg.svd((slopes / scale).T, full_matrices=False)
    return directions.T / np.maximum(strengths, 1e-14) / scale @ basis.T
