"""The least-squares search behind ``fit_step_response``, for a record with an input.

The model is T = T_ambient + gain·heated + excess·unheated + filter_start·e^(−t/τ_f). It is linear
in all but τ and the delay, so the search is over those two and the rest are solved for exactly.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from labkit.analysis.record import EXPONENT_LIMITS
from labkit.physics.lumped import (
    Array,
    Steps,
    heated_response,
    heated_with_power_law,
    unheated_response,
)
from labkit.stats.curves import CurveFit, Values

_COARSE_SAMPLES = 200
_LONGEST_TAU = 1000  # record lengths: by then the curve is a straight line
_PARAMETERS = ("gain", "tau", "delay", "T_ambient", "excess", "filter_start")


@dataclass(frozen=True)
class Problem:
    """A record whose clock starts at 0, and the parameters that are ``held`` at known values."""

    t: Array
    T: Array
    steps: Steps
    model: str
    filter_tau: float
    held: Values
    sensor_step: float = 0.0

    def holding(self, **values: float) -> "Problem":
        return replace(self, held=self.held | values)

    def fit(self, h_exponent: float) -> CurveFit:
        span, shortest = self.t[-1], self.t[-1] / self.t.size
        values = self.search() | {"h_exponent": 0.0, "start": 0.0}
        limits = {
            "tau": (0.01 * shortest, _LONGEST_TAU * span, shortest),
            "delay": (0, span, min(values["tau"], span)),
            "start": (0, span, min(values["tau"], span)),
            "gain": (-np.inf, np.inf, np.ptp(self.T) / np.abs(self.steps.levels).max()),
            "h_exponent": EXPONENT_LIMITS,
        }
        free = tuple(name for name in _PARAMETERS if name not in self.held)
        fit = CurveFit(self.curve, self.T, values, free, limits, self.sensor_step)
        return fit.refit(h_exponent=h_exponent) if h_exponent else fit

    def shapes(self, tau: float, delay: float) -> dict[str, Array]:
        """What each linear parameter multiplies, unless it is held at zero."""
        t, lag = self.t, self.filter_tau
        makers = {
            "T_ambient": lambda: np.ones(t.size),
            "gain": lambda: heated_response(t, self.steps, tau, delay, lag, self.model),
            "excess": lambda: unheated_response(t, tau, lag),
            "filter_start": lambda: np.exp(t / -lag),
        }
        return {name: make() for name, make in makers.items() if self.held.get(name) != 0}

    def curve(self, values: Values) -> Array:
        """The model. Nothing happens before "start", and h ∝ ΔT^"h_exponent"."""
        t, lag, tau = np.maximum(self.t - values["start"], 0), self.filter_tau, values["tau"]
        room, exponent = values["T_ambient"], values["h_exponent"]
        rise = values["gain"] * heated_response(
            t, self.steps, tau, values["delay"], lag, self.model
        )
        excess = values["excess"]
        if exponent:
            largest = float(np.abs(self.T - room).max())
            # An input that was on long before has brought the body to its own balance.
            balance = np.sign(rise[0]) * largest * abs(rise[0] / largest) ** (1 / (1 + exponent))
            excess += balance - rise[0]
        if excess:
            rise += excess * unheated_response(t, tau, lag)
        if exponent:
            rise = heated_with_power_law(t, rise, tau, exponent, largest)
        if values["filter_start"]:
            rise += values["filter_start"] * np.exp(self.t / -lag)
        return room + rise

    def solve_linear(self, tau: float, delay: float) -> tuple[Values, Array]:
        """The best parameters at this τ and delay, and their residuals."""
        if self.model == "lag" and "delay" not in self.held:
            # Two lags in series can change places. The body is taken to be the slower.
            tau, delay = max(tau, delay), min(tau, delay)
        free, target = self.shapes(tau, delay), self.T
        for name in [name for name in free if name in self.held]:
            target = target - self.held[name] * free.pop(name)
        basis = np.array(list(free.values()))
        products = basis @ basis.T
        scale = np.sqrt(products.diagonal()) + 1e-100
        scaled = products / scale / scale[:, None] + 1e-14 * np.eye(scale.size)
        best = np.linalg.solve(scaled, basis @ target / scale) / scale
        values = {"tau": tau, "delay": delay} | dict(zip(free, best.tolist(), strict=True))
        return values | self.held, target - best @ basis

    def search(self) -> Values:
        """Scan all useful τ and delays on a few samples, then polish the best on all of them."""
        span, coarse = self.t[-1], self._thinned()
        shortest = span / self.t.size
        taus = np.geomspace(2 * shortest, 2 * span, 7)
        if "delay" in self.held:
            trials = [(tau, self.held["delay"]) for tau in taus]
        elif self.model == "lag":
            trials = [(tau, tau * share) for tau in taus for share in (0.03, 0.4)]
        else:
            trials = [(tau, d) for tau in taus for d in np.geomspace(shortest, span / 2, 16)]
        start = min(trials, key=lambda trial: np.sum(coarse.solve_linear(*trial)[1] ** 2))
        return self.solve_linear(*self._polish(*coarse._polish(*start, 1e-3), 1e-8))[0]

    def _thinned(self) -> "Problem":
        """Evenly spread samples, and more soon after the first step in case the body is quick."""
        last = self.t.size - 1
        first = min(int(np.searchsorted(self.t, self.steps.first_on)), last - 1)
        soon = first + np.geomspace(1, last - first, _COARSE_SAMPLES // 5)
        keep = np.unique(np.append(np.linspace(0, last, _COARSE_SAMPLES), soon).astype(int))
        return replace(self, t=self.t[keep], T=self.T[keep])

    def _polish(self, tau: float, delay: float, tolerance: float) -> tuple[float, float]:
        span, rise = self.t[-1], np.ptp(self.T) or 1.0
        count = 1 if "delay" in self.held else 2

        def unpack(p: Array) -> tuple[float, float]:
            return float(span * np.exp(p[0])), float(p[1] * tau) if count == 2 else delay

        low = np.array([np.log(0.01 / self.t.size), 0])[:count]
        high = np.array([np.log(_LONGEST_TAU), span / tau])[:count]
        found = least_squares(
            lambda p: self.solve_linear(*unpack(p))[1] / rise,
            np.clip([np.log(tau / span), delay / tau][:count], low, high),
            bounds=(low, high),
            ftol=tolerance,
            xtol=tolerance,
            gtol=1e-14,
            max_nfev=60,
        )
        return unpack(found.x)
