"""Text files in any dialect, large ones, and files that cannot be read."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import labkit as lk
from labkit.tables import delimited, draft


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "my log (1)"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(action="ignore", category=lk.DataWarning):
            return lk.read_table(path, **options)

    return read


@st.composite
def written_tables(draw):
    """A file's bytes, and the names and numbers in it."""

    def pick(*choices):
        return draw(st.sampled_from(choices))

    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    width, length = draw(st.integers(2, 6)), draw(st.integers(3, 25))
    form = pick("{:.2f}", "{:.4f}", "{:+.5E}", "{!r}")
    numbers = random.uniform(-50, 400, (length, width)).tolist()
    cells = [[form.format(number) for number in row] for row in numbers]
    values = np.array(cells, dtype=float)
    separator = pick(",", ", ", ";", "\t", " ", "   ", "|")
    quote = pick("", '"')
    if pick(False, True) and (quote or "," not in separator):
        cells = [[cell.replace(".", ",") for cell in row] for row in cells]
    for _ in range(pick(0, 1, 2)):
        row, column = random.integers(1, length), random.integers(1, width)
        cells[row][column] = pick("N/A", "NaN", "#N/A", "" if separator.strip(" ") else "-")
        values[row, column] = np.nan
    names = ["time", *(f"T{i}" for i in range(1, width))]
    header = pick("none", "names", "brackets", "unit row")
    units = ["s", *["°C"] * (width - 1)]
    if header == "brackets":
        names = [f"{name} ({unit})" for name, unit in zip(names, units, strict=True)]
    top = {"none": [], "unit row": [names, units]}.get(header, [names])
    lines = [separator.join(quote + cell + quote for cell in row) for row in top + cells]
    if pick(False, True):
        lines.insert(random.integers(len(lines)), "")
    lines = pick([], ["Cooling of the copper rod on bench 3 (second go)", ""]) + lines
    lines += pick([], ["", "Note: the fan stopped at 12:30"], [separator * (width - 1)])
    end = pick("\n", "\r\n", "\r")
    text = end.join(lines) + pick("", end, end * 3, end + "1")
    encoding = pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp1250")
    return text.encode(encoding), header, names, values


@settings(max_examples=300)
@given(written_tables())
def test_a_table_in_a_random_dialect_reads_back(read, written):
    content, header, names, values = written
    table = read(content)
    np.testing.assert_array_equal(table.to_numpy(), values)
    assert list(table) == (list(range(len(names))) if header == "none" else names)
    if header in ("brackets", "unit row"):
        assert table.attrs["units"][names[-1]] == "°C"


@pytest.mark.parametrize("quote", ["", '"'])
def test_a_last_line_cut_anywhere_never_gives_a_wrong_number(read, quote):
    rows = [[f"{t}.0", f"25.{t}0", f"-31.{t}5", f"25.{t}0"] for t in range(7)]
    lines = [",".join(quote + cell + quote for cell in row) for row in rows]
    for kept in range(1, len(lines[-1]) + 1):
        table = read("\n".join(["t,a,b,c", *lines[:-1], lines[-1][:kept]]))
        assert len(table) + table.attrs["skipped_lines"] == 7
        right = table.to_numpy() == np.array(rows, dtype=float)[: len(table)]
        assert (right | table.isna().to_numpy()).all(), kept
    assert len(table) == 7


@pytest.mark.parametrize("last", [["12", "11", "10", "9"], ["25.38", "25.41", "25.47", "25.5"]])
def test_a_whole_last_line_needs_no_line_end(read, last):
    assert len(read("t,T\n" + "\n".join(f"{t},{cell}" for t, cell in enumerate(last)))) == 4


def test_a_last_number_that_may_be_cut_is_kept_and_flagged(read):
    table = read("t,T\n" + "0,25.381\n1,25.47\n" * 3 + "2,25.4")
    assert len(table) == 7
    assert "may be cut off" in table.attrs["notes"][0]


