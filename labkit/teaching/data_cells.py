"""The cell that reads a student's experiment: the same arguments and messages in every lab."""

import functools
import inspect
import json
import os
import re
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Generic, NamedTuple

import numpy as np
import pandas as pd

from labkit.errors import DataError, DataWarning
from labkit.stats.runs import level_names, listing
from labkit.tables.columns import find_column, pick_rows
from labkit.tables.reading import paste_table, read_table
from labkit.tables.units import COUNTER, TIME_NAME
from labkit.teaching import style as style  # so that the student's own plots have the course's look
from labkit.teaching.bench import Bench, Run
from labkit.teaching.readings import Readings
from labkit.teaching.settings import ask_for, checked, for_specimen, is_blank, refuse_unknown

File = str | os.PathLike[str] | Mapping[Any, str | os.PathLike[str]] | None
SIMULATED = "The data are simulated, by a rig that is seeded with the first author's ID."
_READ_AS = list(inspect.signature(read_table).parameters)[1:]
_SHARED_HELP = """
    Every data cell also takes these, and any of its arguments may be a dictionary by label.

    student_id : str
        Seeds the simulated rig, which is used if ``file`` is None.
    file : str, dict or None
        The name of your file, or a dictionary from each specimen's label to its file.
    specimen : str, optional
        The column that tells the specimens of one file apart.
    rows : str, optional
        The rows of the file to use, counted from 1, as in "1-3, 5" or "200-".
    read_as : dict, optional
        Arguments for ``lk.read_table``, if the file is misread.
    """
# What the library's messages call an argument, and what a data cell calls it.
_SPELLINGS = {"T_ambient": "ambient", "u_temperature": "u_T"}
_SPELLINGS |= {', or end the fin at its last thermocouple, with tip="fixed"': ""}
_SPELLINGS |= {" and that reading as T_tip": " and measure again"}
_SPELLINGS |= {"leave it out of wall=": "name it in leave_out="}


class Rig(NamedTuple):
    """What stands in for the file of a student who has none.

    Parameters
    ----------
    files : str, DataFrame or dict
        The text of a file or its table, or a dictionary of them by label.
    settings : dict
        The data cell's arguments that describe it.
    origin : str
        The sentence that the report prints about it.

    Examples
    --------
    >>> "simulated" in Rig("t,T\\n0,80\\n10,75", {"ambient": 21}).origin
    True
    """

    files: Any
    settings: dict[str, Any]
    origin: str = SIMULATED


def data_cell(rig: Callable[[str], Rig]) -> Callable[[Callable[..., list[Run]]], "DataCell[Run]"]:
    """Makes a lab's ``read_bench`` from a function that reads one specimen's runs.

    That function takes ``Readings``, and declares the cell's arguments as keywords, whose
    annotations are checked. Whatever it warns of becomes a note on the data.

    Parameters
    ----------
    rig : callable
        It takes a student's ID and returns a ``Rig``, for a student who names no file.

    Returns
    -------
    callable
        A decorator for the function.

    Examples
    --------
    >>> @data_cell(lambda student_id: Rig("Power (W),T\\n2,31\\n4,41", {"area": 0.02}))
    ... def read_bench(readings, *, area: float, ambient=21, power=None):
    ...     rise = readings.column("T", "temperature") - readings.ambient(ambient)
    ...     return (readings.power(power) / (area * rise)).tolist()
    >>> read_bench("ab1234", None, area=...).runs
    [10.0, 10.0]
    """
    return lambda read: DataCell(read, rig)


