"""The look that every figure shares. Importing this module applies it."""

import warnings
from typing import Any

import matplotlib as mpl
from cycler import cycler

from labkit.errors import DataWarning

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, INK, GREY, PALE = "#CC79A7", "#56B4E9", "#222222", "#777777", "#E4E4E4"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK)
DASHES = ("-", "--", "-.", ":")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "figure.constrained_layout.use": True,
    "figure.figsize": (7.0, 3.8),
    "font.size": 10,
    "grid.color": PALE,
    "grid.linewidth": 0.6,
    "image.cmap": "viridis",
    "legend.edgecolor": "none",
    "legend.fontsize": 9,
    "legend.framealpha": 0.85,
    "lines.linewidth": 1.7,
    "lines.markersize": 5.5,
}


def series(index: int) -> dict[str, Any]:
    """Colour and marker for one data series, so that colour is never the only difference.

    Parameters
    ----------
    index : int
        The series' number, from 0.

    Returns
    -------
    dict
        The color and marker, for ``ax.plot(x, y, **series(index))``.

    Examples
    --------
    >>> series(1)
    {'color': '#D55E00', 'marker': 's'}
    """
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def plain(text: object) -> str:
    """A user's text as a label: matplotlib would read what is between dollar signs as maths."""
    return str(text).replace("$", r"\$")


def use_course_style() -> None:
    """Style every figure, the student's own too, and show data warnings as plain sentences."""
    mpl.rcParams.update(_STYLE)
    usual = warnings.formatwarning

    def without_source(message: Any, category: type[Warning], *place: Any, **more: Any) -> str:
        if issubclass(category, DataWarning):
            return f"DataWarning: {message}\n"
        return usual(message, category, *place, **more)

    warnings.formatwarning = without_source
    # By default Python would stay silent when a cell is run a second time.
    warnings.filterwarnings("always", category=DataWarning, append=True)


use_course_style()
