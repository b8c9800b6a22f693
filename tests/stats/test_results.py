import math

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import labkit as lk
from labkit.stats.results import significant


@pytest.mark.parametrize(
    ("value", "u", "text"),
    [
        (7.38462, 0.12719, "7.38 ± 0.13"),
        (5.0, 0.0996, "5.00 ± 0.10"),
        (-0.001, 1.5, "0.0 ± 1.5"),
        (12345.0, 678.0, "12340 ± 680"),
        (2.5, math.nan, "2.500 ± –"),
    ],
)
def test_the_uncertainty_sets_the_rounding(value, u, text):
    assert lk.plus_minus(value, u) == text


@given(st.floats(-1e12, 1e12, allow_subnormal=False), st.integers(1, 6))
def test_rounding_is_to_the_digits_asked_for(value, digits):
    assert float(significant(value, digits)) == float(f"{value:.{digits}g}")


def test_text_in_a_table_stays_text():
    table = lk.Table([{"<b>": "<script>$x$"}], "<i>", notes=["<img>"])
    html = table._repr_html_()
    assert not any(tag in html for tag in ("<b>", "<script>", "<i>", "<img>", "$x$"))
    assert "<script>$x$" in repr(table)


def test_a_named_index_is_shown_and_the_data_keep_their_digits():
    table = lk.Table(pd.DataFrame({"h": [1.23456]}, index=pd.Index(["a"], name="rod")), digits=2)
    assert repr(table).split() == ["rod", "h", "a", "1.2"]
    assert table.data["h"][0] == 1.23456


def test_arrays_get_a_value_and_an_uncertainty_each():
    assert lk.plus_minus(pd.Series([10.77, 13.47]).to_numpy(), 0.2) == [
        "10.77 ± 0.20",
        "13.47 ± 0.20",
    ]
    with pytest.raises(lk.DataError, match="one uncertainty for each"):
        lk.plus_minus([1, 2, 3], [0.1, 0.2])


def test_readings_keep_the_decimals_that_they_were_written_with():
    table = lk.Table([{"T": 64.77, "Room": 57.0}, {"T": 101.5, "Room": 60.5}], digits=None)
    assert repr(table).split() == ["T", "Room", "64.77", "57.0", "101.50", "60.5"]
