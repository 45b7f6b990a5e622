"""The gains from a residual to an error, against the error that the worst residual makes.

The operator of an equation of order ν is t**ν times its left side, so the residual x**σ is a force x**σ / t**ν.
"""

from math import perm

import mpmath as mp
import pytest
import sympy as sp
from flint import arb
from lemmas import assert_bounds, ceiling, exponent, grid, number, problem_from, sum_of

from fctau_sym.functions.approximants import Approximant
from fctau_sym.proof import local_growth
from fctau_sym.proof.majorant import NoProof, ProvedError, TooFast, majorant
from fctau_sym.proof.residual import Residual
from fctau_sym.proof.resolvent import ConvolutionKernel, is_convolution, resolvent_gain
from fctau_sym.tau.lattice import Scheme

pytestmark = pytest.mark.usefixtures("balls")
ONE, HALF = exponent(1), exponent("1/2")


def caputo(order):
    return lambda p: mp.gamma(p + 1) * mp.rgamma(p + 1 - order)


def response(start, length, diagonal, others, step, count=90):
    """The powers and the terms at the right end of e, where L e = x**start.

    L sends t**p to diagonal(p) t**p, less c(p) t**(p + k step) for each (k, c) of the others.
    """
    powers, terms = [start + r * mp.mpf(step) for r in range(count)], []
    for r, p in enumerate(powers):
        fed = sum(c(powers[r - k]) * terms[r - k] * mp.mpf(length) ** (k * step) for k, c in others if k <= r)
        terms.append((fed + (r == 0)) / diagonal(p))
    assert abs(terms[-1]) + abs(terms[-2]) < 1e-6 * abs(sum(terms))
    return list(zip(powers, terms))


# The text, the length, the diagonal, the other terms, their step, and how far the gain may be above the truth.
POSITIVE = {
    "growth": ("y = 1 + 3 int(y(s), s=0..t)", 2, lambda p: 1, [(1, lambda p: 3 / (p + 1))], 1, 1.2),
    "tail alone": ("y = 1 + int(y(s), s=0..t)/4", 1, lambda p: 1, [(1, lambda p: 0.25 / (p + 1))], 1, 1.1),
    "abel": (
        "y = 1 + int(y(s)/sqrt(t-s), s=0..t)",
        2,
        lambda p: 1,
        [(1, lambda p: mp.beta(0.5, p + 1))],
        0.5,
        1.2,
    ),
    "leading": ("y/(1 + t) = 1", 3, lambda p: mp.mpf(1) / 4, [], 1, 1.2),
    "third kind": (
        "t y = t + 9/10 int(y(s), s=0..t) + t int(y(s), s=0..t)",
        1,
        lambda p: 1 - mp.mpf(9) / 10 / (p + 1),
        [(1, lambda p: 1 / (p + 1))],
        1,
        1.5,
    ),
    "near the limit": ("y = 1 + 7/10 y(t/2)", 1, lambda p: 1 - mp.mpf(7) / 10 / 2**p, [], 1, 1.001),
    "two shifts": (
        "y = 1 + int((2 + 3 s) y(s), s=0..t)",
        1,
        lambda p: 1,
        [(1, lambda p: 2 / (p + 1)), (2, lambda p: 3 / (p + 2))],
        1,
        1.5,
    ),
    "analytic": (
        "y = 1 + 2 exp(t/16) int(y(s), s=0..t)",
        1,
        lambda p: 1,
        [(k + 1, lambda p, k=k: 2 / (p + 1) / 16**k / mp.factorial(k)) for k in range(8)],
        1,
        1.4,
    ),
    "delay": ("y' = y(t/2), y(0) = 1", 1, caputo(1), [(1, lambda p: 2**-p)], 1, 1.6),
    "second order": ("y'' = y/16, y(0) = 1, y'(0) = 0", 2, caputo(2), [(2, lambda p: 1 / 16)], 1, 1.3),
    "caputo": ("D^(1/2) y = y, y(0) = 1", 2, caputo(0.5), [(1, lambda p: 1)], 0.5, 1.9),
}


