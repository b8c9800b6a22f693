"""A student's notebook set beside its master: what to run, and what became of its cells."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from labkit.course.grading.editions import stock_editions
from labkit.course.grading.masters import SKIP_TAG, Cell, Lab
from labkit.course.grading.pairing import pair
from labkit.course.grading.parsing import parse
from labkit.course.student_copy import line_digests

MAX_CODE = 20_000


@dataclass(frozen=True)
class Snippet:
    """Code to run. ``where`` names it in notes; ``test`` is the grade_id if it is a test.

    It is ``stock`` if it is a given cell of a stock lab, exactly as it was handed out, and
    ``skippable`` if its master says that no test needs it. A test's answer may be the result of
    the functions that are ``allowed``. No mark depends on an ``optional`` snippet. The last may be
    a ``comparison`` of the inline values, whose code it holds, with the ``pdf``.
    """

    code: str
    where: str
    test: str = ""
    imports: str = ""
    stock: bool = False
    skippable: bool = False
    allowed: tuple[str, ...] = ()
    optional: bool = False
    comparison: tuple[str, ...] | None = None
    pdf: str = ""


class Work:
    """Pairs each of the student's cells with the master's cell that it came from, if any.

    ``given`` holds the digests of the lines that were handed out; all of them, if it is ``known``.
    """

    def __init__(self, lab: Lab, cells: list[Cell], issued: str = "", lines: str = "") -> None:
        self.lab, self._stock = lab, stock_editions(lab.name)
        self._issued, self._handed_out = issued, set(lines.split())
        self.given = lab.lines | self._stock.lines | self._handed_out
        self.known = bool(lines) or issued in ("", lab.issued, *self._stock.issued)
        self.pairs = pair(lab, cells, self.given)

    def snippets(self, expressions: Sequence[str] = (), pdf: str = "") -> list[Snippet]:
        """The student's code in their order, with the master's tests, up to the last test.

        If the text quotes ``expressions``, the rest of the code follows, to give their values.
        """
        snippets = self._all_snippets()
        end = max((number for number, snippet in enumerate(snippets, 1) if snippet.test), default=0)
        snippets, rest = (
            snippets[:end],
            [replace(snippet, optional=True) for snippet in snippets[end:]],
        )
        if expressions or (pdf and any("label: tbl-" in snippet.code for snippet in rest)):
            snippets += rest
        if expressions or (pdf and snippets):
            code = "\n".join(f"({each})" for each in expressions if parse(f"({each})").body) or "0"
            snippets.append(
                Snippet(code, "", optional=True, comparison=tuple(expressions), pdf=pdf)
            )
        return snippets

    def _all_snippets(self) -> list[Snippet]:
        snippets: list[Snippet] = []
        due = {test.name: self._place(test) for test in self.lab.tests}
        retyped = self._retyped()
        for number, (cell, master) in enumerate(self.pairs, 1):
            if master and master.is_test:
                if due[master.name] != number:  # A copy, or one that was moved.
                    snippets.append(self._test(master))
            elif snippet := self._own_snippet(cell, master, number, number in retyped):
                snippets.append(snippet)
            snippets += [self._test(test) for test in self.lab.tests if due[test.name] == number]
        return snippets

    def _own_snippet(
        self, cell: Cell, master: Cell | None, number: int, is_retyped: bool
    ) -> Snippet | None:
        where, exercise = f"cell {number}", bool(master and master.is_solution)
        if is_retyped and exercise:
            return Snippet(re.sub(r"(?m)^```.*\n?", "", cell.source), where)
        if cell.kind != "code" or (master and master.is_question and master.kind != "code"):
            return None
        is_locked = master and master.marking.get("locked") and not exercise
        code = master.source if master and is_locked else cell.source
        if exercise:
            return Snippet(code, where)
        is_tagged = bool(master and SKIP_TAG in master.tags and code.strip() == master.released)
        skippable = is_tagged or self._stock.skips(code)
        return Snippet(code, where, stock=self._stock.gave(code), skippable=skippable)

    def _retyped(self) -> list[int]:
        """The numbers of the code cells that are now text; not of a copy that was put aside."""
        running = {id(master) for cell, master in self.pairs if cell.kind == "code"}
        return [
            number
            for number, (_, master) in enumerate(self.pairs, 1)
            if master and master.kind == "code" and not master.is_test and id(master) not in running
        ]

    def _test(self, test: Cell) -> Snippet:
        snippet = Snippet(
            test.source, f"the test {test.name}", test.name, self.lab.imports[test.name]
        )
        return replace(snippet, allowed=tuple(sorted(self.lab.allowed(test))))

    def _place(self, test: Cell) -> int:
        """After which of the student's cells a test must run, wherever its own cell has gone."""
        position = self.lab.cells.index(test)
        masters = [master for _, master in self.pairs]
        exercise = self.lab.exercise(test)
        start = max((n for n, m in enumerate(masters) if m and m is exercise), default=0)
        later = self.lab.cells[position:]
        for index in range(start, len(masters)):
            if masters[index] is test:
                return index + 1
        return next(
            (n for n in range(start + 1, len(masters)) if masters[n] in later), len(masters)
        )

    def code(self) -> dict[str, str]:
        """The student's code for each test's exercise."""
        exercises = {test.name: self.lab.exercise(test) for test in self.lab.tests}
        return {
            name: "\n\n".join(c.source for c, m in self.pairs if m and m is exercise)[:MAX_CODE]
            for name, exercise in exercises.items()
        }

    def is_another_version(self) -> bool:
        """Whether the master's code or questions are not those that this student was given.

        The stock labs' editions keep their marks, so one of them may stand in for another.
        """
        stock = self._stock
        if self._issued == self.lab.issued:
            return False
        if self.lab.issued in stock.issued and self._issued in ("", *stock.issued):
            return False
        if not self._issued:
            lines = line_digests("\n".join(cell.source for cell, _ in self.pairs))
            return len(lines & stock.lines - self.lab.lines) > 1
        if self._issued in stock.issued:
            return True
        matter = [cell.released for cell in self.lab.cells if cell.kind == "code"]
        matter += [self.lab.prompt(c) for c in self.lab.cells if c.is_solution or c.is_question]
        return not line_digests("\n".join(matter)) <= self._handed_out

    def changes(self) -> list[str]:
        """What happened to the graded cells."""
        counts = Counter(master.name for _, master in self.pairs if master)
        edited = {m.name for cell, m in self.pairs if m and self._is_edited_test(cell, m)}
        graded = [cell.name for cell in self.lab.cells if cell.is_test or cell.is_solution]
        found = {
            "deleted": [name for name in graded if not counts[name]],
            "copied": [name for name in graded if counts[name] > 1],
            "edited": [name for name in graded if name in edited],
        }
        notes = [f"{how} cells: {', '.join(names)}" for how, names in found.items() if names]
        for number in self._retyped():
            cell, master = self.pairs[number - 1]
            done = "run as code" if master and master.is_solution else "not run"
            notes.append(f"cell {number} was turned into {cell.kind}, and was {done}")
        return notes

    def _is_edited_test(self, cell: Cell, master: Cell) -> bool:
        unedited = master.released.split(), master.source.split()
        if not master.is_test or cell.source.split() in unedited:
            return False
        return self._issued == self.lab.issued or not self._was_given(cell)

    def _was_given(self, cell: Cell) -> bool:
        return bool(self._issued and cell.source) and line_digests(cell.source) <= self.given

    def effort(self) -> int:
        """How much is filled in, to choose between two notebooks for one lab."""
        solutions = [(c, master) for c, master in self.pairs if master and master.is_solution]
        return sum(bool(line_digests(cell.source) - self.given) for cell, _ in solutions)
