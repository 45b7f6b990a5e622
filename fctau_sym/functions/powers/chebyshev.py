"""Functions on [0, 1] as Chebyshev series with a proved error, and the way to powers and back.

T_k stands for T_k(2x - 1). Sums and products keep their size in this basis, which they do not in powers.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flint import acb, acb_poly, arb, arb_poly, ctx, fmpz_poly

from fctau_sym import limits
from fctau_sym.arithmetic.balls import Ball, precision
from fctau_sym.errors import TooFine, TooLarge

# Going to powers and back cancels under this many bits for each coefficient.
BITS_PER_COEFFICIENT = 4
_ZERO = arb(0)


def polynomial(coefficients: Sequence[Ball]) -> Any:
    return (acb_poly if acb in map(type, coefficients) else arb_poly)(list(coefficients))


def fits_in_memory(count: int, bits: int) -> bool:
    """Whether so many coefficients can change their basis. flint ends the process if memory runs out."""
    return count * bits <= limits.SERIES_BITS


def _require_room(count: int) -> None:
    if not fits_in_memory(count, ctx.prec):
        raise TooLarge(f"A series of {count} terms of {ctx.prec} bits is past the limit on memory.")


def _reversed(p: Any, count: int) -> Any:
    coefficients = p.coeffs()
    return type(p)([_ZERO] * (count - len(coefficients)) + coefficients[::-1])


def _moebius(p: Any, count: int, before: Sequence[int], after: Sequence[int]) -> Any:
    """p(a + b/v) v**(count - 1) at v = c + d x, for `before` = (a, b) and `after` = (c, d)."""
    kind = type(p)
    return _reversed(p(kind(list(before))), count)(kind(list(after)))


def to_powers(coefficients: Sequence[Ball]) -> list[Ball]:
    """With z = (1 + w)/(1 - w) and x = 1/(1 - w**2), T_k is the even part of z**k in w."""
    count = len(coefficients)
    if count < 2:
        return list(coefficients)
    _require_room(count)
    series = polynomial(coefficients)
    kind = type(series)
    in_w = _moebius(series, count, (-1, 2), (1, -1)) * kind(fmpz_poly([1, 1]) ** (count - 1))
    found = kind(in_w.coeffs()[::2])(kind([1, -1])).coeffs()
    return [_ZERO] * (count - len(found)) + found[::-1]


def from_powers(coefficients: Sequence[Ball]) -> list[Ball]:
    """The inverse of `to_powers`: z**n p is a polynomial in z, whose upper half has the coefficients."""
    count = len(coefficients)
    if count < 2:
        return list(coefficients)
    _require_room(count)
    backwards = polynomial(coefficients[::-1])
    kind = type(backwards)
    in_w = backwards(kind([1, -1]))(kind([0, 0, 1]))
    laurent = _moebius(in_w, 2 * count - 1, (1, -2), (1, 1)) * (arb(2) ** (3 - 2 * count))
    # The lower half is the same, and has met less rounding.
    found = laurent.coeffs()[:count]
    found = [_ZERO] * (count - len(found)) + found[::-1]
    return [found[0] / 2, *found[1:]]


def with_spare_bits(
    change: Callable[[Sequence[Ball]], list[Ball]], coefficients: Sequence[Ball]
) -> list[Ball]:
    """`to_powers` or `from_powers`, with the further bits that it cancels."""
    with precision(ctx.prec + BITS_PER_COEFFICIENT * len(coefficients) + 32):
        return change(coefficients)


@dataclass(frozen=True)
class Model:
    """The function meant is within `error` of the series. Results have the current precision."""

    coefficients: list[Ball]
    error: arb = _ZERO

    @cached_property
    def series_size(self) -> arb:
        return sum(map(abs, self.coefficients), _ZERO).upper()

    @property
    def size(self) -> arb:
        """A bound on the function's modulus."""
        return self.series_size + self.error

    def __add__(self, other: Model) -> Model:
        total = polynomial(self.coefficients) + polynomial(other.coefficients)
        return Model(total.coeffs(), self.error + other.error)

    def scaled(self, factor: Ball) -> Model:
        return Model([c * factor for c in self.coefficients], self.error * abs(factor))

    def __mul__(self, other: Model) -> Model:
        """T_j T_k = (T_(j+k) + T_|j-k|)/2, as for z**k + z**-k."""
        error = _ZERO
        if not (self.error.is_zero() and other.error.is_zero()):
            error = self.error * other.size + other.error * self.series_size
        a, b = sorted((self.coefficients, other.coefficients), key=len)
        if len(a) < 2:
            return Model([c * a[0] for c in b] if a else [], error)
        first, second = (polynomial([*c[:0:-1], 2 * c[0], *c[1:]]) for c in (a, b))
        found = (first * second * 0.5).coeffs()[len(a) + len(b) - 2 :]
        return Model([found[0] / 2, *found[1:]] if found else [], error).trimmed()

    def lifted(self, steps: int) -> Model:
        """Times x**steps."""
        if not steps:
            return self
        if steps > limits.LATTICE_STEPS:
            raise TooFine(
                f"Two powers are {steps} steps of their lattice apart, above the limit of "
                f"{limits.LATTICE_STEPS}. {limits.SHORTER_EXPONENTS}"
            )
        binomials = (fmpz_poly([1, 1]) ** (2 * steps)).coeffs()[steps:]
        scale = arb(2) ** (1 - 2 * steps)
        return self * Model([binomials[0] * scale / 2, *(c * scale for c in binomials[1:])]).trimmed()

    def trimmed(self) -> Model:
        """Without the last coefficients that are below rounding."""
        coefficients, count = self.coefficients, len(self.coefficients)
        size = sum(
            map(abs, coefficients[:: max(1, count // 8)]), abs(coefficients[1]) if count > 1 else _ZERO
        )
        allowed, dropped = size.mid() * arb(2) ** (4 - ctx.prec), _ZERO
        while count and abs(coefficients[count - 1].mid()) <= allowed:
            count -= 1
            dropped += abs(coefficients[count])
        return Model(coefficients[:count], self.error + dropped)

    def cut(self, tolerance: arb) -> Model:
        """Without the last coefficients, as far as they sum to less than the tolerance."""
        coefficients, dropped = list(self.coefficients), _ZERO
        while coefficients and dropped + abs(coefficients[-1]) < tolerance:
            dropped += abs(coefficients.pop())
        return Model(coefficients, self.error + dropped)

    def centred(self) -> Model:
        """With the radii moved into the error, so that cancellation does not multiply them."""
        radii = sum((c.rad() for c in self.coefficients), _ZERO)
        return Model([c.mid() for c in self.coefficients], self.error + radii)

    def rounded(self) -> Model:
        """At the current precision."""
        return Model([+c for c in self.coefficients], self.error).trimmed()
