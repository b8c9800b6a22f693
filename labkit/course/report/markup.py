"""Markdown and HTML as Typst code."""

import base64
import contextlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote, unquote_to_bytes

from bs4 import NavigableString, ParserRejectedMarkup, Tag

from labkit.course.report import inline, reading
from labkit.course.report.exhibits import Exhibit
from labkit.course.report.references import References
from labkit.course.report.rerun import Value
from labkit.course.report.tabular import Grid
from labkit.course.report.typesetter import Typesetter, joined, quoted

_STYLES = {
    **{"em": "emph", "i": "emph", "strong": "strong", "b": "strong", "mark": "highlight"},
    **{"u": "underline", "ins": "underline", "s": "strike", "del": "strike"},
    **{"sub": "sub", "sup": "super", "blockquote": "quotation"},
    **dict.fromkeys(["p", "div", "dd", "dt", "li", "center", "summary", "figcaption"], "paragraph"),
}
_HEADINGS = ("h1", "h2", "h3", "h4", "h5", "h6")


@dataclass
class Text:
    """A cell, a caption or an output, in "markdown" or "html". ``place`` is for warnings."""

    source: str
    format: str
    place: str
    attachments: dict[str, dict[str, str]] = field(default_factory=dict)
    hide_comments: bool = True
    tree: Tag | None = None


