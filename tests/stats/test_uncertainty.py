import math
import pickle

import numpy as np
import pytest

import labkit as lk
from labkit.stats.uncertainty import Budget


def test_contributions_are_the_partial_derivatives_times_the_uncertainties():
    budget = lk.propagate(
        lambda a, b, c: c * np.log(a) / b**2, a=(3.0, 0.1), b=(2e-4, 1e-6), c=np.float64(5)
    )
    value = 5 * np.log(3) / 4e-8
    expected = {"a": 5 / 3 / 4e-8 * 0.1, "b": 2 * value * 1e-6 / 2e-4, "c": 0}
    assert budget.value == pytest.approx(value)
    assert budget.contributions == pytest.approx(expected, rel=1e-6)
    assert budget.uncertainty == pytest.approx(np.hypot(expected["a"], expected["b"]))


def test_an_input_that_cancels_contributes_nothing():
    assert lk.propagate(lambda x: x / x, x=(2, 0.5)).uncertainty == pytest.approx(0, abs=1e-7)
    assert lk.propagate(lambda x: x, x=2).uncertainty == 0


@pytest.mark.parametrize("given", [(1, -0.1), (np.nan, 1), (1, 2, 3), "one"])
def test_a_bad_input_is_named(given):
    with pytest.raises(lk.DataError, match="length"):
        lk.propagate(lambda length: length, length=given)


UNIT = lk.rectangular(0, np.sqrt(3))


def total(a, b, c, d):
    return a + b + c + d


@pytest.mark.parametrize(("given", "end"), [((0, 1), 3.92), (UNIT, 3.88)])
def test_the_additive_model_of_jcgm_101(given, end):
    budget = lk.propagate(total, a=given, b=given, c=given, d=given)
    result = budget.monte_carlo(10**6)
    assert [budget.uncertainty, result.uncertainty] == pytest.approx([2, 2], abs=0.005)
    assert result.interval == pytest.approx((-end, end), abs=0.015)


def test_one_rectangular_input_that_dominates():
    budget = lk.propagate(total, a=UNIT, b=UNIT, c=UNIT, d=lk.rectangular(0, 10 * np.sqrt(3)))
    with pytest.warns(lk.DataWarning, match="First order falls short"):
        result = budget.monte_carlo()
    assert [*result.interval, result.first_order[1]] == pytest.approx([-17, 17, 19.9], abs=0.1)


def test_the_mass_calibration_of_jcgm_101():
    def deviation(reference, added, air, weight, standard):
        return (reference + added) * (1 + (air - 1.2) * (1 / weight - 1 / standard)) - 100_000

    densities = {"air": (1.2, 0.1), "weight": (8000, 1000), "standard": (8000, 50)}
    flat = {name: lk.rectangular(*given) for name, given in densities.items()}
    budget = lk.propagate(deviation, reference=(100_000, 0.05), added=(1.234, 0.02), **flat)
    with pytest.warns(lk.DataWarning, match="First order falls short"):
        result = budget.monte_carlo(10**6)
    assert budget.uncertainty == pytest.approx(0.0539, abs=1e-4)
    assert [result.value, result.uncertainty] == pytest.approx([1.2341, 0.0754], abs=3e-4)
    assert result.shortest_interval == pytest.approx((1.0834, 1.3825), abs=0.005)


def test_a_square_at_zero_is_chi_squared():
    with pytest.warns(lk.DataWarning, match="far from straight in x"):
        budget = lk.propagate(lambda x, y: x**2 + y**2, x=(0, 1), y=(0, 1))
    with pytest.warns(lk.DataWarning, match="Report Monte Carlo"):
        result = budget.monte_carlo()
    assert result.interval == pytest.approx(-2 * np.log([0.975, 0.025]), rel=0.03)


@pytest.mark.parametrize(
    "function", [lambda a, b: math.fsum([a, b]), lambda a, b: np.sum([a, b]), lambda a, b: a + b]
)
def test_a_function_need_not_take_arrays(function):
    budget = lk.propagate(function, a=(1, 0.3), b=(2, 0.4))
    assert budget.monte_carlo(5000).uncertainty == pytest.approx(0.5, rel=0.03)
    assert repr(budget.monte_carlo(5000)) == repr(budget.monte_carlo(5000))
    assert pickle.loads(pickle.dumps(budget)) == budget


def test_trials_with_no_value_are_counted():
    with pytest.warns(lk.DataWarning) as caught:
        lk.propagate(lambda x: math.sqrt(x), x=(1, 0.5)).monte_carlo(2000)
    assert "has no value in" in str(caught[0].message)


def test_a_negative_half_width_is_refused():
    with pytest.raises(lk.DataError, match="half_width"):
        lk.rectangular(1, -1)


@pytest.mark.parametrize("rounding", [-1e-12, 0, 1e-12])
def test_equal_contributions_keep_their_order_however_they_were_rounded(rounding):
    budget = Budget(10.0, {"side": 0.2, "height": 0.2 + rounding, "mass": 0.3})
    assert list(budget.table().data["Input"]) == ["mass", "side", "height"]
