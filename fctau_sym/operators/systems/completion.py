"""An equation with too few conditions has many solutions only if it has one, which added conditions can show."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import combinations, islice
from math import ceil

import sympy as sp

from fctau_sym.equations.model import Condition, Equation
from fctau_sym.errors import FctauError, NotUnique, Unsupported
from fctau_sym.operators.systems.initial import Place

_MOST_CHOICES = 6


class TooFewConditions(Unsupported):
    """`verdict` holds if there is a solution at all. `missing` of the initial values at `places` would do."""

    def __init__(self, verdict: str, places: Iterable[Place], missing: int) -> None:
        super().__init__(
            f"There are too few conditions for exactly one solution, and there may be none. Give {missing} more."
        )
        self.verdict, self.places, self.missing = verdict, tuple(places), missing


def initial_places(equation: Equation) -> list[Place]:
    """The initial values that the derivatives call for."""
    orders = equation.system.orders
    return [(j, k) for j, order in enumerate(orders) for k in range(1 if order.is_symbolic else ceil(order))]


def require_one_each(equation: Equation, free: int) -> None:
    """Refuses unless there are as many conditions away from the left end as free constants."""
    missing = free - len(equation.distant_conditions)
    if missing < 0:
        raise Unsupported(
            "There are more conditions away from the left end than constants to fix; leave one out."
        )
    if missing:
        needed = f"{missing} more {'is' if missing == 1 else 'are'} needed"
        verdict = f"The solution is not unique. There are too few conditions: {needed}."
        raise TooFewConditions(verdict, initial_places(equation), missing)


def _completions(equation: Equation, doubt: TooFewConditions) -> Iterator[Equation]:
    is_linear = equation.system.is_linear
    for value in map(sp.S, ("0",) if is_linear else ("0", "1", "-1", "1/16", "-16")):
        for places in islice(combinations(doubt.places, doubt.missing), _MOST_CHOICES):
            added = (initial_condition(equation, place, value) for place in places)
            yield equation.changed(conditions=(*equation.conditions, *added))


def initial_condition(equation: Equation, place: Place, value: sp.Expr) -> Condition:
    (index, order), x = place, equation.variable
    left = sp.Function(equation.unknowns[index])(x).diff(x, order).subs(x, equation.origin)
    weight = sp.Integer(-1 if equation.is_backward else 1) ** order
    return Condition(sp.Eq(left, value, evaluate=False), ((weight, order, sp.S.Zero),), value, (index,))


@contextmanager
def settling_too_few_conditions(
    equation: Equation, is_solved: Callable[[Equation], object]
) -> Iterator[None]:
    """`is_solved` is true of an equation that has one regular solution, and so one for nearby values too."""
    try:
        yield
    except TooFewConditions as doubt:
        for completed in _completions(equation, doubt):
            with suppress(FctauError):
                if is_solved(completed):
                    break
        else:
            raise Unsupported(str(doubt)) from None
        raise NotUnique(doubt.verdict) from None
