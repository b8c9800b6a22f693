"""Dividing a class among markers, and joining what they did on their own computers."""

import re
from functools import cache
from pathlib import Path

from labkit.course.files import digest
from labkit.course.grading.hand_marks import HandMarks
from labkit.course.grading.journal import FOLDER, Change, Journal, read_changes
from labkit.course.grading.publish import publish
from labkit.course.grading.records import GradeRecord
from labkit.course.grading.sheets import Sheet
from labkit.course.grading.store import load
from labkit.errors import DataError


@cache
def key(student: str) -> str:
    """What stands for a student's name in addresses, and on the page while names are hidden."""
    return digest(student.casefold())


def share(records: list[GradeRecord], which: str) -> list[GradeRecord]:
    """Share "2/3" is the middle third. A late student moves at most one other from each share."""
    records = sorted(records, key=lambda record: key(record.student))
    found = re.fullmatch(r"([1-9]\d?)/([1-9]\d?)", which)
    number, count = map(int, found.groups()) if found else (1, 1)
    return records[len(records) * (number - 1) // count : len(records) * number // count]


def merge(out: Path, sources: list[Path]) -> None:
    """Add the changes in downloaded marks files or in copies of the marks folder."""
    store, journal = load(out), Journal(out)
    known = {(record.lab, record.student.casefold()) for record in store.records}
    for source, changes in [(source, _changes(source)) for source in sources]:
        marks = [change for change in changes if change.kind == "mark"]
        strangers = {c.subject for c in marks if (c.lab, c.subject.casefold()) not in known}
        if marks and strangers == {change.subject for change in marks}:
            raise DataError(f"{source} marks none of the work in {out}, so it was not merged.")
        new = {(c.lab, c.name, c.subject) for c in journal.merge(changes) if c.kind == "mark"}
        print(f"{source}: new marks or comments for {len(new)} answers.")
        if strangers:
            print(f"  Kept until their work is graded here: {', '.join(sorted(strangers))}.")
    hand = HandMarks(out, store, journal)
    for source in filter(Path.is_dir, sources):
        _compare_sheets(hand, source)
    publish(out)
    conflicts = sum(
        status.conflict or None in status.worth.values()
        for name, lab in store.labs.items()
        for cell in lab.questions + lab.tests
        for status in hand.statuses(name, cell).values()
    )
    if conflicts:
        print(f"Marks in conflict, and not counted: {conflicts}. Settle them with `labkit mark`.")


def _changes(source: Path) -> list[Change]:
    if source.is_file():
        return read_changes(source)
    if not ((source / FOLDER).is_dir() or (source / "grades.csv").is_file()):
        raise DataError(
            f"{source} is neither a marks folder nor a file from the page's “Download the marks”."
        )
    return list(Journal(source).changes.values())


def _compare_sheets(hand: HandMarks, source: Path) -> None:
    for name, ours in hand.sheets.items():
        lab = hand.store.labs[name]
        theirs = Sheet(source, lab)
        asked = [(hand.team(r), question) for r in hand.to_mark(name) for question in lab.questions]
        if count := sum(theirs.entry(*a).text not in ("", ours.entry(*a).text) for a in asked):
            print(
                f"NOT merged: {count} marks that were typed in the sheet for {name} in {source}. "
                "Paste its rows below those of yours."
            )
