"""A lesson's PDF: the title block, a list of the answers, and every cell in its place."""

from dataclasses import dataclass, field

from nbformat import NotebookNode

from labkit.course.report import cells as notebook
from labkit.course.report.document import VERDICTS, Document, is_for_the_screen, verdict
from labkit.course.report.markup import Text
from labkit.course.report.typesetter import joined, quoted


@dataclass
class _Task:
    """An exercise or a question: its heading in plain words and as Typst, and how it stands."""

    name: str
    heading: str
    is_exercise: bool = False
    states: list[str] = field(default_factory=list)

    @property
    def state(self) -> str:
        worst_first = ("stopped with an error", *VERDICTS.values(), "not answered", "answered")
        return min(self.states, key=worst_first.index, default="not checked")


class Lesson(Document):
    def _lay_out(self, cells: list[NotebookNode]) -> None:
        self._title = ""
        self._in_exercise = False
        self._tasks: list[_Task] = []
        self._body = []
        roles = [notebook.role(cell) for cell in cells]
        placed = zip(cells, notebook.places(cells), roles, strict=True)
        texts = [self._read(cell, place, role != "answer") for cell, place, role in placed]
        for index, (cell, text) in enumerate(zip(cells, texts, strict=True)):
            later = roles[index + 1 :]
            before_test = next(filter(None, later), "") == "test"
            self._body.append(self._cell(cell, text, before_test, later[:1] == ["answer"]))
            self._pieces[self._body[-1]] = cell, text.place
        fine = ("right", "answered", "not checked")
        self.unfinished = [f"{t.name} ({t.state})" for t in self._tasks if t.state not in fine]

    def _whole(self, instead: dict[str, str], ending: str) -> str:
        body = [instead.get(piece, piece) for piece in self._body]
        if sources := self.markup.references.bibliography():
            body += ['heading(word("Sources cited"))', sources]
        who = f"{quoted(self._run.name)}, {quoted(self._run.student_id)}"
        tasks = "".join(f"({task.heading}, {quoted(task.state)}), " for task in self._tasks)
        return f"lesson({self._title or self._stem}, {who}, ({tasks}), {joined(body)}, {ending})"

    def _cell(self, cell: NotebookNode, text: Text, before_test: bool, before_answer: bool) -> str:
        role, parts = notebook.role(cell), []
        # Only a locked cell can be left out, because a student may have written in any other.
        if notebook.is_guidance(cell) and cell.metadata.get("editable") is False and not role:
            return "parbreak()"
        if role == "answer":
            self._title = self._title or self._stem
            self._in_exercise = cell.cell_type == "code"
            self._tasks.append(_Task(text.place, self._heading, self._in_exercise))
            parts.append(f"anchor({len(self._tasks)})")
        if cell.cell_type == "code":
            parts += self._code(cell, text.place, role, before_test)
        elif role == "answer":
            parts.append(self._answer(cell, text))
        elif cell.cell_type == "markdown":
            parts += self._prose(text, before_answer)
        elif cell.source.strip():
            parts.append(f"verbatim({quoted(cell.source)})")
        return joined([*parts, "parbreak()"])

    def _answer(self, cell: NotebookNode, text: Text) -> str:
        blank = notebook.is_blank(cell)
        self._tasks[-1].states.append("not answered" if blank else "answered")
        written = f"verbatim({quoted(cell.source)})"
        if cell.cell_type == "markdown":
            written = joined([self._titled(b, text.place) for b in self.markup.blocks(text)])
        return 'absent("Not answered.")' if blank else f'answer("Answer", {written})'

    def _prose(self, text: Text, before_answer: bool) -> list[str]:
        blocks, parts = self.markup.blocks(text), []
        for block in blocks:
            self._heading = block.code if block.level else self._heading
            if block.level and not self._title:
                self._title = block.code
            elif before_answer and block is blocks[-1] and block.is_paragraph:
                # A question stays on the page of its answer.
                parts.append(f"lead({block.code})")
            else:
                parts.append(self._titled(block, text.place))
        return parts

    def _code(self, cell: NotebookNode, place: str, role: str, before_test: bool) -> list[str]:
        self._listing.append((self._heading, cell.source))
        parts, options = [], self._options(cell, place)
        # A cell added between an exercise and its check is part of the answer.
        added = id(cell) in self._task_answers or (self._in_exercise and before_test and not role)
        if role == "answer" or added or options.get("echo") == "true":
            parts.append(f'answer("Code", python({quoted(cell.source)}))')
        elif notebook.tagged(cell, "report-code"):
            parts.append(f'answer("Settings", python({quoted(cell.source)}))')
        if not is_for_the_screen(options):
            parts.append(self._side_by_side(cell, place, options))
        for output in cell.outputs:
            if output.output_type == "error":
                if role and self._tasks and not (role == "test" and self._tasks[-1].states):
                    self._tasks[-1].states.append("stopped with an error")
                parts.append(self._error(output, place))
            elif state := verdict(output):
                parts += self._verdict(output, state, place, role)
            elif not is_for_the_screen(options):
                parts.append(self._output(output, place, options))
        self._in_exercise &= role != "test"
        return parts

    def _verdict(self, output: NotebookNode, state: str, place: str, role: str) -> list[str]:
        """A self-check's verdict. One that belongs to no exercise becomes a task of its own."""
        parts = []
        if not (self._tasks and self._tasks[-1].is_exercise and (role or self._in_exercise)):
            name = f"{place}, check {output.metadata.labkit.check.removeprefix('check_')}"
            self._tasks.append(_Task(name, self._heading))
            parts.append(f"anchor({len(self._tasks)})")
        self._tasks[-1].states.append(state)
        return [*parts, f"remark({quoted(state)}, {quoted(output.data['text/plain'])})"]
