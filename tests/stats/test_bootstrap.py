from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import labkit as lk
from labkit.stats.bootstrap import refits

PLAN = pd.DataFrame(product([-1.0, 0, 1], [-1.0, 0, 1], range(5)), columns=["a", "b", "power"])


def fit(table, response="y", factors=("a", "b", "power")):
    return lk.fit_response_surface(table, response=response, factors=factors)


def specimens(seed):
    """Nine specimens, each with a fault of its own that all its five runs share."""
    random = np.random.RandomState(seed)
    errors = np.repeat(random.normal(0, 0.1, 9), 5) + random.normal(0, 0.02, 45)
    return PLAN.assign(y=(PLAN.a - 0.2) ** 2 + PLAN.b + PLAN.power + errors)


def test_only_whole_specimens_give_an_interval_that_holds_the_truth():
    held = {(): 0, ("a", "b"): 0}
    for seed in range(150):
        surface = fit(specimens(seed))
        for together in held:
            (coded,) = refits([surface], together, 300, np.random.RandomState(seed))
            low, high = np.percentile(coded[:, 1], [2.5, 97.5])
            held[together] += (low < -0.4 < high) / 150
    assert held[()] < 0.6 and 0.9 < held["a", "b"] < 0.99


@settings(max_examples=10)
@given(st.integers(0, 999))
def test_copying_every_run_does_not_narrow_the_interval(seed):
    once = specimens(seed)
    first, second = (
        refits([fit(table)], ["a", "b"], 20, np.random.RandomState(0))[0]
        for table in (once, pd.concat([once] * 3).sample(frac=1, random_state=seed))
    )
    assert second == pytest.approx(first)


def test_specimens_of_one_run_each_are_independent_runs():
    surface = fit(specimens(0))
    alone, grouped = (
        lk.optimize(minimize=[surface], groups=names, resamples=20).intervals["a"]
        for names in ((), surface.factors)
    )
    assert grouped == pytest.approx(alone)


def test_a_specimen_keeps_its_sign_in_a_response_with_gaps():
    table = specimens(0).eval("z = y")
    table.loc[0, "z"] = np.nan
    with pytest.warns(lk.DataWarning, match="left out"):
        y, z = refits([fit(table), fit(table, "z")], ["a", "b"], 50, np.random.RandomState(0))
    assert np.corrcoef(y[:, 1], z[:, 1])[0, 1] > 0.99


@pytest.mark.parametrize(("together", "message"), [("sink", "not a factor"), ("a", "Too few")])
def test_specimens_that_give_no_interval_are_refused(together, message):
    with pytest.raises(lk.DataError, match=message):
        lk.optimize(minimize=[fit(specimens(0))], groups=together)
