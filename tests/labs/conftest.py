import pytest


@pytest.fixture
def assert_judges():
    def assert_judges(check, data, solution, slips):
        """``slips`` maps a word that the advice must hold to a wrong answer that should draw it."""
        assert check.judge(solution, *data).status == "right"
        blank = (lambda *_: ...) if callable(solution) else ...
        assert check.judge(blank, *data).status == "untried"
        assert slips
        for word, answer in slips.items():
            verdict = check.judge(answer, *data)
            assert verdict.status == "wrong"
            assert word in verdict.message

    return assert_judges
