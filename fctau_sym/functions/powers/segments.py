"""A function in pieces: sums of powers of t - start, each of which counts on a part of the interval."""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import sympy as sp
from flint import arb, ctx

from fctau_sym.arithmetic.balls import Ball, evaluate, largest, precision
from fctau_sym.arithmetic.flint_field import vanishes
from fctau_sym.errors import Inaccurate
from fctau_sym.functions.powers.curve import Curve
from fctau_sym.functions.powers.sums import Terms
from fctau_sym.symbols import t

# The size of a function is taken from about this many of its pieces.
_MOST_SAMPLED = 40


class Segment(NamedTuple):
    """It counts for start <= t < end; without an end, up to and including the right end.

    A function is the sum of its segments. They come in the order of their starts, from 0, and each end is a start.
    """

    start: sp.Expr
    end: sp.Expr | None
    terms: Terms

    def span(self, length: sp.Expr) -> sp.Expr:
        """How far it reaches. One that starts at the right end is a constant, for which any span serves."""
        span = (length if self.end is None else self.end) - self.start
        return length if vanishes(span) else span


class Layout:
    """`places` are the starts of the pieces that segments cut the interval into."""

    def __init__(self, segments: Sequence[Segment]) -> None:
        self.places = list(dict.fromkeys(x.start for x in segments))
        index = {place: k for k, place in enumerate(self.places)}
        self._ranges = [range(index[x.start], index.get(x.end, len(index))) for x in segments]

    def counting(self, piece: int) -> list[int]:
        """The indices of the segments that count on a piece."""
        return [k for k, pieces in enumerate(self._ranges) if piece in pieces]

    @property
    def depth(self) -> int:
        """The most segments that count at once."""
        return max(Counter(piece for pieces in self._ranges for piece in pieces).values())


class Patchwork:
    """Make and call it inside `precision(...)`, as a `Curve`.

    At a breakpoint it has the limit from the user's right, which is the earlier piece's if it `is_backward`.
    `formulas` take the place of the segments' terms.
    """

    def __init__(
        self,
        segments: Sequence[Segment],
        is_real: bool,
        is_backward: bool = False,
        formulas: Sequence[sp.Expr] = (),
    ) -> None:
        layout, self._is_backward = Layout(segments), is_backward
        self._segments, self._places, self._counting = segments, layout.places, cache(layout.counting)
        self._starts, self._origins = (
            list(map(evaluate, layout.places)),
            [evaluate(x.start) for x in segments],
        )
        self._curve: Callable[[int], Callable[[arb], Ball]] = cache(
            lambda k: (
                partial(_value_of, formulas[k], is_real) if formulas else Curve(segments[k].terms, is_real)
            )
        )

    def __call__(self, x: arb) -> Ball:
        """A point that cannot be told from a breakpoint is taken for it."""
        total = arb(0)
        for k in self._counting(self._piece(x)):
            total += self._curve(k)(x - self._origins[k] if x > self._origins[k] else arb(0))
        return total

    def _piece(self, x: arb) -> int:
        def is_before(start: arb) -> bool:
            return not x > start if self._is_backward else bool(x < start)

        return max(1, bisect_left(self._starts, True, key=is_before)) - 1

    def at(self, offset: sp.Expr) -> Ball:
        """At an exact point, however near it is to a breakpoint."""
        x = evaluate(offset)
        piece = max(1, bisect_left(self._starts, True, key=lambda start: bool(x < start))) - 1
        while piece and (
            (gap := _distance(offset - self._places[piece])) < 0 or (self._is_backward and gap == 0)
        ):
            piece -= 1
        values = (self._curve(k)(_distance(offset - self._segments[k].start)) for k in self._counting(piece))
        return sum(values, arb(0))

    def scale(self, length: sp.Expr) -> arb:
        """A lower bound on max |y|, from points inside each piece."""
        spans = list(zip(self._starts, [*self._starts[1:], evaluate(length)]))
        spans = spans[:: 1 + len(spans) // _MOST_SAMPLED] + spans[-1:]
        values = (self(a + (b - a) * share if b > a else a) for a, b in spans for share in (0.03, 0.41, 0.98))
        return largest(value.abs_lower() for value in values if value.is_finite()).lower()


def _value_of(formula: sp.Expr, is_real: bool, x: arb) -> Ball:
    value = evaluate(formula, {t: x})
    if not value.is_finite():
        raise Inaccurate("The closed form cannot be evaluated at one of the points.")
    return value.real if is_real else value


def _distance(difference: sp.Expr) -> arb:
    """Zero, or a ball that has a sign."""
    if vanishes(difference):
        return arb(0)
    bits = ctx.prec
    while True:
        with precision(bits):
            ball = evaluate(difference)
        if not ball.contains(0):
            return ball
        bits *= 2
