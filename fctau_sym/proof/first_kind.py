"""Turns a first-kind equation into one of the second or third kind, whose error can be proved.

A kernel like (t-s)**(gamma-1) integrates gamma times, so the Riemann-Liouville derivative of that
order undoes it. That derivative is one-to-one on functions that vanish faster than t**(gamma-1),
as both sides do, so the solutions stay the same.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from fctau_sym.arithmetic.balls import as_gammas
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.equations.numbers import differentiated
from fctau_sym.equations.terms import Term
from fctau_sym.errors import FctauError, Unsupported
from fctau_sym.functions.abel import abel_derivative
from fctau_sym.functions.moments import beta_integral
from fctau_sym.operators.problem import Problem
from fctau_sym.symbols import lag, s, t

# A higher power of t expands into too many terms to integrate one by one.
_HIGHEST_POWER = 50

_Parts = tuple[sp.Expr, sp.Expr, sp.Expr]
"""The coefficient of y(t), the kernel, and the right side."""


def second_kind(problem: Problem) -> Problem | None:
    """None if the equation is not of the first kind, or the new kernel has no formula."""
    equation, gamma = problem.equation, -problem.principal.order
    is_plain = all(term.is_integral and not term.order and term.delay == 1 for term in equation.terms)
    if not is_plain or equation.right.has(sp.Integral):
        return None
    try:
        _require_vanishing(problem, gamma)
        differentiate = _by_derivatives if gamma.is_whole else _by_abel
        local, kernel, right = differentiate(problem, gamma)
        if any(part.has(sp.nan, sp.zoo) for part in (local, kernel, right)):
            return None
        pairs = ((local, False), (kernel, True))
        terms = tuple(
            Term(factor, Exponent(0), sp.S.One, is_integral) for factor, is_integral in pairs if factor != 0
        )
        reduced = Problem(equation.with_terms(terms, right))
    except FctauError:
        return None
    is_same = (reduced.zeros, reduced.lowest) == (problem.zeros, problem.lowest)
    return reduced if is_same and reduced.principal.is_local else None


def _lifting_power(problem: Problem) -> sp.Expr:
    """The power of t that clears all powers of t out of the kernel's lowest term."""
    operator = problem.operator
    return t ** -(min(x.data.powers[0] for x in operator.summands) + operator.divisor[1]).expr


def _require_vanishing(problem: Problem, gamma: Exponent) -> None:
    order = problem.lowest - min(x.data.powers[0] for x in problem.operator.summands)
    if order <= gamma - 1:
        raise Unsupported("The two sides do not vanish fast enough for the derivative to lose nothing.")


def _by_derivatives(problem: Problem, gamma: Exponent) -> _Parts:
    """With K the kernel differentiated gamma - 1 times in t: K(t, t) y + ∫ K_t y ds = f^(gamma)."""
    lift, (term,) = _lifting_power(problem), problem.equation.terms
    kernel = differentiated(term.factor * lift, t, int(gamma) - 1)
    return kernel.subs(s, t), kernel.diff(t), differentiated(problem.equation.right * lift, t, int(gamma))


def _by_abel(problem: Problem, gamma: Exponent) -> _Parts:
    """Applies Gamma(1 - order) D**gamma to both sides, where `order` is the fractional part of gamma."""
    whole, order = int(gamma), (gamma % 1).expr
    # The integral of order 1 - order comes first; each term is then a function of s times one of t - s.
    smoothed = sp.S.Zero
    for term in _separated_terms(problem):
        in_s, in_lag = term.as_independent(lag, as_Add=False)
        integral = None if in_lag.has(s, t) or in_s.has(t) else beta_integral(in_lag, lag, 1 - order, lag)
        if integral is None:
            raise Unsupported("The kernel's fractional integral has no formula.")
        smoothed += in_s * as_gammas(integral)
    smoothed = differentiated(smoothed, lag, whole)
    f = differentiated(problem.equation.right * _lifting_power(problem), t, whole)
    right = abel_derivative(f, order, s)
    return smoothed.subs({lag: 0, s: t}), smoothed.diff(lag).subs(lag, t - s), right


def _separated_terms(problem: Problem) -> Iterator[sp.Expr]:
    """The kernel times the lifting power, with t written as s + (t - s)."""
    operator = problem.operator
    lowest = min(x.data.powers[0] for x in operator.summands)
    for x in operator.summands:
        power, s_power, lag_power = x.data.powers
        if x.m != 1 or x.shape or not (power - lowest).is_whole or power - lowest > _HIGHEST_POWER:
            raise Unsupported("The kernel is no polynomial in t.")
        rest = replace(x.data, powers=(Exponent(0), s_power, lag_power)).expr * operator.divisor[0]
        yield from (rest * term for term in sp.Add.make_args(sp.expand((s + lag) ** int(power - lowest))))
