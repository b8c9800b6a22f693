import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.integrate import solve_ivp

import labkit as lk

STEEL = {"k": 16, "density": 7900, "specific_heat": 480}
SPHERE = lk.Body.sphere(diameter=0.045, **STEEL)
CYLINDER = lk.Body.cylinder(diameter=0.04, length=0.05, **STEEL)
BLOCK = lk.Body.block(length=0.06, width=0.04, height=0.03, **STEEL)


def finite_volumes(half, power, h, cells):
    """dθ/dt = matrix·θ along one direction, in which the section grows as r**power."""
    nodes = np.linspace(0, half, cells + 1)
    faces = np.concatenate([[0], (nodes[1:] + nodes[:-1]) / 2, [half]])
    links = 16 * faces[1:-1] ** power / nodes[1]
    leaving = np.append(links, h * half**power) + np.append(0, links)
    capacity = 7900 * 480 * np.diff(faces ** (power + 1)) / (power + 1)
    return sparse.diags(1 / capacity) @ sparse.diags([links, -leaving, links], [-1, 0, 1])


def numerical_centre(body, powers, h, t, cells):
    """The whole 1-, 2- or 3-D field stepped through time, with no series and no product rule."""
    matrix = sparse.csr_array((1, 1))
    for size, power in zip(body.sizes, powers, strict=True):
        matrix = sparse.kronsum(matrix, finite_volumes(size / 2, power, h, cells), "csr")
    start = np.ones(matrix.shape[0])
    return solve_ivp(lambda _, y: matrix @ y, (0, t[-1]), start, t_eval=t, rtol=1e-7, atol=1e-9).y[
        0
    ]


@pytest.mark.parametrize("h", [300, 1500, 30000])
@pytest.mark.parametrize(("body", "powers"), [(SPHERE, [2]), (CYLINDER, [1, 0]), (BLOCK, [0] * 3)])
def test_the_series_agree_with_finite_volumes(body, powers, h):
    t = np.linspace(0, 60, 31)
    coarse, fine = (numerical_centre(body, powers, h, t, cells) for cells in (12, 24))
    exact = body.temperature(t, h=h, T_start=1, T_ambient=0)
    assert exact == pytest.approx(fine + (fine - coarse) / 3, abs=1e-4)


def test_a_sphere_at_a_biot_number_of_one_has_a_closed_form():
    # Its roots are the odd multiples of π/2.
    roots, fourier = np.pi * (np.arange(200) + 0.5), np.array([0.002, 0.02, 0.2, 2])
    closed = np.exp(-np.outer(fourier, roots**2)) @ (2 * np.sin(roots) / roots)
    t = fourier * 0.0225**2 / SPHERE.diffusivity
    assert SPHERE.temperature(t, h=16 / 0.0225, T_start=1, T_ambient=0) == pytest.approx(closed)


def test_volumes_and_areas():
    assert [SPHERE.volume, SPHERE.area] == pytest.approx([np.pi * 0.045**3 / 6, np.pi * 0.045**2])
    assert [CYLINDER.volume, CYLINDER.area] == pytest.approx([np.pi * 2e-5, np.pi * 28e-4])
    assert [BLOCK.volume, BLOCK.area, BLOCK.capacity] == pytest.approx([72e-6, 108e-4, 273.024])


@pytest.mark.parametrize("body", [SPHERE, CYLINDER, BLOCK])
def test_a_small_biot_number_is_the_lumped_body(body):
    tau = body.capacity / (0.01 * body.area)
    assert body.time_constant(0.01) == pytest.approx(tau, rel=1e-4)
    left = [body.temperature(tau, h=0.01, T_start=1, T_ambient=0, h_exponent=n) for n in (0, 0.25)]
    assert left == pytest.approx([np.exp(-1), 1.25**-4], rel=1e-4)


@given(st.sampled_from([SPHERE, CYLINDER, BLOCK]), st.floats(-7, 12))
def test_the_time_constant_is_that_of_the_late_decay(body, log_h):
    tau = body.time_constant(h := 10**log_h)
    earlier, later = body.temperature([20 * tau, 21 * tau], h=h, T_start=1, T_ambient=0)
    assert earlier / later == pytest.approx(np.e, rel=1e-5)


@given(st.sampled_from([SPHERE, CYLINDER, BLOCK]), st.floats(-2, 9))
def test_the_centre_goes_steadily_from_its_start_to_the_fluid(body, log_h):
    t = np.append(-1, np.geomspace(1e-6, 40, 200)) * body.time_constant(10**log_h)
    left = body.temperature(t, h=10**log_h, T_start=1, T_ambient=0)
    assert left[[0, -1]] == pytest.approx([1, 0])
    assert np.diff(left).max() < 1e-7


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"diameter": 45}, "in metres"),
        ({"diameter": -1}, "size must be"),
        ({"k": "16"}, "k must be"),
        ({"density": 7.9}, "kg/m³"),
        ({"specific_heat": 0.48}, "J/kgK"),
    ],
)
def test_a_bad_body_is_named(changed, message):
    with pytest.raises(lk.DataError, match=message):
        lk.Body.sphere(**{"diameter": 0.045} | STEEL | changed)
