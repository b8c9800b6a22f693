"""A bench that is made from known values gives them back in the report, or says why it cannot.

The benches are made by closed forms that are written out here, where there is one.
"""

import itertools

import numpy as np
import pandas as pd
import pytest

import labkit as lk
from tests.write_ups.harness import run

each_seed = pytest.mark.parametrize("seed", range(8))
SCALES = {"°C": (1, 0), "K": (1, 273.15), "°F": (1.8, 32)}


class Book:
    """A lab book in whichever units, headings and dialect the seed chooses."""

    def __init__(self, seed):
        self.random, self.columns = np.random.RandomState(seed), {}
        self.unit, self.stem = self.pick(*SCALES), self.pick("T", "TC", "Temp ", "Fühler ")
        self.room = self.random.uniform(15, 30)

    def pick(self, *choices):
        return choices[self.random.randint(len(choices))]

    def spread(self, low, high):
        return float(np.exp(self.random.uniform(np.log(low), np.log(high))))

    def temperature(self, values, noise=0.02):
        """Adds a column, and gives its name."""
        name, (factor, offset) = f"{self.stem}{len(self.columns) + 1}", SCALES[self.unit]
        read = factor * self.random.normal(values, noise) + offset
        self.columns[f"{name} ({self.unit})"] = np.round(read, 2)
        return name

    def clock(self, t):
        unit, factor = self.pick(("s", 1), ("min", 1 / 60), ("ms", 1000))
        self.columns[f"Elapsed ({unit})"] = np.round(factor * t, 5)
        return "Elapsed"

    def save(self, folder):
        separator, decimal = self.pick((",", "."), (";", ","), ("\t", "."))
        table = pd.DataFrame(self.columns)
        table.to_csv(folder / "book.csv", sep=separator, decimal=decimal, index=False)
        return folder / "book.csv"


def excess(x, h, k, P, A, L):
    m = np.sqrt(h * P / (k * A))
    shape = np.cosh(m * (L - np.append(0, x))) + h / (m * k) * np.sinh(m * (L - np.append(0, x)))
    return shape[1:] / shape[0]


def assert_recovered(report, found, u, true):
    assert report.failed == []
    assert np.all(np.abs(found - true) <= np.minimum(2 * u, 0.05 * true)), report.notes


@each_seed
def test_pin_fin(seed, tmp_path):
    book = Book(seed)
    D, k, h = book.spread(0.005, 0.02), book.spread(15, 390), np.array([9, 28, 55.0])
    shape, L = book.pick("round", "square"), book.spread(0.8, 2) / np.sqrt(4 * 20 / (k * D))
    P, A = (np.pi * D, np.pi * D**2 / 4) if shape == "round" else (4 * D, D**2)
    x = np.linspace(book.pick(0, 0.1), book.pick(0.9, 1), book.pick(4, 5, 7)) * L
    T = book.room + book.spread(30, 90) * np.array([excess(x, each, k, P, A, L) for each in h])
    positions = {book.temperature(column): at for column, at in zip(T.T, x, strict=True)}
    room, book.columns["Gebläse"] = book.temperature([book.room] * 3), [0, 1, 3.5]
    rod = {"shape": shape, "diameter": D, "length": L, "k": k, "positions": positions}
    air = {"emissivity": book.random.uniform(), "orientation": book.pick("horizontal", "vertical")}
    report = run(1, MY_FILE=book.save(tmp_path), **rod, **air, ambient=room, air_speed="Gebläse")
    assert_recovered(report, report.h, report.u_h, h)


@each_seed
def test_heat_sink(seed, tmp_path):
    book = Book(seed)
    L, w, t_fin = book.spread(0.03, 0.08), book.spread(0.04, 0.15), book.spread(0.001, 0.002)
    k, h, N = book.spread(110, 220), book.spread(8, 60), book.pick(6, 9, 14)
    P, A, x = 2 * (w + t_fin), w * t_fin, np.array([book.pick(0, 0.1), 0.5, 0.95]) * L
    t = np.arange(0, 2400, book.pick(2.0, 10.0))
    rise = book.spread(25, 60) * -np.expm1(-np.maximum(t - 30, 0) / 150)
    time, shares = book.clock(t), excess(x, h, k, P, A, L)
    positions = {
        book.temperature(book.room + rise * s): at for s, at in zip(shares, x, strict=True)
    }
    sink = {"count": N, "length": L, "width": w, "thickness": t_fin, "base": 0.008 * N, "k": k}
    given = {
        "positions": positions,
        "time": time,
        "ambient": book.room,
        "air_speed": 1,
        "u_T": 0.05,
    }
    report = run(2, MY_FILE=book.save(tmp_path), **sink, **given)
    assert_recovered(report, report.h, report.u_h, h)
    tanh, B = np.tanh(np.sqrt(h * P / (k * A)) * L), np.sqrt(h * A / (k * P))
    conductance = N * np.sqrt(h * P * k * A) * (tanh + B) / (1 + B * tanh) + h * N * (0.008 * w - A)
    assert_recovered(report, report.R, report.u_R, 1 / conductance)


