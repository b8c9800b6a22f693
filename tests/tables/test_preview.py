from pathlib import Path

import pytest
from bs4 import BeautifulSoup

import labkit as lk

FILES = Path(__file__).with_name("files")


def roles(view):
    return {number: role for number, role, _ in view.lines}


def test_lines_columns_and_time_step():
    view = lk.preview(FILES / "event_column.txt")
    data = dict.fromkeys("6789", "data")
    assert roles(view).items() >= ({"1": "skipped", "2": "skipped", "4": "header"} | data).items()
    assert view.columns[1:3] == [
        ("1", "Time (s)", "s", "0", "690"),
        ("2", "Base", "none given", "30", "46.1"),
    ]
    assert "24 rows" in view.title and "30 s, over 690 s" in view.notes[0]
    assert "Skipped 2 lines" in view.notes[1]


@pytest.mark.parametrize(
    ("name", "marked", "step"),
    [
        ("merged_header.xlsx", {"1": "header", "2": "header", "3": "data"}, "seconds are assumed"),
        ("time_restarts.lvm", {"⋮": "header", "23": "header", "24": "data"}, "from 1 to 9 s"),
        ("sensor_heading.txt", {"1": "header", "2": "data"}, "No column is marked"),
        ("minutes_elapsed.csv", {"1": "header"}, "60 s, over 900 s"),
        ("one_sample_per_write.tdms", {}, "5 s, over 25 s"),
    ],
)
def test_each_format(name, marked, step):
    view = lk.preview(FILES / name)
    assert roles(view).items() >= marked.items() and bool(view.lines) == bool(marked)
    assert step in view.notes[0]


def test_every_file_can_be_shown_and_no_file_shows_nothing():
    for file in FILES.iterdir():
        assert file.name in repr(lk.preview(file))
    assert lk.preview(None) is None


def test_what_is_not_understood_is_shown_with_its_remedy(tmp_path):
    file = tmp_path / "log.csv"
    file.write_text("Time (dk),T\n0,20\n1,21\n", encoding="utf-8")
    assert "unit=" in lk.preview(file).notes[0]
    assert "60 s" in lk.preview(file, units={"Time": "min"}).notes[0]
    file.write_text("21,5\n21,7\n", encoding="utf-8")
    refused = lk.preview(file)
    assert "decimal=" in refused.title and refused.lines == [("1", "", "21,5"), ("2", "", "21,7")]


def test_the_files_text_stays_text(tmp_path):
    file, title = tmp_path / "log.csv", "<script>a</script> <b>$x$ &amp;"
    file.write_text(f"{title}\nt,<i>T</i>\n0,20\n1,21\n", encoding="utf-8")
    page = BeautifulSoup(lk.preview(file)._repr_html_(), "html.parser")
    assert not page.find_all(["script", "i"])
    assert {title, "t,<i>T</i>"} <= {cell.text for cell in page.find_all("code")}
