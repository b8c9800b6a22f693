import nbformat
import pytest
from nbclient import NotebookClient

from labkit.course.cli import main


def test_starting_in_a_released_work_folder_changes_nothing(unpacked):
    folder = unpacked("work_folder")
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    assert main(["start", str(folder), "--no-launch"]) == 0
    assert {path: path.read_bytes() for path in before} == before


@pytest.mark.parametrize("lab", range(9))
def test_a_released_student_copy_runs_to_its_end_without_a_new_warning(unpacked, lab):
    (path,) = unpacked("work_folder").glob(f"0{lab}_*.ipynb")
    notebook = nbformat.read(path, 4)
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": path.parent}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    for output in outputs:
        assert output.get("name") != "stderr" or output.text.startswith("DataWarning")
