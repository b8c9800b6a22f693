import numpy as np
import pandas as pd
import pytest

import labkit as lk
from labkit.analysis.calibration import fit_calibration
from labkit.labs.mixed_convection import fan_runs
from labkit.labs.sinks.rig import calibration_runs, sink_runs, truth
from labkit.physics.plate_fin_sink import PlateFinSink


def calibrate(student):
    runs = calibration_runs(student)
    power = runs.voltage_V * runs.current_A
    return fit_calibration(power, runs.wall_C - runs.ambient_C, runs.output_W)


@pytest.mark.parametrize(
    ("rig", "name"), [(sink_runs, "vertical_sinks"), (fan_runs, "mixed_sinks")]
)
def test_runs_are_the_students_own_and_look_like_the_measured_table(rig, name):
    assert list(rig("ab1")) == list(lk.load(name))
    pd.testing.assert_frame_equal(rig("ab1"), rig(" AB1"))
    assert not np.allclose(rig("ab1").wall_C, rig("ab2").wall_C, atol=0.5)


@pytest.mark.parametrize("student", ["demo", "ab1", "zoë", 7])
@pytest.mark.parametrize("rig", [sink_runs, fan_runs])
def test_the_analysis_recovers_the_rig_and_flags_nothing(rig, student):
    runs = lk.reduce_runs(rig(student), calibration=calibrate(student).calibration)
    assert (runs.flag == "").all()
    sinks = PlateFinSink(runs.fin_height_mm / 1000, runs.fin_spacing_mm / 1000, runs.fin_count)
    expected = sinks.wall_temperature(
        runs.output_W / truth(student).cooling,
        T_ambient=runs.ambient_C,
        air_speed=runs.get("air_speed_m_s", 0),
    )
    assert ((expected - runs.ambient_C) / runs.delta_T_K).mean() == pytest.approx(1, abs=0.015)


def test_the_calibrations_interval_holds_the_truth():
    hits = []
    for student in range(300):
        fit, heater = calibrate(student), truth(student).heater
        error = fit.calibration.fraction - heater.fraction
        hits.append(abs(error) < 2.228 * fit.line.stderr["intercept"])  # Student's t, 10 d.o.f.
    assert 0.91 < np.mean(hits) < 0.99
