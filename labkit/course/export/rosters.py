"""A course system's list of the class: who is in it, and where a score goes."""

import csv
import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from labkit.course.files import decoded, without_formulas
from labkit.errors import DataError


@dataclass(eq=False)
class Person:
    """A row. ``aliases`` are what else names them: a student number, a login, an e-mail address.

    ``score`` is what their cell holds now. No score may be written if it is ``closed``, which says
    why. ``remark`` is anything in the row that the instructor should see.
    """

    row: list[str]
    id: str
    name: str
    aliases: set[str]
    maximum: float | None
    group: str = ""
    closed: str = ""
    score: str = ""
    remark: str = ""

    def __str__(self) -> str:
        return f"{self.name} ({self.id})" if self.name else f"participant {self.id}"


@dataclass
class Roster:
    """A download. ``head`` is the rows above the people, and ``column`` takes the scores."""

    head: list[list[str]]
    people: list[Person]
    column: int
    separator: str
    decimal_comma: bool
    encoding: str = "utf-8"
    quoting: Any = csv.QUOTE_MINIMAL
    suffix: str = ".csv"

    def filled(self, scores: dict[Person, float]) -> bytes:
        """Only the rows that get a score: a blank may wipe one, and an old one may be rounded."""
        text = io.StringIO()
        table = csv.writer(text, delimiter=self.separator, quoting=self.quoting)
        table.writerows(self.head)
        for person in (person for person in self.people if person in scores):
            row = [cell if cell == "-" else without_formulas(cell) for cell in person.row]
            row[self.column] = f"{scores[person]:.2f}".replace(
                ".", "," if self.decimal_comma else "."
            )
            table.writerow(row)
        return text.getvalue().encode(self.encoding, errors="replace")


def number(text: str, grouped: bool = True) -> float | None:
    """None unless it is surely one number: if digits may be ``grouped``, "1,000" is in doubt."""
    text = re.sub(r"[\s'’]", "", text)
    if grouped and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
        return None
    text = re.sub(r"[.,](?=\d{3}[.,])", "", text).replace(",", ".")
    return float(text) if re.fullmatch(r"\d+\.?\d*|\.\d+", text) else None


def read_rows(path: Path, start: Callable[[list[list[str]]], int | None]) -> tuple[list, str]:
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


def lowered(row: list[str]) -> list[str]:
    return [" ".join(cell.split()).casefold() for cell in row]


def aliases_in(cells: list[str]) -> set[str]:
    return {alias for name in lowered(cells) for alias in (name, name.partition("@")[0]) if alias}


def roster_of(path: Path, head: list, people: list[Person], column: int, separator: str) -> Roster:
    ids = [person.id for person in people]
    if twice := next((person for person in people if ids.count(person.id) > 1), None):
        raise DataError(f"{twice} is in {path.name} twice. Download the file again.")
    cells = [cell for row in [*head, *(p.row for p in people)] for cell in row[column:][:2]]
    comma = any(re.fullmatch(r"[\d. ]+,\d{1,5}", cell.strip()) for cell in cells)
    return Roster(head, people, column, separator, comma)
