"""Writes hypergeometric and Mittag-Leffler functions through exp, erfc or Bessel functions where those suffice."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from flint import acb, arb

from fctau_sym.arithmetic.balls import evaluate, precision
from fctau_sym.errors import Unsupported

# sympy shifts each parameter to a table entry step by step, which past this takes seconds.
_LARGEST_EXPANDED = 4
_FAMILIAR = (
    *(sp.exp, sp.log, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.asin, sp.atan, sp.asinh, sp.atanh),
    *(sp.erf, sp.erfc, sp.erfi, sp.besselj, sp.besseli, sp.gamma, sp.Si, sp.Shi),
)


def hypergeometric(upper: Sequence[sp.Expr], lower: Sequence[sp.Expr], z: sp.Expr) -> sp.Expr:
    series = sp.hyper(upper, lower, z)
    parameters = (*series.ap, *series.bq)
    if len(parameters) == 1 and series.ap:
        return (1 - z) ** -series.ap[0]
    if len(parameters) > 4 or not all(x.is_Rational and abs(x) < 12 for x in parameters):
        return series
    # A positive stand-in keeps sympy from choosing a branch for the root of the argument.
    x, sign = sp.Dummy(positive=True), -1 if z.could_extract_minus_sign() else 1
    if len(parameters) == 1:
        order, bessel = series.bq[0] - 1, sp.besselj if sign < 0 else sp.besseli
        reduced = sp.gamma(order + 1) * x ** (-order / 2) * bessel(order, 2 * sp.sqrt(x))
        reduced = sp.besselsimp(reduced) if order.q == 2 else reduced
    elif any(abs(parameter) > _LARGEST_EXPANDED for parameter in parameters):
        return series
    else:
        reduced = sp.hyperexpand(sp.hyper(series.ap, series.bq, sign * x)).replace(sp.exp_polar, sp.exp)
    is_familiar = all(isinstance(call, _FAMILIAR) for call in reduced.atoms(sp.Function))
    result = reduced.subs(x, sign * z)
    return result if is_familiar and not reduced.has(sp.I) and _agree(result, series) else series


def _agree(a: sp.Expr, b: sp.Expr) -> bool:
    """A guard on the branches in sympy's tables, at one point."""
    with precision(200):
        point = {x: arb(1) / (index + 7) for index, x in enumerate(sorted(b.free_symbols, key=str))}
        try:
            difference = acb(evaluate(a, point) - evaluate(b, point))
        except Unsupported:
            return False
        return bool(difference.is_finite() and difference.contains(0))


def reduced_mittag_leffler(a: sp.Expr, b: sp.Expr, z: sp.Expr) -> sp.Expr | None:
    """None if no simpler function is known to serve."""
    if a == sp.S.Half and (2 * b).is_Integer and abs(b) < 12:
        return _through_erfc(b, z)
    return reduced_prabhakar(a, b, sp.S.One, z)


def _through_erfc(b: sp.Expr, z: sp.Expr) -> sp.Expr:
    """For a = 1/2, E(a, b, z) = 1/Gamma(b) + z E(a, a + b, z) leads to b = 1."""
    if b == 1:
        return sp.exp(z**2) * sp.erfc(-z)
    if b > 1:
        return (_through_erfc(b - sp.S.Half, z) - 1 / sp.gamma(b - sp.S.Half)) / z
    return 1 / sp.gamma(b) + z * _through_erfc(b + sp.S.Half, z)


def reduced_prabhakar(a: sp.Expr, b: sp.Expr, c: sp.Expr, z: sp.Expr) -> sp.Expr | None:
    if a in (1, 2) and b.is_positive:
        reduced = hypergeometric([c], [(b + i) / a for i in range(a)], z / a**a) / sp.gamma(b)
        if not reduced.has(sp.hyper):
            return reduced
    return None
