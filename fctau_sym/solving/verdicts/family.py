"""The first terms of all solutions of a problem, with a symbol for each constant that is still free."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import count, islice

import sympy as sp

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import exactly
from fctau_sym.budget import Budget
from fctau_sym.closed_forms.guard import satisfies
from fctau_sym.closed_forms.routes import general_solutions
from fctau_sym.errors import NotUnique, TooLarge
from fctau_sym.formulas import expression_text
from fctau_sym.functions.powers.sums import Terms, combination, expression, ordered, to_sympy
from fctau_sym.operators.problem import Problem
from fctau_sym.tau.lattice import typical_step

_FAR = Exponent(10**9)
_LONGEST_IN_A_MESSAGE = 400


def free_constants(problem: Problem) -> list[sp.Symbol]:
    taken = {str(symbol) for symbol in problem.equation.parameters}
    names = (name for name in (f"C{k}" for k in count(1)) if name not in taken)
    return [sp.Symbol(name) for name in islice(names, problem.heads.free)]


def leading_terms(
    problem: Problem, most: int, constants: Sequence[sp.Expr], budget: Budget | None = None
) -> tuple[Terms, bool]:
    """The terms of the first `most` powers, and whether they are the whole solution."""
    span = most * typical_step(problem)
    starts = [x.base.real + x.shift for x in problem.operator.sources]
    base = max(problem.head_end, min(starts, default=Exponent(0)))
    # The series may have gaps, its parts may cancel, or it may end unseen; so the search widens, but not for ever.
    for factor, margin in ((1, 0), (2, 2), (4, 8)):
        reach = _FAR if problem.operator.is_polynomial else base + factor * span + margin
        terms, is_whole = exactly(partial(_summed, problem, constants, reach, factor * most + margin), budget)
        powers = list(dict.fromkeys(p for p, _ in terms))
        if is_whole or len(powers) >= most:
            break
    leading = {key: value for key, value in terms.items() if key[0] in powers[:most]}
    return leading, is_whole and len(powers) <= most


def _summed(
    problem: Problem, constants: Sequence[sp.Expr], reach: Exponent, most: int, field: ExactField
) -> tuple[Terms, bool]:
    """The sum of the parts' series, as far as all of them are known; and whether that is the whole solution."""
    parts = problem.series(field, problem.free_values(field, problem.heads), reach, most)
    weighed = [(field.convert(c), *part) for c, part in zip([sp.S.One, *constants], parts) if c != 0]
    total = combination({}, ((weight, terms) for weight, terms, _ in weighed))
    cut_short = [terms for _, terms, ends in weighed if not ends and len({p for p, _ in terms}) == most]
    horizon = min((max(p.real for p, _ in terms) for terms in cut_short), default=reach)
    known = to_sympy(field, {(p, k): value for (p, k), value in total.items() if p.real <= horizon})
    return dict(ordered(known)), problem.operator.is_polynomial and all(ends for _, _, ends in weighed)


def not_unique(problem: Problem, missing: int, because: str = "") -> NotUnique:
    """The refusal, with the family of solutions."""
    equation, constants = problem.equation, free_constants(problem)

    def shown(terms: Terms) -> str:
        summands = (expression_text(equation.in_user_terms(expression({key: c}))) for key, c in terms.items())
        return " + ".join(summands).replace("+ -", "- ")

    try:
        terms, is_whole = leading_terms(problem, len(constants) + 3, constants, Budget(10**6, 200))
        opening = f"{equation.unknown}({equation.variable}) = "
        family = opening + shown(terms)
        if not is_whole:
            form = _general_form(problem, constants)
            family = f"{family} + ..." if form is None else f"{opening}{expression_text(form)}"
        family += f", for any {', '.join(map(str, constants))}." if missing == len(constants) else "."
    except TooLarge:
        family = ""
    powers = ", ".join(
        expression_text(zero.expr if zero.rest == 0 else zero.expr.evalf(8)) for zero in problem.zeros
    )
    room = problem.heads.room
    each = ""
    if room == sum(problem.zeros.values()):
        each = f", one for each zero of its indicial function (at {powers})"
    needed = f"{missing} more {'is' if missing == 1 else 'are'} needed"
    cause = because or f"There are too few conditions: the equation takes {room}{each}, and {needed}."
    assumed = f" This assumes {' and '.join(problem.ranges)}." if problem.ranges else ""
    return NotUnique(f"The solution is not unique. {cause}{assumed}", family)


def _general_form(problem: Problem, constants: Sequence[sp.Symbol]) -> sp.Expr | None:
    """All solutions that meet the initial conditions, if they have a closed form short enough for a message."""
    equation = problem.equation
    initial = equation.changed(conditions=tuple(c for c in equation.conditions if c.is_initial))
    for particular, *free in general_solutions(problem):
        form = equation.in_user_terms(particular + sp.Add(*(c * part for c, part in zip(constants, free))))
        if len(expression_text(form)) <= _LONGEST_IN_A_MESSAGE and satisfies(
            initial, form, problem.exponent_values
        ):
            return form
    return None
