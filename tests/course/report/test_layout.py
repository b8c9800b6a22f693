"""What was typed is what is printed, and the pages look finished."""

import base64
import io

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nbformat import v4
from PIL import Image

from labkit.course.report.inert import from_markdown
from labkit.course.report.reading import html_tree
from labkit.course.report.settings import Settings

prose = v4.new_markdown_cell


def shown(data, source=""):
    outputs = [v4.new_output("display_data", each) for each in data]
    return v4.new_code_cell(source, outputs=outputs)


def png(colour):
    file = io.BytesIO()
    Image.new("RGB", (600, 400), colour).save(file, "PNG")
    return {"image/png": base64.b64encode(file.getvalue()).decode()}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("photographs")
    Image.new("RGB", (800, 800), "teal").save(folder / "a.jpg")
    return folder


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        (r"\begin{equation}\label{eq:fin} Q \end{equation} \eqref{eq:fin}, \ref{eq:fin}", "(1), 1"),
        (r"\begin{align} a &= 1 \\ b &= 2 \end{align} {#eq-pair} @eq-pair", "(1) Equation 1"),
        (
            r"\begin{align} a&=1\label{x}\\b&=2\label{y}\end{align} $\eqref{y}$ @eq-x",
            "(2) Equation 1",
        ),
        (r"$$a \tag{7}$$ {#eq-a} $$b$$ {#eq-b} @eq-a, \eqref{eq-b}", "Equation 7, (1)"),
        ("$$\nq = hA\\theta\\\n$$", "q = hAθ 1 of"),
        (r"$\newcommand{\Tinf}{T_\infty}$ At $\Tinf$.", "At T∞."),
        (r"\newcommand{\d}[2][x]{#1+#2}" + "\n\n" + r"$\d{y}$, $\d[a]b$", "x+y, a+b"),
        (r"$\renewcommand{\Re}{\mathrm{Re}}$ So $\Re = 500$.", "So Re = 500."),
        (r'$\color{red} h$ <span style="color:red">red</span>', "h red"),
        (
            "::: {.callout-note}\nOff.\n\n::: callout-tip\n## Mine\nOn.\n:::\n:::",
            "Note Off. Mine On.",
        ),
        (r"## Theory \label{sec:a}" + "\nSee~\\ref{sec:a}.", "1 Theory See 1."),
        (
            "## Rods\n### 1.1 Brass\n### 12.7 mm rod\n### 1.5 W",
            "1.1 Brass 1.2 12.7 mm rod 1.3 1.5 W",
        ),
        (r"In C:\data\run it read 57.0 and 0.10.", r"In C:\data\run it read 57.0 and 0.10."),
    ],
)
def test_latex_and_quarto_habits_work(paper, text, printed):
    pdf = paper(prose(text))
    assert pdf.shows(printed) and not pdf.warnings


def test_a_macro_lasts_to_the_end_but_cannot_run_for_ever(paper):
    pdf = paper(r"$\def\a{\beta}$", r"Then $\a$.", r"$\newcommand{\b}{\b\b}\b$")
    assert pdf.shows("Then β.") and len(pdf.warnings) == 1 and "without end" in pdf.warnings[0]


def test_a_tag_is_at_the_margin_colour_shows_and_lettered_items_have_their_own_lines(paper):
    pdf = paper(r"$$a \tag{3}$$ <font color=red>hot</font>", "Do:\n(a) first\n(b) second")
    assert next(run.x for run in pdf.runs if "(3)" in run.text) > 500
    assert {"(a) first", "(b) second"} <= {line.strip() for line in pdf.text.splitlines()}
    assert b"1 0 0 scn" in pdf.pages[0].get_contents().get_data()


@pytest.mark.parametrize(
    "typed", [r"\textbf{bold}", "{{< video a >}}", "::: {.aside}\nText\n:::", "[x]{.mark}", ":::"]
)
def test_unknown_markup_is_shown_as_typed_and_named(paper, typed):
    pdf = paper(typed)
    assert pdf.shows(typed) and len(pdf.warnings) == 1 and "not understood" in pdf.warnings[0]


