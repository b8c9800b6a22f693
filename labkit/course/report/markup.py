"""Markdown and HTML as Typst code."""

import contextlib
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from bs4 import NavigableString, ParserRejectedMarkup, Tag

from labkit.course.report import inline, pictures, reading
from labkit.course.report.floats import Float
from labkit.course.report.references import References
from labkit.course.report.rerun import Value
from labkit.course.report.tabular import Tabular
from labkit.course.report.typesetter import Typesetter, coloured, joined, quoted

_STYLES = {
    **{"em": "emph", "i": "emph", "strong": "strong", "b": "strong", "mark": "highlight"},
    **{"u": "underline", "ins": "underline", "s": "strike", "del": "strike"},
    **{"sub": "sub", "sup": "super", "blockquote": "quotation"},
    **dict.fromkeys(["p", "div", "dd", "dt", "li", "center", "summary", "figcaption"], "paragraph"),
}
_HEADINGS = ("h1", "h2", "h3", "h4", "h5", "h6")
_CALLOUTS = ("note", "tip", "warning", "important", "caution")
_LABELLED_HEADING = re.compile(r"(?m)^(#+ .*?) *\\label\{(sec[:-][^{}]*)\} *$")


@dataclass
class Text:
    """A cell, a caption or an output, in "markdown" or "html". ``place`` is for warnings."""

    source: str
    format: str
    place: str
    attachments: dict[str, dict[str, str]] = field(default_factory=dict)
    hide_comments: bool = True
    tree: Tag | None = None

    def count_words(self) -> int:
        """Those of its prose: no heading, table, caption, code or formula. Count before writing."""
        apart = [*_HEADINGS, *pictures.TAGS, "table", "pre", "figcaption"]
        texts = self.tree.find_all(string=True) if self.tree else []
        prose = "".join(t for t in texts if type(t) is NavigableString and not t.find_parent(apart))
        prose = re.sub(
            r"\ue000\d+\ue001|\{[#.][^{}]*\}|\[@[^\]]*\]", "", prose if self.tree else self.source
        )
        return sum(bool(re.search(r"\w", word)) for word in prose.split())


@dataclass
class Passage:
    """Typst code for a paragraph or the like; or, if it has a ``level``, for a heading's words."""

    code: str
    is_paragraph: bool = False
    level: int = 0
    words: str = ""
    attributes: dict[str, str] = field(default_factory=dict)


