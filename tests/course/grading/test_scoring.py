import pytest

from labkit.course.grading.masters import Cell
from labkit.course.grading.scoring import points


@pytest.mark.parametrize(
    ("error", "value", "earned"),
    [("", "", 2), ("ValueError", "", 0), ("", "1.5", 1.5), ("", "True", 2), ("", "3", 0)],
)
def test_points_follow_nbgraders_rules(error, value, earned):
    test = Cell("code", "", "", {"grade": True, "points": 2}, False)
    assert points(test, {"error": error, "value": value, "verdict": ""}) == earned
