"""The transient write-up: the student's bench, and a check for each step."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.stats import linregress

from labkit.analysis.transient import TransientFit, fit_transient
from labkit.errors import DataError
from labkit.labs import lumped_transient as rig
from labkit.physics.bodies import Body
from labkit.released import write_up_steps as shared
from labkit.released.write_up_steps import budget_table as budget_table
from labkit.stats.results import plus_minus
from labkit.tables.columns import column
from labkit.teaching.figure_check import TIMES, expect_figure
from labkit.teaching.self_check import SelfCheck
from labkit.teaching.settings import did_you_mean
from labkit.teaching.tasks import Mistakes, Step, Task

_SHAPES = {
    "sphere": ["diameter"],
    "cylinder": ["diameter", "length"],
    "block": ["length", "width", "height"],
}


@dataclass(frozen=True)
class Bench(shared.FirstEdition):
    """A body's record, ``T`` (°C) at ``t`` (s), on its way to ``T_final``.

    ``straight`` marks the readings that the line is fitted to. ``cross_check`` is labkit's fit of
    the exact series to the whole record.
    """

    origin: str
    body: Body
    t: np.ndarray
    T: np.ndarray
    T_final: float
    straight: np.ndarray
    u_final: float
    u_capacity: float
    cross_check: TransientFit


def read_body(shape: str, sizes: dict[str, float], **material: float) -> Body:
    if shape not in _SHAPES:
        raise DataError(f"shape cannot be {shape!r}. {did_you_mean(shape, _SHAPES)}")
    if not isinstance(sizes, dict) or set(sizes) != set(_SHAPES[shape]):
        raise DataError(f"sizes must be a dictionary of the {' and '.join(_SHAPES[shape])}, in m.")
    return getattr(Body, shape)(**sizes, **material)


def read_bench(
    student_id: str,
    file: shared.File,
    *,
    rows: str | None,
    read_as: shared.ReadAs = None,
    straight: tuple[float, float],
    u_final: float,
    u_capacity: float,
    **given: Any,
) -> Bench:
    """The student's file and apparatus; with no file, their simulated rig."""
    shared.name_unused(given, "time centre ambient shape sizes k density specific_heat")
    table, given = shared.own_or_simulated(
        file, read_as, rows, given, lambda: rig.cooling_log(student_id)
    )
    ambient = given["ambient"]
    body = read_body(**{n: given[n] for n in ("shape", "sizes", "k", "density", "specific_heat")})
    t, T = column(table, given["time"], "time"), column(table, given["centre"], "temperature")
    if isinstance(ambient, str):
        ambient = None if ambient == "fit" else np.nanmedian(column(table, ambient, "temperature"))
    stated: Any = {"u_ambient": u_final, "u_specific_heat": u_capacity * body.specific_heat}
    fit = fit_transient(body, t, T, T_ambient=ambient, **stated)
    t, T = t[np.isfinite(t + T)], T[np.isfinite(t + T)]
    # By the fitted curve, so that noise does not decide which readings are kept.
    left = np.interp(t, fit.t, (fit.fitted - fit.T_ambient) / (fit.T_start - fit.T_ambient))
    chosen = (left >= min(straight)) & (left <= max(straight))
    u_final = fit.uncertainty["T_ambient"] if ambient is None else u_final
    theta = (T[chosen] - fit.T_ambient) * np.sign(fit.T_start - fit.T_ambient)
    if chosen.sum() >= 4 and theta.min() <= u_final:
        raise DataError(
            "Noise takes the straight part to the final temperature, where θ has no logarithm. "
            "Stop it sooner, as in straight=(0.8, 0.3)."
        )
    if chosen.sum() < 4:
        raise DataError(
            f"θ/θ₀ ends at {left[-1]:.2f}, and {chosen.sum()} readings lie in the straight part. "
            "Change straight= so that it holds four or more."
        )
    if _time_constant(t[chosen], T[chosen], fit.T_ambient)[0] <= body.time_constant(1e7):
        raise DataError("No h could change this body so fast. Check its sizes and its material.")
    h = _exact_h(body, _time_constant(t[chosen], T[chosen], fit.T_ambient)[0])
    if abs(h - fit.h) > 2 * fit.uncertainty["h"]:
        shared.warn(
            f"The straight line gives h = {h:.3g} W/m²K, but labkit's cross-check gives "
            f"{plus_minus(fit.h, fit.uncertainty['h'])}. The budget shown is the latter's."
        )
    origin = shared.origin(file)
    return Bench(origin, body, t, T, fit.T_ambient, chosen, u_final, u_capacity, fit)


