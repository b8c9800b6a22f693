import io
import unicodedata
from collections import namedtuple
from dataclasses import dataclass

import pypdf
import pytest
from nbformat import v4

from labkit.course.report.lesson import Lesson
from labkit.course.report.paper import Paper
from labkit.course.report.rerun import Rerun
from labkit.course.report.typesetter import Typesetter

TextRun = namedtuple("TextRun", "text page x y size font")


@dataclass
class Typeset:
    pages: list
    text: str
    warnings: list
    unfinished: list

    def shows(self, words):
        """Whether the words are on a page, wherever the lines happen to break."""
        words, text = (unicodedata.normalize("NFKC", each) for each in (words, self.text))
        return "".join(words.split()) in "".join(text.replace("\xad", "").split())

    @property
    def runs(self):
        """Each run of text, with where it starts and its size, in points."""
        found = []
        for number, page in enumerate(self.pages):

            def note(text, matrix, text_matrix, font, size, number=number):
                if text.strip():
                    x, y = matrix[4] + text_matrix[4], matrix[5] + text_matrix[5]
                    found.append(TextRun(text, number, x, y, size, font["/BaseFont"]))

            page.extract_text(visitor_text=note)
        return found

    def font_of(self, word):
        return next(run.font for run in self.runs if word in run.text)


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
            cells, folder / "lab.ipynb", Rerun(name, "s1", **facts), typesetter, warnings
        )
        pages = pypdf.PdfReader(io.BytesIO(document.pdf(code))).pages
        text = "\n".join(page.extract_text() for page in pages)
        return Typeset(list(pages), text, warnings, document.unfinished)

    return lay_out


@pytest.fixture(scope="session")
def paper(typeset):
    return lambda *cells, **facts: typeset(*cells, layout=Paper, code=False, **facts)
