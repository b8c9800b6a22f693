"""The kit's ``Task`` under its first field names, and steps that take no specimen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from labkit.teaching import tasks
from labkit.teaching.tasks import Step as Step

Slips = tasks.Mistakes


@dataclass(frozen=True)
class Task:
    """See ``labkit.teaching.Task``."""

    truth: Callable[..., Any]
    cases: Sequence[tuple[Any, ...]]
    hint: str
    slips: Slips = field(default_factory=dict)
    rtol: float = 0.01
    atol: float = 0.0
    essence: Callable[..., Any] = lambda answer, *_: answer

    reference = property(lambda self: self.truth)
    mistakes = property(lambda self: self.slips)
    compared = property(lambda self: self.essence)


def bound(task: tasks.Task, specimen: object, cases: Sequence[tuple[Any, ...]]) -> tasks.Task:
    """The same step for a function that finds its last argument among the notebook's names."""

    def with_specimen(function: Callable[..., Any]) -> Callable[..., Any]:
        return lambda *arguments: function(*arguments, specimen)

    mistakes = {hint: with_specimen(mistake) for hint, mistake in task.mistakes.items()}
    return replace(task, reference=with_specimen(task.reference), cases=cases, mistakes=mistakes)


def nudged(function: Callable[..., float], values: Sequence[float], u: Any) -> np.ndarray:
    """How far the function moves as each of its arguments in turn rises by its uncertainty."""
    steps = np.diag(np.broadcast_to(u, len(values)))
    return np.array([function(*(values + step)) for step in steps]) - function(*values)
