"""Running text, with the formulas, values, references and web addresses in it."""

import re
from collections.abc import Mapping

from labkit.course.report import equation, maths
from labkit.course.report.references import MENTION, References
from labkit.course.report.rerun import Value
from labkit.course.report.typesetter import Typesetter, joined, quoted

_ADDRESS = r"https?://[^\s<>\ue000]*[^\s<>\ue000.,;:!?)\]'\"]"
_SPECIAL = re.compile(f"{maths.PLACEHOLDER.pattern}|{_ADDRESS}|{MENTION.pattern}")
_EXPONENT = re.compile(r"(?<![\w.])(\d+(?:\.\d+)?)e(?:\+|(-))0*(\d+)\b")


def _spaced(text: str) -> str:
    """Typst drops a ``[ ]`` at the edge of a line, but not a space in a string."""
    text = re.sub(r"[ \t\r\n]+", " ", text)
    edges = ["[ ]" if edge == " " else "" for edge in (text[:1], text[1:][-1:])]
    return ", ".join(
        filter(None, [edges[0], text.strip(" ") and quoted(text.strip(" ")), edges[1]])
    )


def number(text: str) -> str:
    """Typst code for text in which 3.1e+07 becomes a power of ten."""
    parts, done = [], 0
    text = re.sub(r"(?<![^\s(])-(?=\d)", "−", text).replace(" ± ", "\xa0±\xa0")
    for found in _EXPONENT.finditer(text):
        parts.append(_spaced(f"{text[done : found.start()]}{found[1]}\xa0×\xa010"))
        parts.append(f"power({quoted('−' * bool(found[2]) + found[3])})")
        done = found.end()
    return joined([*parts, _spaced(text[done:])])


class Inline:
    """Holds what has been lifted out of all the texts, and puts it back as Typst code."""

    def __init__(
        self,
        values: Mapping[str, Value],
        references: References,
        typesetter: Typesetter,
        warnings: list[str],
    ) -> None:
        self._values, self._references = values, references
        self._typesetter, self._warnings = typesetter, warnings
        self._lifted: list[re.Match[str]] = []

    def lift(self, source: str) -> str:
        return maths.lift(source, self._lifted)

    def restored(self, text: str) -> str:
        """The text as it was typed, but with its values filled in."""

        def value(found: re.Match[str]) -> str:
            return self._values.get(found[1], Value()).text or found[0]

        def typed(placeholder: re.Match[str]) -> str:
            lifted = self._lifted[int(placeholder[1]) :][:1]
            return "".join(maths.VALUE.sub(value, match[0]) for match in lifted)

        return maths.PLACEHOLDER.sub(typed, text)

    def code(self, text: str, place: str, mentions: bool) -> str:
        """Typst code for a run of text. An @ means something only if ``mentions``."""
        parts, done = [], 0
        for found in (_SPECIAL if mentions else maths.PLACEHOLDER).finditer(text):
            parts.append(_spaced(text[done : found.start()]))
            done = found.end()
            if found[1]:
                lifted = self._lifted[int(found[1]) :][:1]
                parts += [self._put_back(match, place) for match in lifted]
            elif found[0].startswith("http"):
                parts.append(f"link({quoted(found[0])}, {quoted(found[0])})")
            else:
                typed = " ".join(self.restored(found[0]).split())
                parts.append(self._references.mention(typed, place))
        return ", ".join(filter(None, [*parts, _spaced(text[done:])]))

    def _value(self, expression: str, place: str) -> str | None:
        value = self._values.get(expression, Value(problem="the run did not reach it"))
        if value.problem:
            self._warnings.append(f"{place}: `{expression}` has no value: {value.problem}")
        return None if value.problem else value.text

    def _value_as_tex(self, expression: str, place: str) -> str:
        if (text := self._value(expression, place)) is None:
            return r"{\boxed{?}}"
        if re.fullmatch(r"[-+\d.e ±]+", text):
            return "{" + _EXPONENT.sub(r"\1\\times 10^{\2\3}", text) + "}"
        return r"\text{" + re.sub(r"[\\{}$]", "", text) + "}"

    def _put_back(self, match: re.Match[str], place: str) -> str:
        if match["value"]:
            expression = match[0].removeprefix("`{python}")[:-1].strip()
            text = self._value(expression, place)
            return f"gap({quoted(expression)})" if text is None else number(text)
        tex = maths.VALUE.sub(lambda found: self._value_as_tex(found[1], place), maths.tex(match))
        displayed = maths.is_displayed(match)
        label = self._references.label(match["label"] or "", "eq", place)
        try:
            body = equation.typst(maths.mathml(tex, displayed))
            code = f"formula({body}, {str(displayed).lower()}, {label})"
            if self._typesetter.accepts(code):
                return code
            why = "it is too long or too intricate; split it"
        except (ValueError, RecursionError) as error:
            why = str(error) if isinstance(error, ValueError) else "it is nested too deeply"
        brief = " ".join(match[0].split())[:60]
        self._warnings.append(f"{place}: this formula is shown as typed: {brief} ({why})")
        typed = f"raw({quoted(match[0])})"
        # An empty equation keeps the number, so that references to it still hold.
        return typed if label == "none" else joined([typed, f"formula([], true, {label})"])
