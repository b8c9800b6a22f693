import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import labkit as lk
from labkit.labs.sinks.studies import SINK, inclined, vertical
from labkit.stats.cross_validation import cross_validate, folds, mape

VERTICAL = vertical()


@given(st.integers(2, 25), st.integers(0, 99))
def test_folds_are_even_and_keep_groups_together(count, seed):
    runs = VERTICAL.runs
    sizes = np.bincount(folds(runs, count, seed=seed))
    assert sizes.size == count and np.ptp(sizes) <= 1
    grouped = runs.assign(fold=folds(runs, count, groups=SINK, seed=seed))
    assert grouped.fold.nunique() == count and (grouped.groupby(SINK).fold.nunique() == 1).all()


@pytest.mark.parametrize("fit", [lk.fit_network, lk.fit_response_surface])
def test_held_out_runs_have_no_say_in_scaling_or_selection(fit):
    runs, model = VERTICAL.runs, {"response": "delta_T_K", "factors": VERTICAL.factors}
    fold = folds(runs, 2)
    watched, *others = np.flatnonzero(fold == 0)
    spoilt = runs.copy()
    spoilt.loc[others, "power_W"] *= 1.1
    spoilt.loc[fold == 0, "delta_T_K"] -= 500
    before, after = (cross_validate(fit, table, fold, **model) for table in (runs, spoilt))
    assert after[watched] == before[watched]


@pytest.mark.parametrize(
    ("study", "response", "expected"),
    [
        (VERTICAL, "delta_T_K", 4.79),
        (VERTICAL, "convection_W", 2.37),
        (inclined(), "delta_T_K", 4.01),
        (inclined(), "convection_W", 1.30),
    ],
)
def test_the_quadratic_as_scikit_learn_validates_it(study, response, expected):
    from sklearn.linear_model import LinearRegression
    from sklearn.model_selection import PredefinedSplit, cross_val_predict
    from sklearn.preprocessing import PolynomialFeatures

    runs, fold = study.runs, folds(study.runs)
    model = {"response": response, "factors": study.factors}
    ours = cross_validate(lk.fit_response_surface, runs, fold, **model)
    matrix = PolynomialFeatures(2).fit_transform(runs[study.factors])
    peer = cross_val_predict(LinearRegression(), matrix, runs[response], cv=PredefinedSplit(fold))
    assert ours == pytest.approx(peer, rel=1e-6)
    # The reference values come from other shuffles.
    assert mape(runs[response], ours) == pytest.approx(expected, rel=0.05)


def test_a_warning_from_every_fold_is_given_once():
    table = pd.DataFrame({"x": [1, 2] * 6, "y": np.arange(12)})
    with pytest.warns(lk.DataWarning, match="two levels") as caught:
        cross_validate(lk.fit_response_surface, table, folds(table), response="y", factors="x")
    assert len(caught) == 1


def test_gaps_are_named_by_their_row_in_the_whole_table():
    table = pd.DataFrame({"x": [*range(11), np.nan], "y": np.arange(12.0)})
    with pytest.warns(lk.DataWarning, match="row 12,") as caught:
        unseen = cross_validate(
            lk.fit_response_surface, table, folds(table), response="y", factors="x"
        )
    assert len(caught) == 1
    assert unseen == pytest.approx(table.x.to_numpy(), nan_ok=True)


def test_impossible_requests_are_named():
    with pytest.raises(lk.DataError, match="5 runs or groups cannot be dealt into 6"):
        folds(VERTICAL.runs, 6, groups="fin_height_mm")
    with pytest.raises(lk.DataError, match="each of the 125 runs"):
        cross_validate(lk.fit_network, VERTICAL.runs, [0, 1], response="delta_T_K", factors=SINK)
    with pytest.raises(lk.DataError, match="no percentage error"):
        mape([0, 1], [1, 1])
