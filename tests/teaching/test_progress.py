from types import SimpleNamespace

import pytest

from labkit.teaching import progress as module


def test_in_a_notebook_the_bar_advances_and_is_wiped_even_after_an_error(monkeypatch):
    shown = []

    def show(data, **_):
        shown.append(data)
        return SimpleNamespace(update=show)

    monkeypatch.setattr(module, "get_ipython", lambda: SimpleNamespace(kernel=True))
    monkeypatch.setattr(module, "display", show)
    with pytest.raises(ZeroDivisionError):
        for n in module.progress([2, 0, 1], "<Dividing>"):
            _ = 1 / n
    texts = [data["text/plain"] for data in shown]
    assert texts == ["", "<Dividing>: 0 of 3 done", "<Dividing>: 1 of 3 done", ""]
    assert "&lt;Dividing&gt;" in shown[1]["text/html"]
