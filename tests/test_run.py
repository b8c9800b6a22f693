"""run.py with the real venv, uv and pip, on a made-up project and a package index in a folder."""

import ast
import ensurepip
import importlib.metadata
import importlib.util
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from uv import find_uv_bin

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
MADE_UP = """
[project]
name = "labkit-heat-transfer"
version = "1.0.0"
dependencies = {needs}
optional-dependencies = {{ instructor = ["beta"] }}
scripts = {{ labkit = "labkit.__main__:main" }}
"""
MAIN = """
from importlib.metadata import distributions
print(*sorted(f"{each.name}={each.version}" for each in distributions()))
"""


class Laptop:
    def __init__(self, home):
        self.folder, self.index = home / "Zoë's course", home / "index"
        (self.folder / "labkit").mkdir(parents=True)
        shutil.copy(ROOT / "run.py", self.folder)
        self.write("labkit/__main__.py", MAIN)
        self.write("requirements.lock", "alpha==1\nh5py==1\n")
        self.need("alpha")
        for name, version in [("alpha", 1), ("alpha", 2), ("beta", 1)]:
            self.wheel(name, version)
        pips = list(Path(ensurepip.__file__).parent.glob("_bundled/pip-*.whl"))
        if not pips:
            pytest.skip("this Python carries no wheel of pip")
        self.publish("pip", pips[0].name).write_bytes(pips[0].read_bytes())
        (home / "tools").mkdir()
        self.uv = Path(shutil.copy(find_uv_bin(), home / "tools"))
        ours = {k: v for k, v in os.environ.items() if not k.startswith(("PIP_", "UV_", "PYTHON"))}
        self.settings = ours | {"PATH": str(self.uv.parent), "PIP_CONFIG_FILE": os.devnull}
        self.settings |= {"PIP_INDEX_URL": self.index.as_uri(), "PYTHONIOENCODING": "utf-8"}

    def write(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")

    def need(self, *needs):
        self.write("pyproject.toml", MADE_UP.format(needs=list(needs)))

    def publish(self, name, file):
        (self.index / name).mkdir(parents=True, exist_ok=True)
        with (self.index / name / "index.html").open("a", encoding="utf-8") as page:
            page.write(f'<a href="{file}">{file}</a>')
        return self.index / name / file

    def wheel(self, name, version):
        files = {
            "METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}",
            "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true",
            "RECORD": "",
        }
        path = self.publish(name, f"{name}-{version}-py3-none-any.whl")
        with zipfile.ZipFile(path, "w") as wheel:
            for file, text in files.items():
                wheel.writestr(f"{name}-{version}.dist-info/{file}", text)

    def run(self, *arguments):
        command = [sys.executable, self.folder / "run.py", *arguments]
        return subprocess.run(
            command,
            env=self.settings,
            cwd=self.index,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        ).stdout


@pytest.fixture
def laptop(tmp_path):
    yield (laptop := Laptop(tmp_path))
    laptop.uv.unlink(missing_ok=True)


@pytest.fixture
def run(laptop):
    spec = importlib.util.spec_from_file_location("run", laptop.folder / "run.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_the_locked_versions_that_a_command_needs_are_installed_quietly_and_once(laptop):
    first = laptop.run()
    assert "alpha=1" in first and "beta" not in first and len(first.splitlines()) == 3
    log = (laptop.folder / "setup.log").read_text(encoding="utf-8")
    assert "+ alpha==1" in log and not (laptop.folder / ".venv.cache").exists()
    assert "==>" not in laptop.run("report")
    assert "beta=1" in laptop.run("mark")
    laptop.write("requirements.lock", "alpha==2")
    assert "alpha=2 beta=1" in laptop.run()
    assert all(path.read_bytes().isascii() for path in laptop.folder.glob(".venv/**/*.pth"))


def test_without_uv_pip_does_the_same(laptop):
    laptop.uv.unlink()
    assert "alpha=1" in laptop.run()


def test_a_computer_that_cannot_have_the_locked_version_or_a_reader_does_without(laptop):
    laptop.write("requirements.lock", "alpha==3")
    laptop.need("alpha", "h5py>=1")
    laptop.publish("h5py", "h5py-1.tar.gz").touch()
    said = laptop.run()
    assert "alpha=2" in said and "MATLAB 7.3 files cannot be read" in said


@pytest.mark.parametrize("with_uv", [True, False])
def test_a_reader_is_given_up_only_if_no_version_of_it_can_be_had(laptop, with_uv):
    if not with_uv:
        laptop.uv.unlink()
    laptop.need("alpha", "h5py>=1")
    laptop.wheel("h5py", 2)
    assert "h5py=2" in laptop.run()


def test_a_folder_of_wheels_without_pip_or_a_reader_still_gives_the_locked_versions(laptop):
    laptop.need("alpha", "h5py>=1")
    del laptop.settings["PIP_INDEX_URL"]
    laptop.settings |= {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": (laptop.index / "alpha").as_uri()}
    said = laptop.run()
    assert "alpha=1" in said and "%pip will not work" in said and "tested versions" not in said


def test_a_package_without_a_wheel_is_named_and_never_compiled(laptop):
    laptop.need("alpha", "gamma")
    laptop.publish("gamma", "gamma-1.tar.gz").touch()
    said = laptop.run()
    assert "has no gamma for Python" in said and "internet" not in said
    laptop.wheel("gamma", 1)
    assert "gamma=1" in laptop.run()


def test_an_index_that_does_not_answer_is_the_cause_and_its_password_stays_secret(laptop):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        laptop.settings["PIP_INDEX_URL"] = f"http://me:secret@127.0.0.1:{deaf.getsockname()[1]}"
        laptop.settings["NO_PROXY"] = "127.0.0.1"
        laptop.uv.unlink()
        said = laptop.run()
    assert "could not be reached" in said
    assert "secret" not in said + (laptop.folder / "setup.log").read_text(encoding="utf-8")


@pytest.mark.parametrize("accident", ["its Python was removed", "interrupted", "moved"])
def test_a_broken_environment_is_made_afresh(laptop, run, accident):
    laptop.run()
    if accident == "moved":
        laptop.folder = laptop.folder.rename(laptop.folder.with_name("elsewhere"))
    elif accident == "interrupted":
        run.STAMP.unlink()
    else:  # On Windows, .venv is left with a program that can only complain.
        run.PYTHON.unlink()
        run.PYTHON.write_text("No Python at that place", encoding="utf-8")
    said = laptop.run()
    assert "Making a private Python" in said and "alpha=1" in said


def test_opened_inside_a_zip_it_says_to_unpack(laptop):
    shutil.rmtree(laptop.folder / "labkit")
    said = laptop.run()
    assert "unpack the whole zip" in said and "Traceback" not in said


def test_a_second_window_does_not_wreck_the_first_one_s_install(laptop, run):
    with run.one_at_a_time():
        assert "Another window" in laptop.run()
    assert not run.VENV.exists()


def test_windows_for_arm_is_told_which_python_to_install(run, monkeypatch):
    monkeypatch.setattr(run.sysconfig, "get_platform", lambda: "win-arm64")
    with pytest.raises(run.SetUpError, match=r"Windows installer \(64-bit\)"):
        run.check_this_computer()


def test_a_path_is_refused_if_windows_could_not_reach_the_deepest_file(run, monkeypatch):
    files = [file for each in importlib.metadata.distributions() for file in each.files or ()]
    places = [os.path.normpath(f"lib/python/site-packages/{file}") for file in files]
    assert max(len(f"/.venv/{place}") for place in places) <= run.DEEPEST_FILE
    monkeypatch.setattr(run, "long_paths_work", lambda: False)
    monkeypatch.setattr(run, "ROOT", Path("x" * (259 - run.DEEPEST_FILE)))
    run.check_this_computer()
    monkeypatch.setattr(run, "ROOT", Path("x" * (260 - run.DEEPEST_FILE)))
    with pytest.raises(run.SetUpError, match="too long"):
        run.check_this_computer()


def test_it_needs_only_the_standard_library():
    tree = ast.parse((ROOT / "run.py").read_text(encoding="utf-8"), feature_version=(3, 8))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    names = {getattr(node, "module", node.names[0].name).split(".")[0] for node in imports}
    assert names <= sys.stdlib_module_names


def pins(name):
    lines = (ROOT / name).read_text(encoding="utf-8").splitlines()
    return [Requirement(line) for line in lines if not line.startswith("#")]


@pytest.mark.parametrize("name", ["requirements.lock", "tools/colab.txt"])
def test_the_lock_and_colab_have_plain_versions_that_meet_our_needs(name):
    needs = {need.name: need.specifier for need in map(Requirement, PROJECT["dependencies"])}
    for pin in pins(name):
        (version,) = pin.specifier
        assert not pin.url and version.operator == "=="
        assert pin.name not in needs or version.version in needs[pin.name], pin


def test_the_conda_environment_installs_this_same_project():
    conda = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))
    python = f"python{PROJECT['requires-python']},<3.15"  # the newest that has h5py
    assert conda["dependencies"] == [python, "pip", {"pip": ["."]}]


def test_labkit_is_found_although_python_skips_a_pth_file_that_icloud_has_hidden(laptop):
    laptop.run()
    for path in laptop.folder.glob(".venv/**/labkit.pth"):
        path.unlink()
    assert "alpha=1" in (said := laptop.run()) and "==>" not in said


def test_a_drive_with_no_locks_is_not_taken_for_a_second_window(run, monkeypatch):
    class Unlockable(sqlite3.Connection):
        def execute(self, *_):
            raise sqlite3.OperationalError("database is locked")

    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda *a, **k: connect(*a, **k, factory=Unlockable))
    with run.one_at_a_time():
        assert [path.name for path in run.ROOT.glob(".venv.lock*")] == [".venv.lock"]
