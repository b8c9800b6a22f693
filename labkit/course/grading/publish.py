"""Writes a marks folder's tables and pages, from its store and its hand marks alone."""

import json
from itertools import chain
from pathlib import Path

from labkit.course.files import as_text, back_up, csv_bytes, digest, write
from labkit.course.grading.masters import Lab
from labkit.course.grading.pages import render
from labkit.course.grading.records import Record
from labkit.course.grading.sheets import Sheet
from labkit.course.grading.store import Store, load
from labkit.errors import DataError

FORMAT = 1
COLUMNS = "student,lab,status,auto_score,auto_max,manual_score,manual_max,notes"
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


def publish(out: Path) -> Store:
    """Merge the hand marks, and rewrite grades.csv and the pages. Gives the records, marked."""
    store = load(out)
    labs, students, records = store.labs, store.students, store.records
    by_lab = {name: [record for record in records if record.lab == name] for name in labs}
    for name, own in by_lab.items():
        if own and labs[name].questions:
            Sheet(out, labs[name]).merge(own)
    before, written = _written(out), {}
    for name, was in before.items():
        if (out / name).exists() and digest((out / name).read_bytes()) != was:
            back_up(out / name, out)
            print(f"{name} had been edited. It is made afresh; yours is in {out / 'backups'}.")
    table = csv_bytes(
        [COLUMNS.split(","), *(_row(record, labs.get(record.lab)) for record in records)]
    )
    pages = ((name, page.encode(errors="replace")) for name, page in render(labs, students))
    for name, content in chain([("grades.csv", table)], pages):
        write(out / name, content)
        written[name] = digest(content)
    for name in before.keys() - written.keys():
        (out / name).unlink(missing_ok=True)
    write(out / _MARKER, json.dumps({"format": FORMAT, "written": written}, indent=1))
    return store


def _row(record: Record, lab: Lab | None) -> list[str]:
    auto_max = sum(test.points for test in lab.tests) if lab else None
    manual_max = sum(question.points for question in lab.questions) if lab else None
    numbers = [record.auto_score, auto_max, record.manual_score, manual_max]
    to_mark = [f"written answers to mark: {record.unmarked}"] if record.unmarked else []
    return [
        *map(as_text, (record.student, record.lab, record.status)),
        *("" if number is None else f"{number:g}" for number in numbers),
        as_text("; ".join(record.flags + record.notes + to_mark)),
    ]
