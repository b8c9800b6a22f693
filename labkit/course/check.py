"""``labkit check``: run each master, and a blank copy of it, before students do."""

import copy
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from labkit.course.files import write
from labkit.course.report.cells import options, role, tagged
from labkit.course.student_copy import read_notebook, student_copy
from labkit.course.support import files_in, named_files
from labkit.errors import DataError
from labkit.tables.bundled import bundled_folder

CELL_SECONDS = 900
_WIDGET = "application/vnd.jupyter.widget-view+json"
# A picture's pixels depend on the font renderer, and an address in memory on the run.
_UNSTEADY = re.compile(r"data:image/\w+;base64,[\w+/=]+|0x[0-9a-f]{6,}")


def masters_in(masters: Path) -> list[Path]:
    paths = [masters] if masters.is_file() else sorted(masters.glob("[!.]*.ipynb"))
    if not paths:
        raise DataError(f"There are no notebooks in {masters}. Get them: labkit start --instructor")
    return paths


def check(masters: Path, *, refresh: bool = False) -> bool:
    """Say what is wrong with each master, and give whether all are sound.

    With ``refresh``, a sound master's stored outputs are replaced by those of the run.
    """
    failed = 0
    for path in masters_in(masters):
        stored = read_notebook(path)
        found, fresh = faults(path)
        if refresh and not found:
            write(path, f"{nbformat.writes(fresh)}\n")
        elif not found:
            found = list(_stale_outputs(stored, fresh))
        verdict = "FAILED" if found else "passed, and refreshed" if refresh else "passed"
        print(f"{path.name}: {verdict}", *found, sep="\n  ", flush=True)
        failed += bool(found)
    return not failed


def is_stock(path: Path) -> bool:
    """Whether it says what one of labkit's own masters says, which CI has checked."""
    stock = bundled_folder("notebooks") / path.name
    if not stock.is_file():
        return False
    own, ours = ([(c.source, role(c)) for c in read_notebook(each).cells] for each in (path, stock))
    return own == ours


def faults(path: Path) -> tuple[list[str], NotebookNode]:
    """What would cost students marks or give them away; and the master with fresh outputs."""
    master = read_notebook(path)
    try:
        blank = student_copy(master)
    except DataError as error:
        return [str(error)], master
    if "issued" in master.metadata.get("labkit", {}):
        return ["It is a student copy. Get the masters with `labkit start --instructor`."], master
    for cell, original in zip(blank.cells, master.cells, strict=True):
        cell.source = original.source if role(original) == "test" else cell.source
    folder = path.parent
    files = (
        named_files(master.cells, folder) | files_in(folder / "data") | files_in(folder / "images")
    )
    with ThreadPoolExecutor(2) as pool:
        (solved, stop), (blank, _) = pool.map(
            lambda each: _run(each, folder, files), (master, blank)
        )
    found = [stop] if stop else [*_faults_of_model(solved), *_faults_of_blank(blank)]
    return found, solved


def _run(notebook: NotebookNode, folder: Path, files: set[Path]) -> tuple[NotebookNode, str]:
    """A copy with fresh outputs, made beside copies of the files; and why it stopped, if it did."""
    from nbclient.exceptions import CellTimeoutError, DeadKernelError

    notebook = copy.deepcopy(notebook)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        shutil.copytree(bundled_folder("data"), Path(scratch, "data"))
        for file in files:
            write(Path(scratch, file.relative_to(folder)), file.read_bytes())
        try:
            _execute(notebook, scratch)
        except CellTimeoutError:
            return notebook, f"A cell was still running after {CELL_SECONDS} seconds."
        except DeadKernelError:
            return notebook, "Python crashed while it ran."
    return _without_widgets(notebook), ""


def _execute(notebook: NotebookNode, folder: str, tries: int = 3) -> None:
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import AsyncKernelManager
    from nbclient import NotebookClient

    # With no folders to search, the kernel is this Python, whichever one the notebook names.
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(notebook, manager, timeout=CELL_SECONDS, allow_errors=True)
    client.coalesce_streams, client.record_timing, client.store_widget_state = True, False, False
    try:
        quiet = subprocess.DEVNULL
        client.execute(cwd=folder, stdout=quiet, stderr=quiet, cleanup_kc=True)
    except RuntimeError as error:
        # Of two kernels that start together, one may find its port taken.
        if "kernel_info" not in str(error) or tries == 1:
            raise
        _execute(notebook, folder, tries - 1)


