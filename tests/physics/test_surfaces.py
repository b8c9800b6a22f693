import ht
import pytest
from hypothesis import given
from hypothesis import strategies as st

import labkit as lk
from labkit.physics import convection

PRANDTL = st.floats(0.6, 7)


@given(st.floats(1, 1e6), PRANDTL)
def test_cross_flow_agrees_with_ht(reynolds, prandtl):
    theirs = ht.Nu_cylinder_Churchill_Bernstein(reynolds, prandtl)
    assert convection.cross_flow_cylinder(reynolds, prandtl) == pytest.approx(theirs, rel=1e-12)


@given(st.floats(10, 3e9), PRANDTL, st.floats(1, 60))
def test_the_vertical_cylinder_agrees_with_ht(grashof, prandtl, slenderness):
    theirs = ht.Nu_vertical_cylinder_Popiel_Churchill(prandtl, grashof, slenderness, 1)
    ours = convection.vertical_cylinder(grashof * prandtl, prandtl, slenderness)
    assert ours == pytest.approx(theirs, rel=1e-12)


@pytest.mark.parametrize("rayleigh", [2e4, 5e6, 3e8])
def test_the_horizontal_plate_agrees_with_ht(rayleigh):
    theirs = ht.Nu_horizontal_plate_McAdams(1, rayleigh, buoyancy=True)
    assert convection.horizontal_plate(rayleigh) == pytest.approx(theirs)


def test_a_wide_upright_cylinder_is_a_plate():
    drum = lk.Surface.cylinder(diameter=1, length=0.1, orientation="vertical")
    wall = lk.Surface.plate(length=0.1, width=1, orientation="vertical")
    state = {"T_wall": 70, "T_ambient": 20}
    assert drum.h(**state) == pytest.approx(wall.h(**state), rel=0.01)


@given(st.sampled_from(["vertical", "horizontal"]), st.floats(0.01, 10), st.booleans())
def test_a_fan_never_lowers_h(orientation, speed, is_plate):
    surface = lk.Surface.cylinder(diameter=0.02, length=0.2, orientation=orientation)
    if is_plate:
        surface = lk.Surface.plate(length=0.2, width=0.2, orientation=orientation)
    h = [surface.h(T_wall=70, T_ambient=20, air_speed=each) for each in (0, speed, 2 * speed)]
    assert 4 < h[0] < h[1] < h[2]


@given(st.sampled_from(["vertical", "horizontal"]), st.floats(0.005, 0.1), st.floats(1, 80))
def test_a_cylinders_h_grows_with_its_rise_and_its_thinness(orientation, diameter, rise):
    def h(diameter=diameter, rise=rise):
        rod = lk.Surface.cylinder(diameter=diameter, length=0.3, orientation=orientation)
        return rod.h(T_wall=20 + rise, T_ambient=20)

    assert 0 < h() < min(h(rise=1.1 * rise), h(diameter=diameter / 2))


def test_millimetres_are_refused():
    with pytest.raises(lk.DataError, match="in metres"):
        lk.Surface.cylinder(diameter=38, length=0.5, orientation="vertical")
