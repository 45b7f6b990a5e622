"""Constants that conditions or Fredholm terms fix, where each solution may be off by its whole bound.

The error is then largest at a corner: each solution is too high or too low, at each place that counts.
"""

from dataclasses import replace
from itertools import product

import mpmath as mp
import pytest
import sympy as sp
from flint import arb
from lemmas import assert_bounds, number, problem_from, sum_of, terms_from

from fctau_sym.arithmetic.balls import widened
from fctau_sym.arithmetic.field import SingularMatrix
from fctau_sym.functions.powers.enclosure import Enclosure
from fctau_sym.functions.powers.segments import Segment
from fctau_sym.proof.border import Functional, Leak, applied, mass_of, weighted_size
from fctau_sym.proof.bound import estimated, proved
from fctau_sym.proof.distance import supremum_in_pieces
from fctau_sym.solving.approximation import of_segments, weighted_sum
from fctau_sym.solving.border import bordered
from fctau_sym.solving.responses import SeparatedKernel

pytestmark = pytest.mark.usefixtures("balls")
ZERO, ONE = sp.S.Zero, sp.S.One
SMALL = 2.0**-12


def corners(*radii):
    return product(*((-mp.mpf(r), mp.mpf(r)) for r in radii))


def within(error, *terms):
    """A function on [0, 1] whose error is at most that everywhere."""
    own = of_segments([[Segment(ZERO, None, terms_from(*terms))]], ONE, True)
    return replace(own, bound=proved(arb(error)), value_in=lambda x: widened(own.value_in(x), arb(error)))


def with_kernel(first, response, functional, leak):
    found = bordered(first, (), SeparatedKernel([response], [functional], leak and Leak(leak, []), 200), True)
    return found.unknowns[0].terms, found.bound


@pytest.mark.parametrize("slope", [-0.96875, 30])
@pytest.mark.parametrize(("first", "second"), [(SMALL, 0), (0, SMALL), (SMALL, SMALL)])
def test_errors_at_a_condition_come_back_through_the_constant(first, second, slope):
    """y = t + c (1 + slope t), with y(1) = 4; the small slope amplifies them, and the large one does not."""
    conditions = problem_from("y' = 1, y(1) = 4").heads.open_conditions
    found = bordered(
        within(first, (1, 1, 0)).with_free([within(second, (1, 0, 0), (slope, 1, 0))]), conditions
    )
    y, truth = sum_of(found.unknowns[0].terms), 0
    for x, (a, b, a_end, b_end) in product((0, mp.mpf(0.999)), corners(first, second, first, second)):
        c = (3 - a_end) / (1 + slope + b_end)
        truth = max(truth, abs(x + a + c * (1 + slope * x + b) - y(x)))
    assert_bounds(found.bound.size, truth, 2.1)
    # Any other constant that meets the condition within the errors would do as well.
    constants = [(3 - a) / (1 + slope + b) for a, b in corners(first, second)]
    spread = (max(constants) - min(constants)) * max(1, 1 + slope)
    assert_bounds(found.bound.size, spread + first + max(constants) * second, 1.05)


def test_an_unbounded_free_solution_gives_the_bound_its_weight():
    conditions = problem_from("y' = 1, y(1) = 4").heads.open_conditions
    (found,) = bordered(within(SMALL, (1, 1, 0)).with_free([within(0, (1, "-1/2", 0))]), conditions).unknowns
    assert number(found.weight) == -0.5
    (constant,) = found.unbounded.values()
    assert constant.contains(3 - SMALL) and constant.contains(3 + SMALL)


@pytest.mark.parametrize("errors", [(SMALL, 0), (0, SMALL), (SMALL, SMALL)])
@pytest.mark.parametrize("place", ["1/32", "1"])
def test_errors_at_a_condition_of_a_system_come_back_through_the_weights(place, errors):
    """The branches have u = 1 and u = 1 + t; the condition is u(place) = 3."""
    conditions = problem_from(f"u' = 1, u({place}) = 3").heads.open_conditions
    found = bordered(
        within(errors[0], (1, 0, 0)).with_others([within(errors[1], (1, 0, 0), (1, 1, 0))]), conditions
    )
    at, u, truth, weights, bound = number(place), sum_of(found.unknowns[0].terms), 0, [], found.bound
    for x, (a, b, a_at, b_at) in product((0, mp.mpf(0.999)), corners(*errors, *errors)):
        weights.append(w := (2 - a_at) / (at + b_at - a_at))
        truth = max(truth, abs((1 - w) * (1 + a) + w * (1 + x + b) - u(x)))
    assert_bounds(bound.size, truth)
    assert_bounds(
        bound.size, (max(weights) - min(weights)) + (max(weights) - 1) * errors[0] + max(weights) * errors[1]
    )


@pytest.mark.parametrize(("low", "high"), [("0", "2"), ("1/3", "1/2")])
def test_a_functional_is_the_integral_to_within_its_error(low, high):
    terms = terms_from((2, "-1/2", 0), (-3, "1/3", 2), (1, 2, 1))
    mass, function = mass_of(Functional(terms, sp.S(low), sp.S(high), arb(99), arb(SMALL))), sum_of(terms)
    with mp.workdps(20):
        truth = mp.quad(lambda u: 2 * u * function(u * u), [mp.sqrt(number(low)), mp.sqrt(number(high))])
    assert abs(number(mass) - truth) < 1e-15
    assert_bounds(mass.rad(), SMALL, 1.001)


