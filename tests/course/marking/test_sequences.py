"""Random sequences of marking, rubric edits, regrades, resubmissions and merges, and a model."""

import random
import shutil
import threading

import pytest

from labkit.course.grading import batch
from labkit.course.grading.runner import Execution, Runner
from labkit.course.marking.shares import merge

STUDENTS, QUESTIONS = ["ada", "bob", "cy"], ["why", "how"]


class Model:
    """Each question is out of 2. A mark is some ticks or a number, and the answer it was for."""

    def __init__(self):
        self.items = {question: [1.0, 1.0] for question in QUESTIONS}
        self.marks, self.versions = {}, dict.fromkeys(STUDENTS, 0)

    def mark(self, student, question):
        ticks, points, _ = self.marks.get((student, question), ([], None, 0))
        worth = [self.items[question][n] for n in ticks if self.items[question][n] is not None]
        return min(max(sum(worth), 0), 2) if worth else points

    def total(self, student):
        marks = [self.mark(student, question) for question in QUESTIONS]
        return "" if None in marks else f"{sum(marks):g}"

    def rechecks(self, student):
        marked = [q for q in QUESTIONS if self.mark(student, q) is not None]
        return sum(self.marks[student, q][2] != self.versions[student] for q in marked)


@pytest.mark.parametrize("seed", range(4))
def test_every_total_is_the_models(school, tmp_path, seed):
    choose, model = random.Random(seed), Model()

    def hand_in(student):
        words = f"{student} {model.versions[student]}"
        school.hand_in(f"{student}.ipynb", why=f"Why {words}.", how=f"How {words}.")

    def live(question):
        return [n for n, points in enumerate(model.items[question]) if points is not None]

    def mark(student, question, out=None):
        ticks = [n for n in live(question) if choose.random() < 0.5]
        points = None if ticks else choose.choice([0, 0.5, 2, None])
        numbers = [live(question).index(n) + 1 for n in ticks]
        school.tab(out=out).look(student, question).mark(*numbers, points=points)
        model.marks[student, question] = ticks, points, model.versions[student]

    def comment(student, question):
        tab = school.tab().look(student, question)
        tab.send(tab.panel["mark"] | {"text": f"Comment {choose.random()}"})

    def edit(student, question):
        if numbers := live(question):
            number, points = choose.choice(numbers), choose.choice([0.25, 1.5, -0.5, 1, None])
            school.tab().look(student, question).edit(numbers.index(number) + 1, points=points)
            model.items[question][number] = points

    def resubmit(student, _):
        model.versions[student] += 1
        hand_in(student)
        school.grade()

    def merge_a_share(student, question):
        share = shutil.copytree(school.out, tmp_path / f"share {choose.random()}")
        mark(student, question, share)
        merge(school.out, [share, share])

    for student in STUDENTS:
        hand_in(student)
    school.grade()
    actions = [mark, mark, mark, comment, edit, resubmit, merge_a_share, lambda *_: school.grade()]
    for _ in range(30):
        choose.choice(actions)(choose.choice(STUDENTS), choose.choice(QUESTIONS))
        school.row("ada")
        found = [(r["total"], r["notes"].count("changed since")) for r in school.rows()]
        assert found == [(model.total(each), model.rechecks(each)) for each in STUDENTS]


def test_the_same_words_with_other_values_are_a_change(school, monkeypatch):
    values = {"h": "11.2"}
    monkeypatch.setattr(Runner, "run", lambda *_: Execution(values=dict(values)))

    def hand_in(code):
        school.hand_in("ada.ipynb", why="It is `{python} h`.", how="Slowly.", double=code)
        return school.grade()["ada"]["notes"]

    hand_in("first = 1")
    school.tab().look("ada", "why").mark(1)
    school.mark("ada", "how", "1")
    assert "changed" not in hand_in("tidied = 1")
    values["h"] = "15.4"
    assert hand_in("other = 2").count("changed since") == 1 == hand_in("other = 2").count("why:")


def test_a_grader_that_starts_while_another_is_unpacking_loses_no_row(
    school, tmp_path, monkeypatch
):
    school.hand_in("ada.ipynb", why="A.")
    late = tmp_path / "late"
    late.mkdir()
    shutil.move(school.hand_in("bob.ipynb", why="B."), late)
    find = batch.find_submissions

    def find_slowly(source, *rest):
        if source == school.submissions:
            options = {"masters": school.masters}
            second = threading.Thread(target=batch.grade, args=(late, school.out), kwargs=options)
            second.start()
            second.join()
        return find(source, *rest)

    monkeypatch.setattr(batch, "find_submissions", find_slowly)
    assert {name: row["status"] for name, row in school.grade().items()} == {
        "ada": "graded",
        "bob": "graded",
    }