def _without_widgets(notebook: NotebookNode) -> NotebookNode:
    """Without its kernel, a widget would show an error in place of the stored picture."""
    notebook.metadata.pop("widgets", None)
    notebook.metadata["language_info"] = {"name": "python"}
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            output.get("data", {}).pop(_WIDGET, None)
            if "image/png" in output.get("data", {}) and (caption := options(cell).get("fig-cap")):
                output.metadata.setdefault("image/png", {})["alt"] = caption
    return notebook


def _code_cells(notebook: NotebookNode) -> Iterator[tuple[str, NotebookNode, NotebookNode | None]]:
    """Each code cell, with its place and its error."""
    for number, cell in enumerate(notebook.cells, 1):
        if cell.cell_type == "code":
            name = cell.metadata.get("nbgrader", {}).get("grade_id")
            error = next((each for each in cell.outputs if each.output_type == "error"), None)
            yield f"Cell {number}{f' ({name})' if name else ''}", cell, error


def _score(cell: NotebookNode) -> float:
    """What a test that raised no error earns, as the grader has it."""
    points = float(cell.metadata.nbgrader.get("points") or 0)
    values = [each.data.get("text/plain", "") for each in cell.outputs if "execution_count" in each]
    if values and re.fullmatch(r"\d+\.?\d*", values[0]):
        return float(values[0])
    verdicts = {each.get("metadata", {}).get("labkit", {}).get("status") for each in cell.outputs}
    only_shown = "HIDDEN TESTS" not in cell.source and verdicts & {"wrong", "untried"}
    return 0.0 if only_shown else points


def _faults_of_model(solved: NotebookNode) -> Iterator[str]:
    for place, cell, error in _code_cells(solved):
        if error and not tagged(cell, "raises-exception"):
            yield f"{place} stops on your own answers, with {error.ename}: {error.evalue[:300]}"
            return  # Later errors mostly follow from the first.
        if role(cell) == "test" and _score(cell) != (cell.metadata.nbgrader.get("points") or 0):
            yield f"{place} does not give your own answer full marks."


def _faults_of_blank(blank: NotebookNode) -> Iterator[str]:
    for place, cell, error in _code_cells(blank):
        if role(cell) == "test" and not error and _score(cell):
            yield (
                f"{place} gives marks to a blank copy. A test must raise an error for a wrong "
                "answer: use assert or .require."
            )
        elif error and error.ename != "AssertionError" and _lacks_its_verdict(cell):
            yield (
                f"{place}: the check crashes on a blank answer, with {error.ename}: "
                f"{error.evalue[:300]}. Pass the answer through tried() or expect() first."
            )


def _lacks_its_verdict(cell: NotebookNode) -> bool:
    """Whether the cell calls a self-check for the student, which showed nothing."""
    visible = cell.source.partition("BEGIN HIDDEN TESTS")[0]
    has_verdict = any(
        "status" in each.get("metadata", {}).get("labkit", {}) for each in cell.outputs
    )
    return (
        role(cell) == "test" and bool(re.search(r"\bcheck[_.]\w+\(", visible)) and not has_verdict
    )


def _stale_outputs(stored: NotebookNode, fresh: NotebookNode) -> Iterator[str]:
    def shown(cell: NotebookNode) -> str:
        texts = [each.get("text", "") for each in cell.outputs if each.get("name") == "stdout"]
        data = [each.data for each in cell.outputs if "data" in each and _WIDGET not in each.data]
        texts += [each.get("text/html") or each.get("text/plain", "") for each in data]
        return _UNSTEADY.sub("", "".join("".join(texts).split()))

    for (place, old, _), (_, new, _) in zip(_code_cells(stored), _code_cells(fresh), strict=True):
        has_widget = any(_WIDGET in each.get("data", {}) for each in old.outputs)
        if old.execution_count and not has_widget and shown(old) != shown(new):
            yield (
                f"{place} no longer gives its stored output. If the new one is right, check the "
                "numbers in your text, and run `labkit check --refresh`."
            )
