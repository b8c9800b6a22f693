import pytest

import labkit as lk
from labkit.labs.response_surface import composite_runs

FACTORS = ["fin_height_mm", "fin_spacing_mm", "nominal_power_W"]


def test_each_student_has_their_own_repeatable_runs():
    assert composite_runs("ab1").equals(composite_runs(" AB1"))
    assert sorted(composite_runs("ab1").delta_T_K) != sorted(composite_runs("ab2").delta_T_K)


@pytest.mark.parametrize("student", [f"student {n}" for n in range(8)])
def test_every_rig_gives_a_test_of_fit_and_one_best_spacing(student):
    options = {"factors": FACTORS, "block": "day", "log": ["delta_T_K", *FACTORS]}
    surface = lk.fit_response_surface(composite_runs(student), response="delta_T_K", **options)
    assert surface.anova().data.set_index("Source").DF["· Pure error"] == 4
    best = lk.optimize(minimize=[surface], bounds={"nominal_power_W": 50}, resamples=0)
    assert best.unique and 7 < best.settings["fin_spacing_mm"] < 11
