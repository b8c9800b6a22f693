import pytest
from matplotlib.figure import Figure

from labkit.teaching.axes import faults, labels

FINE = ["x (m)", "T [°C]", "t / s", "Time in seconds", "Length, mm", "Shape (-)", "Nu", "η"]
FINE += [r"$\mathrm{Ra}_L$", "Re", "Bi", r"$\eta_o$", r"$\theta/\theta_b$", "Number of fins"]


@pytest.mark.parametrize("label", FINE)
def test_a_unit_or_a_dimensionless_quantity_passes(label):
    assert faults([("x", label)]) == []


@pytest.mark.parametrize("label", ["", "Temperature", "T(x)", "Residual", "Rate", "Rise in air"])
def test_a_bare_quantity_does_not(label):
    assert len(faults([("x", label)])) == 1


def test_shared_named_and_hidden_axes_need_no_label():
    figure = Figure()
    top, bottom, bars, sketch = figure.subplots(4)
    top.sharex(bottom)
    bottom.set(xlabel="t (s)", ylabel="T (K)", xlim=(0, 9), ylim=(3, 4))
    top.set(ylim=(5, 6))
    top.twinx().set_ylabel("q (W)")
    bars.bar(["steel", "copper"], [1, 2])
    bars.set_ylabel("h (W/m²K)")
    sketch.set_axis_off()
    assert faults(labels(figure)) == ["the y axis has no label"]
