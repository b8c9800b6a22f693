"""What a lesson's PDF and a write-up's have in common: outputs, the code, and typesetting."""

import base64
import contextlib
import dataclasses
import difflib
import re
from pathlib import Path

from nbformat import NotebookNode

from labkit.course.report import cells as notebook
from labkit.course.report import settings
from labkit.course.report.floats import Float
from labkit.course.report.markup import Markup, Passage, Text
from labkit.course.report.rerun import MOST_CHARACTERS, MOST_OUTPUTS, Rerun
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
        run: Rerun,
        typesetter: Typesetter,
        warnings: list[str],
    ) -> None:
        self._run, self._typesetter, self._warnings = run, typesetter, warnings
        self._folder, self._words = path.parent, 0
        self._settings = self._usable(run.settings)
        typesetter.configure(self._settings, self.is_write_up)
        style = self._settings.citation_style
        self.markup = Markup(typesetter, path.parent, run.values, warnings, self.is_write_up, style)
        look = settings.files_of_look(path.parent)
        self.markup.linked_files += [file.relative_to(path.parent).as_posix() for file in look]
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
        listing = "".join(f"({place}, {quoted(source)}), " for place, source in self._listing)
        ending = f"{quoted(self._run.stopped)}, ({listing * code})"
        whole, fault = self._whole({}, ending), ""
        try:
            self._typesetter.adopt_look(self._folder)
            return self._within_limits(whole)
        except TypesettingError as error:
            fault = " ".join(re.sub(r"┌─ \S*?(?=[\w.-]+:\d)|(?s:\n *│.*)", "", str(error)).split())
        self._typesetter.drop_look()
        if (self._folder / settings.LOOK).is_file() and self._typesetter.accepts(whole):
            self._warnings.append(
                f"{settings.LOOK} was not used, so the report has labkit's own look. "
                f"Show your instructor this message: {fault[:200]}"
            )
            return self._within_limits(whole)
        with contextlib.suppress(TypesettingError):
            self._typesetter.adopt_look(self._folder)
        return self._within_limits(self._whole(self._salvaged(), ending))

    def _usable(self, given: settings.Settings) -> settings.Settings:
        """The settings, less those that this report or Typst cannot follow."""
        style = given.citation_style
        if style != "ieee" and not self._typesetter.accepts(f'sources("", {quoted(style)})'):
            self._warnings.append(
                settings.wrong_value("CITATION_STYLE", style, settings.STYLE_ADVICE)
            )
            given = dataclasses.replace(given, citation_style="ieee")
        if given.columns > 1 and not self.is_write_up:
            self._warnings.append("COLUMNS was not used: a lesson's code needs the whole width.")
            given = dataclasses.replace(given, columns=1)
        return given

    def _within_limits(self, whole: str) -> bytes:
        """The PDF, with a warning if it is longer than the department allows."""
        pdf = self._typesetter.pdf(whole, self._warnings)
        most_pages, most_words = self._settings.max_pages, self._settings.max_words
        if most_pages and (pages := self._typesetter.pages(whole)) > most_pages:
            self._warnings.append(
                f"The report has {pages} pages, and MAX_PAGES allows {most_pages}. "
                "A cover and the appendix of code are not counted."
            )
        if most_words and self._words > most_words:
            self._warnings.append(
                f"The report has {self._words} words, and MAX_WORDS allows {most_words}. "
                "Headings, captions, tables, formulas and references are not counted."
            )
        return pdf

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
        text = self.markup.read(Text(source, "markdown", place, attachments, hide_comments))
        if (self.is_write_up or notebook.role(cell) == "answer") and not notebook.is_blank(cell):
            self._words += text.count_words()
        return text

    def _titled(self, block: Passage, place: str, numbered: bool = False) -> str:
        """Typst code for a block, which may be a heading."""
        if not block.level:
            return block.code
        name = block.attributes.get("#", "")
        label = self.markup.references.label(name * name.startswith(("sec-", "sec:")), "sec", place)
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
        data = output.get("data", {})
        if is_picture(output) and (
            figure := self._figure(output, self._claim("fig", place, options))
        ):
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
        return self._printed(output, place)

    def _figure(self, output: NotebookNode, item: Float) -> str:
        for kind in filter(output.data.__contains__, _PICTURES):
            data, about = output.data[kind], output.get("metadata", {}).get(kind, {})
            file = data.encode() if "svg" in kind else base64.b64decode(data + "==")
            item.caption = item.caption or str(about.get("alt", ""))
            if figure := self.markup.figure(file, item, about.get("width")):
                return figure
        return ""

    def _side_by_side(self, cell: NotebookNode, place: str, options: dict[str, str]) -> str:
        """The cell's pictures in columns, if it asks for that. They leave its outputs."""
        drawn = {str(each.data): each for each in cell.outputs if is_picture(each)}
        if not (drawn and options.keys() & {"layout-ncol", "fig-subcap"}):
            return ""
        cell.outputs = [each for each in cell.outputs if not is_picture(each)]
        captions = [*notebook.listed(options.get("fig-subcap", "")), *[""] * len(drawn)]

        def parts() -> list[str]:
            return [
                self._figure(output, self.markup.described("fig", place, {"fig-cap": caption}))
                for output, caption in zip(drawn.values(), captions, strict=False)
            ]

        item = self._claim("fig", place, options)
        code = self.markup.side_by_side(item, options.get("layout-ncol", "1"), parts)
        for output in drawn.values():
            self._review(output, place)
        return code

    def _review(self, output: NotebookNode, place: str) -> None:
        """Note what is amiss in an output that has just been laid out."""

    def _printed(self, output: NotebookNode, place: str) -> str:
        data = output.get("data", {})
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

    def _claim(self, kind: str, place: str, options: dict[str, str]) -> Float:
        item = self.markup.described(kind, place, options)
        options.pop(f"{kind}-cap", None)
        if item.label:
            del options["label"]
        return item


def is_picture(output: NotebookNode) -> bool:
    return any(kind in output.get("data", {}) for kind in _PICTURES)


def verdict(output: NotebookNode) -> str:
    """What a self-check said, if this output is one."""
    return VERDICTS.get(output.get("metadata", {}).get("labkit", {}).get("status"), "")


def is_for_the_screen(options: dict[str, str]) -> bool:
    return "false" in (options.get("include"), options.get("output"))
