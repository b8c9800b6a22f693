import numpy as np
import pytest

import labkit as lk
from labkit.labs import heat_sink as lab
from labkit.labs.heat_sink import LABELS, POSITIONS, simulate, sink_run
from labkit.physics.fin_array import FinArray

FIN = lk.Fin.rectangular(width=0.089789, thickness=0.0013607, length=0.033796, k=167)
SINK = FinArray(FIN, 14, 0.0081555, 0.0061912)
RUN = sink_run("$5 fan^$", simulate("class", fan=True)[20:], SINK, POSITIONS, T_ambient=20)


def test_all_seven_plots_show_the_history_even_for_one_run():
    history = RUN.history()
    figure = lab.draw_history([RUN], [history], *LABELS).figure
    figure.canvas.draw()
    for ax, values in zip(figure.axes, history.values(), strict=True):
        assert np.array_equal([line.get_ydata() for line in ax.lines], values.T)
        assert ax.get_ylim()[0] < values[-1].min() < values[-1].max() < ax.get_ylim()[1]


def test_a_history_with_no_h_at_all_is_still_drawn():
    picture = lab.draw_history([RUN], [{"h": np.full((RUN.t.size, 3), np.nan)}], "h")
    assert "image/png" in picture._repr_mimebundle_()[0]


def test_the_explorers_residuals_vanish_at_the_right_h():
    explorer = lab.draw_explorer(RUN)
    h = lk.solve_h(FIN, POSITIONS[3], RUN.T[100, 3], T_base=RUN.T[100, 0], T_ambient=20)
    explorer.controls["time"].value, explorer.controls["h"].value = 100, h
    assert float(explorer.readout.split()[-2]) == pytest.approx(0, abs=0.005)


def test_the_reading_table_names_a_fault_and_its_run():
    log = simulate("class", fan=True)
    log.iloc[700, 2] += 30
    table = lab.readings_table([sink_run("Spiky", log, SINK, POSITIONS, T_ambient=20), RUN])
    assert list(table.data["Faults flagged"]) == [1, 0]
    assert table.notes[0].startswith("Spiky, T2 (spike)")
