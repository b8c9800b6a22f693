"""Self-checks: they say not yet tried, right or wrong, name the common mistake, never the answer.

A check is a function that returns quietly if the answer is right. The ``expect`` functions end it
early with any other verdict.
"""

import functools
import re
from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, replace
from html import escape
from typing import Any, Literal, NoReturn, TypeVar

import numpy as np
from IPython.display import display
from numpy.typing import ArrayLike

from labkit.moved import keeps_old_names
from labkit.teaching import own_value
from labkit.teaching.closeness import close
from labkit.teaching.failed_cells import error_behind

Answer = TypeVar("Answer")
Status = Literal["untried", "right", "wrong"]
_LOOK = {
    "untried": ("Not yet tried.", "#777777"),
    "right": ("✓ Right.", "#009E73"),
    "wrong": ("✗ Not right yet.", "#D55E00"),
}
_STAND_IN = " Until it is right, labkit's own calculation stands in, and your PDF says so."
_UNTRIED = "Replace the three dots above with your answer, run that cell, then run this one."
# What Python says, and what a beginner has usually done.
_ADVICE = {
    r"\^|xor": "For a power, Python uses **, not ^.",
    r"(int|float|ndarray|Series)\d*' object is not callable|invalid decimal literal": (
        "Python needs every multiplication written out with *, as in m * (L - x)."
    ),
    "positional argument": "Keep the line that starts with def as it was given.",
    "arrays can be converted": "The check passes arrays: use np.sqrt and the like, not math.sqrt.",
}
_calls: ContextVar[list[tuple[Any, tuple[Any, ...], Any]] | None] = ContextVar("", default=None)


@dataclass(frozen=True)
class Verdict:
    """What a check made of an answer. The report finds it by the output's metadata.

    ``own`` tells the student's value. With ``stand_in``, labkit's own calculation takes the
    answer's place in the cells below.
    """

    check: str
    status: Status
    message: str
    stand_in: bool = False
    own: str = ""

    def __str__(self) -> str:
        return " ".join(filter(None, [_LOOK[self.status][0], self.own, self.message]))

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, str], dict[str, Any]]:
        heading, colour = _LOOK[self.status]
        text = escape(f"{self.own} {self.message}".strip())
        html = (
            f'<div style="border-left:4px solid {colour};padding:0.3em 0.8em">'
            f"<strong>{heading}</strong> {text}{_STAND_IN * self.stand_in}</div>"
        )
        metadata: dict[str, Any] = {"labkit": {"check": self.check, "status": self.status}}
        metadata["labkit"] |= {"stand_in": True} if self.stand_in else {}
        return {"text/html": html, "text/plain": str(self)}, metadata


class _Judged(Exception):
    def __init__(self, status: Status, message: str) -> None:
        self.status, self.message = status, message


class SelfCheck:
    """Decorates a check, which may return a sentence to go with "Right".

    Calling the check shows its verdict and never raises, so that Run All goes on. Hidden tests
    call ``require``, which raises unless the answer is right.

    Parameters
    ----------
    check : callable
        It takes the answer and any data, and ends early through ``expect`` or ``wrong``.

    Examples
    --------
    >>> @SelfCheck
    ... def check_area(answer, side):
    ...     expect(answer, side**2, {"That is the perimeter.": 4 * side})
    >>> check_area.judge(12, 3).message
    'That is the perimeter.'
    """

    def __init__(self, check: Callable[..., str | None]) -> None:
        self._check = check
        functools.update_wrapper(self, check)

    def judge(self, *answer_and_data: Any, **options: Any) -> Verdict:
        calls: list[tuple[Any, tuple[Any, ...], Any]] = []
        token = _calls.set(calls)
        status: Status
        try:
            status, message = "right", self._check(*answer_and_data, **options) or ""
        except _Judged as judged:
            status, message = judged.status, judged.message
        finally:
            _calls.reset(token)
        if calls:
            own = own_value.of_call(*calls[0 if status == "right" else -1])
        else:
            own = own_value.of_answer(answer_and_data[0]) if answer_and_data else ""
        return Verdict(self._check.__name__, status, message, own=own)

    def require(self, *answer_and_data: Any, **options: Any) -> None:
        verdict = self.judge(*answer_and_data, **options)
        if verdict.status != "right":
            raise AssertionError(str(replace(verdict, own="")))

    def _judge_in_notebook(self, *answer_and_data: Any, **options: Any) -> Verdict:
        if answer_and_data and (error := error_behind(answer_and_data[0])):
            message = f"The cell with your answer stopped with {_explained(error)}"
            return Verdict(self._check.__name__, "wrong", f"{message} Fix it and run it again.")
        return self.judge(*answer_and_data, **options)

    def __call__(self, *answer_and_data: Any, **options: Any) -> None:
        display(self._judge_in_notebook(*answer_and_data, **options))


