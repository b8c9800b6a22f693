"""Small texts with the quirks of real loggers and of tables typed by hand."""

import warnings

import numpy as np
import pytest

import labkit as lk

NAN = np.nan


def read(text, **options):
    with warnings.catch_warnings(action="ignore", category=lk.DataWarning):
        return lk.paste_table(text, **options)


def assert_holds(table, expected):
    np.testing.assert_equal(table.to_dict("list"), expected)
    assert list(table) == list(expected)


@pytest.mark.parametrize(
    ("text", "skipped"),
    [
        ("x,T\n0,64.5\n2,60", 0),
        ("\n    x    T\n    0    64.5\n    2    60\n    ", 0),
        ("x\t\tT\n0\t64.5\n2\t\t\t60", 0),
        ("x\xa0\xa0T\n0\xa0\xa064.5\n2\xa0\xa060", 0),
        ("| x | T |\n|---|--:|\n| 0 | 64,5 |\n| 2 | 60 |", 0),
        ("sep=;\nx;T\n0;64,5\n2;60", 0),
        ('"x","T"\n"0","64,5"\n"2","60"', 0),
        ("# x T\n0 64.5\n2 60", 0),
        ("# x, T\n0 64.5\n2 60", 0),
        ("x,T,\n0,64.5,\n,,\n2,60,\n,,", 0),
        ("x,T\n0e0,+ 6.45E+1\n２,６０", 0),
        ("Rod 3, copper\nAmbient,22.5\n\nx,T\n0,64.5\n2,60\nMean,62\nDone on 2 May", 4),
        ("x,T\nWarming up\n0,64.5\nheater on\nx,T\n2,60", 3),
        ("x,T\n0,64.5\n1,62.51,61.0\n.5\n2,60", 2),
        ("Length (cm),Diameter (mm)\n30,12\n\nx,T\n0,64.5\n2,60", 2),
    ],
)
def test_the_same_table_written_another_way(text, skipped):
    table = read(text)
    assert_holds(table, {"x": [0, 2], "T": [64.5, 60]})
    assert table.attrs["skipped_lines"] == skipped


@pytest.mark.parametrize(
    "above", ["", "Ambient,22.5\n", "Starting...\n", "ÿ0.1,9.5,9.6\n", "6.1\n"]
)
def test_a_headerless_log_keeps_its_first_row(above):
    assert_holds(read(above + "0,1.5,2.5\n1,1.6,2.6"), {0: [0, 1], 1: [1.5, 1.6], 2: [2.5, 2.6]})


