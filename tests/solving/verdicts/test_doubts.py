import pytest

from fctau_sym import check
from fctau_sym.operators.systems.branch import Doubt, doubts_among


def test_a_doubt_is_told_by_its_type_and_not_by_its_words():
    assert doubts_among(["One.", Doubt("Two."), "Two."]) == ["Two."]


@pytest.mark.parametrize(
    ("equation", "doubt"),
    [
        ("t y' = a y + y^2 + t, y(0) = 0", "no zero that frees a constant"),
        ("t y'' + y' = y^2, y(0) = 1", "have not been ruled out"),
    ],
)
def test_a_doubt_about_the_start_keeps_the_verdict_open(equation, doubt):
    diagnosis = check(equation)
    assert diagnosis.verdict == "unknown" and doubt in diagnosis.reason
