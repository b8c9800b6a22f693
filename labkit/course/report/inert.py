"""Students' Markdown and HTML as HTML that only shows: no script, style, link or address."""

import contextlib
import re
from functools import lru_cache
from html import escape
from xml.etree.ElementTree import tostring

from bs4 import Tag
from bs4.element import PageElement

from labkit.course.report import maths
from labkit.course.report.macros import Macros
from labkit.course.report.reading import html_tree, markdown_tree

_KEPT = re.compile(
    "b|blockquote|caption|code|dd|del|div|dl|dt|em|i|li|ol|p|pre|s|small|strong|sub|sup|table|"
    "tbody|td|tfoot|th|thead|tr|u|ul"
)
_COUNTS = ("colspan", "rowspan", "start")
_OF_MATHS = re.compile(
    "accent|accentunder|columnalign|display|displaystyle|fence|form|largeop|linethickness|"
    "mathvariant|movablelimits|notation|separator|stretchy|width"
)


@lru_cache(2000)
def from_markdown(source: str) -> str:
    """Typeset text. What cannot be formatted without losing a word is shown as typed."""
    lifted: list[re.Match[str]] = []
    text = maths.lift(source, lifted)
    try:
        if tree := markdown_tree(text, hide_comments=False):
            return _shown(tree, _formulas(lifted))
    except (RecursionError, ValueError, AssertionError):
        pass
    return f'<p class="typed">{_text(text, _formulas(lifted))}</p>'


def from_html(source: str) -> str:
    """The text and tables of a cell's output."""
    lifted: list[re.Match[str]] = []
    try:
        tree = html_tree(source)
        for hidden in tree.find_all(["script", "style"]):
            hidden.decompose()
        for text in tree.find_all(string=re.compile(r"\$")):
            text.replace_with(maths.lift(text, lifted))
        return _shown(tree, _formulas(lifted))
    except (RecursionError, ValueError, AssertionError):
        return f"<pre>{escape(source[:2000])}</pre>"


def _shown(node: PageElement, formulas: list[str]) -> str:
    if not isinstance(node, Tag):
        return _text(str(node), formulas)
    inside = "".join(_shown(child, formulas) for child in node.children)
    if node.name in ("br", "hr"):
        return f"<{node.name}>{inside}"
    if _KEPT.fullmatch(node.name):
        counts = {name: str(node.get(name)) for name in _COUNTS}
        kept = "".join(f' {name}="{n}"' for name, n in counts.items() if re.fullmatch("[0-9]+", n))
        return f"<{node.name}{kept}>{inside}</{node.name}>"
    if re.fullmatch("h[1-6]", node.name):
        return f"<h4>{inside}</h4>"
    if node.name in ("img", "lk-image"):
        return f'<span class="quiet">[Picture{": " * bool(inside)}{inside}]</span>'
    if node.name == "lk-division":
        return f"<blockquote>{inside}</blockquote>"
    if node.name == "a" and node.get("href"):
        return f"{inside} ({_text(str(node['href']), formulas)})"
    if node.name in ("lk-mark", "lk-note"):
        return f"<sup>{_text(str(node.get('name', '')), formulas)}</sup>{inside}"
    return inside


def _text(text: str, formulas: list[str]) -> str:
    def put_back(place: re.Match[str]) -> str:
        number = int(place[1][:9])
        return formulas[number] if number < len(formulas) else ""

    return maths.PLACEHOLDER.sub(put_back, escape(text))


def _formula(match: re.Match[str], macros: Macros) -> str:
    if match["value"]:
        expression = match[0].removeprefix("`{python}").strip("` \n")
        return f'<code class="value">{escape(expression)}</code>'
    with contextlib.suppress(ValueError, RecursionError):
        tex = macros.expand(maths.VALUE.sub(r"\\text{[value]}", maths.tex(match)))
        if tex.strip():
            tree = maths.mathml(tex, maths.is_displayed(match))
            for node in tree.iter():
                node.tag = node.tag if re.fullmatch("m(?!phantom)[a-z]+", node.tag) else "mrow"
                node.attrib = {k: v for k, v in node.attrib.items() if _OF_MATHS.fullmatch(k)}
                if node.tag == "mi" and re.fullmatch("[a-z]{2,}", node.text or ""):
                    node.set("class", "function")
            return tostring(tree, "unicode")
    return f"<code>{escape(match[0])}</code>"


def _formulas(lifted: list[re.Match[str]]) -> list[str]:
    macros = Macros()
    return [_formula(match, macros) for match in lifted]
