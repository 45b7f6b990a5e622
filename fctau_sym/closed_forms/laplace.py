"""Closed forms for convolution equations whose Laplace transform is rational in a power z of its variable p."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from math import ceil
from typing import NamedTuple

import sympy as sp

from fctau_sym.arithmetic.degrees import factored, roots_in_radicals
from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.flint_field import exactly
from fctau_sym.arithmetic.polynomials import Polynomials
from fctau_sym.budget import Budget
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.transforms import FREQUENCY, as_positive, transformed
from fctau_sym.functions.mittag_leffler import mittag_leffler
from fctau_sym.functions.powers.sums import derivatives_at_start
from fctau_sym.functions.special import MittagLeffler, RootSum
from fctau_sym.operators.problem import Problem
from fctau_sym.symbols import t

ROOT = sp.Dummy("z", positive=True)
_HIGHEST_DEGREE = 32
_BUDGET = Budget(20_000_000, 20_000)
_Powers = dict[sp.Expr, sp.Expr]


class Fraction(NamedTuple):
    """A partial fraction in p, and the function of t whose transform it is."""

    image: sp.Expr
    original: sp.Expr


def _by_laplace(problem: Problem, is_whole: bool) -> list[sp.Expr]:
    (residual,), (order,) = problem.equation.system.residuals, problem.equation.system.orders
    count = ceil(order.expr.subs(problem.exponent_values))
    images = []
    for index, head in enumerate(problem.heads.terms):
        initial = derivatives_at_start(head, count)
        factor, start, data = transformed(residual, [initial], problem.exponent_values)
        images.append(-(start if index else start + data) / factor)
    if is_whole != all(x.is_rational_function(FREQUENCY) for x in images):
        raise NoClosedForm
    return list(map(inverse_transform, images))


def whole_laplace(problem: Problem) -> list[sp.Expr]:
    return _by_laplace(problem, is_whole=True)


def fractional_laplace(problem: Problem) -> list[sp.Expr]:
    return _by_laplace(problem, is_whole=False)


def inverse_transform(image: sp.Expr) -> sp.Expr:
    return with_hyperbolic_functions(sp.Add(*(x.original for x in partial_fractions(image))))


def partial_fractions(image: sp.Expr) -> list[Fraction]:
    """With z = p**alpha, p**(alpha - beta)/(z - r) is the transform of t**(beta - 1) E(alpha, beta, r t**alpha)."""
    if image == 0:
        return []
    try:
        top, bottom = map(_powers_in, sp.fraction(sp.together(image)))
        return [x for alpha, own in _classes(top, bottom) for x in _fractions(own, bottom, alpha)]
    except (sp.BasePolynomialError, NotImplementedError):
        raise NoClosedForm from None


def with_constant_apart(image: sp.Expr) -> tuple[sp.Expr, list[Fraction]]:
    """For the factor of a function's transform: its limit for large p, and the partial fractions of the rest."""
    with suppress(NoClosedForm):
        return sp.S.Zero, partial_fractions(image)
    top, bottom = map(_powers_in, sp.fraction(sp.together(image)))
    highest = next(
        (x for x in bottom if all(as_positive(x - other).is_nonnegative for other in bottom)), None
    )
    if highest not in top:
        raise NoClosedForm
    constant = top[highest] / bottom[highest]
    return constant, partial_fractions(image - constant)


def _powers_in(total: sp.Expr) -> _Powers:
    """The coefficient of each power of p."""
    powers: _Powers = {}
    for term in sp.Add.make_args(sp.expand(total, power_exp=False)):
        coefficient, power = term.as_independent(FREQUENCY, as_Add=False)
        parts = [x.as_base_exp() for x in sp.Mul.make_args(power) if x != 1]
        if any(base != FREQUENCY for base, _ in parts):
            raise NoClosedForm
        exponent = sp.expand(sp.Add(*(x for _, x in parts)))
        powers[exponent] = powers.get(exponent, 0) + coefficient
    return powers


def _steps(gap: sp.Expr, alpha: sp.Expr) -> sp.Expr:
    return sp.cancel(gap / alpha)


def _step_of(powers: _Powers) -> sp.Expr:
    """The largest of which all gaps between the exponents are whole multiples."""
    first, *others = powers
    gaps = [x - first for x in others] or [sp.S.One]
    unit = gaps[0] if as_positive(gaps[0]).is_positive else -gaps[0]
    ratios = [_steps(gap, unit) for gap in gaps]
    if not as_positive(unit).is_positive or not all(x.is_Rational for x in ratios):
        raise NoClosedForm
    return unit * abs(sp.gcd(ratios))


def _classes(top: _Powers, bottom: _Powers) -> Iterator[tuple[sp.Expr, _Powers]]:
    """The powers above that are whole steps apart, with that step. Whole ones give exponentials, which are plainer."""
    alpha, base = _step_of(bottom), next(iter(bottom))
    is_plain = alpha.is_Integer and (alpha <= 2 or all((x - base).is_Integer for x in top))
    while top:
        first = next(iter(top))
        step = sp.S.One if is_plain and (first - base).is_Integer else alpha
        own = {x: c for x, c in top.items() if _steps(x - first, step).is_Integer}
        top = {x: c for x, c in top.items() if x not in own}
        yield step, own


def _in_root(powers: _Powers, alpha: sp.Expr) -> tuple[sp.Expr, sp.Poly]:
    """The lowest exponent, and the polynomial in z that this power of p multiplies."""
    first = next(iter(powers))
    lowest = min(powers, key=lambda x: _steps(x - first, alpha))
    degrees = {_steps(x - lowest, alpha): c for x, c in powers.items()}
    if max(degrees) > _HIGHEST_DEGREE:
        raise NoClosedForm
    return lowest, sp.Poly(sp.Add(*(c * ROOT**k for k, c in degrees.items())), ROOT)


