"""Runs a submission's snippets under limits, and carries on past a cell that breaks them."""

import json
import os
import shutil
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from labkit.course.grading.processes import START_SECONDS, Cancelled, Forks, Limits, Stopped, Worker
from labkit.course.grading.sandbox import Sandbox
from labkit.course.grading.skipping import without_skipped
from labkit.course.grading.work import Snippet

MAX_MEMORY = 2_000_000_000
MAX_FILE = 200_000_000
MAX_RESTARTS = 4
_OPTIONAL_SECONDS = 60
_STOPS = {"timeout": "ran out of time", "memory": "ran out of memory", "crashed": "crashed Python"}


@dataclass
class Execution:
    """What happened. ``tests`` holds the reply to each time that a test ran.

    ``missing`` is what the code could not import, ``values`` the text of each inline value, and
    ``not_in_pdf`` some numbers that the run gave and the student's PDF lacks.
    """

    status: str = "graded"
    tests: dict[str, list[dict[str, str]]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    rig: str = ""
    missing: list[str] = field(default_factory=list)
    values: dict[str, str] = field(default_factory=dict)
    not_in_pdf: str = ""
    unconfined: bool = False


@dataclass(frozen=True)
class Runner:
    """``data`` holds the folders whose files a student's ``data`` folder started with.

    ``support`` is that of the lab in hand.
    """

    sandbox: Sandbox
    scratch: Path
    data: list[Path]
    cancel: threading.Event
    forks: Forks
    support: dict[Path, Path] = field(default_factory=dict)

    def run(self, snippets: list[Snippet], files: Path | None, timeout: float) -> Execution:
        """Run them beside a copy of ``files``. After a stop, start again without the culprit."""
        snippets = without_skipped(snippets)
        run = Execution(unconfined=bool(self.sandbox.missing))
        left = timeout
        for _ in range(MAX_RESTARTS + 1):
            with tempfile.TemporaryDirectory(dir=self.scratch, ignore_cleanup_errors=True) as job:
                worker = self._start(Path(job), files)
                started = time.monotonic()
                try:
                    for snippet in snippets:
                        seconds = min(timeout / 2, started + left - time.monotonic())
                        seconds = min(seconds, _OPTIONAL_SECONDS) if snippet.optional else seconds
                        _record(run, snippet, worker.ask(self._request(snippet), seconds))
                    if files is None:
                        self._keep_fonts(Path(job))
                    break
                except Stopped as stop:
                    if snippet.optional:
                        break
                    run.status = str(stop)
                    run.notes.insert(0, f"{snippet.where} {_STOPS[run.status]}")
                    # A loop in a function would hang in the cell that calls it as well.
                    snippets = [other for other in snippets if other != snippet]
                finally:
                    worker.end()
            left -= time.monotonic() - started
            if left <= 0 or not any(
                snippet.test and snippet.test not in run.tests for snippet in snippets
            ):
                break
        return run

    def _request(self, snippet: Snippet) -> dict[str, object]:
        if snippet.comparison is not None:
            return {"expressions": snippet.comparison, "pdf": snippet.pdf}
        modules = [str(place) for place in self.support if place.suffix == ".py"]
        watch = [modules, snippet.allowed] if snippet.test else []
        return {
            "code": snippet.code,
            "test": bool(snippet.test),
            "imports": snippet.imports,
            "watch": watch,
        }

    def _start(self, job: Path, files: Path | None) -> Worker:
        folder, home = job / "files", job / "home"
        folder.mkdir()
        home.mkdir()
        copies = [(data, folder / "data") for data in self.data] + [(files, folder)]
        for source, target in [*copies, (self.scratch / "fonts", home / "matplotlib")]:
            if source and source.is_dir():
                shutil.copytree(source, target, dirs_exist_ok=True, copy_function=shutil.copyfile)
                target.chmod(0o700)
        _add_support(self.support, folder)
        limits = Limits(MAX_MEMORY, MAX_FILE, os.getpid() if self.sandbox.missing else 0)
        if self.forks.usable:
            try:
                return self._started(job, limits, forked=True)
            except OSError:
                self.forks.give_up()
        return self._started(job, limits, forked=False)

    def _started(self, job: Path, limits: Limits, forked: bool) -> Worker:
        worker = Worker(self.sandbox, job, limits, self.cancel, hold=forked)
        try:
            worker.ask(None, START_SECONDS)
            if forked:
                worker.fill(self.forks)
                worker.ask(None, START_SECONDS)
        except (Stopped, Cancelled, OSError, psutil.Error):
            worker.end()
            why = worker.log.read_text("utf-8", "replace").strip()[-200:]
            failure = OSError(f"Python did not start. {why}")
            raise (Cancelled() if self.cancel.is_set() else failure) from None
        return worker

    def _keep_fonts(self, job: Path) -> None:
        """Keep the font list from a master's run, which takes matplotlib seconds to make."""
        with suppress(OSError):
            (job / "home" / "matplotlib").rename(self.scratch / "fonts")


def _add_support(support: dict[Path, Path], folder: Path) -> None:
    """The master's modules replace the student's, which could pass anything. Other files yield."""
    modules = {place.parts[0].removesuffix(".py") for place in support if place.suffix == ".py"}
    for theirs in list(folder.iterdir()):
        if theirs.name.partition(".")[0] in modules:
            for path in [theirs, *theirs.rglob("*")]:
                if path.suffix in (".py", ".pyc", ".pyd", ".so") and path.is_file():
                    path.unlink()
    for place, source in support.items():
        if not (folder / place).exists():
            (folder / place).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, folder / place)


def _record(run: Execution, snippet: Snippet, reply: dict[str, str]) -> None:
    if snippet.comparison is not None:
        with suppress(ValueError, AttributeError):
            run.values = {name: str(text) for name, text in json.loads(reply["value"]).items()}
        run.not_in_pdf = reply["message"][:200]
    if snippet.optional:
        return
    if reply["error"].endswith("MemoryError") or "stopped with MemoryError" in reply["message"]:
        raise Stopped("memory")
    run.missing += [n for n in reply["missing"].split(", ") if n.strip() and n not in run.missing]
    if reply["guessed"]:
        run.notes[:] = [note for note in run.notes if not note.startswith("read ")]
        run.notes.append(f"read {reply['guessed'][:200]}")
    if snippet.test:
        run.tests.setdefault(snippet.test, []).append(reply)
        run.rig = reply["id"]
    elif reply["error"]:
        missing = reply["error"] == "FileNotFoundError" or "There is no file" in reply["message"]
        if missing and run.status == "graded":
            run.status = "missing file"
        note = f"{snippet.where} stopped with {reply['error']}: {reply['message'][:200]}"
        # Later errors mostly follow from the first.
        if note not in run.notes and sum("stopped with" in other for other in run.notes) < 2:
            run.notes.append(note)
