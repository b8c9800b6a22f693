from labkit.course.report.floats import Float, export


def test_an_export_replaces_its_own_files_but_never_the_students(tmp_path):
    def save(text):
        warnings = []
        export([Float("tbl", "Data", "tbl-a", rows=[[text]])], tmp_path, warnings)
        return warnings

    table = tmp_path / "tbl-a.csv"
    assert save("old") == save("@a;=b") == []
    assert table.read_text(encoding="utf-8-sig") == "'@a;'=b\n"
    table.write_text("mine")
    for text in ("new", "newer"):
        assert "tbl-a-2.csv" in save(text)[0]
    assert table.read_text() == "mine" and b"newer" in (tmp_path / "tbl-a-2.csv").read_bytes()
