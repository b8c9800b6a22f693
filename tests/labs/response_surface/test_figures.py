from itertools import product

import numpy as np
import pandas as pd
import pytest

import labkit as lk
from labkit.labs import response_surface as lab

NAMES = [r"cost $\frac$", 7, "gap (mm)"]


@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_figures_suit_any_factors_and_names(count):
    table = pd.DataFrame(product([1, 2, 3], repeat=3), columns=NAMES)
    table["$y^$"] = table.sum(axis=1) + np.random.RandomState(0).normal(0, 0.1, 27)
    surface = lk.fit_response_surface(table, response="$y^$", factors=NAMES[:count])
    best = lk.optimize(maximize=[surface], resamples=0)
    residuals, profile = lab.draw_residuals(surface), lab.draw_profile(best)
    assert residuals.figure.axes[3].lines[0].get_ydata() == pytest.approx(surface.residuals)
    assert len(profile.figure.axes) == 2 * count
    assert profile.figure.axes[0].lines[0].get_ydata().max() == pytest.approx(best.desirability)
    if count == 1:
        with pytest.raises(lk.DataError, match="two factors"):
            lab.draw_contours(surface)
    for picture in [residuals, profile] + ([lab.draw_contours(surface)] if count > 1 else []):
        assert picture._repr_mimebundle_()[0]["image/png"]


def test_the_explorer_shows_all_six_surfaces_and_three_optima():
    explorer = lab.draw_published(lab.vertical(), lab.inclined(), lab.mixed())
    shown = {}
    for runs, view in product(*(slider.options for slider in explorer.sliders.values())):
        shown[runs, view] = explorer._update(runs, view)
    assert len(set(shown.values())) == 9
    assert "125 runs is 26.8 %" in shown["vertical", "residuals of ΔT or Nu"]
    assert shown["mixed", "residuals of ΔT or Nu"].startswith("Nu")
    assert "8.4 mm; 95 % interval 7.0 to 10.3" in shown["inclined", "optimiser"]
