"""Grades one student's uploads."""

import re
import tempfile
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from labkit.course.files import digest, file_name, write
from labkit.course.grading import hints, scoring
from labkit.course.grading.answers import MAX_ANSWER, Answers
from labkit.course.grading.borrowed import borrowed_values
from labkit.course.grading.classmates import data_files
from labkit.course.grading.editions import master_for
from labkit.course.grading.flags import flags
from labkit.course.grading.masters import Lab, read_cells
from labkit.course.grading.pairing import recognise
from labkit.course.grading.partners import team
from labkit.course.grading.processes import Cancelled
from labkit.course.grading.records import GradeRecord, Origin
from labkit.course.grading.runner import Execution, Runner
from labkit.course.grading.runs import Runs
from labkit.course.grading.submissions import Attempt
from labkit.course.grading.uploads import moved_paths, unpack
from labkit.course.grading.work import Snippet, Work
from labkit.course.report import maths
from labkit.course.report.archive import relocate
from labkit.errors import DataError

MAX_NOTEBOOK = 100_000_000
_MOST_VALUES = 300
_BORROWED = (
    "This answer comes from labkit's own calculation. The marks are for writing it yourself."
)
_ENTRIES = ("text.html", "link.html", "onlinetext.html")


@dataclass(frozen=True)
class _File:
    """A file of the attempt that was unpacked in ``folder``."""

    path: Path
    folder: Path
    origin: Origin

    def __str__(self) -> str:
        place = self.path.relative_to(self.folder).as_posix().replace(".unzipped/", ".zip/")
        name = self.origin.file if self.origin.attachment else place
        return f"{name} in {self.origin.download}" if self.origin.download else name


