import pytest

import labkit as lk
from labkit.labs import mixed_convection as lab
from labkit.labs.mixed_convection import best_without_fan
from labkit.labs.sinks.studies import predicted_rise
from labkit.physics.plate_fin_sink import PlateFinSink

FAN = lk.reduce_runs(lk.load("mixed_sinks"))


@pytest.mark.parametrize("spacing", [5.5, 17])
def test_slowing_the_fan_warms_the_sink_and_changes_the_regime(spacing):
    explorer = lab.draw_fan_explorer(FAN)
    explorer.controls["spacing"].value = spacing
    star, walls = explorer.figure.axes[0].lines[2], []
    for speed, ending in [(1.2, "mixed convection."), (0.1, "natural convection."), (0, "alone.")]:
        explorer.controls["speed"].value = speed
        assert explorer.readout.endswith(ending)
        walls.append(star.get_ydata()[0])
    assert walls == sorted(walls)
    run = FAN[FAN.fin_spacing_mm == spacing].assign(power_W=50)
    assert walls[-1] == pytest.approx(20 + predicted_rise(run, air_speed=0).iloc[0])


def test_the_regime_map_holds_every_run_between_its_borders():
    ax = lab.draw_regime_map(FAN).figure.axes[0]
    ratios = [line.get_ydata() / line.get_xdata() ** 2 for line in ax.lines]
    assert [ratio[0] for ratio in ratios[:3]] == pytest.approx([0.1, 10, 1])
    runs = [value for ratio in ratios[3:] for value in ratio]
    assert len(runs) == 15
    assert (min(runs), max(runs)) == pytest.approx((0.15, 0.60), abs=0.01)


def test_the_best_sink_with_the_fan_is_the_worst_without():
    sinks = {"narrow": PlateFinSink(0.025, 0.003), "wide": PlateFinSink(0.025, 0.0078)}
    narrow, wide = (
        line.get_ydata() for line in lab.draw_fan_failure(sinks, 30, 85).figure.axes[0].lines
    )
    assert narrow[-1] < wide[-1] < wide[0] < 85 < narrow[0]
    assert list(wide) == sorted(wide, reverse=True)


def test_runs_without_a_speed_are_refused():
    with pytest.raises(lk.DataError, match="air_speed_m_s"):
        lab.draw_against_spacing(FAN.drop(columns="air_speed_m_s"))


def test_a_run_with_the_fan_on_never_stands_in_for_a_failed_fan():
    with pytest.raises(lk.DataError, match="fan off"):
        best_without_fan(FAN)
    runs = FAN.assign(air_speed_m_s=FAN.air_speed_m_s - 0.8)
    assert best_without_fan(runs).wall_C == 62


def test_speeds_that_all_differ_still_give_one_line_a_sink_and_a_short_legend():
    runs = FAN.assign(air_speed_m_s=FAN.air_speed_m_s + FAN.index / 1000)
    assert len(lab.draw_against_speed(runs, "mine").figure.axes[1].containers) == 5
    ax = lab.draw_regime_map(runs).figure.axes[0]
    assert [len(line.get_xdata()) for line in ax.lines[3:]] == [15]


def test_the_change_with_speed_pairs_each_sink_with_itself_in_any_order():
    table = lab.speed_change_table(FAN.sample(frac=1, random_state=0), 0.8, 1.2)
    changes = dict(zip(map(str, table.data["S (mm)"]), table.data["Measured ± u"], strict=True))
    assert (changes["5.5"], changes["17"]) == ("-3.0 ± 1.0", "6.0 ± 1.0")


def test_the_change_with_speed_has_a_column_for_each_prediction():
    table = lab.speed_change_table(FAN[::-1], 0.8, 1.2, {"halved": FAN.delta_T_K / 2})
    assert list(map(str, table.data["halved"])) == ["-1.5", "-3.0", "-3.0", "2.5", "3.0"]
