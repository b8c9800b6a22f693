import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from labkit import DataError
from labkit.course import release
from labkit.course.cli import main
from labkit.course.student_copy import read_notebook, student_copy

SOLVED = "def f(x):\n    ### BEGIN SOLUTION\n    return secret\n    ### END SOLUTION"


def cell(source, make=new_code_cell, grade_id="a", **role):
    return make(source, metadata={"nbgrader": {"grade_id": grade_id, **role}})


def sources(*cells):
    return [each.source for each in student_copy(new_notebook(cells=list(cells))).cells]


def test_blanks_keep_later_cells_running_and_name_nothing_else():
    value = "### BEGIN SOLUTION\nsecret = 2\nm, n = secret, 3\n### END SOLUTION"
    test = "check(m, n)\n### BEGIN HIDDEN TESTS\nassert m == 2\n### END HIDDEN TESTS"
    assert sources(
        cell(SOLVED, solution=True),
        cell(value, grade_id="b", solution=True),
        cell(test, grade_id="c", grade=True),
        new_code_cell("secret = 5\nprint(secret)"),
    )[:3] == [
        "def f(x):\n    # YOUR CODE HERE\n    return ...",
        "# YOUR CODE HERE\nm = ...\nn = ...",
        "check(m, n)",
    ]


def test_nothing_of_an_answer_survives_in_outputs_attachments_or_metadata():
    written = cell("secret ![](attachment:secret.png)", new_markdown_cell, solution=True)
    written.attachments = {"secret.png": {"image/png": "AAAA"}}
    unmarked = cell("x = secret", grade_id="b", solution=True)
    unmarked.outputs = [new_output("stream", text="secret")]
    unmarked.metadata["note"] = "secret"
    master = new_notebook(cells=[written, unmarked], metadata={"widgets": {"state": "secret"}})
    assert "secret" not in nbformat.writes(student_copy(master))
    assert "secret" in master.cells[0].source


@pytest.mark.parametrize(
    "source",
    [
        SOLVED.replace("BEGIN SOLUTION", "BEGIN SOLUTON"),
        SOLVED.replace("SOLUTION", "SOLUTOIN"),
        SOLVED.replace("SOLUTION", "solution"),
        SOLVED.replace("BEGIN", "START").replace("END", "STOP"),
        SOLVED.replace("\n    ### END SOLUTION", ""),
        SOLVED.replace("    ### BEGIN SOLUTION\n", ""),
        SOLVED.replace("END SOLUTION", "END HIDDEN TESTS"),
        "x = 1  ### BEGIN SOLUTION\nsecret",
        "### BEGIN HIDDEN TEST\nsecret\n### END HIDDEN TEST",
    ],
)
def test_a_mistyped_marker_is_refused_and_its_cell_named(source):
    with pytest.raises(DataError, match="Cell 2"):
        sources(new_code_cell("1"), cell(source, solution=True, grade=True))


def test_markers_in_an_ordinary_cell_and_copied_cells_are_refused():
    with pytest.raises(DataError, match="not marked as an answer"):
        sources(new_code_cell(SOLVED))
    with pytest.raises(DataError, match="used twice"):
        sources(cell(SOLVED, solution=True), cell(SOLVED, solution=True))


def test_ordinary_words_are_not_markers():
    texts = ["### The solution", "# The solution is steady\nx = 1"]
    assert sources(new_markdown_cell(texts[0]), new_code_cell(texts[1])) == texts


def test_release_replaces_its_own_copies_but_nobody_s_work(tmp_path, capsys):
    masters, out = tmp_path / "masters", tmp_path / "out"
    (masters / "data").mkdir(parents=True)
    (masters / "data" / "rig.csv").write_text("1,2", encoding="utf-8")
    nbformat.write(new_notebook(cells=[cell(SOLVED, solution=True)]), masters / "lab.ipynb")
    for _ in range(2):
        assert main(["release", str(masters), str(out)]) == 0
    assert (out / "data" / "rig.csv").exists()
    worked = read_notebook(out / "lab.ipynb")
    assert "secret" not in worked.cells[0].source
    worked.cells[0].source = "my work"
    nbformat.write(worked, out / "lab.ipynb")
    for target in (out, masters):
        before = (target / "lab.ipynb").read_bytes()
        assert main(["release", str(masters), str(target)]) == 1
        assert "somebody's work" in capsys.readouterr().err
        assert (target / "lab.ipynb").read_bytes() == before


