"""A student's notebook set beside its master: what to run, and what they wrote."""

from collections import Counter
from dataclasses import dataclass

from labkit.course.grading.masters import Cell, Lab
from labkit.course.student_copy import ANSWER_STUB

MAX_ANSWER = 20_000


@dataclass(frozen=True)
class Step:
    """Code to run. ``where`` names it in notes; ``test`` is the grade_id if it is a test."""

    code: str
    where: str
    test: str = ""
    imports: str = ""


class Work:
    """Pairs each of the student's cells with the master's cell that it came from, if any."""

    def __init__(self, lab: Lab, cells: list[Cell]) -> None:
        self.lab = lab
        by_name = {cell.name: cell for cell in lab.cells if cell.name}
        by_id = {cell.id: cell for cell in lab.cells if cell.id}
        by_text = {c.released: c for c in lab.cells if c.released and not c.is_solution}
        self.pairs = [
            (cell, by_name.get(cell.name) or by_id.get(cell.id) or by_text.get(cell.source.strip()))
            for cell in cells
        ]

    def steps(self) -> list[Step]:
        """The student's code in their order, with the master's tests, up to the last test."""
        steps: list[Step] = []
        due = {test.name: self._place(test) for test in self.lab.tests}
        for number, (cell, master) in enumerate(self.pairs, 1):
            if master and master.is_test:
                if due[master.name] != number:
                    steps.append(self._test(master))
            elif cell.kind == "code" and not (
                master and master.is_question and master.kind != "code"
            ):
                locked = master and master.marking.get("locked") and not master.is_solution
                code = master.source if master and locked else cell.source
                steps.append(Step(code, f"cell {number}"))
            steps += [self._test(test) for test in self.lab.tests if due[test.name] == number]
        while steps and not steps[-1].test:
            steps.pop()
        return steps

    def _test(self, test: Cell) -> Step:
        return Step(test.source, f"the test {test.name}", test.name, self.lab.imports(test))

    def _place(self, test: Cell) -> int:
        """After which of the student's cells a test must run, wherever its own cell has gone."""
        position = self.lab.cells.index(test)
        masters = [master for _, master in self.pairs]
        exercises = [c for c in self.lab.cells[:position] if c.is_solution and c.kind == "code"]
        start = max((n for n, master in enumerate(masters) if master in exercises[-1:]), default=0)
        later = self.lab.cells[position:]
        for index in range(start, len(masters)):
            if masters[index] is test:
                return index + 1
        return next(
            (n for n in range(start + 1, len(masters)) if masters[n] in later), len(masters)
        )

    def answers(self) -> dict[str, str]:
        """Each written answer, with any text cells that the student added straight below it.

        A task has no cell for its answer: that is all that was written between it and the next
        heading or graded cell, code included.
        """
        parts: dict[str, list[str]] = {question.name: [] for question in self.lab.questions}
        question = None
        for cell, master in self.pairs:
            in_task = question is not None and bool(question.marking.get("task"))
            if master and (master.is_question or not in_task or master.opens_a_part):
                question = master if master.is_question else None
            if not question or (master and cell.source.strip() == master.released.strip()):
                continue
            if master or in_task or cell.kind != "code" or question.kind == "code":
                picture = "\n[A pasted picture: see the student's PDF.]" * cell.has_picture
                parts[question.name].append(cell.source.replace(ANSWER_STUB, "").strip() + picture)
        joined = {name: "\n\n".join(dict.fromkeys(texts)) for name, texts in parts.items()}
        return {name: text.strip()[:MAX_ANSWER] for name, text in joined.items()}

    def changes(self) -> list[str]:
        """What happened to the graded cells."""
        counts = Counter(master.name for _, master in self.pairs if master)
        edited = {
            master.name
            for cell, master in self.pairs
            if master
            and master.is_test
            and cell.source.split() not in (master.released.split(), master.source.split())
        }
        graded = [cell.name for cell in self.lab.cells if cell.is_test or cell.is_solution]
        found = {
            "deleted": [name for name in graded if not counts[name]],
            "copied": [name for name in graded if counts[name] > 1],
            "edited": [name for name in graded if name in edited],
        }
        return [f"{how} cells: {', '.join(names)}" for how, names in found.items() if names]

    def effort(self) -> int:
        """How much is filled in, to choose between two notebooks for one lab."""
        solutions = [(c, master) for c, master in self.pairs if master and master.is_solution]
        return sum(cell.source.strip() not in ("", master.released) for cell, master in solutions)
