"""The 3-D solver's processor time and peak memory on one core, and where it converges.

    python tests/benchmarks/flow_3d.py [sizes] [sweep] [grids] [release FOLDER]

Each size runs in a fresh process, whose memory includes Python and the imports. Linux only.
`grids` sets .grid_error beside the distance to 80 cells, on seeded random sinks. `release` times
some cases with another checkout of labkit, such as an earlier release.
"""

import itertools
import multiprocessing
import resource
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np

from labkit.analysis.flow import simulate_sink
from labkit.errors import DataError, DataWarning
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


def random_sinks(seed, count):
    """Every other one is blown."""
    random = np.random.default_rng(seed)
    for number in range(count):
        height, gap, length, thickness = random.uniform([5, 3, 60, 1], [40, 15, 300, 3]) / 1000
        fins = int(random.integers(2, 6))
        width = fins * (gap + thickness) - gap + random.choice([1e-9, random.uniform(0, 0.02)])
        sink = PlateFinSink(height, gap, fins, length=length, fin_thickness=thickness, width=width)
        speed = 0 if number % 2 else random.uniform(0.3, 1.2)
        tilt = random.choice([0, 0, random.uniform(0, 90)])
        heat = float(sink.area) * random.uniform(100, 400) * (1 + speed)
        yield sink, heat, {"tilt": tilt, "air_speed": speed, "dimensions": 3, "progress": str}


def grids():
    widths = []
    for sink, heat, options in random_sinks(seed=202, count=20):
        try:
            usual, fine = (simulate_sink(sink, heat, cells=n, **options) for n in (32, 80))
        except DataError as error:
            print(error, flush=True)
            continue
        widths.append(usual.grid_error / abs(usual.delta_T - fine.delta_T))
        print(f"{usual.delta_T:.2f} ± {usual.grid_error:.2f} K; {fine.delta_T:.2f} K", flush=True)
    print(
        f"{sum(width >= 1 for width in widths)} of {len(widths)} covered; the estimate is a "
        f"median of {np.median(widths):.1f} times the distance, and over 3 times in "
        f"{sum(width > 3 for width in widths)}"
    )


def release():
    folders = sys.argv[sys.argv.index("release") + 1], Path(__file__).resolve().parents[2]
    script = str(Path(__file__).resolve())
    for case in (32, 0), (64, 0), (32, 1), (64, 1):
        call = f"timed(cells={case[0]}, air_speed={case[1]})"
        code = f"import runpy; timed = runpy.run_path({script!r})['timed']; print({call}[0])"
        theirs, ours = (
            float(subprocess.check_output([sys.executable, "-c", code], cwd=each))
            for each in folders
        )
        print(f"{case}: {ours:.1f} s against {theirs:.1f} s, {theirs / ours:.2f} times as fast")


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    chosen = [case for case in (sizes, sweep, grids, release) if case.__name__ in sys.argv]
    for case in chosen or (sizes, sweep):
        case()
