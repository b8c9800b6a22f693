"""Exchangers against ht, CoolProp, the published trials, and benches made from a known UA."""

import warnings

import ht
import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI
from hypothesis import given
from hypothesis import strategies as st

import labkit as lk
from labkit.physics.exchangers import ARRANGEMENTS, log_mean

IN_HT = {"shell": {"subtype": "S&T", "n_shell_tube": 1}}


@given(st.floats(0.5, 99))
def test_water_is_coolprops(T):
    water = lk.water_properties(T)
    ours = water.density, water.specific_heat, water.conductivity, water.viscosity
    assert ours == pytest.approx(
        [PropsSI(key, "T", T + 273.15, "P", 101325, "Water") for key in "DCLV"], rel=1.5e-3
    )


@given(st.floats(0.05, 8), st.floats(0.05, 0.99), st.sampled_from(ARRANGEMENTS))
def test_effectiveness_is_hts(ntu, ratio, arrangement):
    theirs = ht.effectiveness_from_NTU(
        ntu, ratio, **IN_HT.get(arrangement, {"subtype": arrangement})
    )
    assert lk.exchanger_effectiveness(ntu, ratio, arrangement) == pytest.approx(theirs, rel=1e-6)


def test_the_limits():
    for arrangement in ARRANGEMENTS:
        assert lk.exchanger_effectiveness([0, 2, np.inf], 0, arrangement) == pytest.approx(
            [0, 1 - np.exp(-2), 1]
        )
    assert lk.exchanger_effectiveness(3, 1) == pytest.approx(3 / 4)
    assert log_mean(np.array([59.8, 20]), np.array([30, 20])) == pytest.approx(
        [ht.LMTD(100, 60, 30, 40.2), 20]
    )
    with pytest.raises(lk.DataError, match="smaller on top"):
        lk.exchanger_effectiveness(1, 2)


def test_the_published_trials():
    runs = lk.reduce_exchanger(lk.load("double_pipe_exchanger").groupby("trial").mean())
    assert list(runs.UA_W_K) == pytest.approx([603, 475, 287, 550, 435, 275, 382, 319], abs=0.7)
    assert list(100 * runs.imbalance) == pytest.approx(
        [0.5, -1.2, 5, 1, 3, 3.6, -2.8, -1.5], abs=0.06
    )
    assert not runs.flag.any()


def made(UA, hot, cold, arrangement, hot_in=60.0, cold_in=15.0):
    """Flows in kg/s."""
    hot_out, cold_out = hot_in, cold_in
    for _ in range(4):
        C_hot = hot * lk.water_properties((hot_in + hot_out) / 2).specific_heat
        C_cold = cold * lk.water_properties((cold_in + cold_out) / 2).specific_heat
        least, most = sorted([C_hot, C_cold])
        q = (
            lk.exchanger_effectiveness(UA / least, least / most, arrangement)
            * least
            * (hot_in - cold_in)
        )
        hot_out, cold_out = hot_in - q / C_hot, cold_in + q / C_cold
    names = ["hot_flow_kg_s", "cold_flow_kg_s", "hot_in_C", "hot_out_C", "cold_in_C", "cold_out_C"]
    return pd.DataFrame([[hot, cold, hot_in, hot_out, cold_in, cold_out]], columns=names)


FLOWS = st.sampled_from([0.03, 0.05, 0.2])


@given(st.floats(20, 400), FLOWS, FLOWS, st.sampled_from(ARRANGEMENTS))
def test_a_known_UA_comes_back(UA, hot, cold, arrangement):
    (run,) = lk.reduce_exchanger(
        made(UA, hot, cold, arrangement), arrangement, area=0.1
    ).itertuples()
    assert (run.UA_W_K, run.U_W_m2K) == pytest.approx((UA, 10 * UA), rel=1e-4)


@pytest.mark.parametrize("arrangement", ARRANGEMENTS)
def test_the_interval_covers_the_truth(arrangement):
    random, exact = np.random.default_rng(0), made(150, 0.05, 0.08, arrangement)
    table = exact.loc[[0] * 2000].reset_index(drop=True)
    table.iloc[:, :2] *= random.normal(1, 0.02, (2000, 2))
    table.iloc[:, 2:] += random.normal(0, 0.2, (2000, 4))
    with warnings.catch_warnings(action="ignore"):
        runs, truth = (lk.reduce_exchanger(each, arrangement) for each in (table, exact))
    for name in ("hot_W", "imbalance", "lmtd_K", "UA_W_K", "effectiveness", "ntu"):
        assert 0.92 < np.mean(abs(runs[name] - truth[name][0]) < 1.96 * runs[f"u_{name}"]) < 0.98


@pytest.mark.parametrize(
    ("unit", "per_litre_a_minute"),
    {
        "L/min": 1,
        "l/h": 60,
        "US gal/min": 0.264172,
        "GPM": 0.264172,
        "cm³/s": 16.6667,
        "cm^3 s^-1": 16.6667,
        "g/s": 16.49,
        "kg/s": 0.01649,
    }.items(),
)
def test_units_and_headings_are_the_students(unit, per_litre_a_minute):
    flow = 3 * per_litre_a_minute
    text = f"Mode,Qh ({unit}),Qc (L/min),T1 (°F),T2 (°F),T3 (°F),T4 (°F)\n"
    table = lk.paste_table(
        text + f"Counter-current,{flow},3,131,113,59,77\nco-current,{flow},3,131,113,59,77"
    )
    names = {"hot_in": "T1", "hot_out": "T2", "cold_in": "T3", "cold_out": "T4"}
    runs = lk.reduce_exchanger(table, "Mode", hot_flow="Qh", cold_flow="Qc", **names)
    assert list(runs.hot_W) == pytest.approx([2066] * 2, rel=2e-3)
    assert list(runs.lmtd_K) == pytest.approx([30, 20 / np.log(2)])


@pytest.mark.parametrize(
    ("change", "arrangement", "cause"),
    [
        ({"hot_in_C": 40, "hot_out_C": 60}, "counterflow", "hot stream does not cool"),
        ({"cold_in_C": 30, "cold_out_C": 15}, "counterflow", "cold stream does not warm"),
        ({}, "parallel", "outlets cross"),
        ({}, "shell", "above this arrangement's limit"),
        ({"cold_flow_kg_s": 0.06}, "counterflow", "cold stream gains more"),
        ({"cold_flow_kg_s": 0.04}, "counterflow", "escape to the room"),
        ({"hot_out_C": np.nan}, "crossflow", "missing"),
    ],
)
def test_a_fault_is_flagged_with_its_cause(change, arrangement, cause):
    table = made(600, 0.05, 0.05, "counterflow").assign(**change)
    with pytest.warns(lk.DataWarning, match=f"In row 1, .*{cause}"):
        assert cause in lk.reduce_exchanger(table, arrangement).flag[0]


def test_a_flow_with_no_unit_is_not_guessed_at():
    table = made(100, 0.05, 0.05, "counterflow").rename(columns={"hot_flow_kg_s": "hot_flow"})
    with pytest.raises(lk.DataError, match="flow_unit="):
        lk.reduce_exchanger(table)
    assert lk.reduce_exchanger(table, flow_unit="kg/s").UA_W_K[0] == pytest.approx(100, rel=1e-4)