def test_a_code_page_is_reported_and_can_be_named(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("Время;Стенка (°C)\n0;21,5\n", encoding="cp1251")
    with pytest.warns(lk.DataWarning, match="encoding="):
        assert lk.column(lk.read_table(path), 1).tolist() == [21.5]
    assert list(lk.read_table(path, encoding="cp1251")) == ["Время", "Стенка (°C)"]


@pytest.mark.parametrize(
    ("page", "name"),
    [("gbk", "温度(℉)"), ("cp932", "温度[°F]"), ("cp949", "온도(℉)"), ("cp950", "溫度(℉)")],
)
def test_east_asian_degree_signs(read, page, name):
    table = read(f"t,{name}\n0,68\n1,77\n".encode(page))
    assert list(table) == ["t", name]
    assert lk.column(table, 1, "temperature") == pytest.approx([20, 25])


def test_stated_units_settle_what_the_file_leaves_open(read):
    table = read("t (x10),T (K)\n1,100\n", units={0: "min", "T": "K"})
    assert lk.column(table, 0, "time") == [60]
    assert lk.column(table, "T", "temperature") == pytest.approx([-173.15])


@pytest.mark.parametrize("form", ["{} -> {},{}", "[{}] {} {}", "{} -> b'{},{}'"])
def test_a_large_capture_reads_as_it_would_line_by_line(read, monkeypatch, form):
    lines = [form.format(f"09:{i // 60:02}:{i % 60:02}.5", i, i / 4) for i in range(400)]
    lines[100:100], lines[300:300] = ["09:01:39.9 -> heater on", ""], ["7,8"]
    careful = read(text := "\n".join(lines) + "\n")
    monkeypatch.setattr(delimited, "_ENDS", 300)
    monkeypatch.setattr(delimited, "_LARGE", 2000)
    monkeypatch.setattr(delimited, "_STRETCH", 1000)
    pd.testing.assert_frame_equal(quick := read(text), careful)
    assert quick.attrs == careful.attrs
    assert delimited._read_large(text, delimited.Options()) is not None


@pytest.mark.parametrize("every", [7, 5000])
def test_a_large_file_with_blank_cells_keeps_its_columns(read, every):
    rows = [f"{i:<8}{'' if i % every else 5.5:<8}{i / 4:<10}1.5\n" for i in range(9000)]
    table = read("t       V       T         U\n" + "".join(rows))
    assert table["T"].tolist() == [i / 4 for i in range(9000)]


def test_terminal_colours_and_padding_go_but_a_hole_in_a_number_does_not_close(read):
    table = read(b"t,T\n\x1b[32m0,21.5\x1b[0m\n1,2\x002.5\n2,23.5\n\0\0\0\0\x1a")
    np.testing.assert_array_equal(table["T"], [21.5, np.nan, 23.5])


@pytest.mark.parametrize(
    "intruder",
    ["", " ", "\n", "heater on", "7;8", "1;2;3;4;5", "09:00:00;N/A;9,9E+37;ok",
     "09:00:00;1,5;OPEN;ok", ";;;", '09:00:00;1,5;2,5;"stray', "09:00:00;1.5;2.5;ok",
     "x (cm);a (C);b (C);note"],
)  # fmt: skip
def test_a_large_file_reads_as_it_would_line_by_line(read, monkeypatch, intruder):
    lines = [f"09:{i // 60:02}:{i % 60:02};{i},25;-{i},5;ok" for i in range(400)]
    lines[200:200] = [intruder] if intruder else []
    text = "\n".join(["Title", "time;a;b;note", *lines, "09:07:00;4"])
    careful = read(text)
    monkeypatch.setattr(delimited, "_ENDS", 300)
    monkeypatch.setattr(delimited, "_LARGE", 2000)
    monkeypatch.setattr(delimited, "_STRETCH", 1000)
    quick = read(text)
    pd.testing.assert_frame_equal(quick, careful)
    assert quick.attrs == careful.attrs
    if "cm" not in intruder:
        assert delimited._read_large(text, delimited.Options()) is not None


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xff\xfe \0\n\0", "empty"),
        (b"t,T\n", "no rows of numbers"),
        (b"We used 3 rods and a fan.\nIt went well.\n", "no rows of numbers"),
        (np.random.default_rng(0).bytes(5000), "binary"),
        (b"\xd0\xcf\x11\xe0" + bytes(500), "xls"),
        (b"<!DOCTYPE html>\n<p>\n404\n</p>", "HTML"),
        (b"1," * 5000, "2000 columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_without_a_table_says_why(read, content, cause):
    with pytest.raises(lk.DataError, match=rf"my log \(1\).*{cause}"):
        read(content)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(draft.MAX_BYTES + 1)
    with pytest.raises(lk.DataError, match="250 MB"):
        lk.read_table(tmp_path / "huge.csv")


def test_a_wrong_path_gets_advice(tmp_path):
    (tmp_path / "run_1.csv").touch()
    for path, advice in [
        (tmp_path / "run1.csv", "Did you mean 'run_1.csv'"),
        (tmp_path, "folder"),
        ("C:\temp\run.csv", "Windows path"),
        ("t,T\n0,20\n1,21", "paste_table"),
        (None, "in quotes"),
    ]:
        with pytest.raises(lk.DataError, match=advice):
            lk.read_table(path)


@pytest.mark.parametrize(
    ("option", "value"),
    [("header", 0), ("header", 9), ("separator", "tab"), ("decimal", ";"), ("date_order", "uk"),
     ("encoding", "no-such"), ("sheet", "Run 2"), ("units", "min")],
)  # fmt: skip
def test_a_bad_argument_is_named(read, option, value):
    with pytest.raises(lk.DataError, match=option):
        read("t,T\n0,20\n", **{option: value})


@pytest.mark.parametrize("form", ["  {}   {} ", "{}\t{}", '"{}", "{}"', "{},{},"])
def test_a_large_file_gives_every_number(read, form):
    values = np.random.default_rng(0).integers(-9999, 9999, (20_000, 2)) / 100
    text = "".join(form.format(*row) + "\r\n" for row in values.tolist())
    np.testing.assert_array_equal(read(text), values)
    assert delimited._read_large(text.replace("\r", ""), delimited.Options()) is not None
