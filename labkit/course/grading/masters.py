"""The instructor's notebooks: what each lab tests, what it asks, and how to recognise it."""

import ast
import json
import re
import threading
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from labkit.course.student_copy import read_notebook, student_copy
from labkit.course.support import files_in, named_files
from labkit.errors import DataError
from labkit.tables.bundled import bundled_folder

RUBRIC = "**Rubric.**"
_PARSING = threading.Lock()


def parse(code: str | bytes) -> ast.Module:
    """The code's tree; empty if it does not parse. Before 3.11.8, ast is not safe in threads."""
    with _PARSING, warnings.catch_warnings(action="ignore"):
        try:
            return ast.parse(code)
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            return ast.Module([], [])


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


def read_cells(path: Path) -> tuple[str, list[Cell]]:
    """The lab named in the metadata, and the cells.

    This is more forgiving than nbformat, whose schema would refuse work over a stray output.
    """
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
    return str(_part(_part(notebook, "metadata"), "labkit").get("lab", "")), cells


def _part(whole: dict[str, Any], key: str) -> dict[str, Any]:
    return whole[key] if isinstance(whole.get(key), dict) else {}


@dataclass(frozen=True)
class Lab:
    """One master, and its ``support`` files by their place beside it.

    It is ``named`` if its metadata gives its name, and not just its file; ``stock`` if it is ours.
    """

    name: str
    cells: list[Cell]
    support: dict[Path, Path] = field(default_factory=dict)
    named: bool = True
    stock: bool = False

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
        return re.split(r"\n(?=#+ )", text)[-1]

    def title(self, cell: Cell) -> str:
        heading = re.match(r"#+ +(.+)", self.prompt(cell))
        return re.sub(r"[`$*\\]", "", heading[1]).strip() if heading else cell.name

    def imports(self, test: Cell) -> str:
        """The master's imports that a test uses, so that a student's ``check = 1`` is harmless."""
        used = {node.id for node in ast.walk(test.tree()) if isinstance(node, ast.Name)}
        given = [cell for cell in self.cells[: self.cells.index(test)] if not cell.is_solution]
        lines = []
        for line in (line for cell in given for line in cell.tree().body):
            if isinstance(line, ast.Import | ast.ImportFrom):
                line.names = [a for a in line.names if (a.asname or a.name.split(".")[0]) in used]
                lines += [ast.unparse(line)] if line.names else []
        return "\n".join(lines)


def load_masters(folder: Path) -> dict[str, Lab]:
    """Each notebook in the folder that awards points, by the lab's name."""
    labs: dict[str, Lab] = {}
    for path in sorted(folder.glob("[!.]*.ipynb")):
        master = read_notebook(path)
        name, cells = read_cells(path)
        try:
            copies = zip(cells, student_copy(master).cells, strict=True)
        except DataError as error:
            raise DataError(f"The master {path.name} needs mending. {error}") from None
        files = named_files(master.cells, folder) | files_in(folder / "images")
        lab = Lab(
            name or path.stem,
            [replace(cell, released=copy.source) for cell, copy in copies],
            {file.relative_to(folder): file for file in sorted(files)},
            named=bool(name),
            stock=folder == bundled_folder("notebooks"),
        )
        if not (graded := lab.tests + lab.questions):
            continue
        if not all(
            cell.name and type(cell.marking.get("points")) in (int, float) for cell in graded
        ):
            raise DataError(f"Give every graded cell in {path.name} a grade_id and points.")
        if "issued" in master.metadata.get("labkit", {}):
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


def recognise(labs: dict[str, Lab], name: str, grade_ids: set[str]) -> str:
    """The lab named in the metadata, or else the one whose graded cells these are, or else ""."""
    if name in labs:
        return name
    shares = {}
    for lab in labs.values():
        names = {cell.name for cell in lab.cells if cell.name}
        shares[lab.name] = len(names & grade_ids) / len(names)
    best = [lab for lab, share in shares.items() if share == max(shares.values()) >= 0.5]
    # A lab made by copying another has the same graded cells, but its own name.
    return best[0] if len(best) == 1 and not (name and labs[best[0]].named) else ""
