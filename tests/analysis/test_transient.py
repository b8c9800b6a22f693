import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import labkit as lk

STEEL = {"k": 16, "density": 7900, "specific_heat": 480}
BALL = lk.Body.sphere(diameter=0.045, **STEEL)
ROD = lk.Body.cylinder(diameter=0.02, length=0.06, **STEEL)
BLOCK = lk.Body.block(length=0.04, width=0.04, height=0.02, k=200, density=2700, specific_heat=900)
t = np.arange(0.0, 200.0)


def bench(name):
    return lk.read_table(Path(__file__).parents[1] / "benches" / f"{name}.csv").to_numpy().T


def quench(h=1500, noise=0.05):
    T = BALL.temperature(t - 20, h=h, T_start=22, T_ambient=80)
    return T + np.random.default_rng(0).normal(0, noise, t.size)


@pytest.mark.parametrize("T_ambient", [80, None])
def test_the_quenched_sphere(T_ambient):
    times, _, T = bench("quenched_sphere")
    fit = lk.fit_transient(BALL, times, T, T_ambient=T_ambient)
    assert fit.interval["h"][0] < 1500 < fit.interval["h"][1] < 1.03 * fit.interval["h"][0]
    found = [fit.biot, fit.textbook_biot, fit.start, fit.T_start, fit.T_ambient]
    assert found == pytest.approx([2.11, 0.703, 10, 22, 80], rel=0.02)
    assert not fit.lumped
    assert "V/A" in repr(fit)


def test_a_flat_lead_in():
    fit = lk.fit_transient(BLOCK, *bench("flat_lead_in"), T_ambient=21)
    assert [fit.tau, fit.h] == pytest.approx([80, BLOCK.capacity / BLOCK.area / 80], rel=0.005)
    assert fit.lumped


@pytest.mark.parametrize("T_ambient", [22, None])
def test_cooling_in_still_air(T_ambient):
    with pytest.warns(lk.DataWarning, match="h is not constant.*h_exponent=0.25"):
        lk.fit_transient(BLOCK, *bench("still_air_cooling"), T_ambient=T_ambient)
    fit = lk.fit_transient(BLOCK, *bench("still_air_cooling"), T_ambient=T_ambient, h_exponent=0.25)
    assert [fit.tau, fit.T_ambient] == pytest.approx([900, 22], rel=0.003)


@pytest.mark.parametrize("biot", [0.05, 0.3, 1])
def test_natural_convection_against_finite_volumes(biot):
    h, nodes = biot * 16 / 0.0225, np.linspace(0, 0.0225, 41)
    faces = np.concatenate([[0], (nodes[1:] + nodes[:-1]) / 2, [0.0225]])

    def warming(_, left):
        inside = -16 * faces[1:-1] ** 2 * np.diff(left) / nodes[1]
        outflow = np.concatenate([[0], inside, [h * 0.0225**2 * abs(left[-1]) ** 1.25]])
        return -np.diff(outflow) / (7900 * 480 * np.diff(faces**3) / 3)

    times = np.linspace(0, 5 * BALL.time_constant(h), 100)
    left = solve_ivp(warming, times[[0, -1]], np.ones(41), "BDF", times, rtol=1e-8, atol=1e-10).y[0]
    fit = lk.fit_transient(BALL, times, 20 + 60 * left, T_ambient=20, h_exponent=0.25)
    assert fit.h == pytest.approx(h, rel=0.015 * biot)
    assert fit.interval["h"][0] < h < fit.interval["h"][1]


@settings(max_examples=20)
@given(
    body=st.sampled_from([BALL, ROD, BLOCK]),
    log_biot=st.floats(-3, 0.6),
    lead=st.floats(-0.5, 3),
    excess=st.sampled_from([70, -15]),
    T_ambient=st.sampled_from([25, None]),
)
def test_recovers_h_for_any_shape_and_start_at_uneven_times(
    body, log_biot, lead, excess, T_ambient
):
    h = 10**log_biot / body.biot(1)
    times = np.cumsum(np.random.default_rng(0).uniform(0.02, 0.2, 70)) * body.time_constant(h)
    since = times - lead * body.time_constant(h)
    T = body.temperature(since, h=h, T_start=25 + excess, T_ambient=25)
    assert lk.fit_transient(body, times, T, T_ambient=T_ambient).h == pytest.approx(h, rel=2e-3)


