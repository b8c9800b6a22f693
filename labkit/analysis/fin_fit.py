"""The heat transfer coefficient from a fin's temperature profile, with its uncertainty."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from labkit.analysis import plausibility
from labkit.analysis.fin_errors import RESULTS, FinErrors, Profile, find_errors
from labkit.analysis.fin_profile import Array, best_h, read_profile
from labkit.errors import DataError, DataWarning
from labkit.physics.fins import Fin
from labkit.stats.results import Result, Table, plus_minus, significant
from labkit.stats.uncertainty import Budget

_LABELS = {"h": "h (W/m²K)", "heat_rate": "Heat rate (W)", "T_base": "Base, fitted (°C)"}
_GOOD_SENSOR_K = 0.25


@dataclass(frozen=True, repr=False)
class FinFit(Result):
    """The best h (W/m²K), and the heat rate (W) and efficiency that follow from it.

    ``stderr``, ``uncertainty`` and ``interval`` each have the keys "h" and "heat_rate", and
    "T_base" if that was fitted. ``stderr`` is the classical standard error, which takes the base
    and ambient readings as exact; report ``uncertainty`` or the 95 % ``interval``, which include
    every input in ``budget``. ``flags`` says in words which readings contradict the others.
    """

    h: float
    heat_rate: float
    stderr: dict[str, float]
    uncertainty: dict[str, float]
    interval: dict[str, tuple[float, float]]
    budget: Budget
    x: Array
    residuals: Array
    notes: tuple[str, ...]
    T_base: float = math.nan
    efficiency: float = math.nan
    flags: tuple[str, ...] = ()

    @property
    def squared_error(self) -> float:
        """The sum of squared residuals, in K²."""
        return float(self.residuals @ self.residuals)

    def table(self) -> Table:
        rows = [
            {
                "Quantity": _LABELS[key],
                "Value ± u": plus_minus(getattr(self, key), u),
                "95 % interval": " to ".join(significant(end, 3) for end in self.interval[key]),
                "Classical standard error": self.stderr[key],
            }
            for key, u in self.uncertainty.items()
        ]
        return Table(rows, "Fin fit", notes=[*self.notes, *self.flags], digits=2)


def fit_fin(
    fin: Fin,
    x: ArrayLike,
    T: ArrayLike,
    *,
    T_ambient: float,
    tip: str = "convective",
    T_tip: float | None = None,
    u_temperature: float | None = None,
    u_position: float = 0.0,
    u_k: float = 0.0,
    u_size: float = 0.0,
    fit_base: bool = False,
) -> FinFit:
    """Fit h to a fin's steady temperature profile, by least squares.

    It minimises Σ(T − T_model)², where T_model is ``fin.temperature``. The fitted h includes
    radiation.

    Parameters
    ----------
    fin : Fin
        The rod or plate.
    x : array
        Each thermocouple's distance from the base, in m. Readings that share one are repeats.
    T : array
        The readings in °C. The rows of a two-dimensional array are repeats.
    T_ambient : float
        The air's temperature, in °C.
    tip : str
        "convective", "adiabatic", "corrected", "infinite" or "fixed"; see ``Fin``.
    T_tip : float, optional
        The temperature of a "fixed" tip, in °C.
    u_temperature : float, optional
        The standard uncertainty of each thermocouple, base and ambient too, in K. Without it, it is
        estimated from the residuals, and the interval uses Student's t.
    u_position, u_k, u_size : float
        Those of each position beyond the base (m), of k (W/mK), and of the diameter or side (m).
    fit_base : bool
        Whether to fit the base's temperature even if there is a reading at x = 0. With none there,
        it is always fitted.

    Returns
    -------
    FinFit
        ``.h`` (W/m²K), ``.heat_rate`` (W), ``.T_base``, ``.efficiency``, ``.residuals``,
        ``.budget`` and ``.flags``; and ``.stderr``, ``.uncertainty`` and the 95 % ``.interval``,
        each by name.

    Notes
    -----
    It holds wherever ``Fin`` does. Two thermocouples are enough, but leave no residuals, so 0.5 K
    is then assumed.

    ``.flags`` names a thermocouple that contradicts the others, when their scatter is four times
    ``u_temperature`` (or 1 K). That is also a warning if it is off by 5 K or a fifth of the drop,
    or moves h by a tenth. With five or more thermocouples, it warns of a tip that loses more than a
    free end would.

    Examples
    --------
    >>> fin = Fin.round(diameter=0.0127, length=0.172, k=388)
    >>> x, T = [0, 0.0309, 0.0556, 0.098, 0.1715], [75.9, 73.26, 71.88, 69.52, 67.97]
    >>> fit = fit_fin(fin, x, T, T_ambient=22.57)
    >>> plus_minus(fit.h, fit.stderr["h"])
    '13.47 ± 0.20'
    """
    x, T = read_profile(fin, x, T, T_ambient)
    if not all(0 <= u < np.inf for u in (u_temperature or 0.0, u_position, u_k, u_size)):
        raise DataError("A standard uncertainty must be zero or a positive number.")
    known = {"T_ambient": T_ambient, "tip": tip, "T_tip": T_tip}
    profile = _least_squares(fin, x, T, known, held=x.min() == 0 and not fit_base)
    errors = find_errors(profile, u_temperature, u_position, u_k, u_size)

    flags, problems = _contradictions(profile, errors, u_temperature)
    problems = problems or _other_problems(profile, errors, u_temperature)
    problems = [*(problems or [_h_range(profile)]), plausibility.room(T_ambient)]
    problems = plausibility.warn_of(problems)
    notes = _notes(profile, errors, u_temperature) + [p for p in problems if p not in flags]
    return _result(profile, errors, notes, flags)


def _least_squares(
    fin: Fin, all_x: Array, all_T: Array, known: dict[str, Any], held: bool
) -> Profile:
    x, T = (all_x[all_x > 0], all_T[all_x > 0]) if held else (all_x, all_T)
    room = known["T_ambient"]

    def base_for(h: Any) -> Any:
        if held:
            return all_T[all_x == 0].mean()
        # The profile is linear in the base's temperature, so that needs no search.
        rest = fin.temperature(x, h=h, T_base=room, **known)
        shape = fin.temperature(x, h=h, T_base=room + 1e6, **known) - rest
        along, size = (np.sum(shape * y, axis=-1, keepdims=True) for y in (T - rest, shape))
        return room + 1e6 * along / size

    def misfit(h: Array) -> Array:
        return fin.temperature(x, h=h, T_base=base_for(h), **known) - T

    h = best_h(misfit, fin, all_x.min())
    state = known | {"h": h, "T_base": float(np.squeeze(base_for(h)))}
    return Profile(fin, all_x, all_T, held, x, T, state)


def _expected_scatter(errors: FinErrors, u_temperature: float | None) -> float:
    return math.hypot(_GOOD_SENSOR_K if u_temperature is None else u_temperature, errors.misplaced)


def _contradictions(
    profile: Profile, errors: FinErrors, u_temperature: float | None
) -> tuple[list[str], list[str]]:
    """Which readings contradict the others; and those of the remarks that deserve a warning."""
    expected = _expected_scatter(errors, u_temperature)
    flags, serious = [], []
    if errors.repeatability > max(4 * expected, 1):
        flags.append(
            "Readings at one position contradict each other, by about "
            f"{significant(errors.repeatability, 2)} K. "
            "Repeats must be of one steady run: fit each run on its own."
        )
        serious.append(flags[-1])
    elif tip := _extra_loss_at_the_tip(profile, u_temperature):
        return [tip], [tip]
    if errors.scatter > 4 * max(expected, 0.05):
        position, size, effect_on_h = profile.likeliest_fault()
        which = f"the one at {1000 * position:g} mm" if profile.freedom > 1 else "one of the three"
        flags.append(
            f"The thermocouples contradict each other: {which} is {significant(size, 2)} K or so "
            "from what the others imply. Check their order, their positions, their contact with "
            "the fin, and that none of them reads the room."
        )
        if size > min(5, 0.2 * np.ptp(profile.all_T)) or effect_on_h > 0.1 * profile.state["h"]:
            serious.append(flags[-1])
    return flags, serious


def _extra_loss_at_the_tip(profile: Profile, u_temperature: float | None) -> str:
    """A warning if a tip that is free to lose more heat fits far better, and changes h."""
    fin, state = profile.fin, profile.state
    x, place = np.unique(profile.all_x, return_inverse=True)
    if state["tip"] in ("fixed", "infinite") or x.size < 5:
        return ""
    T = np.bincount(place, profile.all_T) / np.bincount(place)
    fitted = fin.temperature(x, **state)
    by_h = (fin.temperature(x, **state | {"h": 1.001 * state["h"]}) - fitted) / 0.001
    by_tip = fin.temperature(x, h=state["h"], T_base=0, T_ambient=0, tip="fixed", T_tip=1)
    slopes = np.column_stack([by_h, fitted - state["T_ambient"], by_tip])
    inverse = np.linalg.pinv(slopes)
    h_share, _, tip_change = changes = inverse @ (T - fitted)
    freedom = x.size - 3
    scatter = np.linalg.norm(T - fitted - slopes @ changes) / np.sqrt(freedom)
    noise = max(stdtrit(freedom, 0.998) * scatter, 0.15)
    if u_temperature:
        noise = min(noise, 3.3 * max(u_temperature, scatter))
    if h_share > -0.1 or abs(tip_change) < noise * np.linalg.norm(inverse[2]):
        return ""
    return (
        "The tip loses far more heat than a free end would, so h may be much too high: the sides "
        f"alone suggest {significant(state['h'] * math.exp(h_share), 2)} W/m²K or so. Is the rod "
        "resting on a support? If so, free it, or end the fin at its last thermocouple, with "
        'tip="fixed" and that reading as T_tip.'
    )


def _other_problems(profile: Profile, errors: FinErrors, u_temperature: float | None) -> list[str]:
    problems = []
    if errors.half_width[0] >= profile.state["h"]:
        problems.append(
            "The profile is too flat or too noisy to tell h from zero. Check each reading, "
            "or use more thermocouples, more power or a longer rod."
        )
    if not profile.freedom and u_temperature is None:
        problems.append(
            f"Give u_temperature: two readings cannot tell it, so {errors.u_T} K is assumed."
        )
    return problems


def _h_range(profile: Profile) -> str:
    check = "Check k, and that the positions and the sizes are in metres."
    return plausibility.h_range(profile.state["h"], None, check, check)


def _notes(profile: Profile, errors: FinErrors, u_temperature: float | None) -> list[str]:
    source = ", judged from the residuals" if errors.estimated else ""
    each = significant(errors.u_T, 2)
    notes = [f"u is the standard uncertainty, with {each} K for each thermocouple{source}."]
    if not errors.estimated and errors.scatter > 2 * _expected_scatter(errors, u_temperature):
        notes.append(
            f"The residuals suggest {significant(errors.scatter, 2)} K for each thermocouple, so "
            "the uncertainty of h may be too small."
        )
    if not profile.freedom:
        notes.append("Two thermocouples always fit exactly, so nothing checks them or the model.")
    return notes


def _result(profile: Profile, errors: FinErrors, notes: list[str], flags: list[str]) -> FinFit:
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        efficiency = float(profile.fin.efficiency(**profile.state))
    if not 0 <= efficiency <= 1:
        efficiency, tip = math.nan, profile.state["tip"]
        notes = [*notes, f'There is no efficiency: too much heat passes through the "{tip}" tip.']
    best, keys = profile.outcome()[profile.x.size :], RESULTS[: 2 if profile.held else 3]
    ends = zip(
        (best - errors.half_width).tolist(), (best + errors.half_width).tolist(), strict=True
    )
    h = profile.state["h"]
    return FinFit(
        h=h,
        heat_rate=float(best[1]),
        stderr=dict(zip(keys, errors.classical.tolist(), strict=False)),
        uncertainty=dict(zip(keys, errors.total.tolist(), strict=False)),
        interval=dict(zip(keys, ends, strict=False)),
        budget=Budget(h, {name: float(part[0]) for name, part in errors.parts.items()}),
        x=profile.x,
        residuals=profile.residuals,
        notes=tuple(notes),
        T_base=profile.state["T_base"],
        efficiency=efficiency,
        flags=tuple(flags),
    )
