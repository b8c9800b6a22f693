"""Student copies of the masters: no solutions, hidden tests, model answers or outputs."""

import ast
import copy
import difflib
import hashlib
import json
import re
import textwrap
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from labkit.course.files import digest
from labkit.errors import DataError

FORMAT = 1
ANSWER_STUB = "YOUR ANSWER HERE"
CODE_STUB = "# YOUR CODE HERE"
_REGIONS = ("SOLUTION", "HIDDEN TESTS", "MARK SCHEME")
_MARKERS = [f"{edge} {region}" for edge in ("BEGIN", "END") for region in _REGIONS]
_OWN_METADATA = ("nbgrader", "tags", "jupyter")


def read_notebook(path: Path) -> NotebookNode:
    """The notebook at ``path``, or a DataError that says why it cannot be opened."""
    try:
        notebook = nbformat.reads(path.read_text(encoding="utf-8-sig"), as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise DataError(
            f"{path} is not a whole notebook. Save it again from JupyterLab."
        ) from error
    if notebook.metadata.get("labkit", {}).get("format", FORMAT) > FORMAT:
        raise DataError(f"{path} comes from a newer labkit. Update labkit to open it.")
    return notebook


def lab_name(notebook: NotebookNode, path: Path) -> str:
    """What tells a master's lab from the others when it is graded."""
    return str(notebook.metadata.get("labkit", {}).get("lab") or path.stem)


def student_copy(master: NotebookNode) -> NotebookNode:
    """A copy to hand out. Anything that could let a solution through is refused."""
    notebook = copy.deepcopy(master)
    notebook.metadata.pop("widgets", None)
    seen = set()
    for index, cell in enumerate(notebook.cells):
        role = cell.metadata.get("nbgrader", {})
        try:
            if (grade_id := role.get("grade_id")) and grade_id in seen:
                raise DataError(f"its ID {grade_id!r} is used twice. Give the copy a new ID.")
            seen.add(grade_id)
            if cell.cell_type == "code":
                _refuse_hollow_test(cell.source, role)
            later = [c.source for c in master.cells[index + 1 :] if c.cell_type == "code"]
            cell.source = _stripped(cell, role, "\n".join(later))
        except DataError as error:
            raise DataError(f"Cell {index + 1}: {error}") from None
        cell.metadata = {key: cell.metadata[key] for key in _OWN_METADATA if key in cell.metadata}
        if any(role.get(kind) for kind in ("solution", "grade", "locked")):
            cell.metadata.update(deletable=False, editable=bool(role.get("solution")))
        elif "report-omit" in cell.metadata.get("tags", ()):
            cell.metadata.update(editable=False)
        for name in list(cell.get("attachments", {})):
            if f"attachment:{name}" not in cell.source:
                del cell.attachments[name]
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    lines = line_digests("\n".join(cell.source for cell in notebook.cells))
    notebook.metadata.setdefault("labkit", {}).update(
        format=FORMAT, issued=_fingerprint(notebook), lines=" ".join(sorted(lines))
    )
    return notebook


def line_digest(line: str) -> str:
    """What tells a line that was handed out from one that the student wrote."""
    return digest("\0".join(line.split()))[:7]


def line_digests(text: str) -> set[str]:
    return {line_digest(line) for line in text.splitlines() if line.strip()}


def _fingerprint(notebook: NotebookNode) -> str:
    sources = json.dumps([cell.source for cell in notebook.cells])
    return hashlib.sha256(sources.encode()).hexdigest()[:16]


def untouched(notebook: NotebookNode) -> bool:
    """Whether this is a student copy in which nobody has worked."""
    return notebook.metadata.get("labkit", {}).get("issued") == _fingerprint(notebook)


def _refuse_hollow_test(code: str, role: dict[str, bool]) -> None:
    """A test that runs no code would give a blank notebook full marks."""
    if re.search(r"(?m)^\s*###\s*(HASHED\s+)?AUTOTEST", code):
        raise DataError(
            "labkit does not expand nbgrader's ### AUTOTEST. Write the test out, with assert or "
            "a check's .require, between ### BEGIN HIDDEN TESTS and ### END HIDDEN TESTS."
        )
    is_test = role.get("grade") and role.get("points") and not role.get("solution")
    if is_test and not re.sub(r"(?m)#.*|^\s*(pass|\.\.\.)\s*$", "", code).strip():
        raise DataError("it awards points but tests nothing. Add an assert or a check's .require.")


def _marker(line: str, in_code: bool) -> str | None:
    """The marker that this line is, if any. One that it only resembles is an error."""
    text = line.strip()
    if (bare := text.strip("#= ")) in _MARKERS:
        return bare
    words = " ".join(re.findall(r"[A-Z]+", text.upper()))
    comment = (
        text.startswith("#") if in_code else text.isupper() or words.startswith(("BEG", "END"))
    )
    near = difflib.get_close_matches(words, _MARKERS, 1, 0.8) if comment else []
    near += [marker for marker in _MARKERS if marker in text]
    if in_code and text.startswith("###") and re.search("SOLUTION|HIDDEN", words):
        near += difflib.get_close_matches(words, _MARKERS, 1, 0)
    if near:
        raise DataError(
            f"{text!r} looks like a mistyped marker. Write ### {near[0]} on its own line."
        )
    return None


def _stripped(cell: NotebookNode, role: dict[str, bool], later_code: str) -> str:
    in_code = cell.cell_type == "code"
    allowed = {"SOLUTION": role.get("solution"), "HIDDEN TESTS": role.get("grade")}
    lines = cell.source.split("\n")
    kept: list[str] = []
    region, opened, stubbed = None, 0, False
    for number, line in enumerate(lines):
        if (marker := _marker(line, in_code)) is None:
            kept += [] if region else [line]
        elif region is None and marker.startswith("BEGIN"):
            region, opened = marker.removeprefix("BEGIN "), number
            if not allowed.get(region, True):
                kind = "an answer" if region == "SOLUTION" else "a test"
                raise DataError(f"it has {marker}, but is not marked as {kind} cell for nbgrader.")
        elif marker == f"END {region}":
            if region == "SOLUTION":
                rest = "\n".join([*lines[number + 1 :], later_code])
                stub = _code_stub(lines[opened + 1 : number], rest) if in_code else [ANSWER_STUB]
                kept += [line[: len(line) - len(line.lstrip())] + part for part in stub]
                stubbed = True
            region = None
        else:
            raise DataError(f"{marker} is out of place. Each BEGIN needs its END before the next.")
    if region:
        raise DataError(f"BEGIN {region} is never closed. Add ### END {region}.")
    if role.get("solution") and not stubbed:
        # As in nbgrader, an answer cell without markers is solution from top to bottom.
        kept = _code_stub(lines, later_code) if in_code else [ANSWER_STUB]
    return "\n".join(kept).rstrip()


def _code_stub(solution: list[str], later_code: str) -> list[str]:
    """Blanks in place of a solution, so that the cells after it still run.

    They are part of a copy's fingerprint: other blanks would make released copies look altered.
    """
    try:
        body = ast.parse(textwrap.dedent("\n".join(solution))).body
    except SyntaxError:
        body = []
    if body and isinstance(body[-1], ast.Return):
        return [CODE_STUB, "return ..."]
    names = [node.name for node in body if isinstance(node, ast.FunctionDef)] + [
        name.id
        for node in body
        if isinstance(node, ast.Assign | ast.AnnAssign)
        for name in ast.walk(node)
        if isinstance(name, ast.Name) and isinstance(name.ctx, ast.Store)
    ]
    needed = _read_before_set(later_code)
    return [CODE_STUB, *([f"{n} = ..." for n in dict.fromkeys(names) if n in needed] or ["..."])]


def _read_before_set(code: str) -> set[str]:
    """The names that this code takes from earlier cells; every word, if it cannot be parsed."""
    try:
        body = ast.parse(code).body
    except SyntaxError:
        return set(re.findall(r"\w+", code))
    read: set[str] = set()
    bound: set[str] = set()
    for statement in body:
        nodes = list(ast.walk(statement))
        names = [node for node in nodes if isinstance(node, ast.Name)]
        stored = {name.id for name in names if isinstance(name.ctx, ast.Store)}
        loaded = {name.id for name in names if isinstance(name.ctx, ast.Load)}
        if isinstance(statement, ast.FunctionDef):
            read |= loaded - bound - stored - {n.arg for n in nodes if isinstance(n, ast.arg)}
        else:
            read |= loaded - bound
            bound |= stored
    return read
