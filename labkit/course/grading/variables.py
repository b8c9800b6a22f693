"""The variables that a cell's code reads and sets.

In code that cannot be parsed, as with IPython's ``%%time``, any word may be read or set.
"""

import ast
import re
from functools import lru_cache

from labkit.course.grading.parsing import parse


@lru_cache(maxsize=2000)
def names_read(code: str) -> frozenset[str]:
    """The names that this code takes from other cells."""
    body = parse(code).body
    return frozenset(_read_before_set(body)) if body else _words(code)


@lru_cache(maxsize=2000)
def names_read_by_functions(code: str) -> frozenset[str]:
    """The names that this code's functions look up whenever they are called."""
    tree = parse(code)
    nodes = [n for n in ast.walk(tree) if isinstance(n, ast.FunctionDef | ast.Lambda)]
    return frozenset().union(*map(_free_names, nodes)) if tree.body else _words(code)


@lru_cache(maxsize=2000)
def names_set(code: str) -> frozenset[str]:
    tree = parse(code)
    return frozenset(_stored(tree)) if tree.body else _words(code)


@lru_cache(maxsize=2000)
def names_replaced(code: str) -> frozenset[str]:
    """The names that have new values whenever this code runs to its end."""
    assignments = [each for each in parse(code).body if isinstance(each, ast.Assign)]
    return frozenset().union(*map(_stored, assignments))


def _words(code: str) -> frozenset[str]:
    return frozenset(re.findall(r"\w+", re.sub(r"(?m)^\s*#.*", "", code)))


def _read_before_set(body: list[ast.stmt]) -> set[str]:
    read: set[str] = set()
    bound: set[str] = set()
    for statement in body:
        read |= _free_names(statement) - bound
        if isinstance(statement, ast.Assign):  # Under an if or a for, it might not happen.
            bound |= _stored(statement)
    return read


def _free_names(node: ast.AST) -> set[str]:
    """The names that are read here, less a function's own variables and those of loops."""
    if isinstance(node, ast.Name):
        return set() if isinstance(node.ctx, ast.Store) else {node.id}
    names = set().union(*map(_free_names, ast.iter_child_nodes(node)))
    match node:
        case ast.AugAssign(target=target):
            return names | _stored(target)
        case ast.If(test=test, body=body, orelse=orelse):
            return _free_names(test) | _read_before_set(body) | _read_before_set(orelse)
        case ast.For(target=target, iter=values, body=body, orelse=[]):
            return _read_before_set(body) - _stored(target) | _free_names(values)
        case ast.ListComp() | ast.SetComp() | ast.DictComp() | ast.GeneratorExp():
            own = set().union(*(_stored(loop.target) for loop in node.generators))
            return names - own | _free_names(node.generators[0].iter)
        case ast.FunctionDef() | ast.Lambda():
            return names - _local_names(node) | _free_names(node.args)
    return names


def _local_names(function: ast.FunctionDef | ast.Lambda) -> set[str]:
    arguments = {node.arg for node in ast.walk(function.args) if isinstance(node, ast.arg)}
    stored = set().union(*map(_stored, ast.iter_child_nodes(function)))
    declared = [node.names for node in ast.walk(function) if isinstance(node, ast.Global)]
    return (arguments | stored).difference(*declared)


def _stored(node: ast.AST) -> set[str]:
    match node:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            return {name}
        case ast.alias(name=name, asname=alias):
            return {alias or name.partition(".")[0]}
        case ast.Name(id=name):
            return set() if isinstance(node.ctx, ast.Load) else {name}
        case ast.comprehension():
            return set()
    return set().union(*map(_stored, ast.iter_child_nodes(node)))
