"""Runs inside the report's kernel, to note the title block, inline values and files read."""

import contextlib
import json
import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from labkit.course.report import printable, settings

_VARIABLES = {
    "name": "STUDENT_NAME",
    "student_id": "STUDENT_ID",
    "title": "TITLE",
    "course": "COURSE",
}


def start(shell: Any, record: str, write_up: bool) -> None:
    """Rewrite the file ``record`` after every cell, so that a later crash loses nothing."""
    read: set[Path] = set()
    made: set[Path] = set()
    found: dict[str, Any] = {}
    wrong: list[str] = []
    sources = [""]
    usual_format = shell.display_formatter.format

    def on_event(event: str, arguments: tuple[Any, ...]) -> None:
        if event != "open" or isinstance(arguments[0], int):
            return
        path, flags = Path(os.fsdecode(arguments[0])).absolute(), arguments[2]
        if flags & (os.O_TRUNC | os.O_EXCL):
            made.add(path)
        elif not flags & os.O_WRONLY and path not in made:
            read.add(path)

    def after_cell(_result: object) -> None:
        # A student's own module may be loaded from its cache, without its source being opened.
        modules = [getattr(module, "__dict__", {}) for module in list(sys.modules.values())]
        files = [module["__file__"] for module in modules if module.get("__file__")]
        facts: dict[str, Any] = {"read": [str(path) for path in [*read, *files]]}
        facts |= {fact: _text(shell.user_ns.get(name)) for fact, name in _VARIABLES.items()}
        facts["partners"] = _partners(shell.user_ns.get("PARTNERS"))
        settings.note(shell.user_ns, sources[-1], found, wrong)
        facts |= {"settings": found, "wrong": wrong}
        Path(record).write_text(json.dumps(facts), encoding="utf-8")

    def format_for_paper(thing: Any, *arguments: Any, **options: Any) -> Any:
        data, metadata = usual_format(thing, *arguments, **options)
        # Whatever goes wrong, the output that the student saw on the screen will do.
        with contextlib.suppress(Exception):
            columns = re.search(r"(?m)^# ?\| *layout-ncol: *([1-6])", sources[-1])
            printable.improve(thing, data, metadata, write_up, int(columns[1]) if columns else 1)
        return data, metadata

    sys.addaudithook(on_event)
    shell.events.register("pre_run_cell", lambda cell: sources.append(cell.raw_cell))
    shell.events.register("post_run_cell", after_cell)
    shell.display_formatter.format = format_for_paper


def _text(value: object) -> str:
    return "" if value is None or value is ... else str(value).strip()


def _partners(given: Any) -> list[tuple[str, str]]:
    """Names and IDs, from a dictionary of them, a list of pairs or of names, or plain text."""
    given = list(given.items()) if isinstance(given, Mapping) else given
    people = given if isinstance(given, list | tuple | set) else [given]
    parts = [[*map(_text, p)] if isinstance(p, list | tuple) else [_text(p)] for p in people]
    return [(part[0], ", ".join(part[1:])) for part in parts if any(part)]


def evaluate(shell: Any, expressions: list[str], record: str) -> None:
    """Write each expression's text and problem, one of them empty, to the file ``record``."""
    values = {}
    for expression in expressions:
        try:
            value = eval(expression.replace("\n", " "), shell.user_ns)
            values[expression] = printable.quoted_value(value), ""
        except Exception as error:
            problem = (
                str(error) if type(error) is ValueError else f"{type(error).__name__}: {error}"
            )
            if "ellipsis" in problem:
                problem = "the step that should give it is still blank"
            values[expression] = "", problem[:300] or "ValueError"
    Path(record).write_text(json.dumps(values), encoding="utf-8")
