import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from labkit.course.grading import sandbox
from labkit.course.grading.processes import Forks
from labkit.tables.bundled import bundled_folder


@pytest.fixture(autouse=True)
def bubblewrap(tmp_path):
    if why := sandbox.Sandbox([], tmp_path).missing:
        (pytest.fail if os.environ.get("LABKIT_NEEDS_SANDBOX") else pytest.skip)(why)


@pytest.mark.parametrize("confined", [True, False])
def test_no_network_and_none_of_the_instructors_files(quick, monkeypatch, confined):
    """Without the sandbox the same code reaches everything, which shows that the test can fail."""
    if not confined:
        monkeypatch.setattr(sandbox.shutil, "which", lambda _: None)
    # Even when all of it lies in a folder that Python imports from.
    monkeypatch.setenv("PYTHONPATH", str(quick.masters.parent))
    other = quick.submissions / "bob.ipynb"
    other.write_text("{")
    files = [other, quick.masters / "tiny.ipynb", quick.out / "grades.csv", Path(__file__)]
    files += sorted(bundled_folder("notebooks").glob("*.ipynb"))[:1]
    with socket.create_server(("127.0.0.1", 0)) as listener:
        code = f"""
import os, socket
reached = [os.path.exists(path) for path in {list(map(str, files))}]
reached.append(socket.socket().connect_ex({listener.getsockname()}) == 0)
reached.append(os.access({str(quick.masters.parent)!r}, os.W_OK))
assert os.path.exists({str(bundled_folder("data") / "vertical_sinks.csv")!r})
import labkit.errors
raise ValueError(set(reached))
"""
        quick.hand_in("ada.ipynb", imports=code)
        assert f"ValueError: {{{not confined}}}" in quick.grade()["ada"]["notes"]


def test_an_installed_labkit_keeps_its_data_but_not_its_masters(tmp_path, monkeypatch):
    package = tmp_path / "site-packages" / "labkit"
    shutil.copytree(bundled_folder("data"), package / "bundled" / "data")
    (package / "bundled" / "notebooks").mkdir()
    (package / "bundled" / "notebooks" / "master.ipynb").touch()
    monkeypatch.syspath_prepend(package.parent)
    monkeypatch.setattr(sandbox, "PACKAGE", package)
    monkeypatch.setattr(sandbox, "bundled_folder", lambda name: package / "bundled" / name)
    (job := tmp_path / "job").mkdir()
    code = f"import pathlib; print(*pathlib.Path({str(package)!r}).rglob('*'))"
    command = sandbox.Sandbox([], job).wrap([sys.executable, "-c", code], job, job)
    seen = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "vertical_sinks.csv" in seen and "master.ipynb" not in seen


LOOK_AROUND = """
import builtins, os, pathlib, sys, numpy
status = pathlib.Path("/proc/self/status").read_text().splitlines()
seen = [line.split()[1].strip("0") for line in status if line.startswith(("Cap", "NoNewPrivs"))]
seen += [hasattr(builtins, "left"), hasattr(numpy, "left"), os.path.exists("/tmp/left")]
seen += [sum(name.isdigit() for name in os.listdir("/proc")) <= 3]
seen += [bool(os.statvfs("/proc/self/exe").f_flag & os.ST_RDONLY)]
held = [os.path.realpath(path) for path in pathlib.Path("/proc/self/fd").iterdir()]
seen += [[path for path in held if not path.startswith(("/proc", "/dev/null")) or "socket" in path]]
builtins.left = numpy.left = pathlib.Path("/tmp/left").touch()
STUDENT_ID = numpy.random.random()
raise ValueError(PRELOADED, seen)
"""


@pytest.mark.parametrize("forked", [True, False])
def test_a_forked_worker_is_as_confined_and_as_fresh_as_a_new_one(
    quick, monkeypatch, capsys, forked
):
    def cannot_fork(*_):
        raise OSError

    if not forked:
        monkeypatch.setattr(Forks, "fork", cannot_fork)
    quick.edit_master(imports="import math as check, numpy.random")
    for name in ("ada", "bob", "cy"):
        first = "import sys\nPRELOADED = 'numpy' in sys.modules"
        quick.hand_in(f"{name}.ipynb", imports=first, who=LOOK_AROUND)
    quick.grade()
    records = quick.records().values()
    confined = ["", "", "", "", "", "1", False, False, False, True, True, []]
    assert {r.notes[0].partition("Error: ")[2] for r in records} == {str((forked, confined))}
    assert len({record.rig for record in records}) == 3
    assert ("slower" in capsys.readouterr().out) != forked
