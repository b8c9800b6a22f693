"""Grades a class on every core, and writes up the results."""

import importlib
import importlib.util
import json
import os
import sys
import tempfile
import threading
from collections import Counter
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from itertools import chain
from pathlib import Path

from tqdm import tqdm

from labkit.course.files import as_text, back_up, csv_bytes, digest, write
from labkit.course.grading.grader import Grader
from labkit.course.grading.masters import Lab, load_masters
from labkit.course.grading.pages import render
from labkit.course.grading.records import Record
from labkit.course.grading.runner import Runner
from labkit.course.grading.sandbox import Sandbox
from labkit.course.grading.sheets import Sheet
from labkit.course.grading.submissions import Upload, find_submissions
from labkit.errors import DataError
from labkit.tables.bundled import bundled_folder
from labkit.teaching.seeding import normal_id

FORMAT = 1
COLUMNS = "student,lab,status,auto_score,auto_max,manual_score,manual_max,notes"
_MARKER = "labkit-grading.json"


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
        _claim(out)
        for lab in labs.values():
            Sheet(out, lab)  # A damaged sheet is better reported now than in an hour.
        records = {student: [Record(student, "", "pending")] for student in students}
        _write_up(out, labs, records)  # If the machine dies now, no old score is left standing.
        scratch = tempfile.TemporaryDirectory(prefix="labkit-", ignore_cleanup_errors=True)
        runner = _runner(Path(stack.enter_context(scratch)), masters, [source, out, masters])
        try:
            _grade_all(Grader(labs, runner, out, timeout), students, records, runner.cancel)
        except KeyboardInterrupt:
            print("Run the same command again to carry on from here.")
            raise
        finally:
            _write_up(out, labs, records)
    rows = [record for own in records.values() for record in own]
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


def _claim(out: Path) -> None:
    """Make sure that what will be replaced in ``out`` is ours to replace."""
    if (out / _MARKER).exists():
        _written(out)
    elif taken := [
        n for n in ("grades.csv", "summary.html", "feedback", "marking") if (out / n).exists()
    ]:
        raise DataError(
            f"{out / taken[0]} was not made by labkit. Choose another folder for --out."
        )
    else:
        write(out / _MARKER, json.dumps({"format": FORMAT, "written": {}}))


def _written(out: Path) -> dict[str, str]:
    """The files that the last run made, each with the digest that it had then."""
    try:
        marker = json.loads((out / _MARKER).read_bytes())
        if marker["format"] == FORMAT:
            return dict(marker["written"])
    except (ValueError, KeyError, TypeError):
        pass
    raise DataError(
        f"{out / _MARKER} is damaged or from a newer labkit. Update labkit, or grade into a new "
        "folder and then copy your marking sheets into it."
    )


def _write_up(out: Path, labs: dict[str, Lab], students: dict[str, list[Record]]) -> None:
    records = [record for own in students.values() for record in own]
    by_lab = {name: [record for record in records if record.lab == name] for name in labs}
    for name, own in by_lab.items():
        _flag_rigs(own)
        if own and labs[name].questions:
            Sheet(out, labs[name]).merge(own)
    before, written = _written(out), {}
    for name, was in before.items():
        if (out / name).exists() and digest((out / name).read_bytes()) != was:
            back_up(out / name, out)
            print(f"{name} had been edited. It is made afresh; yours is in {out / 'backups'}.")
    table = csv_bytes(
        [COLUMNS.split(","), *(_row(record, labs.get(record.lab)) for record in records)]
    )
    pages = ((name, page.encode(errors="replace")) for name, page in render(labs, students))
    for name, content in chain([("grades.csv", table)], pages):
        write(out / name, content)
        written[name] = digest(content)
    for name in before.keys() - written.keys():
        (out / name).unlink(missing_ok=True)
    write(out / _MARKER, json.dumps({"format": FORMAT, "written": written}, indent=1))


def _flag_rigs(records: list[Record]) -> None:
    users: dict[str, list[Record]] = {}
    for record in records:
        with suppress(DataError):
            users.setdefault(normal_id(record.rig), []).append(record)
    for record in users.pop("demo", []):
        record.flags.append('STUDENT_ID is still "demo", a rig that everybody has')
    for rig, sharing in users.items():
        for record in sharing if len(sharing) > 1 else []:
            others = [other.student for other in sharing if other is not record]
            more = f" and {len(others) - 5} more" if len(others) > 5 else ""
            record.flags.append(f"rig ID {rig} is also used by {', '.join(others[:5])}{more}")


def _row(record: Record, lab: Lab | None) -> list[str]:
    auto_max = sum(test.points for test in lab.tests) if lab else None
    manual_max = sum(question.points for question in lab.questions) if lab else None
    numbers = [record.auto_score, auto_max, record.manual_score, manual_max]
    to_mark = [f"written answers to mark: {record.unmarked}"] if record.unmarked else []
    return [
        *map(as_text, (record.student, record.lab, record.status)),
        *("" if number is None else f"{number:g}" for number in numbers),
        as_text("; ".join(record.flags + record.notes + to_mark)),
    ]
