"""The ``labkit`` command. Each command imports what it needs, so that the others start quickly."""

import argparse
import io
import sys
from collections.abc import Sequence
from pathlib import Path

from labkit.course.files import explained
from labkit.errors import DataError

_SYSTEMS = {
    "canvas": "GRADEBOOK.csv",
    "moodle": "WORKSHEET.csv",
    "blackboard": "FILE",
    "brightspace": "FILE",
}


def _start(options: argparse.Namespace) -> int:
    from labkit.course.start import start

    return start(options.folder, launch=not options.no_launch, instructor=options.instructor)


def _release(options: argparse.Namespace) -> int:
    from labkit.course.release import refuse_faulty, release

    if options.gradescope:
        from labkit.course.gradescope import autograders

        refuse_faulty(options.masters)
        for path in autograders(options.masters, options.out):
            print(f"Wrote {path}")
        print("Upload each under Configure Autograder. They hold the solutions: keep them private.")
        return 0
    if options.bundle:
        from labkit.course.bundle import bundle

        path = bundle(options.masters, options.out, run=True)
        print(f"Made {path}. Students unpack it and run: python run.py")
        return 0
    for path in release(options.masters, options.out, run=True):
        print(f"Wrote {path}")
    return 0


def _check(options: argparse.Namespace) -> int:
    from labkit.course.check import check

    return 0 if check(options.masters, refresh=options.refresh) else 1


def _new_lab(options: argparse.Namespace) -> int:
    from labkit.course.new_lab import new_lab

    for path in new_lab(options.name, options.masters, options.original, write_up=options.write_up):
        print(f"Wrote {path}")
    print("Edit the master in JupyterLab; docs/own-lab.md in the course's folder is the guide.")
    return 0


def _report(options: argparse.Namespace) -> int:
    from labkit.course.report import make_report

    print(make_report(options.notebook, code=options.code, figures=options.figures))
    return 0


def _grade(options: argparse.Namespace) -> int:
    from labkit.course.grading import grade

    grade(
        options.submissions,
        options.out,
        masters=options.masters,
        timeout=options.timeout,
        drop_missing=options.drop_missing,
    )
    return 0


def _mark(options: argparse.Namespace) -> int:
    from labkit.course.marking.server import serve
    from labkit.course.marking.shares import merge

    if options.merge:
        merge(options.marks, options.merge)
    else:
        serve(options.marks, launch=not options.no_launch)
    return 0


def _export(options: argparse.Namespace) -> int:
    from labkit.course.export import export

    system = next(name for name in _SYSTEMS if getattr(options, name))
    export(
        options.marks,
        system,
        getattr(options, system),
        options.out,
        lab=options.lab,
        assignment=options.assignment,
        replace=options.replace,
        group_feedback=options.group_feedback,
    )
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="labkit", description="A heat-transfer lab course.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    start = commands.add_parser("start", help="fill a work folder and open JupyterLab there")
    start.add_argument("folder", metavar="DIR", nargs="?", type=Path, help="the work folder")
    start.add_argument("--no-launch", action="store_true", help="do not open JupyterLab")
    start.add_argument("--instructor", action="store_true", help="copy the masters")
    start.set_defaults(run=_start)

    release = commands.add_parser("release", help="make student copies of edited masters")
    release.add_argument("masters", metavar="MASTERS", type=Path)
    release.add_argument("out", metavar="OUT", type=Path)
    form = release.add_mutually_exclusive_group()
    form.add_argument(
        "--bundle", action="store_true", help="make one zip that students unpack and run"
    )
    form.add_argument(
        "--gradescope", action="store_true", help="make an autograder zip for each lab"
    )
    release.set_defaults(run=_release)

    check = commands.add_parser("check", help="run masters, and blank copies of them")
    check.add_argument("masters", metavar="MASTERS", type=Path, help="a folder, or one master")
    check.add_argument("--refresh", action="store_true", help="store the outputs of the run")
    check.set_defaults(run=_check)

    new = commands.add_parser("new-lab", help="write a working master to make your own lab from")
    new.add_argument("name", metavar="NAME", help="such as 09_radiation")
    new.add_argument("--masters", metavar="DIR", type=Path, required=True, help="where to put it")
    kind = new.add_mutually_exclusive_group()
    kind.add_argument("--write-up", action="store_true", help="make a write-up, not a lesson")
    kind.add_argument(
        "--from", dest="original", metavar="MASTER", type=Path, help="copy this master instead"
    )
    new.set_defaults(run=_new_lab)

    report = commands.add_parser("report", help="rerun a notebook; write its PDF and hand-in zip")
    report.add_argument("notebook", metavar="NOTEBOOK", type=Path)
    report.add_argument(
        "--code",
        action=argparse.BooleanOptionalAction,
        help="add the code as an appendix (default: to a lesson, but not to a write-up)",
    )
    report.add_argument(
        "--figures", action="store_true", help="also save the figures and tables as files"
    )
    report.set_defaults(run=_report)

    grade = commands.add_parser("grade", help="grade a class; run it again to merge hand marks")
    grade.add_argument(
        "submissions", metavar="SUBMISSIONS", type=Path, help="a folder, or a bulk download's zip"
    )
    grade.add_argument("--out", metavar="DIR", type=Path, required=True, help="for the results")
    grade.add_argument(
        "--masters",
        metavar="DIR",
        type=Path,
        help="your edited masters (remembered; `stock` goes back to labkit's own)",
    )
    grade.add_argument(
        "--drop-missing",
        action="store_true",
        help="remove the rows and pages of work that is not in SUBMISSIONS",
    )
    grade.add_argument(
        "--timeout",
        metavar="SECONDS",
        type=float,
        default=600,
        help="for each notebook; one cell may take half (default: %(default)s)",
    )
    grade.set_defaults(run=_grade)

    mark = commands.add_parser("mark", help="mark the written answers in the browser")
    mark.add_argument("marks", metavar="MARKS", type=Path, help="the folder that grade wrote")
    mark.add_argument("--no-launch", action="store_true", help="only print the page's address")
    mark.add_argument(
        "--merge",
        metavar="SHARE",
        type=Path,
        nargs="+",
        help="take in assistants' marks files or folders, and open no page",
    )
    mark.set_defaults(run=_mark)

    export = commands.add_parser("export", help="write marks and feedback for a course system")
    export.add_argument("marks", metavar="MARKS", type=Path, help="the folder that grade wrote")
    system = export.add_mutually_exclusive_group(required=True)
    for name, file in _SYSTEMS.items():
        system.add_argument(f"--{name}", metavar=file, type=Path, help="as downloaded")
    export.add_argument("--out", metavar="DIR", type=Path, required=True, help="for the uploads")
    export.add_argument("--lab", default="", help="which lab, if MARKS holds several")
    export.add_argument(
        "--assignment",
        metavar="TITLE",
        default="",
        help="the gradebook's column, by its title or number",
    )
    export.add_argument(
        "--replace", action="store_true", help="also change scores that are there already"
    )
    export.add_argument(
        "--group-feedback",
        choices=["group", "participant"],
        default="",
        help="whose ID your Moodle wants on a group's feedback file, if you know",
    )
    export.set_defaults(run=_export)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A Windows code page cannot print every file's or student's name.
        sys.stdout.reconfigure(errors="replace")
    # jsonschema would spend two seconds loading this, to check a format that no notebook has.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    options = _parser().parse_args(arguments)
    try:
        return options.run(options)
    except (DataError, OSError) as error:
        print(f"labkit: {explained(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("labkit: stopped.", file=sys.stderr)
        return 130
