"""Lab 6's self-checks."""

import warnings
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from labkit.errors import DataError
from labkit.teaching.self_check import SelfCheck, also_try, call, expect_fairly


@SelfCheck
@also_try((np.linspace(2, 5, 300) ** 3,))
def standardise(function: object, values: ArrayLike) -> str:
    ordered = np.sort(np.asarray(values, dtype=float))
    training, x = ordered[: -ordered.size // 3], ordered[-ordered.size // 3 :]
    centred = x - training.mean()
    slips = {
        "Take the mean and the deviation from training, not from x.": (x - x.mean()) / x.std(),
        "Take the deviation from training too.": centred / x.std(),
        "Divide by the standard deviation, not the variance.": centred / training.var(),
    }
    # Either n or n − 1 may divide the variance.
    truth, unbiased = centred / training.std(), centred / training.std(ddof=1)
    expect_fairly(call(function, x, training), truth, slips, others=[unbiased])
    return "Unseen runs must not help even with the scaling."


@SelfCheck
@also_try((125,))
def network(function: object, units: int) -> str:
    random = np.random.RandomState(units)
    z, w = random.normal(size=3), random.normal(size=(units, 3))
    b, v, c = random.normal(size=units), random.normal(size=units), 0.7
    slips = {
        "Without tanh the network is only a flat plane.": v @ (w @ z + b) + c,
        "The biases b belong inside the tanh.": v @ (np.tanh(w @ z) + b) + c,
        "The biases b are missing.": v @ np.tanh(w @ z) + c,
        "The output's bias c is missing.": v @ np.tanh(w @ z + b),
        "The output is linear: no tanh at the end.": np.tanh(v @ np.tanh(w @ z + b) + c),
        "Add up the units, with @ or np.sum.": v * np.tanh(w @ z + b) + c,
    }
    expect_fairly(call(function, z, w, b, v, c), v @ np.tanh(w @ z + b) + c, slips)
    return "That is all there is inside the black box."


@SelfCheck
@also_try((21, 10))
def damped_step(function: object, weights: int, mu: float) -> str:
    random = np.random.RandomState(weights)
    J, e = random.normal(size=(weights + 4, weights)), random.normal(size=weights + 4)
    step = np.linalg.solve(J.T @ J + mu * np.eye(weights), J.T @ e)
    slips = {
        "This is the undamped step. Add μI to JᵀJ.": np.linalg.lstsq(J, e)[0],
        "μ goes on the diagonal only: use np.eye.": np.linalg.solve(J.T @ J + mu, J.T @ e),
        "This step goes uphill. Check the sign.": -step,
    }
    expect_fairly(call(function, J, e, mu), step, slips)
    return "Training is this step, repeated."


@SelfCheck
@also_try(([10, 20, 80], [13, 19, 60]))
def mape(function: object, measured: ArrayLike, predicted: ArrayLike) -> str:
    y, guess = np.asarray(measured, dtype=float), np.asarray(predicted, dtype=float)
    errors = 100 * (guess - y) / y
    slips = {
        "Errors up and down cancel. Use np.abs before the mean.": errors.mean(),
        "Errors up and down cancel. Use np.abs, and then the mean.": -errors.mean(),
        "Take np.abs of each error first, and the mean afterwards.": abs(errors.mean()),
        "Give a percentage, not a fraction.": np.abs(errors).mean() / 100,
        "Divide by the measured value, not the predicted one.": np.abs(errors * y / guess).mean(),
    }
    expect_fairly(call(function, y, guess), np.abs(errors).mean(), slips)
    return "Now the question is which runs to compute it on."


@SelfCheck
def error_ratio(
    answer: object,
    measured: ArrayLike,
    network: ArrayLike,
    surface: ArrayLike,
    refit: Callable[..., ArrayLike] | None = None,
) -> str:
    """``refit(log=True)`` is the first release's network, whose ratio may have been typed."""
    released = []
    if refit is not None:
        with suppress(DataError, NameError), warnings.catch_warnings(action="ignore"):
            misses = np.array([refit(log=True), surface]) - np.asarray(measured)
            released = [np.divide(*np.sqrt(np.nanmean(misses**2, axis=1)))]
    errors = np.array([network, surface]) - np.asarray(measured)
    ratio = np.divide(*np.sqrt(np.nanmean(errors**2, axis=1)))
    slips = {
        "That is upside down. The network's error goes on top.": 1 / ratio,
        "This compares mean squares. Take the square roots.": ratio**2,
        "Square the errors, in place of np.abs.": np.divide(*np.nanmean(np.abs(errors), axis=1)),
    }
    expect_fairly(answer, ratio, slips, others=released, hint="Use your own held-out predictions.")
    return "If it is below 1, the network has earned its extra weights."
