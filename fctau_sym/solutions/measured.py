"""The error measured by sampling, against a known solution or a far more accurate one. It proves nothing."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from math import log2

import sympy as sp
from flint import arb

from fctau_sym.arithmetic.balls import (
    BITS_PER_DIGIT,
    Ball,
    evaluate,
    exact_value,
    precision,
    widened,
)
from fctau_sym.arithmetic.digits import scientific_text
from fctau_sym.arithmetic.flint_field import is_known_zero
from fctau_sym.equations.model import Equation
from fctau_sym.equations.steps import StepWriter, cases_of
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.functions.powers.curve import Curve
from fctau_sym.functions.powers.segments import Layout
from fctau_sym.functions.powers.sums import combination, is_unbounded
from fctau_sym.functions.quadrature import tanh_sinh
from fctau_sym.solutions.result import Result
from fctau_sym.solutions.values import offsets_of
from fctau_sym.solving.accuracy.sampling import sampled_maximum, size_at
from fctau_sym.symbols import t

# The digits to try in turn, until the difference stands clear of rounding.
_LEVELS = (25, 100, 400, 1600, 6400)
# Beyond the figures that are shown.
_SPARE_BITS = 4
# A decimal digit takes under four bits.
_BITS_FOR_DIGIT = 4
# A solution with this many more digits than were asked for stands in for the true one.
_REFERENCE_DIGITS = 30
_FEW_DIGITS = 5
# A piece is sampled just inside its ends, at which it may jump or be infinite. Only the worst are sampled densely.
_MARGIN = sp.Rational(1, 2**50)
_REFINED_PIECES = 4
# The step of the rule for a norm is halved at most so often after it resolves the degree, until it has these bits.
_HALVINGS, _NORM_BITS = 6, 30
# At a point the error may be the square of the largest, or 0. It is not sought below 10**-(a + b degree).
_FLOOR_DIGITS, _FLOOR_DIGITS_PER_DEGREE = 24, 5

NORMS = ("max", "l2")
_Difference = tuple[Callable[[arb], Ball], int]


def difference(result: Result, known: sp.Expr | None, digits: int) -> _Difference:
    """y_n - known as a function of the distance from the left end, and the precision to call it at.

    Without `known`, a far more accurate solution takes its place.
    """
    if known is None:
        return _compared(result) or _difference_from_better(result, digits)
    enclosure, variable = result.own_enclosure(digits), result.equation.variable
    # A numerical root has a radius of its own; that of a request for digits is the very error that is measured.
    doubt = arb(0) if result.is_true_solution else enclosure.radius
    if result.equation.change and not enclosure.segments:
        with precision(enclosure.bits):
            own = enclosure.curve()
        # Put in exactly, so that a root of the distance has a value where that is 0.
        moved = known.xreplace({variable: result.equation.place})
        return lambda x: widened(own(x) - evaluate(moved, {t: x}), doubt), enclosure.bits
    cases = _cases(result.equation, known)
    with precision(enclosure.bits):
        curve, place = enclosure.curve(), result.equation.place
        starts = [evaluate(start) for start, _ in cases[1:]]

    def at(x: arb) -> Ball:
        point = evaluate(place, {t: x})
        formula = cases[bisect_left(starts, True, key=lambda start: bool(point.real < start))][1]
        return widened(curve(x) - evaluate(formula, {variable: point}), doubt)

    return at, enclosure.bits


def _cases(equation: Equation, known: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """A known solution piece by piece, each with the place where it starts."""
    (left, right), x = equation.interval, equation.variable
    written = StepWriter(x, left, right, jumps_at_end=True).written(known)
    return cases_of(written, x, left)


def piece_starts(result: Result) -> list[sp.Expr]:
    """The distances from the left end at which the pieces of y_n start; only 0 if it is one piece."""
    return Layout(result.own_enclosure(_FEW_DIGITS).pieces).places


def _compared(result: Result) -> _Difference | None:
    """The difference that the error's bound came from."""
    if not (error := result.error_function) or error.segments:
        return None
    with precision(error.bits):
        curve = error.curve()
    return lambda x: widened(curve(x), error.radius), error.bits


