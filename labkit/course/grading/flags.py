"""Things in a student's code that an instructor should look at. No flag changes a mark."""

import ast
from functools import cache

import numpy as np
import pandas as pd

from labkit.course.grading.masters import RUBRIC
from labkit.course.grading.parsing import parse
from labkit.course.grading.sandbox import PACKAGE
from labkit.course.grading.work import Work

_WRAPPERS = {"float", "round", "abs", "array", "asarray", "tuple", "list"}
_LIBRARIES = {"np", "numpy", "math", "pd", "scipy"}
_CHECKS = {"lab", "check", "checks", "self_check", "SelfCheck", "require"}
_CALCULATIONS = ("physics/**/*", "stats/*", "analysis/*", "labs/*", "labs/sinks/studies")


def flags(work: Work) -> list[str]:
    found = []
    if work.is_another_version():
        found.append("was made from another version of the lab than the master in use")
    cells = [cell for cell, master in work.pairs if not (master and master.is_test)]
    handed_out = {cell.released for cell in work.lab.cells}
    written = [cell.source for cell in cells if cell.source.strip() not in handed_out]
    if any("BEGIN SOLUTION" in text or RUBRIC in text for text in written):
        found.append("holds text from the master (a solution marker or a rubric)")
    given = [cell for cell in work.lab.cells if cell.kind == "code"]
    modules = {place.stem for place in work.lab.support if place.suffix == ".py"}
    imports = [line for cell in (given if modules else []) for line in ast.walk(cell.tree())]
    aliases = [alias for alias in imports if isinstance(alias, ast.alias) and alias.name in modules]
    checks = _CHECKS | modules | {alias.asname for alias in aliases if alias.asname}
    # What the student wrote or changed anywhere, since an answer may only pass it on.
    statements = set().union(*(_statements(cell.source) for cell in given))
    changed = [c for c in cells if c.source.strip() not in handed_out or "import" in c.source]
    lines = [line for cell in changed for line in cell.tree().body]
    own = [x for x in lines if isinstance(x, ast.ImportFrom) or ast.dump(x) not in statements]
    if any(_alters(node, checks) for line in own for node in ast.walk(line)):
        found.append("its code alters the checks")
    tested = {name for test in work.lab.tests for name in _names(test.tree())}
    for cell, master in work.pairs:
        if master and master.is_solution:
            meanings = _meanings(own + cell.tree().body)
            allowed = _names(master.tree())
            borrowed = set()
            for name in tested & _meanings(master.tree().body).keys():
                borrowed |= _passed_on(ast.Name(name), meanings) & _ready_made() - allowed
            if borrowed:
                names = ", ".join(sorted(borrowed))
                found.append(f"exercise {master.name} only calls labkit's ready-made {names}")
    return list(dict.fromkeys(found))


@cache
def _statements(code: str) -> set[str]:
    return {ast.dump(line) for line in parse(code).body}


def _alters(node: ast.AST, checks: set[str]) -> bool:
    if isinstance(node, ast.Call) and _names(node.func) == {"setattr"} and node.args:
        node = node.args[0]
    elif not (isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)):
        return False
    return bool(_names(node) & checks)


@cache
def _ready_made() -> set[str]:
    """The names of labkit's calculations, less those that arrays and tables also have."""
    names = {
        node.name
        for pattern in _CALCULATIONS
        for path in PACKAGE.glob(f"{pattern}.py")
        for node in ast.walk(parse(path.read_bytes()))
        if isinstance(node, ast.FunctionDef | ast.ClassDef)
    }
    return names - {*dir(np.ndarray), *dir(pd.DataFrame), *_WRAPPERS, "Table"}


def _names(tree: ast.AST) -> set[str]:
    return {
        node.id if isinstance(node, ast.Name) else node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Name | ast.Attribute)
    }


def _meanings(lines: list[ast.stmt]) -> dict[str, list[ast.expr]]:
    """What each name was last set to; for a function, what it returns."""
    meanings: dict[str, list[ast.expr]] = {}
    for node in (node for line in lines for node in ast.walk(line)):
        if isinstance(node, ast.FunctionDef):
            returns = [r.value for r in ast.walk(node) if isinstance(r, ast.Return)]
            meanings[node.name] = [value for value in returns if value]
        elif isinstance(node, ast.Assign):
            for name in (name for target in node.targets for name in _names(target)):
                if getattr(_bare(node.value), "id", "") != name:
                    meanings[name] = [node.value]
        elif isinstance(node, ast.ImportFrom):
            ours = (node.module or "").startswith("labkit")
            for alias in node.names:
                source = ast.Attribute(ast.Constant(None), alias.name)
                meanings[alias.asname or alias.name] = [source] if ours else []
    return meanings


def _bare(value: ast.expr) -> ast.expr:
    """The value without arithmetic on constants around it, as in ``1 * value + 0 * x``."""
    match value:
        case ast.UnaryOp(operand=inner):
            return _bare(inner)
        case ast.BinOp(left=inner, right=other) if _idle(other):
            return _bare(inner)
        case ast.BinOp(left=other, right=inner) if _idle(other):
            return _bare(inner)
    return value


def _idle(value: ast.expr) -> bool:
    factors = [value.left, value.right] if isinstance(value, ast.BinOp) else []
    return not _names(value) or any(getattr(factor, "value", None) == 0 for factor in factors)


def _passed_on(value: ast.expr, meanings: dict[str, list[ast.expr]]) -> set[str]:
    """The functions and attributes whose result is the value, with no real work after them."""
    parts: list[ast.expr] = []
    match value := _bare(value):
        case ast.Name(id=name):
            rest = {other: meaning for other, meaning in meanings.items() if other != name}
            return set().union(*(_passed_on(part, rest) for part in meanings.get(name, [])))
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)) if name in _WRAPPERS:
            parts = [value.func, *value.args[:1]]
        case ast.Attribute(value=inner, attr=name):
            foreign = isinstance(inner, ast.Name) and inner.id in _LIBRARIES
            return set() if foreign else {name} | _passed_on(inner, meanings)
        case ast.Call(func=inner) | ast.Subscript(value=inner) | ast.Lambda(body=inner):
            parts = [inner]
        case ast.Tuple(elts=parts):
            pass
    return set().union(*(_passed_on(part, meanings) for part in parts))
