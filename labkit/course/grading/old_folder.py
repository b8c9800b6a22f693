"""Reads the records back from the pages of a marks folder from a labkit that kept no store."""

import json
import re
from contextlib import suppress
from pathlib import Path

from bs4 import BeautifulSoup, Tag

from labkit.course.files import file_name
from labkit.course.grading.masters import Lab
from labkit.course.grading.records import GradeRecord, Origin
from labkit.errors import DataError

# Those that are worked out afresh, from the sheets or from the rest of the class.
_PASSING = re.compile(r"rig ID |STUDENT_ID is still|\S+: (answer changed since|the mark )")


def read_pages(out: Path, labs: dict[str, Lab]) -> dict[str, list[GradeRecord]]:
    """Each student's records, which must be for these ``labs``."""
    students: dict[str, list[GradeRecord]] = {}
    try:
        for row in _page(out / "summary.html").select("table")[-1].select("tr")[1:]:
            record = _record(row)
            students.setdefault(record.student, []).append(record)
        records = [record for own in students.values() for record in own]
        for lab in {record.lab for record in records} - {""}:
            _read_answers(out, labs[lab], [record for record in records if record.lab == lab])
        for record in records:
            if record.lab:
                _read_scores(out, labs[record.lab], record)
    except (OSError, LookupError, ValueError) as error:
        raise DataError(
            f"The marks in {out} were written by an earlier labkit, and its pages are missing or "
            f"do not fit the masters ({error}). Nothing was changed. Run `labkit grade` into it "
            "with the --masters that it was graded with; or add --drop-missing and give it all "
            "the submissions, which keeps your hand marks."
        ) from error
    return students


def _page(path: Path) -> BeautifulSoup:
    return BeautifulSoup(path.read_bytes().decode("utf-8", "replace"), "html.parser")


def _record(row: Tag) -> GradeRecord:
    cells = row.select("td")
    record = GradeRecord(*(cell.get_text() for cell in cells[:3]))  # type: ignore[arg-type]
    flags = [flag.get_text().removeprefix("⚑ ") for flag in cells[-1].select(".wrong")]
    record.flags = [flag for flag in flags if not _PASSING.match(flag)]
    record.notes = [note.get_text() for note in cells[-1].select(".quiet")]
    record.scores = None if cells[3].get_text() == "–" else {}
    if named := re.fullmatch(r"(.+)_(\d+)", record.student):
        record.origin = Origin(id=named[2], name=named[1], late="late, says Canvas" in record.notes)
    return record


def _read_answers(out: Path, lab: Lab, records: list[GradeRecord]) -> None:
    by_student = {record.student: record for record in records}
    folder = out / "marking" / file_name(lab.name)
    if len(list(folder.glob("*.html"))) > len(lab.questions):
        raise ValueError(f"{lab.name} had more questions")
    for question in lab.questions:
        for heading in _page(folder / f"{file_name(question.name)}.html").select("main > h3"):
            record = by_student[heading.select("bdi")[0].get_text()]
            answer = heading.find_next_siblings(limit=1)[0]
            text = answer.get_text() if answer.name == "div" else ""
            record.answers = (record.answers or {}) | {question.name: text}


def _read_scores(out: Path, lab: Lab, record: GradeRecord) -> None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        run = out / "runs" / file_name(lab.name) / f"{file_name(record.student)}.json"
        record.rig = str(json.loads(run.read_bytes())["run"]["rig"])
    if record.scores is None:
        return
    record.answers = record.answers or {}
    page = _page(out / "feedback" / f"{file_name(record.student)}.html")
    heading = [h for h in page.select("h2") if h.get_text() == lab.name][0]
    rows = heading.find_next_siblings("table")[0].select("tr")[1:] if lab.tests else []
    for test, row in zip(lab.tests, rows, strict=True):
        _, mark, found = (cell.get_text() for cell in row.select("td"))
        score, points = map(float, mark.split("/"))
        if points != round(test.points, 2):
            raise ValueError(f"{test.name} had other points")
        record.scores[test.name] = test.points if score == points else score
        if found.startswith("✗") and not score:
            record.hints[test.name] = found.removeprefix("✗ ")
