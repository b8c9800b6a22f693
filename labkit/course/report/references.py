"""Labels and the references to them; citations and their bibliography."""

import difflib
import re
from collections.abc import Iterable
from pathlib import Path

from labkit.course.report.typesetter import Typesetter, joined, quoted
from labkit.tables.bundled import bundled_folder

_KEY = r"@([^\W\d](?:[\w:./-]*\w)?)"
_LABEL = re.compile(r"(?i)(?:fig|tbl|eq|sec)-[\w-]+")
# "[see @key, p. 3; @other]", or "@key" where it is not part of an e-mail address.
MENTION = re.compile(rf"\[(?:[^\[\]@]*[ -])?@[^\W\d][^\[\]]*\]|(?<![\w@]){_KEY}")


def _hint(name: str, known: Iterable[str], remedy: str) -> str:
    close = difflib.get_close_matches(name, list(known), 1, 0.75)
    return f"Did you mean @{close[0]}?" if close else remedy


class References:
    """Notes what is labelled and what is cited while the text is written, and then what is amiss.

    Unless ``strict``, a bare @word that names no source is only text.
    """

    def __init__(
        self, folder: Path, typesetter: Typesetter, warnings: list[str], strict: bool
    ) -> None:
        self._typesetter, self._warnings, self._strict = typesetter, warnings, strict
        self.labels: dict[str, str] = {}
        self.mentions: dict[str, str] = {}
        self.files: list[str] = []
        self._entries: dict[str, str] = {}
        self._cited: dict[str, str] = {}
        self._strings = ""
        course = self._read(bundled_folder("data") / "references.bib")
        for name in ("data/references.bib", "references.bib"):
            if self._read(folder / name) not in (b"", course):
                self.files.append(name)

    def _read(self, path: Path) -> bytes:
        """Add the file's entries, each by itself so that a broken one spoils no other."""
        data = path.read_bytes() if path.is_file() else b""
        try:
            text = data.decode("utf-16" if data[:2] == b"\xff\xfe" else "utf-8-sig")
        except UnicodeError:
            text = data.decode("cp1252", "replace")
        # Typst would run what stands between dollar signs as its own maths.
        text = re.sub(r"\\*\$", r"\\$", text)
        for entry in re.split(r"(?m)^[ \t]*(?=@\w+\s*\{)", text):
            if entry.lower().startswith("@string"):
                self._strings += entry
            elif key := re.match(r"@\w+\s*\{\s*([^\s,]+)\s*,", entry):
                self._entries[key[1]] = entry
        return data

    def label(self, name: str, kind: str, place: str) -> str:
        """Typst code for the label of a "fig", "tbl", "eq" or "sec"; or "none"."""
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

    def mention(self, typed: str, place: str) -> str:
        """Typst code for a match of ``MENTION``."""
        if typed[0] == "@":
            if self._strict or typed[1:] in self._entries or _LABEL.match(typed[1:]):
                return self._one(typed[1:], place, named=True)
            return quoted(typed)
        parts, has_words = [], False
        for item in typed[1:-1].split(";"):
            if not (found := re.fullmatch(rf"(?s)\s*(.*?)-?{_KEY},?\s*(.*)", item)):
                parts.append(quoted(f";{item}"))
                continue
            before, key, after = found.groups()
            has_words |= bool(before)
            parts += ["[ ]" if parts else "", before and quoted(before)]
            parts.append(self._one(key, place, after))
            if after and key not in self._cited:
                parts.append(quoted(f", {after}"))
        return joined(['"("', *parts, '")"'] if has_words else parts)

    def _one(self, key: str, place: str, pages: str = "", named: bool = False) -> str:
        if label := _LABEL.match(key):
            name = key[0].lower() + label[0][1:]
            self.mentions.setdefault(name, place)
            return joined([f"refer({quoted(name)})", quoted(key[label.end() :])])
        code = f"cite(label({quoted(key)}), supplement: {quoted(pages) if pages else 'none'})"
        if key not in self._entries:
            hint = _hint(key, self._entries, "Add it to a references.bib beside the notebook.")
            self._warnings.append(f"{place}: there is no source called @{key}. {hint}")
        elif key in self._cited or self._typesetter.accepts(
            joined([code, self._listed([self._entries[key]])])
        ):
            self._cited[key] = self._entries[key]
            names = [f"authors-of(label({quoted(key)}))", '"\xa0"'] if named else []
            return joined([*names, code])
        else:
            self._warnings.append(
                f"{place}: the entry {key} in references.bib cannot be read. "
                "Check its braces, its year, and the comma after each field."
            )
        return f"gap({quoted('@' + key)})"

    def _listed(self, entries: Iterable[str]) -> str:
        source = quoted("\n".join([self._strings, *entries]))
        return f'bibliography(bytes({source}), title: none, style: "ieee")'

    def bibliography(self) -> str:
        """Typst code for the list of the sources cited so far, if there are any."""
        return self._listed(self._cited.values()) if self._cited else ""

    def warn_of_unknown_labels(self) -> None:
        for name, place in self.mentions.items():
            if name not in self.labels:
                hint = _hint(name, self.labels, "Add the label, or correct the reference.")
                self._warnings.append(f"{place}: nothing has the label {name}. {hint}")
