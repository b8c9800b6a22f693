import numpy as np
import pytest

import labkit as lk
from labkit.labs import lumped_transient as lab
from labkit.labs.lumped_transient import Record, simulate, true_parameters


def record(sink):
    log = simulate(None, sink=sink)
    return Record("run", *log[["time", "Temperature_Filtered", "Relay_Command"]].to_numpy().T)


@pytest.mark.parametrize("sink", [False, True])
def test_the_sliders_reach_the_true_parameters(sink):
    explorer = lab.draw_explorer(record(sink), T_ambient=23, filter_tau=4)
    for name, value in true_parameters(None, sink=sink).items():
        explorer.controls[name].value = round(value)
    assert float(explorer.readout.split()[-2]) < 0.3


@pytest.mark.parametrize("sink", [False, True])
def test_the_six_point_tau_falls_from_one_end_of_the_slider_to_the_other(sink):
    explorer, taus = lab.draw_six_point_explorer(record(sink), T_ambient=23, filter_tau=4), []
    for end in explorer.sliders["fraction"].ends:
        explorer.controls["fraction"].value = end
        taus.append(float(explorer.readout.partition("τ = ")[2].split()[0]))
    assert taus[0] > taus[1] > true_parameters(None, sink=sink)["tau"]


def test_a_cooling_curve_with_gaps_is_drawn_with_its_residuals():
    t = np.arange(200.0)
    cooling = Record("$a^$", t, np.where(t % 2, np.nan, 20 + 50 * np.exp(-t / 60)), None)
    fit = lk.fit_step_response(cooling.t, cooling.T)
    figure = lab.draw_fitted([cooling], [fit]).figure
    figure.canvas.draw()
    assert np.array_equal(figure.axes[1].lines[-1].get_ydata(), fit.residuals)
