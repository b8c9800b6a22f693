"""Made-up downloads, and uploads read back by the rules of each system's importer."""

# ruff: noqa: E501

import csv
import io
import json
import zipfile
from pathlib import Path

import pypdf
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labkit.course.cli import main
from labkit.course.export.rosters import number
from labkit.course.files import decoded

GRADEBOOK = """Student,ID,SIS User ID,SIS Login ID,Section,Quiz 1 (7),Tiny (42),Current Score
,,,,,Manual Posting,Manual Posting,
    Points Possible,,,,,5.00,100.00,(read only)
"Doe, Jo",1,s1,jo@example.org,A,4.00,,80
"Müller, Zoë",2,s2,zoe@example.org,A,3.00,,60
"Roe, Al",3,s3,al@example.org,A,,55.00,55
"Poe, Ed",4,s4,ed@example.org,A,,,
"""
WORKSHEET = """Identifier,Full name,Email address,Status,Group,Grade,Maximum Grade,\
Grade can be changed,Last modified (grade),Feedback comments
Participant 71,Jo Doe,jo@example.org,Submitted,Red,,22.00,Yes,-,
Participant 72,Zoë Müller_Lee,zoe@example.org,Submitted,Blue,,22.00,Yes,-,
Participant 73,Al Roe,al@example.org,No submission,Blue,5.00,22.00,Yes,"Monday, 1 June",Seen
"""


@pytest.fixture
def export(school, tmp_path, capsys):
    """Gives the exit status, what was said, the table's rows and the zip's files."""

    def run(system, text, *options, encoding="utf-8", separator=","):
        download, out = tmp_path / "download.csv", tmp_path / "upload"
        download.write_text(text, encoding=encoding)
        capsys.readouterr()
        command = ["export", school.out, f"--{system}", download, "--out", out, *options]
        status, said = main(list(map(str, command))), "".join(capsys.readouterr())
        if status:
            return status, said, None, None
        table = decoded(next(out.glob(f"*-{system}.*")).read_bytes())
        with zipfile.ZipFile(next(out.glob("*.zip"))) as archive:
            files = {name: archive.read(name) for name in archive.namelist()}
        return status, said, list(csv.reader(io.StringIO(table), delimiter=separator)), files

    return run


def graded(school, uploads, marks):
    for name, sources in uploads.items():
        notebook = school.notebook(**{"rig": name, "why": name} | sources)
        if name.endswith(".zip"):
            school.zip(school.submissions / name, {"tiny.ipynb": notebook})
        else:
            school.hand_in(name, notebook)
    school.grade()
    for student, points in marks.items():
        school.tab().look(student, "why").mark(points=points, text=f"For {student}.")


def test_canvas_gets_scaled_scores_in_one_column_and_no_blank(school, export):
    names = ["team_1_LATE_1_901_link.zip", "mullerzoe_2_902_a.ipynb", "gone_9_909_a.ipynb"]
    graded(school, dict.fromkeys(names, {}), {"team_1_1": 2, "gone_9": 1})
    _, said, rows, files = export("canvas", GRADEBOOK)
    assert rows == [
        ["Student", "ID", "SIS User ID", "SIS Login ID", "Section", "Tiny (42)"],
        ["    Points Possible", "", "", "", "", "100.00"],
        ["Doe, Jo", "1", "s1", "jo@example.org", "A", "18.18"],
    ]
    assert "Handed in nothing (2):\n  Roe, Al (3)\n  Poe, Ed (4)" in said
    assert "person (1):\n  gone_9" in said and "Held back (1):\n  Müller, Zoë (2)" in said
    assert list(files) == ["doejo_1_901_feedback.zip"]
    inner = zipfile.ZipFile(io.BytesIO(files["doejo_1_901_feedback.zip"]))
    assert b"For team_1_1." in inner.read("feedback.html")


def test_a_score_that_is_there_stays_unless_asked_and_an_excuse_always(school, export):
    names = ["doejo_1_901_a.ipynb", "roeal_3_903_a.ipynb", "poeed_4_904_a.ipynb"]
    graded(school, dict.fromkeys(names, {}), {"doejo_1": 0, "roeal_3": 1.1, "poeed_4": 1})
    book = GRADEBOOK.replace("ed@example.org,A,,", "ed@example.org,A,,EX")
    _, said, rows, files = export("canvas", book)
    assert [row[-1] for row in rows[2:]] == ["0.00"] and "55.00, where labkit has 10" in said
    assert "For doejo_1." in json.loads(files["doejo_1_901_feedback.ipynb"])["cells"][0]["source"]
    _, said, rows, _ = export("canvas", book, "--replace")
    assert [row[-1] for row in rows[2:]] == ["0.00", "10.00"] and "excused" in said


