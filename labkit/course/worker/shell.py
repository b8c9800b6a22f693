"""The process that runs one student's cells: a line of JSON in, a line of JSON out.

It is IPython without the Jupyter kernel around it, which starts sooner and needs no socket. Output
is thrown away and figures are not drawn, so that neither costs time or memory.
"""

import json
import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import psutil
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from labkit.course.worker import results
from labkit.course.worker.imports import LenientImports
from labkit.course.worker.paths import LenientPaths


class Shell(InteractiveShell):
    imports: LenientImports
    paths: LenientPaths
    tables: list[str]
    verdicts: list[str]

    @classmethod
    def shared(cls) -> "Shell":
        return cls.instance(config=Config({"HistoryManager": {"enabled": False}}))

    def showtraceback(self, *_: Any, **__: Any) -> None:
        """Formatting a traceback is slow, and nobody would see it."""

    def _tee(self, channel: str) -> Any:
        """IPython 9 would keep a copy of all that a cell prints."""
        return nullcontext()

    def enable_matplotlib(self, gui: str | None = None) -> tuple[None, str]:
        return None, "agg"

    def answer(self, code: str, test: bool, imports: str, watch: list[list[str]]) -> dict[str, Any]:
        """Run a cell. In a test, ``watch`` holds the arguments of a ``borrowing.Watcher``."""
        shown: list[str] = []
        is_table = re.search(r"(?m)^# ?\| *label: tbl-", code) and not re.search(
            "(?i): false", code
        )

        def note(value: Any, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
            if type(value).__name__ == "Verdict":
                shown.append(str(value))
            elif is_table:
                self.tables.append(results.table_text(value))
            return {}, {}

        self.display_formatter.format = note  # type: ignore[union-attr, method-assign]
        if explorer := sys.modules.get("labkit.teaching.explorer"):
            explorer.Explorer._frame = lambda *_: b""
        restored: dict[str, Any] = {}
        with suppress(Exception):  # The test will then fail, and say why.
            exec(imports, {}, restored)
        shadowed = {name: self.user_ns[name] for name in restored if name in self.user_ns}
        self.user_ns.update(restored)
        # A test must fail for want of a package, where a student's cell may carry on.
        self.imports = LenientImports(self.user_ns)
        self.ast_transformers = [] if test else [self.imports]
        with _watched(watch) as watcher:
            result = self.run_cell(code)
        if pyplot := sys.modules.get("matplotlib.pyplot"):
            pyplot.close("all")  # As Jupyter does, or the next cell would draw on this one's axes.
        self.user_ns.update(shadowed)
        self.verdicts += shown
        error = result.error_before_exec or result.error_in_exec
        student_id = self.user_ns.get("STUDENT_ID")
        return {
            "error": "" if error is None else type(error).__name__,
            "message": "" if error is None else _text(error),
            "value": _text(result.result) if test and result.result is not None else "",
            "verdict": min(shown, key=lambda verdict: verdict[0] == "✓", default="")[:1000],
            "id": "" if student_id is None else _text(student_id),
            "missing": _text(", ".join(dict.fromkeys(self.imports.missing))),
            "guessed": _text(", ".join(self.paths.guessed)),
            "borrowed": watcher.borrowed if watcher else "",
        }

    def compare(self, expressions: list[str], pdf: str) -> dict[str, Any]:
        """The inline values, and those of the run's numbers that are not in the student's PDF."""
        printed = results.pdf_text(Path(pdf)) if pdf else ""
        values = results.inline_values(expressions, self.user_ns, printed)
        lacking = results.missing_from(printed, [*values.values(), *self.tables], self.verdicts)
        return {"value": json.dumps(values), "message": lacking}


@contextmanager
def _watched(watch: list[list[str]]) -> Iterator[Any]:
    checks: Any = sys.modules.get("labkit.teaching.self_check")
    if not (watch and checks):
        yield None
        return
    from labkit.course.worker.borrowing import Watcher

    watcher, usual = Watcher(*watch), checks.invoke
    checks.invoke = watcher.invoke
    yield watcher
    checks.invoke = usual


def _text(value: Any) -> str:
    try:
        return str(value)[:1000].encode(errors="replace").decode()
    except Exception:
        return type(value).__name__


def _end_with(grader: psutil.Process) -> None:
    grader.wait()
    os._exit(1)


def serve(source: int, sink: int, /, *, memory: int, file_size: int, grader: int) -> None:
    """Answer on the pipe ``sink`` what is asked on ``source``."""
    requests = os.fdopen(os.dup(source), encoding="utf-8")
    replies = os.fdopen(os.dup(sink), "w", encoding="utf-8")
    nowhere = os.open(os.devnull, os.O_RDWR)
    if sys.platform != "win32":
        import resource

        limits = {resource.RLIMIT_FSIZE: file_size, resource.RLIMIT_CORE: 0}
        if sys.platform == "linux":
            limits[resource.RLIMIT_DATA] = memory
        for kind, limit in limits.items():
            if not 0 <= resource.getrlimit(kind)[1] < limit:
                resource.setrlimit(kind, (limit, limit))
    if grader:
        threading.Thread(target=_end_with, args=[psutil.Process(grader)], daemon=True).start()
    shell = Shell.shared()
    shell.tables, shell.verdicts = [], []
    shell.paths = LenientPaths(Path.cwd())
    shell.paths.install()
    for stream in (0, 1, 2):
        os.dup2(nowhere, stream)
    # Last, so that a student's numpy.py or labkit folder cannot stand in for the real one.
    sys.path.append(str(Path.cwd()))
    print("{}", file=replies, flush=True)
    for line in requests:
        request = json.loads(line)
        reply = shell.answer(**request) if "code" in request else shell.compare(**request)
        print(json.dumps(reply), file=replies, flush=True)
