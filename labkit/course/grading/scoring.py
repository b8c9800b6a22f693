"""From a test's reply to its points."""

import re

import nbformat

from labkit.course.grading.masters import Cell, Lab
from labkit.course.grading.runner import Execution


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
