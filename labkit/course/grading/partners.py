"""Partners who hand in one write-up: it is marked once, and each of them gets the mark."""

import ast
import copy
import re
import unicodedata
from contextlib import suppress
from dataclasses import replace

from labkit.course.grading.masters import Cell
from labkit.course.grading.records import GradeRecord, Origin

MOST_PARTNERS = 8
Person = list[str]  # a name and an ID, as typed


def team(cells: list[Cell]) -> list[Person]:
    """The author and the partners that the notebook names; nobody if it names no partner."""
    people = authors(cells)
    return people if len(people) > 1 else []


def authors(cells: list[Cell]) -> list[Person]:
    values = {}
    for line in (line for cell in cells for line in cell.tree().body):
        match line:
            case ast.Assign(targets=[ast.Name("STUDENT_NAME" | "STUDENT_ID" | "PARTNERS" as key)]):
                with suppress(ValueError, TypeError, RecursionError):
                    values[key] = ast.literal_eval(line.value)
    named = values.get("PARTNERS") or []
    named = list(named.items()) if isinstance(named, dict) else named
    named = sorted(named, key=str) if isinstance(named, list | tuple | set) else [named]
    author = [values.get("STUDENT_NAME", ""), values.get("STUDENT_ID", "")]
    people: list[Person] = []
    for person in [author, *named[:MOST_PARTNERS]]:
        parts = [*person, "", ""] if isinstance(person, list | tuple) else [person, ""]
        name, number = (
            str(p or "").strip()[:80].encode(errors="replace").decode() for p in parts[:2]
        )
        example = name.endswith("'s name")
        if not people or ((name or number) and not example and [name, number] not in people):
            people.append([name, number])
    return people


def link(students: dict[str, list[GradeRecord]]) -> None:
    """Join the partners who handed in the same work, and add those who left it to another."""
    for student, own in list(students.items()):
        own[:] = [record for record in own if record.handed_in]
        if not own:
            del students[student]
    groups: dict[str, list[GradeRecord]] = {}
    for record in (record for own in students.values() for record in own):
        if record.team:
            work = [*(record.answers or {}).values(), *record.code.values()]
            people = sorted(_plain(number or name) for name, number in record.team)
            groups.setdefault(repr((record.lab, people, " ".join(work).split())), []).append(record)
        else:
            record.partners, record.marked_with = [], ""
    for group in groups.values():
        # Whoever has been marked for the team so far goes on being marked.
        group.sort(key=lambda record: (not record.partners, bool(record.marked_with)))
        for record in group:
            record.partners, record.marked_with = [], ""
        _join(group, students)


def _join(group: list[GradeRecord], students: dict[str, list[GradeRecord]]) -> None:
    lead, people = group[0], group[0].team
    strangers = [r for r in group if not any(_is(p, students[r.student]) for p in people)]
    left = [p for p in people if not any(_is(p, students[r.student]) for r in group)]
    # A download's names need not be those that were typed, so the numbers must decide.
    found = {tuple(person): _find(person, students) for person in left}
    unknown = [person for person in left if not found[tuple(person)]]
    if len(strangers) > len(unknown) or len(group) > len(people):
        return  # Somebody is not of the team. All are marked, and their likeness is flagged.
    for person in [p for p in left if p not in unknown[: len(strangers)]]:
        _add_partner(group, students, person, found[tuple(person)])
    for record in group:
        record.partners = [other.student for other in group if other is not record]
        record.marked_with = "" if record is lead else lead.student


def _add_partner(
    group: list[GradeRecord], students: dict[str, list[GradeRecord]], person: Person, known_as: str
) -> None:
    """Give a record to a partner who handed nothing in for this lab."""
    student = known_as or "_".join(filter(None, person))
    student = next((s for s in students if s.casefold() == student.casefold()), student)
    own = students.setdefault(student, [])
    if not any(record.lab == group[0].lab for record in own):
        group.append(_absent(group[0], student, person, own))
        own.append(group[-1])


def _absent(
    lead: GradeRecord, student: str, person: Person, others: list[GradeRecord]
) -> GradeRecord:
    known = next((record.origin for record in others if record.handed_in), Origin(name=person[0]))
    # Only Canvas's user ID is the same from lab to lab.
    lasting = known.system == "canvas" and not known.anonymous
    origin = Origin(known.system, known.id * lasting, name=known.name or person[0])
    changes = {"student": student, "rig": person[1], "origin": origin, "handed_in": False}
    return replace(copy.deepcopy(lead), **changes)  # type: ignore[arg-type]


def _find(person: Person, students: dict[str, list[GradeRecord]]) -> str:
    """The one student who is this person, if there is one."""
    fits = [name for name, own in students.items() if own and _is(person, own)]
    by_id = [name for name in fits if _is(["", person[1]], students[name])]
    return (by_id or fits)[0] if len(by_id or fits) == 1 else ""


def _is(person: Person, records: list[GradeRecord]) -> bool:
    """Whether these are the person's records, by their name in the download or their rig's ID."""
    name, number = person
    ids = {_plain(record.rig) for record in records if not record.team or not record.handed_in}
    names = {_plain(text) for record in records for text in (record.student, record.origin.name)}
    if _plain(number) in (ids | names) - {"", "demo"}:
        return True
    words = [_plain(word) for word in re.split(r"[\s,]+", name)]
    # Canvas runs the names together, with the surname first.
    return bool({"".join(words[n:] + words[:n]) for n in range(len(words))} & names - {""})


def _plain(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text).casefold())