def also_try(*others: tuple[Any, ...]) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Decorates the check of a function, to run it on each tuple of other data as well.

    A typed number then fails, and a hidden test has nothing to try that the student has not seen.

    Parameters
    ----------
    *others : tuple
        Each holds the check's arguments after the student's function.

    Returns
    -------
    callable
        A decorator, to go under ``@SelfCheck``.

    Examples
    --------
    >>> @SelfCheck
    ... @also_try((5,))
    ... def check_square(function, x):
    ...     expect(call(function, x), x**2)
    >>> check_square.judge(lambda x: 9, 3).status
    'wrong'
    """

    def decorate(check: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(check)
        def on_all(function: Any, *data: Any, **options: Any) -> Any:
            praise = check(function, *data, **options)
            try:
                for other in others:
                    check(function, *other)
            except _Judged as judged:
                judged.message = f"It passes the first trial, but not another. {judged.message}"
                raise
            return praise

        return on_all

    return decorate


def wrong(message: str) -> NoReturn:
    """End the check with the verdict "wrong".

    Parameters
    ----------
    message : str
        A hint that does not give the answer away.

    Examples
    --------
    >>> SelfCheck(lambda answer: wrong("Use kelvin.")).judge(20).message
    'Use kelvin.'
    """
    raise _Judged("wrong", message)


def tried(answer: Answer) -> Answer:
    """The answer, unless it (or a part of it) is still blank.

    Parameters
    ----------
    answer
        What the student gave.

    Returns
    -------
    object
        The same answer. If it is ``...`` or None, the check ends as not yet tried.

    Examples
    --------
    >>> SelfCheck(lambda answer: tried(answer)).judge(...).status
    'untried'
    """
    parts = answer if isinstance(answer, tuple | list) else [answer]
    if any(part is None or part is ... for part in parts):
        raise _Judged("untried", _UNTRIED)
    return answer


def call(function: Any, *arguments: Any, elementwise: bool = False) -> ArrayLike:
    """What the student's function returns. It gets copies of arrays, in case it changes them.

    Parameters
    ----------
    function : callable
        The student's. If it raises, the check ends with a sentence about the error.
    *arguments
        What to give it.
    elementwise : bool
        Whether a function that cannot take arrays, as with ``math``, may get their elements.

    Returns
    -------
    object
        Its result.

    Examples
    --------
    >>> call(lambda x: 2 * x, 21)
    42
    """
    if not callable(tried(function)):
        wrong("This should be a function. Keep the line that starts with def as it was given.")
    try:
        with np.errstate(all="ignore"):
            copies = [a.copy() if isinstance(a, np.ndarray) else a for a in arguments]
            try:
                value = invoke(function, copies)
            except (TypeError, ValueError) as error:
                if not (elementwise and "array" in str(error)):
                    raise
                whole = {i for i, a in enumerate(arguments) if not isinstance(a, np.ndarray)}
                value = np.vectorize(function, [float], excluded=whole)(*arguments)
    except Exception as error:
        if "ellipsis" in str(error):
            raise _Judged("untried", "Three dots are left, here or in an earlier answer.") from None
        _note(function, arguments, None)
        wrong(f"Your function stopped with {_explained(error)}")
    _note(function, arguments, value)
    if value is None:
        raise _Judged("untried", "Your function gives nothing back yet: end it with return.")
    return tried(value)


def invoke(function: Callable[..., Any], arguments: list[Any]) -> Any:
    """The grader replaces this, to see where a student's function gets its answer from."""
    return function(*arguments)


def _note(function: Any, arguments: tuple[Any, ...], value: Any) -> None:
    if (calls := _calls.get()) is not None:
        calls.append((function, arguments, value))


def _explained(error: BaseException) -> str:
    text = str(error.msg if isinstance(error, SyntaxError) else error).rstrip(".")
    advice = [advice for sign, advice in _ADVICE.items() if re.search(sign, text)]
    return " ".join([f"{type(error).__name__}: {text}.", *advice])


