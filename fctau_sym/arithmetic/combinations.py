"""Builds a long sum of rational multiples as sympy would, in a tenth of the time.

sympy asks each new number for its sign and its finiteness, and flattens each product again.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cmp_to_key

import sympy as sp

_FEW = 8


def combination(terms: Sequence[tuple[Fraction, sp.Expr]]) -> sp.Expr:
    """The sum of the products, in sympy's canonical form.

    >>> combination([(Fraction(1, k), sp.sqrt(2) ** k) for k in range(1, 11)])
    1697*sqrt(2)/315 + 128/15
    """
    if len(terms) <= _FEW:
        return sp.Add(*(sp.Rational(weight) * product for weight, product in terms))
    weights: dict[sp.Expr, Fraction] = {}
    for weight, product in terms:
        for summand in sp.Add.make_args(product):
            multiple, rest = summand.as_coeff_Mul(rational=True)
            own = weight if multiple is sp.S.One else weight * Fraction(multiple.p, multiple.q)
            weights[rest] = weights[rest] + own if rest in weights else own
    constant = weights.pop(sp.S.One, 0)
    summands = [_multiple(weight, rest) for rest, weight in weights.items() if weight]
    # sympy's comparison is slow, and is needed only about once for each term of a list that is nearly in order.
    summands.sort(key=_rough_place)
    summands.sort(key=cmp_to_key(sp.Basic.compare))
    return sp.Add._from_args(
        [sp.Rational(constant), *summands] if constant else summands, is_commutative=True
    )


def _multiple(weight: Fraction, product: sp.Expr) -> sp.Expr:
    if weight == 1:
        return product
    top, bottom = int(weight.numerator), int(weight.denominator)
    number = sp.Integer(top) if bottom == 1 else sp.Rational.from_coprime_ints(top, bottom)
    return sp.Mul._from_args((number, *sp.Mul.make_args(product)), is_commutative=True)


def _rough_place(summand: sp.Expr) -> tuple[int, bool, int, int]:
    number = summand.args[0] if summand.is_Mul and summand.args[0].is_Rational else sp.S.One
    return len(summand.args), number.q != 1, number.p, number.q
