"""Lanczos's and Ortiz's examples."""

import random

import mpmath as mp
import pytest
import sympy as sp
from oracles import value

import fctau_sym as fc
from fctau_sym import t

GROWTH = "y' = y, y(0) = 1"
EULER = "t^2 y' + (1 + t) y = 1"
z = sp.Symbol("z")


def test_lanczoss_first_example():
    solution = fc.solve(GROWTH, degree=4, basis="chebyshev")
    assert sp.expand(1825 * solution.expr) == 1825 + 1824 * t + 928 * t**2 + 256 * t**3 + 128 * t**4
    assert (
        sp.expand(solution.expr.diff(t) - solution.expr - solution.tau[0] * sp.chebyshevt(4, 2 * t - 1)) == 0
    )


def test_symbols_in_the_basis_give_jacobis_polynomial_as_the_residual():
    solution = fc.solve(GROWTH, degree=2, basis="jacobi(a,b)")
    a, b = sorted(solution.expr.free_symbols - {t}, key=str)
    residual = solution.expr.diff(t) - solution.expr
    assert sp.cancel(residual - solution.tau[0] * sp.jacobi(2, a, b, 2 * t - 1)) == 0
    assert solution.expr.subs(t, 0) == 1


def test_the_operational_method_is_exact_in_gamma_values():
    y = fc.solve("D^0.85 y + y = 0, y(0) = 1", degree=1, alpha=1).expr
    # The mean of c t**0.15 / Γ(1.15) + 1 + c t over [0, 1] is 0.
    assert abs(value(y.diff(t), 0) + 1 / (1 / mp.gamma("2.15") + mp.mpf(0.5))) < 1e-35
    assert not y.atoms(sp.Float)


@pytest.mark.parametrize("method", ["tau", "collocation"])
def test_bagley_and_torviks_polynomial_is_found(method):
    equation = "y'' + D^(3/2) y + y = t^2 + 2 + 4 sqrt(t/pi), y(0) = 0, y'(0) = 0"
    assert abs(fc.solve(equation, degree=4, alpha=1, method=method).evalf("3/4", 30) - 9 / 16) < 1e-28


@pytest.mark.parametrize("seed", range(12))
def test_lanczoss_polynomials_give_their_power_but_for_the_undefined_ones(seed):
    draw = random.Random(seed)
    factors = [sum(draw.randint(-2, 2) * t**j for j in range(draw.randint(1, 3))) for _ in range(2)]
    factors.append(draw.choice([1, 1 + t, 2 + t**2]))
    text = f"({factors[2]}) y'' + ({factors[1]}) y'(t) + ({factors[0]}) y(t) = 0"
    equation = fc.equation(text, interval=(draw.choice([0, 0, 1, "1/2"]), 2))

    def image(y):
        return sp.expand(sum(c * sp.diff(y, t, k) for k, c in enumerate(factors)))

    rows = sp.Matrix([[image(t**k).coeff(t, j) for j in reversed(range(16))] for k in range(13)])
    degrees = {15 - pivot for pivot in rows.rref()[1]}
    for r in range(5):
        found = fc.canonical(equation, r)
        assert sp.expand(image(found.Q) + found.remainder) == t**r
        assert {k for k in range(8) if k not in degrees} == set(found.undefined)
        assert all(k in found.undefined for (k,), c in sp.Poly(found.remainder, t).terms() if c)


def test_a_derivation_shows_lanczoss_polynomials():
    text = fc.derive("y'' = t y, y(0) = 1, y'(0) = 0", 4, basis="chebyshev").text()
    assert "Q_4 = -6 - t**3" in text
    assert "undefined" in text


@pytest.mark.parametrize("n", [1, 2, 5])
def test_legendres_polynomials_give_pades_approximants(n):
    y = fc.solve(fc.equation(GROWTH, interval=(0, "z")), degree=n).expr
    above = sum(sp.binomial(n, k) * sp.factorial(2 * n - k) * z**k for k in range(n + 1))
    (end,) = y.free_symbols - {t}
    assert sp.cancel(y.subs(t, end).subs(end, z) - above / above.subs(z, -z)) == 0


@pytest.mark.parametrize(
    ("text", "left", "scheme"),
    [
        ("y'' + t y = 1, y(1) = 2, y'(z) = 0", 1, {"basis": "chebyshev"}),
        ("y'' = y, y(0) = 0, y(z) = z", 0, {}),
        ("y = 1 - int(y(s)/sqrt(t-s), s=0..t)", 0, {"alpha": 1}),
        ("D^(1/2) y = t^2 - y, y(0) = 1", 0, {"basis": "jacobi(1,1/2)"}),
        ("u' = v, v' = -u, u(0) = 0, v(0) = 1", 0, {"basis": "chebyshev2"}),
    ],
)
def test_a_value_for_the_symbolic_end_gives_the_solution_on_that_interval(text, left, scheme):
    general = sp.Tuple(
        *sp.flatten([fc.solve(fc.equation(text, interval=(left, "z")), degree=3, **scheme).expr])
    )
    special = fc.solve(fc.equation(text.replace("z", "5/2"), interval=(left, "5/2")), degree=3, **scheme)
    (end,) = general.free_symbols - {t}
    for mine, theirs in zip(general.subs(end, sp.Rational(5, 2)), sp.flatten([special.expr]), strict=True):
        assert abs(value(mine, 2) - value(theirs, 2)) < 1e-30


@pytest.mark.parametrize(
    ("text", "end", "request_", "cause"),
    [
        (GROWTH, "z", {}, "degree"),
        (GROWTH, "t", {"degree": 2}, "means something else"),
        ("y' = y(t - 1), y = 1 for t <= 0", "z", {"degree": 2}, "number"),
        ("y(t) = 1 + int(t y(s), s=0..z)", "z", {"degree": 2}, "number"),
        ("y' = y, y(1/2) = 1", "z", {"degree": 2}, "number"),
        ("y' = Heaviside(t - 1), y(0) = 1", "z", {"degree": 2}, "number"),
        ("y' = y^2, y(0) = 1", "z", {"degree": 2}, "depends on z"),
        (GROWTH, "z", {"degree": 2, "method": "collocation"}, "a value for z"),
    ],
)
def test_what_depends_on_the_symbolic_ends_value_is_refused(text, end, request_, cause):
    with pytest.raises((fc.InvalidInput, fc.Unsupported), match=cause):
        fc.solve(fc.equation(text, interval=(0, end)), **request_)


@pytest.mark.parametrize(("degree", "basis"), [(6, "legendre"), (16, "chebyshev")])
def test_at_an_irregular_point_the_estimate_is_near_the_true_error(degree, basis):
    solution = fc.solve(EULER, degree=degree, basis=basis)
    points = [sp.Rational(k, 40) ** 2 for k in range(1, 41)]
    true = [mp.exp(x) * mp.e1(x) * x for x in (1 / mp.mpmathify(point) for point in points)]
    error = max(abs(a - b) for a, b in zip(solution.evalf(points, 20), true))
    assert solution.error.kind == "estimated"
    assert error <= solution.error.bound < 10 * error
    assert any("nique" in note for note in solution.warnings)


def test_an_irregular_point_needs_a_degree():
    with pytest.raises(fc.Unsupported, match="degree"):
        fc.solve(EULER, digits=10)
