"""What a lesson's PDF and a write-up's have in common: outputs, the code, and typesetting."""

import base64
import datetime
import difflib
import re
from pathlib import Path

from nbformat import NotebookNode

from labkit.course.report import cells as notebook
from labkit.course.report.exhibits import Exhibit
from labkit.course.report.markup import Block, Markup, Text
from labkit.course.report.rerun import MOST_CHARACTERS, MOST_OUTPUTS, Run
from labkit.course.report.typesetter import Typesetter, TypesettingError, joined, quoted

VERDICTS = {"wrong": "not right yet", "untried": "not yet tried", "right": "right"}
_MOST_LINES = 200
_MARKUP = {"text/html": "html", "text/markdown": "markdown", "text/latex": "markdown"}
_PICTURES = ("image/png", "image/jpeg", "image/svg+xml")
# What the last line of a plot happens to return.
_STRAY = re.compile(r"<(matplotlib|mpl_toolkits)\.|<Axes|<Figure size|Container object|\bText\(")


class Document:
    """A notebook that has been run, laid out. What deserves a look is added to ``warnings``."""

    is_write_up = False

    def __init__(
        self,
        cells: list[NotebookNode],
        path: Path,
        run: Run,
        typesetter: Typesetter,
        warnings: list[str],
    ) -> None:
        self._run, self._typesetter, self._warnings = run, typesetter, warnings
        self.markup = Markup(typesetter, path.parent, run.values, warnings, self.is_write_up)
        self._stem = self._heading = quoted(path.stem)
        self._task_answers = notebook.task_answers(cells)
        self._listing: list[tuple[str, str]] = []
        # Each piece of Typst code, with the cell that it came from and the place of that cell.
        self._pieces: dict[str, tuple[NotebookNode, str]] = {}
        self.unfinished: list[str] = []
        self._lay_out(cells)
        self.markup.warn_of_loose_ends()

    def _lay_out(self, cells: list[NotebookNode]) -> None:
        raise NotImplementedError

    def _whole(self, instead: dict[str, str], ending: str) -> str:
        """Typst code for it all, with some pieces replaced. ``ending`` is the last arguments."""
        raise NotImplementedError

    def pdf(self, code: bool) -> bytes:
        """Typeset it, with or without the appendix of ``code``."""
        today = datetime.date.today()
        listing = "".join(f"({place}, {quoted(source)}), " for place, source in self._listing)
        facts = ", ".join(map(quoted, (f"{today.day} {today:%B %Y}", self._run.stopped)))
        ending = f"{facts}, ({listing * code})"
        try:
            return self._typesetter.pdf(self._whole({}, ending), self._warnings)
        except TypesettingError:
            return self._typesetter.pdf(self._whole(self._salvaged(), ending), self._warnings)

    def _salvaged(self) -> dict[str, str]:
        instead, sources = {}, self.markup.references.bibliography()
        for code, (cell, place) in self._pieces.items():
            if not self._typesetter.accepts(joined([code, sources])):
                plain = [o.get("data", {}).get("text/plain", "") for o in cell.get("outputs", [])]
                instead[code] = self.markup.as_typed("\n".join([cell.source, *plain]), place)
        return instead

    def _read(self, cell: NotebookNode, place: str, hide_comments: bool = True) -> Text:
        source = cell.source if cell.cell_type == "markdown" else ""
        attachments = cell.get("attachments", {})
        return self.markup.read(Text(source, "markdown", place, attachments, hide_comments))

    def _titled(self, block: Block, place: str, numbered: bool = False) -> str:
        """Typst code for a block, which may be a heading."""
        if not block.level:
            return block.code
        name = block.attributes.get("#", "")
        label = self.markup.references.label(name * name.startswith("sec-"), "sec", place)
        return f"section({label}, {max(block.level - 1, 1)}, {str(numbered).lower()}, {block.code})"

    def _options(self, cell: NotebookNode, place: str) -> dict[str, str]:
        options = notebook.options(cell)
        for name in options.keys() - notebook.OPTIONS:
            close = difflib.get_close_matches(name, notebook.OPTIONS, 1)
            hint = f"Did you mean {close[0]}?" if close else f"Use {', '.join(notebook.OPTIONS)}."
            self._warnings.append(f"{place}: the cell option {name} is not known. {hint}")
        if len(cell.outputs) > MOST_OUTPUTS:
            self._warnings.append(f"{place}: a cell has too many outputs to show them all.")
        return options

    def _where(self, place: str) -> str:
        return f"Code cell {len(self._listing)} ({place})"

    def _error(self, output: NotebookNode, place: str) -> str:
        problem = f"{output.ename}: {output.evalue}"[:1000]
        self._warnings.append(f"{self._where(place)} stopped with {problem}")
        message = f"Code cell {len(self._listing)} stopped with {problem}"
        return f'remark("stopped with an error", {quoted(message)})'

    def _output(self, output: NotebookNode, place: str, options: dict[str, str]) -> str:
        """Typst code for an output. The first figure and table use up their ``options``."""
        data, metadata = output.get("data", {}), output.get("metadata", {})
        for kind in filter(data.__contains__, _PICTURES):
            file = data[kind].encode() if "svg" in kind else base64.b64decode(data[kind] + "==")
            about, exhibit = metadata.get(kind, {}), self._claim("fig", place, options)
            exhibit.caption = exhibit.caption or str(about.get("alt", ""))
            if figure := self.markup.figure(file, exhibit, about.get("width")):
                return figure
        for kind in [kind for kind in _MARKUP if kind in data][:1]:
            text = self.markup.read(Text(data[kind], _MARKUP[kind], place))
            has_table = bool(text.tree and text.tree.find("table"))
            table = self._claim("tbl", place, options) if has_table else None
            content = joined([self._titled(b, place) for b in self.markup.blocks(text, table)])
            if self.is_write_up and kind != "text/html":
                return content
            # HTML that is only a script or a frame has no string in it to show.
            if '"' in content:
                return f"shown({content}, {str(has_table).lower()})"
        if any("widget-view" in kind for kind in data):
            return ""
        if set(data) - {"text/plain"}:
            self._warnings.append(f"{self._where(place)} has an output that a PDF cannot show.")
        elif _STRAY.search(data.get("text/plain", "")):
            return ""
        printed = re.sub(r"\x1b\[[\d;]*\w", "", output.get("text") or data.get("text/plain", ""))
        kept = "".join(printed[:MOST_CHARACTERS].splitlines(keepends=True)[:_MOST_LINES])
        if kept != printed:
            self._warnings.append(
                f"{self._where(place)} prints a great deal; the PDF shows only the start."
            )
            kept += "\n[The rest is not shown.]"
        if output.get("name") == "stderr":
            return f'remark("warning", {quoted(kept.strip())})' if kept.strip() else ""
        return f"verbatim({quoted(kept.rstrip())})" if kept.strip() else ""

    def _claim(self, kind: str, place: str, options: dict[str, str]) -> Exhibit:
        exhibit = self.markup.described(kind, place, options)
        options.pop(f"{kind}-cap", None)
        if exhibit.label:
            del options["label"]
        return exhibit


def verdict(output: NotebookNode) -> str:
    """What a self-check said, if this output is one."""
    return VERDICTS.get(output.get("metadata", {}).get("labkit", {}).get("status"), "")


def is_for_the_screen(options: dict[str, str]) -> bool:
    return "false" in (options.get("include"), options.get("output"))
