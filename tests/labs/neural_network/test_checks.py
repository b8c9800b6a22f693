import numpy as np
import pytest
from sklearn.linear_model import ridge_regression
from sklearn.metrics import mean_absolute_percentage_error

from labkit.labs import neural_network as lab


def unit_by_unit(z, w, b, v, c):
    return c + sum(v[j] * np.tanh(sum(w[j] * z) + b[j]) for j in range(len(v)))


SOLVED = {
    "standardise": (
        (np.arange(125.0),),
        lambda x, training: (x - training.mean()) / training.std(ddof=1),
        {"not from x": lambda x, training: (x - x.mean()) / x.std()},
    ),
    "network": (
        (5,),
        unit_by_unit,
        {
            "flat plane": lambda z, w, b, v, c: c + v @ (w @ z + b),
            "bias c": lambda z, w, b, v, c: unit_by_unit(z, w, b, v, 0),
        },
    ),
    "damped_step": (
        (6, 0.5),
        ridge_regression,
        {"diagonal": lambda J, e, mu: np.linalg.solve(J.T @ J + mu, J.T @ e)},
    ),
    "mape": (
        ([10, 20, 80], [13, 19, 60]),
        lambda y, guess: 100 * mean_absolute_percentage_error(y, guess),
        {
            "fraction": mean_absolute_percentage_error,
            "measured value": lambda y, guess: 100 * mean_absolute_percentage_error(guess, y),
        },
    ),
    "error_ratio": (([0, 0, np.nan], [3, 4, 1], [5, 12, 1]), 5 / 13, {"upside down": 13 / 5}),
}


@pytest.mark.parametrize("name", SOLVED)
def test_verdicts(name, assert_judges):
    assert_judges(getattr(lab, f"check_{name}"), *SOLVED[name])
