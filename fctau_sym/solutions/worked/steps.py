"""The method of steps: on each piece, what lies before is known, and the equation has no delay and no step."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.arithmetic.flint_field import is_known_zero
from fctau_sym.closed_forms.shortening import shortened, size
from fctau_sym.closed_forms.working import Working
from fctau_sym.equations.numbers import sign
from fctau_sym.equations.piecewise import Cases, case_at, cases_of_piecewise
from fctau_sym.equations.steps import PIECEWISE
from fctau_sym.equations.switches import BY_SIZE, in_order
from fctau_sym.solutions.worked.exercise import Exercise, Outcome, require, say_result
from fctau_sym.solutions.worked.opening import has_idle_breaks
from fctau_sym.solving.pieces.breakpoints import breakpoints

_SHOWN_PIECES = 4
_MOST_OPERATIONS = 80


def work(exercise: Exercise, working: Working) -> Outcome:
    equation = exercise.equation
    require(
        not has_idle_breaks(equation), "no breakpoint lies inside the interval, which is too short for one"
    )
    require(equation.system.has_pieces, "the equation has no step, impulse or constant delay")
    require(not equation.fredholm, "the equation has a Fredholm term")
    require(not equation.distant_conditions, "a condition is away from the left end")
    known = exercise.known(working)
    require(known.forms, "a piece has no formula that is found")
    formula = exercise.closed_form.expr
    unknowns = [
        [(start, working.own(x)) for start, x in cases_of_piecewise(equation, form)]
        for form in (formula if isinstance(formula, sp.Tuple) else [formula])
    ]
    places = in_order([sp.S.Zero, *breakpoints(equation), equation.length])
    for number, (start, end) in enumerate(list(pairwise(places))[:_SHOWN_PIECES], 1):
        low, high = working.start + start, working.start + end
        working.begin(f"Piece {number}")
        middle = (low + high) / 2
        sides = [
            [_on_piece(working.own(side), middle, unknowns, working) for side in x.args]
            for x in equation.equations
        ]
        forms = [shortened(case_at(cases, start)) for cases in unknowns]
        if size(sp.Tuple(*(x for pair in sides for x in pair))) <= _MOST_OPERATIONS:
            past = "the history" if not start else "the pieces before"
            has_delay = bool(equation.histories) and sides != [
                list(working.own(sp.Tuple(*x.args))) for x in equation.equations
            ]
            subject = "equations are" if sides[1:] else "equation is"
            words = "For {x} from {low} to {high}, " + f"with {past} put in, " * has_delay + f"the {subject}"
            working.say(words, *sides, on=sp.Tuple(low, high), low=low, high=high)
        _say_start(start, forms, unknowns, working)
        working.say(
            "So, up to {x} = {high},",
            *((y(working.x), x) for y, x in zip(working.unknowns, forms)),
            on=sp.Tuple(low, high),
            high=high,
        )
    working.begin("The solution")
    say_result(
        "The later pieces follow in the same way:" if places[_SHOWN_PIECES + 1 :] else "Together,",
        known.forms,
        working,
    )
    return known


def _say_start(start: sp.Expr, forms: list[sp.Expr], unknowns: Sequence[Cases], working: Working) -> None:
    """The values from which the piece starts, for whole orders."""
    x, place, claims, jumps = working.x, working.start + start, [], False
    for y, form, order, cases in zip(working.unknowns, forms, working.equation.system.orders, unknowns):
        before = [formula for begin, formula in cases if sign(start - begin) > 0][-1:]
        for k in range(int(order) if order.is_whole else 0):
            value = shortened(form.diff(x, k).subs(x, place))
            jumps |= any(not is_known_zero(z.diff(x, k).subs(x, place) - value) for z in before)
            claims.append((working.value_at(y, k, place), value))
    if claims and not sp.Tuple(*(value for _, value in claims)).has(sp.nan, sp.zoo):
        words = (
            "Just after the impulse,"
            if jumps
            else "The piece before ends with"
            if start
            else "It starts from"
        )
        working.say(words, *claims, on=sp.Tuple(place, place))


def _on_piece(side: sp.Expr, middle: sp.Expr, unknowns: Sequence[Cases], working: Working) -> sp.Expr:
    """With the formulas for delayed values and for steps, outside the integrals."""
    x = working.x
    if isinstance(side, sp.Integral) or not side.has(x):
        return side
    if isinstance(side, sp.DiracDelta):
        return sp.S.Zero
    if isinstance(side, (AppliedUndef, sp.Subs)):
        return _delayed(side, middle, unknowns, working)
    if isinstance(side, sp.Piecewise):
        return _on_piece(
            next(case.expr for case in side.args if case.cond.subs(x, middle)), middle, unknowns, working
        )
    if not side.args or isinstance(side, sp.Derivative):
        return side
    parts = [_on_piece(part, middle, unknowns, working) for part in side.args]
    if not isinstance(side, PIECEWISE) or sp.Tuple(*parts).has(*working.unknowns):
        return side.func(*parts)
    if isinstance(side, sp.Abs):
        return sign(parts[0].subs(x, middle)) * parts[0]
    if isinstance(side, (sp.Min, sp.Max)):
        return (min if isinstance(side, sp.Min) else max)(
            parts, key=lambda part: BY_SIZE(part.subs(x, middle))
        )
    return side.func(*parts).subs(x, middle)


def _delayed(value: sp.Expr, middle: sp.Expr, unknowns: Sequence[Cases], working: Working) -> sp.Expr:
    x, is_slope = working.x, isinstance(value, sp.Subs)
    place, call = (value.point[0], value.expr.args[0]) if is_slope else (value.args[0], value)
    if place == x or call.func not in working.unknowns or (is_slope and not value.expr.is_Derivative):
        return value
    offset, index = place.subs(x, middle) - working.start, working.unknowns.index(call.func)
    if sign(offset) >= 0:
        formula = case_at(unknowns[index], offset)
        # A proportional delay may reach into this very piece.
        if formula == case_at(unknowns[index], middle - working.start):
            return value
    else:
        history = working.own(working.equation.typed.histories[call.func.__name__])
        formula = _on_piece(history, offset + working.start, unknowns, working)
    return formula.diff(x, value.expr.derivative_count if is_slope else 0).subs(x, place)