def _time_constant(t: np.ndarray, T: np.ndarray, T_final: float) -> np.ndarray:
    line = linregress(t, np.log(np.abs(T - T_final)))
    return np.array([-1 / line.slope, line.stderr / line.slope**2])


def _cases(bench: Bench) -> list[tuple[Any, ...]]:
    t = np.arange(10.0) * bench.cross_check.tau / 3
    warming = 70 - 50 * np.exp(-t / (2 * bench.cross_check.tau)) + 0.3 * np.sin(np.arange(10) ** 2)
    return [(bench.t[bench.straight], bench.T[bench.straight], bench.T_final), (t, warming, 70.0)]


@Step
def check_time_constant(bench: Bench) -> Task:
    def changed(change: Any) -> Any:
        return lambda *record: change(*_time_constant(*record))

    mistakes: Mistakes = {
        "Subtract the final temperature before the logarithm.": lambda t, T, _: _time_constant(
            t, T, 0
        ),
        "Use the natural logarithm, np.log.": changed(
            lambda *both: np.multiply(both, math.log(10))
        ),
        "A time constant is positive. Check the sign.": changed(lambda tau, u: (-tau, u)),
        "This is the slope's uncertainty. Multiply it by τ².": changed(
            lambda tau, u: (tau, u / tau**2)
        ),
    }
    hint = "Take np.abs of the excess, so that a warming body works too. Return τ, then u."
    return Task(_time_constant, _cases(bench), hint, mistakes, 0.005, 1e-6)


@Step
def check_lumped(bench: Bench) -> Task:
    body = bench.body

    def truth(tau: float) -> np.ndarray:
        h = body.capacity / (tau * body.area)
        return np.array([h, body.biot(h)])

    mistakes: Mistakes = {
        "This Biot number is on V/A. Use the distance from centre to surface.": lambda tau: (
            truth(tau) * (1, body.volume / body.area / body.conduction_length)
        ),
        "Use the radius, or half the thickness.": lambda tau: truth(tau) * (1, 2),
        "The heat capacity is ρVc: the density is missing.": lambda tau: truth(tau) / body.density,
    }
    return Task(
        truth, [(bench.cross_check.tau,), (77.0,)], "Return h, and then Bi.", mistakes, 0.003
    )


def _exact_h(body: Body, tau: float) -> float:
    return brentq(lambda h: body.time_constant(h) - tau, 1e-3, 1e7)


@Step
def check_exact(bench: Bench) -> Task:
    body = bench.body

    def truth(tau: float) -> float:
        return _exact_h(body, tau)

    mistakes: Mistakes = {"This is the lumped h.": lambda tau: body.capacity / (tau * body.area)}
    cases = [(body.time_constant(biot / body.biot(1)),) for biot in (3, 0.05)]
    return Task(truth, cases, "Find where body.time_constant(h) − tau is zero.", mistakes, 0.003)


@Step
def check_uncertainty(bench: Bench) -> Task:
    def truth(
        t: Any, T: Any, T_final: float, u_final: float, u_capacity: float, add: Any = np.linalg.norm
    ) -> float:
        tau, u_tau = _time_constant(t, T, T_final)
        u = add([u_tau, abs(_time_constant(t, T, T_final + u_final)[0] - tau), u_capacity * tau])
        return _exact_h(bench.body, tau) - _exact_h(bench.body, tau + u)

    mistakes: Mistakes = {
        "The final temperature's share is missing.": lambda *a: truth(a[0], a[1], a[2], 0, a[4]),
        "The heat capacity's share is missing.": lambda *a: truth(a[0], a[1], a[2], a[3], 0),
        "Independent errors add in quadrature.": partial(truth, add=sum),
        "An uncertainty is positive.": lambda *a: -truth(*a),
    }
    own, other = _cases(bench)
    cases = [(*other, 0.5, 0.02), (*own, bench.u_final, bench.u_capacity)]
    return Task(
        truth, cases, "Combine the three in seconds, then see how far h moves.", mistakes, 0.06
    )


@SelfCheck
def check_record_figure(figure: object, bench: Bench) -> None:
    expect_figure(figure, bench.t, bench.T, x_units=TIMES)


@SelfCheck
def check_line_figure(figure: object, bench: Bench) -> None:
    t, logs = bench.t[bench.straight], np.log(np.abs(bench.T[bench.straight] - bench.T_final))
    line = t, np.polyval(np.polyfit(t, logs, 1), t)
    expect_figure(figure, t, logs, curve=line, x_units=TIMES)
