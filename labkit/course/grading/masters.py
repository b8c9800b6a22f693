"""The instructor's notebooks: what each lab tests, what it asks, and how to recognise it."""

import ast
import json
import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from labkit.course.grading.parsing import parse
from labkit.course.student_copy import line_digests, read_notebook, student_copy
from labkit.course.support import files_in, named_files
from labkit.errors import DataError
from labkit.tables.bundled import bundled_folder

RUBRIC = "**Rubric.**"
HEADING = re.compile(r"(?m)^(#{1,6}) +(.+?)(?: *\{[#.-][^{}]*\})?\s*$")
WRITE_UP_POINTS = 30
SKIP_TAG = "grading-skip"
# No exercise asks for these to be written, so any answer may be their result.
_TOOLS = {"air_properties", "water_properties", "fit_line", "propagate", "column", "plus_minus"}
_PRELOADED = ("labkit", "matplotlib", "numpy", "pandas", "scipy")


@dataclass(frozen=True)
class Cell:
    """The parts of a cell that grading uses. ``marking`` is its nbgrader metadata.

    In a master, ``released`` is the text that students were given.
    """

    kind: str
    source: str
    id: str
    marking: dict[str, Any]
    has_picture: bool
    released: str = ""
    tags: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return str(self.marking.get("grade_id", ""))

    @property
    def points(self) -> float:
        return float(self.marking["points"])

    @property
    def is_solution(self) -> bool:
        return bool(self.marking.get("solution"))

    @property
    def is_question(self) -> bool:
        """Whether it is marked by hand."""
        return bool(self.marking.get("task") or (self.is_solution and self.marking.get("grade")))

    @property
    def is_test(self) -> bool:
        return self.kind == "code" and bool(self.marking.get("grade")) and not self.is_solution

    @property
    def opens_a_part(self) -> bool:
        heading = self.kind == "markdown" and re.match(r"\s*#+ ", self.source)
        return bool(heading or self.is_solution or self.is_test)

    def tree(self) -> ast.Module:
        """The parsed code, less any IPython magics."""
        return parse(re.sub(r"(?m)^[%!].*", "", self.source) if self.kind == "code" else "")


class Copy(NamedTuple):
    """A notebook, with what its metadata says of its lab and of the text that was handed out."""

    lab: str
    cells: list[Cell]
    issued: str
    lines: str


def read_cells(path: Path) -> Copy:
    """More forgiving than nbformat, whose schema would refuse work over a stray output."""
    try:
        notebook = json.loads(path.read_bytes())
        cells = [
            Cell(
                str(cell["cell_type"]),
                "".join(cell["source"]).encode(errors="replace").decode(),
                str(cell.get("id", "")),
                _part(_part(cell, "metadata"), "nbgrader"),
                bool(cell.get("attachments")),
            )
            for cell in notebook["cells"]
        ]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise DataError(f"{path.name} is cut off or is not a notebook") from error
    ours = _part(_part(notebook, "metadata"), "labkit")
    lab, issued, lines = (str(ours.get(key, "")) for key in ("lab", "issued", "lines"))
    return Copy(lab, cells, issued, lines)


def last_section(text: str) -> str:
    return re.split(r"\n(?=#+ )", text)[-1]


def _part(whole: dict[str, Any], key: str) -> dict[str, Any]:
    return whole[key] if isinstance(whole.get(key), dict) else {}


