"""Parsing code from the grader's threads."""

import ast
import functools
import sys
import threading
import warnings
from typing import Any

_PARSING = threading.RLock()
_ast_parse = ast.parse


def parse(code: str | bytes) -> ast.Module:
    """The code's tree; empty if it does not parse."""
    with _PARSING, warnings.catch_warnings(action="ignore"):
        try:
            return ast.parse(code)
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            return ast.Module([], [])


@functools.wraps(_ast_parse)
def _one_at_a_time(*arguments: Any, **options: Any) -> Any:
    with _PARSING:
        return _ast_parse(*arguments, **options)


# In these Pythons, two threads that parse at once can both fail. Libraries parse too, as they are
# imported, so it is not enough to guard our own calls.
if sys.version_info < (3, 11, 8) or (3, 12) <= sys.version_info < (3, 12, 2):
    ast.parse = _one_at_a_time
