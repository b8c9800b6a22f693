"""Which of a notebook's errors are causes, and which only follow from an earlier one."""

import ast
import re

from nbformat import NotebookNode

_MISSING_NAME = re.compile(r"name '(\w+)' is not defined")


class Failures:
    """Those of a notebook that has been run. One wrong file name may stop a dozen cells."""

    def __init__(self, cells: list[NotebookNode]) -> None:
        self._unset: set[str] = set()
        self._following: set[int] = set()
        messages = set()
        for cell in cells:
            for error in (each for each in cell.get("outputs", []) if "ename" in each):
                is_repeated = error.ename == "DataError" and error.evalue in messages
                if is_repeated or self.explain(error.evalue):
                    self._following.add(id(cell))
                messages.add(error.evalue)
                self._unset |= _names_set(cell.source)

    def follows(self, cell: NotebookNode) -> bool:
        """Whether the cell failed only because an earlier one had."""
        return id(cell) in self._following

    def explain(self, problem: str) -> bool:
        """Whether the text tells of a name that a failed cell should have set."""
        missing = _MISSING_NAME.search(problem)
        return bool(missing and missing[1] in self._unset)

    @property
    def consequences(self) -> int:
        """How many cells failed only because an earlier one had."""
        return len(self._following)


def _names_set(source: str) -> set[str]:
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError, RecursionError):
        return set(re.findall(r"\w+", source))
    names = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    return names | {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
