"""The flags and notes that depend on other records, and so are worked out afresh on loading."""

from contextlib import suppress

from labkit.course.grading.records import Record
from labkit.errors import DataError
from labkit.teaching.seeding import normal_id


def annotate(records: list[Record]) -> None:
    """``records`` are those of one lab."""
    _flag_rigs([record for record in records if record.handed_in])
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


def _flag_rigs(records: list[Record]) -> None:
    users: dict[str, list[Record]] = {}
    for record in records:
        with suppress(DataError):
            users.setdefault(normal_id(record.rig), []).append(record)
    for record in users.pop("demo", []):
        record.flags.append('STUDENT_ID is still "demo", a rig that everybody has')
    for rig, sharing in users.items():
        for record in sharing:
            team = [record.student, *record.partners]
            if others := [other.student for other in sharing if other.student not in team]:
                more = f" and {len(others) - 5} more" if len(others) > 5 else ""
                record.flags.append(f"rig ID {rig} is also used by {', '.join(others[:5])}{more}")
