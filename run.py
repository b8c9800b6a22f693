"""Set labkit up in .venv and start it. Needs only Python 3.11 or newer.

python run.py               copy the notebooks to labkit-work and open JupyterLab there
python run.py test          run every test and every notebook (further words go to pytest)
python run.py COMMAND ...   run `labkit COMMAND ...`: start, report, new-lab, check, release,
                            grade, mark or export
"""

# Older Pythons must get far enough to be told that they are too old.
from __future__ import annotations

import ast
import contextlib
import hashlib
import json
import os
import re
import shutil
import sqlite3
import subprocess
import sys
import sysconfig
import zipfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV, CACHE = ROOT / ".venv", ROOT / ".venv.cache"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
STAMP, LOG, LOCK = VENV / "labkit-setup.json", ROOT / "setup.log", ROOT / "requirements.lock"
OLDEST_PYTHON = (3, 11)
# Windows allows 259 characters, and the deepest file in .venv takes this many of them.
LONGEST_PATH, DEEPEST_FILE = 259, 170
OPTIONAL = {
    "h5py": "MATLAB 7.3 files cannot be read",
    "nptdms": "TDMS files cannot be read",
    "python-calamine": "spreadsheet files cannot be read",
    "pip": "%pip will not work in a notebook",
}
PIP_TO_UV = {
    "index-url": "UV_INDEX_URL",
    "extra-index-url": "UV_EXTRA_INDEX_URL",
    "find-links": "UV_FIND_LINKS",
    "trusted-host": "UV_INSECURE_HOST",
    "cert": "SSL_CERT_FILE",
    "client-cert": "SSL_CLIENT_CERT",
    "proxy": "ALL_PROXY",
}
# In this order, since pip ends by reporting a missing package whatever kept it from finding one.
CAUSES = {
    r"No space left|not enough space|quota exceeded": "The disk is full. Free about 1 GB.",
    r"WinError 206|Long Path": "This folder's path is too long. Move it nearer the drive's top.",
    r"CERTIFICATE_VERIFY_FAILED|invalid peer certificate": (
        "The package index's certificate was not trusted. If this network has a sign-in page, sign "
        "in; otherwise try another network, or ask its owners what to give as pip's `cert`."
    ),
    r"401 (Unauth|Error|Client)|403 (Forbid|Client)|HTTP error 40[13]|User for ": (
        "The package index refused us. Check its address and password: `python -m pip config list`."
    ),
    r"Connection\w*(Error| refused| reset| broken)|ProxyError|dns error|error sending|timed out": (
        "The package index could not be reached. Check the internet connection, and any proxy or "
        "index in `python -m pip config list`."
    ),
    r"Permission denied|Access is denied|used by another process|Read-only file": (
        "A file could not be written. Close JupyterLab, and keep this folder somewhere of your own "
        "that OneDrive or iCloud does not sync."
    ),
}
NO_WHEEL = (
    r"No matching distribution found for ([\w.-]+)"
    r"|([\w.-]+)\S* (?:has no (?:usable )?wheels|was not found in)"
    r"|all versions of ([\w.-]+)\S* have no|there is no version of ([\w.-]+)"
)
FINDER = """\
import os

__path__[:] = [os.path.normpath(os.path.join(__path__[0], "..", {way_here!r}, "labkit"))]
__file__ = __spec__.origin = os.path.join(__path__[0], "__init__.py")
if os.path.exists(__file__):
    with open(__file__, "rb") as _source:
        exec(compile(_source.read(), __file__, "exec"))"""
CONFLICT = "No solution found|ResolutionImpossible|No matching distribution"


class SetUpError(Exception):
    """The cause and the remedy, for the student."""


def extras_for(arguments: list[str]) -> set[str]:
    if arguments[0] == "test":
        return {"instructor", "test"}
    teaching = arguments[0] in ("grade", "mark", "export") or "--instructor" in arguments
    return {"instructor"} if teaching else set()