def _fractions(above: _Powers, below: _Powers, alpha: sp.Expr) -> Iterator[Fraction]:
    (high, top), (low, bottom) = _in_root(above, alpha), _in_root(below, alpha)
    # The function starts as t**(lead - 1). A whole beta is the one that books use.
    lead = sp.expand(low - high + alpha * (bottom.degree() - top.degree()))
    wholes = ((n, _steps(lead - n, alpha)) for n in map(sp.Integer, range(1, 4)))
    beta = next(
        (n for n, k in wholes if k.is_Integer and (n == 1 or k >= 0) and abs(k) <= _HIGHEST_DEGREE), lead
    )
    shift = _steps(high - low - alpha + beta, alpha)

    def fractions(field: ExactField) -> tuple[sp.Expr, list[tuple[sp.Expr, sp.Expr, int]]]:
        ring = Polynomials(field, ROOT)
        parts = (top.as_expr() * ROOT ** max(shift, 0), bottom.as_expr() * ROOT ** max(-shift, 0))
        whole, terms = ring.partial_fractions(*map(sp.expand, parts))
        return ring.to_sympy(whole), [(ring.to_sympy(a), ring.to_sympy(f), k) for a, f, k in terms]

    whole, terms = exactly(fractions, _BUDGET)
    yield from (_power(c, beta - alpha * (k + 1)) for (k,), c in sp.Poly(whole, ROOT).terms() if c != 0)
    for a, f, count in terms:
        if f == ROOT:
            yield _power(a, beta + alpha * (count - 1))
        else:
            image = (FREQUENCY ** (alpha - beta) * a / f**count).subs(ROOT, FREQUENCY**alpha)
            yield Fraction(image, _original(sp.Poly(a, ROOT), sp.Poly(f, ROOT), count, alpha, beta))


def with_hyperbolic_functions(total: sp.Expr) -> sp.Expr:
    """exp(r t) and exp(-r t) through cosh and sinh, where that is no longer."""
    rates = {call.args[0] for call in total.atoms(sp.exp) if call.has(t)}
    for rate in sorted((x for x in rates if -x in rates and not x.could_extract_minus_sign()), key=str):
        pair = {sp.exp(sign * rate): sp.cosh(rate) + sign * sp.sinh(rate) for sign in (1, -1)}
        total = min(sp.expand_mul(total.xreplace(pair)), total, key=sp.count_ops)
    return total


def _power(factor: sp.Expr, order: sp.Expr) -> Fraction:
    if not as_positive(order := sp.expand(order)).is_positive:
        raise NoClosedForm
    return Fraction(factor / FREQUENCY**order, factor * t ** (order - 1) / sp.gamma(order))


def _original(top: sp.Poly, divisor: sp.Poly, count: int, alpha: sp.Expr, beta: sp.Expr) -> sp.Expr:
    """Of p**(alpha - beta) top / divisor**count, for a monic divisor with simple zeros."""
    if not as_positive(beta).is_positive:
        raise NoClosedForm
    if alpha == beta == 1 and divisor.degree() == 2:
        return _oscillation(top, divisor, count)
    if divisor.degree() > 1 and count > 1:
        raise NoClosedForm
    r = sp.Dummy()
    mode = sp.exp(r * t) if alpha == beta == 1 else t ** (beta - 1) * MittagLeffler(alpha, beta, r * t**alpha)
    mode = (
        (top.as_expr() / divisor.diff().as_expr()).subs(ROOT, r)
        * mode.diff(r, count - 1)
        / sp.factorial(count - 1)
    )
    mode = mode.replace(MittagLeffler, mittag_leffler)
    if divisor.degree() > 2 and all(c.is_Rational for c in divisor.coeffs()):
        z = next(x for x in map(sp.Symbol, ("z", "r", "w", "z_0")) if x not in mode.free_symbols)
        return RootSum(divisor.as_expr().subs(ROOT, z), sp.Lambda(z, mode.subs(r, z)), z, auto=False)
    return sp.Add(*(mode.subs(r, root) for root in _roots(divisor)))


def _roots(polynomial: sp.Poly) -> list[sp.Expr]:
    if polynomial.degree() > 2 and polynomial.length() > 2:
        raise NoClosedForm
    roots = roots_in_radicals(polynomial)
    if len(set(roots)) != polynomial.degree():
        raise NoClosedForm
    return roots


def _oscillation(top: sp.Poly, divisor: sp.Poly, count: int) -> sp.Expr:
    """Of top / ((z - a)**2 + w)**count; a higher count is a derivative in w."""
    _, b, c = divisor.all_coeffs()
    a, square = -b / 2, factored(c - b**2 / 4)
    if square == 0:
        raise NoClosedForm
    sign = (
        -1 if square.is_negative or (square.is_negative is None and square.could_extract_minus_sign()) else 1
    )
    even, odd = (sp.cos, sp.sin) if sign > 0 else (sp.cosh, sp.sinh)
    w, slope = sp.Dummy(positive=True), top.nth(1)
    wave = slope * even(sp.sqrt(w) * t) + (slope * a + top.nth(0)) * odd(sp.sqrt(w) * t) / sp.sqrt(w)
    wave = wave.diff(w, count - 1) * (-sign) ** (count - 1) / sp.factorial(count - 1)
    # The wave is even in the frequency, so either root will do.
    frequency = sp.Dummy(positive=True)
    return sp.exp(a * t) * wave.subs(w, frequency**2).subs(
        frequency, sp.powdenest(sp.sqrt(sign * square), force=True)
    )
