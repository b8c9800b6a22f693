"""How often the 95 % intervals hold the truth on simulated logs: python tools/coverage.py [RUNS].

docs/validation.md sums up the table that it prints. Each cell has the share of runs that were
covered, and the median half-width over the one that the errors themselves call for.
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.signal import lfilter

import labkit as lk

DURATION, COARSE = 900, 0.5  # s and K
# The white noise (K), the draught's size (K) and correlation time (s), and the sensor's step (K).
NOISES = {
    "white": (0.1, 0.0, 1, 0.0),
    "slow": (0.0, 0.1, 30, 0.0),
    "mixed": (0.1, 0.03, 30, 0.0),
    "mixed, slower": (0.2, 0.05, 60, 0.0),
    "quantised": (0.1, 0.0, 1, COARSE),
    "quantised, quiet": (0.02, 0.0, 1, COARSE),
}
BALL = lk.Body.sphere(diameter=0.06, k=1.5, density=2500, specific_heat=800)

Sensor = Callable[[np.ndarray], np.ndarray]
Outcome = tuple[float, float, tuple[float, float]]  # the truth, the estimate and its interval


def pulse(t: np.ndarray, read: Sensor, room: float, rise: float) -> Outcome:
    heated = [-np.expm1(-np.maximum(t - switch, 0) / 150) for switch in (70, 370)]
    T = read(room + rise * (heated[0] - heated[1]))
    fit = lk.fit_step_response(t, T, (t >= 70) & (t < 370), delay=0)
    return 150, fit.tau, fit.interval["tau"]


def cooling(t: np.ndarray, read: Sensor, room: float, rise: float) -> Outcome:
    fit = lk.fit_step_response(t, read(room + rise * np.exp(-t / 150)))
    return 150, fit.tau, fit.interval["tau"]


def quench(t: np.ndarray, read: Sensor, room: float, rise: float) -> Outcome:
    T = BALL.temperature(t - 40, h=100, T_start=room + rise, T_ambient=room)
    fit = lk.fit_transient(BALL, t, read(T), T_ambient=room)
    return 100, fit.h, fit.interval["h"]


def plateau(t: np.ndarray, read: Sensor, room: float, rise: float, tau: float = 0) -> Outcome:
    T = read(room + rise * (-np.expm1(-t / tau) if tau else np.ones(t.size)))
    # A reading that never changes does not show the sensor's step, which must then be stated.
    steady = lk.steady_state(t, T, sensor_step=None if np.ptp(T) else COARSE)
    return room + rise, steady.mean["T"], steady.interval["T"]


QUANTITIES: dict[str, Callable[..., Outcome]] = {
    "τ, heated": pulse,
    "τ, cooling": cooling,
    "h, Bi = 2": quench,
    "Mean, level": plateau,
    "Mean, after a warm-up": partial(plateau, tau=20),
}


def coverage(quantity: str, noise: str, rate: int, runs: int) -> tuple[float, float]:
    """The share of intervals that hold the truth, and their width over what is needed."""
    white, draught, memory, step = NOISES[noise]
    random = np.random.RandomState(list(f"{quantity}{noise}{rate}".encode()))
    t, kept = np.arange(DURATION * rate) / rate, np.exp(-1 / (memory * rate))

    def read(T: np.ndarray) -> np.ndarray:
        gusts = random.normal(0, draught, t.size)
        gusts[1:] *= np.sqrt(1 - kept**2)
        T = T + random.normal(0, white, t.size) + lfilter([1], [1, -kept], gusts)
        return np.round(T / step) * step if step else T

    held, errors, widths = [], [], []
    for _ in range(runs):
        with warnings.catch_warnings(action="ignore", category=lk.DataWarning):
            room, rise = random.uniform(19, 24), random.uniform(30, 40)
            truth, found, (low, high) = QUANTITIES[quantity](t, read, room, rise)
        held.append(low <= truth <= high)
        errors.append(abs(found - truth))
        widths.append((high - low) / 2)
    return float(np.mean(held)), float(np.median(widths) / np.quantile(errors, 0.95))


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 200
    sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
    print(f"| Noise | Samples a second | {' | '.join(QUANTITIES)} |")
    print("|---" * (2 + len(QUANTITIES)) + "|")
    for noise in NOISES:
        for rate in (1, 10):
            found = [coverage(quantity, noise, rate, runs) for quantity in QUANTITIES]
            cells = " | ".join(f"{100 * share:.1f} % ({width:.2f})" for share, width in found)
            print(f"| {noise} | {rate} | {cells} |", flush=True)
