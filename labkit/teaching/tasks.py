"""The steps of a write-up. Each is a function that the student writes and later steps call."""

import functools
import operator
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from IPython.display import display

from labkit.teaching.failed_cells import error_behind
from labkit.teaching.self_check import SelfCheck, call, expect, plain_numbers, wrong

Mistakes = dict[str, Any]  # each hint, and a function that makes that common mistake


@dataclass(frozen=True)
class Task:
    """What a step must do.

    Parameters
    ----------
    reference : callable
        The right function, which also stands in for a wrong one.
    cases : list
        Tuples of arguments to try.
    hint : str
        For a wrong answer that is none of the mistakes.
    mistakes : dict
        The hint for each common mistake, and a function that makes it.
    rtol, atol : float
        The relative and the absolute tolerance.
    compared : callable
        Where several answers are right, ``compared(answer, *case)`` gives the numbers that they
        share.

    Examples
    --------
    >>> Task(lambda V, I: V * I, [(40, 0.2)], "Multiply them.").reference(40, 0.2)
    8.0
    """

    reference: Callable[..., Any]
    cases: Sequence[tuple[Any, ...]]
    hint: str
    mistakes: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    rtol: float = 0.01
    atol: float = 0.0
    compared: Callable[..., Any] = lambda answer, *_: answer


class Step(SelfCheck):
    """Decorates a function that makes a ``Task`` from the student's bench.

    Calling it shows a verdict and returns the student's function; or, until that is right, the
    reference in its place, so that a mistake costs only its own step.

    Parameters
    ----------
    describe : callable
        It takes the bench, and returns the ``Task``.

    Examples
    --------
    >>> @Step
    ... def check_area(bench):
    ...     mistakes = {"That is the radius.": lambda D: np.pi * D**2}
    ...     return Task(lambda D: np.pi * D**2 / 4, [(0.01,), (0.3,)], "Use πD²/4.", mistakes)
    >>> check_area.judge(lambda D: 3.14159 * D**2, None).message
    'That is the radius.'
    """

    def __init__(self, describe: Callable[[Any], Task]) -> None:
        @functools.wraps(describe)
        def check(function: Any, bench: Any) -> None:
            with warnings.catch_warnings(action="ignore"):
                _try_out(_as_written(function), describe(bench))

        super().__init__(check)
        self.task = describe

    def __call__(self, function: Any, bench: Any) -> Any:
        # A cell that failed has left what the last check returned, not what the student wrote.
        own = function if error_behind(function) else _as_written(function)
        verdict = self._judge_in_notebook(own, bench)
        display(replace(verdict, stand_in=verdict.status != "right"))
        used = own if verdict.status == "right" else self.task(bench).reference

        def step(*arguments: Any, **options: Any) -> Any:
            return plain_numbers(used(*arguments, **options))

        step.func, step.stands_in_for = used, own  # type: ignore[attr-defined]
        return step


def _as_written(function: Any) -> Any:
    while hasattr(function, "stands_in_for"):
        function = function.stands_in_for
    return function


def _try_out(function: Any, task: Task) -> None:
    def numbers(answer: Any, case: tuple[Any, ...]) -> np.ndarray:
        return np.squeeze(np.asarray(task.compared(plain_numbers(answer), *case), dtype=float))

    for case in task.cases:
        answer = call(function, *case)
        try:
            value = numbers(answer, case)
        except (TypeError, ValueError, IndexError):
            wrong(f"Your function should return numbers, in the order asked for. {task.hint}")
        mistaken = {}
        for hint, mistake in task.mistakes.items():
            try:
                mistaken[hint] = numbers(mistake(*case), case)
            except (ValueError, IndexError):  # Not every mistake can be made on every bench.
                continue
        right = numbers(task.reference(*case), case)
        expect(value, right, mistaken, rtol=task.rtol, atol=task.atol, hint=task.hint)


def contributions_task(
    reference: Callable[..., np.ndarray], cases: Sequence[tuple[Any, ...]], hint: str
) -> Task:
    """A step that returns what each input contributes to an uncertainty, with either sign.

    Each must be right to a twentieth of their total, since the student takes finite steps.

    Parameters
    ----------
    reference : callable
        It returns an array with each input's contribution.
    cases : list
        Tuples of its arguments.
    hint : str
        For a wrong answer.

    Returns
    -------
    Task
        For a ``Step`` to return.

    Examples
    --------
    >>> step = Step(lambda bench: contributions_task(lambda u: u * [3, 4], [(np.ones(2),)], ""))
    >>> step.judge(lambda u: u * [-3.01, 3.98], None).status
    'right'
    """

    known: dict[int, np.ndarray] = {}

    def right(*case: Any) -> np.ndarray:
        """Each contribution may cost a fit, so each of the cases is worked out only once."""
        for number, listed in enumerate(cases):
            if all(map(operator.is_, case, listed)):
                if number not in known:
                    known[number] = reference(*case)
                return known[number]
        return reference(*case)

    def shares(parts: Any, *case: Any) -> np.ndarray:
        return np.abs(parts) / (np.linalg.norm(right(*case)) or 1.0)

    mistakes: Mistakes = {
        "Return each input's contribution, and not their total.": lambda *case: np.linalg.norm(
            right(*case)
        ),
        "These are variances. Take their square roots.": lambda *case: right(*case) ** 2,
    }
    return Task(reference, cases, hint, mistakes, rtol=0.05, atol=0.05, compared=shares)
