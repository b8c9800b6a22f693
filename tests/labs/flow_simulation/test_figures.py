import itertools

import numpy as np
import pytest

from labkit.analysis.flow import simulate_sink
from labkit.labs import flow_simulation as lab
from labkit.physics.plate_fin_sink import PlateFinSink

# For speed, these use coarse grids, and some cases unlike any that was measured.
pytestmark = pytest.mark.filterwarnings("ignore:.*(grid's error|validated)")

SINK = PlateFinSink(0.025, 0.007, 7)


def test_the_explorer_shows_progress_remembers_and_survives_a_refusal(monkeypatch):
    solved, said = [], []

    def coarse(*case, **options):
        solved.append(options["tilt"])
        return simulate_sink(*case, **options, cells=8)

    monkeypatch.setattr(lab, "simulate_sink", coarse)
    view = lab.draw_explorer(SINK, 150)
    monkeypatch.setattr(view, "say", said.append)
    first = view.image.value
    view.controls["tilt"].value = 0
    assert view.image.value != first and any("Solving with 8" in text for text in said)
    view.controls["tilt"].value = 45
    assert solved == [45, 0] and "residual below" in view.readout
    view.controls["air_speed"].value = 0.0
    assert "No result" in view.readout and "too hot" in view.readout


@pytest.mark.parametrize(("tilt", "size"), [(0, (25, 200)), (90, (200, 25))])
def test_the_sink_is_drawn_as_it_stands_in_the_room(tilt, size):
    picture = lab.draw_sink_fields(simulate_sink(SINK, 25, tilt=tilt, cells=8))
    fins = picture.figure.axes[0].patches[1].get_xy()
    assert np.ptp(fins, axis=0) == pytest.approx(size)
    assert fins[:, 1].min() == pytest.approx(0 if tilt else -100, abs=1e-9)


def test_moving_the_cut_redraws_without_solving_again(monkeypatch):
    solved = []

    def coarse(sink, *case, **options):
        solved.append(sink.count)
        return simulate_sink(sink, *case, **options, cells=8)

    monkeypatch.setattr(lab, "simulate_sink", coarse)
    view, pictures = lab.draw_cut_explorer(25), set()
    for cut, position in itertools.product(view.sliders["cut"].options, (0, 130)):
        view.controls["cut"].value, view.controls["position"].value = cut, position
        pictures.add(bytes(view.image.value))
    assert len(pictures) == 6 and "260 mm up the fins" in view.readout
    view.controls["spacing"].value = 17
    assert solved == [7, 4]
