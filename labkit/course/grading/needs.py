"""Which of a notebook's given cells no test needs, so that they need not be run.

Only a stock cell that is exactly as it was handed out is ever left out. Such a cell acts on later
ones through the names that it sets, or in one of the ways that ``_acts_otherwise`` knows.
"""

import ast
import re
from dataclasses import dataclass
from functools import lru_cache

from labkit.course.grading.parsing import parse
from labkit.course.grading.work import Step

# Code that can reach a variable without naming it.
_INDIRECT = re.compile(
    r"\b(globals|locals|vars|eval|exec|get_ipython|__main__|inspect|_getframe|gc)\b|\bdir\(\)"
    r"|\b(In|Out)\[|\b_i?\d+\b|(?m:^\s*%(?!matplotlib|pip|%?time|config))"
)
_CHANGING = re.compile(
    r"append|extend|insert|pop\w*|remove|clear|update|setdefault|add|discard|sort|reverse|fill|put"
)
_OUTSIDE = re.compile(r"open|save\w*|write\w*|to_(csv|excel|json)|mkdir|seed|use|rc|\w+warnings")
_STREAMS = {"default_rng", "RandomState", "generator", "iter"}
_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda, ast.ClassDef, ast.GeneratorExp)
_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


@dataclass(frozen=True)
class _Use:
    """The names that a cell ``reads`` from earlier cells, may set, and always ``replaces``.

    Its functions read the ``late`` names whenever they are called.
    """

    reads: set[str]
    sets: set[str]
    replaces: set[str]
    late: set[str]
    active: set[str]  # Functions and random streams: merely using one may change something.
    acts: bool


def needed(steps: list[Step]) -> tuple[list[Step], set[Step]]:
    """The steps to run; and those that must succeed, or else the others are needed too."""
    uses = [_use(step.code) for step in steps]
    written = (re.sub(r"(?m)#[^'\"\n]*$", "", step.code) for step in steps if not step.stock)
    if any(map(_INDIRECT.search, written)) or any("_" in use.reads for use in uses):
        return steps, set()
    always = set().union(*(use.late for use in uses))
    active = set().union(*(use.active for use in uses))
    # A stock cell might change what an exercise made, or call it.
    active |= {n for s, use in zip(steps, uses, strict=True) if s.exercise for n in use.sets}
    kept: list[Step] = []
    wanted: set[str] = set()
    replaced: dict[str, set[Step]] = {}
    vital: set[Step] = set()
    for step, use in reversed(list(zip(steps, uses, strict=True))):
        if step.stock and not (use.acts or use.sets & (wanted | always) or use.reads & active):
            vital = vital.union(*(replaced.get(name, ()) for name in use.sets))
            continue
        kept.append(step)
        if step.stock:
            for name in use.replaces & wanted:
                replaced.setdefault(name, set()).add(step)
            wanted -= use.replaces
        wanted |= use.reads
    return kept[::-1], vital


@lru_cache(maxsize=2000)
def _use(code: str) -> _Use:
    body = parse(code).body
    if not body:  # IPython's own syntax, or a mistake: any word may be a name.
        words = set(re.findall(r"\w+", re.sub(r"(?m)^\s*#.*", "", code)))
        return _Use(words, words, set(), words, words, acts=True)
    reads: set[str] = set()
    replaces = _flow(body, set(), reads)
    nodes = [node for line in body for node in ast.walk(line)]
    sets = set().union(*map(_stored, body))
    late = set().union(*(_loaded(node) for node in nodes if isinstance(node, _SCOPES)))
    active = {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    for node in nodes:
        if isinstance(node, ast.Assign):
            called = {_called(part) for part in ast.walk(node.value)}
            if isinstance(node.value, _SCOPES) or called & _STREAMS:
                active |= _stored(node)
    acts = any(_acts_otherwise(node, sets - reads) for node in nodes)
    return _Use(reads, sets, replaces, late, active, acts)


def _flow(body: list[ast.stmt], known: set[str], reads: set[str]) -> set[str]:
    """The names that ``body`` is sure to leave set. Adds those that it needs to ``reads``."""
    known = set(known)
    for line in body:
        if isinstance(line, ast.For) and not line.orelse:
            reads |= _loaded(line.iter) - known
            _flow(line.body, known | _stored(line.target), reads)
        elif isinstance(line, ast.If):
            reads |= _loaded(line.test) - known
            known = _flow(line.body, known, reads) & _flow(line.orelse, known, reads)
        else:
            reads |= _loaded(line) - known
            if isinstance(line, ast.Assign):
                known = known.union(*map(_stored, line.targets))
    return known


def _loaded(node: ast.AST) -> set[str]:
    """The notebook's names that this may read; not a function's or a comprehension's own."""
    if isinstance(node, ast.Name):
        return set() if isinstance(node.ctx, ast.Store) else {node.id}
    names = set().union(*map(_loaded, ast.iter_child_nodes(node)))
    if isinstance(node, ast.AugAssign):
        return names | _stored(node.target)
    if isinstance(node, _COMPREHENSIONS):
        own = set().union(*(_stored(part.target) for part in node.generators))
        return names - own | _loaded(node.generators[0].iter)
    if isinstance(node, ast.FunctionDef | ast.Lambda):
        own = {part.arg for part in ast.walk(node.args) if isinstance(part, ast.arg)}
        if isinstance(node, ast.FunctionDef):
            lines = [line for line in node.body if isinstance(line, ast.Assign)]
            own = own.union(*(_stored(target) for line in lines for target in line.targets))
            own -= {n for p in ast.walk(node) if isinstance(p, ast.Global) for n in p.names}
        return names - own | _loaded(node.args)
    return names


def _stored(node: ast.AST) -> set[str]:
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return {node.name}
    if isinstance(node, ast.Name):
        return set() if isinstance(node.ctx, ast.Load) else {node.id}
    parts = [] if isinstance(node, ast.comprehension) else ast.iter_child_nodes(node)
    return set().union(*map(_stored, parts))


def _called(node: ast.AST) -> str:
    match node:
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)):
            return name
    return ""


def _acts_otherwise(node: ast.AST, own: set[str]) -> bool:
    """Whether this imports, writes a file, or changes a setting or another cell's object."""
    match node:
        case ast.Import() | ast.ImportFrom() | ast.keyword(arg="inplace" | "out"):
            return True
        case ast.Call() if _OUTSIDE.fullmatch(_called(node)):
            return True
        case ast.Call(func=ast.Attribute(value=changed, attr=name)) if _CHANGING.fullmatch(name):
            pass
        case ast.Subscript(value=changed) | ast.Attribute(value=changed) if not isinstance(
            node.ctx, ast.Load
        ):
            pass
        case ast.AugAssign(target=changed):
            pass
        case _:
            return False
    while isinstance(changed, ast.Subscript | ast.Attribute):
        changed = changed.value
    return not (isinstance(changed, ast.Name) and changed.id in own)
