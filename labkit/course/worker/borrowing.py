"""Notices a function that gets its answer from labkit, in place of working it out.

While a check calls the student's function, each call from there into labkit is noted with its
result. The answer is borrowed if it is one of those results every time. So an honest answer may
call whatever it likes on the way, an earlier step's stand-in included.

An answer is a call's result if it is within 1 % of it, is the same profile on another scale, or
starts with it.
"""

import sys
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple

import numpy as np

from labkit.teaching import self_check

_PACKAGE = Path(self_check.__file__).parents[1]
_KIT = str(_PACKAGE / "teaching")
_MOST_CALLS = 200
_PASSES = 0.01  # An answer this near would pass a step's check.


class _Call(NamedTuple):
    name: str
    given: list[Any]
    result: Any


class Watcher:
    """``modules`` are the lab's own files. The functions that are ``allowed`` are never noted."""

    def __init__(self, modules: Iterable[str], allowed: Iterable[str]) -> None:
        self._ours = (str(_PACKAGE), *(str(Path.cwd() / name) for name in modules))
        self._allowed = set(allowed)
        self._sources: list[set[str]] = []  # For each call of the student's function.
        self._is_watching = False

    @property
    def borrowed(self) -> str:
        """The function of labkit's that gave every answer, if there is one."""
        return min(set.intersection(*self._sources), default="") if self._sources else ""

    def invoke(self, function: Callable[..., Any], arguments: list[Any]) -> Any:
        """Stands in for ``self_check.invoke``."""
        if self._is_watching:
            return function(*arguments)
        self._calls: deque[_Call] = deque(maxlen=_MOST_CALLS)
        self._inside, self._judges = False, False
        self._handed = {getattr(each, "__code__", None) for each in arguments}
        self._is_watching, tracer = True, sys.gettrace()
        sys.settrace(self._enter)
        try:
            answer = function(*arguments)
        finally:
            sys.settrace(tracer)
            self._is_watching = False
        names = {call.name for call in self._calls if _gave(call, answer)}
        self._sources.append(names | ({"a self-check"} if self._judges else set()))
        return answer

    def _enter(self, frame: FrameType, *_: Any) -> Any:
        code = frame.f_code
        if self._inside or not code.co_filename.startswith(self._ours) or code in self._handed:
            return None
        if code.co_filename.startswith(_KIT):  # It only passes a step on to whichever is in use.
            self._judges |= code.co_qualname in ("SelfCheck.judge", "Step.__call__")
            return None
        given = list(frame.f_locals.values())

        def leave(_: FrameType, event: str, result: Any) -> Any:
            if event == "return":
                self._inside = False
                if code.co_name not in self._allowed:
                    self._calls.append(_Call(_called(code.co_qualname), given, result))
            return leave

        self._inside, frame.f_trace_lines = True, False
        return leave


def _called(name: str) -> str:
    return "reference answer" if "<" in name or name.startswith("_") else name


def _numbers(value: Any) -> np.ndarray:
    with suppress(TypeError, ValueError):
        if value is not None and not isinstance(value, str):
            return np.ravel(np.asarray(self_check.plain_numbers(value), dtype=float))
    return np.empty(0)


def _gave(call: _Call, answer: Any) -> bool:
    """Whether the answer is the call's result, that result on another scale, or starts with it."""
    whole, result = _numbers(answer), _numbers(call.result)
    first = _numbers(answer[0]) if isinstance(answer, tuple | list) and answer else whole
    if whole.size and whole.size == result.size:
        if np.allclose(whole, result, rtol=_PASSES, atol=0, equal_nan=True):
            return True
        is_profile = isinstance(answer, np.ndarray) and whole.size > 3 and len(call.given) > 1
        if is_profile and np.ptp(whole) > 0 and np.ptp(result) > 0:
            return bool(abs(np.corrcoef(whole, result)[0, 1]) > 1 - 1e-12)
    parts = call.result if isinstance(call.result, tuple) else [call.result]
    found = [*parts, *getattr(call.result, "__dict__", {}).values()]
    # A result may repeat what the student gave, such as the h that they had worked out.
    return _is_among(first, found) and not _is_among(first, call.given)


def _is_among(numbers: np.ndarray, values: list[Any]) -> bool:
    others = (_numbers(each) for each in values if isinstance(each, float | np.ndarray))
    return bool(numbers.any()) and any(
        other.size == numbers.size and np.allclose(numbers, other, rtol=1e-9, atol=0)
        for other in others
    )
