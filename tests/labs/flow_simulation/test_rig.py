import pytest

import labkit as lk
from labkit.analysis.flow import simulate_sink
from labkit.labs.flow_simulation import cavity_rayleigh, design_brief, height_needed

IDS = [f"student{number}" for number in range(40)]


@pytest.mark.parametrize("own", [cavity_rayleigh, design_brief])
def test_students_get_their_own_and_the_same_each_time(own):
    assert own("AB12 ") == own("ab12")
    assert len({own(student) for student in IDS}) > 35


def test_every_brief_can_be_met_within_the_heights_that_the_lab_tries():
    briefs, heights = [design_brief(student) for student in IDS], [10, 15, 20, 25]
    runs = lk.reduce_runs(lk.load("vertical_sinks")).query("flag == ''")
    factors = ["fin_height_mm", "fin_spacing_mm", "convection_W"]
    for fit in (lk.fit_response_surface, lk.fit_network):
        model = fit(runs, response="delta_T_K", factors=factors)
        for brief in briefs:
            rises = model.predict(dict(zip(factors, [heights, 7, brief.heat], strict=True)))
            assert 10 < height_needed(heights, rises, brief.allowed_rise) < 25
    hardest = min(briefs, key=lambda brief: brief.allowed_rise / brief.heat**0.8)
    tallest = simulate_sink(hardest.sink(40), hardest.heat, cells=16)
    assert 1.1 * tallest.delta_T < hardest.allowed_rise
