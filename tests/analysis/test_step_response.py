import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import curve_fit
from scipy.signal import lfilter

import labkit as lk
from labkit.physics.lumped import Steps, heated_response, unheated_response

t = np.arange(0.0, 900.0, 1.0)
PULSE = ((t >= 70) & (t < 190)).astype(float)


def response(t, u, tau=268.0, delay=8.5, filter_tau=0.0, model="lag"):
    return 23 + 185 * heated_response(t, Steps.from_samples(t, u), tau, delay, filter_tau, model)


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(0, 0.2, size)


def parameters(fit):
    return [fit.gain, fit.tau, fit.delay]


@settings(max_examples=40)
@given(
    tau=st.floats(10, 500),
    share=st.floats(0.02, 0.9),
    model=st.sampled_from(["lag", "dead_time"]),
    filter_tau=st.sampled_from([0, 4]),
    seed=st.integers(0, 1000),
)
def test_recovers_any_system_from_any_input_at_uneven_times(tau, share, model, filter_tau, seed):
    random = np.random.default_rng(seed)
    times = np.cumsum(random.uniform(0.5, 3, 600))
    u = np.repeat(np.append(0, random.uniform(0, 1, 5)), 100)
    delay = share * min(tau, 100)
    T = response(times, u, tau, delay, filter_tau, model)
    fit = lk.fit_step_response(times, T, u, model, filter_tau=filter_tau)
    assert parameters(fit) == pytest.approx([185, tau, delay], rel=1e-4)


def test_values_and_standard_errors_agree_with_curve_fit():
    T = response(t, PULSE) + noise(t.size)

    def model(_, gain, tau, delay, room):
        return room + gain / 185 * (response(t, PULSE, tau, delay) - 23)

    best, covariance = curve_fit(model, t, T, [150, 200, 5, 20])
    fit = lk.fit_step_response(t, T, PULSE)
    assert [*parameters(fit), fit.T_ambient] == pytest.approx(best, rel=1e-5)
    classical = np.sqrt(covariance.diagonal())
    assert fit.stderr["tau"] / fit.inflation_factor == pytest.approx(classical[1], rel=1e-3)
    # White noise cannot rule out a small draught, so each is somewhat wider.
    assert all(0.9 < ratio < 1.5 for ratio in list(fit.stderr.values()) / classical)


@pytest.mark.parametrize("T_ambient", [23, None])
def test_a_start_away_from_ambient(T_ambient):
    T = response(t, PULSE, filter_tau=4) + 17 * unheated_response(t, 268, 4)
    fit = lk.fit_step_response(t, T, PULSE, filter_tau=4, T_ambient=T_ambient)
    found = [*parameters(fit), fit.T_start, fit.T_ambient]
    assert found == pytest.approx([185, 268, 8.5, 40, 23], rel=1e-5)


@pytest.mark.parametrize("model", ["lag", "dead_time"])
@pytest.mark.parametrize("u", [np.ones(t.size), PULSE + (t < 30)], ids=["held", "switched"])
def test_a_step_at_the_first_sample(model, u):
    fit = lk.fit_step_response(t, response(t, u, model=model), u, model)
    assert parameters(fit) == pytest.approx([185, 268, 8.5], rel=1e-5)


def test_a_step_from_a_running_state():
    fit = lk.fit_step_response(t, response(t, PULSE) + 185 * 0.3, PULSE + 0.3)
    assert [*parameters(fit), fit.T_ambient] == pytest.approx([185, 268, 8.5, 23], rel=1e-5)
    assert "already on" in repr(fit)


def test_a_filter_that_starts_from_zero():
    T = response(t, PULSE, filter_tau=4) - 23 * np.exp(-t / 4)
    fit = lk.fit_step_response(t, T, PULSE, filter_tau=4)
    assert parameters(fit) == pytest.approx([185, 268, 8.5], rel=1e-5)


@pytest.mark.parametrize("filter_tau", [0, 60])
def test_equal_time_constants(filter_tau):
    T = response(t, PULSE, 60, 60, filter_tau) + noise(t.size) / 4
    fit = lk.fit_step_response(t, T, PULSE, filter_tau=filter_tau)
    assert parameters(fit) == pytest.approx([185, 60, 60], rel=0.05)
    assert abs(fit.tau - 60) < 3 * fit.stderr["tau"] < 10


