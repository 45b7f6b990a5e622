"""The routes to a closed form, in the order in which they are tried, and the constants that conditions give."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

import sympy as sp

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import is_known_zero
from fctau_sym.budget import Budget
from fctau_sym.closed_forms.diagonals import NoClosedForm, abel_inversion, termwise, two_diagonals
from fctau_sym.closed_forms.laplace import fractional_laplace, whole_laplace
from fctau_sym.equations.model import Condition
from fctau_sym.errors import TooLarge, Unsupported
from fctau_sym.formulas import expression_text
from fctau_sym.functions.powers.sums import expression
from fctau_sym.operators.problem import Problem
from fctau_sym.symbols import s, t
from fctau_sym.tau.lattice import typical_step


def _terminating(problem: Problem) -> list[sp.Expr]:
    powers = [problem.head_end, Exponent(0), *(x.base.real + x.shift for x in problem.operator.sources)]
    # With symbols in exponents every term brings new Gamma values.
    steps = 4 if problem.exponent_values else 64
    parts = problem.terminating(max(powers) + steps * typical_step(problem), Budget(3_000_000, 20_000))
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


def general_solutions(problem: Problem) -> Iterator[list[sp.Expr]]:
    """From each route that applies, a closed form for each of the problem's heads."""
    for route in _ROUTES:
        with suppress(NoClosedForm, TooLarge, Unsupported):
            yield route(problem)


def condition_rows(parts: Sequence[sp.Expr], conditions: Sequence[Condition]) -> sp.Matrix | None:
    """For each condition, its values on the homogeneous parts, and then what the particular part misses."""
    rows = []
    for condition in conditions:
        particular, *free = (
            sp.Add(*(w * part.diff(t, order).subs(t, point) for w, order, point in condition.evaluations))
            for part in parts
        )
        rows.append([*free, condition.value - particular])
    matrix = sp.Matrix(rows)
    return None if matrix.has(sp.Derivative, sp.nan, sp.zoo, sp.oo, -sp.oo) else matrix


def constants_for(parts: Sequence[sp.Expr], conditions: Sequence[Condition]) -> list[sp.Expr] | None:
    """The multiples of the homogeneous parts that meet the conditions, by Cramer's rule."""
    if not conditions:
        return []
    rows = condition_rows(parts, conditions)
    if rows is None:
        return None
    matrix, misses = rows[:, :-1], rows[:, -1]
    numerators, determinant = matrix.adjugate() * misses, matrix.det(method="berkowitz")
    return [sp.S.Zero if is_known_zero(numerator) else numerator / determinant for numerator in numerators]


def hidden_divisors(determinant: sp.Expr, solution: sp.Basic) -> list[str]:
    """That a determinant with symbols is not zero, where the solution does not show that by dividing by it."""
    top = sp.factor_terms(sp.numer(sp.together(determinant)))
    shown = [sp.factor_terms(x.base) for x in solution.atoms(sp.Pow) if x.exp.is_negative]
    factors = (x.as_base_exp()[0] if x.is_Pow else x for x in sp.Mul.make_args(top))
    hidden = (
        x
        for x in factors
        if x.free_symbols and not isinstance(x, sp.exp) and not any(z.has(x) for z in shown)
    )
    return [f"{expression_text(x)} != 0" for x in hidden]
