"""``labkit check``, the write-up that ``new-lab`` makes, and its autograder for Gradescope."""

# ruff: noqa: E501

import json
import os
import shutil
import subprocess
import sys
import zipfile

import nbformat
import psutil
import pytest

from labkit.course.grading.store import load
from labkit.course.release import release
from tests.course.test_new_lab import hand_in, labkit


@pytest.fixture
def masters(tmp_path):
    assert labkit("new-lab", "plate", "--masters", tmp_path / "masters", "--write-up") == 0
    return tmp_path / "masters"


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def test_old_outputs_are_noticed_and_refreshed(masters, capsys):
    edit(masters / "lab_plate.py", "uniform(8, 14)", "uniform(18, 24)")
    assert labkit("check", masters) == 1 and "--refresh" in capsys.readouterr().out
    assert labkit("check", masters, "--refresh") == 0 == labkit("check", masters / "plate.ipynb")


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("lab_plate.py", "*bench.runs,", "*bench.rnus,", "on your own answers, with AttributeError"),
        ("lab_plate.py", "    power, rise, _ =", "    figure.axes\n    power, rise, _ =", "crashes on a blank"),
        ("plate.ipynb", "lab.check_figure.require(fig_runs, bench)", "print(1)", "marks to a blank copy"),
    ],
)  # fmt: skip
def test_a_faulty_master_is_not_released(masters, tmp_path, capsys, file, old, new, cause):
    edit(masters / file, old, new)
    assert labkit("release", masters, tmp_path / "out") == 1
    assert cause in capsys.readouterr().err and not (tmp_path / "out").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="Gradescope's scripts are for Linux")
def test_gradescope_gives_our_marks_within_its_default_limits(masters, tmp_path):
    assert labkit("release", masters, tmp_path / "zips", "--gradescope") == 0
    root = tmp_path / "autograder"
    with zipfile.ZipFile(tmp_path / "zips/plate.zip") as archive:
        archive.extractall(root / "source")
        assert archive.getinfo("run_autograder").external_attr >> 16 & 0o111
    shutil.copy(root / "source/run_autograder", root)
    alone = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    if os.environ.get("LABKIT_SETS_UP_GRADESCOPE"):  # It downloads every package again.
        subprocess.run(["bash", root / "source/setup.sh"], check=True, env=alone)
    else:
        subprocess.run(["bash", "-n", root / "source/setup.sh"], check=True)
        (root / "venv").symlink_to(sys.prefix)

    (handed_out,) = release(masters, tmp_path / "handout")
    hand_in(masters / "plate.ipynb", handed_out.parent, tmp_path / "ada", {"(area * rise)": "rise"})
    assert labkit("grade", tmp_path / "in", "--out", tmp_path / "marks", "--masters", masters) == 0
    (ours,) = load(tmp_path / "marks").records

    def results():
        run, memory = psutil.Popen(["bash", root / "run_autograder"], env=alone), 0
        while run.poll() is None:
            try:
                family = [run, *run.children(recursive=True)]
                memory = max(memory, sum(each.memory_full_info().pss for each in family))
                run.wait(0.2)
            except psutil.Error:
                continue
        assert 0 < memory < 768e6
        return json.loads((root / "results/results.json").read_bytes())

    shutil.copytree(tmp_path / "in", root / "submission")
    graded = results()
    assert [test["score"] for test in graded["tests"]] == list(ours.scores.values()) == [0, 1]
    assert graded["score"] == 1 and "Divide by the area" in graded["tests"][0]["output"]
    (root / "submission/ada.zip").unlink()
    nbformat.write(nbformat.v4.new_notebook(), root / "submission/other.ipynb")
    assert results()["output"].endswith("This assignment is for plate.")
