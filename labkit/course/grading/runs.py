"""Runs a notebook, unless a run of the very same is stored; and tries each master once.

A notebook is run again only if its code, its files, the master's tests or labkit have changed; if a
package that it lacked has been installed; or if it had failed and the time limit has changed.
"""

import hashlib
import importlib.util
import json
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from tqdm import tqdm

from labkit.course.files import digest, file_name, write
from labkit.course.grading import scoring
from labkit.course.grading.masters import Cell, Lab
from labkit.course.grading.runner import Execution, Runner
from labkit.course.grading.sandbox import PACKAGE
from labkit.course.grading.work import Snippet, Work

FORMAT = 1


class Runs:
    """Those of one lab."""

    def __init__(self, lab: Lab, runner: Runner, out: Path, timeout: float) -> None:
        data = runner.data + ([Path(lab.folder, "data")] if lab.folder else [])
        self._lab, self._runner = lab, replace(runner, data=data, support=lab.support)
        self._folder, self._timeout = out / "runs" / file_name(lab.name), timeout
        course = [*PACKAGE.rglob("*.py"), *(path for folder in data for path in folder.rglob("*"))]
        self._version = digest(_contents(course), _contents(list(lab.support.values())))
        runner.forks.want(lab.libraries())

    def key(self, snippets: list[Snippet], notebook: Path) -> str:
        """A digest of all that a run depends on."""
        files = [p for p in notebook.parent.rglob("*") if p != notebook and p.suffix != ".pdf"]
        names = sorted(path.relative_to(notebook.parent).as_posix() for path in files)
        return digest(self._version, repr(snippets), _contents(files), *names)

    def stored(self, student: str, key: str) -> Execution | None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            stored = json.loads(self._path(student).read_bytes())
            run = Execution(**stored["run"])
            same_limit = stored["timeout"] == self._timeout or run.status == "graded"
            packages = [name.split()[-1].partition(".")[0] for name in run.missing]
            installed = any(map(importlib.util.find_spec, packages))
            if stored["format"] == FORMAT and stored["key"] == key and same_limit and not installed:
                return run
        return None

    def run(self, student: str, key: str, snippets: list[Snippet], notebook: Path) -> Execution:
        run = self._runner.run(snippets, notebook.parent, self._timeout)
        stored = {"format": FORMAT, "key": key, "timeout": self._timeout, "run": asdict(run)}
        write(self._path(student), json.dumps(stored, indent=1))
        return run

    def _path(self, student: str) -> Path:
        return self._folder / f"{file_name(student)}.json"

    def try_master(self) -> None:
        """See that full marks can be had here at all, and not for nothing."""
        lab = self._lab
        run = self._trial(lab.cells)
        scores = scoring.scores(lab, run)
        if failed := [test.name for test in lab.tests if scores[test.name] < test.points]:
            tqdm.write(
                f"Warning: the master of {lab.name} fails its own tests ({', '.join(failed)}), so "
                f"right answers may fail them too. {'; '.join(run.notes)}"
            )
        if lab.folder:
            blank = self._trial([replace(cell, source=cell.released) for cell in lab.cells])
            if passed := [name for name, score in scoring.scores(lab, blank).items() if score]:
                tqdm.write(
                    f"Warning: a blank copy of {lab.name} earns marks ({', '.join(passed)}). "
                    "A test must raise an error for a wrong answer: use assert or .require."
                )

    def _trial(self, cells: list[Cell]) -> Execution:
        try:
            return self._runner.run(
                Work(self._lab, cells).snippets(), None, max(self._timeout, 600)
            )
        except OSError as error:
            return Execution("error", notes=[str(error)])


def _contents(paths: list[Path]) -> str:
    digests = []
    for path in sorted(filter(Path.is_file, paths)):
        with path.open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").digest())
    return digest(*digests)