def test_the_budget_is_what_refitting_with_each_input_changed_gives():
    T = quench(noise=0)
    stated = {"u_k": 0.016, "u_density": 7.9, "u_specific_heat": 0.48, "u_size": 4e-5}
    fit = lk.fit_transient(BALL, t, T, T_ambient=80, u_ambient=0.01, **stated)
    changed = {
        "Conductivity": (replace(BALL, k=16.016), 80),
        "Density": (replace(BALL, density=7907.9), 80),
        "Specific heat": (replace(BALL, specific_heat=480.48), 80),
        "Sizes": (replace(BALL, sizes=(0.04504,)), 80),
        "Room's error": (BALL, 80.01),
    }
    for name, (body, bath) in changed.items():
        moved = abs(lk.fit_transient(body, t, T, T_ambient=bath).h - 1500)
        assert fit.budget.contributions[name] == pytest.approx(moved, rel=0.01)
    assert fit.stderr["h"] < 1e-3 * fit.uncertainty["h"]


def test_a_high_biot_number_gives_a_lopsided_or_endless_interval():
    with pytest.warns(lk.DataWarning, match="Give u_k"):
        lk.fit_transient(BALL, t, quench(1e4), T_ambient=80)
    with pytest.warns(lk.DataWarning, match="says little about h: it is between"):
        fit = lk.fit_transient(BALL, t, quench(1e4), T_ambient=80, u_k=0.8)
    assert fit.interval["h"][1] - fit.h > 2 * (fit.h - fit.interval["h"][0])
    for body in (BALL, replace(BALL, k=15.7)):
        with pytest.warns(lk.DataWarning, match="it is above"):
            fit = lk.fit_transient(body, t, quench(1e8), T_ambient=80, u_k=0.8)
        assert fit.interval["h"][1] == np.inf
        assert "poorly known" in repr(fit) + repr(fit.budget)


@pytest.mark.parametrize(
    ("times", "T", "T_ambient", "message"),
    [
        (t, quench(), 78, "points to surroundings at 80.0"),
        (t, quench(30), None, "give T_ambient"),
        (t[::5], quench(1500)[::5] - 9 * (t[::5] == 100), 80, "erratic"),
        (t, np.minimum(quench(), quench()[::-1]), 80, "does not describe"),
        (50 * t[:9], BALL.temperature(50 * t[:9], h=3e3, T_start=22, T_ambient=80), 80, "Only 1"),
    ],
    ids=["wrong bath", "too short", "spike", "there and back", "too few"],
)
def test_a_doubtful_record_draws_a_warning(times, T, T_ambient, message):
    with pytest.warns(lk.DataWarning) as caught:
        fit = lk.fit_transient(BALL, times, T, T_ambient=T_ambient)
    assert caught.pop().message.args[0] in fit.notes
    assert message in " ".join(fit.notes)


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"t": t / 60}, "t is in seconds"),
        ({"T": quench() + 273.15}, "away from T_ambient"),
        ({"T_ambient": 22}, "fluid around the body"),
        ({"body": 0.045}, "lk.Body"),
        ({"u_k": -1}, "u_k must be"),
        ({"h_exponent": 4}, "such as 0.25"),
        ({"t": t[:5], "T": t[:5]}, "needs 6"),
    ],
)
def test_bad_input_is_named(changed, message):
    with pytest.raises(lk.DataError, match=message):
        lk.fit_transient(**{"body": BALL, "t": t, "T": quench(), "T_ambient": 80} | changed)


@settings(max_examples=8)
@given(
    rows=st.lists(st.tuples(st.integers(0, 90), st.integers(-50, 400)), min_size=6, max_size=20),
    T_ambient=st.sampled_from([20, None]),
    h_exponent=st.sampled_from([0, 0.25]),
)
def test_nonsense_gives_a_fit_or_a_data_error(rows, T_ambient, h_exponent):
    gaps, T = np.transpose(rows)
    with warnings.catch_warnings(action="ignore", category=lk.DataWarning):
        try:
            fit = lk.fit_transient(
                ROD, gaps.cumsum(), T, T_ambient=T_ambient, h_exponent=h_exponent
            )
        except lk.DataError:
            return
    assert 0 <= fit.interval["h"][0] <= fit.h <= fit.interval["h"][1]
    assert repr(fit)


def test_a_real_sphere_is_near_its_authors_h(real_files):
    table = lk.read_table(real_files / "labview_sphere.txt")
    sphere = lk.Body.sphere(diameter=0.0381, k=15, density=7930, specific_heat=500)
    fit = lk.fit_transient(sphere, lk.column(table, 0, "time"), lk.column(table, 1), T_ambient=20)
    assert fit.h == pytest.approx(63, rel=0.15)
    assert fit.lumped
