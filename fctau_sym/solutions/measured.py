"""The error measured by sampling, against a known solution or a far more accurate one. It proves nothing."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import pairwise

import sympy as sp
from flint import arb

from fctau_sym.arithmetic.balls import (
    Ball,
    evaluate,
    exact_value,
    precision,
    widened,
)
from fctau_sym.arithmetic.digits import scientific_text
from fctau_sym.equations.model import Equation
from fctau_sym.equations.steps import StepWriter, cases_of
from fctau_sym.errors import InvalidInput
from fctau_sym.functions.powers.curve import Curve
from fctau_sym.functions.powers.segments import Layout
from fctau_sym.functions.powers.sums import combination
from fctau_sym.solutions.result import Result
from fctau_sym.solving.accuracy.sampling import sampled_maximum
from fctau_sym.symbols import t

# The digits to try in turn, until the difference stands clear of rounding.
_LEVELS = (25, 100, 400, 1600, 6400)
# Seven digits, one more than is shown.
_SURE_BITS = 24
# A decimal digit takes under four bits.
_BITS_FOR_DIGIT = 4
# A solution with this many more digits than were asked for stands in for the true one.
_REFERENCE_DIGITS = 30
_FEW_DIGITS = 5
# A piece is sampled just inside its ends, at which it may jump or be infinite. Only the worst are sampled densely.
_MARGIN = sp.Rational(1, 2**50)
_REFINED_PIECES = 4


def difference(result: Result, known: sp.Expr | None, digits: int) -> tuple[Callable[[arb], Ball], int]:
    """y_n - known as a function of the distance from the left end, and the precision to call it at.

    Without `known`, a far more accurate solution takes its place.
    """
    if known is None:
        return _difference_from_better(result, digits)
    enclosure, variable = result.own_enclosure(digits), result.equation.variable
    if result.equation.change and not enclosure.segments:
        with precision(enclosure.bits):
            own = enclosure.curve()
        # Put in exactly, so that a root of the distance has a value where that is 0.
        moved = known.xreplace({variable: result.equation.place})
        return lambda x: own(x) - evaluate(moved, {t: x}), enclosure.bits
    cases = _cases(result.equation, known)
    with precision(enclosure.bits):
        curve, place = enclosure.curve(), result.equation.place
        starts = [evaluate(start) for start, _ in cases[1:]]

    def at(x: arb) -> Ball:
        point = evaluate(place, {t: x})
        formula = cases[bisect_left(starts, True, key=lambda start: bool(point.real < start))][1]
        return curve(x) - evaluate(formula, {variable: point})

    return at, enclosure.bits


def _cases(equation: Equation, known: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """A known solution piece by piece, each with the place where it starts."""
    (left, right), x = equation.interval, equation.variable
    written = StepWriter(x, left, right, jumps_at_end=True).written(known)
    return cases_of(written, x, left)


def piece_starts(result: Result) -> list[sp.Expr]:
    """The distances from the left end at which the pieces of y_n start; only 0 if it is one piece."""
    return Layout(result.own_enclosure(_FEW_DIGITS).pieces).places


def _difference_from_better(result: Result, digits: int) -> tuple[Callable[[arb], Ball], int]:
    if (error := result.error_function) and not error.segments:
        with precision(error.bits):
            return error.curve(), error.bits
    own, wanted = result.own_enclosure(digits), result.request.digits
    better = result.unknown_of(
        result.answer.true_solution(max(digits, wanted + _REFERENCE_DIGITS) if wanted else digits)
    )
    bits = max(own.bits, better.bits)
    with precision(bits):
        if own.segments or better.segments:
            mine, true = own.curve(), better.curve()
            return lambda x: widened(mine(x) - true(x), better.radius), bits
        terms = combination(own.terms, [(-1, better.terms)])
        return Curve({key: c for key, c in terms.items() if not c.contains(0)}), bits


def measured_text(result: Result, known: Sequence[sp.Expr] | None, figures: int = 6) -> str:
    """max |y_n - known| on the closed interval, over all unknowns."""
    formulas = known or [None] * len(result.parts)
    return max((_of_one(part, x, figures) for part, x in zip(result.parts, formulas)), key=Decimal)


def _largest(function: Callable[[arb], Ball], result: Result) -> arb:
    starts, length, scheme = piece_starts(result), result.equation.length, result.answer.discretisation.scheme
    if len(starts) == 1:
        return sampled_maximum(function, length, scheme, refined=True)

    def on_piece(start: sp.Expr, end: sp.Expr, refined: bool) -> arb:
        origin, span = evaluate(start + (end - start) * _MARGIN), (end - start) * (1 - 2 * _MARGIN)
        return sampled_maximum(lambda x: function(origin + x), span, scheme, refined)

    pieces = sorted(pairwise([*starts, length]), key=lambda ends: on_piece(ends[0], ends[1], False).mid())
    return max((on_piece(*piece, True) for piece in pieces[-_REFINED_PIECES:]), key=arb.mid)


def _of_one(result: Result, known: sp.Expr | None, figures: int) -> str:
    if known is None and result.error.kind == "exact":
        return "0"
    for digits in _LEVELS:
        function, bits = difference(result, known, digits)
        with precision(max(bits, _BITS_FOR_DIGIT * digits)):
            size = _largest(function, result)
            if not size.is_finite():
                raise InvalidInput("The known solution is not finite on the whole interval.")
            if size.rel_accuracy_bits() > _SURE_BITS or size == 0:
                return scientific_text(exact_value(size.mid()), figures)
        is_dear = result.is_true_solution or len(piece_starts(result)) > 1
        if digits > _LEVELS[0] and (result.error.kind == "exact" or is_dear):
            break
    if result.error.kind == "exact":
        return "0"
    return scientific_text(exact_value(size.upper()), 1, upward=True)
