import ast
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import labkit as lk
from labkit.moved import MOVED

PACKAGE = Path(lk.__file__).parent
BASE = {"physics", "stats", "tables"}
HELPER = BASE | {"analysis"}
MAY_IMPORT = {
    **dict.fromkeys(BASE, set()),
    "analysis": BASE,
    "teaching": HELPER,
    "labs": HELPER | {"teaching"},
    "course": HELPER | {"teaching"},
    "released": HELPER | {"teaching", "labs"},
}
LABS = sorted(PACKAGE.glob("labs/[!_]*.py"))
NOTEBOOKS = sorted(PACKAGE.parent.glob("notebooks/*.ipynb"))


def code_of(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix != ".ipynb":
        return ast.parse(text)
    cells = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "code"]
    return ast.parse("\n".join("".join(cell["source"]) for cell in cells))


def imported(path):
    for node in ast.walk(code_of(path)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", sorted(MAY_IMPORT))
def test_imports_run_one_way(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        for name in imported(path):
            top, second, *_ = [*name.split("."), ""]
            # A lab may import the helper as ``lk``, as an instructor's own does.
            if top == "labkit" and (second or layer != "labs"):
                assert second in MAY_IMPORT[layer] | {layer, "errors", "moved"}, (path, name)
            assert layer not in HELPER or top not in ("matplotlib", "ipywidgets"), (path, name)


def test_every_folder_of_the_package_is_a_known_part():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(MAY_IMPORT)


def test_no_lab_imports_another():
    for path in PACKAGE.glob("labs/**/*.py"):
        labs = {name.split(".")[2] for name in imported(path) if name.startswith("labkit.labs.")}
        assert labs <= {"sinks"}, path


def test_each_lesson_has_one_module_of_the_same_name():
    lessons = [path.stem[3:] for path in NOTEBOOKS if not path.stem.endswith("write_up")]
    assert [path.stem for path in LABS] == sorted(lessons)


def test_a_notebook_has_at_most_four_imports_from_labkit_and_usually_two():
    counts = []
    for path in NOTEBOOKS:
        lines = [n for n in ast.walk(code_of(path)) if isinstance(n, ast.Import | ast.ImportFrom)]
        counts.append(len({text for text in map(ast.unparse, lines) if " labkit" in text}))
    assert max(counts) <= 4 and sum(count <= 2 for count in counts) > len(counts) / 2


def test_the_project_itself_uses_no_old_path():
    folders = [PACKAGE.parent / name for name in ("labkit", "tests", "tools", "docs")]
    old = tuple(f"labkit.{name}." for name in MOVED)
    for path in [*NOTEBOOKS, *(path for folder in folders for path in folder.rglob("*.py"))]:
        assert not [name for name in imported(path) if f"{name}.".startswith(old)], path


def loaded_by(code):
    command = [sys.executable, "-c", f"import sys; {code}; print(*sys.modules)"]
    return set(subprocess.check_output(command, text=True).split())


def test_importing_labkit_loads_nothing_slow():
    assert not loaded_by("import labkit") & {"numpy", "pandas", "scipy", "matplotlib"}


def test_every_public_name_exists_without_an_optional_or_test_only_package():
    unwanted = {"statsmodels", "openpyxl", "python_calamine", "nptdms", "h5py", "nbgrader", "typst"}
    oracles = {"CoolProp", "ht", "sklearn", "lmfit", "control"}
    assert not loaded_by("from labkit import *") & (unwanted | oracles)


def test_every_public_name_is_in_the_reference():
    reference = (PACKAGE.parent / "docs/reference.md").read_text(encoding="utf-8")
    assert [name for name in lk.__all__ if f"`lk.{name}" not in reference] == []


def test_every_link_in_the_manual_leads_somewhere():
    for page in [PACKAGE.parent / "README.md", *PACKAGE.parent.glob("docs/*.md")]:
        text = re.sub(r"(?s)```.*?```|`.*?`", "", page.read_text(encoding="utf-8"))
        for file, anchor in re.findall(r"\]\((?!https)([^)#]*)#?([^)]*)\)", text):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
                slugs = [
                    re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
                ]
                assert anchor in slugs, (page.name, file, anchor)
