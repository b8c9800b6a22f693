import warnings

import ht
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import labkit as lk
from labkit.physics.radiation import (
    channel_emissivity,
    parallel_view_factor,
    perpendicular_view_factor,
    radiation_coefficient,
)

pytestmark = pytest.mark.filterwarnings("ignore:This channel is deep")
sizes = st.floats(0.001, 1.0)
emissivities = st.floats(0.01, 1.0)


def box_view_factors(sides):
    """Faces 2i and 2i + 1 are the pair normal to axis i."""
    factors, areas = np.zeros((6, 6)), np.repeat(np.prod(sides) / np.array(sides), 2)
    for source, target in np.ndindex(6, 6):
        i, j = source // 2, target // 2
        if i != j:
            factors[source, target] = perpendicular_view_factor(
                sides[3 - i - j], sides[j], sides[i]
            )
        elif source != target:
            factors[source, target] = parallel_view_factor(*np.delete(sides, i), sides[i])
    return factors, areas


def test_the_coefficient_agrees_with_ht():
    flux = radiation_coefficient(0.8, 120, 20) * 100
    assert flux == pytest.approx(ht.q_rad(0.8, 393.15, 293.15), rel=1e-5)


@given(sizes, sizes, sizes)
def test_view_factors_obey_summation_and_reciprocity(a, b, c):
    factors, areas = box_view_factors([a, b, c])
    np.testing.assert_allclose(factors.sum(axis=1), 1, rtol=1e-9)
    exchange = areas[:, None] * factors
    np.testing.assert_allclose(exchange, exchange.T, rtol=1e-8)


def test_long_surfaces_meet_hottels_crossed_strings():
    assert parallel_view_factor(1e6, 3, 4) == pytest.approx((5 - 4) / 3, rel=1e-4)
    assert perpendicular_view_factor(1e6, 3, 4) == pytest.approx((3 + 4 - 5) / 6, rel=1e-4)


@given(emissivities, sizes, sizes, sizes)
def test_the_channel_agrees_with_a_six_surface_radiosity_solution(emissivity, S, H, L):
    factors, areas = box_view_factors([S, H, L])
    solid = np.array([1, 1, 1, 0, 0, 0])
    radiosity = np.linalg.solve(
        np.eye(6) - ((1 - emissivity) * solid)[:, None] * factors, emissivity * solid
    )
    lost = (solid * areas) @ (radiosity - factors @ radiosity)
    effective = channel_emissivity(emissivity, S, H, L)
    assert effective == pytest.approx(lost / (solid @ areas), rel=1e-6)
    assert 0 < effective <= emissivity


def traced_emissivity(emissivity, S, H, L, rays=40_000):
    """ε times the share of the emitted energy that escapes, by following diffuse rays."""
    random, box = np.random.default_rng(0), np.array([S, H, L])
    point = random.random((rays, 3)) * box
    axis, inward = (random.random(rays) < S / (S + 2 * H)).astype(int), np.ones(rays)
    point[np.arange(rays), axis] = 0
    escaped, energy = 0, 1.0
    while len(point) and energy > 1e-4:
        each, heading = np.arange(len(point)), random.normal(size=point.shape)
        heading /= np.linalg.norm(heading, axis=1, keepdims=True)
        heading[each, axis] += inward  # a unit sphere about the normal gives Lambert's law
        reach = (np.where(heading > 0, box, 0) - point) / heading
        axis, point = reach.argmin(axis=1), point + heading * reach.min(axis=1, keepdims=True)
        inward = -np.sign(heading[each, axis])
        stays = (axis == 0) | ((axis == 1) & (inward > 0))
        escaped, energy = escaped + energy * np.sum(~stays), energy * (1 - emissivity)
        point, axis, inward = point[stays], axis[stays], inward[stays]
    return emissivity * escaped / rays


@pytest.mark.parametrize(
    ("emissivity", "S", "percent"), [(0.15, 17, 2), (0.15, 5.5, 14), (0.15, 3, 27), (0.9, 5.5, 1)]
)
def test_the_channels_error_against_ray_tracing_is_as_documented(emissivity, S, percent):
    ratio = channel_emissivity(emissivity, S, 25, 200) / traced_emissivity(emissivity, S, 25, 200)
    assert 100 * (ratio - 1) == pytest.approx(percent, abs=2)


@given(emissivities, sizes, sizes, sizes)
def test_a_channel_radiates_less_than_its_black_openings_and_more_when_blacker(emissivity, S, H, L):
    duller, effective = channel_emissivity([emissivity / 2, emissivity], S, H, L)
    assert duller < effective <= S * (L + 2 * H) / ((S + 2 * H) * L)
    assert effective < channel_emissivity(emissivity, 2 * S, H, L)


@given(emissivities, st.floats(-200, 900), st.floats(-200, 900))
def test_the_coefficient_lies_between_its_linear_limits(emissivity, one, other):
    cold, hot = (4 * emissivity * 5.670374419e-8 * (T + 273.15) ** 3 for T in sorted([one, other]))
    assert cold * (1 - 1e-9) <= radiation_coefficient(emissivity, one, other) <= hot * (1 + 1e-9)


def test_the_channel_meets_its_limits():
    assert channel_emissivity(0.15, 0.1, 1e-6, 0.2) == pytest.approx(0.15, rel=1e-4)
    # A long black channel radiates as its opening does.
    assert channel_emissivity(1, 0.005, 0.025, 1e3) == pytest.approx(5 / 55, rel=1e-3)


def test_impossible_inputs_are_refused():
    with pytest.raises(lk.DataError, match="between 0 and 1"):
        radiation_coefficient(15, 80, 20)
    with pytest.raises(lk.DataError, match="absolute zero"):
        radiation_coefficient(0.5, -300, 20)
    with pytest.raises(lk.DataError, match="above zero"):
        channel_emissivity(0.5, 0, 0.02, 0.2)


@pytest.mark.parametrize(
    ("emissivity", "S", "H"),
    [(0.15, 3, 25), (0.15, 7, 25), (0.5, 2, 40), (0.9, 5, 25), (0.1, 20, 8)],
)
def test_a_channel_is_within_five_percent_of_ray_tracing_or_warns(emissivity, S, H):
    with warnings.catch_warnings(record=True, action="always") as caught:
        effective = channel_emissivity(emissivity, S, H, 200)
    assert bool(caught) == (effective > 1.05 * traced_emissivity(emissivity, S, H, 200))