def plain_numbers(answer: Any) -> Any:
    """The answer, with any of lmfit's parameters in it replaced by their values."""
    if hasattr(answer, "valuesdict"):
        return tuple(answer.valuesdict().values())
    if isinstance(answer, dict):
        return plain_numbers(tuple(answer.values()))
    if type(answer) in (tuple, list):
        return type(answer)(map(plain_numbers, answer))
    return answer.value if hasattr(answer, "vary") else answer


@keeps_old_names
def expect(
    answer: Any,
    reference: ArrayLike,
    mistakes: Mapping[str, ArrayLike] | None = None,
    *,
    rtol: float = 1e-3,
    atol: float = 0.0,
    hint: str = "Check the formula and the units.",
    figures: int | None = None,
    others: Iterable[ArrayLike] = (),
) -> None:
    """In a check, compare numbers, and end with a hint if they differ.

    Parameters
    ----------
    answer
        What the student gave.
    reference : float or array
        The right answer.
    mistakes : dict, optional
        The hint for each common mistake, and the value that it gives.
    rtol, atol : float
        The relative and the absolute tolerance.
    hint : str
        For any other wrong answer.
    figures : int, optional
        An answer that is rounded to at least this many significant figures is right too.
    others : list
        Further right answers.

    Examples
    --------
    >>> SelfCheck(lambda h: expect(h, 12.34, figures=2)).judge(12).status
    'right'
    """
    try:
        value = np.squeeze(np.asarray(plain_numbers(tried(answer)), dtype=float))
    except (TypeError, ValueError):
        wrong(f"The answer should be made of plain numbers, but it is a {type(answer).__name__}.")
    right = [reference, *others]
    if any(close(value, each, figures=figures) for each in right):
        return
    # For some data a mistake is smaller than the tolerance. All of its digits still betray it.
    for advice, mistake in (mistakes or {}).items():
        if close(value, mistake):
            wrong(advice)
    if any(close(value, each, rtol, atol) for each in right):
        return
    for advice, mistake in (mistakes or {}).items():
        if close(value, mistake, rtol, atol) or close(value, mistake, figures=figures):
            wrong(advice)
    if any(close(value, each, rtol, atol, figures) for each in right):
        return
    if value.size != np.size(reference):
        split = type(answer) is tuple and value.size == 2 * np.size(reference)
        comma = " A decimal takes a point, not a comma." * split
        wrong(f"The answer should hold {np.size(reference)} number(s), not {value.size}.{comma}")
    if close(value, reference, figures=1):
        wrong("This is rounded too far. Keep more digits.")
    wrong(hint)


@keeps_old_names
def expect_fairly(
    answer: Any,
    reference: ArrayLike,
    mistakes: Mapping[str, ArrayLike] | None = None,
    **options: Any,
) -> None:
    """``expect`` as the lessons use it: with room for 9.8, 273 or 0.333, and for two figures.

    Parameters
    ----------
    answer
        What the student gave.
    reference : float or array
        The right answer, to within 0.6 %.
    mistakes : dict, optional
        The hint for each common mistake, and the value that it gives.
    **options
        Passed to ``expect``.

    Examples
    --------
    >>> SelfCheck(lambda g: expect_fairly(g, 9.81)).judge(9.8).status
    'right'
    """
    options.setdefault("rtol", 6e-3)
    expect(answer, reference, mistakes, figures=2, **options)


@keeps_old_names
def expect_function(
    function: Any,
    reference: Callable[..., ArrayLike],
    cases: Iterable[tuple[Any, ...]],
    mistakes: Mapping[str, Callable[..., ArrayLike]] | None = None,
    **options: Any,
) -> None:
    """``expect`` for a function, on each tuple of arguments in ``cases``.

    Parameters
    ----------
    function : callable
        The student's.
    reference : callable
        The right one.
    cases : list
        Tuples of arguments.
    mistakes : dict, optional
        The hint for each common mistake, and a function that makes it.
    **options
        Passed to ``expect``.

    Examples
    --------
    >>> check = SelfCheck(lambda f: expect_function(f, abs, [(2,), (-3,)]))
    >>> check.judge(lambda x: x).status
    'wrong'
    """
    for case in cases:
        with np.errstate(all="ignore"):
            mistaken = {advice: mistake(*case) for advice, mistake in (mistakes or {}).items()}
        expect(call(function, *case), reference(*case), mistaken, **options)
