"""Writes a marks folder's tables and pages, from its store and its hand marks alone."""

import json
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import chain
from pathlib import Path

from labkit.course.files import as_text, back_up, csv_bytes, digest, write
from labkit.course.grading.hand_marks import HandMarks
from labkit.course.grading.journal import Journal
from labkit.course.grading.masters import Lab
from labkit.course.grading.pages import out_of, render
from labkit.course.grading.records import GradeRecord
from labkit.course.grading.store import Store, load, save
from labkit.errors import DataError

FORMAT = 1
COLUMNS = "student,lab,status,auto_score,auto_max,manual_score,manual_max,notes,total,total_max"
_PATIENCE = 300  # seconds. A drive with no locks may call a file locked for ever.
_MARKER = "labkit-grading.json"


def claim(out: Path) -> None:
    """Make sure that what will be replaced in ``out`` is ours to replace."""
    if (out / _MARKER).exists():
        _written(out)
    elif taken := [
        n for n in ("grades.csv", "summary.html", "feedback", "marking") if (out / n).exists()
    ]:
        raise DataError(
            f"{out / taken[0]} was not made by labkit. Choose another folder for --out."
        )
    else:
        write(out / _MARKER, json.dumps({"format": FORMAT, "written": {}}))


def _written(out: Path) -> dict[str, str]:
    """The files that the last run made, each with the digest that it had then."""
    try:
        marker = json.loads((out / _MARKER).read_bytes())
        if marker["format"] == FORMAT:
            return dict(marker["written"])
    except (ValueError, KeyError, TypeError):
        pass
    raise DataError(
        f"{out / _MARKER} is damaged or from a newer labkit. Update labkit, or grade into a new "
        "folder and then copy your marking sheets into it."
    )


@contextmanager
def in_turn(out: Path) -> Iterator[None]:
    """Whoever rewrites a marks folder holds this. SQLite's lock is freed after a crash."""
    out.mkdir(parents=True, exist_ok=True)
    deadline = time.monotonic() + _PATIENCE
    with ExitStack() as stack:
        while True:
            try:
                lock = stack.enter_context(closing(sqlite3.connect(out / ".lock", timeout=1)))
                lock.execute("BEGIN EXCLUSIVE")
            except sqlite3.Error as error:
                if "locked" in str(error) and time.monotonic() < deadline:
                    stack.close()
                    continue
            break  # With the lock; or without, since some network drives have none.
        yield


def publish(out: Path, change: Callable[[], Store] | None = None) -> Store:
    """Merge the hand marks, and rewrite grades.csv and the pages. Gives the records, marked.

    ``change`` gives the store to save first. It is called in turn, so it should read the old one.
    """
    if not (out / _MARKER).exists():
        load(out)  # It says so if this is no marks folder.
        claim(out)
    with in_turn(out):
        if change:
            save(out, change())
        store = load(out)
        marks = HandMarks(out, store, Journal(out))
        for name, sheet in marks.sheets.items():
            sheet.refresh(store.of(name))
            for stray in sheet.strays:
                print(stray)
        marks.apply()
        _write_all(out, store)
    return store


def _write_all(out: Path, store: Store) -> None:
    rows = (_row(record, store.labs.get(record.lab)) for record in store.records)
    table = csv_bytes([COLUMNS.split(","), *rows])
    pages = ((n, page.encode(errors="replace")) for n, page in render(store.labs, store.students))
    before, written = _written(out), {}

    def keep_if_edited(name: str) -> None:
        if name in before and digest((out / name).read_bytes()) != before[name]:
            back_up(out / name, out)
            print(f"{name} had been edited. It is made afresh; yours is in {out / 'backups'}.")

    for name, content in chain([("grades.csv", table)], pages):
        written[name] = digest(content)
        if (out / name).exists():
            if (out / name).read_bytes() == content:
                continue
            keep_if_edited(name)
        write(out / name, content)
    for name in before.keys() - written.keys():
        # The list may have come from somebody else's computer.
        if (out / name).is_file() and (out / name).resolve().is_relative_to(out.resolve()):
            keep_if_edited(name)
            (out / name).unlink()
    write(out / _MARKER, json.dumps({"format": FORMAT, "written": written}, indent=1))


def _row(record: GradeRecord, lab: Lab | None) -> list[str]:
    auto_max = sum(test.points for test in lab.tests) if lab else None
    manual_max = sum(question.points for question in lab.questions) if lab else None
    to_mark = [f"written answers to mark: {record.unmarked}"] if record.unmarked else []
    return [
        *map(as_text, (record.student, record.lab, record.status)),
        *map(_number, (record.auto_score, auto_max, record.manual_score, manual_max)),
        as_text("; ".join(record.flags + record.notes + to_mark)),
        *map(_number, (record.total, out_of(lab) if lab else None)),
    ]


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:g}"
