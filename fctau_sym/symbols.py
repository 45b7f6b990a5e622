"""The variables that the algebra works in, and exact rationals between Python and sympy."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from math import gcd, lcm

import sympy as sp

t = sp.Symbol("t", positive=True)
s = sp.Symbol("s", positive=True)
# Stands for t - s inside a kernel. A Dummy cannot collide with a user's parameter.
lag = sp.Dummy("u", positive=True)


def to_fraction(number: sp.Rational) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def to_rational(number: Fraction | int) -> sp.Rational:
    return sp.Rational(number.numerator, number.denominator)


def split_rational(number: sp.Expr) -> tuple[Fraction, sp.Expr]:
    """(rational summand, the rest) of an exponent or of an argument of Gamma."""
    rational, rest = number.as_coeff_Add(rational=True)
    return to_fraction(rational), rest


def common_step(numbers: Iterable[Fraction]) -> Fraction:
    """The largest rational of which all are whole multiples; 0 if all are 0."""
    numerator, denominator = 0, 1
    for number in numbers:
        numerator, denominator = gcd(numerator, number.numerator), lcm(denominator, number.denominator)
    return Fraction(numerator, denominator)
