"""Watches for cells that fail: to explain a Windows path, and to note the names left unset.

A check can then refuse to judge a leftover value.
"""

import re
from traceback import walk_tb
from typing import Any

from IPython import get_ipython

# A line such as ``f = check(f)`` only passes on what the name already held.
_SETS = re.compile(r"(?m)^(?:def +(\w+)|(\w+) *=(?!=)(?!.*\b\2\b))")
_BACKSLASH = (
    "In a Windows path, write / in place of each \\, as in C:/Users/me/rod.csv. Between quotes, "
    "Python takes \\ for the start of a special character. Or drag the file into the notebook's "
    "folder, and give just its name."
)
_errors: dict[str, tuple[BaseException, Any]] = {}  # with the value that was left
_running = [""]


def error_behind(answer: Any) -> BaseException | None:
    """What stopped the last cell that should have set this answer, if anything did."""
    for name, (error, leftover) in _errors.items():
        if leftover is answer and re.search(rf"\b{name}\b", _running[0]):
            return error
    return None


def _before(info: Any) -> None:
    _running[0] = info.raw_cell or ""


def _after(result: Any) -> None:
    code, error = _running[0], result.error_before_exec or result.error_in_exec
    for name in _names(code):
        _errors.pop(name, None)
    in_string = isinstance(error, SyntaxError) and re.search("unicodeesc|unterminated", error.msg)
    if in_string and re.search(r"""["'].*\w:?\\""", code):
        print(_BACKSLASH)
    if error is not None:
        names = get_ipython().user_ns
        frames = walk_tb(error.__traceback__) if result.error_in_exec else ()
        line = next((n for frame, n in frames if frame.f_globals is names), 0)
        lines = code.lstrip("\n").split("\n")
        starts = [index for index, text in enumerate(lines[:line]) if re.match(r"\w", text)]
        not_run = "\n".join(lines[max(starts, default=0) :])
        for name in _names(not_run):
            _errors[name] = (error, names.get(name))


def _names(code: str) -> list[str]:
    return [function or variable for function, variable in _SETS.findall(code)]


if shell := get_ipython():
    shell.events.register("pre_run_cell", _before)
    shell.events.register("post_run_cell", _after)
