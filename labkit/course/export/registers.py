"""Canvas's gradebook and Moodle's worksheet: who is in them, and where a score goes."""

import csv
import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from labkit.course.files import csv_bytes, decoded, without_formulas
from labkit.errors import DataError

_NUMBERED = re.compile(r"(?s)(.*?)\s*\((\d+)\)")
_TOTAL = re.compile(r"(?i)(current|final) (score|points|grade)|override (score|grade|status)")
_PARTICIPANT = re.compile(r"\D+\d+")
_GROUP = {"group", "gruppe", "groupe", "grupo", "gruppo", "groep", "grupp", "grupa"}
_NO = {"no", "nein", "non", "não", "nee", "nej", "nei", "nie"}


@dataclass(eq=False)
class Person:
    """A row. ``aliases`` are what else names them: a student number, a login, an e-mail address."""

    row: list[str]
    id: str
    name: str
    aliases: set[str]
    maximum: float | None
    group: str = ""
    locked: bool = False

    def __str__(self) -> str:
        return f"{self.name} ({self.id})" if self.name else f"participant {self.id}"


@dataclass
class Register:
    """A download. ``head`` is the rows above the people, and ``column`` takes the scores."""

    head: list[list[str]]
    people: list[Person]
    column: int
    separator: str
    decimal_comma: bool

    def filled(self, scores: dict[Person, float], keep_others: bool) -> bytes:
        rows = []
        for person in self.people:
            who, rest = person.row[: self.column], person.row[self.column :]
            if person in scores:
                text = f"{scores[person]:.2f}"
                rest[0] = text.replace(".", ",") if self.decimal_comma else text
            if person in scores or keep_others:
                rows.append([c if c == "-" else without_formulas(c) for c in who] + rest)
        return csv_bytes([*self.head, *rows], self.separator)


def number(text: str) -> float | None:
    """None unless it is surely one number: "1,000" is one, or a thousand."""
    text = re.sub(r"[\s'’]", "", text)
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
        return None
    text = re.sub(r"[.,](?=\d{3}[.,])", "", text).replace(",", ".")
    return float(text) if re.fullmatch(r"\d+\.?\d*|\.\d+", text) else None


def _table(path: Path, start: Callable[[list[list[str]]], int | None]) -> tuple[list, str]:
    """The rows from the heading on, all as long as it is, and their separator."""
    if not path.is_file():
        raise DataError(f"There is no {path}. Name the CSV file that you downloaded.")
    if path.read_bytes().startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise DataError(f"{path.name} is a workbook or a zip. Give the CSV file as it came.")
    csv.field_size_limit(100_000_000)  # A worksheet holds whatever was typed as online text.
    text = decoded(path.read_bytes())
    for separator in ",;\t":
        try:
            lines = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
            rows = [row for row in lines if any(cell.strip() for cell in row)]
        except csv.Error:
            continue
        if (first := start(rows)) is not None:
            width = max(n for n, cell in enumerate(rows[first], 1) if cell.strip())
            for row in rows[first:]:
                if any(cell.strip() for cell in row[width:]):
                    raise DataError(
                        f"In {path.name}, the row for {row[0]!r} has more cells than there are "
                        "headings. Download the file again, and do not edit it."
                    )
            return [(row + [""] * width)[:width] for row in rows[first:]], separator
    return [], ""


def _names(row: list[str]) -> list[str]:
    return [" ".join(cell.split()).casefold() for cell in row]


def _aliases(cells: list[str]) -> set[str]:
    return {alias for name in _names(cells) for alias in (name, name.partition("@")[0]) if alias}


def _register(
    path: Path, head: list, people: list[Person], column: int, separator: str
) -> Register:
    ids = [person.id for person in people]
    if twice := next((person for person in people if ids.count(person.id) > 1), None):
        raise DataError(f"{twice} is in {path.name} twice. Download the file again.")
    cells = [cell for row in [*head, *(p.row for p in people)] for cell in row[column:][:2]]
    comma = any(re.fullmatch(r"[\d. ]+,\d\d?", cell.strip()) for cell in cells)
    return Register(head, people, column, separator, comma)


