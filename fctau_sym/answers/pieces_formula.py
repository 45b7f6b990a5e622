"""A function in pieces as a sympy Piecewise, in the user's variable."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from fctau_sym.equations.model import Equation
from fctau_sym.equations.numbers import sign
from fctau_sym.powers.segments import Segment, are_added


def piecewise(equation: Equation, segments: Sequence[Segment], sums: Sequence[Sequence[sp.Expr]]) -> sp.Expr:
    """`sums` has the summands of each segment, already in the user's variable."""
    values = [sp.Add(*summands) for summands in sums]
    for k in range(1, len(values)) if are_added(segments) else ():
        values[k] += values[k - 1]
    conditions = [*(sp.Lt(equation.variable, equation.interval[0] + x.start) for x in segments[1:]), sp.true]
    cases = [(a, b) for a, b, after in zip(values, conditions, [*values[1:], None]) if a != after]
    return sp.Piecewise(*cases, evaluate=False) if cases[1:] else cases[0][0]


def in_pieces(equation: Equation, segments: Sequence[Segment], formulas: Sequence[sp.Expr]) -> sp.Expr:
    """Each formula is in t, the distance from the start of its segment."""
    left, right = equation.interval
    moved = (equation.changed(interval=(left + x.start, right)) for x in segments)
    return piecewise(equation, segments, [[local.in_user_terms(x)] for local, x in zip(moved, formulas)])


def clipped(segments: Sequence[Segment], length: sp.Expr) -> tuple[Segment, ...]:
    """Of a segment that starts at the right end, only the value there counts."""
    *kept, last = (x for x in segments if sign(length - x.start) >= 0)
    is_point = sign(length - last.start) == 0
    terms = {key: c for key, c in last.terms.items() if not is_point or key[0].real <= 0}
    return (*kept, Segment(last.start, None, terms))