def test_a_cooler_has_a_negative_gain_and_no_delay_is_reported_as_a_bound():
    fit = lk.fit_step_response(t, -response(t, PULSE, delay=0) / 10, PULSE)
    assert parameters(fit) == pytest.approx([-18.5, 268, 0], abs=1e-2)
    assert "lower bound" in repr(fit)


@pytest.mark.parametrize("u", [None, [0] * t.size])
@pytest.mark.parametrize("T_ambient", [21, None])
@pytest.mark.parametrize("excess", [60, -15])
def test_plain_cooling_and_warming(u, T_ambient, excess):
    fit = lk.fit_step_response(t, 21 + excess * np.exp(-t / 240), u, T_ambient=T_ambient)
    assert [fit.tau, fit.T_ambient, fit.T_start] == pytest.approx([240, 21, 21 + excess])
    assert np.isnan([fit.gain, fit.delay]).all()
    assert "Gain" not in repr(fit)


def test_lists_series_unix_times_and_empty_cells():
    T = response(t, PULSE)
    holed = np.where(t % 7 == 0, np.nan, T)
    sparse = pd.Series(PULSE, index=t[::-1]).where(t % 10 == 0)
    fit = lk.fit_step_response((t + 1.7e9).tolist(), pd.Series(holed), sparse)
    assert parameters(fit) == pytest.approx([185, 268, 8.5], rel=1e-5)
    assert "129 row(s)" in repr(fit)


@pytest.mark.parametrize(
    ("filter_tau", "u", "runs", "lowest"),
    [(0, PULSE, 400, 0.92), (0, np.ones(t.size), 300, 0.92), (4, PULSE, 200, 0.9)],
    ids=["white", "white, from the first reading", "filtered"],
)
def test_the_intervals_hold_the_truth(filter_tau, u, runs, lowest):
    clean, held = response(t, u, filter_tau=filter_tau), []
    memory = np.exp(-1 / filter_tau) if filter_tau else 0
    for seed in range(runs):
        T = clean + lfilter([1 - memory], [1, -memory], noise(t.size, seed))
        ends = lk.fit_step_response(t, T, u, filter_tau=filter_tau, T_ambient=23).interval
        held.append([ends[n][0] < true < ends[n][1] for n, true in [("tau", 268), ("gain", 185)]])
    assert all(lowest <= share <= 0.99 for share in np.mean(held, axis=0))


def test_correlated_residuals_are_mentioned_and_white_ones_are_not():
    smoothed = lfilter([0.1], [1, -0.9], noise(t.size))
    assert "correlated" in repr(lk.fit_step_response(t, response(t, PULSE) + smoothed, PULSE))
    assert lk.fit_step_response(t, response(t, PULSE) + noise(t.size), PULSE).notes == ()


@pytest.mark.parametrize("model", ["lag", "dead_time"])
@pytest.mark.parametrize("seconds", [15, 40, 100])
def test_a_short_record_is_reported(model, seconds):
    kept = t < 70 + seconds
    for seed in range(3):
        T = response(t, PULSE, model=model) + noise(t.size, seed)
        with pytest.warns(lk.DataWarning, match="too short to tell τ from the gain"):
            fit = lk.fit_step_response(t[kept], T[kept], PULSE[kept], model)
        assert "too short" in repr(fit)