class Gradebook:
    """Canvas's export. ``titles`` has each assignment's heading, by its column."""

    def __init__(self, path: Path) -> None:
        def start(rows: list[list[str]]) -> int | None:
            return next((n for n, row in enumerate(rows[:9]) if "id" in _names(row)[1:3]), None)

        self._path = path
        self._rows, self._separator = _table(path, start)
        if not self._rows:
            raise DataError(
                f"{path.name} is not a Canvas gradebook, whose headings start Student, ID. "
                "In Canvas, choose Grades, Export. For Moodle's worksheet, use --moodle."
            )
        header = _names(self._rows[0])
        self._id = header.index("id")
        numbered = [n for n, name in enumerate(header) if _NUMBERED.fullmatch(name)]
        section = header.index("section") if "section" in header else min(numbered, default=0) - 1
        self._first = max(section, self._id) + 1
        others = [n for n in range(self._first, len(header)) if not _TOTAL.search(header[n])]
        self.titles = {n: self._rows[0][n].strip() for n in numbered or others}
        if not self.titles:
            raise DataError(f"{path.name} has no assignment. Publish it in Canvas; export again.")

    def called(self, wanted: str) -> list[int]:
        """The columns with this title or number; failing that, with these words in their title."""
        (wanted,) = _names([wanted])
        exact, partly = [], []
        for column, title in zip(self.titles, _names(list(self.titles.values())), strict=True):
            parts = _NUMBERED.fullmatch(title)
            exact += [column] * (wanted in (title, *(parts.groups() if parts else ())))
            partly += [column] * bool(re.search(rf"(?<!\w){re.escape(wanted)}(?!\w)", title))
        return exact or partly

    def register(self, column: int) -> Register:
        """That assignment alone, so that an upload can touch no other."""
        header, *rows = ([*row[: self._first], row[column]] for row in self._rows)
        above = [row for row in rows[:3] if not row[self._id].strip() and row[0].strip()]
        possible = [row for row in above if _names(row)[0] == "points possible"] or above[-1:]
        maximum = number(possible[0][-1]) if possible else None
        if possible and not maximum:
            raise DataError(
                f"In {self._path.name}, {header[-1]} is out of {possible[0][-1]!r}. "
                "Give it its points in Canvas, and export the gradebook again."
            )
        aliases = [n for n, name in enumerate(_names(header)[:-1]) if name.endswith(" id")]
        people = [
            Person(
                row,
                row[self._id].strip().removesuffix(".0"),
                ", ".join(cell.strip() for cell in row[: self._id]),
                _aliases([row[n] for n in aliases]),
                maximum,
            )
            for row in rows
            if row[self._id].strip()
        ]
        return _register(self._path, [header, *possible], people, self._first, self._separator)


def read_worksheet(path: Path) -> Register:
    """Moodle's worksheet. Its headings are translated, so the maximum may be found by its place."""

    def start(rows: list[list[str]]) -> int | None:
        found = (n for n, row in enumerate(rows[1:9]) if _PARTICIPANT.fullmatch(row[0].strip()))
        return next((n for n in found if sum(map(bool, rows[n])) > 3), None)

    table, separator = _table(path, start)
    if not table:
        raise DataError(
            f"{path.name} is not a Moodle grading worksheet, whose rows start as in "
            "'Participant 71'. In the assignment, choose Download grading worksheet. "
            "For Canvas, use --canvas."
        )
    header, *rows = table
    if strange := [row[0] for row in rows if not _PARTICIPANT.fullmatch(row[0].strip())]:
        raise DataError(
            f"In {path.name}, {strange[0]!r} is not an identifier such as 'Participant 71'. "
            "Download the worksheet again, and do not edit it."
        )
    names, grade = _names(header), _grade_column(path, header, rows)
    group = next((n for n, name in enumerate(names) if name in _GROUP), None)
    aliases = [n for n in range(2, grade) if n != group and names[n] != "status"]
    blind = names[1] == "status" or grade < 3
    people = []
    for row in rows:
        people.append(
            Person(
                row,
                re.sub(r"\D", "", row[0]),
                "" if blind else row[1].strip(),
                _aliases([row[n] for n in aliases]),
                number(row[grade + 1]),
                "" if group is None else row[group].strip(),
                locked=bool(_NO & set(_names(row[grade + 2 : grade + 4]))),
            )
        )
    return _register(path, [header], people, grade, separator)


def _grade_column(path: Path, header: list[str], rows: list[list[str]]) -> int:
    """The grade stands before the maximum, which is one number all the way down."""
    names, found = _names(header), []
    for column in range(1, len(header) - 1):
        maxima = {number(row[column + 1]) for row in rows}
        grades = [number(row[column]) for row in rows if row[column].strip() not in ("", "-")]
        if len(maxima) == 1 and all(maxima) and None not in grades:
            found.append(column)
    if "grade" in names:
        found = [column for column in found if names[column] == "grade"]
    if not found:
        raise DataError(
            f"{path.name} has no column of grades that are numbers, with one maximum beside them. "
            "The assignment's grade type must be Point. Download the worksheet again, unedited."
        )
    return found[-1]
