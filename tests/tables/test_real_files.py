"""Other people's files, read with no arguments, against the figures listed beside them."""

from datetime import datetime

import numpy as np
import pytest

import labkit as lk

pytestmark = pytest.mark.filterwarnings("ignore::labkit.errors.DataWarning")

LISTED = [
    ("tclab_step.csv", 800, "T1", 23.81, 54.75),
    ("tclab_erratic_sensor.csv", 801, "T1", 21.543, 58.668),
    ("tclab_two_heaters.txt", 599, "temperature 1", 20.83, 53.48),
    ("headerless_kelvin.csv", 571, 2, 299.53, 339.81),
    ("headerless_kelvin.xlsx", 571, 2, 299.53, 339.81),
    ("hot_end_log", 3963, 1, 27.0, 39.75),
    ("labview_sphere.txt", 5630, 1, 5.058319, 19.102681),
    ("decimal_comma.lvm", 10, "Excitation (Trigger)", 0.914018, 0.680572),
    ("latin1_comments.lvm", 9, "temperatura", 5.479238, 5.407475),
    ("thermocouples.tdms", 27, "TC0", 293.699, 293.649),
    ("simulink_structure_with_time.mat", 20174, "Pitch Position", -28.300781, 0),
    ("matlab_v73.mat", 2652, 1, 0, 0.553192),
    ("benchlink_utf16.csv", 27, "101", 59.854, 59.888),
    ("hobo_fahrenheit.csv", 130, 2, 69.557, 28.839),
    ("logger_pro.csv", 616, "temperature", 27.9349229854, 38.4063971988),
    ("pasco_three_runs.csv", 1564, 1, 45.4, 33.7),
    ("picolog.csv", 309, 1, 0.029847, 0.029809),
    ("serial_capture_rod.txt", 3676, 1, 23.24, 36.43),
]


@pytest.mark.parametrize(("name", "rows", "key", "first", "last"), LISTED)
def test_listed_rows_and_values(real_files, name, rows, key, first, last):
    if "v73" in name:
        pytest.importorskip("h5py")
    values = lk.column(lk.read_table(real_files / name), key)
    assert len(values) == rows
    assert values[np.isfinite(values)][[0, -1]] == pytest.approx([first, last], abs=5e-7)


@pytest.mark.parametrize(
    ("name", "key", "duration"),
    [
        ("benchlink_utf16.csv", "time", 103.984),
        (
            "hobo_fahrenheit.csv",
            1,
            (datetime(2013, 2, 8, 16) - datetime(2010, 8, 18, 14)).total_seconds(),
        ),
        ("picolog.csv", 0, 308),
        ("serial_capture_rod.txt", 0, 3712.124711),
        ("decimal_comma.lvm", 0, 9 * 3.90625e-5),
    ],
)
def test_times(real_files, name, key, duration):
    seconds = lk.column(lk.read_table(real_files / name), key, "time")
    assert seconds[[0, -1]] == pytest.approx([0, duration])


def test_units_and_overloads(real_files):
    hobo = lk.read_table(real_files / "hobo_fahrenheit.csv")
    assert lk.column(hobo, 3, "temperature")[0] == pytest.approx((69.771 - 32) / 1.8)
    path = real_files / "benchlink_utf16.csv"
    assert lk.read_table(path).attrs["overloads"] == path.read_text("utf-16").count("9.9E+37")


def test_matlab_objects_are_refused(real_files):
    pytest.importorskip("h5py")
    with pytest.raises(lk.DataError, match="Structure With Time"):
        lk.read_table(real_files / "matlab_v73_objects.mat")
