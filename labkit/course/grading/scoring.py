"""From a test's reply to its points, and to a hint that gives nothing away."""

import ast
import builtins
import re
from collections.abc import Iterable, Iterator
from functools import cache

import nbformat

from labkit.course.grading.masters import Cell, Lab
from labkit.course.grading.parsing import parse
from labkit.course.grading.runner import Execution
from labkit.course.grading.sandbox import PACKAGE

_PLACEHOLDER = re.compile(r"\{[^{}]*\}|%[\d.]*[dfgrs]")


def outcome(test: Cell, reply: dict[str, str]) -> dict[str, str]:
    """The reply, as a failure if the test is only a self-check that was shown and was not right."""
    only_shown = test.source.strip() == test.released and not (reply["error"] or reply["value"])
    if only_shown and reply["verdict"][:1] not in ("", "✓"):
        return reply | {"error": "AssertionError", "message": reply["verdict"]}
    return reply


def points(test: Cell, reply: dict[str, str]) -> float:
    """What nbgrader awards: none after an error, else the cell's value if a number, else all."""
    from nbgrader.utils import determine_grade

    reply = outcome(test, reply)
    outputs: list[dict[str, object]] = []
    if reply["error"]:
        outputs = [{"output_type": "error"}]
    elif reply["value"]:
        outputs = [{"output_type": "execute_result", "data": {"text/plain": reply["value"]}}]
    cell = {"cell_type": "code", "metadata": {"nbgrader": test.marking}, "outputs": outputs}
    try:
        return float(determine_grade(nbformat.from_dict(cell))[0])
    except ValueError:  # More than the test is worth.
        return 0.0


def scores(lab: Lab, run: Execution) -> dict[str, float]:
    """Each test counts once: its best run, if the student made copies of it."""
    return {
        test.name: max((points(test, r) for r in run.tests.get(test.name, [])), default=0.0)
        for test in lab.tests
    }


def borrowed(lab: Lab, run: Execution, code: dict[str, str]) -> dict[str, str]:
    """By test, the function of labkit's that gave the student's function its answers."""
    found = {}
    for test in lab.tests:
        replies = run.tests.get(test.name, [])
        checks = re.findall(r"\.(\w+)\.require\(", test.source)
        if names := [reply["borrowed"] for reply in replies if reply.get("borrowed")]:
            found[test.name] = re.sub(r"[^\w. -]", "", names[0])[:60].removeprefix("a ")
        elif replies and not any(points(test, reply) for reply in replies):
            # A stand-in is still a blank to its own check, so it has failed without being called.
            blank = rf"(?m)^[^#\n]*\.(?:{'|'.join(checks) or '(?!)'})\(\s*(\.\.\.|None)"
            found |= {test.name: "reference answer"} if re.search(blank, code[test.name]) else {}
    return found


def hint(reply: dict[str, str], allowed: re.Pattern[str]) -> str:
    """Why a test failed, in the ``allowed`` sentences and in no others.

    A student's code can read a hidden test while it runs, and could put it in any message.
    """
    if reply["error"] == "AssertionError" and reply["message"].startswith("Not yet tried."):
        return "Not attempted, or not finished."
    text, stopped, error = reply["message"].partition("Your function stopped with ")
    kept = [s for s in _sentences(text.lstrip("✗ "))[:8] if allowed.fullmatch(s)]
    if reply["error"] != "AssertionError":
        return " ".join([f"The test stopped with {_known(reply['error'])}.", *kept])
    if stopped:
        kept.append(f"{stopped}{_known(error.partition(':')[0])}.")
    if reply["verdict"].startswith("✓"):
        kept.append("It passed the check in your notebook, but not on other values.")
    return " ".join(kept) or "Not right yet."


def _known(error: str) -> str:
    real = error.endswith("Error") and (hasattr(builtins, error) or error == "DataError")
    return error if real else "an error"


def _sentences(text: str) -> list[str]:
    return re.split(r"(?<=[.?!])\s+", text.strip())


def wording(lab: Lab) -> re.Pattern[str]:
    """Any sentence in labkit's checks or the lab's own, with a short word or number in each gap."""
    trees = [parse(path.read_bytes()) for path in lab.support.values() if path.suffix == ".py"]
    trees += [cell.tree() for cell in lab.cells if not cell.is_solution]
    return re.compile("|".join(_stock_patterns() | _patterns(trees)))


@cache
def _stock_patterns() -> set[str]:
    patterns = ("teaching/*_check.py", "teaching/tasks.py", "labs/*.py", "released/*.py")
    paths = [path for pattern in patterns for path in PACKAGE.glob(pattern)]
    return _patterns(parse(path.read_bytes()) for path in paths)


def _patterns(trees: Iterable[ast.AST]) -> set[str]:
    patterns = set()
    for text in (text for tree in trees for text in _texts(tree)):
        for sentence in _sentences(_PLACEHOLDER.sub("\0", text.lstrip("✗ "))):
            words = sentence.replace("\0", "").split()
            if len(words) > 1 or re.fullmatch(r"\w+[.?!]", sentence):
                patterns.add(re.escape(sentence).replace("\0", r"[\w.+-]{0,16}"))
    return patterns


def _texts(node: ast.AST) -> Iterator[str]:
    """The strings in the code, less those that are compared with: they may be the answer."""
    if not isinstance(node, ast.Compare):
        yield _text(node)
        for child in ast.iter_child_nodes(node):
            yield from _texts(child)


def _text(node: ast.AST) -> str:
    """A string as it is written, with a null for each part that is worked out."""
    match node:
        case ast.Constant(value=str(text)):
            return text
        case ast.JoinedStr(values=parts):
            return "".join(map(_text, parts))
        case ast.BinOp(left=left, op=ast.Add(), right=right):
            return _text(left) + _text(right)
    return "\0"
