import json
import zipfile

import nbformat
import pypdf
import pytest
from nbformat import v4

from labkit.course.cli import main
from labkit.course.report import make_report, rerun

EXPLORER = """
from labkit.teaching.explorer import Explorer, Slider
from labkit.display.picture import panels
Explorer(panels()[0], lambda h: "Fine.", {"h": Slider("h", 0, 9, 4, 1)}, "By eye.")
"""


def write(path, *sources):
    stale = [v4.new_output("stream", text="stale output")]
    cells = [v4.new_code_cell(source, outputs=stale) for source in sources]
    cells.append(v4.new_markdown_cell("The last words."))
    kernel = {"kernelspec": {"name": "not-installed", "display_name": "Another"}}
    nbformat.write(v4.new_notebook(cells=cells, metadata=kernel), path)
    return path


def text_of(pdf):
    return "\n".join(page.extract_text() for page in pypdf.PdfReader(pdf, strict=True).pages)


def test_the_command_reruns_the_notebook_and_packs_what_it_read(tmp_path, capsys):
    folder = tmp_path / "Zoë's lab work"
    folder.mkdir()
    for file in (folder / "mesure é.csv", folder / "unread.csv", tmp_path / "far.csv"):
        file.write_text("T\n21\n")
    (folder / "mine.py").write_text("FACTOR = 2")
    far = str(tmp_path / "far.csv")
    notebook = write(
        folder / "my lab.v2.ipynb",
        "import labkit as lk, pandas as pd, mine\nSTUDENT_NAME = 'Zoë'\nSTUDENT_ID = 1234",
        "print('Twice', mine.FACTOR * pd.read_csv('mesure é.csv')['T'][0])",
        f"open({far!r}).close(); lk.load('vertical_sinks').to_csv('log.csv'); open('log.csv');",
        "1 / 0",
        "input()",
        EXPLORER,
        "for n in range(3): print(f'\\rstep {n}', end='', flush=True)",
        "lk.hand_in()",
    )
    before = notebook.read_bytes()
    assert main(["report", str(notebook), "--no-code"]) == 0
    printed = capsys.readouterr().out
    assert "Code cell 4 (The opening) stopped with ZeroDivisionError" in printed
    assert "STUDENT" not in printed and "my lab.v2.zip" in printed
    assert notebook.read_bytes() == before

    text = text_of(folder / "my lab.v2.pdf")
    for words in ("Zoë 1234", "Twice 42", "Figure 1. By eye. Shown at h = 4", "step 2", "The last"):
        assert words in text
    for words in ("stale", "import", "step 1", "To hand in"):
        assert words not in text
    with zipfile.ZipFile(folder / "my lab.v2.zip") as packed:
        manifest = json.loads(packed.read("labkit.json"))
        assert manifest["format"] == 1
        assert packed.read(manifest["notebook"]) == before
        assert packed.read(manifest["report"]) == (folder / "my lab.v2.pdf").read_bytes()
        assert set(manifest["files"]) == {"mesure é.csv", "mine.py", "labkit-outside/1/far.csv"}
        assert manifest["paths"] == {far: "labkit-outside/1/far.csv"}
        assert len(packed.namelist()) == 6


@pytest.mark.parametrize(
    ("source", "reason"),
    [("import os; os._exit(1)", "Python crashed"), ("while True: print('on')", "still running")],
)
def test_a_crash_or_an_endless_loop_still_gives_a_pdf(tmp_path, monkeypatch, source, reason):
    if "while" in source:
        monkeypatch.setattr(rerun, "CELL_SECONDS", 3)
    notebook = write(tmp_path / "lab.ipynb", "STUDENT_NAME = 'Ada'", source, "print(6 * 7)")
    report = make_report(notebook)
    assert reason in report.warnings[0] and "cell 2" in report.warnings[0]
    text = text_of(report.pdf)
    assert "Ada" in text and reason in text and "The last words." in text
    assert "stale" not in text and "42" not in text


def test_a_second_report_replaces_the_first(tmp_path):
    notebook = write(tmp_path / "lab.ipynb")
    make_report(notebook)
    assert "STUDENT_NAME" in str(make_report(notebook))
    assert sorted(file.suffix for file in tmp_path.iterdir()) == [".ipynb", ".pdf", ".zip"]


@pytest.mark.parametrize(
    "content", [None, b"", b'{"cells": [', b"[]", b"\xff\xfe", b'{"nbformat": 4, "cells": [{}]}']
)
def test_what_is_not_a_notebook_gets_a_message(tmp_path, capsys, content):
    notebook = tmp_path / "lab.ipynb"
    if content is not None:
        notebook.write_bytes(content)
    assert main(["report", str(notebook)]) == 1
    assert "lab.ipynb" in capsys.readouterr().err
    assert set(tmp_path.iterdir()) <= {notebook}