def test_a_pdf_is_answered_with_a_pdf(school, export):
    (school.submissions / "doejo_1_901_tiny.pdf").write_bytes(b"%PDF-1.4")
    school.grade()
    for name in ("why", "how", "double-check", "square-check", "own-check"):
        school.tab().look("doejo_1", name).mark(points=1, text='#panic("no")')
    pdf = export("canvas", GRADEBOOK)[3]["doejo_1_901_feedback.pdf"]
    text = pypdf.PdfReader(io.BytesIO(pdf)).pages[0].extract_text()
    assert "Total: 5 of 11" in text and '#panic("no")' in text


def test_work_with_no_id_is_matched_only_where_there_is_no_doubt(school, export):
    uploads = {
        "Zoe Muller.ipynb": {},
        "anon_x7Qa1_905_a.ipynb": {"rig": "S1"},
        "s3.ipynb": {"rig": "s4"},
        "ed.ipynb": {},
        "Poe, Ed.ipynb": {},
    }
    graded(school, uploads, {})
    for student in school.records():
        school.tab().look(student, "why").mark(points=1)
    _, said, rows, files = export("canvas", GRADEBOOK)
    assert [row[1] for row in rows[2:]] == ["1", "2"] and not files
    assert "person (1):\n  s3" in said and "both seem to be theirs" in said
    assert "by the STUDENT_ID in the notebook alone" in said


def test_a_partner_who_uploaded_nothing_gets_the_mark(school, export):
    who = 'STUDENT_NAME = "Jo Doe"\nSTUDENT_ID = "s1"\nPARTNERS = [("Eddie", "s4")]'
    graded(school, {"doejo_1_901_a.ipynb": {"who": who}}, {"doejo_1": 1.1})
    _, said, rows, _ = export("canvas", GRADEBOOK)
    assert [(row[1], row[-1]) for row in rows[2:]] == [("1", "10.00"), ("4", "10.00")]
    assert "named as a partner by doejo_1" in said


def test_a_changed_answer_or_a_conflict_is_held_back(school, export):
    names = ["doejo_1_901_a.ipynb", "poeed_4_904_a.ipynb"]
    graded(school, dict.fromkeys(names, {}), {"doejo_1": 1, "poeed_4": 1})
    school.mark("poeed_4", "why", "2")
    graded(school, {"doejo_1_905_a.ipynb": {"why": "Better."}}, {})
    status, said, _, _ = export("canvas", GRADEBOOK)
    assert status == 1 and "changed since it was marked" in said and "disagree" in said


def test_the_assignment_is_asked_for_when_its_title_does_not_tell(school, export):
    graded(school, {"doejo_1_901_a.ipynb": {}}, {"doejo_1": 1.1})
    book = GRADEBOOK.replace("Tiny", "Week 3")
    status, said, _, _ = export("canvas", book)
    assert status == 1 and "--assignment" in said and "Week 3 (42)" in said
    for wanted in ("42", "week 3"):
        assert export("canvas", book, "--assignment", wanted)[2][2][-1] == "10.00"
    assert "--canvas" in export("moodle", book)[1] and "--moodle" in export("canvas", WORKSHEET)[1]


def test_moodles_worksheet_changes_only_in_its_grades(school, export):
    names = ["Jo Doe_71_assignsubmission_file/a.ipynb", "Green_72_assignsubmission_file/a.ipynb"]
    graded(school, dict.fromkeys(names, {}), {"Jo Doe_71": 1.5, "Green_72": 2})
    _, said, rows, files = export("moodle", WORKSHEET)
    assert rows == list(csv.reader(io.StringIO(WORKSHEET.replace("Red,", "Red,3.00"))))[:2]
    assert "worksheet before the zip" in said
    assert list(files) == ["Jo Doe_71_assignsubmission_file/feedback.html"]
    assert "person (1):\n  Green_72" in said


