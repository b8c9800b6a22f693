"""``labkit export``: the marks and the feedback, in the files that Canvas or Moodle takes."""

from collections import defaultdict
from pathlib import Path

from labkit.course.export import choosing, feedback
from labkit.course.export.matching import by_download, by_name
from labkit.course.export.registers import Gradebook, Person, Register, number, read_worksheet
from labkit.course.files import back_up, file_name, write
from labkit.course.grading.pages import feedback_page, out_of
from labkit.course.grading.publish import publish
from labkit.course.grading.records import Record
from labkit.errors import DataError

_NOTHING = "Handed in nothing"
_NOBODY = "Matches nobody in the download, or more than one person"
_HELD = "Held back"
_KEPT = "Has another score already, which stays unless you add --replace"
_NO_FILE = "No feedback file, since Canvas needs the IDs of their own upload; see feedback/"
_CHECK = "Exported, but look first"
Remarks = defaultdict[str, list[str]]


def export(
    marks: Path,
    system: str,
    download: Path,
    out: Path,
    *,
    lab: str = "",
    assignment: str = "",
    replace: bool = False,
) -> None:
    """Fill in the ``download`` from "canvas" or "moodle", and say who was left out and why."""
    store = publish(marks)
    labs = choosing.candidate_labs(store, lab)
    if system == "canvas":
        gradebook = Gradebook(download)
        lab, column = choosing.canvas_column(labs, gradebook, assignment)
        register, target = gradebook.register(column), gradebook.titles[column]
    else:
        register, target = read_worksheet(download), download.name
        lab = choosing.moodle_lab(store, labs, register)
    table, archive = (out / f"{file_name(lab)}-{system}{end}" for end in (".csv", "-feedback.zip"))
    if table.resolve() == download.resolve():
        raise DataError(f"{download} would be written over. Choose another folder for --out.")
    if not (whole := out_of(store.labs[lab])):
        raise DataError(f"{lab} has no points to scale.")

    remarks: Remarks = defaultdict(list)
    scores: dict[Person, float] = {}
    files: dict[str, bytes] = {}
    for person, record in _ready(store.of(lab), store.of(""), system, register, remarks).items():
        maximum = person.maximum or whole
        score = min(round((record.total or 0.0) * maximum / whole, 2), maximum)
        there = person.row[register.column].strip()
        if there.upper() == "EX" or person.locked:
            why = "the grade is locked" if person.locked else "excused"
            remarks[_HELD].append(f"{person}: {why}")
        elif there not in ("", "-") and number(there) != score and not replace:
            remarks[_KEPT].append(f"{person}: {there}, where labkit has {score:g}")
        else:
            scores[person] = score
            page = feedback_page(store.labs, person.name or str(person), [record])
            pack = feedback.for_canvas if system == "canvas" else feedback.for_moodle
            files |= (packed := pack(person, record.origin, page))
            remarks[_NO_FILE] += [] if packed else [str(person)]
            concerns = [record.status] * (record.status != "graded") + record.flags
            concerns += ["late"] * record.origin.late
            concerns += [f"named as a partner by {record.marked_with}"] * (not record.handed_in)
            remarks[_CHECK] += [f"{person}: {'; '.join(concerns)}"] if concerns else []

    for heading in (_NOTHING, _NOBODY, _HELD, _KEPT, _NO_FILE, _CHECK):
        if remarks[heading]:
            print(f"{heading} ({len(remarks[heading])}):", *remarks[heading], sep="\n  ")
    if not scores:
        raise DataError(f"There is no mark for {lab} to put in {target}, so nothing was written.")
    # In Canvas a blank wipes a score; Moodle passes over a row that has not changed.
    _write(table, register.filled(scores, keep_others=system == "moodle"), marks)
    _write(archive, feedback.zipped(files), marks)
    scale = next(iter(scores)).maximum
    how = (
        f"scaled from {whole:g} to {scale:g}"
        if scale
        else f"out of {whole:g}, as it has no maximum"
    )
    print(f"{lab} into {target}: {len(scores)} of {len(register.people)} students, {how}.")
    print(f"Marks: {table}\nFeedback for {len(files)}: {archive}")


def _ready(
    records: list[Record], unread: list[Record], system: str, register: Register, remarks: Remarks
) -> dict[Person, Record]:
    """Each person who has one piece of work, fully marked. Remarks on all the others."""
    work: dict[Person, list[Record]] = {person: [] for person in register.people}
    owners: dict[str, list[Person]] = {}
    for record in records + unread:
        people = owners.get(record.student) or by_download(record, system, register.people)
        if not people:
            people, only_typed = by_name(record, system, register.people)
            if only_typed:
                how = f"taken to be {record.student}, by the STUDENT_ID in the notebook alone"
                remarks[_CHECK].append(f"{people[0]}: {how}")
        remarks[_NOBODY] += [] if people or record.student in owners else [record.student]
        owners[record.student] = people
        for person in people:
            work[person].append(record)
    ready = {}
    for person, handed_in in work.items():
        own = [record for record in handed_in if record.lab]
        own.sort(key=lambda record: (not record.handed_in, record.origin.id != person.id))
        ungraded = [record.status for record in handed_in if not record.lab]
        if not handed_in:
            remarks[_NOTHING].append(str(person))
        elif not own or "pending" in ungraded:
            remarks[_HELD].append(f"{person}: their work was not graded ({ungraded[0]})")
        elif len({record.marked_with or record.student for record in own}) > 1:
            names = " and ".join(record.student for record in own)
            remarks[_HELD].append(f"{person}: {names} both seem to be theirs")
        elif why := _unfinished(own[0]):
            remarks[_HELD].append(f"{person}: {why}")
        else:
            ready[person] = own[0]
            remarks[_CHECK] += [f"{person}: another upload was not graded ({s})" for s in ungraded]
    return ready


def _unfinished(record: Record) -> str:
    if record.answers is None:
        return f"their work was not graded ({record.status})"
    marks = record.marks | record.overrides
    if waiting := [name for name, mark in marks.items() if mark.points is None]:
        return f"no mark yet, or marks that disagree, for {', '.join(waiting)}"
    if changed := [name for name, mark in marks.items() if mark.recheck]:
        return f"changed since it was marked: {', '.join(changed)}"
    return "not fully marked" if record.total is None else ""


def _write(path: Path, content: bytes, marks: Path) -> None:
    if path.exists() and path.read_bytes() != content:
        back_up(path, marks)
        print(f"The earlier {path.name} is now in {marks / 'backups'}.")
    write(path, content)
