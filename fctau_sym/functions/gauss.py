"""Gauss's points and weights for a Jacobi weight on [0, 1], in doubles and over balls."""

from __future__ import annotations

from functools import lru_cache
from itertools import pairwise
from math import exp, lgamma
from typing import Any

import numpy as np
from flint import arb, arb_poly, ctx

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import precision, widened
from fctau_sym.functions.jacobi import Basis

# In powers, a polynomial cancels under this many bits for each degree, and for each unit of its parameters.
_BITS_PER_DEGREE = 3
_SPARE_BITS = 64
# Doubles give a point at least this many bits, and each of Newton's steps doubles them.
_FIRST_BITS = 16


def rule_in_doubles(count: int, a: float, b: float) -> tuple[Any, Any]:
    """For (1 - x)**a x**b, by Golub and Welsch."""
    k = np.arange(1, count)
    n = 2 * k + a + b
    diagonal = np.concatenate([[(b - a) / (a + b + 2)], (b * b - a * a) / (n * (n + 2))])
    ratios = np.concatenate([[1.0], (k[1:] + a + b) / (n[1:] - 1)])
    below = 2 / n * np.sqrt(k * (k + a) * (k + b) * ratios / (n + 1))
    nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(below, -1))
    return (nodes + 1) / 2, vectors[0] ** 2 * exp(lgamma(a + 1) + lgamma(b + 1) - lgamma(a + b + 2))


def gauss_rule(basis: Basis, count: int) -> list[tuple[arb, arb]]:
    """The zeros of P_count in rising order, each with its weight. The weights add up to 1."""
    return _rule(basis, count, ctx.prec) if count else []


@lru_cache(maxsize=16)
def _rule(basis: Basis, count: int, bits: int) -> list[tuple[arb, arb]]:
    if basis.is_uniform:
        pairs = [arb.legendre_p_root(count, k, weight=True) for k in reversed(range(count))]
        return [((1 + x) / 2, weight / 2) for x, weight in pairs]
    lost = int(_BITS_PER_DEGREE * (count + abs(basis.a) + abs(basis.b))) + _SPARE_BITS
    with precision(bits + 2 * lost):
        polynomial = arb_poly(basis.coefficients(BallField(), count))
        slope, points = polynomial.derivative(), []
        for guess in rule_in_doubles(count, float(basis.a), float(basis.b))[0]:
            x = arb(float(guess))
            for _ in range(((bits + lost) // _FIRST_BITS).bit_length() + 1):
                x = (x - polynomial(x) / slope(x)).mid()
            # A polynomial of degree n has a zero within n |p/p'| of any point.
            points.append(widened(x, count * abs(polynomial(x) / slope(x))))
        assert all(x < y for x, y in pairwise(points)), "each ball holds a zero of its own"
        weights = [1 / (x * (1 - x) * slope(x) ** 2) for x in points]
        total = sum(weights)
        return [(x, weight / total) for x, weight in zip(points, weights)]