@pytest.mark.parametrize("name", POSITIVE)
def test_the_majorant_is_the_response_of_an_equation_with_positive_terms(name):
    text, length, diagonal, others, step, within = POSITIVE[name]
    proof = majorant(problem_from(f"{text}, t in [0, {length}]"), exponent(sp.Rational(step)), 100)
    terms = response(number(proof.start), length, diagonal, others, step)
    for k, gain in enumerate(proof.gains):
        assert_bounds(gain + 1e-30, mp.fsum(c * mp.ff(p, k) for p, c in terms) / length**k, within)


def test_the_majorant_starts_above_the_powers_that_the_operator_does_not_raise_enough():
    """L t**p = (1 + 5/(p + 1)) t**p, whose second part has a norm below 1 only for p > 4."""
    proof = majorant(problem_from("t y = t - 5 int(y(s), s=0..t)"), ONE, 100)
    assert proof.start > 4
    assert_bounds(proof.gains[0], 1 / (1 - 5 / (number(proof.start) + 1)), 1.001)


@pytest.mark.parametrize(
    ("text", "failure"),
    [("int(y(s), s=0..t) = t", NoProof), ("y = 1 + 100 int(y(s), s=0..t)", TooFast)],
)
def test_there_is_no_majorant_where_the_argument_fails(text, failure):
    with pytest.raises(failure):
        majorant(problem_from(text), ONE, 100)


def test_an_error_and_its_effect_on_a_condition_are_the_residual_times_the_gains():
    """t**2 e'' = 3 x**2 on [0, 2] gives e = 3 t**2/8."""
    problem = problem_from("y'' = 1, y(0) = 0, y(2) + 5 y'(2) = 1, t in [0, 2]")
    error = ProvedError(majorant(problem, ONE, 100), Residual(arb(1), arb(2)))
    assert_bounds(error.bound.size, 1.5, 1.001)
    assert_bounds(error.in_condition(*problem.heads.open_conditions), 1.5 + 5 * 1.5, 1.001)


def test_the_balls_of_a_coefficient_hold_its_values_on_each_cell():
    problem = problem_from("(1 + t) y' + (3 sqrt(t) - t cos(3t)) y = 1, y(0) = 0, t in [0, 2]")
    others = [x for x in problem.operator.summands if not x.order]
    for cell, ball in enumerate(local_growth.coefficients(problem, others, 32)):
        for x in grid(2, mp.mpf(cell) / 16, mp.mpf(cell + 1) / 16):
            assert_bounds(ball.rad(), abs((3 * mp.sqrt(x) - x * mp.cos(3 * x)) / (1 + x) - number(ball)))


def worst(green, length, count=240):
    """The largest integral of |green(t, s)| over s < t, at eight places t, by the midpoint rule in doubles."""
    ends = [length * k / 8 for k in range(1, 9)]
    return max(sum(abs(green(x, x * (j + 0.5) / count)) for j in range(count)) * x / count for x in ends)