@pytest.mark.parametrize(
    ("T", "u", "message"),
    [
        (response(t, PULSE) + noise(t.size) - 9 * (t % 200 == 150), PULSE, "erratic"),
        (response(t, PULSE), None, "does not describe"),
        (23 + noise(t.size), PULSE, "noise|does not describe"),
        (23 + 30 * np.roll(PULSE, 1) + noise(t.size), PULSE, "Log faster"),
        (80 - t / 100 + noise(t.size), None, "or give T_ambient"),
    ],
    ids=["spikes", "input left out", "no response", "too quick", "straight line"],
)
def test_a_doubtful_record_draws_one_warning(T, u, message):
    with pytest.warns(lk.DataWarning, match=message) as caught:
        lk.fit_step_response(t, T, u)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"model": "fopdt"}, "no model"),
        ({"filter_tau": -4}, "filter_tau must be"),
        ({"T_ambient": [20, 21]}, "T_ambient must be"),
        ({"t": t % 500}, "backwards at row 501"),
        ({"t": pd.to_datetime(t, unit="s")}, "lk.column"),
        ({"t": 0 * t}, "only 1 different times"),
        ({"t": [], "T": [], "u": []}, "only 0"),
        ({"T": 0 * t}, "never changes"),
        ({"u": PULSE[1:]}, "equally long"),
        ({"u": PULSE * np.nan}, "u is empty"),
    ],
)
def test_bad_input_is_named(changed, message):
    with pytest.raises(lk.DataError, match=message):
        lk.fit_step_response(**{"t": t, "T": response(t, PULSE), "u": PULSE} | changed)


@settings(max_examples=40)
@given(
    rows=st.lists(
        st.tuples(st.integers(0, 9), st.integers(-50, 400), st.integers(0, 2)),
        min_size=8,
        max_size=30,
    ),
    model=st.sampled_from(["lag", "dead_time"]),
    filter_tau=st.sampled_from([0, 4]),
)
def test_nonsense_gives_a_fit_or_a_data_error(rows, model, filter_tau):
    gaps, T, u = np.transpose(rows)
    with warnings.catch_warnings(action="ignore", category=lk.DataWarning):
        try:
            fit = lk.fit_step_response(np.cumsum(gaps), T, u, model, filter_tau=filter_tau)
        except lk.DataError:
            return
    assert fit.tau > 0
    assert fit.rms <= np.ptp(T)


def columns(path, *keys):
    table = lk.read_table(path)
    quantities = ["time", "temperature", None]
    return [
        lk.column(table, key, quantity) for key, quantity in zip(keys, quantities, strict=False)
    ]


@pytest.mark.parametrize("T_ambient", [None, 23.81])
@pytest.mark.parametrize(
    ("delay", "published"), [(None, [0.62282, 167.757, 20.181]), (0, [0.63708, 199.862, 0])]
)
def test_the_published_tclab_fits(real_files, T_ambient, delay, published):
    log = columns(real_files / "tclab_step.csv", "Time", "T1", "Q1")
    fit = lk.fit_step_response(*log, model="dead_time", delay=delay, T_ambient=T_ambient)
    assert parameters(fit) == pytest.approx(published, rel=3e-5)


def test_the_sphere_is_near_its_authors_h(real_files):
    fit = lk.fit_step_response(*columns(real_files / "labview_sphere.txt", 0, 1), T_ambient=20)
    # Their 63 W/m²K comes from a regression on logarithms, which the noise near 20 °C biases.
    assert 7930 * 500 * 0.0381 / 6 / fit.tau == pytest.approx(63, rel=0.15)


@pytest.mark.parametrize(
    ("name", "keys", "low", "high"),
    [
        ("tclab_step.csv", (0, 1, 3), 150, 170),
        ("tclab_two_heaters.txt", (0, 3, 1), 150, 250),
        ("headerless_kelvin.csv", (0, 2, 1), 100, 200),
        ("logger_pro.csv", (0, 1), 100, 160),
    ],
)
def test_sound_real_logs_fit_closely_and_quietly(real_files, name, keys, low, high):
    log = columns(real_files / name, *keys)
    fit = lk.fit_step_response(*log)
    assert low < fit.tau < high
    assert fit.rms < 0.02 * np.ptp(fit.fitted)


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("tclab_erratic_sensor.csv", (0, 1, 3), "erratic"),
        ("hot_end_log", (0, 1), "does not describe"),
        ("serial_capture_rod.txt", (0, 1), "does not describe"),
    ],
)
def test_other_real_logs_say_why_not(real_files, name, keys, message):
    with warnings.catch_warnings(action="ignore", category=lk.DataWarning):
        log = columns(real_files / name, *keys)
    with pytest.warns(lk.DataWarning, match=message):
        lk.fit_step_response(*log)
