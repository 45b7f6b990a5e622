"""Chebyshev economisation: a sum of powers with fewer terms, within a given distance of the first."""

from __future__ import annotations

import sympy as sp
from flint import arb

from fctau_sym.arithmetic.balls import Ball, evaluate
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.functions.powers.chebyshev import Model, from_powers, to_powers, with_spare_bits
from fctau_sym.functions.powers.curve import LatticePart, parts_of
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
    series = with_spare_bits(from_powers, [c.mid() * end**k for k, c in enumerate(part.coefficients)])
    kept = Model(series).cut(allowed / factor).coefficients
    return [c / end**k for k, c in enumerate(with_spare_bits(to_powers, kept))]
