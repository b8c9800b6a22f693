"""The numbers that a run gives, and whether the student's PDF has them."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from labkit.course.report import printable
from labkit.course.report.saving import BLANK_SEAL

_DECIMAL = re.compile(r"\d+\.\d+")
_ONLY_NUMBERS = re.compile(r"[-+−\d.e±,% ]{1,60}")
_VERDICT = re.compile(r"Your (?:answer is|\w+(?:\([^()]*\))? gives) [-\d.,e+ ]+\d")
_MOST_PAGES, _MOST_NAMED = 60, 3


def pdf_text(path: Path) -> str:
    """Its words; none unless labkit made it, for then it is not known what it should hold."""
    with suppress(Exception):  # A damaged file can fail in any way.
        import pypdfium2

        if BLANK_SEAL.rstrip(b"0") in (data := path.read_bytes()):
            with pypdfium2.PdfDocument(data) as pdf:
                pages = (pdf[number] for number in range(min(len(pdf), _MOST_PAGES)))
                return " ".join(" ".join(p.get_textpage().get_text_range() for p in pages).split())
    return ""


def table_text(thing: Any) -> str:
    """What a write-up's PDF prints of a table; nothing for anything else."""
    data: dict[str, Any] = {}
    with suppress(Exception):
        if type(thing).__name__ == "Table":
            data["text/html"] = thing._repr_html_()
        elif hasattr(thing, "to_csv"):
            printable.improve(thing, data, {}, True, 1)
    return re.sub("<[^>]*>", " ", data.get("text/html", ""))


def inline_values(
    expressions: list[str], variables: dict[str, Any], printed: str
) -> dict[str, str]:
    """Each expression's text. Words could quote a hidden test, so they must be in the PDF too."""
    values = {}
    for expression in expressions:
        with suppress(Exception):
            text = printable.quoted_value(eval(expression.replace("\n", " "), variables))
            if _ONLY_NUMBERS.fullmatch(text) or " ".join(text.split()) in printed:
                values[expression] = text[:300]
    return values


def missing_from(printed: str, results: list[str], verdicts: list[str]) -> str:
    """A few of the run's numbers that the PDF lacks. Another processor may change a last digit."""
    # Only a lesson's PDF prints the verdicts, and only since they have told the student's value.
    own = _VERDICT.findall(" ".join(verdicts)) if _VERDICT.search(printed) else []
    there = [float(number) for number in _DECIMAL.findall(printed)]
    missing = [
        number
        for number in dict.fromkeys(_DECIMAL.findall(" ".join([*results, *own])))
        if not any(abs(float(number) - each) < 1.5 * _last_digit(number) for each in there)
    ]
    more = f" and {len(missing) - _MOST_NAMED} more" if len(missing) > _MOST_NAMED else ""
    return ", ".join(missing[:_MOST_NAMED]) + more if printed else ""


def _last_digit(number: str) -> float:
    return 10.0 ** -len(number.partition(".")[2])
