import ht
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import labkit as lk
from labkit.physics import convection as c

PRANDTL = 0.71


@pytest.mark.parametrize("prandtl", [0.02, 0.71, 50])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (c.churchill_chu, ht.Nu_vertical_plate_Churchill),
        (c.horizontal_cylinder, ht.Nu_horizontal_cylinder_Churchill_Chu),
    ],
)
def test_churchill_and_chu_agree_with_ht(ours, theirs, prandtl):
    rayleigh = np.geomspace(1, 1e11, 23)
    expected = [theirs(prandtl, value / prandtl) for value in rayleigh]
    np.testing.assert_allclose(ours(rayleigh, prandtl), expected, rtol=1e-12)


def test_mcadams_agrees_with_ht():
    # ht files McAdams's plate correlation under the thick vertical cylinder.
    theirs = ht.Nu_vertical_cylinder_McAdams_Weiss_Saunders
    rayleigh = np.geomspace(2e4, 5e8, 9)
    expected = [theirs(PRANDTL, value / PRANDTL) for value in rayleigh]
    np.testing.assert_allclose(c.mcadams(rayleigh), expected, rtol=1e-12)


def test_the_laminar_plate_agrees_with_ht():
    reynolds = np.geomspace(10, 4e5, 9)
    expected = [ht.Nu_horizontal_plate_laminar_Baehr(value, PRANDTL) for value in reynolds]
    np.testing.assert_allclose(c.laminar_plate(reynolds, PRANDTL), expected, rtol=1e-12)


def test_the_laminar_form_meets_the_similarity_solution():
    # Le Fevre's limits of the boundary-layer equations, for large and small Pr.
    assert c.churchill_chu_laminar(1e9, 1e9) == pytest.approx(0.670 * 1e9**0.25, rel=0.01)
    assert c.churchill_chu_laminar(1e9, 1e-3) == pytest.approx(0.800 * 1e6**0.25, rel=0.02)
    assert c.churchill_chu_laminar(0, PRANDTL) == 0.68


def test_the_natural_channel_meets_both_limits():
    assert c.bar_cohen_rohsenow([0, 0.01]) == pytest.approx([0, 0.01 / 24], rel=1e-5)
    assert c.bar_cohen_rohsenow(1e5) == pytest.approx(c.mcadams(1e5), rel=1e-4)


def test_the_optimum_spacing_maximises_the_heat_from_thin_fins():
    def heat_per_width(spacing):
        return c.bar_cohen_rohsenow(3e7 * (spacing / 0.2) ** 4) / spacing**2

    best = minimize_scalar(
        lambda s: -heat_per_width(s), bounds=(0.002, 0.03), options={"xatol": 1e-8}
    )
    assert c.optimum_spacing(3e7, 0.2) == pytest.approx(best.x, rel=1e-3)


def test_the_optimum_is_7_3_mm_at_58_kelvin():
    air = lk.air_properties(20 + 58 / 2)
    rayleigh = c.grashof_number(air, 58, 0.2) * air.prandtl
    assert c.optimum_spacing(rayleigh, 0.2) == pytest.approx(0.0073, abs=5e-5)


def test_the_forced_channel_meets_both_limits():
    # Slow air leaves at the wall's temperature; fast air sees two lone plates.
    assert c.teertstra([0, 0.01], PRANDTL) == pytest.approx([0, 0.01 * PRANDTL / 2], rel=1e-4)
    with pytest.warns(lk.DataWarning):
        assert c.teertstra(4e5, PRANDTL) == pytest.approx(c.laminar_plate(4e5, PRANDTL), rel=3e-3)


def test_the_forced_channel_follows_its_formula_in_between():
    developing = 0.664 * 10**0.5 * PRANDTL ** (1 / 3) * (1 + 3.65 / 10**0.5) ** 0.5
    expected = ((10 * PRANDTL / 2) ** -3 + developing**-3) ** (-1 / 3)
    assert c.teertstra(10, PRANDTL) == pytest.approx(expected)


def test_the_blend_meets_both_limits():
    assert c.assisting_flow([7, 0, 1], [0, 5, 1]) == pytest.approx([7, 5, 2 ** (1 / 3)])


@pytest.mark.parametrize(
    ("correlation", "inside", "outside", "rest"),
    [
        (c.mcadams, 1e6, 1e3, ()),
        (c.mcadams, 1e6, 2e9, ()),
        (c.churchill_chu, 1e6, 1e13, (PRANDTL,)),
        (c.churchill_chu_laminar, 1e6, 2e9, (PRANDTL,)),
        (c.horizontal_cylinder, 1e6, 1e13, (PRANDTL,)),
        (c.laminar_plate, 1e4, 1e6, (PRANDTL,)),
        (c.bar_cohen_rohsenow, 50, 1e6, ()),
        (c.optimum_spacing, 1e6, 2e9, (0.2,)),
        (c.teertstra, 10, 200, (PRANDTL,)),
    ],
)
def test_each_warns_once_outside_its_range_and_refuses_a_negative(
    correlation, inside, outside, rest
):
    with pytest.warns(lk.DataWarning, match=r"outside the range.*1 of 3") as caught:
        values = correlation([inside, outside, np.nan], *rest)
    assert len(caught) == 1
    assert values[0] == pytest.approx(correlation(inside, *rest))
    assert np.isfinite(values).tolist() == [True, True, False]
    with pytest.raises(lk.DataError, match="negative"):
        correlation(-inside, *rest)


@given(st.floats(1e-3, 99), st.floats(0.6, 7))
def test_the_forced_channel_obeys_the_first_law_and_gains_from_speed(reynolds, prandtl):
    slower, faster = c.teertstra([reynolds, 1.01 * reynolds], prandtl)
    assert 0 < slower < faster
    assert slower <= reynolds * prandtl / 2 * (1 + 1e-12)


@given(st.floats(1e-3, 9e4))
def test_the_natural_channel_beats_neither_its_draught_nor_a_lone_plate(elenbaas):
    weaker, stronger = c.bar_cohen_rohsenow([elenbaas, 1.01 * elenbaas])
    assert 0 < weaker < stronger
    assert weaker <= min(elenbaas / 24, 0.59 * elenbaas**0.25)


@given(st.floats(1e-3, 1e3), st.floats(1e-3, 1e3))
def test_the_blend_lies_between_the_larger_partner_and_the_sum(forced, natural):
    blend = c.assisting_flow(forced, natural)
    assert max(forced, natural) * (1 - 1e-12) <= blend < forced + natural


@given(st.floats(1e4, 9e8), st.floats(0.6, 7))
def test_more_buoyancy_never_lowers_nu(rayleigh, prandtl):
    pair = [rayleigh, 1.01 * rayleigh]
    for weaker, stronger in [
        c.mcadams(pair),
        c.horizontal_plate(pair),
        c.churchill_chu(pair, prandtl),
        c.churchill_chu_laminar(pair, prandtl),
        c.horizontal_cylinder(pair, prandtl),
        c.vertical_cylinder(pair, prandtl, 10),
    ]:
        assert 1 < weaker < stronger
