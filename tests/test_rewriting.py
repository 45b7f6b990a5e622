"""Equations that are rewritten before they are solved: the answer is that of the typed one, or a true refusal."""

import mpmath
import pytest
import sympy as sp

import fctau_sym as fc

R, OMEGA = sp.Rational, (1 + sp.sqrt(3) * sp.I) / 2


@pytest.mark.parametrize(
    ("text", "point", "value"),
    [
        # y = 1 + ∫ k(s) y(s) ds has the solution exp(∫ k).
        ("y = 1 + int(max(s-1,0)^(3/2) y(s), s=0..t), t in [0,2]", 2, sp.exp(R(2, 5))),
        ("y = 1 + int(Heaviside(s-1) (s-1)^(1/3) y(s), s=0..t), t in [0,2]", 2, sp.exp(R(3, 4))),
        ("y = 1 + int(Heaviside(s-1) log(2s-1) y(s), s=0..t), t in [0,2]", 2, 3 * sp.sqrt(3) / sp.E),
        ("y = 1 + int(Heaviside(s-1) sqrt(s-1) y(s)^2, s=0..t), t in [0,2]", 2, 3),
        ("y = 1 + int(Heaviside(s-1) (sqrt(s-1) + t), s=0..t) + y(t-1), y(t) = 0 for t < 0, t in [0,3/2]", 1.5,
         R(11, 4) + sp.sqrt(2) / 6),
        ("y' = int(y(s), s=t-2..t-1), y(t) = exp((-1)^(1/3) t) for t <= 0", 1,
         1 + (sp.exp(-OMEGA) - sp.exp(-2 * OMEGA)) * (sp.exp(OMEGA) - 1) / OMEGA**2),
        ("y' = Heaviside(t-1)/(y(t-1) - 1), y(0) = 2, t in [0,2]", 2, 3),
        ("y = 1 + t int(y(s)/s, s=1/2..1)/2, t in [0,1]", 1, 1 + 2 * sp.log(2) / 3),
        ("y = 1 + int(y(s)/(4s - 1), s=1/2..1), t in [0,1]", 1, 1 / (1 - sp.log(3) / 4)),
        ("S' = -S R(t-1), R' = S R(t-1), R(t) = 1/10 for t <= 0, S(0) = 1 - R(0)", 1, sp.exp(R(-1, 10)) * R(9, 10)),
        ("y'' = -y(t-1), y(t) = 1 + t for t <= 0, y'(0) = y(0)", 1, R(11, 6)),
        ("y' + int(y(s), s=0..1) = 2 + cos(2 pi t), y(0) = y(1)", 0.25, 2 + 1 / (2 * sp.pi)),
    ],
)  # fmt: skip
def test_the_typed_equation_is_solved(text, point, value):
    solution = fc.solve(text)
    first = solution["S"] if "S" in text else solution
    assert abs(first(point) - mpmath.mpmathify(sp.N(value, 30))) < 1e-13


@pytest.mark.slow
def test_a_periodic_problem_with_an_entire_kernel():
    """The kernel takes exp(ix) to 2 pi i I_1(1) exp(ix)."""
    solution = fc.solve("u'(x) + int(exp(-sin(x-y)) u(y), y=0..2 pi) = cos(x), u(0) = u(2 pi)", digits=8)
    assert abs(solution(1) - mpmath.sin(1) / (1 + 2 * mpmath.pi * mpmath.besseli(1, 1))) < 1e-8


@pytest.mark.parametrize(
    ("call", "text", "cause"),
    [
        (fc.solve, "y = Heaviside(t-1/2) + int(abs(cos(s)-s) y(s), s=0..t)", "kink near t = 0.739"),
        (fc.solve, "y = 1 + int(acosh(1 + (t-s)^2) y(s), s=0..1)", "not analytic on the whole square"),
        (fc.solve, "y = 1 + int(besselj(1/2, (t-s)^2) y(s), s=0..1)", "not analytic on the whole square"),
        (fc.closed_form, "y = t + int(y'(s) sqrt(1-sin(s)^2)/cos(s), s=0..2)", "must not jump"),
        (fc.solve, "y = int(Heaviside(s-3/2), s=0..2t)", "outside the past"),
        (fc.solve, "y = 1 + int(Heaviside(s-t) y(s), s=0..2t)", "outside the past"),
        (fc.solve, "y = int(Heaviside(s-1), s=t..t+1) + int(y(s), s=0..t)", "ahead of t"),
        (fc.solve, "y' = y(t-1), y(t) = sqrt(-1 + acos(2) t) for t < 0", "branch cut"),
        (fc.solve, "u' = 3.1416 I cos(t) u, v' = log(u), u(0) = 1, v(0) = 0, t in [0,2]", "1.57.*branch cut"),
        (fc.series, "u' = -I, v' = sqrt(u), u(0) = -1, v(0) = 0", "starts on a branch cut"),
        (fc.solve, "(t-1) u' = 2u, v' = u Heaviside(t-1/2), u(0)=1, v(0)=0, t in [0,2]", "branch off"),
        (fc.solve, "y*(y' + 1) = 2 Heaviside(t-1) y, y(0) = 1, t in [0,2]", "branch off"),
        pytest.param(
            fc.solve, "y' = 1 + y^2, t in [0,4]", "too few conditions.*may be none", marks=pytest.mark.slow
        ),
    ],
)
def test_a_refusal_names_the_cause(call, text, cause):
    with pytest.raises(fc.Unsupported, match=cause):
        call(text)


def test_a_series_that_leaves_a_cut_upward_has_the_principal_value():
    _, v = fc.series("u' = I, v' = sqrt(u), u(0) = -1, v(0) = 0", 2).expr
    assert sp.expand(v - sp.I * fc.t - fc.t**2 / 4) == 0


def test_a_complex_logarithm_is_no_primitive():
    form = fc.closed_form("y' = (-1)^(1/3) exp((-1)^(1/3) t)/(exp((-1)^(1/3) t) + 1/2), y(0) = 0, t in [0,4]")
    continued = 4 * OMEGA + sp.log((2 + sp.exp(-4 * OMEGA)) / 3)
    assert abs(sp.lambdify(fc.t, form, "mpmath")(4) - complex(continued)) < 1e-10


def test_a_closed_form_says_where_others_may_branch_off():
    assert any("branches off" in x for x in fc.assumptions("y*(y' + 1) = 0, y(0) = 1, t in [0,2]"))
    assert not fc.assumptions("y*(y' + 1) = 0, y(0) = 1, t in [0,1/2]")


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        # Solved by 2 sqrt(t) and by t/sqrt(1 + t^2).
        ("int(1/y(s), s=0..t) = sqrt(t), y(0) = 0", "unknown"),
        ("t/y = 1 + int(y(s), s=0..t), y(0) = 0", "unknown"),
        ("1/y = 1 + int(y(s), s=0..t), y(0) = 2", "no-solution"),
        # Neither has a solution.
        ("u' = v, v' = -u, w' = u, u(0) = 0, u(pi) = 1", "unknown"),
        ("y' = 1 + y^2, t in [0,4]", "unknown"),
        ("y' = 1 + y^2, t in [0,1]", "not-unique"),
        ("u' = v, v' = -u, w' = u, u(0) = 0, u(1) = 1", "not-unique"),
        ("y' = y^2 + Heaviside(t - 1/2)", "not-unique"),
        pytest.param("y' = y^2 + 100 Heaviside(t - 1/2)", "unknown", marks=pytest.mark.slow),
    ],
)
def test_a_verdict_is_given_only_where_it_is_established(text, verdict):
    assert fc.check(text).verdict == verdict
