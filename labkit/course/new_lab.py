"""``labkit new-lab``: a working master and its support module, for an instructor to edit."""

import re
import unicodedata
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from labkit.course.files import file_name, write
from labkit.course.student_copy import FORMAT, lab_name, read_notebook
from labkit.course.support import named_files
from labkit.errors import DataError
from labkit.tables.bundled import bundled_folder

TEMPLATE = Path(__file__).with_name("template")


def new_lab(
    name: str, masters: Path, original: Path | None = None, *, write_up: bool = False
) -> list[Path]:
    """Write the lab ``name`` into ``masters``: a template, or else a copy of ``original``."""
    name = unicodedata.normalize("NFC", name.removesuffix(".ipynb"))
    if not re.fullmatch(r"\w([\w -]{0,48}\w)?", name) or file_name(name) != name:
        raise DataError(
            f"{name!r} cannot name a lab. Use up to 50 letters, digits, spaces, _ and -, "
            "such as 09_radiation; the folder goes after --masters."
        )
    for path in [*masters.glob("[!.]*.ipynb"), *bundled_folder("notebooks").glob("*.ipynb")]:
        if name.casefold() in (path.stem.casefold(), _name_in(path).casefold()):
            raise DataError(f"There is already a lab called {name} ({path.name}). Choose another.")
    notebook, files = (
        _copied(original, masters)
        if original
        else _from_template(name, "write_up" if write_up else "template")
    )
    notebook.metadata["labkit"] = notebook.metadata.get("labkit", {}) | {"format": FORMAT}
    notebook.metadata.labkit["lab"] = name
    files = {Path(f"{name}.ipynb"): f"{nbformat.writes(notebook)}\n".encode()} | files
    for place in files:
        if (masters / place).exists():
            raise DataError(f"{masters / place} is already there. Move it, or choose another name.")
    for place, content in files.items():
        (masters / place).parent.mkdir(parents=True, exist_ok=True)
        write(masters / place, content)
    return [masters / place for place in files]


def _name_in(path: Path) -> str:
    try:
        return lab_name(read_notebook(path), path)
    except DataError:
        return path.stem


def _from_template(name: str, template: str) -> tuple[NotebookNode, dict[Path, bytes]]:
    # Plain ASCII, since a file's accents and an import's can be spelled differently; and a prefix,
    # so that it may start with a digit and cannot hide a library.
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
    )
    word = "".join(
        c if c.isascii() else f"{ord(c):x}" for c in re.sub("[ -]", "_", letters)
    ).lower()
    notebook = read_notebook(TEMPLATE / f"{template}.ipynb")
    for cell in notebook.cells:
        cell.source = cell.source.replace(f"lab_{template}", f"lab_{word}")
        cell.source = cell.source.replace("# Template", f"# {name.replace('_', ' ')}")
        if "nbgrader" in cell.metadata:
            # These tell the labs apart if a student's editor loses the notebook's metadata.
            cell.metadata.nbgrader.grade_id = f"{word}-{cell.metadata.nbgrader.grade_id}"
    return notebook, {Path(f"lab_{word}.py"): (TEMPLATE / f"lab_{template}.py").read_bytes()}


def _copied(original: Path, masters: Path) -> tuple[NotebookNode, dict[Path, bytes]]:
    notebook, folder = read_notebook(original), original.parent
    if "issued" in notebook.metadata.get("labkit", {}):
        raise DataError(
            f"{original} is a student copy, with no solutions or hidden tests. "
            "Get the masters with `labkit start --instructor`."
        )
    files = {f.relative_to(folder): f.read_bytes() for f in named_files(notebook.cells, folder)}
    return notebook, {
        place: content
        for place, content in sorted(files.items())
        if not ((masters / place).is_file() and (masters / place).read_bytes() == content)
    }
