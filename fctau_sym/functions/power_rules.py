"""Integrals and Caputo derivatives from 0 that can be taken power by power.

Both send t**(b-1) E(a, b, k t**a) to the same function with another b; so also for Prabhakar's function.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import wraps
from typing import Any

import sympy as sp

from fctau_sym.budget import running
from fctau_sym.functions.mittag_leffler import MittagLeffler, Prabhakar

_FAMILY = (MittagLeffler, Prabhakar)
# At most this many first terms of a series are taken apart from the rest.
_MOST_PEELED = 50


def _parts(term: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr | None] | None:
    """(c, p, E) for c x**p E, where E is None or one of the family at a multiple of x**a."""
    calls = [factor for factor in sp.Mul.make_args(term) if isinstance(factor, _FAMILY) and factor.has(x)]
    found = _monomial(term / sp.Mul(*calls), x)
    if found is None or calls[1:]:
        return None
    for *parameters, z in (call.args for call in calls):
        inner = _monomial(z, x)
        if inner is None or sp.expand(inner[1] - parameters[0]) != 0 or sp.Tuple(*parameters).has(x):
            return None
    return (*found, calls[0] if calls else None)


def _monomial(term: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    factor, rest = term.as_independent(x, as_Add=False)
    powers = [part.as_base_exp() for part in sp.Mul.make_args(rest) if part != 1]
    if any(base != x or exponent.has(x) for base, exponent in powers):
        return None
    return factor, sp.Add(*(exponent for _, exponent in powers))


def _integrated(call: sp.Expr, x: sp.Symbol, order: sp.Expr) -> sp.Expr:
    """The integral of that order of x**(b-1) times the call."""
    a, b, *rest = call.args
    return x ** (b + order - 1) * call.func(a, b + order, *rest)


def abel_integral(integrand: sp.Expr, x: sp.Symbol, end: sp.Expr) -> sp.Expr | None:
    """Of c (end - x)**(gamma - 1) x**(b - 1) E(a, b, k x**a) over [0, end], for positive gamma and b."""
    if not integrand.has(*_FAMILY):
        return None
    gaps = [part for part in sp.Mul.make_args(integrand) if part.as_base_exp()[0] == end - x]
    gamma = 1 + sp.Add(*(part.as_base_exp()[1] for part in gaps))
    factor, power, call = _parts(integrand / sp.Mul(*gaps), x) or (integrand, sp.S.Zero, None)
    if call is None or gamma.has(x) or sp.expand(power + 1 - call.args[1]) != 0:
        return None
    if not (gamma.is_positive and call.args[1].is_positive) or call.args[0].is_nonpositive:
        return None
    return factor * sp.gamma(gamma) * _integrated(call, x, gamma).subs(x, end)


def caputo_of_term(term: sp.Expr, x: sp.Symbol, order: sp.Expr) -> sp.Expr | None:
    """For a positive order. None unless the rule surely holds, for all values that the symbols may have."""
    if (found := _parts(term, x)) is None:
        return None
    factor, power, call = found
    if call is None:
        return _caputo_of_power(factor, power, x, order)
    a, b, *rest, z = call.args
    if sp.expand(power + 1 - b) != 0 or not a.is_positive:
        return None
    if _is_smooth_enough(power, order):
        return factor * _integrated(call, x, -order)
    first = _caputo_of_power(factor / sp.gamma(b), power, x, order)
    is_near = not (a.is_number and order.is_number) or order < _MOST_PEELED * a
    if first is None or not is_near or (rest and not _is_smooth_enough(power + a, order)):
        return None
    if rest:
        # The rule takes the first term as any other, though Caputo's derivative drops it.
        return factor * (_integrated(call, x, -order) - x ** (power - order) / sp.gamma(b - order))
    later = caputo_of_term(factor * z * x**power * MittagLeffler(a, a + b, z), x, order)
    return None if later is None else first + later


def _is_smooth_enough(power: sp.Expr, order: sp.Expr) -> bool:
    """Whether the derivative of x**power of the next whole order is integrable, and not a polynomial's 0."""
    return bool((power - order).is_nonnegative or (power + 1 - sp.ceiling(order)).is_positive)


def _caputo_of_power(factor: sp.Expr, power: sp.Expr, x: sp.Symbol, order: sp.Expr) -> sp.Expr | None:
    if _is_smooth_enough(power, order):
        return factor * sp.gamma(power + 1) / sp.gamma(power + 1 - order) * x ** (power - order)
    is_dropped = power.is_integer and power.is_nonnegative and (order - power).is_positive
    return sp.S.Zero if is_dropped else None


def _integral(function: sp.Expr, x: sp.Symbol, ends: Sequence[sp.Expr]) -> tuple[sp.Expr, sp.Basic] | None:
    """Its value, and when it converges. None unless the rule holds for every term with one of the family."""
    if ends[1:] and ends[0] == 0 and (found := abel_integral(function, x, ends[1])) is not None:
        return found, sp.true
    terms = sp.Add.make_args(sp.expand_mul(function))
    ours = [term for term in terms if any(call.has(x) for call in term.atoms(*_FAMILY))]
    if not ours or len(ends) == 1:
        return None
    total, converges = sp.S.Zero, sp.true
    for term in ours:
        factor, power, call = _parts(term, x) or (term, sp.S.Zero, None)
        if call is None:
            return None
        a, b = call.args[:2]
        n = sp.expand(power + 1 - b)
        if not (n.is_Integer and 0 <= n <= _MOST_PEELED):
            return None
        if not all(end.is_positive for end in ends):
            # The function is defined for a > 0 only, so its argument vanishes at 0.
            converges &= sp.false if a.is_nonpositive else sp.re(b + n) > 0
        by_parts = (
            (-1) ** j * sp.ff(n, j) * x ** (n - j) * _integrated(call, x, j + 1) for j in range(n + 1)
        )
        primitive = sp.Add(*(factor * part for part in by_parts))
        values = [sp.S.Zero if end == 0 else primitive.subs(x, end) for end in ends]
        total += values[1] - values[0] if ends else primitive
    return total + sp.integrate(sp.Add(*(term for term in terms if term not in ours)), (x, *ends)), converges


def teach_integrals() -> None:
    """sympy has no hook for a function inside a product, so `Integral.doit` is wrapped.

    An integral without one of these functions, and any within a solver, goes to sympy as it is.
    """
    sympys = sp.Integral.doit

    @wraps(sympys)
    def doit(self: sp.Integral, **hints: Any) -> sp.Expr:
        if not running() and self.function.has(*_FAMILY) and hints.get("integrals", True):
            (x, *ends), *outer = self.limits
            if sp.Tuple(*ends).has(sp.oo, -sp.oo):
                plain = sp.expand_func(self.function)
                return self if plain.has(*_FAMILY) else sp.Integral(plain, *self.limits).doit(**hints)
            value, converges = _integral(self.function, x, ends) or (self, sp.false)
            if converges is sp.true or (converges is not sp.false and hints.get("conds") == "none"):
                return sp.Integral(value, *outer).doit(**hints) if outer else value
            if converges is not sp.false and not outer:
                return sp.Piecewise((value, converges), (self, True))
        return sympys(self, **hints)

    sp.Integral.doit = doit
