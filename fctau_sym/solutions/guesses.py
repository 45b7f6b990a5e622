"""A closed form guessed from the exact series, and then verified exactly."""

from __future__ import annotations

import sympy as sp

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import exactly
from fctau_sym.budget import Budget
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.integration import from_zero
from fctau_sym.equations.model import Equation
from fctau_sym.functions.powers.sums import expression, to_sympy
from fctau_sym.operators.problem import Problem
from fctau_sym.symbols import s, t

# The series is taken to this power, and a guess may use half of it.
_REACH = 8
_BUDGET = Budget(1_000_000, 2_000)


def guessed_solution(problem: Problem) -> sp.Expr:
    """y(0) exp(P(t)), for a polynomial P, or a rational function of low degree."""
    has_whole_orders = all(term.order.expr.is_Integer for term in problem.equation.terms)
    if problem.is_symbolic or problem.heads.free or not has_whole_orders:
        raise NoClosedForm

    def first_terms(field: ExactField) -> sp.Expr:
        ((terms, _),) = problem.series(field, problem.free_values(field, problem.heads), Exponent(_REACH))
        return expression(to_sympy(field, terms))

    series = exactly(first_terms, _BUDGET).as_poly(t)
    if series is None or series.is_zero or not all(c.is_Rational for c in series.coeffs()):
        raise NoClosedForm
    for guess in (_exponential(series), _rational(series)):
        if guess is not None and _residual(problem.equation, guess) == 0:
            return guess
    raise NoClosedForm


def _exponential(series: sp.Poly) -> sp.Expr | None:
    if series.nth(0) == 0:
        return None
    modulus = sp.Poly(t**_REACH, t)
    rate = (series.diff() * series.to_field().invert(modulus)).rem(modulus)
    return series.nth(0) * sp.exp(rate.integrate().as_expr()) if rate.degree() < _REACH // 2 else None


def _rational(series: sp.Poly) -> sp.Expr | None:
    """A denominator Q for which Q times the series has no powers from the half on."""
    size = _REACH // 2
    rows = sp.Matrix([[series.nth(n - k) for k in range(size)] for n in range(size, _REACH + 1)])
    for weights in rows.nullspace():
        bottom = sp.Poly(list(weights)[::-1], t)
        top = (series * bottom).rem(sp.Poly(t**size, t))
        if bottom.nth(0) != 0:
            return sp.factor(top.as_expr() / bottom.as_expr())
    return None


def _residual(equation: Equation, guess: sp.Expr) -> sp.Expr:
    total = -equation.right
    for term in equation.terms:
        value = guess.diff(t, term.order.expr).subs(t, term.delay * t)
        total += from_zero(term.factor * value.subs(t, s)) if term.is_integral else term.factor * value
    total = sp.expand(total)
    return total if total.has(sp.Integral) else sp.expand(sp.numer(sp.together(total)))
