"""Who handed in what."""

import io
import math
import os
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from labkit.course.files import decoded, retried
from labkit.course.grading.downloads import (
    RECEIPT,
    Named,
    first_name,
    read_names,
    read_receipt,
    student_name,
)
from labkit.course.grading.records import Origin
from labkit.course.grading.uploads import Upload, in_zip, is_clutter
from labkit.errors import DataError

_WORK = (".ipynb", ".zip", ".pdf")
# Files within so many seconds came together. The other systems put the attempt's time in the name.
_SITTINGS = {"moodle": 600, "": math.inf}
_Found = tuple[Origin, Upload]


@dataclass(frozen=True)
class Attempt:
    """The files that one student handed in together, under the names that they gave them."""

    origin: Origin
    uploads: list[Upload]


def find_submissions(
    source: Path, ignore: list[Path], stack: ExitStack
) -> dict[str, list[Attempt]]:
    """Each student's attempts, the latest first. Bulk downloads stay open as long as ``stack``."""
    if not source.exists():
        raise DataError(f"There is no {source}. Name the folder or zip that holds the submissions.")
    uploads = list(_on_disk(source, ignore)) if source.is_dir() else _in_file(source, stack)
    uploads = [inner for upload in uploads for inner in _unwrapped(upload, stack)]
    students: dict[str, list[_Found]] = {}
    spellings: dict[str, str] = {}
    for student, origin, upload in _with_receipts(list(_owners(uploads))):
        student = spellings.setdefault(student.casefold(), student)
        students.setdefault(student, []).append((origin, upload))
    if not students:
        raise DataError(f"There are no notebooks, zips or students' folders in {source}.")
    return {name: _attempts(students[name]) for name in sorted(students, key=str.casefold)}


def _file(path: Path, name: str) -> Upload:
    return Upload(name, path.stat().st_size, lambda: retried(path.open, "rb"), path.stat().st_mtime)


def _on_disk(source: Path, ignore: list[Path]) -> Iterator[Upload]:
    for folder, folders, files in os.walk(source):
        here = Path(folder)
        folders[:] = sorted(f for f in folders if not is_clutter(f) and here / f not in ignore)
        if not (folders or files) and here.parent == source:
            yield Upload(f"{here.name}/", 0, io.BytesIO)
        for path in sorted(here / name for name in files if not is_clutter(name)):
            # A link could point at the masters, or at another student's work.
            if path.is_file() and not path.is_symlink():
                yield _file(path, path.relative_to(source).as_posix())


def _names_in(upload: Upload) -> list[str] | None:
    """What a zip holds; None if it is damaged, which is reported when it is unpacked."""
    try:
        with upload.open() as file, zipfile.ZipFile(file) as archive:
            return [inner.name for inner in in_zip(archive)]
    except Exception:
        return None


def _opened(upload: Upload, stack: ExitStack) -> list[Upload]:
    inside = in_zip(stack.enter_context(zipfile.ZipFile(stack.enter_context(upload.open()))))
    # A zip's dates go in steps of two seconds. Within one, the zip's own date tells them apart.
    return [replace(inner, time=inner.time + upload.time / 1e10) for inner in inside]


def _in_file(path: Path, stack: ExitStack) -> list[Upload]:
    """The files in a zip of the whole class; any other file as it is."""
    upload = _file(path, path.name)
    names = _names_in(upload) or []
    several = sum(name.lower().endswith((".ipynb", ".zip")) for name in names) > 1
    if not several or _downloads(names) or read_names([path.name], sure=False):
        return [upload]
    top = names[0].partition("/")[0] + "/"
    top = top if all(name.startswith(top) for name in names) else ""
    return [replace(inner, name=inner.name.removeprefix(top)) for inner in _opened(upload, stack)]


def _unwrapped(upload: Upload, stack: ExitStack) -> list[Upload]:
    """A bulk download's zip as if it were a folder; any other upload as it is."""
    if not upload.name.lower().endswith(".zip") or _downloads([upload.name]):
        return [upload]
    if not _downloads(_names_in(upload) or []):
        return [upload]
    return [replace(inner, name=f"{upload.name}/{inner.name}") for inner in _opened(upload, stack)]


def _downloads(paths: list[str], top_is_one: bool = False) -> dict[str, dict[str, Named]]:
    """The folders that are downloads, as "a/b/", with what the names in each of them say."""
    folders: dict[str, dict[str, bool]] = {}
    for path in paths:
        parts = path.split("/")
        for depth, part in enumerate(parts):
            names = folders.setdefault("".join(f"{p}/" for p in parts[:depth]), {})
            names[part] = names.get(part) or path.lower().endswith((*_WORK, ".html"))
    downloads = {}
    for folder, names in folders.items():
        sure = top_is_one and not folder
        named = read_names(names, sure)
        work = [name in named for name, is_work in names.items() if is_work]
        # Only Canvas's names could be a student's own.
        is_plain = any(origin.system != "canvas" for origin, _ in named.values())
        if sure or is_plain or (any(work) and 2 * sum(work) >= len(work)):
            downloads[folder] = read_names(names, sure=True)
    return downloads


