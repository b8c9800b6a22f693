"""Leaves out the cells that a master has tagged ``grading-skip``."""

from labkit.course.grading.variables import (
    names_read,
    names_read_by_functions,
    names_replaced,
    names_set,
)
from labkit.course.grading.work import Snippet

# Through these, code can reach a variable without naming it.
_INDIRECT = {"_", "Out", "globals", "locals", "vars", "eval", "exec", "get_ipython"}
_INDIRECT |= {"__main__", "inspect", "gc"}


def without_skipped(snippets: list[Snippet]) -> list[Snippet]:
    """The snippets to run.

    A student's answer may use any variable that their notebook had. So a tagged cell does run if
    other code that runs reads a name that it sets.
    """
    if any(names_read(each.code) & _INDIRECT for each in snippets):
        return snippets
    # A function reads its variables when it is called, which may be further down.
    read_at_any_time = set().union(*(names_read_by_functions(each.code) for each in snippets))
    read: set[str] = set()
    kept = []
    for snippet in reversed(snippets):
        if snippet.skippable and not names_set(snippet.code) & (read | read_at_any_time):
            continue
        kept.append(snippet)
        if snippet.stock:  # A student's cell may well stop before it has replaced anything.
            read -= names_replaced(snippet.code)
        read |= names_read(snippet.code)
    return kept[::-1]
