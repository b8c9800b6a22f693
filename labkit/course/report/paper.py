"""A write-up's PDF: a short paper of the student's own words, figures and tables."""

import itertools
import re
import textwrap
from dataclasses import dataclass, field

from nbformat import NotebookNode

from labkit.course.report import cells as notebook
from labkit.course.report.document import Document, is_for_the_screen, is_picture, verdict
from labkit.course.report.failures import Failures
from labkit.course.report.floats import Float
from labkit.course.report.markup import Passage, Text
from labkit.course.report.pictures import OWN_CAPTION
from labkit.course.report.printable import SMALLEST_POINTS
from labkit.course.report.settings import in_any_language
from labkit.course.report.typesetter import joined, quoted
from labkit.teaching import axes
from labkit.teaching.notes import HEADING, NOTHING

_ABSTRACT = re.compile(f"(?i){in_any_language('Abstract')}")
_REFERENCES = re.compile(f"(?i){in_any_language('References', 'Bibliography')}")
_UNNUMBERED = re.compile(
    f"(?i)({in_any_language('Abstract', 'References', 'Bibliography', 'Nomenclature')})$|"
    f"acknowledg|appendi|{in_any_language('Declaration', 'Acknowledgements', 'Appendix')}"
)
_DISCUSSION = re.compile(f"(?i){in_any_language('Discussion')}")
_MOST_NOTES = 15
_PROMPT = f"paragraph({joined([quoted('YOUR ANSWER HERE')])})"


@dataclass
class _Section:
    """A heading, in plain words and as Typst, and what follows it up to the next one."""

    name: str
    level: int = 0
    heading: str = ""
    numbered: bool = True
    pieces: list[str] = field(default_factory=list)
    has_blank: bool = False


def _notes_on_the_data(cells: list[NotebookNode]) -> list[str]:
    """Every data warning of the run, once each, whichever cell gave it."""
    notes = []
    for output in (output for cell in cells for output in cell.get("outputs", [])):
        if output.get("name") == "stderr":
            notes += re.findall(r"DataWarning: (.*)", output.text)
        notes += output.get("metadata", {}).get("labkit", {}).get("notes", [])
    notes = list(dict.fromkeys(" ".join(str(text).split()) for text in notes))
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"The notebook shows {len(notes) - _MOST_NOTES} more."]
    return notes


def _take_own_captions(cells: list[NotebookNode]) -> dict[int, dict[str, str]]:
    """Options for each plot whose caption the student typed at the top of the next cell."""
    found = {}
    for cell, below in itertools.pairwise(cells):
        is_bare = "fig-cap" not in notebook.options(cell) and not notebook.is_guidance(cell)
        if (
            below.cell_type == "markdown"
            and is_bare
            and any(map(is_picture, cell.get("outputs", [])))
        ):
            first, _, rest = below.source.strip().partition("\n\n")
            first = re.sub(r"(?s)^(\*{1,2}|_{1,2})(.*?)\1", r"\2", first)
            if own := OWN_CAPTION.match(first):
                found[id(cell)] = {"fig-cap": first[own.end() :], "own number": own[1]}
                below.source = rest or "<!-- -->"
    return found


