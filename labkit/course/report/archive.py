"""The hand-in zip: the notebook, its PDF, the files that it read, and the manifest labkit.json."""

import ast
import contextlib
import io
import json
import os
import sysconfig
import tokenize
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PurePosixPath, PureWindowsPath

from labkit.course.report.saving import BLANK_SEAL, sealed
from labkit.tables.bundled import bundled_folder

FORMAT = 1
MOST_BYTES = 200_000_000
_DATA_SUFFIXES = {".csv", ".dat", ".lvm", ".mat", ".npy", ".tdms", ".tsv", ".txt", ".xlsx"}
_INSTALLED = (
    Path(sysconfig.get_path("stdlib")),
    Path(__file__).parents[2],
    bundled_folder("data"),
)


def literals(source: str) -> Iterator[tuple[str, str]]:
    """Each plain string in the code, as far as that can be read: as typed, and its value."""
    with contextlib.suppress(tokenize.TokenError, SyntaxError, ValueError):
        for token in tokenize.generate_tokens(io.StringIO(source).readline):
            if token.type == tokenize.STRING:
                with contextlib.suppress(SyntaxError, ValueError):
                    yield token.string, str(ast.literal_eval(token.string))


def relocate(source: str, paths: Mapping[str, object]) -> str:
    """A cell's code, with each of the manifest's ``paths`` pointing into the unpacked zip."""
    for typed, value in list(literals(source)):
        place = paths.get(value)
        if isinstance(place, str):
            target = PureWindowsPath(place)  # which reads both kinds of slash
            if not target.anchor and ".." not in target.parts:
                source = source.replace(typed, repr(place))
    return source


def _locate(folder: Path, text: str) -> Path:
    return Path(os.path.normpath(folder / os.path.expanduser(text)))  # noqa: PTH111


def _is_students(file: Path, folder: Path, strings: Iterable[str]) -> bool:
    """Libraries open files too: their own code, fonts, caches and settings."""
    if {"site-packages", "dist-packages", "__pycache__"} & set(file.parts):
        return False
    if any(map(file.is_relative_to, _INSTALLED)):
        return False
    named = any(Path(text).name == file.name for text in strings)
    if file.is_relative_to(folder):
        return named or not any(part[0] == "." for part in file.relative_to(folder).parts)
    hidden = any(part[0] == "." for part in file.parts)
    return named or (file.suffix.lower() in _DATA_SUFFIXES and not hidden)


def gather(
    read: Iterable[str], code: Iterable[str], folder: Path, warnings: list[str]
) -> tuple[dict[str, Path], dict[str, str]]:
    """The files to pack, by place in the zip; and the new place of each path that ``code`` names.

    A path needs a new place if it would not work on another machine once the zip is unpacked.
    """
    strings = {value for source in code for _, value in literals(source) if "\0" not in value}
    named = {text: _locate(folder, text) for text in sorted(strings) if text.strip("/\\")}
    files, paths, size = {}, {}, 0
    roots: dict[Path, int] = {}
    for file in sorted({_locate(folder, text) for text in read}):
        if not os.path.isfile(file):  # noqa: PTH113 (Path.is_file raises on some names)
            continue
        if file not in named.values() and not _is_students(file, folder, strings):
            continue
        if size + file.stat().st_size > MOST_BYTES:
            warnings.append(f"{file.name} is too large for the zip. Hand it in separately.")
            continue
        size += file.stat().st_size
        leads = {text: path for text, path in named.items() if file.is_relative_to(path)}
        root, prefix = folder, PurePosixPath()
        if not file.is_relative_to(folder):
            root = min([file.parent, *leads.values()], key=lambda path: len(path.parts))
            prefix = PurePosixPath("labkit-outside", str(roots.setdefault(root, len(roots) + 1)))
            if not leads:
                warnings.append(
                    f"{file.name} is in the zip, but your code may not find it when it is graded. "
                    "Move it beside the notebook and call it by its name alone."
                )
        files[str(prefix.joinpath(*file.parts[len(root.parts) :]))] = file
        for text, path in leads.items():
            place = prefix.joinpath(*file.parts[len(root.parts) : len(path.parts)])
            if path.is_relative_to(root) and PurePosixPath(text) != place:
                paths[text] = f"{place}/" if text.endswith(("/", "\\")) else str(place)
    return files, paths


def pack(
    path: Path, saved: bytes, pdf: bytes | None, files: Mapping[str, Path], paths: Mapping[str, str]
) -> bytes:
    """The zip for the notebook at ``path``, whose bytes were ``saved`` when it was run."""
    names = {"notebook": path.name, "report": f"{path.stem}.pdf"}
    taken = {*names.values(), "labkit.json", f"{path.stem}.zip"}
    files = {place: file for place, file in files.items() if place not in taken}
    manifest = {"format": FORMAT, **names, "files": list(files), "paths": paths}
    manifest |= {} if pdf else {"report": None}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        archive.writestr("labkit.json", json.dumps(manifest, indent=1))
        archive.writestr(names["notebook"], saved)
        if pdf:
            archive.writestr(names["report"], pdf)
        for place, file in files.items():
            archive.write(file, place)
        archive.comment = BLANK_SEAL
    return sealed(packed.getvalue())
