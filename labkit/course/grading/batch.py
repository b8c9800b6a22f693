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
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from labkit.course.grading.grader import Grader
from labkit.course.grading.masters import Lab, load_masters
from labkit.course.grading.processes import Forks
from labkit.course.grading.publish import claim, in_turn, publish
from labkit.course.grading.records import GradeRecord
from labkit.course.grading.regrading import merge, settle_editions, waiting
from labkit.course.grading.runner import Runner
from labkit.course.grading.sandbox import Sandbox
from labkit.course.grading.sheets import Sheet
from labkit.course.grading.store import STORE, Store, is_old, read, upgrade
from labkit.course.grading.submissions import Attempt, find_submissions
from labkit.errors import DataError
from labkit.tables.bundled import bundled_folder

_BLANK = "blank_write_up"


def grade(
    submissions: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    masters: str | os.PathLike[str] | None = None,
    timeout: float = 600,
    drop_missing: bool = False,
    try_masters: bool = True,
) -> None:
    """Grade everything in ``submissions`` into the folder ``out``, as docs/grader.md describes."""
    if not importlib.util.find_spec("nbgrader"):
        raise DataError(
            "Grading needs nbgrader. Use `python run.py grade ...`, which installs it, "
            "or run `python -m pip install nbgrader`."
        )
    if not timeout > 0:
        raise DataError("The timeout must be a positive number of seconds.")
    source, out = Path(submissions).resolve(), Path(out).resolve()
    before = read(out) if (out / STORE).exists() else Store()
    labs = _masters(masters, before)
    private = [source, out, *{Path(lab.folder) for lab in labs.values() if lab.folder}]
    if out in (source, bundled_folder("notebooks"), *private[2:]):
        raise DataError("The results need a folder of their own. Choose another one for --out.")
    with ExitStack() as stack:
        students = find_submissions(source, private[1:], stack)
        with in_turn(out):
            claim(out)
            for lab in labs.values():
                Sheet(out, lab)  # A damaged sheet is better reported now than in an hour.
            if is_old(out) and not drop_missing:
                upgrade(out, labs)

        def stored() -> Store:
            """As it is now: another command may have graded into this folder meanwhile."""
            now = read(out) if (out / STORE).exists() else Store()
            return replace(now, masters=before.masters) if masters else now

        publish(out, lambda: waiting(stored(), list(students)))
        records = {student: [GradeRecord(student, "", "pending")] for student in students}
        scratch = tempfile.TemporaryDirectory(prefix="labkit-", ignore_cleanup_errors=True)
        runner = _runner(Path(stack.enter_context(scratch)), private)
        stack.callback(runner.forks.close)
        grader = Grader(labs, runner, out, timeout, try_masters)
        try:
            _grade_all(grader, students, records, runner.cancel)
        except KeyboardInterrupt:
            print("Run the same command again to carry on from here.")
            raise
        finally:
            batch = [record for own in records.values() for record in own]
            finished = all(record.status != "pending" for record in batch)

            def merged() -> Store:
                now = stored()
                settled = settle_editions(now, labs, batch, grader.graded_with)
                return merge(now, settled, batch, drop_missing and finished)

            rows = publish(out, merged).records
    _sum_up(rows, out)


def _sum_up(rows: list[GradeRecord], out: Path) -> None:
    counts = Counter(record.status for record in rows)
    print(", ".join(f"{count} {status}" for status, count in counts.most_common()) + ".")
    print(f"Flagged: {sum(bool(record.flags) for record in rows)}.", end=" ")
    print(f"Written answers still to mark: {sum(record.unmarked for record in rows)}.")
    if unconfined := sum(record.unconfined for record in rows):
        print(f"Run without a sandbox: {unconfined}.")
    print(f"The marks are in {out / 'grades.csv'}; start with {out / 'summary.html'}.")


def _masters(named: str | os.PathLike[str] | None, before: Store) -> dict[str, Lab]:
    """Those in the folder that is named, which ``before`` will remember; or those used so far."""
    stock = bundled_folder("notebooks")
    if named:
        folder = Path(named).resolve()
        folder = stock if str(named) == "stock" and not folder.exists() else folder
        before.masters = "" if folder == stock else str(folder)
        used = {}
    else:
        used = {name: lab.folder for name, lab in before.labs.items()}
    loaded = {}
    for place in {before.masters, *used.values()}:
        if place and not named:
            if not Path(place).is_dir():
                raise DataError(
                    f"These marks were made with the masters in {place}, which is not there now. "
                    "Name their folder with --masters; or say --masters stock."
                )
            print(f"Using the masters in {place}, as before.")
        loaded[place] = load_masters(Path(place or stock))
    labs = loaded[before.masters]
    labs |= {name: loaded[place][name] for name, place in used.items() if name in loaded[place]}
    if _BLANK not in labs:
        labs |= load_masters(stock, _BLANK)
    return labs


def _runner(scratch: Path, private: list[Path]) -> Runner:
    sandbox = Sandbox(private, scratch)
    if sandbox.missing:
        print(
            f"There is no sandbox: {sandbox.missing}. Students' code runs with your rights: "
            "it can read and change your files, the masters and the marks, and use the network."
        )
        print(sandbox.remedy, end="")
    else:
        print("Students' code runs in a sandbox, with no network and none of your files.")
    sys.stdout.flush()
    return Runner(
        sandbox,
        scratch,
        [bundled_folder("data")],
        threading.Event(),
        Forks(sandbox, scratch / "forks"),
    )


def _grade_all(
    grader: Grader,
    students: dict[str, list[Attempt]],
    records: dict[str, list[GradeRecord]],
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
        while wait(grader.trials.values(), timeout=1).not_done:
            pass
        for trial in grader.trials.values():
            trial.result()
    finally:
        cancel.set()
        pool.shutdown(cancel_futures=True)
        grader.pool.shutdown(cancel_futures=True)
