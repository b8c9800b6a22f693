"""What a marks folder remembers: the masters and every student's records, but no hand marks."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from labkit.course.files import write
from labkit.course.grading.classmates import annotate
from labkit.course.grading.masters import Cell, Lab, load_masters
from labkit.course.grading.records import GradeRecord, Match, Origin
from labkit.errors import DataError
from labkit.tables.bundled import bundled_folder

FORMAT = 1
STORE = "records.json"


@dataclass
class Store:
    """``masters`` is the folder that --masters last named; empty for the stock masters."""

    labs: dict[str, Lab] = field(default_factory=dict)
    students: dict[str, list[GradeRecord]] = field(default_factory=dict)
    masters: str = ""

    @property
    def records(self) -> list[GradeRecord]:
        return [record for own in self.students.values() for record in own]

    def of(self, lab: str) -> list[GradeRecord]:
        return [record for record in self.records if record.lab == lab]


def load(out: Path) -> Store:
    """The labs that were handed in, and the records with all their flags."""
    if is_old(out):
        store = upgrade(out, load_masters(bundled_folder("notebooks")))
    elif (out / STORE).exists():
        store = read(out)
    else:
        raise DataError(f"There are no marks in {out}. Name the folder that `labkit grade` wrote.")
    for lab in store.labs:
        annotate(store.of(lab))
    return store


def is_old(out: Path) -> bool:
    """Whether the folder has marks from a labkit that kept no store."""
    return (
        not (out / STORE).exists()
        and (out / "labkit-grading.json").exists()
        and (out / "grades.csv").exists()
    )


def upgrade(out: Path, labs: dict[str, Lab]) -> Store:
    """Give an old folder its store, before its pages are written again."""
    from labkit.course.grading.old_folder import read_pages

    save(out, Store(labs, read_pages(out, labs)))
    if not any(lab.folder for lab in labs.values()):
        print(
            f"{out} does not say which masters it was graded with, so the stock ones are taken. "
            "If you had your own, run `labkit grade` into it with --masters."
        )
    return read(out)


def read(out: Path) -> Store:
    """The store as it was saved."""
    try:
        stored = json.loads((out / STORE).read_bytes())
        if stored["format"] == FORMAT:
            store = Store(masters=stored["masters"])
            for name, lab in stored["labs"].items():
                cells = [Cell(**cell) for cell in lab["cells"]]
                store.labs[name] = Lab(name, cells, folder=lab["folder"])
            for record in map(_record, stored["records"]):
                store.students.setdefault(record.student, []).append(record)
            return store
    except (ValueError, KeyError, TypeError, AttributeError):
        pass
    raise DataError(
        f"{out / STORE} is damaged or from a newer labkit. Update labkit; or move that file away "
        "and grade all the submissions again with --drop-missing, which keeps your hand marks."
    )


def _record(fields: dict[str, Any]) -> GradeRecord:
    fields["origin"] = Origin(**fields["origin"])
    fields["matches"] = [Match(**match) for match in fields["matches"]]
    return GradeRecord(**fields)


def save(out: Path, store: Store) -> None:
    used = [store.labs[name] for name in sorted({record.lab for record in store.records} - {""})]
    stored = {
        "format": FORMAT,
        "masters": store.masters,
        "labs": {
            lab.name: {"folder": lab.folder, "cells": list(map(asdict, lab.cells))} for lab in used
        },
        "records": [asdict(record) for record in store.records],
    }
    write(out / STORE, json.dumps(stored))
