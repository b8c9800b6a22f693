"""The figures and tables of a report, and their copies as files for Word or LaTeX."""

import hashlib
import itertools
import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from string import ascii_lowercase

from labkit.course.files import csv_bytes, without_formulas, write

FORMAT = 1
_RECORD = ".labkit-figures.json"


@dataclass
class Float:
    """A "fig" or a "tbl". ``caption`` is as typed, and ``typeset`` is Typst code for it.

    ``parts`` are the pictures (a) and (b) of a figure. ``own_number`` is one that was typed.
    """

    kind: str
    place: str
    label: str = ""
    caption: str = ""
    typeset: str = ""
    alt: str = ""
    picture: Path | None = None
    rows: list[list[str]] = field(default_factory=list)
    parts: list["Float"] = field(default_factory=list)
    own_number: str = ""

    @property
    def noun(self) -> str:
        return "figure" if self.kind == "fig" else "table"


def _csv(rows: list[list[str]]) -> bytes:
    def inert(text: str) -> str:
        number = re.fullmatch(r"[-+][\d.]+(e[-+]?\d+)?", text)
        return text if number else without_formulas(text)

    return csv_bytes([inert(text) for text in row] for row in rows)


def _files(floats: list[Float]) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    captions = ""
    for kind in ("fig", "tbl"):
        for number, each in enumerate((each for each in floats if each.kind == kind), 1):
            stem = each.label[:100] or f"{each.noun}-{number}"
            named = {
                f"{stem}-{letter}": part
                for letter, part in zip(ascii_lowercase, each.parts, strict=False)
            }
            if each.parts:
                captions += f"{stem}: {each.caption}\n"
            for name, item in (named or {stem: each}).items():
                if item.picture or item.rows:
                    name += item.picture.suffix if item.picture else ".csv"
                    files[name] = item.picture.read_bytes() if item.picture else _csv(item.rows)
                    captions += f"{name}: {item.caption}\n"
    return files and files | {"captions.txt": captions.encode("utf-8", "replace")}


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def export(floats: list[Float], folder: Path, warnings: list[str]) -> Path | None:
    """Write each into ``folder``. Only a file that an earlier export left unchanged is replaced."""
    if not (files := _files(floats)):
        warnings.append("There are no figures or tables to save as files.")
        return None
    folder.mkdir(exist_ok=True)
    try:
        ours = dict(json.loads((folder / _RECORD).read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        ours = {}
    for name, data in files.items():
        path = wanted = folder / name
        numbers = itertools.count(2)
        while path.exists() and (
            path.is_dir()
            or (path != wanted and path.name in files)
            or _digest(path.read_bytes()) not in (ours.get(path.name), _digest(data))
        ):
            path = wanted.with_stem(f"{wanted.stem}-{next(numbers)}")
        if path != wanted:
            warnings.append(
                f"{name} is your own, so it was left alone. The new one is {path.name}."
            )
        write(path, data)
        ours[path.name] = _digest(data)
        record = json.dumps({"format": FORMAT, "files": ours})
        write(folder / _RECORD, record)
    return folder
