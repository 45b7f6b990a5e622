"""Our functions under sympy's own calls."""

import pickle
import random

import mpmath as mp
import pytest
import sympy as sp
from manufactured import seeds

import fctau_sym as fc
from fctau_sym import KilbasSaigo, MittagLeffler, caputo, t
from fctau_sym.arithmetic.balls import exclusive
from fctau_sym.functions.special import Prabhakar

R = sp.Rational
HALF = R(1, 2)
a, b, p = sp.symbols("a b p", positive=True)
k, x, z = sp.symbols("k x z")


def series_value(first, second, argument, third=1):
    first, second, argument = (mp.mpf(v.p) / v.q for v in map(sp.S, (first, second, argument)))
    return mp.fsum(
        mp.binomial(third + j - 1, j) * argument**j * mp.rgamma(first * j + second) for j in range(80)
    )


def test_series():
    assert MittagLeffler(a, b, z).series(z, 0, 3).removeO() == sum(
        z**j / sp.gamma(a * j + b) for j in range(3)
    )
    for call, known in [
        (MittagLeffler(HALF, 1, -sp.sqrt(t)), sp.exp(t) * sp.erfc(sp.sqrt(t))),
        (MittagLeffler(1, 0, sp.sin(t)) / t**2, sp.sin(t) * sp.exp(sp.sin(t)) / t**2),
        (MittagLeffler(1, 1, 1 + t), sp.exp(1 + t)),
        (Prabhakar(1, 1, 2, t), (1 + t) * sp.exp(t)),
        (KilbasSaigo(1, 2, 1, t), sp.exp(t / 2)),
        (caputo(t**3 + t, HALF), 2 * sp.sqrt(t / sp.pi) + 16 * t ** R(5, 2) / (5 * sp.sqrt(sp.pi))),
    ]:
        assert sp.expand(call.series(t, 0, 3).removeO().doit() - known.series(t, 0, 3).removeO()) == 0
    assert sp.limit((MittagLeffler(HALF, 1, t) - 1) / t, t, 0) == 2 / sp.sqrt(sp.pi)


def test_construction_does_not_reduce_but_the_usual_calls_do():
    call = MittagLeffler(1, 1, z)
    assert isinstance(call, MittagLeffler)
    assert sp.simplify(2 * call + 1) == 2 * sp.exp(z) + 1
    assert call.rewrite(sp.exp) == sp.expand_func(call) == sp.exp(z)
    assert MittagLeffler(2, 1, t**2).rewrite(sp.cosh) == sp.simplify(MittagLeffler(2, 1, t**2)) == sp.cosh(t)
    assert sp.simplify(MittagLeffler(2, 2, 4 * z**2)) == sp.sinh(2 * z) / (2 * z)
    assert sp.simplify(MittagLeffler(2, 1, -(t**2))) == sp.cos(t)
    assert MittagLeffler(HALF, 1, -z).rewrite(sp.erfc) == sp.exp(z**2) * sp.erfc(z)
    assert sp.simplify(MittagLeffler(R(1, 3), 1, z)) == MittagLeffler(R(1, 3), 1, z)


@pytest.mark.parametrize("seed", seeds(30, 5))
def test_a_reduction_keeps_the_value_on_both_sides_of_zero(seed):
    choose = random.Random(seed).choice
    first, second, sign = choose([HALF, 1, 2]), R(choose(range(-3, 8)), 2), choose([1, -1])
    reduced = sp.expand_func(MittagLeffler(first, second, sign * z))
    for place in (R(2, 3), R(-3, 4)):
        assert (
            abs(complex(reduced.subs(z, place).evalf(20)) - series_value(first, second, sign * place)) < 1e-12
        )


def test_rewriting_as_a_sum():
    for call, value in [
        (MittagLeffler(R(3, 2), 2, z), series_value(R(3, 2), 2, HALF)),
        (Prabhakar(R(3, 2), 2, 3, z), series_value(R(3, 2), 2, HALF, 3)),
        (KilbasSaigo(1, 2, 1, z), mp.exp(0.25)),
    ]:
        total = call.rewrite(sp.Sum)
        ((index, low, high),) = total.limits
        assert (low, high) == (0, sp.oo)
        assert abs(sum(total.function.subs({index: j, z: HALF}).doit() for j in range(12)) - value) < 1e-12


def test_integrals():
    integrand = t ** (b - 1) * MittagLeffler(a, b, k * t**a)
    primitive = t**b * MittagLeffler(a, b + 1, k * t**a)
    assert sp.integrate(integrand, t) == primitive
    assert sp.Integral(integrand.subs(t, fc.s), (fc.s, 0, t)).doit() == primitive
    mixed = 3 * t * MittagLeffler(HALF, 1, -sp.sqrt(t)) + sp.cos(t)
    truth = mp.quad(lambda u: 3 * u * mp.exp(u) * mp.erfc(mp.sqrt(u)) + mp.cos(u), [0, 2])
    assert abs(sp.integrate(mixed, (t, 0, 2)).evalf(15) - truth) < 1e-12


def test_a_fractional_integral():
    integrand = sp.sqrt(fc.s) * Prabhakar(1, R(3, 2), 2, -fc.s) / sp.sqrt(t - fc.s)
    truth = mp.quad(lambda u: 2 * mp.sin(u) ** 2 * mp.hyp1f1(2, 1.5, -(mp.sin(u) ** 2)), [0, mp.pi / 2])
    value = sp.integrate(integrand, (fc.s, 0, t))
    assert not value.has(sp.Integral)
    assert abs(value.subs(t, 1).evalf(15) - truth / mp.gamma(1.5)) < 1e-13


