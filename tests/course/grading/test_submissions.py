import json
import zipfile

import pytest
from nbformat import v4

from labkit.course.files import file_name
from labkit.course.grading import uploads
from labkit.course.grading.runner import Execution, Runner

MOODLE = "Zoë O'Neil_4711_assignsubmission_file"


@pytest.fixture
def seen(quick, monkeypatch):
    """Nothing is run: each row's notes list the files that its notebook would have had."""

    def run(self, steps, files, timeout):
        return Execution(notes=[" ".join(sorted(path.name for path in files.iterdir()))])

    monkeypatch.setattr(Runner, "run", run)

    def graded():
        quick.grade()
        return [(r["student"], r["lab"], r["status"], r["notes"]) for r in quick.rows()]

    return graded


def test_each_layout_finds_its_student_and_files(quick, seen, capsys):
    notebook, folder = quick.notebook(), quick.submissions
    quick.hand_in("ada.ipynb")
    quick.zip(folder / "bob.zip", {"x/l.ipynb": notebook, "x\\a.csv": "", "__MACOSX/._l.ipynb": ""})
    quick.hand_in("cy/l.ipynb").with_name("run-1.csv").touch()
    quick.hand_in("cy/.ipynb_checkpoints/l-checkpoint.ipynb")
    quick.hand_in("doejo_LATE_123_9001_l-1.ipynb")
    (folder / "doejo_LATE_123_9002_log-1.csv").touch()
    quick.zip(folder / "doejo_456_9003_l.zip", {"l.ipynb": notebook})
    quick.hand_in(f"{MOODLE}_/l.ipynb")
    quick.hand_in("Li Na_4712_assignsubmission_file_l.ipynb")
    (folder / "register.xlsx").touch()
    assert [(row[0], row[3]) for row in seen()] == [
        ("ada", "ada.ipynb"),
        ("bob", "a.csv l.ipynb"),
        ("cy", "l.ipynb run-1.csv"),
        ("doejo_123", "l-1.ipynb log-1.csv log.csv; late, says Canvas"),
        ("doejo_456", "l.ipynb"),
        ("Li Na_4712", "l.ipynb"),
        ("Zoë O'Neil_4711", "l.ipynb"),
    ]
    assert "Left out 'register.xlsx'" in capsys.readouterr().out


@pytest.mark.parametrize("named", [True, False])
def test_a_bulk_download_need_not_be_unzipped(quick, seen, tmp_path, named):
    inner = quick.zip(tmp_path / "l.zip", {"l.ipynb": quick.notebook()}).read_bytes()
    files = {f"{MOODLE}/l.zip": inner, "Al_1_assignsubmission_file/l.zip": inner[:100]}
    bulk = quick.zip(quick.submissions / "download.zip", files)
    quick.submissions = bulk if named else quick.submissions
    assert [row[:3] for row in seen()] == [
        ("Al_1", "", "unreadable"),
        ("Zoë O'Neil_4711", "tiny", "graded"),
    ]


def test_labs_are_recognised_with_or_without_metadata(quick, seen):
    quick.add_master("other", prefix="x")
    bare = quick.notebook(lab="other")
    bare.metadata = {}
    quick.hand_in("ada/tiny.ipynb", bare)
    quick.hand_in("ada/other.ipynb")
    quick.hand_in("ada/scratch.ipynb", v4.new_notebook())
    quick.hand_in("bob.ipynb", v4.new_notebook())
    rows = seen()
    assert [row[:3] for row in rows] == [
        ("ada", "other", "graded"),
        ("ada", "tiny", "graded"),
        ("bob", "", "unknown lab"),
    ]
    assert "scratch.ipynb matches no master" in rows[0][3] + rows[1][3]


def test_of_two_notebooks_for_one_lab_the_fuller_is_graded(quick, seen):
    quick.hand_in("ada/a.ipynb", why="An answer.")
    quick.hand_in("ada/b.ipynb")
    assert "2 notebooks for this lab; graded a.ipynb" in seen()[0][3]


@pytest.mark.parametrize(
    "name", ["../../../../out.txt", "a/../../out.txt", "..\\out.txt", "C:/out.txt", "{tmp}/out.txt"]
)
def test_a_zip_with_a_path_that_climbs_out_is_refused(quick, seen, tmp_path, name):
    files = {"l.ipynb": quick.notebook(), name.format(tmp=tmp_path): "x"}
    quick.zip(quick.submissions / "ada.zip", files)
    quick.hand_in("bob.ipynb")
    ada, bob = seen()
    assert (ada[2], bob[2]) == ("unreadable", "graded") and "leads out" in ada[3]
    assert quick.rows()[0]["auto_score"] == "" and not list(tmp_path.rglob("out.txt"))


def test_a_zip_that_unpacks_too_large_is_refused(quick, seen, monkeypatch):
    monkeypatch.setattr(uploads, "MAX_BYTES", 1_000_000)
    quick.zip(quick.submissions / "ada.zip", {"l.ipynb": quick.notebook(), "z": bytes(2_000_000)})
    quick.hand_in("bob/l.ipynb").with_name("film.mp4").write_bytes(bytes(2_000_000))
    ada, bob = seen()
    assert ada[2] == "unreadable" and "1 MB unpacked" in ada[3]
    assert bob[2] == "graded" and "film.mp4 was refused" in bob[3]


def test_a_zip_cannot_hide_its_size(quick, seen):
    for name, method in [("ada", zipfile.ZIP_DEFLATED), ("bob", zipfile.ZIP_BZIP2)]:
        with zipfile.ZipFile(quick.submissions / f"{name}.zip", "w", method) as archive:
            archive.writestr("l.ipynb", bytes(1_000_000))
            archive.getinfo("l.ipynb").file_size = 10
    ada, bob = seen()
    assert "damaged" in ada[3] and "usual way" in bob[3]


@pytest.mark.parametrize(
    "text", ["", "[]", '{"cells": [1]}', '{"cells": [{"source": 1}]}', "\0\xff"]
)
def test_what_is_not_a_notebook_is_unreadable(quick, seen, text):
    (quick.submissions / "ada.ipynb").write_text(text, "latin-1")
    assert seen() == [("ada", "", "unreadable", "ada.ipynb is cut off or is not a notebook")]


def test_a_hand_in_zip_finds_a_file_from_the_students_own_computer(quick):
    typed = "C:\\Users\\Zoë\\n.txt"
    notebook = quick.notebook("zoe", own=f"own = int(open({typed!r}).read())")
    manifest = {"format": 1, "paths": {typed: "labkit-outside/1/n.txt"}}
    files = {
        "l.ipynb": notebook,
        "labkit.json": json.dumps(manifest),
        "labkit-outside/1/n.txt": "3",
    }
    quick.submissions = quick.zip(quick.submissions / "zoe.zip", files)
    assert quick.grade()["zoe"]["auto_score"] == "7"


def test_any_name_makes_a_file_name_of_its_own():
    names = ["..", "a/b", "a:b", "a?b", "CON", "aux.x", "x" * 300, "x" * 301, "end."]
    made = [file_name(name) for name in names]
    assert len(set(made)) == len(names) and not set(made) & set(names)
    assert all(len(name) < 60 and not set(name) & set("/:?") for name in made)
    assert file_name("Zoë O'Neil_47") == "Zoë O'Neil_47"