LOGGERS = {
    "campbell": (
        '"TOA5","Roof","CR1000","1","OS.32","CPU:a.CR1","2","Fast"\n"TIMESTAMP","RECORD","T(1)"\n'
        '"TS","RN","Deg F"\n"","","Avg"\n"2024-01-01 00:00:00",0,68\n"2024-01-01 00:00:01.5",1,77',
        "timestamp",
        "T(1)",
    ),
    "graphtec": (
        "Model,GL240\nCH,Input,Range,Span\nCH1,TEMP,5,70.0,20.0,degC\nCH2,TEMP,5,70.0,20.0,degC\n"
        "Data\nNumber,Date&Time,ms,CH1,CH2,Alarm\nNO.,Time,ms,degC,degC,A1234\n"
        "1,2024/01/01 10:00:00,200,+ 20.0,BURNOUT,LLLL\n"
        "2,2024/01/01 10:00:01,700,+ 25.0,+++++,LLLL",
        "date&time",
        "ch1",
    ),
    "omega": (
        "Device:,OM-CP\nReading,Date,Time,Channel 1,Units\n1,1/2/2024,11:59:59 PM,68,°F\n"
        "2,1/3/2024,12:00:00.5 AM,77,°F",
        "time",
        "channel 1",
    ),
    "vernier": (
        "Vernier Format 2\nRun 1\nTime\tTemperature\nt\tT\nmin\tK\n\n0\t293.15\n0.025\t298.15",
        "time",
        "temperature",
    ),
    "benchlink": (
        "Channel,Function,Gain,Offset,Low,High,Alarm\n"
        + "".join(f"10{i},Temp (Type K),1,0,0,1,Alarm 1\n" for i in range(1, 3))
        + "Scan,Time,101 <rod> (C),Alarm 101,102 (C),Alarm 102\n"
        "1,6/03/2023 13:06:29:213,20,0,9.9E+37,0\n2,6/03/2023 13:06:30:713,25,0,3,0",
        "time",
        2,
    ),
    "runs side by side": (
        "Run 1,,Run 2,\nTime (s),T (°C),Time (s),T (°C)\n0,1,0,20\n1,2,1.5,25",
        "run 2: time",
        "run 2: T",
    ),
    "spaces in names": ("Time (ms) Wall temp (F)\n0 68\n1500 77", "time", "wall temp"),
    "date and time": ("Date Time T\n2024-01-01 10:00:00 20\n2024-01-01 10:00:01.5 25", 0, "T"),
    "units in cells": ("0 ms, 68 °F\n1500 ms, 77°F", 0, 1),
    "monitor": ("09:46:54.001 -> Go!\n09:46:54.794 -> 20,3\n09:46:56.294 -> 25,4", 0, 1),
    "monitor header": ("[9:46:54] millis,T\n[9:46:54] 0,20\n[9:46:55] 1500,25", "millis", "T"),
    "monitor labels": (
        "09:46:54.001 -> Baud: 9600\n09:46:54.794 -> Sensor 1: 68.00 *F\n09:46:54.795 -> RH: 40%\n"
        "09:46:56.294 -> Sensor 1: 77.00 *F\n09:46:56.295 -> RH: 41%",
        "time",
        "sensor 1",
    ),
    "sentences": ("Time is 0\nRod is 20 C\nTime is 1.5\nRod is 25 C", "time", "rod"),
    "ctime": ("t,T\nFri Mar  1 10:00:00 2024,20\nFri Mar  1 10:00:01.5 2024,25", "t", "T"),
    "labels in a note": ("t (ms),T,note\n0,20,set: 50\n1500,25,set: 50", "t", "T"),
    "hobo details": (
        '"#","Date Time, GMT-07:00","Temp, °F (S/N: 97)"\n1,08/18/10 02:00:00 PM,68\n'
        "2,08/18/10 02:00:01.5 PM,77\n\nDetails\n" + "Samples: 2\nMax: 77\nMin: 68\n" * 2,
        1,
        "temp",
    ),
    "message among readings": ("10:00:00 -> 20\n10:00:01 -> Fan 50 %\n10:00:01.5 -> 25", 0, 1),
    "plotter": ("1:19.0\nt:0,T1:20.0,T2:3.0\nt:1.5,T1:25.0,T2:nan", "t", "T1"),
    "unit before its value": ("t,No,Einheit,Wert\n0,1,°F,68\n1.5,2,°F,77", "t", "Wert"),
    "unit among words": ("t,Value,Unit\n0,68,T1 K-Temp F\n1.5,77,T1 K-Temp F", "t", "Value"),
    "unit over its columns": (",Temperature (°F),\nt,T1,T2\n0,1,68\n1.5,2,77", "t", "T2"),
    "three header rows": (
        "Zeit;Wand;;Luft\n;oben;unten;\nms;°C;°F;°C\n0;1;68;3\n1500;1;77;3",
        "Zeit",
        "Wand: unten",
    ),
    "settings like a header": (
        "Probe   type   K\nSpan   in   °F\nt,A,T\n0,1,20\n1.5,1,25",
        "t",
        "T",
    ),
    "stopwatch": ("t,T\n59s,20\n1m0.5s,25", "t", "T"),
    "blank cells lined up": (
        "Event       t     T    Tip\nHeater on   0     20   19\n            1.5   25   19",
        "t",
        "T",
    ),
    "scales as labels": ("t = 0\nC = 20\nF = 68\nt = 1.5\nC = 25\nF = 77", "t", "F"),
    "words round readings": (
        "[0 ms] COLD | rod: 20 degrees\nair: 3 degrees\n"
        "[1500 ms] HOT | rod: 25 degrees\nair: 3 degrees",
        "time",
        "rod",
    ),
    "two scales": (
        "Time = 0 ms  Temp = 20°C 68°F  Fan: ON\nRead failed\n"
        "Time = 1500 ms  Temp = 25°C 77°F  Fan: OFF",
        "time",
        "Temp (°F)",
    ),
}


@pytest.mark.parametrize("logger", LOGGERS)
def test_loggers(logger):
    text, time, temperature = LOGGERS[logger]
    table = read(text)
    assert lk.column(table, time, "time") == pytest.approx([0, 1.5])
    assert lk.column(table, temperature, "temperature") == pytest.approx([20, 25])


