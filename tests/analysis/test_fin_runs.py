import numpy as np
import pytest

import labkit as lk

ROD = lk.Fin.round(diameter=0.0127, length=0.15, k=110)
PLACES = {f"T{number}": 0.025 * number for number in range(1, 6)}
SINK = lk.FinArray.of_plates(count=9, width=0.1, thickness=0.002, length=0.06, k=200, base=0.1)


@pytest.fixture
def book(benches):
    return lk.read_table(benches / "rod_lab_book.csv")


def fit(book, **options):
    return lk.fit_fin_runs(
        ROD, book, PLACES, **{"ambient": "T6", "orientation": "horizontal"} | options
    )


def test_a_rods_lab_book_is_fitted_run_by_run_beside_its_correlations(book):
    result = fit(book, emissivity=0.3)
    runs = result.runs
    assert list(runs.h_W_m2K) == pytest.approx([11, 30, 41], abs=0.2)
    assert list(runs.power_W) == pytest.approx([18, 32, 32])
    # Morgan's Nu = 0.85 Ra^0.188 and Hilpert's 0.683 Re^0.466 Pr^⅓, which labkit does not use.
    assert list(runs.convection_W_m2K) == pytest.approx([9.9, 29.1, 40.2], rel=0.16)
    assert runs.predicted_W_m2K[0] - runs.convection_W_m2K[0] == pytest.approx(2.4, abs=0.1)
    assert "cylinder in cross-flow" in repr(result) and not any(runs.flag)


@pytest.mark.parametrize("places", [{"T1": 0, "T2": 0.03, "T3": 0.055}, {"T1": 0, "T3": 0.055}])
def test_a_sink_is_read_by_hand_with_as_few_as_two_sensors(benches, places):
    table = lk.read_table(benches / "sink_read_by_hand.csv")
    given = {"ambient": "Room", "orientation": "vertical", "u_temperature": 0.1}
    runs = lk.fit_fin_runs(SINK, table, places, **given).runs
    assert list(runs.h_W_m2K) == pytest.approx([8, 20, 26, 31], abs=0.4)
    area = 9 * (0.204 * 0.06 + 2e-4) + 0.01 - 9 * 2e-4
    assert list(runs.resistance_K_W) == pytest.approx(1 / (runs.efficiency * runs.h_W_m2K * area))


def test_a_gap_is_left_out_and_a_bad_run_costs_only_its_own_row(book):
    book.loc[1, "T3"] = np.nan
    book.loc[0, list(PLACES)] = 30.0
    with pytest.warns(lk.DataWarning, match="Row 1: The profile is flat"):
        result = fit(book)
    assert result.fit(2).h == pytest.approx(30, abs=0.2) and np.isnan(result.runs.h_W_m2K[0])
    assert "Row 1: The profile is flat" in repr(result)
    with pytest.raises(lk.DataError, match="Row 1 has no fit"):
        result.fit(1)


def test_a_rod_cannot_shed_more_than_its_heater_supplies(book):
    with pytest.warns(lk.DataWarning, match="more than the heater supplies"):
        fit(book.assign(V=1.0))


@pytest.mark.filterwarnings("ignore::labkit.errors.DataWarning")
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ambient": "T5"}, "twice"),
        ({"ambient": "Room"}, "no column called"),
        ({"ambient": 99}, "No run could be fitted"),
        ({"orientation": "flat"}, "orientation"),
        ({"air_speed": -1}, "air_speed"),
    ],
)
def test_what_cannot_be_used_is_named(book, options, message):
    with pytest.raises(lk.DataError, match=message):
        fit(book, **options)


def test_the_meters_are_optional_and_a_v_in_metres_a_second_is_the_air(book):
    book = book.drop(columns="V").rename(columns={"Air (m/s)": "V (m/s)"})
    runs = fit(book).runs
    assert list(runs.air_speed_m_s) == [0, 1, 2] and "power_W" not in runs