@pytest.mark.parametrize(
    ("group", "options", "folders"),
    [
        (9, [], ["Blue_9"]),
        (71, [], []),  # An older Moodle would give it to participant 71, who is in Red.
        (71, ["--group-feedback", "group"], ["Blue_71"]),
        (9, ["--group-feedback", "participant"], ["Zoë Müller Lee_72", "Al Roe_73"]),
    ],
)
def test_a_groups_feedback_has_an_id_that_means_nobody_else(
    school, export, group, options, folders
):
    graded(school, {f"Blue_{group}_assignsubmission_file/a.ipynb": {}}, {f"Blue_{group}": 2})
    _, said, rows, files = export("moodle", WORKSHEET, "--replace", *options)
    assert [(row[1], row[5]) for row in rows[1:]] == [
        ("Zoë Müller_Lee", "4.00"),
        ("Al Roe", "4.00"),
    ]
    assert [name.partition("_assign")[0] for name in files] == folders
    assert ("No feedback file" in said) == (not folders)


def test_groups_with_the_same_words_in_another_order_are_two(school, export):
    name = "Section 1 Group 2_9"
    graded(school, {f"{name}_assignsubmission_file/a.ipynb": {}}, {name: 2})
    sheet = WORKSHEET.replace("Red", "Section 1 Group 2").replace("Blue", "Section 2 Group 1")
    assert [row[1] for row in export("moodle", sheet)[2][1:]] == ["Jo Doe"]


def test_moodles_decimals_status_and_online_text(school, export):
    names = ["Jo Doe_71_assignsubmission_file/a.ipynb", "Al Roe_73_assignsubmission_file/a.ipynb"]
    graded(school, dict.fromkeys(names, {}), {"Jo Doe_71": 1.1, "Al Roe_73": 1.1})
    sheet = """Identifier,Full name,Status,Grade,Maximum Grade,Online text,Feedback comments
Participant 71,Jo Doe,Submitted for grading - 2 days 3 hours late,,100.000,=1+1,- Good
Participant 72,Zoë Lee,Submitted for grading - Graded,66.667,100.000,,
Participant 73,Al Roe,Draft (not submitted),10.000,100.000,,
"""
    _, said, rows, _ = export("moodle", sheet)
    assert [row[3:] for row in rows[1:]] == [
        ["10.00", "100.000", "'=1+1"],
        ["10.00", "100.000", ""],
    ]
    assert "“2 days 3 hours late”" in said and "“Draft (not submitted)”" in said


def test_canvas_gets_no_byte_order_mark_and_no_score_where_it_shows_n_a(school, export, tmp_path):
    graded(
        school,
        dict.fromkeys(["doejo_1_901_a.ipynb", "roeal_3_903_a.ipynb"], {}),
        {"doejo_1": 1, "roeal_3": 1},
    )
    book = "LastName,FirstName,ID,Section,Tiny (42)\nPoints Possible,,,,11\nDoe,Jo,1,A,\nRoe,Al,3,A,N/A\n"
    _, said, rows, _ = export("canvas", book, "--replace", encoding="utf-8-sig")
    assert (tmp_path / "upload/tiny-canvas.csv").read_bytes().startswith(b"LastName,FirstName")
    assert [row[2] for row in rows[2:]] == ["1"] and "Roe, Al (3): Canvas shows N/A" in said


@pytest.mark.parametrize(("separator", "encoding"), [(",", "utf-8-sig"), ("\t", "utf-16")])
def test_blackboard_from_its_download_to_its_upload(school, export, separator, encoding):
    first, second = (
        "Lab_1_j_doe_attempt_2026-03-01-09-00-00",
        "Lab_1_j_doe_attempt_2026-03-02-08-00-00",
    )
    uploads = {
        f"{first}_a.ipynb": {"why": "Early. " * 9, "how": "So."},
        f"{second}_my20a.ipynb": {"why": "Late."},
    }
    uploads |= {f"Lab_1_{who}_attempt_2026-03-01-10-00-00_a.ipynb": {} for who in ("roe", "x_poe")}
    receipt = "Name: Jo Doe (j_doe)\nAssignment: Lab_1\n\nSubmission Field:\n{}\n\nComments:\nNone\n\nFiles:\n"
    receipt += f"\tOriginal filename: my a.ipynb\n\tFilename: {second}_my20a.ipynb\n"
    (school.submissions / f"{second}.txt").write_text(receipt.format("There is no student text."))
    typed = receipt.format("My own words.").replace("Jo Doe (j_doe)", "Di Lee (lee)")
    (school.submissions / "Lab_1_lee_attempt_2026-03-01-10-00-00.txt").write_text(typed)
    graded(school, uploads, {"j_doe": 1.1, "roe": 2, "poe": 1})
    records = school.records()
    assert records["j_doe"].answers["why"] == "Late." and records["lee"].entry == "My own words."
    table = [
        [
            "Last Name",
            "First Name",
            "Username",
            "Total [Total Pts: up to 30 Score] |1",
            "Tiny [Total Pts: 22 Score] |664617",
        ],
        *(
            [name, "A", name, "", "Needs Grading"]
            for name in ("j_doe", "doe", "roe", "poe", "x_poe")
        ),
    ]
    text = "\n".join(separator.join(f'"{cell}"' for cell in row) for row in table)
    _, said, rows, files = export("blackboard", text, encoding=encoding, separator=separator)
    assert rows == [
        [*table[0][:3], table[0][4]],
        ["j_doe", "A", "j_doe", "2.20"],
        ["roe", "A", "roe", "4.00"],
    ]
    assert "person (2):\n  lee\n  poe" in said and len(files) == 2 and "by hand" in said


