"""Spreadsheets: xlsx, xls and ods."""

import io
import re
import subprocess
import sys
import zipfile
from datetime import date, datetime, timedelta
from typing import Any

from labkit.errors import DataError
from labkit.tables.delimited import read_text
from labkit.tables.draft import Draft, NoTable, check_size, choose, largest
from labkit.tables.grid import Options, read_grid

_UNCALCULATED = re.compile(rb'(?<!t="str")><f[^<]*</f>(<v ?/>|<v></v>)?</c>')
_FAR_CELL = re.compile(rb""" r=["'](?![A-H]\d{1,6}["'])[A-Z]""")
_FILLED_CELL = re.compile(rb""" r=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>(?!</)""")
# An xls cannot be looked into, so another process opens it first and prints each sheet's extent.
_TRIAL = """
import io, sys, python_calamine
book = python_calamine.load_workbook(io.BytesIO(sys.stdin.buffer.read()))
for sheet in map(book.get_sheet_by_name, book.sheet_names):
    print(sheet.height, sheet.width)
"""
_NO_CELLS = b"<worksheet><sheetData/></worksheet>"


def read_workbook(content: bytes, sheet: str | int | None, options: Options) -> Draft:
    """The table on one sheet: the largest that is not hidden, unless ``sheet`` names another."""
    import python_calamine as calamine

    content, problems = _vetted(content) if content.startswith(b"PK") else _tried(content)
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    except calamine.PasswordError:
        raise DataError("It has a password. Save it without one, or as CSV.") from None
    sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
    names = [s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible]
    hidden = [s.name for s in sheets if s.name not in names]
    drafts = {}
    for name in names if sheet is None else [choose([s.name for s in sheets], sheet, "sheet")]:
        try:
            drafts[name] = _read_sheet(book.get_sheet_by_name(name), options)
        except NoTable:
            continue
        except DataError as error:
            problems.append(f"Sheet {name!r}: {error}")
    if hidden and sheet is None and not drafts:
        problems.append(f"No visible sheet holds numbers; pass sheet= one of {hidden}.")
    if problems and not drafts:
        raise DataError(problems[0])
    draft = largest(drafts, "sheet")
    draft.notes += problems
    return draft


def _vetted(content: bytes) -> tuple[bytes, list[str]]:
    """The workbook, unpacked, without any sheet that is too large, and what is wrong with it.

    Calamine fills the rectangle round a sheet's cells, and ends the process if it cannot.
    """
    problems, unpacked = dict[str, None](), io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as archive, zipfile.ZipFile(unpacked, "w") as copy:
        check_size(sum(member.file_size for member in archive.infolist()))
        names = dict.fromkeys(archive.namelist())
        if not {"xl/workbook.xml", "content.xml"} & {name.lower() for name in names}:
            raise DataError(
                "It is a zip archive but not xlsx or ods. Unpack it, or export it as CSV."
            )
        for name in names:
            part = archive.read(name)
            if name == "content.xml":
                for table in part.split(b"<table:table ")[1:]:
                    _check_extent(*_ods_extent(table))
            elif b"sheetData" in part:
                try:
                    _check_extent(*_xlsx_extent(part))
                except DataError as error:
                    problems[str(error)], part = None, _NO_CELLS
                if b"<f" in part and _UNCALCULATED.search(part):
                    problems["Some formulas have no stored result; open and save it in Excel."] = (
                        None
                    )
                part = part.replace(b' t="e"', b' t="str"')  # or #DIV/0! would vanish uncounted
            copy.writestr(name, part)
    return unpacked.getvalue(), list(problems)


def _tried(content: bytes) -> tuple[bytes, list[str]]:
    trial = subprocess.run([sys.executable, "-Pc", _TRIAL], input=content, capture_output=True)
    if trial.returncode not in (0, 1):  # 1 is an ordinary error, which is met again here
        raise EOFError("it cannot be unpacked")
    for extent in re.findall(rb"(?m)^(\d+) (\d+)", trial.stdout):
        _check_extent(*map(int, extent))
    return content, []


def _xlsx_extent(part: bytes) -> tuple[int, int]:
    cells = _FILLED_CELL.findall(part) if _FAR_CELL.search(part) else []
    letters = max({column for column, _ in cells}, key=lambda c: (len(c), c), default=b"")
    columns = sum((letter - 64) * 26**i for i, letter in enumerate(letters[::-1]))
    return max((int(row) for _, row in cells), default=0), columns


def _ods_extent(table: bytes) -> tuple[int, int]:
    def repeats(what: bytes, xml: bytes) -> int:
        return sum(int(count) - 1 for count in re.findall(what + rb"""-repeated=["'](\d+)""", xml))

    rows = columns = passed = 0
    for row in re.split(rb"<table:table-row(?=[\s>/])", table)[1:]:
        passed += 1 + repeats(b"rows", row)
        if (last := max(row.rfind(b"value-type"), row.rfind(b"<text:p"))) >= 0:
            filled = row[: row.find(b">", last)]
            cells = filled.count(b"<table:table-cell") + filled.count(b"<table:covered")
            rows, columns = passed, max(columns, cells + repeats(b"columns", filled))
    return rows, columns


def _check_extent(rows: int, columns: int) -> None:
    try:
        check_size(16 * rows * columns, columns)
    except DataError:
        raise DataError(
            f"A sheet reaches row {rows} and column {columns}, which is past the limit. Delete any "
            "stray cell out there (Ctrl+End finds it), or copy the table into a new workbook."
        ) from None


def _read_sheet(sheet: Any, options: Options) -> Draft:
    if not sheet.end:
        raise NoTable
    _check_extent(sheet.height, sheet.width)
    numbered = enumerate(sheet.to_python(), sheet.start[0] + 1)
    filled = {number: row for number, row in numbered if row.count("") < len(row)}
    columns = [_texts(values) for values in zip(*filled.values(), strict=True)]
    rows = list(zip(filled, map(list, zip(*columns, strict=True)), strict=True))
    if len(columns) == 1:  # perhaps a CSV file that Excel did not split into columns
        lines = {number: cells[0].replace("\n", " ") for number, cells in rows}
        text = "".join(lines.get(n + 1, "") + "\n" for n in range(rows[-1][0]))
        draft = read_text(text, options)
    else:
        draft = read_grid(rows, options)
    first = list(filled.items())[:1000]
    draft.opening = [(number, "\t".join(_texts(row, shown=True))) for number, row in first]
    return draft


def _texts(values: Any, shown: bool = False) -> list[str]:
    """Cells as they would stand in a text file."""
    texts = [repr(value) if type(value) is float else _text(value) for value in values]
    for i, value in enumerate(values):
        if type(value) is float:
            if texts[i][-2:] == ".0":
                texts[i] = texts[i][:-2]
            elif texts[i][-4:-3] == "." and not shown:
                texts[i] += "0"  # the number 1.234 is not open to doubt as the text is
    return texts


def _text(value: object) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    if isinstance(value, date) and not isinstance(value, datetime):
        return f"{value} 00:00:00"  # midnight, in a column of times
    return str(value).replace("\0", "").strip()
