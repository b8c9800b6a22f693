"""BibTeX as people and reference managers write it, put in the strict form that Typst reads."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import bibtexparser
from bibtexparser.middlewares import names

from labkit.course.report.latex_text import plain

# template.typ prints this author as "et al."
_OTHERS = "\ue016"
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_TYPES = {
    **dict.fromkeys(["conference", "inproceedings"], "inproceedings"),
    **dict.fromkeys(["techreport", "report"], "report"),
    **dict.fromkeys(["book", "mvbook", "manual", "booklet", "proceedings", "collection"], "book"),
    **dict.fromkeys(["inbook", "incollection", "inreference"], "incollection"),
    **dict.fromkeys(["phdthesis", "mastersthesis", "thesis"], "thesis"),
    **{name: name for name in ("article", "patent")},
}
_THESES = {"phdthesis": "PhD thesis", "mastersthesis": "Master’s thesis"}
_SYNONYMS = {"journaltitle": "journal", "address": "location", "issue": "number"}
_PRINTED = ["title", "journal", "booktitle", "publisher", "location", "series", "note", "type"]
_NUMBERS = ["volume", "number", "edition", "pages", "isbn"]
_ROLES: tuple[str, ...] = ("author", "editor")
_BODIES = ["publisher", "institution", "school", "organization", "howpublished"]

logging.getLogger("bibtexparser").setLevel(logging.ERROR)  # We name the entries that fail.


@dataclass
class Entry:
    """A source, with its fields as they were typed; or the reason why it cannot be read."""

    kind: str = "misc"
    fields: dict[str, str] = field(default_factory=dict)
    problem: str = ""


@dataclass
class Source:
    """An entry for Typst. Typst reads only a number as a year, so ``year`` holds any other."""

    kind: str
    fields: dict[str, str]
    year: str
    unknown_commands: set[str]

    def biblatex(self, key: str, **more: str) -> str:
        fields = "".join(f"{name}={{{text}}}," for name, text in (self.fields | more).items())
        return f"@{self.kind}{{{key},{fields}}}"


def entries(data: bytes) -> dict[str, Entry]:
    """Each entry of a file, by its key. A broken one spoils no other."""
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeError:
        text = data.decode("cp1252", "replace")
    text = re.sub(r"(?m)^[ \t]*%(?=[\s%]*(?:@|[\w-]+\s*=|\}\s*$)).*", "", text)
    found: dict[str, Entry] = {}
    strings: dict[str, str] = {}
    for block in bibtexparser.parse_string(text, parse_stack=[]).blocks:
        block = getattr(block, "ignore_error_block", None) or block  # A repeated key or field.
        if isinstance(block, bibtexparser.model.String):
            strings[block.key.lower()] = _value(block.value, strings) or ""
        elif isinstance(block, bibtexparser.model.Entry):
            entry = _entry(block, strings)
            if found.setdefault(block.key, entry).fields.get("title") != entry.fields.get("title"):
                found[block.key].problem = "two sources have that key. Rename one"
        elif key := re.match(r"@\w+\s*[{(]\s*([^\s,]+)\s*,", block.raw or ""):
            found[key[1]] = Entry(problem="check its braces, and the comma after each field")
    for entry in found.values():
        if parent := found.get(entry.fields.get("crossref", "")):
            entry.fields = (
                {"booktitle": parent.fields.get("title", "")} | parent.fields | entry.fields
            )
    return found


def _entry(block: bibtexparser.model.Entry, strings: dict[str, str]) -> Entry:
    entry = Entry(block.entry_type.lower())
    for each in block.fields:
        name, value = each.key.lower().strip(), _value(each.value, strings)
        if value is None:
            entry.problem = f"check the braces of its {name}, and the comma after them"
        elif value.strip("{} \n"):
            entry.fields.setdefault(_SYNONYMS.get(name, name), value.strip())
    return entry


def _value(typed: str, strings: dict[str, str]) -> str | None:
    """A field's pieces, joined. None if something other than # stands between them."""
    pieces = [piece.strip() for piece in _split_at_hashes(typed)]
    joined = ""
    for piece in pieces:
        if piece[:1] + piece[-1:] in ("{}", '""') and not re.search(
            r'[}"]\s+\w+\s*=\s*[{"]', piece
        ):
            joined += piece[1:-1]
        elif re.search('[={"]', piece):
            return None
        else:
            joined += strings.get(piece.lower(), piece)
    return joined


def _split_at_hashes(typed: str) -> Iterator[str]:
    depth, in_quotes, start = 0, False, 0
    for mark in re.finditer(r'\\.|[{}"#]', typed):
        depth += (mark[0] == "{") - (mark[0] == "}")
        in_quotes ^= mark[0] == '"' and depth == 0
        if mark[0] == "#" and depth == 0 and not in_quotes:
            yield typed[start : mark.start()]
            start = mark.end()
    yield typed[start:]


