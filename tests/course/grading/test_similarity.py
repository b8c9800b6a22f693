"""Copying, and partners, whose likeness is none."""

import random
import re
from functools import cache

import pytest

from labkit.course.grading.masters import RUBRIC, load_masters
from labkit.course.grading.records import GradeRecord
from labkit.course.grading.similarity import compare
from labkit.tables.bundled import bundled_folder

PROSE = (
    "The tip of the steel rod stays cool because little heat gets that far along it, and so a "
    "thermocouple there tells us almost nothing about the coefficient that we set out to measure, "
    "whereas one placed near the base sees a steep gradient and is worth a great deal more to us."
)
OTHER = (
    "The tip of the steel rod is nearly at room temperature. I would move the thermocouples "
    "towards the heater, since that is where the readings depend on the coefficient that we set "
    "out to measure."
)
FIGURE = """fig_theory, left = plt.subplots(1, 1, sharex=True)
for n in range(len(speed)):
    left.errorbar([speed[n]], [h[n]], yerr=[u_h[n]], marker="x", color="red")
left.plot(sorted(speed), sorted(h_theory), linestyle=":", marker="d")
left.set_xlabel("U in m/s"); left.set_ylabel("h in W/m2K"); left.grid(True, alpha=0.3)
"""


@cache
def labs():
    return load_masters(bundled_folder("notebooks"))


def student(name, lab, answers=(), code=()):
    answers = {question.name: "" for question in lab.questions} | dict(answers)
    return GradeRecord(name, lab.name, "graded", answers=answers, code=dict(code))


def model_code(lab):
    return {t.name: re.sub(".*(BEGIN|END) SOLUTION", "", lab.exercise(t).source) for t in lab.tests}


def matches(lab, *records):
    compare(lab, records)
    return [[(match.name, match.other) for match in record.matches] for record in records]


def test_the_model_answers_of_every_lab_are_noticed_but_not_one_short_exercise():
    for lab in (lab for lab in labs().values() if lab.tests):
        prose = {q.name: q.source.partition(RUBRIC)[0].upper() for q in lab.questions}
        pasted, *alike = matches(
            lab, student("ada", lab, prose), *(student(n, lab, code=model_code(lab)) for n in "bc")
        )
        assert {other for _, other in pasted} == {""} and len(pasted) >= len(lab.questions) - 1
        assert all("" in {other for _, other in own} for own in alike), lab.name
        first = dict(list(model_code(lab).items())[:1])
        assert "write_up" in lab.name or matches(lab, student("di", lab, code=first)) == [[]]


def test_shared_prose_is_noticed_through_small_changes_but_not_a_quoted_question():
    lab = labs()["01_pin_fin"]
    question = next(q for q in lab.questions if q.name == "better-experiment")
    texts = [PROSE, "I think " + PROSE.replace("cool", "cold").replace("steep", "big"), OTHER]
    texts += [f"{lab.prompt(question)} {end}" for end in ("Yes.", "No.")] + ["I do not know."] * 2
    records = [student(str(n), lab, {question.name: text}) for n, text in enumerate(texts)]
    assert matches(lab, *records) == [[(question.name, "1")], [(question.name, "0")], *[[]] * 5]
    assert (records[0].matches[0].own, records[0].matches[0].theirs) == tuple(texts[:2])


def test_long_code_is_noticed_with_its_names_changed_unless_the_class_writes_it_alike():
    lab = labs()["01_pin_fin_write_up"]
    test = lab.tests[-1].name
    renamed = "# my plot\n" + FIGURE.replace("left", "axes").replace("[n]", "[i]")
    pair = [student("a", lab, code={test: FIGURE}), student("b", lab, code={test: renamed})]
    assert matches(lab, *pair) == [[(test, "b")], [(test, "a")]]
    assert not any(matches(lab, *(student(str(n), lab, code={test: FIGURE}) for n in range(20))))


def test_short_exercises_are_noticed_only_if_all_are_in_the_same_unusual_words():
    lab = labs()["01_pin_fin"]
    function = "def f{0}(a, b):\n    out{0} = a * b ** {0}  # by the book\n    return out{0}"
    code = {test.name: function.format(n) for n, test in enumerate(lab.tests)}
    one = dict(list(code.items())[:1])
    records = [
        student(name, lab, code=own) for name, own in zip("abc", [code, code, one], strict=True)
    ]
    assert [[other for _, other in own] for own in matches(lab, *records)] == [["b"], ["a"], []]


def test_in_a_class_of_300_only_the_copiers_are_flagged():
    lab, chance = labs()["01_pin_fin"], random.Random(1)
    words = (PROSE + OTHER).split()
    records = [
        student(str(n), lab, {q.name: " ".join(chance.choices(words, k=80)) for q in lab.questions})
        for n in range(300)
    ]
    for record in records[:40]:
        record.answers["conclusion"] = PROSE
    assert [len(own) for own in matches(lab, *records)] == [3] * 40 + [0] * 260


def with_partner(course, name, author="Ada Ash", partner="Bo Birch", **sources):
    who = f"STUDENT_NAME = {author!r}\nSTUDENT_ID = {author[:2].lower()!r}\n"
    who += f"PARTNERS = {{{partner!r}: {partner[:2].lower()!r}}}"
    course.hand_in(name, **{"who": who, "why": PROSE} | sources)


@pytest.mark.parametrize(
    "second",
    [{}, {"author": "Bo Birch", "partner": "Ada Ash"}],
    ids=["the same file", "each under their own name"],
)
def test_partners_are_marked_once_and_not_flagged(quick, second):
    with_partner(quick, "zz.ipynb")
    quick.grade()
    with_partner(quick, "birchbo_123_9001_l.ipynb", **second)
    quick.grade()
    bo, ada = quick.records().values()
    assert (ada.marked_with, bo.marked_with, ada.partners) == ("", "zz", ["birchbo_123"])
    assert (ada.flags, bo.flags, bo.auto_score) == ([], [], 7)


def test_a_partner_who_hands_in_nothing_gets_a_row_under_the_name_that_they_have(quick):
    with_partner(quick, "ashada_100_9001_l.ipynb")
    assert quick.grade()["Bo Birch_bo"]["auto_score"] == "7"
    quick.add_master("other", prefix="x")
    quick.hand_in("bobby_200_9002_l.ipynb", quick.notebook("BO", lab="other"))
    assert list(quick.grade()) == ["ashada_100", "bobby_200"]
    bo = quick.records()["bobby_200"]
    assert (bo.lab, bo.marked_with, bo.origin.id) == ("tiny", "ashada_100", "200")
    assert bo.flags == ["handed in nothing, but ashada_100 names them as partner"]


def test_a_third_copy_or_a_write_up_of_ones_own_is_marked_by_itself(unrun):
    with_partner(unrun, "Ada Ash.ipynb")
    with_partner(unrun, "Bo Birch.ipynb", "Bo Birch", "Ada Ash", why=OTHER)
    unrun.grade()
    assert [(r.marked_with, r.flags) for r in unrun.records().values()] == [("", [])] * 2
    with_partner(unrun, "cy.ipynb")
    assert "matches Ada Ash's work in why" in unrun.grade()["cy"]["notes"]
    assert not any(record.partners for record in unrun.records().values())