exp, sin, cos = mp.fp.exp, mp.fp.sin, mp.fp.cos
# The left side, the length, the derivatives in t of Green's function, and how far the gain may be above the truth.
ORDINARY = {
    "decay": ("y' + 8 y", 2, [lambda t, s: exp(8 * (s - t))], 1.5),
    "growth": ("y' - 3 y", 2, [lambda t, s: exp(3 * (t - s))], 1.2),
    "hump": ("y' - (6 - 12 t) y", 1, [lambda t, s: exp(6 * (t - t * t - s + s * s))], 1.3),
    "leading": ("y'/4 + y/4", 1, [lambda t, s: exp(s - t)], 1.2),
    "waves": ("y'' + 100 y", 2, [lambda t, s: sin(10 * (t - s)) / 10, lambda t, s: cos(10 * (t - s))], 1.7),
    "two rates": (
        "y'' + 19 y' - 20 y",
        2,
        [lambda t, s, k=k: (exp(t - s) - (-20) ** k * exp(20 * (s - t))) / 21 for k in (0, 1)],
        None,
    ),
    "double mode": ("y'' + 8 y' + 16 y", 1, [lambda t, s: (t - s) * exp(4 * (s - t))], None),
    "slowing waves": (
        "y'' + y'/(1 + t) + 400 y/(1 + t)^2",
        2,
        [lambda t, s: (1 + s) / 20 * sin(20 * mp.fp.log((1 + t) / (1 + s)))],
        None,
    ),
    "third order": ("y''' + 25 y'", 1, [lambda t, s: (1 - cos(5 * (t - s))) / 25], None),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_the_frozen_modes_bound_the_integral_of_greens_function(name):
    left, length, greens, within = ORDINARY[name]
    order = left.split()[0].count("'")
    conditions = ", ".join("y" + "'" * k + "(0) = 0" for k in range(order))
    problem = problem_from(f"{left} = 1, {conditions}, t in [0, {length}]")
    assert local_growth.is_ordinary(problem)
    proof = local_growth.ordinary_gain(problem, ONE, 64)
    assert proof.start == order
    for gain, green in zip(proof.gains, greens):
        assert_bounds(gain, 0.999 * worst(green, length) / length**order, within)


def test_within_a_cell_decay_limits_what_flows_in():
    proof = local_growth.ordinary_gain(problem_from("y' = -50 y, y(0) = 1"), ONE, 1)
    assert_bounds(proof.gains[0], -mp.expm1(-50) / 50, 1.001)


@pytest.mark.parametrize(("rate", "truth"), [("2", mp.exp(2)), ("-1/10", 2 - mp.exp(-0.1))])
def test_the_highest_derivative_is_bounded_through_the_equation(rate, truth):
    """For e' = rate e + r, the worst r is 1, and changes its sign at the very end if the rate is negative."""
    proof = local_growth.ordinary_gain(problem_from(f"y' = {rate} y, y(0) = 1"), ONE, 64)
    assert_bounds(proof.gains[1], truth, 1.1)


@pytest.mark.parametrize(("factor", "truth"), [("3 - 50 t", 3), ("2 + 40 I", 2), ("4 sin(3t)", 4)])
def test_damping_keeps_the_largest_real_part_of_the_coefficient(factor, truth):
    _, size = local_growth.damping(problem_from(f"D^(1/2) y = ({factor}) y, y(0) = 1"), 64)
    assert_bounds(size, truth, 1.1)


@pytest.mark.parametrize(("rate", "within"), [(-2, None), (-0.25, 1.9), (1, 1.9)])
def test_a_damped_equation_has_the_majorant_of_the_undamped_one(rate, within):
    problem = problem_from(f"D^(1/2) y = {rate} y + int(y(s), s=0..t)/8, y(0) = 1")
    proof = majorant(problem, HALF, 100, local_growth.damping(problem, 16))
    others = [(1, lambda p: rate), (3, lambda p: 1 / (8 * (p + 1)))]
    assert_bounds(
        proof.gains[0], sum(c for _, c in response(number(proof.start), 1, caputo(0.5), others, 0.5)), within
    )


@pytest.mark.parametrize(
    "text", ["y'' = -9 y, y(0) = 1, y'(0) = 0", "y' = -9 y + int(y'(s), s=0..t), y(0) = 1"]
)
def test_damping_is_not_claimed_beside_other_derivatives(text):
    assert local_growth.damping(problem_from(text), 16) is None


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("y'' = 3 y' + int(exp(t-s) y(s), s=0..t), y(0) = 1, y'(0) = 0", True),
        ("y = 1 + int(s y(s), s=0..t)", False),
        ("y = 1 + int(exp(t s) y(s), s=0..t)", False),
        ("y' = t y, y(0) = 1", False),
        ("y' = y(t/2), y(0) = 1", False),
        ("exp(t) y = 1 + int(y(s), s=0..t)", False),
    ],
)
def test_only_a_convolution_has_a_resolvent(text, expected):
    assert is_convolution(problem_from(text)) is expected


