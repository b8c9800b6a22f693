"""A department's rules, which stand beside ``TITLE``: paper, language, cover, limits and style."""

import contextlib
import datetime
import difflib
import numbers
import re
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

LOOK = "report.typ"
_WORDS = tomllib.loads(Path(__file__).with_name("words.toml").read_text(encoding="utf-8"))
LANGUAGES = ("en", *_WORDS["languages"])
_PAPERS = {"a4": "a4", "letter": "us-letter", "legal": "us-legal"}
_TITLE_BLOCK = ("TITLE", "COURSE", "STUDENT_NAME", "STUDENT_ID", "PARTNERS")


@dataclass(frozen=True)
class Settings:
    """Each is the notebook's variable of that name in capitals. A limit of 0 is none."""

    date: str = ""
    instructor: str = ""
    paper: str = "a4"
    language: str = "en"
    cover: bool = False
    columns: int = 1
    max_pages: int = 0
    max_words: int = 0
    citation_style: str = "ieee"

    @property
    def words(self) -> dict[str, str]:
        """The English words that labkit adds, and what they are in this language."""
        column = LANGUAGES.index(self.language[:2]) - 1
        return {word: row[column] for word, row in _WORDS["words"].items()} if column >= 0 else {}

    @property
    def printed_date(self) -> str:
        """``date`` as typed, unless it is a day in ISO's form or, by default, today."""
        day = None if self.date else datetime.date.today()
        with contextlib.suppress(ValueError):
            day = datetime.datetime.strptime(self.date, "%Y-%m-%d")
        if day is None:
            return self.date
        month = _WORDS["months"][self.language[:2]].split()[day.month - 1]
        form = _WORDS["dates"].get(self.language) or _WORDS["dates"][self.language[:2]]
        return str(form).format(day=day.day, month=month, year=day.year)


NAMES = tuple(each.name.upper() for each in fields(Settings))


def in_any_language(*english: str) -> str:
    """A pattern for these words and all their translations."""
    return "|".join(re.escape(each) for word in english for each in (word, *_WORDS["words"][word]))


def in_english(words: str) -> str:
    """What a translated heading was, or else the same words."""
    return next((key for key, row in reversed(_WORDS["words"].items()) if words in row), words)


def months_called(start: str) -> set[int]:
    """The number of each month whose name starts so, in any of the languages."""
    years = (names.casefold().split() for names in _WORDS["months"].values())
    return {
        n for year in years for n, name in enumerate(year, 1) if name.startswith(start.casefold())
    }


def _date(value: Any) -> str | None:
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d}"
    return value.strip() if isinstance(value, str) else None


def _instructor(value: Any) -> str | None:
    names = value if isinstance(value, list | tuple) else [value]
    return ", ".join(names).strip() if all(isinstance(name, str) for name in names) else None


def _language(value: Any) -> str | None:
    found = re.fullmatch(r"([a-z]{2})(?:[-_]([a-z]{2}))?", str(value).strip().lower())
    if not found or found[1] not in LANGUAGES:
        return None
    return f"{found[1]}-{found[2].upper()}" if found[2] else found[1]


def _count(value: Any) -> int | None:
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    return int(value) if is_whole and value > 0 else None


def _style(value: Any) -> str | None:
    name = value.strip().lower() if isinstance(value, str) else ""
    return name if re.fullmatch("[a-z0-9-]+", name) else None


STYLE_ADVICE = 'one of Typst\'s styles, such as "ieee", "apa" or "american-physics-society"'
# How to read each setting, which gives None for a wrong value; and what a right one is.
_RULES: dict[str, tuple[Callable[[Any], Any], str]] = {
    "DATE": (_date, 'a date in quotes, such as "2026-03-14"'),
    "INSTRUCTOR": (_instructor, "a name in quotes"),
    "PAPER": (
        lambda value: _PAPERS.get(re.sub("^us[ -]?", "", str(value).strip().lower())),
        '"a4", "letter" or "legal"',
    ),
    "LANGUAGE": (_language, "one of " + ", ".join(f'"{code}"' for code in LANGUAGES)),
    "COVER": (lambda value: value if isinstance(value, bool) else None, "True or False"),
    "COLUMNS": (lambda value: _count(value) if _count(value) in (1, 2) else None, "1 or 2"),
    "MAX_PAGES": (_count, "a whole number, such as 8"),
    "MAX_WORDS": (_count, "a whole number, such as 2500"),
    "CITATION_STYLE": (_style, STYLE_ADVICE),
}


def is_title_block(source: str) -> bool:
    return bool(re.search(r"(?m)^(TITLE|STUDENT_NAME)\b.*=", source))


def wrong_value(name: str, value: object, right: str) -> str:
    return f"The setting {name} = {repr(value)[:60]} was not used. It must be {right}."


def note(variables: dict[str, Any], source: str, found: dict[str, Any], wrong: list[str]) -> None:
    """After the cell ``source`` has run, add its settings to ``found``, and faults to ``wrong``."""
    for name, (read, right) in _RULES.items():
        value = variables.get(name)
        if not re.search(rf"\b{name}\b[\w, :]*=", source) or value is None:
            continue
        if isinstance(value, str) and not value.strip():
            continue
        # Elsewhere in a notebook, COLUMNS may well be a list of a table's columns.
        is_simple = isinstance(value, str | numbers.Number | datetime.date)
        if (is_simple or is_title_block(source)) and (setting := read(value)) is not None:
            found[name.lower()] = setting
        elif is_simple or is_title_block(source):
            wrong.append(wrong_value(name, value, right))


def misspelt(sources: list[str]) -> list[str]:
    """A warning for each variable that looks like a setting, is none, and that no code uses."""
    known, code = (*_TITLE_BLOCK, *NAMES), re.sub("#.*", "", "\n".join(sources))
    warnings = []
    for source in sources:
        in_block = is_title_block(source)
        for name in re.findall(r"(?m)^([A-Za-z]\w*) *=(?!=)", source):
            if name in known or len(re.findall(rf"\b{name}\b", code)) > 1:
                continue
            close = difflib.get_close_matches(name.upper(), known, 1, 0.65 if in_block else 0.8)
            if close and (in_block or name.isupper()):
                warnings.append(
                    f"{name} is not a setting, and was not used. Did you mean {close[0]}?"
                )
            elif in_block and name.isupper() and "TITLE" in source:
                warnings.append(
                    f"{name} is not a setting, and was not used. The settings: {', '.join(NAMES)}."
                )
    return warnings


def files_of_look(folder: Path) -> list[Path]:
    """A department's report.typ in ``folder``, if there is one, and the files that it names."""
    found = [folder / LOOK] if (folder / LOOK).is_file() else []
    for path in found:  # The list grows as it is read.
        text = path.read_text("utf-8-sig", "replace") if path.suffix == ".typ" else ""
        for name in re.findall(r'"((?:\w[\w -]*/)*\w[\w .-]{0,100}\.\w+)"', text):
            if (file := path.parent / name).is_file() and file not in found:
                found.append(file)
    return found
