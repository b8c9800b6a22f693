"""``labkit export``: the marks and the feedback, in the files that a course system takes."""

from collections import defaultdict
from pathlib import Path

from labkit.course.export import choosing, feedback
from labkit.course.export.gradebooks import Blackboard, Brightspace, Canvas
from labkit.course.export.matching import by_download, by_name, is_group_of
from labkit.course.export.rosters import Person, Roster, number
from labkit.course.export.worksheet import read_worksheet
from labkit.course.files import back_up, file_name, write
from labkit.course.grading.pages import feedback_page, out_of
from labkit.course.grading.publish import publish
from labkit.course.grading.records import GradeRecord
from labkit.course.grading.store import Store
from labkit.errors import DataError

_NOTHING = "Handed in nothing"
_NOBODY = "Matches nobody in the download, or more than one person"
_HELD = "Held back"
_KEPT = "Has another score already, which stays unless you add --replace"
_NO_FILE = "No feedback file, as there is no ID that is surely theirs; see feedback/"
_CHECK = "Exported, but look first"
_GRADEBOOKS = {"canvas": Canvas, "blackboard": Blackboard, "brightspace": Brightspace}
_NO_BULK = "Attach each feedback page by hand: no way to upload them together is known."
_ADVICE = {
    "moodle": "Upload the worksheet before the zip, or Moodle will skip its grades.",
    "blackboard": _NO_BULK,
    "brightspace": f"Brightspace publishes imported grades at once. {_NO_BULK}",
}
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
    group_feedback: str = "",
) -> None:
    """Fill in the ``download`` from a course system, and say who was left out and why."""
    store = publish(marks)
    lab, roster, target = _choose(store, system, download, lab, assignment)
    stem = f"{file_name(lab)}-{system}"
    table, archive = out / f"{stem}{roster.suffix}", out / f"{stem}-feedback.zip"
    if table.resolve() == download.resolve():
        raise DataError(f"{download} would be written over. Choose another folder for --out.")
    if not (whole := out_of(store.labs[lab])):
        raise DataError(f"{lab} has no points to scale.")

    remarks: Remarks = defaultdict(list)
    ready = _ready(store.of(lab) + store.of(""), system, roster, remarks)
    scores = _scores(ready, whole, replace, remarks)
    files: dict[str, bytes] = {}
    for person in scores:
        packed = _feedback(store, system, roster, person, ready[person], group_feedback)
        remarks[_NO_FILE] += [] if packed else [str(person)]
        files |= packed

    for heading in (_NOTHING, _NOBODY, _HELD, _KEPT, _NO_FILE, _CHECK):
        if remarks[heading]:
            print(f"{heading} ({len(remarks[heading])}):", *remarks[heading], sep="\n  ")
    if not scores:
        raise DataError(f"There is no mark for {lab} to put in {target}, so nothing was written.")
    _write(table, roster.filled(scores), marks)
    _write(archive, feedback.zipped(files), marks)
    scale = next(iter(scores)).maximum
    how = (
        f"scaled from {whole:g} to {scale:g}"
        if scale
        else f"out of {whole:g}, as it has no maximum"
    )
    print(f"{lab} into {target}: {len(scores)} of {len(roster.people)} students, {how}.")
    print(f"Marks: {table}\nFeedback for {len(files)}: {archive}")
    if system in _ADVICE:
        print(_ADVICE[system])
    if system == "moodle" and remarks[_NO_FILE]:
        print("If you know which ID your Moodle wants for a group, give --group-feedback.")


def _choose(
    store: Store, system: str, download: Path, lab: str, assignment: str
) -> tuple[str, Roster, str]:
    """The lab, the people, and the name of what its marks go into."""
    labs = choosing.candidate_labs(store, lab)
    if system == "moodle":
        roster = read_worksheet(download)
        return choosing.moodle_lab(store, labs, roster), roster, download.name
    gradebook = _GRADEBOOKS[system](download)
    lab, column = choosing.lab_and_column(labs, gradebook, assignment)
    return lab, gradebook.roster(column), gradebook.titles[column]


def _scores(
    ready: dict[Person, GradeRecord], whole: float, replace: bool, remarks: Remarks
) -> dict[Person, float]:
    """The scaled totals that may be written. Remarks on the others, and on those to look at."""
    scores = {}
    for person, record in ready.items():
        maximum = person.maximum or whole
        score = min(round((record.total or 0.0) * maximum / whole, 2), maximum)
        if person.closed:
            remarks[_HELD].append(f"{person}: {person.closed}")
        elif person.score not in ("", "-") and number(person.score, False) != score and not replace:
            remarks[_KEPT].append(f"{person}: {person.score}, where labkit has {score:g}")
        else:
            scores[person] = score
            if concerns := _concerns(person, record):
                remarks[_CHECK].append(f"{person}: {'; '.join(concerns)}")
    return scores


def _concerns(person: Person, record: GradeRecord) -> list[str]:
    """Why a mark that is exported should be looked at first."""
    concerns = [] if record.status == "graded" else [record.status]
    concerns += record.flags
    if record.origin.late:
        concerns.append("late")
    if person.remark:
        concerns.append(person.remark)
    if not record.handed_in:
        concerns.append(f"named as a partner by {record.marked_with}")
    return concerns


def _feedback(
    store: Store, system: str, roster: Roster, person: Person, record: GradeRecord, rule: str
) -> dict[str, bytes]:
    whose = person.name or str(person)
    if system == "moodle":
        if not (found := feedback.moodle_number(person, record.origin, roster.people, rule)):
            return {}
        for_group = rule != "participant" and is_group_of(person, record.origin)
        page = feedback_page(store.labs, person.group if for_group else whose, [record])
        return feedback.for_moodle(
            person.group if for_group else person.name, found, record.origin, page
        )
    page = feedback_page(store.labs, whose, [record])
    return (
        feedback.for_canvas(person, record.origin, page)
        if system == "canvas"
        else feedback.by_hand(person, page)
    )


def _work_of_each(
    records: list[GradeRecord], system: str, roster: Roster, remarks: Remarks
) -> dict[Person, list[GradeRecord]]:
    work: dict[Person, list[GradeRecord]] = {person: [] for person in roster.people}
    owners: dict[str, list[Person]] = {}
    for record in records:
        people = owners.get(record.student) or by_download(record, system, roster.people)
        if not people:
            people, only_typed = by_name(record, system, roster.people)
            if only_typed:
                how = f"taken to be {record.student}, by the STUDENT_ID in the notebook alone"
                remarks[_CHECK].append(f"{people[0]}: {how}")
        remarks[_NOBODY] += [] if people or record.student in owners else [record.student]
        owners[record.student] = people
        for person in people:
            work[person].append(record)
    return work


def _ready(
    records: list[GradeRecord], system: str, roster: Roster, remarks: Remarks
) -> dict[Person, GradeRecord]:
    """Each person who has one piece of work, fully marked. Remarks on all the others."""
    work = _work_of_each(records, system, roster, remarks)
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


def _unfinished(record: GradeRecord) -> str:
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
