"""Factors with named levels, and two-level designs with centre points."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.anova import anova_lm

import labkit as lk


def metals(seed=0, noise=0.3):
    random = np.random.RandomState(seed)
    index = pd.MultiIndex.from_product([["Al", "Cu", "Steel"], ["dull", "black"], [1, 2, 3, 4]])
    runs = index.to_frame(index=False, name=["metal", "finish", "U"]).sample(
        frac=0.9, random_state=1
    )
    shift = runs.metal.map({"Al": 0, "Cu": -3, "Steel": 9}) - 2 * (runs.finish == "black")
    runs["y"] = 30 + shift + (runs.U - 2.7) ** 2 + random.normal(0, noise, len(runs))
    runs["cost"] = 5 + runs.U + 40 * (runs.metal == "Cu") + random.normal(0, noise, len(runs))
    return runs.sort_index()


def fit(runs, response="y", factors=("metal", "U", "finish"), **options):
    return lk.fit_response_surface(runs, response=response, factors=factors, **options)


@given(st.integers(0, 1000))
def test_levels_and_their_f_tests_are_those_of_a_formula_model(seed):
    runs = metals(seed)
    ours, theirs = fit(runs), smf.ols("y ~ C(metal) + C(finish) + U + I(U**2)", runs).fit()
    coded = dict(zip(ours.design.labels, ours.coded, strict=True))
    assert coded["metal: Steel − Al"] == pytest.approx(theirs.params["C(metal)[T.Steel]"])
    assert ours.predict(runs) == pytest.approx(theirs.fittedvalues)
    assert ours.p_value == pytest.approx(theirs.f_pvalue, rel=1e-6, abs=0)
    f = ours.anova().data.set_index("Source").F
    assert f["metal"] == pytest.approx(anova_lm(theirs, typ=3).F["C(metal)"])


def test_the_optimum_has_the_best_levels_and_trades_them_between_responses():
    runs = metals()
    best = lk.optimize(minimize=[fit(runs)], resamples=50)
    assert best.levels == {"metal": "Cu", "finish": "black"}
    assert best.settings["U"] == pytest.approx(2.7, abs=0.1)
    assert best.predictions["y"] == pytest.approx(25, abs=0.5) and "Cu" in repr(best)
    both = lk.optimize(minimize=[fit(runs), fit(runs, "cost")], resamples=0)
    assert both.levels == {"metal": "Al", "finish": "black"}


def test_a_table_of_names_alone_has_a_best_combination():
    surface = fit(metals(), factors=["metal", "finish"])
    assert lk.optimize(maximize=[surface]).levels == {"metal": "Steel", "finish": "dull"}
    assert "metal: Cu − Al" in repr(surface.coefficients())


def test_numbers_can_be_levels_and_an_unknown_level_is_refused():
    runs = metals()
    assert fit(runs, categorical=["U"]).categories["U"] == ("1", "2", "3", "4")
    with pytest.raises(lk.DataError, match="fitted level: Al, Cu, Steel"):
        fit(runs).predict({"metal": "Tin", "U": 2})


def test_a_run_with_no_level_is_left_out_and_cross_validation_takes_levels():
    runs = metals()
    held_out = lk.cross_validate(
        lk.fit_response_surface,
        runs,
        lk.folds(runs),
        response="y",
        factors=["metal", "U", "finish"],
    )
    assert np.abs(held_out - runs.y).max() < 1.5
    runs.iloc[3, 0] = None
    with pytest.warns(lk.DataWarning, match="row 4"):
        assert fit(runs).y.size == len(runs) - 1


def test_curvature_is_the_textbooks_contrast_of_centre_and_corners(benches):
    runs = lk.read_table(benches / "two_level_with_centre.csv")
    surface = fit(runs, factors=["A", "B", "C"], test_curvature=True)
    corners, centre = runs.y[:8], runs.y[8:]
    squares = 8 * 4 * (centre.mean() - corners.mean()) ** 2 / 12
    assert surface.anova().data.set_index("Source").SS["Curvature"] == pytest.approx(squares)
    assert surface.coded[1:4] == pytest.approx([1, 2, 0.5], abs=0.06)
    assert surface.curvature_p < 0.001
    with pytest.warns(lk.DataWarning, match="add axial runs"):
        lk.optimize(maximize=[surface], resamples=0)


def test_noise_seldom_passes_for_a_model():
    runs, random = metals(), np.random.RandomState(0)
    passed = [
        fit(runs.assign(y=random.normal(size=len(runs)))).explains_response for _ in range(300)
    ]
    assert np.mean(passed) < 0.05 and fit(runs).explains_response
