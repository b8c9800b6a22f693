"""Reading a user's file, or a pasted table, into a DataFrame.

Text is decoded by its byte-order mark, else as UTF-16 if it has that pattern, else as UTF-8.
Failing those it is read, with a note, in the Chinese, Japanese or Korean code page whose degree
sign it holds, or as Windows-1252.
"""

import codecs
import difflib
import gc
import os
import re
import textwrap
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal

import pandas as pd

from labkit.errors import DataError, DataWarning
from labkit.tables import excel, labview, matlab
from labkit.tables.clocks import DATE_ORDERS
from labkit.tables.columns import find_column
from labkit.tables.delimited import read_text
from labkit.tables.draft import Draft, check_size, finish
from labkit.tables.grid import Options

Header = int | Literal["auto"] | None
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_EAST_ASIAN = ("gbk", "cp932", "cp949", "cp950")
_EXPORT = "Export it as CSV or xlsx from the program that wrote it."


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    header: Header = "auto",
    separator: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    units: Mapping[str | int, str] | None = None,
) -> pd.DataFrame:
    """The table in a logger's file: text, a serial capture, LVM, TDMS, a spreadsheet or MAT.

    The format is told from the content. Numbers keep their units, and dates and clock times stay as
    text: ``lk.column`` converts them. Without a header the columns are called 0, 1, 2 and so on.
    Whatever was skipped or made NaN is reported in one ``DataWarning``.

    Parameters
    ----------
    path : str or Path
        The file, of up to 250 MB packed or unpacked. Each further argument overrides a guess.
    sheet : str or int, optional
        The worksheet, TDMS group or MAT variable, by name or by position from 0.
    header : int or None
        The line that holds the names, counted from 1 as an editor does, or None if none does.
    separator : str, optional
        One character; " " stands for any run of blanks.
    decimal : str, optional
        The decimal mark, "." or ",".
    date_order : str, optional
        "dmy", "mdy" or "ymd".
    encoding : str, optional
        The code page of a text file, such as "cp1251".
    units : dict, optional
        Units that the file leaves out or spells oddly, by column, as in {"Zeit": "min"}.

    Returns
    -------
    DataFrame
        A row for each row of data. Its ``attrs`` has "units" by column, the counts "skipped_lines",
        "overloads" and "unreadable_cells", and "notes".

    Notes
    -----
    Of several sheets, groups or variables, the largest is read and the others are mentioned; a
    hidden sheet is read only if it is named. Signals with different times are lined up with NaN,
    never interpolated. LVM segments are stacked, and placed by their headers' clock if their times
    start again. A cut TDMS file is read as far as it goes.

    A repeated name becomes "Name #2". A header of two rows gives names such as "Base: T1", and the
    part after the colon picks a column if no other shares it. An overload, such as 9.9E+37, OPEN or
    #DIV/0!, becomes NaN. A dead sensor's −127 or −9999 is kept, for ``lk.screen`` to flag.

    What could be read in two ways is refused, with the argument that settles it: 1,234 with no
    other cell to go by, lines like 21,5, or more cells than names. Between semicolons, 1,234 is
    read as 1.234 with a warning. A table may have 2,000 columns, and a sheet 15 million cells.

    Examples
    --------
    >>> from labkit.tables.bundled import bundled_folder
    >>> read_table(bundled_folder("data") / "pin_fin_profiles.csv").attrs["units"]
    {'position_cm': 'cm', 'temperature_C': 'C'}
    """
    options = text_options(header, separator, decimal, date_order)
    file, content = open_file(path)
    table = tabulate(
        lambda: read_content(content, sheet, options, encoding), file.name, date_order, units
    )
    return _warned(table, file.name)


