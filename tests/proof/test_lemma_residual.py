"""The bound on a residual, against substitution; and the reduction of the first kind, against quadrature."""

import mpmath as mp
import pytest
import sympy as sp
from flint import arb
from lemmas import assert_bounds, exponent, grid, problem_from, sum_of, terms_from
from oracles import value

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.functions.approximants import Approximant
from fctau_sym.proof.first_kind import second_kind
from fctau_sym.proof.residual import residual_of
from fctau_sym.symbols import s, t
from fctau_sym.tau.data import ApproximatedData
from fctau_sym.tau.lattice import Scheme
from fctau_sym.tau.method import TauSolution, tau_solutions

pytestmark = pytest.mark.usefixtures("balls")


def abel(function, x):
    """The integral of function(s)/sqrt(x - s) over [0, x], for a function that is smooth in sqrt(s)."""
    with mp.workdps(20):
        smooth = lambda a: 2 * mp.sqrt(x) * mp.sin(a) * function(x * mp.sin(a) ** 2)  # noqa: E731
        return mp.quad(smooth, [0, mp.pi / 2], method="gauss-legendre")


@pytest.mark.parametrize(("kernel", "within"), [("1", 1.001), ("1 + s", 1.9)])
@pytest.mark.parametrize(("start", "length"), [("0", 1), ("1", 2)])
def test_the_taus_bound_the_residual(kernel, start, length, within):
    problem, field = (
        problem_from(f"y = 1 - int(({kernel}) y(s)/sqrt(t-s), s=0..t), t in [0, {length}]"),
        BallField(),
    )
    data, scheme = ApproximatedData(problem, {}), Scheme(exponent("1/2"), 5, exponent(start))
    (solution,) = tau_solutions(field, problem, data.table(field), data.right_side(field), scheme)
    y, k = sum_of(solution.terms), sp.lambdify(s, sp.sympify(kernel), "mpmath")
    points = [length * x**2 for x in grid(5)[1:]]
    truth = max(abs(y(x) - 1 + abel(lambda u: k(u) * y(u), x)) / (x / length) ** int(start) for x in points)
    residual = residual_of(problem, {}, solution, exponent(start), True, arb(1))
    assert_bounds(residual.size + 1e-16, truth, within)


def test_a_perturbation_with_a_logarithm_is_bounded_against_a_lower_power():
    perturbation = {(exponent(1), 1, 0): arb(-3)}
    residual = residual_of(
        problem_from("y = 1"), {}, TauSolution({}, perturbation), exponent("1/2"), True, arb(1)
    )
    assert_bounds(residual.size, max(-3 * mp.sqrt(x) * mp.log(x) for x in grid(60)[1:]), 1.01)


@pytest.mark.parametrize(
    ("text", "change"),
    [
        ("y = 3 sqrt(t) exp(t)", lambda y, miss: 3 * mp.sqrt(2) * miss(2)),
        ("y = 1 + 3 t exp(t) y(t/2)", lambda y, miss: 6 * miss(2) * y(1)),
        (
            "y = 1 + 3 exp(t) int(s y(s)/sqrt(t-s), s=0..t)",
            lambda y, miss: 3 * miss(2) * abel(lambda u: u * y(u), 2),
        ),
        ("y'' = 3 exp(t) y', y(0) = 0, y'(0) = 0", lambda y, miss: 12 * miss(2) * mp.diff(y, 2)),
    ],
    ids=["source", "delay", "integral", "derivative"],
)
def test_an_error_in_the_data_changes_the_residual_by_at_most_its_effect(text, change):
    """exp(t) is cut after three terms, whose miss over t**3 is largest at the right end. L has t**2 y'' for y''."""

    def miss(x):
        return mp.exp(x) - 1 - x - mp.mpf(x) ** 2 / 2

    problem, terms = problem_from(f"{text}, t in [0, 2]"), terms_from((5, 2, 0), (0.25, "5/2", 0))
    summands = (*problem.operator.summands, *problem.operator.sources)
    cut = {x: Approximant(x.data.analytic, 3, arb(2).exp() - 5) for x in summands if x.data.analytic}
    residual = residual_of(problem, cut, TauSolution(terms, {}), exponent(2), True, arb(0))
    assert_bounds(residual.size + 1e-16, change(sum_of(terms), miss), 1.1)


@pytest.mark.parametrize(
    ("kernel", "right"),
    [
        ("exp(t-s)", "2 exp(t) - 2 - t"),
        ("sin(t-s)", "1 + t - cos(t) - sin(t)"),
        ("t + s", "3/2 t^2 + 5/6 t^3"),
        ("1/sqrt(t-s)", "2 sqrt(t) + 4/3 t^(3/2)"),
        ("(1 + t)/sqrt(t-s)", "(1 + t) (2 sqrt(t) + 4/3 t^(3/2))"),
        ("s sqrt(t-s)", "4/15 t^(5/2) + 16/105 t^(7/2)"),
    ],
)
def test_the_second_kind_form_has_the_solution_of_the_first_kind(kernel, right):
    """Each right side is the image of 1 + t."""
    reduced = second_kind(problem_from(f"int(({kernel}) y(s), s=0..t) = {right}")).equation
    x, left = mp.mpf(3) / 4, 0
    for term in reduced.terms:
        factor = sp.lambdify((t, s), term.factor, "mpmath")
        if term.is_integral:
            left += mp.quad(lambda u, k=factor: k(x, u) * (1 + u), [0, x], method="gauss-legendre")
        else:
            left += factor(x, x) * (1 + x)
    assert abs(left / value(reduced.right, "3/4", digits=12) - 1) < 1e-11


@pytest.mark.parametrize("text", ["y = 1 + int(y(s), s=0..t)", "int(y(s)/sqrt(t^2 - s^2), s=0..t) = 1 + t"])
def test_no_other_equation_is_given_a_second_kind_form(text):
    assert second_kind(problem_from(text)) is None
