"""The flags that depend on the rest of the class, and so are worked out afresh on loading."""

from contextlib import suppress

from labkit.course.grading.records import Record
from labkit.errors import DataError
from labkit.teaching.seeding import normal_id


def flag_rigs(records: list[Record]) -> None:
    users: dict[str, list[Record]] = {}
    for record in records:
        with suppress(DataError):
            users.setdefault(normal_id(record.rig), []).append(record)
    for record in users.pop("demo", []):
        record.flags.append('STUDENT_ID is still "demo", a rig that everybody has')
    for rig, sharing in users.items():
        for record in sharing if len(sharing) > 1 else []:
            others = [other.student for other in sharing if other is not record]
            more = f" and {len(others) - 5} more" if len(others) > 5 else ""
            record.flags.append(f"rig ID {rig} is also used by {', '.join(others[:5])}{more}")
