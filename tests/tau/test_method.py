import mpmath as mp
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from manufactured import ABEL, fractional_integral, polynomial_third_kind, seeds
from oracles import galerkin, value

import fctau_sym as fc
from fctau_sym import s, t
from fctau_sym.arithmetic.exact import compute_exactly
from fctau_sym.arithmetic.flint_field import FlintField, vanishes
from fctau_sym.arithmetic.sympy_field import SympyField
from fctau_sym.functions.powers.sums import to_sympy
from fctau_sym.operators.problem import Problem
from fctau_sym.output.studies.paper import EXAMPLES
from fctau_sym.solving.request import Request, degree_data
from fctau_sym.tau.method import tau_solutions

R = sp.Rational
any_seed = st.integers(0, 10**6)


def applied(beta, gamma, kernel, function):
    """L of a sum of powers, by the Beta integral."""
    total = function
    for term in sp.Add.make_args(sp.expand(kernel * function.subs(t, s))):
        factor, p = term.as_coeff_exponent(s)
        total -= factor * t**-beta * fractional_integral(gamma, p + beta - gamma, 0)
    return total


def is_zero_function(function):
    by_power = {}
    for term in sp.Add.make_args(sp.expand_mul(function)):
        factor, p = sp.powsimp(term).as_coeff_exponent(t)
        by_power[p] = by_power.get(p, 0) + factor
    return all(map(vanishes, by_power.values()))


def test_example_1_is_solved_exactly_and_in_short_form():
    solution = fc.solve(EXAMPLES[1].equation, degree=8, alpha="paper")
    assert (solution.expr, solution.tau) == (t ** R(3, 2), (0, 0, 0, 0))
    assert (solution.alpha, solution.height, solution.error.kind, solution.error.bound) == (
        R(1, 2),
        4,
        "exact",
        0,
    )


@given(any_seed, st.integers(0, 8))
def test_an_fc_polynomial_maps_to_its_power_less_its_residual(seed, r):
    beta, gamma, g, kernel, alpha = polynomial_third_kind(seed)
    canonical = fc.canonical(fc.ThirdKind(beta, gamma, g, kernel), r, "paper")
    target = t ** (r * alpha) - sum(d * t ** (j * alpha) for j, d in enumerate(canonical.d))
    assert is_zero_function(applied(beta, gamma, kernel, sp.expand_mul(canonical.psi)) - target)


@pytest.mark.parametrize("seed", seeds(28, quick=7))
def test_the_tau_solution_is_the_galerkin_solution(seed):
    degree = 1 + seed % 7
    beta, gamma, g, kernel, alpha = polynomial_third_kind(seed)
    solution = fc.solve(fc.ThirdKind(beta, gamma, g, kernel), degree=degree, alpha="paper")
    truth = galerkin(beta, gamma, g, kernel, alpha, degree)(0.375)
    assert not solution.expr.atoms(sp.Float)
    assert mp.almosteq(value(solution.expr, "3/8"), truth, 1e-30)
    assert mp.almosteq(solution.evalf("3/8", 35), truth, 1e-30)


@pytest.mark.parametrize("seed", seeds(25, quick=5))
def test_the_residual_is_the_perturbation_in_the_papers_order(seed):
    beta, gamma, g, kernel, alpha = polynomial_third_kind(seed)
    solution = fc.solve(fc.ThirdKind(beta, gamma, g, kernel), degree=3, alpha="paper")
    perturbation = sum(
        tau * fc.legendre(3 + solution.height - i, alpha) for i, tau in enumerate(solution.tau)
    )
    terms = sp.Add.make_args(sp.expand_mul(solution.expr))
    image = sum(c * applied(beta, gamma, kernel, t**p) for c, p in (x.as_coeff_exponent(t) for x in terms))
    assert abs(value(image - g - perturbation + 1, "3/8") - 1) < 1e-30


@pytest.mark.parametrize("seed", range(6))
def test_both_fields_agree(seed):
    data = degree_data(Problem(fc.ThirdKind(*polynomial_third_kind(seed)[:4])), Request(3, None, "paper"))

    def terms(field):
        (solution,) = tau_solutions(
            field, data.problem, data.table(field), data.right_side(field), data.scheme
        )
        return to_sympy(field, solution.terms)

    assert compute_exactly(terms, FlintField) == compute_exactly(terms, SympyField)


def test_corollary_1_the_degree_of_psi_is_its_index_less_the_height():
    equation = fc.ThirdKind("1/2", "1/2", 1, t + sp.sqrt(s))
    for r in range(5):
        powers = [
            x.as_coeff_exponent(t)[1] for x in sp.Add.make_args(sp.expand(fc.canonical(equation, r + 2).psi))
        ]
        assert max(powers) == R(r, 2)


