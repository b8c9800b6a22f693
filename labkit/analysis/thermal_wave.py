"""Ångström's method: a bar's diffusivity, from a temperature wave that travels along it."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter1d
from scipy.special import stdtrit

from labkit.analysis.plausibility import warn_of
from labkit.errors import DataError
from labkit.stats.results import Result, Table, plus_minus

_FEWEST_CYCLES, _FEWEST_READINGS_A_CYCLE = 3, 6
_LOST, _FAINT = 4.0, 10.0  # A wave's amplitude over its noise.
_PLAUSIBLE = (5e-8, 2e-4)  # m²/s: from below a plastic's to above silver's.


@dataclass(frozen=True, repr=False)
class ThermalWaveFit(Result):
    """What ``fit_thermal_wave`` found. The arrays have an entry for each sensor that was used.

    ``decay`` and ``wavenumber`` are q and q′, in 1/m. ``amplitude`` (K) and ``lag`` (rad) are the
    fundamental's, and ``noise`` is the standard uncertainty of each lag and of each ln(amplitude).
    ``waves`` are the readings at the times ``t`` of the periodic stretch, without their drift, and
    faded in and out.
    """

    diffusivity: float
    period: float
    uncertainty: dict[str, float]
    interval: dict[str, tuple[float, float]]
    decay: float
    wavenumber: float
    x: np.ndarray
    amplitude: np.ndarray
    lag: np.ndarray
    noise: np.ndarray
    t: np.ndarray
    waves: np.ndarray
    notes: tuple[str, ...]

    def table(self) -> Table:
        rows = {
            "Diffusivity (mm²/s)": plus_minus(
                1e6 * self.diffusivity, 1e6 * self.uncertainty["diffusivity"]
            ),
            "Period (s)": plus_minus(self.period, self.uncertainty["period"]),
            "Decay q (1/m)": self.decay,
            "Lag q′ (rad/m)": self.wavenumber,
            "Stretch used (s)": f"{self.t[0]:.0f} to {self.t[-1]:.0f}",
        }
        return Table(rows, "Ångström's method", notes=self.notes, digits=3)


@dataclass(frozen=True)
class _Fundamental:
    """Each sensor's complex amplitude at ``omega``, and the noise in either part of it."""

    omega: float
    amplitudes: np.ndarray
    noise: np.ndarray
    t: np.ndarray
    waves: np.ndarray


def fit_thermal_wave(
    t: ArrayLike,
    T: ArrayLike,
    x: ArrayLike,
    period: float | None = None,
    *,
    length: float | None = None,
    u_position: float = 0.0,
) -> ThermalWaveFit:
    """The diffusivity of a bar whose end is heated periodically, whatever its sides lose.

    The fundamental's amplitude falls as exp(−q x) and its phase lags by q′ x, so α = ω / (2 q q′).
    The wave need not be a sine, and its period may wander by a few per cent. A running mean over
    one period takes out the warm-up, and a Hann window picks out the stretch that is periodic. The
    bar must be thin, the sensors quick or alike, and their noise independent between readings.

    Parameters
    ----------
    t : array
        The times, in s. There must be three or more cycles, with six or more readings in each.
    T : array or DataFrame
        The temperatures, in °C, with a column for each sensor.
    x : array
        Each sensor's distance from the heated end, in m.
    period : float, optional
        The heater's, roughly, in s. By default it is found from the nearest sensor.
    length : float, optional
        The bar's, in m. The wave that its far end reflects is then allowed for, with that end taken
        as insulated. Without it the bar is taken as endless.
    u_position : float
        The standard uncertainty of each position, in m.

    Returns
    -------
    ThermalWaveFit
        ``.diffusivity`` (m²/s) and ``.period`` (s), with their standard ``.uncertainty`` and 95 %
        ``.interval`` by name.

    Examples
    --------
    >>> t, x = np.arange(0.0, 1000), np.array([0.02, 0.07])
    >>> q = np.sqrt(np.pi / (100 * 35e-6))
    >>> cycles = t[:, None] / 100
    >>> simulated = 30 + cycles + np.exp(-q * x) * np.cos(2 * np.pi * cycles - q * x)
    >>> fit = fit_thermal_wave(t, simulated, x)
    >>> print(f"{1e6 * fit.diffusivity:.1f} mm²/s at {fit.period:.0f} s")
    35.0 mm²/s at 100 s
    """
    t, T, x = _evenly_spaced(*_checked(t, T, x, period, length, u_position))
    found = _find_fundamental(t, T, period)
    used, warnings = _usable_sensors(found, x)
    x, noise = x[used], (found.noise / np.abs(found.amplitudes))[used]
    logs = _logarithms(found.amplitudes[used], noise)
    gamma, variance, misfit = _propagation(x, logs, noise, length, u_position)
    diffusivity = found.omega / (2 * gamma.real * gamma.imag)
    u_omega = _uncertainty_of_frequency(found)
    relative = np.sqrt(variance * (gamma.real**-2 + gamma.imag**-2) + (u_omega / found.omega) ** 2)
    warnings += _concerns(x, logs, noise, gamma, variance, misfit, length)
    if not _PLAUSIBLE[0] < diffusivity < _PLAUSIBLE[1]:
        warnings.append(
            f"No ordinary solid has a diffusivity of {1e6 * diffusivity:.3g} mm²/s. Are the "
            "positions in metres, and the times in seconds?"
        )
    values = {"diffusivity": float(diffusivity), "period": 2 * np.pi / found.omega}
    shares = {"diffusivity": float(relative), "period": u_omega / found.omega}
    # Where the sensors' own scatter sets the uncertainty, it rests on few of them.
    factor = float(stdtrit(2 * len(x) - 4, 0.975)) if misfit > 3 else 1.96
    return ThermalWaveFit(
        values["diffusivity"],
        values["period"],
        {name: value * shares[name] for name, value in values.items()},
        {
            name: (value * np.exp(-factor * shares[name]), value * np.exp(factor * shares[name]))
            for name, value in values.items()
        },
        gamma.real,
        gamma.imag,
        x,
        np.abs(found.amplitudes[used]),
        -logs.imag,
        noise,
        found.t,
        found.waves[:, used],
        (*warn_of(warnings), *_assumptions(x, gamma, length, u_position)),
    )


