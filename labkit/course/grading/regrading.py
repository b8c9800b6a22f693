"""Adds a batch's records to those that the marks folder holds, and loses none of those."""

import copy
from collections import Counter
from dataclasses import replace

from labkit.course.files import digest
from labkit.course.grading import partners, similarity
from labkit.course.grading.downloads import first_name
from labkit.course.grading.editions import other_editions, same_edition
from labkit.course.grading.masters import Lab
from labkit.course.grading.records import BY_HAND, GradeRecord
from labkit.course.grading.store import Store
from labkit.course.report import maths

_UNREAD = "[Blank in an earlier upload. The latest has no notebook that could be read.]"
_STALE = "the master's tests have changed since this was graded; grade its submission again"


def merge(
    before: Store, labs: dict[str, Lab], batch: list[GradeRecord], drop_missing: bool = False
) -> Store:
    """The new store. ``before`` and ``batch`` are left as they are."""
    store = Store(before.labs | labs, copy.deepcopy(before.students), before.masters)
    for record in store.records:
        if record.lab:
            _refit(record, before.labs[record.lab], store.labs[record.lab])
    batch = copy.deepcopy(batch)
    _place_unread(batch, store, labs)
    students = store.students
    uploaders = {record.student.casefold() for record in batch}
    files = {(record.student.casefold(), _file(record)) for record in batch}
    for name, own in students.items():
        own[:] = [r for r in own if r.lab or not _superseded(r, name.casefold(), uploaders, files)]
    present = set()
    for record in sorted(batch, key=lambda r: (len(r.origin.id), r.origin.id)):
        record.student = _name(record, students, batch)
        _add(record, students.setdefault(record.student, []))
        present.add((record.student, record.lab))
    if drop_missing:
        for name, own in students.items():
            own[:] = [record for record in own if (name, record.lab) in present]
    partners.link(students)
    store.students = {
        name: sorted(students[name], key=lambda record: (not record.lab, record.lab))
        for name in sorted(students, key=str.casefold)
    }
    for lab in {record.lab for record in store.records} - {""}:
        similarity.compare(store.labs[lab], store.of(lab))
    return store


def settle_editions(
    before: Store,
    labs: dict[str, Lab],
    batch: list[GradeRecord],
    graded_with: dict[tuple[str, str], Lab],
) -> dict[str, Lab]:
    """The masters to mark against: another stock edition, for as long as all the work is of it.

    Each record of the ``batch`` that was set other questions than these then says so.
    """
    settled = dict(labs)
    for name, lab in labs.items():
        used = [master for (_, each), master in graded_with.items() if each == name]
        used += [before.labs[name]] if before.of(name) else []
        for edition in other_editions(lab) if used else []:
            if all(same_edition(master, edition) for master in used):
                settled[name] = edition
    for record in batch:
        if own := graded_with.get((record.student, record.lab)):
            _note_questions(record, own, settled[record.lab])
    return settled


def _file(record: GradeRecord) -> str:
    """The upload's name, without what Canvas changes at each attempt."""
    return first_name(record.origin.file.rpartition(f"_{record.origin.attachment}_")[2])


def _superseded(
    record: GradeRecord, student: str, uploaders: set[str], files: set[tuple[str, str]]
) -> bool:
    """Whether a row with no lab is about an upload that has now been tried again."""
    passing = record.status in ("pending", "error") or not record.origin.system
    return (passing and student in uploaders) or (student, _file(record)) in files


def _add(record: GradeRecord, own: list[GradeRecord]) -> None:
    old = next((other for other in own if other.lab == record.lab), None)
    if old is None:
        own.append(record)
    elif not record.lab:
        old.notes += [note for note in record.notes if note not in old.notes]
    elif old.handed_in and _is_later(old, record):
        note = f"an earlier upload, in {record.origin.download or record.origin.file}, was ignored"
        if note not in old.notes:
            old.notes.append(note)
    else:
        changed = old.auto_score not in (None, record.auto_score) and old.handed_in
        record.earlier = old.auto_score if changed else old.earlier
        record.partners, record.marked_with = old.partners, old.marked_with
        record.revised = _revised(old, record)
        if old.answers is not None and old.notebook != record.notebook and not record.notebook:
            # The hand marks were given for these, and count until there is something better.
            record.answers = {name: text or _UNREAD for name, text in old.answers.items()}
            record.asked, record.notebook = old.asked, old.notebook
            record.values, record.revised = old.values, old.revised
            record.flags.append("the written answers are those of an earlier upload")
        own[own.index(old)] = record


def _revised(old: GradeRecord, new: GradeRecord) -> dict[str, str]:
    """For each answer that keeps its words, a digest of its inline values if those have changed."""
    # Where a value is not known, other code or other data may have changed it.
    has_other_data = bool(old.data_files) and old.data_files.keys() != new.data_files.keys()
    has_other_inputs = has_other_data or (old.notebook, old.pdf) != (new.notebook, new.pdf)
    revised = {}
    for name, text in (new.answers or {}).items():
        if (old.answers or {}).get(name, "").split() == text.split():
            pairs = [
                (old.values.get(each), new.values.get(each)) for each in maths.expressions(text)
            ]
            if any(has_other_inputs if None in pair else pair[0] != pair[1] for pair in pairs):
                revised[name] = digest(repr(pairs), *new.data_files, new.notebook, new.pdf)
            elif name in old.revised:
                revised[name] = old.revised[name]
    return revised


