"""How large a formula can be near t = 0, as powers of t."""

from __future__ import annotations

from contextlib import suppress
from itertools import product

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.equations.chains import Ranges
from fctau_sym.errors import FctauError
from fctau_sym.functions.splitting import BadData, split
from fctau_sym.symbols import t

SMALL = sp.Dummy("small")
"""A factor that tends to 0."""

# Any share of the range shows the power of a kernel, unless it is one of its zeros.
_INSIDE = sp.Rational(37, 101)


class Unbounded(Exception):
    """No power of t was found that bounds the formula."""


def powers_of(formula: sp.Expr, ranges: Ranges) -> set[sp.Expr]:
    """But for logarithms, the formula is at most of the size of the sum of these powers."""
    if formula == 0 or not formula.has(t):
        return set() if formula == 0 else {sp.S.Zero}
    if formula.as_base_exp()[0] == t and not formula.as_base_exp()[1].has(t):
        return {formula.as_base_exp()[1]}
    has_symbolic_powers = any(x.exp.free_symbols for x in formula.atoms(sp.Pow))
    if not (has_symbolic_powers or formula.has(SMALL, sp.Integral, AppliedUndef)):
        # This sees the terms that cancel.
        with suppress(BadData, FctauError):
            return _lowest({(x.powers[0] + x.offset).expr for x in split(formula, t)})
    if formula.is_Add:
        return _lowest({p for term in formula.args for p in powers_of(term, ranges)})
    if formula.is_Mul:
        found = {sp.S.Zero}
        for factor in formula.args:
            found = _lowest({p + q for p, q in product(found, powers_of(factor, ranges))})
        return found
    if formula.is_Pow and formula.exp.is_number and formula.exp.is_positive:
        return {p * formula.exp for p in powers_of(formula.base, ranges)}
    if isinstance(formula, sp.Integral):
        *inner, (x, low, high) = formula.limits
        function = sp.Integral(formula.function, *inner) if inner else formula.function
        return powers_of((high - low) * function.subs(x, low + _INSIDE * (high - low)), ranges)
    _at_zero(formula, ranges)
    return {sp.S.Zero}


def is_analytic_at_zero(formula: sp.Expr) -> bool:
    with suppress(BadData, FctauError):
        terms = split(formula)
        return all(x.powers[0].is_natural and (x.analytic is None or x.analytic.root == 1) for x in terms)
    return False


def _lowest(powers: set[sp.Expr]) -> set[sp.Expr]:
    """Of those that differ by a rational number."""
    return {p for p in powers if not any((p - q).is_Rational and p - q > 0 for q in powers)}


def _at_zero(formula: sp.Basic, ranges: Ranges) -> sp.Basic:
    """The limit of a formula all of whose parts stay finite."""
    if not formula.has(t, SMALL):
        return formula
    if isinstance(formula, (sp.Derivative, sp.Subs, AppliedUndef)):
        return sp.Dummy()
    if formula in (t, SMALL) or (formula.is_Pow and formula.base == t and not formula.exp.has(t)):
        if formula.is_Pow and ranges.sign(formula.exp) < 0:
            raise Unbounded
        return sp.S.Zero
    if isinstance(formula, sp.Integral):
        if any(ranges.sign(p) <= 0 for p in powers_of(formula, ranges)):
            raise Unbounded
        return sp.S.Zero
    value = formula.func(*(_at_zero(part, ranges) for part in formula.args))
    if value.has(sp.zoo, sp.nan, sp.oo, -sp.oo):
        raise Unbounded
    return value
