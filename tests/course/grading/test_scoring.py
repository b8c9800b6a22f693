import pytest

from labkit.course.grading.masters import Cell, Lab
from labkit.course.grading.scoring import hint, points, wording

SECRET = "check.area.require(area, 0.0127)"


@pytest.mark.parametrize(
    ("error", "value", "earned"),
    [("", "", 2), ("ValueError", "", 0), ("", "1.5", 1.5), ("", "True", 2), ("", "3", 0)],
)
def test_points_follow_nbgraders_rules(error, value, earned):
    test = Cell("code", "", "", {"grade": True, "points": 2}, False)
    assert points(test, {"error": error, "value": value, "verdict": ""}) == earned


@pytest.mark.parametrize(
    ("error", "message", "shown"),
    [
        ("AssertionError", "✗ Not right yet. Check the formula and the units.", "the units."),
        ("AssertionError", "The answer should hold 3 number(s), not 1.", "hold 3 number"),
        ("AssertionError", f"Your function stopped with KeyError: {SECRET}.", "with KeyError."),
        ("AssertionError", f"Your function stopped with {SECRET}: x.", "with an error."),
        ("AssertionError", f"✗ Not right yet. {SECRET}", "Not right yet."),
        ("AssertionError", f"The answer should hold {SECRET} number(s), not 1.", "Not"),
        ("NameError", SECRET, "The test stopped with NameError."),
        (SECRET, "", "The test stopped with an error."),
    ],
)
def test_a_hint_holds_only_the_checks_own_words(error, message, shown):
    text = hint({"error": error, "message": message, "verdict": SECRET}, wording(Lab("lab", [])))
    assert shown in text and "require" not in text and "0127" not in text