def _owners(uploads: list[Upload]) -> Iterator[tuple[str, Origin, Upload]]:
    downloads = _downloads([upload.name for upload in uploads], top_is_one=True)
    for upload in uploads:
        folder, rest = "", upload.name
        while True:
            name, slash, rest = rest.partition("/")
            named = downloads.get(folder, {}).get(name)
            if named or not any(other.startswith(f"{folder}{name}/") for other in downloads):
                break
            folder += f"{name}/"
        if named:
            origin, own = named[0], f"{named[1]}{slash}{rest}".lstrip("/")
            origin = replace(origin, name=_tidy(origin.name), download=folder.rstrip("/"))
            yield (
                student_name(origin),
                origin,
                replace(upload, name=own, time=origin.time or upload.time),
            )
        elif name == "index.html" and folder in downloads and downloads[folder]:
            continue  # Brightspace's list of the download.
        elif slash:
            yield _tidy(name), Origin(file=name), replace(upload, name=rest)
        elif name.lower().endswith(_WORK):
            yield _tidy(name.rpartition(".")[0]), Origin(file=name), replace(upload, name=name)
        else:
            print(f"Left out {upload.name!r}: it is not a notebook, a zip or a student's folder.")


def _with_receipts(found: list[tuple[str, Origin, Upload]]) -> Iterator[tuple[str, Origin, Upload]]:
    """Blackboard's files under the usernames and the names that its receipts give."""
    receipts = {}
    for _, origin, upload in found:
        if origin.system == "blackboard" and upload.name == RECEIPT:
            with upload.open() as file:
                receipts[origin.file, origin.time] = read_receipt(decoded(file.read(1_000_000)))
    people = {
        head: about[:2] for (head, _), about in receipts.items() if head.endswith(f"_{about[1]}")
    }
    guessed = {(origin.download, origin.id, origin.file) for _, origin, _ in found}
    uses = Counter((download, username) for download, username, _ in guessed)
    for student, origin, upload in found:
        if origin.system == "blackboard":
            # With no receipt, Lab_a_doe and Lab_b_doe must not both be taken for doe.
            unsure = origin.file if uses[origin.download, origin.id] > 1 else origin.id
            name, student = people.get(origin.file, ("", unsure))
            _, _, names, typed = receipts.get((origin.file, origin.time), ("", "", {}, ""))
            origin = replace(origin, id=student, name=_tidy(name))
            if upload.name == RECEIPT and typed:
                upload = Upload(
                    "text.html", len(typed), partial(io.BytesIO, typed.encode()), upload.time
                )
            upload = replace(upload, name=names.get(upload.name, upload.name))
        yield student, origin, upload


def _tidy(name: str) -> str:
    return unicodedata.normalize("NFC", name.encode(errors="replace").decode())


def _attempts(found: list[_Found]) -> list[Attempt]:
    downloads: dict[tuple[str, str], list[_Found]] = {}
    for origin, upload in found:
        downloads.setdefault((origin.system, origin.download), []).append((origin, upload))
    attempts = []
    for (system, _), files in downloads.items():
        if system == "canvas":
            attempts += _canvas_attempts(files)
        else:
            attempts += _dated_attempts(files, _SITTINGS.get(system, 0))
    return sorted(attempts, key=lambda attempt: attempt.origin.order, reverse=True)


def _dated_attempts(files: list[_Found], gap: float) -> list[Attempt]:
    """One, unless two downloads were unpacked together: a name is repeated, or dates lie apart."""
    files.sort(key=lambda found: found[1].time)
    origin = min((origin for origin, _ in files), key=lambda o: "onlinetext" in o.file)
    loose: dict[str, Upload] = {}
    sittings: list[list[Upload]] = []
    for _, upload in files:
        last = sittings[-1] if sittings else []
        if not upload.name.lower().endswith((".ipynb", ".zip")):
            loose[upload.name] = upload
        elif (
            last and upload.time - last[-1].time <= gap and all(u.name != upload.name for u in last)
        ):
            last.append(upload)
        else:
            sittings.append([upload])
    return [
        Attempt(replace(origin, time=(own or [files[-1][1]])[-1].time), [*loose.values(), *own])
        for own in sittings or [[]]
    ]


def _canvas_attempts(files: list[_Found]) -> list[Attempt]:
    """One for each notebook, zip or PDF, with the loose files; of two versions, the nearer."""
    files.sort(key=lambda found: found[0].order)
    work = [origin for origin, upload in files if _holds_a_notebook(upload)]
    loose = [(origin, upload) for origin, upload in files if origin not in work]
    attempts = []
    for main in dict.fromkeys(work):

        def is_own(found: _Found, main: Origin = main) -> bool:
            return main == min(work, key=lambda other: abs(other.order[0] - found[0].order[0]))

        named: dict[str, Upload] = {}
        for own in (False, True):
            uploads = [found[1] for found in loose if is_own(found) == own]
            named |= {first_name(upload.name): upload for upload in uploads}
            named |= {upload.name: upload for upload in uploads}
        named |= {upload.name: upload for origin, upload in files if origin == main}
        attempts.append(Attempt(main, [replace(u, name=name) for name, u in named.items()]))
    alone = [found for found in loose if found[1].name.lower().endswith(".pdf")]
    if not (work or alone):
        return [Attempt(loose[-1][0], [upload for _, upload in loose])]
    return attempts + [Attempt(origin, [upload]) for origin, upload in alone]


def _holds_a_notebook(upload: Upload) -> bool:
    """Or may do, if it is a damaged zip."""
    names = _names_in(upload) if upload.name.lower().endswith(".zip") else [upload.name]
    return names is None or any(name.lower().endswith(".ipynb") for name in names)
