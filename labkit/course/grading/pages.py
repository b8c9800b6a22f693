"""The feedback pages, the marking pages and the class summary."""

import statistics
from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import Any

from labkit.course.files import file_name
from labkit.course.grading.masters import RUBRIC, Cell, Lab
from labkit.course.grading.records import Record

_STATUSES = {
    "timeout": "A cell ran for too long and was left out. Look for a loop that never ends.",
    "memory": "A cell used too much memory and was left out.",
    "crashed": "A cell made Python crash and was left out.",
    "missing file": "Your notebook reads a file that was not handed in. The zip that the last "
    "cell of the lab makes holds all the files that it needs.",
    "unreadable": "What you handed in could not be opened.",
    "unknown lab": "Your notebook is not one of this course's labs.",
    "no notebook": "There was no notebook in what you handed in.",
    "error": "Your work could not be graded, which may be no fault of yours.",
}


def render(labs: dict[str, Lab], students: dict[str, list[Record]]) -> Iterator[tuple[str, str]]:
    """Each page's place in the output folder, and its HTML."""
    import jinja2

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__), autoescape=True, undefined=jinja2.StrictUndefined
    )
    templates.filters |= {"points": _points, "file_name": file_name, "markdown": _markdown}
    templates.globals |= {"labs": labs, "statuses": _STATUSES, "RUBRIC": RUBRIC}
    for student, own in students.items():
        if own[0].status != "pending":
            page = templates.get_template("feedback.html").render(student=student, records=own)
            yield f"feedback/{file_name(student)}.html", page
    records = [record for own in students.values() for record in own]
    sections = []
    for lab in labs.values():
        if not (own := [record for record in records if record.lab == lab.name]):
            continue
        read = [record for record in own if record.answers is not None]
        for question in lab.questions:
            page = templates.get_template("marking.html").render(
                lab=lab, question=question, records=read
            )
            yield f"marking/{file_name(lab.name)}/{file_name(question.name)}.html", page
        tests = [_test_row(test, own) for test in lab.tests]
        questions = [_question_row(question, read) for question in lab.questions]
        sections.append({"lab": lab, "records": own, "tests": tests, "questions": questions})
    yield (
        "summary.html",
        templates.get_template("summary.html").render(sections=sections, records=records),
    )


def _test_row(test: Cell, records: list[Record]) -> dict[str, Any]:
    scored = [record for record in records if record.scores is not None]
    scores = [record.scores[test.name] for record in scored if record.scores]
    hints = Counter(record.hints[test.name] for record in scored if test.name in record.hints)
    return _spread(test, scores) | {"slips": hints.most_common(3)}


def _question_row(question: Cell, records: list[Record]) -> dict[str, Any]:
    marks = [record.marks[question.name].points for record in records]
    blank = sum(not record.answers[question.name] for record in records if record.answers)
    given = [mark for mark in marks if mark is not None]
    return _spread(question, given) | {"blank": blank, "unmarked": marks.count(None)}


def _spread(cell: Cell, scores: list[float]) -> dict[str, Any]:
    full = sum(score >= cell.points for score in scores)
    mean = statistics.fmean(scores) if scores else None
    return {"cell": cell, "mean": mean, "full": full, "count": len(scores)}


def _points(value: float | None) -> str:
    return "–" if value is None else f"{round(value, 2):g}"


@cache
def _markdown(text: str) -> str:
    """The instructor's own text as HTML, with maths that a browser typesets offline."""
    from labkit.course.report.reading import web_page

    return web_page(text)
