"""The tuned back end: fractions of python-flint's multivariate polynomials."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from math import gcd

import sympy as sp
from flint import fmpq_mpoly_ctx

from fctau_sym import limits
from fctau_sym.arithmetic.balls import evaluate, precision
from fctau_sym.arithmetic.exact import ExactField, Polynomial, Result, compute_exactly
from fctau_sym.arithmetic.field import Element, Matrix
from fctau_sym.budget import Budget
from fctau_sym.errors import TooLarge, Unsupported

# What an operation costs in Python, counted in products of two terms.
_OVERHEAD = 100
_SMALL = 16
_TOO_MUCH = "The exact form takes too much work to build."


class _Quotient:
    """A fraction in lowest terms whose denominator is monic."""

    __slots__ = ("bottom", "field", "top")

    def __init__(self, field: FlintField, top: Polynomial, bottom: Polynomial) -> None:
        self.field, self.top, self.bottom = field, top, bottom

    def cost_with(self, other: _Quotient) -> int:
        """A rough cost: pairs of terms, weighted by the length of the numbers and by the number of variables."""
        cost = (len(self.top) + len(self.bottom)) * (len(other.top) + len(other.bottom))
        if cost > _SMALL:
            # A greatest common divisor gets dearer fast with the variables of the denominators.
            below = sum(
                degree > 0 for x in (self, other) if len(x.bottom) > 1 for degree in x.bottom.degrees()
            )
            bits = max(x.top.leading_coefficient().height_bits() for x in (self, other))
            cost *= (1 + self.top.context().nvars() // 12) * (1 + below**2 // 64) * (1 + (bits // 400) ** 2)
        return cost + _OVERHEAD

    def _charge(self, other: _Quotient) -> None:
        if not self.field.budget.spend(self.cost_with(other)):
            raise TooLarge(_TOO_MUCH)

    def __add__(self, other: _Quotient | int) -> _Quotient:
        if isinstance(other, int):
            return _Quotient(self.field, self.top + self.bottom * other, self.bottom)
        if self.bottom.is_one() and other.bottom.is_one():
            return _Quotient(self.field, self.top + other.top, self.bottom)
        if len(self.bottom) + len(other.bottom) > 2:
            self._charge(other)
        shared = _gcd(self.bottom, other.bottom)
        mine, theirs = self.bottom / shared, other.bottom / shared
        top, shared = _cancel(self.top * theirs + other.top * mine, shared)
        return self.field.zero if top.is_zero() else _Quotient(self.field, top, mine * theirs * shared)

    def __mul__(self, other: _Quotient | int) -> _Quotient:
        if isinstance(other, int):
            return _Quotient(self.field, self.top * other, self.bottom) if other else self.field.zero
        if self.top.is_zero() or other.top.is_zero():
            return self.field.zero
        self._charge(other)
        (a, d), (c, b) = _cancel(self.top, other.bottom), _cancel(other.top, self.bottom)
        return _Quotient(self.field, a * c, b * d)

    def _inverse(self) -> _Quotient:
        if self.top.is_zero():
            raise ZeroDivisionError
        lead = self.top.leading_coefficient()
        return _Quotient(self.field, self.bottom / lead, self.top / lead)

    def __truediv__(self, other: _Quotient | int) -> _Quotient:
        if isinstance(other, int):
            return _Quotient(self.field, self.top / other, self.bottom)
        return self * other._inverse()

    def __rtruediv__(self, other: int) -> _Quotient:
        return self._inverse() * other

    def __pow__(self, count: int) -> _Quotient:
        if count < 0:
            return self._inverse() ** -count
        if len(self.top) + len(self.bottom) <= 2 or count < 2:
            return _Quotient(self.field, self.top**count, self.bottom**count)
        return self ** (count // 2) * self ** (count - count // 2)

    def __neg__(self) -> _Quotient:
        return _Quotient(self.field, -self.top, self.bottom)

    def __sub__(self, other: _Quotient | int) -> _Quotient:
        return self + -other

    def __rsub__(self, other: int) -> _Quotient:
        return -self + other

    def __eq__(self, other: object) -> bool:
        if isinstance(other, _Quotient):
            return self.top == other.top and self.bottom == other.bottom
        return self.top.is_zero() if other == 0 else self.bottom.is_one() and self.top == other

    __radd__ = __add__
    __rmul__ = __mul__


def _gcd(a: Polynomial, b: Polynomial) -> Polynomial:
    """flint ends the process if the dense form that it works with does not fit in memory."""
    if len(a) > 1 and len(b) > 1 and max(a.total_degree(), b.total_degree()) > limits.EXACT_DEGREE:
        for own, other in zip(zip(*a.monoms()), zip(*b.monoms())):
            # flint first takes out the lowest power of each variable, and the common step of the rest.
            rises = [int(power - low) for powers in (own, other) for low in [min(powers)] for power in powers]
            if max(rises) > limits.EXACT_DEGREE * gcd(*rises):
                raise TooLarge(
                    f"The exact form has a polynomial of too high a degree. {limits.SHORTER_EXPONENTS}"
                )
    return a.gcd(b)


def _cancel(top: Polynomial, bottom: Polynomial) -> tuple[Polynomial, Polynomial]:
    if bottom.is_one():
        return top, bottom
    shared = _gcd(top, bottom)
    return (top, bottom) if shared.is_one() else (top / shared, bottom / shared)


@lru_cache(maxsize=32)
def _ring(size: int) -> tuple[Polynomial, Polynomial, Sequence[Polynomial]]:
    """0, 1 and the variables."""
    ring = fmpq_mpoly_ctx.get(("x", size), "lex")
    return ring.constant(0), ring.constant(1), ring.gens()


class FlintField(ExactField):
    spare_generators = 3

    def _make_ring(self, size: int) -> Sequence[Polynomial]:
        zero, one, variables = _ring(size)
        self.zero, self.one = _Quotient(self, zero, one), _Quotient(self, one, one)
        return variables

    def expect(self, operations: float) -> None:
        if operations * _OVERHEAD > self.budget.left:
            raise TooLarge(_TOO_MUCH)

    def expect_elimination(self, rows: Matrix) -> None:
        pivot, *others = rows
        # With short entries the count would take as long as the work.
        if len(pivot[0].top) <= _SMALL:
            return
        pairs = (
            x for row in others for j in range(1, len(row)) for x in ((pivot[0], row[j]), (row[0], pivot[j]))
        )
        if sum(a.cost_with(b) for a, b in pairs if len(a.top) and len(b.top)) > self.budget.left:
            raise TooLarge(_TOO_MUCH)

    def parts(self, element: Element) -> tuple[Polynomial, Polynomial]:
        return element.top, element.bottom

    def quotient(self, numerator: Polynomial, denominator: Polynomial) -> Element:
        one = self.one.bottom
        return _Quotient(self, numerator, one) / _Quotient(self, denominator, one)


def exactly(computation: Callable[[ExactField], Result], budget: Budget | None = None) -> Result:
    """Runs `computation` in the default exact field."""
    return compute_exactly(computation, FlintField, budget)


def vanishes(number: sp.Expr) -> bool:
    """Whether an exact number is zero, for all values of its symbols."""
    if number.is_Rational:
        return number == 0
    return exactly(lambda field: field.is_zero(field.convert(number)))


def is_known_zero(number: sp.Expr) -> bool:
    """`vanishes`, but false where that cannot be decided."""
    try:
        return vanishes(number)
    except (Unsupported, TooLarge):
        return False


def is_real_number(number: sp.Expr) -> bool:
    """Whether a constant is known to be real. That it holds no I says nothing: (-1)**(1/3) and asin(2) do not."""
    if number.is_extended_real is not None:
        return bool(number.is_extended_real)
    if number.free_symbols:
        # Parameters count as positive.
        names = {x: sp.Dummy(positive=True) for x in number.free_symbols if x.is_real is None}
        return bool(number.xreplace(names).is_extended_real)
    with precision(128):
        imaginary = evaluate(number).imag
    return imaginary.is_zero() or (imaginary.contains(0) and is_known_zero(sp.im(number)))


def shortened(number: sp.Expr) -> sp.Expr:
    """An exact number in the field's short form."""
    return number if number.is_Rational else exactly(lambda field: field.to_sympy(field.convert(number)))
