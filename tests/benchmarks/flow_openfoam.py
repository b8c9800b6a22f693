"""The 3-D solver beside OpenFOAM on the same grids, in processor time on one core.

    python tests/benchmarks/flow_openfoam.py [cube] [sink] [fan] [accuracy] [--warm]

Installs Debian's `openfoam` if it is missing. OpenFOAM is timed only until its heat rate comes
within 0.1 % of its final value for good, which nobody could know while it ran, and its mesh is
made for it. With --warm it also starts, for nothing, from labkit's result on the next coarser grid.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from labkit.analysis.flow import simulate_sink
from labkit.analysis.flow_3d import CUBE_BENCHMARK, heated_cube
from labkit.physics.flow.domain import AIR, COLD, FAN, HOT, INSULATED, OPEN, centres
from labkit.physics.flow.three_d import marching, setups
from labkit.physics.flow.three_d.box import METAL, MIRROR
from labkit.physics.plate_fin_sink import PlateFinSink

SOLVER = "buoyantBoussinesqSimpleFoam"
# That solver has no metal, so the sink conducts well enough to be isothermal.
SINK, HEAT, SINK_CELLS = PlateFinSink(0.025, 0.007, 7, k=1e6), 25.4, 64
RAYLEIGH = 1e6
# Of the velocity: the fastest that were found. On a coarse grid the cube needs less.
CUBE_RELAXATION, SINK_RELAXATION, FAN_RELAXATION = 0.6, 0.2, 0.3
EVERY, EXPANSION = 10, 1e-3  # steps between looks at the heat; only g·β matters
PATCHES = {"hot": (HOT, METAL), "cold": (COLD,), "wall": (INSULATED,), "room": (OPEN,)}
PATCHES |= {"mirror": (MIRROR,), "fan": (FAN,)}
SCHEMES = """ddtSchemes {default steadyState;} gradSchemes {default Gauss linear;}
divSchemes {default Gauss linear; div(phi,U) bounded Gauss %s; div(phi,T) bounded Gauss %s;}
laplacianSchemes {default Gauss linear orthogonal;} interpolationSchemes {default linear;}
snGradSchemes {default orthogonal;}"""
SOLUTION = """solvers {
p_rgh {solver GAMG; smoother DICGaussSeidel; tolerance 1e-12; relTol 0.1;}
"(U|T)" {solver PBiCGStab; preconditioner DILU; tolerance 1e-12; relTol 0.1;}}
SIMPLE {nNonOrthogonalCorrectors 0; pRefCell 0; pRefValue 0;}
relaxationFactors {fields {p_rgh 0.7;} equations {U %s; T 0.99;}}"""


def write(path, kind, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    header = f"FoamFile {{version 2.0; format ascii; class {kind}; object {path.name};}}\n"
    path.write_text(f"{header}{body}\n", encoding="utf-8")


def listed(rows, form):
    return f"{len(rows)}(\n" + "\n".join(form % tuple(row) for row in np.c_[rows].tolist()) + ")"


def write_mesh(box, folder):
    """The box's air as a mesh. Returns each hot face's cell, and its area over its distance."""
    air = box.kind == AIR
    number = np.where(air, np.cumsum(air).reshape(air.shape) - 1, -1)
    points = np.stack(np.meshgrid(*box.edges, indexing="ij"), axis=-1)
    corner = np.arange(points.size // 3).reshape(points.shape[:3])
    cell, unit = np.argwhere(air), np.eye(3, dtype=int)
    size = np.column_stack([np.diff(box.edges[axis])[cell[:, axis] - 1] for axis in range(3)])
    faces = []
    for axis in range(3):
        b, c = unit[(axis + 1) % 3], unit[(axis + 2) % 3]
        for side in (1, -1):
            first, beyond = cell - 1 + unit[axis] * (side > 0), tuple((cell + side * unit[axis]).T)
            ring = [corner[tuple((first + step).T)] for step in (0, b, b + c, c)[::side]]
            conductance = 2 * size.prod(axis=1) / size[:, axis] ** 2
            faces.append([number[air], number[beyond], box.kind[beyond], conductance, *ring])
    owner, neighbour, kind, conductance, *ring = map(np.concatenate, zip(*faces, strict=True))
    inner = np.flatnonzero(neighbour > owner)
    order, patches = [inner[np.lexsort((neighbour[inner], owner[inner]))]], []
    for name, kinds in PATCHES.items():
        start, found = sum(map(len, order)), np.flatnonzero(np.isin(kind, kinds))
        form = {"room": "patch", "fan": "patch", "mirror": "symmetryPlane"}.get(name, "wall")
        patches.append(f"{name} {{type {form}; nFaces {found.size}; startFace {start};}}")
        order.append(found)
    every, mesh = np.concatenate(order), folder / "constant/polyMesh"
    write(mesh / "points", "vectorField", listed(points.reshape(-1, 3), "(%r %r %r)"))
    write(mesh / "faces", "faceList", listed(np.transpose(ring)[every], "4(%d %d %d %d)"))
    write(mesh / "owner", "labelList", listed(owner[every], "%d"))
    write(mesh / "neighbour", "labelList", listed(neighbour[order[0]], "%d"))
    write(mesh / "boundary", "polyBoundaryMesh", f"{len(patches)}({' '.join(patches)})")
    return owner[order[1]], conductance[order[1]]


def write_case(box, folder, start, relaxation):
    fluid, closed = box.fluid(box.rise), not (box.kind == OPEN).any()
    rest = "value uniform (0 0 0)"
    zero = "value uniform 0"
    temperatures = {"hot": f"fixedValue; value uniform {box.rise}", "cold": f"fixedValue; {zero}"}
    temperatures["room"] = f"inletOutlet; inletValue uniform 0; {zero}"
    temperatures["fan"] = f"fixedValue; {zero}"
    stream = f"uniform ({box.fan_speed} 0 0)"
    speeds = {"room": f"pressureInletOutletVelocity; {rest}", "fan": f"fixedValue; value {stream}"}
    inside = {"T": f"uniform {box.rise / 2 * closed}", "U": stream}
    if start:
        wanted = np.stack(np.meshgrid(*map(centres, box.edges), indexing="ij"), axis=-1)
        wanted = wanted[box.kind[1:-1, 1:-1, 1:-1] == AIR]
        known = tuple(map(centres, start.edges))
        # OpenFOAM's pressure leaves out the weight of a column of the local air.
        height = wanted @ box.up - box.edges[0][-1]
        values = np.stack([start.rise, start.pressure, *start.velocity], axis=-1)
        values = RegularGridInterpolator(known, values, "nearest", False, None)(wanted)
        pressure = values[:, 1] - fluid.lift * values[:, 0] * height
        inside["T"] = f"nonuniform List<scalar> {listed(values[:, 0], '%g')}"
        inside["p_rgh"] = f"nonuniform List<scalar> {listed(pressure, '%g')}"
        inside["U"] = f"nonuniform List<vector> {listed(values[:, 2:], '(%g %g %g)')}"
    for name, units, walls, others in [
        ("T", "0 0 0 1", "zeroGradient", temperatures),
        ("U", "0 1 -1 0", "noSlip", speeds),
        (
            "p_rgh",
            "0 2 -2 0",
            f"fixedFluxPressure; {zero}",
            {"room": f"totalPressure; p0 uniform 0; {zero}"},
        ),
        ("alphat", "0 2 -1 0", f"calculated; {zero}", {}),
    ]:
        rules = dict.fromkeys(PATCHES, walls) | others | {"mirror": "symmetryPlane"}
        sides = " ".join(f"{patch} {{type {rule};}}" for patch, rule in rules.items())
        body = f"dimensions [{units} 0 0 0]; internalField {inside.get(name, 'uniform 0')};"
        kind = "volVectorField" if name == "U" else "volScalarField"
        write(folder / "0" / name, kind, f"{body} boundaryField {{{sides}}}")
    gravity = " ".join(str(-fluid.lift / EXPANSION * part) for part in box.up)
    body = f"dimensions [0 1 -2 0 0 0 0]; value ({gravity});"
    write(folder / "constant/g", "uniformDimensionedVectorField", body)
    body = f"dimensions [0 1 0 0 0 0 0]; value {box.edges[0][-1]};"
    write(folder / "constant/hRef", "uniformDimensionedScalarField", body)
    for name, body in {
        "constant/transportProperties": f"transportModel Newtonian; nu {fluid.viscosity}; "
        f"beta {EXPANSION}; TRef 0; Pr {fluid.viscosity / fluid.diffusivity}; Prt 1;",
        "constant/turbulenceProperties": "simulationType laminar;",
        "system/fvSchemes": SCHEMES
        % (("linear",) * 2 if closed else ("linearUpwind grad(U)", "limitedLinear 1")),
        "system/fvSolution": SOLUTION % relaxation,
        "system/controlDict": "startFrom startTime; startTime 0; stopAt endTime; deltaT 1; "
        f"endTime {300 if closed else 700 if box.fan_speed else 2000}; writeControl timeStep; "
        f"writeInterval {EVERY}; writeFormat binary;",
    }.items():
        write(folder / name, "dictionary", body)


def openfoam(box, relaxation, start=None, history=None):
    """The seconds until OpenFOAM's heat rate settles, and that rate for both halves of the box."""
    fluid, history = box.fluid(box.rise), [] if history is None else history
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cells, conductance = write_mesh(box, folder)
        write_case(box, folder, start, relaxation)
        environment = os.environ | {"WM_PROJECT_DIR": "/usr/share/openfoam", "PWD": name}
        with subprocess.Popen(
            [SOLVER], cwd=folder, env=environment, stdout=subprocess.PIPE, text=True
        ) as run:
            lines = (line for line in run.stdout if line.startswith("ExecutionTime"))
            # A step's files are complete only once the next step has ended.
            for step, (line, _) in enumerate(pairwise(lines), 1):
                if step % EVERY:
                    continue
                data = (folder / f"{step}/T").read_bytes()
                shutil.rmtree(folder / str(step))
                found = re.search(rb"List<scalar>\s*(\d+)\s*\(", data)
                rise = np.frombuffer(data, float, int(found[1]), found.end())
                heat = fluid.capacity * fluid.diffusivity * conductance @ (box.rise - rise[cells])
                history.append((float(line.split()[2]), 2 * heat))
                seconds, heats = np.transpose(history)
                if len(heats) > 8 and np.ptp(heats[-8:]) < 5e-4 * heats[-1]:
                    run.terminate()
                    unsettled = np.flatnonzero(np.abs(heats / heats[-1] - 1) > 1e-3)
                    return seconds[unsettled.max(initial=-1) + 1], heats[-1]
    return np.inf, np.nan


