"""What each answer's mark is, given the sheet and the browser. A disagreement counts as no mark."""

from dataclasses import dataclass, field
from pathlib import Path

from labkit.course.files import digest
from labkit.course.grading.journal import Change, Journal, current
from labkit.course.grading.masters import Cell
from labkit.course.grading.records import Mark, Record
from labkit.course.grading.rubric import Item, rubric_items
from labkit.course.grading.sheets import CHANGED, Entry, Sheet
from labkit.course.grading.store import Store


@dataclass
class Standing:
    """How one answer or exercise stands.

    ``changes`` are those that are current in the browser, and ``worth`` has the points of each
    that gives a mark: None if it has a disputed item. ``sheet`` is empty once it is overruled.
    """

    changes: list[Change]
    worth: dict[str, float | None]
    sheet: Entry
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
        self._teams: dict[tuple[str, str], list[Record]] = {}
        for record in sorted(store.records, key=lambda record: bool(record.marked_with)):
            if record.answers is not None:
                lead = record.marked_with or record.student
                self._teams.setdefault((record.lab, lead), []).append(record)
        self._items: dict[tuple[str, str], dict[str, Item]] = {}
        self._standings: dict[tuple[str, str], dict[str, Standing]] = {}

    def to_mark(self, lab: str) -> list[Record]:
        """One record for each piece of work: partners are marked together."""
        return [team[0] for (name, _), team in self._teams.items() if name == lab]

    def team(self, record: Record) -> list[Record]:
        return self._teams[record.lab, record.marked_with or record.student]

    def items(self, lab: str, cell: Cell) -> dict[str, Item]:
        if (lab, cell.name) not in self._items:
            found = rubric_items(lab, cell, self.journal) if cell.is_question else {}
            self._items[lab, cell.name] = found
        return self._items[lab, cell.name]

    def forget(self, lab: str, cell: Cell) -> None:
        """Call this when the journal has more about the cell."""
        self._items.pop((lab, cell.name), None)
        self._standings.pop((lab, cell.name), None)

    def fingerprint(self, record: Record, cell: Cell) -> str:
        """A digest of what there is to mark; empty if the folder does not hold it."""
        if record.pdf and not record.notebook:
            return Path(record.pdf).stem  # A kept copy is named by its digest.
        texts = (record.answers or {}) if cell.is_question else record.code
        return digest(*texts[cell.name].split()) if cell.name in texts else ""

    def standings(self, lab: str, cell: Cell) -> dict[str, Standing]:
        """By the student who is marked."""
        if (key := (lab, cell.name)) not in self._standings:
            teams = map(self.team, self.to_mark(lab))
            self._standings[key] = {team[0].student: self._judge(team, cell) for team in teams}
        return self._standings[key]

    def _judge(self, team: list[Record], cell: Cell) -> Standing:
        record = team[0]
        about = self.journal.about("mark", record.lab, cell.name)
        history = [change for each in team for change in about.get(each.student.casefold(), [])]
        changes = current(history)
        marking = [change for change in changes if change.items or change.points is not None]
        sheet = self.sheets[record.lab].entry(team, cell) if cell.is_question else Entry()
        standing = Standing(changes, {}, sheet)
        for change in marking:
            standing.worth[change.id] = self._worth(change, cell, standing)
        if marking and sheet.text and any(sheet.id in change.replaces for change in history):
            standing.sheet = Entry()
            standing.notes.append(f"the sheet's {sheet.text} was overruled in the browser")
        sheet = standing.sheet
        values = {*standing.worth.values(), *([sheet.points] if sheet.text else [])}
        standing.conflict = len(values) > 1 or bool(sheet.text and sheet.points is None)
        if marking and standing.conflict:
            said = [f"{_shown(standing.worth[c.id])} from {c.by}" for c in marking]
            said += [f"{sheet.text} in the sheet"] * bool(sheet.text)
            standing.flags.append(f"the marks disagree ({', '.join(said)}), so none is counted")
        elif standing.conflict:
            standing.flags.append(
                f"the mark {sheet.text} is not counted; enter one number from 0 to {cell.points:g}"
            )
        recheck = sheet.recheck
        if marking:
            now = self.fingerprint(record, cell)
            recheck = bool(now) and all(change.answer not in ("", now) for change in marking)
        standing.flags += [CHANGED] * recheck
        points = (
            (values.pop() if len(values) == 1 else None)
            if values
            else _automatic_points(record, cell)
        )
        if marking and cell.is_test and points is not None:
            _note_override(standing, marking[-1], points, _automatic_points(record, cell))
        comments = (text.strip() for text in [sheet.comment, *(c.text for c in changes)])
        standing.mark = Mark(points, "\n".join(dict.fromkeys(filter(None, comments))), recheck)
        return standing

    def _worth(self, change: Change, cell: Cell, standing: Standing) -> float | None:
        items = self.items(change.lab, cell)
        parts = [items[key].points if key in items else None for key in set(change.items)]
        if None in parts:
            standing.flags.append("the points of a ticked rubric item are in dispute")
            return None
        total = round(sum(filter(None, [*parts, change.points])), 6)
        if total > cell.points:
            standing.flags.append(f"the points add up to {total:g}; {cell.points:g} are counted")
        return min(max(total, 0.0), cell.points)

    def apply(self) -> None:
        """Give every record its marks and overrides, and what is to be said about them."""
        for (name, _), team in self._teams.items():
            lab = self.store.labs[name]
            for cell in lab.questions + lab.tests:
                standing = self.standings(name, cell)[team[0].student]
                for record in team:
                    record.flags += [f"{cell.name}: {flag}" for flag in standing.flags]
                    record.notes += [f"{cell.name}: {note}" for note in standing.notes]
                    if cell.is_question:
                        record.marks[cell.name] = standing.mark
                    elif standing.worth or _automatic_points(record, cell) is None:
                        record.overrides[cell.name] = standing.mark
            for record in [] if lab.tests else team:
                record.scores = {}


def _automatic_points(record: Record, cell: Cell) -> float | None:
    """The mark if nobody gives one: an exercise's score, and nothing for a blank answer."""
    if cell.is_test:
        return (record.scores or {}).get(cell.name)
    return None if (record.answers or {})[cell.name] or cell.marking.get("task") else 0.0


def _note_override(standing: Standing, change: Change, points: float, score: float | None) -> None:
    if score is not None:
        standing.notes.append(f"{score:g} overridden to {points:g} by {change.by}: {change.text}")
        if score not in (change.automatic, points):
            standing.flags.append(f"the automatic mark is now {score:g}; the override still counts")


def _shown(points: float | None) -> str:
    return "an unsettled mark" if points is None else f"{points:g}"
