"""Figures with their captions. No pyplot here, so a figure appears once and only when asked."""

import base64
import io
from dataclasses import dataclass
from html import escape
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image
from scipy.spatial import KDTree

from labkit.teaching.style import INK, VERMILION

DPI = 130
SCREEN_DPI = 100


def panels(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (7.0, 3.8), **options: Any
) -> tuple[Figure, Any]:
    """A new figure in the course's style.

    Parameters
    ----------
    rows, columns : int
        The numbers of panels.
    size : (float, float)
        The width and the height, in inches.
    **options
        Passed to ``Figure.subplots``.

    Returns
    -------
    Figure
        It is not held by pyplot.
    Axes or array
        Its panels.

    Examples
    --------
    >>> figure, (left, right) = panels(1, 2)
    >>> len(figure.axes)
    2
    """
    figure = Figure(figsize=size, dpi=DPI)
    FigureCanvasAgg(figure)
    return figure, figure.subplots(rows, columns, **options)


def fit_panels(x_label: str, y_label: str, height: float = 4.4) -> tuple[Figure, Axes, Axes]:
    """A figure, with axes for readings and their model above axes for residuals in K.

    Parameters
    ----------
    x_label, y_label : str
        Each with its unit.
    height : float
        In inches.

    Returns
    -------
    Figure, Axes, Axes
        The figure, and its upper and lower panels.

    Examples
    --------
    >>> figure, top, bottom = fit_panels("x (m)", "T (°C)")
    >>> bottom.get_xlabel()
    'x (m)'
    """
    figure, (above, below) = panels(2, 1, (7.0, height), sharex=True, height_ratios=(2, 1))
    above.set_ylabel(y_label)
    below.set(xlabel=x_label, ylabel="Residual (K)")
    below.axhline(0, color=VERMILION, linewidth=1)
    return figure, above, below


def axes(ax: Axes | None, size: tuple[float, float] = (7.0, 3.8)) -> Axes:
    """The caller's axes, or else those of a new figure."""
    return panels(size=size)[1] if ax is None else ax


def sketch(ax: Axes | None, x: tuple[float, float], y: tuple[float, float]) -> Axes:
    """Bare axes with equal scales over the ranges ``x`` and ``y``, for drawing apparatus.

    Parameters
    ----------
    ax : Axes or None
        Where to draw; with None, a new figure.
    x, y : (float, float)
        The ranges, in any one unit.

    Returns
    -------
    Axes
        With no frame or ticks.

    Examples
    --------
    >>> sketch(None, (0, 10), (0, 4)).axison
    False
    """
    ax = axes(ax, (7.0, 7.0 * (y[1] - y[0]) / (x[1] - x[0])))
    ax.set(xlim=x, ylim=y, aspect="equal")
    ax.set_axis_off()
    return ax


def arrow(
    ax: Axes,
    start: tuple[float, float],
    end: tuple[float, float],
    text: str = "",
    color: str = INK,
    heads: str = "->",
) -> None:
    """Draw an arrow on a sketch.

    Parameters
    ----------
    ax : Axes
        Where to draw.
    start, end : (float, float)
        Its tail and its head.
    text : str
        A label at its tail.
    color : str
        Any of Matplotlib's.
    heads : str
        "->", "<->", or "-" for a leader line.

    Examples
    --------
    >>> ax = sketch(None, (0, 10), (0, 4))
    >>> arrow(ax, (1, 2), (5, 2), "Air")
    >>> "Air" in [text.get_text() for text in ax.texts]
    True
    """
    line = {"arrowstyle": heads, "color": color, "linewidth": 1.2, "shrinkA": 1, "shrinkB": 0}
    ax.annotate(text, end, start, color=color, ha="center", va="center", arrowprops=line)


def legend_above(ax: Axes) -> None:
    """One legend for the whole figure, from the lines of ``ax``."""
    handles, names = ax.get_legend_handles_labels()
    ax.figure.legend(
        handles,
        names,
        loc="outside upper center",
        ncols=min(len(names), 6),
        columnspacing=1.2,
        handletextpad=0.4,
    )


@dataclass(frozen=True, repr=False)
class Picture:
    """A figure (or one of its axes) and the sentence that is its caption and its alt text.

    Parameters
    ----------
    drawing : Figure or Axes
        What to show, in the notebook and in the PDF.
    caption : str
        One sentence.

    Examples
    --------
    >>> Picture(panels()[0], "Empty axes.").caption
    'Empty axes.'
    """

    drawing: Figure | Axes
    caption: str

    @property
    def figure(self) -> Figure:
        """The matplotlib figure, to add to or to save."""
        return cast(Figure, self.drawing.figure)

    def __repr__(self) -> str:
        return f"Figure: {self.caption}"

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        canvas = FigureCanvasAgg(self.figure)
        canvas.draw()
        data, metadata = still_bundle(canvas, self.caption)
        # JupyterLab gives a bare PNG neither alt text nor a caption.
        caption, width = escape(self.caption), metadata["image/png"]["width"]
        data["text/html"] = (
            f'<figure style="margin:0;max-width:{width}px"><img alt="{caption}" width="{width}" '
            f'style="height:auto" src="data:image/png;base64,{data["image/png"]}">\n'
            f"<figcaption><em>{caption}</em></figcaption></figure>"
        )
        return data, metadata


def pixels(canvas: FigureCanvasAgg) -> Image.Image:
    """What has been drawn on the canvas."""
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def still_bundle(canvas: FigureCanvasAgg, caption: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The notebook output, data and metadata, for a drawn canvas."""
    png = io.BytesIO()
    _with_palette(pixels(canvas)).save(png, "PNG")
    data = {
        "image/png": base64.b64encode(png.getvalue()).decode("ascii"),
        "text/plain": f"Figure: {caption}",
    }
    width = round(canvas.figure.get_figwidth() * SCREEN_DPI)
    return data, {"image/png": {"alt": caption, "width": width}}


def _with_palette(image: Image.Image) -> Image.Image:
    """256 colours, for a third of the size. Pillow's own choice would shift the filled areas."""
    packed = np.asarray(image.convert("RGBA")).view(np.uint32)[..., 0]
    found, where, counts = np.unique(packed, return_inverse=True, return_counts=True)
    colours = found.view(np.uint8).reshape(-1, 4)[:, :3]
    varied = Image.fromarray(colours[None].copy()).quantize(128, Image.Quantize.MAXCOVERAGE)
    commonest = colours[np.argsort(-counts, kind="stable")[:128]]
    palette = np.vstack([commonest, np.reshape(varied.getpalette() or [], (-1, 3))[:128]])
    nearest = KDTree(palette).query(colours)[1].astype(np.uint8)
    indexed = Image.fromarray(nearest[where].reshape(packed.shape))
    indexed.putpalette(palette.astype(np.uint8).tobytes())
    return indexed
