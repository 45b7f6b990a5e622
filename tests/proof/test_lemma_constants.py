"""Constants that conditions or Fredholm terms fix, where each solution may be off by its whole bound.

The error is then largest at a corner: each solution is too high or too low, at each place that counts.
"""

from itertools import product

import mpmath as mp
import pytest
import sympy as sp
from flint import arb
from lemmas import assert_bounds, forms_from, model_from, number, problem_from, sum_of, terms_from

from fctau_sym.fields.field import SingularMatrix
from fctau_sym.proof import fredholm, superposition
from fctau_sym.proof.bound import estimated, proved
from fctau_sym.proof.conditions import combined
from fctau_sym.proof.fredholm import Functional, Response, mass_of, with_fredholm_terms
from fctau_sym.tau.method import TauSolution

pytestmark = pytest.mark.usefixtures("balls")
ZERO, ONE = sp.S.Zero, sp.S.One
SMALL = 2.0**-12


def corners(*radii):
    return product(*((-mp.mpf(r), mp.mpf(r)) for r in radii))


class Uniform:
    """An error that is at most `size` everywhere, for a condition on one value."""

    def __init__(self, size):
        self.bound = proved(arb(size))

    def in_condition(self, condition):
        return self.bound.size


@pytest.mark.parametrize("slope", [-0.96875, 30])
@pytest.mark.parametrize(("first", "second"), [(SMALL, 0), (0, SMALL), (SMALL, SMALL)])
def test_errors_at_a_condition_come_back_through_the_constant(first, second, slope):
    """y = t + c (1 + slope t), with y(1) = 4; the small slope amplifies them, and the large one does not."""
    conditions = problem_from("y' = 1, y(1) = 4").heads.open_conditions
    free = terms_from((1, 0, 0), (slope, 1, 0))
    solutions = [TauSolution(terms_from((1, 1, 0)), {}), TauSolution(free, {})]
    found = combined(solutions, [Uniform(first), Uniform(second)], conditions, ONE)
    y, truth = sum_of(found.solution.terms), 0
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
    solutions = [TauSolution(terms_from((1, p, 0)), {}) for p in ("1", "-1/2")]
    found = combined(solutions, [Uniform(SMALL), Uniform(0)], conditions, ONE)
    assert number(found.weight) == -0.5
    (constant,) = found.unbounded.values()
    assert constant.contains(3 - SMALL) and constant.contains(3 + SMALL)


@pytest.mark.parametrize("errors", [(SMALL, 0), (0, SMALL), (SMALL, SMALL)])
@pytest.mark.parametrize("place", ["1/32", "1"])
def test_errors_at_a_condition_of_a_system_come_back_through_the_weights(place, errors):
    """The branches have u = t**0 (1 or 1 + t) and v = 0; the condition is u(place) = 3."""
    form, *_ = forms_from(f"u' = v + 1, v' = u, u(0) = 1, u({place}) = 3")
    assert form.outputs[0, 0].power == 0
    pieces = [
        superposition.Piece(
            form,
            {(0, 0): model_from(series), (1, 0): model_from([0])},
            {(0, 0): proved(arb(error)), (1, 0): proved(arb(0))},
        )
        for series, error in zip(([1], [1.5, 0.5]), errors)
    ]
    (terms, _), bound = superposition.superposed(pieces)
    at, u, truth, weights = number(place), sum_of(terms), 0, []
    for x, (a, b, a_at, b_at) in product((0, mp.mpf(0.999)), corners(*errors, *errors)):
        weights.append(w := (2 - a_at) / (at + b_at - a_at))
        truth = max(truth, abs((1 - w) * (1 + a) + w * (1 + x + b) - u(x)))
    assert_bounds(bound.size, truth)
    # Each weight may lie anywhere in its range, by itself.
    own = (max(weights) - 1) * errors[0] + max(weights) * errors[1]
    assert_bounds(bound.size, own + (max(weights) - min(weights)) * (1 + 2), 1.5 if at < 1 else None)
    assert superposition.superposed(pieces[:1])[1].size == errors[0]


@pytest.mark.parametrize(("low", "high"), [("0", "2"), ("1/3", "1/2")])
def test_a_functional_is_the_integral_to_within_its_error(low, high):
    terms = terms_from((2, "-1/2", 0), (-3, "1/3", 2), (1, 2, 1))
    mass, function = mass_of(Functional(terms, sp.S(low), sp.S(high), arb(99), arb(SMALL))), sum_of(terms)
    with mp.workdps(20):
        truth = mp.quad(lambda u: 2 * u * function(u * u), [mp.sqrt(number(low)), mp.sqrt(number(high))])
    assert abs(number(mass) - truth) < 1e-15
    assert_bounds(mass.rad(), SMALL, 1.001)


def constant(value, error):
    return Response(terms_from((value, 0, 0)), proved(arb(error)))


def test_the_error_of_a_weighted_sum_of_responses_is_the_weighted_sum_of_theirs():
    total = fredholm.superposed({}, [(arb(-3), constant(1, 1)), (arb(2), constant(1, 4))])
    assert_bounds(total.bound.size, 11, 1.001)


@pytest.mark.parametrize("gain", [2.0**-6, 0.96875])
@pytest.mark.parametrize(
    "errors", [(SMALL, 0, 0, 0), (0, SMALL, 0, 0), (0, 0, SMALL, 0), (0, 0, 0, 2.0**-6), (SMALL,) * 4]
)
def test_errors_come_back_through_a_fredholm_term(errors, gain):
    """y = a + b ∫ψ y + leak y on [0, 1], where all are constants."""
    first, second, slip, leak = errors
    functional = Functional(terms_from((2, 0, 0)), ZERO, ONE, arb(2) + slip, arb(slip))
    terms, bound = with_fredholm_terms(
        constant(3, first),
        [constant(gain / 2, second)],
        [functional],
        proved(arb(leak)) if leak else None,
        ONE,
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
        with_fredholm_terms(constant(1, 0), [constant(0.75, error)], [functional], proved(arb(leak)), ONE)


def test_an_estimated_leak_leaves_an_estimate():
    functional = Functional(terms_from((1, 0, 0)), ONE, ONE, arb(1), arb(0))
    leak = estimated(arb(SMALL), "why")
    terms, bound = with_fredholm_terms(constant(1, 0), [constant(0.5, 0)], [functional], leak, ONE)
    assert (sum_of(terms)(1), bound.doubt) == (2, "why")
