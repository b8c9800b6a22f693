"""Rerun masters and store their outputs: ``python tools/refresh_outputs.py NOTEBOOK...``."""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from labkit.course.report.cells import options

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(
        notebook,
        timeout=900,
        record_timing=False,
        store_widget_state=False,
        coalesce_streams=True,
        resources={"metadata": {"path": str(path.parent)}},
    )
    client.execute()
    notebook.metadata.pop("widgets", None)
    notebook.metadata["language_info"] = {"name": "python"}
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            # Without its kernel a widget shows an error in place of the stored picture.
            output.get("data", {}).pop(WIDGET_VIEW, None)
            if "image/png" in output.get("data", {}) and (caption := options(cell).get("fig-cap")):
                output.metadata.setdefault("image/png", {})["alt"] = caption
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        refresh(Path(name))
        print(f"Refreshed {name}")
