"""Tries the routes to a closed form in turn, and imposes the conditions on what one of them gives."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

import sympy as sp

from fctau_sym.closed_forms.diagonals import NoClosedForm, abel_inversion, termwise, two_diagonals
from fctau_sym.closed_forms.laplace import fractional_laplace, whole_laplace
from fctau_sym.equations.model import Condition, Equation
from fctau_sym.errors import TooLarge, Unsupported
from fctau_sym.fields.exact import Budget
from fctau_sym.fields.flint_field import vanishes
from fctau_sym.operators.powers import expression
from fctau_sym.operators.problem import Problem
from fctau_sym.solutions.diagnosis import settled_conditions
from fctau_sym.symbols import s, t
from fctau_sym.tau.lattice import automatic_alpha


def _terminating(problem: Problem) -> list[sp.Expr]:
    powers = [problem.edge, Fraction(0), *(x.seed.real + x.shift for x in problem.operator.sources)]
    parts = problem.terminating(max(powers) + 64 * automatic_alpha(problem), Budget(3_000_000, 20_000))
    if parts is None:
        raise NoClosedForm
    return list(map(expression, parts))


def _cancelled_integral(problem: Problem) -> list[sp.Expr]:
    """An integral on the right side may be the operator's own, applied to the solution. Substitution decides."""
    equation = problem.equation
    kernels = [term.factor for term in equation.terms if term.is_integral]
    if problem.zeros or len(kernels) != 1 or any(term.order or term.delay != 1 for term in equation.terms):
        raise NoClosedForm
    for integral in equation.right.atoms(sp.Integral):
        weight = equation.right.coeff(integral)
        guess = sp.powsimp(weight * integral.function / kernels[0])
        local = sp.Add(*(term.factor for term in equation.terms if not term.is_integral))
        if not guess.has(t) and sp.expand(local * guess.subs(s, t) + weight * integral - equation.right) == 0:
            return [guess.subs(s, t)]
    raise NoClosedForm


_ROUTES = (
    _terminating,
    whole_laplace,
    two_diagonals,
    termwise,
    fractional_laplace,
    _cancelled_integral,
    abel_inversion,
)


def general_solution(problem: Problem) -> list[sp.Expr] | None:
    """A closed form for each of the problem's heads."""
    for route in _ROUTES:
        with suppress(NoClosedForm, TooLarge):
            return route(problem)
    return None


def constants_for(parts: Sequence[sp.Expr], conditions: Sequence[Condition]) -> list[sp.Expr] | None:
    """The multiples of the homogeneous parts that meet the conditions."""

    def probe(function: sp.Expr, condition: Condition) -> sp.Expr:
        return sp.Add(*(w * function.diff(t, order).subs(t, point) for w, order, point in condition.probes))

    if not conditions:
        return []
    matrix = sp.Matrix([[probe(part, condition) for part in parts[1:]] for condition in conditions])
    misses = sp.Matrix([condition.value - probe(parts[0], condition) for condition in conditions])
    if matrix.has(sp.Derivative, sp.nan, sp.zoo) or misses.has(sp.Derivative, sp.nan, sp.zoo):
        return None
    numerators, determinant = matrix.adjugate() * misses, matrix.det(method="berkowitz")
    return [sp.S.Zero if _is_zero(numerator) else numerator / determinant for numerator in numerators]


def _is_zero(number: sp.Expr) -> bool:
    try:
        return vanishes(number)
    except (Unsupported, TooLarge):
        return False


def closed_form_of(equation: Equation) -> sp.Expr | None:
    problem = Problem(equation)
    conditions = settled_conditions(problem).used
    parts = general_solution(problem)
    constants = None if parts is None else constants_for(parts, conditions)
    if parts is None or constants is None:
        return None
    solution = parts[0] + sp.Add(*(c * part for c, part in zip(constants, parts[1:])))
    expanded = sp.expand_mul(solution)
    return equation.in_user_terms(min(solution, expanded, key=sp.count_ops))