def test_all_that_was_left_out_is_in_one_warning_and_in_attrs():
    with pytest.warns(lk.DataWarning) as caught:
        table = lk.paste_table("Title\nt,T\n0,-9.9E+37\n1,OPEN\n2,N/A\n3,6o.1\nfan on\n4,20\n5,21")
    assert_holds(table, {"t": [0, 1, 2, 3, 4, 5], "T": [NAN, NAN, NAN, NAN, 20, 21]})
    counts = [table.attrs[key] for key in ("skipped_lines", "overloads", "unreadable_cells")]
    assert counts == [2, 2, 1]
    (warning,) = caught
    assert warning.filename == __file__
    for fact in ("line 7 'fan on'", "2 in 'T'", "line 6 '6o.1'"):
        assert fact in str(warning.message)


@pytest.mark.parametrize(
    ("text", "option", "value", "expected"),
    [
        ("t\tP\n0\t1,234\n1\t2,345", "decimal", ",", [1.234, 2.345]),
        ("t\tP\n0\t1,234\n1\t2,345", "decimal", ".", [1234, 2345]),
        ("t;P\n0,5;1.234\n1,5;2.345", "decimal", ",", [1234, 2345]),
        ("21,5\n21,7", "decimal", ",", [21.5, 21.7]),
        ("21,5\n21,7", "separator", ",", [5, 7]),
        ("T: 21,5\nT: 21,7", "decimal", ",", [21.5, 21.7]),
        ("t,T\n0,21,5\n1,21,7", "header", None, [5, 7]),
    ],
)
def test_what_is_ambiguous_names_the_argument_that_settles_it(text, option, value, expected):
    with pytest.raises(lk.DataError, match=f"{option}="):
        lk.paste_table(text)
    assert lk.column(read(text, **{option: value}), -1).tolist() == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('t,P\n0,"1,234"\n1,"2,345.5"', [1234, 2345.5]),
        ("t;P\n0;1.234\n1;2.345,5", [1234, 2345.5]),
        ("t;P\n0;−1\u202f234,5\n1;0,125", [-1234.5, 0.125]),
        ("t\tP\n0,5\t1,234\n1\t2,345", [1.234, 2.345]),
        ("T (°C)\n21,5\n21,7", [21.5, 21.7]),
        ("0,512\n1,515\n2,511", [512, 515, 511]),
    ],
)
def test_other_cells_settle_a_comma(text, expected):
    assert lk.column(lk.paste_table(text), -1).tolist() == expected


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("t;T\n0;21,543\n1;21,654", "decimal="),
        ("t,T\n0,20\n1,21\nt,T\n0,30", "runs may have been joined"),
        ("Units: deg F\nt,T\n0,70\n1,71", 'unit="F"'),
        ("Time unit: minutes\nt,T\n0,70\n1,71", 'unit="min"'),
        ("".join(f"T: {70 - i}\nT: 21.{i}\n" for i in range(9)), "every 2 rows"),
        ("".join(f"{70 - i}.5\n21.{i}\n40.{i}\n" for i in range(9)), "every 3 rows"),
        (",0,1\n0,1.5,2.5\n1,1.6,2.6", "header=1"),
    ],
)
def test_a_likely_reading_that_could_be_wrong_is_flagged(text, note):
    with pytest.warns(lk.DataWarning, match=note):
        lk.paste_table(text)


@pytest.mark.parametrize("row", ["{i} {state} {T}", "{i} {T} N/A 5", "Run{i} {T}", "A{i},{T}"])
def test_a_word_in_a_row_is_not_always_a_label(row):
    states = ["heating"] * 3 + ["cooling"] * 3
    table = read("\n".join(row.format(i=i, state=s, T=20 + i) for i, s in enumerate(states)))
    assert list(table) == list(range(table.shape[1]))
    assert list(range(20, 26)) in table.to_dict("list").values()


def test_a_reading_whose_heading_is_lost_goes_to_no_sensor():
    text = "".join(f"Probe: 1\nT: {70 - i}\nProbe: 2\nT: {20 + i}\n" for i in range(6))
    table = read(text.replace("Probe: 2\nT: 22", "Pr#\nT: 22"))
    expected = {"Probe 1: T": [70, 69, 68, 67, 66, 65], "Probe 2: T": [20, 21, NAN, 23, 24, 25]}
    assert_holds(table, expected)


@pytest.mark.parametrize(
    ("label", "values"), [("Relay", [0, 1] * 6), ("Sensor", [5, 7, 6, 5, 6, 7, 5, 7, 5, 6, 7, 6])]
)
def test_a_toggling_relay_or_a_noisy_count_names_no_sensor(label, values):
    table = read("".join(f"{label}: {value} T: {70 - i}\n" for i, value in enumerate(values)))
    assert_holds(table, {label: values, "T": list(range(70, 58, -1))})


def test_a_spoilt_first_row_is_not_the_header():
    assert list(read("Time,T (°C)\n9:00:00,about 71\n9:00:05,70\n9:00:10,69")) == ["Time", "T (°C)"]