def constant(value, error):
    return within(error, (value, 0, 0))


def test_the_error_of_a_weighted_sum_of_responses_is_the_weighted_sum_of_theirs():
    total = weighted_sum([arb(-3), arb(2)], [constant(1, 1), constant(1, 4)])
    assert_bounds(total.bound.size, 11, 1.001)


THIRD, HALF = sp.Rational(1, 3), sp.S.Half
PIECES = [
    Segment(ZERO, None, terms_from((1, "1/2", 0))),
    Segment(ZERO, THIRD, terms_from((-2, 0, 0), (1, 2, 0))),
    Segment(THIRD, HALF, terms_from((3, "1/4", 0))),
    Segment(HALF, None, terms_from((-1, 0, 0), (5, "3/2", 0))),
]


def in_pieces(x):
    own = (p for p in PIECES if number(p.start) <= x and (p.end is None or x < number(p.end)))
    return sum(sum_of(p.terms)(x - number(p.start)) for p in own)


@pytest.mark.parametrize("psi", [[(2, 0, 0), (-1, 3, 0)], [(1, "-1/2", 0), (2, "7/3", 0)]])
@pytest.mark.parametrize(("low", "high"), [("0", "1"), ("2/5", "3/4")])
def test_a_functional_on_overlapping_segments_is_the_integral(psi, low, high):
    functional = Functional(terms_from(*psi), sp.S(low), sp.S(high), arb(1), arb(0))
    ((value,),) = applied([functional], [[Enclosure.of_segments(True, PIECES, arb(0))]])
    ends = sorted({number(x) for x in (low, high, THIRD, HALF) if sp.S(low) <= sp.S(x) <= sp.S(high)})
    assert abs(number(value) - mp.quad(lambda x: sum_of(functional.terms)(x) * in_pieces(x), ends)) < 1e-20


def test_overlapping_segments_are_at_most_their_bounds():
    top = max(abs(in_pieces(mp.mpf(k) / 300 + 1e-9)) for k in range(300))
    assert_bounds(supremum_in_pieces(Enclosure.of_segments(True, PIECES, arb(0)), ONE), top, 1.2)
    assert_bounds(weighted_size(PIECES, ONE)[0], top, 2)


def test_a_leak_comes_back_through_a_condition():
    """y = c + e + 1/4 ∫y with y(1) = 1, where e may be ±leak max|y|, and of the other sign at 1."""
    conditions, leak = problem_from("y' = 1, y(1) = 1").heads.open_conditions, arb(SMALL)
    kernel = SeparatedKernel(
        [constant(0.25, 0)], [Functional(terms_from((1, 0, 0)), ZERO, ONE, arb(1), arb(0))], None, 200
    )
    kernel = kernel._replace(leak=Leak(proved(leak), [leak]))
    found = bordered(constant(0, 0).with_free([constant(1, 0)]), conditions, kernel, True)
    assert_bounds(found.bound.size, 2 * SMALL, 1.3)


@pytest.mark.parametrize("gain", [2.0**-6, 0.96875])
@pytest.mark.parametrize(
    "errors", [(SMALL, 0, 0, 0), (0, SMALL, 0, 0), (0, 0, SMALL, 0), (0, 0, 0, 2.0**-6), (SMALL,) * 4]
)
def test_errors_come_back_through_a_fredholm_term(errors, gain):
    """y = a + b ∫ψ y + leak y on [0, 1], where all are constants."""
    first, second, slip, leak = errors
    functional = Functional(terms_from((2, 0, 0)), ZERO, ONE, arb(2) + slip, arb(slip))
    terms, bound = with_kernel(
        constant(3, first), constant(gain / 2, second), functional, proved(arb(leak)) if leak else None
    )
    y = sum_of(terms)(1)
    truth = max(abs((3 + a) / (1 - (gain / 2 + b) * (2 + c) - d) - y) for a, b, c, d in corners(*errors))
    assert_bounds(bound.size, truth, 2.2)
    # Any other constant ∫ψ y that the errors allow would do as well.
    constants = [(3 + a) / (1 / (2 + c) - gain / 2 - b) for a, b, c in corners(*errors[:3])]
    assert_bounds(bound.size, (max(constants) - min(constants)) * gain / 2)
    assert not bound.doubt


@pytest.mark.parametrize(("error", "leak"), [(0.25, 0), (0, 0.25)])
def test_a_system_that_may_be_singular_proves_nothing(error, leak):
    functional = Functional(terms_from((1, 0, 0)), ZERO, ONE, arb(1), arb(0))
    with pytest.raises(SingularMatrix):
        with_kernel(constant(1, 0), constant(0.75, error), functional, proved(arb(leak)))


def test_an_estimated_leak_leaves_an_estimate():
    functional = Functional(terms_from((1, 0, 0)), ONE, ONE, arb(1), arb(0))
    leak = estimated(arb(SMALL), "why")
    terms, bound = with_kernel(constant(1, 0), constant(0.5, 0), functional, leak)
    assert (sum_of(terms)(1), bound.doubt) == (2, "why")
