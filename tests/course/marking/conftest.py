"""The small course of the grading tests, with a marker's tab."""

import re
import secrets

import pytest

from labkit.course.grading.publish import publish
from labkit.course.grading.runner import Execution, Runner
from labkit.course.marking.session import Session
from labkit.course.marking.shares import key
from tests.course.grading.conftest import course, quick  # noqa: F401


class Tab:
    """Sends changes as the page does: each replaces what was in view when it last looked."""

    def __init__(self, out, by="JK"):
        self.session, self.by = Session(out), by

    def look(self, student, name, lab="tiny"):
        self.session.refresh()
        self.place = self.session.find(lab, name, key(student))
        self.panel = self.session.panel(self.place)
        return self

    def send(self, fields):
        self.session.save(fields | self.place.address | {"id": secrets.token_hex(8), "by": self.by})

    def mark(self, *ticks, points=None, text=""):
        items = [self.panel["items"][n - 1]["fields"]["subject"] for n in ticks]
        self.send(
            self.panel["mark"] | {"items": items, "points": points, "text": text, "confirms": True}
        )

    def edit(self, number, **changes):
        self.send(self.panel["items"][number - 1]["fields"] | changes)

    def keep(self, words):
        (choice,) = (c for c in self.panel["choices"] if words in c["label"])
        self.send(choice["fields"])


@pytest.fixture
def school(quick, monkeypatch):  # noqa: F811
    """No code is run, so every exercise scores 0. A rig's ID is read from the code's text."""

    def run(_, steps, *__):
        return Execution(
            rig="".join(re.findall("STUDENT_ID = ['\"](.*)['\"]", "\n".join(s.code for s in steps)))
        )

    monkeypatch.setattr(Runner, "run", run)
    quick.tab = lambda by="JK", out=None: Tab(out or quick.out, by)

    def row(student):
        publish(quick.out)
        return next(row for row in quick.rows() if row["student"] == student)

    quick.row = row
    return quick


@pytest.fixture
def pair(school):
    school.hand_in("ada.ipynb", why="Because $h^2$ grows.", how="Slowly.")
    school.hand_in("bob.ipynb", why="No idea.")
    school.grade()
    return school
