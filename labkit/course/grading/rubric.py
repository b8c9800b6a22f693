"""A question's rubric items: read from the master's prose, and changed by the markers."""

import re
from dataclasses import dataclass
from fractions import Fraction

from labkit.course.files import digest
from labkit.course.grading.journal import Change, Journal, current
from labkit.course.grading.masters import Cell
from labkit.course.report import maths

_RUBRIC = re.compile(r"(?is)(?:\*\*Rubric[.:]?\*\*:?|BEGIN MARK SCHEME[#= ]*)(.*)")
_MARKERS = re.compile(r"(?m)^[#= \t]*(BEGIN|END) (SOLUTION|MARK SCHEME)[#= \t]*$")
_WORDS = ["zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"]
_NUMBER = (
    r"(?P<number>\d/[1-9]|\d*½|\d+(?:[.,]\d+)?|(?:a )?half(?: an?)?|a(?= (?:point|mark) for)|"
    f"{'|'.join(_WORDS)})"
)
_SIGN = r"(?P<minus>[-−–]|(?:deduct|subtract|minus|lose|take off) )?\+?"
_UNIT = r"(?:points?|pts?|marks?)\b"
# "1 point for the unit", "2: the trend", "deduct 1 if there is no unit"
_POINTS_FIRST = re.compile(
    rf"(?i)(?:^|[;,.:]\s+(?:and\s+)?|\s+and\s+)(?:(?:give|award|up to|plus)\s+)*[(\[]?{_SIGN}"
    rf"{_NUMBER}(?:\s*{_UNIT}[)\]]?|[)\]]|(?=:|\s+(?:each|for|if|off)\b))"
    r"(?P<each>\s+each)?(?P<off>\s+off)?\s*(?:for\b|[:–—-](?=\s))?\s+(?=\S)"
)
# "the unit (1 point)", "the trend [2]", "the reason: 2 marks"
_POINTS_LAST = re.compile(
    rf"(?i)(?<!equation)(?<!eq\.)(?<!\s)\s*(?:(?P<open>[(\[])|[:=|–—-]\s){_SIGN}{_NUMBER}"
    rf"(?(open)\s*(?:{_UNIT})?[)\]]|\s*(?:{_UNIT}|(?=[.|]?$)))(?=\s*(?:[;,.|]|and\b|$))"
)
_NEXT_SENTENCE = re.compile(r"(?<!e\.g)(?<!i\.e)(?<!Fig)(?<!Eq)(?<!vs)\.\s+[A-Z].*")


def _points(found: re.Match[str]) -> float:
    text = found["number"].lower()
    if text in _WORDS or text == "a":
        value = 1.0 if text == "a" else _WORDS.index(text)
    elif "half" in text or "½" in text:
        value = 0.5 + int(re.sub(r"\D", "", text) or 0)
    else:
        value = float(Fraction(text.replace(",", ".")))
    return -value if found["minus"] or found.groupdict().get("off") else value


def _is_a_quantity(found: re.Match[str], out_of: float) -> bool:
    """As the 15 is in "2 points: h between 10 and 15 for the copper rod"."""
    if not found.start() or re.search(f"(?i){_UNIT}", found[0]):
        return False
    in_range = re.search(r"(?i)\bbetween \S+( \S+)?$", found.string[: found.start()])
    return bool(in_range and found[0].split()[0] == "and") or abs(_points(found)) > out_of


def _clauses(line: str, out_of: float) -> list[tuple[str, float]]:
    if last := list(_POINTS_LAST.finditer(line)):
        starts = [0, *(found.end() for found in last)]
        if not _POINTS_FIRST.match(line):
            return [(line[at : f.start()], _points(f)) for at, f in zip(starts, last, strict=False)]
    first = [found for found in _POINTS_FIRST.finditer(line) if not _is_a_quantity(found, out_of)]
    clauses = []
    for found, end in zip(first, [*(f.start() for f in first[1:]), None], strict=False):
        text = _NEXT_SENTENCE.sub("", line[found.end() : end])
        parts = re.split(r",\s+(?:and\s+)?|\s+and\s+", text) if found["each"] else [text]
        clauses += [(part, _points(found)) for part in parts]
    return clauses


def read_rubric(source: str, out_of: float) -> list[tuple[str, float]]:
    """Each item's text and points. Prose that awards nothing gives one item for full marks.

    >>> read_rubric("**Rubric.** 2 points for $h$; 1 for its unit. Be kind.", 3)
    [('$h$', 2.0), ('its unit', 1.0)]
    """
    found = _RUBRIC.search(source)
    formulas: list[re.Match[str]] = []
    prose = _MARKERS.sub("", found[1]) if found else ""
    prose = re.sub(r"\*\*|(?m:^#+ )", "", maths.lift(prose, formulas))
    items = []
    for line in re.split(r"(?m)^\s*(?:[-*+•|]|\d+[.)])\s|\n\s*\n", prose):
        for text, points in _clauses(" ".join(line.split()), out_of):
            text = re.sub(r"^[;,. ]*(?:and )?|[;,.| ]*$", "", text)
            if text := maths.PLACEHOLDER.sub(lambda place: formulas[int(place[1])][0], text):
                items.append((text, float(points)))
    return items if any(points > 0 for _, points in items) else [("Full marks", out_of), *items]


@dataclass(frozen=True)
class Item:
    """A rubric item. It has several ``versions`` if it was changed in two places at once."""

    id: str
    versions: list[Change]

    @property
    def points(self) -> float | None:
        """None while its versions disagree. A removed item is worth nothing."""
        values = {version.points or 0.0 for version in self.versions}
        return values.pop() if len(values) == 1 else None

    @property
    def disputed(self) -> bool:
        return len({(version.points, version.text) for version in self.versions}) > 1

    @property
    def removed(self) -> bool:
        return all(version.points is None for version in self.versions)


def master_items(lab: str, question: Cell) -> list[Change]:
    """The master's items, as changes that have the same IDs on every computer."""
    changes = []
    for number, (text, points) in enumerate(read_rubric(question.source, question.points), 1):
        place = lab, question.name, f"master-{number:02}"
        identity = digest(*place, text, f"{points:g}")
        changes.append(Change(identity, "item", *place, points, text, by="the master"))
    return changes


def rubric_items(lab: str, question: Cell, journal: Journal) -> dict[str, Item]:
    """The master's items, then the markers' in the order in which they were added.

    The master's are saved with the first mark, so a later edit of the master shows as a dispute.
    """
    histories = {key: list(own) for key, own in journal.about("item", lab, question.name).items()}
    for change in master_items(lab, question):
        if change.id not in journal.changes:
            histories.setdefault(change.subject, []).append(change)
    order = sorted(histories, key=lambda key: (min(c.time for c in histories[key]), key))
    return {key: Item(key, current(histories[key])) for key in order}
