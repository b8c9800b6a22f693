import ast
import subprocess
import sys
from pathlib import Path

import pytest

import labkit as lk

PACKAGE = Path(lk.__file__).parent
BASE = {"physics", "stats", "tables"}
MAY_IMPORT = {
    **dict.fromkeys(BASE, set()),
    "analysis": BASE,
    "rigs": BASE,
    "display": BASE | {"analysis", "rigs"},
    "course": BASE | {"analysis", "rigs", "display"},
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", sorted(MAY_IMPORT))
def test_imports_run_one_way(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        for name in imported(path):
            top, second, *_ = [*name.split("."), ""]
            if top == "labkit":
                assert second in MAY_IMPORT[layer] | {layer, "errors"}, (path, name)
            assert layer in ("display", "course") or top not in ("matplotlib", "ipywidgets"), (path, name)


def loaded_by(code):
    command = [sys.executable, "-c", f"import sys; {code}; print(*sys.modules)"]
    return set(subprocess.check_output(command, text=True).split())


def test_importing_labkit_loads_nothing_slow():
    assert not loaded_by("import labkit") & {"numpy", "pandas", "scipy", "matplotlib"}


def test_every_public_name_exists_without_an_optional_or_test_only_package():
    unwanted = {"statsmodels", "openpyxl", "nptdms", "h5py", "nbgrader", "typst"}
    oracles = {"CoolProp", "ht", "sklearn", "lmfit", "control"}
    assert not loaded_by("from labkit import *") & (unwanted | oracles)


def test_every_public_name_is_in_the_reference():
    reference = (PACKAGE.parent / "docs/reference.md").read_text(encoding="utf-8")
    assert [name for name in lk.__all__ if f"`lk.{name}" not in reference] == []
