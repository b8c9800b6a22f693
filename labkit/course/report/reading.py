"""Markdown as HTML: a tree for the report to typeset, or a page's text for grading."""

import contextlib
import re
import warnings
from collections import Counter
from html import escape
from typing import Any
from urllib.parse import unquote
from xml.etree.ElementTree import tostring

from bs4 import BeautifulSoup, Tag
from markdown_it import MarkdownIt
from mdit_py_plugins.footnote import footnote_plugin

from labkit.course.report import maths

_TAGS = (
    "a|b|big|blockquote|br|caption|center|code|dd|del|details|div|dl|dt|em|figcaption|figure|font|"
    "h[1-6]|hr|i|img|ins|kbd|li|mark|ol|p|pre|s|small|span|strong|sub|summary|sup|table|tbody|td|"
    "tfoot|th|thead|tr|u|ul"
)
# In "h<k and x>L" and "a<b and c>d" there is no tag.
_NOT_A_TAG = re.compile(rf"<(?!!--|/?(?:{_TAGS})(?:\s*/?>|\s+[\w:-]+\s*=))", re.IGNORECASE)
# What shapes a text and is not part of it: tags, entities, list numbers and code languages.
_SCAFFOLDING = re.compile(
    r"</?\w+(?:\s+[\w:-]+\s*=[^<>]*)?\s*/?>|&#?\w+;|^[ >*+-]*\d+[.)]|[`~]{3}[a-z{}=]+$", re.M
)
_SPACED_NAME = re.compile(r"""(!\[.*?\]\()([^<>"\n\]]* [^<>"\n\]]*?\.\w{3,4})\)""")
_CAPTION = re.compile(r"(?:Table)?: +")


_OPERAND = r"0-9A-Za-z²³°µÀ-ɏͰ-Ͽ⁰-₉"
_TIMES = re.compile(rf"(?<=[{_OPERAND})\]%\ue001])\*\*?(?=[{_OPERAND}(\ue000]|[-+−.]\d)")
_LETTERED = re.compile(r"\(?(?:[a-h]|[ivx]{1,4})\)(?: |$)|\(\d\) |[a-h]\. ")
_FENCE = re.compile(r":{3,}\s*(.*?)[\s:]*")


def _times(state: Any, silent: bool) -> bool:
    """In 11*0.006*60 and h*A*dT, the stars multiply."""
    if found := _TIMES.match(state.src, state.pos):
        state.pending += "" if silent else found[0]
        state.pos = found.end()
    return bool(found)


def _lettered_items(state: Any) -> None:
    """Lines that start (a) and (b) stay on lines of their own."""
    for line in (token.children for token in state.tokens if token.children):
        starts = [
            before
            for before, token in zip([None, *line], line, strict=False)
            if (before is None or before.type == "softbreak") and _LETTERED.match(token.content)
        ]
        for before in filter(None, starts) if len(starts) > 1 else ():
            before.type = "hardbreak"


def _fence(state: Any, line: int, _: int, silent: bool) -> bool:
    """Quarto's ``::: {.class}`` opens a division, and ``:::`` closes the last that is open."""
    typed = state.src[state.bMarks[line] + state.tShift[line] : state.eMarks[line]]
    found, depth = _FENCE.fullmatch(typed), state.env.get("divisions", 0)
    if not found or not (found[1] or depth) or state.is_code_block(line):
        return False
    if not silent:
        state.env["divisions"] = depth + (1 if found[1] else -1)
        state.push("division", "", 0).content = found[1]
        state.line = line + 1
    return True


def _division(_: Any, tokens: Any, index: int, *__: Any) -> str:
    typed = tokens[index].content
    return f'<lk-division typed="{escape(typed)}">' if typed else "</lk-division>"


def _markdown() -> MarkdownIt:
    reader = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    reader.inline.ruler.before("emphasis", "times", _times)
    reader.core.ruler.push("lettered_items", _lettered_items)
    return reader


def _raw(_: Any, tokens: Any, index: int, *__: Any) -> str:
    return _NOT_A_TAG.sub("&lt;", tokens[index].content)


def _image(renderer: Any, tokens: Any, index: int, *rest: Any) -> str:
    """Unlike an alt attribute, this element keeps the caption's emphasis and footnotes."""
    token = tokens[index]
    caption = renderer.renderInline(token.children or [], *rest)
    source, title = (escape(token.attrs.get(name, "")) for name in ("src", "title"))
    return f'<lk-image src="{source}" title="{title}">{caption}</lk-image>'


