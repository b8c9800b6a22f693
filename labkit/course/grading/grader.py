"""Grades one student's uploads."""

import hashlib
import json
import re
import tempfile
import threading
from contextlib import suppress
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path

from tqdm import tqdm

from labkit.course.files import digest, file_name, write
from labkit.course.grading import scoring
from labkit.course.grading.flags import flags
from labkit.course.grading.masters import Cell, Lab, read_cells, recognise
from labkit.course.grading.records import Record
from labkit.course.grading.runner import Cancelled, Run, Runner
from labkit.course.grading.sandbox import PACKAGE
from labkit.course.grading.submissions import Upload, moved_paths, unpack
from labkit.course.grading.work import Step, Work
from labkit.course.report.archive import relocate
from labkit.errors import DataError

RUN_FORMAT = 1
MAX_NOTEBOOK = 100_000_000


class Grader:
    """Shared by the threads of a batch."""

    def __init__(self, labs: dict[str, Lab], runner: Runner, out: Path, timeout: float) -> None:
        self._labs, self._runner, self._out, self._timeout = labs, runner, out, timeout
        data = [path for folder in runner.data for path in folder.rglob("*")]
        course = _contents([*PACKAGE.rglob("*.py"), *data])
        self._versions = {
            name: digest(course, _contents(list(lab.support.values())))
            for name, lab in labs.items()
        }
        # Slow to compile, and a batch seldom holds more than one lab.
        self._wording = cache(lambda name: scoring.wording(labs[name]))
        self._locks = {name: threading.Lock() for name in labs}
        self._tried: set[str] = set()

    def grade(self, student: str, uploads: list[Upload]) -> list[Record]:
        """A record for each lab that the student handed in; at least one."""
        with tempfile.TemporaryDirectory(dir=self._runner.scratch, ignore_cleanup_errors=True) as t:
            try:
                records = self._grade(student, uploads, Path(t))
            except Cancelled:
                raise
            except Exception as error:  # Nothing that one student hands in may stop the batch.
                records = [Record(student, "", "error", [f"{type(error).__name__}: {error}"])]
        for record in records:
            record.notes += ["late, says Canvas"] * any(upload.late for upload in uploads)
        return records

    def _grade(self, student: str, uploads: list[Upload], folder: Path) -> list[Record]:
        failed = [
            Record(student, "", "unreadable", [why]) for why in unpack(uploads, folder).values()
        ]
        found: dict[str, list[tuple[Work, Path]]] = {}
        for path in sorted(p for p in folder.rglob("*") if p.suffix.lower() == ".ipynb"):
            try:
                if path.stat().st_size > MAX_NOTEBOOK:
                    raise DataError(f"{path.name} is larger than {MAX_NOTEBOOK / 1e6:g} MB")
                name, cells = read_cells(path)
            except (DataError, OSError) as error:
                failed.append(Record(student, self._guess_lab(path), "unreadable", [str(error)]))
                continue
            if lab := recognise(self._labs, name, {cell.name for cell in cells}):
                found.setdefault(lab, []).append((Work(self._labs[lab], cells), path))
            else:
                note = f"{path.name} matches no master"
                note += f": {name[:60]} has no marks in --masters" if name else ""
                failed.append(Record(student, "", "unknown lab", [note]))
        records = {lab: self._best_of(student, choices, folder) for lab, choices in found.items()}
        for failure in sorted(failed, key=lambda record: not record.lab):
            if failure.lab not in records and (failure.lab or not records):
                records[failure.lab] = failure
            else:
                (records.get(failure.lab) or next(iter(records.values()))).notes += failure.notes
        nothing = Record(student, "", "no notebook", ["no .ipynb file was handed in"])
        return [records[lab] for lab in sorted(records)] or [nothing]

    def _guess_lab(self, path: Path) -> str:
        """The lab of a notebook that cannot be read, from the graded cells that are left."""
        with suppress(OSError), path.open(encoding="utf-8", errors="replace") as file:
            names = set(re.findall(r'"grade_id": *"([^"]*)"', file.read(MAX_NOTEBOOK // 10)))
            labs = [n for n, lab in self._labs.items() if names <= {c.name for c in lab.cells}]
            if names and len(labs) == 1:
                return labs[0]
        return ""

    def _best_of(self, student: str, choices: list[tuple[Work, Path]], folder: Path) -> Record:
        def rank(choice: tuple[Work, Path]) -> tuple[int, bool]:
            return choice[0].effort(), (choice[1].parent / "labkit.json").exists()

        # Of equals, the last by name: Canvas numbers the later uploads.
        work, path = max(sorted(choices, key=lambda c: c[1].stem, reverse=True), key=rank)
        lab, moved = work.lab, moved_paths(path.parent)
        steps = [s if s.test else replace(s, code=relocate(s.code, moved)) for s in work.steps()]
        run = self._run(student, lab, steps, path)
        record = Record(student, lab.name, run.status, run.notes + work.changes(), rig=run.rig)
        record.notes += _other_modules(lab, path.parent)
        record.answers = work.answers()
        with suppress(RecursionError):
            record.flags = flags(work)
        if any(other.pairs != work.pairs for other, _ in choices):
            chosen = path.relative_to(folder).as_posix().replace(".unzipped/", ".zip/")
            record.flags.append(f"{len(choices)} notebooks for this lab; graded {chosen}")
        scores = _scores(lab, run)
        # After a failure, nothing earned may only mean that nothing could be tried.
        if run.status == "graded" or any(scores.values()):
            record.scores = scores
        for test in lab.tests:
            if test.name not in run.tests:
                record.hints[test.name] = "This test did not finish."
            elif not scores[test.name]:
                reply = scoring.outcome(test, run.tests[test.name][-1])
                if reply["error"]:
                    record.hints[test.name] = scoring.hint(reply, self._wording(lab.name))
        return record

    def _run(self, student: str, lab: Lab, steps: list[Step], notebook: Path) -> Run:
        """The stored run if nothing that it depends on has changed, or else a new one."""
        files = [p for p in notebook.parent.rglob("*") if p != notebook and p.suffix != ".pdf"]
        names = sorted(path.relative_to(notebook.parent).as_posix() for path in files)
        key = digest(self._versions[lab.name], repr(steps), _contents(files), *names)
        store = self._out / "runs" / file_name(lab.name) / f"{file_name(student)}.json"
        with suppress(OSError, ValueError, KeyError, TypeError):
            stored = json.loads(store.read_bytes())
            same_limit = stored["timeout"] == self._timeout or stored["run"]["status"] == "graded"
            if stored["format"] == RUN_FORMAT and stored["key"] == key and same_limit:
                return Run(**stored["run"])
        self._try_master(lab)
        run = replace(self._runner, support=lab.support).run(steps, notebook.parent, self._timeout)
        stored = {"format": RUN_FORMAT, "key": key, "timeout": self._timeout, "run": asdict(run)}
        write(store, json.dumps(stored, indent=1))
        return run

    def _try_master(self, lab: Lab) -> None:
        """Once a batch, see that full marks can be had here at all, and not for nothing."""
        with self._locks[lab.name]:
            if lab.name in self._tried:
                return
            self._tried.add(lab.name)
            run = self._trial(lab, lab.cells)
        scores = _scores(lab, run)
        if failed := [test.name for test in lab.tests if scores[test.name] < test.points]:
            tqdm.write(
                f"Warning: the master of {lab.name} fails its own tests ({', '.join(failed)}), so "
                f"right answers may fail them too. {'; '.join(run.notes)}"
            )
        if not lab.stock:
            blank = self._trial(lab, [replace(cell, source=cell.released) for cell in lab.cells])
            if passed := [name for name, score in _scores(lab, blank).items() if score]:
                tqdm.write(
                    f"Warning: a blank copy of {lab.name} earns marks ({', '.join(passed)}). "
                    "A test must raise an error for a wrong answer: use assert or .require."
                )

    def _trial(self, lab: Lab, cells: list[Cell]) -> Run:
        steps = Work(lab, cells).steps()
        return replace(self._runner, support=lab.support).run(steps, None, max(self._timeout, 600))


def _other_modules(lab: Lab, folder: Path) -> list[str]:
    """A note for each of the master's modules that the student has in another version."""
    return [
        f"its {place.as_posix()} differs from yours, which was used"
        for place, source in lab.support.items()
        if place.suffix == ".py"
        and (folder / place).is_file()
        and (folder / place).read_bytes().split() != source.read_bytes().split()
    ]


def _scores(lab: Lab, run: Run) -> dict[str, float]:
    """Each test counts once: its best run, if the student made copies of it."""
    return {
        test.name: max((scoring.points(test, r) for r in run.tests.get(test.name, [])), default=0.0)
        for test in lab.tests
    }


def _contents(paths: list[Path]) -> str:
    digests = []
    for path in sorted(filter(Path.is_file, paths)):
        with path.open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").digest())
    return digest(*digests)
