import base64
import io
import unicodedata

import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from nbformat import v4
from PIL import Image

import labkit as lk
from labkit.teaching.self_check import Verdict

prose = v4.new_markdown_cell


def code(source="", *outputs, **flags):
    return v4.new_code_cell(source, outputs=list(outputs), metadata={"nbgrader": flags})


def shown(data, metadata=None):
    return v4.new_output("display_data", data, metadata=metadata or {})


def verdict(status):
    return shown(*Verdict("slope", status, "")._repr_mimebundle_())


def picture(kind="PNG", size=(60, 30)):
    file = io.BytesIO()
    Image.new("RGB", size, "teal").save(file, kind)
    return base64.b64encode(file.getvalue()).decode()


def test_the_first_page_lists_every_task_with_its_state_and_page(typeset):
    pdf = typeset(
        prose("# Lab 1: rods\n\n### Exercise 1: slope"),
        code("a = 1", solution=True),
        code("", verdict("right"), verdict("wrong"), grade=True),
        prose("### Exercise 2: area"),
        code("b = ...", solution=True),
        code("", verdict("untried"), grade=True),
        prose("### Question 1: why"),
        "YOUR ANSWER HERE",
        prose("Filler.\n\n" * 30 + "### Question 2: how"),
        "Like this.",
    )
    assert pdf.unfinished == [
        "Exercise 1: slope (not right yet)",
        "Exercise 2: area (not yet tried)",
        "Question 1: why (not answered)",
    ]
    first = pdf.pages[0].extract_text()
    assert first.count("Lab 1: rods") == 1
    assert "Ada s1" in first
    assert "Question 2: how answered 2" in first
    assert "Like this." in pdf.pages[1].extract_text()


def test_a_failed_check_outside_any_exercise_is_listed(typeset):
    pdf = typeset(prose("# Lab\n## Extra"), "Done.", code("", verdict("wrong"), grade=True))
    assert pdf.unfinished == ["Extra, check slope (not right yet)"]


def test_leaving_out_the_code_keeps_every_answer(typeset):
    cells = [
        code("plumbing = 1"),
        code("exercise = 2", solution=True),
        code("added_before_the_check = 3"),
        code("checking()", grade=True),
        code("more_plumbing = 4"),
        v4.new_raw_cell("made raw by mistake", metadata={"nbgrader": {"solution": True}}),
        v4.new_raw_cell("a raw note"),
    ]
    short, full = typeset(*cells, code=False), typeset(*cells)
    for answer in ("exercise = 2", "added_before_the_check", "made raw by mistake", "a raw note"):
        assert short.shows(answer)
    for other in ("plumbing", "checking", "Appendix"):
        assert full.shows(other) and not short.shows(other)


def test_figures_and_tables_are_numbered_and_captioned(typeset):
    twin = {"image/png": picture(), "text/html": "<p>the twin</p>"}
    table = lk.Table({"h ($)": 13.4749}, "Fit <b>", notes=["Costs $5 or $6."])
    pdf = typeset(
        code("", shown(twin, {"image/png": {"alt": "A rod.", "width": 700}})),
        code("", shown({"text/html": table._repr_html_()}), shown({"image/jpeg": picture("JPEG")})),
    )
    for words in ("Figure 1. A rod.", "Table 1. Fit <b>", "h ($) 13.47", "$5 or $6", "Figure 2."):
        assert pdf.shows(words)
    assert len(pdf.pages[0].images) == 2
    assert not pdf.shows("twin") and not pdf.warnings


@pytest.mark.parametrize(
    ("formula", "symbols"),
    [
        (r"\begin{align} a &= \beta \\ c &= d \end{align}", "a=βc=d"),
        (r"\begin{equation} a = \beta \label{first} \tag{7} \end{equation}", "a=β(7)"),
        (r"$ \alpha $ and ${\rm Nu}$", "αandNu"),
        (r"$$a \\ \beta$$", "aβ"),
        (r"$\bigl(a+b\bigr) \Big[c\Big]$", "(a+b)[c]"),
        (r"$$\begin{cases} 1, & \text{if $x$ < 5\%} \\ 2 \end{cases}$$", "ifx<5%"),
        (r"$$\begin{pmatrix} a, b \\ c; d \end{pmatrix}$$", "a,bc;d"),
        (r"$25^\circ C + 5% + \gamma$", "25°C+5%+γ"),
        (r"\\(\alpha\\) \\[\beta\\]", "αβ"),
        (r"$a*\beta$ and $c*d$", "a∗βandc∗d"),
        ("| $|\\beta|$ | b |\n|-|-|\n| 1 | 2 |", "|β|b12"),
    ],
)
def test_maths_that_jupyter_shows_is_typeset(typeset, formula, symbols):
    pdf = typeset(formula)
    assert symbols in "".join(unicodedata.normalize("NFKC", pdf.text).split())
    assert not pdf.warnings and "\\" not in pdf.text