def paste_table(
    text: str,
    *,
    header: Header = "auto",
    separator: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> pd.DataFrame:
    """A table typed or pasted between triple quotes, read as ``read_table`` reads a file.

    Parameters
    ----------
    text : str
        The table.
    header : int or None
        The line that holds the names, counted from 1 as an editor does, or None if none does.
    separator : str, optional
        One character; " " stands for any run of blanks.
    decimal : str, optional
        The decimal mark, "." or ",".
    date_order : str, optional
        "dmy", "mdy" or "ymd".

    Returns
    -------
    DataFrame
        As ``read_table`` gives it.

    Examples
    --------
    >>> table = paste_table('''
    ...     x (cm)   T (°C)
    ...     0        64.8
    ...     3.5      60.1
    ... ''')
    >>> table.shape, table.attrs["units"]
    ((2, 2), {'x (cm)': 'cm', 'T (°C)': '°C'})
    """
    options = text_options(header, separator, decimal, date_order)
    if not isinstance(text, str):
        raise DataError(f"Paste the table between triple quotes; this is {type(text).__name__}.")
    # Line 1 is the first after the opening quotes. Web pages pad with no-break spaces.
    lines = re.sub(r"\xa0(?!\d{3}\b)", " ", textwrap.dedent(text).removeprefix("\n")) + "\n"
    source = "the pasted table"
    return _warned(tabulate(lambda: _read_text(lines, options), source, date_order), source)


def text_options(
    header: Header, separator: str | None, decimal: str | None, date_order: str | None
) -> Options:
    if (
        header is not False
        and header not in ("auto", None)
        and not (isinstance(header, int) and header > 0)
    ):
        raise DataError(
            "header must be the line of the names, counted from 1, or None if there is none."
        )
    if separator is not None and not re.fullmatch(r'[^\w"\r\n]', str(separator)):
        raise DataError('separator must be one character, such as ",", ";", "\\t" or " ".')
    if decimal not in (None, ".", ","):
        raise DataError('decimal must be "." or ",".')
    if date_order not in (None, *DATE_ORDERS):
        raise DataError('date_order must be "dmy", "mdy" or "ymd".')
    return Options(None if header == "auto" else int(header or 0), separator, decimal)


def open_file(path: object) -> tuple[Path, bytes]:
    if not isinstance(path, str | os.PathLike):
        raise DataError(
            f'Give the file\'s name in quotes, as in "run1.csv", not {type(path).__name__}.'
        )
    if "\n" in str(path).strip() and re.search(r"\d\s*\n", str(path)):
        raise DataError("This looks like a table, not a file's name. Use lk.paste_table for it.")
    file = Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib's raises on an unknown user)
    return file, _content(file)


def _content(file: Path) -> bytes:
    try:
        if file.is_file():
            check_size(file.stat().st_size)
            return file.read_bytes()
        if file.exists():
            raise DataError("It is a folder or a device. Give the name of a file.")
        beside = [other.name for other in file.parent.iterdir()] if file.parent.is_dir() else []
    except (OSError, ValueError) as error:
        advice = " Close it in other programs." * isinstance(error, PermissionError)
        raise DataError(f"Cannot read {file}. {error}{advice}") from None
    near = difflib.get_close_matches(file.name, beside, 1)
    hint = (
        f"Did you mean {near[0]!r}?"
        if near
        else "Put it beside the notebook, or give its full path."
    )
    if re.search(r"[\a\b\f\n\r\t\v]", str(file)):
        hint = "Write a Windows path with / in place of each \\."
    raise DataError(f"There is no file {str(file)!r}. {hint}")


def tabulate(
    read: Callable[[], Draft],
    source: str,
    date_order: str | None,
    units: Mapping[str | int, str] | None = None,
) -> pd.DataFrame:
    try:
        table = finish(read())
    except DataError as error:
        raise DataError(f"Cannot read {source}. {error}") from None
    if date_order:
        table.attrs["date_order"] = date_order
    if units:
        if not isinstance(units, Mapping):
            raise DataError('units must pair columns with units, as in {"Zeit": "min"}.')
        stated = {find_column(table, key): str(unit) for key, unit in units.items()}
        table.attrs["units"] |= stated
        table.attrs["stated_units"] = list(stated)
    return table


def _warned(table: pd.DataFrame, source: str) -> pd.DataFrame:
    if notes := table.attrs["notes"]:
        warnings.warn(f"In {source}: {' '.join(notes)}", DataWarning, stacklevel=3)
    return table


@contextmanager
def _without_collecting() -> Iterator[None]:
    """A long file makes a small object of each line, which Python would scan again and again."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@_without_collecting()
def read_content(
    content: bytes, sheet: str | int | None, options: Options, encoding: str | None
) -> Draft:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _guarded("xlsx, xls or ods", lambda: excel.read_workbook(content, sheet, options))
    if content.startswith(b"TDSm"):
        return _guarded("TDMS", lambda: labview.read_tdms(content, sheet))
    if matlab.is_mat(content):
        return _guarded("MAT", lambda: matlab.read_mat(content, sheet))
    if content.startswith(b"TDSh"):
        raise DataError("It is only an index. Read the .tdms file of the same name.")
    text, notes = decode(content, encoding)
    if sheet not in (None, 0):
        raise DataError("It is text, which has no sheets. Leave out sheet=.")
    draft = _read_text(text, options)
    draft.notes += notes
    return draft


def _guarded(kind: str, read: Callable[[], Draft]) -> Draft:
    """Libraries raise errors of every type on a damaged file, and warn of things like styles."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return read()
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    except ImportError as error:
        package = (error.name or "").partition(".")[0].replace("_", "-")
        remedy = (
            "save it again in MATLAB with save -v7" if package == "h5py" else "export it as CSV"
        )
        raise DataError(
            f"This {kind} file needs the package {package}, which is missing or broken here. Run "
            f"%pip install {package} in a cell, or {remedy}."
        ) from error
    except BaseException as error:  # a panic in Rust is no Exception
        raise DataError(
            f"This {kind} file is damaged or cut off ({str(error)[:100] or type(error).__name__}). "
            "Copy or export it again."
        ) from error


def decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    start = content[:4096]
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    for name, high, low in (
        ("utf-16-le", start[1::2], start[::2]),
        ("utf-16-be", start[::2], start[1::2]),
    ):
        if high.count(0) > 0.7 * len(high) and low.count(0) < 0.1 * len(low):
            marked = marked or name
    if encoding:
        try:
            return content.decode(encoding), []
        except (LookupError, ValueError, TypeError) as error:
            raise DataError(f"encoding={encoding!r} does not fit it ({error}).") from None
    if marked:
        return content.decode(marked, "ignore" if len(content) % 2 else "replace"), []
    try:
        return content.decode("utf-8"), []
    except UnicodeDecodeError:
        text = content.decode("utf-8", "surrogateescape")
    for page in _EAST_ASIAN:  # each has its own bytes for the degree signs
        with suppress(UnicodeDecodeError):
            if re.search("[℃℉]|°[CF]", start.decode(page, "ignore")):
                note = f"It was read as {page}, not UTF-8. If names look wrong, pass encoding=."
                return content.decode(page), [note]
    # The signs ° ± µ are the same in the Western, Central and Cyrillic pages; letters are not.
    doubtful = re.search("[\udc80-\udcaf\udcb3\udcb4\udcb6-\udcff]", text)
    note = (
        "It is not UTF-8, so its text was read as Windows-1252. If names look wrong, pass its "
        'code page, as in encoding="cp1251".'
    )
    return re.sub("[\udc80-\udcff]", lambda byte: _WINDOWS[ord(byte[0])], text), (
        [note] if doubtful else []
    )


def _read_text(text: str, options: Options) -> Draft:
    # Loggers pad a file with NULs or end it with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if not text or text.isspace():
        raise DataError("It is empty. Check that the logger finished writing it.")
    start = text[:8192]
    if is_binary(text):
        raise DataError(f"It is a binary file of a kind that labkit does not read. {_EXPORT}")
    if re.match(r'(?i)\s*(<[?!a-z]+[\s>]|%PDF|\{\\rtf|[{\[]\s*\n|\{\s*"cells")', start):
        raise DataError(
            f"It is a document (such as HTML, XML, JSON or PDF), not a table. {_EXPORT}"
        )
    if len(re.findall(r"(?m)^# name: .*\s+# type: ", text if text[0] == "#" else "")) > 1:
        raise DataError(
            "It holds several variables in Octave's text format. In Octave, save them again with "
            "save -v7, or as one matrix with csvwrite."
        )
    text = plain_lines(text)
    if labview.is_lvm(text) and options.header is None:
        return _guarded("LVM", lambda: labview.read_lvm(text, options))
    return read_text(text, options)


def is_binary(text: str) -> bool:
    start = text[:8192]
    return len(re.findall(r"[\0-\x08\x0e-\x1a\x1c-\x1f]", start)) > max(3, len(start) / 16)


def plain_lines(text: str) -> str:
    """The text with bare line feeds, and without page breaks, terminal colours or padding."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n") if "\r\r\n" in text[:8192] else text
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if any(mark in text for mark in "\x1b\0\ufeff\f\v"):
        text = re.sub(r"\0+", "\0", re.sub(r"\x1b\[[\d;]*[a-zA-Z]|\ufeff", "", text))
        # A hole in a number must not close up.
        text = re.sub(r"(?<=[\d.])\0(?=[\d.])", "\ufffd", text).replace("\0", "")
        text = text.replace("\f", " ").replace("\v", " ")
    return text
