import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile

import nbformat
import pytest

from labkit.course.bundle import bundle
from labkit.course.new_lab import new_lab
from labkit.errors import DataError
from labkit.tables.bundled import bundled_folder


@pytest.fixture(scope="module")
def masters(tmp_path_factory):
    folder = tmp_path_factory.mktemp("masters")
    new_lab("09_cup", folder, None)
    shutil.copy(bundled_folder("notebooks") / "01_pin_fin.ipynb", folder)
    (folder / "data").mkdir()
    (folder / "data/class é.csv").write_text("x,T\n0,80\n", encoding="utf-8")
    (folder / "marks.csv").write_text("secret", encoding="utf-8")
    return folder


@pytest.fixture(scope="module")
def unpacked(masters, tmp_path_factory):
    folder = tmp_path_factory.mktemp("Zoë's course")
    with zipfile.ZipFile(bundle(masters, tmp_path_factory.mktemp("out"))) as archive:
        archive.extractall(folder)
    return folder


def labkit(folder, *arguments):
    command = [sys.executable, "-m", "labkit", *arguments]
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True)


def test_a_bundle_holds_no_master_hidden_test_or_rubric(masters, unpacked):
    secrets = {
        line.strip()
        for path in masters.glob("*.ipynb")
        for cell in nbformat.read(path, 4).cells
        for line in cell.source.splitlines()
        if re.search(r"\*\*Rubric|\.require\(", line)
    }
    notebooks = list(unpacked.glob("[!l]*/**/*.ipynb")) + list(unpacked.glob("labkit/**/*.ipynb"))
    assert sorted(path.name for path in notebooks) == ["01_pin_fin.ipynb", "09_cup.ipynb"]
    assert len(secrets) > 8 and not list(unpacked.rglob("marks.csv"))
    for path in filter(os.path.isfile, unpacked.rglob("*")):
        text = path.read_text(encoding="utf-8", errors="replace")
        assert not [line for line in secrets if line in text], path
        assert path not in notebooks or not re.search("BEGIN|Rubric|require", text)


def test_a_bundle_starts_with_the_instructors_labs_and_files_and_no_others(unpacked, tmp_path):
    assert labkit(unpacked, "start", tmp_path, "--no-launch").returncode == 0
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {"01_pin_fin.ipynb", "09_cup.ipynb", "lab_09_cup.py", "data"}
    assert {"class é.csv", "vertical_sinks.csv"} <= {p.name for p in (tmp_path / "data").iterdir()}
    copy = (tmp_path / "09_cup.ipynb").read_bytes()
    assert copy == (unpacked / "notebooks/09_cup.ipynb").read_bytes()
    assert b"no masters" in labkit(unpacked, "start", tmp_path, "--instructor").stderr


def test_a_bundle_has_all_that_run_py_and_pip_need(unpacked):
    project = tomllib.loads((unpacked / "pyproject.toml").read_text(encoding="utf-8"))
    needed = project["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    assert all((unpacked / name).exists() for name in [*needed, "README.md"])


def test_only_an_earlier_bundle_is_replaced(masters, tmp_path):
    path = tmp_path / "course.zip"
    assert bundle(masters, path) == bundle(masters, path) == path
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("labkit-work/01_pin_fin.ipynb", "my work")
    before = path.read_bytes()
    with pytest.raises(DataError, match="not a bundle"):
        bundle(masters, path)
    assert path.read_bytes() == before
