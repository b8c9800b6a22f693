"""What the marking page shows of a marks folder, and what it may change there."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from labkit.course.grading.hand_marks import HandMarks, Standing
from labkit.course.grading.journal import Change, Journal
from labkit.course.grading.masters import Cell, Lab
from labkit.course.grading.pages import points
from labkit.course.grading.records import Record
from labkit.course.grading.rubric import Item, master_items
from labkit.course.grading.store import STORE, load
from labkit.course.marking import inert, own_work
from labkit.course.marking.shares import key, share
from labkit.errors import DataError


@dataclass(frozen=True)
class View:
    """How a tab goes through the work: ``by`` "question" or "student", in a share such as "2/3"."""

    by: str = "question"
    share: str = ""
    hide: bool = False


@dataclass(frozen=True)
class Place:
    """One student's answer to one question or exercise."""

    lab: Lab
    cell: Cell
    record: Record

    @property
    def address(self) -> dict[str, str]:
        return {"lab": self.lab.name, "name": self.cell.name, "student": key(self.record.student)}


class Desk:
    def __init__(self, out: Path) -> None:
        self.out, self.journal = out, Journal(out)
        self._stamps: list[object] = [None]
        self.refresh()

    def refresh(self) -> None:
        """Notice a regrade, a saved sheet and other markers' changes."""
        files = [*self.out.glob(STORE), *sorted(self.out.glob("marking/*.csv"))]
        stamps: list[object] = [(f, f.stat().st_mtime_ns, f.stat().st_size) for f in files]
        if self.journal.refresh() or stamps != self._stamps:
            self._stamps = [None]  # If the folder cannot be read, try again next time.
            self.marks = HandMarks(self.out, load(self.out), self.journal)
            self._stamps = stamps

    @property
    def labs(self) -> dict[str, Lab]:
        labs = self.marks.store.labs
        return {name: lab for name, lab in labs.items() if self.marks.to_mark(name)}

    def find(self, lab: str, name: str, student: str) -> Place:
        for cell in self.labs[lab].cells if lab in self.labs else []:
            if cell.name == name and (cell.is_question or cell.is_test):
                for record in self.marks.store.of(lab):
                    if key(record.student) == student and record.answers is not None:
                        return Place(self.labs[lab], cell, self.marks.team(record)[0])
        raise DataError("That answer is no longer in the marks folder. Reload the page.")

    def standing(self, place: Place) -> Standing:
        return self.marks.standings(place.lab.name, place.cell)[place.record.student]

    def _students(self, lab: Lab, view: View) -> list[Record]:
        records = share(self.marks.to_mark(lab.name), view.share)
        return records if view.hide else sorted(records, key=lambda r: r.student.casefold())

    def go(self, address: dict[str, str], move: str, view: View) -> tuple[Place, str]:
        """The place that is "here", "next", "previous" or the next "unmarked"; and any news."""
        if not (labs := self.labs):
            raise DataError(f"Nothing in {self.out} can be marked. See summary.html there.")
        unfinished = (lab for lab in labs.values() if self._is_unfinished(lab))
        lab = labs.get(address["lab"]) or next(unfinished, next(iter(labs.values())))
        cells, records = lab.questions + lab.tests, self._students(lab, view)
        if not records:
            return self.go(address, move, replace(view, share=""))[0], "That share is empty."
        names, keys = [cell.name for cell in cells], [key(record.student) for record in records]
        # The route is numbered, so that a step need not list a whole class's answers.
        length = len(cells) * len(records)
        cell_step, student_step = (1, len(cells)) if view.by == "student" else (len(records), 1)

        def at(n: int) -> Place:
            cell, student = n // cell_step % len(cells), n // student_step % len(records)
            return Place(lab, cells[cell], records[student])

        def unmarked(numbers: range) -> Place | None:
            return next((p for p in map(at, numbers) if self.standing(p).to_do), None)

        if address["name"] not in names:
            return unmarked(range(length)) or at(0), ""
        here = names.index(address["name"]) * cell_step
        if address["student"] not in keys:
            end = here + student_step * len(records)
            return unmarked(range(here, end, student_step)) or at(here), ""
        here += keys.index(address["student"]) * student_step
        if move != "unmarked":
            return at((here + {"next": 1, "previous": -1}.get(move, 0)) % length), ""
        if found := unmarked(range(here + 1, here + length)):
            return found, ""
        only = self.standing(at(here)).to_do
        news = "This is the last to mark" if only else "Nothing is left to mark"
        return at(here), f"{news} in this {'share' if view.share else 'lab'}."

    def _is_unfinished(self, lab: Lab) -> bool:
        standings = (self.marks.standings(lab.name, cell) for cell in lab.questions + lab.tests)
        return any(standing.to_do for each in standings for standing in each.values())

    def save(self, fields: dict[str, Any]) -> Place:
        """Keep a change that the page sent, once it is seen to make sense."""
        place = self.find(fields["lab"], fields["name"], fields.pop("student"))
        if fields["kind"] == "mark":
            fields["subject"] = place.record.student
        fields["time"] = datetime.now(UTC).isoformat(timespec="milliseconds")
        change = Change(**fields)
        if change.kind == "mark" and place.cell.is_test and change.points is not None:
            if not 0 <= change.points <= place.cell.points:
                raise DataError(f"Give a mark from 0 to {place.cell.points:g}.")
            if place.record.scores is not None and not change.text.strip():
                raise DataError("Give a reason for changing an automatic mark.")
        rubric = master_items(place.lab.name, place.cell) if place.cell.is_question else []
        self.journal.append([*rubric, change])
        self.marks.forget(place.lab.name, place.cell)
        return place

    def name(self, student: str, view: View) -> str:
        return f"Student {key(student)[:5].upper()}" if view.hide else student

    def remarks(self, texts: list[str], place: Place, view: View) -> list[str]:
        """Flags and notes, which may name students, their rigs and their files."""
        if not (view.hide and texts):
            return texts
        aliases = {}
        for record in self.marks.store.of(place.lab.name):
            for name in (record.rig, record.origin.name, record.origin.file, record.student):
                aliases[name.casefold()] = self.name(record.student, view)
        names = sorted(aliases.keys() - {"", "demo"}, key=len, reverse=True)
        pattern = re.compile(rf"(?i)(?<![^\W_])({'|'.join(map(re.escape, names))})(?![^\W_])")
        return [pattern.sub(lambda n: aliases.get(n[0].casefold(), "…"), text) for text in texts]

    def lists(self, place: Place, view: View) -> dict[str, Any]:
        """The choices of lab, question and student, and the progress in this tab's share."""
        lab, records = place.lab, self._students(place.lab, view)
        cells = lab.questions + lab.tests
        by_cell: Counter[str] = Counter()
        by_student: Counter[str] = Counter()
        whole = conflicts = 0
        for cell in cells:
            standings = self.marks.standings(lab.name, cell)
            own = {record.student: standings[record.student] for record in records}
            left = [student for student, standing in own.items() if standing.to_do]
            by_cell[cell.name] = len(left)
            by_student.update(left)
            by_hand = {*left, *(student for student, standing in own.items() if standing.worth)}
            whole += len(own if cell.is_question else by_hand)
            conflicts += sum(standing.conflict for standing in own.values())

        def label(text: str, left: int) -> str:
            return f"{text} ({left} left)" if left else f"✓ {text}"

        return {
            "lab": [(name, name) for name in self.labs],
            "name": [(c.name, label(own_work.title(lab, c), by_cell[c.name])) for c in cells],
            "student": [
                (key(r.student), label(self.name(r.student, view), by_student[r.student]))
                for r in records
            ],
            "progress": {"done": whole - by_cell.total(), "of": whole, "conflicts": conflicts},
        }

    def panel(self, place: Place) -> dict[str, Any]:
        """The mark, the rubric and the comments, and the changes that would settle a conflict."""
        cell, record, standing = place.cell, place.record, self.standing(place)
        items = self.marks.items(place.lab.name, cell)
        others = self.marks.standings(place.lab.name, cell).values()
        ticks = Counter(i for each in others for i in {i for c in each.changes for i in c.items})
        comments = Counter(line for each in others for line in each.mark.comment.splitlines())
        marking = [change for change in standing.changes if change.id in standing.worth]
        # Going on marking must not settle a conflict: it replaces only the mark that is in view.
        seen = marking[-1:] if standing.conflict and marking else standing.changes
        return {
            "mark": _fields((marking or [Change("", "mark", "", "", "")])[-1], seen)
            | {"text": "\n".join(dict.fromkeys(c.text for c in seen if c.text))}
            | {"answer": self.marks.fingerprint(record, cell)}
            | {"automatic": (record.scores or {}).get(cell.name)},
            "counted": standing.mark.points,
            "outOf": cell.points,
            "isExercise": cell.is_test,
            "recheck": standing.mark.recheck,
            "status": _status(standing, cell),
            "warnings": list(dict.fromkeys(standing.flags)),
            "choices": _choices(standing, items),
            "items": [_item(item, ticks[item.id]) for item in items.values() if not item.removed],
            "comments": [text for text, _ in comments.most_common(40) if text.strip()],
        }


