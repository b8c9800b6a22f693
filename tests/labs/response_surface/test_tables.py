import labkit as lk
from labkit.labs import response_surface as lab

FACTORS = ["fin_height_mm", "fin_spacing_mm", "nominal_power_W"]


def test_no_column_name_is_left_in_a_readable_table():
    surfaces = lab.published_surfaces(lab.inclined())
    best = lk.optimize(minimize=surfaces[:1], resamples=0)
    for result in surfaces[0], surfaces[0].anova(), surfaces[0].coefficients(), best:
        before = repr(result)
        assert "_" not in repr(lab.readable_table(result))
        assert repr(result) == before


def test_a_misread_run_is_found_by_its_row_in_the_table():
    runs = lab.composite_runs("demo")
    runs.loc[12, "delta_T_K"] *= 1.3
    logs = ["delta_T_K", *FACTORS]
    surface = lk.fit_response_surface(
        runs, response="delta_T_K", factors=FACTORS, block="day", log=logs
    )
    found = lab.surprises_table(surface).data
    assert found.Row[0] == 13 and list(found["Beyond the limit"]) == [True, False, False]


def test_too_few_runs_to_judge_are_said_to_be():
    runs = {"x": [1, 2, 3, 4], "y": [1, 3, 2, 5]}
    surface = lk.fit_response_surface(runs, response="y", factors=["x"])
    assert "No run can be judged" in lab.surprises_table(surface)._repr_html_()
