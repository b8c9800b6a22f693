"""The steps of a write-up. Each is a function that the student writes and later steps call."""

import functools
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from IPython.display import display

from labkit.teaching.self_check import SelfCheck, call, expect

Slips = dict[str, Any]  # each hint, and a function that makes its slip


@dataclass(frozen=True)
class Task:
    """What a step must do: match ``truth`` on each tuple of arguments in ``cases``.

    ``slips`` maps each hint to a function that makes that slip. Where several answers are right,
    ``essence(answer, *case)`` gives the numbers that they all share.
    """

    truth: Callable[..., Any]
    cases: Sequence[tuple[Any, ...]]
    hint: str
    slips: Slips = field(default_factory=dict)
    rtol: float = 0.01
    atol: float = 0.0
    essence: Callable[..., Any] = lambda answer, *_: answer


class Step(SelfCheck):
    """Decorates a function that makes a ``Task`` from the student's bench.

    Calling it shows a verdict and returns the student's function; or, until that is right, one of
    labkit's in its place, so that a slip costs only its own step.
    """

    def __init__(self, describe: Callable[[Any], Task]) -> None:
        @functools.wraps(describe)
        def check(function: Any, bench: Any) -> None:
            with warnings.catch_warnings(action="ignore"):
                _try_out(getattr(function, "stands_in_for", function), describe(bench))

        super().__init__(check)
        self._describe = describe

    def __call__(self, function: Any, bench: Any) -> Any:
        function = getattr(function, "stands_in_for", function)
        verdict = self._judge_in_notebook(function, bench)
        display(replace(verdict, stand_in=verdict.status != "right"))
        if verdict.status == "right":
            return function
        stand_in = functools.partial(self._describe(bench).truth)
        stand_in.stands_in_for = function  # type: ignore[attr-defined]
        return stand_in


def _try_out(function: Any, task: Task) -> None:
    for case in task.cases:

        def numbers(answer: Any, case: tuple[Any, ...] = case) -> Any:
            try:
                return np.squeeze(np.asarray(task.essence(answer, *case), dtype=float))
            except (TypeError, ValueError, IndexError):
                return "something else"

        answer, truth = numbers(call(function, *case)), numbers(task.truth(*case))
        slips = {hint: numbers(slip(*case)) for hint, slip in task.slips.items()}
        expect(answer, truth, slips, rtol=task.rtol, atol=task.atol, hint=task.hint)


def nudged(function: Callable[..., float], values: Sequence[float], u: Any) -> np.ndarray:
    """How far the function moves as each of its arguments in turn rises by its uncertainty."""
    steps = np.diag(np.broadcast_to(u, len(values)))
    return np.array([function(*(values + step)) for step in steps]) - function(*values)
