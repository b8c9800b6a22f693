"""Limits and invariances that the statistical models must keep on any data."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import labkit as lk

GRID = pd.DataFrame(product([0.0, 1, 3, 4], repeat=2), columns=["a", "b"])
FINE = pd.DataFrame(product(np.linspace(0, 4, 15), repeat=2), columns=["a", "b"])
seeds, offsets = st.integers(0, 10_000), st.floats(-300, 300)
scales = st.floats(0.01, 100)
few = settings(max_examples=10)


def table(seed):
    random = np.random.RandomState(seed)
    return GRID.assign(u=random.normal(size=16), v=random.normal(size=16))


def fit(runs, response="u", **options):
    return lk.fit_response_surface(runs, response=response, factors=["a", "b"], **options)


def compromise(runs, weight=1):
    u, v = fit(runs), fit(runs, "v")
    return lk.optimize(minimize=[u], maximize=[v], weights={u: weight}, resamples=0)


@given(seeds)
def test_a_surface_keeps_its_scores_and_leverages_in_order(seed):
    surface, plane = fit(table(seed)), fit(table(seed), terms="linear")
    assert 0 <= plane.r2 <= surface.r2 <= 1
    assert max(surface.r2_predicted, surface.r2_adjusted) <= surface.r2
    assert np.all((surface.leverage >= 1 / 16) & (surface.leverage < 1))
    assert surface.leverage.sum() == pytest.approx(6)
    assert surface.residuals.sum() == pytest.approx(0, abs=1e-9)


@given(seeds, scales, offsets)
def test_a_surface_follows_its_responses_unit_and_ignores_the_order_of_runs(seed, scale, offset):
    runs = table(seed)
    moved = runs.assign(u=scale * runs.u + offset).sample(frac=1, random_state=seed)
    first, second = fit(runs), fit(moved)
    assert (second.predict(FINE) - offset) / scale == pytest.approx(first.predict(FINE), abs=1e-8)
    assert second.studentised == pytest.approx(first.studentised[moved.index], abs=1e-7)


@given(seeds)
def test_prediction_intervals_nest_and_a_log_surface_stays_positive(seed):
    surface = fit(table(seed).eval("u = exp(3 * u)"), log=["u"])
    inner, outer = (surface.prediction_interval(FINE, level) for level in (0.5, 0.99))
    ladder = [np.zeros(len(FINE)), outer[0], inner[0], surface.predict(FINE), inner[1], outer[1]]
    assert np.all(np.diff(ladder, axis=0) > 0)


@few
@given(seeds)
def test_desirability_lies_within_0_and_1_and_never_falls_as_responses_improve(seed):
    best = compromise(table(seed))
    D = best.score(FINE)
    u, v = (goal.surface.predict(FINE) for goal in best.goals)
    assert 0 <= D.min() <= D.max() <= best.desirability + 1e-7 <= 1 + 1e-7
    no_worse = (u[:, None] <= u) & (v[:, None] >= v)
    assert np.all((D[:, None] >= D - 1e-12)[no_worse])
    assert all(0 <= value <= 4 for value in best.settings.values())


@few
@given(seeds, scales, offsets)
def test_desirability_ignores_the_responses_units(seed, scale, offset):
    runs = table(seed)
    moved = compromise(runs.assign(u=scale * runs.u + offset))
    assert moved.desirability == pytest.approx(compromise(runs).desirability, abs=1e-6)


@few
@given(seeds)
def test_more_weight_never_worsens_a_response(seed):
    runs = table(seed)
    light, heavy = (max(compromise(runs, w).predictions["u"], runs.u.min()) for w in (1, 5))
    assert heavy <= light + 1e-5


@few
@given(seeds, st.sampled_from([(1.0, 40.0), (1.8, 104.0), (1.0, -20.0)]))
def test_a_network_of_temperatures_does_not_depend_on_their_scale(seed, conversion):
    random, (scale, offset) = np.random.RandomState(seed), conversion
    x = random.uniform(0, 3, 30)
    y = 10 * np.sin(x) + random.normal(0, 0.3, 30)
    first, second = (
        lk.fit_network(
            {"x": x, name: values}, response=name, factors=["x"], ensemble=1, hidden_units=3
        )
        for name, values in [("y_C", y), ("Wall (°F)", scale * y + offset)]
    )
    expected = scale * first.predict({"x": x}) + offset
    assert second.predict({"x": x}) == pytest.approx(expected, abs=1e-3)


@few
@given(seeds)
def test_a_network_is_bounded_and_uses_no_more_weights_than_it_has_or_runs_fix(seed):
    random = np.random.RandomState(seed)
    runs = {"x": random.uniform(0, 1, 20), "y": random.lognormal(size=20)}
    net = lk.fit_network(runs, response="y", factors=["x"], ensemble=1, hidden_units=3, log=True)
    assert 0 <= net.effective_weights <= 10
    with pytest.warns(lk.DataWarning, match="Extrapolation"):
        far, further = net.predict({"x": [1e30, 1e60]})
    assert 0 < far < np.inf and further == pytest.approx(far, rel=1e-3)


@given(st.lists(st.tuples(st.floats(1, 100), st.floats(0, 0.01)), min_size=2, max_size=2), scales)
def test_relative_uncertainties_of_a_power_law_add_in_quadrature(inputs, scale):
    (x, share_x), (y, share_y) = inputs
    budget = lk.propagate(lambda x, y: scale * x**2 / y, x=(x, x * share_x), y=(y, y * share_y))
    expected = np.hypot(2 * share_x, share_y)
    assert budget.uncertainty / budget.value == pytest.approx(expected, rel=1e-5, abs=1e-12)


@given(offsets, st.floats(0, 5), st.floats(0, 5), st.floats(0, 5))
def test_more_doubt_in_an_input_never_means_less_in_the_result(x, u, more, other):
    low, high = (
        lk.propagate(lambda a, b: 3 * a - b, a=(x, each), b=(20, other)) for each in (u, u + more)
    )
    parts = low.contributions.values()
    assert max(parts) <= low.uncertainty <= sum(parts) + 1e-12
    assert low.uncertainty <= high.uncertainty + 1e-12


@few
@given(offsets, scales, scales)
def test_monte_carlo_keeps_within_rectangular_limits_and_agrees_on_a_sum(x, first, second):
    inputs = {"a": lk.rectangular(x, first), "b": lk.rectangular(0, second)}
    budget = lk.propagate(lambda a, b: a + b, **inputs)
    trials = budget.monte_carlo(1000)
    assert x - first - second < trials.interval[0] < x < trials.interval[1] < x + first + second
    assert trials.uncertainty == pytest.approx(budget.uncertainty, rel=0.08)
