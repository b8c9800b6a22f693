import json
import os

import pytest

import labkit as lk
from labkit.course import hand_in, report


@pytest.fixture
def made(tmp_path, monkeypatch):
    """The reports asked for, by a kernel that was started for lab.ipynb."""
    calls = []

    def make_report(path, code, figures, progress):
        calls.append((path.name, code))
        return report.Report(path.with_suffix(".pdf"), path.with_suffix(".zip"), (), ("<it>",), ())

    monkeypatch.setattr(report, "make_report", make_report)
    monkeypatch.setattr(hand_in, "_SAVE_SECONDS", 0.3)
    monkeypatch.setenv("JPY_SESSION_NAME", str(tmp_path / "lab.ipynb"))
    monkeypatch.chdir(tmp_path)
    return calls


def test_nothing_happens_until_the_button_is_pressed(made):
    first, second = (lk.hand_in()._repr_mimebundle_() for _ in range(2))
    assert first["text/plain"] == second["text/plain"]
    assert "application/vnd.jupyter.widget-view+json" in first
    assert made == []


def test_a_renamed_notebook_is_saved_and_found(made, tmp_path):
    button = lk.hand_in()
    renamed = tmp_path / "renamed.ipynb"
    for file in (tmp_path / "lab.ipynb", renamed):
        file.write_text("{}")
    button.ask_to_save = lambda: renamed.write_text(json.dumps([button.widget.model_id]))
    os.utime(renamed, (1e9, 1e9))
    button.code.value = False
    button.button.click()
    assert made == [("renamed.ipynb", False)]
    (links,) = button.links.outputs
    assert 'href="renamed.pdf"' in links["data"]["text/html"]
    assert "&lt;it&gt;" in button.status.value and "saved at" not in button.status.value


@pytest.mark.parametrize("name", [None, "other.ipynb"])
def test_an_editor_that_does_not_save_gets_a_reminder(made, tmp_path, name):
    (tmp_path / (name or "lab.ipynb")).write_text("{}")
    button = lk.hand_in(name)
    button.button.click()
    assert made == [(name or "lab.ipynb", True)]
    assert "as it was saved at" in button.status.value


def test_a_notebook_that_cannot_be_found_is_explained(made):
    button = lk.hand_in()
    button.button.click()
    assert made == []
    assert "Save it" in button.status.value and not button.button.disabled
