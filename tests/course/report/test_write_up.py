"""A write-up from its notebook to its files, through a real kernel."""

import json
import shutil
import sys
import zipfile

import nbformat
import pypdf
import pytest
from nbformat import v4
from PIL import Image

from labkit.course.cli import main
from labkit.course.report import make_report
from labkit.tables.bundled import bundled_folder

prose, code = v4.new_markdown_cell, v4.new_code_cell
PLOT = r"""
#| label: fig-fit
# | fig-cap: "The fit of $\theta$ at
#|   `{python} h` W."
import matplotlib.pyplot as plt
fig, ax = plt.subplots()
print("behind the figure")
ax.set(xlabel="Position", ylabel="Nu")
display(ax.plot([1, 2]))
fig
"""
TABLE = """
#| label: tbl-runs
#| tbl-cap: Runs.
import pandas as pd
pd.DataFrame({"x (m)": [0.035, -0.1], "h": [40 / 3, 20 / 3], "Note": ["=1+1", "<b>"]})
"""
VERDICT = (
    "display({'text/plain': 'verdict'}, raw=True, "
    "metadata={'labkit': {'check': 'fin_fit', 'status': 'wrong'}})"
)


def write(path, *cells):
    metadata = {"labkit": {"format": 1, "lab": "rod", "kind": "write-up"}}
    nbformat.write(v4.new_notebook(cells=list(cells), metadata=metadata), path)
    return path


def answer(text):
    return prose(text, metadata={"nbgrader": {"solution": True, "grade": True}})


def text_of(pdf):
    return " ".join(" ".join(p.extract_text() for p in pypdf.PdfReader(pdf).pages).split())


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rod")
    sideways = Image.Exif()
    sideways[274] = 6
    Image.new("RGB", (80, 40)).save(folder / "my rig (1).jpg", exif=sideways)
    notebook = write(
        folder / "rod.ipynb",
        code("TITLE, STUDENT_NAME, STUDENT_ID, PARTNERS = 'Rods', 'Ada', 1, {'Bo': 2}\nh = 10"),
        prose("guidance `{python} unknown`", metadata={"tags": ["report-omit"]}),
        prose("## Abstract"),
        answer("### BEGIN SOLUTION\nWe found `{python} h`.\n### END SOLUTION\n**Rubric.** secret"),
        prose("## Results\n### BEGIN MARK SCHEME\nsecret\n### END MARK SCHEME"),
        code("h = 40 / 3; blank = ...; run = 1\nprint('printed')\n'bare'"),
        code("#| output: false\nprint('on the screen')"),
        answer("@fig-fit, @tbl-runs, @fig-rig: run `{python} run`, `{python} blank`."),
        answer("![The rig.](my rig (1).jpg){#fig-rig width=20%}"),
        *map(code, (PLOT, TABLE, VERDICT, "blank + 1", "run = 2")),
        code("import labkit as lk\nlk.hand_in(code=False)"),
    )
    return make_report(notebook, figures=True)


def test_only_the_students_report_is_printed(report):
    text = text_of(report.pdf)
    for words in ("Rods Ada 1 Bo 2", "We found 13.33.", "printed", "at 13.33 W.", "run 2, ?blank"):
        assert words in text
    assert "0.035 13.33 =1+1 −0.100 6.67 <b>" in text
    unwanted = "guidance secret Rubric SOLUTION SCHEME bare screen behind Line2D verdict import"
    assert [word for word in [*unwanted.split(), "ANSWER", "hand in"] if word in text] == []


def test_the_student_is_told_what_needs_a_look(report):
    axis, check = report.unfinished
    assert 'in fig-fit, the axis "Position" has no unit' in axis
    assert check == "Results: fin fit (not right yet)"
    reused, blank, error = report.warnings
    assert "`run` is 1 there" in reused and "still blank" in blank and "TypeError" in error


def test_a_photograph_is_upright_and_a_plot_is_sharp_and_described(report):
    reader = pypdf.PdfReader(report.pdf)
    photograph, plot = sorted(image.image.size for page in reader.pages for image in page.images)
    assert photograph == (40, 80) and plot[0] > 1500
    assert rb"The fit of $\\theta$ at 13.33 W." in report.pdf.read_bytes()
    assert "my rig (1).jpg" in zipfile.ZipFile(report.zip).namelist()


def test_figures_and_tables_are_saved_under_their_labels(report):
    names = {file.name for file in report.figures.glob("[!.]*")}
    assert names == {"fig-fit.png", "fig-rig.jpg", "tbl-runs.csv", "captions.txt"}
    rows = (report.figures / "tbl-runs.csv").read_text(encoding="utf-8-sig").splitlines()
    assert rows == ["x (m),h,Note", "0.035,13.33,'=1+1", "-0.100,6.67,<b>"]


def test_the_blank_write_up_runs_and_its_code_is_added_on_request(tmp_path, capsys):
    notebook = shutil.copy(bundled_folder("notebooks") / "blank_write_up.ipynb", tmp_path)
    assert main(["report", str(notebook), "--code"]) == 0
    said = capsys.readouterr().out
    assert "Aim: not written yet" in said and "TITLE" in said and "stopped" not in said
    text = text_of(tmp_path / "blank_write_up.pdf")
    assert "Appendix: the code" in text and "plt.subplots" in text and "Double-click" not in text


@pytest.mark.parametrize("absent", ["typst", "latex2mathml.converter"])
def test_the_zip_is_made_whichever_library_will_not_load(tmp_path, monkeypatch, absent):
    monkeypatch.setitem(sys.modules, absent, None)
    Image.new("RGB", (8, 4)).save(tmp_path / "rig.png")
    made = make_report(write(tmp_path / "rod.ipynb", answer("$x^2$ ![Rig](rig.png)")))
    with zipfile.ZipFile(made.zip) as packed:
        assert {"rod.ipynb", "rig.png"} <= set(packed.namelist())
        named = json.loads(packed.read("labkit.json"))["report"]
    if absent == "typst":
        assert made.pdf is named is None and "No PDF could be made" in str(made)
    else:
        assert "$x^2$" in text_of(made.pdf) and "shown as typed" in str(made)
