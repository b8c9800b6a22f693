"""A figure with sliders: live in JupyterLab, a picture anywhere else."""

import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import ipywidgets as widgets
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from labkit.errors import DataError, DataWarning
from labkit.stats.results import as_html
from labkit.teaching.picture import SCREEN_DPI, pixels, still_bundle

# In px: what a 1366 × 768 laptop shows of a notebook; a slider; the readout with the caption.
_SCREEN, _SLIDER, _TEXT = 530, 32, 90
_LINES = "line-height:1.4;margin:0"


@dataclass(frozen=True)
class Slider:
    """An explorer's control for a number between two limits.

    Parameters
    ----------
    label : str
        What it sets, with its unit.
    low, high : float
        Its limits.
    value : float
        Where it starts.
    step : float
        Its smallest move.

    Examples
    --------
    >>> Slider("h (W/m²K)", 1, 50, 10, 0.5).value
    10
    """

    label: str
    low: float
    high: float
    value: float
    step: float

    def widget(self) -> widgets.ValueWidget:
        decimals = len(f"{self.step:f}".rstrip("0").partition(".")[2])
        limits = {"min": self.low, "max": self.high, "step": self.step}
        return widgets.FloatSlider(self.value, readout_format=f".{decimals}f", **limits)

    @property
    def ends(self) -> tuple[Any, Any]:
        return self.low, self.high


@dataclass(frozen=True)
class Choice:
    """One of a few values, numbers or names, along a slider.

    Parameters
    ----------
    label : str
        What it sets, with any unit.
    options : list
        The values.
    value
        The one at which it starts.

    Examples
    --------
    >>> Choice("Metal", ["copper", "steel"], "steel").value
    'steel'
    """

    label: str
    options: Sequence[Any]
    value: Any

    def widget(self) -> widgets.ValueWidget:
        return widgets.SelectionSlider(options=list(self.options), value=self.value)

    @property
    def ends(self) -> tuple[Any, Any]:
        return self.options[0], self.options[-1]


class Explorer:
    """Keeps one figure and calls ``update(**slider_values)`` whenever a slider moves.

    Parameters
    ----------
    figure : Figure
        From ``panels``. A tall one is shrunk, so that it and its sliders fit on a small laptop's
        screen.
    update : callable
        It takes the sliders' values by name, changes the figure, and returns a line of text with
        the numbers behind it.
    sliders : dict
        Each argument of ``update``, and its ``Slider`` or ``Choice``.
    caption : str
        Also its alt text.
    moving : list
        The only artists that ``update`` changes. The rest is then drawn once, which makes the
        sliders smooth.
    slow : bool
        Whether to wait until a slider is let go. ``update`` may then report progress through
        ``say``.

    Examples
    --------
    >>> from labkit.teaching import panels
    >>> figure, ax = panels()
    >>> (line,) = ax.plot([0, 1], [0, 1])
    >>> def update(slope):
    ...     line.set_ydata([0, slope])
    ...     return f"The slope is {slope:g}."
    >>> Explorer(figure, update, {"slope": Slider("Slope", 0, 2, 1, 0.1)}, "A line.").readout
    'The slope is 1.'
    """

    def __init__(
        self,
        figure: Figure,
        update: Callable[..., str],
        sliders: Mapping[str, Slider | Choice],
        caption: str,
        *,
        moving: Sequence[Artist] = (),
        slow: bool = False,
    ) -> None:
        self.figure, self.sliders, self.caption = figure, sliders, caption
        self._update, self._moving, self._slow = update, moving, slow
        self._canvas = FigureCanvasAgg(figure)
        self._background: Any = None
        self.readout, self._is_restoring = "", False
        self._shown: dict[str, Any] = {}
        width = f"{figure.get_figwidth() * SCREEN_DPI:.0f}px"
        self._status = widgets.HTML()
        self.controls = {name: slider.widget() for name, slider in sliders.items()}
        for name, control in self.controls.items():
            control.description = sliders[name].label
            control.continuous_update = not slow
            control.style.description_width = "13em"
            control.layout.width = "95%"
            control.observe(self._redraw, names="value")
        for artist in moving:
            artist.set_animated(True)
        tallest = max(_SCREEN - _TEXT - _SLIDER * len(sliders), _SCREEN // 3)
        layout = {"width": "100%", "max_height": f"{tallest}px", "object_fit": "contain"}
        # An image widget has no alt text, and a tooltip breaks it, so the caption goes below.
        self.image = widgets.Image(value=self._frame(), layout=layout)
        legend = widgets.HTML(f'<p style="{_LINES}"><em>{as_html(caption)}</em></p>')
        parts = [*self.controls.values(), self._status, self.image, legend]
        self.widget = widgets.VBox(parts, layout={"max_width": width})

    def say(self, text: str) -> None:
        """Show a line of text between the sliders and the picture."""
        self._status.value = f'<p style="{_LINES};min-height:2.8em">{as_html(text)}</p>'

    def _redraw(self, _change: object = None) -> None:
        if self._is_restoring:
            return
        try:
            self.image.value = self._frame()
        except KeyboardInterrupt:
            self._restore()

    def _restore(self) -> None:
        """Put the sliders back to the settings that the picture shows."""
        self._is_restoring = True
        for name, value in self._shown.items():
            self.controls[name].value = value
        self._is_restoring = False
        self.say(f"Interrupted, so the sliders are back where they were. {self.readout}")

    def _frame(self) -> bytes:
        """Bring the figure and the readout up to date with the sliders, and return the PNG."""
        if self._slow:
            self.say("Working…")
        settings = {name: control.value for name, control in self.controls.items()}
        # JupyterLab hides whatever a callback prints or raises, so it has to go in the readout.
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DataWarning)
            try:
                text = self._update(**settings)
            except DataError as error:
                text = f"No result, so the picture is not for these settings. {error}"
        self._draw()
        png = io.BytesIO()
        pixels(self._canvas).save(png, "PNG", compress_level=1)
        self.readout = " ".join([text, *dict.fromkeys(str(each.message) for each in caught)])
        self._shown = settings
        self.say(self.readout)
        return png.getvalue()

    def _draw(self) -> None:
        if self._background is None:
            self._canvas.draw()
            if self._moving:
                self._background = self._canvas.copy_from_bbox(self.figure.bbox)
        else:
            self._canvas.restore_region(self._background)
        for artist in self._moving:
            self.figure.draw_artist(artist)

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        settings = ", ".join(
            f"{control.description} = {_setting(control.value)}"
            for control in self.controls.values()
        )
        caption = f"{self.caption} Shown at {settings}. {self.readout}"
        data, metadata = still_bundle(self._canvas, caption)
        return widget_view(self.widget) | data, metadata


def widget_view(widget: widgets.Widget) -> dict[str, Any]:
    """The output that shows a widget. Colab's ipywidgets, version 7, cannot be asked for it."""
    view = {"version_major": 2, "version_minor": 0, "model_id": widget.model_id}
    return {"application/vnd.jupyter.widget-view+json": view}


def _setting(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