def _checked(
    t: ArrayLike, T: ArrayLike, x: ArrayLike, period: object, length: object, u_position: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The readings as arrays, with the sensors in order from the heater."""
    try:
        t, T, x = (np.asarray(each, dtype=float) for each in (t, T, x))
    except (TypeError, ValueError):
        raise DataError("t, T and x must be numbers. Take them out with lk.column.") from None
    T = T.T if T.shape == (x.size, t.size) != (t.size, x.size) else T
    if x.ndim != 1 or x.size < 2 or t.ndim != 1 or T.shape != (t.size, x.size):
        raise DataError(
            "T needs a row for each time and a column for each of two or more positions. There "
            f"are {t.size} times and {x.size} positions, but its shape is {T.shape}."
        )
    if not (np.isfinite(x).all() and np.unique(x).size == x.size and u_position >= 0):
        raise DataError("Each sensor needs its own position in m, and u_position is 0 or more.")
    if period is not None and not (isinstance(period, Real) and float(period) > 0):
        raise DataError(f"The period is one whole cycle, on and off, in seconds; not {period!r}.")
    if length is not None and not (isinstance(length, Real) and length >= x.max()):
        raise DataError(
            "The bar's length, in m, must reach from the heated end to the last sensor."
        )
    return t, T[:, np.argsort(x)], np.sort(x)


def _evenly_spaced(
    t: np.ndarray, T: np.ndarray, x: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    whole = np.isfinite(t) & np.isfinite(T).all(axis=1)
    t, T = t[whole], T[whole]
    if t.size < _FEWEST_CYCLES * _FEWEST_READINGS_A_CYCLE or np.ptp(t) == 0:
        raise DataError(f"There are only {t.size} whole readings. Log five or more cycles.")
    if np.any(np.diff(t) < 0):
        raise DataError("The time goes backwards. Take one run from the file, with lk.pick_rows.")
    even = np.linspace(t[0], t[-1], t.size)
    return even, np.column_stack([np.interp(even, t, each) for each in T.T]), x


def _strongest_period(t: np.ndarray, T: np.ndarray, near: float | None) -> float:
    """That of the highest peak in the spectrum of dT/dt, in which a warm-up counts for little."""
    line = np.linspace(T[0], T[-1], t.size)
    power = np.abs(np.fft.rfft(T - line, 4 * t.size, axis=0)) ** 2
    frequency = np.fft.rfftfreq(4 * t.size, t[1] - t[0])
    above_noise = np.maximum(power - 20 * np.median(power[len(power) // 4 :], axis=0), 0)
    slopes = above_noise.sum(axis=1) * frequency**2
    allowed = frequency * np.ptp(t) >= _FEWEST_CYCLES - 0.5
    if near and not (allowed := allowed & (np.abs(np.log(frequency * near + 1e-12)) < 0.2)).any():
        raise DataError(
            f"A log of {np.ptp(t):.4g} s, read every {t[1] - t[0]:.3g} s, cannot show three cycles "
            f"of {near:g} s. Is the period in seconds?"
        )
    if not (slopes * allowed).any():
        raise DataError(_NO_WAVE)
    return float(1 / frequency[np.argmax(slopes * allowed)])


_NO_WAVE = (
    "No wave of three or more cycles was found. Check the columns, and any period that you gave, "
    "which is one whole cycle of on and off."
)


def _running_mean(values: np.ndarray, width: float) -> np.ndarray:
    return uniform_filter1d(values, 2 * round(width / 2) + 1, axis=0, mode="nearest")


def _periodic_stretch(t: np.ndarray, wave: np.ndarray, period: float) -> slice:
    """The longest in which the wave has at least half of its usual full amplitude."""
    width = period / (t[1] - t[0])
    envelope = np.abs(_running_mean(wave * np.exp(-2j * np.pi * t / period), width))
    strong = envelope > 0.5 * np.quantile(envelope, 0.9)
    edge = round(width / 2)  # There the running mean runs out of readings.
    strong[:edge] = strong[len(strong) - edge :] = False
    changes = np.flatnonzero(np.diff(strong, prepend=False, append=False)).reshape(-1, 2)
    return slice(*max(changes, key=np.ptp, default=(0, 0)))


def _find_fundamental(t: np.ndarray, T: np.ndarray, given: float | None) -> _Fundamental:
    period = _strongest_period(t, T, given)
    if period < _FEWEST_READINGS_A_CYCLE * (t[1] - t[0]):
        raise DataError(f"The wave of {period:.3g} s has too few readings in a cycle. Log faster.")
    # The same filter on every sensor leaves their ratios as they were.
    waves = T - _running_mean(T, period / (t[1] - t[0]))
    nearest = int(np.argmax(np.abs(np.exp(-2j * np.pi * t / period) @ waves)))
    stretch = _periodic_stretch(t, waves[:, nearest], period)
    if (stretch.stop - stretch.start) * (t[1] - t[0]) < (_FEWEST_CYCLES - 1.1) * period:
        raise DataError(_NO_WAVE)
    t, waves = t[stretch], waves[stretch]
    angle = 2 * np.pi * (t - t[0]) / np.ptp(t)
    window, window_slope = 1 - np.cos(angle), 2 * np.pi / np.ptp(t) * np.sin(angle)
    omega = 2 * np.pi / period
    for _ in range(3):  # To the mean frequency under the window.
        turned = waves * np.exp(-1j * omega * t)[:, None]
        shifts = ((window_slope @ turned) * np.conj(window @ turned)).imag
        sizes = np.abs(window @ turned)
        omega -= float(np.sum(shifts / (sizes + 1e-300)) / sizes.sum())
    faded = waves * window[:, None]
    amplitudes = 2 * np.exp(-1j * omega * t) @ faded / t.size
    coherent = 1.5 * abs(amplitudes[nearest]) ** 2 / 2 / np.mean(faded[:, nearest] ** 2)
    if not (omega > 0 and abs(np.log(omega * period / (2 * np.pi))) < 0.25 and coherent > 0.15):
        raise DataError(_NO_WAVE)
    return _Fundamental(omega, amplitudes, _noise(faded, omega * np.ptp(t) / (2 * np.pi)), t, faded)


def _noise(faded: np.ndarray, cycles: float) -> np.ndarray:
    """From the spectrum above the fundamental. Its median passes over the heater's harmonics."""
    power = np.abs(2 * np.fft.rfft(faded, axis=0) / len(faded)) ** 2
    first = min(round(8 * cycles), len(power) // 2)
    return np.sqrt(np.median(power[first : first + round(40 * cycles)], axis=0) / (2 * np.log(2)))


def _uncertainty_of_frequency(found: _Fundamental) -> float:
    """From the strongest sensor's noise. The factor is that of a Hann window."""
    span, strongest = np.ptp(found.t), np.argmax(np.abs(found.amplitudes))
    return float(
        2 * np.pi / np.sqrt(3) / span * found.noise[strongest] / abs(found.amplitudes[strongest])
    )


def _usable_sensors(found: _Fundamental, x: np.ndarray) -> tuple[np.ndarray, list[str]]:
    clarity = np.abs(found.amplitudes) / (found.noise + 1e-12)
    used = clarity > _LOST
    remedy = "Use a longer period or more power, or a sensor nearer to the heater."
    lost = (
        f"The wave at {', '.join(f'{1000 * each:g}' for each in x[~used])} mm is lost in the noise"
    )
    if used.sum() < 2:
        raise DataError(f"{lost}, so there is nothing to compare. {remedy}")
    warnings = [] if used.all() else [f"{lost}, and was left out. Is that sensor connected?"]
    if clarity[used][1] < _FAINT:
        warnings.append(f"The far wave is nearly lost in the noise. {remedy}")
    return used, warnings


def _logarithms(amplitudes: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """ln(A/A₀) − i·lag, where each sensor lags its neighbour by less than a cycle."""
    steps = np.log(amplitudes[1:] / amplitudes[:-1])
    if np.any((steps.real > 0) & (steps.imag > 0)):
        raise DataError(
            "A sensor further from the heater has the larger wave, and has it first. The sensors "
            "are in the wrong order: match each column to its distance from the heated end."
        )
    if np.any(steps.real > -2 * np.hypot(noise[1:], noise[:-1])):
        raise DataError(
            "A sensor further from the heater has a wave no smaller than its neighbour's. Check "
            "that each column has its own sensor and unit, and that the nearer one touches the bar."
        )
    # A lag is no larger than the fall in ln(A), so a small lead is noise and not a whole cycle.
    lags = np.where((steps.imag > 0) & (steps.real < -2), 2 * np.pi - steps.imag, -steps.imag)
    if np.any(lags <= 0):
        raise DataError(
            "A sensor further from the heater has its wave first, so it leads or lags by a whole "
            "cycle. Check the order of the sensors, and that the nearer one touches the bar."
        )
    return np.append(0, np.cumsum(steps.real - 1j * lags))


def _echo(gamma: complex, x: np.ndarray, length: float | None) -> np.ndarray:
    """The wave that an insulated far end sends back, over the outgoing one; 0 in an endless bar."""
    return np.exp(-2 * gamma * (length - x)) if length else 0 * x


def _propagation(
    x: np.ndarray, logs: np.ndarray, noise: np.ndarray, length: float | None, u_position: float
) -> tuple[complex, float, float]:
    """γ = q + iq′ by least squares; the variance of either part; and the misfit over the noise."""
    gamma = complex(-logs[-1] / np.ptp(x))
    for _ in range(20):
        # A position's error moves q and q′ together, which counts for twice as much as noise.
        weights = 1 / (noise**2 + (abs(gamma) * u_position) ** 2 + 1e-18)
        echo = _echo(gamma, x, length)
        model = -gamma * x + np.log(1 + echo)
        slopes = -x - (2 * (length - x) * echo / (1 + echo) if length else 0)
        slopes, misses = (
            each - np.average(each, weights=weights) for each in (slopes, logs - model)
        )
        information = np.sum(weights * np.abs(slopes) ** 2)
        gamma += complex(np.sum(weights * np.conj(slopes) * misses) / information)
        if min(gamma.real, gamma.imag) <= 0:
            raise DataError(
                "No wave in a bar of that length fits. Check length= and the positions."
            )
    misfit = float(np.sqrt(np.sum(weights * np.abs(misses) ** 2) / max(2 * len(x) - 4, 1)))
    return gamma, float((misfit**2 if misfit > 3 else 1) / information), misfit


def _concerns(
    x: np.ndarray,
    logs: np.ndarray,
    noise: np.ndarray,
    gamma: complex,
    variance: float,
    misfit: float,
    length: float | None,
) -> Iterator[str]:
    if np.any(-np.diff(logs.imag) > np.pi) or np.any(-np.diff(logs.real) > 5):
        yield (
            "Two neighbouring sensors are so far apart that their lag could be out by a whole "
            "cycle. Use a longer period, or sensors that are closer together."
        )
    if (echo := abs(_echo(gamma, x, length)[-1])) > 0.05:
        yield (
            f"The bar's far end reflects {100 * echo:.0f} % of the wave back to the last sensor. "
            "That is allowed for, with the end taken as insulated; a shorter period would avoid it."
        )
    elif gamma.imag - gamma.real > max(0.03 * gamma.real, 4 * np.sqrt(variance)):
        yield (
            "The wave lags faster than it fades, which it cannot do in an endless bar. The far end "
            "may be near enough to reflect it: give the bar's length. Or the far sensor is slow."
        )
    off = logs + gamma * x - np.log(1 + _echo(gamma, x, length))
    if misfit > 3 and np.abs(off - off.mean()).max() > max(0.04, 3 * noise.max()):
        yield (
            "The sensors do not lie on one straight line of amplitude and of lag. One may be loose "
            "or misplaced, or the bar's far end may reflect the wave. The uncertainty shows it."
        )


def _assumptions(
    x: np.ndarray, gamma: complex, length: float | None, u_position: float
) -> Iterator[str]:
    if not u_position:
        yield "The positions are taken as exact. An error of 1 % in them is 2 % in the diffusivity."
    if not length:
        needed = 1000 * (x[-1] + 2.5 / gamma.real)
        yield f"The far end of a bar under {needed:.0f} mm may reflect the wave: give its length."
