"""What the stock labs have said in each edition, so that an old student copy is no surprise.

editions.json holds digests of the earlier editions; tools/record_edition.py adds to it.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from nbformat import NotebookNode

from labkit.course.files import digest
from labkit.course.student_copy import line_digests, read_notebook, student_copy
from labkit.tables.bundled import bundled_folder

EARLIER = Path(__file__).with_name("editions.json")


@dataclass(frozen=True)
class Editions:
    """Digests of whole student copies, of their lines, and of their given code cells."""

    issued: set[str]
    lines: set[str]
    code: set[str]

    def gave(self, code: str) -> bool:
        return digest(code.strip()) in self.code


def digests(copies: Iterable[NotebookNode], earlier: dict[str, str]) -> Editions:
    """Those of the student ``copies``, and those of an entry in editions.json."""
    found = Editions(*(set(earlier.get(part, "").split()) for part in ("issued", "lines", "code")))
    for copy in copies:
        found.issued.add(copy.metadata.labkit.issued)
        for cell in copy.cells:
            found.lines.update(line_digests(cell.source))
            if cell.cell_type == "code" and "nbgrader" not in cell.metadata:
                found.code.add(digest(cell.source.strip()))
    return found


@cache
def stock_editions(lab: str) -> Editions:
    """Today's and the earlier ones; none if the lab is not a stock one."""
    masters = [path for path in bundled_folder("notebooks").glob("*.ipynb") if path.stem == lab]
    earlier = json.loads(EARLIER.read_bytes())["labs"].get(lab, {})
    return digests((student_copy(read_notebook(path)) for path in masters), earlier)
