"""What is too large is refused at once, and a full disk loses nothing."""

import errno
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest

import labkit as lk
from labkit.course.cli import main
from labkit.course.report.cells import is_write_up
from labkit.tables.bundled import bundled_folder


def test_too_many_monte_carlo_trials():
    with pytest.raises(lk.DataError, match="the most is 10,000,000"):
        lk.propagate(lambda x: x, x=(1, 0.1)).monte_carlo(trials=10**10)


@pytest.mark.skipif(sys.platform != "linux", reason="ulimit -v is Linux's")
def test_a_grid_that_is_over_the_cap_on_memory():
    code = """
import resource, psutil
from labkit import heated_cube
cap = psutil.Process().memory_info().vms + 300_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
heated_cube(rayleigh=1e4, cells=160)
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "DataError" in run.stderr and "Use at most cells=" in run.stderr


def test_a_full_disk_gets_a_sentence_and_the_old_files_stay_whole(tmp_path, monkeypatch, capsys):
    command = ["release", str(bundled_folder("notebooks") / "01_pin_fin.ipynb"), str(tmp_path)]
    assert main(command) == 0
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    write = Path.write_bytes

    def half_written(path, data):
        write(path, data[:10])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", half_written)
    assert main(command) == 1 and "The disk is full" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_a_table_of_one_column_and_a_dictionary_are_taken_as_meant():
    table = pd.DataFrame({"y": [1.0, 2, 4]})
    assert lk.mape(table[["y"]], table.y) == lk.mape(table.y, table[["y"]]) == 0
    assert sorted(lk.folds({"x": range(6), "y": range(6)}, 3)) == [0, 0, 1, 1, 2, 2]
    with pytest.raises(lk.DataError, match="one prediction for each"):
        lk.mape([1, 2, 3], [1, 2])


@pytest.mark.parametrize(
    "path", sorted(bundled_folder("notebooks").glob("*.ipynb")), ids=lambda p: p.stem
)
def test_a_write_up_is_known_after_colab_has_dropped_its_metadata(path):
    notebook = nbformat.read(path, 4)
    notebook.metadata.clear()
    assert is_write_up(notebook) == path.stem.endswith("write_up")
