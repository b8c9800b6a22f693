from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import labkit as lk
from labkit.labs.sinks import studies as sink_studies
from labkit.stats.cross_validation import cross_validate, folds, mape, percentage_errors

STUDIES = {name: getattr(sink_studies, name)() for name in ("vertical", "inclined", "mixed")}
VERTICAL = STUDIES["vertical"]


def grid(noise=0.1, seed=0, repeats=2):
    table = pd.DataFrame(list(product([1.0, 2, 4], [10.0, 20, 30])) * repeats, columns=["a", "b"])
    truth = table.eval("5 + 2*a - 0.3*b + 0.7*a*a + 0.02*b*b - 0.1*a*b")
    return table.assign(y=truth + np.random.RandomState(seed).normal(0, noise, len(table)))


def fit(table, **options):
    return lk.fit_response_surface(table, **{"response": "y", "factors": ["a", "b"]} | options)


def scores(surface):
    return 100 * np.array([surface.r2, surface.r2_adjusted, surface.r2_predicted])


def anova(surface):
    table = surface.anova().data
    return table.set_index(table.Source.str.removeprefix("· "))


@pytest.mark.parametrize(
    ("name", "response", "expected"),
    [
        ("vertical", "delta_T_K", (99.441, 99.398, 99.312)),
        ("vertical", "convection_W", (99.798, 99.782, 99.757)),
        ("inclined", "delta_T_K", (99.655, 99.632, 99.599)),
        ("inclined", "convection_W", (99.945, 99.942, 99.937)),
        ("mixed", "convection_W", (99.431, 98.407, 93.548)),
        ("mixed", "nusselt", (99.801, 99.443, 98.080)),
    ],
)
def test_the_six_fits_of_the_thesis(name, response, expected):
    runs, options = STUDIES[name].runs, {"response": response, "factors": STUDIES[name].factors}
    assert scores(fit(runs, **options)) == pytest.approx(expected, abs=5e-3)
    if name == "vertical":
        # The third decimal comes out when the few 20 W runs with another V·I take the usual one.
        runs = runs.assign(power_W=runs.groupby("nominal_power_W").power_W.transform("median"))
    assert scores(fit(runs, **options)) == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize("response", ["delta_T_K", "convection_W"])
def test_the_inclined_fits_match_every_published_prediction(response):
    study = STUDIES["inclined"]
    surface = fit(study.runs, response=response, factors=study.factors)
    assert np.abs(surface.predict(study.runs) - study.published(response, "rsm")).max() < 0.01


def test_logarithms_halve_the_error_that_r2_hides():
    runs, model = VERTICAL.runs, {"response": "delta_T_K", "factors": VERTICAL.factors}
    errors = np.abs(percentage_errors(runs.delta_T_K, fit(runs, **model).fitted))
    assert errors[runs.nominal_power_W == 10].max() > 20
    for log, expected in [([], 4.8), (["delta_T_K", *VERTICAL.factors], 2.2)]:
        unseen = cross_validate(lk.fit_response_surface, runs, folds(runs), **model, log=log)
        assert mape(runs.delta_T_K, unseen) == pytest.approx(expected, abs=0.1)


def test_chemreact_as_in_rsm(real_files):
    table = pd.read_csv(real_files / "chemreact.csv")
    levels = {"Time": (80, 90), "Temp": (170, 180)}
    surface = fit(table, response="Yield", factors=list(levels), block="Block", levels=levels)
    expected = [84.095427, 0.932541, 0.577712, -1.308555, -0.933442, 0.125]
    assert surface.coded[:6] == pytest.approx(expected, abs=5e-7)
    assert surface.r2 == pytest.approx(0.9981, abs=5e-5)
    lack = anova(surface).loc["Lack of fit"]
    assert [lack.F, lack.p] == pytest.approx([0.5307, 0.6851], abs=5e-5)
    point = surface.stationary_point()
    assert (point.kind, point.inside) == ("maximum", True)
    assert point.settings == pytest.approx({"Time": 86.86148, "Temp": 176.67190}, abs=5e-6)
    assert point.eigenvalues == pytest.approx([-0.9233027, -1.3186949], abs=5e-8)


