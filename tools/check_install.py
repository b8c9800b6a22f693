"""Install labkit outside the checkout, and take a student's path from start to PDF.

python tools/check_install.py            from a wheel, then an instructor's bundle, then a git URL
python tools/check_install.py --colab    on top of Colab's packages, none of which may change
python tools/check_install.py --oldest   with the dependencies at their lower bounds, then the tests
"""

import subprocess
import sys
import tempfile
import tomllib
import venv
import zipfile
from pathlib import Path

from uv import find_uv_bin

ROOT = Path(__file__).resolve().parents[1]
# Their lower bounds are Colab's, and are too old for today's JupyterLab and nbgrader.
ONLY_FOR_COLAB = ("ipykernel", "ipython", "ipywidgets", "jupyter-client")


def run(*command: str | Path, folder: Path) -> None:
    print("==>", *command[1:], flush=True)
    subprocess.run(command, cwd=folder, check=True)


def install(python: Path, *what: str | Path) -> None:
    command = [find_uv_bin(), "pip", "install", "--quiet", "--system-certs", "--python"]
    run(*command, python, "--compile-bytecode", *what, folder=ROOT)


def try_course(python: Path, folder: Path, labs: str) -> None:
    run(python.with_name("labkit"), "start", folder, "--no-launch", folder=folder.parent)
    # A report is written even when a cell fails, so first run the labs where a failure is fatal.
    run(python.with_name("jupyter-execute"), *sorted(folder.glob(labs)), folder=folder)
    run(python, "-m", "labkit", "report", "01_pin_fin.ipynb", folder=folder)
    check_hand_in(folder)


def check_hand_in(folder: Path) -> None:
    with zipfile.ZipFile(folder / "01_pin_fin.zip") as hand_in:
        if not hand_in.read("01_pin_fin.pdf").startswith(b"%PDF"):
            sys.exit("The hand-in zip holds no PDF.")


def installed(python: Path, scratch: Path) -> None:
    run(sys.executable, "-m", "build", "--outdir", scratch, ROOT, folder=scratch)
    install(python, "--constraint", "requirements.lock", next(scratch.glob("*.whl")))
    try_course(python, scratch / "Wärme été", "*.ipynb")

    labkit, course = (python, "-m", "labkit"), scratch / "Zoë's course"
    run(*labkit, "release", ROOT / "notebooks", "course.zip", "--bundle", folder=scratch)
    with zipfile.ZipFile(scratch / "course.zip") as bundle:
        bundle.extractall(course)
    run(sys.executable, "run.py", "start", "--no-launch", folder=course)
    run(sys.executable, "run.py", "report", "labkit-work/01_pin_fin.ipynb", folder=course)
    check_hand_in(course / "labkit-work")

    install(python, "--reinstall", "--no-deps", f"labkit-heat-transfer @ git+{ROOT.as_uri()}")
    try_course(python, scratch / "from git ñ", "00_*.ipynb")


def on_colab(python: Path, scratch: Path) -> None:
    def versions() -> set[bytes]:
        return set(subprocess.check_output([python, "-m", "pip", "freeze"]).splitlines())

    install(python, "pip", "setuptools", "--requirement", "tools/colab.txt")
    before = versions()
    release = (sys.executable, "-m", "labkit", "release", "--bundle")
    run(*release, ROOT / "notebooks", "content/course.zip", folder=scratch)
    guide = (ROOT / "docs/student-guide.md").read_text(encoding="utf-8")
    first_cell = guide.partition("## On Colab")[2].split("```")[1]
    run(python, "-c", first_cell, folder=scratch / "content")
    if changed := before - versions():
        sys.exit(f"Installing labkit replaced Colab's {sorted(changed)}.")
    try_course(python, scratch / "content", "*.ipynb")
    install(python, "pytest", "hypothesis")
    tests = ["teaching/test_explorer.py", "teaching/test_failed_cells.py", "course/test_hand_in.py"]
    run(python, "-m", "pytest", "-q", "-o", "addopts=", *tests, folder=ROOT / "tests")


def oldest(python: Path, scratch: Path) -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    needs = project["dependencies"] + project["optional-dependencies"]["instructor"]
    needs = [need for need in needs if not need.startswith(ONLY_FOR_COLAB)]
    pins = [need.split(",")[0].replace(">=", "==") for need in needs]
    install(python, "--editable", f"{ROOT}[test]", *pins)
    run(python, "-m", "pytest", "-q", "-n", "auto", "--dist", "loadscope", folder=ROOT)


if __name__ == "__main__":
    check = on_colab if "--colab" in sys.argv else oldest if "--oldest" in sys.argv else installed
    with tempfile.TemporaryDirectory() as temporary:
        venv.create(home := Path(temporary, "env"), symlinks=sys.platform != "win32")
        program = "Scripts/python.exe" if sys.platform == "win32" else "bin/python"
        check(home / program, Path(temporary))
