"""Handing in from Colab, whose notebook lives in the browser and not beside its kernel."""

import json
from pathlib import Path

from labkit.course.files import file_name, write
from labkit.errors import DataError


def fetch_notebook() -> Path:
    """Copy the open notebook to this folder, under a name that no uploaded one has."""
    from google.colab import _message

    try:
        notebook = _message.blocking_request("get_ipynb", timeout_sec=60)["ipynb"]
    except Exception as error:
        raise DataError(
            "Colab did not hand the notebook over. Download it (File ▸ Download ▸ .ipynb), upload "
            'it to the Files panel, and name it in the cell above: lk.hand_in("my_lab.ipynb").'
        ) from error
    lab = notebook.get("metadata", {}).get("labkit", {}).get("lab", "notebook")
    path = Path(f"{file_name(str(lab))}_from_colab.ipynb")
    write(path, json.dumps(notebook, indent=1))
    return path


def download(path: Path) -> None:
    from google.colab import files

    files.download(str(path))


def where_to_find(path: Path) -> str:
    """For when the automatic download hangs, as it can in Safari."""
    return (
        f"If no download starts, open the Files panel (the folder on the left), right-click "
        f"{path.name}, and choose Download."
    )
