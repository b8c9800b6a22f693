import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from hypothesis import given
from hypothesis import strategies as st

import labkit as lk
from tools.make_property_tables import TABLE, table_text

KELVIN = np.arange(250.0, 600.1, 1.0)


def coolprop(key):
    return PropsSI(key, "T", KELVIN, "P", 101325.0, "Air")


def test_every_property_is_within_a_fiftieth_of_a_percent_of_coolprop():
    expected = {
        "density": coolprop("D"),
        "viscosity": coolprop("V"),
        "conductivity": coolprop("L"),
        "specific_heat": coolprop("C"),
        "prandtl": coolprop("Prandtl"),
        "expansion": coolprop("isobaric_expansion_coefficient"),
        "kinematic_viscosity": coolprop("V") / coolprop("D"),
        "diffusivity": coolprop("L") / (coolprop("D") * coolprop("C")),
    }
    air = lk.air_properties(KELVIN - 273.15)
    for name, values in expected.items():
        np.testing.assert_allclose(getattr(air, name), values, rtol=2e-4, err_msg=name)


def test_the_stored_table_is_what_its_tool_writes():
    rebuilt = np.loadtxt(table_text().splitlines(), delimiter=",", skiprows=1)
    np.testing.assert_allclose(np.loadtxt(TABLE, delimiter=",", skiprows=1), rebuilt, rtol=1e-5)


def test_shapes_and_gaps_pass_through():
    assert isinstance(lk.air_properties(20).density, float)
    density = lk.air_properties([[20, np.nan]]).density
    assert np.isnan(density).tolist() == [[False, True]]


@pytest.mark.parametrize("T_C", [-100, 1000, np.inf])
def test_air_outside_the_table_is_refused(T_C):
    with pytest.raises(lk.DataError, match="outside the table"):
        lk.air_properties([20, T_C])


@given(st.floats(-73, 920))
def test_air_is_a_nearly_ideal_gas_that_thins_and_stiffens_as_it_warms(T_C):
    air, warmer, kelvin = lk.air_properties(T_C), lk.air_properties(T_C + 5), T_C + 273.15
    assert air.density == pytest.approx(101325 / (287.05 * kelvin), rel=0.003)
    assert air.expansion == pytest.approx(1 / kelvin, rel=0.01)
    assert 0.69 < air.prandtl < 0.75
    assert warmer.density < air.density
    assert warmer.viscosity > air.viscosity
    assert warmer.conductivity > air.conductivity
