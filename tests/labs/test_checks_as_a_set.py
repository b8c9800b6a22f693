"""Every lesson's exercises, for many IDs: honest answers earn the marks, mistakes do not.

Each answer goes through the master's test cell, whose visible and hidden verdicts must agree.
"""

import ast
import math
import re
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path

import nbformat
import numpy as np
import pytest

import labkit as lk
from labkit.analysis import flow
from labkit.course.grading.masters import SKIP_TAG
from labkit.labs import flow_simulation
from labkit.teaching import self_check
from tests.mutants import differs, mutants

pytestmark = pytest.mark.filterwarnings("ignore::labkit.errors.DataWarning")

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
LESSONS = sorted(p for p in NOTEBOOKS.glob("[0-9]*.ipynb") if not p.stem.endswith("write_up"))
IDS = ["demo", *(f"s{number}" for number in range(1, 24))]
FEWER_IDS = {"02": 10, "06": 3, "07": 8, "08": 2}  # Each ID costs a fit or a simulation.
ASKS_FOR_ITS_DIGITS = {"rounded", "own_cavity", "safe_height"}
# Edits of the model answers, which know nothing of how the checks work.
HONEST = {
    r"np\.(sqrt|log|log2|exp|tanh|cosh|sinh|pi)\b": r"math.\1",
    r"np\.clip\((.*), 0, 1\)": r"min(max(\1, 0), 1)",
    r"\*\* \(1 / 3\)": "** 0.333",
    r"9\.81": "9.8",
    r"273\.15": "273",
    r"np\.pi": "3.14",
    r"np\.sqrt\(2\)": "1.41",
    r"np\.std\(training\)": "np.std(training, ddof=1)",
}
NEEDS_NUMPY = {"network", "worst_run"}  # They reduce arrays, so cannot be given one element.
MISTAKES = {
    r"np\.abs": "",
    r"ddof=1": "ddof=0",
    r"273\.15": "0",
    r"np\.log\b": "np.log10",
    r"np\.sqrt\(": "(",
    r" \+ my_fin\.area": "",
    r" \+ d / 4": "",
    r"B \*": "0 *",
    r"np\.clip\((.*), 0, 1\)": r"\1",
    r"\*\* 1\.25": "",
    r"\(1 - leverage\)": "1",
}


@pytest.fixture(scope="module", autouse=True)
def each_flow_is_solved_once():
    """Most variants of an answer ask for the same simulations as the model answer does."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("heated_cavity", "simulate_sink"):
            remembering = cache(getattr(flow, name))
            for module in (lk, flow, flow_simulation):
                patch.setattr(module, name, remembering, raising=False)
        yield


@dataclass
class Exercise:
    check: str
    name: str  # of the answer
    model: str
    test: str
    names: dict

    def answer(self, code=None):
        names = self.names | {"math": math}
        exec(code or self.model, names)
        return names[self.name]

    def verdict(self, answer):
        shown = []
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(self_check, "display", shown.append)
            try:
                exec(self.test, self.names | {self.name: answer})
                earned = True
            except AssertionError:
                earned = False
        (visible,) = shown
        assert (visible.status == "right") == earned, self.check
        return visible


def names_in(node, context=ast.AST):
    return {n.id for n in ast.walk(node) if isinstance(n, ast.Name) and isinstance(n.ctx, context)}


def changed_by(line):
    changed = names_in(line, ast.Store) | {getattr(line, "name", "")}
    for node in ast.walk(line):
        grows = getattr(node, "attr", "") in ("append", "update", "extend")
        if grows or (isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Store)):
            changed |= names_in(node.value)
    return changed if not isinstance(line, ast.FunctionDef) else {line.name}


def needed_lines(cells):
    """The statements that the exercises depend on, with each exercise as a pair of cells."""
    tests = {after.id: cell for cell, after in pairwise(cells) if is_test(after)}
    needed, kept = set(), []
    for cell in reversed(cells):
        tree = ast.parse(cell.source)
        if is_test(cell):
            kept.append((tests[cell.id].source, cell.source))
            needed |= names_in(tree)
        for line in [] if is_test(cell) else reversed(tree.body):
            if isinstance(line, ast.Import | ast.ImportFrom) or changed_by(line) & needed:
                kept.append(line)
                needed -= names_in(line, ast.Store) if isinstance(line, ast.Assign) else set()
                needed |= names_in(line, ast.Load)
    return kept[::-1]


def is_test(cell):
    return cell.metadata.get("nbgrader", {}).get("grade")


@cache
def exercises_of(path):
    """Each exercise once; or, if it depends on the student's rig, once for each ID."""
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    cells = [cell for cell in cells if SKIP_TAG not in cell.metadata.get("tags", ())]
    found, shared = [], {}
    for student in IDS[: FEWER_IDS.get(path.name[:2])]:
        names, personal = {"STUDENT_ID": student, "display": id}, {"STUDENT_ID"}
        for place, line in enumerate(needed_lines(cells)):
            if isinstance(line, tuple):
                check, name = re.match(r"lab\.check_(\w+)\((\w+)", line[1]).groups()
                if student == IDS[0] or names_in(ast.parse(line[1])) & personal:
                    found.append(Exercise(check, name, *line, dict(names)))
            elif "STUDENT_ID" not in changed_by(line):
                if names_in(line, ast.Load) & personal:
                    personal |= changed_by(line)
                elif place in shared:
                    names |= shared[place]
                    continue
                exec(ast.unparse(line), names)
                values = {name: names[name] for name in changed_by(line) & names.keys()}
                if values and not any(name.startswith("my_") for name in values):
                    shared[place] = values
    assert len({exercise.check for exercise in found}) == 5
    return found


