"""Match submissions to gradebook rows. Ambiguous ones are left unmatched."""

import re
import unicodedata

from labkit.course.export.registers import Person
from labkit.course.grading.records import Record


def _words(name: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", name.casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


def _same_name(one: str, other: str) -> bool:
    """The gradebook's "Doe, Jo" is "Jo Doe", "jo_doe" and Canvas's "doejo"."""
    a, b = _words(one), _words(other)
    return bool(a) and (sorted(a) == sorted(b) or "".join(a) == "".join(b))


def by_download(record: Record, system: str, people: list[Person]) -> list[Person]:
    """Who the download says handed it in: one person, or the members of a Moodle group."""
    origin = record.origin
    if origin.anonymous or origin.system not in (system, ""):
        return []
    numbered = [person for person in people if person.id == origin.id]
    if origin.system == "canvas":
        return numbered
    if system == "moodle" and (group := [p for p in people if _same_name(p.group, origin.name)]):
        # The default group is everybody who is in no group, and they did not work together.
        return group if origin.id else []
    # The number alone might be a group's, or from another assignment.
    own = set(_words(origin.name))
    return [
        person
        for person in numbered
        if not person.name
        or _same_name(person.name, origin.name)
        or {word for word in _words(person.name) if not word.isdigit()} & own
    ]


def by_name(record: Record, system: str, people: list[Person]) -> tuple[list[Person], bool]:
    """For work that has no ID of this system. Also gives whether only STUDENT_ID said so."""
    origin = record.origin
    labels, typed = {record.student, origin.name} - {""}, record.rig.strip().casefold()
    if origin.id and not origin.anonymous and record.handed_in:
        if origin.system == system:
            return [], False
        if not origin.system:  # In an older marks folder, the number may be from a download.
            labels, typed = {record.student}, ""
    named = [
        person
        for person in people
        if any(n.casefold() in person.aliases or _same_name(n, person.name) for n in labels)
    ]
    numbered = [person for person in people if typed in person.aliases]
    if named and record.team and record.handed_in:  # Partners' copies all have one STUDENT_ID.
        numbered = []
    found = [p for p in named if p in numbered] if named and numbered else named or numbered
    return (found, not named) if len(found) == 1 else ([], False)
