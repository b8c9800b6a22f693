"""A student's figures and results, from their PDF or their notebook, and where to open them."""

import json
import re
from base64 import b64encode
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from labkit.course.grading.masters import HEADING, Cell, Lab, read_cells
from labkit.course.grading.work import Work
from labkit.course.marking.pdf_pages import Strip
from labkit.course.report import inert
from labkit.course.report.settings import in_english
from labkit.errors import DataError

_PICTURES = ("image/png", "image/jpeg", "image/gif")
_MOST_OUTPUTS, _MOST_TEXT, _MOST_HTML, _MOST_PICTURE = 200, 3000, 100_000, 8_000_000


def _words(heading: str) -> str:
    """What a heading's Markdown and its printed form have in common."""
    return re.sub(r"[\W_]", "", in_english(re.sub(r"^[\d. ]+", "", heading))).casefold()


def section(strips: list[Strip], lab: Lab, cell: Cell) -> list[int]:
    """The strips of the smallest section of the PDF that holds the graded cell."""
    for heading in map(_words, [] if cell.marking.get("whole") else lab.headings_over(cell)):
        if found := [n for n, s in enumerate(strips) if heading in map(_words, s.headings)]:
            return found
    return []


def opening(headings: list[tuple[str, ...]], place: int | None, cell: Cell) -> tuple[int, str]:
    """Which piece to scroll to, and whether to its "start" or its "end".

    A write-up's answers rest on its Results, and a lesson's on what comes just before them.
    """
    if cell.marking.get("whole"):
        return 0, "start"
    results = [n for n, over in enumerate(headings) if "results" in map(_words, over)]
    if results and (cell.is_question or place is None):
        return results[0], "start"
    if place is None:
        return 0, "start"
    return (max(place - 1, 0), "end") if cell.is_question else (place, "start")


@dataclass(frozen=True)
class Output:
    """Inert HTML, and the heading that it comes under."""

    html: str
    heading: str


def outputs(path: Path, lab: Lab, cell: Cell) -> tuple[list[Output], int | None]:
    """The notebook's saved outputs and pasted pictures, and how many come before the cell."""
    try:
        copy = read_cells(path)
        pairs = Work(lab, copy.cells, copy.issued, copy.lines).pairs
        saved = json.loads(path.read_bytes())["cells"]
    except (DataError, OSError):
        return [], None
    found: list[Output] = []
    heading, place = "", None
    for (own, master), raw in zip(pairs, saved, strict=False):
        if master == cell and place is None:
            place = len(found)
        if own.kind == "markdown":
            headings = [text for marks, text in HEADING.findall(own.source) if len(marks) < 4]
            heading = [heading, *headings][-1]
        with suppress(TypeError, AttributeError, KeyError):  # No schema has been checked.
            found += [Output(html, heading) for html in _shown(raw) if html.strip()]
    return found[:_MOST_OUTPUTS], place and min(place, _MOST_OUTPUTS)


def _shown(cell: dict[str, Any]) -> Iterator[str]:
    pasted = [{"data": data} for data in (cell.get("attachments") or {}).values()]
    for output in [*pasted, *cell.get("outputs", [])][:20]:
        data = {kind: "".join(value) for kind, value in output.get("data", {}).items() if value}
        if kind := next((k for k in _PICTURES if 0 < len(data.get(k, "")) < _MOST_PICTURE), ""):
            content = re.sub(r"[^A-Za-z0-9+/=]", "", data[kind])
            yield f'<img alt="One of their figures" src="data:{kind};base64,{content}">'
        elif "image/svg+xml" in data:  # As a picture, an SVG runs and fetches nothing.
            content = b64encode(data["image/svg+xml"].encode(errors="replace")).decode()
            yield f'<img alt="One of their figures" src="data:image/svg+xml;base64,{content}">'
        elif "text/html" in data:
            yield inert.from_html(data["text/html"][:_MOST_HTML])
        elif text := data.get("text/markdown") or data.get("text/latex"):
            yield inert.from_markdown(text[:_MOST_TEXT])
        elif not any("widget" in kind for kind in data):
            error = f"{output['ename']}: {output.get('evalue', '')}" if "ename" in output else ""
            text = error or "".join(output.get("text", "")) or data.get("text/plain", "")
            text = re.sub(r"\x1b\[[\d;]*\w", "", text[:_MOST_TEXT])
            yield f"<pre>{escape(text)}</pre>" if text.strip() else ""
