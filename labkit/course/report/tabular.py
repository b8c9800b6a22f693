"""An HTML table as a grid of cells."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from bs4 import Tag

from labkit.course.report import maths

_NUMBER = re.compile(r"[-−+]?[\d.]+(e[-+]?\d+)?( ± \S+)?|[–…]|\.\.\.|NaN|")


@dataclass(frozen=True)
class TableCell:
    tag: Tag
    x: int
    y: int
    across: int
    down: int

    @property
    def text(self) -> str:
        return " ".join(self.tag.get_text().split())


def _span(tag: Tag, name: str) -> int:
    value = str(tag.get(name))
    return int(value) if re.fullmatch("[1-9][0-9]?", value) else 1


class Tabular:
    """Takes the cells out of ``table``, which keeps whatever stood between them."""

    def __init__(self, table: Tag) -> None:
        rows: dict[int, list[Tag]] = {}
        for tag in table.find_all(["td", "th"]):
            if tag.find_parent("table") is table:
                rows.setdefault(id(tag.find_parent("tr")), []).append(tag)
        self.cells: list[TableCell] = []
        self.head = 0
        taken: set[tuple[int, int]] = set()
        for y, row in enumerate(rows.values()):
            in_head = all(tag.name == "th" or tag.find_parent("thead") for tag in row)
            self.head += in_head and self.head == y
            x = 0
            for tag in row:
                while (x, y) in taken:
                    x += 1
                cell = TableCell(tag, x, y, _span(tag, "colspan"), _span(tag, "rowspan"))
                taken |= {(x + i, y + j) for i in range(cell.across) for j in range(cell.down)}
                self.cells.append(cell)
        for cell in self.cells:
            cell.tag.extract()
        self._width = max((x + 1 for x, _ in taken), default=0)
        self._height = len(rows)

    def rows(self, restored: Callable[[str], str]) -> list[list[str]]:
        """The text of every cell."""
        rows = [[""] * self._width for _ in range(self._height)]
        for cell in self.cells:
            rows[cell.y][cell.x] = restored(cell.text)
        return rows

    def typst(self, write: Callable[[Tag], str], align_numbers: bool) -> str:
        """The last arguments of the template's ``tabulate``."""
        # Each column's longest word and longest cell, from which the template shares out the page.
        sizes = [[1, 1] for _ in range(self._width)]
        worded = {c.x for c in self.cells if c.y >= self.head and not _NUMBER.fullmatch(c.text)}
        cells = ""
        for cell in self.cells:
            words, size = maths.PLACEHOLDER.sub("formula", cell.text), sizes[cell.x]
            unbroken = re.split("[ _]", words.replace(" ± ", "-±-"))
            size[0] = max([size[0], *(min(len(word), 24) // cell.across for word in unbroken)])
            size[1] = max(size[1], min(len(words), 60) // cell.across)
            style = f"{cell.tag.get('style')} align:{cell.tag.get('align')}"
            usual = "right" if align_numbers and cell.x not in worded else "left"
            side = [*re.findall(r"align: *(left|right|center)", style), usual][0]
            place = f"x: {cell.x}, y: {cell.y}, across: {cell.across}, down: {cell.down}"
            cells += f"({place}, side: {side}, body: {write(cell.tag)}), "
        shape = "".join(f"({word}, {longest}), " for word, longest in sizes)
        return f"({shape}), {self.head}, {self._height}, ({cells})"
