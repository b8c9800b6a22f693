"""A call that worked in the release still binds, and means the same."""

import dataclasses
import hashlib
import importlib
import inspect
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import labkit as lk
from labkit import teaching
from labkit.course.cli import _parser
from labkit.moved import RENAMED, RENAMED_CLASSES

HERE = Path(__file__).parent
DIGESTS = {"fixtures": "1ec24d9c18c4365c", "fixtures_ab145ae": "b1793a5dc3843c4f"}
NAMES = [
    entry
    for fixtures in DIGESTS
    for entry in json.loads((HERE / fixtures / "names.json").read_bytes()).items()
]
MODULES = sorted({path.partition(":")[0] for path, _ in NAMES})


@pytest.mark.parametrize("fixtures", DIGESTS)
def test_the_fixtures_are_those_that_the_release_wrote(fixtures):
    contents = b"".join(path.read_bytes() for path in sorted((HERE / fixtures).glob("[!.]*")))
    assert hashlib.sha256(contents).hexdigest()[:16] == DIGESTS[fixtures]


def assert_takes(function, released, path):
    now = inspect.signature(function).parameters
    renamed = RENAMED.get(getattr(function, "__name__", ""), {})
    released = [[renamed.get(name, name), *rest] for name, *rest in released]
    for place, (name, kind, *default) in enumerate(released):
        if kind.startswith("VAR"):
            assert any(each.kind.name == kind for each in now.values()), (path, name)
            continue
        assert now[name].kind.name in (kind, "POSITIONAL_OR_KEYWORD"), (path, name)
        assert kind == "KEYWORD_ONLY" or list(now).index(name) == place, (path, name)
        if default:
            assert now[name].default is not inspect.Parameter.empty, (path, name)
            assert default in (["..."], [repr(now[name].default)]), (path, name)
    for name in now.keys() - {name for name, *_ in released}:
        optional = now[name].default is not inspect.Parameter.empty
        assert optional or now[name].kind.name.startswith("VAR"), (path, name)


@pytest.mark.parametrize("module", MODULES)
def test_every_name_is_there_with_its_arguments(module):
    for path, arguments in NAMES:
        if path.startswith(f"{module}:"):
            name, _, member = path.partition(":")[2].partition(".")
            found = getattr(importlib.import_module(module), name)
            if member and member not in getattr(found, "__dataclass_fields__", ()):
                found = getattr(found, member)
            if arguments is not None:
                assert_takes(found, arguments, path)


def test_every_way_of_importing_works_in_silence():
    lines = []
    for module in MODULES[1:]:
        parent, _, last = module.rpartition(".")
        lines += [f"from {parent} import {last}", f"import {module}", f"from {module} import *"]
    lines.append("measured_rods, Explorer, SelfCheck, labkit.rigs.pin_fin.simulate")
    run = subprocess.run([sys.executable, "-c", "\n".join(lines)], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")


@pytest.mark.parametrize(
    "line",
    [
        "start work --no-launch --instructor",
        "release masters out",
        "report lab.ipynb --no-code",
        "grade in --out marks --masters masters --timeout 60",
    ],
)
def test_every_command_takes_its_flags(line):
    command = line.split()[0]
    assert _parser().parse_args(line.split()).run.__name__ == f"_{command}"


def test_renamed_arguments_and_attributes_still_work():
    heater = dataclasses.replace(lk.Calibration(fraction=0.9, leak=0.1), leak=0.2)
    assert (heater.leak, heater.output(10, 5)) == (0.2, 8)
    runs = {"x": np.repeat([0.0, 1, 2, 3, 4], 3), "y": np.repeat([5.0, 2, 1, 2.2, 5], 3)}
    fold = lk.folds(runs, together=["x"])
    assert list(fold) == list(np.repeat(fold[::3], 3))
    net = lk.fit_network(runs, response="y", factors=["x"], units=2, committee=3)
    assert (net.units, len(net.weights)) == (2, 3)
    surface = lk.fit_response_surface(runs, response="y", factors=["x"])
    assert lk.optimize(minimize=[surface], together=["x"], resamples=0).bolder_limits == {}
    assert surface.doubt(surface.design.matrix(surface.x)) == pytest.approx(surface.leverage)
    check = teaching.SelfCheck(lambda x: teaching.expect(x, truth=1, slips={"Doubled.": 2}))
    assert check.judge(2).message == "Doubled."
    t = np.arange(1000.0)
    assert lk.steady_state(t, 60 - 40 * np.exp(-t / 100)).plateaus[-1].driven
    fit = lk.fit_step_response(t, 20 + 40 * np.exp(-t / 100))
    assert fit.widening == fit.inflation_factor


@pytest.mark.parametrize("path", RENAMED_CLASSES)
def test_a_renamed_class_answers_to_its_old_name(path):
    old, new = RENAMED_CLASSES[path]
    assert getattr(importlib.import_module(f"labkit.{path}"), old).__name__ == new
