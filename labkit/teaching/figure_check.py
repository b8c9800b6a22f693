"""Reading a student's Matplotlib figure: what is plotted, and whether its labels say so."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from labkit.teaching import axes
from labkit.teaching.self_check import tried, wrong

LENGTHS = {"m": 1.0, "cm": 100.0, "mm": 1000.0}
TIMES = {"s": 1.0, "min": 1 / 60}


@dataclass(frozen=True)
class Quantity:
    """What an axis of a student's figure must show.

    Parameters
    ----------
    heading : str
        Its name and unit, such as "Temperature (°C)". Any usual unit may be plotted.
    values : array
        Numbers, or names in any order.
    zero : float, optional
        The excess over this may be plotted instead.
    scales : list
        So may that excess over any of these.
    others : list
        So may the values through any of these functions.

    Examples
    --------
    >>> Quantity("Temperature (°C)", [80, 60], zero=20, scales=[60]).zero
    20
    """

    heading: str
    values: Any
    zero: float | None = None
    scales: Sequence[float] = ()
    others: Sequence[Callable[[np.ndarray], np.ndarray]] = ()


class _Form(NamedTuple):
    """One honest way of plotting a quantity, and the ``units`` that its label may then give."""

    of: Callable[[np.ndarray], np.ndarray]
    units: tuple[str, ...]
    is_log: bool = False


def expect_figure(
    figure: Any,
    x: Quantity | ArrayLike,
    y: Quantity | ArrayLike,
    *,
    curve: tuple[ArrayLike, ArrayLike] | None = None,
    x_units: Mapping[str, float] | None = None,
    error_bars: bool = False,
    log: bool = False,
) -> None:
    """Some panel of the figure must show the points (x, y), under labels that say what they are.

    Parameters
    ----------
    figure : Figure
        The student's.
    x, y : Quantity or array
        The points of one series. Plain numbers must be plotted as they are.
    curve : (array, array), optional
        Points that a line must pass through.
    x_units : dict, optional
        If x is plain numbers, the units that it may be plotted in; the first is its own.
    error_bars, log : bool
        Whether those, and logarithmic axes, are needed.

    Examples
    --------
    >>> from labkit.teaching import SelfCheck, panels
    >>> figure, ax = panels()
    >>> _ = ax.plot([0, 50], [353.15, 333.15], "o"), ax.set(xlabel="x (mm)", ylabel="T (K)")
    >>> x, T = Quantity("Position (m)", [0, 0.05]), Quantity("Temperature (°C)", [80, 60])
    >>> SelfCheck(lambda figure: expect_figure(figure, x, T)).judge(figure).status
    'right'
    """
    if not isinstance(figure := getattr(tried(figure), "figure", figure), Figure):
        wrong("This should be a figure. Make it with plt.subplots(), under the name asked for.")
    x = x if isinstance(x, Quantity) else Quantity(f"({next(iter(x_units or '?'))})", x)
    y = y if isinstance(y, Quantity) else Quantity("", y)
    found = _panels_with_the_points(figure, x, y, log)
    _require_labels(figure)

    def faults(ax: Axes, across: _Form, up: _Form) -> Iterator[str]:
        yield from _faults_of_both_labels(ax, x, y, across, up)
        if curve and not _has_curve(ax, *_plotted(*curve, across, up)):
            yield "The points are there. Now draw the model or the prediction, as a line."
        if error_bars and not any(map(_has_errors, ax.containers)):
            yield "Show the uncertainties: use ax.errorbar."
        logs = across.is_log or ax.get_xscale() == "log", up.is_log or ax.get_yscale() == "log"
        if log and not all(logs):
            yield 'A power law is straight on logarithmic axes: ax.set(xscale="log", yscale="log").'

    if fewest := min((list(faults(*each)) for each in found), key=len):
        wrong(fewest[0])


def _panels_with_the_points(
    figure: Figure, x: Quantity, y: Quantity, log: bool
) -> list[tuple[Axes, _Form, _Form]]:
    """Each panel that shows them, with the forms in which it does."""
    forms = list(product(_forms(x, log), _forms(y, log)))
    found = [(ax, *pair) for ax in figure.axes for pair in forms if _has_points(ax, x, y, *pair)]
    if not found:
        if any(_has_points(ax, y, x, *pair[::-1]) for ax in figure.axes for pair in forms):
            wrong("Your axes are the wrong way round.")
        wrong("Some of your points are missing. Check what goes on each axis, and plot them all.")
    return found


def _require_labels(figure: Figure) -> None:
    labels = axes.labels(figure)
    without_units = [re.sub(r"^[(\[][^()]*[)\]]$", "", text) for _, text in labels]
    if not all(re.search(r"[^\W\d_]", text) for text in without_units):
        wrong("Name the quantity on each axis, with ax.set_xlabel and ax.set_ylabel.")
    if axes.faults(labels):
        wrong("Give each axis its unit, in brackets. For a pure number, write (-).")


def _faults_of_both_labels(
    ax: Axes, x: Quantity, y: Quantity, across: _Form, up: _Form
) -> list[str]:
    faults = list(_label_faults(ax, "y", y, up))
    if not _is_named(x):
        return [*_label_faults(ax, "x", x, across), *faults]
    # Beside names, the numbers may run along either axis.
    return faults if list(_label_faults(ax, "x", y, up)) else []


def _forms(quantity: Quantity, log: bool) -> list[_Form]:
    unit, zero = axes.unit_in(quantity.heading), quantity.zero or 0.0
    alike = axes.units_like(unit)
    forms = [_Form(lambda v: v, ())] if not alike else []
    for name, (factor, offset) in alike.items():
        # A difference of temperature is the same number in K as in °C.
        same = tuple(other for other in alike if alike[other][0] == factor)
        forms.append(_Form(_linear(factor, offset), (name,) if unit == "°C" else same))
        if quantity.zero is not None:
            forms += [_Form(_linear(s * factor, -s * factor * zero), same) for s in (1, -1)]
    for scale, (name, factor) in product(quantity.scales, {"-": 1, "%": 100}.items()):
        forms.append(_Form(_linear(factor / scale, -factor * zero / scale), (name,)))
    others: list[Any] = [*quantity.others, *([np.log, np.log10] if log else [])]
    return forms + [_Form(other, (*alike, "-"), is_log=True) for other in others]


def _linear(factor: float, offset: float) -> Callable[[np.ndarray], np.ndarray]:
    return lambda values: factor * values + offset


def _label_faults(ax: Axes, name: str, quantity: Quantity, form: _Form) -> Iterator[str]:
    label = axes.label_of(ax, name)
    meant, named = axes.quantities_in(quantity.heading), axes.quantities_in(label)
    if meant and named and not meant & named:
        yield f"The label on the {name} axis names another quantity than the one plotted there."
    elif form.units and (unit := axes.unit_in(label)) and unit not in form.units:
        if form.units[0] == "-":
            yield f"The numbers along {name} are a ratio, but the label gives a unit."
        else:
            yield f"The numbers along {name} are in {form.units[0]}, but the label says otherwise."


def _is_named(quantity: Quantity) -> bool:
    return np.asarray(quantity.values).dtype.kind in "UO"


def _has_errors(container: Any) -> bool:
    return getattr(container, "has_yerr", False) or getattr(container, "has_xerr", False)


def _plotted(x: Any, y: Any, across: _Form, up: _Form) -> tuple[np.ndarray, np.ndarray]:
    """The points as they would be plotted, and how far a drawn point may be from each.

    That is wide enough for the tolerances of the steps whose results are plotted.
    """
    points = np.column_stack([np.ravel(x), np.ravel(y)]).astype(float)
    points = points[np.isfinite(points).all(axis=1)]
    slack = 0.005 * np.ptp(points, axis=0) + 0.01 * np.abs(points).max(axis=0) + 1e-300
    with np.errstate(all="ignore"):
        here, near = (
            np.column_stack([across.of(each[:, 0]), up.of(each[:, 1])])
            for each in (points, points + slack)
        )
        return here, np.abs(near - here)


def _drawn_points(ax: Axes) -> np.ndarray:
    drawn = [line.get_xydata() for line in ax.lines] + [c.get_offsets() for c in ax.collections]
    for bars in (each for each in ax.containers if isinstance(each, BarContainer)):
        ends = [(bar.get_center()[0], bar.get_height(), bar.get_width()) for bar in bars]
        drawn.append(np.array(ends)[:, [0, 2 if bars.orientation == "horizontal" else 1]])
    return np.vstack([np.empty((0, 2)), *(np.asarray(each, dtype=float) for each in drawn)])


def _has_points(ax: Axes, x: Quantity, y: Quantity, across: _Form, up: _Form) -> bool:
    if _is_named(y):
        return False
    drawn = _drawn_points(ax)
    if _is_named(x):  # Names have no places of their own, and may run along either axis.
        wanted, reach = _plotted(y.values, y.values, up, up)
        return all((abs(drawn - p) <= r).any() for p, r in zip(wanted, reach, strict=True))
    wanted, reach = _plotted(x.values, y.values, across, up)
    some = range(0, len(wanted), len(wanted) // 50 + 1)
    return all((np.abs(drawn - wanted[i]) <= reach[i]).all(axis=1).any() for i in some)


def _has_curve(ax: Axes, wanted: np.ndarray, reach: np.ndarray) -> bool:
    (x, y), (across, up) = wanted.T, reach.T
    passed = np.zeros(len(wanted), dtype=bool)
    for line in ax.lines:
        drawn = np.asarray(line.get_xydata(), dtype=float)
        if len(drawn) and line.get_linestyle() != "None":
            along, height = drawn[np.argsort(drawn[:, 0])].T
            covered = (x >= along[0] - across) & (x <= along[-1] + across)
            passed |= covered & (abs(np.interp(x, along, height) - y) <= 3 * up)
            # Several runs may share one x, and a line then passes through each.
            passed |= [
                (abs(drawn - point) <= near).all(axis=1).any()
                for point, near in zip(wanted, reach, strict=True)
            ]
    return bool(passed.all())
