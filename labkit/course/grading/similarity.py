"""Answers and code that are like the model's, or like another student's.

A text is the set of its runs of a few words. A sparse product then counts the runs that each two
texts share, for a whole class at once.

Prose is compared in runs of 3 words, without case, numbers or formulas. An exercise is compared in
runs of 10 tokens, without comments or the names of variables; and all the exercises together in
runs of 5 tokens as typed. Code that over a fifth of the class has, and over six students, is no
evidence unless it is the model's. The thresholds were tried on made-up answers, not a real class.
"""

import keyword
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from labkit.course.grading.masters import RUBRIC, Lab
from labkit.course.grading.records import GradeRecord, Match

MOST_MATCHES = 3
MODEL = ""
_Runs = set[tuple[str, ...]]
# A grade ID, each student's text, and for each student those whose text is like it.
_Comparison = tuple[str, dict[str, str], dict[str, list[str]]]
# Chinese and Japanese have no spaces, so each character counts as a word.
_WORD = re.compile(r"[\u3040-\u9fff]|[^\W\d_\u3040-\u9fff]+")
_INLINE = re.compile(
    r"`\{python\}[^`]*`|\$\$.*?\$\$|\$[^$\n]*\$|(?m:^(\[[^\n]*\]|#+ [^\n]{0,40})$)", re.DOTALL
)


@dataclass(frozen=True)
class _Rule:
    """Texts match if they share ``least`` runs, which are ``share`` of the shorter one's."""

    least: int
    share: float


_PROSE = (_Rule(20, 0.5), _Rule(12, 0.95))
_EXERCISE = (_Rule(65, 0.85),)
_ALL_CODE = (_Rule(50, 0.9),)


def compare(lab: Lab, records: list[GradeRecord]) -> None:
    """Give the records their matches. Partners who handed in one write-up count as one."""
    for record in records:
        record.matches = []
    by_student = {r.student: r for r in records if r.answers is not None and not r.marked_with}
    for name, texts, found in _comparisons(lab, by_student):
        for student, others in found.items():
            matches = [Match(name, other, texts[student], texts[other]) for other in others]
            by_student[student].matches += matches


def _comparisons(lab: Lab, records: dict[str, GradeRecord]) -> Iterator[_Comparison]:
    yield from _written(lab, records)
    yield from _exercises(lab, records)


def _written(lab: Lab, records: dict[str, GradeRecord]) -> Iterator[_Comparison]:
    for question in lab.questions:
        # Everybody is meant to declare much the same.
        if question.name == "declaration":
            continue
        texts = {name: (record.answers or {})[question.name] for name, record in records.items()}
        texts[MODEL] = question.source.partition(RUBRIC)[0].strip() * question.is_solution
        asked = [question.released, lab.prompt(question)]
        asked += {record.asked.get(question.name, "") for record in records.values()}
        given = set().union(*map(_prose, asked))
        runs = {name: _prose(text) - given for name, text in texts.items()}
        yield question.name, texts, _alike(runs, _PROSE)


def _exercises(lab: Lab, records: dict[str, GradeRecord]) -> Iterator[_Comparison]:
    verbatim: dict[str, _Runs] = {name: set() for name in (*records, MODEL)}
    whole: dict[str, list[str]] = {name: [] for name in verbatim}
    matched: dict[str, set[str]] = {name: set() for name in records}
    exercises = {test.name: cell for test in lab.tests if (cell := lab.exercise(test))}
    for test, exercise in {cell.name: (test, cell) for test, cell in exercises.items()}.values():
        texts = {name: record.code.get(test, "") for name, record in records.items()}
        texts[MODEL] = re.sub(r".*(BEGIN|END) SOLUTION.*\n?", "", exercise.source)
        given = _code(exercise.released, renamed=True)
        found = _alike(_rare({n: _code(t, True) - given for n, t in texts.items()}), _EXERCISE)
        yield test, texts, found
        for name, text in texts.items():
            verbatim[name] |= _code(text, renamed=False) - _code(exercise.released, renamed=False)
            whole[name].append(text)
            matched.get(name, set()).update(found.get(name, []))
    # Short exercises say nothing one by one, but all of them, in the very same words, do.
    model = verbatim.pop(MODEL)
    found = _alike(_rare({name: runs - model for name, runs in verbatim.items()}), _ALL_CODE)
    found = {name: others for name, others in found.items() if not matched[name]}
    for name, runs in verbatim.items():
        is_model = len(runs & model) >= max(_ALL_CODE[0].least, _ALL_CODE[0].share * len(model))
        if is_model and MODEL not in matched[name]:
            found[name] = [MODEL, *found.get(name, [])]
    if found:
        yield next(iter(exercises)), {n: "\n\n".join(parts) for n, parts in whole.items()}, found


def _runs(words: list[str], length: int) -> _Runs:
    return set(zip(*(words[start:] for start in range(length)), strict=False))


def _prose(text: str) -> _Runs:
    """Formulas and numbers are left out: right ones are alike, and a copier changes the numbers."""
    return _runs(_WORD.findall(_INLINE.sub(" ", text).casefold()), 3)


def _code(code: str, renamed: bool) -> _Runs:
    """With ``renamed``, neither comments nor the names of variables make a difference."""
    code = re.sub(r"#.*" if renamed else r"#\|.*", "", code)
    tokens = re.findall(r"\.?\w+|\S", code)
    if renamed:
        tokens = ["x" if t.isidentifier() and not keyword.iskeyword(t) else t for t in tokens]
    return _runs(tokens, 10 if renamed else 5)


def _rare(runs: dict[str, _Runs]) -> dict[str, _Runs]:
    """Without what much of the class writes alike; but a whole class may have copied the model."""
    counts = Counter(run for own in runs.values() for run in own)
    most = max(6, len(runs) // 5)
    model = runs.get(MODEL, set())
    rare = {name: {run for run in own if counts[run] <= most} for name, own in runs.items()}
    copied = [name for name, own in runs.items() if model and len(own & model) >= 0.95 * len(model)]
    return rare | {name: runs[name] for name in copied}


def _alike(runs: dict[str, _Runs], rules: tuple[_Rule, ...]) -> dict[str, list[str]]:
    """For each student who has any, the closest matches; the model's first."""
    names = list(runs)
    numbers: dict[tuple[str, ...], int] = {}
    columns = [numbers.setdefault(run, len(numbers)) for own in runs.values() for run in own]
    if not columns:
        return {}
    sizes = np.array([len(own) for own in runs.values()])
    has = sparse.csr_array((np.ones(len(columns)), columns, [0, *np.cumsum(sizes)]))
    shared = (has @ has.T).toarray()
    np.fill_diagonal(shared, 0)
    shorter = np.minimum.outer(sizes, sizes)
    match = np.any([(shared >= r.least) & (shared >= r.share * shorter) for r in rules], axis=0)
    found = {}
    for row in np.flatnonzero(match.any(axis=1)):
        closest = [names[n] for n in np.argsort(-shared[row], kind="stable") if match[row, n]]
        others = [name for name in closest if name != MODEL][:MOST_MATCHES]
        found[names[row]] = ([MODEL] if MODEL in closest else []) + others
    found.pop(MODEL, None)
    return found
