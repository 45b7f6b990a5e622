"""Chebyshev economisation: a sum of powers with fewer terms, within a given distance of the first."""

from __future__ import annotations

import sympy as sp
from flint import arb, fmpz_poly

from fctau_sym.arithmetic.balls import Ball, evaluate, polynomial
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.functions.powers.curve import LatticePart, chebyshev_coefficients, parts_of
from fctau_sym.functions.powers.sums import Terms, accumulate
from fctau_sym.proof.sizes import power_bound


def dense_length(terms: Terms) -> int:
    """Keeps two lattices apart that share only a very fine one, on which most coefficients would be zero."""
    return 4 * len(terms) + 20


def economised(terms: Terms, length: sp.Expr, allowed: arb) -> Terms:
    """Each lattice gets an equal share of the distance. The terms must be bounded at 0."""
    parts = parts_of(terms, dense_length(terms))
    shorter: Terms = {}
    for part in parts:
        coefficients = _shortened(part, length, allowed / len(parts))
        powers = part.first.lattice(part.step, len(coefficients))
        accumulate(shorter, (((p, part.logs), c) for p, c in zip(powers, coefficients)))
    return shorter


def _shortened(part: LatticePart, length: sp.Expr, allowed: arb) -> list[Ball]:
    """With x = (t/length)**step, dropping c T_k(2x - 1) moves the polynomial by at most |c|."""
    end = evaluate(length**part.step.expr)
    factor = power_bound(part.first.real, part.logs, Exponent(0), evaluate(length))
    series = chebyshev_coefficients([c.mid() * end**k for k, c in enumerate(part.coefficients)])
    dropped = arb(0)
    while series and (dropped := dropped + factor * abs(series[-1])) < allowed:
        series.pop()
    total, x = polynomial([]), fmpz_poly([-1, 2])
    current, previous = fmpz_poly([1]), x
    for value in series:
        total = polynomial([value]) * current + total
        current, previous = 2 * x * current - previous, current
    return [total[k] / end**k for k in range(len(series))]
