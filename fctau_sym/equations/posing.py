"""A problem as it was typed, of any class: for checking a solution, which needs no method that finds one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.equations.history import Histories, Until, is_history
from fctau_sym.equations.model import formulas_of
from fctau_sym.equations.numbers import real_number, sign
from fctau_sym.equations.switches import in_order
from fctau_sym.equations.witness.typed import Typed
from fctau_sym.errors import InvalidInput, Unsupported


def typed_problem(
    relations: Sequence[sp.Eq],
    unknowns: Sequence[sp.FunctionClass],
    variable: sp.Symbol,
    conditions: Sequence[sp.Eq],
    interval: Sequence[sp.Expr] | None,
    terminal: sp.Expr | None,
) -> Typed:
    """`terminal` is where the fractional operators say that they start."""
    histories = Histories([x for x in conditions if is_history(x)], unknowns, variable)
    given = tuple(x for x in conditions if not is_history(x))
    if histories.end is not None:
        interval, _ = histories.interval(interval, (), ())
    ends = interval or _usual_interval(sp.Tuple(*relations), sp.Tuple(*given), unknowns, variable, terminal)
    left, right = ends
    if not (left.is_Symbol and (right - left).is_number):
        left, right = (real_number(end, "An end of the interval") for end in ends)
    if sign(right - left) <= 0:
        raise InvalidInput(f"The interval [{left}, {right}] is empty; its left end must be the smaller.")
    if terminal is not None and sign(terminal - left):
        raise Unsupported(
            f"A fractional operator starts at {terminal}, but the interval at {left}; they must be the same."
        )
    names = tuple(map(str, unknowns))
    return Typed(tuple(relations), given, formulas_of(histories.relations), names, variable, (left, right))


def _usual_interval(
    relations: sp.Tuple,
    conditions: sp.Tuple,
    unknowns: Sequence[sp.FunctionClass],
    variable: sp.Symbol,
    terminal: sp.Expr | None,
) -> tuple[sp.Expr, sp.Expr]:
    """From the first fixed lower limit to the last fixed upper one, or of length 1; and up to each condition."""

    def places(candidates: Sequence[sp.Expr]) -> list[sp.Expr]:
        return in_order([x for x in candidates if x.is_number and x.is_real])

    integrals = (x for x in relations.atoms(sp.Integral) if x.has(*unknowns))
    ranges = [limit[1:] for x in integrals for limit in x.limits if len(limit) == 3]
    lows, highs = (places([ends[k] for ends in ranges]) for k in (0, 1))
    usual = highs[-1] - 1 if highs and sign(highs[-1]) <= 0 else sp.S.Zero
    left = terminal if terminal is not None else lows[0] if lows else usual
    points = [x.args[0] for x in conditions.atoms(AppliedUndef)] + [
        x.point[0] for x in conditions.atoms(sp.Subs)
    ]
    right = highs[-1] if highs and sign(highs[-1] - left) > 0 else left + 1
    return left, places([right, *points])[-1]


class Stated(NamedTuple):
    """What is shown of a problem."""

    relations: tuple[sp.Eq, ...]
    unknowns: tuple[str, ...]
    variable: sp.Symbol
    interval: tuple[sp.Expr, sp.Expr]


def stated(typed: Typed) -> Stated:
    return Stated((*typed.equations, *conditions_of(typed)), typed.unknowns, typed.variable, typed.interval)


def conditions_of(typed: Typed) -> list[sp.Eq]:
    """With the histories, as the reader gives them."""
    x, left = typed.variable, typed.interval[0]
    histories = (
        sp.Eq(sp.Function(name)(x), Until(formula, x, left), evaluate=False)
        for name, formula in typed.histories.items()
    )
    return [*typed.conditions, *histories]
