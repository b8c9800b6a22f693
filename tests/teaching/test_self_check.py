import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labkit.teaching.self_check import SelfCheck, also_try, call, expect, expect_fairly


@SelfCheck
def length(answer):
    expect(answer, 0.3725, {"That is in centimetres.": 37.25})


@SelfCheck
def fair(answer, truth, slip=math.inf):
    expect_fairly(answer, truth, {"A slip.": slip})


@SelfCheck
@also_try((np.array([9.0, 25.0]),))
def root(function, x):
    expect_fairly(call(function, x, elementwise=True), np.sqrt(x))


@pytest.mark.parametrize(
    ("answer", "status"),
    [(None, "untried"), (..., "untried"), (37.25, "wrong"), (1, "wrong"), (0.37, "wrong")]
    + [(odd, "wrong") for odd in ("<b>", [0.5, 0.5], [[1], [2, 3]], [], math.nan, len, {}, 1j)],
)
def test_a_check_judges_anything_and_never_tells_the_answer(answer, status, capsys):
    length(answer)
    assert "3725" not in capsys.readouterr().out
    assert length.judge(answer).status == status


@pytest.mark.parametrize("wrap", [float, np.float32, np.atleast_2d, pd.Series, lambda x: [x]])
def test_one_number_is_right_in_any_wrapping(wrap):
    assert length.judge(wrap(0.3725)).status == "right"


def test_only_require_raises():
    length.require(0.3725)
    for answer in (..., 37.25):
        with pytest.raises(AssertionError):
            length.require(answer)


numbers = st.builds(
    lambda sign, power: sign * 10**power, st.sampled_from([-1, 1]), st.floats(-9, 9)
)


@given(numbers, st.integers(2, 12))
def test_a_number_rounded_to_two_figures_or_more_is_right_whatever_slip_is_near(truth, figures):
    assert fair.judge(float(f"{truth:.{figures}g}"), truth, truth * 1.0011).status == "right"


@given(numbers, st.integers(1, 12), st.sampled_from([0.1, 0.88, 1.12, -1]))
def test_rounding_does_not_excuse_a_wrong_number(truth, figures, factor):
    answer = float(f"{truth * factor:.{figures}g}")
    assert fair.judge(answer, truth).status == "wrong" or abs(answer / truth - 1) < 0.056


@given(numbers, st.floats(1e-4, 0.1))
def test_a_named_slip_is_caught_however_small(truth, size):
    slip = truth * (1 + size * math.pi / 3)
    assert fair.judge(slip, truth, slip).message == "A slip."


def test_too_few_figures_and_a_decimal_comma_are_named():
    assert "more digits" in fair.judge(0.006, 0.005612).message
    assert "not a comma" in fair.judge((1, 7), 1.7).message


def test_each_of_a_pair_needs_its_own_two_figures():
    assert fair.judge((0.65, 0.024), (0.646, 0.02374)).status == "right"
    assert fair.judge((0.65, 0.02), (0.646, 0.02374)).status == "wrong"


def test_a_function_is_tried_on_other_data_and_may_take_one_number_at_a_time():
    x = np.array([1.0, 4.0])
    assert root.judge(math.sqrt, x).status == "right"
    assert "not another" in root.judge(lambda _: [1, 2], x).message
    assert root.judge(lambda _: ..., x).status == "untried"


def test_the_verdict_shows_the_students_own_value_but_a_failed_test_does_not():
    @SelfCheck
    @also_try((3,))
    def double(function, x):
        expect(call(function, x), 2 * x)

    def square(x):
        return x * x

    assert str(length.judge(0.3725)) == "✓ Right. Your answer is 0.3725."
    assert "Your answer is 0.333." in str(length.judge(1 / 3))
    assert "Your square(3) gives 9." in str(double.judge(square, 2))
    assert "(2) gives 4." in double.judge(lambda x: x + x, 2)._repr_mimebundle_()[0]["text/html"]
    with pytest.raises(AssertionError, match=r"^\D*$"):
        double.require(square, 2)