class Grader:
    """Shared by the threads of a batch. ``trials`` are the masters' runs, which go on meanwhile."""

    def __init__(
        self,
        labs: dict[str, Lab],
        runner: Runner,
        out: Path,
        timeout: float,
        try_masters: bool = True,
    ) -> None:
        self._labs, self._runner, self._out = labs, runner, out
        self._tries_masters = try_masters
        self._masters = {(name, lab.issued): lab for name, lab in labs.items()}
        # Both are slow to make, and a batch seldom holds more than one lab.
        self._runs = cache(lambda *key: Runs(self._masters[key], runner, out, timeout))
        self._text = cache(lambda *key: hints.text_of(self._masters[key]))
        self._lock = threading.Lock()
        self.pool = ThreadPoolExecutor(1)
        self.trials: dict[tuple[str, str], Future[None]] = {}
        self.graded_with: dict[tuple[str, str], Lab] = {}  # by student and lab

    def grade(self, student: str, attempts: list[Attempt]) -> list[GradeRecord]:
        """A record for each lab that the student handed in; at least one."""
        with tempfile.TemporaryDirectory(dir=self._runner.scratch, ignore_cleanup_errors=True) as t:
            try:
                records = self._grade(student, attempts, Path(t))
            except Cancelled:
                raise
            except Exception as error:  # Nothing that one student hands in may stop the batch.
                why = f"{type(error).__name__}: {error}"
                records = [GradeRecord(student, "", "error", [why], origin=attempts[0].origin)]
        for record in records:
            if record.origin.late:
                record.notes.append("late, says Canvas")
        return records

    def _grade(self, student: str, attempts: list[Attempt], scratch: Path) -> list[GradeRecord]:
        files, failed = [], []
        for number, attempt in enumerate(attempts):
            folder, origin = scratch / str(number), attempt.origin
            for why in unpack(attempt.uploads, folder).values():
                failed.append(GradeRecord(student, "", "unreadable", [why], origin=origin))
            files += [_File(p, folder, origin) for p in sorted(folder.rglob("*")) if p.is_file()]
        pdfs = [file for file in files if file.path.suffix.lower() == ".pdf"]
        found: dict[str, list[tuple[Work, _File]]] = {}
        for file in (file for file in files if file.path.suffix.lower() == ".ipynb"):
            if isinstance(work := self._read(student, file), Work):
                found.setdefault(work.lab.name, []).append((work, file))
            else:
                work.pdf = self._keep(work, self._pdf_of(file, work.lab, pdfs))
                failed.append(work)
        records = {lab: self._best_of(student, choices, pdfs) for lab, choices in found.items()}
        for failure in sorted(failed, key=lambda record: not record.lab):
            _add_failure(failure, records)
        for record in self._without_notebooks(student, files, pdfs, list(records.values())):
            if not (host := records.setdefault(record.lab, record)).notebook:
                host.pdf = host.pdf or record.pdf
        nothing = GradeRecord(student, "", "no notebook", ["no .ipynb file was handed in"])
        return list(records.values()) or [replace(nothing, origin=attempts[0].origin)]

    def _read(self, student: str, file: _File) -> Work | GradeRecord:
        """The work in a notebook, or a record that says why there is none."""
        path = file.path
        try:
            if path.stat().st_size > MAX_NOTEBOOK:
                raise DataError(f"{path.name} is larger than {MAX_NOTEBOOK / 1e6:g} MB")
            copy = read_cells(path)
        except (DataError, OSError) as error:
            lab = self._guess_lab(path)
            return GradeRecord(student, lab, "unreadable", [str(error)], origin=file.origin)
        if lab := recognise(self._labs, copy):
            master = master_for(copy, self._labs[lab])
            master = self._masters.setdefault((lab, master.issued), master)
            return Work(master, copy.cells, copy.issued, copy.lines)
        note = f"{path.name} matches no master"
        note += f": {copy.lab[:60]} has no marks in --masters" if copy.lab else ""
        return GradeRecord(student, "", "unknown lab", [note], origin=file.origin)

    def _guess_lab(self, path: Path) -> str:
        """The lab of a notebook that cannot be read, from the graded cells that are left."""
        with suppress(OSError), path.open(encoding="utf-8", errors="replace") as file:
            names = set(re.findall(r'"grade_id": *"([^"]*)"', file.read(MAX_NOTEBOOK // 10)))
            labs = [n for n, lab in self._labs.items() if names <= {c.name for c in lab.cells}]
            if names and len(labs) == 1:
                return labs[0]
        return ""

    def _named_lab(self, path: Path) -> str:
        """The lab whose name is in the file's."""
        stem = re.sub(r"[\W_]", "", path.stem.casefold())
        named = [lab for lab in self._labs if re.sub(r"[\W_]", "", lab.casefold()) in stem]
        return max(named, key=len, default="")

    def _pdf_of(self, notebook: _File, lab: str, pdfs: list[_File]) -> Path | None:
        twin = [
            pdf.path for pdf in pdfs if pdf.path.with_suffix("") == notebook.path.with_suffix("")
        ]
        near = [
            pdf.path for pdf in pdfs if pdf.path.parent in (notebook.path.parent, notebook.folder)
        ]
        named = [path for path in near if lab and self._named_lab(path) == lab]
        others = [path for path in near if not self._named_lab(path)]
        return max(twin or named or others, key=lambda path: path.stat().st_size, default=None)

    def _without_notebooks(
        self, student: str, files: list[_File], pdfs: list[_File], records: list[GradeRecord]
    ) -> list[GradeRecord]:
        """Records of the PDFs and text entries that came with no notebook, to be marked by hand."""
        taken = {record.origin.download for record in records if record.notebook or record.pdf}
        kept = {record.pdf for record in records}
        found = []
        # Where the attempts are equally late, one that is a PDF alone says more of its origin.
        for pdf in sorted(pdfs, key=lambda pdf: not pdf.origin.file.lower().endswith(".pdf")):
            lab = self._named_lab(pdf.path)
            if pdf.origin.download not in taken or (lab and ".unzipped" not in str(pdf.path)):
                record = GradeRecord(student, lab, "pdf only", origin=pdf.origin)
                record.pdf = self._keep(record, pdf.path)
                if record.pdf not in kept:
                    found.append(record)
        for file in files:
            if file.path.name in _ENTRIES and file.origin.system:
                from bs4 import BeautifulSoup

                page = BeautifulSoup(file.path.read_bytes()[:1_000_000], "html.parser")
                text = " ".join(page.get_text(" ").split())[:MAX_ANSWER] or "(empty)"
                record = GradeRecord(student, "", "no notebook", origin=file.origin, entry=text)
                record.notes.append("only a text entry was handed in")
                beside = taken | {other.origin.download for other in found}
                if file.origin.download not in beside:
                    found.append(record)
        return found

    def _keep(self, record: GradeRecord, path: Path | None) -> str:
        """Copy a file into the marks folder, beside any earlier version of it."""
        if path is None:
            return ""
        data = path.read_bytes()
        place = f"work/{file_name(record.student)}/{digest(data)}{path.suffix.lower()}"
        if not (self._out / place).exists():
            write(self._out / place, data)
        return place

    def _best_of(
        self, student: str, choices: list[tuple[Work, _File]], pdfs: list[_File]
    ) -> GradeRecord:
        def rank(choice: tuple[Work, _File]) -> tuple[object, ...]:
            """The latest upload, unless that is blank; of those in one upload, the fullest."""
            effort, file = choice[0].effort(), choice[1]
            packed = (file.path.parent / "labkit.json").exists()
            return effort > 0, file.origin.order, effort, packed, file.path.stem

        work, file = max(choices, key=rank)
        pdf = self._pdf_of(file, work.lab.name, pdfs)
        record = self._record(student, work, file.path, pdf)
        record.origin = file.origin
        record.notebook, record.pdf = self._keep(record, file.path), self._keep(record, pdf)
        record.data_files = data_files(file.path.parent, work.lab)
        if any(other.pairs != work.pairs for other, _ in choices):
            record.flags.append(f"{len(choices)} notebooks for this lab; graded {file}")
        return record

    def _record(self, student: str, work: Work, path: Path, pdf: Path | None) -> GradeRecord:
        lab, answers = work.lab, Answers(work)
        self.graded_with[student, lab.name] = lab
        snippets = _snippets(work, answers, path.parent, pdf)
        run = self._run(student, lab, snippets, path) if snippets else Execution()
        notes = run.notes + work.changes() + answers.notes + _other_modules(lab, path.parent)
        record = GradeRecord(student, lab.name, run.status, list(dict.fromkeys(notes)), rig=run.rig)
        record.answers, record.asked, record.code = answers.texts, answers.asked, work.code()
        record.values, record.unconfined = run.values, run.unconfined
        borrowed = scoring.borrowed(lab, run, record.code)
        with suppress(RecursionError):
            record.flags = flags(work)
            record.team = team([cell for cell, _ in work.pairs])
            borrowed |= borrowed_values(work)
        if run.missing:
            record.flags.append(
                f"imports {', '.join(run.missing)[:200]}, which is not installed here; "
                "the rest was graded"
            )
        if run.not_in_pdf:
            record.flags.append(
                f"its PDF lacks results that its notebook gives here: {run.not_in_pdf}"
            )
        self._score(record, lab, run, borrowed)
        return record

    def _score(
        self, record: GradeRecord, lab: Lab, run: Execution, borrowed: dict[str, str]
    ) -> None:
        scores = scoring.scores(lab, run)
        # After a failure, nothing earned may only mean that nothing could be tried.
        if run.status == "graded" or any(scores.values()):
            record.scores = scores | dict.fromkeys(borrowed, 0.0)
        for test in lab.tests:
            if source := borrowed.get(test.name):
                record.hints[test.name] = _BORROWED
                record.flags.append(
                    f"{test.name}: no marks, as the answer comes from labkit's ready-made {source}"
                )
            elif test.name not in run.tests:
                record.hints[test.name] = "This test did not finish."
            elif not scores[test.name]:
                reply = scoring.outcome(test, run.tests[test.name][-1])
                if reply["error"]:
                    record.hints[test.name] = hints.hint(reply, self._text(lab.name, lab.issued))

    def _run(self, student: str, lab: Lab, snippets: list[Snippet], notebook: Path) -> Execution:
        with self._lock:
            runs = self._runs(lab.name, lab.issued)
        key = runs.key(snippets, notebook)
        if run := runs.stored(student, key):
            return run
        if self._tries_masters:
            self._try_master(lab.name, lab.issued)
        return runs.run(student, key, snippets, notebook)

    def _try_master(self, name: str, issued: str) -> None:
        with self._lock:
            if (lab := (name, issued)) not in self.trials:
                self.trials[lab] = self.pool.submit(self._runs(*lab).try_master)
        if not self._runner.forks.usable:
            self.trials[lab].result()  # It leaves the font list, which each Python would make.


def _snippets(work: Work, answers: Answers, folder: Path, pdf: Path | None) -> list[Snippet]:
    """What to run, with the paths that the student typed pointing into ``folder``."""
    quoted = (each for text in answers.texts.values() for each in maths.expressions(text))
    copy = ""
    if pdf:  # Under its digest, so that another PDF makes another run.
        copy = f"labkit-{digest(data := pdf.read_bytes())}.pdf"
        write(folder / copy, data)
    snippets = work.snippets(list(dict.fromkeys(quoted))[:_MOST_VALUES], copy)
    own = [snippet for snippet in snippets if not (snippet.test or snippet.stock)]
    moved = moved_paths(folder, [snippet.code for snippet in own])
    return [replace(s, code=relocate(s.code, moved)) if moved and s in own else s for s in snippets]


def _add_failure(failure: GradeRecord, records: dict[str, GradeRecord]) -> None:
    """As a row of its own; or with the work that it came with, or that was graded in its place."""
    beside = [r for r in records.values() if r.origin.download == failure.origin.download]
    if not (
        host := records.get(failure.lab) or (None if failure.lab else next(iter(beside), None))
    ):
        records[failure.lab] = failure
    elif failure.status == "unreadable" and host.status != "unreadable":
        host.flags += [why for why in failure.notes if why not in host.flags]
    else:
        host.notes += [why for why in failure.notes if why not in host.notes]


def _other_modules(lab: Lab, folder: Path) -> list[str]:
    """A note for each of the master's modules that the student has in another version."""
    return [
        f"its {place.as_posix()} differs from yours, which was used"
        for place, source in lab.support.items()
        if place.suffix == ".py"
        and (folder / place).is_file()
        and (folder / place).read_bytes().split() != source.read_bytes().split()
    ]
