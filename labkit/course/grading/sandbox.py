"""What a student's code can see: with bubblewrap, only Python, labkit and its own files."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from labkit.tables.bundled import bundled_folder

PACKAGE = Path(__file__).resolve().parents[2]
_SYSTEM = ["/usr", "/bin", "/lib", "/lib64", "/nix/store"]
_SYSTEM += [f"/etc/{name}" for name in ("alternatives", "fonts", "ld.so.cache", "localtime")]
_PASSED = ["PATH", "LD_LIBRARY_PATH", "PYTHONPYCACHEPREFIX", "SYSTEMROOT", "WINDIR", "COMSPEC"]
_PASSED += ["PYTHONDONTWRITEBYTECODE"]
_ISOLATE = ["--unshare-all", "--die-with-parent", "--new-session", "--cap-drop", "ALL"]
_APPARMOR = """On Ubuntu 24.04 and later, AppArmor stops bubblewrap until you allow it, once:
  sudo apt install apparmor-profiles
  sudo cp /usr/share/apparmor/extra-profiles/bwrap-userns-restrict /etc/apparmor.d/
  sudo apparmor_parser -r /etc/apparmor.d/bwrap-userns-restrict
"""


def _libraries() -> list[Path]:
    """Where packages are imported from; not the folder that the command was run in."""
    named = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    installed = [entry for entry in sys.path if entry.endswith(("site-packages", "dist-packages"))]
    return [Path(entry).resolve() for entry in named + installed if entry]


def environment(home: Path) -> dict[str, str]:
    """Variables for the student's process. The instructor's own may hold secrets."""
    libraries = [str(path) for path in (*_libraries(), PACKAGE.parent)]
    folders = ["HOME", "USERPROFILE", "TMPDIR", "TEMP", "TMP"]
    threads = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"]
    return {
        **{name: os.environ[name] for name in _PASSED if name in os.environ},
        **dict.fromkeys(folders, str(home)),
        **dict.fromkeys([*threads, "PYTHONUTF8", "PIP_NO_INDEX"], "1"),
        "PYTHONPATH": os.pathsep.join(libraries),
        "PYTHONHASHSEED": "0",
        "MPLBACKEND": "agg",
        "MPLCONFIGDIR": str(home / "matplotlib"),
    }


def _shown() -> set[Path]:
    paths = {*map(Path, _SYSTEM), *_libraries(), PACKAGE, bundled_folder("data")}
    for prefix in (sys.prefix, sys.base_prefix):
        paths |= {Path(prefix, part) for part in ("bin", "lib", "lib64", "pyvenv.cfg")}
    python = Path(sys.executable)
    while python.is_symlink():
        python = Path(os.path.normpath(python.parent / python.readlink()))
        paths.add(python.parent)
    if sys.pycache_prefix:
        paths.add(Path(sys.pycache_prefix))
    return {path for path in paths if path.exists()}


def _mounts(private: list[Path]) -> list[str]:
    """Show what Python needs, read-only, and cover whatever is private within that."""
    private = [*private, bundled_folder("notebooks")]
    if bundled_folder("notebooks").parent == PACKAGE.parent:
        private.append(PACKAGE.parent)  # A checkout's tests and history hold solutions too.
    wanted = dict.fromkeys(_shown(), True)
    for shown in list(wanted):
        for path in (path.resolve() for path in private if path.exists()):
            if path.is_relative_to(shown.resolve()):
                wanted[shown / path.relative_to(shown.resolve())] = False
    mounts: list[str] = []
    seal: list[str] = []
    for path, show in sorted(wanted.items()):
        inherited = next((wanted[parent] for parent in path.parents if parent in wanted), False)
        if show and not inherited:
            mounts += ["--ro-bind", str(path), str(path)]
        elif inherited and not show and path.is_dir():
            mounts += ["--tmpfs", str(path)]
            seal += ["--remount-ro", str(path)]
        elif inherited and not show:
            mounts += ["--ro-bind", os.devnull, str(path)]
    return mounts + seal


class Sandbox:
    """``missing`` says why there is no sandbox here, or is empty if there is one."""

    def __init__(self, private: list[Path], scratch: Path) -> None:
        self._bwrap = shutil.which("bwrap") if sys.platform == "linux" else None
        self.missing = "" if self._bwrap else "it needs Linux with bubblewrap installed"
        if self._bwrap:
            self._mounts = _mounts([*private, scratch])
            trial = self.wrap([sys.executable, "-c", ""], scratch, scratch)
            result = subprocess.run(trial, capture_output=True, text=True, errors="replace")
            if result.returncode:
                self.missing = f"bubblewrap does not work here ({result.stderr.strip()})"

    @property
    def remedy(self) -> str:
        """The commands that would give this computer a sandbox, if they are known."""
        return _APPARMOR if re.search("RTM_NEWADDR|uid map", self.missing) else ""

    def wrap(self, command: list[str], folder: Path, home: Path) -> list[str]:
        """The command, confined to writing in ``folder``, and in ``home`` as its /tmp."""
        if self.missing:
            return command
        own = ["--proc", "/proc", "--dev", "/dev", "--bind", str(home), "/dev/shm"]
        own += ["--bind", str(home), "/tmp", *self._mounts]
        own += ["--bind", str(folder), "/submission", "--chdir", "/submission"]
        sealed = ["--remount-ro", "/dev", "--remount-ro", "/"]
        return [str(self._bwrap), *_ISOLATE, *own, *sealed, *command]
