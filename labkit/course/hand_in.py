"""The last cell of every lab: ``labkit report`` for those with no terminal."""

import json
import os
import sys
import time
from pathlib import Path

from IPython import get_ipython

from labkit.course import colab
from labkit.course.button import HandInButton
from labkit.errors import DataError

_SAVE_SECONDS = 8.0


def hand_in(notebook: str | os.PathLike[str] | None = None, *, code: bool = True) -> HandInButton:
    """A button that saves the notebook, reruns it, and writes its PDF and the zip to hand in.

    Parameters
    ----------
    notebook : str, optional
        The notebook's file. Name it only if the button cannot find it.
    code : bool
        Whether the box for the appendix of code starts ticked.

    Returns
    -------
    HandInButton
        It shows itself in a notebook, and does nothing until it is pressed.

    Examples
    --------
    >>> hand_in(code=False).code.value
    False
    """

    def work(button: HandInButton) -> str:
        from labkit.course.report import make_report

        button.say("Saving the notebook…")
        on_colab = "google.colab" in sys.modules
        if on_colab and not notebook:
            path, just_saved = colab.fetch_notebook(), True
        else:
            path, just_saved = _save_and_find(button, notebook)
        report = make_report(
            path, code=button.code.value, figures=button.figures.value, progress=button.say
        )
        if on_colab:
            colab.download(report.zip)
        else:
            folder = Path(notebook or "").parent
            folder = Path() if folder.is_absolute() else folder
            button.offer(report.pdf and folder / report.pdf.name, folder / report.zip.name)
        if just_saved:
            return f"{report}\n\n{colab.where_to_find(report.zip)}" if on_colab else str(report)
        when = time.strftime("%H:%M on %d %B", time.localtime(path.stat().st_mtime))
        return (
            f"{report}\n\nThis is {path.name} as it was saved at {when}. "
            "If you have changed anything since, save it and press the button again."
        )

    return HandInButton(work, code)


def _save_and_find(button: HandInButton, named: str | os.PathLike[str] | None) -> tuple[Path, bool]:
    """The notebook's file, and whether it has been saved since the button was pressed.

    The kernel is not told when its notebook is renamed, so look for the file that holds the button.
    """
    in_vs_code = getattr(get_ipython(), "user_ns", {}).get("__vsc_ipynb_file__")
    known = Path(named or in_vs_code or os.environ.get("JPY_SESSION_NAME", ""))
    if in_vs_code and known.is_file():
        return known, False  # VS Code cannot be asked to save.
    files = [known] if named else [*known.parent.glob("[!.]*.ipynb"), *Path().glob("[!.]*.ipynb")]
    before = {file: file.stat().st_mtime_ns for file in files if file.is_file()}
    button.ask_to_save()
    deadline = time.monotonic() + _SAVE_SECONDS
    while before and time.monotonic() < deadline:
        time.sleep(0.2)
        for file, modified in before.items():
            if _holds(file, button, unless_modified=modified):
                return file, True
    if holders := [file for file in before if _holds(file, button)]:
        return max(holders, key=before.__getitem__), False
    if known.is_file():
        return known, False
    raise DataError(
        "The saved notebook was not found. Save it (Ctrl+S) and press the button again, or give "
        'its file name in the cell above: lk.hand_in("my_lab.ipynb").'
    )


def _holds(file: Path, button: HandInButton, unless_modified: int | None = None) -> bool:
    try:
        if file.stat().st_mtime_ns == unless_modified:
            return False
        # A file that is only half written does not parse.
        return button.widget.model_id in str(json.loads(file.read_bytes()))
    except (OSError, ValueError):
        return False