@pytest.mark.parametrize("broken", [r"$\frac{a$", r"$\nonsense x$", r"$$x^{2$$"])
def test_broken_maths_is_shown_as_typed(typeset, broken):
    pdf = typeset(prose("# Lab\n### Question 1"), f"Before {broken} after")
    assert pdf.shows(f"Before {broken} after")
    (warning,) = pdf.warnings
    assert warning.startswith(f"Question 1: this formula is shown as typed: {broken} (")


@pytest.mark.parametrize(
    "text",
    [
        '#panic("x") #read("/template.typ") @label <label> // not a comment /* nor this',
        '") + panic() + (" \\u{41} ]',
        "if h<k and x>L, a<b and c>d, or <my answer>",
        "<script>alert(1)</script> <style>mine</style>",
        '<iframe src="elsewhere.html"></iframe>',
        "It costs $5 or $10",
    ],
)
def test_text_stays_text(typeset, text):
    assert typeset(text).shows(text)
    assert typeset(name=text).shows(text)
    assert typeset(code(text, solution=True), code=False).shows(text)


def test_typst_code_in_formulas_fences_and_attributes_does_not_run(typeset):
    pdf = typeset(
        r'$\text{a" #str(6*7) "b}$ $\operatorname{std.str}(x)$',
        "```{=typst}\n#str(6*7)\n```",
        '<span typst:text:fill="panic()">coloured</span> [dead link](#nowhere)',
    )
    assert pdf.text.count("#str(6*7)") == 2
    assert pdf.shows("std.str") and pdf.shows("coloured dead link")
    assert not pdf.warnings


@pytest.mark.parametrize(
    "text",
    [
        "<!-- never closed\n\nsurvivor",
        "seen <!-- survivor -->",
        "[1]: survivor",
        "| a |\n|-|\n| 1 | survivor |",
        ">" * 70 + " survivor",
        ">" * 2000 + " survivor",
        "$" + "{" * 400 + "x" + "}" * 400 + "$ survivor",
    ],
    ids=lambda text: text[:12] + str(len(text)),
)
def test_what_markdown_would_swallow_is_shown(typeset, text):
    pdf = typeset(text, "The next answer.")
    assert pdf.shows("survivor") and pdf.shows("The next answer.")


def test_a_formula_that_is_nested_and_never_closed_costs_only_itself(typeset):
    stalling = "$" + r"\left(\frac{" * 40 + "$"
    pdf = typeset(stalling, r"Then $\beta$.")
    assert pdf.shows(stalling)
    assert "β" in unicodedata.normalize("NFKC", pdf.text)


PIECES = [*"$\\{}[]()<>#*_`|&\"'~^%@=-! \n", "$$", "\n\n", "```", "<b>", "<!--", "<table>", "<td>"]
PIECES += ["\\begin{align}", "\\end{align}", "![", "](", "    ", "\ue000", "1. ", "</div>", "\0"]


@settings(max_examples=10, phases=[Phase.generate])
@given(
    st.lists(st.lists(st.sampled_from(PIECES), max_size=6).map("".join), min_size=24, max_size=24)
)
def test_no_jumble_of_markup_loses_a_word(typeset, jumbles):
    words = [str(7000 + n) for n in range(24)]
    pieces = [f"{jumble} x{word} " for jumble, word in zip(jumbles, words, strict=True)]
    pdf = typeset(*("".join(pieces[n : n + 3]) for n in range(0, 24, 3)))
    assert [word for word in words if not pdf.shows(word)] == []


