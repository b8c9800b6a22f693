"""Labels and the references to them; citations and their bibliography."""

import difflib
import functools
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from labkit.course.report.typesetter import Typesetter, joined, quoted
from labkit.tables.bundled import bundled_folder

if TYPE_CHECKING:
    from labkit.course.report.bibtex import Entry

_KEY = r"@(\w+(?:[:./+&-]+\w+)*|\{[^\s{}]+\})"
_LABEL = re.compile(r"(?i)(?:fig|tbl|eq|sec)[-:][\w-]+")
# "[see @key, p. 3; @other]", or "@key" where it is not part of an e-mail address.
MENTION = re.compile(rf"\[(?:[^\[\]@]*[ -])?@[\w{{][^\[\]]*\]|(?<![\w@]){_KEY}")
_FILES = ("data/references.bib", "references.bib")


def _hint(name: str, known: Iterable[str], remedy: str) -> str:
    close = difflib.get_close_matches(name, list(known), 1, 0.75)
    return f"Did you mean @{close[0]}?" if close else remedy


def quarto_label(latex: str) -> str:
    """LaTeX's eq:fin as eq-fin, so that either spelling finds the other."""
    name = re.sub(r"[^\w-]+", "-", latex.strip())
    name = re.sub("^eqn-", "eq-", re.sub("^tab-", "tbl-", name))
    return name if _LABEL.match(name) else f"eq-{name}"


def _bytes(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""


class References:
    """Notes what is labelled and what is cited while the text is written, and then what is amiss.

    Unless ``strict``, a bare @word that names no source is only text.
    """

    def __init__(
        self, folder: Path, typesetter: Typesetter, warnings: list[str], strict: bool, style: str
    ) -> None:
        self._typesetter, self._warnings, self._strict = typesetter, warnings, strict
        self._style = style
        self.labels: dict[str, str] = {}
        self.mentions: dict[str, str] = {}
        course = _bytes(bundled_folder("data") / "references.bib")
        own = {name: _bytes(folder / name) for name in _FILES}
        self.files = [name for name, data in own.items() if data not in (b"", course)]
        self._bibtex = [course, *(own[name] for name in self.files)]
        self._cited: dict[str, tuple[str, str]] = {}  # Typst's key for it, and its entry.
        self._years: dict[
            str, str
        ] = {}  # Words such as "in press", and the year that they pose as.

    @functools.cached_property
    def _entries(self) -> dict[str, "Entry"]:
        from labkit.course.report import bibtex  # A report that cites nothing need not wait for it.

        return {key: entry for data in self._bibtex for key, entry in bibtex.entries(data).items()}

    def label(self, name: str, kind: str, place: str) -> str:
        """Typst code for the label of a "fig", "tbl", "eq" or "sec"; or "none"."""
        name = quarto_label(name) if re.match(f"({kind}|tab):", name) else name
        if name and not re.fullmatch(rf"{kind}-[\w-]+", name):
            self._warnings.append(
                f"{place}: the label {name} must start with {kind}- and hold only letters, digits "
                "and hyphens."
            )
        elif name in self.labels:
            self._warnings.append(f"{place}: the label {name} is used twice. Rename one.")
        elif name:
            self.labels[name] = place
            return quoted(name)
        return "none"

    def refer(self, name: str, place: str, form: str = "word") -> str:
        """Typst code for "Equation 1"; or, as ``form`` says, for its "number" or "brackets"."""
        self.mentions.setdefault(name, place)
        return f"refer({quoted(name)}, {quoted(form)})"

    def mention(self, typed: str, place: str) -> str:
        """Typst code for a match of ``MENTION``."""
        key = re.search(_KEY, typed)
        # "@25 °C" is short for "at", unless a source has that key.
        is_word = not key or key[1][0].isdigit() or (typed[0] == "@" and not self._strict)
        if is_word and not (key and (_LABEL.match(key[1]) or key[1] in self._entries)):
            return quoted(typed)
        if typed[0] == "@":
            return self._with_years(self._one(typed[1:].strip("{}"), place, in_prose=True))
        parts, has_words = [], False
        for item in typed[1:-1].split(";"):
            if not (found := re.fullmatch(rf"(?s)\s*(.*?)-?{_KEY},?\s*(.*)", item)):
                parts.append(quoted(f";{item}"))
                continue
            before, name, after = found[1], found[2].strip("{}"), found[3]
            has_words |= bool(before)
            parts += ["[ ]" if parts else "", before and quoted(before)]
            parts.append(self._one(name, place, after))
            if after and name not in self._cited:
                parts.append(quoted(f", {after}"))
        return self._with_years(joined(['"("', *parts, '")"'] if has_words else parts))

    def _one(self, key: str, place: str, pages: str = "", in_prose: bool = False) -> str:
        if (label := _LABEL.match(key)) and key not in self._entries:
            name = quarto_label(key[0].lower() + label[0][1:])
            return joined([self.refer(name, place), quoted(key[label.end() :])])
        if key not in self._entries:
            hint = _hint(key, self._entries, "Add it to a references.bib beside the notebook.")
            self._warnings.append(f"{place}: there is no source called @{key}. {hint}")
        elif key not in self._cited:
            try:
                self._add_source(key, place)
            except ValueError as error:
                self._warnings.append(
                    f"{place}: the entry {key} in references.bib cannot be read: {error}."
                )
        if key not in self._cited:
            return f"gap({quoted('@' + key)})"
        cited = f"<{self._cited[key][0]}>"
        if in_prose and self._style == "ieee":  # Its own prose form names every author.
            return joined([f"authors-of({cited})", '"\xa0"', f"cite({cited})"])
        form = "prose" if in_prose else "normal"
        return f'cite({cited}, form: "{form}", supplement: {quoted(pages) if pages else "none"})'

    def _add_source(self, key: str, place: str) -> None:
        from labkit.course.report import bibtex

        source, name = bibtex.source(self._entries[key]), f"source-{len(self._cited)}"
        date = source.fields.get("date") or self._year_for(source.year or "n.d.")
        entry = source.biblatex(name, date=date)
        if not self._typesetter.accepts(joined([f"cite(<{name}>)", self._listed([entry])])):
            raise ValueError("check its date and its address")
        self._cited[key] = name, entry
        if source.unknown_commands:
            self._warnings.append(
                f"{place}: the entry {key} in references.bib has LaTeX that is not known, and is "
                f"shown as typed: {', '.join(sorted(source.unknown_commands))}."
            )

    def _year_for(self, words: str) -> str:
        """A year that no entry mentions, which the template replaces by the words."""
        taken = {*self._years.values()}
        unused = (
            year
            for year in map(str, range(9999, 3000, -1))
            if year not in taken and not any(year.encode() in data for data in self._bibtex)
        )
        return self._years.setdefault(words, next(unused, "9999"))

    def _with_years(self, code: str) -> str:
        years = "".join(
            f"({quoted(year)}, {quoted(words)}), " for words, year in self._years.items()
        )
        return f"with-years(({years}), {code})" if years and "source-" in code else code

    def _listed(self, entries: Iterable[str]) -> str:
        return f"sources({quoted(chr(10).join(entries))}, {quoted(self._style)})"

    def bibliography(self) -> str:
        """Typst code for the list of the sources cited so far, if there are any."""
        entries = [entry for _, entry in self._cited.values()]
        return self._with_years(self._listed(entries)) if entries else ""

    def warn_of_unknown_labels(self) -> None:
        for name, place in self.mentions.items():
            if name not in self.labels:
                hint = _hint(name, self.labels, "Add the label, or correct the reference.")
                self._warnings.append(f"{place}: nothing has the label {name}. {hint}")
