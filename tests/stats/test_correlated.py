import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

from labkit.stats.correlated import effective_samples, mean_uncertainty
from labkit.stats.rounding import find_step

coverage = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "coverage.py"))["coverage"]


def test_the_mean_of_filtered_noise_against_its_closed_form():
    random = np.random.default_rng(0)
    logs = lfilter([1], [1, -0.9], random.normal(size=(30, 3000)))
    exact = 1 / (1 - 0.9) / np.sqrt(3000)
    assert 0.9 * exact < np.median([mean_uncertainty(log) for log in logs]) < 1.5 * exact
    worth = effective_samples(logs[0])
    assert logs[0].std(ddof=1) / np.sqrt(worth) == pytest.approx(mean_uncertainty(logs[0]))


@pytest.mark.parametrize("step", [0.1, 0.0625, 0.3223, 1 / 1.8, 1])
def test_a_sensor_s_step_is_read_from_its_log(step):
    T = 20 + 40 * np.exp(-np.arange(0, 8, 0.05))
    assert find_step((np.round(T / step) * step).round(3)) == pytest.approx(step, rel=0.02)
    assert find_step(T) == 0


@pytest.mark.parametrize(
    ("quantity", "noise", "rate", "runs"),
    [
        ("τ, heated", "mixed", 1, 100),
        ("τ, heated", "quantised, quiet", 1, 100),
        ("τ, heated", "slow", 10, 50),
        ("τ, cooling", "white", 1, 40),
        ("h, Bi = 2", "mixed", 1, 40),
        ("Mean, level", "mixed", 1, 100),
        ("Mean, after a warm-up", "quantised", 1, 40),
    ],
)
def test_the_intervals_hold_the_truth(quantity, noise, rate, runs):
    share, width = coverage(quantity, noise, rate, runs)
    # At least 90 %, and for mixed noise at most 1.5 times too wide, less what so few runs can tell.
    assert share >= 0.9 - np.sqrt(0.9 * 0.1 / runs)
    assert noise != "mixed" or width < 1.5 * (1 + 1 / np.sqrt(runs))
