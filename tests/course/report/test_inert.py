import re

import pytest
from bs4 import BeautifulSoup
from hypothesis import given, settings
from hypothesis import strategies as st

from labkit.course.report.inert import from_html, from_markdown

PIECES = [
    "<script>x()</script>", "<img src=x onerror=x()>", "<svg onload=x()>", "<style>*{}</style>",
    "<a href='javascript:x()'>", "[a](javascript:x())", "![a](x.png)", "<div id=points style=a>",
    "<iframe src=x>", "<form>", "<td colspan='1\" onclick=\"x()'>", "<math><mi href=x>", "<!--",
    r"$\href{javascript:x()}{a}$", r"$\text{<img src=x onerror=x()>}$", r"$\style{a:b}{c}$",
    r"$\class{notice}{a}$", "&#xe000;0&#xe001;", "&#xe000;77&#xe001;", "```", "\n\n", "$", "<", "`",
]  # fmt: skip
TAGS = "m(?!eta|arquee|ap|enu)[a-z]+|p|pre|code|span|div|h4|t[dhr]|table|sup|em|strong|br"


@settings(deadline=None)
@given(st.lists(st.sampled_from(PIECES), max_size=6), st.sampled_from([from_html, from_markdown]))
def test_nothing_that_a_student_writes_can_run_fetch_or_restyle(pieces, shown):
    for tag in BeautifulSoup(shown("".join(pieces)), "html.parser").find_all(True):
        assert re.fullmatch(TAGS, tag.name)
        assert not [name for name in tag.attrs if re.match("on|href|src|style|id", name)]
        assert set(tag.get("class", [])) <= {"typed", "quiet", "value", "function"}


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        (r"So $\frac{h}{k}$ is **small**.", ["<mfrac>", "<strong>small</strong>"]),
        ("If h<k and x>L, m<sup>2</sup>", ["h&lt;k and x&gt;L", "<sup>2</sup>"]),
        (r"$\frac{h$ is broken", [r"<code>$\frac{h$</code>"]),
        ("`{python} h[0]` W", ['<code class="value">h[0]</code>']),
        ("| a |\n|---|\n| 1 | lost |", ["lost"]),
        (r"$\newcommand{\a}{\a\a}\a$", ["<code>"]),
    ],
)
def test_an_answer_is_typeset_and_loses_nothing(typed, expected):
    assert [part for part in expected if part not in from_markdown(typed)] == []
