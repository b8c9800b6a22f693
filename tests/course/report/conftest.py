import io
from dataclasses import dataclass

import pypdf
import pytest
from nbformat import v4

from labkit.course.report.lesson import Lesson
from labkit.course.report.rerun import Run
from labkit.course.report.typesetter import Typesetter


@dataclass
class Typeset:
    pages: list
    text: str
    warnings: list
    unfinished: list

    def shows(self, words):
        """Whether the words are on a page, wherever the lines happen to break."""
        return "".join(words.split()) in "".join(self.text.replace("\xad", "").split())


@pytest.fixture(scope="session")
def typeset(tmp_path_factory):
    """Lays out cells that already hold their outputs. A string is a written answer."""
    scratch = tmp_path_factory.mktemp("typst")
    typesetter = Typesetter(scratch)

    def lay_out(*cells, name="Ada", code=True, folder=scratch, layout=Lesson, **facts):
        flags = {"nbgrader": {"solution": True, "grade": True}}
        cells = [v4.new_markdown_cell(c, metadata=flags) if type(c) is str else c for c in cells]
        warnings = []
        document = layout(
            cells, folder / "lab.ipynb", Run(name, "s1", **facts), typesetter, warnings
        )
        pages = pypdf.PdfReader(io.BytesIO(document.pdf(code))).pages
        text = "\n".join(page.extract_text() for page in pages)
        return Typeset(list(pages), text, warnings, document.unfinished)

    return lay_out
