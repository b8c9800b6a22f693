"""The marking sheets. Rows are added and refreshed; a mark or a comment is never changed.

A marker may sort the rows, move and add columns, and paste in another's rows. Each row's ``key``
ties it to its student, question and answer, and gives the format (v1). Commas, semicolons and tabs
are all read, in UTF-8, UTF-16 or the system's code page.
"""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

from labkit.course.files import as_text, back_up, csv_bytes, decoded, digest, file_name, write
from labkit.course.grading.masters import Cell, Lab
from labkit.course.grading.records import GradeRecord
from labkit.errors import DataError

COLUMNS = ["question", "student", "mark", "out_of", "comment", "recheck", "answer", "key"]
CHANGED = "answer changed since it was marked"
# The format's number, whose row this is, and which answer it held. Unlike a name, it comes
# through any spreadsheet and any encoding unchanged.
_KEY = re.compile(r"v1-(\w+)-(\w+)")
_NUMBER = re.compile(r"\d+\.?\d*|\.\d+")


@dataclass(frozen=True)
class SheetRow:
    """What the sheet says of one answer. ``text`` is the mark as typed, which may be impossible."""

    text: str = ""
    points: float | None = None
    comment: str = ""
    recheck: bool = False

    @property
    def id(self) -> str:
        """The name by which a change in the browser overrules this mark, and no other."""
        return f"sheet-{self.text}"


class Sheet:
    """One lab's sheet, as the instructor last saved it."""

    def __init__(self, out: Path, lab: Lab) -> None:
        self._out, self._lab = out, lab
        self._path = out / "marking" / f"{file_name(lab.name)}.csv"
        self._separator, self._header = ",", list(COLUMNS)
        self._rows: list[list[str]] = []
        self._known: dict[str, list[list[str]]] = {}
        self.strays: list[str] = []
        if self._path.exists():
            self._read()
        for number, row in enumerate(self._rows, 2):
            if key := _KEY.fullmatch(self._get(row, "key")):
                self._known.setdefault(key[1], []).append(row)
            elif self._get(row, "mark"):
                self.strays.append(
                    f"Row {number} of {self._path} has a mark but no valid key: not counted."
                )

    def _read(self) -> None:
        text = decoded(self._path.read_bytes())
        for separator in ",;\t":
            try:
                header, *rows = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
            except (csv.Error, ValueError):
                continue
            names = [name.strip().lower() for name in header]
            if "key" in names and "mark" in names:
                self._separator = separator
                header = [n if n in COLUMNS else h for n, h in zip(names, header, strict=True)]
                header += [""] * (max(map(len, rows), default=0) - len(header))
                self._header = header + [name for name in COLUMNS if name not in header]
                self._rows = [row + [""] * (len(self._header) - len(row)) for row in rows if row]
                return
        raise DataError(
            f"{self._path} has no columns called mark and key, so it was left as it is. Save it as "
            f"CSV with its first row in place, or restore it from {self._out / 'backups'}."
        )

    def _get(self, row: list[str], column: str) -> str:
        return row[self._header.index(column)].strip()

    def _set(self, row: list[str], **cells: str) -> None:
        for column, text in cells.items():
            row[self._header.index(column)] = text

    def _owner(self, record: GradeRecord, question: Cell) -> str:
        return digest(record.student.casefold(), self._lab.name, question.name)

    def _key(self, record: GradeRecord, question: Cell) -> str:
        return f"v1-{self._owner(record, question)}-{record.answer_digest(question.name)[:8]}"

    def _is_stale(self, row: list[str], key: str) -> bool:
        return bool(self._get(row, "mark")) and self._get(row, "key") != key

    def refresh(self, records: list[GradeRecord]) -> None:
        """Give the sheet the records' answers. Partners share one row."""
        if self._path.exists():
            back_up(self._path, self._out)
        before = [list(row) for row in self._rows]
        for question in self._lab.questions:
            for record in records:
                if record.answers is None:
                    continue
                owner, key = self._owner(record, question), self._key(record, question)
                if owner not in self._known and not record.marked_with:
                    self._known[owner] = [[""] * len(self._header)]
                    self._rows += self._known[owner]
                for row in self._known.get(owner, []):
                    if self._is_stale(row, key):
                        self._set(row, recheck=CHANGED)
                    self._set(
                        row,
                        question=as_text(question.name),
                        student=as_text(record.student),
                        out_of=f"{question.points:g}",
                        answer=as_text(record.answers[question.name])[:5000],
                        key=key,
                    )
        if self._rows != before:
            write(self._path, csv_bytes([self._header, *self._rows], self._separator))

    def entry(self, team: list[GradeRecord], question: Cell) -> SheetRow:
        """All the rows of a student and their partners, as one."""
        comments, entered, recheck = {}, set(), False
        for record in team:
            for row in self._known.get(self._owner(record, question), []):
                comments[self._get(row, "comment")] = True
                if mark := self._get(row, "mark").replace(",", "."):
                    entered.add(f"{float(mark):g}" if _NUMBER.fullmatch(mark) else mark)
                    stale = self._is_stale(row, self._key(record, question))
                    recheck |= stale or bool(self._get(row, "recheck"))
        text = " and ".join(sorted(entered))
        usable = _NUMBER.fullmatch(text) and float(text) <= question.points
        return SheetRow(text, float(text) if usable else None, " ".join(comments).strip(), recheck)
