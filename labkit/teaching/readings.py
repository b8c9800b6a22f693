"""One specimen's rows of a student's file, read by the names that the data cell was given."""

import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from labkit.analysis.run_table import find_quantity, read_quantities
from labkit.errors import DataError, DataWarning
from labkit.stats.runs import as_names
from labkit.tables.columns import column, find_column, stamp_kind, written_unit
from labkit.tables.units import TIME_NAME, quantity_of

# The name of a column, or one value for every row. With None, a usual heading is looked for.
Column = str | float | None
# The same for a heater, which may also be the names of its volts' and its amperes' columns.
Power = Column | Sequence[str]


@dataclass(frozen=True)
class Readings:
    """What a lab's data cell is given to read.

    Parameters
    ----------
    label : str
        The specimen's; empty if there is only one.
    table : DataFrame
        Its rows.
    rows : array
        The number of each in the file, counted from 1.
    used : set
        It collects the columns that have been asked for.

    Examples
    --------
    >>> readings = Readings("", pd.DataFrame({"Room (°F)": [68.0]}), np.array([1]), set())
    >>> readings.ambient(None)
    array([20.])
    """

    label: str
    table: pd.DataFrame
    rows: np.ndarray
    used: set[Hashable]

    def __len__(self) -> int:
        return len(self.table)

    def find(self, key: str | int) -> Hashable:
        """The full heading of the column that ``key`` names, as in ``lk.column``."""
        self.used.add(heading := find_column(self.table, key))
        return heading

    def column(self, key: str | int, quantity: str | None = None) -> np.ndarray:
        """A column as ``lk.column`` gives it: in °C, metres or seconds, or else as written."""
        self.find(key)
        return column(self.table, key, quantity)

    def temperatures(self, keys: Iterable[str | int], ambient: Column = None) -> np.ndarray:
        """Several columns in °C, with a row for each row of the file. None may be the room's."""
        keys = list(keys)
        named = [*keys, ambient] if isinstance(ambient, str) else keys
        if len({self.find(key) for key in named}) < len(named):
            raise DataError(
                f"{named} names a column twice. Each sensor, and the room, has its own."
            )
        return np.column_stack([self.column(key, "temperature") for key in keys])

    def sensors(self, keys: Iterable[Any], leave_out: str | Iterable[str]) -> list[Any]:
        """The columns in ``keys``, less those that the student has chosen to ``leave_out``."""
        headings = {key: self.find(key) for key in keys}
        unwanted = [self.find(key) for key in as_names(leave_out)]
        for heading in unwanted:
            if heading not in headings.values():
                raise DataError(f"leave_out names {heading!r}, which is not one of the sensors.")
        return [key for key, heading in headings.items() if heading not in unwanted]

    def along_a_fin(
        self, positions: Mapping[Any, float], leave_out: str | Iterable[str], ambient: Column
    ) -> tuple[np.ndarray, np.ndarray]:
        """The sensors' positions, from the base outwards, and their columns in that order."""
        places = positions.values() if isinstance(positions, Mapping) else ["none"]
        if not all(isinstance(place, Real) for place in places):
            raise DataError(
                'Give each column\'s distance from the base in m: positions={"T1": 0, "T2": 0.03}.'
            )
        keys = sorted(self.sensors(positions, leave_out), key=positions.__getitem__)
        if len(keys) < 2:
            raise DataError("A fin needs two or more sensors. Check positions= and leave_out=.")
        return np.array([positions[key] for key in keys], float), self.temperatures(keys, ambient)

    @contextmanager
    def about_row(self, index: int | None) -> Iterator[None]:
        """Say which row, counted here from 0, the warnings and errors raised inside are about."""
        row = "" if index is None or len(self) == 1 else f"Row {index + 1}: "
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DataWarning)
            try:
                yield
            except DataError as error:
                remedy = " Or leave that run out, with rows=." if row else ""
                raise DataError(f"{row}{error}{remedy}") from None
        for each in caught:
            warnings.warn(f"{row}{each.message}", each.category, stacklevel=3)

    def note(self, text: str) -> None:
        """Add to the notes on the data."""
        warnings.warn(text, DataWarning, stacklevel=2)

    def constant(self, key: str) -> float:
        """The one value that a column has for this specimen; in metres, if it is a length."""
        is_length = quantity_of(written_unit(self.table, self.find(key), "length")) == "length"
        values = self.column(key, "length" if is_length else None)
        values = np.unique(values[np.isfinite(values)])
        if values.size != 1:
            raise DataError(
                f"Column {key!r} must hold one value for each specimen, but it holds "
                f"{values.size}. If the file has several, name their column with specimen=."
            )
        return float(values[0])

    def unread(self, quantity: str) -> list[str]:
        """The columns that nothing has asked for, with a unit of this quantity."""
        free = [heading for heading in self.table if heading not in self.used]
        units = [written_unit(self.table, heading, quantity) for heading in free]
        return [
            str(h) for h, unit in zip(free, units, strict=True) if quantity_of(unit) == quantity
        ]

    def has(self, name: str) -> bool:
        """Whether a column has a usual heading for a standard name, such as "wall_C"."""
        return find_quantity(self.table, name) is not None

    def quantity(self, name: str, given: Column = None, default: float = np.nan) -> np.ndarray:
        """Each row's value of a standard quantity, in the unit that its ``name`` ends with."""
        if given is None and not self.has(name):
            return np.full(len(self), default)
        where = str(find_quantity(self.table, name)) if given is None else given
        table = self.table
        if isinstance(where, str):
            # A lab book may give the room or the power once, and leave the rows below it empty.
            table = table[[self.find(where)]].ffill().bfill()
        elif isinstance(where, bool) or not isinstance(where, Real):
            raise DataError(f"{where!r} should be one number, or the name of a column in quotes.")
        return read_quantities(table, [name], (), {name: where})[name]

    def ambient(self, given: Column) -> np.ndarray:
        """The surroundings' temperature in each row, in °C."""
        if given is None and not self.has("ambient_C"):
            raise DataError(
                'Give the air\'s temperature or the name of its column: ambient=21.5, or "T6".'
            )
        return self.quantity("ambient_C", given)

    def air_speed(self, given: Column) -> np.ndarray:
        """The air's speed in each row, in m/s; 0 if none is given or found."""
        return self.quantity("air_speed_m_s", given, default=0.0)

    def volts_and_amperes(self, given: Power) -> tuple[np.ndarray, np.ndarray] | None:
        """The heater's two meters, if its power comes from them."""
        if isinstance(given, list | tuple):
            if len(given) != 2:
                raise DataError('Name the volts and then the amperes: power=("V", "I").')
            return self.quantity("voltage_V", given[0]), self.quantity("current_A", given[1])
        if given is None and self.has("voltage_V") and self.has("current_A"):
            return self.quantity("voltage_V"), self.quantity("current_A")
        return None

    def power(self, given: Power) -> np.ndarray:
        """The heater's power in each row, in W; NaN if none is given or found."""
        if meters := self.volts_and_amperes(given):
            return meters[0] * meters[1]
        return self.quantity("power_W", given)  # type: ignore[arg-type]

    def time(self, given: Column) -> np.ndarray:
        """Each row's time in s, from a column or from the seconds between one row and the next."""
        if isinstance(given, Real) and not isinstance(given, bool) and float(given) > 0:
            return float(given) * np.arange(len(self))
        key: Any = given
        if given is None:
            clocks = [
                place
                for place, (heading, cells) in enumerate(self.table.items())
                if TIME_NAME.search(str(heading)) or stamp_kind(cells)
            ]
            key = next(iter([*clocks, *self.unread("time")]), None)
        elif not isinstance(given, str):
            key = None
        if key is None:
            raise DataError(
                "Give the name of the time's column, or the seconds from one row to the next: "
                'time="Time", or time=0.5.'
            )
        return self.column(key, "time")