def test_corollary_2_with_height_zero_the_solution_is_a_sum_of_fc_polynomials():
    equation = fc.ThirdKind(1, 1, 3 + 5 * t**2, "1/2")
    solution = fc.solve(equation, degree=4)
    assert solution.tau == ()
    assert (
        solution.expr == 3 * fc.canonical(equation, 0).psi + 5 * fc.canonical(equation, 2).psi == 6 + 6 * t**2
    )


def test_corollary_3_a_zero_right_side_gives_zero_taus():
    solution = fc.solve(fc.ThirdKind("1/2", "1/2", 0, t + s), degree=5, alpha="paper")
    assert (solution.expr, solution.tau) == (0, (0, 0))


def test_corollary_4_the_tau_system_keeps_its_size():
    assert {
        len(fc.solve(fc.ThirdKind(1, "2/3", 1, t * s), degree=n, alpha="paper").tau) for n in (3, 7, 12)
    } == {6}


def test_a_symbol_stays_a_symbol():
    lam = sp.Symbol("lambda")
    assert sp.cancel(fc.solve(fc.ThirdKind(1, 1, 1, lam), degree=2).expr - 1 / (1 - lam)) == 0
    general = fc.solve(fc.ThirdKind("1/2", "1/2", 1 + t, lam * (1 + t)), degree=4, alpha="paper").expr
    truth = galerkin(R(1, 2), R(1, 2), 1 + t, (1 + t) / 7, R(1, 2), 4)(0.375)
    assert mp.almosteq(value(general.subs(lam, R(1, 7)), "3/8"), truth, 1e-30)


def test_a_vanishing_pivot_stops_the_recurrence_but_not_the_solver():
    equation = fc.ThirdKind(1, 1, 1, 2 * t - 3 * s)
    assert fc.solve(equation, degree=5).expr == 1 + t / 2
    with pytest.raises(fc.Unsupported, match=r"S\[2, 1\] is zero"):
        fc.canonical(equation, 3)


def test_a_singular_tau_system_names_a_degree_that_works():
    with pytest.raises(fc.NoSolution, match=r"singular at degree 0.*degree 1 works"):
        fc.solve("y = 1 + 2∫y", degree=0)


def test_lanczos_tau_method_for_the_exponential():
    solution = fc.solve("y' = y, y(0) = 1", degree=3)
    assert sp.expand(solution.expr.diff(t) - solution.expr - solution.tau[0] * fc.legendre(3)) == 0
    assert solution.expr.subs(t, 0) == 1


@pytest.mark.parametrize(
    ("g", "kernel", "gamma"),
    [(1, sp.exp(t - s) / 2, R(1)), (sp.sin(t), sp.cos(s) / 5, R(1, 2)), (1 / (1 + t), t, R(1))],
)
@pytest.mark.parametrize("expansion", ["projection", "taylor"])
def test_data_that_is_not_polynomial_is_replaced_as_chosen(g, kernel, gamma, expansion):
    expand = fc.approximation.taylor if expansion == "taylor" else fc.approximation.best_approximation
    polynomials = (expand(function, 2, gamma).evalf(50) for function in (g, kernel))
    truth = galerkin(gamma, gamma, *polynomials, gamma, 2)(0.375)
    solution = fc.solve(fc.ThirdKind(gamma, gamma, g, kernel), degree=2, alpha="paper", expansion=expansion)
    assert mp.almosteq(solution.evalf("3/8", 30), truth, 1e-28)
    assert mp.almosteq(value(solution.expr, "3/8"), truth, 1e-28)


@pytest.mark.parametrize(
    "text",
    [
        EXAMPLES[5].equation,
        "y = t^0.37 + log(t) + t^(-1/2) - ∫ y, t in [0, 3]",
        "y'' + t y = e^t, y(0) = 1, y(2) = 0",
        "y(x) = 1 + int(x y(r)/sqrt(x-r), r=-1..x), x in [-1, 1/2]",
        "y = 1 + I∫ y/sqrt(t-s)",
    ],
)
@pytest.mark.parametrize("request_", [{"degree": 5}, {"digits": 5}], ids=str)
@pytest.mark.slow
def test_the_exact_form_has_the_values_that_balls_give(text, request_):
    solution = fc.solve(text, **request_)
    tolerance = solution.error.bound if "digits" in request_ else 1e-28
    assert (
        abs(value(solution.expr, "3/8", solution.equation.variable) - solution.evalf("3/8", 30)) <= tolerance
    )


def test_a_lattice_that_cannot_carry_the_operator_has_no_fc_polynomials():
    with pytest.raises(fc.InvalidInput, match="cannot carry"):
        fc.canonical(ABEL, 2, alpha=1)
