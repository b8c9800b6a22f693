"""The 3-D solver's processor time and peak memory on one core, and where it converges.

    python tests/benchmarks/flow_3d.py [sizes] [sweep]

Each size runs in a fresh process, whose memory includes Python and the imports. Linux only.
"""

import itertools
import multiprocessing
import resource
import sys
import time

from labkit.analysis.flow import simulate_sink
from labkit.errors import DataError
from labkit.physics.plate_fin_sink import PlateFinSink

SINK, HEAT = PlateFinSink(0.025, 0.007, 7), 25.4
TILTS, SPEEDS = (0, 15, 30, 45, 60, 70, 75, 80, 85, 90), (0, 0.1, 0.2, 0.4, 0.8, 1.0, 1.2)


def timed(**options):
    start = time.process_time()
    flow = simulate_sink(SINK, HEAT, dimensions=3, progress=str, **options)
    return time.process_time() - start, flow


def size(cells, air_speed):
    seconds, flow = timed(cells=cells, air_speed=air_speed)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    print(
        f"cells={cells}, {air_speed} m/s: {flow.field.cells:,} cells, {flow.delta_T:.2f} K, "
        f"{seconds:.1f} s, {megabytes:.0f} MB",
        flush=True,
    )


def sizes():
    for case in (32, 0), (68, 0), (96, 0), (32, 1), (64, 1):
        process = multiprocessing.get_context("spawn").Process(target=size, args=case)
        process.start()
        process.join()


def sweep():
    solved = []
    for tilt, speed in itertools.product(TILTS, SPEEDS):
        try:
            seconds, flow = timed(tilt=tilt, air_speed=speed)
            solved.append((seconds, flow.field.imbalance))
        except DataError as error:
            print(f"{tilt}°, {speed} m/s: {error}", flush=True)
    seconds, imbalances = map(sorted, zip(*solved, strict=True))
    print(
        f"{len(solved)} of {len(TILTS) * len(SPEEDS)} converged: median "
        f"{seconds[len(seconds) // 2]:.1f} s, slowest {seconds[-1]:.1f} s; "
        f"energy balanced within {100 * imbalances[-1]:.2f} %"
    )


if __name__ == "__main__":
    for case in [each for each in (sizes, sweep) if each.__name__ in sys.argv] or (sizes, sweep):
        case()