def timed(function, *arguments, **options):
    start = time.process_time()
    result = function(*arguments, **options, progress=str)
    return time.process_time() - start, result


def compare(name, seconds, heat, *case):
    their_seconds, their_heat = openfoam(*case)
    print(
        f"{name}: labkit {heat:.4g} in {seconds:.2f} s, OpenFOAM {their_heat:.4g} in "
        f"{their_seconds:.1f} s; {100 * (heat / their_heat - 1):+.2f} %, "
        f"{their_seconds / seconds:.1f} times as fast",
        flush=True,
    )
    return their_seconds


def cube(warm):
    for cells in 48, 64:
        cube_on(cells, warm)


def cube_on(cells, warm):
    seconds, flow = timed(heated_cube, RAYLEIGH, cells=cells)
    start = heated_cube(RAYLEIGH, cells=cells // 2).field if warm else None
    box = setups.cube(RAYLEIGH, cells)
    theirs = compare(f"Cube on {cells}³, Nu", seconds, flow.nusselt, box, CUBE_RELAXATION, start)
    # labkit goes on far beyond 0.1 %, so time it by OpenFOAM's rule too.
    for tolerance in 0.002 * 2 ** np.arange(6):

        def loose(n, _, tolerance=tolerance):
            box = setups.cube(RAYLEIGH, n)
            return replace(box, scheme=box.scheme._replace(tolerance=tolerance))

        shorter, field = timed(marching.solve, loose, cells)
        if abs((field.heat_in + field.heat_out) / 2 / flow.nusselt - 1) > 1e-3:
            break
        seconds = shorter
    print(f"Stopped within 0.1 % too: {seconds:.2f} s, {theirs / seconds:.1f} times as fast")


def sink(warm):
    seconds, flow = timed(simulate_sink, SINK, HEAT, dimensions=3, cells=SINK_CELLS)
    start = simulate_sink(SINK, HEAT, dimensions=3, cells=SINK_CELLS // 2).field if warm else None
    box = setups.sink_in_room(SINK, HEAT, flow.delta_T, 20, 0, 0, SINK_CELLS)
    compare(f"Sink on {flow.field.cells:,} cells, W", seconds, HEAT, box, SINK_RELAXATION, start)


def fan(_):
    """OpenFOAM does not damp the wake, and never settles, so this gives the range of its heat."""
    flow = simulate_sink(SINK, HEAT, air_speed=1, dimensions=3)
    box, history = setups.sink_in_room(SINK, HEAT, flow.delta_T, 20, 0, 1, 32), []
    openfoam(box, FAN_RELAXATION, history=history)
    heats = [heat for _, heat in history[len(history) // 3 :]]
    print(f"Blown sink, W: labkit {HEAT}, OpenFOAM from {min(heats):.2f} to {max(heats):.2f}")


def accuracy(_):
    """Each on its coarsest grid that is within 1 % of the cube's benchmark."""

    def ours(cells):
        seconds, flow = timed(heated_cube, RAYLEIGH, cells=cells)
        return seconds, flow.nusselt

    def theirs(cells):
        return min(openfoam(setups.cube(RAYLEIGH, cells), each) for each in (0.3, 0.4, 0.5))

    times = []
    for name, solver in ("labkit", ours), ("OpenFOAM", theirs):
        for cells in range(18, 65, 2):
            seconds, nusselt = solver(cells)
            if abs(nusselt / CUBE_BENCHMARK[RAYLEIGH] - 1) < 0.01:
                break
        print(f"Within 1 %: {name} on {cells}³, Nu {nusselt:.3f} in {seconds:.2f} s", flush=True)
        times.append(seconds)
    print(f"At equal accuracy, {times[1] / times[0]:.1f} times as fast")


if __name__ == "__main__":
    if not shutil.which(SOLVER):
        install = ["apt-get", "install", "--yes", "--no-install-recommends", "openfoam"]
        subprocess.run(["sudo"] * bool(os.geteuid()) + install, check=True)
    chosen = [case for case in (cube, accuracy, sink, fan) if case.__name__ in sys.argv]
    for case in chosen or (cube, accuracy, sink, fan):
        case("--warm" in sys.argv)
