import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import labkit as lk

TIME = np.arange(1200.0)


def warming(seed=0, tau=100, noise=0.1, step=0.01):
    T = 60 - 40 * np.exp(-TIME / tau) + np.random.default_rng(seed).normal(0, noise, TIME.size)
    return np.round(T / step) * step


def found(t, T):
    return {flag.kind: flag.rows.tolist() for flag in lk.screen(t, {"T": T}).flags}


@given(st.integers(0, 999), st.sampled_from([0, 0.02, 0.1, 0.5]), st.sampled_from([0.01, 0.25]))
def test_a_sound_log_has_no_flags_however_coarse_its_sensor(seed, noise, step):
    assert found(TIME, warming(seed, noise=noise, step=step)) == {}


@given(st.integers(0, 1199), st.sampled_from([-20, 8, 500]))
def test_a_spike_is_found_anywhere_and_left_in_place(row, size):
    T = warming()
    T[row] += size
    before = T.copy()
    assert found(TIME, T) == {"spike": [row]}
    assert np.array_equal(T, before)


@pytest.mark.parametrize(("start", "stop"), [(0, 80), (100, 160), (900, 1200)])
def test_a_stuck_stretch_is_found(start, stop):
    T = warming()
    T[start:stop] = T[start]
    assert set(range(start, stop)) <= set(found(TIME, T)["stuck"])


def test_dead_channels_kelvin_and_missing_readings():
    T = warming()
    holed = np.where(TIME == 7, np.nan, T)
    channels = {"a": T * 0 - 127, "b": T * np.nan, "c": T + 273.15, "d": holed, "e": T}
    flags = [(flag.channel, flag.kind) for flag in lk.screen(TIME, channels).flags]
    assert flags == [("a", "dead"), ("b", "dead"), ("c", "kelvin"), ("d", "missing")]


def test_faults_of_the_clock():
    t = TIME + 50 * (TIME >= 300) - 500 * (TIME >= 800) - (TIME >= 900)
    assert found(t, warming()) == {"gap": [300], "backwards": [800], "repeated": [900]}
    with pytest.raises(lk.DataError, match="backwards"):
        lk.steady_state(t, warming())


def test_a_record_that_is_still_warming_is_not_steady():
    assert "not steady" in found(TIME, warming(tau=500))
    with pytest.warns(lk.DataWarning, match="log for longer"):
        assert not lk.steady_state(TIME, warming(tau=500)).steady


def test_the_window_waits_for_the_slowest_channel():
    steady = lk.steady_state(TIME, {"fast": warming(tau=30), "slow": warming(1, tau=120)})
    assert steady.start == pytest.approx(120 * np.log(40 / 0.1), abs=90)
    assert steady.mean == pytest.approx({"fast": 60, "slow": 60}, abs=0.05)


def test_a_plateau_is_found_before_the_heater_goes_off():
    T = warming(tau=50) - 40 * -np.expm1(-np.maximum(TIME - 900, 0) / 200)
    with pytest.warns(lk.DataWarning, match="does not end in a steady state"):
        steady = lk.steady_state(TIME, T)
    assert steady.steady
    assert steady.end < 915
    assert steady.mean["T"] == pytest.approx(60, abs=0.05)


def test_a_spike_inside_the_window_is_averaged_but_not_silently():
    with pytest.warns(lk.DataWarning, match="spike"):
        lk.steady_state(TIME, warming() + 50 * (TIME == 1000))


@pytest.mark.parametrize("memory", [0, 0.8])
def test_the_mean_s_uncertainty_allows_for_correlation(memory):
    random = np.random.default_rng(2)
    scores = []
    for _ in range(150):
        T = 50 + lfilter([1], [1, -memory], random.normal(0, 0.05, 1300))[100:]
        steady = lk.steady_state(TIME, T)
        scores.append((steady.mean["T"] - 50) / steady.uncertainty["T"])
    assert 1 / 1.5 < np.std(scores) < 1.1  # never too narrow, and at most 1.5 times too wide


@pytest.mark.filterwarnings("ignore::labkit.DataWarning")
@pytest.mark.parametrize(
    ("name", "column", "kinds"),
    [
        ("serial_capture_rod.txt", 6, {"dead", "gap"}),
        ("headerless_kelvin.csv", 2, {"kelvin", "not steady"}),
        ("tclab_erratic_sensor.csv", 1, {"spike", "stuck", "not steady"}),
        ("labview_sphere.txt", 1, {"not steady"}),
    ],
)
def test_real_logs(real_files, name, column, kinds):
    table = lk.read_table(real_files / name)
    assert set(found(lk.column(table, 0, "time"), lk.column(table, column))) == kinds
