"""This lab's rig, explorer and checks. Students get this file: keep secrets in hidden tests."""

import numpy as np
import pandas as pd

from labkit.teaching import Explorer, SelfCheck, Slider, expect_fairly, generator, panels

ROOM = 20.0  # °C


def simulate(student_id: str) -> pd.DataFrame:
    """This student's simulated cup. Once it is released, keep the order of the draws."""
    random = generator(student_id, "cooling cup")
    tau, start = random.uniform(600, 1500), random.uniform(70, 90)
    t = np.arange(0, 1801, 120)
    T = ROOM + (start - ROOM) * np.exp(-t / tau) + random.normal(0, 0.1, t.size)
    return pd.DataFrame({"time_s": t, "temperature_C": T.round(1)})


def explorer(t: np.ndarray, T: np.ndarray) -> Explorer:
    """Fit the time constant by eye."""
    figure, ax = panels()
    ax.plot(t, T, "o", label="simulated readings")
    (curve,) = ax.plot(t, T, label="model")
    ax.set(xlabel="Time (s)", ylabel="Temperature (°C)", ylim=(ROOM, None))
    ax.legend()

    def update(tau: float) -> str:
        model = ROOM + (T[0] - ROOM) * np.exp(-t / tau)
        curve.set_ydata(model)
        return f"The largest miss is {np.abs(T - model).max():.1f} K."

    sliders = {"tau": Slider("Time constant τ (s)", 300, 2000, 500, 10)}
    return Explorer(figure, update, sliders, "A cooling cup and its model.", moving=[curve])


@SelfCheck
def check_time_constant(answer: object, t: np.ndarray, T: np.ndarray) -> str:
    """Each mistake is a hint, and the value that a student who needs that hint would give."""
    tau = (t[-1] - t[0]) / np.log((T[0] - ROOM) / (T[-1] - ROOM))
    mistakes = {
        "Subtract the room's temperature first.": (t[-1] - t[0]) / np.log(T[0] / T[-1]),
        "Use the natural logarithm, np.log.": tau * np.log(10),
        "Give the time constant in seconds, not minutes.": tau / 60,
    }
    expect_fairly(answer, tau, mistakes, hint="Use your own first and last readings.")
    return "Compare it with what you found by eye."
