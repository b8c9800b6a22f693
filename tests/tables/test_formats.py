"""LVM, TDMS, spreadsheet and MAT files, whole and damaged."""

import io
import re
import struct
import sys
import warnings
import zipfile
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

import labkit as lk
from labkit.tables import draft, matlab

FILES = Path(__file__).with_name("files")
TIME = np.arange(6) / 10


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "misnamed.csv"

    def read(content, **options):
        path.write_bytes(content)
        return lk.read_table(path, **options)

    return read


def lvm(*segments, separator="\t"):
    text = "LabVIEW Measurement\t\nDecimal_Separator\t.\n***End_of_Header***\t\n"
    for clock, start, rows in segments:
        text += (
            f"\t\nChannels\t2\t\nDate\t2024/03/01\t2024/03/01\nTime\t{clock}\t{clock}\n"
            f"Y_Unit_Label\tDeg F\tVolts\nX0\t{start}\t{start}\nDelta_X\t0.5\t0.5\n"
            f"***End_of_Header***\t\nX_Value\tRod\tHeater\tComment\n{rows}"
        )
    return text.replace("\t", separator).encode()


def tdms():
    buffer = io.BytesIO()
    about = {"wf_increment": 0.1, "wf_start_offset": 0.0, "unit_string": "K"}
    with TdmsWriter(buffer) as writer:
        writer.write_segment([ChannelObject("Settings", "Gain", np.array([2.0]))])
        for half in (TIME[:3], TIME[3:]):
            writer.write_segment([ChannelObject("Data", "Rod", 300 + half, about)])
    return buffer.getvalue()


