"""Lab 7's simulated rig: a relay, a cartridge heater in a block, and a filtered thermocouple."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from labkit.physics.bodies import Body
from labkit.physics.lumped import Steps, heated_response
from labkit.physics.surfaces import Surface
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


def cooling_log(student_id: str | int) -> tuple[str, dict[str, Any]]:
    """The write-up's brass cylinder, moved from a hot bath to a 3 m/s stream after 30 s."""
    random = generator(student_id, "lumped write-up")
    sizes, brass = {"diameter": 0.02, "length": 0.1}, {"k": 110, "density": 8500}
    room, start = random.uniform(19, 24), random.uniform(75, 90)
    stream = Surface.cylinder(**sizes, orientation="horizontal")
    h = random.uniform(1.05, 1.25) * stream.h(T_wall=50, T_ambient=room, air_speed=3)
    real = Body.cylinder(**sizes, **brass, specific_heat=random.normal(380, 6))
    t = np.arange(0, 1201, 4)
    T = real.temperature(np.maximum(t - 30, 0), h=h, T_start=start, T_ambient=room)
    read = random.normal([T, room + random.normal(0, 0.15) + 0 * t], 0.06).T
    lines = [f"{time},{centre:.1f},{air:.1f}" for time, (centre, air) in zip(t, read, strict=True)]
    body = {"shape": "cylinder", "sizes": sizes, **brass, "specific_heat": 380}
    columns = {"time": "Time", "centre": "Centre", "ambient": "Air"}
    return "\n".join(["Time (s),Centre (°C),Air (°C)", *lines]), body | columns