def source(entry: Entry) -> Source:
    """What the reference will show. Raises a ValueError, which says why, if that is not known."""
    if entry.problem:
        raise ValueError(entry.problem)
    unknown: set[str] = set()
    typed = dict(entry.fields)
    links = _links(typed)
    wanted = [*_PRINTED, *_NUMBERS, *_BODIES, "subtitle", "year", "month", "day", "date"]
    text = {name: plain(typed[name], unknown) for name in wanted if name in typed}
    kind = _kind(entry, text, links)
    if entry.kind in _THESES or text.get("type") in _THESES:
        text["type"] = _THESES.get(text.get("type", entry.kind)) or text["type"]
    if "title" in text and "subtitle" in text:
        text["title"] += f": {text['subtitle']}"
    people = {role: _people(typed[role], unknown) for role in _ROLES if role in typed}
    _place_bodies(typed, kind, text, people)
    if not (people or text.get("title") or text.get("note") or links):
        raise ValueError("it has neither an author nor a title")
    fields = {name: _protected(text[name]) for name in _PRINTED if text.get(name)}
    fields |= {name: _escaped(text[name]) for name in _NUMBERS if text.get(name)}
    date, year = _date(text)
    return Source(kind, fields | people | links | ({"date": date} if date else {}), year, unknown)


def _escaped(text: str) -> str:
    # No escape keeps these two from Typst's own reading of LaTeX, so template.typ puts them back.
    return re.sub(r"([{}%&#_])", r"\\\1", text.replace("\\", "\ue017").replace("$", "\ue018"))


def _protected(text: str) -> str:
    """In braces, so that no style changes the case of CO2 or Nusselt."""
    return f"{{{_escaped(text)}}}"


def _people(typed: str, unknown: set[str]) -> str:
    people = []
    for name in names.split_multiple_persons_names(" ".join(typed.split())):
        name, has_others = re.subn(r"(?i)^others$|,? *\bet\.? al\b\.?$", "", name.strip(" ,;"))
        if name.count(",") > 2 or (name.count(",") == 2 and not re.search(r"\b[JS]r|II", name)):
            name = f"{{{name}}}"  # A list typed with commas, where BibTeX wants "and".
        if name:
            parts = names.parse_single_name_into_parts(name, strict=False)
            family, suffix, given = (
                plain(" ".join(words), unknown)
                for words in (parts.von + parts.last, parts.jr, parts.first)
            )
            given = re.sub(r"\.(?=\w)", ". ", given)
            people.append(", ".join(map(_protected, filter(None, (family, suffix, given)))))
        if has_others:
            people.append(_OTHERS)
    return " and ".join(people)


def _kind(entry: Entry, text: dict[str, str], links: dict[str, str]) -> str:
    # The default style prints no year for a web page, but does for a report.
    kind = _TYPES.get(entry.kind, "report" if "url" in links else "misc")
    return "book" if kind == "incollection" and "booktitle" not in text else kind


def _place_bodies(
    typed: dict[str, str], kind: str, text: dict[str, str], people: dict[str, str]
) -> None:
    """Typst's styles print one institution or the like, as the publisher; none as the author."""
    bodies = [text.pop(name) for name in _BODIES if name in text]
    if not people and typed.keys() & {"organization", "institution"}:
        people["author"] = _protected(bodies.pop(1 if "publisher" in typed else 0))
    if bodies and kind != "article":
        text["publisher"] = ", ".join(dict.fromkeys(bodies))


def _links(typed: dict[str, str]) -> dict[str, str]:
    """The DOI and the address as a browser needs them. An address is taken out of other fields."""
    for name in ("howpublished", "note"):
        if found := re.fullmatch(r"(?:\\url)?\{*(https?://[^\s{}]+)\}*", typed.get(name, "")):
            typed.setdefault("url", found[1])
            del typed[name]
    bare = {
        name: re.sub(
            r"\\url|\\textbackslash|[\\{}]", "", typed[name].replace(r"\textunderscore", "_")
        )
        for name in ("doi", "url", "urldate")
        if name in typed
    }
    links = {}
    if doi := re.search(r"10\.\d+/\S+", bare.get("doi", "")):
        links["doi"] = doi[0]
    if url := re.search(
        r"(?:https?://|ftp://|(www\.))[\w.-]+\w(?::\d{1,4})?(?:[/?#]\S*)?", bare.get("url", "")
    ):
        links["url"] = ("https://" if url[1] else "") + url[0]
        if visited := re.match(
            r"\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])", bare.get("urldate", "")
        ):
            links["urldate"] = visited[0]
    return links


def _date(text: dict[str, str]) -> tuple[str, str]:
    """The date in ISO's form; or else the words that stand for a year, such as "in press"."""
    typed = text.get("year") or text.get("date", "")
    found = re.search(r"(?<!\d)([12]\d{3})(?:-(\d\d)(?!\d))?", typed)
    if not found:
        return "", typed
    month = found[2] or text.get("month", "").lower()
    if month[:3] in _MONTHS:
        month = str(_MONTHS.index(month[:3]) + 1)
    has_month = month.isascii() and month.isdigit() and 1 <= int(month) <= 12
    return f"{found[1]}-{int(month):02}" if has_month else found[1], ""
