"""Writing files: whole files or nothing, and text that stays text."""

import codecs
import csv
import errno
import hashlib
import io
import locale
import re
import secrets
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from labkit.errors import DataError

Result = TypeVar("Result")


def digest(*parts: str | bytes) -> str:
    data = (part.encode(errors="replace") if isinstance(part, str) else part for part in parts)
    return hashlib.sha256(b"\0".join(data)).hexdigest()[:12]


def file_name(text: str) -> str:
    """The text, changed only if some system would not take it as a file's name."""
    plain = re.sub(r"[^\w ,()'.-]|^[. ]|[. ]$", "_", text)[:50]
    reserved = re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)", text)
    return text if plain == text and not reserved else f"{digest(text)[:6]}-{plain}"


def write(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f".{path.name[:50]}.{secrets.token_hex(4)}.part")
    data = content.encode(errors="replace") if isinstance(content, str) else content
    try:
        unfinished.write_bytes(data)
        try:
            retried(unfinished.replace, path)
        except PermissionError:
            raise DataError(
                f"{path} cannot be replaced. If it is open in a spreadsheet, save and close it; "
                "then run the command again. Nothing is lost."
            ) from None
    finally:
        unfinished.unlink(missing_ok=True)


def retried(action: Callable[..., Result], *arguments: object) -> Result:
    """On Windows, a virus scanner or a sync program may hold a file for a moment."""
    for pause in (0.05, 0.2, 0.5, 1):
        with suppress(PermissionError):
            return action(*arguments)
        time.sleep(pause)
    return action(*arguments)


def explained(error: Exception) -> str:
    """An error's message; for a full disk, a sentence in place of the system's code."""
    is_full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
    if is_full or getattr(error, "winerror", None) in (39, 112):
        return (
            "The disk is full, or your quota is used up. Free some space and try again. Your "
            "existing files have not been changed."
        )
    return str(error)


def decoded(data: bytes) -> str:
    """The text of a table, however a spreadsheet saved it."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    # One stray byte must not garble every name in a file that is otherwise UTF-8.
    text = data.decode("utf-8-sig", errors="replace")
    if 2 * text.count("\ufffd") < len(re.findall(r"[^\0-\x7f]", text)):
        return text
    for encoding in ("utf-8-sig", locale.getencoding(), "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")


def back_up(path: Path, out: Path) -> None:
    """Keep each different version of a file that the instructor may have worked on."""
    data = path.read_bytes()
    copy = out / "backups" / f"{path.stem}-{digest(data)}{path.suffix}"
    if not copy.exists():
        write(copy, data)


def as_text(text: str) -> str:
    """One line that a spreadsheet will not take for a formula, whichever separator it expects."""
    return without_formulas(" ".join(re.sub(r"[\x00-\x1f]", " ", text).split()))


def without_formulas(text: str) -> str:
    """A spreadsheet would take text that starts with a sign for a formula, and run it."""
    return re.sub(r"(^|(?<=;))(?=[=+@-])", "'", text)


def csv_bytes(rows: Iterable[Sequence[str]], separator: str = ",") -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    # Without the mark, Excel garbles every name that is not ASCII.
    return text.getvalue().encode("utf-8-sig", errors="replace")
