"""A function in pieces as formulas: in the algebra's t, or as a sympy Piecewise in the user's variable."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from fctau_sym.equations.model import Equation
from fctau_sym.equations.numbers import sign
from fctau_sym.functions.powers.segments import Layout, Segment
from fctau_sym.functions.powers.sums import expression
from fctau_sym.symbols import t

Cases = Sequence[tuple[sp.Expr, sp.Expr]]
"""For each piece, the offset at which it starts and its formula."""


def case_at(cases: Cases, offset: sp.Expr) -> sp.Expr:
    return next(formula for start, formula in reversed(cases) if sign(offset - start) >= 0)


def added_cases(segments: Sequence[Segment], formulas: Sequence[sp.Expr]) -> Cases:
    """With a formula for each segment, all in one variable."""
    layout, cases, before = Layout(segments), list[tuple[sp.Expr, sp.Expr]](), list[int]()
    for piece, place in enumerate(layout.places):
        counting = layout.counting(piece)
        # Most pieces only add to the one before, whose sum is then not made again.
        goes_on = bool(before) and counting[: len(before)] == before
        summands = [formulas[k] for k in counting[len(before) * goes_on :]]
        cases.append((place, sp.Add(cases[-1][1] if goes_on else 0, *summands)))
        before = counting
    return cases


def cases_of_segments(segments: Sequence[Segment]) -> Cases:
    """In t, for exact coefficients."""
    return added_cases(segments, [expression(x.terms).xreplace({t: t - x.start}) for x in segments])


def piecewise(equation: Equation, cases: Cases) -> sp.Expr:
    """For formulas that are in the user's variable already."""
    places = [equation.place_at(start) for start, _ in cases[1:]]
    formulas = [formula for _, formula in cases]
    if equation.is_backward:
        places, formulas = places[::-1], formulas[::-1]
    conditions = [*(sp.Lt(equation.variable, place) for place in places), sp.true]
    kept = [(a, b) for a, b, after in zip(formulas, conditions, [*formulas[1:], None]) if a != after]
    return sp.Piecewise(*kept, evaluate=False) if kept[1:] else kept[0][0]


def cases_of_piecewise(equation: Equation, formula: sp.Expr) -> Cases:
    """Undoes `piecewise`."""
    if not (isinstance(formula, sp.Piecewise) and formula.args[0].cond.has(equation.variable)):
        return [(sp.S.Zero, formula)]
    order = -1 if equation.is_backward else 1
    starts = [sp.S.Zero, *(equation.offset(case.cond.gts) for case in formula.args[:-1][::order])]
    return list(zip(starts, (case.expr for case in formula.args[::order])))


def in_pieces(equation: Equation, segments: Sequence[Segment], formulas: Sequence[sp.Expr]) -> sp.Expr:
    """Each formula is in t, the distance from the start of its segment."""
    moved = (equation.part(x.start, x.span(equation.length)) for x in segments)
    return piecewise(
        equation, added_cases(segments, [own.in_user_terms(x) for own, x in zip(moved, formulas)])
    )


def clipped(segments: Sequence[Segment], length: sp.Expr) -> tuple[Segment, ...]:
    """Up to the right end. Of a segment that starts there, only the value counts."""
    kept = []
    for start, end, terms in (x for x in segments if sign(length - x.start) >= 0):
        if sign(length - start) == 0:
            terms = {key: c for key, c in terms.items() if key[0].real <= 0}
        kept.append(Segment(start, end, terms))
    starts = {x.start for x in kept}
    return tuple(x if x.end in starts else x._replace(end=None) for x in kept)
