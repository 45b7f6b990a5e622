"""The arguments of the lemmas in `proof`, made from text; and the values of their results, by mpmath alone."""

import mpmath as mp
import sympy as sp
from flint import acb, arb

import fctau_sym as fc
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.functions.powers.chebyshev import Model
from fctau_sym.functions.splitting import split
from fctau_sym.operators.problem import Problem
from fctau_sym.operators.systems.form import form_of
from fctau_sym.operators.systems.start import branches_of

# The oracles have 50 digits, and a bound may be attained.
SLIP = 1e-40


def problem_from(text):
    return Problem(fc.equation(text))


def forms_from(text):
    return [form_of(branch) for branch in branches_of(fc.equation(text))]


def analytic_from(expression):
    """For a function of t, s and lag that is 1 at the origin."""
    (term,) = split(expression)
    assert term.coefficient == 1 and not any(term.powers)
    return term.analytic


def exponent(text):
    return Exponent.of(sp.sympify(text))


def number(x):
    """Of a ball's centre, an exponent, or a text."""
    if isinstance(x, acb):
        return mp.mpc(number(x.real), number(x.imag))
    if isinstance(x, arb):
        return mp.ldexp(*map(int, x.mid().man_exp())) if x.is_finite() else mp.inf
    return mp.mpmathify(sp.N(x.expr if isinstance(x, Exponent) else sp.sympify(x), mp.mp.dps))


def ceiling(ball):
    return number(ball.upper()) if ball.is_finite() else mp.inf


def grid(count, low=0, high=1):
    """Denser towards both ends, which it holds."""
    return [low + (high - low) * mp.sinpi(mp.mpf(k) / (2 * count)) ** 2 for k in range(count + 1)]


def terms_from(*triples):
    """Each is a coefficient, a power, and the power of the logarithm."""
    return {(exponent(p), logs): arb(c) for c, p, logs in triples}


def sum_of(terms):
    triples = [(number(c), number(p), logs) for (p, logs), c in terms.items()]
    return lambda x: mp.fsum(c * x**p * (mp.log(x) ** k if k else 1) for c, p, k in triples)


def model_from(coefficients, error=0):
    return Model([acb(c) if isinstance(c, complex) else arb(c) for c in coefficients], arb(error))


def clenshaw(coefficients, x):
    later = last = 0
    for c in coefficients[:0:-1]:
        later, last = c + (4 * x - 2) * later - last, later
    return coefficients[0] + (2 * x - 1) * later - last


def series_of(model):
    coefficients = [number(c) for c in model.coefficients] or [mp.mpf(0)]
    return lambda x: clenshaw(coefficients, x)


def width_of(model):
    """How far the function that is meant may lie from `series_of` the model."""
    return ceiling(model.error) + mp.fsum(ceiling(c.rad()) for c in model.coefficients)


def ellipse(rho, count):
    """Points of Bernstein's ellipse around [0, 1]."""
    turns = (rho * mp.expjpi(mp.mpf(2 * k) / count) for k in range(count))
    return [(z + 1 / z + 2) / 4 for z in turns]


def assert_bounds(bound, truth, within=None):
    """With `within`, the bound is at most that many times the truth: so the test would see it shrink by as much."""
    bound = ceiling(bound) if isinstance(bound, arb) else bound
    assert truth <= bound * (1 + mp.mpf(SLIP)) + SLIP and bound < mp.inf, f"{bound} is no bound on {truth}"
    assert within is None or bound <= within * truth, f"{bound} is far above {truth}"
