"""The feedback pages, the marking pages and the class summary."""

import statistics
from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import Any

from labkit.course.files import file_name
from labkit.course.grading.masters import RUBRIC, Cell, Lab
from labkit.course.grading.records import GradeRecord

STATUSES = {
    "timeout": "A cell ran for too long and was left out. Look for a loop that never ends.",
    "memory": "A cell used too much memory and was left out.",
    "crashed": "A cell made Python crash and was left out.",
    "missing file": "Your notebook reads a file that was not handed in. The zip that the last "
    "cell of the lab makes holds all the files that it needs.",
    "unreadable": "What you handed in could not be opened.",
    "unknown lab": "Your notebook is not one of this course's labs.",
    "no notebook": "There was no notebook in what you handed in.",
    "pdf only": "You handed in a PDF but no notebook, so your exercises could not be run.",
    "error": "Your work could not be graded, which may be no fault of yours.",
}


def out_of(lab: Lab) -> float:
    return sum(cell.points for cell in lab.tests + lab.questions)


@cache
def _templates() -> Any:
    import jinja2

    from labkit.course.report import inert

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__), autoescape=True, undefined=jinja2.StrictUndefined
    )
    templates.filters |= {"points": points, "file_name": file_name, "markdown": _markdown}
    templates.filters["typeset"] = inert.from_markdown
    templates.globals |= {"statuses": STATUSES, "RUBRIC": RUBRIC}
    return templates


def feedback_page(labs: dict[str, Lab], student: str, records: list[GradeRecord]) -> str:
    page = _templates().get_template("feedback.html")
    return page.render(labs=labs, student=student, records=records)


def render(
    labs: dict[str, Lab], students: dict[str, list[GradeRecord]]
) -> Iterator[tuple[str, str]]:
    """Each page's place in the output folder, and its HTML."""
    templates = _templates()
    for student, own in students.items():
        if done := [record for record in own if record.status != "pending"]:
            yield f"feedback/{file_name(student)}.html", feedback_page(labs, student, done)
    records = [record for own in students.values() for record in own]
    sections = []
    for lab in labs.values():
        if not (own := [record for record in records if record.lab == lab.name]):
            continue
        read = [record for record in own if record.answers is not None and not record.marked_with]
        for question in lab.questions:
            page = templates.get_template("marking.html").render(
                lab=lab, question=question, records=read
            )
            yield f"marking/{file_name(lab.name)}/{file_name(question.name)}.html", page
        tests = [_test_row(test, own) for test in lab.tests]
        questions = [_question_row(question, read) for question in lab.questions]
        sections.append({"lab": lab, "records": own, "tests": tests, "questions": questions})
    if matched := [record for record in records if record.matches]:
        yield "matches.html", templates.get_template("matches.html").render(records=matched)
    yield (
        "summary.html",
        templates.get_template("summary.html").render(sections=sections, records=records),
    )


def _test_row(test: Cell, records: list[GradeRecord]) -> dict[str, Any]:
    scored = [record for record in records if record.scores is not None]
    scores = [mark for r in records if (mark := r.exercise_marks.get(test.name)) is not None]
    hints = Counter(record.hints[test.name] for record in scored if test.name in record.hints)
    return _spread(test, scores) | {"mistakes": hints.most_common(3)}


def _question_row(question: Cell, records: list[GradeRecord]) -> dict[str, Any]:
    marks = [record.marks[question.name].points for record in records]
    blank = sum(not record.answers[question.name] for record in records if record.answers)
    given = [mark for mark in marks if mark is not None]
    return _spread(question, given) | {"blank": blank, "unmarked": marks.count(None)}


def _spread(cell: Cell, scores: list[float]) -> dict[str, Any]:
    full = sum(score >= cell.points for score in scores)
    mean = statistics.fmean(scores) if scores else None
    return {"cell": cell, "mean": mean, "full": full, "count": len(scores)}


def points(value: float | None) -> str:
    return "–" if value is None else f"{round(value, 2):g}"


@cache
def _markdown(text: str) -> str:
    """The instructor's own text as HTML, with maths that a browser typesets offline."""
    from labkit.course.report.reading import web_page

    return web_page(text)
