"""A student's files, on disk or in a zip, and copying them out safely."""

import json
import shutil
import time
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import IO

from labkit.course.files import retried
from labkit.course.report.archive import literals
from labkit.course.worker.paths import plain_path, portable
from labkit.errors import DataError

MAX_BYTES = 500_000_000
MAX_FILES = 2000


@dataclass(frozen=True)
class Upload:
    """A file on disk or in a zip. Reading never gives more than a zip's stated ``size``."""

    name: str
    size: int
    open: Callable[[], IO[bytes]]
    time: float = 0.0


def is_clutter(name: str) -> bool:
    hidden = name.startswith(".") and name not in (".", "..")
    return hidden or name in ("__MACOSX", "__pycache__", "Thumbs.db", "desktop.ini")


def in_zip(archive: zipfile.ZipFile) -> list[Upload]:
    uploads = []
    for entry in archive.infolist():
        name, changed = entry.filename, 0.0
        # A Mac writes names in UTF-8 without saying so.
        with suppress(UnicodeError):
            name = name if entry.flag_bits & 0x800 else name.encode("cp437").decode()
        with suppress(OverflowError, ValueError):
            changed = time.mktime((*entry.date_time, 0, 0, -1))
        name = name.replace("\\", "/")
        if not name.endswith("/") and not any(map(is_clutter, name.split("/"))):
            opener = partial(_open_entry, archive, entry)
            uploads.append(Upload(name, entry.file_size, opener, changed))
    return uploads


def _open_entry(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> IO[bytes]:
    # Python unpacks the other methods in memory, however far beyond their stated size they go.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise DataError("it is not compressed in the usual way (deflate)")
    return archive.open(entry)


def unpack(uploads: list[Upload], folder: Path) -> dict[str, str]:
    """Copy a student's files into ``folder``, each zip as a folder. Gives what failed, and why."""
    problems = {}
    used: list[int] = []
    # Notebooks first, so that a video beside them cannot use up the allowance.
    for upload in sorted(uploads, key=lambda u: (not u.name.lower().endswith(".ipynb"), u.size)):
        if not upload.name:
            continue
        try:
            _copy([upload], folder, used)
            path = folder / portable(upload.name)
            if path.suffix.lower() == ".zip":
                with retried(zipfile.ZipFile, path) as archive:
                    _copy(in_zip(archive), path.with_name(f"{path.stem}.unzipped"), used)
                used.remove(upload.size)
        except DataError as error:
            problems[upload.name] = f"{upload.name} was refused: {error}"
        except Exception as error:  # Each compression method has errors of its own.
            problems[upload.name] = f"{upload.name} is damaged or locked ({type(error).__name__})"
    return problems


def _copy(uploads: list[Upload], folder: Path, used: list[int]) -> None:
    sizes = used + [upload.size for upload in uploads]
    if sum(sizes) > MAX_BYTES or len(sizes) > MAX_FILES:
        raise DataError(
            f"a student may hand in {MAX_BYTES / 1e6:g} MB unpacked, in {MAX_FILES} files"
        )
    for upload in uploads:
        path = PureWindowsPath(upload.name)
        if path.anchor or any(
            not part.strip(". ") or PureWindowsPath(part).drive for part in path.parts
        ):
            raise DataError(f"the path {upload.name!r} leads out of its folder")
    used[:] = sizes
    for upload in uploads:
        target = folder / PurePosixPath(portable(upload.name))
        target.parent.mkdir(parents=True, exist_ok=True)
        copy: IO[bytes] = retried(target.open, "wb")
        with copy, upload.open() as source:
            shutil.copyfileobj(source, copy)


def moved_paths(folder: Path, code: list[str]) -> dict[str, str]:
    """Where the files that the code names by a full path are now.

    A hand-in zip's manifest says so. In a hand-made one, it is the only file of that name.
    """
    moved: dict[str, str] = {}
    for text in {text for source in code for _, text in literals(source)}:
        typed = PureWindowsPath(text)
        if typed.suffix and (typed.anchor or text.startswith(("~", ".."))):
            places = [p for p in folder.rglob("*") if plain_path(p.name) == plain_path(typed.name)]
            moved |= {text: places[0].relative_to(folder).as_posix()} if len(places) == 1 else {}
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        manifest = json.loads((folder / "labkit.json").read_bytes())
        paths = manifest["paths"].items() if manifest["format"] == 1 else []
        moved |= {old: new for old, new in paths if isinstance(new, str)}
    return moved
