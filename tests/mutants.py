"""Spoils a model answer, one operator or number at a time, knowing nothing of its check."""

import ast
import copy

import numpy as np

_SWAPS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.Pow: ast.Mult,
}
_OTHERS = {"min": "max", "max": "min", "argmin": "argmax", "argmax": "argmin", "mean": "sum"}
_OTHERS |= {"idxmax": "idxmin", "idxmin": "idxmax", "norm": "cond", "sqrt": "square"}


def mutants(code):
    tree = ast.parse(code)
    for place, _ in enumerate(ast.walk(tree)):
        mutant = copy.deepcopy(tree)
        node = list(ast.walk(mutant))[place]
        if isinstance(node, ast.BinOp) and type(node.op) in _SWAPS:
            node.op = _SWAPS[type(node.op)]()
        elif isinstance(node, ast.Constant) and type(node.value) in (int, float) and node.value:
            node.value *= 2
        elif isinstance(node, ast.Attribute) and node.attr in _OTHERS:
            node.attr = _OTHERS[node.attr]
        elif (
            isinstance(node, ast.Return) or node is mutant.body[-1] and isinstance(node, ast.Assign)
        ):
            node.value = ast.parse(f"np.multiply(1.5, {ast.unparse(node.value)})", mode="eval").body
        else:
            continue
        yield ast.unparse(mutant)


def numbers(value):
    if isinstance(value, tuple | list):
        return np.concatenate([numbers(each) for each in value])
    return np.ravel(np.asarray(value, dtype=float))


def differs(spoiled, model):
    """Whether a size has changed by over a quarter of the largest. A budget's signs are free."""
    spoiled, model = np.abs(numbers(spoiled)), np.abs(numbers(model))
    return spoiled.shape != model.shape or not (
        np.nanmax(np.abs(spoiled - model)) <= 0.25 * np.nanmax(np.abs(model))
    )