class DataCell(Generic[Run]):
    """What ``data_cell`` makes."""

    def __init__(self, read: Callable[..., list[Run]], rig: Callable[[str], Rig]) -> None:
        self.read, self.rig = read, rig
        self._declared = dict(list(inspect.signature(read).parameters.items())[1:])
        functools.update_wrapper(self, read)
        self.__doc__ = (read.__doc__ or "") + _SHARED_HELP
        shared = list(inspect.signature(self.__call__).parameters.values())[:-1]
        self.__signature__ = inspect.Signature([*shared, *self._declared.values()])

    def __call__(
        self,
        student_id: str,
        file: File,
        *,
        specimen: str | None = None,
        rows: Any = None,
        read_as: Any = None,
        **given: Any,
    ) -> Bench[Run]:
        refuse_unknown(given, list(self.__signature__.parameters)[2:], "This data cell")
        said: list[tuple[str, str]] = []
        if file is None or (isinstance(file, str | Mapping) and not file):
            sources, settings, origin = self._simulated(student_id, given, said)
        else:
            required = [name for name, p in self._declared.items() if p.default is p.empty]
            settings = given | {name: ... for name in required if name not in given}
            ask_for(MY_FILE=file, **settings)
            sources, origin = _files(file), _measured(file)
        bench: Bench[Run] = Bench([], [], origin + _left_out(rows, settings.get("leave_out")))
        try:
            tables = {}
            for label, source in sources.items():
                own = for_specimen("read_as", read_as, label, list(sources), None, True)
                with _in_the_cells_words(label, said):
                    tables[label] = _table(source, own, is_file=bool(file))
            specimens = _specimens(tables, specimen, rows)
            for readings in specimens:
                runs = self._runs(readings, settings, [each.label for each in specimens], said)
                bench.runs.extend(runs)
                bench.specimens.extend([readings.label] * len(runs))
            said += [("", text) for text in self._unused_columns(specimens)]
        finally:
            for text in _by_text(said):
                bench.notes.add(text)
        return bench

    def _simulated(
        self, student_id: str, given: dict[str, Any], said: list[tuple[str, str]]
    ) -> tuple[dict[str, Any], dict[str, Any], str]:
        files, own, origin = self.rig(student_id)
        given = {name: value for name, value in given.items() if not is_blank(value)}
        typed = [name for name in own if given.get(name) is not None]
        if ignored := [f"{name}=" for name in typed if given[name] != self._declared[name].default]:
            text = (
                f"MY_FILE is None, so the data are not yours, and {listing(ignored)} went unused."
            )
            said.append(("", text))
        return files if isinstance(files, dict) else {"": files}, given | own, origin

    def _runs(
        self,
        readings: Readings,
        settings: dict[str, Any],
        labels: list[str],
        said: list[tuple[str, str]],
    ) -> list[Run]:
        own = {}
        for name, value in settings.items():
            declared = self._declared[name]
            is_mapping = "Mapping" in str(declared.annotation)
            own[name] = for_specimen(
                name, value, readings.label, labels, declared.default, is_mapping
            )
        with _in_the_cells_words(readings.label, said, readings.rows):
            for name, value in own.items():
                own[name] = checked(name, value, self._declared[name].annotation, readings)
            return self.read(readings, **own)

    def _unused_columns(self, specimens: list[Readings]) -> list[str]:
        """One question about all the columns of changing numbers that nothing has read."""
        used = {heading for readings in specimens for heading in readings.used}
        unused = {
            str(heading): None
            for readings in specimens
            for heading, cells in readings.table.items()
            if heading not in used and _is_a_measurement(str(heading), cells)
        }
        if not unused:
            return []
        columns, them = ("columns", "any of them") if len(unused) > 1 else ("column", "it")
        question = f"Should the data cell name {them}"
        temperatures = {name for each in specimens for name in each.unread("temperature")}
        could_be = [f"{name}=" for name in ("air_speed", "power") if name in self._declared]
        if could_be and unused.keys() - temperatures:
            question += f", as {' or '.join(could_be)}"
        return [f"Nothing uses the {columns} {listing(map(repr, unused))}. {question}?"]


def _files(file: Any) -> dict[str, Any]:
    if isinstance(file, list | tuple | set):
        raise DataError(
            'Give each file a label, as in MY_FILE = {"fan off": "a.csv", "fan on": "b.csv"}.'
        )
    return {str(k): name for k, name in file.items()} if isinstance(file, Mapping) else {"": file}


def _measured(file: Any) -> str:
    names = list(dict.fromkeys(Path(str(name)).name for name in _files(file).values()))
    files = "files" if len(names) > 1 else "file"
    return f"The data were measured, and read from the {files} {listing(names, 20)}."


def _left_out(rows: Any, sensors: Any) -> str:
    """The student's choices of data, which the report states whatever its text says."""

    def in_words(choice: Any) -> str:
        if isinstance(choice, Mapping):
            return "; ".join(f"{in_words(own)} ({label})" for label, own in choice.items() if own)
        return listing(choice, 20) if isinstance(choice, list | tuple) else str(choice)

    used = f" Rows used: {in_words(rows)}." if rows else ""
    return used + (f" Left out: {in_words(sensors)}." if sensors else "")


