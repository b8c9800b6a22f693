"""What a marks folder remembers: the masters and every student's records, but no hand marks."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from labkit.course.files import write
from labkit.course.grading.classmates import flag_rigs
from labkit.course.grading.masters import Cell, Lab
from labkit.course.grading.records import Match, Origin, Record
from labkit.errors import DataError

FORMAT = 1
STORE = "records.json"


@dataclass
class Store:
    """``masters`` is the folder that --masters named; empty for the stock masters."""

    labs: dict[str, Lab] = field(default_factory=dict)
    students: dict[str, list[Record]] = field(default_factory=dict)
    masters: str = ""

    @property
    def records(self) -> list[Record]:
        return [record for own in self.students.values() for record in own]

    def of(self, lab: str) -> list[Record]:
        return [record for record in self.records if record.lab == lab]


def load(out: Path) -> Store:
    """The labs that were handed in, and the records with all their flags."""
    if not (out / STORE).exists():
        raise DataError(f"There are no marks in {out}. Name the folder that `labkit grade` wrote.")
    store = read(out)
    for lab in store.labs:
        flag_rigs(store.of(lab))
    return store


def read(out: Path) -> Store:
    """The store as it was saved."""
    try:
        stored = json.loads((out / STORE).read_bytes())
        if stored["format"] == FORMAT:
            store = Store(masters=stored["masters"])
            for name, cells in stored["labs"].items():
                store.labs[name] = Lab(name, [Cell(**cell) for cell in cells])
            for record in map(_record, stored["records"]):
                store.students.setdefault(record.student, []).append(record)
            return store
    except (ValueError, KeyError, TypeError, AttributeError):
        pass
    raise DataError(
        f"{out / STORE} is damaged or from a newer labkit. Update labkit; or move that file away "
        "and grade all the submissions again, which keeps your hand marks."
    )


def _record(fields: dict[str, Any]) -> Record:
    matches = [Match(**match) for match in fields["matches"]]
    return Record(**fields | {"origin": Origin(**fields["origin"]), "matches": matches})


def save(out: Path, store: Store) -> None:
    used = sorted({record.lab for record in store.records} - {""})
    stored = {
        "format": FORMAT,
        "masters": store.masters,
        "labs": {name: [asdict(cell) for cell in store.labs[name].cells] for name in used},
        "records": [asdict(record) for record in store.records],
    }
    write(out / STORE, json.dumps(stored))