def xlsx(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def ods(rows):
    buffer = io.BytesIO((FILES / "libreoffice.ods").read_bytes())
    with zipfile.ZipFile(buffer) as model, zipfile.ZipFile(made := io.BytesIO(), "w") as book:
        for name in model.namelist():
            part = model.read(name).decode()
            book.writestr(name, re.sub("<table:table-row.*</table:table-row>", rows, part))
    return made.getvalue()


def ods_row(*cells, repeat=1):
    """Floats are cells; an int stands for that many empty ones."""
    return (
        f'<table:table-row table:number-rows-repeated="{repeat}">'
        + "".join(
            f'<table:table-cell table:number-columns-repeated="{cell}"/>'
            if isinstance(cell, int)
            else f'<table:table-cell office:value-type="float" office:value="{cell}"/>'
            for cell in cells
        )
        + "</table:table-row>"
    )


ODS_ROWS = ods_row(0.0, 20.5, 16_382) + ods_row(1.0, 21.5, 16_382)


def mat(compress=False, version="5", **variables):
    buffer = io.BytesIO()
    savemat(buffer, variables, format=version, do_compression=compress, oned_as="column")
    return buffer.getvalue()


def logged(values, time=TIME):
    return {"time": time, "signals": {"values": values, "dimensions": 1, "label": ""}}


def mat_73(build):
    h5py = pytest.importorskip("h5py")
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", userblock_size=512) as file:
        build(file)
    return b"MATLAB 7.3 MAT-file".ljust(512) + buffer.getvalue()[512:]


def scope_with_two_signals(file):
    from h5py import ref_dtype

    file["scope/time"] = TIME[None]
    for i, label in enumerate(["Rod", "Air"]):
        file[f"#refs#/values{i}"] = TIME[None] + i
        file[f"#refs#/label{i}"] = np.array([[ord(letter)] for letter in label], "u2")
        file[f"#refs#/label{i}"].attrs["MATLAB_class"] = np.bytes_("char")
    for field in ("values", "label"):
        references = [[file[f"#refs#/{field}{i}"].ref] for i in range(2)]
        file.create_dataset(f"scope/signals/{field}", data=references, dtype=ref_dtype)


@pytest.mark.parametrize("separator", ["\t", ","])
@pytest.mark.parametrize(("clock", "start"), [("10:00:00.25", 3), ("10:00:03.25", 0)])
def test_lvm_segments_follow_on(read, separator, clock, start):
    first = ("10:00:00.25", 0, "\t32\t1\n\t50\t1\n")
    table = read(lvm(first, (clock, start, "\t68\t0\n\t86\t0\n"), separator=separator))
    assert table.attrs["units"] == {"X_Value": "s", "Rod": "Deg F", "Heater": "Volts"}
    assert lk.column(table, 0, "time").tolist() == [0, 0.5, 3, 3.5]
    assert lk.column(table, "rod", "temperature") == pytest.approx([0, 10, 20, 30])


def test_lvm_cut_in_its_last_line(read):
    with pytest.warns(lk.DataWarning, match="Skipped 1 line"):
        table = read(lvm(("10:00:00", 0, "0\t32\t1\n7\t50\t1\n8\t5")))
    assert table.to_numpy().tolist() == [[0, 32, 1], [7, 50, 1]]


def test_tdms_gives_the_data_group_with_time_and_units(read):
    table = read(tdms())
    assert lk.column(table, "time", "time") == pytest.approx(TIME)
    assert lk.column(table, "rod", "temperature") == pytest.approx(26.85 + TIME)
    assert read(tdms(), sheet="settings").to_dict("list") == {"Gain": [2]}


def test_lvm_times_that_start_again_with_no_clock_to_go_by_are_flagged(read):
    with pytest.warns(lk.DataWarning, match="starts again in line 15"):
        read(lvm(("10:00:00", 0, "0\t32\t1\n1\t50\t1\n0\t68\t1\n")))


def written(*writes, **others):
    """A TDMS file of one channel, from each write's start in seconds and its values."""
    with TdmsWriter(buffer := io.BytesIO()) as writer:
        for start, values in writes:
            about = {"wf_increment": 0.5, "wf_samples": len(values)}
            if start is not None:
                about["wf_start_time"] = np.datetime64("2024-03-01T10:00") + np.timedelta64(
                    int(1e3 * start), "ms"
                )
            channels = [ChannelObject("Data", k, np.array(v)) for k, v in others.items()]
            writer.write_segment(
                [ChannelObject("Data", "Rod's", np.array(values), about), *channels]
            )
    return buffer.getvalue()


@pytest.mark.parametrize(("second", "times"), [(1.02, [0, 0.5, 1, 1.5]), (7, [0, 0.5, 7, 7.5])])
def test_tdms_writes_follow_on_unless_there_was_a_pause(read, second, times):
    assert read(written((0, [1.0, 2]), (second, [3.0, 4])))["time"].tolist() == times


def test_tdms_single_samples_without_their_times(read):
    writes = [(0, [1.0]), (None, [2.0]), (None, [3.0])]
    with pytest.warns(lk.DataWarning, match="only count rows in steps of 0.5 s"):
        read(written(*writes))
    assert list(read(written(*writes, Time=[4.0]))) == ["Rod's", "Time"]


def test_a_stray_cell_in_a_far_corner_is_refused_and_costs_only_its_sheet(read):
    book = openpyxl.load_workbook(io.BytesIO(xlsx(Rod=[[0, 60], [1, 55]], Run=[[0, 1], [2, 3]])))
    book["Rod"]["XFD1048576"].number_format = "0.0"  # a format alone is harmless
    book["Run"]["XFD1048576"] = 1
    book.save(buffer := io.BytesIO())
    with pytest.warns(lk.DataWarning, match="row 1048576 and column 16384"):
        assert read(buffer.getvalue())[1].tolist() == [60, 55]
    with pytest.raises(lk.DataError, match="past the limit"):
        read(buffer.getvalue(), sheet="Run")
    padded = ODS_ROWS + ods_row(16_384, repeat=1_048_573)
    assert read(ods(padded))[1].tolist() == [20.5, 21.5]
    with pytest.raises(lk.DataError, match="row 1048576 and column 16384"):
        read(ods(padded + ods_row(16_383, 1.0)))


def test_an_xls_that_claims_a_vast_size_does_not_end_the_process(read):
    content = bytearray((FILES / "excel_97.xls").read_bytes())
    at = content.index(struct.pack("<HHII", 0x200, 14, 0, 5))  # the record of the sheet's size
    content[at + 8 : at + 16] = struct.pack("<IHH", 2**32 - 1, 0, 255)
    with suppress(lk.DataError):
        assert len(read(bytes(content))) == 4


def test_a_hidden_sheet_is_read_only_when_named():
    assert len(lk.read_table(FILES / "hidden_sheet.xlsx", sheet="old")) == 20


def test_xlsx_error_cells_are_counted(read):
    with pytest.warns(lk.DataWarning, match="1 overload or error"):
        assert read(xlsx(Run=[["t", "T"], [0, 1.234], [1, "#DIV/0!"]]))["T"][0] == 1.234


def test_xlsx_with_titles_and_several_sheets(read):
    start = datetime(2024, 3, 1, 23, 59, 59)
    rows = [[None, start + timedelta(seconds=i), 68.125 + i] for i in range(3)]
    run = [["Cooling test"], [date(2024, 3, 1)], [], [None, "When", "T"], [None, None, "°F"], *rows]
    content = xlsx(Notes=[["Bench three"]], Rod=[["x", "T"], [0, 60], [1, 55]], Run=run)
    with pytest.warns(lk.DataWarning, match=r"'Run'; for another pass sheet= one of \['Rod'\]"):
        table = read(content)
    assert lk.column(table, "when", "time").tolist() == [0, 1, 2]
    assert table["T"].tolist() == [68.125, 69.125, 70.125]
    assert table.attrs["units"] == {"T": "°F"}
    assert read(content, sheet="rod")["T"].tolist() == [60, 55]
    with pytest.raises(lk.DataError, match="'Notes', 'Rod', 'Run'"):
        read(content, sheet="Data")


def test_xlsx_dates_clocks_and_durations(read):
    rows = [
        ["Date", "Clock", "Elapsed", "T"],
        [date(2024, 3, 1), time(23, 0), timedelta(0), 20],
        [date(2024, 3, 3), time(0, 0, 1), timedelta(hours=25, seconds=1), 21],
    ]
    table = read(xlsx(Run=rows))
    for key in ("date", "clock", "elapsed"):
        assert lk.column(table, key, "time").tolist() == [0, 90_001]


def test_xlsx_unsplit_csv_and_uncalculated_formulas(read):
    assert read(xlsx(Run=[["t,T"], ["0,20.5"], ["1,21.5"]]))["T"].tolist() == [20.5, 21.5]
    with pytest.warns(lk.DataWarning, match="formulas"):
        read(xlsx(Run=[["t", "T"], [0, 20], [1, "=B2+1"]]))


@pytest.mark.parametrize("compress", [False, True])
def test_simulink_structures_share_one_time_column(read, compress):
    signals = {
        "Temperature": 20 + TIME,
        "Temperature_Filtered": 19 + TIME,
        "Relay_Command": TIME > 0.2,
    }
    table = read(mat(compress, tout=TIME, gain=2, **{k: logged(v) for k, v in signals.items()}))
    assert list(table) == ["time", *signals]
    np.testing.assert_array_equal(table, np.column_stack([TIME, *signals.values()]))


def test_signals_at_different_rates_are_lined_up_by_time(read):
    with pytest.warns(lk.DataWarning, match="different times"):
        table = read(mat(fast=logged(TIME), slow=logged(np.array([7, 8]), TIME[[1, 4]])))
    np.testing.assert_array_equal(table["slow"], [np.nan, 7, np.nan, np.nan, 8, np.nan])


def test_a_signal_wider_than_it_is_long_follows_its_time(read):
    table = read(mat(T=logged(np.arange(6).reshape(2, 3), TIME[:2])))
    assert table.to_dict("list") == {"time": [0, 0.1], "T_1": [0, 3], "T_2": [1, 4], "T_3": [2, 5]}


@pytest.mark.parametrize("version", ["4", "5"])
def test_plain_arrays(read, version):
    content = mat(version=version, t=TIME, T=np.array([TIME + 1, TIME + 2]), x=[1.0, 2.0])
    with pytest.warns(lk.DataWarning, match="Left out x"):
        np.testing.assert_array_equal(read(content), TIME[:, None] + [0, 1, 2])
    assert read(content, sheet="x")["x"].tolist() == [1, 2]


def test_version_73_structure_array(read):
    table = read(mat_73(scope_with_two_signals))
    assert list(table) == ["time", "Rod", "Air"]
    np.testing.assert_array_equal(table, TIME[:, None] + [0, 0, 1])


def test_the_unpacked_size_counts(read, monkeypatch):
    monkeypatch.setattr(draft, "MAX_BYTES", 10**6)
    monkeypatch.setattr(matlab, "MAX_BYTES", 10**6)
    workbook = io.BytesIO(xlsx(Run=[[1, 2]]))
    with zipfile.ZipFile(workbook, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(2 * 10**6))
    for content in (workbook.getvalue(), mat(True, T=np.zeros(10**6))):
        assert len(content) < 10**5
        with pytest.raises(lk.DataError, match="limit"):
            read(content)


def test_a_version_73_array_that_is_only_declared_counts_too(read):
    hollow = mat_73(lambda file: file.create_dataset("T", (10**6, 10**6), float, chunks=(9, 9)))
    assert len(hollow) < 10**5
    with pytest.raises(lk.DataError, match="limit"):
        read(hollow)


def test_a_mat_element_of_unknown_type_is_caught_before_scipy_meets_it(read):
    content = mat(T=TIME).replace(struct.pack("<II", 9, 48), struct.pack("<II", 9999, 48))
    with pytest.raises(lk.DataError, match="damaged"):
        read(content)


BINARY = {
    "tdms": tdms(),
    "xlsx": xlsx(Run=[["t", "T"], [0, 20.5], [1, 21.5]]),
    "ods": ods(ODS_ROWS),
    "mat": mat(T=logged(TIME)),
    "packed mat": mat(True, T=logged(TIME)),
}
if find_spec("h5py"):  # It has no wheel for Python 3.15.
    BINARY["mat 7.3"] = mat_73(scope_with_two_signals)
TEXT = {
    "lvm": lvm(("10:00:00", 0, "\t32\t1\n\t50\t1\n"), ("10:00:03", 0, "\t68\t0\n")),
    "csv": 'Rod\nt;"T, wall"\ns;°C\n1/2/24 10:00;1,5\n1/2/24 10:01;2,5\nMean;2\n'.encode(),
    "spaces": "t (s)  T (°C)\r0 21.5\r1 22.5\r2 23.5".encode("utf-16"),
    "serial": b"10:00:00.1 -> T1: 20.5 C, T2: 3\n10:00:01.1 -> T1: 20.6 C, T2: 4\n" * 2,
}


@pytest.mark.parametrize(
    ("package", "kind"), [("h5py", "mat 7.3"), ("nptdms", "tdms"), ("python_calamine", "xlsx")]
)
def test_a_missing_package_costs_only_its_own_format(read, monkeypatch, package, kind):
    pytest.importorskip(package)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(lk.DataError, match=f"pip install {package.replace('_', '-')} .*, or "):
        read(BINARY[kind])
    assert read(BINARY["mat"])["T"].tolist() == TIME.tolist()


@pytest.mark.parametrize("kind", BINARY)
@pytest.mark.parametrize("share", [0.1, 0.5, 0.97])
def test_a_cut_off_binary_file_is_refused_or_flagged(read, kind, share):
    with pytest.raises((lk.DataError, lk.DataWarning), match="cut off|no arrays"):
        read(BINARY[kind][: int(share * len(BINARY[kind]))])


@pytest.mark.parametrize("kind", BINARY | TEXT)
@given(st.integers(0, 2**32))
def test_a_damaged_file_gives_a_table_or_a_data_error(read, kind, seed):
    random = np.random.default_rng(seed)
    content = bytearray((BINARY | TEXT)[kind])
    for _ in range(random.integers(1, 4)):
        at, size = random.integers(len(content) + 1), random.integers(1, 9)
        marks = bytes(random.choice(list(b'\n\t ,;:."-0e'), size).tolist())
        harm = [random.bytes(size), marks, bytes(size), b"", content[:at]][random.integers(5)]
        content[at : at + size] = harm
    try:
        with warnings.catch_warnings(action="ignore", category=lk.DataWarning):
            table = read(bytes(content))
            assert table.size
            lk.column(table, -1, "temperature")
            lk.column(table, 0, "time")
    except lk.DataError as error:
        assert len(str(error)) > 20
