import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI
from hypothesis import given, settings
from hypothesis import strategies as st

import labkit as lk
from labkit.analysis.calibration import calibration_readings, fit_calibration
from labkit.analysis.steady_runs import UNCERTAINTIES
from labkit.labs.sinks.studies import h_budget
from labkit.physics import convection
from labkit.physics.plate_fin_sink import THESIS_HEATER, Calibration

SINK = ["fin_height_mm", "fin_spacing_mm", "nominal_power_W"]
MIXED = lk.load("mixed_sinks")


def beside_published(runs, name, keys):
    both = runs.merge(lk.load(name), on=keys, suffixes=("", "_published"), validate="1:1")
    return both.assign(error=100 * (both.convection_W / both.convection_W_published - 1).abs())


def test_vertical_heat_rates_agree_with_the_thesis():
    runs = lk.reduce_runs(lk.load("vertical_sinks"))
    both = beside_published(runs, "vertical_sinks_published", SINK)
    assert len(both) == 125
    assert both.loc[both.error > 0.3, SINK].to_numpy().tolist() == [[15, 13.5, 50], [15, 17, 50]]


def test_inclined_heat_rates_agree_with_the_thesis():
    with pytest.warns(lk.DataWarning, match="No h for rows 91, 92"):
        runs = lk.reduce_runs(lk.load("inclined_sinks"))
    both = beside_published(runs, "inclined_sinks_published", [*SINK, "tilt_deg"])
    assert (len(runs), len(both)) == (375, 225)
    assert both.error.max() < 0.3


def test_mixed_runs_agree_with_the_thesis_at_its_higher_emissivity():
    keys = ["air_speed_m_s", "fin_spacing_mm"]
    both = beside_published(lk.reduce_runs(MIXED, 0.20), "mixed_sinks_published", keys)
    apart = both[both.error > 0.1]
    assert apart.fin_spacing_mm.tolist() == [17, 17]
    assert sorted(apart.error.round(1)) == [0.5, 1.1]
    for name, rtol in {"reynolds": 0.015, "grashof": 0.03}.items():
        np.testing.assert_allclose(both[name], both[f"{name}_published"], rtol=rtol)
    np.testing.assert_allclose(both.richardson, both.richardson_published, atol=0.011)


def test_the_flat_plate_agrees_with_the_thesis_but_for_its_grashof_and_mcadams_columns():
    published = lk.load("flat_plate_published")
    meters = (
        lk.load("vertical_sinks").groupby("nominal_power_W")[["voltage_V", "current_A"]].median()
    )
    plate = meters.reset_index().assign(
        wall_C=20 + published.delta_T_K, ambient_C=20, fin_count=0, fin_height_mm=0
    )
    runs = lk.reduce_runs(plate)
    errors = 100 * (runs.convection_W / published.convection_W - 1).abs()
    assert round(errors[0]) == 3
    assert errors[1:].max() < 1
    assert (published.grashof / runs.grashof).max() == pytest.approx(1.36, abs=0.01)
    mcadams = convection.mcadams(published.rayleigh)
    assert (abs(mcadams - published.nusselt_mcadams) > 0.02).sum() == 3


def test_another_rig_against_a_hand_calculation():
    run = {"voltage_V": 24, "current_A": 1.5, "wall_C": 70, "ambient_C": 24, "fin_height_mm": 40}
    table = pd.DataFrame([run | {"fin_count": 12, "air_speed_m_s": 0.5}], index=["a"])
    rig = {"length": 0.1, "width": 0.12, "fin_thickness": 0.001}
    result = lk.reduce_runs(table, 0.3, calibration=Calibration(0.9, 0.05), **rig).loc["a"]
    area, output = 0.012 + 24 * 0.04 * 0.101, 0.9 * 36 - 0.05 * 46
    heat = output - 0.3 * 5.670374e-8 * area * (343.15**4 - 297.15**4)
    k, mu, rho, prandtl = (
        PropsSI(key, "T", 320.15, "P", 101325, "Air") for key in ("L", "V", "D", "Prandtl")
    )
    grashof, reynolds = 9.80665 / 320.15 * 46 * 1e-3 * (rho / mu) ** 2, 0.05 * rho / mu
    expected = {
        "convection_W": heat,
        "h_W_m2K": heat / (area * 46),
        "resistance_K_W": 46 / output,
        "nusselt": heat / (area * 46) * 0.1 / k,
        "grashof": grashof,
        "rayleigh": grashof * prandtl,
        "reynolds": reynolds,
        "richardson": grashof / reynolds**2,
    }
    # Real air expands 0.2 % more than the ideal gas of this calculation.
    assert result[list(expected)].to_dict() == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize("radiation", ["open", "channel"])
