"""Finds answers that only pass on a value which labkit worked out."""

import ast
import importlib
import inspect
import pkgutil
import threading
from functools import cache, cached_property

import numpy as np
import pandas as pd

from labkit import analysis, physics, stats
from labkit.course.grading.flags import names_in, own_lines
from labkit.course.grading.work import Work

_WRAPPERS = {"float", "round", "abs", "array", "asarray", "tuple", "list"}
_LIBRARIES = {"np", "numpy", "math", "pd", "scipy"}
_FOREIGN = "another library"  # Its results may have attributes with the names of labkit's.
_DECORATED = (classmethod, staticmethod, property, cached_property)
_IMPORTING = threading.Lock()  # Threads that import the same modules at once can deadlock.


def borrowed_values(work: Work) -> dict[str, str]:
    """By test, the calculation of labkit's whose result the student gave as their answer.

    This is for answers that are values. A function is watched as it runs: see worker/borrowing.py.
    """
    own, found = own_lines(work), {}
    for test in work.lab.tests:
        model = work.lab.exercise(test)
        lines = model.tree().body if model else []
        functions = {line.name for line in lines if isinstance(line, ast.FunctionDef)}
        answers = names_in(test.tree()) & _meanings(lines).keys() - functions
        written = [
            line for cell, of in work.pairs if of and of is model for line in cell.tree().body
        ]
        meanings = _meanings(own + written) if answers and not functions else {}
        names = set().union(*(_passed_on(ast.Name(name), meanings) for name in answers))
        suspects = set() if _FOREIGN in names else names - work.lab.allowed(test)
        if taken := _ready_made(suspects, own + written):
            found[test.name] = min(taken)
    return found


def _ready_made(names: set[str], lines: list[ast.stmt]) -> set[str]:
    """Those of the names that are labkit's calculations, and that arrays and tables do not have."""
    names = names - {*dir(np.ndarray), *dir(pd.DataFrame), *_WRAPPERS, "Table"}
    if not names:
        return set()  # As for most answers, which saves importing the whole helper.
    with _IMPORTING:
        return names & (_helper_names() | _called_from_labkit(lines))


@cache
def _helper_names() -> set[str]:
    """Its functions and classes, and their methods and properties."""
    names = set()
    for package in (physics, stats, analysis):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            for name, thing in vars(importlib.import_module(found.name)).items():
                if callable(thing) and getattr(thing, "__module__", "") == found.name:
                    members = vars(thing).items() if isinstance(thing, type) else []
                    names |= {name, *(each for each, member in members if _is_method(member))}
    return names


def _is_method(member: object) -> bool:
    return inspect.isfunction(member) or isinstance(member, _DECORATED)


def _called_from_labkit(lines: list[ast.stmt]) -> set[str]:
    """What the student calls through an import from labkit, such as ``lab.grid_study``."""
    nodes = [node for line in lines for node in ast.walk(line)]
    imports = [_imported(node) for node in nodes if isinstance(node, ast.ImportFrom)]
    ours = {name: origin for each in imports for name, origin in each.items() if origin != _FOREIGN}
    called = set()
    for node in nodes:
        match node:
            case ast.Call(func=ast.Name(id=name)) if name in ours:
                called.add(ours[name])
            case ast.Call(func=ast.Attribute(value=ast.Name(id=name), attr=part)) if name in ours:
                called.add(part)
    return called


def _meanings(lines: list[ast.stmt]) -> dict[str, list[ast.expr]]:
    """What each name was last set to; for a function, what it returns."""
    meanings: dict[str, list[ast.expr]] = {}
    for node in (node for line in lines for node in ast.walk(line)):
        if isinstance(node, ast.FunctionDef):
            returns = [r.value for r in ast.walk(node) if isinstance(r, ast.Return)]
            meanings[node.name] = [value for value in returns if value]
        elif isinstance(node, ast.Assign):
            for name in (name for target in node.targets for name in names_in(target)):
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
    return not names_in(value) or any(getattr(factor, "value", None) == 0 for factor in factors)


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
