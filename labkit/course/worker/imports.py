"""Lets a cell carry on past the import of something that the grader's Python does not have."""

import ast
from typing import Any, NoReturn


class Absent:
    """Stands for what could not be imported. It can be called, but gives nothing of use."""

    def __getattr__(self, name: str) -> "Absent":
        if name.startswith("_"):
            raise AttributeError(name)
        return self

    def __call__(self, *_: Any, **__: Any) -> "Absent":
        return self

    def __bool__(self) -> NoReturn:
        raise ImportError("this comes from a package that is not installed")


class LenientImports(ast.NodeTransformer):
    """An IPython transformer. An import within ``try`` or a function is left as it is."""

    def __init__(self, namespace: dict[str, Any]) -> None:
        self._namespace = namespace
        self.missing: list[str] = []

    def visit_Module(self, cell: ast.Module) -> ast.Module:
        cell.body = [new for line in cell.body for new in self._guarded(line)]
        return cell

    def _guarded(self, line: ast.stmt) -> list[ast.stmt]:
        if not isinstance(line, ast.Import | ast.ImportFrom) or "__future__" in ast.unparse(line):
            return [line]
        guarded: list[ast.stmt] = []
        for alias in list(line.names):
            line.names = [alias]
            name = alias.asname or alias.name.partition(".")[0]
            arguments = f"{ast.unparse(line)!r}, {name!r}"
            call = f"__import__('IPython').get_ipython().imports.attempt({arguments})"
            guarded += ast.increment_lineno(ast.parse(call), line.lineno - 1).body
        return guarded

    def attempt(self, statement: str, name: str) -> None:
        try:
            exec(statement, self._namespace)
        except ImportError as error:
            whole = isinstance(error, ModuleNotFoundError) and error.name
            self.missing.append(whole or f"{name} from {statement.split()[1]}")
            self._namespace.setdefault(name, Absent())