def _table(source: Any, read_as: Any, is_file: bool) -> pd.DataFrame:
    if not is_file:
        return paste_table(source) if isinstance(source, str) else source
    if not isinstance(read_as or {}, Mapping):
        raise DataError('READ_AS must be a dictionary, as in {"header": 3}.')
    refuse_unknown(read_as or {}, _READ_AS, "READ_AS")
    return read_table(source, **(read_as or {}))


def _specimens(tables: dict[str, pd.DataFrame], specimen: str | None, rows: Any) -> list[Readings]:
    """Each specimen's chosen rows. A label that is written once holds until the next."""
    found: dict[str, tuple[pd.DataFrame, np.ndarray, set[Hashable]]] = {}
    for label, table in tables.items():
        used: set[Hashable] = set()
        labels = pd.Series(label, index=range(len(table)))
        if specimen is not None:
            used.add(heading := find_column(table, specimen))
            labels = pd.Series(level_names(table, heading), dtype=object)  # type: ignore[arg-type]
            if labels[0] is None:
                raise DataError(f"Column {heading!r} has no label in the first row. Fill it in.")
            labels = labels.ffill().map(lambda name, file=label: f"{file}, {name}".lstrip(", "))
        found |= {name: (table, (labels == name).to_numpy(), used) for name in labels.unique()}
    specimens = []
    for label, (table, is_own, used) in found.items():
        numbers = pd.DataFrame({"row": np.arange(1, len(table) + 1)})
        chosen = pick_rows(numbers, for_specimen("rows", rows, label, list(found), None)).row
        if (chosen := chosen[is_own[chosen - 1]].to_numpy()).size:
            own = table.iloc[chosen - 1].reset_index(drop=True)
            specimens.append(Readings(label, own, chosen, set(used)))
    if not specimens:
        raise DataError("No row is left to analyse. Check the file, and rows=.")
    return specimens


def _is_a_measurement(heading: str, cells: pd.Series) -> bool:
    if cells.dtype.kind not in "iuf" or not cells.any():
        return False
    named_as_count = COUNTER.fullmatch(heading) or re.match(r"(?i)(run|trial|test)\b", heading)
    counts_rows = len(cells) > 3 and (cells.diff().iloc[1:] == 1).all()
    return not (named_as_count or counts_rows or TIME_NAME.search(heading))


@contextmanager
def _in_the_cells_words(
    label: str, said: list[tuple[str, str]], rows: np.ndarray | None = None
) -> Iterator[None]:
    """Keep the library's warnings, and reword them and its errors so that their advice works."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        try:
            yield
        except DataError as error:
            text = _reworded(str(error), rows)
            raise DataError(f"{label}: {text}" if label else text) from None
        finally:
            ours = [str(each.message) for each in caught if each.category is DataWarning]
            said += [(label, _reworded(text, rows)) for text in ours]


def _reworded(text: str, rows: np.ndarray | None) -> str:
    def in_the_file(found: re.Match[str]) -> str:
        numbers = [int(number) for number in found[2].split(", ")]
        if rows is None or not 1 <= min(numbers) <= max(numbers) <= rows.size:
            return found[0]
        return f"{found[1]} {listing(rows[np.subtract(numbers, 1)], 10)}"

    def in_read_as(found: re.Match[str]) -> str:
        heading = re.search(r"Column '?(.+?)'? (?:is|does|was|seems|starts)", text)
        name = json.dumps(heading[1] if heading else "its name", ensure_ascii=False)
        verb = "Set" if found[1] == "P" else "set"
        others = f" (or {found[3].lstrip(', ')})" if found[3] else ""
        return f'{verb} READ_AS = {{"units": {{{name}: {found[2]}}}}}{others}'

    text = re.sub(r"(?<!as )\b([Rr]ows?) (\d+(?:, \d+)*)\b(?! to)", in_the_file, text)
    units = (
        r'([Pp])ass unit=("\w+")((?:(?:,| or) "\w+")*)(?: \(or, when the file is read, units=\))?'
    )
    text = re.sub(units, in_read_as, text)
    if found := re.search(rf"\b({'|'.join(_READ_AS)})=", text):
        text += f' In this notebook, that goes in READ_AS = {{"{found[1]}": ...}}.'
    for library, cell in _SPELLINGS.items():
        text = text.replace(library, cell)
    return text


def _by_text(said: list[tuple[str, str]]) -> list[str]:
    """Each note once, after the labels of the specimens that it is about."""
    labels: dict[str, dict[str, None]] = {}
    for label, text in said:
        labels.setdefault(text, {})[label] = None
    return [f"{listing(own)}: {text}" if any(own) else text for text, own in labels.items()]
