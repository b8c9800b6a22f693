# ruff: noqa: E501
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labkit.course.grading.masters import load_masters
from labkit.course.grading.rubric import read_rubric
from labkit.tables.bundled import bundled_folder


def test_the_items_of_every_stock_rubric_add_up_to_its_question():
    for lab in load_masters(bundled_folder("notebooks")).values():
        for question in (q for q in lab.questions if "**Rubric.**" in q.source):
            items = read_rubric(question.source, question.points)
            assert sum(points for _, points in items) == question.points, (lab.name, items)
            assert "Full marks" not in dict(items), (lab.name, question.name)


@pytest.mark.parametrize(
    ("prose", "items"),
    [
        ("1 point for $k$ and 1 for $a; 2 for b$, with units.", {"$k$": 1, "$a; 2 for b$, with units": 1}),
        ("Two marks for the trend, one for its cause. Be kind.", {"the trend": 2, "its cause": 1}),
        ("Half a point for the sign; 1,5 pts for 2 for 1 offers", {"the sign": 0.5, "2 for 1 offers": 1.5}),
        ("2 points: h between 10 and 15 for the copper rod", {"h between 10 and 15 for the copper rod": 2}),
        ("2 points: mL between 0.5 and 1 for brass", {"mL between 0.5 and 1 for brass": 2}),
        ("½ for the sign. 1½ for the size, e.g. Bi", {"the sign": 0.5, "the size, e.g. Bi": 1.5}),
        ("\n\n- 2 points: the model\n  in full\n- 1 point: its limits", {"the model in full": 2, "its limits": 1}),
        ("\n1. **[2]** the model\n2. (1 mark) its limits", {"the model": 2, "its limits": 1}),
        ("The model (2 points), and its limits (1).", {"The model": 2, "its limits": 1}),
        ("\n* The model: 2 marks\n* Its limits – 0.5", {"The model": 2, "Its limits": 0.5}),
        ("\n\n| What | Points |\n|---|---|\n| Model | 2 |\n| Limits | 1 |", {"Model": 2, "Limits": 1}),
        ("1 point each for the value, its unit and its source.", {"the value": 1, "its unit": 1, "its source": 1}),
        ("3 points for the value; deduct 1 if it has no unit.", {"the value": 3, "if it has no unit": -1}),
        ("-1 for no unit; 0.5 off for no source", {"Full marks": 3, "no unit": -1, "no source": -0.5}),
        ("2 points for using equation (3).", {"using equation (3)": 2}),
        ("Use your judgement: section 6 has 2 ways to do it.", {"Full marks": 3}),
        ("A point about the tip, as in equation (2), is welcome.", {"Full marks": 3}),
    ],
)  # fmt: skip
def test_an_instructors_own_prose_gives_items(prose, items):
    assert dict(read_rubric(f"1 point for this is no item.\n\n**Rubric.** {prose}", 3)) == items


def test_a_mark_scheme_is_a_rubric_too():
    task = "Plot it.\n=== BEGIN MARK SCHEME ===\n2 for the axes\n=== END MARK SCHEME ===\nThanks."
    assert read_rubric(task, 2) == [("the axes", 2)]


@given(st.lists(st.sampled_from([*"12½/.,;:()[]|-$\n ", " for ", " points ", "half", "\ue000"])))
def test_any_prose_leaves_something_to_earn(parts):
    assert any(points > 0 for _, points in read_rubric("**Rubric.**" + "".join(parts), 2))
