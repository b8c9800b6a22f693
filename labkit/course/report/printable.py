"""Runs inside the report's kernel: figures, tables and numbers in the form that suits paper."""

import base64
import io
import math
import re
import sys
from typing import Any

SMALLEST_POINTS = 7
_DPI = 300
# A plot is printed at this fraction of its size, if the text's width, in inches, has room for it.
_SCALE, _TEXT_WIDTH = 0.79, 6.37
_MOST_ROWS = 60


def _is_a(thing: object, module: str, *names: str) -> bool:
    """isinstance, without importing a library that the notebook does not use."""
    return isinstance(thing, tuple(getattr(sys.modules.get(module), name, ()) for name in names))


def improve(
    thing: Any, data: dict[str, Any], metadata: dict[str, Any], write_up: bool, columns: int
) -> None:
    """Amend the output that IPython has made of ``thing``, one of ``columns`` side by side."""
    # labkit's own pictures hold a figure too. A lesson has too many to redraw.
    figure: Any = getattr(thing, "figure", None) if write_up and "image/png" in data else thing
    if _is_a(figure, "matplotlib.figure", "Figure") and not any("widget" in kind for kind in data):
        if figure.axes:
            _sharpen(figure, data, metadata, _TEXT_WIDTH / columns - 0.1 * (columns > 1))
    elif write_up and _is_a(thing, "pandas", "DataFrame", "Series"):
        data["text/html"] = _table(thing)
        metadata["labkit"] = {"rows_left_out": max(len(thing) - _MOST_ROWS, 0)}


def _sharpen(figure: Any, data: dict[str, Any], metadata: dict[str, Any], room: float) -> None:
    """Draw the figure again, finely, and at a size at which its lettering can be read."""
    from matplotlib.text import Text

    from labkit.teaching import axes

    lettering = [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]
    smallest = min((float(text.get_fontsize()) for text in lettering), default=10.0)
    scale = max(_SCALE, SMALLEST_POINTS / smallest)
    width, height = figure.get_size_inches()
    if room < _TEXT_WIDTH and width * scale > room:
        narrower = 0.95 * room / scale
        figure.set_size_inches(
            narrower, max(height * narrower / width, min(height, 0.8 * narrower))
        )
        if not figure.get_layout_engine():
            figure.tight_layout()
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=_DPI, bbox_inches="tight")
    figure.set_size_inches(width, height)
    inches = int.from_bytes(png.getvalue()[16:20]) / _DPI
    data["image/png"] = base64.b64encode(png.getvalue()).decode("ascii")
    metadata["image/png"] = metadata.get("image/png", {}) | {"width": f"{inches * scale:.3f}in"}
    printed = round(smallest * min(scale, room / inches))
    metadata["labkit"] = {"axes": axes.labels(figure), "smallest_points": printed}


def _table(thing: Any) -> str:
    import pandas as pd

    from labkit.stats.results import as_written

    frame = thing.to_frame(thing.name or "Value") if thing.ndim == 1 else thing
    named, counted = any(frame.index.names), pd.api.types.is_integer_dtype(frame.index)
    frame = frame.reset_index(allow_duplicates=True) if named else frame
    if left_out := len(frame) > _MOST_ROWS:
        frame = frame.iloc[[*range(_MOST_ROWS // 2 + 1), *range(-_MOST_ROWS // 2, 0)]]
    columns = [as_written(values) for _, values in frame.items()]
    shown = pd.DataFrame(list(zip(*columns, strict=True)), frame.index, frame.columns)
    if left_out:
        shown.iloc[_MOST_ROWS // 2] = "…"
    with pd.option_context("display.max_colwidth", None):
        return shown.to_html(index=not (named or counted), index_names=False)


def quoted_value(value: Any) -> str:
    """An inline value as text. Raises a ValueError for one that should not be printed."""
    from labkit.stats.results import as_written

    if getattr(value, "shape", None) in ((), (1,)) and hasattr(value, "item"):
        value = value.item()
    if _is_a(value, "numpy", "ndarray") or isinstance(value, list | tuple):
        return ", ".join(map(quoted_value, value))
    text = "nan" if isinstance(value, float) and math.isnan(value) else as_written([value])[0]
    if isinstance(value, float) and value.is_integer() and 0 < abs(value) < 1000:
        text = f"{value:.1f}"  # A reading of 57.0 was read to a tenth.
    if value is None or re.search(r"\bEllipsis\b", text):
        raise ValueError("the step that should give it is still blank")
    if re.search(r"\bnan\b|^– ±|± –", text):
        raise ValueError("it is not a number (NaN)")
    if "\n" in text.strip() or len(text) > 1000 or callable(value):
        raise ValueError("it is not a single number or a line of text")
    return text
