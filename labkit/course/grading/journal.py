"""Every change made in the browser: a line of JSON each, in files that only ever grow.

Each run of ``labkit mark`` writes a file of its own, so two folders merge by joining their files.
A change names the changes that it ``replaces``, which are those that its marker had in view. Two
that were made without sight of each other therefore both stay current, whatever the clocks say.
"""

import json
import math
import os
import secrets
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from labkit.course.files import write
from labkit.errors import DataError

FORMAT = 1
FOLDER = "marking/changes"


@dataclass(frozen=True)
class Change:
    """A student's "mark" or a rubric's "item", in the graded cell ``name``.

    ``subject`` is the student or the item's ID. A mark is its ticked ``items`` plus ``points``,
    with ``text`` as its comment; ``answer`` is a digest of what was marked, and ``automatic`` the
    score that it overrode. An item with no ``points`` has been removed.
    """

    id: str
    kind: str
    lab: str
    name: str
    subject: str
    points: float | None = None
    text: str = ""
    items: list[str] = field(default_factory=list)
    answer: str = ""
    automatic: float | None = None
    replaces: list[str] = field(default_factory=list)
    by: str = ""
    time: str = ""

    def __post_init__(self) -> None:
        texts = [self.id, self.lab, self.name, self.subject, self.text, self.answer, self.by]
        numbers = [number for number in (self.points, self.automatic) if number is not None]
        if not (
            self.kind in ("mark", "item")
            and type(self.items) is type(self.replaces) is list
            and all(type(text) is str for text in [*texts, self.time, *self.items, *self.replaces])
            and all(type(number) in (int, float) and math.isfinite(number) for number in numbers)
        ):
            raise ValueError("not a change of a mark or an item")


def current(changes: list[Change]) -> list[Change]:
    """The changes that no other replaces, oldest first."""
    replaced = {old for change in changes for old in change.replaces}
    return sorted((c for c in changes if c.id not in replaced), key=lambda c: (c.time, c.id))


def lines(changes: Iterable[Change]) -> bytes:
    return "".join(json.dumps({"format": FORMAT} | vars(c)) + "\n" for c in changes).encode()


def read_changes(path: Path) -> list[Change]:
    changes = []
    rows = path.read_bytes().split(b"\n")
    for number, line in enumerate(rows, 1):
        try:
            if line.strip():
                fields: dict[str, Any] = json.loads(line)
                if fields.pop("format") != FORMAT:
                    raise ValueError("another format")
                changes.append(Change(**fields))
        except (ValueError, KeyError, TypeError, AttributeError):
            # A last line that was cut off by a crash had not been reported as saved.
            if number < len(rows) or not line.startswith(b'{"format": 1,'[: len(line)]):
                raise DataError(
                    f"Line {number} of {path} is damaged, from a newer labkit, or not a saved "
                    "mark. Update labkit, restore the file, or delete that line."
                ) from None
    return changes


class Journal:
    """The changes in a marks folder, by their IDs."""

    def __init__(self, out: Path) -> None:
        self._folder = out / FOLDER
        self._own = self._new_file()
        self._sizes: dict[Path, int] = {}
        self._about: dict[tuple[str, str, str], dict[str, list[Change]]] = {}
        self.changes: dict[str, Change] = {}
        self.refresh()

    def _new_file(self) -> Path:
        return self._folder / f"{time.strftime('%Y-%m-%d')}-{secrets.token_hex(6)}.jsonl"

    def refresh(self) -> bool:
        """Take in what others have written. Gives whether there was anything."""
        count = len(self.changes)
        for path in sorted(self._folder.glob("[!.]*.jsonl")):
            if (size := path.stat().st_size) != self._sizes.get(path):
                self._note(self._unknown(read_changes(path)))
                self._sizes[path] = size
        return len(self.changes) > count

    def about(self, kind: str, lab: str, name: str) -> dict[str, list[Change]]:
        """The history of each mark or item of a graded cell, by its subject in lower case."""
        return self._about.get((kind, lab, name), {})

    def append(self, changes: Iterable[Change]) -> None:
        """Return only once the changes are on the disk. One that is there already is skipped."""
        new = self._unknown(changes)
        self._folder.mkdir(parents=True, exist_ok=True)
        try:
            with self._own.open("ab") as file:
                file.write(lines(new))
                file.flush()
                os.fsync(file.fileno())
                self._sizes[self._own] = file.tell()
        except OSError:
            self._own = self._new_file()  # Half a line must stay the last of its file.
            raise
        self._note(new)

    def merge(self, changes: Iterable[Change]) -> list[Change]:
        """Add all of another folder's changes, or none. Gives those that were new."""
        if new := self._unknown(changes):
            write(self._new_file(), lines(new))
            self._note(new)
        return new

    def _unknown(self, changes: Iterable[Change]) -> list[Change]:
        return list({c.id: c for c in changes if c.id not in self.changes}.values())

    def _note(self, changes: list[Change]) -> None:
        for change in changes:
            self.changes[change.id] = change
            subjects = self._about.setdefault((change.kind, change.lab, change.name), {})
            subjects.setdefault(change.subject.casefold(), []).append(change)
