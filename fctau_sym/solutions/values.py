"""A result's values at exact points, with right digits only.

An offset is the algebra's t at a point: its distance from the interval's left end, unless the variable is changed.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil, inf, isfinite, nan
from typing import Any

import mpmath
import sympy as sp
from flint import acb, arb

from fctau_sym.arithmetic.balls import (
    BITS_PER_DIGIT,
    Ball,
    all_widened,
    evaluate,
    precision,
    size_in_bits,
    widened,
)
from fctau_sym.arithmetic.digits import TIE_DIGITS, decimal_text, has_digits, missing_digits, to_mpmath
from fctau_sym.equations.model import Equation
from fctau_sym.equations.numbers import real_number, sign
from fctau_sym.errors import Inaccurate, InvalidInput, Unsupported
from fctau_sym.functions.powers.curve import Curve
from fctau_sym.functions.powers.enclosure import Enclosure
from fctau_sym.functions.powers.segments import Patchwork
from fctau_sym.solutions.result import Result
from fctau_sym.solving.solver import GUARD_DIGITS

# Each round adds all the digits that were missing, so few are ever needed.
_MOST_ROUNDS = 8
# A value that cannot be told from zero after this many refinements is given as zeros.
_ROUNDS_FOR_ZERO = 2
# Each of them adds fewer digits than this to those wanted.
_DIGITS_PER_ROUND = 30
_MANY_POINTS = 10
_QUICK_SPARE_BITS = 56
# Enough to compare sizes; ties are settled exactly.
_COMPARISON_BITS = 64


def numbers_at(result: Result, points: Sequence[sp.Expr], digits: int) -> list[Any]:
    """Values as mpmath numbers."""
    balls = balls_at(result, offsets_of(result.equation, points), digits)
    if digits > (result.request.digits or digits):
        for point, ball in zip(points, balls):
            is_short = ball.is_finite() and ball.rel_accuracy_bits() < digits * BITS_PER_DIGIT
            if is_short and _is_nonzero(ball) and not has_digits(ball, digits):
                raise Inaccurate(
                    f"{digits} digits of the value at {point} are past the limit on work; it is "
                    f"{decimal_text(ball, digits)}."
                )
    for point, ball in zip(points, balls):
        if ball.contains(0) and is_unknown(ball):
            raise Inaccurate(f"No digit of the value at {point} is within the limit on work.")
    balls = [sure_part(ball, digits) for ball in balls]
    return [to_mpmath(ball, digits) if ball.is_finite() else mpmath.mpf(_limit(ball)) for ball in balls]


def decimals_at(result: Result, points: Sequence[sp.Expr], digits: int | None = None) -> list[str]:
    """Values as text. More digits than were solved for are printed only as far as they are sure."""
    digits = result.request.shown_digits(digits)
    wanted = min(digits, result.request.digits or digits)
    balls = balls_at(result, offsets_of(result.equation, points), wanted)
    with precision(_COMPARISON_BITS):
        return [decimal_text(ball, digits) if ball.is_finite() else str(_limit(ball)) for ball in balls]


def rows_at(result: Result, points: Sequence[sp.Expr], digits: int | None = None) -> list[tuple[str, ...]]:
    """For each point, the value of each unknown as text."""
    return list(zip(*(decimals_at(part, points, digits) for part in result.parts))) if points else []


def even_points(result: Result, parts: int) -> list[sp.Expr]:
    """Even points of the interval; the left end only if the solution has a value or an infinite limit there."""
    left, right = result.equation.interval
    points = [left + (right - left) * sp.Rational(k, parts) for k in range(parts + 1)]
    try:
        for part in result.parts:
            balls_at(part, [sp.S.Zero], 1)
    except Unsupported:
        return points[:-1] if result.equation.is_backward else points[1:]
    return points


def outside(equation: Equation, point: object) -> InvalidInput:
    left, right = equation.interval
    return InvalidInput(
        f"The point {point} lies outside the interval [{left}, {right}]; solve on a longer one."
    )


def offsets_of(equation: Equation, points: Sequence[sp.Expr]) -> list[sp.Expr]:
    left, right = equation.interval
    places = [real_number(point, "A point") for point in points]
    offsets = [place - left for place in places] if left else places
    with precision(_COMPARISON_BITS):
        length = evaluate(right - left)
        whole = int(length.lower().floor().unique_fmpz())
        for place, offset in zip(places, offsets):
            if offset.is_Rational and 0 <= offset.p <= whole * offset.q:
                continue
            if sign(offset) < 0:
                raise outside(equation, place)
            is_surely_inside = evaluate(offset).real < length
            if not is_surely_inside and sign(right - place) < 0:
                raise outside(equation, place)
    if change := equation.change:
        return [sp.S.Zero if x == equation.origin else change.steady_distance_of(x) for x in places]
    return offsets


def balls_at(result: Result, offsets: Sequence[sp.Expr], wanted: int) -> list[Ball]:
    """Values, each refined until it has `wanted` digits, is taken for zero, or meets the limit on work."""
    own, start = result.answer.own, given_start(result)
    is_costly = own is not None and own.is_costly
    working, values = wanted + GUARD_DIGITS, dict[int, Ball]()
    # A settled value is left alone, or each refinement would lift more tiny ones out of zero.
    pending = list(range(len(offsets)))
    for attempt in range(_MOST_ROUNDS):
        enclosure = result.enclosure(working)
        places = [offsets[k] for k in pending]
        if not attempt and (quick := _quick_values(enclosure, places, wanted)) is not None:
            return quick
        with precision(enclosure.bits):
            found = _enclosed_values(result.equation, enclosure, places, start)
            held = _digits_held(result, enclosure)
            # Earlier calls count too, or each would refine further for the same zero.
            chases_zeros = (
                attempt < _ROUNDS_FOR_ZERO
                and not is_costly
                and held < _ROUNDS_FOR_ZERO * (wanted + _DIGITS_PER_ROUND)
            )
            missing = [_digits_to_add(value, wanted, chases_zeros) for value in found]
            values.update(zip(pending, found))
            pending = [k for k, digits in zip(pending, missing) if digits > 0]
            if not pending:
                break
            working = max(working, held) + max(missing)
    return list(values.values())


def _quick_values(enclosure: Enclosure, offsets: Sequence[sp.Expr], wanted: int) -> list[Ball] | None:
    """With far fewer bits than the solver needed, which do unless the terms cancel."""
    bits = ceil((wanted + GUARD_DIGITS) * BITS_PER_DIGIT) + _QUICK_SPARE_BITS
    is_plain = not (enclosure.weight or enclosure.segments) and all(x.is_Rational and x.p for x in offsets)
    if not is_plain or len(offsets) < _MANY_POINTS or bits >= enclosure.bits:
        return None
    with precision(enclosure.bits):
        curve = enclosure.curve()
    assert isinstance(curve, Curve)
    with precision(bits):
        values = all_widened(curve.values([arb(x.p) / x.q for x in offsets]), enclosure.radius)
        return values if all(has_digits(value, wanted) for value in values) else None


def _digits_held(result: Result, enclosure: Enclosure) -> int:
    """Earlier calls may have refined the true solution far beyond what this one has asked for."""
    if not result.is_true_solution:
        return 0
    bits = size_in_bits(enclosure.curve().scale(result.equation.length)) - size_in_bits(enclosure.radius)
    return int(bits / BITS_PER_DIGIT) if isfinite(bits) else 0


def is_unknown(ball: Ball) -> bool:
    """For a ball that holds 0: whether not even that is a right rounding of it."""
    return ball.is_finite() and not ball.rad() < 0.5


def sure_part(ball: Ball, digits: int) -> Ball:
    """The ball itself, or where it has too few digits, the decimal number that shows just those."""
    if isinstance(ball, acb):
        return acb(sure_part(ball.real, digits), sure_part(ball.imag, digits))
    if not ball.is_finite() or ball.contains(0) or ball.rel_accuracy_bits() > digits * BITS_PER_DIGIT + 4:
        return ball
    with precision(ceil((digits + 2 * TIE_DIGITS) * BITS_PER_DIGIT)):
        return arb(decimal_text(ball, digits))


def _enclosed_values(
    equation: Equation, enclosure: Enclosure, offsets: Sequence[sp.Expr], start: sp.Expr | None
) -> list[Ball]:
    curve, length = enclosure.curve(), evaluate(equation.length)
    values = []
    for offset in offsets:
        if offset == 0:
            values.append(left_value(equation, enclosure) if start is None else evaluate(start))
        else:
            x = evaluate(offset)
            values.append(
                widened(
                    curve.at(offset) if isinstance(curve, Patchwork) else curve(x),
                    enclosure.spread(x, length),
                )
            )
    return values


def given_start(result: Result) -> sp.Expr | None:
    """The true value at the left end, where a condition states it."""
    equation = result.equation
    if not result.is_true_solution:
        return None
    own = (equation.unknowns.index(equation.unknown),)
    for condition in equation.conditions:
        if (condition.indices or (0,)) == own and len(condition.evaluations) == 1:
            weight, order, point = condition.evaluations[0]
            if order == 0 and point == 0:
                return condition.value / weight
    return None


def left_value(equation: Equation, enclosure: Enclosure) -> Ball:
    """With initial conditions alone, the value at the left end has no error."""
    value, conditions = enclosure.at_zero(), equation.conditions
    # In a system, the conditions need not fix every unknown's start.
    starts_exactly = equation.has_terms and bool(conditions) and all(x.is_initial for x in conditions)
    if starts_exactly or enclosure.left is not None or not value.is_finite():
        return value
    return widened(value, enclosure.radius)


def _digits_to_add(value: Ball, wanted: int, chases_zeros: bool) -> int:
    """How many more working digits this value calls for."""
    if has_digits(value, wanted) or not value.is_finite():
        return 0
    if _is_nonzero(value):
        return missing_digits(value, wanted)
    # Next to a huge solution, a value that is merely small beside it is no zero.
    excess = ceil(size_in_bits(value.rad()) / BITS_PER_DIGIT) + wanted
    if excess > 0 or (chases_zeros and not abs(value) > 0):
        return max(missing_digits(value, wanted), excess)
    return 0


def _is_nonzero(ball: Ball) -> bool:
    return all(part == 0 or abs(part) > 0 for part in (ball.real, ball.imag))


def _limit(ball: Ball) -> float:
    if ball.real > 0:
        return inf
    if ball.real < 0:
        return -inf
    return nan
