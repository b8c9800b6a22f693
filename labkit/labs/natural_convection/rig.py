"""The simulated plate-fin rig, in still air."""

from labkit.labs.sinks.rig import calibration_runs as calibration_runs
from labkit.labs.sinks.rig import sink_runs as sink_runs
