import numpy as np
import pytest

import labkit as lk
from labkit.labs.neural_network import PARTS, fit_stopped_network
from labkit.labs.sinks.studies import vertical
from labkit.stats.runs import extrapolating

RUNS, MODEL = vertical().runs, {"response": "delta_T_K", "factors": vertical().factors}


@pytest.mark.parametrize("seed", range(3))
def test_the_network_of_the_thesis_overfits(seed):
    net = fit_stopped_network(RUNS, **MODEL, seed=seed)
    assert net.weights.size == 626
    assert [np.sum(net.part == name) for name in PARTS] == [87, 19, 19]
    assert net.error("training") < 1 and net.error("test") > 5
    with extrapolating():
        assert net.predict(RUNS) == pytest.approx(net.fitted)


def test_training_stops_six_epochs_after_the_best_validation_error():
    net = fit_stopped_network(RUNS, **MODEL, units=8)
    squares = (net.history - net.y) ** 2
    assert squares[:, net.part == "validation"].mean(axis=1).argmin() == net.best_epoch
    assert len(net.history) - 1 == net.best_epoch + 6
    assert (np.diff(squares[:, net.part == "training"].mean(axis=1)) < 0).all()


def test_the_test_runs_have_no_say():
    net = fit_stopped_network(RUNS, **MODEL)
    spoilt = RUNS.copy()
    spoilt.loc[net.part == "test", ["delta_T_K", "power_W"]] *= 7
    np.testing.assert_array_equal(fit_stopped_network(spoilt, **MODEL).weights, net.weights)


def test_weight_decay_alone_cures_most_of_it():
    plain, cured = (fit_stopped_network(RUNS, **MODEL, decay=decay) for decay in (0, 1e-3))
    assert cured.error("test") < plain.error("test") / 3


@pytest.mark.parametrize(
    ("runs", "options", "message"),
    [
        (RUNS[::16], {}, "Too few runs"),
        (RUNS, {"decay": -1}, "decay"),
        (RUNS, {"units": 0}, "units"),
    ],
)
def test_what_cannot_be_trained_is_named(runs, options, message):
    with pytest.raises(lk.DataError, match=message):
        fit_stopped_network(runs, **MODEL, **options)