@dataclass
class Block:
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
    ) -> None:
        self._typesetter, self._folder, self._warnings = typesetter, folder, warnings
        self._write_up = write_up
        self.references = References(folder, typesetter, warnings, strict=write_up)
        self._inline = inline.Inline(values, self.references, typesetter, warnings)
        self.linked_files = list(self.references.files)
        self.exhibits: list[Exhibit] = []
        self._notes: list[tuple[Text, Tag]] = []
        self._marks: set[str] = set()
        self._numbers: dict[int, int] = {}
        self._offered: Exhibit | None = None

    def read(self, text: Text) -> Text:
        """Give the text its tree. Read all cells first: a footnote may be in a later one."""
        with contextlib.suppress(RecursionError, ParserRejectedMarkup):
            if text.format == "html":
                text.tree = reading.html_tree(text.source.replace("\ue000", ""))
            else:
                source = self._inline.lift(text.source)
                text.tree = reading.markdown_tree(source, text.hide_comments)
        if text.tree:
            self._notes += [(text, note) for note in text.tree.find_all("lk-note")]
            self._marks |= {str(mark.get("name")) for mark in text.tree.find_all("lk-mark")}
        return text

    def blocks(self, text: Text, table: Exhibit | None = None) -> list[Block]:
        """The text's parts, or all of it as typed. ``table`` describes the first table in it."""
        self._text, self._offered = text, table
        with contextlib.suppress(RecursionError):
            if text.tree is not None:
                return [block for node in self._each(text.tree) for block in self._blocks(node)]
        return [Block(self.as_typed(text.source, text.place))]

    def as_typed(self, source: str, place: str) -> str:
        """The last resort, which shows every character."""
        self._warnings.append(f"{place}: some text could not be formatted; it is as typed.")
        return f"verbatim({quoted(source)})"

    def described(self, kind: str, place: str, options: Mapping[str, str]) -> Exhibit:
        """A code cell's "fig" or "tbl", as its options describe it."""
        label, caption = options.get("label", ""), options.get(f"{kind}-cap", "")
        other = "tbl" if kind == "fig" else "fig"
        exhibit = Exhibit(kind, place, "" if label.startswith(f"{other}-") else label)
        exhibit.alt = options.get("fig-alt", "")
        if caption:
            self._text = text = self.read(Text(caption, "markdown", place))
            exhibit.caption = self._inline.restored(self._inline.lift(caption))
            tags = text.tree.find_all(True, recursive=False) if text.tree else []
            simple = [tag.name for tag in tags] == ["p"]
            exhibit.typeset = self._inside(tags[0]) if simple else quoted(exhibit.caption)
        return exhibit

    def figure(self, data: bytes, exhibit: Exhibit, width: object = None) -> str | None:
        """A numbered figure, unless the bytes are not a picture. ``width`` is in pixels or %."""
        if not (file := self._typesetter.picture(data)):
            return None
        exhibit.picture = file
        size = re.fullmatch(r"([1-9][0-9]{0,3}(?:\.[0-9]+)?)(%|cm|mm|in)?(?:px)?", str(width))
        wanted = "none" if not size else size[0] if size[2] else f"{size[1]} * 0.57pt"
        alt = quoted(exhibit.alt or exhibit.caption)
        return f"picture({self._listed(exhibit)}, {quoted(file.name)}, {alt}, {wanted})"

    def missing(self, exhibit: Exhibit, message: str) -> str:
        """A gap that keeps the number of the figure or table that should be there."""
        kind = "image" if exhibit.kind == "fig" else "table"
        return f"exhibit({self._listed(exhibit)}, {kind}, absent({quoted(message)}))"

    def warn_of_loose_ends(self) -> None:
        """Call this when every text has been written."""
        self.references.warn_of_unknown_labels()
        for text, note in self._notes:
            if id(note) not in self._numbers:
                self._warnings.append(
                    f"{text.place}: a footnote is unused. Give it a name of its own, "
                    f"or put [^{note.get('name')}] in the text that it is for."
                )

    def _listed(self, exhibit: Exhibit) -> str:
        label = self.references.label(exhibit.label, exhibit.kind, exhibit.place)
        exhibit.label = "" if label == "none" else exhibit.label
        self.exhibits.append(exhibit)
        return f"{label}, {exhibit.typeset or quoted(exhibit.caption)}"

    def _each(self, parent: Tag) -> Iterable[Any]:
        """The children, read one by one because a picture edits the text that follows it."""
        index = 0
        while index < len(parent.contents):
            yield parent.contents[index]
            index += 1

    def _blocks(self, node: Any) -> list[Block]:
        if node.name not in _HEADINGS:
            code = self._write(node)
            return [Block(code, node.name == "p")] if code not in ("", "[ ]") else []
        # A heading's words are repeated elsewhere in the report, but a logo in it must not be.
        logos = [self._write(logo.extract()) for logo in node.find_all(["img", "lk-image"])]
        attributes = reading.attributes(node)
        heading = Block(self._inside(node), False, int(node.name[1]), self._plain(node), attributes)
        return [*map(Block, logos), heading]

    def _plain(self, node: Tag) -> str:
        return " ".join(self._inline.restored(node.get_text()).split())

    def _inside(self, node: Tag) -> str:
        return joined([self._write(child) for child in self._each(node)])

    def _write(self, node: Any) -> str:
        if not isinstance(node, Tag):
            # Comments, scripts and style sheets are subclasses.
            return self._words(node) if type(node) is NavigableString else ""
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
        return self._inline.code(text, self._text.place, is_markdown and not node.find_parent("a"))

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
        exhibit = Exhibit("fig", place, options.get("#", ""), alt=options.get("fig-alt", ""))
        caption = self._inline.restored(str(node.get("alt", ""))) or self._plain(node)
        # Jupyter gives a pasted picture its file's name for a description.
        if not re.fullmatch(r"(?i).*\.(png|jpe?g|gif)", caption):
            exhibit.caption, exhibit.typeset = caption, self._inside(node) if node.contents else ""
        data, (scheme, _, rest) = b"", unquote(url).partition(":")
        with contextlib.suppress(OSError, ValueError, KeyError):
            if scheme == "attachment":
                kind, pasted = [*self._text.attachments[rest].items(), ("", "")][0]
                data = pasted.encode() if pasted.startswith("<") else base64.b64decode(pasted)
            elif scheme == "data":
                kind, _, body = url.partition(",")
                data = base64.b64decode(body) if "base64" in kind else unquote_to_bytes(body)
            elif "//" not in url and (file := self._folder / unquote(url)).is_file():
                data = file.read_bytes()
        if figure := self.figure(data, exhibit, options.get("width") or node.get("width")):
            if scheme not in ("attachment", "data"):
                self.linked_files.append(unquote(url))
            return figure
        self._warnings.append(
            f"{place}: the picture {unquote(url)[:60]} is missing, unreadable or on the web. "
            "Put it beside the notebook as a JPEG or PNG file, or paste it into the cell."
        )
        message = f"Picture not shown: {unquote(url)[:200]}"
        if exhibit.label:
            return self.missing(exhibit, message)
        return f"absent({quoted(f'{message} {exhibit.caption}'.strip())})"

    def _table(self, node: Tag) -> str:
        grid = Grid(node)
        if not grid.cells:
            return self._inside(node)
        exhibit, self._offered = self._offered or Exhibit("tbl", self._text.place), None
        if caption := node.find("caption"):
            label = reading.attributes(caption.extract()).get("#", "")
            exhibit.label = exhibit.label or label
            if not exhibit.caption:
                exhibit.caption, exhibit.typeset = self._plain(caption), self._inside(caption)
        exhibit.rows = grid.rows(self._inline.restored)
        listed = self._listed(exhibit)
        cells = grid.typst(self._inside, align_numbers=self._text.format == "html")
        return joined([f"tabulate({listed}, {cells})", self._inside(node)])
