"""The formula of an integrated equation whose data has no closed fractional integral: a convolution with that data."""

from __future__ import annotations

import sympy as sp

from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.integration import from_zero
from fctau_sym.closed_forms.resolvents import of_lag, separated
from fctau_sym.closed_forms.routes import general_solutions
from fctau_sym.equations.model import Equation
from fctau_sym.operators.problem import Problem
from fctau_sym.symbols import lag, s, t


def convolved_solution(equation: Equation) -> sp.Expr:
    """A convolution equation with the right side k * f has the solution G * f, where G is that for k."""
    if not equation.integration or not equation.right.has(sp.Integral):
        raise NoClosedForm
    for term in equation.terms:
        if term.delay != 1 or (of_lag(term.factor) if term.is_integral else term.factor).has(t):
            raise NoClosedForm
    plain, integrals = equation.right.as_independent(sp.Integral, as_Add=True)
    total = _solution(equation, plain)
    for term in sp.Add.make_args(integrals):
        factor, integral = term.as_independent(sp.Integral, as_Add=False)
        if not isinstance(integral, sp.Integral):
            raise NoClosedForm
        outer, data, kernel = separated(integral.function)
        if (factor * outer).has(t):
            raise NoClosedForm
        response = _solution(equation, factor * outer * of_lag(kernel).xreplace({lag: t}))
        total += from_zero(response.xreplace({t: t - s}) * data)
    return total


def _solution(equation: Equation, right: sp.Expr) -> sp.Expr:
    if right == 0:
        return right
    for solution, *free in general_solutions(Problem(equation.with_terms(right=right))):
        if not free and not solution.has(sp.Integral):
            return solution
    raise NoClosedForm