def test_header_picks_one_of_two_tables():
    text = "x (cm),T\n0,60\n1,55\n\nt (s),T\n0,20\n1,21\n2,22"
    with pytest.warns(lk.DataWarning, match="more than one table"):
        assert_holds(lk.paste_table(text), {"t (s)": [0, 1, 2], "T": [20, 21, 22]})
    assert_holds(read(text, header=1), {"x (cm)": [0, 1], "T": [60, 55]})
    wider = "x,T\n0,60\n1,55\n\nt (s),A,B\n0,20,30\n1,21,31\n2,22,32"
    assert_holds(read(wider, header=1), {"x": [0, 1], "T": [60, 55]})
    assert_holds(read("101,102\n1.5,2.5", header=1), {"101": [1.5], "102": [2.5]})


def test_text_columns_survive_line_breaks_and_stray_quotes():
    table = lk.paste_table('t,note\n0,"two\nlines"\n1,"stray\n2,\n3,5" rod')
    assert_holds(table, {"t": [0, 1, 2, 3], "note": ["two lines", "stray", NAN, '5" rod']})


def test_a_shorter_run_beside_a_longer_one_is_padded():
    table = lk.paste_table("a,b,c\n" + "1,2,3\n" * 5 + "4,5\n6,7")
    assert_holds(table.tail(3), {"a": [1, 4, 6], "b": [2, 5, 7], "c": [3, NAN, NAN]})


def test_lascar_gives_its_serial_number_in_the_first_row_only():
    rows = [
        "1,01/02/2024 23:59:59,68,0100123",
        "2,02/02/2024 00:00:00,77",
        "3,02/02/2024 00:00:01,86",
    ]
    table = lk.paste_table("\n".join(["7,Time,Fahrenheit(°F),Serial Number", *rows]))
    assert lk.column(table, "time", "time").tolist() == [0, 1, 2]
    assert lk.column(table, "fahrenheit", "temperature") == pytest.approx([20, 25, 30])


def test_mixed_units_are_not_taken_for_one():
    with pytest.raises(lk.DataError, match="'5 mm'"):
        lk.column(lk.paste_table("x,T\n5 mm,60\n1 cm,55"), "x", "length")


@pytest.mark.parametrize("name", ["pin_fin_specimens", "block_six_points", "inclined_sinks"])
def test_a_published_table_reads_as_pandas_reads_it(name):
    table = lk.load(name)
    assert_holds(lk.paste_table(table.to_csv(index=False)), table.to_dict("list"))


@pytest.mark.parametrize("form", ["b'{},{}\\r\\n'", "b'{}\\t{}\\n'", "({}, {})", "[{}, {}]"])
@pytest.mark.parametrize("count", [6, 30_000])
def test_rows_as_python_prints_them(form, count, tmp_path):
    rows = [form.format(i, 20.25 + i) for i in range(count + 1)]
    file = tmp_path / "printed.txt"
    file.write_text("\n".join(rows)[: -len(rows[-1]) // 3], encoding="utf-8")
    with pytest.warns(lk.DataWarning, match="Skipped 1 line"):
        table = lk.read_table(file)
    assert_holds(table, {0: list(range(count)), 1: [20.25 + i for i in range(count)]})


def test_labelled_readings_printed_as_bytes():
    table = read("".join(f"b'T1: {T} \\xc2\\xb0C\\r\\n'\n" for T in (21.5, 22.5, 23.5)))
    assert_holds(table, {"T1": [21.5, 22.5, 23.5]})
    assert table.attrs["units"] == {"T1": "°C"}


def test_decimal_commas_between_commas_are_refused_until_named():
    values = ["21", "21,5", "-0,125", "22", "22,5", "23,5"]
    text = "Date/Time,Unit,Value\n"
    text += "".join(f"14.06.19 10:0{i}:01,C,{value}\n" for i, value in enumerate(values))
    with pytest.raises(lk.DataError, match='separator="," and decimal=","'):
        read(text)
    table = read(text, separator=",", decimal=",")
    assert table["Value"].tolist() == [21, 21.5, -0.125, 22, 22.5, 23.5]


def test_decimal_commas_between_commas_in_a_large_file():
    values = ["21"] * 10_000 + ["21,5"] * 10_000 + ["22", "22,5"] * 5_000
    text = "Date/Time,Unit,Value\n" + "".join(f"14.06.19 10:00:01,C,{v}\n" for v in values)
    table = read(text, separator=",", decimal=",")
    assert table["Value"].tolist() == [float(value.replace(",", ".")) for value in values]
