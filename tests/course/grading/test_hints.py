import ast

import pytest

from labkit.course.grading.hints import hint, text_of
from labkit.course.grading.masters import Cell, Lab
from labkit.course.grading.sandbox import PACKAGE

SECRET = "check.area.require(area, 0.0127)"
HIDDEN = f"""# The answer is brass. Or so we think.
assert name("a") == "forced convection", "Name it"
{SECRET}
assert (
    area("b") < 0.5
), (
    'It\\'s too "large". Halve the '
    f'diameter, {{D:.1f}} mm.'
)"""
LAB = Lab("lab", [Cell("code", HIDDEN, "", {}, False)])


def shown_for(message, error="AssertionError"):
    return hint({"error": error, "message": message, "verdict": SECRET}, text_of(LAB))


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
    text = shown_for(message, error)
    assert shown in text and "require" not in text and "0127" not in text


@pytest.mark.parametrize(
    "message",
    [
        "Name it",
        'It\'s too "large". Halve the diameter, 12.7 mm.',
        "The numbers along y are in K, but the label says otherwise.",
    ],
)
def test_a_message_that_is_written_in_the_lab_is_shown_whole(message):
    assert shown_for(message) == message


def test_no_other_stretch_of_a_hidden_test_is_shown():
    words = HIDDEN.split(" ")
    stretches = {" ".join(words[i:j]) for i in range(len(words)) for j in range(i, i + 7)}
    stretches |= {"forced convection", ') == "forced convection", ', ") < 0.5", "Or so we think."}
    for stretch in stretches:
        assert not {"brass", "forced", "0127", "0.5", "think"} & {
            part for word in shown_for(stretch).split() for part in (word.strip("."), word[2:6])
        }, stretch


def hints_in(node):
    match node:
        case ast.Call(func=ast.Name(id="wrong"), args=texts) | ast.Dict(keys=texts):
            return texts
        case ast.keyword(arg="hint", value=text) | ast.Yield(value=text):
            return [text]
        case ast.Assign(targets=[ast.Name(id="hint")], value=text):
            return [text]
        case ast.Call(func=ast.Name(id="Task"), args=[_, _, text, *_]):
            return [text]
    return []


def test_every_stock_hint_reaches_the_feedback():
    paths = [*PACKAGE.glob("labs/*.py"), *PACKAGE.glob("released/*.py")]
    paths += [*PACKAGE.glob("teaching/*_check.py"), PACKAGE / "teaching/tasks.py"]
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_bytes()))]
    texts = {getattr(text, "value", None) for node in nodes for text in hints_in(node)}
    hints = [text for text in texts if isinstance(text, str) and text.endswith((".", "?"))]
    assert len(hints) > 250
    assert [text for text in hints if shown_for(text) != text] == []
