"""The zip of feedback, with each file named and typed as the course system needs.

Canvas shows feedback under the name of the student's upload, so there a zip is answered with a zip,
a notebook with a notebook and a PDF with a PDF. Moodle wants a group's feedback under the group's
ID at commit 3769c65, but wanted a participant's at 0203d8f.
"""

import io
import json
import re
import tempfile
import zipfile
from pathlib import Path, PurePosixPath

from labkit.course.export.matching import is_group_of
from labkit.course.export.rosters import Person
from labkit.course.files import file_name
from labkit.course.grading.records import Origin
from labkit.course.report.reading import html_tree
from labkit.course.report.typesetter import Typesetter, joined, quoted


def zipped(files: dict[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            # With no date in it, the same marks give the same zip.
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def for_moodle(whose: str, number: str, origin: Origin, page: str) -> dict[str, bytes]:
    """Under the participant's or the group's ID, which is ``number``. Moodle ignores the name."""
    name = " ".join(re.findall(r"[^\W_]+", whose)) or "Participant"
    before_4_1 = "_" * origin.file.endswith("_file_")
    folder = f"{name}_{number}_assignsubmission_file{before_4_1}"
    return {f"{folder}/feedback.html": page.encode(errors="replace")}


def moodle_number(person: Person, origin: Origin, people: list[Person], rule: str) -> str:
    """The ID for a feedback file; none if it could mean somebody else.

    For a group's work, newer Moodles want the group's ID, and older ones a participant's. ``rule``
    is "group" or "participant" if the instructor knows which.
    """
    in_download = origin.system == "moodle" and bool(origin.id)
    if rule == "participant" or not any(each.group for each in people):
        return person.id
    if not (in_download and is_group_of(person, origin)):
        return person.id if in_download and origin.id == person.id else ""
    outsiders = {each.id for each in people if each.group != person.group}
    return origin.id if rule == "group" or origin.id not in outsiders else ""


def by_hand(person: Person, page: str) -> dict[str, bytes]:
    """Blackboard and Brightspace are not known to take feedback in bulk."""
    return {
        f"{file_name(f'{person.name} {person.id}'.strip())}.html": page.encode(errors="replace")
    }


def for_canvas(person: Person, origin: Origin, page: str) -> dict[str, bytes]:
    """Canvas shows the file under the upload's own name, so it has to be of the same type."""
    if not (origin.system == "canvas" and origin.attachment and origin.id == person.id):
        return {}
    suffix = PurePosixPath(origin.file).suffix.lower()
    content = page.encode(errors="replace")
    if suffix == ".zip":
        content = zipped({"feedback.html": content})
    elif suffix == ".ipynb":
        content = _notebook(page)
    elif suffix == ".pdf":
        content = _pdf(page)
    else:
        suffix = ".html"
    # A part of the name that was all digits would be taken for the user's ID.
    name = re.sub(r"[\W\d_]", "", person.name.lower()) or "student"
    return {f"{name}_{person.id}_{origin.attachment}_feedback{suffix}": content}


def _paragraphs(page: str) -> list[tuple[str, str]]:
    """The page's text, each piece with its tag."""
    tree, found = html_tree(page), []
    for tag, mark in {"msup": "^", "msub": "_", "mfrac": "/"}.items():
        for formula in tree.find_all(tag):
            formula.insert(1, mark)
    for part in tree.select("h1, h2, h3, p, tr:has(td), div.answer"):
        if part.name == "div":
            found.append((part.name, part.get_text().strip()))
        elif not part.find_parent("div", class_="answer"):
            text = " · ".join(cell.get_text() for cell in part.select("td")) or part.get_text()
            found.append((part.name, " ".join(text.split())))
    return found


def _notebook(page: str) -> bytes:
    """One raw cell, in which everything stays text."""
    text = "\n".join(
        ("\n" if tag != "tr" else "") + words for tag, words in _paragraphs(page)
    ).strip()
    cell = {"cell_type": "raw", "id": "feedback", "metadata": {}, "source": text}
    return json.dumps(
        {"cells": [cell], "metadata": {}, "nbformat": 4, "nbformat_minor": 5}
    ).encode()


def _pdf(page: str) -> bytes:
    shapes = {"h1": "heading({})", "h2": "heading({})", "h3": "heading(level: 2, {})"}
    shapes["div"] = "quotation({})"
    body = [shapes.get(tag, "paragraph({})").format(quoted(t)) for tag, t in _paragraphs(page)]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        code = f'pages("Feedback", "", (("", ""),), (), [], {joined(body)})'
        return Typesetter(Path(scratch)).pdf(code, [])
