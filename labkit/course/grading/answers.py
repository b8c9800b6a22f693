"""A student's written answers, wherever they typed them.

A text cell that was added straight below an answer always counts. Text added to the question or
above the answer counts if the answer is blank, or if it has four words or more; an added code cell,
if the answer is blank or it holds only prose. Prose anywhere else is shown for each blank answer.

A student copy holds a digest of each line that was handed out, so lesson text that has since been
changed is not taken for the student's.
"""

import ast
import difflib
import re

from labkit.course.grading.masters import Cell, last_section
from labkit.course.grading.pairing import is_lesson_text, prompt_place
from labkit.course.grading.work import Work
from labkit.course.student_copy import ANSWER_STUB, line_digest, line_digests

MAX_ANSWER = 20_000
_LOST = "[This question was not found in the notebook. Look for its answer there.]"
_ELSEWHERE = "[Nothing was written at this question, but this was written elsewhere.]"
_FEW_WORDS = 4


class Answers:
    """``texts`` by grade_id; the questions that were ``asked`` in other words; and ``notes``.

    A blank answer scores 0 unseen, so it is blank only if no text of the student's could be it.
    """

    def __init__(self, work: Work) -> None:
        self._work, self._pairs = work, work.pairs
        self._used: set[int] = set()
        self.asked: dict[str, str] = {}
        self.notes: list[str] = []
        texts = {question.name: self._answer(question) for question in work.lab.questions}
        unused = {n: self._own(n) for n in range(len(self._pairs)) if n not in self._used}
        loose = [n for n in unused if not self._is_code(n) or self._is_added(n)]
        if rest := [unused[n] for n in loose if self._is_prose(n, unused[n])]:
            texts = {name: text or _joined([_ELSEWHERE, *rest]) for name, text in texts.items()}
        self.texts = texts

    def _answer(self, question: Cell) -> str:
        if question.marking.get("whole"):
            return self._whole()
        places = [n for n, (_, master) in enumerate(self._pairs) if master is question]
        start = places[0] if places else prompt_place(self._work.lab, question, self._pairs)
        if start is None:
            return _LOST
        if question.marking.get("task"):
            return _joined([self._own(n) for n in self._take(self._task(start))])
        below = [n for place in places or [start] for n in self._added_below(place)]
        usual = [n for n in below if question.kind == "code" or not self._is_code(n)]
        texts = {n: self._own(n) for n in self._take([*places, *usual])}
        strays = self._above(question, start if places else start + 1) + below
        texts |= self._stray_texts(question, strays, texts)
        return _joined([texts[n] for n in sorted(texts)])

    def _stray_texts(self, question: Cell, near: list[int], own: dict[int, str]) -> dict[int, str]:
        """What was written ``near`` the answer's ``own`` cells, and may belong to it."""
        is_blank, texts = not any(own.values()), {}
        for index in self._take([n for n in near if n not in own]):
            if (text := self._own(index)) and (is_blank or self._is_prose(index, text)):
                texts[index] = text
                self.notes.append(f"{question.name}: text was found outside its answer cell")
        return texts

    def _take(self, places: list[int]) -> list[int]:
        self._used.update(places)
        return places

    def _is_code(self, index: int) -> bool:
        return self._pairs[index][0].kind == "code"

    def _is_added(self, index: int) -> bool:
        cell, master = self._pairs[index]
        if master or is_lesson_text(cell, self._work.given):
            return False
        if cell.kind == "code":
            return bool(self._own(index)) or not cell.source.strip()
        return self._work.known or not re.match(r"\s*#+ ", cell.source)

    def _added_below(self, index: int) -> list[int]:
        end = index + 1
        while end < len(self._pairs) and self._is_added(end):
            end += 1
        return list(range(index + 1, end))

    def _above(self, question: Cell, end: int) -> list[int]:
        """The question's own cell, and those added between it and the answer's."""
        places = []
        for index in reversed(range(end)):
            cell, master = self._pairs[index]
            if index in self._used or (master and (master.is_solution or master.is_test)):
                break
            if self._is_added(index):
                places.append(index)
            elif cell.kind != "code":
                asked = last_section(cell.source.replace(self._own(index), "")).strip()
                if asked.split() != self._work.lab.prompt(question).split():
                    self.asked[question.name] = asked[:MAX_ANSWER]
                return [*places, index]
        return places

    def _task(self, start: int) -> list[int]:
        """A task has no cell for its answer: that is all up to the next heading or graded cell."""
        for index in range(start + 1, len(self._pairs)):
            if (master := self._pairs[index][1]) and (master.opens_a_part or master.is_question):
                return list(range(start, index))
        return list(range(start, len(self._pairs)))

    def _whole(self) -> str:
        """All the student's text, under the headings that it was given."""
        places = self._take([n for n in range(len(self._pairs)) if not self._is_code(n)])
        texts = {n: self._own(n) for n in places}
        headings = {n: re.fullmatch(r"##+ .*", self._pairs[n][0].source) for n in places}
        parts = [texts[n] or (found[0] if (found := headings[n]) else "") for n in places]
        return _joined(parts) if any(texts.values()) else "[No text was written. See the PDF.]"

    def _own(self, index: int) -> str:
        """What the student wrote in a cell: all of it, or what they added to the lesson's text."""
        cell, master = self._pairs[index]
        lines = [line.replace(ANSWER_STUB, "") for line in cell.source.splitlines()]
        picture = "\n[A pasted picture: see the student's PDF.]" if cell.has_picture else ""
        if master and master.is_question and master.is_solution:
            # An instructor may hand out a frame for the answer, which is no answer by itself.
            unchanged = cell.source.strip() == master.released.strip()
            return "" if unchanged else ("\n".join(lines).strip() + picture).strip()
        if cell.kind == "code":
            return cell.source.strip() if line_digests(cell.source) - self._work.given else ""
        if not (master or is_lesson_text(cell, self._work.given)):
            return ("\n".join(lines).strip() + picture).strip()
        # In an edition that is not known, only a pure addition can be told from older wording.
        if not (self._work.known or (master and master.released in cell.source)):
            return ""
        if added := self._added_to_lesson_text(cell, lines):
            return added
        return picture.strip() if master and not master.has_picture else ""

    def _added_to_lesson_text(self, cell: Cell, lines: list[str]) -> str:
        """``lines`` are the cell's, without the answer's stub."""
        own = [self._unknown(line).replace(ANSWER_STUB, "") for line in cell.source.splitlines()]
        if not (written := [n for n, line in enumerate(own) if line.strip()]):
            return ""
        # A line with no word in it, such as $$, may be the lesson's and the student's too.
        own = [new if re.search(r"\w", old) else old for old, new in zip(lines, own, strict=True)]
        return "\n".join(own[written[0] : written[-1] + 1]).strip()

    def _unknown(self, line: str) -> str:
        """The line, less any line that was handed out and that it starts or ends with."""
        if not line.strip() or line_digest(line) in self._work.given:
            return ""
        words = line.split()
        for count in reversed(range(3, min(len(words), 300))):
            if line_digest(" ".join(words[:count])) in self._work.given:
                return " ".join(words[count:])
            if line_digest(" ".join(words[-count:])) in self._work.given:
                return " ".join(words[:-count])
        return line

    def _is_prose(self, index: int, text: str) -> bool:
        """Whether stray text adds to an answer: not a calculation, nor a slip of the finger."""
        cell, master = self._pairs[index]
        if cell.kind == "code":
            body = [line.value if isinstance(line, ast.Expr) else line for line in cell.tree().body]
            if not all(isinstance(line, ast.Constant) for line in body):
                return False
        given = master.released.splitlines() if master else []
        return len(text.split()) >= _FEW_WORDS and not difflib.get_close_matches(
            text, given, 1, 0.9
        )


def _joined(texts: list[str]) -> str:
    return "\n\n".join(dict.fromkeys(filter(None, texts)))[:MAX_ANSWER]
