"""Taking a student's names out of what the marker sees."""

import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from labkit.course.grading.masters import read_cells
from labkit.course.grading.partners import authors
from labkit.course.grading.records import GradeRecord
from labkit.errors import DataError

_SHORTEST = 3


@lru_cache(2000)
def _typed(notebook: Path) -> list[str]:
    with suppress(DataError, OSError, RecursionError):
        return [text for person in authors(read_cells(notebook).cells) for text in person]
    return []


def names_of(team: list[GradeRecord], out: Path) -> tuple[str, ...]:
    """Each name and ID of these students, whole and in parts, the longest first."""
    whole = set()
    for record in team:
        whole |= {record.student, record.rig, record.origin.name}
        whole |= set(_typed(out / record.notebook) if record.notebook else [])
    parts = {part for name in whole for part in re.findall(r"[^\W\d_]+", name) if part[0].isupper()}
    found = {name for name in whole | parts if len(name) >= _SHORTEST} - {"demo"}
    return tuple(sorted(found, key=lambda name: (-len(name), name)))


def pattern(names: tuple[str, ...]) -> re.Pattern[str]:
    """A part of a name counts only with its capital, since it may be a word such as "will"."""
    spelt = [re.escape(name).replace(r"\ ", r"\s+") for name in names]
    spelt = [
        each if name.isalpha() and name[0].isupper() else f"(?i:{each})"
        for name, each in zip(names, spelt, strict=True)
    ]
    return re.compile(rf"(?<![^\W_])(?:{'|'.join(spelt) or '(?!)'})(?![^\W_])")


def hidden_in(html: str, names: tuple[str, ...]) -> str:
    """The HTML with a black square for each name in its text."""
    found = pattern(names)
    return re.sub(r"(?<=>)[^<]+", lambda text: found.sub("■", text[0]), html)