def test_uncertainties_agree_with_monte_carlo(radiation):
    random, run = np.random.default_rng(0), MIXED.iloc[[6]].filter(regex=r"^(?!T\d)")
    draws = run.iloc[[0] * 4000].copy()
    for name in UNCERTAINTIES.keys() - {"emissivity"}:
        draws[name] = random.normal(draws[name], UNCERTAINTIES[name])
    options = {"calibration": Calibration(0.646, 0.02374), "radiation": radiation}
    sampled = lk.reduce_runs(draws, **options)
    stated = lk.reduce_runs(run, uncertainties={"emissivity": 0}, **options).iloc[0]
    for name in stated.filter(regex="^u_").index:
        assert stated[name] == pytest.approx(sampled[name[2:]].std(), rel=0.05), name


def test_emissivity_and_calibration_carry_their_uncertainties():
    exact = dict.fromkeys(UNCERTAINTIES.keys() - {"emissivity"}, 0)
    runs = lk.reduce_runs(MIXED, uncertainties=exact)
    expected = np.hypot(0.02 * runs.output_W, runs.radiation_W * 0.03 / 0.15)
    np.testing.assert_allclose(runs.u_convection_W, expected, rtol=1e-6)


def test_channel_radiation_raises_h_most_in_deep_narrow_channels():
    table = lk.load("vertical_sinks")
    gain = lk.reduce_runs(table, radiation="channel").h_W_m2K / lk.reduce_runs(table).h_W_m2K
    assert gain.min() > 1
    assert table.loc[gain.idxmax(), SINK[:2]].tolist() == [25, 5.5]


@settings(max_examples=15)
@given(st.floats(0.005, 0.05), st.floats(0.004, 0.02), st.floats(10, 50), st.floats(0, 1))
def test_reducing_a_designed_run_closes_its_heat_balance(height, gap, power, emissivity):
    sink = lk.PlateFinSink(height, gap)
    wall = sink.wall_temperature(power, emissivity=emissivity, calibration=THESIS_HEATER)
    sizes = {"fin_height_mm": 1000 * height, "fin_spacing_mm": 1000 * gap, "fin_count": sink.count}
    table = pd.DataFrame([{"V": power, "I": 1, "wall_C": wall, "ambient_C": 20} | sizes])
    run = lk.reduce_runs(table, emissivity, radiation="channel", calibration=THESIS_HEATER).iloc[0]
    assert run.convection_W == pytest.approx(sink.convection(wall), rel=1e-6)
    assert run.convection_W + run.radiation_W == pytest.approx(run.output_W)
    assert 0 <= run.radiation_W < run.output_W < run.power_W


def test_a_heater_cannot_deliver_more_than_it_is_given():
    with pytest.warns(lk.DataWarning, match="more heat than"):
        runs = lk.reduce_runs(MIXED, calibration=Calibration(1.3, 0.02))
    assert runs.h_W_m2K.notna().all()


def test_the_input_is_kept_and_reducing_twice_changes_nothing():
    table = MIXED.copy()
    runs = lk.reduce_runs(table)
    pd.testing.assert_frame_equal(table, MIXED)
    pd.testing.assert_frame_equal(runs[MIXED.columns], MIXED)
    pd.testing.assert_frame_equal(lk.reduce_runs(runs), runs)


