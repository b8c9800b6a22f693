from labkit.course.cli import main
from labkit.tables.bundled import bundled_folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_starting_again_restores_what_is_missing_and_changes_nothing_else(tmp_path):
    folder = tmp_path / "mes travaux d'été"
    assert main(["start", str(folder), "--no-launch"]) == 0
    masters = bundled_folder("notebooks").glob("*.ipynb")
    assert {path.name for path in folder.glob("*.ipynb")} == {path.name for path in masters}
    assert b"BEGIN SOLUTION" not in (folder / "01_pin_fin.ipynb").read_bytes()
    for name in ("01_pin_fin.ipynb", "data/pin_fin_profiles.csv", "notes.txt"):
        (folder / name).write_text("my work", encoding="utf-8")
    before = contents(folder)
    (folder / "00_measurements.ipynb").unlink()
    assert main(["start", str(folder), "--no-launch"]) == 0
    assert contents(folder) == before


def test_an_instructor_gets_masters_that_release_as_the_stock_copies(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["start", "--instructor", "--no-launch"]) == 0
    assert b"BEGIN SOLUTION" in (tmp_path / "labkit-masters/01_pin_fin.ipynb").read_bytes()
    assert main(["release", "labkit-masters", "out"]) == 0
    assert main(["start", "--no-launch"]) == 0
    for stock in (tmp_path / "labkit-work").glob("*.ipynb"):
        released = (tmp_path / "out" / stock.name).read_text(encoding="utf-8")
        assert released == stock.read_text(encoding="utf-8")
