"""Functions that are analytic at the origin in fractional powers of t, s and t - s.

An `Analytic` is a small expression tree in which every subtree is such a function. That is what lets
one tree give an exact Taylor series, and ball enclosures that prove where it is analytic.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from heapq import heappop, heappush
from math import comb, lcm

import sympy as sp

from fctau_sym import limits
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element, Field
from fctau_sym.arithmetic.flint_field import is_real_number
from fctau_sym.errors import TooLarge
from fctau_sym.functions.catalogue import called, taylor_coefficients
from fctau_sym.symbols import lag, s, t

Powers = tuple[Exponent, Exponent, Exponent]
"""The exponents of t, s and t - s in a monomial."""

VARIABLES = (t, s, lag)
NO_POWERS: Powers = (Exponent(0), Exponent(0), Exponent(0))
_MOST_PRODUCTS = 5_000_000
_TOO_MANY_TERMS = "The Taylor series of the data has too many terms."
_BITS_OF_DEGREE = 23


def monomial(powers: Powers) -> sp.Expr:
    return sp.Mul(*(variable**power.expr for variable, power in zip(VARIABLES, powers) if power))


def added(a: Powers, b: Powers, times: Exponent | int = 1) -> Powers:
    if times == 1:
        return (a[0] + b[0], a[1] + b[1], a[2] + b[2])
    i, j, k = (x + times * y if y else x for x, y in zip(a, b))
    return (i, j, k)


def on_axis(axis: int, power: Exponent) -> Powers:
    i, j, k = (power if place == axis else NO_POWERS[place] for place in range(3))
    return (i, j, k)


class SeriesRing:
    """Series in the `root`-th roots of the variables, cut below a total order.

    A series is a dict. Its keys pack the total order and the three exponents into one int, so
    that adding keys multiplies monomials and comparing them compares orders.
    """

    def __init__(self, field: Field, root: int) -> None:
        self.field, self.root = field, root
        self._bits = _BITS_OF_DEGREE + root.bit_length()
        self._products_left = _MOST_PRODUCTS

    def key(self, powers: Powers) -> int:
        i, j, k = (int(power * self.root) for power in powers)
        return ((((i + j + k << self._bits) + i) << self._bits) + j << self._bits) + k

    def order(self, key: int) -> int:
        return key >> 3 * self._bits

    def powers(self, key: int) -> Powers:
        bits, mask, root = self._bits, (1 << self._bits) - 1, self.root
        return (
            Exponent(key >> 2 * bits & mask, root),
            Exponent(key >> bits & mask, root),
            Exponent(key & mask, root),
        )

    def times(self, a: dict[int, Element], b: dict[int, Element], order: int) -> dict[int, Element]:
        result: dict[int, Element] = {}
        end, ascending = order << 3 * self._bits, sorted(b.items())
        for left, x in a.items():
            for right, y in ascending:
                key = left + right
                if key >= end:
                    break
                result[key] = result[key] + x * y if key in result else x * y
                self._products_left -= 1
            if self._products_left < 0:
                raise TooLarge(_TOO_MANY_TERMS)
        return result

    def composed(self, outer: Sequence[Element], inner: dict[int, Element], order: int) -> dict[int, Element]:
        """The sum of outer[k] * h**k, where h is `inner` less its constant term."""
        h = {key: value for key, value in inner.items() if key}
        result: dict[int, Element] = {}
        power = {0: self.field.one}
        for coefficient in outer:
            if not coefficient == 0:  # noqa: SIM201  (for balls, != means provably different)
                for key, value in power.items():
                    result[key] = result.get(key, self.field.zero) + coefficient * value
            power = self.times(power, h, order)
        return result

    def power(
        self, inner: dict[int, Element], centre: Element, exponent: Element, start: Element, order: int
    ) -> dict[int, Element]:
        """g = f**e by Miller's recurrence on the parts of each order: k f_0 g_k = Σ ((e + 1) j - k) f_j g_(k-j)."""
        parts: dict[int, dict[int, Element]] = {}
        for key, value in inner.items():
            if key:
                parts.setdefault(self.order(key), {})[key] = value
        # Only sums of the parts' orders occur, and on a fine lattice they are few.
        found, pending, seen = {0: {0: start}}, sorted(parts), set(parts)
        while pending and (k := heappop(pending)) < order:
            total: dict[int, Element] = {}
            for j, part in parts.items():
                if k - j in found:
                    weight = ((exponent + 1) * j - k) / (centre * k)
                    for key, value in self.times(part, found[k - j], order).items():
                        total[key] = total[key] + weight * value if key in total else weight * value
            if total:
                found[k] = total
            for later in {k + j for j in parts} - seen:
                seen.add(later)
                heappush(pending, later)
        return {key: value for part in found.values() for key, value in part.items()}

    def needed(self, inner: dict[int, Element], order: int) -> int:
        """How many outer coefficients `composed` can use."""
        lowest = min((self.order(key) for key in inner if key), default=order)
        if (count := (order - 1) // lowest + 1) > limits.TAYLOR_TERMS:
            raise TooLarge(_TOO_MANY_TERMS)
        return count


class Analytic(ABC):
    @property
    @abstractmethod
    def expr(self) -> sp.Expr: ...

    @property
    @abstractmethod
    def origin(self) -> sp.Expr:
        """The exact value at t = s = 0."""

    @property
    @abstractmethod
    def is_real(self) -> bool:
        """Whether the function is known to be real wherever it is analytic."""

    @abstractmethod
    def monomials(self) -> Iterator[Powers]:
        """The monomials that the function is built from."""

    @abstractmethod
    def series(self, ring: SeriesRing, order: int) -> dict[int, Element]: ...

    @cached_property
    def axes(self) -> tuple[int, ...]:
        """The places in VARIABLES of the variables that occur."""
        return tuple(axis for axis in range(3) if any(powers[axis] for powers in self.monomials()))

    @cached_property
    def roots(self) -> tuple[int, ...]:
        """For each variable, the least common denominator of its exponents."""
        return tuple(lcm(*(powers[axis].denominator for powers in self.monomials())) for axis in range(3))

    @property
    def root(self) -> int:
        return lcm(*self.roots)

    def taylor(self, field: Field, order: int) -> dict[Powers, Element]:
        """The terms of total degree below order / root."""
        ring = SeriesRing(field, self.root)
        return (
            {ring.powers(key): value for key, value in self.series(ring, order).items()} if order > 0 else {}
        )


@dataclass(frozen=True)
class AnalyticSum(Analytic):
    """A sum of terms (coefficient, powers, factors), with no negative power."""

    terms: tuple[tuple[sp.Expr, Powers, tuple[Analytic, ...]], ...]

    @cached_property
    def expr(self) -> sp.Expr:
        return sp.Add(*(c * monomial(p) * sp.Mul(*(f.expr for f in factors)) for c, p, factors in self.terms))

    @cached_property
    def origin(self) -> sp.Expr:
        return sp.Add(
            *(c * sp.Mul(*(f.origin for f in factors)) for c, p, factors in self.terms if not any(p))
        )

    @cached_property
    def is_real(self) -> bool:
        return all(is_real_number(c) and all(f.is_real for f in factors) for c, _, factors in self.terms)

    def monomials(self) -> Iterator[Powers]:
        for _, powers, factors in self.terms:
            yield powers
            for factor in factors:
                yield from factor.monomials()

    def series(self, ring: SeriesRing, order: int) -> dict[int, Element]:
        total: dict[int, Element] = {}
        for coefficient, powers, factors in self.terms:
            key = ring.key(powers)
            if ring.order(key) >= order:
                continue
            term = {key: ring.field.convert(coefficient)}
            for factor in factors:
                term = ring.times(term, factor.series(ring, order - ring.order(key)), order)
            for place, value in term.items():
                total[place] = total[place] + value if place in total else value
        return total


@dataclass(frozen=True)
class _Composition(Analytic):
    inner: Analytic

    def monomials(self) -> Iterator[Powers]:
        return self.inner.monomials()


@dataclass(frozen=True)
class AnalyticCall(_Composition):
    """function(*parameters, inner), for a function of the catalogue."""

    function: type
    parameters: tuple[sp.Basic, ...]

    @cached_property
    def expr(self) -> sp.Expr:
        return called(self.function, self.parameters, self.inner.expr)

    @cached_property
    def origin(self) -> sp.Expr:
        return called(self.function, self.parameters, self.inner.origin)

    @cached_property
    def is_real(self) -> bool:
        constants = [self.origin, *sp.flatten(self.parameters)]
        return self.inner.is_real and all(map(is_real_number, constants))

    def series(self, ring: SeriesRing, order: int) -> dict[int, Element]:
        inner = self.inner.series(ring, order)
        count = ring.needed(inner, order)
        outer = taylor_coefficients(ring.field, self.function, self.parameters, self.inner.origin, count)
        return ring.composed(outer, inner, order)


@dataclass(frozen=True)
class AnalyticPower(_Composition):
    """inner ** exponent, where inner does not vanish at the origin."""

    exponent: sp.Expr

    @cached_property
    def expr(self) -> sp.Expr:
        return self.inner.expr**self.exponent

    @cached_property
    def origin(self) -> sp.Expr:
        return self.inner.origin**self.exponent

    @cached_property
    def is_real(self) -> bool:
        return self.inner.is_real and is_real_number(self.exponent) and is_real_number(self.origin)

    def series(self, ring: SeriesRing, order: int) -> dict[int, Element]:
        convert = ring.field.convert
        return ring.power(
            self.inner.series(ring, order),
            convert(self.inner.origin),
            convert(self.exponent),
            convert(self.origin),
            order,
        )


@dataclass(frozen=True)
class Quotient(_Composition):
    """A function of one variable over a power to which it vanishes, as sin(t)/t."""

    divisor: Powers
    lead: sp.Expr

    @cached_property
    def expr(self) -> sp.Expr:
        return self.inner.expr / monomial(self.divisor)

    @property
    def origin(self) -> sp.Expr:
        return self.lead

    @property
    def is_real(self) -> bool:
        return self.inner.is_real

    def series(self, ring: SeriesRing, order: int) -> dict[int, Element]:
        drop = ring.key(self.divisor)
        inner = self.inner.series(ring, order + ring.order(drop))
        return {key - drop: value for key, value in inner.items() if key >= drop}


@dataclass(frozen=True)
class EdgeQuotient(_Composition):
    """A kernel over the power of s, or of t - s, to which it vanishes on that edge, as (exp(t) - exp(s))/(t - s).

    `axis` is the divisor's place in VARIABLES. `slope` is the derivative of that order across the
    edge, at a fixed t, over the order's factorial: the quotient is a mean of it. Both s and t - s
    occur in whole powers only.
    """

    axis: int
    order: int
    slope: Analytic

    @cached_property
    def expr(self) -> sp.Expr:
        return self.inner.expr / VARIABLES[self.axis] ** self.order

    @property
    def origin(self) -> sp.Expr:
        return self.slope.origin

    @property
    def is_real(self) -> bool:
        return self.inner.is_real

    def monomials(self) -> Iterator[Powers]:
        yield from self.inner.monomials()
        yield from (on_axis(axis, Exponent(1)) for axis in (0, self.axis))

    def series(self, ring: SeriesRing, order: int) -> dict[int, Element]:
        """With u the divisor's variable, the other of s and t - s is t - u, which is multiplied out."""
        total: dict[int, Element] = {}
        for key, value in self.inner.series(ring, order + self.order * ring.root).items():
            powers = ring.powers(key)
            own, other = int(powers[self.axis]), int(powers[3 - self.axis])
            for k in range(max(0, self.order - own), other + 1):
                rest = on_axis(self.axis, Exponent(own + k - self.order))
                place = ring.key(added(on_axis(0, powers[0] + other - k), rest))
                total[place] = total.get(place, ring.field.zero) + value * ((-1) ** k * comb(other, k))
        return total