def _difference_from_better(result: Result, digits: int) -> _Difference:
    own, wanted = result.own_enclosure(digits), result.request.digits
    better = result.unknown_of(
        result.answer.true_solution(max(digits, wanted + _REFERENCE_DIGITS) if wanted else digits)
    )
    bits, doubt = max(own.bits, better.bits), better.radius + (0 if wanted else own.radius)
    with precision(bits):
        if own.segments or better.segments:
            mine, true = own.curve(), better.curve()
            return lambda x: widened(mine(x) - true(x), doubt), bits
        terms = combination(own.terms, [(-1, better.terms)])
        curve = Curve({key: c for key, c in terms.items() if not (is_unbounded(*key) and c.contains(0))})
        return lambda x: widened(curve(x), doubt), bits


def checked_norm(norm: object) -> str:
    if not isinstance(norm, str) or norm.lower() not in NORMS:
        raise InvalidInput(f"The norm must be 'max' or 'l2', not {norm!r}.")
    return norm.lower()


def measured_text(
    result: Result, known: Sequence[sp.Expr] | None, figures: int = 6, norm: str = "max"
) -> str:
    """The norm of y_n - known on the closed interval, over all unknowns."""

    def size(functions: Sequence[Callable[[arb], Ball]]) -> arb:
        if norm == "max":
            return max((_largest(*pair) for pair in zip(functions, result.parts)), key=arb.upper)
        places = _breakpoints(result, known or ())
        squares = (_squared_norm(function, result, places, figures) for function in functions)
        return sum(squares, arb(0)).nonnegative_part().sqrt()

    found, is_sure = _sharpened(result, known, size, figures, _LEVELS[-1])
    return _text(found, figures) if is_sure else _text(found.upper(), 1, upward=True)


def text_at(result: Result, known: Sequence[sp.Expr] | None, point: sp.Expr, figures: int) -> str:
    """The largest |y_n - known| of an unknown at the point; "<" and a bound if that cannot be told from 0."""
    (offset,), length = offsets_of(result.equation, [point]), result.equation.length
    stated = _stated_values(result, known, point)
    floor = _FLOOR_DIGITS + _FLOOR_DIGITS_PER_DEGREE * result.degree

    def size(functions: Sequence[Callable[[arb], Ball]]) -> arb:
        return max((size_at(x, evaluate(offset), evaluate(length)) for x in functions), key=arb.upper)

    found, is_sure = _sharpened(result, stated or known, size, figures, floor)
    if is_sure:
        return _text(found, figures)
    # A condition that only picks a branch, or is one too many, is not imposed on y_n; so it is measured too.
    return "0" if stated and found < arb(10) ** -floor else f"<{_text(found.upper(), 1, upward=True)}"


def _stated_values(result: Result, known: Sequence[sp.Expr] | None, point: sp.Expr) -> list[sp.Expr] | None:
    """What the conditions say of each unknown at the point, if they name all, and the known solution agrees."""
    equation = result.equation
    sides = {str(x.relation.lhs): x.relation.rhs for x in equation.conditions if x.relation.rhs.is_number}
    names = [str(sp.Function(part.equation.unknown)(point)) for part in result.parts]
    if not set(names) <= set(sides):
        return None
    misses = (x.subs(equation.variable, point) - sides[name] for x, name in zip(known or (), names))
    return [sides[name] for name in names] if all(map(is_known_zero, misses)) else None


def _text(size: arb, figures: int, upward: bool = False) -> str:
    return scientific_text(exact_value(size.mid()), figures, upward)


def _differences(
    result: Result, known: Sequence[sp.Expr] | None, most_digits: int
) -> Iterator[tuple[list[_Difference], int]]:
    """Those of all unknowns, ever sharper, with their digits."""
    if known is None and all(compared := list(map(_compared, result.parts))):
        yield list(filter(None, compared)), 0
    for digits in _LEVELS:
        if known is None:
            yield [_difference_from_better(part, digits) for part in result.parts], digits
        else:
            yield [difference(part, x, digits) for part, x in zip(result.parts, known)], digits
        is_dear = result.error.kind == "exact" or result.is_true_solution or len(piece_starts(result)) > 1
        if digits >= most_digits or (digits > _LEVELS[0] and is_dear):
            return