def check_this_computer() -> None:
    """Refuse at once what would fail some minutes later."""
    if sysconfig.get_platform() in ("win-arm64", "win32"):
        raise SetUpError(
            "Some of labkit's packages are not made for ARM64 or 32-bit Python. From python.org, "
            'install "Windows installer (64-bit)", which runs on ARM computers too, and run this '
            "with that Python. `py --list` shows those that you have."
        )
    room = LONGEST_PATH - DEEPEST_FILE
    if len(str(ROOT)) > room and not long_paths_work():
        raise SetUpError(
            f"This folder's path is too long for Windows: it has {len(str(ROOT))} characters, and "
            f"may have {room}. Move the folder to somewhere like {Path.home() / 'labkit'}."
        )


def long_paths_work() -> bool:
    if sys.platform == "win32":
        import winreg

        place = r"SYSTEM\CurrentControlSet\Control\FileSystem"
        with contextlib.suppress(OSError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, place) as key:
            return bool(winreg.QueryValueEx(key, "LongPathsEnabled")[0])
    return os.name != "nt"


@contextlib.contextmanager
def one_at_a_time() -> Iterator[None]:
    """SQLite's is the one file lock in the standard library that every system frees on a crash."""
    (file := ROOT / ".venv.lock").touch()
    with contextlib.closing(sqlite3.connect(file, timeout=1)) as lock:
        try:
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            # A network drive may have no locks at all, and set-up then goes on without one.
            if "locked" in str(error) and locks_work():
                raise SetUpError("Another window is setting labkit up. Let it finish.") from None
        yield


def locks_work() -> bool:
    """Whether a file that nobody else knows of can be locked in this folder."""
    file = ROOT / f".venv.lock.{os.getpid()}"
    try:
        with contextlib.closing(sqlite3.connect(file, timeout=0)) as lock:
            lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError:
        return False
    finally:
        file.unlink(missing_ok=True)
    return True


