"""Proved bounds on the modulus of an analytic function, on the real domain and on complex contours.

Evaluation gives no finite ball where a branch cut or a pole is touched. If every subtree keeps
off its cut along a closed contour, then by the argument principle it does so inside, because
each cut reaches infinity. So a finite bound on the contour proves analyticity within it.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import product

import sympy as sp
from flint import acb, acb_poly, arb

from fctau_sym import limits
from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import Ball, evaluate, largest, size_in_bits, widened
from fctau_sym.functions.analytic import (
    Analytic,
    AnalyticCall,
    AnalyticPower,
    AnalyticSum,
    EdgeQuotient,
    Quotient,
)
from fctau_sym.functions.catalogue import analytic_evaluator, off_cut

Point = Sequence[acb]
"""Values of t, s and t - s, each to the power 1/roots[axis]."""
Evaluator = Callable[[Point], acb]

_ZERO, _UNDEFINED = acb(0), acb("nan")
_LOCAL_TERMS = 24
_SLIGHT_REST = 2.0**-20
_MOST_BOXES = 20_000
# A quotient with this many sure bits is not worth a second enclosure.
_SHARP_BITS = 8
# A sharp bound is within this factor of a value that the function takes.
_SHARP_FACTOR = 256


class Unbounded(ArithmeticError):
    """No finite bound was found near `place`, a point of the unit cube."""

    def __init__(self, place: Sequence[float]) -> None:
        self.place = place


def supremum(function: Callable[..., acb], dimensions: int, depth: int, refine: int = 0) -> arb:
    """A bound on |function| over the unit cube, by bisection down to `depth` where it is not finite.

    Boxes above the depth `refine` are also split when the bound on them is slack.
    """
    bound, boxes = arb(0), [((0,) * dimensions, 0)]
    for _ in range(_MOST_BOXES):
        if not boxes:
            return bound
        corner, level = boxes.pop()
        half = arb(2) ** -(level + 1)
        value = function(*(arb((2 * index + 1) * half, half) for index in corner))
        if value.is_finite() and (level >= refine or 4 * value.rad() <= bound.max(abs(value.mid()))):
            bound = bound.max(value.abs_upper())
        elif level == depth:
            break
        else:
            children = product(*((2 * index + 1, 2 * index) for index in corner))
            boxes.extend((child, level + 1) for child in children)
    raise Unbounded([(index + 0.5) / 2**level for index in corner])


def sharp_supremum(function: Callable[..., acb], depth: int, dimensions: int = 1) -> arb:
    """`supremum` by branch and bound, for a function that balls overestimate by many digits."""
    seen = arb(0)
    boxes: list[tuple[float, tuple[int, ...], int, arb]] = []

    def add(corner: tuple[int, ...], level: int) -> None:
        nonlocal seen
        half = arb(2) ** -(level + 1)
        value, centre = (function(*(arb((2 * k + 1) * half, radius) for k in corner)) for radius in (half, 0))
        seen = seen.max(centre.abs_lower()) if centre.is_finite() else seen
        heapq.heappush(boxes, (-size_in_bits(value), corner, level, value.abs_upper()))

    add((0,) * dimensions, 0)
    while True:
        _, corner, level, bound = boxes[0]
        if level == depth or len(boxes) > _MOST_BOXES or bound < seen * _SHARP_FACTOR:
            break
        heapq.heappop(boxes)
        for child in product(*((2 * k, 2 * k + 1) for k in corner)):
            add(child, level + 1)
    if not bound.is_finite():
        raise Unbounded([(k + 0.5) / 2**level for k in corner])
    return largest(box[-1] for box in boxes)


def evaluator(
    analytic: Analytic, roots: Sequence[int], on_contour: bool, real_axis: int | None = None
) -> Evaluator:
    """Compiles the function at the current precision. Off a contour, a divisor need only avoid zero.

    What depends on the `real_axis` alone is constant along the contour, and so is off it.
    """
    on_contour = on_contour and set(analytic.axes) != {real_axis}
    if isinstance(analytic, AnalyticSum):
        terms = [
            (
                acb(evaluate(coefficient)),
                [(axis, int(power * roots[axis])) for axis, power in enumerate(powers) if power],
                [evaluator(factor, roots, on_contour, real_axis) for factor in factors],
            )
            for coefficient, powers, factors in analytic.terms
        ]

        def total(point: Point) -> acb:
            found = _ZERO
            for value, powers, factors in terms:
                for axis, count in powers:
                    value = value * (point[axis] if count == 1 else point[axis] ** count)
                for factor in factors:
                    value = value * factor(point)
                found = found + value
            return found

        return total
    if isinstance(analytic, Quotient):
        return _quotient_evaluator(analytic, roots, on_contour)
    if isinstance(analytic, EdgeQuotient):
        return _edge_evaluator(analytic, roots, on_contour)
    assert isinstance(analytic, (AnalyticCall, AnalyticPower))
    inner = evaluator(analytic.inner, roots, on_contour, real_axis)
    if isinstance(analytic, AnalyticCall):
        outer = analytic_evaluator(analytic.function, analytic.parameters)
    elif analytic.exponent.is_Integer:
        count, centre = int(analytic.exponent), acb(evaluate(analytic.inner.origin))

        def outer(z: acb) -> acb:
            return _UNDEFINED if on_contour and not off_cut(z / centre) else (1 / z) ** -count
    else:
        exponent = acb(evaluate(analytic.exponent))

        def outer(z: acb) -> acb:
            return z**exponent if off_cut(z) else _UNDEFINED

    def composed(point: Point) -> acb:
        z = inner(point)
        return outer(z) if z.is_finite() else _UNDEFINED

    return composed


def _quotient_evaluator(analytic: Quotient, roots: Sequence[int], on_contour: bool) -> Evaluator:
    """Near 0, where dividing fails, a Taylor polynomial with Cauchy's bound on the rest takes over."""
    (axis,) = analytic.axes
    count, inner = int(analytic.divisor[axis] * roots[axis]), evaluator(analytic.inner, roots, on_contour)
    stride = roots[axis] // analytic.root

    @cache
    def near_origin() -> tuple[acb_poly, arb, arb]:
        strict = evaluator(analytic.inner, analytic.roots, True)
        for halvings in range(60):
            radius = arb(2) ** -halvings
            try:
                size = supremum(lambda angle, r=radius: strict([r * acb(2 * angle).exp_pi_i()] * 3), 1, 7)
            except Unbounded:
                continue
            series = {
                int(sum(p) * analytic.root): c for p, c in analytic.taylor(BallField(), _LOCAL_TERMS).items()
            }
            coefficients = [series.get(k, 0) for k in range(_LOCAL_TERMS)]
            return acb_poly(coefficients), radius, size / radius ** (count // stride)
        return acb_poly([]), arb(0), arb(0)

    def quotient(point: Point) -> acb:
        x = point[axis]
        if not on_contour and x.rel_accuracy_bits() < 60:
            taylor, radius, size = near_origin()
            ratio = (x**stride).abs_upper() / radius
            if ratio < 0.5:
                rest = 2 * size * ratio**_LOCAL_TERMS
                local = widened(taylor(x**stride), rest)
                if rest < _SLIGHT_REST or x.contains(0):
                    return local
                # Cauchy's bound is large for a function that grows fast off the real line, as sin(20 t).
                divided = inner(point) / x**count
                return divided if divided.is_finite() and divided.rad() < local.rad() else local
        return inner(point) / x**count

    return quotient


def _edge_evaluator(analytic: EdgeQuotient, roots: Sequence[int], on_contour: bool) -> Evaluator:
    """Near the edge, where dividing fails, the quotient lies among the slope's values between there and the edge."""
    inner, slope = (evaluator(part, roots, on_contour) for part in (analytic.inner, analytic.slope))
    own, other = analytic.axis, 3 - analytic.axis

    def quotient(point: Point) -> acb:
        value, distance = inner(point), point[own] ** roots[own]
        direct = value / distance**analytic.order
        if not value.is_finite() or direct.rel_accuracy_bits() > _SHARP_BITS or roots[own] * roots[other] > 1:
            return direct
        between = list(point)
        between[own] = distance.union(acb(0))
        between[other] = point[other].union(point[0] ** roots[0])
        mean = slope(between)
        return direct if direct.is_finite() and not mean.rad() < direct.rad() else mean

    return quotient


class Chart:
    """Coordinates in which a function is analytic on its whole domain 0 <= s <= t <= length.

    x is (t / length) ** (1/root), or the same of the only variable that occurs. With several
    variables, v in [0, 1] is a root of s/t, or of (t - s)/t if that is the one with fractional powers.
    """

    def __init__(self, analytic: Analytic, length: sp.Expr) -> None:
        self.analytic = analytic
        self.dimensions = min(len(analytic.axes), 2)
        self.second_axis = 2 if analytic.roots[2] > 1 else 1
        self.is_analytic = self.dimensions == 1 or 1 in analytic.roots[1:]
        self.scale = evaluate(length) ** (arb(1) / analytic.root)
        self._strides = [analytic.root // root for root in analytic.roots]

    def point(self, x: acb, v: acb | None = None) -> Point:
        """For a chart that is not analytic, v is s/t and must be real."""
        scaled = [(self.scale * x) ** stride for stride in self._strides]
        if v is None:
            return scaled
        if not self.is_analytic:
            shares = [
                _real_root(share.real, root) for share, root in zip((v, 1 - v), self.analytic.roots[1:])
            ]
            return [scaled[0], scaled[1] * shares[0], scaled[2] * shares[1]]
        rest = 1 - v ** self.analytic.roots[self.second_axis]
        shares = [v, rest] if self.second_axis == 1 else [rest, v]
        return [scaled[0], scaled[1] * shares[0], scaled[2] * shares[1]]

    def grid(self, xs: Sequence[arb], vs: Sequence[arb]) -> Iterator[list[Point]]:
        """`point` for each x, as a row over all v."""
        shares = [self.point(acb(1) / self.scale, acb(v))[1:] for v in vs]
        for x in xs:
            first, second, third = self.point(acb(x))
            yield [(first, second * a, third * b) for a, b in shares]

    def function(self, on_contour: bool) -> Callable[..., acb]:
        compiled = evaluator(self.analytic, self.analytic.roots, on_contour)
        return lambda *coordinates: compiled(self.point(*map(acb, coordinates)))


def _real_root(share: arb, root: int) -> arb:
    ends = (end.root(root) if end > 0 else arb(0) for end in (share.lower(), share.upper()))
    return arb.union(*ends)


def real_supremum(analytic: Analytic, length: sp.Expr) -> arb:
    """A bound on |analytic| over its domain. Raises `Unbounded` at a pole or a branch point."""
    chart = Chart(analytic, length)
    try:
        return supremum(chart.function(on_contour=False), chart.dimensions, 44, refine=8 // chart.dimensions)
    except Unbounded:
        # In so high a root, balls fail where the function is regular too.
        limits.require_small_root(analytic.root)
        raise


def on_rectangle(
    compiled: Evaluator, length: sp.Expr, low: sp.Expr, high: sp.Expr
) -> Callable[[Ball, Ball], acb]:
    """As a function of the shares of t in [0, length] and of s in [low, high]. Its powers must be whole."""
    span, start, end = map(evaluate, (length, low, high))

    def function(x: Ball, v: Ball) -> acb:
        late, early = acb(span * x), acb(start + (end - start) * v)
        return compiled((late, early, late - early))

    return function