@dataclass(frozen=True)
class Lab:
    """One master, and its ``support`` files by their place beside it.

    It is ``named`` if its metadata gives its name, and not just its file. ``folder`` is where it
    lies, or empty if it is a stock master. ``issued`` is the digest of its student copy.
    """

    name: str
    cells: list[Cell]
    support: dict[Path, Path] = field(default_factory=dict)
    named: bool = True
    folder: str = ""
    issued: str = ""

    @cached_property
    def lines(self) -> set[str]:
        """The digests of its student copy's lines."""
        return line_digests("\n".join(cell.released for cell in self.cells))

    @property
    def tests(self) -> list[Cell]:
        return [cell for cell in self.cells if cell.is_test]

    @property
    def questions(self) -> list[Cell]:
        return [cell for cell in self.cells if cell.is_question]

    def prompt(self, cell: Cell) -> str:
        """The text that sets a question or an exercise, from its last heading on."""
        before = reversed(self.cells[: self.cells.index(cell)])
        texts = (c.source for c in before if c.kind == "markdown" and not c.is_question)
        text = cell.source if cell.marking.get("task") else next(texts, "")
        return last_section(text)

    def exercise(self, test: Cell) -> Cell | None:
        before = reversed(self.cells[: self.cells.index(test)])
        return next((cell for cell in before if cell.is_solution and cell.kind == "code"), None)

    def allowed(self, test: Cell) -> set[str]:
        """What an answer may get from labkit: general tools, and whatever the model answer uses."""
        exercise = self.exercise(test)
        nodes = list(ast.walk(exercise.tree())) if exercise else []
        attributes = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
        called = (node.func for node in nodes if isinstance(node, ast.Call))
        return _TOOLS | attributes | {each.id for each in called if isinstance(each, ast.Name)}

    def title(self, cell: Cell) -> str:
        heading = re.match(r"#+ +(.+)", self.prompt(cell))
        return re.sub(r"[`$*\\]", "", heading[1]).strip() if heading else cell.name

    def headings_over(self, cell: Cell) -> list[str]:
        """The headings that a graded cell lies under, the nearest first."""
        over: dict[int, str] = {}
        for each in self.cells[: self.cells.index(cell) + 1]:
            if each.kind == "markdown" and not each.is_solution:
                for marks, heading in HEADING.findall(each.source):
                    over = {level: text for level, text in over.items() if level < len(marks)}
                    over[len(marks)] = heading
        return list(reversed(over.values()))

    def heading(self, cell: Cell) -> str:
        """A write-up's questions are called "Write the aim"; its section's name says more."""
        own = self.title(cell)
        over = self.headings_over(cell) if own.startswith("Write ") else []
        return over[1] if len(over) > 1 else own

    @cached_property
    def imports(self) -> dict[str, str]:
        """The master's imports that each test uses: a student's ``check = 1`` must do no harm."""
        found = {}
        lines: list[tuple[str, str]] = []
        for cell in self.cells:
            if cell.is_test:
                used = {node.id for node in ast.walk(cell.tree()) if isinstance(node, ast.Name)}
                found[cell.name] = "\n".join(line for name, line in lines if name in used)
            for line in [] if cell.is_solution else cell.tree().body:
                if isinstance(line, ast.Import | ast.ImportFrom):
                    for alias in list(line.names):
                        line.names = [alias]
                        lines.append((alias.asname or alias.name.split(".")[0], ast.unparse(line)))
        return found

    def libraries(self) -> set[str]:
        """What is slow to import and is worth importing once for the whole class."""
        found = set()
        for node in (node for cell in self.cells for node in ast.walk(cell.tree())):
            match node:
                case ast.Import(names=aliases):
                    found |= {alias.name for alias in aliases}
                case ast.ImportFrom(module=str(module), names=aliases):
                    found |= {f"{module}.{alias.name}" for alias in aliases}
                case ast.Attribute(value=ast.Name(id="lk"), attr=name):
                    found.add(f"labkit:{name}")
        found = {name for name in found if re.split("[.:]", name)[0] in _PRELOADED}
        return found and found | {"matplotlib.pyplot", "matplotlib.backends.backend_agg"}


# A write-up with no graded cell, such as the blank one, is marked by hand as a whole.
_WHOLE_REPORT = Cell(
    "markdown",
    "### The report\n\nMark the report as a whole.",
    "",
    {"grade_id": "report", "task": True, "whole": True, "points": WRITE_UP_POINTS},
    has_picture=False,
)


def load_masters(folder: Path, pattern: str = "[!.]*", suffix: str = ".ipynb") -> dict[str, Lab]:
    """Each notebook in the folder that awards points or is a write-up, by the lab's name."""
    labs: dict[str, Lab] = {}
    for path in sorted(folder.glob(pattern + suffix)):
        master = read_notebook(path)
        name, cells, *_ = read_cells(path)
        try:
            released = student_copy(master)
        except DataError as error:
            raise DataError(f"The master {path.name} needs fixing. {error}") from None
        files = named_files(master.cells, folder) | files_in(folder / "images")
        lab = Lab(
            name or path.stem,
            [
                replace(cell, released=given.source, tags=tuple(given.metadata.get("tags", ())))
                for cell, given in zip(cells, released.cells, strict=True)
            ],
            {file.relative_to(folder): file for file in sorted(files)},
            named=bool(name),
            folder="" if folder == bundled_folder("notebooks") else str(folder),
            issued=released.metadata.labkit.issued,
        )
        ours = master.metadata.get("labkit", {})
        if ours.get("kind") == "write-up" and not (lab.tests or lab.questions or "issued" in ours):
            lab.cells.append(_WHOLE_REPORT)
        if not (graded := lab.tests + lab.questions):
            continue
        if not all(
            cell.name and type(cell.marking.get("points")) in (int, float) for cell in graded
        ):
            raise DataError(f"Give every graded cell in {path.name} a grade_id and points.")
        if "issued" in ours:
            raise DataError(
                f"{path.name} is a student copy, which has lost the hidden tests. "
                "Give --masters the folder made by `labkit start --instructor`."
            )
        if labs.setdefault(lab.name, lab) is not lab:
            raise DataError(
                f"{path.name} is a second master of {lab.name}. Move one of them away, or give it "
                "a name of its own with `labkit new-lab NAME --masters DIR --from COPY`."
            )
    if not labs:
        raise DataError(f"There are no masters (notebooks with graded cells) in {folder}.")
    return labs
