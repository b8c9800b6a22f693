"""How numbers and results are shown, in a notebook, a terminal and a report alike."""

import math
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any, overload

import numpy as np
import pandas as pd

from labkit.errors import DataError

MISSING = "–"


def significant(value: float, digits: int = 4) -> str:
    """``value`` to so many significant figures, without an exponent at everyday sizes.

    >>> significant(13.4749), significant(0.5, 3), significant(31429492.0, 3)
    ('13.47', '0.500', '3.14e+07')
    """
    if math.isnan(value):
        return MISSING
    if value == 0 or math.isinf(value):
        return f"{value + 0.0:g}"
    scientific = f"{value:.{digits - 1}e}"
    exponent = int(scientific.partition("e")[2])
    if not -5 < exponent < 6:
        return scientific
    return f"{float(scientific):.{max(digits - 1 - exponent, 0)}f}"


@overload
def plus_minus(value: float, uncertainty: float) -> str: ...
@overload
def plus_minus(value: Iterable[float], uncertainty: float | Iterable[float]) -> list[str]: ...
def plus_minus(value: Any, uncertainty: Any) -> str | list[str]:
    """The uncertainty to two significant figures, and the value to the same decimal place.

    Parameters
    ----------
    value, uncertainty : float or array
        In one unit. One uncertainty may serve for all the values.

    Returns
    -------
    str or list
        The text; for arrays, a list with an entry for each value.

    Examples
    --------
    >>> plus_minus(13.4749, 0.1971), plus_minus(2857.3, 124.0)
    ('13.47 ± 0.20', '2860 ± 120')
    >>> plus_minus([10.77, 15.55], [0.43, 1.8])
    ['10.77 ± 0.43', '15.6 ± 1.8']
    """
    if np.ndim(value) or np.ndim(uncertainty):
        if np.size(uncertainty) not in (1, np.size(value)):
            raise DataError("Give one uncertainty for each value, or one for all of them.")
        pairs = np.broadcast(np.ravel(value), np.ravel(uncertainty))
        return [plus_minus(float(each), float(u)) for each, u in pairs]
    if not (math.isfinite(value) and 0 < uncertainty < math.inf):
        return f"{significant(value)} ± {significant(uncertainty, 2)}"
    decimals = 1 - int(f"{uncertainty:.1e}".partition("e")[2])
    # Adding zero turns a rounded -0.0 into 0.0.
    pair = (round(number, decimals) + 0.0 for number in (value, uncertainty))
    return " ± ".join(f"{number:.{max(decimals, 0)}f}" for number in pair)


def as_written(values: Iterable[Any]) -> list[str]:
    """A column as text. Readings keep their decimals, and worked results get four figures.

    >>> as_written([57.0, 60.5, 64.77]), as_written([1 / 3, 20 / 3])
    (['57.00', '60.50', '64.77'], ['0.333', '6.667'])
    """
    values = list(values)
    floats = [float(value) for value in values if isinstance(value, float | np.floating)]
    sizes = [abs(value) for value in floats if 0 < abs(value) < math.inf]
    decimals = None
    if sizes and min(sizes) >= 1e-4 and max(sizes) < 1e6:
        whole = math.floor(math.log10(max(sizes))) + 1
        exact = (d for d in range(7 - whole) if all(math.isclose(round(v, d), v) for v in sizes))
        alike = max(4 - whole, 0) if max(sizes) < 100 * min(sizes) else None
        decimals = next(exact, alike)

    def text(value: Any) -> str:
        if value is None or str(value) in ("nan", "<NA>", "NaT"):
            return MISSING
        if hasattr(value, "nominal_value"):
            return plus_minus(value.nominal_value, value.std_dev)
        if not isinstance(value, float | np.floating):
            return str(value)
        return significant(float(value)) if decimals is None else f"{value + 0.0:.{decimals}f}"

    return [text(value) for value in values]


class Table:
    """A titled table whose numbers are rounded for reading. Text in it is never run as HTML.

    Parameters
    ----------
    data : DataFrame, list or dict
        A DataFrame, whose named index becomes the first column; rows, as dictionaries; or one
        dictionary of quantities and their values. ``.data`` keeps it unrounded.
    title : str
        Shown above it.
    notes : list
        Sentences shown below it.
    digits : int, dict or None
        The number of significant figures, for all columns or by column. None keeps readings as they
        were written.

    Examples
    --------
    >>> Table({"h (W/m²K)": 13.4749, "Points": 5}, "Round copper rod")
    Round copper rod
    Quantity   Value
    h (W/m²K)  13.47
    Points         5
    """

    def __init__(
        self,
        data: pd.DataFrame | Mapping[str, Any] | Iterable[Mapping[str, Any]],
        title: str = "",
        *,
        notes: Iterable[str] = (),
        digits: int | Mapping[str, int | None] | None = 4,
    ) -> None:
        if isinstance(data, Mapping):
            values = pd.Series(list(data.values()), dtype=object)
            data = pd.DataFrame({"Quantity": list(data), "Value": values})
        frame = pd.DataFrame(data)
        self.data = frame.reset_index(drop=not any(frame.index.names))
        self.title = title
        self.notes = tuple(notes)
        self._digits = digits

    def _columns(self) -> list[tuple[list[str], bool]]:
        """Each column's heading and cells as text, and whether it holds numbers."""
        columns = []
        for name, values in self.data.items():
            by_column = self._digits if isinstance(self._digits, Mapping) else {name: self._digits}
            digits = by_column.get(name, 4)
            cells = as_written(values) if digits is None else [_cell(v, digits) for v in values]
            numeric = all(not isinstance(value, str) or " ± " in value for value in values)
            columns.append(([str(name), *cells], numeric))
        return columns

    def __repr__(self) -> str:
        padded = []
        for cells, numeric in self._columns():
            width = max(map(len, cells))
            padded.append([cell.rjust(width) if numeric else cell.ljust(width) for cell in cells])
        rows = ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
        return "\n".join(line for line in (self.title, *rows, *self.notes) if line)

    def _repr_html_(self) -> str:
        tagged = []
        for cells, numeric in self._columns():
            style = f'style="text-align:{"right" if numeric else "left"}"'
            tags = ["th"] + ["td"] * (len(cells) - 1)
            pairs = zip(tags, cells, strict=True)
            tagged.append([f"<{tag} {style}>{as_html(cell)}</{tag}>" for tag, cell in pairs])
        rows = [f"<tr>{''.join(row)}</tr>" for row in zip(*tagged, strict=True)]
        style = 'style="caption-side:top;text-align:left;font-weight:bold;min-width:20em"'
        caption = f"<caption {style}>{as_html(self.title)}</caption>" if self.title else ""
        head, body = "".join(rows[:1]), "\n".join(rows[1:])
        notes = "".join(f"\n<p>{as_html(note)}</p>" for note in self.notes)
        return f"<table>{caption}\n<thead>{head}</thead>\n<tbody>{body}</tbody></table>{notes}"


class Result:
    """Base of every result: a ``@dataclass(frozen=True, repr=False)`` that defines ``table``."""

    def table(self) -> Table:
        """What the result shows of itself."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()


def _cell(value: Any, digits: int) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        return significant(float(value), digits)
    return MISSING if value is None or value is pd.NA else str(value)


def as_html(text: str) -> str:
    """Text that a notebook shows as it is."""
    # A dollar sign in an element of its own cannot open a formula in JupyterLab.
    return escape(text).replace("$", "<span>$</span>")
