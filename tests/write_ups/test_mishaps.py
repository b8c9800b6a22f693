"""Cells out of order, a load that fails and a wrong argument: a sentence, and no stale result."""

import re

import nbformat
import pytest
from nbclient import NotebookClient

import labkit as lk
from labkit.course.student_copy import read_notebook, student_copy
from tests.write_ups.harness import (
    BENCHES,
    BOOK,
    CUBE,
    MASTERS,
    ROD,
    filled_copy,
    report_of,
    role,
    run,
)


def is_a_sentence(error):
    text = " ".join(error.traceback)
    return "Traceback" not in text and len(text) < 700


def executed(client, sources):
    client.nb.cells = list(map(nbformat.v4.new_code_cell, sources))
    return [client.execute_cell(cell, number) for number, cell in enumerate(client.nb.cells)]


@pytest.fixture(scope="module", params=sorted(MASTERS))
def kernel(request, tmp_path_factory):
    """A write-up's number, and a kernel that its two tests share."""
    resources = {"metadata": {"path": tmp_path_factory.mktemp("work")}}
    notebook = nbformat.v4.new_notebook()
    client = NotebookClient(notebook, timeout=900, allow_errors=True, resources=resources)
    with client.setup_kernel():
        yield request.param, client


def test_an_untouched_copy_runs_to_the_end(kernel):
    lab, client = kernel
    copy = student_copy(read_notebook(MASTERS[lab]))
    assert not any(cell.get("attachments") for cell in copy.cells)
    code = [cell for cell in copy.cells if cell.cell_type == "code"]
    for cell, ran in zip(code, executed(client, [cell.source for cell in code]), strict=True):
        assert not [output for output in ran.outputs if "ename" in output], cell.source
        if role(cell, "grade"):
            assert [output.metadata.labkit.status for output in ran.outputs] == ["untried"]


def test_mishaps_in_a_kernel(kernel):
    lab, client = kernel
    executed(client, ["%reset -f"])
    cells = [cell.source for cell in filled_copy(lab).cells if cell.cell_type == "code"]
    imports, title, file, data, *rest, hand_in = cells
    (results,) = [code for code in rest if code.startswith("#| output: false")]
    (table,) = [code for code in rest if re.search("tbl-(results|design)", code)]
    wrong_file = file.replace("MY_FILE = None", 'MY_FILE = "lost.csv"')
    unknown = data.replace("    rows=", "    row=")
    early = [hand_in, imports, results, title, file, data, results]
    late = [wrong_file, data, results, table, file, unknown, table, "MY_FILE = my rod.csv"]
    ran = executed(client, early + rest + late)
    errors = [[each for each in cell.outputs if "ename" in each] for cell in ran]
    assert not any(errors[:2] + errors[3:6] + errors[len(early) : -len(late)])
    for (error,) in (errors[2], errors[6]):
        assert is_a_sentence(error) and "Run All Above" in " ".join(error.traceback)
    lost, _, *stale, loaded, named, still_stale, _ = errors[-len(late) :]
    assert "lost.csv" in lost[0].evalue and not loaded
    assert 'no "row". Did you mean "rows"?' in named[0].evalue
    for (error,) in (*stale, still_stale):
        assert is_a_sentence(error) and "Fix that cell" in error.evalue
    assert "between quotes" in ran[-1].outputs[-1].get("text", "")


def test_one_wrong_file_name_is_one_warning_that_points_to_its_cell(tmp_path):
    master = nbformat.read(MASTERS[1], 4)
    mine = filled_copy(1, MY_FILE="lost.csv", STUDENT_NAME="A", STUDENT_ID="a", **ROD, **BOOK)
    for cell, model in zip(mine.cells, master.cells, strict=True):
        if cell.cell_type == "markdown":
            cell.update(model)
    report, text = report_of(mine, tmp_path)
    (warning,) = report.warnings
    assert warning.startswith('The cell that starts "MY_FILE = ') and "(Your data)" in warning
    assert "lost.csv" in text and not report.unfinished


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"shape": "blok"}, 'Did you mean "block"?'),
        ({"sizes": {"side": 0.02}}, '"length": ..., "width": ..., "height": ...'),
        ({"exponent": 0.25}, 'Did you mean "h_exponent"?'),
        ({"k": {"steel": 16}}, "only one specimen"),
        ({"k": "16 W/mK"}, "without quotes or a unit"),
        ({"straight": 0.5}, "two fractions"),
        ({"READ_AS": {"heder": 1}}, 'Did you mean "header"?'),
        ({"MY_FILE": ["a.csv", "b.csv"]}, "Give each file a label"),
    ],
)
def test_a_wrong_setting_is_named_with_its_remedy(settings, advice):
    given = CUBE | {"MY_FILE": BENCHES / "flat_lead_in.csv", "ambient": 21}
    with pytest.raises(lk.DataError, match=re.escape(advice)):
        run(7, **given | settings)
