from dataclasses import replace

import lmfit
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import labkit as lk
from labkit.labs.pin_fin import measured_rods, simulate
from labkit.physics.fins import TIPS

RODS = measured_rods()
COPPER = RODS["copper_round"]


def fit(rod, **options):
    return lk.fit_fin(rod.fin, rod.x, rod.T, T_ambient=rod.T_ambient, **options)


@pytest.mark.parametrize(
    ("name", "h", "stderr", "heat_rate", "published_heat_rate", "power"),
    [
        ("copper_square", 10.7735, 0.4292, 5.4382, 5.457, 8.68),
        ("copper_round", 13.4749, 0.1971, 4.5270, 4.970, 8.52),
        ("stainless_steel", 15.5521, 0.1843, 1.6939, 1.694, 9.20),
        ("aluminium", 10.1492, 0.4991, 5.0638, 5.131, 11.1),
    ],
)
def test_reference_values(name, h, stderr, heat_rate, published_heat_rate, power):
    rod, result = RODS[name], fit(RODS[name])
    ours = result.h, result.stderr["h"], result.heat_rate
    assert ours == pytest.approx((h, stderr, heat_rate), abs=5e-5)
    theirs = rod.fin.heat_rate(h=rod.published_h, T_base=rod.T[0], T_ambient=rod.T_ambient)
    assert theirs == pytest.approx(published_heat_rate, abs=5e-4)
    assert rod.power == pytest.approx(power, abs=5e-3)


def test_the_published_h_of_the_round_copper_rod_is_not_the_minimum():
    assert COPPER.squared_error(COPPER.published_h) == pytest.approx(1.211, abs=5e-4)
    assert fit(COPPER).squared_error == pytest.approx(0.063, abs=5e-4)


def test_agrees_with_lmfit():
    rod = RODS["aluminium"]
    model = lmfit.Model(lambda x, h: rod.model(x, h))
    other = model.fit(rod.T[1:], x=rod.x[1:], h=8).params["h"]
    assert (fit(rod).h, fit(rod).stderr["h"]) == pytest.approx((other.value, other.stderr), 1e-4)


@given(st.floats(0.5, 300), st.sampled_from(TIPS), st.sampled_from([80.0, -10.0]))
def test_recovers_h_from_an_exact_profile_in_any_order(h, tip, T_base):
    state = {"T_ambient": 20, "tip": tip, "T_tip": 21.0 if tip == "fixed" else None}
    x = np.array([0.05, 0, 0.172, 0.02, 0.1])
    T = COPPER.fin.temperature(x, h=h, T_base=T_base, **state)
    assert lk.fit_fin(COPPER.fin, x, T, **state).h == pytest.approx(h, rel=1e-6)


def test_each_line_of_the_budget_is_what_a_refit_gives():
    rod = RODS["stainless_steel"]
    rod = replace(rod, T=rod.model(rod.x, 15.0))
    budget = fit(rod, u_temperature=0.01, u_position=1e-5, u_k=0.01, u_size=1e-6).budget

    def shift(**changed):
        return abs(fit(replace(rod, **changed)).h - 15)

    one = np.eye(rod.x.size)
    refitted = {
        "Thermocouples on the rod": np.hypot.reduce([shift(T=rod.T + 0.01 * e) for e in one[1:]]),
        "Base thermocouple": shift(T=rod.T + 0.01 * one[0]),
        "Ambient thermocouple": shift(T_ambient=rod.T_ambient + 0.01),
        "Positions": np.hypot.reduce([shift(x=rod.x + 1e-5 * e) for e in one[1:]]),
        "Conductivity": shift(fin=replace(rod.fin, k=16.01)),
        "Diameter or side": shift(fin=lk.Fin.round(diameter=0.009501, length=0.285, k=16)),
    }
    assert budget.contributions == pytest.approx(refitted, rel=5e-3)


@pytest.mark.parametrize("stated", [None, 0.3], ids=["noise estimated", "noise stated"])
@pytest.mark.parametrize("name", ["copper_round", "stainless_steel"])
def test_the_95_percent_interval_holds_the_truth(name, stated):
    rod, random = RODS[name], np.random.default_rng(1)
    heat_rate = rod.fin.heat_rate(h=12, T_base=rod.T[0], T_ambient=rod.T_ambient)
    held = np.zeros(2)
    for _ in range(1000):
        T = rod.model(rod.x, 12) + random.normal(0, 0.3, rod.x.size)
        run = replace(rod, T=T, T_ambient=rod.T_ambient + random.normal(0, 0.3))
        intervals = fit(run, u_temperature=stated).interval.values()
        held += [a < truth < b for (a, b), truth in zip(intervals, (12, heat_rate), strict=True)]
    assert np.all((held >= 920) & (held <= 980)), held


def test_students_rigs_differ_and_their_true_h_is_recovered():
    scores = []
    for student in range(200):
        rig = simulate(student)
        fin = lk.Fin.round(diameter=rig.diameter, length=rig.length, k=rig.k)
        x, T = lk.column(rig.readings, 0, "length"), lk.column(rig.readings, 1, "temperature")
        result = lk.fit_fin(fin, x, T, T_ambient=rig.T_ambient, u_temperature=0.25, u_position=5e-4)
        scores.append((result.h - rig.true_h) / result.uncertainty["h"])
    assert np.std(scores) == pytest.approx(1, abs=0.15)
    assert np.mean(scores) == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize(
    ("x", "T", "message"),
    [
        ([0.1, 0.1], [70, 60], "too few points"),
        ([0, 0.1, 0.2], [70, 60, 55], "beyond the tip"),
        ([0, 5, 15], [70, 60, 55], "centimetres"),
        ([0, 0.05, 0.1], [70, 70, 70], "flat"),
        ([0, 0.05, 0.1], [55, 60, 70], "rises"),
        ([0, 0.05, 0.1], [70, 20, 20], "reads room temperature"),
        ([0, 0.05, 0.1], [70, np.nan, 55], "row 2"),
        ([0, 0.05, 0.1], [70, 60], "equally long"),
        ([0, 0.05, 0.1], [70, "n/a", 55], "must hold numbers"),
    ],
)
def test_an_unusable_profile_is_named(x, T, message):
    with pytest.raises(lk.DataError, match=message):
        lk.fit_fin(COPPER.fin, x, T, T_ambient=20)


