"""The marking sheets. Rows are added and refreshed; a mark or a comment is never changed."""

import codecs
import csv
import io
import locale
import re
from pathlib import Path

from labkit.course.files import as_text, back_up, csv_bytes, digest, file_name, write
from labkit.course.grading.masters import Cell, Lab
from labkit.course.grading.records import Mark, Record
from labkit.errors import DataError

COLUMNS = ["question", "student", "mark", "out_of", "comment", "recheck", "answer", "key"]
_CHANGED = "answer changed since it was marked"
# The format's number, whose row this is, and which answer it held. Unlike a name, it comes
# through any spreadsheet and any encoding unchanged.
_KEY = re.compile(r"v1-(\w+)-(\w+)")


class Sheet:
    """One lab's sheet, as the instructor last saved it."""

    def __init__(self, out: Path, lab: Lab) -> None:
        self._out, self._lab = out, lab
        self._path = out / "marking" / f"{file_name(lab.name)}.csv"
        self._separator, self._header = ",", list(COLUMNS)
        self._rows: list[list[str]] = []
        if self._path.exists():
            back_up(self._path, out)
            self._read()

    def _read(self) -> None:
        text = _decode(self._path.read_bytes())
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

    def merge(self, records: list[Record]) -> None:
        """Give the records their marks, and the sheet their answers."""
        before = [list(row) for row in self._rows]
        known: dict[str, list[list[str]]] = {}
        for number, row in enumerate(self._rows, 2):
            if key := _KEY.fullmatch(self._get(row, "key")):
                known.setdefault(key[1], []).append(row)
            elif self._get(row, "mark"):
                print(f"Row {number} of {self._path} has a mark but no valid key: not counted.")
        for question in self._lab.questions:
            for record in records:
                if record.answers is not None:
                    owner = digest(record.student.casefold(), self._lab.name, question.name)
                    if owner not in known:
                        known[owner] = [[""] * len(self._header)]
                        self._rows += known[owner]
                    answer = record.answers[question.name]
                    for row in known[owner]:
                        self._refresh(row, f"v1-{owner}-{digest(*answer.split())[:8]}")
                        self._set(
                            row, question=as_text(question.name), out_of=f"{question.points:g}"
                        )
                        self._set(
                            row, student=as_text(record.student), answer=as_text(answer)[:5000]
                        )
                    record.marks[question.name] = self._mark(known[owner], question, answer, record)
        if self._rows != before:
            write(self._path, csv_bytes([self._header, *self._rows], self._separator))

    def _refresh(self, row: list[str], key: str) -> None:
        if self._get(row, "mark") and self._get(row, "key") != key:
            self._set(row, recheck=_CHANGED)
        self._set(row, key=key)

    def _mark(self, rows: list[list[str]], question: Cell, answer: str, record: Record) -> Mark:
        comment = " ".join(dict.fromkeys(self._get(row, "comment") for row in rows)).strip()
        entered = {self._get(row, "mark").replace(",", ".") for row in rows} - {""}
        if not entered:
            return Mark(None if answer or question.marking.get("task") else 0.0, comment)
        if any(self._get(row, "recheck") for row in rows):
            record.flags.append(f"{question.name}: {_CHANGED}")
        text = " and ".join(sorted(entered))
        if re.fullmatch(r"\d+\.?\d*|\.\d+", text) and float(text) <= question.points:
            return Mark(float(text), comment)
        record.flags.append(
            f"{question.name}: the mark {text} is not counted; "
            f"enter one number from 0 to {question.points:g}"
        )
        return Mark(None, comment)


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    for encoding in ("utf-8-sig", locale.getencoding(), "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")
