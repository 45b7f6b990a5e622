"""A linear equation in pieces. With no patience at all, short equations take the way of long ones."""

import pickle

import mpmath as mp
import pytest

import fctau_sym as fc
from fctau_sym.solving.accuracy import cost

POINTS = ["5/4", "2"]


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(cost, "SLOW_WORK", -1)
    with mp.workdps(40):
        yield


def is_cut(solution):
    return any("cut into pieces" in warning for warning in solution.warnings)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("y' = cos(t) y, y(0) = 1, t in [0, 12]", lambda t: mp.exp(mp.sin(t))),
        ("y' = I t y, y(1) = 2, t in [1, 2]", lambda t: 2 * mp.expj((t**2 - 1) / 2)),
        ("y = 1 - int(exp(s - t) y(s), s=0..t), t in [0, 2]", lambda t: (1 + mp.exp(-2 * t)) / 2),
        ("D^(1/2) y = -y, y(0) = 1, t in [0, 2]", lambda t: mp.exp(t) * mp.erfc(mp.sqrt(t))),
    ],
)
def test_pieces_give_the_true_solution(text, truth, tmp_path):
    solution = fc.solve(text, digits=18)
    assert is_cut(solution)
    assert solution.error.kind == "proved"
    solution.save(tmp_path / "cut.json")
    for each in (solution, fc.load(tmp_path / "cut.json"), pickle.loads(pickle.dumps(solution))):
        for point, value in zip(POINTS, each.evalf(POINTS)):
            assert abs(value / truth(mp.mpf(point)) - 1) < 1e-17


@pytest.mark.parametrize(
    "text",
    [
        "y'' = -y, y(0) = 0, y(1) = 1",
        "y' = -y(t/2), y(0) = 1",
        "y = t + int(exp(t s) y(s), s=0..t)",
    ],
)
def test_what_pieces_cannot_do_keeps_one_polynomial(text):
    solution = fc.solve(text)
    assert not is_cut(solution)
    assert solution.error.kind == "proved"


def test_a_proof_is_not_given_up_for_an_estimate():
    assert fc.solve("y' = -150 y, y(0) = 1").error.kind == "proved"
