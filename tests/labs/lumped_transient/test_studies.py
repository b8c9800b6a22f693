from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

import labkit as lk
from labkit.labs.lumped_transient import (
    FOOT_PER_MINUTE,
    INCH,
    Block,
    PinSink,
    SixPoints,
    simulate,
    six_points,
)
from labkit.physics.convection import laminar_plate

BARE = Block(1.5 * INCH, 0.75 * INCH, 2710, 921.096, 205)
WITH_SINK = replace(BARE, sink=PinSink(0.1 * INCH, 100, 0.06 * INCH, 0.8 * INCH))
SIGNALS = ("time", "Temperature_Filtered", "Relay_Command")
t, T, u = (simulate(None, sink=False)[name].to_numpy() for name in SIGNALS)


def test_the_measured_six_points():
    points = lk.load("block_six_points")
    six = SixPoints.from_points(points["time_s"], points["temperature_C"], T_ambient=23)
    assert [six.delay, six.tau, six.gain] == pytest.approx([9.4, 286.31, 173.66], abs=0.005)
    # The report's 285.654 s takes point 6 as exactly half way down; the listed points are rounded.
    exact = SixPoints.from_points(six.t, [*six.T[:5], (85.9 + 23) / 2], T_ambient=23)
    assert exact.tau == pytest.approx(285.654, abs=5e-4)
    assert exact.gain == pytest.approx(173.462, rel=1e-3)


def test_six_points_are_exact_when_there_is_no_lag():
    rise = 100 * -np.expm1(-np.clip(t - 70.2, 0, 118.2) / 200) * np.exp(-(t - 188.4).clip(0) / 200)
    six = six_points(t, 23 + rise, 50 * u, T_ambient=23)
    assert six.t[[0, 3, 4]] == pytest.approx([70.2, 188.4, 188.4])
    assert [six.delay, six.tau] == pytest.approx([-200 * np.log(0.99), 200], rel=1e-5)
    assert six.gain == pytest.approx(100 / 50, rel=0.03)


@pytest.mark.parametrize(
    ("sink", "fraction", "published"),
    [
        (False, 0.5, (9.4, 285.654, 173.462)),
        (False, 0.63, (9.4, 279.808258, 174.943)),
        (True, 0.5, (9.6, 126.092, 68.095)),
        (True, 0.63, (9.6, 117.877540, 65.768)),
    ],
)
def test_six_points_on_the_rig_come_near_those_on_the_unpublished_logs(sink, fraction, published):
    log = simulate(None, sink=sink)
    six = six_points(*(log[name] for name in SIGNALS), T_ambient=23, fraction=fraction)
    assert six.delay == pytest.approx(published[0], abs=1.5)
    assert [six.tau, six.gain] == pytest.approx(published[1:], rel=0.06)


def test_only_the_first_pulse_is_used():
    twice = six_points(np.append(t, t + 900), np.append(T, 2 * T), np.tile(u, 2), T_ambient=23)
    assert twice.tau == six_points(t, T, u, T_ambient=23).tau


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"u": None}, "on and then off"),
        ({"u": t > 70}, "on and then off"),
        ({"fraction": 63}, "between 0 and 1"),
        ({"fraction": 0.98}, "does not reach"),
        ({"fraction": 0.005}, "in this order"),
        ({"T": T / 100}, "does not reach"),
    ],
)
def test_six_points_say_why_they_cannot_be_found(changed, message):
    with pytest.raises(lk.DataError, match=message):
        six_points(**{"t": t, "T": T, "u": u, "T_ambient": 23} | changed)


@pytest.mark.parametrize(
    ("block", "taus", "listed", "gain", "power"),
    [
        (
            BARE,
            (279.808258, 268.0616),
            [69.02702, 0.00435483, 56.64837, 0.0105283, 59.131],
            185.7032,
            48,
        ),
        (
            WITH_SINK,
            (117.87754, 102.538),
            [87.48309, 0.01447071, 51.28652, 0.010485, 58.959],
            64.0862,
            55,
        ),
    ],
)
def test_the_reports_values(block, taus, listed, gain, power):
    rough, refined = map(block.h, taus)
    ours = [block.capacity, block.area, rough, block.biot(rough), refined]
    assert ours == pytest.approx(listed, rel=1e-5)
    assert round(gain * block.capacity / taus[1]) == power


def test_the_sink_against_its_datasheet():
    h = WITH_SINK.h(117.877540)
    assert WITH_SINK.pin_efficiency(h) == pytest.approx(0.915682, abs=1e-6)
    assert WITH_SINK.sink_resistance(h) == pytest.approx(1.884859, abs=1e-6)
    listed = lk.load("pin_sink_datasheet").set_index("height_mm").loc[23].iloc[:0:-1]
    resistances = [WITH_SINK.sink_resistance(each) for each in (h, WITH_SINK.h(102.538))]
    assert np.interp(resistances, listed, [600, 400, 200]).round().tolist() == [272, 325]
    assert pytest.approx(610.2, abs=0.05) == (4.8 + 1.4) / 2 / FOOT_PER_MINUTE


def test_the_plate_with_the_reports_air():
    reynolds = 1.225 * 5 * BARE.side / 1.789e-5
    h = laminar_plate(reynolds, 0.71) * 0.028 / BARE.side
    assert [reynolds, h] == pytest.approx([13044.3, 49.720], rel=1e-5)


def test_from_a_simulink_file_to_h(tmp_path):
    log = simulate(None, sink=True)
    structures = {
        name: {"time": log[["time"]].to_numpy(), "signals": {"values": log[[name]].to_numpy()}}
        for name in log.columns[1:]
    }
    savemat(tmp_path / "sink.mat", structures)
    table = lk.read_table(tmp_path / "sink.mat")
    fit = lk.fit_step_response(*(lk.column(table, n) for n in SIGNALS), filter_tau=4, T_ambient=23)
    assert WITH_SINK.h(fit.tau) == pytest.approx(58.959, rel=3e-3)


def test_impossible_blocks_are_refused():
    with pytest.raises(lk.DataError, match="in metres"):
        replace(BARE, side=1.5)
    with pytest.raises(lk.DataError, match="positive"):
        replace(BARE, density=0)
    with pytest.raises(lk.DataError, match="no pins"):
        BARE.sink_resistance(50)


def test_the_sinks_h_lies_on_either_side_of_the_bare_blocks():
    power = 185.7032 * BARE.capacity / 268.0616
    from_tau, from_gain = WITH_SINK.h(102.538), power / (64.0862 * WITH_SINK.area)
    assert (from_gain, WITH_SINK.with_cooler_pins(from_tau)) == pytest.approx(
        (51.6, 63.4), abs=0.05
    )
    assert BARE.with_cooler_pins(59.1) == 59.1


@given(st.floats(0.1, 5000), st.floats(0.2, 400))
def test_cooler_pins_need_more_h_to_shed_the_same_heat(h, k):
    block = replace(WITH_SINK, k=k)
    more, sides = block.with_cooler_pins(h), 4 * 1.5 * 0.85 * INCH**2
    assert more > h
    assert 1 / block.sink_resistance(more) + more * sides == pytest.approx(h * block.area)
