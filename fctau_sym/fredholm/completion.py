"""An equation with too few conditions has many solutions only if it has one, which added conditions can show."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import combinations, islice

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.equations.model import Condition, Equation
from fctau_sym.errors import FctauError, NotUnique, Unsupported

_MOST_TRIES = 6


class TooFewConditions(Unsupported):
    """`verdict` holds if there is a solution at all."""

    def __init__(self, verdict: str) -> None:
        super().__init__(
            "There are too few conditions for exactly one solution, and with the Fredholm terms there may be none."
        )
        self.verdict = verdict


def missing_conditions(equation: Equation) -> int:
    return _count(equation) - len(equation.conditions)


def _count(equation: Equation) -> int:
    order = max(term.order for term in equation.terms).expr
    return int(sp.ceiling(order)) if order.is_number else 1


def _completions(equation: Equation) -> Iterator[Equation]:
    x, left = equation.variable, equation.interval[0]
    unknown = next(y.func for y in equation.relation.atoms(AppliedUndef) if y.name == equation.unknown)
    initial = [
        Condition(sp.Eq(unknown(x).diff(x, k).subs(x, left), 0), ((sp.S.One, k, sp.S.Zero),), sp.S.Zero)
        for k in range(_count(equation))
    ]
    for added in islice(combinations(initial, missing_conditions(equation)), _MOST_TRIES):
        yield equation.changed(conditions=(*equation.conditions, *added))


@contextmanager
def settling_too_few_conditions(
    equation: Equation, is_solved: Callable[[Equation], object]
) -> Iterator[None]:
    """`is_solved` is true of an equation that has exactly one solution, whatever the values of its conditions."""
    try:
        yield
    except TooFewConditions as doubt:
        for completed in _completions(equation):
            with suppress(FctauError):
                if is_solved(completed):
                    break
        else:
            raise Unsupported(str(doubt)) from None
        raise NotUnique(doubt.verdict) from None