@pytest.mark.parametrize("text", ['{"cells": [', "[]", ""])
def test_one_bad_master_releases_nothing(tmp_path, capsys, text):
    nbformat.write(new_notebook(), tmp_path / "a.ipynb")
    (tmp_path / "b.ipynb").write_text(text, encoding="utf-8")
    assert main(["release", str(tmp_path), str(tmp_path / "out")]) == 1
    assert "b.ipynb is not a whole notebook" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_newer_format_is_not_guessed_at(tmp_path):
    nbformat.write(new_notebook(metadata={"labkit": {"format": 2}}), tmp_path / "a.ipynb")
    with pytest.raises(DataError, match="newer labkit"):
        read_notebook(tmp_path / "a.ipynb")


def release_of(folder, *cells, files=()):
    for name in files:
        (folder / "masters" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "masters" / name).write_text("import inner", encoding="utf-8")
    (folder / "masters").mkdir(exist_ok=True)
    nbformat.write(new_notebook(cells=list(cells)), folder / "masters/lab.ipynb")
    with pytest.MonkeyPatch.context() as patch:  # These are only sketches of masters.
        patch.setattr(release, "refuse_faulty", lambda _: None)
        status = main(["release", str(folder / "masters"), str(folder / "out")])
    found = (path for path in (folder / "out").rglob("*") if path.is_file())
    return status, {path.relative_to(folder / "out").as_posix() for path in found}


def test_what_students_need_is_released_and_the_rest_is_named(tmp_path, capsys):
    public = {"checks.py", "inner.py", "kit/rig.py", "images/a.png", "figs/my rig.png", "b.svg"}
    public |= {"runs/1.csv", "logs/1.csv", "rod.csv", "notes.pdf", "data/answers.csv"}
    secret = {"truth.py", "images/model.png"}
    unused = {"solutions.pdf", "marks/grades.csv", "figs/draft.png", "kit/__pycache__/rig.pyc"}
    code = 'import checks\nfrom kit.rig import x\nf"runs/{n}.csv", Path("logs"), {"marks": "."}'
    assert release_of(
        tmp_path,
        new_code_cell(f"%matplotlib inline\n{code}\n'/', './', '../', '../masters/', '\\0'"),
        new_markdown_cell('![](figs/my%20rig.png) <img src="b.svg"> `rod.csv` [n](notes.pdf "N")'),
        cell("![](images/model.png)", new_markdown_cell, solution=True),
        cell(
            "x\n### BEGIN HIDDEN TESTS\nimport truth\n### END HIDDEN TESTS", grade_id="b", grade=1
        ),
        files=public | secret | unused,
    ) == (0, public | {"lab.ipynb"})
    said = capsys.readouterr().out
    assert "use them: images/model.png, truth.py" in said
    assert "figs/draft.png, marks/grades.csv, solutions.pdf" in said


def test_a_released_module_is_updated_unless_somebody_changed_it(tmp_path):
    ours, theirs = tmp_path / "masters/checks.py", tmp_path / "out/checks.py"
    release_of(tmp_path, new_code_cell("import checks"), files=["checks.py"])
    ours.write_text("mended = 1")
    release_of(tmp_path, new_code_cell("import checks"))
    assert theirs.read_text() == "mended = 1"
    theirs.write_text("mine = 1")
    release_of(tmp_path, new_code_cell("import checks"))
    assert theirs.read_text() == "mine = 1"


MODEL = "### BEGIN SOLUTION\nBecause.\n### END SOLUTION\n\n"


@pytest.mark.parametrize(
    "leak",
    [
        cell(f"{MODEL}**Rubric.** One for why.", new_markdown_cell, solution=True),
        cell(f"{MODEL}*Marking scheme*: one for why.", new_markdown_cell, solution=True),
        cell(f"{MODEL}x = 1  # Rubric: one for x", solution=True),
        cell("Plot it.\n\n#### Rubric\n- axes", new_markdown_cell, task=True),
        new_markdown_cell("Why? <!-- rubric, one for why -->"),
    ],
)
def test_a_rubric_that_students_would_see_is_refused_unless_it_is_meant(tmp_path, capsys, leak):
    assert release_of(tmp_path, leak) == (1, set())
    assert "Cell 1: students would see its rubric" in capsys.readouterr().err
    leak.metadata["tags"] = ["public-rubric"]
    assert release_of(tmp_path, leak)[0] == 0


def test_a_rubric_in_a_mark_scheme_and_talk_of_rubrics_pass(tmp_path):
    task = "Rubrics are online.\n### BEGIN MARK SCHEME\n**Rubric.** Axes.\n### END MARK SCHEME"
    assert release_of(tmp_path, cell(task, new_markdown_cell, task=True))[0] == 0
    assert "Axes" not in (tmp_path / "out/lab.ipynb").read_text(encoding="utf-8")
