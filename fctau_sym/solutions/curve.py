"""A sum of powers with ball coefficients as a function on [0, length]: its values and its size."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import sympy as sp
from flint import acb, acb_poly, arb, arb_poly, ctx

from fctau_sym.fields import balls
from fctau_sym.fields.balls import Ball, BallField, evaluate, from_fraction, largest, precision
from fctau_sym.functions.legendre import scaled
from fctau_sym.operators.powers import Exponent, Terms, ordered
from fctau_sym.symbols import common_step, to_rational

_LONGEST = 50_000
_LONGEST_CHEBYSHEV = 2_000
_SAMPLES = (1, 0.87, 0.7, 0.5, 0.31, 0.125, 0.02, 0.001)


class Part(NamedTuple):
    """t**first log(t)**logs times a polynomial in t**step."""

    first: Exponent
    logs: int
    step: Fraction
    coefficients: list[Any]


def parts_of(terms: Terms, zero: Any = BallField.zero) -> list[Part]:
    """Groups terms on as few lattices as keeps the polynomials short."""
    groups: dict[tuple[sp.Expr, int], dict[Fraction, Any]] = defaultdict(dict)
    for (p, logs), value in terms.items():
        groups[p.rest, logs][p.rational] = value
    return [part for (rest, logs), group in groups.items() for part in _lattices(group, rest, logs, zero)]


def _lattices(group: dict[Fraction, Any], rest: sp.Expr, logs: int, zero: Any) -> Iterable[Part]:
    low, high = min(group), max(group)
    step = common_step(power - low for power in group) or Fraction(1)
    if (high - low) / step < min(_LONGEST, 40 * len(group) + 200):
        coefficients = [zero] * (int((high - low) / step) + 1)
        for power, value in group.items():
            coefficients[int((power - low) / step)] = value
        yield Part(Exponent(low, rest), logs, step, coefficients)
        return
    powers = sorted(group)
    gaps = [b - a for skip in (1, 2, 3) for a, b in zip(powers, powers[skip:])]
    coarse = max(gaps, key=gaps.count)
    classes: dict[Fraction, dict[Fraction, Any]] = defaultdict(dict)
    for power, value in group.items():
        classes[power % coarse][power] = value
    for members in classes.values() if len(classes) > 1 else ({k: v} for k, v in group.items()):
        yield from _lattices(members, rest, logs, zero)


def _raised(x: arb, power: Fraction) -> arb:
    root = x if power.denominator == 1 else x.root(power.denominator)
    return root if power.numerator == 1 else root**power.numerator


class Curve:
    """Make and call it inside `precision(...)`."""

    def __init__(self, terms: Terms, is_real: bool = False) -> None:
        self.terms, self._is_real = terms, is_real
        self._parts = [
            (part, balls.polynomial(part.coefficients), evaluate(part.first.rest)) for part in parts_of(terms)
        ]

    def __call__(self, x: arb) -> Ball:
        if x == 0:
            return self._at_zero()
        total = BallField.zero
        for part, polynomial, rest in self._parts:
            value = polynomial(_raised(x, part.step))
            if part.first.rational:
                value *= _raised(x, part.first.rational)
            if part.first.rest is not sp.S.Zero:
                value *= (rest * x.log()).exp()
            for _ in range(part.logs):
                value *= x.log()
            total += value
        return total.real if self._is_real else total

    def _at_zero(self) -> Ball:
        for (p, logs), value in ordered({key: c for key, c in self.terms.items() if key[0].real <= 0}):
            if p == (0, 0) and not logs:
                return value
            if p.rest is not sp.S.Zero and p.real > -1e-40:
                return arb.nan()
            return arb.pos_inf() if value.real * (-1) ** logs > 0 else arb.neg_inf()
        return BallField.zero

    def scale(self, length: sp.Expr) -> arb:
        """A lower bound on max |y|, with a negative leading power divided out."""
        lead = min([Fraction(0), *(part.first.real for part, _, _ in self._parts)])
        end = evaluate(length)
        sizes = [self(end * share).abs_lower() * _raised(arb(share), -lead) for share in _SAMPLES]
        at_zero = self._at_zero()
        return largest([*sizes, *([at_zero.abs_lower()] if at_zero.is_finite() else [])]).lower()


def power_bound(p: Fraction, logs: int, weight: Fraction, length: arb) -> arb:
    """A bound on t**p |log t|**logs / (t/length)**weight over (0, length]."""
    if p < weight or (logs and p == weight):
        return arb.pos_inf()
    size = length ** from_fraction(p)
    return (
        size * (abs(length.log()) + logs / (arb.const_e() * from_fraction(p - weight))) ** logs
        if logs
        else size
    )


def rounding(terms: Terms, length: sp.Expr) -> arb:
    """About how far the radii of the coefficients move a value."""
    total, end = arb(0), evaluate(length)
    for (p, _), value in terms.items():
        total += value.rad() if end == 1 else value.rad() * end ** from_fraction(p.real)
    return (
        total if total.is_finite() and all(value.is_finite() for value in terms.values()) else arb.pos_inf()
    )


def supremum_bound(
    terms: Terms, length: sp.Expr, weight: Fraction = Fraction(0), enough: arb | None = None
) -> arb:
    """A proved bound on |y(t)| / (t/length)**weight. One below `enough` is not sharpened."""
    total = arb(0)
    for part in parts_of(terms):
        factor = power_bound(part.first.real, part.logs, weight, evaluate(length))
        coefficients = scaled(BallField(), part.coefficients, evaluate(length ** to_rational(part.step)))
        size = sum(map(abs, coefficients), arb(0))
        if len(coefficients) <= _LONGEST_CHEBYSHEV and not (enough is not None and factor * size < enough):
            centres = chebyshev_coefficients([value.mid() for value in coefficients])
            size = size.min(sum(map(abs, centres), sum((value.rad() for value in coefficients), arb(0))))
        total += factor * size
    return total.upper() if total.is_finite() else arb.pos_inf()


def chebyshev_coefficients(coefficients: list[Ball]) -> list[Ball]:
    """Of a polynomial on [0, 1]. With x = (z + 1)**2 / 4z, T_k(2x - 1) is (z**k + z**-k) / 2."""
    kind = acb_poly if any(isinstance(value, acb) for value in coefficients) else arb_poly
    degree = len(coefficients) - 1
    with precision(ctx.prec + 32):
        laurent, x = kind([]), kind([0.25, 0.5, 0.25])
        for shift, value in enumerate(reversed(coefficients)):
            laurent = laurent * x + kind([value]).left_shift(shift)
        return [laurent[degree + k] * (2 if k else 1) for k in range(degree + 1)]
