"""A small course: one master with three exercises and two questions, and students' copies of it."""

import csv
import zipfile

import nbformat
import pytest
from nbformat import v4

from labkit.course.files import csv_bytes
from labkit.course.grading import grade
from labkit.course.grading.grader import Grader
from labkit.course.grading.runner import Execution, Runner
from labkit.course.grading.store import load
from labkit.course.student_copy import student_copy

RIGHT = {
    "double": "def double(x):\n    return x + x",
    "square": "def square(x):\n    return x * x",
    "own": "own = sum(1 for letter in STUDENT_ID)",
}


def graded(name, source, points=None, solution=False, markdown=False):
    cell = (v4.new_markdown_cell if markdown else v4.new_code_cell)(source, id=name)
    marking = {"grade": bool(points), "grade_id": name, "locked": not solution}
    marking |= {"solution": solution, "task": False, "schema_version": 3}
    cell.metadata["nbgrader"] = marking | ({"points": points} if points else {})
    return cell


def exercise(number, name, head, model, test, points):
    indent = "    " if head else ""
    solution = f"{head}{indent}### BEGIN SOLUTION\n{indent}{model}\n{indent}### END SOLUTION"
    hidden = f"print('checked')\n### BEGIN HIDDEN TESTS\n{test}\n### END HIDDEN TESTS"
    return [
        v4.new_markdown_cell(f"### Exercise {number}: {name}", id=f"prompt-{name}"),
        graded(name, solution, solution=True),
        graded(f"{name}-check", hidden, points),
    ]


def question(number, name):
    model = f"The model says {name}.\n\n**Rubric.** One for $h^2$, one for the reason."
    return [
        v4.new_markdown_cell(f"### Question {number}: {name}?", id=f"prompt-{name}"),
        graded(name, model, 2, solution=True, markdown=True),
    ]


def make_master(lab="tiny", prefix=""):
    cells = [
        v4.new_code_cell("import math as check", id="imports"),
        v4.new_code_cell('STUDENT_ID = "demo"', id="who"),
        *exercise(1, f"{prefix}double", "def double(x):\n", "return 2 * x",
                  "assert check.isclose(double(7321), 14642)", 1),
        *question(1, f"{prefix}why"),
        *exercise(2, f"{prefix}square", "def square(x):\n", "return x**2",
                  "assert square(7321) == 53597041", 2),
        *exercise(3, f"{prefix}own", "", "own = len(STUDENT_ID)",
                  "assert own == len(STUDENT_ID)", 4),
        *question(2, f"{prefix}how"),
    ]  # fmt: skip
    return v4.new_notebook(cells=cells, metadata={"labkit": {"format": 1, "lab": lab}})


class Course:
    def __init__(self, folder):
        self.masters, self.submissions, self.out = (folder / n for n in ("masters", "in", "out é"))
        self.masters.mkdir()
        self.submissions.mkdir()
        self.add_master()

    def add_master(self, lab="tiny", prefix=""):
        nbformat.write(make_master(lab, prefix), self.masters / f"{lab}.ipynb")

    def notebook(self, rig="demo", lab="tiny", **sources):
        """A student's copy with the right code, and with ``sources`` in the cells of those ids."""
        notebook = student_copy(nbformat.read(self.masters / f"{lab}.ipynb", 4))
        sources = RIGHT | {"who": f"STUDENT_ID = {rig!r}"} | sources
        for cell in notebook.cells:
            cell.source = sources.get(cell.id, cell.source)
        return notebook

    def hand_in(self, name, notebook=None, **sources):
        path = self.submissions / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(v4.writes(notebook or self.notebook(**{"rig": name} | sources)), "utf-8")
        return path

    def zip(self, path, files):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, v4.writes(content) if isinstance(content, dict) else content)
        return path

    def grade(self, **options):
        grade(self.submissions, self.out, masters=self.masters, **options)
        return {row["student"]: row for row in self.rows()}

    def rows(self, name="grades.csv"):
        with (self.out / name).open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    def records(self):
        return {record.student: record for record in load(self.out).records}

    def mark(self, student, question, mark, lab="tiny"):
        rows = self.rows(f"marking/{lab}.csv")
        (row,) = (r for r in rows if (r["student"], r["question"]) == (student, question))
        row["mark"] = mark
        table = csv_bytes([list(row), *(row.values() for row in rows)])
        (self.out / f"marking/{lab}.csv").write_bytes(table)

    def edit_master(self, after=None, added=(), **sources):
        path = self.masters / "tiny.ipynb"
        master = nbformat.read(path, 4)
        for cell in master.cells:
            cell.source = sources.get(cell.id, cell.source)
        place = [cell.id for cell in master.cells].index(after) + 1 if after else 0
        master.cells[place:place] = added
        nbformat.write(master, path)

    def page(self, name):
        return (self.out / name).read_text("utf-8")


@pytest.fixture
def course(tmp_path):
    return Course(tmp_path)


@pytest.fixture
def quick(course, monkeypatch):
    """The course, without the trial run of its master."""
    monkeypatch.setattr(Grader, "_try_master", lambda *_: None)
    return course


@pytest.fixture
def unrun(quick, monkeypatch):
    """The course, with no code run at all."""
    monkeypatch.setattr(Runner, "run", lambda *_: Execution())
    return quick