def test_a_students_file_in_other_names_and_units(tmp_path):
    lines = ["Voltage (V);Current (mA);Wall (°F);Room (K);Fin height (cm);Fins;Air speed (m/s)"]
    lines += ["80;628;149;293,15;2,5;9;0,8", "80;628;143,6;293,15;2,5;7;0,8"]
    path = tmp_path / "mine.csv"
    path.write_text("\n".join(lines) + "\n", encoding="cp1252")
    names = ["wall_C", "h_W_m2K", "u_h_W_m2K", "richardson"]
    mine = lk.reduce_runs(lk.read_table(path))
    np.testing.assert_allclose(mine[names], lk.reduce_runs(MIXED)[names][:2], rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"emissivity": 15}, "between 0 and 1"),
        ({"length": 200}, "in metres"),
        ({"radiation": "grey"}, '"open" or "channel"'),
        ({"uncertainties": {"volts": 1}}, "voltage_V"),
        ({"uncertainties": {"wall_C": -1}}, "0 or more"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(lk.DataError, match=message):
        lk.reduce_runs(MIXED, **options)


def test_a_calibration_is_recovered_exactly_from_exact_runs():
    power, rise = np.array([10, 20, 30, 40.0]), np.array([50, 20, 90, 80.0])
    fit = fit_calibration(power, rise, 0.646 * power - 0.02374 * rise)
    assert (fit.calibration.fraction, fit.calibration.loss_coefficient) == pytest.approx(
        (0.646, 0.02374)
    )
    assert fit.calibration.uncertainty < 1e-12


@pytest.mark.parametrize(
    ("rise", "output", "message"),
    [
        ([20, 40, 61], [6, 12, 18], "same ΔT per watt"),
        ([20, 90, 30], [6, 32, 18], "row 2, output exceeds"),
        ([20, 90, 30], [6, 12, 0], "row 3"),
    ],
)
def test_useless_calibration_runs_are_refused(rise, output, message):
    with pytest.raises(lk.DataError, match=message):
        fit_calibration([10, 20, 30], rise, output)


def test_the_published_emissivities_hide_1_to_2_watts():
    hidden = lk.reduce_runs(MIXED, 0.15).convection_W - lk.reduce_runs(MIXED, 0.20).convection_W
    assert hidden.between(1, 2).all()


def test_the_known_oddities_of_the_mixed_runs():
    walls = MIXED.pivot(index="air_speed_m_s", columns="fin_spacing_mm", values="wall_C")
    assert [s for s in walls if walls[s].is_monotonic_increasing] == [13.5, 17]
    assert (MIXED.wall_C != lk.load("mixed_sinks_published_models").wall_C).sum() == 5


def test_the_budget_of_h_adds_up_to_what_the_reduction_reports():
    run = lk.reduce_runs(lk.load("vertical_sinks")).iloc[-5]
    budget = h_budget(run)
    assert budget.value == pytest.approx(run.h_W_m2K)
    assert budget.uncertainty == pytest.approx(run.u_h_W_m2K, rel=1e-3)


def test_calibration_runs_are_converted_from_the_units_in_their_headings():
    trials = lk.paste_table(
        "Voltage (V), Current (mA), Wall (°F), Ambient (°C), Output (W)\n"
        "10, 1500, 122, 20, 12.5\n20, 500, 212, 25, 7"
    )
    np.testing.assert_allclose(calibration_readings(trials), [[15, 10], [30, 75], [12.5, 7]])


def test_a_calibration_with_the_power_in_milliwatts_is_refused():
    with pytest.raises(lk.DataError, match="both are in W"):
        fit_calibration([1e4, 2e4, 3e4], [50, 20, 90], [6.0, 13.6, 19.2])


def test_a_tilt_column_is_read_or_else_queried():
    runs = lk.load("inclined_sinks")[:5]
    read = lk.reduce_runs(runs.rename(columns={"tilt_deg": "Tilt (degrees)"}))
    assert read.tilt_deg.tolist() == [0, 30, 45, 60, 90]
    with pytest.warns(lk.DataWarning, match="taken as upright"):
        lk.reduce_runs(runs.rename(columns={"tilt_deg": "Inclination"}))


TUBE = lk.Surface.cylinder(diameter=0.038, length=0.5, orientation="vertical")
WALL = [f"T{number}" for number in range(1, 8)]


def test_a_heated_cylinder_needs_no_fin_columns(benches):
    table = lk.read_table(benches / "vertical_cylinder.csv")
    runs = lk.reduce_runs(table, 0, surface=TUBE, wall=WALL, ambient="T8")
    assert list(runs.h_W_m2K) == pytest.approx([6.70, 7.59, 8.42], abs=0.005)
    # Air at 42 °C has k = 0.0275 W/mK, ν = 17.2 and α = 24.4 mm²/s.
    assert runs.nusselt[0] == pytest.approx(6.70 * 0.5 / 0.0275, rel=2e-3)
    assert runs.rayleigh[0] == pytest.approx(9.81 / 315.15 * 30 / 8 / 17.2e-6 / 24.4e-6, rel=0.01)
    assert runs.correlation_W_m2K[0] == TUBE.h(T_wall=57, T_ambient=27)
    assert not any(runs.flag)


def test_a_plate_with_a_fan_has_its_groups_on_the_length_of_its_correlation():
    plate = lk.Surface.plate(length=0.2, width=0.1, orientation="horizontal")
    table = lk.paste_table("Volts,Amps,Plate (°F),Air (m/s)\n10,1,140,0\n10,1,104,2")
    runs = lk.reduce_runs(table, 0, surface=plate, wall="Plate", ambient=20)
    assert list(runs.h_W_m2K) == pytest.approx([12.5, 25])
    assert list(runs.scale_m) == pytest.approx([0.02 / 0.6, 0.2])
    assert runs.reynolds[1] == pytest.approx(2 * 0.2 / 16.05e-6, rel=0.01)


def test_the_room_among_the_walls_sensors_is_caught(benches):
    table = lk.read_table(benches / "vertical_cylinder.csv")
    with pytest.warns(lk.DataWarning, match="contradict each other in rows 1, 2, 3: see T8"):
        runs = lk.reduce_runs(table, surface=TUBE, wall=[*WALL, "T8"], ambient=27)
    assert runs.flag[0].startswith("T8 far from")
    with pytest.raises(lk.DataError, match="twice"):
        lk.reduce_runs(table, surface=TUBE, wall=[*WALL, "T8"], ambient="T8")
    with pytest.raises(lk.DataError, match="no fins, with surface="):
        lk.reduce_runs(table, wall=WALL, ambient="T8")


def test_the_thesiss_heater_does_not_pass_for_another_rigs():
    with pytest.warns(lk.DataWarning, match="own calibration"):
        lk.reduce_runs(lk.load("vertical_sinks"), length=0.25)


@pytest.mark.parametrize("emissivity", [0.0, 0.3, 0.85])
@pytest.mark.parametrize("speed", [0.0, 0.8])
def test_a_sink_made_by_the_designer_gives_the_designers_h(emissivity, speed):
    sink = lk.PlateFinSink(0.04, 0.004, 12, length=0.1, width=0.062, fin_thickness=0.0015, k=200)
    power = np.array([5.0, 10, 20])
    wall = sink.wall_temperature(power, emissivity=emissivity, air_speed=speed)
    table = pd.DataFrame({"P (mW)": 1000 * power, "T1": wall})
    named = {"wall": "T1", "ambient": 20, "power": "P", "air_speed": speed}
    runs = lk.reduce_runs(table, emissivity, surface=sink, **named)
    assert runs.nusselt.to_numpy() == pytest.approx(runs.correlation_nusselt, rel=1e-6)


def test_a_power_column_serves_for_volts_and_amperes_and_the_leak_has_an_uncertainty(benches):
    table = lk.read_table(benches / "tube_power_and_anemometer.csv")
    tube = lk.Surface.cylinder(diameter=0.02, length=0.3, orientation="horizontal")
    given = {"surface": tube, "wall": ["T1", "T2"], "air_speed": "Anemometer"}
    runs = lk.reduce_runs(table, 0.1, **given)
    assert list(runs.h_W_m2K) == pytest.approx([6.3, 7.4, 8.1, 24.0, 33.9, 48.7], abs=0.06)
    leaky = lk.reduce_runs(table, 0.1, **given, uncertainties={"loss_coefficient": 0.01})
    extra = np.sqrt(leaky.u_h_W_m2K**2 - runs.u_h_W_m2K**2)
    assert list(extra) == pytest.approx([0.01 / tube.area] * 6)