def test_montgomery(real_files):
    table = pd.read_csv(real_files / "montgomery_ccd.csv")
    table = table.replace({1.414: np.sqrt(2), -1.414: -np.sqrt(2)})
    rows = anova(fit(table, response="yield_pct", factors=["x1", "x2"]))
    assert rows.F[["Model", "Lack of fit"]].tolist() == pytest.approx([79.85, 1.78], abs=5e-3)
    assert rows.p["Lack of fit"] == pytest.approx(0.2897, abs=5e-5)
    partial = rows.SS[["x1", "x2", "x1²", "x2²", "x1 × x2"]].tolist()
    assert partial == pytest.approx([7.92, 2.12, 13.18, 6.97, 0.25], abs=5e-3)


def test_partial_sums_of_squares_and_press_equal_refitting():
    table = grid(noise=1).iloc[:-2]
    surface, terms = fit(table), ["a", "b", ("a", "a"), ("b", "b"), ("b", "a")]
    rows = anova(surface)
    for label, dropped in [("a", terms[:1]), ("a × b", terms[4:]), ("Squares", terms[2:4])]:
        smaller = fit(table, terms=[term for term in terms if term not in dropped])
        assert rows.SS[label] == pytest.approx(np.sum(smaller.residuals**2) - rows.SS["Residual"])
    assert rows.SS["Total"] == pytest.approx(len(table) * np.var(table.y))
    pure = np.sum((table.y - table.groupby(["a", "b"]).y.transform("mean")) ** 2)
    assert rows.SS["Pure error"] == pytest.approx(pure)
    assert rows.SS["Lack of fit"] == pytest.approx(rows.SS["Residual"] - pure)
    left_out = cross_validate(fit, table, np.arange(len(table)), response="y", factors=["a", "b"])
    press = np.sum((table.y - left_out) ** 2)
    assert surface.r2_predicted == pytest.approx(1 - press / rows.SS["Total"])


def test_physical_coefficients_and_intervals_equal_an_uncoded_fit():
    from statsmodels.formula.api import ols

    table, new = grid(noise=1), pd.DataFrame({"a": [1.5, 4], "b": [12, 30]})
    surface, peer = fit(table), ols("y ~ a + b + I(a*a) + I(b*b) + a:b", table).fit()
    shown = surface.coefficients().data
    assert shown.Physical.tolist() == pytest.approx(peer.params.tolist())
    assert shown.p[3:].tolist() == pytest.approx(peer.pvalues[3:].tolist())
    expected = peer.get_prediction(new).conf_int(obs=True, alpha=0.1).T
    assert np.array(surface.prediction_interval(new, 0.9)) == pytest.approx(expected)


def test_a_lone_square_brings_its_slope_into_physical_units():
    surface = fit(grid(), terms=[("a", "a")])
    b, a = surface.physical, 3.0
    assert surface.predict({"a": a, "b": 15}) == pytest.approx(
        b[()] + b["a",] * a + b["a", "a"] * 9
    )
    assert surface.coefficients().data.Term.tolist() == ["Constant", "a²", "a"]


@given(st.integers(-12, 12), st.sampled_from([0, 1e3, 1e7]), st.integers(0, 99))
def test_the_units_and_origin_of_a_factor_change_nothing(exponent, offset, seed):
    table = grid(seed=seed)
    moved = table.assign(a=(table.a + offset) * 10.0**exponent, y=table.y + offset)
    plain, scaled = fit(table), fit(moved)
    assert scaled.predict(moved) - offset == pytest.approx(plain.predict(table), abs=1e-6)
    assert scores(scaled) == pytest.approx(scores(plain), abs=1e-6)


