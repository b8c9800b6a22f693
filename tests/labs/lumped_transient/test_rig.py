import pytest

import labkit as lk
from labkit.labs.lumped_transient import simulate, true_parameters


@pytest.mark.parametrize("student", [None, "ab1"])
@pytest.mark.parametrize("sink", [False, True])
@pytest.mark.parametrize(("signal", "lag"), [("Temperature", 0), ("Temperature_Filtered", 4)])
def test_both_signals_give_back_the_true_parameters(student, sink, signal, lag):
    log = simulate(student, sink=sink)
    fit = lk.fit_step_response(log["time"], log[signal], log["Relay_Command"], filter_tau=lag)
    for name, truth in true_parameters(student, sink=sink).items():
        assert abs(getattr(fit, name) - truth) < 3.5 * fit.stderr[name] < 0.03 * truth


def test_the_supplied_rig_is_the_reports():
    log = simulate(None, sink=True)
    on = log["time"][log["Relay_Command"] == 1]
    assert [len(log), on.min(), on.max()] == [9000, 92.5, 332.8]
    assert list(true_parameters(None, sink=False).values()) == [8.5224, 268.0616, 185.7032]


def test_each_student_has_a_repeatable_rig_of_their_own():
    assert simulate("ab1", sink=False).equals(simulate("AB1 ", sink=False))
    assert true_parameters("ab1", sink=False) != true_parameters("ab2", sink=False)
