"""The tanh-sinh rule, for integrands with a singularity at either end. It gives no bound on its error."""

from __future__ import annotations

from collections.abc import Callable
from itertools import count
from math import ceil

from flint import arb, ctx

from fctau_sym.arithmetic.balls import Ball, precision, size_in_bits

# Enough for a singularity like x**-0.999.
_NEAREST_BITS = 60_000
# Nodes nearer to an end than about 1e-13 are taken only while they still count.
_SURE_REACH = 3
# Terms that still outgrow all before them within 1e-270 of an end belong to no convergent integral.
_DIVERGENT_REACH = 6


def tanh_sinh(function: Callable[[Ball], Ball], low: Ball, high: Ball, level: int, goal: int = 50) -> Ball:
    """The sum over nodes x = tanh((π/2) sinh(k h)) with h = 2**-level, mapped to [low, high].

    A node next to an end is taken in more bits, so that its distance from that end is not lost.
    The ends must be exact, or else be no singular points. Terms `goal` bits below the sum are left out.
    """
    step, length = 2.0**-level, high - low
    total = arb.pi() / 4 * function((low + high) / 2)
    size = abs(total)
    for end, direction in ((low, 1), (high, -1)):
        for k in count(1):
            u = arb(k * step)
            share = 1 / (1 + (arb.pi() * u.sinh()).exp())
            weight = arb.pi() * u.cosh() * share * (1 - share)
            nearness = ceil(-size_in_bits(share))
            if nearness > _NEAREST_BITS:
                return arb.nan()
            distance = (length * share).mid()
            with precision(ctx.prec + nearness):
                term = weight * function((end + direction * distance).mid())
            is_rising = u >= _DIVERGENT_REACH and abs(term) > size * 2
            if is_rising or not term.is_finite():
                return arb.nan()
            total, size = total + term, size + abs(term)
            if u >= _SURE_REACH and size_in_bits(term.mid()) <= size_in_bits(size) - goal:
                break
    return total * length * step
