"""``reduce_exchanger`` and ``fit_thermal_wave`` on simulated logs at 10 Hz, of growing length."""

import timeit
from functools import partial

import numpy as np

import labkit as lk

X = np.array([0.02, 0.05, 0.08])


def wave_log(rows):
    t, omega = np.arange(rows) / 10, 2 * np.pi / 240
    gamma = np.sqrt((1e-3 + 1j * omega) / 3.4e-5)
    T = 25 - 15 * np.expm1(-t / 900)[:, None] + 8 * np.exp(1j * omega * t[:, None] - gamma * X).real
    return t, np.random.default_rng(0).normal(T, 0.05), X


if __name__ == "__main__":
    trials = lk.load("double_pipe_exchanger")
    for hours in 1, 2, 4:
        rows = 36_000 * hours
        jobs = {
            "reduce_exchanger": partial(lk.reduce_exchanger, trials.iloc[np.arange(rows) % 24]),
            "fit_thermal_wave": partial(lk.fit_thermal_wave, *wave_log(rows)),
        }
        for name, job in jobs.items():
            print(f"{name}, {hours} h: {min(timeit.repeat(job, number=1, repeat=3)):.3f} s")
