"""From a test's reply to its points, and to a hint that gives nothing away."""

import ast
import builtins
import re
from functools import cache

import nbformat

from labkit.course.grading.masters import Cell, parse
from labkit.course.grading.sandbox import PACKAGE


def points(test: Cell, reply: dict[str, str]) -> float:
    """What nbgrader awards: none after an error, else the cell's value if a number, else all."""
    from nbgrader.utils import determine_grade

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


def hint(reply: dict[str, str]) -> str:
    """Why a test failed, in sentences that labkit's checks wrote and in no others.

    A student's code can read a hidden test while it runs, and could put it in any message.
    """
    if reply["error"] != "AssertionError":
        return f"The test stopped with {_known(reply['error'])}."
    if reply["message"].startswith("Not yet tried."):
        return "Not attempted, or not finished."
    text, stopped, error = reply["message"].partition("Your function stopped with ")
    kept = [s for s in _sentences(text.lstrip("✗ "))[:6] if _check_wording().fullmatch(s)]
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


@cache
def _check_wording() -> re.Pattern[str]:
    """Any sentence in the checks' source, with one short word or number for each gap."""
    patterns = set()
    for path in [PACKAGE / "teaching/self_check.py", *PACKAGE.glob("labs/*/checks.py")]:
        for node in ast.walk(parse(path.read_bytes())):
            parts = node.values if isinstance(node, ast.JoinedStr) else [node]
            text = "".join(str(p.value) if isinstance(p, ast.Constant) else "\0" for p in parts)
            for sentence in _sentences(text.lstrip("✗ ")):
                if len(sentence.replace("\0", "").split()) > 1:
                    patterns.add(re.escape(sentence).replace("\0", r"[\w.+-]{0,16}"))
    return re.compile("|".join(patterns))
