import mpmath as mp
import pytest
import sympy as sp
from flint import arb
from oracles import value

import fctau_sym as fc
from fctau_sym import s, t
from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import precision
from fctau_sym.arithmetic.digits import to_mpmath
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.functions.enclosures import real_supremum
from fctau_sym.functions.moments import moment
from fctau_sym.functions.splitting import split
from fctau_sym.solving.accuracy.data import Approximator

R = sp.Rational
FUNCTIONS = [
    sp.exp(sp.sin(t)) / (1 + t),
    (1 - sp.cos(t)) / t**2,
    sp.tan(t),
    sp.atanh(sp.sqrt(t / (1 + t))),
    sp.erf(1 + t) * sp.atan(t + R(1, 2)),
    sp.asinh(t) + sp.acos(t / 2) + sp.erfi(t) + sp.erfc(t),
    sp.log(2 + sp.sqrt(t)),
    sp.besselj(R(1, 3), 3 * t),
    sp.hyper([1, R(1, 2)], [3], R(1, 4) - t),
    fc.MittagLeffler(R(1, 2), 1, -sp.sqrt(t)),
    2**t * sp.cosh(t),
    1 / (1 + t + s),
    sp.sqrt(1 + t * sp.sqrt(s)),
    sp.exp(sp.I * t * s),
]


@pytest.mark.parametrize("function", FUNCTIONS, ids=str)
def test_an_approximant_is_within_its_proved_error(function):
    places = [(R(1, 50), R(1, 70)), (R(3, 5), R(1, 2)), (R(1), R(1))]
    for a, b in places:
        data_terms = split(function, t)
        assert mp.almosteq(
            sum(value(x.expr.subs(s, b), a) for x in data_terms), value(function.subs(s, b), a), 1e-30
        )
    for analytic in (data_term.analytic for data_term in split(function, t) if data_term.analytic):
        approximant = Approximator(analytic, sp.S.One)(60, Exponent(2))
        assert approximant.error < 2.0**-55
        for a, b in places:
            with precision(400):
                x, z = (arb(int(number.p)) / int(number.q) for number in (a, b))
                terms = approximant.terms(BallField()).items()
                total = sum(c * x**i.ball * z**j.ball for (i, j, _), c in terms)
                truth = value(analytic.expr.subs(s, b), a)
                assert abs(to_mpmath(total, 40) - truth) <= float(approximant.error) * a**2
                assert abs(truth) <= float(real_supremum(analytic, sp.S.One)) * (1 + 1e-15)


@pytest.mark.parametrize(
    "function", [sp.exp(-2 * t), t * sp.sin(3 * t), sp.erf(t), 1 / (1 + t), sp.tan(t)], ids=str
)
@pytest.mark.parametrize("power", [R(0), R(3), R(-1, 2), R(7, 3)])
def test_moments_equal_quadrature(function, power):
    f = sp.lambdify(t, function * t**power, "mpmath")
    quadrature = mp.quad(lambda x: 6 * x**5 * f(x**6), [0, mp.root(1.25, 6)])
    assert mp.almosteq(value(moment(function, t, power, R(5, 4)), 0, digits=20), quadrature, 1e-15)
