"""Clears what a notebook has worked out from a bench, once that bench is out of date.

Jupyter would keep it, and the cells below a file that failed to load would show the old numbers.
"""

import re
from types import ModuleType
from typing import Any

_SOURCES = {"MY_FILE", "READ_AS", "STUDENT_ID"}
_FAILED = (
    "the cell that reads your data stopped with an error. Fix that cell, and run on from there"
)
_REPLACED = (
    "it came from your earlier data. Run the cells again from the data cell on. To compare "
    "specimens, read them all in one data cell"
)
_results: set[str] = set()
cleared: dict[str, str] = {}  # each name that was cleared, and why


def after_cell(
    code: str, before: dict[str, Any], now: dict[str, Any], unset: set[str] | None
) -> None:
    """``before`` and ``now`` are the notebook's names; ``unset`` is None unless the cell failed."""
    changed = {name for name in now if name[0] != "_" and before.get(name, now) is not now[name]}
    for name in changed:
        cleared.pop(name, None)
    benches = _benches(before)
    assigned = set(re.findall(r"(?m)^(\w+) *=(?!=)", code))
    new_source = any(repr(before.get(name)) != repr(now[name]) for name in changed & _SOURCES)
    replaced = {name for name, rule in benches.items() if rule == "when replaced"}
    if benches and unset is not None and (unset & benches.keys() or "MY_FILE" in assigned):
        _clear(now, {*benches, *_results, *(unset & {"MY_FILE"})} - changed, _FAILED)
    elif replaced and (new_source or replaced & changed):
        _clear(now, {*benches, *_results} - changed - assigned, _REPLACED)
    uses_a_bench = {*benches, *_results} & set(re.findall(r"\w+", code))
    if uses_a_bench or changed & _benches(now).keys():
        _results.update(name for name in changed - _SOURCES if _is_a_result(now[name]))


def _benches(names: dict[str, Any]) -> dict[str, str]:
    """The name of each bench, and when its results are to be cleared."""
    rules = {name: getattr(type(value), "clears_results", "") for name, value in names.items()}
    return {name: rule for name, rule in rules.items() if rule and name[0] != "_"}


def _is_a_result(value: object) -> bool:
    return not (callable(value) or value is ... or isinstance(value, ModuleType))


def _clear(names: dict[str, Any], stale: set[str], why: str) -> None:
    for name in stale & names.keys():
        del names[name]
        cleared[name] = why
    _results.difference_update(stale)
