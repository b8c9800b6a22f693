"""Canvas's and Moodle's downloads, as they pile up in an instructor's folder."""

import os
import zipfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from nbformat import v4

from labkit.course.grading.downloads import read_names
from labkit.course.grading.sandbox import Sandbox

DEFAULT = "Default group_assignsubmission_file"
JO = "Jo Doe_71_assignsubmission_file"


def answers(course):
    course.grade()
    return {name: (record.answers or {}).get("why") for name, record in course.records().items()}


@pytest.mark.parametrize("zipped", [True, False])
@pytest.mark.parametrize("names", [("a", "b"), ("b", "a")])
def test_of_two_moodle_downloads_the_later_is_graded_though_smaller(unrun, zipped, names):
    for day, name, why in zip((1, 2), names, ("Early. " * 50, "Late."), strict=True):
        notebook = unrun.notebook(why=why, how="Only at first." * (day == 1))
        if zipped:
            with zipfile.ZipFile(unrun.submissions / f"{name}.zip", "w") as archive:
                entry = zipfile.ZipInfo(f"{JO}/l.ipynb", (2025, 1, day, 0, 0, 0))
                archive.writestr(entry, v4.writes(notebook))
        else:
            os.utime(unrun.hand_in(f"{name}/{JO}/l.ipynb", notebook), (1e9 + day, 1e9 + day))
    assert answers(unrun) == {"Jo Doe_71": "Late."}
    assert f"2 notebooks for this lab; graded l.ipynb in {names[1]}" in unrun.rows()[0]["notes"]


@pytest.mark.parametrize("later", ["_/l.ipynb", "_l.ipynb", " (1)/l.ipynb", "/again.ipynb"])
def test_so_it_is_when_they_are_unpacked_into_one_folder(unrun, later):
    os.utime(unrun.hand_in(f"{JO}/l.ipynb", why="Early.", how="Only at first."), (1e9, 1e9))
    unrun.hand_in(JO + later, why="Late.")
    assert answers(unrun) == {"Jo Doe_71": "Late."} and "2 notebooks" in unrun.rows()[0]["notes"]


@pytest.mark.parametrize("folders", [("", ""), ("z/", "a/")])
def test_the_highest_attachment_is_graded_with_its_own_data(quick, folders):
    old, new = (quick.submissions / folder for folder in folders)
    own = "own = int(open('n.txt').read())"
    quick.hand_in(f"{folders[1]}doejo_123_10040_l-1.ipynb", rig="ada", why="New.", own=own)
    (new / "doejo_123_10041_n-1.txt").write_text("3")
    old.mkdir(exist_ok=True)
    fuller = quick.notebook(why="Old.", how="Old.")
    quick.zip(old / "doejo_LATE_123_9001_l.zip", {"l.ipynb": fuller, "labkit.json": "{}"})
    (old / "doejo_LATE_123_9002_n.txt").write_text("99")
    assert answers(quick) == {"doejo_123": "New."}
    record = quick.records()["doejo_123"]
    assert (record.auto_score, record.origin.attachment, record.origin.late) == (7, "10040", False)


@pytest.mark.parametrize(
    ("files", "students"),
    [
        (["doejo_123_9001_l.ipynb"], ["doejo_123"]),
        ([f"{JO}/l.ipynb"], ["Jo Doe_71"]),
        (["anon_aB3x9_9001_l.ipynb", "LATE_anon_77777_9002_l.ipynb"], ["anon_77777", "anon_aB3x9"]),
        ([f"{DEFAULT}/l.ipynb", f"{JO}_l.ipynb"], ["Default group", "Jo Doe_71"]),
    ],
)  # fmt: skip
@pytest.mark.parametrize("layout", ["zip", "zip in a folder", "folder in a zip", "folder"])
def test_each_student_has_their_own_name_wherever_the_download_is(unrun, files, students, layout):
    if layout == "folder":
        for name in files:
            unrun.hand_in(f"week 1/download/{name}")
    else:
        top = "lab/" * (layout == "folder in a zip")
        files = {top + name: unrun.notebook() for name in files}
        download = unrun.zip(unrun.submissions / "download.zip", files)
        unrun.submissions = download if layout == "zip" else unrun.submissions
    assert list(unrun.grade()) == students


def test_numbers_in_a_students_own_file_names_make_no_download(unrun):
    unrun.hand_in("ada/lab_1_2_final.ipynb").with_name("log_2024_1021_0930.csv").touch()
    unrun.zip(unrun.submissions / "bob.zip", {"l.ipynb": unrun.notebook(), "a_100_200_b.csv": ""})
    assert list(unrun.grade()) == ["ada", "bob"]


def test_a_numbered_group_a_text_entry_and_one_late_lab(quick):
    quick.add_master("other", prefix="x")
    quick.hand_in(
        "one/team_1_123_9001_01_l.ipynb", rig="ada", own="own = len(open('n.txt').read())"
    )
    (quick.submissions / "one/team_1_123_9002_n.txt").write_text("abc")
    (quick.submissions / "one/liwu_LATE_456_text.html").write_text("<p>See my <b>email</b>.</p>")
    quick.hand_in("two/team_1_LATE_123_9100_l.ipynb", quick.notebook(lab="other"))
    quick.grade()
    rows = quick.rows()
    assert [(r["student"], r["lab"], r["auto_score"], "late," in r["notes"]) for r in rows] == [
        ("liwu_456", "tiny", "", True),
        ("team_1_123", "other", "0", True),
        ("team_1_123", "tiny", "7", False),
    ]  # fmt: skip
    assert "See my email" in quick.records()["liwu_456"].answers["why"]


