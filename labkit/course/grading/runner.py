"""Runs a submission's steps under limits, and carries on past a cell that breaks them."""

import json
import os
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

from labkit.course.grading.sandbox import Sandbox, environment
from labkit.course.grading.work import Step

MAX_MEMORY = 2_000_000_000
MAX_FILE = 200_000_000
MAX_PROCESSES = 64
MAX_RESTARTS = 4
_START_SECONDS = 120
_REPLY = ("error", "message", "value", "verdict", "id")
_STOPS = {"timeout": "ran out of time", "memory": "ran out of memory", "crashed": "crashed Python"}


class Cancelled(Exception):
    """The instructor stopped the batch."""


class _Stopped(Exception):
    """The process broke a limit or died. The argument is the submission's status."""


@dataclass
class Run:
    """What happened. ``tests`` holds the reply to each time that a test ran."""

    status: str = "graded"
    tests: dict[str, list[dict[str, str]]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    rig: str = ""


class _Worker:
    """One process of worker.py."""

    def __init__(self, sandbox: Sandbox, folder: Path, home: Path, cancel: threading.Event) -> None:
        # With no sandbox to end it, the worker must notice for itself if the grader is killed.
        limits = [MAX_MEMORY, MAX_FILE, os.getpid() if sandbox.missing else 0]
        script = Path(__file__).with_name("worker.py")
        command = [sys.executable, "-P", str(script), *map(str, limits)]
        # Not the instructor's terminal, which the sandbox could then reach.
        self.log = home.with_name("log")
        with self.log.open("wb") as log:
            self._process = subprocess.Popen(
                sandbox.wrap(command, folder, home),
                cwd=folder,
                env=environment(home if sandbox.missing else Path("/tmp")),
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                # Ctrl+C must reach the grader alone, or it would be taken for a student's crash.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        self._family = {psutil.Process(self._process.pid)}
        self._cancel = cancel

    def ask(self, request: dict[str, Any] | None, seconds: float) -> dict[str, str]:
        """The reply to a request, or with no request the sign that the process has started."""
        lines: queue.Queue[bytes] = queue.Queue()
        threading.Thread(target=self._exchange, args=(request, lines), daemon=True).start()
        deadline = time.monotonic() + seconds
        while not self._cancel.is_set():
            try:
                reply = json.loads(lines.get(timeout=0.2))
                return {key: str(reply.get(key, "")) for key in _REPLY}
            except (ValueError, AttributeError):
                raise _Stopped("crashed") from None
            except queue.Empty:
                if self._memory() > MAX_MEMORY or len(self._family) > MAX_PROCESSES:
                    raise _Stopped("memory") from None
                if time.monotonic() > deadline:
                    raise _Stopped("timeout") from None
        raise Cancelled

    def _exchange(self, request: dict[str, Any] | None, lines: queue.Queue[bytes]) -> None:
        assert self._process.stdin and self._process.stdout
        try:
            if request:
                self._process.stdin.write(json.dumps(request).encode() + b"\n")
            lines.put(self._process.stdout.readline(100_000))
        except (OSError, ValueError):
            lines.put(b"")

    def _memory(self) -> int:
        with suppress(psutil.Error):
            self._family.update(psutil.Process(self._process.pid).children(recursive=True))
        self._family = {process for process in self._family if process.is_running()}
        total = 0
        for process in self._family:
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total

    def end(self) -> None:
        self._memory()
        if sys.platform != "win32":
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        for process in self._family:
            with suppress(psutil.Error):
                process.kill()
        with self._process:  # Closes the pipes, and waits.
            pass


@dataclass(frozen=True)
class Runner:
    """``data`` holds the folders whose files a student's ``data`` folder started with.

    ``support`` is that of the lab in hand.
    """

    sandbox: Sandbox
    scratch: Path
    data: list[Path]
    cancel: threading.Event
    support: dict[Path, Path] = field(default_factory=dict)

    def run(self, steps: list[Step], files: Path | None, timeout: float) -> Run:
        """Run the steps beside a copy of ``files``; after a stop, again without that step."""
        run = Run()
        steps = list(steps)
        left = timeout
        for _ in range(MAX_RESTARTS + 1):
            with tempfile.TemporaryDirectory(dir=self.scratch, ignore_cleanup_errors=True) as job:
                worker = self._start(Path(job), files)
                started = time.monotonic()
                try:
                    for step in steps:
                        seconds = min(timeout / 2, started + left - time.monotonic())
                        request = {
                            "code": step.code,
                            "test": bool(step.test),
                            "imports": step.imports,
                        }
                        _record(run, step, worker.ask(request, seconds))
                    if files is None:
                        self._keep_fonts(Path(job))
                    return run
                except _Stopped as stop:
                    run.status = str(stop)
                    run.notes.insert(0, f"{step.where} {_STOPS[run.status]}")
                    # A loop in a function would hang in the cell that calls it as well.
                    steps = [other for other in steps if other != step]
                finally:
                    worker.end()
            left -= time.monotonic() - started
            if left <= 0 or not any(step.test and step.test not in run.tests for step in steps):
                break
        return run

    def _start(self, job: Path, files: Path | None) -> _Worker:
        folder, home = job / "files", job / "home"
        folder.mkdir()
        home.mkdir()
        copies = [(data, folder / "data") for data in self.data] + [(files, folder)]
        for source, target in [*copies, (self.scratch / "fonts", home / "matplotlib")]:
            if source and source.is_dir():
                shutil.copytree(source, target, dirs_exist_ok=True, copy_function=shutil.copyfile)
                target.chmod(0o700)
        _add_support(self.support, folder)
        worker = _Worker(self.sandbox, folder, home, self.cancel)
        try:
            worker.ask(None, _START_SECONDS)
        except (_Stopped, Cancelled):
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


def _record(run: Run, step: Step, reply: dict[str, str]) -> None:
    if reply["error"].endswith("MemoryError") or "stopped with MemoryError" in reply["message"]:
        raise _Stopped("memory")
    if step.test:
        run.tests.setdefault(step.test, []).append(reply)
        run.rig = reply["id"]
    elif reply["error"]:
        missing = reply["error"] == "FileNotFoundError" or "There is no file" in reply["message"]
        if missing and run.status == "graded":
            run.status = "missing file"
        note = f"{step.where} stopped with {reply['error']}: {reply['message'][:200]}"
        # Later errors mostly follow from the first.
        if note not in run.notes and sum("stopped with" in other for other in run.notes) < 2:
            run.notes.append(note)
