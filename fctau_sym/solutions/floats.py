"""A result's values as floats, worked out in as many bits as it takes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import isfinite, nan
from typing import Any

import sympy as sp
from flint import acb, arb

from fctau_sym.arithmetic.balls import (
    Ball,
    evaluate,
    precision,
)
from fctau_sym.equations.model import Equation
from fctau_sym.errors import Unsupported
from fctau_sym.functions.powers.curve import Curve
from fctau_sym.functions.powers.enclosure import Enclosure
from fctau_sym.solutions.result import Result
from fctau_sym.solutions.values import balls_at, is_unknown, left_value, outside, sure_part
from fctau_sym.symbols import t

# A little more than a double holds.
_FLOAT_DIGITS = 18
_DOUBLE_DIGITS = 16
# A quarter of a double's rounding error, so that the last bit is all but settled.
_FLOAT_BITS = 55
# Two machine words, at which flint is much quicker; they do unless the terms cancel.
_QUICK_BITS = 128
_FLOAT_ERROR = 2.0**-_FLOAT_BITS
# An end of the interval that was worked out in floats may be off by this share.
_END_SLACK = 4e-16
# The digits to try in turn. More digits of the true solution need a higher degree; those of y_n only more bits.
_LEVELS_OF_TRUE_SOLUTION = (_FLOAT_DIGITS, 26)
_LEVELS_OF_TAU_SOLUTION = (40, 360)


def floats_at(result: Result, places: Sequence[float]) -> list[Any]:
    equation = result.equation
    _check_inside(equation, places)
    values: list[Any] = [None] * len(places)
    doubtful = list(range(len(places)))
    for digits in _LEVELS_OF_TRUE_SOLUTION if result.is_true_solution else _LEVELS_OF_TAU_SOLUTION:
        enclosure = result.enclosure(digits)
        found = _sure_floats(equation, enclosure, [places[k] for k in doubtful])
        if len(found) == len(places) and None not in found:
            return found
        for k, value in zip(doubtful, found):
            values[k] = value
        doubtful = [k for k in doubtful if values[k] is None]
        if not doubtful:
            return values
    # What is left is zero, or tiny beside the solution's largest value.
    meant = _breakpoints(equation, enclosure)
    offsets = [meant.get(places[k], _offset(equation, places[k])) for k in doubtful]
    for k, ball in zip(doubtful, balls_at(result, offsets, _FLOAT_DIGITS)):
        values[k] = (
            _as_float(sure_part(ball, _DOUBLE_DIGITS)) if abs(ball) > 0 else nan if is_unknown(ball) else 0.0
        )
    return values


def _breakpoints(equation: Equation, enclosure: Enclosure) -> dict[float, sp.Expr]:
    """The float nearest to a breakpoint stands for it, on whichever side it lies."""
    return {float(equation.place_at(x.start)): x.start for x in enclosure.segments if x.start}


def places_at(equation: Equation, shares: Iterable[float]) -> list[float]:
    """The user's variable at these shares of the algebra's interval."""
    far, formula = float(equation.interval[not equation.is_backward]), equation.place
    with precision(128):
        length = evaluate(equation.length)
        return [far if x == 1 else float(evaluate(formula, {t: length * arb(float(x))}).real) for x in shares]


def _offset(equation: Equation, place: float) -> sp.Expr:
    if equation.change is None:
        return equation.offset(sp.Rational(place))
    origin = float(equation.origin)
    is_inside = place < origin if equation.is_backward else place > origin
    return equation.change.steady_distance_of(sp.Rational(place)) if is_inside else sp.S.Zero


def _check_inside(equation: Equation, places: Sequence[float]) -> None:
    low, high = map(float, equation.interval)
    slack = _END_SLACK * max(abs(low), abs(high))
    for place in places:
        if not low - slack <= place <= high + slack:
            raise outside(equation, place)


def _sure_floats(equation: Equation, enclosure: Enclosure, places: Sequence[float]) -> list[complex | None]:
    """The value at each place, or None where this enclosure is too wide to settle it."""
    low, meant = float(equation.interval[0]), _breakpoints(equation, enclosure)
    values: list[complex | None] = []
    with precision(enclosure.bits):
        curve = enclosure.curve()
        left, length = evaluate(equation.interval[0]), evaluate(equation.length)
        if isinstance(curve, Curve) and not (equation.change or enclosure.weight):
            inside = [place for place in places if place > low]
            offsets = list(map(arb, inside)) if left == 0 else [place - left for place in inside]
            for bits in (min(_QUICK_BITS, enclosure.bits), enclosure.bits):
                with precision(bits):
                    found = _all_sure(curve.values(offsets), float(enclosure.radius))
                if None not in found or bits == enclosure.bits:
                    break
            if len(inside) == len(places):
                return found
            edge, later = _left_float(equation, enclosure), iter(found)
            return [next(later) if place > low else edge for place in places]
        for place in places:
            if equation.change and (distance := meant.get(place) or _offset(equation, place)) != 0:
                offset = evaluate(distance)
                values.append(_if_sure(curve(offset), enclosure.spread(offset, length)))
            elif place > low and not equation.change:
                offset = evaluate(meant[place]) if place in meant else place - left
                values.append(_if_sure(curve(offset), enclosure.spread(offset, length)))
            else:
                values.append(_left_float(equation, enclosure))
    return values


def _left_float(equation: Equation, enclosure: Enclosure) -> complex | None:
    """The limit at the left end: nan if there is none, 0 if it is negligible and may be 0, None if it is unsettled."""
    try:
        ball = left_value(equation, enclosure)
    except Unsupported:
        return nan
    value = _as_float(ball)
    if not ball.is_finite() or not isfinite(abs(value)) or _if_sure(ball, arb(0)) is not None:
        return value
    return 0.0 if ball.contains(0) and ball.rad() < _FLOAT_ERROR else None


def _if_sure(ball: Ball, spread: arb) -> complex | None:
    value = _as_float(ball)
    if float(ball.rad()) + float(spread) <= _FLOAT_ERROR * abs(value):
        return value
    return None


def _all_sure(balls: Sequence[Ball], spread: float) -> list[complex | None]:
    """`_if_sure` for many balls, with half the error allowed to each of its two parts."""
    values = map(_as_float if acb in map(type, balls) else float, balls)
    least = 2 * spread / _FLOAT_ERROR
    return [
        x if abs(x) >= least and ball.rel_accuracy_bits() > _FLOAT_BITS else None
        for x, ball in zip(values, balls)
    ]


def _as_float(ball: Ball) -> complex:
    return complex(ball) if isinstance(ball, acb) else float(ball)
