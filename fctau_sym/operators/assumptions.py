"""Symbols in exponents: values at which they are compared, and the inequalities that an answer then needs.

Sorting and cutting a series may use any values that the equation allows. What does depend on them
(which term leads, what is integrable, how many conditions there are) is stated as an assumption.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice, product
from math import ceil
from typing import NamedTuple

import sympy as sp

from fctau_sym.arithmetic.exponents import Exponent, SampledSymbol
from fctau_sym.equations.model import Equation
from fctau_sym.errors import Unsupported
from fctau_sym.formulas import expression_text
from fctau_sym.operators.irrational import vanishes_at_start
from fctau_sym.operators.operator import Operator
from fctau_sym.operators.principal import Principal
from fctau_sym.symbols import s, t

Samples = Mapping[sp.Symbol, sp.Rational]

# One for each symbol, in alphabetical order; no small combination of them is whole.
FRACTIONS = tuple(sp.Rational(k, 101) for k in (62, 37, 23, 83, 14, 49))
_WHOLE_PARTS = (0, 1, 2, -1, 3)
# For an order such as 3a, which must stay below 1.
_SMALLER = 5
MOST_SAMPLES = 125


def symbolic_powers(expression: sp.Expr) -> list[sp.Expr]:
    """The powers with a symbol in the exponent, whose base vanishes at the left end."""
    return [
        power
        for power in expression.atoms(sp.Pow)
        if power.exp.free_symbols
        and not power.exp.has(t, s)
        and power.base.has(t, s)
        and vanishes_at_start(power.base)
    ]


def exponent_symbols(equation: Equation) -> list[sp.Symbol]:
    if not equation.parameters:
        return []
    parts = [equation.right, *(term.factor for term in equation.terms)]
    exponents = [power.exp for part in parts for power in symbolic_powers(part)]
    exponents += [term.order.expr for term in equation.terms]
    return sorted(set().union(*(exponent.free_symbols for exponent in exponents)), key=str)


def candidate_samples(equation: Equation) -> Iterator[Samples]:
    """Values for the symbols in exponents, the likeliest first. m conditions mean m - 1 < order <= m."""
    symbols = exponent_symbols(equation)
    if not symbols:
        yield {}
        return
    if len(symbols) > len(FRACTIONS):
        raise Unsupported(f"At most {len(FRACTIONS)} symbols may stand in exponents; give the others values.")
    if any(symbol.is_integer or symbol.is_real is False for symbol in symbols):
        raise Unsupported("A symbol in an exponent stands for a general real number; give this one a value.")
    plain = FRACTIONS[: len(symbols)]
    rising = sorted(product(range(len(_WHOLE_PARTS)), repeat=len(symbols)), key=sum)
    for places in islice(rising, MOST_SAMPLES):
        for fractions in dict.fromkeys([plain, plain[::-1], tuple(x / _SMALLER for x in plain)]):
            samples = {x: _WHOLE_PARTS[k] + fraction for x, k, fraction in zip(symbols, places, fractions)}
            has_signs = all(x.is_positive in (None, value > 0) for x, value in samples.items())
            is_inside = all(x.subs(samples).is_positive is not False for x in integrated_ranges(equation))
            if has_signs and is_inside and _suits_orders(equation, samples):
                yield samples


def integrated_ranges(equation: Equation) -> tuple[sp.Expr, ...]:
    """What was taken to be positive when the equation was integrated."""
    return equation.integration.positive if equation.integration else ()


def _suits_orders(equation: Equation, samples: Samples) -> bool:
    orders = {term.order.expr: term.order.expr.subs(samples) for term in equation.terms}
    symbolic = [value for order, value in orders.items() if order.free_symbols]
    if not symbolic:
        return True
    highest = sp.ceiling(max(orders.values()))
    is_whole_leading = highest in orders and highest > max(symbolic)
    return min(symbolic) > 0 and (is_whole_leading or highest == max(1, len(equation.conditions)))


def with_sampled_symbols(equation: Equation, samples: Samples) -> Equation:
    """The equation with its samples written into its exponents, where only `Exponent` reads them."""
    if not samples:
        return equation
    marks = {symbol: SampledSymbol.of(symbol, value) for symbol, value in samples.items()}
    terms = tuple(
        replace(term, factor=marked(term.factor, marks), order=Exponent.of(term.order.expr.xreplace(marks)))
        for term in equation.terms
    )
    return equation.with_terms(terms=terms, right=marked(equation.right, marks))


def marked(part: sp.Expr, marks: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """The data with each symbol replaced by its mark, in the exponents of its `symbolic_powers` only."""
    return part.xreplace({x: x.base ** x.exp.xreplace(marks) for x in symbolic_powers(part)})


def require_sampled(operator: Operator) -> None:
    """A symbol may also reach an exponent unseen, as the order of a Bessel function does."""
    powers = (p for x in (*operator.summands, *operator.sources) for p in x.data.powers if not p.is_rational)
    unseen = sorted({str(x) for p in powers for x in p.rest.free_symbols if not isinstance(x, SampledSymbol)})
    if unseen:
        raise Unsupported(
            f"The power with which the data starts depends on {', '.join(unseen)}; give a value."
        )


class Inequality(NamedTuple):
    """excess > 0, or >= 0 if it is not strict."""

    excess: sp.Expr
    is_strict: bool = True


def exponent_assumptions(
    operator: Operator,
    principal: Principal,
    zeros: Iterable[Exponent],
    evaluated: Iterable[int],
    positive: Iterable[sp.Expr],
) -> list[str]:
    """`evaluated` are the orders of the derivatives that conditions give at the left end."""
    zeros = list(zeros)
    marks = [*zeros, *map(Exponent, evaluated)]
    needed = [
        *_inequalities(operator, principal, zeros),
        *_sides(operator, zeros, marks),
        *map(Inequality, positive),
    ]
    return worded(list(dict.fromkeys(x for x in needed if x.excess.free_symbols)))


def _sides(operator: Operator, zeros: list[Exponent], marks: list[Exponent]) -> Iterator[Inequality]:
    """No power of the solution may cross a zero of chi, or a power that a condition fixes."""
    powers = [source.base + source.shift for source in operator.sources]
    powers += [
        p + x.shift for p in (*zeros, *powers) for x in operator.summands if not x.action.annihilates(p)
    ]
    for p, mark in product(powers, marks):
        yield Inequality(abs(p - mark).expr)


def _inequalities(operator: Operator, principal: Principal, zeros: list[Exponent]) -> Iterator[Inequality]:
    starts = [*zeros, *(source.base + source.shift for source in operator.sources)]
    for p in starts:
        yield Inequality((p + 1).expr)
    for x in operator.sources:
        if x.m:
            yield from (Inequality(x.action.gamma.expr), Inequality((x.base + x.action.inner + 1).expr))
    for x in operator.summands:
        action = x.action
        yield from (Inequality(x.shift.expr), Inequality(action.gamma.expr))
        yield Inequality((principal.order - action.growth).expr)
        yield Inequality((action.order - ceil(action.order) + 1).expr)
        yield Inequality((ceil(action.order) - action.order).expr, is_strict=False)
        if not principal.is_local:
            yield Inequality((action.gamma - ceil(action.gamma) + 1).expr)
            yield Inequality((ceil(action.gamma) - action.gamma).expr)
        for start in starts:
            # A power that the action wipes out still leads to higher ones, on which it acts.
            shifts = [other.shift for other in operator.summands if other.shift]
            for p in [start + shift for shift in shifts] if action.annihilates(start) else [start]:
                if not action.order.is_whole and not action.annihilates(p):
                    yield Inequality((p - ceil(action.order) + 1).expr)
                if action.gamma and not action.annihilates(p):
                    yield Inequality((p - action.order + action.inner + 1).expr)


def worded(inequalities: list[Inequality]) -> list[str]:
    """A range for each symbol, then what those ranges do not imply."""
    lows: dict[sp.Symbol, tuple[sp.Expr, bool]] = {}
    highs: dict[sp.Symbol, tuple[sp.Expr, bool]] = {}
    others = []
    for excess, is_strict in inequalities:
        x, *more = excess.free_symbols
        slope = excess.diff(x)
        if more or not slope.is_number:
            others.append(Inequality(excess, is_strict))
        elif slope > 0:
            limit = (-excess.subs(x, 0) / slope, is_strict)
            lows[x] = max(limit, lows.get(x, limit))
        else:
            limit = (-excess.subs(x, 0) / slope, not is_strict)
            highs[x] = min(limit, highs.get(x, limit))
    texts = []
    for x in sorted({*lows, *highs}, key=str):
        low = f"{lows[x][0]} {'<' if lows[x][1] else '<='} " if x in lows else ""
        high = f" {'<=' if highs[x][1] else '<'} {highs[x][0]}" if x in highs else ""
        texts.append(f"{low}{x}{high}")
    for excess, is_strict in others:
        is_weaker = any(
            (excess - other.excess).is_positive and (excess - other.excess).is_number for other in others
        )
        if not is_weaker and not _is_implied(excess, lows, highs):
            below, above = sp.sift(
                sp.Add.make_args(excess), lambda x: x.could_extract_minus_sign(), binary=True
            )
            sign = "<" if is_strict else "<="
            texts.append(f"{expression_text(-sp.Add(*below))} {sign} {expression_text(sp.Add(*above))}")
    return texts


def _is_implied(
    excess: sp.Expr,
    lows: Mapping[sp.Symbol, tuple[sp.Expr, bool]],
    highs: Mapping[sp.Symbol, tuple[sp.Expr, bool]],
) -> bool:
    """Whether a linear excess is positive on the whole box of ranges: it is least at a corner."""
    corner, is_open = {}, False
    for x in excess.free_symbols:
        slope = excess.diff(x)
        if not slope.is_number or x not in (lows if slope > 0 else highs):
            return False
        corner[x] = lows[x][0] if slope > 0 else highs[x][0]
        is_open |= lows[x][1] if slope > 0 else not highs[x][1]
    least = excess.subs(corner)
    return bool(least > 0 or (least == 0 and is_open))
