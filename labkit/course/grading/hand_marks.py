"""What each answer's mark is, given the sheet and the browser. A disagreement counts as no mark."""

from dataclasses import dataclass, field
from pathlib import Path

from labkit.course.files import digest
from labkit.course.grading.journal import Change, Journal, current
from labkit.course.grading.masters import Cell
from labkit.course.grading.records import GradeRecord, Mark
from labkit.course.grading.rubric import Item, rubric_items
from labkit.course.grading.sheets import CHANGED, Sheet, SheetRow
from labkit.course.grading.store import Store


@dataclass
class MarkStatus:
    """How one answer or exercise stands.

    ``changes`` are those that are current in the browser, and ``worth`` has the points of each
    that gives a mark: None if it has a disputed item. ``sheet`` is empty once it is overruled.
    """

    changes: list[Change]
    worth: dict[str, float | None]
    sheet: SheetRow
    mark: Mark = Mark(None, "")
    conflict: bool = False
    flags: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def to_do(self) -> bool:
        return self.mark.points is None or self.mark.recheck


class HandMarks:
    """The marks of a store's records. It writes nothing."""

    def __init__(self, out: Path, store: Store, journal: Journal) -> None:
        self.store, self.journal = store, journal
        self.sheets = {name: Sheet(out, lab) for name, lab in store.labs.items() if lab.questions}
        self._teams: dict[tuple[str, str], list[GradeRecord]] = {}
        for record in sorted(store.records, key=lambda record: bool(record.marked_with)):
            if record.answers is not None:
                lead = record.marked_with or record.student
                self._teams.setdefault((record.lab, lead), []).append(record)
        self._items: dict[tuple[str, str], dict[str, Item]] = {}
        self._statuses: dict[tuple[str, str], dict[str, MarkStatus]] = {}

    def to_mark(self, lab: str) -> list[GradeRecord]:
        """One record for each piece of work: partners are marked together."""
        return [team[0] for (name, _), team in self._teams.items() if name == lab]

    def team(self, record: GradeRecord) -> list[GradeRecord]:
        return self._teams[record.lab, record.marked_with or record.student]

    def items(self, lab: str, cell: Cell) -> dict[str, Item]:
        if (lab, cell.name) not in self._items:
            found = rubric_items(lab, cell, self.journal) if cell.is_question else {}
            self._items[lab, cell.name] = found
        return self._items[lab, cell.name]

    def forget(self, lab: str, cell: Cell) -> None:
        """Call this when the journal has more about the cell."""
        self._items.pop((lab, cell.name), None)
        self._statuses.pop((lab, cell.name), None)

    def fingerprint(self, record: GradeRecord, cell: Cell) -> str:
        """A digest of what there is to mark; empty if the folder does not hold it."""
        if record.pdf and not record.notebook:
            return Path(record.pdf).stem  # A kept copy is named by its digest.
        if cell.is_question:
            return record.answer_digest(cell.name) if cell.name in (record.answers or {}) else ""
        return digest(*record.code[cell.name].split()) if cell.name in record.code else ""

    def statuses(self, lab: str, cell: Cell) -> dict[str, MarkStatus]:
        """By the student who is marked."""
        if (key := (lab, cell.name)) not in self._statuses:
            teams = map(self.team, self.to_mark(lab))
            self._statuses[key] = {team[0].student: self._judge(team, cell) for team in teams}
        return self._statuses[key]

    def _judge(self, team: list[GradeRecord], cell: Cell) -> MarkStatus:
        record = team[0]
        about = self.journal.about("mark", record.lab, cell.name)
        history = [change for each in team for change in about.get(each.student.casefold(), [])]
        sheet = self.sheets[record.lab].entry(team, cell) if cell.is_question else SheetRow()
        status = MarkStatus(current(history), {}, sheet)
        marking = [change for change in status.changes if self._gives_a_mark(change, cell)]
        for change in marking:
            status.worth[change.id] = self._worth(change, cell, status)
        if not marking and any(change.items for change in status.changes):
            status.notes.append("its only ticks were on rubric items that have been removed")
        if marking and sheet.text and any(sheet.id in change.replaces for change in history):
            status.sheet = SheetRow()
            status.notes.append(f"the sheet's {sheet.text} was overruled in the browser")
        points = _agreed_points(status, marking, record, cell)
        recheck = self._has_changed(marking, record, cell) if marking else status.sheet.recheck
        status.flags += [CHANGED] * recheck
        if marking and cell.is_test and points is not None:
            _note_override(status, marking[-1], points, _automatic_points(record, cell))
        comments = [status.sheet.comment, *(change.text for change in status.changes)]
        comment = "\n".join(dict.fromkeys(filter(None, map(str.strip, comments))))
        status.mark = Mark(points, comment, recheck)
        return status

    def _gives_a_mark(self, change: Change, cell: Cell) -> bool:
        items = self.items(change.lab, cell)
        ticks = [key for key in change.items if key not in items or not items[key].removed]
        return bool(ticks) or change.points is not None

    def _has_changed(self, marking: list[Change], record: GradeRecord, cell: Cell) -> bool:
        now = self.fingerprint(record, cell)
        return bool(now) and all(change.answer not in ("", now) for change in marking)

    def _worth(self, change: Change, cell: Cell, status: MarkStatus) -> float | None:
        items = self.items(change.lab, cell)
        parts = [items[key].points if key in items else None for key in set(change.items)]
        if None in parts:
            status.flags.append("the points of a ticked rubric item are in dispute")
            return None
        total = round(sum(filter(None, [*parts, change.points])), 6)
        if total > cell.points:
            status.flags.append(f"the points add up to {total:g}; {cell.points:g} are counted")
        return min(max(total, 0.0), cell.points)

    def apply(self) -> None:
        """Give every record its marks and overrides, and what is to be said about them."""
        for (name, _), team in self._teams.items():
            lab = self.store.labs[name]
            for cell in lab.questions + lab.tests:
                status = self.statuses(name, cell)[team[0].student]
                for record in team:
                    record.flags += [f"{cell.name}: {flag}" for flag in status.flags]
                    record.notes += [f"{cell.name}: {note}" for note in status.notes]
                    if cell.is_question:
                        record.marks[cell.name] = status.mark
                    elif status.worth or _automatic_points(record, cell) is None:
                        record.overrides[cell.name] = status.mark
            for record in [] if lab.tests else team:
                record.scores = {}