def test_brightspace_from_its_download_to_its_upload(school, export):
    uploads = {
        "11-500 - Jo Doe - Mar 29, 2018 1205 PM - lab - final.ipynb": {
            "why": "Noon. " * 9,
            "how": "So.",
        },
        "11-500 - Jo Doe - Mar 29, 2018 105 PM - lab.ipynb": {"why": "Later.", "rig": "x"},
        "12-500 - Al Roe - 13 September 2025 310 PM/lab.ipynb": {"rig": "003"},
        "13-500 - Al Roe - 14 September 2025 310 PM/lab.ipynb": {"rig": "unknown"},
        "14-500 - No Body - 14 September 2025 310 PM/lab.ipynb": {"rig": "004"},
    }
    (school.submissions / "index.html").write_text("<html>")
    graded(
        school, uploads, dict.fromkeys(["Jo Doe_11", "Al Roe_12", "Al Roe_13", "No Body_14"], 1.1)
    )
    assert school.records()["Jo Doe_11"].answers["why"] == "Later."
    book = "OrgDefinedId,Last Name,First Name,Quiz Points Grade <Numeric MaxPoints:5>,"
    book += "Tiny Points Grade <Numeric MaxPoints:20 Weight:10>,End-of-Line Indicator\n"
    book += "#001,Doe,Jo,4,,#\n#002,Roe,Al,,,#\n#003,Roe,Al,,,#\n#004,Poe,Ed,,,#\n"
    _, said, rows, _ = export("brightspace", book)
    assert rows == [
        ["OrgDefinedId", "Tiny Points Grade", "End-of-Line Indicator"],
        ["#001", "2.00", "#"],
        ["#003", "2.00", "#"],
    ]
    assert "Al Roe_13" in said and "No Body_14" in said and "at once" in said


def test_a_worksheet_in_german_from_excel_picks_its_own_lab(school, export):
    school.add_master("other", "o-")
    school.hand_in("Jo Doe_5_assignsubmission_file/a.ipynb", school.notebook(lab="other"))
    graded(school, {"Jo Doe_71_assignsubmission_file/a.ipynb": {}}, {})
    school.tab().look(next(iter(school.records())), "why").mark(points=1.1)
    sheet = (
        "ID;Vollständiger Name;Status;Bewertung;Bestwertung;Bewertung kann geändert werden\n"
        "Teilnehmer/in71;Jo Doe;Abgegeben;;15,00;Ja\n"
    )
    _, _, rows, files = export("moodle", sheet, encoding="cp1252", separator=";")
    assert rows[1][3] == "1,50" and b"other" not in next(iter(files.values()))
    assert "locked" in export("moodle", sheet.replace(";Ja", ";Nein"))[1]


def test_a_released_marks_folder_is_marked_and_exported(school, export):
    with zipfile.ZipFile(Path(__file__).parents[2] / "released/fixtures/marks.zip") as archive:
        archive.extractall(school.out)
    book = "Student,ID,SIS Login ID,Section,Lab 1 (5)\nPoints Possible,,,,50\n"
    book += "A,1,student-a,X,\nB,2,student-b,X,\n"
    assert [row[-1] for row in export("canvas", book)[2][2:]] == ["50.00", "40.00"]
    tab = school.tab().look("student-b", "conclusion", "01_pin_fin")
    tab.mark(1)
    tab.look("student-b", "conclusion", "01_pin_fin").keep("1 from JK")
    assert [row[-1] for row in export("canvas", book)[2][2:]] == ["50.00", "36.25"]


@given(st.integers(0, 10**7), st.sampled_from([",.", ".,", " ,"]))
def test_a_maximum_is_read_in_any_locale(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert number(text) == hundredths / 100 and number("1,000") is None
