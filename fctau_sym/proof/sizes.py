"""Proved bounds on the modulus of a sum of powers over (0, length]."""

from __future__ import annotations

import sympy as sp
from flint import arb

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import evaluate
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.functions.jacobi import scaled
from fctau_sym.functions.powers.chebyshev import from_powers, with_spare_bits
from fctau_sym.functions.powers.curve import parts_of
from fctau_sym.functions.powers.sums import Terms

LOG_ALLOWANCE = Exponent(1, 64)
"""The power of t that is spent on bounding log t."""

# Chebyshev coefficients take quadratic time, so a longer polynomial is bounded in parts.
_LONGEST_CHEBYSHEV = 3_000


def power_bound(p: Exponent, logs: int, weight: Exponent, length: arb) -> arb:
    """A bound on t**p |log t|**k / x**weight for x = t/T: x**ε |log t|**k <= (|log T| + k/(e ε))**k."""
    if p < weight or (logs and p == weight):
        return arb.pos_inf()
    if not logs:
        return length**p.ball
    return length**p.ball * (abs(length.log()) + logs / (arb.const_e() * (p - weight).ball)) ** logs


def supremum_bound(
    terms: Terms,
    length: sp.Expr,
    weight: Exponent = Exponent(0),
    enough: arb | None = None,
    longest: int = _LONGEST_CHEBYSHEV,
) -> arb:
    """A bound on |y(t)| / (t/length)**weight. One below `enough` is not sharpened.

    On [0, 1] a polynomial is at most the sum of the moduli of its coefficients, in powers or in Chebyshev's basis.
    """
    total = arb(0)
    for part in parts_of(terms, min(longest, _LONGEST_CHEBYSHEV)):
        factor = power_bound(part.first.real, part.logs, weight, evaluate(length))
        coefficients = scaled(BallField(), part.coefficients, evaluate(length**part.step.expr))
        size = sum(map(abs, coefficients), arb(0))
        is_enough = enough is not None and factor * size < enough
        if len(coefficients) > 1 and not is_enough:
            centres = with_spare_bits(from_powers, [value.mid() for value in coefficients])
            radii = sum((value.rad() for value in coefficients), arb(0))
            size = size.min(sum(map(abs, centres), radii))
        total += factor * size
    return total.upper() if total.is_finite() else arb.pos_inf()
