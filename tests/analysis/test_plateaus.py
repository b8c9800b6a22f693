import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import labkit as lk


def log(*stages, start=21, noise=0.05, step=0.01):
    """A simulated body with τ = 100 s. Each stage is a duration and where it is heading."""
    target = np.concatenate([np.full(seconds, T) for seconds, T in stages])
    T = start + lfilter([0, 1 - np.exp(-0.01)], [1, -np.exp(-0.01)], target - start)
    T += np.random.default_rng(0).normal(0, noise, T.size)
    return np.arange(float(T.size)), np.round(T / step) * step


def test_heated_and_then_left_to_cool():
    table = lk.read_table(Path(__file__).parents[1] / "benches" / "heat_then_cool.csv")
    for channels in (table.iloc[:, 1:], table.iloc[:, 1:2]):
        steady = lk.steady_state(table.iloc[:, 0], channels)
        low, high = steady.interval["Plate (°C)"]
        assert steady.steady
        assert 60.9 < low < 61 < high < 61.1
        assert [plateau.heated for plateau in steady.plateaus] == [True, False]
        assert "at rest" in repr(steady)


@settings(max_examples=30)
@given(
    lead=st.integers(0, 2000),
    held=st.integers(1200, 3000),
    tail=st.sampled_from([0, 1500, 6000]),
    level=st.sampled_from([4, 40, 150]),
    sensor=st.sampled_from([(0.05, 0.01), (0.3, 0.49), (0.1, 0.25)]),
)
def test_the_heated_or_chilled_plateau_is_taken(lead, held, tail, level, sensor):
    t, T = log((lead, 21), (held, level), (tail, 21), noise=sensor[0], step=sensor[1])
    with warnings.catch_warnings(action="ignore", category=lk.DataWarning):
        steady = lk.steady_state(t, {"near": T, "far": 21 + (T - 21) / 3, "dead": 0 * t - 50})
    assert steady.steady
    assert lead < steady.start < steady.end <= lead + held + 3
    assert steady.mean["near"] == pytest.approx(level, abs=0.15)


@pytest.mark.parametrize(
    ("stages", "start"),
    [
        ([(250, 61), (2000, 21)], 21),
        ([(1500, 21), (250, 61)], 21),
        ([(1000, 21), (300, 61), (1500, 22)], 21),
        ([(1500, 21)], 61),
    ],
    ids=["cold tail", "cold lead-in", "both", "only cooling"],
)
def test_the_room_is_no_steady_state(stages, start):
    t, T = log(*stages, start=start)
    with pytest.warns(lk.DataWarning, match="level only at or near .* room"):
        steady = lk.steady_state(t, T)
    assert not steady.steady
    assert start == 61 or steady.mean["T"] > 50
    assert "not steady" in [flag.kind for flag in lk.screen(t, T).flags]


@pytest.mark.parametrize(
    ("stages", "start", "level"),
    [([(800, 61), (1500, 21)], 61, 61), ([(1500, 50)], 80, 50), ([(1200, 61), (1500, 21)], 33, 61)],
    ids=["hot from the start", "turned down", "still warm"],
)
def test_a_record_need_not_start_cold(stages, start, level):
    assert lk.steady_state(*log(*stages, start=start)).mean["T"] == pytest.approx(level, abs=0.05)


def test_when_either_end_could_be_the_room_it_is_asked_for():
    t, T = log((800, 27), (1500, 17), start=27)
    with pytest.warns(lk.DataWarning, match="either could be"):
        lk.steady_state(t, T)
    room = log((2300, 27), start=27)[1]
    for steady in (lk.steady_state(t, T, T_ambient=27), lk.steady_state(t, {"T": T, "air": room})):
        assert steady.mean["T"] == pytest.approx(17, abs=0.05)


def test_every_step_of_a_staircase_is_listed_and_can_be_chosen():
    levels = [30, 40, 50, 60, 70, 80]
    t, T = log(*((1000, level) for level in levels))
    with pytest.warns(lk.DataWarning, match="Choose with window"):
        steady = lk.steady_state(t, T)
    assert [each.mean["T"] for each in steady.plateaus] == pytest.approx(levels, abs=0.05)
    chosen = lk.steady_state(t, T, window=(1600, 1990))
    assert (chosen.steady, chosen.start, chosen.end) == (True, 1600, 1990)
    assert chosen.mean["T"] == pytest.approx(T[1600:1991].mean())
    with pytest.warns(lk.DataWarning, match="not level"):
        assert not lk.steady_state(t, T, window=(1000, 1990)).steady


def test_a_few_readings_by_hand_need_a_window():
    t, T = [0, 600, 1200, 1500, 1800], [21, 55, 60.1, 60.2, 60.1]
    with pytest.raises(lk.DataError, match="give window"):
        lk.steady_state(t, T)
    assert lk.steady_state(t, T, window=(1200, 1800)).mean["T"] == pytest.approx(60.133, abs=1e-3)


@pytest.mark.parametrize("window", [(900, 100), (5000, 6000), 3, ("a", "b")])
def test_a_bad_window_is_named(window):
    with pytest.raises(lk.DataError, match="window=|runs from"):
        lk.steady_state(*log((1500, 61)), window=window)


@pytest.mark.parametrize(("half_period", "message"), [(300, "does not end"), (30, "swings")])
def test_cycles_do_not_pass_in_silence(half_period, message):
    with pytest.warns(lk.DataWarning) as caught:
        lk.steady_state(*log(*[(half_period, 61), (half_period, 21)] * (1800 // half_period)))
    assert any(message in str(warning.message) for warning in caught)


def test_a_reading_that_stands_still_is_uncertain_by_its_step():
    steady = lk.steady_state(*log((2000, 60.2), noise=0, step=0.5))
    assert steady.uncertainty["T"] == pytest.approx(0.5 / np.sqrt(12), rel=0.1)
    assert steady.interval["T"][0] < 60.2 < steady.interval["T"][1]


@given(st.lists(st.one_of(st.integers(-50, 400), st.just(np.nan)), min_size=10, max_size=60))
def test_nonsense_gives_a_result_or_a_data_error(T):
    with warnings.catch_warnings(action="ignore", category=lk.DataWarning):
        lk.screen(range(len(T)), T)
        try:
            steady = lk.steady_state(range(len(T)), T)
        except lk.DataError:
            return
    assert np.nanmin(T) <= steady.mean["T"] <= np.nanmax(T)
    assert repr(steady)


@pytest.mark.filterwarnings("ignore::labkit.DataWarning")
@pytest.mark.parametrize("name", ["serial_capture_rod.txt", "hot_end_log"])
def test_real_logs_that_cycle_are_not_steady(real_files, name):
    table = lk.read_table(real_files / name)
    assert not lk.steady_state(lk.column(table, 0, "time"), table.iloc[:, 1:]).steady
