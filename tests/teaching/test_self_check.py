import pytest

from labkit.teaching.self_check import SelfCheck, expect


@SelfCheck
def length(answer):
    expect(answer, 0.3725, {"That is in centimetres.": 37.25})


@pytest.mark.parametrize(
    ("answer", "status"),
    [(0.3725, "right"), (None, "untried"), (..., "untried"), (37.25, "wrong"), (1, "wrong")]
    + [(odd, "wrong") for odd in ("<b>", [0.3725, 0.3725], float("nan"), len, {})],
)
def test_a_check_judges_anything_and_never_tells_the_answer(answer, status, capsys):
    length(answer)
    assert "3725" not in capsys.readouterr().out
    assert length.judge(answer).status == status


def test_only_require_raises():
    length.require(0.3725)
    for answer in (..., 37.25):
        with pytest.raises(AssertionError):
            length.require(answer)