def heated_surface(book, surface, emissivity, fraction, loss_coefficient, speeds):
    """Adds the readings of steady runs, and gives the data cell's settings and the true h."""
    rise = np.linspace(25, 70, len(speeds))
    wall, black = (
        book.room + rise,
        5.670374e-8 * ((book.room + rise + 273.15) ** 4 - (book.room + 273.15) ** 4),
    )
    if isinstance(surface, lk.PlateFinSink):
        h = surface.convection(wall, book.room, np.array(speeds)) / (surface.area * rise)
        radiated = surface.radiating_area(emissivity) * black
    else:
        h, radiated = 5 + 0.05 * rise + 12 * np.sqrt(speeds), emissivity * surface.area * black
    power = (h * surface.area * rise + radiated + loss_coefficient * rise) / fraction
    settings = {"wall": [book.temperature(wall) for _ in range(2)], "air_speed": "Fan"}
    settings |= {"ambient": book.temperature(book.room + 0 * rise), "emissivity": emissivity}
    book.columns["Fan (km/h)"] = 3.6 * np.array(speeds)
    if book.pick(True, False):
        book.columns["Heizung (mW)"], settings["power"] = np.round(1000 * power), "Heizung"
    else:
        book.columns |= {"Volts (V)": 24 + 0 * rise, "Current (mA)": np.round(power / 0.024, 1)}
    return settings | {
        "surface": surface,
        "fraction": fraction,
        "loss_coefficient": loss_coefficient,
    }, h


@each_seed
def test_convection(seed, tmp_path):
    book = Book(seed)
    size, fins = book.spread(0.08, 0.3), book.pick(5, 8, 12)
    surface = [
        lk.Surface.cylinder(diameter=size / 8, length=size, orientation="horizontal"),
        lk.Surface.plate(length=size, width=size / 2, orientation="vertical", sides=2),
        lk.PlateFinSink(size / 5, 0.006, fins, size, 0.008 * fins, 0.002, 200),
    ][seed % 3]
    heater = book.random.uniform(0.8, 1), book.pick(0, 0.01)
    settings, h = heated_surface(book, surface, book.random.uniform(), *heater, [0, 0, 0, 1, 2.0])
    report = run(4, MY_FILE=book.save(tmp_path), **settings)
    assert_recovered(report, report.h, report.u_h, h)


@each_seed
def test_regression(seed, tmp_path):
    book, n = Book(seed), 2 + seed % 2
    z = np.array(list(itertools.product(np.linspace(-1, 1, 3 + (n == 2)), repeat=n)))
    top, scale, sign = book.random.uniform(-0.7, 0.7, n), book.spread(1e-8, 1e7), book.pick(1, -1)
    y = (
        book.pick(0, 300)
        + sign * np.sum((z - top) ** 2, axis=1)
        + book.random.normal(0, 0.003, len(z))
    )
    middle, half = [book.spread(1e-3, 1e4) for _ in range(n)], book.random.uniform(0.05, 0.9, n)
    names = ["Druck", "Speed", "Dose"][:n]
    book.columns = dict(zip(names, (middle * (1 + half * z)).T, strict=True)) | {"Out": scale * y}
    given = {"factors": names, "response": "Out", "more_is_better": sign < 0}
    report = run(6, MY_FILE=book.save(tmp_path), **given)
    assert report.failed == [] and "this report's method" not in report.notes
    assert (report.best / middle - 1) / half == pytest.approx(top, abs=0.01)


@each_seed
def test_transient(seed, tmp_path):
    book, exponent = Book(seed), 0.25 * (seed % 4 == 3)
    D, metal = (
        book.spread(0.01, 0.06),
        {"k": book.spread(15, 300), "density": book.spread(2700, 8900)},
    )
    shape, sizes = book.pick(
        ("sphere", {"diameter": D}), ("cylinder", {"diameter": D, "length": 3 * D})
    )
    body = getattr(lk.Body, shape)(**sizes, **metal, specific_heat=450)
    h = book.spread(6, 12) if exponent else book.spread(0.005, 1.5) / body.biot(1)
    tau, start = body.time_constant(h), book.room + book.pick(-15, 40, 70)
    t = np.linspace(0, book.spread(2, 6) * tau, book.pick(80, 400, 3000))
    since = np.maximum(t - book.pick(0, 0.2) * tau, 0)
    T = body.temperature(since, h=h, T_start=start, T_ambient=book.room)
    if exponent:
        T = book.room + (start - book.room) / (1 + since / (4 * tau)) ** 4
    given = {"time": book.clock(t), "centre": book.temperature(T), "h_exponent": exponent}
    given |= {"shape": shape, "sizes": sizes, "specific_heat": 450, "ambient": book.room}
    report = run(7, MY_FILE=book.save(tmp_path), **given, **metal)
    assert_recovered(report, report.h, report.u_h, h)


@pytest.mark.parametrize("seed", range(2))
def test_flow(seed, tmp_path):
    """Measurements that run a known share cooler than the solver give that bias back."""
    book = Book(seed)
    sink = lk.PlateFinSink(book.spread(0.012, 0.025), 0.008, 5, book.spread(0.1, 0.2), 0.045, 0.002)
    bias, emissivity, heat = book.spread(0.9, 1.3), book.random.uniform(), np.array([5.0, 7.0])
    flows = [lk.simulate_sink(sink, Q, T_ambient=book.room, dimensions=3) for Q in heat]
    wall = book.room + np.array([flow.delta_T for flow in flows]) / bias
    black = 5.670374e-8 * ((wall + 273.15) ** 4 - (book.room + 273.15) ** 4)
    given = {"wall": book.temperature(wall), "ambient": book.room, "power": "Heizung"}
    book.columns["Heizung (W)"] = heat + sink.radiating_area(emissivity) * black
    given |= {"surface": sink, "emissivity": emissivity, "fraction": 1, "loss_coefficient": 0}
    report = run(8, MY_FILE=book.save(tmp_path), **given)
    assert report.failed == [] and report.bias == pytest.approx(bias, rel=0.005)
