"""Asking a student for what only they can know about their bench."""

from labkit.errors import DataError


def ask_for(**settings: object) -> None:
    """Stop, and name every setting that is still ``...``, so that no stock value stands in for it.

    >>> ask_for(diameter=0.012, room=21.5)
    """
    if blank := [name for name, value in settings.items() if _is_blank(value)]:
        raise DataError(
            f"Your own data need your own apparatus. Replace the three dots in {', '.join(blank)}; "
            "then run the cells again from there."
        )


def _is_blank(value: object) -> bool:
    if isinstance(value, dict):
        value = list(value.values())
    return any(map(_is_blank, value)) if isinstance(value, list | tuple) else value is ...