@given(
    name=st.from_regex(r"[a-z]{1,8}(_[a-z]{1,3})?(_?[1-9][0-9]?)?", fullmatch=True),
    late=st.booleans(),
    user=st.integers(100, 10**7),
    attachment=st.integers(10**5, 10**7),
    file=st.sampled_from(["l.zip", "01_pin_fin.zip", "20231234_lab_1.ipynb", "2025_10_21_log.csv"]),
)
def test_a_canvas_name_is_taken_apart_as_it_was_put_together(name, late, user, attachment, file):
    whole = f"{name}{'_LATE' * late}_{user}_{attachment}_{file}"
    origin, own = read_names([whole], sure=True)[whole]
    assert (origin.name, origin.late, own) == (name, late, file)
    assert (origin.id, origin.attachment) == (str(user), str(attachment))


@pytest.mark.parametrize("together", [True, False])
def test_one_persons_moodle_labs_are_joined_and_namesakes_are_not(unrun, together):
    unrun.add_master("other", prefix="x")
    for number, name in enumerate(["Jo Doe", "Li Na", "Li Na"], 1):
        unrun.hand_in(f"one/{name}_{number}_assignsubmission_file/l.ipynb")
    if not together:
        unrun.grade()
        unrun.submissions /= "two"
    for number, name in enumerate(["Jo Doe", "Li Na"], 11):
        folder = f"{name}_{number}_assignsubmission_file"
        unrun.hand_in(f"{'two/' * together}{folder}/l.ipynb", unrun.notebook(lab="other"))
    for _ in range(2):
        unrun.grade()
        assert [(row["student"], row["lab"]) for row in unrun.rows()] == [
            *(("Jo Doe_1", "other"), ("Jo Doe_1", "tiny")),
            *(("Li Na_12", "other"), ("Li Na_2", "tiny"), ("Li Na_3", "tiny")),
        ]


def test_a_pdf_alone_is_kept_and_can_be_marked(unrun):
    unrun.add_master("other", prefix="x")
    unrun.zip(unrun.submissions / "ada.zip", {"l.ipynb": unrun.notebook(), "l.pdf": "Ada's"})
    (unrun.submissions / "bob.pdf").write_text("Bob's")
    unrun.hand_in("cy/l.ipynb").with_name("My Other report.pdf").write_text("Cy's")
    unrun.grade()
    unrun.mark("bob", "why", "2")
    unrun.grade()
    assert [(r["student"], r["lab"], r["status"], r["manual_score"]) for r in unrun.rows()] == [
        ("ada", "tiny", "graded", "0"),
        ("bob", "tiny", "pdf only", "2"),
        ("cy", "other", "pdf only", ""),
        ("cy", "tiny", "graded", "0"),
    ]
    ada, bob, cy = unrun.records().values()
    assert [(unrun.out / record.pdf).read_text() for record in (ada, bob)] == ["Ada's", "Bob's"]
    assert (bob.scores, cy.pdf) == (None, "")


def test_the_pdf_beside_a_damaged_zip_can_be_marked(unrun):
    (unrun.submissions / "ada.zip").write_text("cut off")
    (unrun.submissions / "ada.pdf").write_text("Ada's")
    assert answers(unrun) == {"ada": "[See the PDF.]"}
    assert unrun.rows()[0]["status"] == "unreadable"


def test_a_damaged_resubmission_is_flagged(unrun):
    unrun.hand_in("one/doejo_123_9001_l.ipynb")
    unrun.hand_in("one/doejo_123_9002_l-1.ipynb").write_text("{")
    unrun.grade()
    assert "l-1.ipynb is cut off" in unrun.records()["doejo_123"].flags[0]


def test_a_name_that_windows_refuses_and_a_file_that_is_locked_for_a_moment(quick, monkeypatch):
    notebook = quick.notebook("ada", own="own = int(open('runs?/n*.txt').read())")
    path = quick.zip(quick.submissions / "ada.zip", {"why?.ipynb": notebook, "runs?/n*.txt": "3"})
    usual, locks = Path.open, [PermissionError()]

    def open_as_on_windows(file, *arguments, **options):
        if set("?*") & set(str(file)):
            raise OSError(22, "Invalid argument")
        if file == path and locks:
            raise locks.pop()
        return usual(file, *arguments, **options)

    monkeypatch.setattr(Path, "open", open_as_on_windows)
    assert quick.grade()["ada"]["auto_score"] == "7" and not locks


def test_the_lack_of_a_sandbox_is_in_the_summary_with_ubuntus_remedy(quick, monkeypatch, capsys):
    def blocked(sandbox, *_):
        sandbox.missing = "bubblewrap does not work here (loopback: Failed RTM_NEWADDR)"

    monkeypatch.setattr(Sandbox, "__init__", blocked)
    quick.hand_in("ada.ipynb")
    quick.grade()
    assert "apparmor_parser -r" in capsys.readouterr().out
    assert "There was no sandbox when 1 of these ran" in quick.page("summary.html")
