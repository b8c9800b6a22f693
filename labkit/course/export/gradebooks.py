"""The gradebooks of Canvas, Blackboard and Brightspace, which have a column for each assignment."""

import csv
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
from labkit.errors import DataError

_NUMBERED = re.compile(r"(?s)(.*?)\s*\((\d+)\)")
_TOTAL = re.compile(r"(?i)(current|final) (score|points|grade)|override (score|grade|status)")
_CLOSED = {"EX": "excused", "N/A": "Canvas shows N/A, so it takes no grade for them"}
_BLACKBOARD = re.compile(r"(?s)(.*?)\s*(?:\[([^\[\]]*)\])?\s*\|(\d+)")
_BRIGHTSPACE = re.compile(r"(?is)(.*?) Points Grade\s*(?:<(.*)>)?")


class Gradebook:
    """A download. ``titles`` has each assignment's title, by its column."""

    titles: dict[int, str]

    def called(self, wanted: str) -> list[int]:
        """The columns with this title or number; failing that, with these words in their title."""
        (wanted,) = lowered([wanted])
        exact, partly = [], []
        for column, title in zip(self.titles, lowered(list(self.titles.values())), strict=True):
            parts = _NUMBERED.fullmatch(title)
            if wanted in (title, *(parts.groups() if parts else ())):
                exact.append(column)
            if re.search(rf"(?<!\w){re.escape(wanted)}(?!\w)", title):
                partly.append(column)
        return exact or partly

    def roster(self, column: int) -> Roster:
        """That assignment alone, so that an upload can touch no other."""
        raise NotImplementedError


class Canvas(Gradebook):
    """Canvas's export."""

    def __init__(self, path: Path) -> None:
        def start(rows: list[list[str]]) -> int | None:
            return next((n for n, row in enumerate(rows[:9]) if "id" in lowered(row)[1:3]), None)

        self._path = path
        self._rows, self._separator = read_rows(path, start)
        if not self._rows:
            raise DataError(
                f"{path.name} is not a Canvas gradebook, whose headings start Student, ID. "
                "In Canvas, choose Grades, Export. For Moodle's worksheet, use --moodle."
            )
        header = lowered(self._rows[0])
        self._id = header.index("id")
        numbered = [n for n, name in enumerate(header) if _NUMBERED.fullmatch(name)]
        section = header.index("section") if "section" in header else min(numbered, default=0) - 1
        self._first = max(section, self._id) + 1
        others = [n for n in range(self._first, len(header)) if not _TOTAL.search(header[n])]
        self.titles = {n: self._rows[0][n].strip() for n in numbered or others}
        if not self.titles:
            raise DataError(f"{path.name} has no assignment. Publish it in Canvas; export again.")

    def roster(self, column: int) -> Roster:
        header, *rows = ([*row[: self._first], row[column]] for row in self._rows)
        above = [row for row in rows[:3] if not row[self._id].strip() and row[0].strip()]
        possible = [row for row in above if lowered(row)[0] == "points possible"] or above[-1:]
        maximum = number(possible[0][-1]) if possible else None
        if possible and not maximum:
            raise DataError(
                f"In {self._path.name}, {header[-1]} is out of {possible[0][-1]!r}. "
                "Give it its points in Canvas, and export the gradebook again."
            )
        aliases = [n for n, name in enumerate(lowered(header)[:-1]) if name.endswith(" id")]
        people = [
            Person(
                row,
                row[self._id].strip().removesuffix(".0"),
                ", ".join(cell.strip() for cell in row[: self._id]),
                aliases_in([row[n] for n in aliases]),
                maximum,
                closed=_CLOSED.get(row[-1].strip().upper(), ""),
                score=row[-1].strip(),
            )
            for row in rows
            if row[self._id].strip()
        ]
        return roster_of(self._path, [header, *possible], people, self._first, self._separator)


