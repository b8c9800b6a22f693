import unicodedata

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from nbformat import v4

from labkit.course.report.rerun import Value

prose = v4.new_markdown_cell
TABLE = "| a |\n|-|\n| 1 |\n"


def test_sections_are_numbered_except_the_customary_ones(paper):
    pdf = paper(
        prose("# The notebook's name\n## Abstract\nA.\n## 7. Aim {#sec-aim}\nB.\n### 3 rods\nC."),
        prose("## Aside {.unnumbered}\nD.\n## Method\nSee @sec-aim.\n## Declaration\nE."),
        title="My title",
        course="ME 1",
        partners=[("Bo", "s2")],
    )
    whole = "A. 1 Aim B. 1.1 3 rods C. Aside D. 2 Method See Section 1. Declaration E."
    assert pdf.shows("ME 1 My title Ada s1 Bo s2") and pdf.shows(f"Abstract {whole}")
    assert not pdf.shows("notebook's name") and pdf.unfinished == pdf.warnings == []


def test_references_work_forwards_and_backwards(paper):
    pdf = paper(
        "First @eq-b, [@tbl-t] and @Eq-a.",
        "$$a$$ {#eq-a}\n$$x$$\n$$b$$ {#eq-b}",
        TABLE + ": *My* runs. {#tbl-t}",
    )
    assert pdf.shows("First Equation 2, Table 1 and Equation 1.") and pdf.shows("Table 1. My runs.")
    assert pdf.shows("(2)") and not pdf.shows("(3)") and pdf.unfinished == pdf.warnings == []


@pytest.mark.parametrize(
    ("text", "shown", "warning"),
    [
        ("@eq-fim $$a$$ {#eq-fin}", "?@eq-fim", "Did you mean @eq-fin?"),
        ("[@incropra]", "?@incropra", "Did you mean @incropera?"),
        ("as @nobody says", "?@nobody", "references.bib"),
        ("note[^a]", "?[^a]", "has no text"),
        ("[^a]: Orphan.", "Orphan.", "put [^a] in the text"),
        ("`{python} h`", "?h", "NameError"),
        ("$2 `{python} h`$", "2?", "NameError"),
        ("$$a$$ {#eq-a} $$b$$ {#eq-a} @eq-a", "Equation 1", "used twice"),
        (r"$$\SI{1}{m}$$ {#eq-a} @eq-a", "Equation 1", r"no \SI"),
        ("![Rig](gone.jpg){#fig-a} @fig-a", "Figure 1. Rig Figure 1", "gone.jpg is missing"),
        (TABLE + ": Runs {#runs}", "Table 1. Runs", "must start with tbl-"),
    ],
)
def test_a_slip_is_a_gap_and_a_warning(paper, text, shown, warning):
    pdf = paper(text, values={"h": Value(problem="NameError")})
    assert pdf.shows(shown)
    assert len(pdf.warnings) == 1 and warning in pdf.warnings[0]


def test_values_are_text_even_in_a_formula(paper):
    values = {"a": Value("3.1e+07"), "b": Value("*x* @gum $y$ #z"), "c": Value(r"}\frac{")}
    typed = "`{python} a`, `{python} b`, $`{python} a` + `{python} c`$, `` `{python} a` ``"
    pdf = paper(typed, values=values)
    assert pdf.shows("3.1 × 107, *x* @gum $y$ #z, 3.1 × 107 + frac, `{python} a`")
    assert not pdf.warnings


def test_footnotes_belong_to_their_own_cell_first(paper):
    pdf = paper("A[^1] B[^far]\n\n[^1]: One.", "C[^1] D[^1]\n\n[^1]: Two[^1].\n\n[^far]: Far.")
    assert pdf.shows("A1 B2 C3 D3") and pdf.shows("1One. 2Far. 3Two") and not pdf.warnings


def test_a_students_sources_win_and_a_broken_one_spoils_no_other(paper, tmp_path):
    (tmp_path / "references.bib").write_text(
        "@book{broken, title = {x\n"
        "@book{gum, title = {Café $#str(6*7)$ \\\\$#str(6*7)\\\\$}, year = 2020}",
        encoding="cp1252",
    )
    pdf = paper(
        "[@gum, p. 3], @claux2025, [@broken], me@example.org",
        prose("## References\n## Declaration\nMine."),
        folder=tmp_path,
    )
    assert pdf.shows("[1, p. 3], Claux et al. [2], ?@broken, me@example.org")
    assert pdf.shows("References [1] Café #str(6*7)") and pdf.shows("2025. Declaration")
    assert "42" not in pdf.text and "Incropera" not in pdf.text
    assert len(pdf.warnings) == 1 and "broken" in pdf.warnings[0]


def test_what_is_still_to_do_is_listed(paper):
    pdf = paper(
        prose("## Aim"),
        "YOUR ANSWER HERE",
        prose("## Method\n## Results\n### Runs"),
        f"YOUR ANSWER HERE\n\n{TABLE}\nAnd\n\n{TABLE}: Runs {{#tbl-runs}}",
        v4.new_code_cell("#| label: fig-fit\n..."),
    )
    assert pdf.unfinished == [
        "Aim: not written yet",
        "Method: the section is empty",
        "Runs: the cell for fig-fit shows no figure",
        "Runs: a table has no caption",
        "Runs: a table has no label, so the text cannot cite it",
        "Runs: tbl-runs is not cited in the text; write @tbl-runs",
        "Runs: fig-fit has no caption",
        "Runs: fig-fit is not cited in the text; write @fig-fit",
    ]
    assert not pdf.shows("YOUR ANSWER")


def test_code_below_a_task_is_its_answer_in_any_notebook(typeset, paper):
    def cells():
        task = prose("Plot it.", metadata={"nbgrader": {"task": True, "locked": True}})
        first, second, later = map(v4.new_code_cell, ("first = 1", "second = 2", "later = 3"))
        return task, first, prose("And"), second, prose("## Next"), later

    for pdf in (typeset(*cells(), code=False), paper(*cells())):
        assert pdf.shows("first = 1") and pdf.shows("second = 2") and not pdf.shows("later")


BREAKERS = [*'"\\#$[](){}`@*_<>/\n,;: ', "$$", r"\text{", r"\mathrm{", "[@", "![", "](", "[^"]
BREAKERS += ["{#fig-", "{#eq-", "{width=", "<td colspan=", "<ol start=", "<a href='http://", "\\u{"]
ATTEMPTS = ["#str(6007*7)", '"+str(6007*7)+"', '",str(6007*7),"', "#panic()", '#read("main.typ")']
any_text = st.lists(
    st.sampled_from(BREAKERS) | st.sampled_from(ATTEMPTS) | st.text(max_size=3), max_size=12
).map("".join)


@settings(max_examples=40)
@given(any_text)
@example('"+str(6007*7)+"')
def test_no_text_anywhere_breaks_out_of_typst(paper, text):
    caption = v4.new_code_cell(f"#| label: fig-{text}\n#| fig-cap: {text}")
    pdf = paper(
        *(text, f"${text}$", f"## {text}", f"[@gum, {text}]", "`{python} v` $`{python} v`$"),
        f"![{text}](a.png){{#fig-a {text}}}",
        caption,
        "The end.",
        name=text,
        title=text,
        course=text,
        partners=[(text, text)],
        values={"v": Value(text)},
    )
    printed = unicodedata.normalize("NFKC", pdf.text)
    assert "42049" not in printed and "template.typ" not in printed and pdf.shows("The end.")