def test_an_integral_that_may_diverge_gets_its_condition():
    value = sp.integrate(t ** (k - 1) * MittagLeffler(1, k, t), (t, 0, 1))
    assert abs(value.subs(k, 1).evalf(15) - (mp.e - 1)) < 1e-14
    assert value.subs(k, -HALF).has(sp.Integral)


def test_caputo_on_powers():
    root = sp.sqrt(sp.pi)
    assert caputo(t**2, HALF).doit() == 8 * t ** R(3, 2) / (3 * root)
    assert caputo(5, HALF).doit() == caputo(1 + k * t, R(3, 2)).doit() == 0
    assert caputo(k * x + 3, HALF).doit() == 2 * k * sp.sqrt(x) / root
    assert caputo(k * z, HALF).doit(variable=z) == 2 * k * sp.sqrt(z) / root
    assert caputo(t**p, HALF).doit() == sp.gamma(p + 1) / sp.gamma(p + HALF) * t ** (p - HALF)
    assert caputo(t**a + 1, a).doit() == sp.gamma(a + 1)
    assert caputo(t**2, HALF).diff(t).doit() == 4 * sp.sqrt(t) / root
    assert caputo(caputo(t, HALF), HALF).doit() == 1
    assert caputo(t**2, HALF).subs(t, 1).doit() == 8 / (3 * root)
    assert caputo(MittagLeffler(a, 1, k * t**a), a).doit() == k * MittagLeffler(a, 1, k * t**a)


@pytest.mark.parametrize(
    "call",
    [
        caputo(t**k, HALF),
        caputo(t**p, R(3, 2)),
        caputo(t, a),
        caputo(sp.sqrt(t), R(3, 2)),
        caputo(1 / sp.sqrt(t), HALF),
        caputo(k * z, HALF),
        caputo(sp.Function("y")(t), HALF),
        caputo(sp.Function("y")(0), HALF),
    ],
    ids=str,
)
def test_caputo_stays_where_the_rule_may_fail(call):
    assert call.doit() == call


@pytest.mark.parametrize("seed", seeds(20, 3))
def test_caputo_agrees_with_its_integral(seed):
    choose = random.Random(seed).choice
    order, power, rate = choose([HALF, R(3, 2)]), R(choose(range(4, 12)), 2), choose([-2, 1, 3])
    whole, first = int(sp.ceiling(order)), choose([2, 3])
    function = (
        1
        + 2 * t
        + t**power
        + choose([MittagLeffler(first, 1, rate * t**first), Prabhakar(first, 1, 2, t**first)])
    )
    slope = sp.lambdify(t, function.series(t, 0, 24).removeO().diff(t, whole), "mpmath")
    truth = mp.quad(lambda u: 2 * slope(1 - u**2), [0, 1]) / mp.sqrt(mp.pi)
    assert abs(caputo(function, order).doit().subs(t, 1).evalf(15) - truth) < 1e-10


def test_a_solver_takes_caputo_from_the_left_end():
    slope, known = sp.Function("y")(t).diff(t), caputo(t**2, HALF)
    value = fc.solve(fc.equation(sp.Eq(slope, known), ["y(1) = 0"], (1, 2)), digits=12).evalf(2, 12)
    assert abs(value - 2 / mp.gamma(2.5) - 2 / mp.gamma(3.5)) < 1e-10
    assert exclusive(lambda: sp.simplify(known))() == known
    with pytest.raises(fc.Unsupported, match="cannot be worked out"):
        fc.equation(sp.Eq(slope, known.subs(t, 2)), ["y(1) = 0"], (1, 2))


def test_old_pickles_find_the_functions():
    old = b"cfctau_sym.functions.special\n%s\n."
    for name in ("caputo", "MittagLeffler", "KilbasSaigo", "RootSum", "IndicialZero"):
        assert pickle.loads(old % name.encode()).__name__ == name


def test_latex_of_an_equation_and_of_a_solution():
    assert sp.latex(fc.equation("u' = u, u(0) = 1")).startswith(r"u'\left(t\right) = u\left(t\right),\quad")
    assert sp.latex(fc.solve("y' = 2t, y(0) = 1", digits=10)) == r"y\left(t\right) = t^{2} {}+ 1"
    assert sp.latex(fc.solve("u' = v, v' = 1, u(0) = 0, v(0) = 0", degree=2)).count("=") == 2
    assert r"\approx" in sp.latex(fc.solve("y' = -y^3, y(0) = 1", degree=4))


def test_at_infinity_a_value_is_right_or_left_open():
    x, third = sp.Symbol("x"), sp.Rational(1, 3)
    assert sp.limit(MittagLeffler(1, 1, x) * sp.exp(-x), x, sp.oo) == 1
    assert sp.integrate(MittagLeffler(1, 1, -x), (x, 0, sp.oo)) == 1
    assert sp.limit(MittagLeffler(third, 1, 1 / x), x, sp.oo) == 1
    for call in (MittagLeffler(third, 1, x), KilbasSaigo(1, 2, 0, x)):
        assert isinstance(sp.limit(call * sp.exp(-x), x, sp.oo), sp.Limit)


def test_a_place_is_not_put_into_the_function_under_a_derivative():
    assert isinstance(fc.riemann_liouville(t**2, sp.Rational(1, 2)).subs(t, 1), sp.Subs)


def test_a_limit_sees_values_cancel_that_reduce():
    x = sp.Symbol("x")
    for call in (MittagLeffler(1, 1, x), KilbasSaigo(1, 1, 0, x)):
        assert sp.limit((call - sp.E) / (x - 1), x, 1) == sp.E
    assert sp.limit((MittagLeffler(2, 1, -(x**2)) + 1) / (x - sp.pi) ** 2, x, sp.pi) == sp.S.Half