OPERANDS = st.sampled_from(["11", "0.006", "h", "T_b", "(a+b)", "ΔT", "5%", "10²"])
TERMS = st.lists(st.tuples(st.sampled_from(["*", "**", " * ", "/", " + ", "*-1*"]), OPERANDS))


@settings(max_examples=20)
@given(OPERANDS, TERMS)
def test_arithmetic_stays_as_typed_in_the_pdf_and_for_the_marker(paper, first, terms):
    typed = f"q = {first}{''.join(sign + operand for sign, operand in terms[:6])}"
    text = f"*So* {typed}, **exactly**."
    assert paper(text).shows(f"So {typed}, exactly.")
    assert html_tree(from_markdown(text)).get_text().strip() == f"So {typed}, exactly."


def test_pictures_stand_side_by_side_as_the_parts_of_one_figure(paper, folder):
    pair = "::: {#fig-rig layout-ncol=2}\n![Front](a.jpg){#fig-a}\n\n"
    pair += "![Side](a.jpg){#fig-b}\n\nRig.\n:::"
    options = '#| label: fig-two\n#| fig-cap: Plots.\n#| layout-ncol: 2\n#| fig-subcap: ["L", "R"]'
    pdf = paper(pair, shown([png("red"), png("blue")], options), "@fig-b, @fig-two", folder=folder)
    assert pdf.shows("(a) Front (b) Side Figure 1. Rig.") and pdf.shows("(a) L (b) R Figure 2.")
    assert pdf.shows("Figure 1(b), Figure 2") and pdf.warnings == pdf.unfinished == []
    left, right = (run for run in pdf.runs if "Front" in run.text or "Side" in run.text)
    assert left.y == pytest.approx(right.y) and left.x < 297 < right.x


@pytest.mark.parametrize(
    "cells",
    [
        ["![](a.jpg)\n*The rig.*"],
        ["![photo](a.jpg)\n\n**Figure 1:** The rig."],
        ["<figure><img src='a.jpg'><figcaption>Fig. 1. The rig.</figcaption></figure>"],
        [shown([png("red")]), "*Figure 1 - The rig.*\n\nIt ran."],
    ],
)
def test_a_students_own_caption_is_the_only_one(paper, folder, cells):
    pdf = paper(*cells, folder=folder)
    assert pdf.shows("Figure 1. The rig.") and pdf.text.count("Fig") == 1 and not pdf.warnings


def test_a_sentence_is_no_caption_and_a_number_that_differs_is_named(paper, folder):
    pdf = paper("![Rig](a.jpg)\n\nFigure 1 shows it.", "![](a.jpg)\nFigure 5: B.", folder=folder)
    assert pdf.shows("Figure 1. Rig Figure 1 shows it.")
    assert "your Figure 5 is the report's Figure 2" in pdf.warnings[0]


@pytest.mark.parametrize("columns", [1, 2])
@pytest.mark.parametrize(("wide", "long"), [(12, 2), (24, 2), (14, 60)])
def test_a_wide_table_is_legible_and_whole(paper, wide, long, columns):
    table = {f"Thermocouple {i} (°C)": [f"{i}.{k:02}7" for k in range(long)] for i in range(wide)}
    html = pd.DataFrame(table).to_html(index=False)
    pdf = paper(shown([{"text/html": html}]), settings=Settings(columns=columns))
    assert {value for values in table.values() for value in values} <= set(pdf.text.split())
    assert all(run.size >= 7 and 60 < run.x < 530 and 30 < run.y < 820 for run in pdf.runs)


@pytest.mark.parametrize("lines", [12, 16, 20])
def test_text_fills_the_page_before_a_figure_that_does_not_fit(paper, folder, lines):
    text = "Before.\n\n" * lines + "![Rig](a.jpg){width=14cm}\n\n" + "After.\n\n" * 30
    pdf = paper(text, folder=folder)
    assert min(run.y for run in pdf.runs if run.page == 0 and " of " not in run.text) < 120
