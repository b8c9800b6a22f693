"""Watches for cells that fail: to say what to do in a sentence, and to note the names left unset.

A check can then refuse to judge a leftover value.
"""

import difflib
import json
import linecache
import os
import re
from contextlib import suppress
from pathlib import Path
from traceback import walk_tb
from typing import Any

from IPython import get_ipython

from labkit.teaching import stale_results

# A line such as ``f = check(f)`` only passes on what the name already held.
_SETS = re.compile(r"(?m)^(?:def +(\w+)|(\w+) *=(?!=)(?!.*\b\2\b))")
_BARE_FILE_NAME = re.compile(
    r"""(?m)^MY_\w*FILE *= *(?!None\b)[^"'{(\s#][^"'(#\n]*(#.*)?$"""
    r"|[=:(] *[\w -]+\.(csv|txt|xlsx?)\b"
)
_QUOTES = 'A file\'s name goes between quotes, as in MY_FILE = "my_rod.csv".'
_BACKSLASH = (
    "In a Windows path, write / in place of each \\, as in C:/Users/me/rod.csv. Between quotes, "
    "Python takes \\ for the start of a special character. Or drag the file into the notebook's "
    "folder, and give just its name."
)
_RUN_ABOVE = "choose Run All Above Selected Cell in the Run menu"
_errors: dict[str, tuple[BaseException, Any]] = {}  # with the value that was left
_running: dict[str, Any] = {"code": "", "names": {}}


def error_behind(answer: Any) -> BaseException | None:
    """What stopped the last cell that should have set this answer, if anything did."""
    for name, (error, leftover) in _errors.items():
        if leftover is answer and re.search(rf"\b{name}\b", _running["code"]):
            return error
    return None


def _before(info: Any) -> None:
    _running.update(code=info.raw_cell or "", names=dict(get_ipython().user_ns))


def _after(result: Any) -> None:
    code, error = _running["code"], result.error_before_exec or result.error_in_exec
    names, unset = get_ipython().user_ns, None
    for name in _names(code):
        _errors.pop(name, None)
    if isinstance(error, SyntaxError):
        if re.search("unicodeesc|unterminated", error.msg) and re.search(r"""["'].*\w:?\\""", code):
            print(_BACKSLASH)
        elif _BARE_FILE_NAME.search(error.text or ""):
            print(_QUOTES)
    if error is not None:
        frames = walk_tb(error.__traceback__) if result.error_in_exec else ()
        line = next((n for frame, n in frames if frame.f_globals is names), 0)
        lines = code.lstrip("\n").split("\n")
        starts = [index for index, text in enumerate(lines[:line]) if re.match(r"\w", text)]
        unset = set(_names("\n".join(lines[max(starts, default=0) :])))
        for name in unset:
            _errors[name] = (error, names.get(name))
    stale_results.after_cell(code, _running["names"], names, unset)
    _running["names"] = {}


def _names(code: str) -> list[str]:
    return [function or variable for function, variable in _SETS.findall(code)]


def _show_error(shell: Any, kind: type, error: Any, traceback: Any, tb_offset: Any = None) -> None:
    """Show a name that has no value yet as a sentence, and anything else as IPython does."""
    own = [(f, number) for f, number in walk_tb(traceback) if f.f_globals is shell.user_ns]
    line = linecache.getline(own[-1][0].f_code.co_filename, own[-1][1]).strip() if own else ""
    advice = ""
    if isinstance(error, NameError) and error.name:
        advice = _about_missing_name(error.name, line, shell.user_ns)
    elif "'ellipsis'" in str(error):
        advice = _about_three_dots(line, shell.user_ns)
    if advice:
        error.args = (f"{str(error).rstrip('.')}. {advice}",)
        error._render_traceback_ = lambda: [f"This line could not be run: {line}", advice]
    shell.showtraceback((kind, error, traceback), tb_offset=tb_offset)


def _about_missing_name(name: str, line: str, names: dict[str, Any]) -> str:
    if name in stale_results.cleared:
        return f"{name} has no value now, because {stale_results.cleared[name]}."
    if name in _errors:
        return f"{name} has no value, because the cell that sets it stopped. Fix that cell first."
    if _BARE_FILE_NAME.search(line):
        return _QUOTES
    if place := _where_set(name):
        return f"{name} has no value yet. First run {place}, or {_RUN_ABOVE}."
    near = difflib.get_close_matches(name, [each for each in names if each[0] != "_"], 1, 0.75)
    spelling = f"Did you mean {near[0]}?" if near else "Check its spelling; text needs quotes."
    return f"Nothing is called {name}. {spelling} If a cell above sets it, {_RUN_ABOVE}."


def _about_three_dots(line: str, names: dict[str, Any]) -> str:
    blank = [name for name in re.findall(r"\w+", line) if names.get(name) is ...]
    if not blank:
        return f"An answer above is still three dots. Fill it in, or {_RUN_ABOVE}."
    place = _where_set(blank[0]) or "its own cell"
    return f"{blank[0]} is still three dots. First run {place} and its check, or {_RUN_ABOVE}."


def _where_set(name: str) -> str:
    """The cell of the saved notebook that sets a name, if the editor says which notebook it is."""
    path = get_ipython().user_ns.get("__vsc_ipynb_file__") or os.environ.get("JPY_SESSION_NAME", "")
    sets = re.compile(
        rf"(?m)^(def {name}\b|(import|from) .*\b{name}$|[\w, ]*\b{name}\b[\w, ]*= [^.])"
    )
    heading = "the title"
    with suppress(OSError, ValueError, KeyError, TypeError):
        for cell in json.loads(Path(Path(path).name).read_bytes())["cells"]:
            source = "".join(cell["source"])
            if cell["cell_type"] == "markdown":
                heading = [heading, *re.findall(r"(?m)^##+ +(.+)", source)][-1]
            elif sets.search(re.sub(r"(?m)^(\w+ = )+\.\.\.$", "", source)):
                start = next(x for x in source.splitlines() if x.strip() and x[0] != "#")
                return f'the cell that starts "{start[:40]}", under "{heading}"'
    return ""


if shell := get_ipython():
    shell.events.register("pre_run_cell", _before)
    shell.events.register("post_run_cell", _after)
    if not shell.custom_exceptions:
        shell.set_custom_exc((NameError, TypeError, AttributeError), _show_error)
