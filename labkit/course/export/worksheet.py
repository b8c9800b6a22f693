"""Moodle's offline grading worksheet."""

import re
from dataclasses import replace
from pathlib import Path

from labkit.course.export.rosters import (
    Person,
    Roster,
    aliases_in,
    lowered,
    number,
    read_rows,
    roster_of,
)
from labkit.course.files import without_formulas
from labkit.errors import DataError

_PARTICIPANT = re.compile(r"\D+\d+")
_GROUP = {"group", "gruppe", "groupe", "grupo", "gruppo", "groep", "grupp", "grupa"}
_NO = {"no", "nein", "non", "não", "nee", "nej", "nei", "nie"}
_STATUS = {"status", "statut", "estado", "stato", "abgabestatus"}
_COMMENTS = re.compile("feedback|comment|komment|comentario|retroalimentación")
# Lateness is given as a length of time.
_LATE_OR_DRAFT = re.compile(r"(?i)\d|draft|entwurf|brouillon|borrador|rascunho|bozza|concept")


def read_worksheet(path: Path) -> Roster:
    """Moodle's worksheet. Its headings are translated, so the maximum may be found by its place."""

    def start(rows: list[list[str]]) -> int | None:
        found = (n for n, row in enumerate(rows[1:9]) if _PARTICIPANT.fullmatch(row[0].strip()))
        return next((n for n in found if sum(map(bool, rows[n])) > 3), None)

    table, separator = read_rows(path, start)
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
    grade = _grade_column(path, header, rows)
    # A comment that goes back unchanged could be a formula, and changed would replace the original.
    is_at_risk = any(row[-1] != "-" and without_formulas(row[-1]) != row[-1] for row in rows)
    if is_at_risk and _COMMENTS.search(header[-1].casefold()):
        header, *rows = (row[:-1] for row in table)
    people = _people(lowered(header), rows, grade)
    return replace(roster_of(path, [header], people, grade, separator), encoding="utf-8-sig")


def _people(names: list[str], rows: list[list[str]], grade: int) -> list[Person]:
    group = next((n for n, name in enumerate(names) if name in _GROUP), None)
    status = next((n for n, name in enumerate(names) if name in _STATUS), None)
    aliases = [n for n in range(2, grade) if n not in (group, status)]
    is_blind = status == 1 or grade < 3
    return [
        Person(
            row,
            re.sub(r"\D", "", row[0]),
            "" if is_blind else row[1].strip(),
            aliases_in([row[n] for n in aliases]),
            number(row[grade + 1], grouped=False),
            "" if group is None else row[group].strip(),
            "the grade is locked" if _NO & set(lowered(row[grade + 2 : grade + 4])) else "",
            row[grade].strip(),
            "" if status is None else _remark(row[status]),
        )
        for row in rows
    ]


def _remark(status: str) -> str:
    parts = [part.strip() for part in status.split(" - ") if _LATE_OR_DRAFT.search(part)]
    return f"Moodle says “{' - '.join(parts)}”" if parts else ""


def _grade_column(path: Path, header: list[str], rows: list[list[str]]) -> int:
    """The grade stands before the maximum, which is one number all the way down."""
    names, found = lowered(header), []
    for column in range(1, len(header) - 1):
        maxima = {number(row[column + 1], grouped=False) for row in rows}
        grades = [
            number(row[column], grouped=False)
            for row in rows
            if row[column].strip() not in ("", "-")
        ]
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
