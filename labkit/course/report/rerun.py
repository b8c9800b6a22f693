"""Run a notebook from the top in a fresh kernel, carrying on past cells that raise."""

import contextlib
import json
import re
import subprocess
import tempfile
import warnings as python_warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbclient.util import run_sync
from nbformat import NotebookNode

from labkit.course.report import cells as notebook_cells
from labkit.course.report import maths
from labkit.course.report.settings import Settings, in_any_language, misspelt

CELL_SECONDS = 600
MOST_OUTPUTS, MOST_CHARACTERS = 100, 20_000
_REST = "The cells after it were not run."
_WATCH = "__import__('importlib').import_module('labkit.course.report.watch')"

# On Windows, zmq says this and then manages without.
python_warnings.filterwarnings("ignore", "Proactor event loop", RuntimeWarning)


class Value(NamedTuple):
    """What an inline expression gave, or why it gave nothing."""

    text: str = ""
    problem: str = ""


@dataclass(frozen=True)
class Rerun:
    """What a run showed besides its outputs. ``stopped`` says why it ended early, if it did."""

    name: str = ""
    student_id: str = ""
    read: list[str] = field(default_factory=list)
    stopped: str = ""
    title: str = ""
    course: str = ""
    partners: list[tuple[str, str]] = field(default_factory=list)
    values: dict[str, Value] = field(default_factory=dict)
    settings: Settings = Settings()


class _Client(NotebookClient):
    """Joins what a cell prints, and keeps a loop that prints for ever from filling the memory."""

    def output(self, outs: list[NotebookNode], msg: dict[str, Any], *rest: Any) -> Any:
        content = msg["content"]
        if msg["msg_type"] == "stream":
            if (
                outs
                and outs[-1].get("name") == content["name"]
                and not self.clear_before_next_output
            ):
                content["text"] = outs.pop().text + content["text"]
            # A progress bar returns to the start of its line and writes over it.
            lines = content["text"].replace("\r\n", "\n").split("\n")
            text = "\n".join(line[line.rfind("\r", 0, -1) + 1 :] for line in lines)
            content["text"] = text[: MOST_CHARACTERS + 1]
        if len(outs) > MOST_OUTPUTS and msg["msg_type"] != "error":
            return None
        return super().output(outs, msg, *rest)


def _call(client: _Client, function: str, *arguments: object) -> None:
    """Call a function of the module ``watch`` in the kernel."""
    code = f"{_WATCH}.{function}(get_ipython(), *{arguments!r})"
    connection: Any = client.kc
    run_sync(connection.execute_interactive)(code, silent=True, timeout=60, output_hook=id)


def _evaluate(client: _Client, expressions: list[str], scratch: str) -> dict[str, Value]:
    record = Path(scratch, "values.json")
    record.write_text("{}", encoding="utf-8")
    if expressions:
        with contextlib.suppress(TimeoutError):
            _call(client, "evaluate", expressions, str(record))
    return {text: Value(*value) for text, value in json.loads(record.read_bytes()).items()}


def rerun(
    notebook: NotebookNode, folder: Path, progress: Callable[[str], None], warnings: list[str]
) -> Rerun:
    """Replace the outputs of ``notebook``, in memory, by those of a run in ``folder``.

    Inline values are taken after the last cell, so that an abstract can quote the results. They
    are also taken where they stand, to catch a name that is used again for something else.
    """
    write_up = notebook_cells.is_write_up(notebook)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for cell in code:
        cell.outputs = []
    # With no folders to search, the kernel is this Python, whichever one the notebook names.
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = _Client(notebook, manager, timeout=CELL_SECONDS, allow_errors=True)
    # What ipywidgets.interact draws then stays in its cell, as a picture.
    client.comm_open_handlers = {"jupyter.widget": lambda message: None}
    stopped, number = "", 0
    in_place: list[tuple[str, str, Value]] = []
    values: dict[str, Value] = {}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        record = Path(scratch, "record.json")
        record.write_text("{}", encoding="utf-8")
        try:
            quiet = subprocess.DEVNULL
            client.start_new_kernel(cwd=str(folder), stdout=quiet, stderr=quiet)
            client.start_new_kernel_client()
            _call(client, "start", str(record), write_up)
            for index, place in enumerate(notebook_cells.places(notebook.cells)):
                cell = notebook.cells[index]
                if cell.cell_type == "code":
                    number += 1
                    progress(f"Running code cell {number} of {len(code)}…")
                    client.execute_cell(cell, index)
                if not (write_up and notebook_cells.is_guidance(cell)):
                    typed = [
                        e for text in notebook_cells.prose(cell) for e in maths.expressions(text)
                    ]
                    here = _evaluate(client, typed, scratch)
                    in_place += [(place, *item) for item in here.items()]
                    values |= here
            values |= _evaluate(client, list(values), scratch)
        except CellTimeoutError:
            stopped = f"Code cell {number} was still running after {CELL_SECONDS} seconds. {_REST}"
        except DeadKernelError:
            stopped = f"Python crashed in code cell {number}. {_REST}"
        finally:
            if manager.has_kernel:
                run_sync(manager.shutdown_kernel)(now=True)
            if client.kc is not None:
                client.kc.stop_channels()
        facts = json.loads(record.read_text(encoding="utf-8"))
    warnings += [stopped] if stopped else []
    warnings += [*facts.pop("wrong", []), *misspelt([cell.source for cell in code])]
    warnings += _reused_names(in_place, values)
    return Rerun(
        **facts | {"settings": Settings(**facts.get("settings", {}))},
        stopped=stopped,
        values=values,
    )


def _reused_names(in_place: list[tuple[str, str, Value]], values: dict[str, Value]) -> list[str]:
    return [
        f"{place}: `{expression}` is {then.text} there, but the report prints its last "
        f"value, {last.text}. If these are two results, give each a name of its own."
        for place, expression, then in in_place
        if (last := values[expression]).text and then.text and then != last
        if not re.fullmatch(f"(?i){in_any_language('Abstract')}", place)
    ]
