"""Arithmetic on series in t**p log(t)**k that know from which power on they are cut."""

from __future__ import annotations

import heapq
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from itertools import count, product
from math import comb, factorial
from typing import NamedTuple

import sympy as sp

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element
from fctau_sym.errors import TooLarge, Unsupported
from fctau_sym.functions.powers.sums import Terms, accumulate
from fctau_sym.operators.actions import Action

ZERO = Exponent(0)
# The order of a sum that is exact.
EXACT = Exponent(10**12)
# O(t**(p + HAIR)) stands for o(t**p).
HAIR = Exponent(1, 2**60)
_MOST_PRODUCTS = 500_000
_TOO_MUCH = "The series takes too much work to build; ask for fewer terms."


class Undetermined(Unsupported):
    """A leading term is needed that the series, as far as it is known, does not have."""


class Truncated(NamedTuple):
    """The sum of `terms`, none of which is zero, and O(t**order)."""

    terms: Terms
    order: Exponent = EXACT

    @property
    def low(self) -> Exponent:
        return min((p for p, _ in self.terms), default=self.order)

    @property
    def is_exact(self) -> bool:
        return self.order == EXACT

    @property
    def has_logs(self) -> bool:
        return any(k for _, k in self.terms)

    def lead(self) -> tuple[Exponent, Element]:
        if not self.terms:
            raise Undetermined("A root, a logarithm or a reciprocal is taken of something that vanishes.")
        low = self.low
        if any(k or p != low for p, k in self.terms if p <= low):
            raise Unsupported("A factor that starts with a logarithm or oscillates there is not supported.")
        return low, self.terms[low, 0]


def later(order: Exponent, shift: Exponent) -> Exponent:
    return EXACT if EXACT in (order, shift) else order + shift


def _first_change(a: Truncated, b: Truncated) -> Exponent:
    changed = (key[0] for key in a.terms | b.terms if not a.terms.get(key, 0) == b.terms.get(key, 0))  # noqa: SIM201
    return min(changed, default=EXACT)