def test_pasted_linked_and_missing_pictures(typeset, tmp_path):
    (tmp_path / "my rig.bmp").write_bytes(base64.b64decode(picture("BMP", (20, 9000))))
    (tmp_path / "cut.png").write_bytes(base64.b64decode(picture())[:60])
    svg = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><circle r="4"/></svg>'
    (tmp_path / "sketch.svg").write_text(svg)
    cell = prose(
        "![image.png](attachment:image.png) ![My rig](my%20rig.bmp) <img src='sketch.svg'> "
        f"![](data:image/png;base64,{picture()}) ![](gone.png) ![](cut.png) "
        "![](attachment:lost.png) ![](http://localhost/web.png) The end.",
        attachments={"image.png": {"image/png": picture()}},
    )
    pdf = typeset(cell, folder=tmp_path)
    assert pdf.shows("Figure 2. My rig") and pdf.shows("Figure 4.") and not pdf.shows("Figure 5")
    assert pdf.shows("The end.")
    for name, warning in zip(("gone", "cut", "lost", "web"), pdf.warnings, strict=True):
        assert f"{name}.png" in warning and pdf.shows(f"{name}.png")


def test_long_lines_wide_tables_and_long_answers_stay_on_the_page(typeset):
    wide = pd.DataFrame([[1234.5] * 24] * 60, columns=[f"channel_{n}" for n in range(24)])
    pdf = typeset(
        "w" * 500,
        "$$" + "+".join(["x_i"] * 25) + "$$ and $" + "+".join(["x_i"] * 25) + "$",
        r"$\text{" + "a long sentence " * 20 + "}x$",
        "\n\n".join(f"Line {n}." for n in range(120)),
        code("y = " + "z" * 500, shown({"text/html": lk.Table(wide, "Wide")._repr_html_()})),
    )
    assert pdf.shows("w" * 100) and pdf.shows("z" * 100) and pdf.shows("Line 119.")
    assert len(pdf.warnings) == 1 and "a long sentence" in pdf.warnings[0]
    assert pdf.text.count("1234") >= 24 * 60
    assert all(50 < run.x < 540 and 30 < run.y < 820 for run in pdf.runs)


def test_names_in_other_scripts_are_shown_or_warned_of(typeset):
    pdf = typeset(name="Zoë Łukasz Nguyễn Дарья Σοφία")
    assert pdf.shows("Zoë Łukasz Nguyễn Дарья Σοφία") and not pdf.warnings
    assert not typeset(name="محمد דוד").warnings
    # Whether Chinese can be shown depends on the computer; an unassigned character never can.
    pdf = typeset("Still here.", name="张伟 \U000e0fff\u0378")
    assert pdf.shows("Still here.")
    assert "No font" in pdf.warnings[0]


def test_outputs_that_cannot_be_shown_are_warned_of(typeset):
    film = shown({"text/html": "<script>play()</script>", "text/plain": "<Film>"})
    flood = v4.new_output("stream", text="row\n" * 5000)
    pdf = typeset(code("", film, flood))
    assert pdf.shows("<Film>") and pdf.shows("The rest is not shown")
    assert ["cannot show" in pdf.warnings[0], "only the start" in pdf.warnings[1]] == [True, True]


def test_tags_hide_locked_instructions_and_show_settings_but_never_hide_work(typeset):
    pdf = typeset(
        prose("Press the button", metadata={"tags": ["report-omit"], "editable": False}),
        prose("My afterthought", metadata={"tags": ["report-omit"]}),
        v4.new_code_cell("MY_FILE = 'rod'", metadata={"tags": ["report-code"]}),
        code=False,
    )
    assert not pdf.shows("Press the button")
    assert pdf.shows("My afterthought")
    assert pdf.shows("MY_FILE = 'rod'")


def test_a_question_stays_on_the_page_of_its_answer(typeset):
    places = set()
    for lines in range(20, 32):
        pdf = typeset(
            prose("# Lab\n\n" + "Filler.\n\n" * lines + "### Question 1\n\nWhy so?"),
            "Because.\n\nTruly.\n\nIndeed.",
        )
        (page,) = (page for page in pdf.pages if "Because." in page.extract_text())
        assert "Why so?" in page.extract_text()
        places.add(pdf.pages.index(page))
    assert places == {0, 1}