class Markup:
    """Writes texts as Typst code, each once, and keeps a list of their figures and tables."""

    def __init__(
        self,
        typesetter: Typesetter,
        folder: Path,
        values: Mapping[str, Value],
        warnings: list[str],
        write_up: bool,
        citation_style: str,
    ) -> None:
        self._typesetter, self._folder, self._warnings = typesetter, folder, warnings
        self._write_up = write_up
        self.references = References(folder, typesetter, warnings, write_up, citation_style)
        self._inline = inline.Inline(values, self.references, typesetter, warnings)
        self.linked_files = list(self.references.files)
        self.floats: list[Float] = []
        self._notes: list[tuple[Text, Tag]] = []
        self._marks: set[str] = set()
        self._numbers: dict[int, int] = {}
        self._offered: Float | None = None
        self._group: Float | None = None

    def read(self, text: Text) -> Text:
        """Give the text its tree. Read all cells first: a footnote may be in a later one."""
        with contextlib.suppress(RecursionError, ParserRejectedMarkup):
            if text.format == "html":
                text.tree = reading.html_tree(text.source.replace("\ue000", ""))
            else:
                source = _LABELLED_HEADING.sub(r"\1 {#\2}", text.source)
                source = self._inline.lift(source)
                text.tree = reading.markdown_tree(source, text.hide_comments)
        if text.tree:
            self._notes += [(text, note) for note in text.tree.find_all("lk-note")]
            self._marks |= {str(mark.get("name")) for mark in text.tree.find_all("lk-mark")}
        return text

    def blocks(self, text: Text, table: Float | None = None) -> list[Passage]:
        """The text's parts, or all of it as typed. ``table`` describes the first table in it."""
        self._text, self._offered = text, table
        with contextlib.suppress(RecursionError):
            if text.tree is not None:
                return [block for node in self._each(text.tree) for block in self._blocks(node)]
        return [Passage(self.as_typed(text.source, text.place))]

    def as_typed(self, source: str, place: str) -> str:
        """The last resort, which shows every character."""
        self._warnings.append(f"{place}: some text could not be formatted; it is as typed.")
        return f"verbatim({quoted(source)})"

    def described(self, kind: str, place: str, options: Mapping[str, str]) -> Float:
        """A code cell's "fig" or "tbl", as its options describe it."""
        label, caption = options.get("label", ""), options.get(f"{kind}-cap", "")
        other = "tbl" if kind == "fig" else "fig"
        item = Float(kind, place, "" if label.startswith(f"{other}-") else label)
        item.alt, item.own_number = options.get("fig-alt", ""), options.get("own number", "")
        if caption:
            self._text = text = self.read(Text(caption, "markdown", place))
            item.caption = self._inline.restored(self._inline.lift(caption))
            tags = text.tree.find_all(True, recursive=False) if text.tree else []
            simple = [tag.name for tag in tags] == ["p"]
            item.typeset = self._inside(tags[0]) if simple else quoted(item.caption)
        return item

    def figure(self, data: bytes, item: Float, width: object = None) -> str | None:
        """A numbered figure, unless the bytes are not a picture. ``width`` is in pixels or %."""
        if not (file := self._typesetter.picture(data)):
            return None
        item.picture = file
        picture = (
            f"{quoted(file.name)}, {quoted(item.alt or item.caption)}, {pictures.width(width)}"
        )
        function = "picture" if self._group is None else "panel"
        return f"{function}({self._listed(item)}, {picture})"

    def side_by_side(self, item: Float, columns: str, write: Callable[[], list[str]]) -> str:
        """What ``write`` gives, in columns. With a label or a caption, it is one figure's parts."""
        if not re.fullmatch("[1-6]", columns):
            self._warnings.append(f"{item.place}: layout-ncol must be a number from 1 to 6.")
            columns = "2"
        is_one_figure = bool(item.label or item.caption)
        about = self._listed(item) if is_one_figure else "none, none"
        outer, self._group = self._group, item
        try:
            parts = "".join(f"{joined([code])}, " for code in write() if code)
        finally:
            self._group = outer
        return f"side-by-side({about}, {columns}, ({parts}))"

    def missing(self, item: Float, message: str) -> str:
        """A gap that keeps the number of the figure or table that should be there."""
        kind = "image" if item.kind == "fig" else "table"
        return f"captioned({self._listed(item)}, {kind}, absent({quoted(message)}))"

    def warn_of_loose_ends(self) -> None:
        """Call this when every text has been written."""
        self.references.warn_of_unknown_labels()
        for number, item in enumerate((each for each in self.floats if each.kind == "fig"), 1):
            if item.own_number not in ("", str(number)):
                self._warnings.append(
                    f"{item.place}: your Figure {item.own_number} is the report's Figure {number}. "
                    "Give it a label, such as fig-rig, and cite it as @fig-rig."
                )
        for text, note in self._notes:
            if id(note) not in self._numbers:
                self._warnings.append(
                    f"{text.place}: a footnote is unused. Give it a name of its own, "
                    f"or put [^{note.get('name')}] in the text that it is for."
                )

    def _listed(self, item: Float) -> str:
        label = self.references.label(item.label, item.kind, item.place)
        item.label = "" if label == "none" else item.label
        group = self._group
        is_part = group and (group.label or group.caption) and item.kind == "fig"
        (group.parts if group and is_part else self.floats).append(item)
        return f"{label}, {item.typeset or quoted(item.caption)}"

    def _each(self, parent: Tag) -> Iterable[Any]:
        """The children, read one by one because a picture edits the text that follows it."""
        index = 0
        while index < len(parent.contents):
            yield parent.contents[index]
            index += 1

    def _blocks(self, node: Any) -> list[Passage]:
        if node.name not in _HEADINGS:
            code = self._write(node)
            return [Passage(code, node.name == "p")] if code not in ("", "[ ]") else []
        # A heading's words are repeated elsewhere in the report, but a logo in it must not be.
        logos = [self._write(logo.extract()) for logo in node.find_all(pictures.TAGS)]
        attributes = reading.attributes(node)
        heading = Passage(
            self._inside(node), False, int(node.name[1]), self._plain(node), attributes
        )
        return [*map(Passage, logos), heading]

    def _plain(self, node: Tag) -> str:
        return " ".join(self._inline.restored(node.get_text()).split())

    def _inside(self, node: Tag) -> str:
        return joined([self._write(child) for child in self._each(node)])

    def _write(self, node: Any) -> str:
        if not isinstance(node, Tag):
            # Comments, scripts and style sheets are subclasses.
            return self._words(node) if type(node) is NavigableString else ""
        code = self._element(node)
        style = f"{node.get('style', '')};color:{node.get('color', '')}"
        colour = re.search(r"(?<![\w-])color\s*:\s*([^;]+)", style)
        if colour and code and self._text.format == "markdown":
            try:
                return coloured(joined([code]), colour[1])
            except ValueError as error:
                self._warnings.append(f"{self._text.place}: {error}, so that text is black.")
        return code

    def _element(self, node: Tag) -> str:
        match node.name:
            case "script" | "style" | "iframe" | "svg" | "head":
                return ""
            case "br":
                return "linebreak()"
            case "hr":
                return "line(length: 100%, stroke: 0.4pt)"
            case name if name in _STYLES:
                return f"{_STYLES[name]}({self._inside(node)})"
            case name if name in _HEADINGS:
                return f"heading(level: 3, numbering: none, {self._inside(node)})"
            case "code" | "kbd":
                return f"raw({quoted(self._inline.restored(node.get_text()))})"
            case "pre":
                return f"verbatim({quoted(self._inline.restored(node.get_text()).rstrip())})"
            case "ul" | "ol":
                return self._list(node)
            case "a" if re.match("https?://.|mailto:", url := str(node.get("href"))):
                return f"link({quoted(self._inline.restored(url))}, {self._inside(node)})"
            case "img" | "lk-image":
                return self._image(node)
            case "lk-division":
                return self._division(node)
            case "table":
                return self._table(node)
            case "lk-mark":
                return self._footnote(str(node.get("name")))
            case "lk-note" if node.get("name") in self._marks:
                return ""
        return self._inside(node)

    def _words(self, node: NavigableString) -> str:
        text, is_markdown = str(node), self._text.format == "markdown"
        if self._write_up and not is_markdown:
            # Jupyter shows the maths in a DataFrame's headings.
            if (lifted := self._inline.lift(text)) == text and text.strip():
                return inline.number(text)
            text = lifted
        mentions = is_markdown and not node.find_parent("a")
        is_outermost = self._write_up and [each.name for each in node.parents][:-1] == ["p"]
        return self._inline.code(text, self._text.place, mentions, is_outermost)

    def _division(self, node: Tag) -> str:
        """A callout, or pictures side by side."""
        typed = self._inline.restored(str(node.get("typed")))
        options = reading.options(typed[1:-1] if typed.startswith("{") else f".{typed}")
        if kind := next((each for each in _CALLOUTS if f".callout-{each}" in options), None):
            title, first = quoted(options.get("title", "")), node.find(True)
            if first and first.name in _HEADINGS:
                title = self._inside(first.extract())
            return f"callout({quoted(kind.title())}, {title}, {self._inside(node)})"
        is_figure = options.get("#", "").startswith("fig-") and node.find(pictures.TAGS)
        if is_figure or "layout-ncol" in options:
            return self._layout(node, options)
        self._inline.not_understood(f"::: {typed}", self._text.place)
        fences = [f"paragraph({quoted(fence)})" for fence in (f"::: {typed}", ":::")]
        return joined([fences[0], self._inside(node), fences[1]])

    def _layout(self, node: Tag, options: dict[str, str]) -> str:
        item = Float("fig", self._text.place, options.get("#", ""))
        *_, last = [None, *node.find_all(True, recursive=False)]
        if last and last.name == "p" and node.find(pictures.TAGS) and not last.find(pictures.TAGS):
            item.caption, item.typeset = self._plain(last), self._inside(last.extract())
        for paragraph in node.find_all("p", recursive=False):
            if paragraph.find(pictures.TAGS):
                paragraph.unwrap()

        def parts() -> list[str]:
            # Read one by one: a picture takes its attributes out of the text after it.
            return [self._write(each) for each in self._each(node) if str(each).strip()]

        return self.side_by_side(item, options.get("layout-ncol", "1"), parts)

    def _list(self, node: Tag) -> str:
        items = [child for child in node.contents if str(child).strip()]
        codes = [
            self._inside(i) if isinstance(i, Tag) and i.name == "li" else self._write(i)
            for i in items
        ]
        listed = "".join(f"{joined([code])}, " for code in codes if code)
        start = str(node.get("start"))
        start = str(int(start)) if re.fullmatch("[0-9]{1,9}", start) else "1"
        return f"list({listed})" if node.name == "ul" else f"enum(start: {start}, {listed})"

    def _footnote(self, name: str) -> str:
        notes = [(text, note) for text, note in self._notes if note.get("name") == name]
        if not notes:
            self._warnings.append(
                f"{self._text.place}: the footnote [^{name}] has no text. "
                f"Add a paragraph that starts with [^{name}]:"
            )
            return f"gap({quoted(f'[^{name}]')})"
        # Students start again from [^1] in each cell.
        note = next((note for text, note in notes if text is self._text), notes[0][1])
        if id(note) in self._numbers:
            return f'super("{self._numbers[id(note)]}")'
        self._numbers[id(note)] = len(self._numbers) + 1
        if first := note.find("p"):
            first.unwrap()
        return f"footnote({self._inside(note)})"

    def _image(self, node: Tag) -> str:
        after = node.next_sibling
        options = reading.attributes(after) if isinstance(after, NavigableString) else {}
        url, place = self._inline.restored(str(node.get("src", ""))), self._text.place
        item = Float("fig", place, options.get("#", ""), alt=options.get("fig-alt", ""))
        caption = self._inline.restored(str(node.get("alt", ""))) or self._plain(node)
        # Jupyter gives a pasted picture its file's name for a description.
        if not re.fullmatch(r"(?i).*\.(png|jpe?g|gif)", caption):
            item.caption, item.typeset = caption, self._inside(node) if node.contents else ""
        own = self._group is None and pictures.take_own_caption(node, bool(item.caption))
        if own:
            item.alt, item.own_number = item.alt or item.caption, own[1]
            item.caption, item.typeset = self._plain(own[0]), self._inside(own[0])
        data = pictures.read(url, self._text.attachments, self._folder)
        if figure := self.figure(data, item, options.get("width") or node.get("width")):
            if not url.startswith(("attachment:", "data:")):
                self.linked_files.append(unquote(url))
            return figure
        self._warnings.append(
            f"{place}: the picture {unquote(url)[:60]} is missing, unreadable or on the web. "
            "Put it beside the notebook as a JPEG or PNG file, or paste it into the cell."
        )
        message = f"Picture not shown: {unquote(url)[:200]}"
        if item.label:
            return self.missing(item, message)
        return f"absent({quoted(f'{message} {item.caption}'.strip())})"

    def _table(self, node: Tag) -> str:
        grid = Tabular(node)
        if not grid.cells:
            return self._inside(node)
        item, self._offered = self._offered or Float("tbl", self._text.place), None
        if caption := node.find("caption"):
            label = reading.attributes(caption.extract()).get("#", "")
            item.label = item.label or label
            if not item.caption:
                item.caption, item.typeset = self._plain(caption), self._inside(caption)
        item.rows = grid.rows(self._inline.restored)
        listed = self._listed(item)
        cells = grid.typst(self._inside, align_numbers=self._text.format == "html")
        table = f"tabulate({listed}, {cells})"
        # An output's table is placed together with its notes.
        table = f"roomy({table})" if self._text.format == "markdown" else table
        return joined([table, self._inside(node)])
