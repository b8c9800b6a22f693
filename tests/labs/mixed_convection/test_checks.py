import pytest

import labkit as lk
from labkit.labs import mixed_convection as lab

RUN = lk.reduce_runs(lk.load("mixed_sinks")).iloc[0]
SPEED = 0.8 * (RUN.richardson / 0.1) ** 0.5


def richardson(wall, room, length, speed, zero=273):
    return 9.81 / ((wall + room) / 2 + zero) * (wall - room) * length / speed**2


def least_speed(heat, area, wall, room):
    film = (wall + room) / 2 + 273.15
    return heat / (101325 / (287.05 * film) * 1007 * area * (wall - room))


@pytest.mark.parametrize(
    ("checker", "data", "right", "slip", "advice"),
    [
        (
            lab.check_richardson,
            (65.0, 20.0, 0.2, 0.8),
            richardson,
            lambda *a: richardson(*a, 0),
            "kelvin",
        ),
        (
            lab.check_blend,
            (2.4, 1.3),
            lambda f, n: (f**3 + n**3) ** (1 / 3),
            lambda f, n: f + n,
            "cubes",
        ),
        (
            lab.check_least_speed,
            (26, 0.001, 65, 20),
            least_speed,
            lambda q, _, *t: least_speed(q, 1, *t),
            "area",
        ),
        (lab.check_forced_speed, (RUN,), SPEED, SPEED / 10, "other border"),
        (
            lab.check_safe_heat,
            (RUN, 75, 35),
            RUN.output_W * (40 / 45) ** 1.25,
            40 / RUN.resistance_K_W,
            "5/4",
        ),
    ],
)
def test_right_blank_and_the_usual_slip(checker, data, right, slip, advice):
    blank = (lambda *_: ...) if callable(right) else ...
    verdicts = [checker.judge(answer, *data) for answer in (right, blank, slip)]
    assert [verdict.status for verdict in verdicts] == ["right", "untried", "wrong"]
    assert advice in verdicts[-1].message
