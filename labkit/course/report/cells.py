"""What a notebook says about its cells: their roles, their options and where they stand."""

import re

from nbformat import NotebookNode

OPTIONS = (
    "label",
    "fig-cap",
    "tbl-cap",
    "fig-alt",
    "fig-subcap",
    "layout-ncol",
    "include",
    "output",
    "echo",
)
_MARKER = r"^[#= \t]*{}[#= \t]*$\n?"
_FOR_MARKERS = re.compile(
    "|".join(
        [
            _MARKER.format("BEGIN MARK SCHEME") + "(?s:.*?)" + _MARKER.format("END MARK SCHEME"),
            _MARKER.format("(BEGIN|END) (SOLUTION|HIDDEN TESTS|MARK SCHEME)"),
            r"^\*\*Rubric\.\*\*(?s:.*)",
        ]
    ),
    re.MULTILINE,
)


def is_write_up(notebook: NotebookNode) -> bool:
    """By its metadata; or, since Colab may drop that, by its title block."""
    if ours := notebook.metadata.get("labkit"):
        return ours.get("kind") == "write-up"
    text = "\n".join(cell.source for cell in notebook.cells)
    return all(re.search(sign, text) for sign in (r"(?m)^PARTNERS *=", r"(?m)^TITLE *="))


def role(cell: NotebookNode) -> str:
    flags = cell.metadata.get("nbgrader", {})
    return "answer" if flags.get("solution") else "test" if flags.get("grade") else ""


def tagged(cell: NotebookNode, tag: str) -> bool:
    return tag in cell.metadata.get("tags", ())


def is_blank(cell: NotebookNode) -> bool:
    return cell.source.strip() in ("", "YOUR ANSWER HERE")


def without_marking(source: str) -> str:
    """A master's cell without its rubric, its mark scheme and nbgrader's marker lines."""
    return _FOR_MARKERS.sub("", source).rstrip()


def is_guidance(cell: NotebookNode) -> bool:
    """Whether a write-up leaves the cell out. A written answer is never left out."""
    return tagged(cell, "report-omit") and (cell.cell_type == "code" or role(cell) != "answer")


def headings(cell: NotebookNode) -> list[str]:
    prose = (
        re.sub(r"(?s)```.*?```|:::[^\n]*callout[^\n]*\s*#", "", cell.source)
        if cell.cell_type == "markdown"
        else ""
    )
    return re.findall(r"(?m)^#{1,6} +(.+?)(?: *\{[#.-][^{}]*\})?\s*$", without_marking(prose))


def places(cells: list[NotebookNode]) -> list[str]:
    """The heading that each cell is under, by which a warning tells where to look."""
    found = ["The opening"]
    for cell in cells:
        found.append([found[-1], *(headings(cell) if role(cell) != "answer" else [])][-1])
    return found[1:]


def task_answers(cells: list[NotebookNode]) -> set[int]:
    """The identities of the code cells added below an nbgrader task, which are its answer."""
    found, in_task = set(), False
    for cell in cells:
        flags = cell.metadata.get("nbgrader", {})
        if flags.get("task") or role(cell) or headings(cell):
            in_task = bool(flags.get("task"))
        elif in_task and not (flags.get("locked") or tagged(cell, "report-omit")):
            found |= {id(cell)} if cell.cell_type == "code" and cell.source.strip() else set()
    return found


def options(cell: NotebookNode) -> dict[str, str]:
    """Quarto's ``#| name: value`` lines. Not read as YAML, in which "\\theta" starts with a tab."""
    found, name = {}, ""
    source = cell.source if cell.cell_type == "code" else ""
    # Code formatters put a space before the bar.
    for line in re.findall(r"(?m)^# ?\|(.*)", source):
        if start := re.match(r" ?([\w-]+):\s*(?:[>|]-?\s*$)?(.*)", line):
            name = start[1]
            found[name] = start[2].strip()
        elif name:
            found[name] = f"{found[name]} {line.strip()}".strip()
    for name, value in found.items():
        if quotation := re.fullmatch(r"""(["'])(.*)\1""", value):
            found[name] = re.sub(r'\\(\\(?=\S)|")', r"\1", quotation[2])
        elif value.lower() in ("true", "false"):
            found[name] = value.lower()
    return found


def prose(cell: NotebookNode) -> list[str]:
    """The Markdown that the cell holds: all of it, or its captions."""
    captions = [value for name, value in options(cell).items() if name.endswith("cap")]
    return [cell.source] if cell.cell_type == "markdown" else captions


def listed(option: str) -> list[str]:
    """The items of an option's list: ``["a", "b"]``, or lines that start with a hyphen."""
    if option.startswith("["):
        items = re.findall(r""""[^"]*"|'[^']*'|[^,\s][^,]*""", option.strip("[]"))
    else:
        items = re.findall(r"""(?:^| )- +("[^"]*"|'[^']*'|.*?(?= - |$))""", option)
    return [item.strip().strip("\"'") for item in items]