def _fields(change: Change, replaced: list[Change]) -> dict[str, Any]:
    kept = {name: getattr(change, name) for name in ("kind", "items", "points", "text")}
    subject = {"subject": change.subject} if change.kind == "item" else {}
    return kept | subject | {"replaces": [each.id for each in replaced]}


def _item(item: Item, ticks: int) -> dict[str, Any]:
    shown = [version for version in item.versions if version.points is not None][-1]
    fields = _fields(shown, [shown] if item.disputed else item.versions)
    return {"fields": fields, "html": inert.from_markdown(shown.text), "ticks": ticks}


def _status(standing: Standing, cell: Cell) -> list[str]:
    markers = dict.fromkeys(change.by for change in standing.changes if change.id in standing.worth)
    said = [f"Marked by {' and '.join(markers)}."] * bool(markers)
    if standing.sheet.text or standing.sheet.comment:
        said += [f"In the sheet: {standing.sheet.text or 'no mark'}. {standing.sheet.comment}"]
    said += [f"{note[0].upper()}{note[1:]}." for note in standing.notes if cell.is_question]
    if standing.mark.points is None:
        return said or ["Not marked yet."]
    return said or ["The automatic mark stands." if cell.is_test else "A blank answer counts as 0."]


def _choices(standing: Standing, items: dict[str, Item]) -> list[dict[str, Any]]:
    choices = []
    for item in (item for item in items.values() if item.disputed):
        for version in item.versions:
            what = "removed" if version.points is None else f"worth {points(version.points)}"
            label = f"the item “{version.text}” {what}, from {version.by}"
            choices.append((label, _fields(version, item.versions)))
    sheet = standing.sheet
    for change in (c for c in standing.changes if standing.conflict and c.id in standing.worth):
        fields = _fields(change, standing.changes)
        if sheet.text and sheet.points != standing.worth[change.id]:
            fields["replaces"].append(sheet.id)
        comment = f": “{change.text}”" * bool(change.text)
        choices.append((f"{points(standing.worth[change.id])} from {change.by}{comment}", fields))
    if standing.conflict and standing.worth and sheet.points is not None:
        cleared = _fields(Change("", "mark", "", "", ""), standing.changes)
        choices.append((f"{sheet.text} from the sheet", cleared))
    return [{"label": f"Keep {label}", "fields": fields} for label, fields in choices]
