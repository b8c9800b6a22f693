"""``labkit release``: a folder to hand out, with the student copies and the files they need."""

import hashlib
import re
from contextlib import suppress
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from labkit.course.check import faults, is_stock, masters_in
from labkit.course.files import write
from labkit.course.report.settings import files_of_look
from labkit.course.student_copy import lab_name, read_notebook, student_copy, untouched
from labkit.course.support import files_in, named_files
from labkit.errors import DataError

_RUBRIC = re.compile(
    r"(?im)\*\*Rubric\.\*\*|^[\W_]*(rubric|mark(ing)? scheme)[ *_]*([.:(–—-]|$)|<!--\s*rubric"
)


def release(masters: Path, out: Path, *, run: bool = False) -> list[Path]:
    """Write a student copy of each master, and the files that the copies need, into ``out``.

    Nothing is written unless every master is sound and, with ``run``, passes ``refuse_faulty``.
    What an earlier release wrote is replaced only if nobody has worked in it.
    """
    folder = masters.parent if masters.is_file() else masters
    paths = masters_in(masters)
    copies, needed, secret, earlier = {}, set(), set(), set()
    names, data = _lab_names(folder), files_in(folder / "data")
    for path in paths:
        master, target = read_notebook(path), out / path.name
        try:
            copy = copies[target] = student_copy(master)
            _refuse_rubrics(copy)
            _refuse_namesakes(path, lab_name(master, path), names)
        except DataError as error:
            raise DataError(f"{path.name} was not released. {error}") from None
        if target.exists():
            if not untouched(old := read_notebook(target)):
                raise DataError(f"{target} holds somebody's work. Release into another folder.")
            earlier |= set(old.metadata.labkit.get("support", []))
        named = named_files(copy.cells, folder)
        needed |= named
        secret |= named_files(master.cells, folder) - named
        copy.metadata.labkit["lab"] = lab_name(master, path)
        if own := named.union(files_of_look(folder)) - data:
            copy.metadata.labkit["support"] = sorted(map(_digest, own))
    if run:
        refuse_faulty(masters)
    needed |= set(files_of_look(folder))
    needed |= data | (files_in(folder / "images") - secret)
    left_out = {p for p in files_in(folder) - needed if out.resolve() not in p.resolve().parents}
    left_out -= files_in(folder / "earlier")  # The grader's, and never for students.
    out.mkdir(parents=True, exist_ok=True)
    for target, notebook in copies.items():
        write(target, f"{nbformat.writes(notebook)}\n")
    for source in sorted(needed):
        _copy(source, out / source.relative_to(folder), earlier)
    _list("Released with the notebooks", needed - data, folder)
    _list("Not released, as only solutions and hidden tests use them", left_out & secret, folder)
    _list("Not released, as no cell names them and they are not in data", left_out - secret, folder)
    return list(copies)


def refuse_faulty(masters: Path) -> None:
    """Run each master that is not labkit's own. Old outputs do not matter: no student gets them."""
    for path in masters_in(masters):
        if not is_stock(path):
            print(f"Checking {path.name}", flush=True)
            if found := faults(path)[0]:
                raise DataError("\n  ".join([f"{path.name} was not released.", *found]))


def _refuse_rubrics(copy: NotebookNode) -> None:
    for number, cell in enumerate(copy.cells, 1):
        text = (
            cell.source if cell.cell_type != "code" else "\n".join(re.findall("#.*", cell.source))
        )
        if _RUBRIC.search(text) and "public-rubric" not in cell.metadata.get("tags", ()):
            raise DataError(
                f"Cell {number}: students would see its rubric. Put that between the lines "
                "### BEGIN MARK SCHEME and ### END MARK SCHEME; or, if they are meant to see it, "
                "give the cell the tag public-rubric."
            )


def _lab_names(folder: Path) -> dict[Path, str]:
    names = {}
    for path in sorted(folder.glob("[!.]*.ipynb")):
        with suppress(DataError):  # It is reported when its own turn comes.
            notebook = read_notebook(path)
            if "issued" not in notebook.metadata.get("labkit", {}):
                names[path] = lab_name(notebook, path)
    return names


def _refuse_namesakes(path: Path, name: str, names: dict[Path, str]) -> None:
    """A copied master keeps its original's name, and its students would be graded as that lab."""
    for other in names:
        if other.name != path.name and names[other] == name:
            raise DataError(
                f"It and {other.name} are both called {name!r} in their metadata, so grading could "
                "not tell them apart. Give the copy a name of its own with `labkit new-lab NAME "
                "--masters DIR --from COPY`, and move the copy out of the folder."
            )


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]


def _copy(source: Path, target: Path, earlier: set[str]) -> None:
    if not target.exists() or _digest(target) in earlier:
        target.parent.mkdir(parents=True, exist_ok=True)
        write(target, source.read_bytes())
    elif _digest(target) != _digest(source):
        print(f"Kept {target}, which differs from {source}. Delete it to release the new one.")


def _list(heading: str, paths: set[Path], folder: Path) -> None:
    names = sorted(path.relative_to(folder).as_posix() for path in paths)
    if names:
        more = f" and {len(names) - 10} more" if len(names) > 10 else ""
        print(f"{heading}: {', '.join(names[:10])}{more}")
