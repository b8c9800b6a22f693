"""The button at the end of a lab."""

from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import quote

import ipywidgets as widgets
from IPython.display import HTML, Javascript

from labkit.course.files import explained
from labkit.errors import DataError
from labkit.stats.results import as_html
from labkit.teaching.explorer import widget_view

_FALLBACK = (
    "To hand in, run this cell in JupyterLab and press its button, "
    "or save the notebook and run `labkit report NOTEBOOK` in a terminal."
)
# A kernel cannot save its notebook, but JupyterLab runs a command link in a cell's output.
_SAVE = """
const link = element.appendChild(document.createElement("button"));
link.dataset.commandlinkerCommand = "docmanager:save";
setTimeout(() => link.click(), 100);
"""


class HandInButton:
    """Does nothing until pressed; then calls ``work(button)`` and shows the text it returns."""

    def __init__(self, work: Callable[["HandInButton"], str], code: bool = True) -> None:
        self._work = work
        self.button = widgets.Button(
            description="Make the PDF and the zip", button_style="primary", layout={"width": "16em"}
        )
        self.button.on_click(self._pressed)
        self.code = widgets.Checkbox(code, description="Add the code as an appendix", indent=False)
        self.figures = widgets.Checkbox(
            False, description="Save figures and tables as files", indent=False
        )
        # JupyterLab resolves a link to a file in an output, but not in an HTML widget.
        self.links = widgets.Output()
        self.status = widgets.HTML()
        self._script = widgets.Output(layout={"display": "none"})
        row = widgets.HBox([self.button, self.code, self.figures], layout={"flex_flow": "wrap"})
        self.widget = widgets.VBox([row, self.status, self.links, self._script])

    def say(self, text: str) -> None:
        """Show text under the button."""
        self.status.value = (
            f'<div style="line-height:1.4;white-space:pre-wrap">{as_html(text)}</div>'
        )

    def offer(self, pdf: Path | None, packed: Path) -> None:
        """Show links to the two files, whose paths start from the notebook's folder."""
        links = [f'<a href="{quote(pdf.as_posix())}">Open the PDF</a>'] if pdf else []
        name = escape(packed.name)
        links.append(f'<a href="{quote(packed.as_posix())}" download="{name}">Download the zip</a>')
        self.links.append_display_data(HTML(f"<strong>{' &emsp; '.join(links)}</strong>"))

    def ask_to_save(self) -> None:
        """Ask JupyterLab to save the notebook. Other editors ignore the request."""
        self._script.append_display_data(Javascript(_SAVE))

    def _pressed(self, _button: object) -> None:
        self.button.disabled = True
        self.links.outputs = ()
        # JupyterLab hides whatever a callback raises, so it has to go under the button.
        try:
            self.say(self._work(self))
        except (DataError, OSError) as error:
            self.say(f"No report was made. {explained(error)}")
        except (Exception, KeyboardInterrupt) as error:
            self.say(f"No report was made: {error!r}")
        finally:
            self._script.outputs = ()
            self.button.disabled = False

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        return widget_view(self.widget) | {"text/plain": _FALLBACK}
