import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import labkit as lk

SINK = ["fin_height_mm", "fin_spacing_mm", "nominal_power_W"]
VERTICAL, MIXED = lk.load("vertical_sinks"), lk.load("mixed_sinks")


def inclined(seed):
    with pytest.warns(lk.DataWarning, match="No h for rows"):
        return lk.reduce_runs(lk.load("inclined_sinks").sample(frac=1, random_state=seed))


def changed(table, row, **values):
    table = table.astype(object)
    for name, value in values.items():
        table.loc[row, name] = value
    return table


@pytest.mark.parametrize("seed", [0, 1])
def test_the_known_faults_and_no_others_are_flagged_in_any_order(seed):
    runs = inclined(seed)
    cold, jump, offset = (runs[runs.flag.str.contains(w)] for w in ("no warmer", "trend", "mean"))
    assert cold.groupby(SINK).size().to_dict() == {(20, 7, 40): 5, (20, 9.5, 30): 5}
    assert runs.h_W_m2K.isna().sum() == cold.h_W_m2K.isna().sum() == 10
    assert jump.groupby(SINK).tilt_deg.agg(sorted).to_dict() == {(20, 13.5, 10): [30, 45, 60, 90]}
    assert len(offset) == 12
    assert (runs.flag != "").sum() == 26


def test_one_vertical_run_and_no_mixed_run_is_flagged():
    runs = lk.reduce_runs(VERTICAL)
    assert runs.loc[runs.flag != "", SINK].to_numpy().tolist() == [[5, 7, 40]]
    assert (lk.reduce_runs(MIXED).flag == "").all()


def test_69_of_75_tilt_series_rise_by_the_same_steps():
    walls = lk.load("inclined_sinks").pivot(index=SINK, columns="tilt_deg", values="wall_C")
    steps = np.diff(walls).round(2).tolist()
    assert sum(step in ([1.5, 2, 3, 3], [2, 2, 3, 3]) for step in steps) == 69


@settings(max_examples=15)
@given(st.integers(0, 124), st.sampled_from([0.6, 1.6]))
def test_a_jump_is_found_wherever_it_is_put(row, factor):
    table = VERTICAL.filter(regex=r"^(?!T\d)")
    table = changed(table, row, wall_C=20 + factor * (table.wall_C[row] - 20))
    assert np.flatnonzero(lk.reduce_runs(table).flag != "").tolist() == [row]


def test_a_jump_is_found_among_five_powers_on_one_sink():
    table = VERTICAL.query("fin_height_mm == 25 and fin_spacing_mm == 7").reset_index()
    flags = lk.reduce_runs(changed(table, 2, wall_C=80)).flag
    assert flags.str.contains("trend").tolist() == [False, False, True, False, False]


@pytest.mark.parametrize(
    ("values", "flag"), [({"current_A": 62.8}, "check the units"), ({"voltage_V": 8}, "losses")]
)
def test_a_slipped_decimal_point_is_flagged_and_the_rest_are_reduced(values, flag):
    with pytest.warns(lk.DataWarning, match=f"row 4,.*{flag}"):
        runs = lk.reduce_runs(changed(MIXED, 3, **values))
    assert np.flatnonzero(runs.h_W_m2K.isna()).tolist() == [3]
    assert np.flatnonzero(runs.flag != "").tolist() == [3]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("voltage_V", -80),
        ("voltage_V", "eighty"),
        ("current_A", 628),
        ("wall_C", np.nan),
        ("wall_C", -300),
        ("ambient_C", 293.15),
        ("fin_height_mm", 0.025),
        ("fin_spacing_mm", 0),
        ("fin_count", 6.5),
        ("fin_count", 40),
        ("air_speed_m_s", -1),
    ],
)
def test_an_impossible_value_is_named_with_its_row(name, value):
    with pytest.raises(lk.DataError, match=f"(?i)(?=.*{name})(?=.*row 4)"):
        lk.reduce_runs(changed(MIXED, 3, **{name: value}))


@pytest.mark.parametrize("name", ["voltage_V", "wall_C", "fin_count", "fin_spacing_mm"])
def test_a_missing_column_is_named(name):
    with pytest.raises(lk.DataError, match=f"needs one column called {name}"):
        lk.reduce_runs(MIXED.drop(columns=name), radiation="channel")


def test_no_table_is_refused():
    for nothing in (MIXED[:0], pd.DataFrame(), "runs.csv"):
        with pytest.raises(lk.DataError):
            lk.reduce_runs(nothing)


def test_a_speed_is_never_misread_in_silence():
    with pytest.warns(lk.DataWarning, match="taken as still"):
        lk.reduce_runs(MIXED.rename(columns={"air_speed_m_s": "fan_speed"}))
    with pytest.raises(lk.DataError, match="rpm"):
        lk.reduce_runs(MIXED.rename(columns={"air_speed_m_s": "Speed (rpm)"}))
