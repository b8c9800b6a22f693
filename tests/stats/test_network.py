import numpy as np
import pandas as pd
import pytest

import labkit as lk
from labkit.labs.sinks.studies import inclined, mixed, vertical
from labkit.stats.cross_validation import cross_validate, folds, mape

VERTICAL, INCLINED = vertical(), inclined()


def wave(runs=80, seed=0, noise=0.02):
    random = np.random.RandomState(seed)
    table = pd.DataFrame(random.uniform(-1, 1, (runs, 2)), columns=["a", "b"])
    return table.assign(y=np.sin(3 * table.a) * table.b + random.normal(0, noise, runs))


def fit(table, **options):
    return lk.fit_network(table, **{"response": "y", "factors": ["a", "b"]} | options)


@pytest.mark.parametrize("shuffle", [0, 1, 2])
@pytest.mark.parametrize(
    ("study", "response", "published", "limit"),
    [
        (VERTICAL, "delta_T_K", 6.16, 2.2),
        (VERTICAL, "convection_W", 5.10, 0.9),
        (INCLINED, "delta_T_K", 8.50, 1.0),
        (INCLINED, "convection_W", 8.30, 0.7),
    ],
)
def test_the_defaults_beat_the_thesis_on_unseen_runs(study, response, published, limit, shuffle):
    assert np.abs(study.network_errors(response)).mean() == pytest.approx(published, abs=5e-3)
    fold = folds(study.runs, seed=shuffle)
    unseen = cross_validate(fit, study.runs, fold, response=response, factors=study.factors)
    assert mape(study.runs[response], unseen) <= limit


def test_a_response_of_both_signs_is_learnt_to_near_its_noise():
    net, new = fit(wave()), wave(300, seed=1, noise=0).query("abs(a) < 0.9 and abs(b) < 0.9")
    assert not net.scaling.log
    assert np.std(net.predict(new) - new.y) < 0.02


def test_pure_noise_is_not_learnt():
    table = wave().assign(y=np.random.RandomState(5).normal(size=80))
    net = fit(table)
    assert net.effective_weights < 10 and np.std(net.predict(table)) < 0.3


def test_the_logarithm_is_taken_only_where_it_helps():
    table = wave()
    assert fit(table.eval("y = exp(5 * a + y)"), ensemble=1).scaling.log
    assert not fit(table.assign(y=table.y - table.y.min() + 1e-6), ensemble=1).scaling.log
    assert not fit(table.eval("y = y + 9"), ensemble=1, log=False).scaling.log


def test_only_the_seed_changes_the_answer():
    table = wave()
    first = fit(table).predict(table)
    moved = table.assign(a=1e-9 * table.a, b=1e6 + table.b).sample(frac=1, random_state=0)
    assert fit(moved).predict(moved.sort_index()) == pytest.approx(first, abs=1e-5)
    assert fit(table, seed=1).predict(table) != pytest.approx(first, abs=1e-5)


def test_round_off_does_not_grow_into_the_printed_digits():
    runs, model = INCLINED.runs, {"response": "delta_T_K", "factors": INCLINED.factors}
    nudge = 1 + 1e-15 * np.random.RandomState(0).normal(size=len(runs))
    nudged = fit(runs.assign(delta_T_K=runs.delta_T_K * nudge), **model)
    assert nudged.predict(runs) == pytest.approx(fit(runs, **model).predict(runs), rel=1e-7)


def test_few_runs_and_extrapolation_draw_warnings():
    with pytest.warns(lk.DataWarning, match="15 runs are few"):
        fit(mixed().runs, response="nusselt", factors=mixed().factors)
    with pytest.warns(lk.DataWarning, match="Extrapolation: a = 2"):
        fit(wave(), ensemble=1).predict({"a": 2, "b": 0})


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (wave(4), {}, "Too few runs"),
        (wave().assign(b=1), {}, "'b' is constant"),
        (wave(), {"units": 0}, "units must be a whole number"),
        (wave(), {"units": 10**6}, "fewer units"),
        (wave(), {"committee": 1.5}, "ensemble must be"),
        (wave(), {"seed": -1}, "seed must be"),
        (wave(), {"log": True}, "no logarithm"),
    ],
)
def test_what_cannot_be_trained_is_named(table, options, message):
    with pytest.raises(lk.DataError, match=message):
        fit(table, **options)


@pytest.mark.parametrize(
    ("name", "unit", "logged"),
    [
        *[(name, "", False) for name in ("wall_C", "Wall (°C)", "T [degF]", "T (C)", "base_c")],
        *[(name, "", False) for name in ("Temp", "Wall temperature", "T1", "Base, ℃")],
        *[(name, "", True) for name in ("wall_K", "Temp (K)", "ΔT (°C)", "delta_T_C", "Yield")],
        *[(name, "", True) for name in ("Temperature rise", "Vitamin C", "R (°C/W)", "R_C_W")],
        ("h", "W/m²°C", True),
        ("Wall", "°C", False),
        ("Temp", "K", True),
    ],
)
def test_no_logarithm_is_taken_of_a_temperature_without_a_true_zero(name, unit, logged):
    table = wave().eval("y = y + 40").rename(columns={"y": name})
    table.attrs["units"] = {name: unit}
    assert fit(table, response=name, ensemble=1, units=1).scaling.log == logged


def test_asking_for_the_logarithm_of_celsius_draws_a_warning():
    with pytest.warns(lk.DataWarning, match="no true zero"):
        net = fit(wave().eval("y_C = y + 40"), response="y_C", ensemble=1, units=1, log=True)
    assert net.scaling.log
