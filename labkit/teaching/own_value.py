"""A student's own answer in a few words, to go with its verdict."""

from typing import Any

import numpy as np

_MOST_SHOWN = 4


def of_answer(answer: Any) -> str:
    return f"Your answer is {text}." if (text := _numbers(answer)) else ""


def of_call(function: Any, arguments: tuple[Any, ...], value: Any) -> str:
    """The call is written out where its arguments are plain numbers, for the student to repeat."""
    if not (text := _numbers(value)):
        return ""
    if all(isinstance(each, int | float) for each in arguments):
        name = getattr(function, "__name__", "function")
        return f"Your {name}({', '.join(f'{each:.4g}' for each in arguments)}) gives {text}."
    return f"Your function gives {text}."


def _numbers(value: Any) -> str:
    try:
        numbers = np.ravel(value)
    except (TypeError, ValueError):
        return ""
    if numbers.dtype.kind not in "iuf":
        return ""
    more = " and so on" if numbers.size > _MOST_SHOWN else ""
    return ", ".join(map(_number, numbers[:_MOST_SHOWN])) + more


def _number(value: float) -> str:
    """As it was typed; or, if it was worked out, to the figures that every processor agrees on."""
    shown = value if float(f"{value:.6g}") == value else float(f"{value:.3g}")
    return f"{shown:g}"
