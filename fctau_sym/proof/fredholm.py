"""The small dense system of an equation with Fredholm terms, and the error of its solution.

With A_kl = ∫ψ_k y_l, the constants solve (1 - A) c = ∫ψ y_0, over balls that all errors widen. A matrix that
is regular over balls also proves that there is exactly one solution.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import sympy as sp
from flint import acb, arb

from fctau_sym.fields import balls
from fctau_sym.fields.balls import Ball, evaluate, widened
from fctau_sym.fields.exponents import Exponent
from fctau_sym.fields.field import SingularMatrix
from fctau_sym.powers.curve import Curve
from fctau_sym.powers.sums import Terms, combination
from fctau_sym.proof.bound import Bound, resting_on
from fctau_sym.proof.sizes import supremum_bound


@dataclass(frozen=True)
class Functional:
    """y -> the integral of ψ y from low to high, or ψ y(low) for a constant ψ if the two are equal.

    `terms` stand in for ψ. The integral of |ψ| is at most `size`, and that of the difference at most `error`.
    """

    terms: Terms
    low: sp.Expr
    high: sp.Expr
    size: arb
    error: arb


@dataclass(frozen=True)
class Response:
    """A solution of the Volterra part: the true one is within `bound` of the terms."""

    terms: Terms
    bound: Bound


def superposed(terms: Terms, parts: Sequence[tuple[Ball, Response]]) -> Response:
    """The response to a weighted sum of right sides, whose terms are already summed."""
    error = sum((abs(weight) * part.bound.size for weight, part in parts), arb(0))
    return Response(terms, resting_on(error, (part.bound for _, part in parts)))


def without_error(terms: Terms) -> Response:
    """Terms that are themselves what is asked for, as a Tau-solution of a given degree."""
    return Response(terms, resting_on(arb(0), []))


def mass_of(functional: Functional) -> Ball:
    """The integral of ψ."""
    return widened(_applied([functional], [{(Exponent(0), 0): arb(1)}])[0][0], functional.error)


def _primitive(p: Exponent, logs: int, end: arb) -> Ball:
    """Of t**p log(t)**logs, from 0."""
    if end == 0:
        return arb(0) if p.real > -1 else arb.nan()
    rise = (p + 1).ball
    power = end**rise if isinstance(rise, arb) else acb(end) ** rise
    value = power / rise
    for k in range(1, logs + 1):
        value = (power * end.log() ** k - k * value) / rise
    return value


def _applied(functionals: Sequence[Functional], functions: Sequence[Terms]) -> list[list[Ball]]:
    """Entry (k, l) is functional k on function l, without their errors. Those of one range go through one product."""
    keys = list(dict.fromkeys(key for terms in functions for key in terms)) or [(Exponent(0), 0)]
    columns = balls.matrix([[terms.get(key, arb(0)) for terms in functions] for key in keys])
    rows: dict[int, list[Ball]] = {}
    for ends in dict.fromkeys((x.low, x.high) for x in functionals):
        members = {k: x for k, x in enumerate(functionals) if (x.low, x.high) == ends}
        low, high = map(evaluate, ends)
        if ends[0] == ends[1]:
            values = [Curve(terms)(low) if terms else arb(0) for terms in functions]
            rows |= {k: [sum(x.terms.values()) * value for value in values] for k, x in members.items()}
            continue
        integral = cache(
            lambda p, logs, low=low, high=high: _primitive(p, logs, high) - _primitive(p, logs, low)
        )
        own = list(dict.fromkeys(key for x in members.values() for key in x.terms)) or [(Exponent(0), 0)]
        moments = balls.matrix([[integral(p + q, j + k) for p, j in keys] for q, k in own]) * columns
        weights = balls.matrix([[x.terms.get(key, arb(0)) for key in own] for x in members.values()])
        rows |= dict(zip(members, (weights * moments).tolist()))
    return [rows[k] for k in range(len(functionals))]


def with_fredholm_terms(
    first: Response,
    responses: Sequence[Response],
    functionals: Sequence[Functional],
    leak: Bound | None,
    length: sp.Expr,
) -> tuple[Terms, Bound]:
    """`leak` bounds the Volterra part's response to what the finite rank leaves out, for |y| <= 1.

    Raises `SingularMatrix` where the balls do not show the system to be regular.
    """
    everyone, count = [first, *responses], len(responses)
    sizes = [
        supremum_bound(x.terms, length) if k or leak or any(f.error > 0 for f in functionals) else arb(0)
        for k, x in enumerate(everyone)
    ]
    rows = [
        [
            widened(value, f.size * x.bound.size + (f.error * size if f.error > 0 else 0))
            for value, x, size in zip(row, everyone, sizes)
        ]
        for f, row in zip(functionals, _applied(functionals, [x.terms for x in everyone]))
    ]
    system = balls.matrix(
        [[int(k == j) - entry for j, entry in enumerate(row[1:])] for k, row in enumerate(rows)]
    )
    try:
        inverse = system.inv()
    except ZeroDivisionError:
        raise SingularMatrix from None
    constants = (inverse * balls.matrix([row[:1] for row in rows])).entries()
    total = first.bound.size
    for c, x, size in zip(constants, responses, sizes[1:]):
        total += abs(c) * x.bound.size + 2 * c.rad() * size
    terms = combination(first.terms, ((c.mid(), x.terms) for c, x in zip(constants, responses)))
    premises = [x.bound for x in everyone]
    if leak is None:
        return terms, resting_on(total, premises)
    # An error e of the Volterra part comes back as e + Σ y_l (inverse ∫ψ e)_l.
    reach = [sum(abs(inverse[j, k]) * functionals[k].size for k in range(count)) for j in range(count)]
    theta = leak.size * (
        1 + sum((size + x.bound.size) * r for size, x, r in zip(sizes[1:], responses, reach))
    )
    if not theta < 1:
        raise SingularMatrix
    return terms, resting_on(
        total + theta * (supremum_bound(terms, length) + total) / (1 - theta), [*premises, leak]
    )