@pytest.fixture(params=LESSONS, ids=lambda path: path.stem)
def exercises(request):
    return exercises_of(request.param)


def changed(answer, change):
    return (lambda *case: change(answer(*case))) if callable(answer) else change(answer)


def to_figures(figures):
    return np.vectorize(lambda number: float(f"{number:.{figures}g}"))


def edits(exercise, table):
    for pattern, replacement in table.items():
        code = re.sub(pattern, replacement, exercise.model, flags=re.MULTILINE)
        if code != exercise.model:
            yield code


def test_the_model_answer_and_its_honest_variants_earn_the_marks(exercises):
    for exercise in exercises:
        changes = [lambda x: x, lambda x: np.ravel(x).tolist(), np.atleast_1d]
        if exercise.check not in ASKS_FOR_ITS_DIGITS:
            changes += [to_figures(2), to_figures(3), lambda x: np.round(x, 4)]
        answers = [changed(exercise.answer(), change) for change in changes]
        if exercise.check not in NEEDS_NUMPY:
            answers += map(exercise.answer, edits(exercise, HONEST))
        for answer in answers:
            verdict = exercise.verdict(answer)
            assert verdict.status == "right" and verdict.own, verdict


def test_a_mistake_in_the_model_answer_earns_nothing(exercises):
    for exercise in exercises:
        for code in edits(exercise, MISTAKES):
            assert exercise.verdict(exercise.answer(code)).status == "wrong", code


def first_case(exercise):
    """The arguments that the check first gives to an answer that is a function."""
    cases, model = [], exercise.answer()
    exercise.verdict(lambda *case: (cases.append(case), model(*case))[1])
    return cases[0]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_every_exercise_is_spoiled_and_no_spoiled_answer_earns_its_marks(exercises):
    for exercise in {each.check: each for each in reversed(exercises)}.values():
        model, spoiled = exercise.answer(), 0
        case = first_case(exercise) if callable(model) else None
        for code in mutants(exercise.model):
            try:
                answer = exercise.answer(code)
                is_spoiled = differs(*(each(*case) if case else each for each in (answer, model)))
            except (ArithmeticError, LookupError, TypeError, ValueError):
                continue  # Python itself refuses it.
            if is_spoiled:
                spoiled += 1
                assert exercise.verdict(answer).status == "wrong", code
        assert spoiled, exercise.check


def trials(exercise):
    """The reference and the mistakes of each comparison that is made of the model answer."""
    made, expect = [], self_check.expect

    def note(answer, reference, mistakes=None, **options):
        made.append((reference, mistakes or {}))
        expect(answer, reference, mistakes, **options)

    check = getattr(exercise.names["lab"], f"check_{exercise.check}")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(self_check, "expect", note)
        patch.setattr(f"{check.__module__}.expect", note, raising=False)
        eval(exercise.test.split("\n###")[0].replace("(", ".judge(", 1), exercise.names)
    return made


def test_each_mistake_that_a_check_names_is_caught_for_every_id(exercises):
    for exercise in exercises:
        made, is_function = trials(exercise), callable(exercise.answer())
        for advice in made[0][1] if made else ():
            values = [mistakes.get(advice, reference) for reference, mistakes in made]
            replies = iter(values * 3)

            def mistaken(*_, replies=replies):
                return next(replies)

            check = getattr(exercise.names["lab"], f"check_{exercise.check}")
            call = exercise.test.split("\n###")[0].replace(f"lab.check_{exercise.check}", "judge")
            answer = mistaken if is_function else values[0]
            verdict = eval(call, exercise.names | {"judge": check.judge, exercise.name: answer})
            assert verdict.status == "wrong", (exercise.check, advice)
            assert any(verdict.message.endswith(each) for each in made[0][1]), verdict


def test_a_typed_number_is_no_function_and_no_number_suits_a_whole_class(exercises):
    for exercise in exercises:
        answer = exercise.answer()
        others = [other for other in exercises if other.check == exercise.check]
        if callable(answer):
            first = trials(exercise)[0][0]
            assert exercise.verdict(lambda *_, first=first: first).status == "wrong"
        elif len(others) > 1:
            assert any(other.verdict(answer).status == "wrong" for other in others), exercise.check