def _sharpened(
    result: Result,
    known: Sequence[sp.Expr] | None,
    size_of: Callable[[Sequence[Callable[[arb], Ball]]], arb],
    figures: int,
    most_digits: int,
) -> tuple[arb, bool]:
    """The size of the difference, and whether it has the figures."""
    if known is None and result.error.kind == "exact":
        return arb(0), True
    if known is None and result.error.text is None:
        raise Unsupported(f"The error cannot be measured, because {result.error.reason}.")
    size = arb(0, arb.pos_inf())
    for pairs, digits in _differences(result, known, most_digits):
        before = size.rad()
        with precision(max(_BITS_FOR_DIGIT * digits, *(bits for _, bits in pairs))):
            size = size_of([function for function, _ in pairs])
        if not size.is_finite():
            raise InvalidInput("The known solution is not finite on the whole interval.")
        if size.rel_accuracy_bits() > figures * BITS_PER_DIGIT + _SPARE_BITS or size == 0:
            return size, True
        if digits > _LEVELS[0] and not size.rad() < before / 2:
            break
    # Only rounding falls with the precision.
    is_zero = result.error.kind == "exact" and size.rad() < before / 2
    return (arb(0), True) if is_zero else (size, False)


def _breakpoints(result: Result, known: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The ends of the pieces of y_n and of the known formulas, as distances from the left end."""
    equation = result.equation
    places = {equation.length, *(x for part in result.parts for x in piece_starts(part))}
    places |= {equation.offset(start) for formula in known for start, _ in _cases(equation, formula)}
    return sorted(places, key=lambda place: evaluate(place).mid())


def _squared_norm(
    function: Callable[[arb], Ball], result: Result, places: Sequence[sp.Expr], figures: int
) -> arb:
    """The integral of |function|**2 in the user's variable, by a rule that takes any power at the `places`."""
    slope, first = result.equation.place.diff(t), 2 + int(log2(result.degree + 2))
    total, doubt = arb(0), arb(0)

    def square(x: arb) -> arb:
        size = abs(function(x))
        return size * size * abs(evaluate(slope, {t: x}))

    for start, end in pairwise(places):
        # The ends move inward by their rounding, so that no node lands on another piece.
        low, high = evaluate(start).upper(), evaluate(end).lower()
        if low < high:
            fine = tanh_sinh(square, low, high, first - 1, _NORM_BITS)
            for level in range(first, first + _HALVINGS):
                coarse, fine = fine, tanh_sinh(square, low, high, level, _NORM_BITS)
                change = abs(fine - coarse)
                if not change > abs(fine) * arb(2) ** -_NORM_BITS:
                    break
            total, doubt = total + fine, doubt + change
    if doubt > total * arb(2) ** -(figures * BITS_PER_DIGIT + _SPARE_BITS):
        raise Unsupported(
            "The L2 error cannot be measured, because the integral of its square does not settle."
        )
    return widened(total, doubt)


def _largest(function: Callable[[arb], Ball], result: Result) -> arb:
    starts, length, scheme = piece_starts(result), result.equation.length, result.answer.discretisation.scheme
    if len(starts) == 1:
        return sampled_maximum(function, length, scheme, refined=True)

    def on_piece(start: sp.Expr, end: sp.Expr, refined: bool) -> arb:
        origin, span = evaluate(start + (end - start) * _MARGIN), (end - start) * (1 - 2 * _MARGIN)
        return sampled_maximum(lambda x: function(origin + x), span, scheme, refined)

    pieces = sorted(pairwise([*starts, length]), key=lambda ends: on_piece(ends[0], ends[1], False).mid())
    return max((on_piece(*piece, True) for piece in pieces[-_REFINED_PIECES:]), key=arb.mid)
