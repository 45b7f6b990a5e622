"""Finite sums of t**p log(t)**k, the functions that everything here maps and returns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import sympy as sp

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element, Field
from fctau_sym.symbols import t

Terms = dict[tuple[Exponent, int], Element]
"""Maps (p, k) to the coefficient of t**p log(t)**k: a field element, or a sympy number."""


def is_unbounded(p: Exponent, logs: int) -> bool:
    return p.real < 0 or (logs > 0 and p.real == 0)


def accumulate(total: Terms, items: Iterable[tuple[tuple[Exponent, int], Element]]) -> Terms:
    for key, value in items:
        total[key] = total[key] + value if key in total else value
    return total


def combination(base: Terms, others: Iterable[tuple[Element, Terms]]) -> Terms:
    """base + the sum of weight * other."""
    return accumulate(dict(base), ((key, weight * c) for weight, other in others for key, c in other.items()))


def ordered(terms: Terms) -> list[tuple[tuple[Exponent, int], Element]]:
    """From the term that dominates at 0 to the one that vanishes fastest."""
    return sorted(terms.items(), key=lambda item: (item[0][0].real, -item[0][1], str(item[0][0].rest)))


def converted(field: Field, terms: Mapping[tuple[Exponent, int], sp.Expr]) -> Terms:
    return {key: field.convert(value) for key, value in terms.items()}


def to_sympy(field: ExactField, terms: Terms) -> Terms:
    return {key: field.to_sympy(value) for key, value in terms.items() if not field.normal(value) == 0}  # noqa: SIM201


def derivative(field: Field, terms: Terms, order: int) -> Terms:
    for _ in range(order):
        slopes = (((p - 1, k), c * field.number(p)) for (p, k), c in terms.items() if p != 0)
        from_logs = (((p - 1, k - 1), c * k) for (p, k), c in terms.items() if k)
        terms = accumulate(dict(slopes), from_logs)
    return terms


def derivatives_at_start(terms: Terms, count: int) -> list[sp.Expr]:
    """The value and the next derivatives at 0 of the whole powers in a sum with sympy coefficients."""
    return [terms.get((Exponent(k), 0), sp.S.Zero) * sp.factorial(k) for k in range(count)]


def _is_reciprocal_sum(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow and factor.base.is_Add and factor.exp == -1)


def expression(terms: Terms) -> sp.Expr:
    """The sum as a sympy expression in t. Terms with one long denominator share it."""
    groups: dict[sp.Expr, list[list[sp.Expr]]] = {}
    for (p, k), coefficient in terms.items():
        below, rest = sp.sift(sp.Mul.make_args(coefficient), _is_reciprocal_sum, binary=True)
        groups.setdefault(sp.Mul(*below), []).append([*rest, t**p.expr * sp.log(t) ** k])
    return sp.Add(
        *(
            sp.Mul(*products[0], divisor)
            if len(products) == 1
            else sp.Add(*(sp.Mul(*x) for x in products)) * divisor
            for divisor, products in groups.items()
        )
    )
