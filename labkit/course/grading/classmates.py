"""The flags and notes that depend on other records, and so are worked out afresh on loading."""

import re
from contextlib import suppress
from functools import cache
from pathlib import Path

from labkit.course.files import decoded, digest
from labkit.course.grading.masters import Lab
from labkit.course.grading.records import GradeRecord
from labkit.course.support import files_in
from labkit.errors import DataError
from labkit.tables.bundled import bundled_folder
from labkit.teaching.seeding import normal_id

_NOT_DATA = re.compile(
    r"(?i).*\.(ipynb|pdf|py|bib|typ|png|jpe?g|gif|svg|heic|html|md|docx)|labkit\.json|.*receipt\.txt"
)
_FEWEST_NUMBERS = 6


def data_files(folder: Path, lab: Lab) -> dict[str, str]:
    """The student's own files of readings, by their digests. Those handed out are left out."""
    given = [*lab.support.values(), *files_in(bundled_folder("data"))]
    given += files_in(Path(lab.folder, "data")) if lab.folder else []
    own = [
        p
        for p in sorted(files_in(folder))
        if not _NOT_DATA.fullmatch(p.name) and p.suffix != ".zip"
    ]
    found = {_readings(path): path.name for path in own}
    handed_out = set(map(_given_readings, given)) if found else set()
    return {key: name for key, name in found.items() if key and key not in handed_out}


def _readings(path: Path) -> str:
    """A digest of its numbers, which a new name, heading or separator leaves as it is."""
    with path.open("rb") as file:
        data = file.read(2_000_000)
    if b"\0" in data and data[:2] not in (b"\xff\xfe", b"\xfe\xff"):
        return digest(data)
    numbers = re.findall(r"(?<![\w.])\d+(?:\.\d+)?", decoded(data))
    return digest(*(repr(float(each)) for each in numbers)) * (len(numbers) >= _FEWEST_NUMBERS)


_given_readings = cache(_readings)


def annotate(records: list[GradeRecord]) -> None:
    """``records`` are those of one lab."""
    _flag_rigs([record for record in records if record.handed_in])
    _flag_data([record for record in records if record.handed_in])
    for record in records:
        alike: dict[str, list[str]] = {}
        for match in record.matches:
            alike.setdefault(match.other, []).append(match.name)
        for other, names in alike.items():
            whose = f"{other}'s work" if other else "the model answer"
            record.flags.append(f"matches {whose} in {', '.join(names)}")
        if not record.handed_in:
            record.flags.append(
                f"handed in nothing, but {record.marked_with} names them as partner"
            )
        elif record.partners:
            record.notes.append(f"one write-up with {', '.join(record.partners)}")
        elif record.team:
            record.notes.append("names partners, but is marked on its own")
        if record.earlier is not None and record.earlier != record.auto_score:
            said = record.notes if (record.auto_score or 0) > record.earlier else record.flags
            said.append(f"its exercises earned {record.earlier:g} before it was graded again")


def _flag_rigs(records: list[GradeRecord]) -> None:
    users: dict[str, list[GradeRecord]] = {}
    for record in records:
        with suppress(DataError):
            users.setdefault(normal_id(record.rig), []).append(record)
    for record in users.pop("demo", []):
        record.flags.append('STUDENT_ID is still "demo", a rig that everybody has')
    for rig, sharing in users.items():
        for record in sharing:
            if others := _listed([other for other in sharing if not _together(record, other)]):
                record.flags.append(f"rig ID {rig} is also used by {others}")


def _flag_data(records: list[GradeRecord]) -> None:
    users: dict[str, list[GradeRecord]] = {}
    for record in records:
        for key in record.data_files:
            users.setdefault(key, []).append(record)
    for key, sharing in users.items():
        # What most of a class has, the class was given.
        for record in sharing if len(sharing) <= max(6, len(records) / 2) else []:
            strangers = [o for o in sharing if not (_together(record, o) or _same_team(record, o))]
            if others := _listed(strangers):
                record.flags.append(
                    f"{record.data_files[key]} has the same readings as the data file of {others}"
                )


def _together(record: GradeRecord, other: GradeRecord) -> bool:
    return other.student in (record.student, *record.partners)


def _same_team(record: GradeRecord, other: GradeRecord) -> bool:
    """Whether each names the same people, though each wrote a report of their own."""
    ours, theirs = (
        {(number or name).casefold() for name, number in r.team} for r in (record, other)
    )
    return bool(ours) and ours == theirs


def _listed(records: list[GradeRecord]) -> str:
    more = f" and {len(records) - 5} more" if len(records) > 5 else ""
    return ", ".join(record.student for record in records[:5]) + more
