"""A department's rules and its look."""

import datetime
import shutil
import zipfile
from pathlib import Path

import nbformat
import pypdf
import pytest
from nbformat import v4

from labkit.course.release import release
from labkit.course.report import make_report, settings
from labkit.course.report.settings import Settings

prose = v4.new_markdown_cell
LOOK = Path(__file__).parents[3] / "docs/example_look/report.typ"
TEXT = "| a |\n|-|\n| 1 |\n: Runs {#tbl-a}\n\n@tbl-a, @eq-a [@gum] $$a$$ {#eq-a}"


@pytest.mark.parametrize(
    ("language", "date", "words"),
    [
        ("en", "14 March 2026", "Table 1, Equation 1|References"),
        ("en-US", "March 14, 2026", "Table 1, Equation 1|References"),
        ("de", "14. März 2026", "Tabelle 1, Gleichung 1|Literatur|1 Ergebnisse|1 von 1"),
        ("fr", "14 mars 2026", "Tableau 1, Équation 1|Références"),
        ("es", "14 de marzo de 2026", "Tabla 1, Ecuación 1|Referencias"),
        ("pt-BR", "14 de março de 2026", "Tabela 1, Equação 1|Referências"),
        ("it", "14 marzo 2026", "Tabella 1, Equazione 1|Bibliografia"),
        ("nl", "14 maart 2026", "Tabel 1, Vergelijking 1|Literatuur"),
    ],
)
def test_the_language_sets_the_words_that_labkit_adds(paper, language, date, words):
    pdf = paper(prose("## Results"), TEXT, settings=Settings("2026-03-14", language=language))
    assert [each for each in [date, *words.split("|")] if not pdf.shows(each)] == []
    assert pdf.pages[0].pdf.root_object["/Lang"].startswith(language)


def test_a_students_own_german_headings_are_recognised(paper):
    pdf = paper(prose("## Literatur\n## Anhang\nA [@gum]."), settings=Settings(language="de"))
    assert pdf.text.count("Literatur") == 1 and pdf.shows("2008. Anhang A")


def test_paper_cover_and_limits(paper):
    chosen = Settings("Week 3", "Dr Who", "us-letter", cover=True, max_pages=1, max_words=5)
    pdf = paper(
        prose("## Aim\nOne two $x$ *three*.\n\n\\newpage\n\nFour five six."), settings=chosen
    )
    cover, first, second = (" ".join(page.extract_text().split()) for page in pdf.pages)
    assert [float(side) for side in pdf.pages[0].mediabox[2:]] == [612, 792]
    assert "Instructor: Dr Who Week 3" in cover and "of" not in cover and "Aim" not in cover
    assert first.endswith("1 of 2") and "Four" in second
    assert "2 pages, and MAX_PAGES allows 1" in pdf.warnings[0]
    assert "6 words, and MAX_WORDS allows 5" in pdf.warnings[1]
    assert not paper("One two.", settings=Settings(cover=True, max_pages=1, max_words=2)).warnings


def test_two_columns_hold_the_text_and_a_page_break_leaves_both(paper):
    text = "## Abstract\nA.\n\n{{< pagebreak >}}\n\n## Aim\n" + "Some words.\n\n" * 60
    pdf = paper(prose(text), settings=Settings(columns=2))
    starts = {round(run.x) for run in pdf.runs if run.text.startswith("Some")}
    assert len(starts) == 2 and max(starts) > 297 and len(pdf.pages) == 2
    assert "Aim" not in pdf.pages[0].extract_text() and not pdf.warnings


@pytest.mark.parametrize(
    ("name", "value", "right"),
    [
        ("PAPER", "US Letter", "us-letter"),
        ("LANGUAGE", "pt_br", "pt-BR"),
        ("DATE", datetime.date(2026, 3, 4), "2026-03-04"),
        ("INSTRUCTOR", ["A", "B"], "A, B"),
        ("DATE", 4 / 3 / 2026, None),
        ("PAPER", "a5", None),
        ("LANGUAGE", "German", None),
        ("COVER", "no", None),
        ("COLUMNS", 3, None),
        ("COLUMNS", [1, 2], None),
        ("MAX_PAGES", "8", None),
        ("MAX_WORDS", True, None),
        ("CITATION_STYLE", "../x.csl", None),
    ],
)
def test_a_setting_is_taken_or_named(name, value, right):
    found, wrong = {}, []
    settings.note({name: value}, f"TITLE = ''\n{name} = 0", found, wrong)
    assert found.get(name.lower()) == right
    assert [name in each for each in wrong] == [True] * (right is None)


def test_only_what_is_meant_for_a_setting_is_questioned():
    block = "TITLE = ''\nLANGAUGE = 'de'\npaper = 'a4'\nFONT = 'x'\nROOM = 21\n"
    said = settings.misspelt([block, "MAX_PAGE = 3\nDATA = 1\ndate = 2\nprint(ROOM)"])
    assert [each.split()[0] for each in said] == ["LANGAUGE", "paper", "FONT", "MAX_PAGE"]
    assert "Did you mean LANGUAGE?" in said[0]
    found, wrong = {}, []
    settings.note({"COLUMNS": ["T1"]}, "COLUMNS = ['T1']", found, wrong)
    assert not found and not wrong


def test_settings_never_run_as_typst(paper):
    text = '"+str(6007*7)+" #str(6007*7) {day}'
    pdf = paper("A.", settings=Settings(text, text, cover=True))
    assert pdf.shows(f"Instructor: {text} {text}") and "42049" not in pdf.text


@pytest.mark.parametrize(
    ("rules", "cause"),
    [("\n#set text(nonsense: 1)", "report.typ:2"), ('#import "@preview/a:1.0.0"', "internet")],
)
def test_a_faulty_look_is_named_and_the_report_is_still_made(paper, tmp_path, rules, cause):
    (tmp_path / "report.typ").write_text(rules)
    pdf = paper("Still here.", folder=tmp_path)
    (warning,) = pdf.warnings
    assert pdf.shows("Still here.") and cause in warning and str(tmp_path.parent) not in warning


def test_a_masters_rules_and_look_reach_the_students_pdf(tmp_path):
    masters, out = tmp_path / "masters", tmp_path / "out"
    masters.mkdir()
    shutil.copy(LOOK, masters)
    cells = [
        v4.new_code_cell("PAPER = 'letter'\nMAX_PAGE = 3\nLANGUAGE = 'xx'"),
        v4.new_code_cell("TITLE = 'Rods'\nSTUDENT_NAME = 'Ada'\nSTUDENT_ID = 's1'"),
        prose("## Aim\nTo see."),
    ]
    metadata = {"labkit": {"format": 1, "lab": "rod", "kind": "write-up"}}
    nbformat.write(v4.new_notebook(cells=cells, metadata=metadata), masters / "rod.ipynb")
    report = make_report(*release(masters, out))
    (page,) = pypdf.PdfReader(report.pdf).pages
    assert page.mediabox.width == 612 and "report.typ" in zipfile.ZipFile(report.zip).namelist()
    assert "Department of Mechanical" in page.extract_text() and "Ada (s1)" in page.extract_text()
    assert "LANGUAGE = 'xx'" in report.warnings[0] and "MAX_PAGES?" in report.warnings[1]
