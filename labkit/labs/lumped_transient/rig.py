"""Lab 7's simulated rig: a relay, a cartridge heater in a block, and a filtered thermocouple."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from labkit.physics.lumped import Steps, heated_response
from labkit.teaching.seeding import generator

_T_AMBIENT, _FILTER_TAU, _INTERVAL, _DURATION, _NOISE_K = 23.0, 4.0, 0.1, 900.0, 0.4
# Bare and with the sink: Ifadah's refined parameters, and when the relay went on and off.
_PUBLISHED = {
    False: {"delay": 8.5224, "tau": 268.0616, "gain": 185.7032},
    True: {"delay": 8.7164, "tau": 102.5380, "gain": 64.0862},
}
_RELAY = {False: (70.2, 188.4), True: (92.5, 332.9)}


def true_parameters(student_id: str | int | None, *, sink: bool) -> dict[str, float]:
    """The delay (s), τ (s) and gain (K) of a student's rig; for None, the published ones."""
    delay, tau, gain = _PUBLISHED[sink].values()
    if student_id is not None:
        lag, fan, heater = generator(student_id, "lumped build").uniform(0.8, 1.2, 3).tolist()
        # A stronger fan lowers τ and the gain alike; the heater sets only the gain.
        delay, tau, gain = delay * lag, tau / fan, gain * heater / fan
    return {"delay": delay, "tau": tau, "gain": gain}


def simulate(student_id: str | int | None, *, sink: bool) -> pd.DataFrame:
    """A simulated log with the signal names of the Simulink model, ten samples a second."""
    delay, tau, gain = true_parameters(student_id, sink=sink).values()
    t = np.round(np.arange(0, _DURATION, _INTERVAL), 6)
    on, off = _RELAY[sink]
    relay = ((t >= on) & (t < off)).astype(float)
    steps = Steps.from_samples(t, relay)
    seed = "published" if student_id is None else student_id
    noise = generator(seed, f"lumped noise {'sink' if sink else 'bare'}").normal(
        0, _NOISE_K, t.size
    )
    memory = np.exp(-_INTERVAL / _FILTER_TAU)
    raw = gain * heated_response(t, steps, tau, delay) + noise
    filtered = gain * heated_response(t, steps, tau, delay, _FILTER_TAU)
    filtered += lfilter([1 - memory], [1, -memory], noise)
    signals = {"Temperature": _T_AMBIENT + raw, "Temperature_Filtered": _T_AMBIENT + filtered}
    return pd.DataFrame({"time": t, **signals, "Relay_Command": relay})
