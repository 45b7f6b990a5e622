"""y_n as a formula with decimal coefficients, and a bound on the error of that very formula."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor, inf, isfinite
from sys import float_info

import sympy as sp
from flint import arb, fmpz

from fctau_sym.arithmetic.balls import (
    BITS_PER_DIGIT,
    Ball,
    evaluate,
    exact_value,
    largest,
    precision,
    size_in_bits,
)
from fctau_sym.arithmetic.digits import decimal_text
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.equations.model import Equation
from fctau_sym.equations.piecewise import added_cases, piecewise
from fctau_sym.equations.structure import Family, structure_of
from fctau_sym.errors import InvalidInput, TooLarge
from fctau_sym.functions.powers.enclosure import Enclosure
from fctau_sym.functions.powers.segments import Layout
from fctau_sym.functions.powers.sums import Terms, combination, is_unbounded, ordered
from fctau_sym.operators.problem import Problem
from fctau_sym.operators.systems.layers import exact_head
from fctau_sym.proof.bound import ErrorBound
from fctau_sym.proof.rounding import error_after_rounding
from fctau_sym.proof.sizes import power_bound, supremum_bound
from fctau_sym.solutions.economy import dense_length, economised
from fctau_sym.solutions.result import Result
from fctau_sym.solving.request import DEFAULT_DIGITS
from fctau_sym.solving.solver import GUARD_DIGITS
from fctau_sym.symbols import t

# Unless digits are asked for, rounding adds this share to the error, and keeps this many digits at least.
_SHARE_OF_ERROR = 0.1
_FEWEST_DIGITS = 4
# A bound is rounded up to three digits, and must still meet the goal.
_SHARE_OF_GOAL = 0.98
# Of the distance allowed, dropped terms may take this much; the rest is for the decimals.
_SHARE_FOR_DROPPING = 0.9
# The last decimal place, against the distance allowed; tried from coarse to fine.
_PLACES = range(1, -8, -1)
# Going to Chebyshev's basis and back loses under this many bits for each term.
_BITS_PER_TERM = 6
_SPARE_BITS = 64
# A formula whose terms cancel fewer digits is as good in doubles as a user expects.
_HARMLESS_CANCELLATION = 3
_SPARE_WORKING_DIGITS = 3
_TOO_MANY_TERMS = "The rounded formula has too many terms."


@dataclass(frozen=True)
class Rounded:
    """`summands` are in the user's variable, from the lowest power up.

    They cancel about `cancelled_digits`, and arithmetic with `working_digits` keeps the formula's accuracy.
    """

    summands: tuple[sp.Expr, ...]
    error: ErrorBound
    cancelled_digits: int
    working_digits: int

    @property
    def expr(self) -> sp.Expr:
        return sp.Add(*self.summands)

    @property
    def fails_in_doubles(self) -> bool:
        needed = self.working_digits - _SPARE_WORKING_DIGITS
        return self.cancelled_digits > _HARMLESS_CANCELLATION and needed > float_info.dig


def cancellation_notes(formulas: Iterable[Rounded]) -> list[str]:
    """What must be said wherever these formulas are given: one note, or none if doubles will do."""
    if not (failing := [x for x in formulas if x.fails_in_doubles]):
        return []
    cancelled, working = max(x.cancelled_digits for x in failing), max(x.working_digits for x in failing)
    return [
        f"The terms of the rounded formula cancel up to {cancelled} digits, so double precision, as in lambdify, "
        f"gives wrong digits. Evaluate it with {working} digits, or use the Python export, which is stable "
        "in doubles."
    ]


@dataclass(frozen=True)
class _Decimals:
    """Coefficients as sympy numbers, a bound on their distance from y_n, and about how long they print.

    `bulk` is the sum of the terms' sizes, to which the error of any arithmetic on them is proportional.
    """

    terms: Terms
    distance: arb
    characters: int
    bulk: arb


def rounded(result: Result, digits: int | None = None, most_terms: float = inf) -> Rounded:
    """With digits, given here or in the request, it is as short as they allow; else it has y_n's terms.

    Raises `TooLarge` if it has more than `most_terms`.
    """
    equation = result.equation
    if names := result.symbols:
        raise InvalidInput(f"The solution depends on {names}; a rounded form needs a value for each symbol.")
    if result.is_closed_form:
        return Rounded(
            (result.expr,), result.error, 0, result.request.shown_digits(digits) + _SPARE_WORKING_DIGITS
        )
    is_free = digits is not None or result.request.digits is not None
    wanted = result.request.shown_digits(digits)
    enclosure, error = _source(result, wanted)
    with precision(enclosure.bits):
        allowed = _allowed(enclosure, equation.length, error, wanted if is_free else None, digits is not None)
        needed = _digits_of(enclosure.curve().scale(equation.length)) - _digits_of(allowed)
    if not result.is_true_solution and needed > wanted:
        enclosure = result.own_enclosure(ceil(needed) + GUARD_DIGITS)
    if enclosure.segments:
        return _in_pieces(result, enclosure, error, allowed, is_free, most_terms)
    bits = ceil(needed * BITS_PER_DIGIT) + _cancelled_bits(enclosure, equation.length)
    with precision(max(bits, 0) + _BITS_PER_TERM * len(enclosure.terms) + _SPARE_BITS):
        bounded = {key: c for key, c in enclosure.terms.items() if not is_unbounded(*key)}
        best = _shortest(bounded, equation, allowed, is_free, most_terms)
        terms = best.terms | _unbounded_terms(result, enclosure, error, wanted)
        if len(terms) > most_terms:
            raise TooLarge(_TOO_MANY_TERMS)
        summands = tuple(_summand(equation, key, value) for key, value in ordered(terms))
        demands = _demands(best.bulk, enclosure, equation.length, allowed)
        return Rounded(summands, error_after_rounding(best.distance, error), *demands)


def with_right_digits(result: Result, most_terms: float, shown: Callable[[Decimal], sp.Expr]) -> Rounded:
    """For a Tau-solution on one piece. Each decimal is y_n's own coefficient, to a few figures at least.

    `shown` makes a symbol of it, so that sympy neither pads it nor multiplies it out.
    """
    plain, equation = rounded(result, None, most_terms), result.equation
    if result.is_closed_form:
        return plain
    first, error = _source(result, DEFAULT_DIGITS)
    with precision(first.bits):
        allowed = _allowed(first, equation.length, error, None, False)
    # A sum of powers is far better known than its coefficients are.
    digits = plain.working_digits + len(first.terms) + DEFAULT_DIGITS
    own = result.own_enclosure(digits)
    with precision(max(own.bits, ceil(digits * BITS_PER_DIGIT)) + _BITS_PER_TERM * len(own.terms)):
        bounded = {key: c for key, c in own.terms.items() if not is_unbounded(*key)}
        end, terms, balls = evaluate(equation.length), dict[tuple[Exponent, int], sp.Expr](), {}
        for (p, logs), c in bounded.items():
            place = floor(_digits_of(allowed / len(bounded) / power_bound(p.real, logs, Exponent(0), end)))
            real, imaginary = (_right_decimal(part, place) for part in (c.real, c.imag))
            if real or imaginary:
                terms[p, logs] = (shown(real) if real else 0) + (shown(imaginary) * sp.I if imaginary else 0)
                balls[p, logs] = evaluate(
                    sp.Rational(Fraction(real)) + sp.I * sp.Rational(Fraction(imaginary))
                )
        difference = combination(balls, [(-1, bounded)])
        distance = supremum_bound(difference, equation.length, longest=dense_length(difference))
        terms |= _unbounded_terms(result, own, error, DEFAULT_DIGITS)
        summands = tuple(_summand(equation, key, value) for key, value in ordered(terms))
        return replace(plain, summands=summands, error=error_after_rounding(distance, error))


def _right_decimal(value: arb, place: int) -> Decimal:
    """Down to 10**place or further, as far as the ball is sure; 0 for what is smaller than that."""
    if not abs(value) > arb(10) ** place / 2:
        return Decimal(0)
    return Decimal(decimal_text(value, max(_FEWEST_DIGITS, floor(_digits_of(value)) + 1 - place)))


def _demands(bulk: arb, own: Enclosure, length: sp.Expr, allowed: arb) -> tuple[int, int]:
    """The digits that terms of this bulk cancel, and those to work with."""
    with precision(own.bits):
        scale = own.curve().scale(length).max(allowed)
    return ceil(_digits_of(bulk / scale)), ceil(_digits_of(bulk / allowed)) + _SPARE_WORKING_DIGITS


def _shortest(
    own: Terms, equation: Equation, allowed: arb, is_free: bool, most_terms: float, figures: int = 0
) -> _Decimals:
    clear = {key: c for key, c in own.items() if not c.contains(0)}
    starts = [clear]
    if is_free:
        starts.append(economised(clear, equation.length, allowed * _SHARE_FOR_DROPPING))
    starts = [start for start in starts if _count_of_large(start, equation.length, allowed) <= most_terms]
    if not starts:
        raise TooLarge(_TOO_MANY_TERMS)
    choices = [_fewest_decimals(start, own, equation, allowed, figures) for start in starts]
    return min(choices, key=lambda choice: (not choice.distance <= allowed, choice.characters))


def _in_pieces(
    result: Result, own: Enclosure, error: ErrorBound, allowed: arb, is_free: bool, most_terms: float
) -> Rounded:
    """Each segment is rounded on its own span. Those that add up share the distance allowed."""
    equation, segments = result.equation, own.segments
    left, count = equation.origin, Layout(segments).depth
    sums, distances, bulks, lines = [], [], [], []
    with precision(own.bits + _BITS_PER_TERM * max(len(x.terms) for x in segments) + _SPARE_BITS):
        # sympy multiplies out and adds the constant and the linear terms, so these carry spare figures.
        reach = 1 + 2 * (abs(evaluate(left)) + evaluate(equation.length))
        linear = sum(
            (abs(c) * reach for x in segments for (p, _), c in x.terms.items() if p in (0, 1)), arb(0)
        )
        figures = ceil(_digits_of(linear * count / allowed)) + 3
        for k, segment in enumerate(segments):
            local = equation.part(segment.start, segment.span(equation.length))
            bounded = {key: c for key, c in segment.terms.items() if not is_unbounded(*key)}
            best = _shortest(bounded, local, allowed / count, is_free, most_terms, figures)
            terms = dict(best.terms)
            if len(bounded) < len(segment.terms):
                terms |= _unbounded_in_segment(result, k)
            most_terms -= max(1, len(terms))
            if most_terms < 0:
                raise TooLarge(_TOO_MANY_TERMS)
            sums.append(sp.Add(*(_summand(local, key, value) for key, value in ordered(terms))))
            distances.append(best.distance)
            bulks.append(best.bulk)
            lines += [c for (p, _), c in terms.items() if p in (0, 1)]
        distance = largest(distances) * count if count < len(segments) else sum(distances, arb(0))
        if count > 1 and (floats := sp.Tuple(*lines).atoms(sp.Float)):
            distance += 6 * count * (linear + allowed) / arb(2) ** min(number._prec for number in floats)
        demands = _demands(
            largest(bulks) * count if count < len(segments) else sum(bulks, arb(0)),
            own,
            equation.length,
            allowed,
        )
        return Rounded(
            (piecewise(equation, added_cases(segments, sums)),),
            error_after_rounding(distance, error),
            *demands,
        )


def _unbounded_in_segment(result: Result, index: int) -> Terms:
    if result.error.kind != "exact":
        raise TooLarge("The solution is unbounded at the start of a piece, so it has no rounded formula.")
    return {key: c for key, c in result.exact_form().segments[index].terms.items() if is_unbounded(*key)}


def _source(result: Result, digits: int) -> tuple[Enclosure, ErrorBound]:
    """What is rounded, and its error. A solution to fewer digits than these is refined."""
    answer = result.answer
    if answer.own and digits > (result.request.digits or 0) and answer.error.size is not None:
        better = answer.refine(digits + GUARD_DIGITS)
        return result.unknown_of(better), ErrorBound.of(better.bound)
    return result.own_enclosure(digits + GUARD_DIGITS), answer.error


def _digits_of(size: Ball) -> float:
    """About log10 |size|; 0 for a size of zero or infinity."""
    bits = size_in_bits(size)
    return bits / BITS_PER_DIGIT if isfinite(bits) else 0


def _sizes(terms: Terms, length: sp.Expr) -> list[arb]:
    """A bound on each term that is bounded."""
    end = evaluate(length)
    sizes = (abs(c) * power_bound(p.real, logs, Exponent(0), end) for (p, logs), c in terms.items())
    return [size for size in sizes if size.is_finite()]


def _cancelled_bits(own: Enclosure, length: sp.Expr) -> int:
    """By how much the largest term exceeds the sum."""
    with precision(own.bits):
        digits = _digits_of(largest(_sizes(own.terms, length))) - _digits_of(own.curve().scale(length))
    return max(0, ceil(digits * BITS_PER_DIGIT))


def _count_of_large(terms: Terms, length: sp.Expr, allowed: arb) -> int:
    """How many terms survive even the coarsest rounding."""
    return sum(size > allowed * 10 ** _PLACES[0] for size in _sizes(terms, length))


def _allowed(own: Enclosure, length: sp.Expr, error: ErrorBound, digits: int | None, insist: bool) -> arb:
    """How far the formula may be from y_n. With `insist`, digits that y_n lacks are kept of y_n itself."""
    scale, missed = own.curve().scale(length), error.ball
    if not scale > 0:
        scale = arb(1)
    goal = _SHARE_OF_GOAL * scale / arb(10) ** (digits or DEFAULT_DIGITS)
    if missed == 0 or (digits is not None and missed < goal):
        return (goal - missed).lower()
    if insist:
        return goal.lower()
    return (missed * _SHARE_OF_ERROR).min(scale / 10**_FEWEST_DIGITS).lower()


def _fewest_decimals(start: Terms, own: Terms, equation: Equation, allowed: arb, figures: int) -> _Decimals:
    """`start`, with the coarsest last places that keep it within `allowed` of `own`.

    The constant and the linear term have the precision of `figures` digits at least.
    """
    end = evaluate(equation.length)
    sizes = {(p, logs): power_bound(p.real, logs, Exponent(0), end) for p, logs in start}
    places = {key: floor(_digits_of(allowed / size)) for key, size in sizes.items()}
    # sympy multiplies c (t - a) out, which cancels as many digits as a exceeds the interval's length.
    cancelled = max(0, ceil(_digits_of(evaluate(_expanded_size(equation)) / end)))
    for shift in _PLACES:
        terms, balls, characters = {}, {}, 0
        for key, value in start.items():
            zeros = max(cancelled, figures - floor(_digits_of(value)) + places[key] + shift if figures else 0)
            number, ball = _decimal(value, places[key] + shift, zeros if key[0] in (0, 1) else 0)
            if number != 0:
                terms[key], balls[key] = number, ball
                characters += _characters(key, ball, places[key] + shift)
        difference = combination(balls, [(-1, own)])
        distance = supremum_bound(difference, equation.length, longest=dense_length(difference))
        distance += _expansion_error(terms, equation)
        if distance <= allowed:
            break
    multiplied_out = 2 * abs(balls.get((Exponent(1), 0), arb(0)) * evaluate(_expanded_size(equation)))
    return _Decimals(terms, distance, characters, sum(_sizes(balls, equation.length), multiplied_out))


def _characters(key: tuple[Exponent, int], coefficient: Ball, place: int) -> int:
    return ceil(_digits_of(coefficient)) - place + len(f" + .*t**{key[0]}")


def _expanded_size(equation: Equation) -> sp.Expr:
    """The a of t - a; for another distance, a bound on both its constant and its other part."""
    if equation.change is None:
        return equation.interval[0]
    return (
        abs(equation.change.distance.as_independent(equation.change.variable, as_Add=True)[0])
        + equation.length
    )


def _expansion_error(terms: Terms, equation: Equation) -> arb:
    """sympy reads b + c (t - a) as (b - c a) + c t, with up to three roundings at the precision of b or c."""
    left = _expanded_size(equation)
    constant, slope = (terms.get((Exponent(p), 0), sp.S.Zero) for p in (0, 1))
    floats = constant.atoms(sp.Float) | slope.atoms(sp.Float)
    if left == 0 or slope == 0 or not floats:
        return arb(0)
    values = {number: evaluate(sp.Rational(number)) for number in floats}
    size = abs(evaluate(constant, values)) + abs(evaluate(slope, values) * evaluate(left))
    return 3 * size / arb(2) ** min(number._prec for number in floats)


def _decimal(value: Ball, place: int, zeros: int = 0) -> tuple[sp.Expr, Ball]:
    """The nearest multiple of 10**place, and a ball around both its decimal and its binary value.

    The number is given the precision of `zeros` more places.
    """
    (real, real_ball), (imaginary, imaginary_ball) = (
        _real_decimal(x, place, zeros) for x in (value.real, value.imag)
    )
    if imaginary == 0:
        return real, real_ball
    return real + imaginary * sp.I, real_ball + imaginary_ball * evaluate(sp.I)


def _real_decimal(value: arb, place: int, zeros: int) -> tuple[sp.Expr, arb]:
    """A Float has the precision that sympy gives to its printed form."""
    unit = Fraction(10) ** place
    mantissa = round(exact_value(value.mid()) / unit)
    exact = sp.Rational(mantissa * unit)
    if exact.is_Integer and abs(exact) < 10**float_info.dig:
        return exact, evaluate(exact)
    number = sp.Float(exact, max(float_info.dig, len(str(fmpz(abs(mantissa)))) + zeros))
    return number, evaluate(exact).union(evaluate(sp.Rational(number)))


def _unbounded_terms(result: Result, own: Enclosure, error: ErrorBound, digits: int) -> Terms:
    """These stay exact where there is a bound, because any rounding of them is an unbounded error."""
    terms = {key: c for key, c in own.terms.items() if is_unbounded(*key)}
    if not terms:
        return {}
    if error.text is None:
        clear = {key: c for key, c in terms.items() if not c.contains(0)}
        return {key: _decimal(c, floor(_digits_of(c)) - digits)[0] for key, c in clear.items()}
    if error.kind != "exact" and structure_of(result.equation).family is Family.GRAPH:
        return {key: c for key, c in exact_head(result.equation).items() if is_unbounded(*key)}
    is_whole = error.kind == "exact" or not result.equation.has_terms
    exact = (
        result.exact_form().terms
        if is_whole
        else Problem(result.equation.changed(fredholm=None)).heads.terms[0]
    )
    return {key: c for key, c in exact.items() if is_unbounded(*key)}


def _summand(equation: Equation, key: tuple[Exponent, int], coefficient: sp.Expr) -> sp.Expr:
    p, logs = key
    power = equation.in_user_terms(t**p.expr * sp.log(t) ** logs)
    # sympy would multiply c (t - a) out, and round the product.
    if power.is_Add and coefficient.is_Number and coefficient != 1:
        return sp.Mul(coefficient, power, evaluate=False)
    return coefficient * power
