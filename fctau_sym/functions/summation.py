"""The series of Mittag-Leffler's, Prabhakar's, and Kilbas and Saigo's functions, summed over balls."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from math import perm

from flint import acb, arb, ctx

from fctau_sym.arithmetic.balls import Ball, widened
from fctau_sym.errors import Unsupported

_MOST_TERMS = 200_000


def _summed(terms: Iterator[tuple[Ball, arb, bool]]) -> Ball:
    """Sums (term, a bound on it, whether the ratio of bounds falls from here on), with a geometric tail."""
    total, previous, peak = arb(0), arb(0), arb(0)
    for k, (term, size, is_settled) in enumerate(terms):
        if k == _MOST_TERMS:
            raise Unsupported("A Mittag-Leffler series needs too many terms at this argument.")
        total += term
        if not size.is_finite():
            return arb.nan()
        peak = peak.max(size)
        if is_settled and size * arb(2) ** ctx.prec <= peak and size < previous:
            return widened(total, size * size / (previous - size) * 2)
        previous = size
    return total


def _asymptotic(a: arb, b: arb, z: acb) -> acb:
    """For 0 < a < 1. Hankel's integral, folded onto the cut, bounds the rest after N terms by

    |z|**-N Gamma(a N + a - b + 1) / (pi d), where d is the distance of z from the rays of angle a pi.
    """
    angle = (z if z.real > 0 else -z).arg()
    gap = (abs(angle) if z.real > 0 else arb.pi() - abs(angle)) - a * arb.pi()
    if not abs(gap) > 0:
        return acb("nan")
    distance = abs(z) * abs(gap).min(arb.pi() / 2).sin()
    total = z ** ((1 - b) / a) * (z ** (1 / a)).exp() / a if gap < 0 else acb(0)
    for k in range(1, _MOST_TERMS):
        total -= (b - a * k).rgamma() / z**k
        x = a * k + a - b + 1
        rest = x.gamma() / (abs(z) ** k * arb.pi() * distance)
        if x > 0 and (rest * arb(2) ** ctx.prec < total.abs_upper() or x > ctx.prec):
            return widened(total, rest)
    return acb("nan")


def mittag_leffler_sum(a: Ball, b: Ball, z: Ball) -> Ball:
    if isinstance(a, acb) or isinstance(b, acb) or not a > 0:
        raise Unsupported("MittagLeffler(a, b, z) is evaluated for real b and a > 0 only.")
    if z == 0:
        return b.rgamma()
    if a < 1 and z.abs_lower() ** (1 / a) > ctx.prec + 20:
        far = _asymptotic(a, b, acb(z))
        if far.is_finite():
            return far if isinstance(z, acb) else far.real
    terms = (z**k * (a * k + b).rgamma() for k in count())
    return _summed((term, term.abs_upper(), a * (k - 1) + b > 0) for k, term in enumerate(terms))


def prabhakar_sum(a: Ball, b: Ball, c: Ball, z: Ball) -> Ball:
    if any(isinstance(parameter, acb) for parameter in (a, b, c)) or not a > 0:
        raise Unsupported("Prabhakar(a, b, c, z) is evaluated for real b and c, and a > 0 only.")
    if z == 0:
        return b.rgamma()

    def terms() -> Iterator[tuple[Ball, arb, bool]]:
        # The ratios of (c)_k / k! rise if c < 1. Those for max(1, |c|) bound them, and fall.
        weight, bound, top = arb(1), arb(1), c.abs_upper().max(arb(1))
        for k in count():
            plain = _whole_power(z, k) * (a * k + b).rgamma()
            yield weight * plain, (bound * plain).abs_upper(), a * (k - 1) + b > 0
            weight, bound = weight * (c + k) / (k + 1), bound * (top + k) / (k + 1)

    return _summed(terms())


def kilbas_saigo_sum(a: Ball, m: Ball, shift: Ball, order: int, z: Ball) -> Ball:
    """The function's derivative of that order."""
    if any(isinstance(parameter, acb) for parameter in (a, m, shift)) or not (a > 0 and m > 0):
        raise Unsupported("KilbasSaigo(a, m, l, z) is evaluated for real l and a, m > 0 only.")

    def terms() -> Iterator[tuple[Ball, arb, bool]]:
        weight = arb(1)
        for k in count():
            x = a * (k * m + shift) + 1
            if k >= order:
                term = weight * perm(k, order) * _whole_power(z, k - order)
                yield term, term.abs_upper(), x - a * m > 0
                if z == 0 or weight == 0:
                    return
            weight *= x.gamma() * (x + a).rgamma()

    return _summed(terms())


def _whole_power(z: Ball, k: int) -> Ball:
    """arb's own power has no value on a ball around zero."""
    return z**k if isinstance(z, acb) else (acb(z) ** k).real