def _is_later(old: GradeRecord, new: GradeRecord) -> bool:
    """Only a course system says which upload is the later; otherwise it is the one given last."""
    if old.origin.system != new.origin.system or not old.origin.system:
        return False
    return old.origin.order > new.origin.order and old.notebook != new.notebook


def _name(
    record: GradeRecord, students: dict[str, list[GradeRecord]], batch: list[GradeRecord]
) -> str:
    """The name that this student has already."""
    origin = record.origin
    for name, own in students.items():
        uploads = {(other.origin.system, other.origin.id, other.origin.name) for other in own}
        if own and name.casefold() == record.student.casefold():
            return name
        if origin.system and (origin.system, origin.id, origin.name) in uploads:
            return name
    is_person = origin.system == "moodle" and not origin.group and origin.name != "Participant"
    return _namesake(record, students, batch) if is_person and record.lab else record.student


def _namesake(
    record: GradeRecord, students: dict[str, list[GradeRecord]], batch: list[GradeRecord]
) -> str:
    """Moodle gives a person a new ID for each lab, so only their full name joins their labs."""
    full_name = record.origin.name
    namesakes = {
        name
        for name, own in students.items()
        for other in own
        if other.origin.name == full_name and other.origin.id and other.origin.system != "canvas"
    }
    labs = Counter(other.lab for other in batch if other.origin.name == full_name)
    if len(namesakes) == 1 and max(labs.values()) == 1:
        (name,) = namesakes
        if not any(other.lab == record.lab and other.handed_in for other in students[name]):
            return name
    return record.student


def _place_unread(batch: list[GradeRecord], store: Store, labs: dict[str, Lab]) -> None:
    """Give each PDF or text entry a lab, and an answer to each of its questions."""
    for record in (record for record in batch if record.pdf or record.entry):
        if not record.lab:
            _guess_lab(record, batch, store, labs)
        if record.lab and record.answers is None:
            text = BY_HAND if record.pdf else f"[A text entry.]\n\n{record.entry}"
            record.answers = {question.name: text for question in store.labs[record.lab].questions}
            record.scores = None if store.labs[record.lab].tests else {}


def _guess_lab(
    record: GradeRecord, batch: list[GradeRecord], store: Store, labs: dict[str, Lab]
) -> None:
    """The lab that the rest of its download is for."""
    beside = [r.lab for r in batch if r.notebook and r.origin.download == record.origin.download]
    graded = [name for name, lab in labs.items() if lab.tests]
    likely = beside or [r.lab for r in store.records if r.lab] or graded or list(labs)
    lab, count = Counter(likely).most_common(1)[0]
    own = [r for r in batch if (r.student, r.lab) == (record.student, lab)]
    if count >= 0.8 * len(likely) and not own:
        record.lab = lab
        record.flags.append(f"taken to be for {lab}, as the other work is")
    elif record.pdf:
        record.flags.append("to mark it, put the lab's name in the PDF's, and grade again")


def _refit(record: GradeRecord, old: Lab, new: Lab) -> None:
    """Keep a record true to a master that has changed, until its submission is graded again."""
    # The editions of a stock lab give the same marks.
    is_edited = old.folder or new.folder
    if (
        record.scores is not None
        and is_edited
        and _tests(old) != _tests(new)
        and not _are_stock(old, new)
    ):
        if _STALE not in record.flags:
            record.flags.append(_STALE)
        if {t.name: t.points for t in old.tests} != {t.name: t.points for t in new.tests}:
            record.earlier, record.scores = record.auto_score, None
    if record.answers is not None:
        unread = "[This question is new since the notebook was read. See the notebook.]"
        record.answers = {q.name: record.answers.get(q.name, unread) for q in new.questions}
        _note_questions(record, old, new)


def _are_stock(old: Lab, new: Lab) -> bool:
    return any(same_edition(old, edition) for edition in other_editions(new))


def _note_questions(record: GradeRecord, old: Lab, new: Lab) -> None:
    """Keep the wording of each question that the student was asked in other words."""
    prompts = {question.name: new.prompt(question) for question in new.questions}
    for question in old.questions:
        if prompts.get(question.name) not in (None, old.prompt(question)):
            record.asked.setdefault(question.name, old.prompt(question))


def _tests(lab: Lab) -> list[tuple[str, float, str]]:
    return [(test.name, test.points, test.source) for test in lab.tests]


def waiting(before: Store, students: list[str]) -> Store:
    """The store with a row for each student in hand, so that no old score seems to be the new."""
    store = replace(before, students={name: list(own) for name, own in before.students.items()})
    for student in students:
        own = store.students.setdefault(student, [])
        if all(record.lab for record in own):
            own.append(GradeRecord(student, "", "pending"))
    return store