class Paper(Document):
    is_write_up = True

    def _lay_out(self, cells: list[NotebookNode]) -> None:
        self._title = quoted(self._run.title) if self._run.title else ""
        self._sections = [_Section("The opening")]
        self._steps: list[str] = []
        self._seen_title = False
        self._failures, self._notes = Failures(cells), _notes_on_the_data(cells)
        self._has_notes = False
        self._own_captions = _take_own_captions(cells)
        placed = list(zip(cells, notebook.places(cells), strict=True))
        texts = {id(c): self._read(c, place) for c, place in placed if not notebook.is_guidance(c)}
        for cell, place in placed:
            if cell.cell_type == "code":
                self._add(self._code(cell, place), cell, place)
            elif id(cell) in texts:
                self._prose(cell, texts[id(cell)])
        if self._notes and not self._has_notes:
            self._place_notes()
        self._warnings[:] = [each for each in self._warnings if not self._is_consequence(each)]
        has_heading = any(_REFERENCES.fullmatch(each.name) for each in self._sections)
        if self.markup.references.bibliography() and not has_heading:
            heading = 'section(none, 1, false, word("References"))'
            self._sections.append(_Section("References", 2, heading))
        self._warnings += [f"{HEADING}: {text}" for text in self._notes]
        self.unfinished = list(dict.fromkeys([*self._empty(), *self._steps, *self._uncited()]))

    def _place_notes(self) -> None:
        """With no cell to show them, the notes open the discussion, or end the last section."""
        written = [each for each in self._sections if each.numbered]
        section = next((each for each in written if _DISCUSSION.search(each.name)), written[-1])
        section.pieces.insert(
            0 if _DISCUSSION.search(section.name) else len(section.pieces), self._box()
        )

    def _box(self) -> str:
        self._has_notes = True
        items = "".join(f"{quoted(text)}, " for text in self._notes or [NOTHING])
        return f"notes({quoted(HEADING)}, ({items}))"

    def _is_consequence(self, warning: str) -> bool:
        return "` has no value: NameError" in warning and self._failures.explain(warning)

    def _where(self, place: str) -> str:
        """A write-up's code is not printed, so a cell's number would not help to find it."""
        lines = [line for line in self._listing[-1][1].splitlines() if line.strip()[:1] not in "#"]
        if not lines:
            return f"A cell ({place})"
        return f'The cell that starts "{textwrap.shorten(lines[0], 50, placeholder="…")}" ({place})'

    def _error(self, output: NotebookNode, place: str) -> str:
        problem = f"{self._where(place)} stopped with {output.ename}: {output.evalue}"[:1100]
        if self._failures.consequences:
            problem += " Later cells that need it could not run."
        self._warnings.append(problem)
        return f'remark("stopped with an error", {quoted(problem)})'

    def _add(self, code: str, cell: NotebookNode, place: str) -> None:
        if code:
            self._sections[-1].pieces.append(code)
            self._pieces[code] = cell, place

    def _prose(self, cell: NotebookNode, text: Text) -> None:
        if notebook.is_blank(cell):
            if notebook.role(cell) == "answer" or cell.source.strip():
                self._blank(cell, text.place)
        elif cell.cell_type != "markdown":
            self._add(f"verbatim({quoted(cell.source)})", cell, text.place)
        else:
            # Students often start writing under the prompt and leave it there.
            blocks = [b for b in self.markup.blocks(text) if b.code != _PROMPT]
            run: list[str] = []
            for block in blocks:
                if block.level:
                    self._add(joined(run) if run else "", cell, text.place)
                    self._open(block, text.place)
                run = [] if block.level else [*run, block.code]
            self._add(joined([*run, "parbreak()"]) if run else "", cell, text.place)

    def _blank(self, cell: NotebookNode, place: str) -> None:
        self._sections[-1].has_blank = True
        self._add('absent("Not written yet.")', cell, place)

    def _open(self, heading: Passage, place: str) -> None:
        if heading.level == 1 and len(self._sections) == 1 and not self._seen_title:
            self._title, self._seen_title = self._title or heading.code, True
            return
        level = max(heading.level, 2)
        parent = next(each for each in reversed(self._sections) if each.level < level)
        plain = {"-", ".unnumbered"} & set(heading.attributes) or _UNNUMBERED.match(heading.words)
        numbered = parent.numbered and not plain
        if heading.words in self._settings.words and level == 2:
            heading.code = quoted(self._settings.words[heading.words])
        # A section's number that was typed would appear twice, but "12.7 mm rod" has none.
        top = sum(each.level == 2 and each.numbered for each in self._sections)
        typed = rf"\d+\.|{top}(?:\.\d)+\.?" if level > 2 else r"\d+\.(?:0\b)?"
        heading.code = re.sub(
            rf'^(\(\[\], ")(?:{typed}) +(?![a-zµ°%]{1, 3}\b|[VWKC]\b)', r"\1", heading.code
        )
        self._heading = heading.code
        code = self._titled(heading, place, numbered)
        self._sections.append(_Section(heading.words, level, code, numbered))

    def _code(self, cell: NotebookNode, place: str) -> str:
        source = notebook.without_marking(cell.source)
        is_left_out = notebook.role(cell) == "test" or notebook.is_guidance(cell)
        self._listing.append((self._heading, "" if is_left_out else source))
        options, parts = self._options(cell, place) | self._own_captions.get(id(cell), {}), []
        hidden = is_left_out or is_for_the_screen(options)
        asked = options.get("echo") == "true" or notebook.tagged(cell, "report-code")
        if id(cell) in self._task_answers or (asked and options.get("include") != "false"):
            parts.append(f'answer("Code", python({quoted(source)}))')
        is_optional = notebook.tagged(cell, "report-optional") and not cell.outputs
        if not self._failures.follows(cell):
            parts += self._outputs(cell, place, options, hidden)
        if not (hidden or is_optional):
            parts += self._gaps(cell, place, options)
        return joined([*parts, "parbreak()"]) if any(parts) else ""

    def _outputs(
        self, cell: NotebookNode, place: str, options: dict[str, str], hidden: bool
    ) -> list[str]:
        captioned = bool(options.keys() & {"label", "fig-cap", "tbl-cap"})
        parts, drawn = ["" if hidden else self._side_by_side(cell, place, options)], []
        for output in cell.outputs:
            data = output.get("data", {})
            if output.output_type == "error":
                error = self._error(output, place)
                is_a_cause = self._failures.consequences and notebook.role(cell) != "test"
                parts += [error] if is_a_cause or not (hidden or captioned) else []
            elif (said := self._message(output, place, hidden)) is not None:
                parts.append(said)
            elif hidden or set(data) == {"text/plain"} or (captioned and not data):
                continue  # A bare value, or the numbers behind a figure, are for the screen.
            elif (picture := data.get("image/png")) is None or picture not in drawn:
                # A cell that ends with its figure's name shows it twice.
                drawn.append(picture)
                parts.append(self._output(output, place, options))
                self._review(output, place)
        return parts

    def _message(self, output: NotebookNode, place: str, hidden: bool) -> str | None:
        """What is printed for the notes, a check's verdict or a warning. None for other outputs."""
        about = output.get("metadata", {}).get("labkit", {})
        if "notes" in about:
            return "" if hidden or self._has_notes else self._box()
        if state := verdict(output):
            name = str(about.get("check")).removeprefix("check_")
            if state != "right":
                self._steps.append(f"{place}: {name.replace('_', ' ')} ({state})")
            note = f"{place} is {state}, so labkit's own calculation stands in for it."
            return f'remark("warning", {quoted(note)})' if about.get("stand_in") else ""
        if output.get("name") == "stderr":
            said = re.findall(r"\b(?!DataWarning)\w*Warning: .*", output.text)[:5]
            self._warnings += [f"{self._where(place)} gave a {each}" for each in said]
            return ""
        return None

    def _gaps(self, cell: NotebookNode, place: str, options: dict[str, str]) -> list[str]:
        """A gap for each figure or table that the cell's options promise and no output has used."""
        parts = []
        for kind in ("fig", "tbl"):
            if f"{kind}-cap" in options or options.get("label", "").startswith(f"{kind}-"):
                item = self._claim(kind, place, options)
                parts.append(self.markup.missing(item, f"This {item.noun} is not made yet."))
                if not self._failures.follows(cell):
                    name = self._called(item)
                    self._steps.append(f"{place}: the cell for {name} shows no {item.noun}")
        return parts

    def _review(self, output: NotebookNode, place: str) -> None:
        about = output.get("metadata", {}).get("labkit", {})
        for fault in axes.faults(about.get("axes", [])):
            name = self._called(self.markup.floats[-1])
            self._steps.append(f"{place}: in {name}, {fault}")
        if about.get("smallest_points", SMALLEST_POINTS) < SMALLEST_POINTS:
            self._warnings.append(
                f"{place}: the lettering of {self._called(self.markup.floats[-1])} prints at "
                f"{about.smallest_points:.0f} pt. Use a smaller figsize or a larger fontsize."
            )
        if about.get("rows_left_out"):
            self._warnings.append(
                f"{self._where(place)} shows a long table, so {about.rows_left_out} rows are left "
                "out of its middle. Plot it or summarise it."
            )

    def _empty(self) -> list[str]:
        found = []
        for index, section in enumerate(self._sections):
            following = self._sections[index + 1 : index + 2]
            has_parts = any(each.level > section.level for each in following)
            if _REFERENCES.fullmatch(section.name):
                if not section.pieces and not self.markup.references.bibliography():
                    found.append(f"{section.name}: nothing is cited; cite a source as [@key]")
            elif section.has_blank:
                found.append(f"{section.name}: not written yet")
            elif section.level and not section.pieces and not has_parts:
                found.append(f"{section.name}: the section is empty")
        return found

    def _uncited(self) -> list[str]:
        found = []
        for each in self.markup.floats:
            name = f"{each.place}: {self._called(each)}"
            if not each.caption:
                found.append(f"{name} has no caption")
            if not each.label:
                found.append(f"{name} has no label, so the text cannot cite it")
            elif not any(
                one.label in self.markup.references.mentions for one in (each, *each.parts)
            ):
                found.append(f"{name} is not cited in the text; write @{each.label}")
        return found

    def _whole(self, instead: dict[str, str], ending: str) -> str:
        body, sources = [], self.markup.references.bibliography()
        for section in self._sections:
            content = [instead.get(piece, piece) for piece in section.pieces]
            if _REFERENCES.fullmatch(section.name):
                content, sources = [*content, sources], ""
            if _ABSTRACT.fullmatch(section.name):
                body.append(f"abstract({section.heading}, {joined(content)})")
            else:
                body += [section.heading, *content]
        run = self._run
        people = [(run.name, run.student_id), *run.partners]
        authors = "".join(f"({quoted(name)}, {quoted(number)}), " for name, number in people)
        title = self._title or self._stem
        return f"paper({title}, {quoted(run.course)}, ({authors}), {joined(body)}, {ending})"

    def _called(self, item: Float) -> str:
        if item.label or item.kind == "tbl":
            return item.label or "a table"
        figures = [id(each) for each in self.markup.floats if each.kind == "fig"]
        return f"Figure {figures.index(id(item)) + 1}"