def call(command: list[str | Path], settings: dict[str, str] | None = None) -> tuple[bool, str]:
    """Whether the command succeeded, and what it printed."""
    try:
        done = subprocess.run(
            command,
            cwd=ROOT,
            env=(settings or {}) | os.environ | {"PYTHONIOENCODING": "utf-8", "NO_COLOR": "1"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
    except OSError as error:
        return False, str(error)
    return done.returncode == 0, done.stdout.decode(errors="replace")


def attempt(command: list[str | Path], settings: dict[str, str] | None = None) -> str:
    """Run a command into the log. If it fails, return what it printed."""
    succeeded, output = call(command, settings)
    with LOG.open("a", encoding="utf-8") as log:
        log.write(f"==> {' '.join(map(str, command))}\n{output}\n")
    return "" if succeeded else output or "It stopped without a word."


def known_cause(output: str) -> str:
    return next((cause for sign, cause in CAUSES.items() if re.search(sign, output)), "")


def without_wheel(output: str) -> str:
    """The package that an installer could not find for this computer, if that was its trouble."""
    found = None if known_cause(output) else re.search(NO_WHEEL, " ".join(output.split()))
    return "".join(found.groups("")).lower().replace("_", "-") if found else ""


def failure(output: str) -> SetUpError:
    if package := without_wheel(output):
        cause = (
            f"The package index has no {package} for Python {sys.version.split()[0]} on "
            f"{sysconfig.get_platform()}. Install Python 3.13 from python.org and use that; or, "
            "if you use an index of your institution's, ask them to add it."
        )
    else:
        last_lines = "\n".join(output.strip().splitlines()[-6:])
        cause = known_cause(output) or f"The installer's last words were:\n{last_lines}"
    return SetUpError(f"{cause}\nThen run the same command again. The details are in {LOG}.")


def find_pip() -> list[str | Path]:
    """Python carries pip as a wheel, which runs as it is; Debian's has it elsewhere, if at all."""
    folders = [Path(sysconfig.get_path("stdlib"), "ensurepip", "_bundled")]
    folders += map(Path, filter(None, [sysconfig.get_config_var("WHEEL_PKG_DIR")]))
    for wheel in (wheel for folder in folders for wheel in folder.glob("pip-*.whl")):
        start = "import runpy, sys; sys.path[0] = sys.argv.pop(1); runpy.run_module('pip', {}, "
        return [PYTHON, "-c", f"{start}'__main__', True)", wheel]
    return [sys.executable, "-m", "pip", "--python", PYTHON]


def index_settings(pip: list[str | Path]) -> dict[str, str]:
    """uv reads none of pip's settings, nor pip uv's. Addresses may hold passwords: never logged."""
    found = re.findall(r"(?m)^(global|install|:env:)\.([\w-]+)=(['\"].*['\"])", call(pip)[1])
    found.sort(key=lambda each: ["global", "install", ":env:"].index(each[0]))
    ours = {name: ast.literal_eval(value).split() for _, name, value in found}
    settings = {
        variable: ("," if name == "find-links" else " ").join(ours[name])
        for name, variable in PIP_TO_UV.items()
        if ours.get(name)
    }
    if ours.get("no-index", ["0"])[0].lower() in ("1", "true", "yes", "on"):
        settings["UV_OFFLINE"] = "1"
    index = os.environ.get("UV_DEFAULT_INDEX") or os.environ.get("UV_INDEX_URL")
    if index and "index-url" not in ours:
        settings["PIP_INDEX_URL"] = index
    # As pip does, look in every index and trust this computer's certificates.
    return settings | {"UV_INDEX_STRATEGY": "unsafe-best-match", "UV_SYSTEM_CERTS": "1"}


def link_wheel(project: dict, needs: list[str]) -> Path:
    """A wheel that needs what labkit needs, and puts this folder on Python's path.

    Unlike an editable install it gives the way here as "../..", for Python 3.11 on Windows
    misreads a path with an accent. Its version changes with its needs, so that it is replaced.
    """
    version = f"{project['version']}+h{hashlib.sha256(repr(needs).encode()).hexdigest()[:8]}"
    name = f"{project['name'].replace('-', '_')}-{version}"
    metadata = ["Metadata-Version: 2.1", f"Name: {project['name']}", f"Version: {version}"]
    way_here = "../../.." if os.name == "nt" else "../../../.."
    files = {
        "labkit.pth": way_here,
        # iCloud marks all that is in .venv as hidden, and Python skips a hidden .pth file.
        "labkit/__init__.py": FINDER.format(way_here=way_here),
        f"{name}.dist-info/METADATA": "\n".join(metadata + [f"Requires-Dist: {n}" for n in needs]),
        f"{name}.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any",
        f"{name}.dist-info/entry_points.txt": (
            f"[console_scripts]\nlabkit = {project['scripts']['labkit']}"
        ),
    }
    record = f"{name}.dist-info/RECORD"
    files[record] = "\n".join(f"{file},," for file in [*files, record])
    CACHE.mkdir(exist_ok=True)
    with zipfile.ZipFile(path := CACHE / f"{name}-py3-none-any.whl", "w") as wheel:
        for file, text in files.items():
            wheel.writestr(file, f"{text}\n")
    return path.relative_to(ROOT)


def install(extras: set[str]) -> None:
    """With uv, or else pip; the locked versions, or else any that this computer can have.

    Only wheels are taken. A package in OPTIONAL that has none here is left out, with a message.
    """
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    needs = ["pip", *project["dependencies"]]
    needs += [need for extra in sorted(extras) for need in project["optional-dependencies"][extra]]
    needs = [need for need in needs if not need.startswith(project["name"])]
    pip, wheels, locked = find_pip(), ["--only-binary", ":all:"], ["--constraint", LOCK.name]
    settings = index_settings([*pip, "config", "list"])
    pip += ["install", "--disable-pip-version-check", "--no-input", "--retries", "2", *wheels]
    uv = shutil.which("uv", path=PYTHON.parent) or shutil.which("uv")
    if not uv and known_cause(output := attempt([*pip, *locked, "--no-compile", "uv"], settings)):
        raise failure(output)
    installers = [pip]
    if uv := uv or shutil.which("uv", path=PYTHON.parent):
        # Grading's sandbox cannot write, so Python could never keep what it compiles there.
        options = ["--cache-dir", CACHE.name, *wheels, *["--compile-bytecode"] * bool(extras)]
        installers.insert(0, [uv, "pip", "install", "--python", PYTHON, *options])
    pins = locked
    while output := attempt([*installers[0], *pins, link_wheel(project, needs)], settings):
        missing = without_wheel(output)
        others = [need for need in needs if not re.match(rf"{missing}\b(?!-)", need)]
        if pins and re.search(CONFLICT, output) and not known_cause(output):
            pins = []
        elif missing in OPTIONAL and others != needs:
            print(f"    There is no {missing} here, so {OPTIONAL[missing]}.", flush=True)
            needs, pins = others, locked
        elif len(installers) > 1:
            print("    uv could not do it. Trying pip, which takes a few minutes.", flush=True)
            del installers[0]
        else:
            raise failure(output)
    if not pins:
        print("    Not all of the tested versions could be had here, so others were installed.")
    shutil.rmtree(CACHE, ignore_errors=True)


def read_stamp() -> dict:
    """What the last set-up finished. Empty if it was interrupted."""
    try:
        return json.loads(STAMP.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}


def set_up(extras: set[str]) -> None:
    stamp = read_stamp()
    recipe = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + LOCK.read_bytes()).hexdigest()
    # A half-installed package can look whole, and an environment does not work once it has been
    # moved, or the Python that made it has been removed or replaced.
    sound = stamp.get("root") == str(ROOT) and call([PYTHON, "-I", "-c", "import labkit"])[0]
    if sound and stamp.get("recipe") == recipe and extras <= set(stamp["extras"]):
        return
    check_this_computer()
    extras = extras | set(stamp.get("extras", []))
    LOG.write_text(f"Python {sys.version} on {sysconfig.get_platform()}\n", encoding="utf-8")
    STAMP.unlink(missing_ok=True)
    if not sound:
        print("==> Making a private Python environment in .venv", flush=True)
        python = getattr(sys, "_base_executable", sys.executable)
        if output := attempt([python, "-m", "venv", "--clear", "--without-pip", VENV]):
            raise failure(output)
    print("==> Downloading and installing the course. This is done only once", flush=True)
    install(extras)
    stamp = {"format": 1, "root": str(ROOT), "recipe": recipe, "extras": sorted(extras)}
    STAMP.write_text(json.dumps(stamp), encoding="utf-8")


def run(arguments: list[str]) -> int:
    environment = os.environ | {
        "PATH": f"{PYTHON.parent}{os.pathsep}{os.environ.get('PATH', '')}",
        "JUPYTER_PREFER_ENV_PATH": "1",
    }
    if arguments[0] == "test":
        # nbval needs all the cells of a notebook in one process.
        command, folder = ["pytest", "-n", "auto", "--dist", "loadscope", *arguments[1:]], ROOT
    else:
        command, folder = ["labkit", *arguments], Path.cwd()
    with subprocess.Popen([PYTHON, "-m", *command], cwd=folder, env=environment) as child:
        while True:
            with contextlib.suppress(KeyboardInterrupt):  # The child gets it too, and decides.
                return child.wait()


def main(arguments: list[str]) -> int:
    arguments = arguments or ["start", str(ROOT / "labkit-work")]
    if arguments[0] in ("-h", "--help"):
        print(__doc__)
        return 0
    try:
        if sys.version_info < OLDEST_PYTHON:
            raise SetUpError(f"labkit needs Python 3.11 or newer, not {sys.version.split()[0]}.")
        if not all(path.exists() for path in (ROOT / "pyproject.toml", ROOT / "labkit", LOCK)):
            raise SetUpError(
                "The rest of the course is not beside run.py. If you opened it inside a zip, "
                'unpack the whole zip first ("Extract All"), and run it in the new folder.'
            )
        with one_at_a_time():
            set_up(extras_for(arguments))
    except KeyboardInterrupt:
        sys.exit("\nSet-up was interrupted. Run the same command again to finish it.")
    except (SetUpError, OSError) as error:
        advice = known_cause(str(error)) if isinstance(error, OSError) else ""
        print(f"\nlabkit was not started. {advice or error}", file=sys.stderr)
        if os.name == "nt" and sys.stdin and sys.stdin.isatty():
            with contextlib.suppress(EOFError):  # A double-click's window would close unread.
                input("Press Enter to close.")
        return 1
    return run(arguments)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
