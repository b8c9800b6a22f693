"""Which master a notebook came from, and which of the master's cells each of its cells."""

import re
from itertools import pairwise

from labkit.course.grading.masters import Cell, Copy, Lab, last_section
from labkit.course.student_copy import ANSWER_STUB, line_digest, line_digests

Pairs = list[tuple[Cell, Cell | None]]


def recognise(labs: dict[str, Lab], copy: Copy) -> str:
    """The lab named in the metadata, or else the one whose cells these are, or else ""."""
    if copy.lab in labs:
        return copy.lab
    names = {cell.name for cell in copy.cells}
    lines = line_digests("\n".join(cell.source for cell in copy.cells))
    by_names, by_text = {}, {}
    for lab in labs.values():
        graded = {cell.name for cell in lab.cells if cell.name}
        by_names[lab.name] = len(names & graded) / len(graded)
        by_text[lab.name] = len(lines & lab.lines) / len(lab.lines)
    # The write-ups share most of their graded cells' names, and a copied lab shares all.
    fits = {
        name: (by_names[name] + by_text[name], len(lines & lab.lines))
        for name, lab in labs.items()
        if by_names[name] >= 0.5 or by_text[name] >= 0.3
    }
    best = [name for name, fit in fits.items() if fit == max(fits.values())]
    # A lab made by copying another has the same cells, but its own name.
    return best[0] if len(best) == 1 and not (copy.lab and labs[best[0]].named) else ""


def pair(lab: Lab, cells: list[Cell], given: set[str]) -> Pairs:
    """By grade_id, cell ID or text; and an answer that has none of these, by what is above it."""
    by_name = {cell.name: cell for cell in lab.cells if cell.name}
    by_id = {cell.id: cell for cell in lab.cells if cell.id}
    masters = [by_name.get(cell.name) or by_id.get(cell.id) for cell in cells]
    taken = set(map(id, masters))
    by_text: dict[str, list[Cell]] = {}
    for cell in sorted(lab.cells, key=lambda cell: id(cell) in taken):
        if cell.released and not cell.is_solution:
            by_text.setdefault(cell.released, []).append(cell)
    for index, cell in enumerate(cells):
        if not masters[index] and (alike := by_text.get(cell.source.strip())):
            masters[index] = alike.pop(0) if len(alike) > 1 else alike[0]
    for lost in lab.cells:
        if lost.is_solution and id(lost) not in taken:
            pairs = list(zip(cells, masters, strict=True))
            if (place := _place_of_lost_answer(lab, lost, pairs, given)) is not None:
                masters[place] = lost
    return list(zip(cells, masters, strict=True))


def _place_of_lost_answer(lab: Lab, lost: Cell, pairs: Pairs, given: set[str]) -> int | None:
    """The likeliest of the unpaired cells that follow the answer's prompt."""
    start = prompt_place(lab, lost, pairs)
    if start is None:
        return None
    ranks = {}
    for index, (cell, master) in enumerate(pairs[start + 1 :], start + 1):
        if (master and master.name) or is_lesson_text(cell, given):
            break
        if cell.kind == lost.kind and not master:
            # Of equally likely cells, the one that the student wrote in.
            is_written_in = bool(line_digests(cell.source) - given)
            ranks[index] = _share(lost.released, cell.source), is_written_in
    return max(ranks, key=ranks.__getitem__, default=None)


def prompt_place(lab: Lab, cell: Cell, pairs: Pairs) -> int | None:
    """Where the student's copy sets this question or exercise, perhaps in other words."""
    prompt = lab.prompt(cell)
    heading = re.match(r"#+ [^:\n]+", prompt)

    def likeness(index: int) -> float:
        text = last_section(pairs[index][0].source)
        same_heading = heading and re.match(rf"{re.escape(heading[0])}(:|\n|$)", text)
        return _share(prompt, pairs[index][0].source) + 0.5 * bool(same_heading)

    texts = [n for n, (own, _) in enumerate(pairs) if own.kind == "markdown"]
    best = max(texts, key=likeness, default=None)
    return best if best is not None and likeness(best) >= 0.5 else None


def is_lesson_text(cell: Cell, given: set[str]) -> bool:
    """Whether this is a text cell of which most was handed out."""
    lines = [line for line in cell.source.splitlines() if line.strip() != ANSWER_STUB]
    known = sum(len(line) for line in lines if line_digest(line) in given)
    return cell.kind != "code" and 2 * known > sum(map(len, lines))


def _share(part: str, whole: str) -> float:
    """How many of the pairs of words in ``part`` are in ``whole``, as a fraction."""
    wanted, found = (set(pairwise(re.findall(r"\w+", text))) for text in (part, whole))
    return len(wanted & found) / max(len(wanted), 1)
