"""Sizes of sums of powers, and the triangle inequalities that join bounds."""

import random
from fractions import Fraction

import mpmath as mp
import pytest
import sympy as sp
from flint import arb
from lemmas import assert_bounds, ceiling, exponent, grid, number, sum_of, terms_from

from fctau_sym.proof.bound import EXACT, ErrorBound, estimated, highest, proved, resting_on, summed
from fctau_sym.proof.rounding import error_after_rounding
from fctau_sym.proof.sizes import power_bound, supremum_bound

pytestmark = pytest.mark.usefixtures("balls")


@pytest.mark.parametrize("length", [1, 0.125, 5])
@pytest.mark.parametrize(
    ("p", "logs", "weight"), [("3/2", 0, "1"), ("1/64", 1, "0"), ("2", 1, "0"), ("-1/4", 3, "-1/2")]
)
def test_a_small_power_outweighs_a_logarithm(p, logs, weight, length):
    power, low = number(p), number(weight)
    shares = [*grid(30)[1:], mp.exp(-logs / (power - low))]
    truth = max((length * x) ** power * abs(mp.log(length * x)) ** logs / x**low for x in shares)
    bound = power_bound(exponent(p), logs, exponent(weight), arb(length))
    assert_bounds(bound, truth, 1.001 if length == 1 or not logs else None)


@pytest.mark.parametrize(("p", "logs"), [("1/3", 0), ("1/2", 1)])
def test_what_is_unbounded_against_the_weight_has_no_bound(p, logs):
    assert not power_bound(exponent(p), logs, exponent("1/2"), arb(1)).is_finite()
    assert not supremum_bound(terms_from((1, p, logs)), sp.S.One, exponent("1/2")).is_finite()


@pytest.mark.parametrize("longest", [3, 100])
@pytest.mark.parametrize("seed", range(6))
def test_a_sum_of_powers_stays_below_its_bound(seed, longest):
    chance, length = random.Random(seed), [1, 3, 0.5][seed % 3]
    step, first = (sp.sympify(chance.choice(x)) for x in (["1", "1/2", "1/3"], ["0", "1/2", "-1/3"]))
    triples = [(chance.uniform(-1, 1), first + k * step, 0) for k in range(9)]
    terms = terms_from(*triples, (chance.uniform(-1, 1), "sqrt(2)", seed % 3))
    function, low = sum_of(terms), number(first)
    truth = max(abs(function(length * x)) / x**low for x in grid(20)[1:])
    assert_bounds(supremum_bound(terms, sp.Rational(length), exponent(first), longest=longest), truth)


@pytest.mark.parametrize(("step", "length"), [("1", 1), ("1/2", 4), ("1/3", 8)])
def test_a_chebyshev_polynomial_attains_the_bound_despite_its_large_coefficients(step, length):
    x = sp.Symbol("x")
    polynomial = sp.Poly(sp.chebyshevt(9, 2 * x / length ** sp.S(step) - 1), x)
    terms = terms_from(*((float(c), k * sp.S(step), 0) for (k,), c in polynomial.terms()))
    assert_bounds(supremum_bound(terms, sp.S(length)), 1, 1.001)
    assert_bounds(supremum_bound(terms, sp.S(length), enough=arb(10**9)), 1)


def test_the_radii_of_the_coefficients_count():
    terms = terms_from((arb(0.125, 1), 0, 0), (arb(0.125, 2), 1, 0))
    assert_bounds(supremum_bound(terms, sp.S(2)), 1.125 + 2 * 2.125, 1.001)


@pytest.mark.parametrize(("gap", "better", "doubt"), [(8, 1, 1), (1, 8, 1), (1, 1, 8)])
def test_an_error_is_at_most_the_distance_from_a_better_solution_plus_the_error_of_that(gap, better, doubt):
    bound = proved(arb(better)).plus(supremum_bound(terms_from((gap, 2, 0)), sp.S(2)) + doubt)
    assert_bounds(bound.size, 4 * gap + better + doubt, 1.001)
    assert not bound.doubt


def test_errors_add_in_a_sum_and_the_largest_counts_highest():
    bounds = [proved(arb(x)) for x in (1, arb(4, 1), 2)]
    assert_bounds(summed(bounds).size, 8, 1.001)
    assert_bounds(highest(bounds).size, 5, 1.001)


def test_rounding_adds_its_distance_to_the_error():
    total = error_after_rounding(arb("2.01e-8"), ErrorBound(Fraction("3e-8"), "proved"))
    assert_bounds(total.bound, mp.mpf("5.01e-8"), 1.1)
    assert total.kind == error_after_rounding(arb(1), EXACT).kind == "proved"


@pytest.mark.parametrize("size", ["1.0000001", "9.9999e-400", "1.2341e300", "0.1"])
def test_a_printed_bound_is_rounded_up(size):
    assert_bounds(ErrorBound.of(proved(arb(size))).bound, mp.mpf(size), 1.11)


def test_nothing_that_rests_on_an_estimate_is_proved():
    premises = [proved(arb(1)), estimated(arb(1), "why")]
    through = premises[1].plus(arb(1))
    for bound in (resting_on(arb(1), premises), summed(premises), highest(premises), through):
        assert (ErrorBound.of(bound).kind, bound.doubt) == ("estimated", "why")
    guess = ErrorBound(Fraction("1e-3"), "estimated", "why")
    error = error_after_rounding(arb(1), guess)
    assert (error.kind, error.reason) == ("estimated", "why")


def test_no_finite_bound_comes_from_none():
    assert ceiling(proved(arb.nan()).size) == mp.inf
    unknown = ErrorBound.of(proved(arb.nan()))
    for error in (unknown, error_after_rounding(arb(1), unknown)):
        assert (error.bound, error.kind) == (None, "estimated")
