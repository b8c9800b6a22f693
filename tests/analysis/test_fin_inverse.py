import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import labkit as lk

FIN = lk.Fin.rectangular(width=0.089789, thickness=0.0013607, length=0.033796, k=167)
STATE = {"T_base": 60, "T_ambient": 20}


def test_agrees_with_brentq():
    T = np.linspace(20.01, 59.99, 40)

    def miss(h, reading):
        return FIN.temperature(0.013913, h=h, **STATE) - reading

    slow = [brentq(miss, 0, 1e7, args=(reading,), rtol=1e-14) for reading in T]
    assert lk.solve_h(FIN, 0.013913, T, **STATE) == pytest.approx(slow, rel=1e-8)


@given(slenderness=st.floats(0.05, 1000), place=st.floats(0.001, 1), k=st.floats(0.2, 400))
def test_inverts_any_fin_from_nearly_uniform_to_nearly_infinite(slenderness, place, k):
    fin = lk.Fin.round(diameter=0.002, length=0.002 * slenderness, k=k)
    h = (np.geomspace(0.02, 500, 200) / fin.length / fin.m(1)) ** 2
    state = {"T_base": 1, "T_ambient": 0}
    T = fin.temperature(place * fin.length, h=h, **state)
    assert lk.solve_h(fin, place * fin.length, T, **state) == pytest.approx(h, rel=1e-8)


def test_a_million_samples_with_a_moving_base():
    h, base = np.linspace(2, 300, 10**6), np.linspace(25, 90, 10**6)
    T = FIN.temperature(0.0056779, h=h, T_base=base, T_ambient=20)
    assert np.abs(lk.solve_h(FIN, 0.0056779, T, T_base=base, T_ambient=20) / h - 1).max() < 1e-8


def test_samples_with_no_solution_are_nan_and_counted_once():
    T, base = [61, 20, 19, np.nan, 20, np.inf, 55], [60, 60, 60, 60, 20, 60, 60]
    with pytest.warns(lk.DataWarning, match="6 of 7 samples") as caught:
        h = lk.solve_h(FIN, 0.02, T, T_base=base, T_ambient=20)
    assert len(caught) == 1
    assert np.isnan(h).tolist() == [True] * 6 + [False]


def test_numbers_lists_series_and_tables_keep_their_shape():
    one = lk.solve_h(FIN, 0.02, 55, **STATE)
    assert isinstance(one, float)
    base = pd.Series([60, 60], index=[7, 3])
    assert lk.solve_h(FIN, 0.02, pd.Series([55, 60]), T_base=base, T_ambient=20).tolist() == [
        one,
        0,
    ]
    assert lk.solve_h(FIN, [0.01, 0.02], [[57, 55]] * 3, **STATE).shape == (3, 2)
    assert lk.solve_h(FIN, 0.02, [], **STATE).size == 0


def test_a_chilled_fin_mirrors_a_heated_one():
    chilled = lk.solve_h(FIN, 0.02, -15, T_base=-20, T_ambient=20)
    assert chilled == pytest.approx(lk.solve_h(FIN, 0.02, 55, **STATE))


def test_a_fifth_of_a_kelvin_at_t2_moves_h_by_a_third():
    T = FIN.temperature(0.0056779, h=10, **STATE)
    assert pytest.approx(0.6, abs=0.02) == 60 - T
    moved = lk.solve_h(FIN, 0.0056779, [T - 0.2, T + 0.2], **STATE)
    assert moved == pytest.approx([13.33, 6.67], abs=0.1)


@pytest.mark.parametrize(
    ("x", "T", "message"),
    [
        (0, 55, "above zero"),
        (5.6779, 55, "beyond the tip"),
        ([0.01, 0.02], [55, 54, 53], "equally long"),
        (0.01, ["warm"], "lk.column"),
    ],
)
def test_bad_input_is_named(x, T, message):
    with pytest.raises(lk.DataError, match=message):
        lk.solve_h(FIN, x, T, **STATE)
