"""Fills in a write-up's data cell as a student would, and runs the model answers on it."""

import ast
import re
import warnings
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import nbformat
import pandas as pd
import pypdf

import labkit as lk
from labkit.course.report import make_report
from labkit.course.student_copy import read_notebook, student_copy
from labkit.tables.bundled import bundled_folder

MASTERS = {
    int(path.name[:2]): path for path in bundled_folder("notebooks").glob("[0-9]*_write_up.*")
}
BENCHES = Path(__file__).parents[1] / "benches"
ROD = {"shape": "round", "diameter": 0.0127, "length": 0.15, "k": 110, "emissivity": 0.3}
BOOK = {"positions": {f"T{n}": 0.025 * n for n in range(1, 6)}, "ambient": "T6", "air_speed": "Air"}
BOOK["orientation"] = "horizontal"
STEEL = {"k": 16, "density": 7900, "specific_heat": 480, "time": "Time"}
CUBE = {"shape": "block", "sizes": dict.fromkeys(["length", "width", "height"], 0.02)}
CUBE |= STEEL | {"centre": "Block"}


def role(cell, kind):
    return cell.metadata.get("nbgrader", {}).get(kind, False)


def with_settings(code, settings, spell):
    """The cell, with each setting in the place of its line, or added to the data cell."""
    for name, value in settings.items():
        text = spell(name, value)
        if name.isupper():
            code = re.sub(rf"(?m)^{name} = .*", lambda _, line=f"{name} = {text}": line, code)
        elif "lab.read_bench(" in code:
            code = re.sub(rf"(?m)^    {name}=.*\n", "", code)
            code = code.replace("    read_as=", f"    {name}={text},\n    read_as=")
    return code


def run(lab, student="demo", answers=None, **settings):
    """Gives the notebook's names, with its ``failed`` tests, ``tables`` by label, and ``notes``."""
    names, failed, tables = {"_given": settings}, [], {}
    for cell in read_notebook(MASTERS[lab]).cells[:-1]:
        if cell.cell_type != "code":
            continue
        code = (answers or {}).get(role(cell, "grade_id"), cell.source)
        code = with_settings(code.replace('"demo"', repr(student)), settings, "_given[{!r}]".format)
        body = ast.parse(code).body
        label = re.search(r"label: tbl-(\w+)", code)
        last = body.pop() if label else None
        with warnings.catch_warnings(action="ignore", category=lk.DataWarning):
            try:
                exec(compile(ast.Module(body, []), "cell", "exec"), names)
            except AssertionError:
                failed.append(role(cell, "grade_id"))
            if label:
                tables[label[1]] = eval(ast.unparse(last), names)
        plt.close("all")
    notes = " ".join(names["bench"].notes)
    return SimpleNamespace(**names | {"failed": failed, "tables": tables, "notes": notes})


@cache
def model_run(lab):
    """The master as it stands, run once for all the tests that only look at it."""
    return run(lab)


def filled_copy(lab, **settings):
    """A student's copy with the model code in it, and no prose."""
    master = read_notebook(MASTERS[lab])
    copy = student_copy(master)
    for cell, model in zip(copy.cells, master.cells, strict=True):
        if cell.cell_type == "code":
            if role(cell, "solution"):
                cell.source = re.sub(r" *### .*\n?", "", model.source)
            cell.source = with_settings(cell.source, settings, lambda _, value: repr(value))
    return copy


def report_of(notebook, folder):
    """The report, and its PDF's text on one line."""
    nbformat.write(notebook, folder / "mine.ipynb")
    report = make_report(folder / "mine.ipynb")
    pages = pypdf.PdfReader(report.pdf).pages
    return report, " ".join(" ".join(page.extract_text() for page in pages).split())


def four_rods(folder):
    """The published rods as one lab book, and the data cell's settings for it."""
    book = lk.load("pin_fin_profiles").merge(lk.load("pin_fin_specimens"))
    headings = {"fin": "Rod", "position_cm": "x (cm)", "temperature_C": "T (°C)"}
    headings |= {"ambient_C": "Room (°C)", "voltage_V": "V (V)", "current_mA": "I (mA)"}
    pd.DataFrame(book[list(headings)]).rename(columns=headings).to_csv(
        folder / "four_rods.csv", index=False
    )
    rods = lk.load("pin_fin_specimens").set_index("fin")
    settings = {"specimen": "Rod", "positions": None, "ambient": "Room", "air_speed": 0}
    settings |= {"shape": rods.section.to_dict(), "k": rods.conductivity_W_mK.to_dict()}
    settings |= {"diameter": (rods.size_cm / 100).to_dict(), "emissivity": 0.3}
    return settings | {"length": (rods.length_cm / 100).to_dict(), "orientation": "horizontal"}
