"""Runs inside the report's kernel: figures, tables and numbers in the form that suits paper."""

import base64
import io
import math
import numbers
import re
import sys
from typing import Any

from labkit.teaching import axes

_DPI = 300
_MOST_ROWS = 60


def _is_a(thing: object, module: str, *names: str) -> bool:
    """isinstance, without importing a library that the notebook does not use."""
    return isinstance(thing, tuple(getattr(sys.modules.get(module), name, ()) for name in names))


def improve(thing: Any, data: dict[str, Any], metadata: dict[str, Any], write_up: bool) -> None:
    """Amend the output that IPython has made of ``thing``."""
    # labkit's own pictures hold a figure too. A lesson has too many to redraw.
    figure: Any = getattr(thing, "figure", None) if write_up and "image/png" in data else thing
    if _is_a(figure, "matplotlib.figure", "Figure") and not any("widget" in kind for kind in data):
        if figure.axes:
            _sharpen(figure, data, metadata)
    elif write_up and _is_a(thing, "pandas", "DataFrame", "Series"):
        data["text/html"] = _table(thing)
        metadata["labkit"] = {"rows_left_out": max(len(thing) - _MOST_ROWS, 0)}


def _sharpen(figure: Any, data: dict[str, Any], metadata: dict[str, Any]) -> None:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=_DPI, bbox_inches="tight")
    pixels = int.from_bytes(png.getvalue()[16:20])
    data["image/png"] = base64.b64encode(png.getvalue()).decode("ascii")
    metadata["image/png"] = metadata.get("image/png", {}) | {"width": round(pixels * 100 / _DPI)}
    metadata["labkit"] = {"axes": axes.labels(figure)}


def _table(thing: Any) -> str:
    import pandas as pd

    frame = thing.to_frame(thing.name or "Value") if thing.ndim == 1 else thing
    named, counted = any(frame.index.names), pd.api.types.is_integer_dtype(frame.index)
    frame = frame.reset_index(allow_duplicates=True) if named else frame
    if left_out := len(frame) > _MOST_ROWS:
        frame = frame.iloc[[*range(_MOST_ROWS // 2 + 1), *range(-_MOST_ROWS // 2, 0)]]
    columns = [_column(list(values)) for _, values in frame.items()]
    shown = pd.DataFrame(list(zip(*columns, strict=True)), frame.index, frame.columns)
    if left_out:
        shown.iloc[_MOST_ROWS // 2] = "…"
    with pd.option_context("display.max_colwidth", None):
        return shown.to_html(index=not (named or counted), index_names=False)


def _column(values: list[Any]) -> list[str]:
    """Readings keep the decimals that they were written with; results get four figures."""
    from labkit.stats.results import MISSING, significant

    sizes = [abs(v) for v in values if _is_float(v) and math.isfinite(v) and v]
    decimals = None
    if sizes and min(sizes) >= 1e-4 and max(sizes) < 1e6:
        whole = math.floor(math.log10(max(sizes))) + 1
        exact = (d for d in range(7 - whole) if all(math.isclose(round(v, d), v) for v in sizes))
        alike = max(4 - whole, 0) if max(sizes) < 100 * min(sizes) else None
        decimals = next(exact, alike)

    def text(value: Any) -> str:
        if value is None or str(value) in ("nan", "<NA>", "NaT"):
            return MISSING
        if not _is_float(value):
            return _plain(value)
        return significant(value) if decimals is None else f"{value + 0.0:.{decimals}f}"

    return [text(value) for value in values]


def _is_float(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral)


def _plain(value: Any) -> str:
    if hasattr(value, "nominal_value") and hasattr(value, "std_dev"):
        from labkit.stats.results import plus_minus

        return plus_minus(value.nominal_value, value.std_dev)
    return str(value)


def quoted_value(value: Any) -> str:
    """An inline value as text. Raises a ValueError for one that should not be printed."""
    if getattr(value, "shape", None) in ((), (1,)) and hasattr(value, "item"):
        value = value.item()
    if _is_a(value, "numpy", "ndarray") or isinstance(value, list | tuple):
        return ", ".join(map(quoted_value, value))
    text = _column([value])[0] if _is_float(value) and not math.isnan(value) else _plain(value)
    if value is None or re.search(r"\bEllipsis\b", text):
        raise ValueError("the step that should give it is still blank")
    if re.search(r"\bnan\b|^– ±|± –", text):
        raise ValueError("it is not a number (NaN)")
    if "\n" in text.strip() or len(text) > 1000 or callable(value):
        raise ValueError("it is not a single number or a line of text")
    return text
