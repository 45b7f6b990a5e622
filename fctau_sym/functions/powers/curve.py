"""A sum of powers with ball coefficients as a function on [0, length]: its values and its size."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from math import gcd, lcm
from operator import add, mul
from typing import NamedTuple

import sympy as sp
from flint import acb, arb

from fctau_sym.arithmetic import balls
from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import Ball, evaluate, largest, precision
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.functions.powers.sums import Terms, ordered

# Shares of the interval at which the size is sampled, spread so that a steep start shows too.
_SAMPLES = (1, 0.71, 0.31, 0.04, 0.001)
# A polynomial longer than this may be a narrow peak, which those samples would miss.
_PEAKED = 300
_MORE_SAMPLES = 32
_SHORT_BITS = 60
# Beyond this, a root is slower than a general power.
_DEEPEST_ROOT = 10**6


class LatticePart(NamedTuple):
    """t**first log(t)**logs times a polynomial in t**step."""

    first: Exponent
    logs: int
    step: Exponent
    coefficients: list[Ball]


def parts_of(terms: Terms, longest: int = 100_000) -> list[LatticePart]:
    """Groups terms on as few lattices as keeps the polynomials short."""
    unit = lcm(*{p.denominator for p, _ in terms})
    groups: dict[tuple[sp.Expr, int], dict[int, Ball]] = defaultdict(dict)
    for (p, logs), value in terms.items():
        groups[p.rest, logs][p.numerator * (unit // p.denominator)] = value
    return [
        LatticePart(Exponent(low, unit, rest), logs, Exponent(step or unit, unit), coefficients)
        for (rest, logs), group in groups.items()
        for low, step, coefficients in _progressions(group, longest)
    ]


def _progressions(group: dict[int, Ball], longest: int) -> Iterable[tuple[int, int, list[Ball]]]:
    """(first key, step, values) for arithmetic progressions that cover the keys; a single key has the step 0."""
    low, high = min(group), max(group)
    step = gcd(*(key - low for key in group))
    if high - low <= step * min(longest, 100 * len(group) + 200):
        yield low, step, [group.get(key, BallField.zero) for key in range(low, high + 1, step or 1)]
        return
    keys = sorted(group)
    coarse = Counter(b - a for skip in range(1, 7) for a, b in zip(keys, keys[skip:])).most_common(1)[0][0]
    classes: dict[int, dict[int, Ball]] = defaultdict(dict)
    for key, value in group.items():
        classes[key % coarse][key] = value
    for members in classes.values() if len(classes) > 1 else ({key: value} for key, value in group.items()):
        yield from _progressions(members, longest)


def _raiser(power: Exponent) -> Callable[[arb], arb]:
    count, root = power.numerator, power.denominator
    if root > _DEEPEST_ROOT:
        return lambda x: x**power.ball
    if count == 1:
        return {1: arb, 2: arb.sqrt}.get(root, lambda x: x.root(root))
    return lambda x: x.root(root) ** count


def _evaluator(part: LatticePart) -> Callable[[Sequence[arb]], list[Ball]]:
    polynomial, to_step = balls.polynomial(part.coefficients), _raiser(part.step)
    factors = [_raiser(part.first.rational)] * bool(part.first.rational) + [arb.log] * part.logs
    if not part.first.is_rational:
        rest = evaluate(part.first.rest)
        factors.append(lambda x: (rest * x.log()).exp())

    def values(points: Sequence[arb]) -> list[Ball]:
        results = map(polynomial, points if part.step == 1 else map(to_step, points))
        for factor in factors:
            results = map(mul, results, map(factor, points))
        return list(results)

    return values


def _at_short_points(part: LatticePart, points: Sequence[arb]) -> list[Ball]:
    """Values just before the points, where t**step has few bits: Horner's rule is far quicker there."""
    with precision(_SHORT_BITS):
        steps = [(x**part.step.ball).lower() for x in points]
    in_step = LatticePart(Exponent(0), 0, Exponent(1), part.coefficients)
    factors = _evaluator(LatticePart(part.first, part.logs, Exponent(1), [arb(1)]))
    with precision(2 * _SHORT_BITS):
        weights = factors([x ** (1 / part.step.ball) for x in steps])
    return list(map(mul, weights, _evaluator(in_step)(steps)))


class Curve:
    """Make and call it inside `precision(...)`."""

    def __init__(self, terms: Terms, is_real: bool = False) -> None:
        self._is_real = is_real
        self._parts = parts_of(terms)
        self._evaluators = list(map(_evaluator, self._parts))

    def __call__(self, x: arb) -> Ball:
        return self._at_zero() if x.is_zero() else self.values([x])[0]

    def values(self, points: Sequence[arb]) -> list[Ball]:
        """At points other than 0."""
        totals = self._evaluators[0](points) if self._evaluators else [BallField.zero] * len(points)
        for evaluator in self._evaluators[1:]:
            totals = list(map(add, totals, evaluator(points)))
        return [total.real for total in totals] if self._is_real and acb in map(type, totals) else totals

    def _at_zero(self) -> Ball:
        leads = {(x.first, x.logs): x.coefficients[0] for x in self._parts if x.first.real <= 0}
        for (p, logs), value in ordered(leads) if len(leads) > 1 else leads.items():
            if p == 0 and not logs:
                return value
            if not p.is_rational and float(p) > -1e-40:
                return arb.nan()
            return arb.pos_inf() if value.real * (-1) ** logs > 0 else arb.neg_inf()
        return BallField.zero

    def scale(self, length: sp.Expr) -> arb:
        """A lower bound on max |y|, with a negative leading power divided out."""
        lead = min([Exponent(0), *(part.first.real for part in self._parts)])
        end = evaluate(length)
        is_long = any(len(part.coefficients) > _PEAKED for part in self._parts)
        shares = (*_SAMPLES, *(k / _MORE_SAMPLES for k in range(1, _MORE_SAMPLES) if is_long))
        if is_long and not lead and len(self._parts) == 1:
            values = _at_short_points(self._parts[0], [end * share for share in shares])
        else:
            values = self.values([end * share for share in shares])
        sizes = [(value.real if self._is_real else value).abs_lower() for value in values]
        if lead:
            sizes = [size * _raiser(-lead)(arb(share)) for size, share in zip(sizes, shares)]
        at_zero = self._at_zero()
        return largest([*sizes, *([at_zero.abs_lower()] if at_zero.is_finite() else [])]).lower()


def rounding(terms: Terms, length: sp.Expr) -> arb:
    """About how far the radii of the coefficients move a value."""
    end = evaluate(length)
    if end == 1:
        total = sum((value.rad() for value in terms.values()), arb(0))
    else:
        total = sum((value.rad() * end**p.real.ball for (p, _), value in terms.items()), arb(0))
    return total if all(value.is_finite() for value in terms.values()) else arb.pos_inf()
