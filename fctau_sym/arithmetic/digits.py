"""Decimal text for a ball, with only the digits that every number in it shares after rounding."""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache
from math import ceil, floor, log10

import mpmath
from flint import acb, arb, ctx, fmpz

from fctau_sym.arithmetic.balls import BITS_PER_DIGIT, Ball, exact_value, size_in_bits

# A ball this much narrower than the last digit, and still across a tie, is rounded from its centre.
TIE_DIGITS = 25
_ZERO, _HALF = arb(0), arb(0.5)


def _decade(number: Fraction) -> int:
    """floor(log10(number))."""
    guess = floor(log10(number.numerator) - log10(number.denominator))
    return next(e for e in (guess + 1, guess, guess - 1) if Fraction(10) ** e <= number)


def _rounded(ball: arb, digits: int) -> tuple[int, int] | None:
    """(m, e) with the most digits, up to `digits`, such that the whole ball rounds to m * 10**e."""
    centre, radius = exact_value(ball.mid()), exact_value(ball.rad())
    if abs(centre) <= radius:
        return None
    decade = _decade(abs(centre))
    finest = decade + 1 - digits
    for exponent in range(max(finest, _decade(radius)) if radius else finest, decade + 1):
        last_place = Fraction(10) ** exponent
        mantissa = round(centre / last_place)
        is_tie = radius * 10**TIE_DIGITS < last_place
        if is_tie or round((centre - radius) / last_place) == round((centre + radius) / last_place):
            return (mantissa // 10, exponent + 1) if abs(mantissa) == 10**digits else (mantissa, exponent)
    return None


def _written(mantissa: int, exponent: int) -> str:
    sign, figures = "-" if mantissa < 0 else "", str(fmpz(abs(mantissa)))
    decade = exponent + len(figures) - 1
    if exponent > 0 or decade < -5:
        return f"{sign}{_scientific(figures, decade)}"
    figures = figures.rjust(1 - exponent, "0")
    return sign + (f"{figures[:exponent]}.{figures[exponent:]}" if exponent else figures)


def _scientific(figures: str, decade: int) -> str:
    return f"{figures[0]}{'.' if figures[1:] else ''}{figures[1:]}e{decade}"


def _real_text(ball: arb, digits: int) -> str:
    if ball == 0:
        return "0"
    rounded = _rounded(ball, digits)
    if rounded:
        return _written(*rounded)
    # Nothing but zeros is known: show as many as are sure.
    places = -_decade(2 * exact_value(ball.abs_upper())) - 1
    return "0." + "0" * min(places, digits) if places > 0 else f"0e{-places}"


def decimal_text(ball: Ball, digits: int) -> str:
    if not isinstance(ball, acb):
        return _real_text(ball, digits)
    real, imaginary = _real_text(ball.real, digits), _real_text(ball.imag, digits)
    return f"{real} {'-' if imaginary[0] == '-' else '+'} {imaginary.lstrip('-')}*I"


@lru_cache(maxsize=64)
def _power_of_ten(exponent: int, bits: int) -> arb:
    """At the current precision, which is `bits`."""
    return arb(10) ** exponent


def _surely_rounds(ball: arb, digits: int) -> bool:
    """The common case of `has_digits`, decided in ball arithmetic, which is far quicker than fractions."""
    size = abs(float(ball))
    if not 1e-300 < size < 1e300:
        return False
    scaled = ball * _power_of_ten(digits - 1 - floor(log10(size) - 1e-9), ctx.prec)
    return abs(scaled) < _power_of_ten(digits, ctx.prec) and (scaled + _HALF).floor().is_exact()


def has_digits(ball: Ball, digits: int) -> bool:
    """Whether `decimal_text` would give all the digits, in each part."""
    if type(ball) is arb and _surely_rounds(ball, digits):
        return True
    if not ball.is_finite():
        return False
    for part in (ball.real, ball.imag):
        if not (part.is_zero() or _surely_rounds(part, digits)):
            rounded = _rounded(part, digits)
            if rounded is None or abs(rounded[0]) < 10 ** (digits - 1):
                return False
    return True


def missing_digits(ball: Ball, digits: int) -> int:
    """A guess at how many more digits of accuracy `has_digits` needs."""
    parts = [part for part in (ball.real, ball.imag) if not part.is_exact()]
    if any(not abs(part) > 0 for part in parts):
        return digits + 20
    known = min((size_in_bits(part) - size_in_bits(part.rad()) for part in parts), default=0)
    return max(0, ceil(digits - known / BITS_PER_DIGIT)) + 8


def rounded_up(number: Fraction, digits: int) -> Fraction:
    """The least number of so many significant digits that is not below this one."""
    unit = Fraction(10) ** (_decade(number) + 1 - digits) if number else 1
    return Fraction(ceil(number / unit) * unit)


def scientific_text(number: Fraction, digits: int = 3, upward: bool = False) -> str:
    """As 5.17e-3. A bound is rounded upward, so that it stays a bound."""
    if number == 0:
        return "0"
    decade = _decade(number)
    scaled = number / Fraction(10) ** (decade + 1 - digits)
    figures = str(ceil(scaled) if upward else round(scaled))
    return _scientific(figures[:digits], decade + len(figures) - digits)


def to_mpmath(ball: Ball, digits: int) -> mpmath.mpf | mpmath.mpc:
    """The ball's centre with a few guard digits; a part that may be zero is zero."""

    bits = ceil((digits + TIE_DIGITS + 5) * BITS_PER_DIGIT)
    if isinstance(ball, acb):
        return mpmath.mp.make_mpc((_raw(ball.real, bits), _raw(ball.imag, bits)))
    return mpmath.mp.make_mpf(_raw(ball, bits))


def _raw(value: arb, bits: int) -> tuple[int, ...]:
    mantissa, exponent = (0, 0) if value.contains(_ZERO) else value.mid().man_exp()
    return mpmath.libmp.from_man_exp(int(mantissa), int(exponent), bits, "n")
