import mpmath as mp
import pytest
import sympy as sp
from oracles import value

import fctau_sym as fc
from fctau_sym import s, t
from fctau_sym.approximation import best_approximation, error_bound, inner_product, taylor

R = sp.Rational
steps = pytest.mark.parametrize("alpha", [R(1), R(1, 2), R(2, 3)])


@steps
@pytest.mark.parametrize("i", [1, 2, 7])
def test_legendre_polynomials_obey_their_recurrence_and_equation(alpha, i):
    before, P, after = (fc.legendre(k, alpha) for k in (i - 1, i, i + 1))
    assert sp.expand(P - sp.legendre(i, 2 * t**alpha - 1)) == 0
    assert sp.expand((i + 1) * after - (2 * i + 1) * (2 * t**alpha - 1) * P + i * before) == 0
    flux = (1 - t**alpha) * t * P.diff(t) / alpha
    assert sp.expand(flux.diff(t) / (alpha * t ** (alpha - 1)) + i * (i + 1) * P) == 0


@steps
def test_legendre_polynomials_are_orthogonal_with_known_norms(alpha):
    gram = sp.Matrix(5, 5, lambda i, j: inner_product(fc.legendre(i, alpha), fc.legendre(j, alpha), alpha))
    assert gram == sp.diag(*(R(1, 2 * i + 1) for i in range(5)))


@pytest.mark.parametrize("function", [t ** R(13, 4), sp.exp(t), sp.sin(t), 1 / (1 + t)], ids=str)
def test_the_error_of_the_best_approximation_is_orthogonal(function):
    coefficients = best_approximation(function, 3, "1/2").evalf(30)
    error = sp.lambdify(t, function - coefficients, "mpmath")
    assert all(abs(mp.quad(lambda x, k=k: error(x**2) * x**k, [0, 1])) < 1e-25 for k in range(4))


@pytest.mark.parametrize(
    "function", [sp.exp(t - s), sp.cos(t + s), 1 / (1 + t + s), t / (3 - t + 2 * s), sp.exp(t * s)], ids=str
)
def test_the_best_approximation_in_two_variables_is_orthogonal(function):
    with mp.workdps(15):
        approximation = best_approximation(function, 1)
        integrals = {
            x: mp.quad(sp.lambdify((t, s), x.function, "mpmath"), [0, 1], [0, 1])
            for x in approximation.atoms(sp.Integral)
        }
        error = sp.lambdify((t, s), function - approximation.xreplace(integrals), "mpmath")
        assert all(
            abs(mp.quad(lambda a, b, k=k: error(a, b) * a * b**k, [0, 1], [0, 1])) < 1e-11 for k in (0, 1)
        )


def test_taylor_coefficients_are_caputo_derivatives():
    """The Mittag-Leffler function is its own Caputo derivative, so each of them is 1 at 0."""
    expansion = taylor(sp.exp(t) * sp.erfc(-sp.sqrt(t)), 6, "1/2")
    assert sp.expand(expansion - sum(t ** R(i, 2) / sp.gamma(R(i, 2) + 1) for i in range(7))) == 0


def test_taylor_in_two_variables_cuts_at_the_total_degree():
    assert taylor("1/(1 + t + sqrt(s))", 2, "1/2") == 1 - sp.sqrt(s) - t + s


def test_a_power_off_the_lattice_has_no_taylor_expansion():
    with pytest.raises(fc.Unsupported, match="power"):
        taylor("t^(1/3)", 4, "1/2")


@pytest.mark.parametrize("n", [2, 5, 9])
def test_the_papers_bounds_hold_for_taylors_polynomial(n):
    f = sp.exp(t) * sp.erfc(-sp.sqrt(t))
    assert value(f - taylor(f, n, "1/2"), 1) <= value(error_bound(f.subs(t, 1), n, "1/2"), 0)
    rest = (sp.exp(t + s) - taylor("exp(t + s)", n)).subs(s, 1)
    assert value(rest, 1) <= value(error_bound("e^2", n, variables=2), 0)
