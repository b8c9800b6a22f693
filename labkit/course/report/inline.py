"""Running text, with the formulas, values, references and web addresses in it."""

import re
from collections.abc import Mapping

from labkit.course.report import equation, maths
from labkit.course.report.macros import Macros
from labkit.course.report.references import MENTION, References, quarto_label
from labkit.course.report.rerun import Value
from labkit.course.report.typesetter import Typesetter, joined, quoted

_ADDRESS = r"https?://[^\s<>\ue000]*[^\s<>\ue000.,;:!?)\]'\"]"
_SPECIAL = re.compile(f"{maths.PLACEHOLDER.pattern}|{_ADDRESS}|{MENTION.pattern}")
_EXPONENT = re.compile(r"(?<![\w.])(\d+(?:\.\d+)?)e(?:\+|(-))0*(\d+)\b")

# LaTeX's commands, Quarto's fences and attributes that nothing has taken. C:\data is none.
_UNKNOWN = re.compile(
    r"(?<![\w:.\\])\\[A-Za-z]{2,}|(?<=\w)\\[a-z]+\{|^ *:::.*|\{[#.][a-z][^{}]*\}", re.M
)
_COMMAND = re.compile(r"(~?)\\([A-Za-z]+)(?:\[(.*?)\])?(?:\{([^{}]*)\})?")
_FORMS = {"eqref": "brackets", "ref": "number", "autoref": "word", "cref": "word", "Cref": "word"}
_LONG_CODE = 160
_LATEX_LABEL = re.compile(r"\\label\{([^{}]*)\}")
_TAG = re.compile(r"\\tag(\*?)\{([^{}]*)\}")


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
        self._macros = Macros()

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

    def code(self, text: str, place: str, mentions: bool, is_outermost: bool = False) -> str:
        """Typst code for a run of text. An @ means something only if ``mentions``."""
        for typed in _UNKNOWN.findall(text) if mentions else ():
            self.not_understood(self.restored(typed).strip().removesuffix("{"), place)
        parts, done = [], 0
        for found in (_SPECIAL if mentions else maths.PLACEHOLDER).finditer(text):
            parts.append(_spaced(text[done : found.start()]))
            done = found.end()
            if found[1]:
                lifted = self._lifted[int(found[1]) :][:1]
                parts += [self._put_back(match, place, is_outermost) for match in lifted]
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

    def not_understood(self, typed: str, place: str) -> None:
        self._warnings.append(f"{place}: {typed[:60]} is not understood, so it is shown as typed.")

    def _put_back(self, match: re.Match[str], place: str, is_outermost: bool) -> str:
        if match["value"]:
            expression = match[0].removeprefix("`{python}")[:-1].strip()
            text = self._value(expression, place)
            return f"gap({quoted(expression)})" if text is None else number(text)
        if re.fullmatch(r"\\\w+|\{\{< *pagebreak *>\}\}", match["command"] or ""):
            return f"new-page({str(is_outermost).lower()})"
        # Jupyter needs a reference to stand between dollar signs.
        command = _COMMAND.fullmatch(match["command"] or maths.tex(match).strip())
        if command and command[4] and (match["command"] or command[2] in _FORMS):
            return joined([('"\xa0"' if command[1] else ""), self._command(command, place)])
        if match["command"]:
            self.not_understood(match[0], place)
            return quoted(match[0])
        return self._formula(match, place)

    def _command(self, command: re.Match[str], place: str) -> str:
        """LaTeX's reference or citation."""
        _, name, pages, argument = command.groups()
        if name in _FORMS:
            return self._references.refer(quarto_label(argument), place, _FORMS[name])
        keys = [f"@{{{key.strip()}}}" for key in argument.split(",")]
        if name in ("citet", "textcite") and len(keys) == 1 and not pages:
            return self._references.mention(keys[0], place)
        pages = f", {pages.replace('~', ' ')}" if pages else ""
        return self._references.mention(f"[{'; '.join(keys)}{pages}]", place)

    def _formula(self, match: re.Match[str], place: str) -> str:
        tex = maths.VALUE.sub(lambda found: self._value_as_tex(found[1], place), maths.tex(match))
        displayed = maths.is_displayed(match)
        # Lines that have labels or tags of their own are numbered one by one.
        lines = (
            maths.rows(tex)
            if len(_LATEX_LABEL.findall(tex)) + len(_TAG.findall(tex)) > 1
            else [tex]
        )
        if sum(bool(_LATEX_LABEL.search(line) or _TAG.search(line)) for line in lines) < 2:
            lines = [tex]
        given = match["label"] or match["bare_label"] or ""
        numbers = [self._number(line, given * (line is lines[-1]), place) for line in lines]
        try:
            if displayed and (len(lines) > 1 or len(_TAG.findall(tex)) == 1):
                lines = [_TAG.sub("", line) for line in lines]
            code = self._typeset([self._macros.expand(line) for line in lines], displayed, numbers)
            # A trial takes time, and only a long formula can fail it.
            if len(code) < _LONG_CODE or self._typesetter.accepts(code):
                return code
            why = "it is too long or too intricate; split it"
        except (ValueError, RecursionError) as error:
            why = str(error) if isinstance(error, ValueError) else "it is nested too deeply"
        brief = " ".join(match[0].split())[:60]
        self._warnings.append(f"{place}: this formula is shown as typed: {brief} ({why})")
        # An empty equation keeps the number, so that references to it still hold.
        kept = [f"formula([], true, {each})" for each in numbers if not each.startswith("none")]
        return joined([f"raw({quoted(match[0])})", *kept])

    def _number(self, tex: str, given: str, place: str) -> str:
        """The last arguments of the template's ``formula``: the label, and the student's tag."""
        names = [given, *map(quarto_label, _LATEX_LABEL.findall(tex)), ""]
        label = self._references.label(next(filter(None, names), ""), "eq", place)
        tags = _TAG.findall(tex)
        return f"{label}, {quoted(tags[0][1].strip('$')) if len(tags) == 1 else 'none'}"

    def _typeset(self, lines: list[str], displayed: bool, numbers: list[str]) -> str:
        if not "".join(lines).strip():
            return ""  # It held only definitions.
        if len(lines) == 1:
            body = equation.typst(maths.mathml(lines[0], displayed))
            number = numbers[0] if displayed else "none, none"
            return f"formula({body}, {str(displayed).lower()}, {number})"
        rows = ""
        for line, number in zip(lines, numbers, strict=True):
            left, _, right = line.partition("&")
            sides = (f"{{}}{side}".replace("&", "") for side in (left, right))
            rows += (
                f"({', '.join(equation.typst(maths.mathml(s, True)) for s in sides)}, {number}), "
            )
        return f"numbered-rows({rows})"
