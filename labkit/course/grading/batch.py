"""Grades a class on every core, and writes up the results."""

import importlib
import importlib.util
import os
import sys
import tempfile
import threading
from collections import Counter
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import ExitStack
from pathlib import Path

from tqdm import tqdm

from labkit.course.grading.grader import Grader
from labkit.course.grading.masters import load_masters
from labkit.course.grading.publish import claim, publish
from labkit.course.grading.records import Record
from labkit.course.grading.runner import Runner
from labkit.course.grading.sandbox import Sandbox
from labkit.course.grading.sheets import Sheet
from labkit.course.grading.store import Store, save
from labkit.course.grading.submissions import Upload, find_submissions
from labkit.errors import DataError
from labkit.tables.bundled import bundled_folder


def grade(
    submissions: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    masters: str | os.PathLike[str] | None = None,
    timeout: float = 600,
) -> None:
    """Grade everything in ``submissions`` into the folder ``out``, as docs/grading.md describes."""
    if not importlib.util.find_spec("nbgrader"):
        raise DataError(
            "Grading needs nbgrader. Use `python run.py grade ...`, which installs it, "
            "or run `python -m pip install nbgrader`."
        )
    if not timeout > 0:
        raise DataError("The timeout must be a positive number of seconds.")
    source, out = Path(submissions).resolve(), Path(out).resolve()
    masters = Path(masters or bundled_folder("notebooks")).resolve()
    if out in (source, masters):
        raise DataError("The results need a folder of their own. Choose another one for --out.")
    labs = load_masters(masters)
    with ExitStack() as stack:
        students = find_submissions(source, [out, masters], stack)
        claim(out)
        for lab in labs.values():
            Sheet(out, lab)  # A damaged sheet is better reported now than in an hour.
        records = {student: [Record(student, "", "pending")] for student in students}
        store = Store(labs, records)
        _publish(out, store)  # If the machine dies now, no old score is left standing.
        scratch = tempfile.TemporaryDirectory(prefix="labkit-", ignore_cleanup_errors=True)
        runner = _runner(Path(stack.enter_context(scratch)), masters, [source, out, masters])
        try:
            _grade_all(Grader(labs, runner, out, timeout), students, records, runner.cancel)
        except KeyboardInterrupt:
            print("Run the same command again to carry on from here.")
            raise
        finally:
            rows = _publish(out, store).records
    counts = Counter(record.status for record in rows)
    print(", ".join(f"{count} {status}" for status, count in counts.most_common()) + ".")
    print(f"Flagged: {sum(bool(record.flags) for record in rows)}.", end=" ")
    print(f"Written answers still to mark: {sum(record.unmarked for record in rows)}.")
    print(f"The marks are in {out / 'grades.csv'}; start with {out / 'summary.html'}.")


def _runner(scratch: Path, masters: Path, private: list[Path]) -> Runner:
    sandbox = Sandbox(private, scratch)
    if sandbox.missing:
        print(
            f"There is no sandbox: {sandbox.missing}. Students' code runs with your rights: "
            "it can read and change your files, the masters and the marks, and use the network."
        )
    else:
        print("Students' code runs in a sandbox, with no network and none of your files.")
    sys.stdout.flush()
    return Runner(sandbox, scratch, [bundled_folder("data"), masters / "data"], threading.Event())


def _grade_all(
    grader: Grader,
    students: dict[str, list[Upload]],
    records: dict[str, list[Record]],
    cancel: threading.Event,
) -> None:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # Threads are enough: each only waits for a student's process.
    pool = ThreadPoolExecutor(cores)
    try:
        jobs = {pool.submit(grader.grade, *student): student[0] for student in students.items()}
        importlib.import_module("nbgrader.utils")  # Takes seconds, so it loads while a master runs.
        with tqdm(total=len(jobs), desc="Grading", unit="student") as progress:
            while jobs:
                # On Windows, a wait with no limit is deaf to Ctrl+C.
                for job in wait(jobs, timeout=1, return_when=FIRST_COMPLETED).done:
                    records[jobs.pop(job)] = job.result()
                    progress.update()
    finally:
        cancel.set()
        pool.shutdown(cancel_futures=True)


def _publish(out: Path, store: Store) -> Store:
    save(out, store)
    return publish(out)
