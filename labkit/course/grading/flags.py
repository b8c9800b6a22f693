"""What a student's code shows: things to look at, and values that were taken from labkit."""

import ast
from functools import cache

import numpy as np
import pandas as pd

from labkit.course.grading.masters import RUBRIC, Cell, Lab
from labkit.course.grading.parsing import parse
from labkit.course.grading.sandbox import PACKAGE
from labkit.course.grading.work import Work

_WRAPPERS = {"float", "round", "abs", "array", "asarray", "tuple", "list"}
_LIBRARIES = {"np", "numpy", "math", "pd", "scipy"}
_FOREIGN = "another library"  # Its results may have attributes with the names of labkit's.
_CHECKS = {"lab", "check", "checks", "self_check", "SelfCheck", "require"}
_CALCULATIONS = ("physics/**/*", "stats/*", "analysis/*", "labs/*", "labs/sinks/studies")


def flags(work: Work) -> list[str]:
    found = []
    if work.is_another_version():
        found.append("was made from another version of the lab than the master in use")
    handed_out = {cell.released for cell in work.lab.cells}
    written = [cell.source for cell in _cells(work) if cell.source.strip() not in handed_out]
    if any("BEGIN SOLUTION" in text or RUBRIC in text for text in written):
        found.append("holds text from the master (a solution marker or a rubric)")
    checks = _check_names(work.lab)
    if any(_alters(node, checks) for line in _own_lines(work) for node in ast.walk(line)):
        found.append("its code alters the checks")
    return found


def borrowed_values(work: Work) -> dict[str, str]:
    """By test, the calculation of labkit's whose result the student gave as their answer.

    This is for answers that are values. A function is watched as it runs: see worker/borrowing.py.
    """
    own, found = _own_lines(work), {}
    for test in work.lab.tests:
        model = work.lab.exercise(test)
        lines = model.tree().body if model else []
        functions = {line.name for line in lines if isinstance(line, ast.FunctionDef)}
        answers = _names(test.tree()) & _meanings(lines).keys() - functions
        written = [
            line for cell, of in work.pairs if of and of is model for line in cell.tree().body
        ]
        meanings = _meanings(own + written) if answers and not functions else {}
        names = set().union(*(_passed_on(ast.Name(name), meanings) for name in answers))
        if (
            names
            and _FOREIGN not in names
            and (taken := names & _ready_made() - work.lab.allowed(test))
        ):
            found[test.name] = min(taken)
    return found


def _cells(work: Work) -> list[Cell]:
    return [cell for cell, master in work.pairs if not (master and master.is_test)]


def _check_names(lab: Lab) -> set[str]:
    modules = {place.stem for place in lab.support if place.suffix == ".py"}
    nodes = [node for cell in (lab.cells if modules else []) for node in ast.walk(cell.tree())]
    aliases = [node for node in nodes if isinstance(node, ast.alias) and node.name in modules]
    return _CHECKS | modules | {alias.asname for alias in aliases if alias.asname}


def _own_lines(work: Work) -> list[ast.stmt]:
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
        elif isinstance(node, ast.Import | ast.ImportFrom):
            for name, origin in _imported(node).items():
                meanings[name] = [ast.Attribute(ast.Constant(None), origin)]
    return meanings


def _imported(node: ast.Import | ast.ImportFrom) -> dict[str, str]:
    """Each name that an import sets, and what labkit calls it, unless it is another library's."""
    if isinstance(node, ast.ImportFrom):
        is_ours = (node.module or "").startswith("labkit")
        return {a.asname or a.name: a.name if is_ours else _FOREIGN for a in node.names}
    others = [alias for alias in node.names if not alias.name.startswith("lab")]
    return {alias.asname or alias.name.partition(".")[0]: _FOREIGN for alias in others}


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
            parts = value.args[:1] or [value.func]
        case ast.Attribute(value=inner, attr=name):
            foreign = isinstance(inner, ast.Name) and inner.id in _LIBRARIES
            return {_FOREIGN} if foreign else {name} | _passed_on(inner, meanings)
        case ast.Call(func=inner) | ast.Subscript(value=inner) | ast.Lambda(body=inner):
            parts = [inner]
        case ast.Tuple(elts=parts):
            pass
    return set().union(*(_passed_on(part, meanings) for part in parts))
