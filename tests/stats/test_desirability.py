from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import labkit as lk
from labkit.labs.sinks import studies as sink_studies

S = "fin_spacing_mm"
GRID = pd.DataFrame(product([0.0, 1, 3, 4], repeat=2), columns=["a", "b"])


def surfaces(study):
    options = {"factors": study.factors}
    return [lk.fit_response_surface(study.runs, response=r, **options) for r in study.responses]


def exact(formula, name="y", factors=("a", "b")):
    return lk.fit_response_surface(GRID.eval(f"{name} = {formula}"), response=name, factors=factors)


def optimize(**goals):
    return lk.optimize(**goals, resamples=0)


def test_the_vertical_optimum_and_its_interval():
    rise, heat = surfaces(sink_studies.vertical())
    best = lk.optimize(minimize=[rise], maximize=[heat])
    assert best.settings == pytest.approx(
        {"fin_height_mm": 25, S: 8.32, "power_W": 50.24}, abs=5e-3
    )
    assert best.desirability == pytest.approx(0.837, abs=1e-3)
    assert best.unique and best.on_bound == ("fin_height_mm", "power_W")
    low, high = best.intervals[S]
    assert 7 < low < 8.29 < high < 9.5
    assert "on a bound" in repr(best) and "95 % interval" in repr(best)


def test_the_inclined_optimum():
    rise, heat = surfaces(sink_studies.inclined())
    best = optimize(minimize=[rise], maximize=[heat])
    assert list(best.settings.values()) == pytest.approx([1, 25, 8.437, 50], abs=5e-4)
    assert best.desirability == pytest.approx(0.851, abs=5e-4)


def test_the_fan_optimum_is_not_unique_until_the_wall_is_a_response():
    mixed = sink_studies.mixed()
    best = lk.optimize(maximize=surfaces(mixed))
    assert best.desirability == 1 and not best.unique and not best.intervals
    assert best.ties[S][0] < 7.93 < best.ties[S][1]
    assert "not unique" in repr(best)
    wall, heat = (
        lk.fit_response_surface(mixed.runs, response=name, factors=["air_speed_m_s", S])
        for name in ("wall_C", "convection_W")
    )
    best = optimize(minimize=[wall], maximize=[heat])
    assert best.unique and list(best.settings.values()) == pytest.approx([1.2, 7.63], abs=5e-3)


def test_the_limits_that_a_plateau_suggests_settle_it():
    up, down = exact("-(a - 2)**2 - (b - 2)**2", "up"), exact("(a - 2.2)**2 + (b - 2)**2", "down")
    goals = {"maximize": [up], "minimize": [down]}
    tied = optimize(**goals)
    assert not tied.unique and "{:g}, {:g}) for up".format(*tied.suggested_limits["up"]) in repr(
        tied
    )
    best = optimize(**goals, limits={s: tied.suggested_limits[s.response] for s in (up, down)})
    assert best.unique and 2 < best.settings["a"] < 2.2


def test_a_tie_that_no_limit_can_settle_suggests_holding_the_factor():
    surface = exact("(a - 2)**2")
    tied = optimize(minimize=[surface])
    assert tied.desirability == 1 and "hold b with bounds" in repr(tied)
    assert optimize(minimize=[surface], bounds={"b": 1}).unique


@pytest.mark.parametrize("weight", [0.5, 1, 3])
def test_weights_against_the_closed_form(weight):
    # x^w (1 − x) peaks at w/(w + 1).
    up, down = exact("a", "up", ["a"]), exact("a", "down", ["a"])
    best = optimize(maximize=[up], minimize=[down], weights={up: weight})
    x = weight / (weight + 1)
    assert best.settings["a"] == pytest.approx(4 * x, abs=1e-4)
    assert best.desirability == pytest.approx((x**weight * (1 - x)) ** (1 / (weight + 1)))


def test_an_optimum_on_the_kink_of_a_target():
    total, product_ = exact("a + 2 * b", "total"), exact("a * b", "area")
    best = optimize(target={total: 4}, limits={total: (3.9, 4.1)}, maximize=[product_])
    assert best.settings == pytest.approx({"a": 2, "b": 1}, abs=1e-4)
    assert best.unique and not best.on_bound


