"""A function in pieces: sums of powers of t - start, each of which counts on a part of the interval."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import sympy as sp
from flint import arb, ctx

from fctau_sym.fields.balls import Ball, evaluate, largest, precision
from fctau_sym.fields.flint_field import vanishes
from fctau_sym.powers.curve import Curve
from fctau_sym.powers.sums import Terms

# The size of a function is taken from about this many of its pieces.
_MOST_SAMPLED = 40


class Segment(NamedTuple):
    """It counts for start <= t < end; without an end, up to and including the right end.

    The segments of a function start at 0, in rising order. Either each ends where the next starts, or none has
    an end, and they add up.
    """

    start: sp.Expr
    end: sp.Expr | None
    terms: Terms

    def span(self, length: sp.Expr) -> sp.Expr:
        """How far it reaches. One that starts at the right end is a constant, for which any span serves."""
        span = (length if self.end is None else self.end) - self.start
        return length if vanishes(span) else span


def are_added(segments: Sequence[Segment]) -> bool:
    return segments[0].end is None


class Patchwork:
    """Make and call it inside `precision(...)`, as a `Curve`."""

    def __init__(self, segments: Sequence[Segment], is_real: bool) -> None:
        self._segments = segments
        self._starts = [evaluate(x.start) for x in segments]
        self._curve: Callable[[int], Curve] = cache(lambda k: Curve(segments[k].terms, is_real))

    def __call__(self, x: arb) -> Ball:
        """A point that cannot be told from a breakpoint is taken for it."""
        total = arb(0)
        for k in self._counting(self._begun(x)):
            total += self._curve(k)(x - self._starts[k] if x > self._starts[k] else arb(0))
        return total

    def _begun(self, x: arb) -> int:
        return max(1, bisect_left(self._starts, True, key=lambda start: bool(x < start)))

    def _counting(self, begun: int) -> range:
        return range(0 if are_added(self._segments) else begun - 1, begun)

    def at(self, offset: sp.Expr) -> Ball:
        """At an exact point, however near it is to a breakpoint."""
        begun = self._begun(evaluate(offset))
        while begun > 1 and _distance(offset - self._segments[begun - 1].start) < 0:
            begun -= 1
        values = (self._curve(k)(_distance(offset - self._segments[k].start)) for k in self._counting(begun))
        return sum(values, arb(0))

    def scale(self, length: sp.Expr) -> arb:
        """A lower bound on max |y|, from points inside each segment."""
        spans = list(zip(self._starts, [*self._starts[1:], evaluate(length)]))
        spans = spans[:: 1 + len(spans) // _MOST_SAMPLED] + spans[-1:]
        values = (self(a + (b - a) * share if b > a else a) for a, b in spans for share in (0.03, 0.41, 0.98))
        return largest(value.abs_lower() for value in values if value.is_finite()).lower()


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