def test_a_power_law_is_exact_in_logarithms():
    table = grid().eval("y = 3 * a**0.25 / b")
    surface = fit(table, log=["y", "a", "b"], terms="linear")
    assert surface.physical == pytest.approx({(): np.log(3), ("a",): 0.25, ("b",): -1})
    assert surface.predict({"a": 3, "b": 15}) == pytest.approx(3**0.25 / 5)


def test_blocks_shift_the_surface():
    table = grid(noise=0).assign(day=["Mon"] * 9 + ["Tue"] * 9)
    table.loc[9:, "y"] += 4
    surface = fit(table, block="day")
    assert surface.predict(table) == pytest.approx(table.y)
    assert surface.predict(table[["a", "b"]]) == pytest.approx(grid(noise=0).y)
    with pytest.raises(lk.DataError, match="Mon, Tue"):
        surface.predict(table.assign(day="Wed"))


@pytest.mark.parametrize(
    ("formula", "kind", "inside"),
    [
        ("(a - 3)**2 + (b - 15)**2", "minimum", True),
        ("-(a - 3)**2 - (b - 15)**2", "maximum", True),
        ("(a - 3) * (b - 50)", "saddle", False),
        ("(a - 3)**2 + b", "ridge", False),
    ],
)
def test_kinds_of_stationary_point(formula, kind, inside):
    point = fit(grid().eval(f"y = {formula}")).stationary_point()
    assert (point.kind, point.inside) == (kind, inside)
    assert kind in repr(point)
    if kind != "ridge":
        assert (point.settings["a"], point.value) == pytest.approx((3, 0), abs=1e-9)


def test_names_are_plain_text():
    names = {"a": "gap (mm) <b>", "b": "__import__('os') ~ $x$ + 1", "y": "ΔT [K]"}
    table = grid().rename(columns=names)
    surface = fit(table, response=names["y"], factors=[names["a"], names["b"]])
    assert surface.predict(table) == pytest.approx(fit(grid()).fitted)
    assert "gap (mm) &lt;b&gt;²" in surface.anova()._repr_html_()
    numbered = grid().set_axis([0, 1, 2], axis=1)
    assert "0 × 1" in repr(fit(numbered, response=2, factors=[0, 1]).coefficients())


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (grid().iloc[[0, 1, 2, 4, 5, 6]], {}, "Too few runs: 6 coefficients"),
        (grid().iloc[:0], {}, "Too few runs"),
        (grid().assign(b=3), {}, "'b' is constant"),
        (grid().assign(y=3), {}, "'y' is constant"),
        (grid().eval("b = 2 * a + 1"), {}, "aliased: these runs cannot tell b from a"),
        (grid().eval("day = a > 3"), {"block": "day"}, "Block True from"),
        (grid().assign(day=None), {"block": "day"}, "empty cell"),
        (grid(), {"factors": ["a", "bb"]}, "Did you mean 'b'"),
        (grid(), {"factors": ["a", "y"]}, "named twice"),
        (grid(), {"factors": []}, "at least one factor"),
        (grid().set_axis(["a", "a", "y"], axis=1), {}, "More than one column"),
        (grid().assign(a="5 mm"), {}, "Row 1 of column 'a' holds '5 mm'"),
        (grid().assign(a="wide"), {}, "'a' is constant"),
        (grid().eval("y = y - 8"), {"log": ["y"]}, "only positive"),
        (grid(), {"log": ["z"]}, "'z' is neither"),
        (grid(), {"log": True}, "by name"),
        (grid(), {"terms": "cubic"}, "'quadratic'"),
        (grid(), {"terms": ["a*b"]}, "not a term"),
        (grid(), {"levels": {"a": (2, 2)}}, "low, high"),
        ("runs.csv", {}, "Give a table"),
    ],
)
def test_what_cannot_be_fitted_is_named(table, options, message):
    with pytest.raises(lk.DataError, match=message):
        fit(table, **options)


