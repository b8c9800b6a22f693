import numpy as np
import pytest

from labkit.teaching import Quantity, SelfCheck, panels
from labkit.teaching.figure_check import LENGTHS, expect_figure

X, T = np.array([0.02, 0.05, 0.1]), np.array([80.0, 60, 50])
check = SelfCheck(lambda figure: expect_figure(figure, X, T, curve=(X, T + 1), x_units=LENGTHS))


def figure(x=100 * X, y=T, line=True, scatter=False, xlabel="x (cm)", ylabel="T (°C)"):
    fig, ax = panels()
    ax.scatter(x, y) if scatter else ax.plot(x, y, "o")
    if line:
        along = np.linspace(0, max(x), 200)
        ax.plot(along, np.interp(along, x, T + 1))
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return fig


def test_honest_ways_of_plotting_pass():
    figures = [figure(), figure(scatter=True), figure(X, xlabel="Position / m"), figure().axes[0]]
    assert {check.judge(each).status for each in figures} == {"right"}
    assert check.judge(...).status == "untried"


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"y": T + [0, 0, 9]}, "points are missing"),
        ({"x": T, "y": X}, "wrong way round"),
        ({"line": False}, "as a line"),
        ({"ylabel": ""}, "Name the quantity"),
        ({"ylabel": "(°C)"}, "Name the quantity"),
        ({"ylabel": "Temperature"}, "its unit"),
        ({"x": X}, "are in m, but"),
    ],
)
def test_each_fault_is_named(options, advice):
    assert advice in check.judge(figure(**options)).message


ROOM, LENGTH = 20.0, 0.1
HONEST = {
    "kelvin": (X, T + 273.15, "x (m)", "T (K)"),
    "Fahrenheit and inches": (X / 0.0254, 1.8 * T + 32, "x (in)", "T (°F)"),
    "an excess": (1000 * X, T - ROOM, "x (mm)", "T − T∞ (K)"),
    "ratios": (X / LENGTH, (T - ROOM) / 60, "x/L (-)", "θ/θb (-)"),
}
MISLABELLED = {
    "other quantities": (X, T, "Time (s)", "Power (W)"),
    "swapped labels": (X, T, "Temperature (°C)", "Position (m)"),
    "kelvin called Celsius": (X, T + 273.15, "x (m)", "T (°C)"),
    "a ratio with a unit": (X / LENGTH, T, "x (m)", "T (°C)"),
}


@SelfCheck
def check_profile(figure):
    position = Quantity("Position (m)", X, scales=[LENGTH])
    expect_figure(figure, position, Quantity("Temperature (°C)", T, zero=ROOM, scales=[60]))


@pytest.mark.parametrize("form", HONEST | MISLABELLED)
def test_any_honest_form_passes_in_any_panel_and_labels_are_read(form):
    x, y, xlabel, ylabel = (HONEST | MISLABELLED)[form]
    fig, (other, ax) = panels(1, 2)
    other.plot(X, T[::-1] * 3, "o")
    other.set(xlabel="x (m)", ylabel="T (°C)")
    ax.plot(x, y, "o")
    ax.set(xlabel=xlabel, ylabel=ylabel)
    assert check_profile.judge(fig).status == ("right" if form in HONEST else "wrong")
