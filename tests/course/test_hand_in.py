import json
import os
import sys
from types import SimpleNamespace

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


def test_vs_code_names_its_notebook_even_before_the_first_save(made, tmp_path, monkeypatch):
    (tmp_path / "mine.ipynb").write_text("{}")
    monkeypatch.delenv("JPY_SESSION_NAME")
    shell = SimpleNamespace(user_ns={"__vsc_ipynb_file__": str(tmp_path / "mine.ipynb")})
    monkeypatch.setattr(hand_in, "get_ipython", lambda: shell)
    button = lk.hand_in()
    button.button.click()
    assert made == [("mine.ipynb", True)] and "as it was saved at" in button.status.value


@pytest.mark.parametrize("answers", [True, False])
def test_colab_is_asked_for_the_notebook_and_sent_the_zip(made, tmp_path, monkeypatch, answers):
    notebook, sent = {"metadata": {"labkit": {"lab": "lab"}}, "cells": []}, []
    reply = {"ipynb": notebook} if answers else None
    colab = SimpleNamespace(
        _message=SimpleNamespace(blocking_request=lambda *_, **__: reply),
        files=SimpleNamespace(download=sent.append),
    )
    monkeypatch.setitem(sys.modules, "google.colab", colab)
    (tmp_path / "lab.ipynb").write_text("mine")
    button = lk.hand_in()
    button.button.click()
    assert (tmp_path / "lab.ipynb").read_text() == "mine"
    if answers:
        assert json.loads((tmp_path / made[0][0]).read_bytes()) == notebook
        assert sent == ["lab_from_colab.zip"]
    else:
        assert made == sent == [] and "upload" in button.status.value