def cut_kernel(problem):
    """exp(t - s) after six terms, on [0, 1]."""
    error = arb(1).exp() - sum(1 / arb(perm(k)) for k in range(6))
    summands = [x for x in problem.operator.summands if x.data.analytic]
    return ConvolutionKernel.of(problem, {x: Approximant(x.data.analytic, 6, error) for x in summands})


def test_the_kernel_is_that_of_the_highest_derivative():
    """For z = y', y is 1 * z; so K = 2 + 3 (1 * exp), and an error ε in exp adds at most 3 ε/2 to its integral."""
    kernel = cut_kernel(problem_from("2 y' = 4 y + 6 int(exp(t-s) y(s), s=0..t), y(0) = 1"))
    for x in grid(3):
        assert abs(sum_of(kernel.terms)(x) - 2 - 3 * sum(x**k / perm(k) for k in range(1, 7))) < 1e-30
    assert_bounds(kernel.error, 1.5 * (mp.e - sum(mp.mpf(1) / perm(k) for k in range(6))), 1.001)


# The text, the degree, the largest e, e', ... for residuals up to 1, and how far the gains may be above those.
CONVOLUTIONS = [
    ("y = 1 + int(y(s), s=0..t)/2", 8, [mp.exp(0.5)], 1.2),
    ("y = 1 + int(y(s), s=0..t)/2", 0, [mp.exp(0.5)], 1.5),
    ("y = 1 + int(y(s), s=0..t), t in [0, 2]", 10, [mp.exp(2)], 2.2),
    ("y = 1 - 20 int(y(s), s=0..t)", 30, [2 - mp.exp(-20)], None),
    ("y = 1 + int(y(s)/sqrt(t-s), s=0..t)/4", 8, [mp.exp(mp.pi / 16) * mp.erfc(-mp.sqrt(mp.pi) / 4)], 1.5),
    ("y = 1 + int(exp(t-s) y(s), s=0..t)/4", 12, [(4 + mp.exp(1.25)) / 5], 1.4),
    ("y' = y/8, y(0) = 1, t in [0, 2]", 8, [4 * mp.expm1(0.25), mp.exp(0.25) / 2], 1.3),
    ("y'' = y/4, y(0) = 1, y'(0) = 0", 8, [4 * mp.cosh(0.5) - 4, 2 * mp.sinh(0.5), mp.cosh(0.5)], 1.2),
]


def by_resolvent(problem, kernel, degree):
    return resolvent_gain(problem, kernel, Scheme(kernel.step, degree, kernel.start), ONE)[0]


@pytest.mark.parametrize(("text", "degree", "truths", "within"), CONVOLUTIONS)
def test_an_approximate_resolvent_bounds_the_response(text, degree, truths, within):
    problem = problem_from(text)
    for gain, truth in zip(by_resolvent(problem, cut_kernel(problem), degree).gains, truths, strict=True):
        assert_bounds(gain, truth, within)


def test_the_resolvent_allows_for_the_error_of_the_kernel():
    """What is left out may be a peak at 0 of mass m. Then (1 - m) z = r + K * z, for the constant K = 1/100."""
    problem = problem_from("y = 1 + int(y(s), s=0..t)/100")
    terms = cut_kernel(problem).terms
    assert_bounds(
        by_resolvent(problem, ConvolutionKernel(terms, arb(0.4)), 6).gains[0], mp.exp(0.01 / 0.6) / 0.6, 1.01
    )
    assert by_resolvent(problem, ConvolutionKernel(terms, arb(1)), 6) is None


def test_a_resolvent_of_too_low_a_degree_proves_nothing_or_enough():
    problem = problem_from("y = 1 + 6 int(y(s), s=0..t)")
    proofs = [by_resolvent(problem, cut_kernel(problem), degree) for degree in range(1, 10)]
    assert proofs[0] is None and proofs[-1] is not None
    assert all(ceiling(proof.gains[0]) > mp.exp(6) for proof in proofs if proof)