class Blackboard(Gradebook):
    """Blackboard's Work Offline download, with commas or tabs."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._rows, self._separator = read_rows(
            path, lambda rows: 0 if rows and "username" in lowered(rows[0]) else None
        )
        headings = enumerate(self._rows[0] if self._rows else [])
        self._columns = {
            n: found for n, text in headings if (found := _BLACKBOARD.fullmatch(text.strip()))
        }
        self.titles = {
            n: f"{found[1]} ({found[3]})"
            for n, found in self._columns.items()
            if not re.fullmatch(r"(?i)(weighted )?total|overall grade", found[1])
        }
        if not self.titles:
            raise DataError(
                f"{path.name} is not a Blackboard gradebook, which has the heading Username and "
                "others that end as in |664617. Download the grades in Blackboard, in English."
            )

    def roster(self, column: int) -> Roster:
        about = self._columns[column][2] or ""
        points = re.search(r":\s*(\d[\d.,]*)", about)
        if not (points and (maximum := number(points[1]))) or re.search(
            "(?i)letter|percent|complete|text", about
        ):
            raise DataError(
                f"In {self._path.name}, {self.titles[column]} does not hold scores out of a known "
                "total. Set its points, and its display to Score; then download it again."
            )
        first = min(self._columns)
        header, *rows = ([*row[:first], row[column]] for row in self._rows)
        people = []
        for row in rows:
            cells = dict(zip(lowered(header), map(str.strip, row), strict=True))
            name = " ".join(filter(None, (cells.get("first name"), cells.get("last name"))))
            person = Person(
                row,
                cells["username"],
                name or cells["username"],
                aliases_in([cells["username"], cells.get("student id", "")]),
                maximum,
            )
            # It shows "Needs Grading" or "In Progress" until there is a score.
            person.score = row[-1].strip() if re.search(r"\d", row[-1].partition("(")[0]) else ""
            person.closed = "exempt" if row[-1].strip().casefold().startswith("exempt") else ""
            people += [person] if person.id else []
        is_wide = self._path.read_bytes()[:2] in (b"\xff\xfe", b"\xfe\xff")
        return replace(
            roster_of(self._path, [header], people, first, self._separator),
            encoding="utf-16"
            if is_wide
            else "utf-8-sig"
            if self._path.read_bytes()[:1] == b"\xef"
            else "utf-8",
            quoting=csv.QUOTE_ALL,
            suffix=".xls" if self._separator == "\t" else ".csv",
        )


class Brightspace(Gradebook):
    """Brightspace's export of grades as points."""

    def __init__(self, path: Path) -> None:
        def start(rows: list[list[str]]) -> int | None:
            return 0 if rows and {"orgdefinedid", "username"} & set(self._keys(rows[0])) else None

        self._path = path
        self._rows, self._separator = read_rows(path, start)
        headings = enumerate(self._rows[0] if self._rows else [])
        self._columns = {
            n: found for n, text in headings if (found := _BRIGHTSPACE.fullmatch(text.strip()))
        }
        self.titles = {n: found[1] for n, found in self._columns.items()}
        if not self.titles:
            raise DataError(
                f"{path.name} is not a Brightspace export, which has OrgDefinedId or Username, and "
                "headings that end in Points Grade. Under Grades, export the points and the names."
            )

    @staticmethod
    def _keys(header: list[str]) -> list[str]:
        return [name.replace(" ", "") for name in lowered(header)]

    def roster(self, column: int) -> Roster:
        points = re.search(r"MaxPoints:\s*([\d.,]+)", self._columns[column][2] or "")
        if not (points and (maximum := number(points[1]))):
            raise DataError(
                f"In {self._path.name}, the heading of {self.titles[column]} gives no MaxPoints. "
                "Export the grades again, and do not edit the file."
            )
        names = self._keys(self._rows[0])
        keys = [n for n, name in enumerate(names) if name in ("orgdefinedid", "username")]
        people = []
        for row in self._rows[1:]:
            cells = dict(zip(names, map(str.strip, row), strict=True))
            ids = [each for n in keys if (each := row[n].strip().removeprefix("#"))]
            name = " ".join(filter(None, (cells.get("firstname"), cells.get("lastname"))))
            kept = [*(row[n] for n in keys), "", "#"]
            aliases = aliases_in([*ids, cells.get("email", "")])
            people += (
                [Person(kept, ids[0], name, aliases, maximum, score=row[column].strip())]
                if ids
                else []
            )
        header = [
            *(self._rows[0][n] for n in keys),
            f"{self.titles[column]} Points Grade",
            "End-of-Line Indicator",
        ]
        roster = roster_of(self._path, [header], people, len(keys), self._separator)
        return replace(roster, decimal_comma=any("," in person.score for person in people))
