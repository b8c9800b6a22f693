"""``labkit grade`` against ``nbgrader autograde``, on a class of pin-fin submissions.

python tests/benchmarks/grading.py 40             both times, and their ratio
python tests/benchmarks/grading.py 300 --alone    labkit's time and memory alone
python tests/benchmarks/grading.py --labs         one submission of each lab, against every cell run
"""

import argparse
import csv
import os
import random
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import nbformat
import psutil
from nbgrader.api import Gradebook

from labkit.course.grading import scoring
from labkit.course.grading.masters import load_masters, read_cells
from labkit.course.grading.processes import Forks
from labkit.course.grading.runner import Runner
from labkit.course.grading.sandbox import Sandbox
from labkit.course.grading.work import Work
from labkit.course.student_copy import student_copy
from labkit.tables.bundled import bundled_folder

LAB = "01_pin_fin"
MASTER = bundled_folder("notebooks") / f"{LAB}.ipynb"
PROSE = re.findall("[a-z]+", (Path(__file__).parents[2] / "README.md").read_text("utf-8"))


def submission(master, number):
    """Simulated work with stored figures, on a rig of its own; two in three skip an exercise."""
    notebook = student_copy(master)
    exercise, words = 0, random.Random(number)
    for cell, model in zip(notebook.cells, master.cells, strict=True):
        cell.source = cell.source.replace('STUDENT_ID = "demo"', f'STUDENT_ID = "s{number}"')
        cell.source = cell.source.replace("YOUR ANSWER HERE", " ".join(words.choices(PROSE, k=80)))
        if cell.cell_type == "code":
            cell.outputs = model.outputs
            if "BEGIN SOLUTION" in model.source:
                exercise += 1
                if exercise != number % 3:
                    cell.source = re.sub(r".*(BEGIN|END) SOLUTION\n?", "", model.source)
    return notebook


def timed(folder, *arguments):
    """Seconds, and the peak memory in MB of the command itself and of all its processes."""
    started, own, whole = time.perf_counter(), 0, 0
    with (folder / "log.txt").open("w") as log:
        process = psutil.Popen(
            [sys.executable, "-m", *arguments], cwd=folder, stdout=log, stderr=log
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                sizes = [p.memory_info().rss for p in [process, *process.children(recursive=True)]]
                own, whole = max(own, sizes[0]), max(whole, sum(sizes))
            time.sleep(0.25)
    if process.returncode:
        sys.exit((folder / "log.txt").read_text())
    return time.perf_counter() - started, own / 1e6, whole / 1e6


def each_lab(folder):
    """Seconds to run a right and a partly blank submission; each also with no cell left out."""
    sandbox = Sandbox([], folder)
    forks = Forks(sandbox, folder / "forks")
    runner = Runner(sandbox, folder, [bundled_folder("data")], threading.Event(), forks)
    for lab in load_masters(bundled_folder("notebooks")).values():
        forks.want(lab.libraries())
        runner.run([], None, 600)
        for number in (0, 1) if lab.tests else ():
            master = nbformat.read(bundled_folder("notebooks") / f"{lab.name}.ipynb", 4)
            nbformat.write(submission(master, number), folder / "own.ipynb")
            snippets = Work(lab, read_cells(folder / "own.ipynb").cells).snippets()
            runs, seconds = [], []
            for own in (snippets, [replace(snippet, skippable=False) for snippet in snippets]):
                started = time.perf_counter()
                runs.append(runner.run(own, None, 600))
                seconds.append(time.perf_counter() - started)
            assert runs[0].tests == runs[1].tests
            score = sum(scoring.scores(lab, runs[0]).values())
            print(f"{lab.name}: {score:g} marks in {seconds[0]:.1f} s; {seconds[1]:.1f} s in full")
    forks.close()


def main(size, alone, labs, folder):
    # nbgrader runs alembic by name, and this environment need not be the active one.
    os.environ["PATH"] = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    if labs:
        return each_lab(folder)
    master = nbformat.read(MASTER, 4)
    for number in range(size):
        own = folder / "submitted" / f"s{number}" / LAB
        own.mkdir(parents=True)
        nbformat.write(submission(master, number), own / MASTER.name)

    ours, own, whole = timed(folder, "labkit", "grade", "submitted", "--out", "marks")
    with (folder / "marks" / "grades.csv").open(encoding="utf-8-sig") as file:
        scores = {row["student"]: float(row["auto_score"]) for row in csv.DictReader(file)}
    print(f"{size} submissions, with scores from {min(scores.values())} to {max(scores.values())}")
    print(f"labkit grade: {ours:.1f} s; peak {own:.0f} MB, or {whole:.0f} MB with students' code")
    if alone:
        return

    (folder / "source" / LAB).mkdir(parents=True)
    shutil.copy(MASTER, folder / "source" / LAB)
    (folder / "nbgrader_config.py").write_text("c.CourseDirectory.course_id = 'heat'\n")
    generate = [sys.executable, "-m", "nbgrader", "generate_assignment", LAB, "--quiet"]
    subprocess.run(generate, cwd=folder, check=True)
    theirs = timed(folder, "nbgrader", "autograde", LAB)[0]
    with Gradebook(f"sqlite:///{folder / 'gradebook.db'}", "heat") as book:
        assert scores == {s.student_id: s.code_score for s in book.assignment_submissions(LAB)}
    print(f"nbgrader autograde: {theirs:.1f} s, with the same scores")
    print(f"ratio: {theirs / ours:.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("size", type=int, nargs="?", default=40)
    parser.add_argument("--alone", action="store_true", help="leave nbgrader out")
    parser.add_argument("--labs", action="store_true", help="time one submission of each lab")
    with tempfile.TemporaryDirectory() as scratch:
        main(**vars(parser.parse_args()), folder=Path(scratch))
