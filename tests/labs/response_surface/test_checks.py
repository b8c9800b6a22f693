import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from statsmodels.api import OLS

import labkit as lk
from labkit.labs import response_surface as lab
from labkit.labs.sinks.studies import vertical

FACTORS = vertical().factors
RISE = lk.fit_response_surface(vertical().runs, response="delta_T_K", factors=FACTORS)
FLOOR = minimize_scalar(
    lambda S: RISE.predict(dict(zip(FACTORS, (25, S, 20), strict=True)))[0], bounds=(6, 16)
).x
STANDARDISED = OLS(RISE.y, RISE.design.matrix(RISE.x)).fit().get_influence().resid_studentized
WORST = np.abs(STANDARDISED).max()


def r2(y, e):
    return 1 - np.mean(e**2) / np.var(y)


def scores(rise, heat, rise_limits, heat_limits):
    return np.interp(rise, rise_limits, [1, 0]), np.interp(heat, heat_limits, [0, 1])


def unclipped(rise, heat, T, Q):
    return np.sqrt((T[1] - rise) / (T[1] - T[0]) * (heat - Q[0]) / (Q[1] - Q[0]))


SOLVED = {
    "coding": (
        (5.5, 17),
        lambda x, low, high: 2 * (x - low) / (high - low) - 1,
        {"0 to 1": lambda x, low, high: (x - low) / (high - low)},
    ),
    "predicted_r2": (
        (RISE,),
        lambda y, e, h: r2(y, e / (1 - h)),
        {"ordinary": lambda y, e, h: r2(y, e), "whole": lambda y, e, h: r2(y, e / (1 - h) ** 0.5)},
    ),
    "valley_floor": ((RISE, 25, 20), FLOOR, {"2S": 2 * FLOOR, "interactions": 3.808 / 0.3595}),
    "desirability": (
        ((15, 165), (4, 26)),
        lambda *case: np.sqrt(np.multiply(*scores(*case))),
        {"ordinary mean": lambda *case: sum(scores(*case)) / 2, "np.clip": unclipped},
    ),
    "worst_run": (
        (RISE,),
        WORST,
        {"negative": STANDARDISED.max(), "leverage": max(abs(RISE.residuals)) / RISE.scatter},
    ),
}


@pytest.mark.parametrize("name", SOLVED)
def test_verdicts(name, assert_judges):
    assert_judges(getattr(lab, f"check_{name}"), *SOLVED[name])
