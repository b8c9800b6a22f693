from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit

import labkit as lk
from labkit.labs.heat_sink import (
    LABELS,
    POSITIONS,
    simulate,
    sink_run,
    steady_table,
    summarise,
    true_h,
)
from labkit.physics.fin_array import FinArray

FIN = lk.Fin.rectangular(width=0.089789, thickness=0.0013607, length=0.033796, k=167)
SINK = FinArray(FIN, 14, 0.089789 * 0.090830, 0.0061912)
FREE = simulate("class", fan=False)


def run_of(table, x=POSITIONS, **options):
    return sink_run("run", table, SINK, x, T_ambient=20, **options)


@pytest.mark.parametrize("fan", [False, True])
def test_the_true_h_is_recovered_within_the_stated_uncertainty(fan):
    errors = []
    for student in range(60):
        summary = summarise(run_of(simulate(student, fan=fan)))
        assert summary.steady
        h = summary.joint["h"]
        errors.append((h.value - true_h(student, fan=fan)) / h.uncertainty)
    assert np.mean(np.abs(errors) < 1.96) >= 0.9
    assert abs(np.mean(errors)) < 0.3
    assert 0.8 < np.std(errors) < 1.2


def test_the_budget_agrees_with_the_fin_fit():
    # Large offsets, so that the fluctuations, which only the summary includes, count for nothing.
    summary = summarise(run_of(FREE), u_temperature=0.4, u_ambient=0.4)
    assumed = {"u_temperature": 0.4, "u_position": 0.0003, "u_k": 3}
    fit = lk.fit_fin(FIN, POSITIONS, list(summary.mean.values()), T_ambient=20, **assumed)
    assert summary.joint["h"].value == pytest.approx(fit.h, rel=1e-5)
    for ours, theirs in [("h", "h"), ("fin_heat_rate", "heat_rate")]:
        assert summary.joint[ours].uncertainty == pytest.approx(fit.uncertainty[theirs], rel=0.02)


def test_the_reports_findings_hold():
    free, forced = (summarise(run_of(simulate("class", fan=fan))).joint for fan in (False, True))
    assert forced["h"].value > free["h"].value
    for lowered in ("theta_base", "effectiveness", "fin_efficiency", "overall_efficiency"):
        assert forced[lowered].value < free[lowered].value
    assert 0.9 < forced["fin_efficiency"].value < free["fin_efficiency"].value < 1
    assert forced["effectiveness"].value > 20


def test_a_headerless_csv_gives_the_same_table_as_the_rig(tmp_path):
    path = tmp_path / "free.csv"
    FREE.to_csv(path, header=False, index=False, float_format="%.2f")
    assert repr(summarise(run_of(lk.read_table(path)))) == repr(summarise(run_of(FREE)))


def test_the_history_has_seven_quantities_and_storage_explains_its_early_h():
    run = run_of(FREE)
    with pytest.warns(lk.DataWarning, match="of 3600 samples") as caught:
        history = run.history()
    assert len(caught) == 1
    assert list(history) == list(LABELS)
    early, late = history["h"][80:120, -1], history["h"][-100:, -1].mean()
    assert early.mean() > 2 * late
    assert np.mean(early - run.storage_excess(2700 * 896)[80:120]) == pytest.approx(late, rel=0.03)


@pytest.mark.parametrize("order", list(permutations([1, 2, 3, 4]))[1:])
def test_every_wrong_order_is_noticed_and_left_alone(order):
    with pytest.warns(lk.DataWarning, match=r"swapped.*columns=\[1, 2, 3, 4\]"):
        run = run_of(FREE, columns=order)
    assert np.array_equal(run.T, FREE[list(order)])


@pytest.mark.parametrize("fan", [False, True])
def test_the_rigs_swap_is_noticed_on_every_rig(fan):
    for student in range(25):
        with pytest.warns(lk.DataWarning, match=r"columns=\[3, 2, 1, 4\]"):
            run_of(simulate(student, fan=fan, swapped=True))


def test_a_chilled_sink_is_not_taken_for_a_swap():
    assert summarise(run_of(40 - FREE)).joint["h"].value == pytest.approx(10.95, abs=0.01)


def test_a_log_that_stops_early_is_marked_not_steady():
    with pytest.warns(lk.DataWarning, match="does not end in a steady state"):
        assert "NOT steady" in repr(summarise(run_of(FREE[:300])))


def test_a_thermocouple_that_reads_above_the_base_gives_no_h_of_its_own():
    table = FREE.copy()
    table[2] += 1.0
    with pytest.warns(lk.DataWarning, match="contradict each other: the one at 5.6779 mm"):
        summary = summarise(run_of(table))
    assert np.isnan(summary.single["T2"].value)
    assert "h from T2 alone (W/m²K) – ± –" in " ".join(repr(steady_table([summary])).split())


def test_a_thermocouple_may_sit_on_the_tip():
    summary = summarise(run_of(FREE, x=[*POSITIONS[:3], FIN.length]))
    assert 0 < summary.joint["h"].uncertainty < 2


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (FREE, {"columns": [1, 2, 3]}, "one position for each"),
        (FREE, {"columns": [1, 2, 2, 4]}, "twice"),
        (FREE, {"t": [0, 1]}, "equally long"),
        (FREE.iloc[:, 1:], {}, "no column at position 4"),
        (FREE * np.nan, {}, "No row"),
    ],
)
def test_bad_input_is_named(table, options, message):
    with pytest.raises(lk.DataError, match=message):
        run_of(table, **options)


@pytest.mark.parametrize("sensors", [[0, 1, 2, 3], [0, 3]])
def test_fitting_the_base_agrees_with_curve_fit_and_so_does_its_uncertainty(sensors):
    x = np.take(POSITIONS, sensors)
    exact = {"u_ambient": 0, "u_position": 0, "u_k": 0}
    run = run_of(FREE, x, columns=[index + 1 for index in sensors])
    summary = summarise(run, u_temperature=0.2, **exact, fit_base=True)
    best, covariance = curve_fit(
        lambda x, h, theta: FIN.temperature(x, h=h, T_base=20 + theta, T_ambient=20),
        *(x, list(summary.mean.values()), [10, 40]),
        sigma=np.full(x.size, 0.2),
        absolute_sigma=True,
    )
    ours = [summary.joint["h"], summary.joint["theta_base"]]
    assert [each.value for each in ours] == pytest.approx(best, rel=1e-4)
    assert [each.uncertainty for each in ours] == pytest.approx(
        np.diag(covariance) ** 0.5, rel=0.01
    )


def test_with_the_base_fitted_the_joint_fit_beats_every_single_thermocouple():
    summary = summarise(run_of(FREE), fit_base=True)
    assert summary.joint["h"].uncertainty < min(h.uncertainty for h in summary.single.values())


def test_a_steady_efficiency_above_1_draws_one_warning():
    T = FIN.temperature(POSITIONS, h=3, T_base=80, T_ambient=20)
    with pytest.warns(lk.DataWarning, match="exceeds 1") as caught:
        summarise(run_of(pd.DataFrame([[0, *T]])))
    assert len(caught) == 1
