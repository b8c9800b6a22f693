"""Asking a student for what only they can know about their bench, and checking what they give."""

import difflib
import math
from collections.abc import Iterable, Mapping, Sequence
from inspect import Parameter
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, get_args, get_origin

from labkit.errors import DataError

if TYPE_CHECKING:
    from labkit.teaching.readings import Readings

# What students call an argument, where no spelling of it would lead to the right one.
_SYNONYMS = {"room": "ambient", "T_air": "ambient", "velocity": "air_speed", "watts": "power"}
_SYNONYMS |= {
    "conductivity": "k",
    "together": "groups",
    "leak": "loss_coefficient",
    "model": "terms",
    "u_temperature": "u_T",
}


def ask_for(**settings: object) -> None:
    """Stop, and name every setting that is still ``...``, so that no stock value stands in for it.

    Parameters
    ----------
    **settings
        Each value that only the student can know, by its name in the notebook.

    Examples
    --------
    >>> ask_for(diameter=0.012, room=21.5)
    """
    if blank := [name for name, value in settings.items() if is_blank(value)]:
        raise DataError(
            f"Your own data need your own apparatus. Replace the three dots in {', '.join(blank)}; "
            "then run the cells again from there."
        )


def is_blank(value: object) -> bool:
    if isinstance(value, dict):
        value = list(value.values())
    return any(map(is_blank, value)) if isinstance(value, list | tuple) else value is ...


def did_you_mean(word: object, known: Iterable[str]) -> str:
    """A question that names the nearest of the ``known`` words, or else a sentence with them all.

    >>> did_you_mean("blok", ["sphere", "block"])
    'Did you mean "block"?'
    """
    spellings = {each.casefold(): each for each in known}
    names = list(spellings.values())
    spellings |= {other.casefold(): each for other, each in _SYNONYMS.items() if each in names}
    if near := difflib.get_close_matches(str(word).casefold(), spellings, 1):
        return f'Did you mean "{spellings[near[0]]}"?'
    return "Choose from " + ", ".join(f'"{name}"' for name in names) + "."


def refuse_unknown(given: Iterable[object], known: Sequence[str], owner: str) -> None:
    for name in given:
        if name not in known:
            raise DataError(f'{owner} has no "{name}". {did_you_mean(name, known)}')


def for_specimen(
    name: str,
    value: Any,
    label: str,
    labels: list[str],
    default: Any = Parameter.empty,
    is_mapping: bool = False,
) -> Any:
    """One specimen's value of an argument, which may be a dictionary by label.

    With ``is_mapping``, a dictionary whose keys are no labels is the value itself.
    """
    if not isinstance(value, Mapping):
        return value
    by_label = {str(key): own for key, own in value.items()}
    if is_mapping and not by_label.keys() & set(labels):
        return value
    if labels == [""]:
        raise DataError(
            f"{name} is a dictionary, but there is only one specimen. Give one value; or name the "
            "column that tells the specimens apart, with specimen=."
        )
    for key in by_label:
        if key not in labels:
            raise DataError(
                f'{name} names "{key}", which is no specimen. {did_you_mean(key, labels)}'
            )
    if label not in by_label and default is Parameter.empty:
        raise DataError(f'{name} has no value for "{label}". Add one to its dictionary.')
    return by_label.get(label, default)


def checked(name: str, value: Any, annotation: Any, readings: "Readings") -> Any:
    """The value, if it suits a choice, a truth value or a number. A number may be in a column."""
    if get_origin(annotation) is Literal and value not in get_args(annotation):
        choices = get_args(annotation)
        raise DataError(f"{name} cannot be {value!r}. {did_you_mean(value, choices)}")
    if annotation is bool and not isinstance(value, bool):
        raise DataError(f"{name} must be True or False, without quotes.")
    if annotation in (float, int) or (annotation == float | None and value is not None):
        if isinstance(value, str) and value[:1].isalpha():
            value = readings.constant(value)
        if not (isinstance(value, Real) and 0 <= float(value) < math.inf):
            raise DataError(
                f"{name} must be one number, 0 or more, without quotes or a unit; it is {value!r}."
            )
    return value
