"""What the stock labs have said in each edition, so that an old student copy is no surprise.

editions.json holds digests of the earlier editions; tools/record_edition.py adds to it. Where
a lab's steps have changed, notebooks/earlier keeps the old master too, to grade its copies with.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path

from nbformat import NotebookNode

from labkit.course.files import digest
from labkit.course.grading.masters import SKIP_TAG, Copy, Lab, load_masters
from labkit.course.student_copy import line_digests, read_notebook, student_copy
from labkit.tables.bundled import bundled_folder

EARLIER = Path(__file__).with_name("editions.json")


@dataclass(frozen=True)
class Editions:
    """Digests of whole copies, of their lines, of their given code, and of its skipped cells."""

    issued: set[str]
    lines: set[str]
    code: set[str]
    skipped: set[str]

    def gave(self, code: str) -> bool:
        return digest(code.strip()) in self.code

    def skips(self, code: str) -> bool:
        return digest(code.strip()) in self.skipped


def digests(copies: Iterable[NotebookNode], earlier: dict[str, str]) -> Editions:
    """Those of the student ``copies``, and those of an entry in editions.json."""
    found = Editions(*(set(earlier.get(part.name, "").split()) for part in fields(Editions)))
    for copy in copies:
        found.issued.add(copy.metadata.labkit.issued)
        for cell in copy.cells:
            found.lines.update(line_digests(cell.source))
            if cell.cell_type == "code" and "nbgrader" not in cell.metadata:
                found.code.add(digest(cell.source.strip()))
            if SKIP_TAG in cell.metadata.get("tags", ()):
                found.skipped.add(digest(cell.source.strip()))
    return found


@cache
def stock_editions(lab: str) -> Editions:
    """Today's and the earlier ones; none if the lab is not a stock one."""
    masters = [path for path in bundled_folder("notebooks").glob("*.ipynb") if path.stem == lab]
    earlier = json.loads(EARLIER.read_bytes())["labs"].get(lab, {})
    return digests((student_copy(read_notebook(path)) for path in masters), earlier)


@cache
def _stock_masters(lab: str) -> list[Lab]:
    """Today's and the earlier ones; none if the lab's steps have never changed."""
    stock = bundled_folder("notebooks")
    earlier = [
        path for path in sorted(stock.glob("earlier/*.json")) if path.name.split(".")[0] == lab
    ]
    places = [f"{lab}.ipynb", *(f"earlier/{path.name}" for path in earlier)] if earlier else []
    return [
        load_masters(stock, place, suffix="")[lab] for place in places if (stock / place).exists()
    ]


def same_edition(one: Lab, other: Lab) -> bool:
    """Whether two masters say and test the same."""
    first, second = ([(c.source, c.marking) for c in lab.cells] for lab in (one, other))
    return first == second


def other_editions(lab: Lab) -> list[Lab]:
    """The stock masters that may stand in for this one; none if an instructor has edited it."""
    editions = _stock_masters(lab.name)
    others = [each for each in editions if not same_edition(each, lab)]
    return [replace(each, folder=lab.folder) for each in others if len(others) < len(editions)]


def master_for(copy: Copy, lab: Lab) -> Lab:
    """The edition of ``lab`` that the student's copy was made from."""
    lines = line_digests("\n".join(cell.source for cell in copy.cells))
    editions = [lab, *other_editions(lab)]
    return max(editions, key=lambda each: (each.issued == copy.issued, len(lines & each.lines)))
