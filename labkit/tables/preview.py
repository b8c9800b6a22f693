"""What was understood of a file, for a student to check before anything is fitted."""

import difflib
import os
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from html import escape
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from labkit.errors import DataError
from labkit.tables import reading
from labkit.tables.columns import column, stamp_kind, written_unit
from labkit.tables.draft import Draft, Line
from labkit.tables.units import TIME_NAME, quantity_of

Cells = tuple[str, ...]
_MOST_LINES, _MOST_COLUMNS, _LONGEST = 24, 24, 110
# Translucent, so that they suit a dark theme too; the words carry the meaning.
_TINTS = {"header": "#0072b230", "skipped": "#e69f0030"}


@dataclass(frozen=True, repr=False)
class Preview:
    """Rows of text: a line's number, role and text; a column's position, name, unit and ends."""

    title: str
    lines: list[Cells]
    columns: list[Cells]
    notes: list[str]

    def _tables(self) -> Iterator[list[Cells]]:
        if self.lines:
            yield [("Line", "Read as", "Text"), *self.lines]
        if self.columns:
            yield [("Column", "Name", "Unit", "First", "Last"), *self.columns]

    def __repr__(self) -> str:
        parts = [self.title]
        for rows in self._tables():
            widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
            parts.append("\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows))
        return "\n\n".join([*parts, "\n".join(self.notes)]).rstrip()

    def _repr_html_(self) -> str:
        # JupyterLab sets no mathematics inside <code>, so a file's dollar signs stay as they are.
        def cell(tag: str, text: str) -> str:
            plain = "background:none;white-space:pre;color:inherit;padding:0"
            inner = f'<code style="{plain}">{escape(text)}</code>' if tag == "td" else text
            return f'<{tag} style="text-align:left;padding:1px 8px">{inner}</{tag}>'

        def paragraph(text: str) -> str:
            return escape(text).replace("$", "<span>$</span>")

        html = f"<p><b>{paragraph(self.title)}</b></p>"
        for head, *rows in self._tables():
            titles = "".join(cell("th", name) for name in head)
            html += f'<table style="margin-left:0"><tr>{titles}</tr>'
            for row in rows:
                tint = _TINTS.get(row[1], "none") if head[0] == "Line" else "none"
                html += f'<tr style="background:{tint}">{"".join(cell("td", t) for t in row)}</tr>'
            html += "</table>"
        return html + "".join(f"<p>{paragraph(note)}</p>" for note in self.notes)


class Previews(tuple[Preview, ...]):
    """Those of several files, shown one below another."""

    def __repr__(self) -> str:
        return "\n\n".join(map(repr, self))

    def _repr_html_(self) -> str:
        return "".join(each._repr_html_() for each in self)


def preview(
    path: str | os.PathLike[str] | Mapping[Any, str | os.PathLike[str]] | None,
    *,
    sheet: str | int | None = None,
    header: reading.Header = "auto",
    separator: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    units: Mapping[str | int, str] | None = None,
    **by_label: Mapping[str, Any],
) -> Preview | Previews | None:
    """How ``read_table`` reads a file with these arguments; nothing if ``path`` is None.

    It shows the first lines, marked as header, data or skipped; each column's name and unit; the
    time step; and every note. A text file that cannot be read is shown with the reason.

    Parameters
    ----------
    path : str, Path, dict or None
        The file, or a dictionary from labels to files.
    sheet, header, separator, decimal, date_order, encoding, units
        As for ``read_table``.
    **by_label
        A file's label, with a dictionary of its own arguments.

    Returns
    -------
    Preview, Previews or None
        It shows itself in a notebook.

    Examples
    --------
    >>> from labkit.tables.bundled import bundled_folder
    >>> preview(bundled_folder("data") / "pin_fin_profiles.csv").title
    'pin_fin_profiles.csv: 26 rows'
    """
    shared: dict[str, Any] = {"sheet": sheet, "header": header, "separator": separator}
    shared |= {"decimal": decimal, "date_order": date_order, "encoding": encoding, "units": units}
    labels = list(map(str, path)) if isinstance(path, Mapping) else []
    for name in by_label.keys() - labels:
        near = difflib.get_close_matches(name, [*shared, *labels], 1)
        advice = f'Did you mean "{near[0]}"?' if near else f"Choose from {', '.join(shared)}."
        raise DataError(f'A file cannot be read with "{name}". {advice}')
    if not path:
        return None
    if isinstance(path, list | tuple | set):
        raise DataError('Give each file a label, as in {"fan off": "a.csv", "fan on": "b.csv"}.')
    if isinstance(path, Mapping):
        each = (preview(f, **shared | dict(by_label.get(str(n), {}))) for n, f in path.items())
        return Previews(one for one in each if isinstance(one, Preview))
    options = reading.text_options(header, separator, decimal, date_order)
    file, content = reading.open_file(path)
    try:
        draft = reading.read_content(content, sheet, options, encoding)
    except DataError as error:
        if not (lines := _text_lines(content, encoding)):
            raise DataError(f"Cannot read {file.name}. {error}") from None
        unread: list[Cells] = [
            (str(number), "", _shown(text)) for number, text in lines[:_MOST_LINES]
        ]
        return Preview(f"Cannot read {file.name}. {error}", unread, [], [])
    table = reading.tabulate(lambda: draft, file.name, date_order, units)
    lines = draft.opening or (_text_lines(content, encoding) if draft.lines else [])
    return Preview(
        f"{file.name}: {len(table)} row{'s' * (len(table) != 1)}",
        list(_marked(lines, draft))[:_MOST_LINES],
        list(_columns(table)),
        [_time_step(table), *table.attrs["notes"]],
    )


def _text_lines(content: bytes, encoding: str | None) -> list[Line]:
    """The first lines that are not empty, or none if the file is not text."""
    text = reading.decode(content, encoding)[0][:200_000]
    if reading.is_binary(text.rstrip("\0")):
        return []
    lines = enumerate(reading.plain_lines(text).split("\n")[:1000], 1)
    return [(number, line) for number, line in lines if line.strip()]


def _shown(text: str) -> str:
    text = re.sub(r"[\0-\x1f\x7f]", "\ufffd", text.rstrip().replace("\t", " ⇥ "))
    return text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…"


def _marked(lines: list[Line], draft: Draft) -> Iterator[Cells]:
    """The lines down to the first few of data, with long runs of one kind cut short."""
    roles = {number: "skipped" for number, _ in draft.skipped} | dict.fromkeys(
        draft.header, "header"
    )
    start = min(draft.lines, default=0)
    end = max([start + 5, *draft.lines[:4]])
    opening = [line for line in lines if line[0] <= end]
    for role, alike in groupby(
        opening, lambda line: roles.get(line[0], ("data" if line[0] >= start else ""))
    ):
        rows = [(str(number), role or "skipped", _shown(text)) for number, text in alike]
        if len(rows) > 6:
            rows[3:-2] = [("⋮", rows[0][1], f"({len(rows) - 5} more lines)")]
        yield from rows


def _columns(table: pd.DataFrame) -> Iterator[Cells]:
    for position, (label, cells) in enumerate(table.iloc[:, :_MOST_COLUMNS].items()):
        ends = cells.dropna().iloc[[0, -1]] if cells.notna().any() else ["", ""]
        first, last = (
            f"{end:.10g}" if isinstance(end, float) else _shown(str(end)) for end in ends
        )
        unit = (
            "date or time" if stamp_kind(cells) else "none given" if cells.dtype.kind == "f" else ""
        )
        timed = TIME_NAME.search(str(label)) or position == 0 and _says_time(table, label)
        written = written_unit(table, label, "time" if timed and cells.dtype.kind == "f" else None)
        yield str(position), _shown(str(label)), _shown(written) or unit, first, last
    if (more := table.shape[1] - _MOST_COLUMNS) > 0:
        yield "⋮", f"({more} more columns)", "", "", ""


def _says_time(table: pd.DataFrame, label: object) -> bool:
    return quantity_of(written_unit(table, label, "time")) == "time"


def _time_step(table: pd.DataFrame) -> str:
    for position, (label, cells) in enumerate(table.items()):
        clock = cells.dtype.kind in "mM" or stamp_kind(cells)
        if not (clock or _says_time(table, label) or TIME_NAME.search(str(label))):
            continue
        try:
            with warnings.catch_warnings(action="ignore"):
                times = column(table, position, "time")
        except DataError as error:
            return f"The time step is not known. {error}"
        times = times[np.isfinite(times)]
        with suppress(ValueError):  # there may be only one time
            steps = np.diff(times)
            low, usual, high = steps.min(), np.median(steps), steps.max()
            uneven = f" (from {low:.4g} to {high:.4g} s)" if high - low > 0.1 * abs(usual) else ""
            assumed = not (clock or written_unit(table, label, "time"))
            return (
                f"Time step in {label!r}: {usual:.4g} s{uneven}, over {times[-1] - times[0]:.6g} s."
                + " The file gives no unit, so seconds are assumed." * assumed
            )
    return "No column is marked as the time."
