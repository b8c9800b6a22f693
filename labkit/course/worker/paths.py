"""Finds a data file under the name that the student's own computer accepted for it.

Windows and macOS ignore case, macOS ignores how accents are spelt, and Windows takes backslashes.
A file that is asked for and is not there gets a link from the one that was meant.
"""

import os
import re
import sys
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import Any

_stat = os.stat


def portable(path: str) -> str:
    """A relative path without what Windows refuses in a name, which a Mac may have allowed."""
    path = re.sub(r'[<>:"|?*\0-\x1f]|(?<=[^./])[. ](?=/|$)', "_", path)
    return re.sub(r"(?i)(?<![^/])(con|prn|aux|nul|com\d|lpt\d)(?=[./]|$)", r"\1_", path)


def plain_path(path: str) -> str:
    path = portable(os.path.normpath(path.replace("\\", "/")).replace("\\", "/"))
    return unicodedata.normalize("NFC", path).casefold()


class LenientPaths:
    """``guessed`` says which files were found only by their names, in another folder."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._busy = folder, False
        paths = list(folder.rglob("*"))
        self._by_place = {plain_path(str(path.relative_to(folder))): path for path in paths}
        self._by_name: dict[str, list[Path]] = {}
        for path in paths:
            if path.suffix and path.is_file():
                self._by_name.setdefault(plain_path(path.name), []).append(path)
        self.guessed: list[str] = []

    def install(self) -> None:
        def stat(path: Any, **options: Any) -> os.stat_result:
            self._supply(path)
            return _stat(path, **options)

        def on_event(event: str, arguments: tuple[Any, ...]) -> None:
            reading = event == "open" and not arguments[2] & (os.O_WRONLY | os.O_CREAT)
            if reading or event in ("os.listdir", "os.scandir", "os.chdir"):
                self._supply(arguments[0])

        os.stat = stat
        sys.addaudithook(on_event)

    def _supply(self, asked: object) -> None:
        if self._busy or not isinstance(asked, str | Path):
            return
        self._busy = True
        with suppress(OSError, ValueError):
            if not os.access(asked, os.F_OK):
                self._link(Path(os.path.abspath(asked)))  # noqa: PTH100 (links must stay as they are)
        self._busy = False

    def _link(self, asked: Path) -> None:
        place = asked.relative_to(self._folder)
        meant = self._by_place.get(plain_path(str(place)))
        namesakes = self._by_name.get(Path(plain_path(str(place))).name, [])
        if not meant and len(namesakes) == 1:
            meant = namesakes[0]
            self.guessed.append(f"{meant.relative_to(self._folder).as_posix()} for {place}")
        if meant:
            asked.parent.mkdir(parents=True, exist_ok=True)
            asked.symlink_to(meant) if meant.is_dir() else asked.hardlink_to(meant)
