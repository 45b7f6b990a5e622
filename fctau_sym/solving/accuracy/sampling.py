"""The largest modulus of a function on the closed interval, by sampling. It is no bound."""

from __future__ import annotations

from collections.abc import Callable
from math import cos, pi

import sympy as sp
from flint import arb

from fctau_sym.arithmetic.balls import Ball, evaluate
from fctau_sym.tau.lattice import Scheme

_MOST_POINTS = 1500
_GOLDEN = (5**0.5 - 1) / 2


def size_at(function: Callable[[arb], Ball], x: arb, end: arb) -> arb:
    """At 0 a formula such as t log t has only a limit."""
    value = function(x)
    if x == 0 and not value.is_finite():
        value = function(end * arb(10) ** -400)
    return abs(value)


def sampled_maximum(function: Callable[[arb], Ball], length: sp.Expr, scheme: Scheme, refined: bool) -> arb:
    """Samples at Chebyshev points in t**alpha, where the error of a Tau-solution oscillates evenly."""
    end, root = evaluate(length), (1 / scheme.alpha).ball

    def size(x: float) -> arb:
        return size_at(function, end * arb(x) ** root if x else arb(0), end)

    count = min(_MOST_POINTS, 6 * scheme.degree + 40 if refined else scheme.degree + 12)
    points = [(1 - cos(pi * k / count)) / 2 for k in range(count + 1)]
    sizes = [size(x) for x in points]
    if not all(value.is_finite() for value in sizes):
        return arb.pos_inf()
    centres = [value.mid() for value in sizes]
    peaks = [k for k in range(count + 1) if centres[k] >= max(centres[max(k - 1, 0) : k + 2])]
    for k in sorted(peaks, key=centres.__getitem__)[-4:] if refined else ():
        low, high = points[max(k - 1, 0)], points[min(k + 1, count)]
        for _ in range(24):
            a, b = high - (high - low) * _GOLDEN, low + (high - low) * _GOLDEN
            sizes += (at_a := size(a)), (at_b := size(b))
            low, high = (low, b) if at_a.mid() > at_b.mid() else (a, high)
    return max(sizes, key=arb.mid)
