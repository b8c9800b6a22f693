"""What a student's code shows that a marker should look at."""

import ast
from functools import cache

from labkit.course.grading.masters import RUBRIC, Cell, Lab
from labkit.course.grading.parsing import parse
from labkit.course.grading.work import Work

_CHECKS = {"lab", "check", "checks", "self_check", "SelfCheck", "require"}


def flags(work: Work) -> list[str]:
    found = []
    if work.is_another_version():
        found.append("was made from another version of the lab than the master in use")
    handed_out = {cell.released for cell in work.lab.cells}
    written = [cell.source for cell in _cells(work) if cell.source.strip() not in handed_out]
    if any("BEGIN SOLUTION" in text or RUBRIC in text for text in written):
        found.append("holds text from the master (a solution marker or a rubric)")
    checks = _check_names(work.lab)
    if any(_alters(node, checks) for line in own_lines(work) for node in ast.walk(line)):
        found.append("its code alters the checks")
    return found


def _cells(work: Work) -> list[Cell]:
    return [cell for cell, master in work.pairs if not (master and master.is_test)]


def _check_names(lab: Lab) -> set[str]:
    modules = {place.stem for place in lab.support if place.suffix == ".py"}
    nodes = [node for cell in (lab.cells if modules else []) for node in ast.walk(cell.tree())]
    aliases = [node for node in nodes if isinstance(node, ast.alias) and node.name in modules]
    return _CHECKS | modules | {alias.asname for alias in aliases if alias.asname}


def own_lines(work: Work) -> list[ast.stmt]:
    """What the student wrote or changed anywhere, since an answer may only pass it on."""
    given = set().union(*(_statements(c.source) for c in work.lab.cells if c.kind == "code"))
    handed_out = {cell.released for cell in work.lab.cells}
    changed = [
        c for c in _cells(work) if c.source.strip() not in handed_out or "import" in c.source
    ]
    lines = [line for cell in changed for line in cell.tree().body]
    imports = ast.Import | ast.ImportFrom
    return [line for line in lines if isinstance(line, imports) or ast.dump(line) not in given]


@cache
def _statements(code: str) -> set[str]:
    return {ast.dump(line) for line in parse(code).body}


def _alters(node: ast.AST, checks: set[str]) -> bool:
    if isinstance(node, ast.Call) and names_in(node.func) == {"setattr"} and node.args:
        node = node.args[0]
    elif not (isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)):
        return False
    return bool(names_in(node) & checks)


def names_in(tree: ast.AST) -> set[str]:
    return {
        node.id if isinstance(node, ast.Name) else node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Name | ast.Attribute)
    }
