"""Answers that take labkit's own result, and honest ones that only use it."""

# ruff: noqa: E501

import re
import shutil
import warnings
import zipfile

import nbformat
import pytest

from labkit.course.grading import grade
from labkit.course.grading.grader import Grader
from labkit.course.grading.masters import load_masters
from labkit.course.grading.store import load
from labkit.course.worker.borrowing import Watcher
from labkit.teaching import Step, self_check
from tests.write_ups.harness import (
    BENCHES,
    BOOK,
    MASTERS,
    ROD,
    filled_copy,
    model_run,
    report_of,
    role,
)


def watched(step, function, bench, allowed=()):
    watcher = Watcher([], allowed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(self_check, "invoke", watcher.invoke)
        return step.judge(function, bench).status, watcher.borrowed


@pytest.mark.parametrize("number", sorted(MASTERS))
def test_each_steps_reference_is_noticed_and_its_model_is_not_beside_any_stand_ins(number):
    (lab,) = load_masters(MASTERS[number].parent, MASTERS[number].stem).values()
    solved = vars(model_run(number))
    calls = [(test, re.search(r"lab\.(\w+)\.require\((\w+)", test.source)) for test in lab.tests]
    steps = [(test, getattr(solved["lab"], found[1]), found[2]) for test, found in calls]
    steps, bench = [each for each in steps if isinstance(each[1], Step)], solved["bench"]
    with warnings.catch_warnings(action="ignore"):
        stand_ins = {name: step(..., bench) for _, step, name in steps}
    for test, step, name in steps:
        names, allowed = solved | stand_ins, lab.allowed(test)
        exec(lab.exercise(test).source, names)
        assert watched(step, names[name], bench, allowed) == ("right", ""), name
        reference = stand_ins[name].func
        for cheat in (reference, lambda *case, f=stand_ins[name]: f(*case)):
            status, source = watched(step, cheat, bench, allowed)
            assert status == "right" and source, name
    assert len(steps) >= 4


@pytest.mark.parametrize(
    ("check", "answer", "source"),
    [
        ("profile", "lambda x, h, b, a, rod: rod.temperature(x, h=h, T_base=b, T_ambient=a)", "Fin.temperature"),
        ("profile", "lambda x, h, b, a, rod: a + (b - a) * rod.temperature(x, h=h, T_base=1, T_ambient=0)", "Fin.temperature"),
        ("profile", "lambda *case: 1e-6 + lab.check_profile.task(bench).reference(*case)", "reference answer"),
        ("profile", "lambda *case: lab.check_profile(..., bench)(*case)", "a self-check"),
        ("fit", "lambda x, T, a, rod: ((f := lk.fit_fin(rod, x, T, T_ambient=a)).h, f.T_base)", "fit_fin"),
        ("fit", "lambda x, T, a, rod: curve_fit(lambda x, h, b=T[0]: rod.temperature(x, h=h, T_base=b, T_ambient=a), x, T, p0=[20, T[0]])[0] if x[0] else fit_run(x, T, a, rod)", ""),
    ],
)  # fmt: skip
def test_the_library_may_serve_a_step_but_not_do_it(check, answer, source):
    names = dict(vars(model_run(1)))
    step = getattr(names["lab"], f"check_{check}")
    assert watched(step, eval(answer, names), names["bench"]) == ("right", source)


def with_answers(copy, **sources):
    for cell in copy.cells:
        cell.source = sources.get(str(role(cell, "grade_id")).removeprefix("pin-fin-"), cell.source)
    return copy


def test_a_class_with_a_borrowed_step_a_shared_file_and_a_swapped_pdf(tmp_path, monkeypatch):
    monkeypatch.setattr(Grader, "_try_master", lambda *_: None)
    folder, marks = tmp_path / "in", tmp_path / "marks"
    folder.mkdir()
    shutil.copy(BENCHES / "rod_lab_book.csv", tmp_path / "rod.csv")

    def copy(student, **sources):
        notebook = filled_copy(1, MY_FILE="rod.csv", STUDENT_ID=student, **ROD, **BOOK)
        return with_answers(notebook, results="So $h$ is `{python} h[0]`.", **sources)

    report, _ = report_of(copy("ada"), tmp_path)
    shutil.copy(report.zip, folder / "ada.zip")
    readings = (tmp_path / "rod.csv").read_text(encoding="utf-8")
    thicker = nbformat.writes(copy("bob")).replace("diameter=0.0127", "diameter=0.02")
    taken = copy(
        "cy",
        profile="profile = lab.check_profile(..., bench).func",
        rating="rating = lab.check_rating(..., bench)",
    )
    for name, notebook in {"bob": thicker, "cy": nbformat.writes(taken)}.items():
        with zipfile.ZipFile(folder / f"{name}.zip", "w") as archive:
            archive.writestr("mine.ipynb", notebook)
            archive.writestr("rod.csv", readings + "\n")
            archive.write(report.pdf, "mine.pdf")
    grade(folder, marks)
    ada, bob, cy = load(marks).records
    assert (ada.auto_score, bob.auto_score, cy.auto_score) == (12, 12, 9)
    said = ["; ".join(record.flags) for record in (ada, bob, cy)]
    assert ["PDF lacks" in each for each in said] == [False, True, False]
    assert [each.count("no marks") for each in said] == [0, 0, 2]
    assert "rod.csv has the same readings as the data file of bob, cy" in said[0]
    assert all("matches the model answer" in each for each in said)
    feedback = (marks / "feedback/ada.html").read_text(encoding="utf-8")
    assert "<h3>Results" in feedback and "<math" in feedback and "{python}" not in feedback
    assert f"is {ada.values['h[0]']}." in feedback and ada.values != bob.values
    assert "for writing it yourself" in (marks / "feedback/cy.html").read_text(encoding="utf-8")
