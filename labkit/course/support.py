"""The files beside the masters that a lab needs: modules, pictures and data.

A masters folder may also hold solutions and marks, so a file counts only if a cell names it.
"""

import ast
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from nbformat import NotebookNode

_IN_PROSE = r"\]\(<([^>]+)>|\]\(([^)\s]+)|\]\(([^)]+)\)|\]: *(\S+)|`([^`\n]+)`"
_IN_HTML = r"""(?:src|href) *= *(?:"([^"]+)"|'([^']+)'|([^\s>]+))"""


def files_in(folder: Path) -> set[Path]:
    """Everything under a folder but notebooks, caches and hidden files."""
    return {path for path in folder.rglob("*") if _is_support(path, folder)}


def named_files(cells: Iterable[NotebookNode], folder: Path) -> set[Path]:
    """The files under ``folder`` that the cells import, open or show, and those that these do."""
    names = [
        name
        for cell in cells
        for name in (_in_code if cell.cell_type == "code" else _in_prose)(cell.source)
    ]
    found: set[Path] = set()
    while names:
        for path in _called(names.pop(), folder) - found:
            found.add(path)
            if path.suffix == ".py":
                names += _in_code(path.read_text(encoding="utf-8-sig", errors="replace"))
    return found


def _is_support(path: Path, folder: Path) -> bool:
    hidden = any(p.startswith(".") or p == "__pycache__" for p in path.relative_to(folder).parts)
    return not hidden and path.suffix != ".ipynb" and path.is_file()


def _called(name: str, folder: Path) -> set[Path]:
    """A name stands for a whole folder only if it ends with a slash: "marks" may be any word."""
    with suppress(OSError, ValueError):  # Most strings are no path at all.
        path = folder / name.replace("\\", "/")
        if folder in path.parents and ".." not in path.relative_to(folder).parts:
            paths = path.rglob("*") if name.endswith("/") else [path]
            return {each for each in paths if _is_support(each, folder)}
    return set()


def _in_prose(text: str) -> Iterator[str]:
    for groups in re.findall(f"{_IN_PROSE}|{_IN_HTML}", text):
        yield unquote("".join(groups))


def _in_code(code: str) -> Iterator[str]:
    yield from re.findall(r"(?m)^%run +(\S+)", code)
    try:
        tree = ast.parse(re.sub(r"(?m)^[%!].*", "", code))
    except (SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        match node:
            case ast.Import(names=aliases):
                yield from (f"{a.name.split('.')[0]}{end}" for a in aliases for end in (".py", "/"))
            case ast.ImportFrom(module=str(module), level=0):
                yield from (f"{module.split('.')[0]}{end}" for end in (".py", "/"))
            case ast.Constant(value=str(text)):
                yield text
            # In these, the rest of the path may be worked out as the code runs.
            case ast.JoinedStr(values=[ast.Constant(value=str(text)), *_]):
                yield f"{text.rpartition('/')[0]}/"
            case (
                ast.Call(func=ast.Name(id="Path"), args=[ast.Constant(value=str(text)), *_])
                | ast.BinOp(op=ast.Div(), right=ast.Constant(value=str(text)))
            ):
                yield f"{text}/"