def test_bounds_narrow_or_hold_a_factor():
    bowl = exact("(a - 2)**2 + (b - a)**2")
    best = optimize(minimize=[bowl], limits={bowl: (-1, 30)}, bounds={"a": 3, "b": (0, 2)})
    assert best.settings == {"a": 3, "b": 2} and best.on_bound == ("b",)


@pytest.mark.parametrize(("aim", "sign"), [("minimize", ""), ("maximize", "-")])
def test_a_lone_response_is_followed_past_its_best_run(aim, sign):
    best = optimize(**{aim: [exact(f"{sign}((a - 2.2)**2 + 3 * (b - 1.7)**2)")]})
    assert best.settings == pytest.approx({"a": 2.2, "b": 1.7}, abs=1e-4)
    assert best.unique and best.desirability == 1


def test_surfaces_may_have_different_factors():
    best = optimize(minimize=[exact("a", "u", ["a"])], maximize=[exact("b", "v", ["b"])])
    assert best.settings == {"a": 0, "b": 4} and best.unique


@pytest.mark.parametrize(
    ("formula", "tied"),
    [("(a - 2)**2 + b", {"a"}), ("-(a - 2)**2", {"b"}), ("-(a - b)**2", {"a", "b"})],
    ids=["two peaks", "an idle factor", "a ridge"],
)
def test_ties_are_found_below_full_desirability(formula, tied):
    surface = exact(formula)
    best = optimize(maximize=[surface], limits={surface: (-20, 20)})
    assert set(best.ties) == tied and best.desirability < 1


@settings(max_examples=15)
@given(st.integers(0, 10_000))
def test_nothing_on_a_fine_grid_beats_the_optimum(seed):
    random = np.random.RandomState(seed)
    table = GRID.assign(u=random.normal(size=16), v=random.lognormal(size=16))
    u = lk.fit_response_surface(table, response="u", factors=["a", "b"])
    v = lk.fit_response_surface(table, response="v", factors=["a", "b"], log=["v"])
    best = optimize(minimize=[u], maximize=[v])
    fine = pd.DataFrame(product(np.linspace(0, 4, 81), repeat=2), columns=["a", "b"])
    d_u = np.interp(u.predict(fine), [table.u.min(), table.u.max()], [1, 0])
    d_v = np.interp(v.predict(fine), [table.v.min(), table.v.max()], [0, 1])
    assert best.score(fine) == pytest.approx(np.sqrt(d_u * d_v))
    assert best.desirability >= np.sqrt(d_u * d_v).max() - 1e-7


def test_the_bootstrap_interval_agrees_with_the_delta_method():
    x = np.repeat(np.linspace(-1, 1, 5), 40)
    y = (x - 0.3) ** 2 + np.random.RandomState(1).normal(0, 0.1, x.size)
    surface = lk.fit_response_surface({"x": x, "y": y}, response="y", factors=["x"])
    _, slope, curvature = surface.coded
    gradient = np.array([0, -1 / (2 * curvature), slope / (2 * curvature**2)])
    half = 1.96 * surface.scatter * np.sqrt(gradient @ surface.unit_covariance @ gradient)
    expected = -slope / (2 * curvature) + np.array([-half, half])
    assert lk.optimize(minimize=[surface]).intervals["x"] == pytest.approx(
        expected, abs=0.25 * half
    )


Y, OTHER = exact("a + b"), exact("a - b", "z")


@pytest.mark.parametrize(
    ("goals", "message"),
    [
        ({}, "minimize=\\[surface\\]"),
        ({"minimize": ["y"]}, "fit_response_surface"),
        ({"minimize": [Y], "maximize": [Y]}, "one goal"),
        ({"minimize": [Y], "weights": {"y": 2}}, "by a surface"),
        ({"minimize": [Y], "limits": {OTHER: (0, 1)}}, "by a surface"),
        ({"minimize": [Y], "weights": {Y: 0}}, "positive"),
        ({"minimize": [Y], "limits": {Y: (3, 1)}}, "low, high"),
        ({"minimize": [Y], "limits": {Y: (-5, -1)}}, "Widen the limits"),
        ({"target": {Y: 9}}, "between its limits"),
        ({"minimize": [Y], "bounds": {"c": 1}}, "not one of the factors"),
        ({"minimize": [Y], "bounds": {"a": (0, 9)}}, "measured range of 0 to 4"),
    ],
)
def test_impossible_requests_are_named(goals, message):
    with pytest.raises(lk.DataError, match=message):
        optimize(**goals)
