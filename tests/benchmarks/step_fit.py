"""fit_step_response against Nelder-Mead over scipy.signal.lsim, on 9,000 simulated samples."""

import time
from timeit import repeat

import numpy as np
from scipy.optimize import minimize
from scipy.signal import lsim

import labkit as lk
from labkit.labs import lumped_transient as lab
from labkit.labs.lumped_transient import six_points

LOG = lab.simulate(None, sink=False)
t, T, u = (LOG[name].to_numpy() for name in ("time", "Temperature_Filtered", "Relay_Command"))


def squared_error(parameters):
    delay, tau, gain = parameters
    lags = np.polymul(np.polymul([delay, 1], [tau, 1]), [4, 1])
    return np.sum((23 + lsim(([gain], lags), u, t, interp=False)[1] - T) ** 2)


if __name__ == "__main__":
    rough = six_points(t, T, u, T_ambient=23)
    started = time.process_time()
    peer = minimize(squared_error, [rough.delay, rough.tau, rough.gain], method="Nelder-Mead")
    slow = time.process_time() - started
    print(f"Nelder-Mead from the six points: {slow:.2f} s; delay, τ, gain {peer.x.round(2)}")
    for T_ambient in (23, None):

        def ours(T_ambient=T_ambient):
            return lk.fit_step_response(t, T, u, filter_tau=4, T_ambient=T_ambient)

        quick = min(repeat(ours, timer=time.process_time, number=5, repeat=3)) / 5
        fit = ours()
        found = np.round([fit.delay, fit.tau, fit.gain], 2)
        print(f"Ours, {T_ambient=}: {quick * 1e3:.0f} ms; {found}; ratio {slow / quick:.0f}")
