"""An equation at sample values of its symbols, which stand for general ones."""

from __future__ import annotations

import random
from collections.abc import Iterable, Mapping
from dataclasses import replace

import sympy as sp

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.equations.model import Equation

# A prime, so that no sample is one of the simple fractions at which something special happens.
_DENOMINATOR = 1009


def sample_values(symbols: Iterable[sp.Symbol], seed: int) -> dict[sp.Symbol, sp.Expr]:
    """Values that meet the symbols' own assumptions. With the seed 0 they are positive where they may be."""
    generator, values = random.Random(seed), {}
    for symbol in sorted(symbols, key=sp.default_sort_key):
        value = sp.Rational(generator.randrange(_DENOMINATOR // 4, _DENOMINATOR * 9 // 10), _DENOMINATOR)
        if symbol.is_integer:
            value = sp.Integer(2 * generator.randrange(1, 3) + bool(symbol.is_odd))
        if symbol.is_nonpositive or (seed % 2 and not symbol.is_nonnegative):
            value = -value
        values[symbol] = value * sp.I if symbol.is_imaginary else value
    return values


def with_values(equation: Equation, values: Mapping[sp.Symbol, sp.Expr]) -> Equation:
    """The equation that is solved, with these values put in. What was typed stays, for messages."""
    terms = tuple(
        replace(term, factor=term.factor.subs(values), order=Exponent.of(term.order.expr.subs(values)))
        for term in equation.terms
    )
    conditions = tuple(
        replace(
            condition,
            evaluations=tuple(
                (weight.subs(values), order, point.subs(values))
                for weight, order, point in condition.evaluations
            ),
            value=condition.value.subs(values),
        )
        for condition in equation.conditions
    )
    interval = (equation.interval[0], equation.interval[1].subs(values))
    return equation.with_terms(terms, equation.right.subs(values)).changed(
        conditions=conditions, interval=interval
    )
