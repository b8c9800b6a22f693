import numpy as np
import pytest

import labkit as lk
from labkit.labs.heat_sink import POSITIONS, simulate, temperature_rise, true_h

FIN = lk.Fin.rectangular(width=0.089789, thickness=0.0013607, length=0.033796, k=167)


@pytest.mark.parametrize("h", [10, 50])
def test_it_settles_to_the_steady_profile_and_the_heat_balances(h):
    start, end = temperature_rise(np.array([0, 1e5]), np.array(POSITIONS), h, 167)
    assert not start.any()
    assert lk.solve_h(FIN, POSITIONS[1:], end[1:], T_base=end[0], T_ambient=0) == pytest.approx(
        h, rel=1e-3
    )
    shed = 14 * FIN.heat_rate(h=h, T_base=end[0], T_ambient=0) + h * 0.0064451 * end[0]
    assert shed == pytest.approx(70 - 0.8 * end[0], rel=1e-4)


def test_at_first_all_the_heat_is_stored():
    x = np.linspace(0, FIN.length, 200)
    (theta,) = temperature_rise(np.array([1.0]), x, 10, 167)
    stored = 0.089789 * 0.090830 * 0.0065141 * theta[0] + 14 * FIN.area * np.trapezoid(theta, x)
    assert 2700 * 896 * stored == pytest.approx(70, rel=0.01)


def test_each_student_has_a_repeatable_rig_of_their_own():
    log = simulate("ab1", fan=True)
    assert log.shape == (1200, 5)
    assert log.equals(simulate(" AB1", fan=True))
    assert true_h("ab1", fan=True) != true_h("ab2", fan=True)
    assert np.array_equal(simulate("ab1", fan=True, swapped=True), log[[0, 3, 2, 1, 4]])
