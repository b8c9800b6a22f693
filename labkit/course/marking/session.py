"""What the marking page shows of a marks folder, and what it may change there."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from labkit.course.grading.hand_marks import HandMarks, MarkStatus
from labkit.course.grading.journal import Change, Journal
from labkit.course.grading.masters import Cell, Lab
from labkit.course.grading.pages import points
from labkit.course.grading.records import GradeRecord
from labkit.course.grading.rubric import Item, master_items
from labkit.course.grading.store import STORE, load
from labkit.course.marking.shares import key, share
from labkit.course.report import inert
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
    record: GradeRecord

    @property
    def address(self) -> dict[str, str]:
        return {"lab": self.lab.name, "name": self.cell.name, "student": key(self.record.student)}


class _Route:
    """A lab's answers in the order of marking. Numbering them saves listing them."""

    def __init__(self, lab: Lab, records: list[GradeRecord], by_student: bool) -> None:
        self._lab, self._cells, self._records = lab, lab.questions + lab.tests, records
        self._cell_step = 1 if by_student else len(records)
        self._student_step = len(self._cells) if by_student else 1

    def __len__(self) -> int:
        return len(self._cells) * len(self._records)

    def __getitem__(self, number: int) -> Place:
        cell = self._cells[number // self._cell_step % len(self._cells)]
        return Place(
            self._lab, cell, self._records[number // self._student_step % len(self._records)]
        )

    def span(self, address: dict[str, str]) -> range:
        """The numbers that an address may mean: one answer's, a question's, or all."""
        names = [cell.name for cell in self._cells]
        if address["name"] not in names:
            return range(len(self))
        first = names.index(address["name"]) * self._cell_step
        keys = [key(record.student) for record in self._records]
        if address["student"] not in keys:
            return range(first, first + self._student_step * len(keys), self._student_step)
        here = first + keys.index(address["student"]) * self._student_step
        return range(here, here + 1)


class Session:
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

    def status(self, place: Place) -> MarkStatus:
        return self.marks.statuses(place.lab.name, place.cell)[place.record.student]

    def _students(self, lab: Lab, view: View) -> list[GradeRecord]:
        records = share(self.marks.to_mark(lab.name), view.share)
        return records if view.hide else sorted(records, key=lambda r: r.student.casefold())

    def go(self, address: dict[str, str], move: str, view: View) -> tuple[Place, str]:
        """The place that is "here", "next", "previous" or the next "unmarked"; and any news."""
        if not (labs := self.labs):
            raise DataError(f"Nothing in {self.out} can be marked. See summary.html there.")
        unfinished = (lab for lab in labs.values() if self._is_unfinished(lab))
        lab = labs.get(address["lab"]) or next(unfinished, next(iter(labs.values())))
        if not (records := self._students(lab, view)):
            return self.go(address, move, replace(view, share=""))[0], "That share is empty."
        route = _Route(lab, records, view.by == "student")
        span = route.span(address)
        if len(span) > 1:  # The address names no answer, so find the first to do.
            return self._first_to_do(route, span) or route[span[0]], ""
        here = span[0]
        if move != "unmarked":
            return route[here + {"next": 1, "previous": -1}.get(move, 0)], ""
        if found := self._first_to_do(route, range(here + 1, here + len(route))):
            return found, ""
        only = self.status(route[here]).to_do
        news = "This is the last to mark" if only else "Nothing is left to mark"
        return route[here], f"{news} in this {'share' if view.share else 'lab'}."

    def _first_to_do(self, route: _Route, numbers: range) -> Place | None:
        return next((route[n] for n in numbers if self.status(route[n]).to_do), None)

    def _is_unfinished(self, lab: Lab) -> bool:
        statuses = (self.marks.statuses(lab.name, cell) for cell in lab.questions + lab.tests)
        return any(status.to_do for each in statuses for status in each.values())

    def save(self, fields: dict[str, Any]) -> Place:
        """Keep a change that the page sent, once it is seen to make sense."""
        place = self.find(fields["lab"], fields["name"], fields.pop("student"))
        if fields["kind"] == "mark":
            fields["subject"] = place.record.student
        fields["time"] = datetime.now(UTC).isoformat(timespec="milliseconds")
        confirms = fields.pop("confirms", False)
        change = Change(**fields)
        if change.kind == "mark":
            change = self._checked(change, place, confirms)
        rubric = master_items(place.lab.name, place.cell) if place.cell.is_question else []
        self.journal.append([*rubric, change])
        self.marks.forget(place.lab.name, place.cell)
        return place

    def _checked(self, change: Change, place: Place, confirms: bool) -> Change:
        """Refuse a mark that makes no sense. A comment alone leaves an old mark as it was."""
        seen = [self.journal.changes[key] for key in change.replaces if key in self.journal.changes]
        same = [old for old in seen if (old.items, old.points) == (change.items, change.points)]
        if place.cell.is_test and change.points is not None:
            if not 0 <= change.points <= place.cell.points:
                raise DataError(f"Give a mark from 0 to {place.cell.points:g}.")
            # One that was given before there was an automatic mark needed no reason.
            had_none = any(not old.text.strip() for old in same)
            if place.record.scores is not None and not (change.text.strip() or had_none):
                raise DataError("Give a reason for changing an automatic mark.")
        if same and not confirms:
            return replace(change, answer=same[-1].answer, automatic=same[-1].automatic)
        return change

    def total(self, place: Place) -> dict[str, float]:
        """The student's marks so far, and how many answers are still to mark."""
        cells = place.lab.questions + place.lab.tests
        statuses = [self.status(replace(place, cell=cell)) for cell in cells]
        return {
            "points": round(sum(status.mark.points or 0.0 for status in statuses), 6),
            "of": sum(cell.points for cell in cells),
            "left": sum(status.to_do for status in statuses),
        }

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
            statuses = self.marks.statuses(lab.name, cell)
            own = {record.student: statuses[record.student] for record in records}
            left = [student for student, status in own.items() if status.to_do]
            by_cell[cell.name] = len(left)
            by_student.update(left)
            by_hand = {*left, *(student for student, status in own.items() if status.worth)}
            whole += len(own if cell.is_question else by_hand)
            conflicts += sum(status.conflict for status in own.values())

        def label(text: str, left: int) -> str:
            return f"{text} ({left} left)" if left else f"✓ {text}"

        return {
            "lab": [(name, name) for name in self.labs],
            "name": [(c.name, label(lab.heading(c), by_cell[c.name])) for c in cells],
            "student": [
                (key(r.student), label(self.name(r.student, view), by_student[r.student]))
                for r in records
            ],
            "progress": {"done": whole - by_cell.total(), "of": whole, "conflicts": conflicts},
        }

    def panel(self, place: Place) -> dict[str, Any]:
        """The mark, the rubric and the comments, and the changes that would settle a conflict."""
        cell, record, status = place.cell, place.record, self.status(place)
        items = self.marks.items(place.lab.name, cell)
        others = self.marks.statuses(place.lab.name, cell).values()
        ticks = Counter(i for each in others for i in {i for c in each.changes for i in c.items})
        comments = Counter(line for each in others for line in each.mark.comment.splitlines())
        marking = [change for change in status.changes if change.id in status.worth]
        # Going on marking must not settle a conflict: it replaces only the mark that is in view.
        seen = marking[-1:] if status.conflict and marking else status.changes
        return {
            "mark": _fields((marking or [Change("", "mark", "", "", "")])[-1], seen)
            | {"text": "\n".join(dict.fromkeys(c.text for c in seen if c.text))}
            | {"answer": self.marks.fingerprint(record, cell)}
            | {"automatic": (record.scores or {}).get(cell.name)},
            "counted": status.mark.points,
            "markedAnswer": marking[-1].answer if marking else "",
            "total": self.total(place),
            "outOf": cell.points,
            "isExercise": cell.is_test,
            "recheck": status.mark.recheck,
            "status": _status(status, cell),
            "warnings": list(dict.fromkeys(status.flags)),
            "choices": _choices(status, items),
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


def _status(status: MarkStatus, cell: Cell) -> list[str]:
    markers = dict.fromkeys(change.by for change in status.changes if change.id in status.worth)
    said = [f"Marked by {' and '.join(markers)}."] if markers else []
    if status.sheet.text or status.sheet.comment:
        said += [f"In the sheet: {status.sheet.text or 'no mark'}. {status.sheet.comment}"]
    said += [f"{note[0].upper()}{note[1:]}." for note in status.notes if cell.is_question]
    if status.mark.points is None:
        return said or ["Not marked yet."]
    return said or ["The automatic mark stands." if cell.is_test else "A blank answer counts as 0."]


def _choices(status: MarkStatus, items: dict[str, Item]) -> list[dict[str, Any]]:
    choices = []
    for item in (item for item in items.values() if item.disputed):
        for version in item.versions:
            what = "removed" if version.points is None else f"worth {points(version.points)}"
            label = f"the item “{version.text}” {what}, from {version.by}"
            choices.append((label, _fields(version, item.versions)))
    sheet = status.sheet
    for change in (c for c in status.changes if status.conflict and c.id in status.worth):
        fields = _fields(change, status.changes)
        if sheet.text and sheet.points != status.worth[change.id]:
            fields["replaces"].append(sheet.id)
        comment = f": “{change.text}”" if change.text else ""
        choices.append((f"{points(status.worth[change.id])} from {change.by}{comment}", fields))
    if status.conflict and status.worth and sheet.points is not None:
        cleared = _fields(Change("", "mark", "", "", ""), status.changes)
        choices.append((f"{sheet.text} from the sheet", cleared))
    return [{"label": f"Keep {label}", "fields": fields} for label, fields in choices]
