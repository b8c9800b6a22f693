"""What the step fit makes of a record's start, its room and its law of h."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import labkit as lk

t = np.arange(0.0, 2000.0, 5.0)
PULSE = 10.0 * ((t >= 100) & (t < 1100))
NOISE = np.random.default_rng(0).normal(0, 0.05, t.size)


def bench(name):
    times, *u, T = lk.read_table(Path(__file__).parents[1] / "benches" / f"{name}.csv").to_numpy().T
    return times, T, *u


def integrated(u, exponent=0.0, start=0.0, drift=0.0):
    """A simulated body with a gain of 5 K/W and τ = 300 s at ΔT = 50 K, in a room at 21 °C."""

    def warming(time, rise):
        excess = rise - drift * time / t[-1]
        return (5 * u[int(time // 5)] - excess * abs(excess / 50) ** exponent) / 300

    return 21 + solve_ivp(warming, t[[0, -1]], [start], t_eval=t, max_step=5, rtol=1e-7).y[0]


@pytest.mark.parametrize("T_ambient", [21, None])
def test_a_flat_lead_in(T_ambient):
    fit = lk.fit_step_response(*bench("flat_lead_in"), T_ambient=T_ambient)
    found = [fit.tau, fit.start, fit.T_start, fit.T_ambient]
    assert found == pytest.approx([80, 30, 81, 21], rel=0.003)


def test_a_flat_lead_in_that_the_input_does_not_show():
    fit = lk.fit_step_response(t, integrated(10.0 * (t >= 300)) + NOISE, np.full(t.size, 10))
    assert [fit.gain, fit.tau, fit.start + fit.delay] == pytest.approx([5, 300, 300], rel=0.005)


@pytest.mark.parametrize("T_ambient", [22, None])
def test_cooling_in_still_air(T_ambient):
    with pytest.warns(lk.DataWarning, match="h is not constant.*h_exponent=0.25"):
        lk.fit_step_response(*bench("still_air_cooling"), T_ambient=T_ambient)
    fit = lk.fit_step_response(*bench("still_air_cooling"), T_ambient=T_ambient, h_exponent=0.25)
    assert [fit.tau, fit.T_ambient] == pytest.approx([900, 22], rel=0.003)


@pytest.mark.parametrize(
    ("u", "start"), [(PULSE, 0), (0 * t + 10, 0), (5 + PULSE / 2, 50 * 0.5**0.8)]
)
def test_heating_in_still_air(u, start):
    T = integrated(u, 0.25, start) + NOISE / 5
    with pytest.warns(lk.DataWarning, match="h is not constant"):
        lk.fit_step_response(t, T, u)
    fit = lk.fit_step_response(t, T, u, h_exponent=0.25)
    weaker = (50 / (T.max() - 21)) ** 0.25
    assert [fit.gain, fit.tau] == pytest.approx([5 * weaker, 300 * weaker], rel=0.005)


def test_a_law_or_a_room_that_the_record_contradicts():
    with pytest.warns(lk.DataWarning, match="Leave h_exponent out"):
        lk.fit_step_response(*bench("flat_lead_in"), h_exponent=0.25)
    with pytest.warns(lk.DataWarning, match="surroundings at 21.0 °C, not T_ambient = 23"):
        lk.fit_step_response(*bench("flat_lead_in"), T_ambient=23)


@pytest.mark.parametrize("T_ambient", [21, None])
def test_a_heater_that_was_already_on(T_ambient):
    fit = lk.fit_step_response(*bench("heater_already_on"), T_ambient=T_ambient)
    assert [fit.T_start, fit.gain, fit.T_ambient] == pytest.approx([41, 2, 21], rel=0.002)


def test_a_step_from_warm():
    times, T, u = bench("step_from_warm")
    with pytest.warns(lk.DataWarning, match="Give T_ambient"):
        assert lk.fit_step_response(times, T, u).gain == pytest.approx(2, rel=0.02)
    with pytest.warns(lk.DataWarning, match="Give T_ambient"):
        lk.fit_step_response(times[1:], T[1:], u[1:])
    assert lk.fit_step_response(times, T, u, T_ambient=21).gain == pytest.approx(2, rel=0.005)


def test_a_start_that_is_read_at_ambient_stays_there(real_files):
    table = lk.read_table(real_files / "tclab_two_heaters.txt")
    log = (lk.column(table, key) for key in (0, 3, 1))
    assert lk.fit_step_response(*log, T_ambient=20.83).T_start == pytest.approx(20.83)


@pytest.mark.filterwarnings("ignore::labkit.DataWarning")
@pytest.mark.parametrize("u", [PULSE, 0 * t + 10, 10.0 * (t < 1000)])
def test_neither_a_misfit_nor_noise_moves_a_start_from_ambient(u):
    fit = lk.fit_step_response(t, integrated(u, 0.25) + NOISE, u, T_ambient=21)
    assert fit.T_start == pytest.approx(21)


@pytest.mark.parametrize(("u", "start"), [(PULSE, 0), (0 * t, 50)])
def test_the_budget_of_tau_is_what_a_wrong_or_drifting_room_does(u, start):
    def fit(drift=0.0, room=21.0, **stated):
        return lk.fit_step_response(
            t, integrated(u, 0, start, drift), u, T_ambient=room, delay=0, **stated
        )

    stated = fit(u_ambient=0.05, u_drift=0.1)
    moved = [abs(other.tau - stated.tau) for other in (fit(room=21.05), fit(drift=0.1))]
    parts = [stated.budget.contributions[name] for name in ("Room's error", "Room's drift")]
    assert parts == pytest.approx(moved, rel=0.03)
    assert stated.interval["tau"][1] - stated.tau > 1.95 * np.hypot(*parts)


@pytest.mark.parametrize("keys", [(0, 1), (5, 6), (10, 11)])
def test_real_cups_that_are_far_from_the_room_do_not_pass_off_a_guess_at_it(real_files, keys):
    # A second sensor read 23 °C; a constant h puts the room at 25 to 28 °C.
    table = lk.read_table(real_files / "pasco_three_runs.csv")
    with pytest.warns(lk.DataWarning, match="give T_ambient|h is not constant"):
        fit = lk.fit_step_response(*(lk.column(table, key) for key in keys))
    assert fit.rms < 0.02 * np.ptp(fit.fitted)