class Arithmetic:
    """Drops the powers above `reach`."""

    def __init__(self, field: ExactField, reach: Exponent) -> None:
        self.field, self.reach = field, reach
        self._products_left = _MOST_PRODUCTS
        self._earlier: list[tuple[Truncated, Truncated, Truncated]] = []
        self._latest: list[tuple[Truncated, Truncated, Truncated]] = []
        # For each power, values that were shown not to be zero, since showing it may take balls.
        self._nonzero: dict[tuple[Exponent, int], list[Element]] = {}

    def cut(self, terms: Terms, order: Exponent = EXACT) -> Truncated:
        kept, field = {}, self.field
        for key, value in terms.items():
            if key[0] < order and not value == 0:  # noqa: SIM201
                if key[0] > self.reach:
                    order = key[0]
                elif value in (seen := self._nonzero.setdefault(key, [])):
                    kept[key] = field.normal(value)
                elif not field.is_zero(value):
                    kept[key] = field.normal(value)
                    seen.append(value)
        self._products_left -= len(terms)
        if self._products_left < 0:
            raise TooLarge(_TOO_MUCH)
        return Truncated(kept, order)

    def total(self, parts: Iterable[Truncated]) -> Truncated:
        terms: Terms = {}
        order = EXACT
        for part in parts:
            accumulate(terms, part.terms.items())
            order = min(order, part.order)
        return self.cut(terms, order)

    def scaled(self, a: Truncated, weight: Element, shift: Exponent = ZERO) -> Truncated:
        return Truncated({(p + shift, k): c * weight for (p, k), c in a.terms.items()}, later(a.order, shift))

    def restart(self, reach: Exponent) -> None:
        """The same computation follows, on series that differ only in their last terms."""
        self.reach, self._earlier, self._latest = reach, self._latest[::-1], []

    def times(self, a: Truncated, b: Truncated) -> Truncated:
        order = min(later(a.order, b.low), later(b.order, a.low))
        settled, terms = self._unchanged(a, b)
        ascending = sorted(b.terms.items(), key=lambda item: item[0][0].real)
        powers = [q for (q, _), _ in ascending]
        for (p, j), x in a.terms.items():
            for (q, k), y in ascending[0 if settled is None else bisect_left(powers, settled - p) :]:
                power = p + q
                if power > self.reach or power >= order:
                    order = min(order, power)
                    break
                key = (power, j + k)
                terms[key] = terms[key] + x * y if key in terms else x * y
                self._products_left -= 1
        found = self.cut(terms, order)
        self._latest.append((a, b, found))
        return found

    def _unchanged(self, a: Truncated, b: Truncated) -> tuple[Exponent | None, Terms]:
        """The power below which this product is what it was before the restart, and those terms."""
        if not self._earlier:
            return None, {}
        old_a, old_b, old = self._earlier.pop()
        settled = min(
            old.order,
            later(_first_change(a, old_a), min(b.low, old_b.low)),
            later(_first_change(b, old_b), min(a.low, old_a.low)),
        )
        return settled, {key: c for key, c in old.terms.items() if key[0] < settled}

    def natural_power(self, a: Truncated, exponent: int) -> Truncated:
        if exponent == 1:
            return a
        half = self.natural_power(a, exponent // 2)
        square = self.times(half, half)
        return self.times(square, a) if exponent % 2 else square

    def composed(self, outer: Callable[[int], Sequence[Element]], h: Truncated) -> Truncated:
        """The sum of c_k h**k for an h that vanishes at 0; `outer` gives so many of the c_k."""
        powers = [Truncated({(ZERO, 0): self.field.one})]
        while powers[-1].terms:
            powers.append(self.times(powers[-1], h))
        # Two more, so that the error of cos(h) is seen to be that of h**2.
        for _ in range(2):
            powers.append(self.times(powers[-1], h))
        *weights, _ = outer(len(powers))
        parts = (self.scaled(x, c) for x, c in zip(powers, weights) if not self.field.is_zero(c))
        return self.total([*parts, powers[-1]])

    def recurrent(self, h: Truncated, start: Element, a: Element, b: Element) -> Truncated:
        """The g with g_0 = start and p g_p = Σ (a q - b p) h_q g_(p-q): a power of 1 + h, or exp(h)."""
        field, order, arrival = self.field, h.order, count()
        ascending = sorted(
            ((q, c, a * field.number(q) * c) for (q, _), c in h.terms.items()), key=lambda x: x[0]
        )
        sums: dict[Exponent, tuple[Element, Element]] = {}
        queue, terms = [(ZERO, next(arrival), ZERO)], {}
        while queue:
            p = heapq.heappop(queue)[2]
            value = field.normal(sums[p][0] / field.number(p) - b * sums[p][1]) if p else start
            terms[p, 0] = value
            for q, plain, weighted in () if value == 0 else ascending:
                power = p + q
                if power > self.reach or power >= order:
                    order = min(order, power)
                    break
                if power not in sums:
                    sums[power] = (field.zero, field.zero)
                    heapq.heappush(queue, (power.real, next(arrival), power))
                self._products_left -= 1
                sums[power] = (sums[power][0] + weighted * value, sums[power][1] + plain * value)
        return self.cut(terms, order)

    def relative(self, a: Truncated) -> tuple[Exponent, Element, Truncated]:
        """v, c and h with a = c t**v (1 + h)."""
        low, value = a.lead()
        rest = Truncated({key: c for key, c in a.terms.items() if key != (low, 0)}, a.order)
        return low, value, self.scaled(rest, 1 / value, -low)

    def power(self, a: Truncated, exponent: sp.Expr) -> Truncated:
        field = self.field
        if exponent.is_Integer and exponent > 0:
            return self.natural_power(a, int(exponent))
        if not a.terms and exponent.is_number and exponent.is_positive:
            return a if a.is_exact else Truncated({}, a.order * Exponent.of(exponent))
        low, value, h = self.relative(a)
        if low and exponent.free_symbols:
            raise Unsupported(
                f"The power {exponent} of something that vanishes at the left end needs a value."
            )

        def binomials(length: int) -> list[Element]:
            values, e = [field.convert(field.to_sympy(value) ** exponent)], field.convert(exponent)
            for k in range(length - 1):
                values.append(values[k] * (e - k) / (k + 1))
            return values

        shift = low and low * Exponent.of(exponent)
        inner = Arithmetic(field, max(self.reach - shift, ZERO))
        if h.has_logs:
            return self.scaled(inner.composed(binomials, h), field.one, shift)
        found = inner.recurrent(h, binomials(1)[0], field.convert(exponent) + 1, field.one)
        self._products_left -= _MOST_PRODUCTS - inner._products_left
        return self.scaled(found, field.one, shift)

    def convolution(self, a: Truncated, b: Truncated) -> Truncated:
        if min(a.low, b.low) <= -1:
            raise Unsupported("A factor of a convolution is not integrable at the left end.")
        if a.has_logs:
            a, b = b, a
        if a.has_logs:
            raise Unsupported("A convolution of two series with logarithms is not supported.")
        order = later(min(later(a.order, b.low), later(b.order, a.low)), Exponent(1))
        terms: Terms = {}
        for ((p, _), x), ((q, k), y) in product(a.terms.items(), b.terms.items()):
            if p + q + 1 > self.reach:
                order = min(order, p + q + 1)
                continue
            for j, slope in enumerate(Action(gamma=p + 1).jet(self.field, q, k + 1)):
                accumulate(terms, [((p + q + 1, k - j), x * y * slope * (comb(k, j) * factorial(j)))])
        return self.cut(terms, order)
