"""A thin layer at the left end is solved on a finer lattice, and only where the solution has one."""

import random

import mpmath as mp
import pytest
import sympy as sp
from manufactured import seeds

import fctau_sym as fc


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(50):
        yield


def layer(seed):
    """An equation, the rate of its layer, and its solution."""
    pick = random.Random(seed)
    k, b = pick.randrange(2, 10) * 10 ** pick.choice([4, 5]), pick.randrange(1, 4)
    return [
        (f"y' = -{k} y, y(0) = {b}", k, lambda t: b * mp.exp(-k * t)),
        (f"D^(1/2) y = -{k} y, y(0) = 1", k**2, lambda t: mp.exp(k**2 * t) * mp.erfc(k * mp.sqrt(t))),
        (f"y = 1 + {b} t - {k} int(y(s), s=0..t)", k, lambda t: (b + (k - b) * mp.exp(-k * t)) / k),
        (f"y' = -{k} (y - cos t) - sin t, y(0) = 1.0001", k, lambda t: mp.cos(t) + mp.exp(-k * t) / 10**4),
        (f"y'' + {k} y' = {k}, y(0) = 0, y(1) = 2", k, lambda t: t + mp.expm1(-k * t) / mp.expm1(-k)),
        (f"int((1 + {k} (t-s)) y(s), s=0..t) = t", k, lambda t: mp.exp(-k * t)),
    ][seed % 6]


@pytest.mark.parametrize("seed", seeds(12, quick=6))
def test_the_bound_holds_inside_and_beyond_the_layer(seed):
    text, rate, truth = layer(seed)
    solution = fc.solve(text, digits=12)
    assert solution.error.kind == "proved"
    assert solution.error.bound < 1e-11
    assert (
        f"The lattice was refined to alpha = {solution.alpha}, because the equation is stiff."
        in solution.warnings
    )
    for point in (sp.Rational(1, 7 * rate), sp.Rational(3, rate), sp.Rational(20, rate)):
        assert abs(solution.evalf(point) / truth(mp.mpf(point.p) / point.q) - 1) < 1e-11


@pytest.mark.slow
def test_a_saved_layer_opens_and_gives_more_digits(tmp_path):
    fc.solve("D^(1/2) y = -10^5 y, y(0) = 1", digits=8).save(tmp_path / "layer.json")
    value = fc.load(tmp_path / "layer.json").evalf(1, 25)
    assert abs(value / (mp.exp(10**10) * mp.erfc(10**5)) - 1) < 1e-24


@pytest.mark.parametrize(
    "text",
    [
        "y' = -10^6 (y - cos t) - sin t, y(0) = 1",
        "y = t + 500000 t^2 - 10^6 int(y(s), s=0..t)",
        "y'' = -10^5 y, y(0) = 1, y'(0) = 0",
    ],
)
def test_a_solution_without_a_layer_keeps_its_lattice(text):
    solution = fc.solve(text)
    assert (solution.alpha, solution.warnings) == (1, ())


def test_a_given_lattice_is_kept():
    assert fc.solve("y' = -20000 y, y(0) = 1", digits=4, alpha=1).alpha == 1


def test_a_layer_beside_a_fredholm_term():
    solution = fc.solve("y = 1 - 10^5 int(y(s), s=0..t) + int(y(s), s=0..1)")
    assert abs(solution.evalf("1/100000") - mp.exp(-1) / (1 + mp.expm1(-(10**5)) / 10**5)) < 1e-15


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        ("y' = -10^310 (y - 1), y(0) = 2", fc.Unsupported),
        ("y = 1 - 10^310 int((1+s) y(s), s=0..t)", fc.Unsupported),
        ("y' = -10^(-394) (y - 1), y(0) = 2, t in [0, 10^400]", fc.Inaccurate),
    ],
)
def test_rates_beyond_doubles_end_in_a_refusal(text, refusal, monkeypatch):
    monkeypatch.setattr("fctau_sym.solving.accuracy.cost.MOST_WORK", 2e5)
    with pytest.raises(refusal, match="limit on work"):
        fc.solve(text)


def test_asking_again_for_a_negligible_value_solves_nothing(monkeypatch):
    solution = fc.solve("y' = -2000 y, y(0) = 1")
    assert solution.evalf(1) == 0
    monkeypatch.setattr(
        "fctau_sym.solving.accuracy.search.tau_solutions", lambda *_: pytest.fail("it solved again")
    )
    assert solution.evalf(1) == solution.evalf("1/2") == 0


def test_more_digits_bring_out_a_faint_layer():
    solution = fc.solve("y' = -10^9 (y - cos t) - sin t, y(0) = 1 + 10^-25", digits=8)
    assert solution.alpha == 1
    truth = mp.cos(mp.mpf(10) ** -9) + mp.exp(-1) / 10**25
    assert abs(solution.evalf("1/10^9", 32) - truth) < 1e-31


@pytest.mark.slow
def test_a_slow_search_on_a_graded_lattice_is_not_given_up_for_pieces(monkeypatch):
    monkeypatch.setattr("fctau_sym.solving.accuracy.cost.SLOW_WORK", 0)
    monkeypatch.setattr("fctau_sym.solving.accuracy.cost.CHEAP_WORK", float("inf"))
    monkeypatch.setattr("fctau_sym.solving.linear_methods.cut_march", lambda *_: pytest.fail("it was cut"))
    solution = fc.solve("y = 1 - 1000 int(exp(s-t) y(s)/sqrt(t-s), s=0..t)", digits=4)
    assert solution.alpha < sp.Rational(1, 2)
    truth = mp.invertlaplace(lambda p: 1 / (p + 1000 * p * mp.sqrt(mp.pi / (p + 1))), 1)
    assert abs(solution.evalf(1) / truth - 1) < 1e-3
