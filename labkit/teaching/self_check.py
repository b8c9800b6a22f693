"""Self-checks: they say not yet tried, right or wrong, name the usual slip, and never the answer.

A check is a function that returns quietly if the answer is right. The ``expect`` functions end it
early with any other verdict.
"""

import functools
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from html import escape
from typing import Any, Literal, NoReturn

import numpy as np
from IPython.display import display
from numpy.typing import ArrayLike

Status = Literal["untried", "right", "wrong"]
_LOOK = {
    "untried": ("Not yet tried.", "#777777"),
    "right": ("✓ Right.", "#009E73"),
    "wrong": ("✗ Not right yet.", "#D55E00"),
}
_STAND_IN = " Until it is right, labkit's own calculation stands in, and your PDF says so."
_UNTRIED = "Replace the three dots above with your answer, run that cell, then run this one."


@dataclass(frozen=True)
class Verdict:
    """What a check made of an answer. The report finds it by the output's metadata.

    With ``stand_in``, labkit's own calculation takes the answer's place in the cells below.
    """

    check: str
    status: Status
    message: str
    stand_in: bool = False

    def __str__(self) -> str:
        return f"{_LOOK[self.status][0]} {self.message}".strip()

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, str], dict[str, Any]]:
        heading, colour = _LOOK[self.status]
        html = (
            f'<div style="border-left:4px solid {colour};padding:0.3em 0.8em">'
            f"<strong>{heading}</strong> {escape(self.message)}{_STAND_IN * self.stand_in}</div>"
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
    """

    def __init__(self, check: Callable[..., str | None]) -> None:
        self._check = check
        functools.update_wrapper(self, check)

    def judge(self, *answer_and_data: Any, **options: Any) -> Verdict:
        name = self._check.__name__
        try:
            return Verdict(name, "right", self._check(*answer_and_data, **options) or "")
        except _Judged as judged:
            return Verdict(name, judged.status, judged.message)

    def require(self, *answer_and_data: Any, **options: Any) -> None:
        verdict = self.judge(*answer_and_data, **options)
        if verdict.status != "right":
            raise AssertionError(str(verdict))

    def __call__(self, *answer_and_data: Any, **options: Any) -> None:
        display(self.judge(*answer_and_data, **options))


def wrong(message: str) -> NoReturn:
    """End the check with the verdict "wrong"."""
    raise _Judged("wrong", message)


def tried(answer: Any) -> Any:
    """The answer, unless it (or a part of it) is still blank."""
    parts = answer if isinstance(answer, tuple | list) else [answer]
    if any(part is None or part is ... for part in parts):
        raise _Judged("untried", _UNTRIED)
    return answer


def call(function: Any, *arguments: Any) -> Any:
    """What the student's function returns. It gets copies of arrays, in case it changes them."""
    if not callable(tried(function)):
        wrong("This should be a function. Keep the line that starts with def as it was given.")
    try:
        with np.errstate(all="ignore"):
            value = function(*(a.copy() if isinstance(a, np.ndarray) else a for a in arguments))
    except Exception as error:
        if "ellipsis" in str(error):
            raise _Judged("untried", "Three dots are left, here or in an earlier answer.") from None
        hint = " For a power, Python uses **, not ^." if re.search(r"\^|xor", str(error)) else ""
        if "array" in str(error):
            hint += " The check may pass arrays: use np.sqrt and the like, not math.sqrt."
        wrong(f"Your function stopped with {type(error).__name__}: {error}.{hint}")
    if value is None:
        raise _Judged("untried", "Your function gives nothing back yet: end it with return.")
    return tried(value)


def expect(
    answer: Any,
    truth: ArrayLike,
    slips: Mapping[str, ArrayLike] | None = None,
    *,
    rtol: float = 1e-3,
    atol: float = 0.0,
    hint: str = "Check the formula and the units.",
) -> None:
    """Compare numbers. ``slips`` maps the advice for each usual slip to the value that it gives."""
    try:
        value = np.asarray(tried(answer), dtype=float)
    except (TypeError, ValueError):
        wrong(f"The answer should be made of plain numbers, but it is a {type(answer).__name__}.")

    def matches(target: ArrayLike) -> bool:
        same_shape = value.shape == np.shape(target)
        return same_shape and np.allclose(value, target, rtol=rtol, atol=atol, equal_nan=True)

    if matches(truth):
        return
    for advice, slip in (slips or {}).items():
        if matches(slip):
            wrong(advice)
    if value.size != np.size(truth):
        wrong(f"The answer should hold {np.size(truth)} number(s), but it holds {value.size}.")
    wrong(hint)


def expect_function(
    function: Any,
    truth: Callable[..., ArrayLike],
    cases: Iterable[tuple[Any, ...]],
    slips: Mapping[str, Callable[..., ArrayLike]] | None = None,
    **options: Any,
) -> None:
    """``expect`` for a function, on each tuple of arguments in ``cases``."""
    for case in cases:
        with np.errstate(all="ignore"):
            slipped = {advice: slip(*case) for advice, slip in (slips or {}).items()}
        expect(call(function, *case), truth(*case), slipped, **options)
