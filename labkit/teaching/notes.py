"""The box "Notes on the data": what labkit noticed, for the student to answer in the report."""

import warnings
from collections.abc import Iterator
from typing import Any

from labkit.errors import DataWarning

HEADING = "Notes on the data"
NOTHING = "labkit noticed nothing unusual in these data."


class Notes:
    """Shows itself as a box. The report finds it by the output's metadata."""

    def __init__(self) -> None:
        self._texts: dict[str, str] = {}

    def add(self, text: str, topic: str = "") -> None:
        """Keep a note, and give it as a warning. It replaces an earlier one on the same ``topic``.

        With no text, the earlier note is only removed.
        """
        self._texts[topic or text] = text
        if text:
            warnings.warn(text, DataWarning, stacklevel=3)

    def __iter__(self) -> Iterator[str]:
        return filter(None, self._texts.values())

    def __repr__(self) -> str:
        return "\n".join([f"{HEADING}:", *(f"- {text}" for text in list(self) or [NOTHING])])

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, str], dict[str, Any]]:
        from labkit.stats.results import (
            as_html,
        )  # It brings pandas, which typesetting does without.

        items = "".join(f"<li>{as_html(text)}</li>" for text in list(self) or [NOTHING])
        html = (
            '<div style="border:1px solid #8a6100;padding:0.3em 0.8em">'
            f"<strong>{HEADING}</strong><ul>{items}</ul></div>"
        )
        return {"text/html": html, "text/plain": repr(self)}, {"labkit": {"notes": list(self)}}
