"""Integrals that a few quick rules give. General integration can take minutes, so the rest are left standing."""

from __future__ import annotations

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.functions.catalogue import WAVES
from fctau_sym.functions.facts import is_real
from fctau_sym.functions.power_rules import abel_integral
from fctau_sym.symbols import s, t

# Past these sizes, multiplying out or integrating by parts is no longer quick.
_MOST_OPERATIONS = 80
_HIGHEST_POWER = 6


def antiderivative(function: sp.Expr) -> sp.Expr | None:
    """In s, for general values of the other symbols."""
    exponents = [power.exp for power in function.atoms(sp.Pow) if power.exp.is_Integer]
    if sp.count_ops(function) > _MOST_OPERATIONS or any(abs(n) > _HIGHEST_POWER for n in exponents):
        return None
    total = sp.S.Zero
    for term in sp.Add.make_args(sp.expand(function)):
        factor, rest = sp.factor_terms(term).as_independent(s, as_Add=False)
        part = _of_product(sp.powsimp(rest))
        if part is None:
            return None
        total += factor * part
    return total


def _of_product(product: sp.Expr) -> sp.Expr | None:
    power = product.as_powers_dict().get(s, sp.S.Zero) * sp.S.One
    factor = sp.powsimp(product / s**power)
    if not factor.has(s) and not power.has(s):
        return factor * sp.log(s) if power == -1 else product * s / (power + 1)
    # u' F(u), for an F with a known antiderivative.
    for part in sp.Mul.make_args(product):
        for candidate in _outer_antiderivatives(part):
            ratio = sp.cancel(product / candidate.diff(s))
            if not ratio.has(s):
                return ratio * candidate
    if power.is_Integer and power > 0 and isinstance(factor, (sp.exp, *WAVES)):
        slope = factor.args[0].diff(s)
        once = None if slope.has(s) else _of_product(factor)
        rest = None if once is None else antiderivative(power * s ** (power - 1) * once)
        return None if rest is None else s**power * once - rest
    return None


def _outer_antiderivatives(part: sp.Expr) -> list[sp.Expr]:
    if not part.has(s):
        return []
    if isinstance(part, sp.exp):
        return [part]
    if isinstance(part, WAVES):
        return [part.fdiff()]
    if part.is_Pow and not part.exp.has(s):
        start, is_complex = part.base.subs(s, 0), not is_real(part.base)
        # A straight line from a positive number is the only complex path that surely stays off the cut.
        is_line = start != 0 and not part.base.diff(s).has(s)
        if part.exp == -1 and (is_line or not is_complex):
            return [sp.log(part.base / start if start.is_nonzero or is_complex else part.base), sp.atan(s)]
        if part.exp != -1 and (part.exp.is_Integer or not is_complex or (is_line and start.is_positive)):
            return [part.base * part]
    return []


def from_zero(integrand: sp.Expr) -> sp.Expr:
    """The integral over s from 0 to t, done if that is quick."""
    primitive = None if integrand.has(AppliedUndef, sp.Integral) else antiderivative(integrand)
    if primitive is not None:
        value = primitive.subs(s, t) - primitive.subs(s, 0)
        has_power_of_zero = any(power.base == 0 for power in value.atoms(sp.Pow))
        if not has_power_of_zero and not value.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.AccumBounds):
            return value
    if (value := abel_integral(integrand, s, t)) is not None:
        return value
    if (value := _of_abel_type(integrand)) is not None:
        return value
    factor, rest = sp.factor_terms(integrand).as_independent(s, as_Add=False)
    return factor * sp.Integral(rest, (s, 0, t))


def _of_abel_type(integrand: sp.Expr) -> sp.Expr | None:
    """With s = t - u², a rational function over √(t - s) is one of u², whose simple fractions give arctangents."""
    square = sp.Dummy(positive=True)
    is_small = integrand.free_symbols == {t, s} and sp.count_ops(integrand) <= _MOST_OPERATIONS // 4
    rational = (2 * sp.sqrt(t - s) * integrand).subs(s, t - square)
    if not is_small or not rational.is_rational_function(t, square) or rational.atoms(sp.Function):
        return None
    if any(abs(power.exp) > _HIGHEST_POWER for power in rational.atoms(sp.Pow) if power.exp.is_Integer):
        return None
    total = sp.S.Zero
    for term in sp.Add.make_args(sp.apart(rational, square)):
        top, bottom = (sp.Poly(part, square) for part in sp.fraction(sp.together(term)))
        if bottom.degree() == 0:
            powers = (c * t**k * sp.sqrt(t) / (2 * k + 1) for (k,), c in top.terms())
            total += sp.Add(*powers) / bottom.LC()
            continue
        weight, a = top.LC() / bottom.LC(), sp.cancel(bottom.nth(0) / bottom.LC())
        if (top.degree(), bottom.degree()) != (0, 1):
            return None
        if a.is_positive:
            total += weight * sp.atan(sp.sqrt(t / a)) / sp.sqrt(a)
        elif (a + t).is_negative:
            total -= weight * sp.atanh(sp.sqrt(t / -a)) / sp.sqrt(-a)
        else:
            return None
    return total


def by_beta(function: sp.Expr, x: sp.Symbol, length: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The integral from 0 to the length of the terms x**b (length - x)**a, and the terms that are left."""
    done, rest, gap = sp.S.Zero, sp.S.Zero, sp.Dummy(positive=True)

    def with_gap(power: sp.Pow) -> sp.Expr:
        ratio = -power.base.diff(x)
        is_gap = not ratio.has(x) and ratio.is_nonzero and sp.expand(power.base - ratio * (length - x)) == 0
        return (ratio * gap) ** power.exp if is_gap else power

    exponents = [power.exp for power in function.atoms(sp.Pow) if power.exp.is_Integer and power.base.is_Add]
    if sp.count_ops(function) > 4 * _MOST_OPERATIONS or any(abs(n) > 4 * _HIGHEST_POWER for n in exponents):
        return done, function
    marked = function.replace(lambda part: part.is_Pow and part.base.is_Add and part.base.has(x), with_gap)
    for term in sp.Add.make_args(sp.expand(marked, power_exp=False, log=False)):
        factor, moving = term.as_independent(x, gap, as_Add=False)
        powers = sp.powsimp(moving).as_powers_dict()
        a, b = (sp.S(powers.pop(base, 0)) + 1 for base in (gap, x))
        is_integrable = all(n.is_positive or not n.is_number for n in (a, b))
        if set(powers) <= {1} and is_integrable and not sp.Tuple(a, b).has(x, gap):
            done += factor * length ** (a + b - 1) * sp.gammasimp(sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b))
        else:
            rest += term
    return done, rest.xreplace({gap: length - x}) if done != 0 else function


def with_integrals_done(function: sp.Expr) -> sp.Expr:
    return function.replace(
        lambda part: isinstance(part, sp.Integral) and part.limits == ((s, 0, t),),
        lambda integral: from_zero(integral.function),
    )
