"""From a saved notebook to its PDF and the zip to hand in, offline and without LaTeX."""

import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from labkit.errors import DataError

if TYPE_CHECKING:
    from nbformat import NotebookNode

    from labkit.course.report.rerun import Rerun


@dataclass(frozen=True)
class Report:
    """The files, and what the student should know before handing them in.

    There is no ``pdf`` if typesetting failed, and no ``figures`` unless they were asked for.
    """

    pdf: Path | None
    zip: Path
    data_files: tuple[str, ...]
    unfinished: tuple[str, ...]
    warnings: tuple[str, ...]
    figures: Path | None = None

    def __str__(self) -> str:
        lines = []
        for heading, items in (("Still to do:", self.unfinished), ("Warnings:", self.warnings)):
            lines += [heading, *(f"  - {item}" for item in items), ""] if items else []
        lines += [f"Figures and tables: {self.figures}"] if self.figures else []
        lines += [f"Read through: {self.pdf}"] if self.pdf else []
        contents = ", ".join(["the notebook", *self.data_files])
        contents += " and the PDF" if self.pdf else ", but no PDF"
        return "\n".join([*lines, f"Hand in: {self.zip}", f"It holds {contents}."])


def _on_terminal(text: str) -> None:
    if sys.stderr.isatty():
        print(text.ljust(40), end="\r", file=sys.stderr, flush=True)


def _parse(saved: bytes, name: str) -> "NotebookNode":
    import nbformat  # It takes seconds, and the grader's workers load this package.

    try:
        notebook = nbformat.convert(nbformat.reader.reads(saved.decode("utf-8-sig")), 4)
        if all(cell.keys() >= {"cell_type", "metadata", "source"} for cell in notebook.cells):
            return notebook
    except (ValueError, AttributeError, TypeError, nbformat.ValidationError):
        pass
    raise DataError(
        f"{name} is not a notebook, or is damaged. Open it in JupyterLab and save it again; "
        "the folder .ipynb_checkpoints beside it may hold an earlier copy."
    )


def _gaps_in_title_block(run: "Rerun", write_up: bool) -> Iterator[str]:
    if not run.name:
        yield "The report has no name on it. Fill in STUDENT_NAME near the top."
    if run.student_id in ("", "demo"):
        yield "Set STUDENT_ID near the top to your own ID: your rig depends on it."
    if write_up and not run.title:
        yield "The report has no title of its own. Fill in TITLE near the top."


def make_report(
    notebook: Path,
    *,
    code: bool | None = None,
    figures: bool = False,
    progress: Callable[[str], None] = _on_terminal,
) -> Report:
    """Rerun the notebook and write NAME.pdf and NAME.zip beside it. The notebook is not changed.

    ``code`` adds the code as an appendix, which by default a lesson has and a write-up has not.
    ``figures`` also saves each figure and table as a file, in the folder NAME-figures.
    """
    # Imported here so that grading, which needs only the archive module, does not wait for them.
    from labkit.course.report import archive, cells, floats, rerun, saving

    path = notebook.parent.resolve() / notebook.name
    if not path.is_file():
        raise DataError(f"There is no notebook at {path}. Give the path of a saved .ipynb file.")
    saved = path.read_bytes()
    parsed = _parse(saved, path.name)
    write_up = cells.is_write_up(parsed)
    for cell in parsed.cells:
        if write_up and cell.cell_type != "code":
            cell.source = cells.without_marking(cell.source)
    warnings: list[str] = []
    progress("Starting Python…")
    run = rerun.rerun(parsed, path.parent, progress, warnings)
    warnings += _gaps_in_title_block(run, write_up)

    progress("Typesetting…")
    pages, pdf, folder = None, None, None
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        try:
            from labkit.course.report import lesson, paper, typesetter

            layout = paper.Paper if write_up else lesson.Lesson
            pages = layout(parsed.cells, path, run, typesetter.Typesetter(Path(scratch)), warnings)
            pdf = pages.pdf(not write_up if code is None else code)
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # A panic in Typst is not an Exception.
            why = " ".join(f"{type(error).__name__}: {error}".split())[:200]
            warnings.append(
                f"No PDF could be made ({why}). "
                "The zip holds your work: hand it in, and show your instructor this message. "
                "Any PDF beside the notebook is an older one."
            )
        if figures and pages:
            wanted = path.with_name(f"{path.stem}-figures")
            try:
                folder = floats.export(pages.markup.floats, wanted, warnings)
            except OSError as error:
                warnings.append(f"Not all figures were saved: {error}. Close or rename that file.")

    progress("Packing the zip…")
    sources = [cell.source for cell in parsed.cells if cell.cell_type == "code"]
    files, paths = archive.gather(run.read, sources, path.parent, warnings)
    linked = pages.markup.linked_files if pages else []
    files |= archive.gather(linked, [], path.parent, [])[0]
    packed = archive.pack(path, saved, pdf, files, paths)
    progress("")
    return Report(
        saving.save(pdf, path.with_suffix(".pdf"), warnings) if pdf else None,
        saving.save(packed, path.with_suffix(".zip"), warnings),
        tuple(file.name for file in files.values()),
        tuple(pages.unfinished if pages else ()),
        tuple(dict.fromkeys(warnings)),
        folder,
    )
