"""Match submissions to gradebook rows. Ambiguous ones are left unmatched."""

import re
import unicodedata

from labkit.course.export.rosters import Person
from labkit.course.grading.records import GradeRecord, Origin


def _words(name: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", name.casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


def _same_name(one: str, other: str) -> bool:
    """The gradebook's "Doe, Jo" is "Jo Doe", "jo_doe" and Canvas's "doejo"."""
    a, b = _words(one), _words(other)
    return bool(a) and (sorted(a) == sorted(b) or "".join(a) == "".join(b))


def by_download(record: GradeRecord, system: str, people: list[Person]) -> list[Person]:
    """Who the download says handed it in: one person, or the members of a Moodle group."""
    origin = record.origin
    if origin.anonymous or origin.system not in (system, "") or system == "brightspace":
        return []
    if system == "blackboard":
        return _by_username(origin, people) if origin.system else []
    numbered = [person for person in people if person.id == origin.id]
    if origin.system == "canvas":
        return numbered
    if system == "moodle" and (group := [p for p in people if is_group_of(p, origin)]):
        # The default group is everybody who is in no group, and they did not work together.
        is_one = len({person.group for person in group}) == 1
        return group if origin.id and is_one else []
    # The number alone might be a group's, or from another assignment.
    return [person for person in numbered if _could_be_called(person, origin.name)]


def _could_be_called(person: Person, name: str) -> bool:
    if not (person.name or person.group) or _same_name(person.name, name):
        return True
    words = {word for word in _words(person.name) if not word.isdigit()}
    return not person.group and bool(words & set(_words(name)))


def is_group_of(person: Person, origin: Origin) -> bool:
    """In a download, a group's name has lost only what is unfit for a file's."""
    ours, theirs = (
        re.sub(r"[\s_&<>\"`|':\\/*?]", "", unicodedata.normalize("NFC", name)).casefold()
        for name in (person.group, origin.name)
    )
    return bool(ours) and ours == theirs


def _by_username(origin: Origin, people: list[Person]) -> list[Person]:
    """A receipt gave the name and the username. Without one, only one username may fit."""
    if origin.name:
        return [person for person in people if person.id.casefold() == origin.id.casefold()]
    fitting = [p for p in people if origin.file.casefold().endswith(f"_{p.id.casefold()}")]
    return fitting if len(fitting) == 1 else []


def by_name(record: GradeRecord, system: str, people: list[Person]) -> tuple[list[Person], bool]:
    """For work that has no ID of this system. Also gives whether only STUDENT_ID said so."""
    origin = record.origin
    labels, typed = {record.student, origin.name} - {""}, record.rig.strip().casefold()
    if origin.id and not origin.anonymous and record.handed_in:
        if origin.system == system != "brightspace":
            return [], False
        if not origin.system:  # In an older marks folder, the number may be from a download.
            labels, typed = {record.student}, ""
    named = [person for person in people if _has_any_label(person, labels)]
    numbered = [person for person in people if typed in person.aliases]
    if named and record.team and record.handed_in:  # Partners' copies all have one STUDENT_ID.
        numbered = []
    if origin.system == "brightspace" and not named and any(person.name for person in people):
        return [], False  # Its grades are published at once, and the name fits nobody.
    found = _agreed(named, numbered)
    return (found, not named) if len(found) == 1 else ([], False)


def _has_any_label(person: Person, labels: set[str]) -> bool:
    return any(n.casefold() in person.aliases or _same_name(n, person.name) for n in labels)


def _agreed(named: list[Person], numbered: list[Person]) -> list[Person]:
    """Those whom both the name and the number point to, unless one of them points to nobody."""
    if named and numbered:
        return [person for person in named if person in numbered]
    return named or numbered