@pytest.mark.parametrize(
    ("T", "message"),
    [([70, 70.2, 69.6, 69.95], "too flat"), ([349.0, 346.4, 344.3, 341.2], "kelvin")],
)
def test_a_doubtful_profile_draws_a_warning(T, message):
    with pytest.warns(lk.DataWarning, match=message):
        lk.fit_fin(COPPER.fin, [0, 0.03, 0.07, 0.17], T, T_ambient=20)


BRASS = lk.Fin.round(diameter=0.0127, length=0.15, k=110)
X = np.array([0.025, 0.05, 0.075, 0.1, 0.125])
PROFILE = BRASS.temperature(X, h=30, T_base=95, T_ambient=30)


def test_the_base_is_fitted_when_nothing_is_read_there(benches):
    table = lk.read_table(benches / "rod_without_base.csv")
    result = lk.fit_fin(BRASS, lk.column(table, 0, "length"), lk.column(table, 1), T_ambient=30)
    found = result.h, result.T_base, result.heat_rate, result.efficiency
    assert found == pytest.approx((30.0, 95, 7.47, 0.627), rel=3e-3)


def test_a_fitted_base_agrees_with_lmfit():
    T = PROFILE + [0.2, -0.3, 0.1, 0.3, -0.2]
    model = lmfit.Model(lambda x, h, T_base: BRASS.temperature(x, h=h, T_base=T_base, T_ambient=30))
    ours, theirs = lk.fit_fin(BRASS, X, T, T_ambient=30), model.fit(T, x=X, h=20, T_base=80).params
    for name in ("h", "T_base"):
        expected = theirs[name].value, theirs[name].stderr
        assert (getattr(ours, name), ours.stderr[name]) == pytest.approx(expected, rel=1e-4)


@given(st.floats(1, 300), st.sampled_from(TIPS), st.sampled_from([80.0, -10.0]), st.integers(2, 5))
def test_recovers_h_and_the_base_from_two_or_more_sensors(h, tip, T_base, count):
    state = {"T_ambient": 20, "tip": tip, "T_tip": 20.0 if tip == "fixed" else None}
    T = BRASS.temperature(X[:count], h=h, T_base=T_base, **state)
    result = lk.fit_fin(BRASS, X[:count], T, u_temperature=1e-4, **state)
    assert (result.h, result.T_base) == pytest.approx((h, T_base), rel=1e-5)


@pytest.mark.filterwarnings("ignore::labkit.errors.DataWarning")
@pytest.mark.parametrize(("stated", "repeats"), [(None, 1), (0.3, 1), (None, 4), (0.3, 4)])
def test_the_intervals_hold_with_a_fitted_base_and_with_repeats(stated, repeats):
    random, held = np.random.default_rng(2), np.zeros(3)
    truths = 30, BRASS.heat_rate(h=30, T_base=95, T_ambient=30), 95
    for _ in range(500):
        # A thermocouple's offset is in every one of its repeats.
        T = PROFILE + random.normal(0, 0.3, 5) + random.normal(0, 0.1, (repeats, 5))
        result = lk.fit_fin(BRASS, X, T, T_ambient=random.normal(30, 0.3), u_temperature=stated)
        held += [a < t < b for (a, b), t in zip(result.interval.values(), truths, strict=True)]
    assert np.all((held >= 455) & (held <= 492)), held


def test_repeats_at_the_base_are_averaged_and_do_not_shrink_an_offset():
    once = fit(COPPER, u_temperature=0.3)
    T = np.append(COPPER.T + 0.01, COPPER.T - 0.01)
    twice = fit(replace(COPPER, x=np.tile(COPPER.x, 2), T=T), u_temperature=0.3)
    assert (twice.h, twice.uncertainty["h"]) == pytest.approx((once.h, once.uncertainty["h"]), 1e-3)


def test_two_sensors_cannot_tell_their_own_error():
    with pytest.warns(lk.DataWarning, match="0.5 K is assumed"):
        result = lk.fit_fin(BRASS, X[::4], PROFILE[::4], T_ambient=30)
    assert result.h == pytest.approx(30) and result.uncertainty["h"] > 1


@pytest.mark.parametrize(
    ("T", "message"),
    [
        (PROFILE[[0, 2, 1, 3, 4]], "contradict each other"),
        (PROFILE + [0, 0, 6, 0, 0], "the one at 75 mm is 6.0 K"),
        ([*PROFILE[:4], 30], "the one at 125 mm"),
        ([PROFILE, PROFILE - 8], "fit each run on its own"),
    ],
    ids=["swapped", "loose", "the room", "two runs"],
)
def test_sensors_that_contradict_each_other_are_flagged(T, message):
    with pytest.warns(lk.DataWarning, match=message):
        assert lk.fit_fin(BRASS, X, T, T_ambient=30).flags


def test_of_the_published_rods_only_the_doubtful_aluminium_reading_is_flagged():
    flags = {name: " ".join(fit(rod).flags) for name, rod in RODS.items() if fit(rod).flags}
    assert list(flags) == ["aluminium"] and "43.5 mm" in flags["aluminium"]