def test_a_factorial_with_centre_runs_cannot_tell_its_squares_apart():
    table = {"a": [-1, -1, 1, 1, 0, 0, 0], "b": [-1, 1, -1, 1, 0, 0, 0], "y": [1, 4, 2, 8, 5, 6, 4]}
    with pytest.raises(lk.DataError, match="b² from a²"):
        fit(table)
    assert anova(fit(table, terms="interactions")).DF["Lack of fit"] == 1


def test_a_two_level_factor_loses_its_square_with_a_warning():
    with pytest.warns(lk.DataWarning, match="'a' has only two levels"):
        surface = fit(grid().query("a < 3"))
    assert ("a", "a") not in surface.physical and ("b", "b") in surface.physical


def test_two_levels_that_only_jitter_are_nearly_aliased():
    table = grid().query("a < 3")
    with pytest.warns(lk.DataWarning, match="Nearly aliased: a²"):
        fit(table.assign(a=table.a + np.random.RandomState(0).normal(0, 0.003, len(table))))


def test_incomplete_runs_are_left_out_and_named():
    table = grid()
    table.loc[2, "y"], table.loc[6, "a"] = np.nan, np.inf
    with pytest.warns(lk.DataWarning, match="row 3, 7"):
        assert fit(table).coded == pytest.approx(fit(grid().drop([2, 6])).coded)


def test_a_run_with_its_own_coefficient_leaves_no_predicted_r2():
    surface = fit({"a": [1, 1, 2, 2, 3], "y": [1, 2, 4, 5, 3]}, factors="a")
    assert np.isnan(surface.r2_predicted) and "no predicted R²" in repr(surface)


def test_extrapolation_warns_outside_the_ranges_and_inside_them():
    with pytest.warns(lk.DataWarning, match="a = 5 is outside the measured range, 1 to 4"):
        fit(grid()).predict({"a": 5, "b": 20})
    mixed = STUDIES["mixed"]
    surface = fit(mixed.runs, response="nusselt", factors=mixed.factors)
    with pytest.warns(lk.DataWarning, match="combination far from every run"):
        surface.predict({"air_speed_m_s": 1, "wall_C": 90, "fin_spacing_mm": 5.5})


def test_studentised_residuals_equal_statsmodels_and_can_pass_any_limit():
    from statsmodels.api import OLS

    x = np.linspace(0, 1, 12)
    y = x + np.random.RandomState(0).normal(0, 0.01, 12) + (np.arange(12) == 4)
    surface = lk.fit_response_surface({"x": x, "y": y}, response="y", factors=["x"])
    test = OLS(y, np.vander(x, 3)).fit().outlier_test()
    assert surface.degrees_of_freedom == 9
    assert surface.studentised == pytest.approx(test[:, 0])
    assert list(np.abs(surface.studentised) > surface.outlier_limit) == list(test[:, 2] < 0.05)
    assert surface.studentised[4] > 50


def test_noise_alone_passes_the_outlier_limit_once_in_twenty_experiments():
    alarms = []
    for y in np.random.RandomState(0).normal(size=(600, 12)):
        surface = lk.fit_response_surface({"x": range(12), "y": y}, response="y", factors=["x"])
        alarms.append(np.abs(surface.studentised).max() > surface.outlier_limit)
    assert np.mean(alarms) == pytest.approx(0.05, abs=0.02)


@pytest.mark.parametrize("y", [[1, 3, 2, 5], [0.1, 0.4, 0.9, 1.6, 2.5, 3.6]])
def test_no_run_is_judged_without_spare_runs_or_scatter(y):
    surface = lk.fit_response_surface({"x": range(len(y)), "y": y}, response="y", factors=["x"])
    assert np.isnan(surface.studentised).all()


def test_the_logarithm_of_celsius_draws_a_warning():
    runs = {"x": range(5), "wall_C": [30, 42, 51, 58, 66]}
    with pytest.warns(lk.DataWarning, match="no true zero"):
        lk.fit_response_surface(runs, response="wall_C", factors=["x"], log=["wall_C"])