def _agreed_points(
    status: MarkStatus, marking: list[Change], record: GradeRecord, cell: Cell
) -> float | None:
    """The one mark that the browser and the sheet give. If they give more, it is a conflict."""
    sheet = status.sheet
    values = {*status.worth.values(), *([sheet.points] if sheet.text else [])}
    status.conflict = len(values) > 1 or bool(sheet.text and sheet.points is None)
    if marking and status.conflict:
        said = [f"{_shown(status.worth[change.id])} from {change.by}" for change in marking]
        if sheet.text:
            said.append(f"{sheet.text} in the sheet")
        status.flags.append(f"the marks disagree ({', '.join(said)}), so none is counted")
    elif status.conflict:
        status.flags.append(
            f"the mark {sheet.text} is not counted; enter one number from 0 to {cell.points:g}"
        )
    if not values:
        return _automatic_points(record, cell)
    return values.pop() if len(values) == 1 else None


def _automatic_points(record: GradeRecord, cell: Cell) -> float | None:
    """The mark if nobody gives one: an exercise's score, and nothing for a blank answer."""
    if cell.is_test:
        return (record.scores or {}).get(cell.name)
    return None if (record.answers or {})[cell.name] or cell.marking.get("task") else 0.0


def _note_override(status: MarkStatus, change: Change, points: float, score: float | None) -> None:
    if score is not None:
        status.notes.append(f"{score:g} overridden to {points:g} by {change.by}: {change.text}")
        if score not in (change.automatic, points):
            status.flags.append(f"the automatic mark is now {score:g}; the override still counts")


def _shown(points: float | None) -> str:
    return "an unsettled mark" if points is None else f"{points:g}"