def _labelled(template: str) -> Any:
    return lambda _, tokens, index, *__: template.format(escape(tokens[index].meta["label"]))


_READER: Any = _markdown().use(
    footnote_plugin, inline=False, move_to_end=False, always_match_refs=True
)
_READER.block.ruler.before(
    "table", "division", _fence, {"alt": ["paragraph", "blockquote", "list"]}
)
# Addresses are judged where they are used.
_READER.validateLink, _READER.normalizeLink = lambda _: True, lambda url: url
for _name, _rule in {
    "html_inline": _raw,
    "html_block": _raw,
    "image": _image,
    "division": _division,
    "footnote_ref": _labelled('<lk-mark name="{}"></lk-mark>'),
    "footnote_reference_open": _labelled('<lk-note name="{}">'),
    "footnote_reference_close": lambda *_: "</lk-note>",
}.items():
    _READER.add_render_rule(_name, _rule)


def html_tree(html: str) -> BeautifulSoup:
    with warnings.catch_warnings(action="ignore"):  # of text that looks like a file's name
        return BeautifulSoup(html, "html.parser")


def markdown_tree(source: str, hide_comments: bool) -> BeautifulSoup | None:
    """The tree of a text whose formulas have been lifted, unless formatting would lose a word."""
    spelt = _SPACED_NAME.sub(r"\1<\2>)", source)
    # Straight under a table, its caption would be read as one more row.
    spelt = re.sub(r"(?m)(\|[ \t]*\n)(?=(?:Table)?: )", r"\1\n", spelt)
    tree = html_tree(_READER.render(spelt))
    for code in tree.select("pre > code"):
        code.attrs = {}  # Words after the opening fence, which are not shown.
    attributes = [str(value) for tag in tree.find_all(True) for value in tag.attrs.values()]
    kept = unquote(" ".join([tree.get_text(), *attributes]))
    source = re.sub("(?s)<!--.*?-->", " ", source) if hide_comments else source
    words = re.findall(r"\ue000\d+\ue001|[^\W_]+", unquote(_SCAFFOLDING.sub(" ", source)))
    if any(kept.count(word) < count for word, count in Counter(words).items()):
        return None
    for table in tree.find_all("table"):
        _adopt_caption(table)
    return tree


def _adopt_caption(table: Tag) -> None:
    for near in (table.find_next_sibling(), table.find_previous_sibling()):
        first = near.contents[0] if near and near.name == "p" and near.contents else None
        if near and isinstance(first, str) and (mark := _CAPTION.match(first)):
            near.contents[0].replace_with(first[mark.end() :])
            near.name = "caption"
            table.insert(0, near.extract())
            return


def attributes(node: Any) -> dict[str, str]:
    """Take Quarto's ``{#label .class name=value}`` off a text's start or an element's end."""
    at_end = isinstance(node, Tag)
    text: Any = node.contents[-1] if at_end and node.contents else node
    braces = r"\{\s*((?:[#.-]|[\w-]+=)[^{}]*)\}"
    found = isinstance(text, str) and re.search(
        rf"\s*{braces}\s*$" if at_end else rf"^ ?{braces}", text
    )
    if not found:
        return {}
    node = node.contents[-1] if at_end else node
    node.replace_with(text[: found.start()] + text[found.end() :])
    return options(found[1])


def options(typed: str) -> dict[str, str]:
    """``#label .class name=value``, with the label under "#"."""
    pairs = re.findall(r"""(#|[\w.-]+=?)("[^"]*"|'[^']*'|\S*)""", typed)
    return {name.rstrip("="): value.strip("\"'") for name, value in pairs}


def web_page(source: str) -> str:
    """Trusted Markdown as HTML, with maths that a browser typesets offline."""
    lifted: list[re.Match[str]] = []

    def formula(placeholder: re.Match[str]) -> str:
        match = lifted[int(placeholder[1])]
        with contextlib.suppress(ValueError, RecursionError):
            if not (match["value"] or match["command"]):
                return tostring(
                    maths.mathml(maths.tex(match), maths.is_displayed(match)), "unicode"
                )
        return f"<code>{escape(match[0])}</code>"

    return maths.PLACEHOLDER.sub(formula, _markdown().render(maths.lift(source, lifted)))
