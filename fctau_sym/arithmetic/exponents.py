"""The one type of every exponent: of a power of t, a shift, the order of a derivative, the lattice's step.

>>> p = Exponent(1, 2) + Exponent.of(sp.sqrt(2))
>>> (2 * p - 1).expr, floor(p), p > 1
(2*sqrt(2), 1, True)
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from math import floor, gcd, lcm
from typing import Any

import sympy as sp
from flint import arb

from fctau_sym.arithmetic.balls import Ball, evaluate, exact_value, precision

_NO_REST = sp.S.Zero
# The real part of an irrational exponent is a lower bound that is sharp to about 70 digits.
_REAL_PART_BITS = 256
_HASH_FACTOR = 1_000_003
_ANY_VALUE = sp.Rational(62, 101)


class SampledSymbol(sp.Dummy):
    """Stands inside an `Exponent` for `plain`, a symbol or an irrational, and compares as the rational `sample`."""

    plain: sp.Symbol
    sample: sp.Rational

    @classmethod
    def of(cls, plain: sp.Symbol, sample: sp.Rational) -> SampledSymbol:
        symbol = cls(str(plain), real=True)
        symbol.plain, symbol.sample = plain, sample
        return symbol


class Exponent:
    """numerator/denominator + rest, where `rest` is a sympy expression with no rational summand.

    It computes like a Fraction. Exponents with the same `rest` can share a lattice. Order, floor and ceiling
    are those of the real part, and with symbols those of their samples. Nearly all exponents are rational,
    and the solver's inner loops run on them, so that case is kept to plain integers.
    """

    __slots__ = ("denominator", "numerator", "rest")

    def __init__(self, numerator: int = 0, denominator: int = 1, rest: sp.Expr = _NO_REST) -> None:
        if denominator != 1:
            shared = gcd(numerator, denominator) if denominator > 0 else -gcd(numerator, denominator)
            numerator, denominator = numerator // shared, denominator // shared
        self.numerator: int = numerator
        self.denominator: int = denominator
        self.rest: sp.Expr = rest

    @classmethod
    def of(cls, number: sp.Expr | Fraction | int) -> Exponent:
        if not isinstance(number, sp.Expr):
            return cls(number.numerator, number.denominator)
        if number.is_Rational:
            return cls(int(number.p), int(number.q))
        rational, rest = sp.expand(number).as_coeff_Add(rational=True)
        return cls(int(rational.p), int(rational.q), rest)

    @property
    def expr(self) -> sp.Expr:
        """In the user's own symbols."""
        rational = sp.Rational(self.numerator, self.denominator)
        return rational if self.rest is _NO_REST else rational + _plain(self.rest)

    @property
    def _sampled_expr(self) -> sp.Expr:
        return sp.Rational(self.numerator, self.denominator) + self.rest

    @property
    def is_symbolic(self) -> bool:
        return bool(self.rest.free_symbols)

    def _sympy_(self) -> sp.Expr:
        return self.expr

    @property
    def ball(self) -> Ball:
        rational = arb(self.numerator) if self.denominator == 1 else arb(self.numerator) / self.denominator
        return rational if self.rest is _NO_REST else rational + evaluate(self.rest)

    @property
    def rational(self) -> Exponent:
        """The exponent without its rest."""
        return self if self.rest is _NO_REST else Exponent(self.numerator, self.denominator)

    @property
    def real(self) -> Exponent:
        """The real part as a rational; where that is irrational, a sharp lower bound."""
        return self if self.rest is _NO_REST else self.rational + _real_part(self.rest)

    @property
    def is_rational(self) -> bool:
        return self.rest is _NO_REST

    @property
    def is_whole(self) -> bool:
        return self.denominator == 1 and self.rest is _NO_REST

    @property
    def is_natural(self) -> bool:
        return self.is_whole and self.numerator >= 0

    def lattice(self, step: Exponent, count: int) -> list[Exponent]:
        """This exponent and those that follow it, `step` apart."""
        if step.rest is not _NO_REST:
            return [self + r * step for r in range(count)]
        below = self.denominator * step.denominator
        first, stride = self.numerator * step.denominator, step.numerator * self.denominator
        return [Exponent(first + r * stride, below, self.rest) for r in range(count)]

    def __add__(self, other: Exponent | int) -> Exponent:
        if isinstance(other, int):
            return (
                Exponent(self.numerator + other * self.denominator, self.denominator, self.rest)
                if other
                else self
            )
        if other.rest is not _NO_REST:
            rest = self.rest + other.rest
        elif other.numerator:
            rest = self.rest
        else:
            return self
        a, b = self.denominator, other.denominator
        return Exponent(self.numerator * b + other.numerator * a, a * b, rest)

    __radd__ = __add__

    def __neg__(self) -> Exponent:
        return Exponent(-self.numerator, self.denominator, _NO_REST if self.rest is _NO_REST else -self.rest)

    def __sub__(self, other: Exponent | int) -> Exponent:
        if isinstance(other, int) or other.rest is not _NO_REST:
            return self + -other
        a, b = self.denominator, other.denominator
        return (
            Exponent(self.numerator * b - other.numerator * a, a * b, self.rest) if other.numerator else self
        )

    def __rsub__(self, other: int) -> Exponent:
        return -self + other

    def __mul__(self, other: Exponent | int) -> Exponent:
        if self.rest is not _NO_REST or not (isinstance(other, int) or other.rest is _NO_REST):
            return Exponent.of(
                self._sampled_expr * (other if isinstance(other, int) else other._sampled_expr)
            )
        return Exponent(self.numerator * other.numerator, self.denominator * other.denominator)

    __rmul__ = __mul__

    def __truediv__(self, other: Exponent | int) -> Exponent:
        if not other:
            raise ZeroDivisionError
        if self.rest is _NO_REST and (isinstance(other, int) or other.rest is _NO_REST):
            return Exponent(self.numerator * other.denominator, self.denominator * other.numerator)
        if not (isinstance(other, int) or other.rest is _NO_REST):
            return Exponent.of(sp.cancel(self._sampled_expr / other._sampled_expr))
        return self * Exponent(other.denominator, other.numerator)

    def __rtruediv__(self, other: int) -> Exponent:
        return Exponent(other) / self

    def __floordiv__(self, other: Exponent | int) -> int:
        return floor(self / other)

    def __mod__(self, other: Exponent | int) -> Exponent:
        if self.rest is _NO_REST and (isinstance(other, int) or other.rest is _NO_REST):
            a, b = self.denominator, other.denominator
            return Exponent(self.numerator * b % (other.numerator * a), a * b)
        return self - other * (self // other)

    def __abs__(self) -> Exponent:
        return -self if self < 0 else self

    def __floor__(self) -> int:
        real = self.real
        return real.numerator // real.denominator

    def __ceil__(self) -> int:
        real = self.real
        return -(-real.numerator // real.denominator)

    __int__ = __floor__

    def __float__(self) -> float:
        real = self.real
        return real.numerator / real.denominator

    def __bool__(self) -> bool:
        return self.numerator != 0 or self.rest is not _NO_REST

    def _excess(self, other: Exponent | int) -> int:
        """An integer with the sign of the real part of self - other."""
        if self.rest is _NO_REST and (isinstance(other, int) or other.rest is _NO_REST):
            return self.numerator * other.denominator - other.numerator * self.denominator
        return (self - other).real.numerator

    def __lt__(self, other: Exponent | int) -> bool:
        return self._excess(other) < 0

    def __le__(self, other: Exponent | int) -> bool:
        return self._excess(other) <= 0

    def __gt__(self, other: Exponent | int) -> bool:
        return self._excess(other) > 0

    def __ge__(self, other: Exponent | int) -> bool:
        return self._excess(other) >= 0

    def __eq__(self, other: Any) -> bool:
        if isinstance(other, Exponent):
            is_same = self.numerator == other.numerator and self.denominator == other.denominator
            return is_same and (self.rest is other.rest or self.rest == other.rest)
        if isinstance(other, int):
            return self.numerator == other and self.is_whole
        return self.rest is _NO_REST and Fraction(self.numerator, self.denominator) == other

    def __hash__(self) -> int:
        if self.rest is not _NO_REST:
            return hash((self.numerator, self.denominator, self.rest))
        return self.numerator if self.denominator == 1 else self.numerator * _HASH_FACTOR + self.denominator

    def __reduce__(self) -> tuple[Any, ...]:
        return Exponent, (self.numerator, self.denominator, _plain(self.rest))

    def __repr__(self) -> str:
        return str(self.expr)


@lru_cache(maxsize=1024)
def _plain(number: sp.Expr) -> sp.Expr:
    return number.xreplace({x: x.plain for x in number.atoms(SampledSymbol)})


@lru_cache(maxsize=1024)
def _real_part(number: sp.Expr) -> Exponent:
    if number.free_symbols:
        # A symbol without a sample is met only where terms are sorted for display.
        values = {x: x.sample if isinstance(x, SampledSymbol) else _ANY_VALUE for x in number.free_symbols}
        return Exponent.of(number.xreplace(values)).real
    with precision(_REAL_PART_BITS):
        return Exponent.of(exact_value(evaluate(number).real.lower()))


def common_step(exponents: Iterable[Exponent]) -> Exponent:
    """The largest rational of which all these rationals are whole multiples; 0 if all are 0."""
    numerator, denominator = 0, 1
    for exponent in exponents:
        numerator, denominator = gcd(numerator, exponent.numerator), lcm(denominator, exponent.denominator)
    return Exponent(numerator, denominator)
