"""Ordinary mishaps draw a warning that names their cause, and healthy benches draw none.

Run as a script, it prints the rates in docs/validation.md.
"""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import labkit as lk

BALL = lk.Body.sphere(diameter=0.025, k=200, density=2700, specific_heat=900)
TUBE = lk.Surface.cylinder(diameter=0.025, length=0.3, orientation="horizontal")


def said(function, *arguments, **options):
    """The warnings that a call gives, or its refusal, as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", lk.DataWarning)
        try:
            function(*arguments, **options)
        except lk.DataError as error:
            return str(error)
    return " ".join(str(each.message) for each in caught)


def spread(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def rod(random, mishap):
    D, k, room = spread(random, 0.008, 0.02), spread(random, 50, 390), random.uniform(15, 32)
    fin = lk.Fin.round(diameter=D, length=spread(random, 0.8, 1.8) / np.sqrt(80 / (k * D)), k=k)
    surface = lk.Surface.cylinder(diameter=D, length=fin.length, orientation="horizontal")
    x, rows = np.linspace(0, 0.95, random.randint(6, 9)) * fin.length, []
    speeds = [0, random.uniform(0.5, 2), random.uniform(2, 8)]
    for speed in speeds:
        h = random.uniform(0.8, 1.4) * surface.h(T_wall=60, T_ambient=room, air_speed=speed) + 2
        state = {"h": h, "T_base": room + random.uniform(35, 80), "T_ambient": room}
        if mishap == "tip on a support":
            tip = room + 0.6 * (fin.temperature(fin.length, **state) - room)
            state |= {"tip": "fixed", "T_tip": tip}
        rows.append([*fin.temperature(x, **state), room])
    T = (
        np.array(rows)
        + random.normal(0, 0.12, x.size + 1)
        + random.normal(0, 0.05, (3, x.size + 1))
    )
    book = pd.DataFrame(T.round(1), columns=[*map(str, range(x.size)), "Room"])
    book = spoiled(book, mishap, sensor="2").assign(Speed=speeds)
    given = {"ambient": "Room", "air_speed": "Speed", "orientation": "horizontal"}
    return said(lk.fit_fin_runs, fin, book, dict(zip(book, x, strict=False)), **given)


def spoiled(temperatures, mishap, sensor):
    if mishap == "dead room sensor":
        return temperatures.assign(Room=0.0)
    if mishap == "stuck sensor":
        return temperatures.assign(**{sensor: temperatures[sensor][0]})
    return 1.8 * temperatures + 32 if mishap == "unlabelled °F" else temperatures


def tube(random, mishap):
    size, emissivity, room = (
        spread(random, 0.1, 0.5),
        random.uniform(0.05, 0.9),
        random.uniform(15, 32),
    )
    surface = lk.Surface.cylinder(diameter=size / 10, length=size, orientation="horizontal")
    if random.uniform() < 0.5:
        surface = lk.Surface.plate(length=size / 2, width=size / 2, orientation="vertical")
    rise, speeds = np.linspace(20, 80, 6), np.zeros(6)
    speeds[3:] = random.choice([0, 1]) * np.array([0.5, 2, 6])
    pairs = zip(room + rise, speeds, strict=True)
    h = random.uniform(0.8, 1.5) * np.array(
        [surface.h(T_wall=T, T_ambient=room, air_speed=U) for T, U in pairs]
    )
    black = 5.67e-8 * ((room + rise + 273.15) ** 4 - (room + 273.15) ** 4)
    volts = np.sqrt(50 * surface.area * (h * rise + emissivity * black))
    read = {name: random.normal(room + rise, 0.3) for name in ("T1", "T2", "T3")}
    book = pd.DataFrame(read | {"Room": random.normal(room, 0.2, 6)}).round(1)
    book = spoiled(book, mishap, "T2").assign(V=volts, I=volts / 50, Speed=speeds)
    if mishap == "slipped decimal point":
        book.loc[random.randint(6), random.choice(["V", "I"])] *= random.choice([10, 0.1])
    given = {"surface": surface, "wall": ["T1", "T2", "T3"], "ambient": "Room"}
    return said(lk.reduce_runs, book, emissivity, **given)


def ball(random, mishap):
    D, room = spread(random, 0.015, 0.05), random.uniform(15, 30)
    in_water = not mishap and random.uniform() < 0.4
    h = spread(random, 300, 3000) if in_water else spread(random, 8, 90)
    metal = {"k": spread(random, 50, 390), "density": 7000, "specific_heat": 420}
    body = lk.Body.sphere(diameter=D, **metal)
    steps = [0.1, 0.2, 0.5, 1] if in_water else [1, 2, 5, 10, 30]
    step = max([steps[0], *(s for s in steps if s < body.time_constant(h) / random.uniform(8, 60))])
    t = np.arange(0, 3 * body.time_constant(h), step)[:400]
    T = body.temperature(t, h=h, T_start=room + random.uniform(30, 70), T_ambient=room)
    if mishap == "size in inches":
        body = lk.Body.sphere(diameter=min(D / 0.0254, 1), **metal)
    t *= {"time in ms": 1000, "time in minutes": 1 / 60}.get(mishap, 1)
    return said(lk.fit_transient, body, t, random.normal(T, 0.05).round(2), T_ambient=room)


MISHAPS = {
    (rod, "dead room sensor"): "dead thermocouple",
    (rod, "unlabelled °F"): "°F",
    (rod, "stuck sensor"): "the same in every run",
    (rod, "tip on a support"): "tip loses",
    (tube, "dead room sensor"): "dead thermocouple",
    (tube, "unlabelled °F"): "°F",
    (tube, "stuck sensor"): "the same in every run",
    (tube, "slipped decimal point"): "",
    (ball, "time in ms"): "milliseconds",
    (ball, "time in minutes"): "minutes",
    (ball, "size in inches"): "",
}


def share_warned(bench, mishap, count, cause=""):
    texts = [bench(np.random.RandomState(seed), mishap) for seed in range(count)]
    return np.mean([bool(text) and cause in text for text in texts])


@pytest.mark.parametrize("bench", [rod, tube, ball])
def test_healthy_benches_draw_no_warning(bench):
    assert share_warned(bench, "", 40) <= 0.03


@pytest.mark.parametrize(("bench", "mishap"), MISHAPS)
def test_a_mishap_draws_a_warning_that_names_it(bench, mishap):
    # Whole half-minutes, written in minutes, cannot be told from a quench logged in seconds.
    least = 0.5 if mishap == "time in minutes" else 0.8
    assert share_warned(bench, mishap, 6, MISHAPS[bench, mishap]) >= least


def test_only_the_run_with_a_slipped_decimal_point_is_flagged(benches):
    with pytest.warns(lk.DataWarning, match="row 4 is far.*decimal point"):
        runs = lk.reduce_runs(
            lk.read_table(benches / "decimal_point_slipped.csv"), 0.1, surface=TUBE
        )
    assert [bool(flag) for flag in runs.flag] == [False, False, False, True, False]
    assert list(runs.h_W_m2K.drop(3)) == pytest.approx([9] * 4, rel=0.01)


@pytest.mark.parametrize("u_temperature", [None, 0.25])
def test_a_rod_on_a_support_and_the_remedy(benches, u_temperature):
    table = lk.read_table(benches / "rod_on_a_support.csv")
    fin = lk.Fin.round(diameter=0.0127, length=0.3, k=167)
    x, T = lk.column(table, 0, "length"), lk.column(table, 1, "temperature")
    with pytest.warns(lk.DataWarning, match="tip loses far more.* 1[23] W"):
        lk.fit_fin(fin, x, T, T_ambient=22, u_temperature=u_temperature)
    cut = lk.Fin.round(diameter=0.0127, length=x[-1], k=167)
    fit = lk.fit_fin(cut, x, T, T_ambient=22, tip="fixed", T_tip=T[-1])
    assert fit.interval["h"][0] < 12 < fit.interval["h"][1] < 14


def test_the_published_measurements_draw_no_warning():
    profiles = lk.load("pin_fin_profiles")
    for rod in lk.load("pin_fin_specimens").itertuples():
        size, length, own = (
            rod.size_cm / 100,
            rod.length_cm / 100,
            profiles[profiles.fin == rod.fin],
        )
        fin = lk.Fin.round(diameter=size, length=length, k=rod.conductivity_W_mK)
        for u in (None, 0.1, 0.25):
            given = {"T_ambient": rod.ambient_C, "u_temperature": u}
            assert "tip" not in said(
                lk.fit_fin, fin, own.position_cm / 100, own.temperature_C, **given
            )
    for name in ("vertical", "inclined", "mixed"):
        text = said(lk.reduce_runs, lk.load(f"{name}_sinks"))
        assert re.fullmatch("(No h for rows.*no warmer than the room.)?", text)


def test_the_thesiss_heater_is_not_lent_in_silence():
    book = {
        "V": [20.0],
        "I": [0.5],
        "wall": [50.0],
        "room": [21.0],
        "fin_height_mm": 30,
        "fin_count": 8,
    }
    assert "not the thesis's" in said(lk.reduce_runs, pd.DataFrame(book))
    assert said(lk.reduce_runs, pd.DataFrame(book), calibration=lk.Calibration()) == ""


def test_the_fluid_settles_whether_a_high_h_is_plausible():
    t = np.arange(0, 40, 0.5)
    T = BALL.temperature(t, h=900, T_start=80, T_ambient=22)
    assert "minutes" in said(lk.fit_transient, BALL, t, T, T_ambient=22, fluid="air")
    assert "minutes" in " ".join(lk.fit_transient(BALL, t, T, T_ambient=22).notes)
    assert "minutes" not in " ".join(
        lk.fit_transient(BALL, t, T, T_ambient=22, fluid="liquid").notes
    )


ROOMS = {"drift": lambda t: 22 + t / 1500, "cycle": lambda t: 22 + np.sin(2 * np.pi * t / 900)}


def in_a_room(room, heater=lambda t: 0.0, start=80.0):
    t, tau = np.arange(0.0, 3001, 5), BALL.time_constant(15)
    tight = {"t_eval": t, "rtol": 1e-9, "max_step": 5}
    T = solve_ivp(lambda s, T: (room(s) + heater(s) - T) / tau, (0, t[-1]), [start], **tight).y[0]
    return t, *np.random.RandomState(1).normal([T, room(t)], 0.05)


@pytest.mark.parametrize("room", ROOMS)
def test_a_fit_that_is_given_the_rooms_log_covers_the_true_h(room):
    t, T, log = in_a_room(ROOMS[room])
    fit = lk.fit_transient(BALL, t, T, T_ambient=log)
    assert fit.interval["h"][0] < 15 < fit.interval["h"][1] and fit.rms < 0.06
    assert lk.fit_step_response(t, T, T_ambient=log).tau == pytest.approx(fit.tau, rel=0.002)


def test_a_heated_step_in_a_room_that_drifts():
    t, T, log = in_a_room(ROOMS["drift"], lambda t: 30.0 * (t >= 200), start=22)
    fit = lk.fit_step_response(t, T, t >= 200, T_ambient=log)
    assert (fit.gain, fit.tau) == pytest.approx((30, BALL.time_constant(15)), rel=0.005)


def test_without_the_log_the_fit_says_what_a_drift_would_do():
    t, T, log = in_a_room(ROOMS["drift"])
    with warnings.catch_warnings(action="ignore"):
        fit = lk.fit_transient(BALL, t, T, T_ambient=22.0)
    per_kelvin = float(re.search(r"move h by ([\d.]+) %", " ".join(fit.notes))[1])
    assert 100 * abs(fit.h / 15 - 1) == pytest.approx(2 * per_kelvin, rel=0.15)


if __name__ == "__main__":
    for bench in (rod, tube, ball):
        print(f"{bench.__name__}, healthy: {share_warned(bench, '', 300):.1%}")
    for bench, mishap in MISHAPS:
        print(f"{bench.__name__}, {mishap}: {share_warned(bench, mishap, 40):.0%}")
