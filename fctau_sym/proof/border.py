"""The small dense system that conditions and Fredholm terms give, and the error of its solution.

With y = y_0 + Σ c_l y_l, a condition fixes a sum of the c_l, and a Fredholm term says that c_k = ∫ψ_k y. The system
is solved over balls that all errors widen. If it is regular over balls, there is exactly one solution.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import sympy as sp
from flint import acb, arb

from fctau_sym.arithmetic import balls
from fctau_sym.arithmetic.balls import Ball, evaluate, widened
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element, SingularMatrix
from fctau_sym.equations.numbers import sign
from fctau_sym.equations.switches import BY_SIZE
from fctau_sym.errors import Unsupported
from fctau_sym.functions.powers.chebyshev import polynomial
from fctau_sym.functions.powers.enclosure import Enclosure
from fctau_sym.functions.powers.segments import Layout, Patchwork, Segment
from fctau_sym.functions.powers.sums import Terms
from fctau_sym.proof.bound import Bound, resting_on
from fctau_sym.proof.sizes import LOG_ALLOWANCE, supremum_bound

_CONSTANT = (Exponent(0), 0)


@dataclass(frozen=True)
class Functional:
    """The integral of ψ y from low to high, or ψ y(low) for a constant ψ if the two are equal.

    y is the unknown with this `index`, and `terms` stand in for ψ. The integral of |ψ| is at most `size`, and
    that of the difference at most `error`.
    """

    terms: Terms
    low: sp.Expr
    high: sp.Expr
    size: arb
    error: arb
    index: int = 0


class Leak(NamedTuple):
    """Bounds on the response to what a finite rank leaves out, for |y| <= 1: on its values, and in each condition."""

    bound: Bound
    in_conditions: list[arb]

    def times(self, factor: arb) -> Leak:
        return Leak(
            resting_on(self.bound.size * factor, [self.bound]), [x * factor for x in self.in_conditions]
        )


def weighted_size(segments: Sequence[Segment], length: sp.Expr) -> tuple[arb, Exponent]:
    """(size, weight), with weight <= 0, such that the function is at most size (t/length)**weight."""
    keys = [key for x in segments if x.start == 0 for key in x.terms]
    weight = min([Exponent(0), *(p.real for p, _ in keys)])
    # An unbounded logarithm takes a small negative power.
    weight -= LOG_ALLOWANCE if any(k and p.real <= 0 for p, k in keys) else 0
    sizes = [supremum_bound(x.terms, x.span(length), Exponent(0) if x.start else weight) for x in segments]
    return balls.largest(sizes) * Layout(segments).depth, weight


def error_of_sum(errors: Sequence[tuple[Ball, Bound]], sizes: Sequence[tuple[Ball, arb]]) -> Bound:
    """Σ |c| e over (weight, error), plus Σ 2 rad(c) |y| over (weight, size) where the weight's centre was used.

    The radius counts twice, because an exact Tau-solution's constant may lie anywhere in its ball too.
    """
    total = sum((abs(weight) * error.size for weight, error in errors if not weight.is_zero()), arb(0))
    total += sum((2 * weight.rad() * size for weight, size in sizes), arb(0))
    return resting_on(total, [error for _, error in errors])


def dense_system(
    rows: Sequence[Sequence[Element]], values: Sequence[Element]
) -> tuple[list[list[Any]], list[Any]]:
    """The matrix and the right side, in any field.

    Row k has functional k on y_0, y_1, ...; the first are conditions with these values, and the rest integrals.
    """
    count = len(values)
    matrix = [
        list(row[1:]) if k < count else [int(k == j) - entry for j, entry in enumerate(row[1:])]
        for k, row in enumerate(rows)
    ]
    return matrix, [values[k] - row[0] if k < count else row[0] for k, row in enumerate(rows)]


def constants_of(rows: Sequence[Sequence[Ball]], values: Sequence[Ball]) -> tuple[list[Ball], Any]:
    """The c_l, and the inverse matrix. Raises `SingularMatrix` where the balls do not show it to be regular."""
    matrix, right = dense_system(rows, values)
    # The inverse of an infinite entry would be 0, which drops its row.
    if not all(entry.is_finite() for row in rows for entry in row):
        raise SingularMatrix
    try:
        inverse = balls.matrix(matrix).inv()
    except ZeroDivisionError:
        raise SingularMatrix from None
    return (inverse * balls.matrix([[x] for x in right])).entries(), inverse


def with_leak(
    error: Bound, leak: Leak, functionals: Sequence[Functional], inverse: Any, sizes: Sequence[arb]
) -> Bound:
    """The error with the whole kernel. `sizes` bound the solution for the finite rank, and then y_1, y_2, ...

    A response e of the Volterra part comes back as e + Σ y_l (inverse of the functionals on e)_l.
    """
    moved = [*leak.in_conditions, *(x.size * leak.bound.size for x in functionals)]
    theta = leak.bound.size + sum(
        size * sum(abs(inverse[j, k]) * x for k, x in enumerate(moved)) for j, size in enumerate(sizes[1:])
    )
    if theta.is_finite() and not theta < 1:
        raise SingularMatrix
    return resting_on(error.size + theta * sizes[0] / (1 - theta), [error, leak.bound])


def mass_of(functional: Functional) -> Ball:
    """The integral of ψ."""
    one = Enclosure.of(True, {_CONSTANT: arb(1)}, arb(0))
    return widened(applied([functional], [[one]])[0][0], functional.error)


def applied(functionals: Sequence[Functional], functions: Sequence[Sequence[Enclosure]]) -> list[list[Ball]]:
    """Entry (k, l) is functional k on function l, without their errors. Those of one range go through one product."""
    rows: dict[int, list[Ball]] = {}
    for low, high, index in dict.fromkeys((x.low, x.high, x.index) for x in functionals):
        members = {
            k: x.terms for k, x in enumerate(functionals) if (x.low, x.high, x.index) == (low, high, index)
        }
        pieces = [unknowns[index].pieces for unknowns in functions]
        if low == high:
            values = [Patchwork(x, is_real=False).at(low) for x in pieces]
            rows |= {k: [sum(psi.values()) * value for value in values] for k, psi in members.items()}
        else:
            rows |= dict(zip(members, _integrals(list(members.values()), pieces, low, high)))
    return [rows[k] for k in range(len(functionals))]


def _integrals(
    psis: Sequence[Terms], functions: Sequence[Sequence[Segment]], low: sp.Expr, high: sp.Expr
) -> list[list[Ball]]:
    ranges: dict[tuple[sp.Expr, sp.Expr | None], dict[int, Terms]] = defaultdict(dict)
    for k, segments in enumerate(functions):
        for start, end, terms in segments:
            ranges[start, end][k] = terms
    total = [[arb(0)] * len(functions) for _ in psis]
    for (start, end), columns in ranges.items():
        a, b = max(low, start, key=BY_SIZE), high if end is None else min(high, end, key=BY_SIZE)
        keys = list(dict.fromkeys(key for terms in columns.values() for key in terms))
        if not keys or sign(b - a) <= 0:
            continue
        moved = [_around(psi, start) for psi in psis]
        own = list(dict.fromkeys(key for psi in moved for key in psi)) or [(Exponent(0), *_CONSTANT)]
        integral = cache(partial(_moment, evaluate(start), evaluate(a - start), evaluate(b - start)))
        block = (
            balls.matrix([[psi.get(key, arb(0)) for key in own] for psi in moved])
            * balls.matrix([[integral(f, p + q, j + k) for p, j in keys] for f, q, k in own])
            * balls.matrix([[terms.get(key, arb(0)) for terms in columns.values()] for key in keys])
        )
        for row, entries in zip(total, block.tolist()):
            for k, entry in zip(columns, entries):
                row[k] += entry
    return total


def _around(psi: Terms, start: sp.Expr) -> dict[tuple[Exponent, Exponent, int], Ball]:
    """Maps (f, p, k) to the coefficient of s**f x**p log(x)**k in ψ(s), for x = s - start."""
    if start == 0:
        return {(Exponent(0), p, logs): c for (p, logs), c in psi.items()}
    if any(logs for _, logs in psi):
        raise Unsupported("A Fredholm kernel with a logarithm is not solved beside breakpoints.")
    polynomials: dict[Exponent, dict[int, Ball]] = defaultdict(dict)
    for (p, _), c in psi.items():
        whole = max(0, int(p.rational // 1))
        polynomials[p - whole][whole] = c
    moved: dict[tuple[Exponent, Exponent, int], Ball] = {}
    for f, own in polynomials.items():
        in_s = polynomial([own.get(k, arb(0)) for k in range(max(own) + 1)])
        in_x = in_s(type(in_s)([evaluate(start), 1])).coeffs()
        moved |= {(f, Exponent(k), 0): c for k, c in enumerate(in_x)}
    return moved


def _moment(origin: arb, low: arb, high: arb, f: Exponent, p: Exponent, logs: int) -> Ball:
    return _primitive(f, p, logs, origin, high) - _primitive(f, p, logs, origin, low)


def _primitive(f: Exponent, p: Exponent, logs: int, origin: arb, end: arb) -> Ball:
    """Of (origin + x)**f x**p log(x)**logs, from 0."""
    if end == 0:
        return arb(0) if p.real > -1 else arb.nan()
    rise = (p + 1).ball
    power = end**rise if isinstance(rise, arb) else acb(end) ** rise
    value = power / rise
    if f and logs:
        raise Unsupported(
            "A Fredholm kernel with a fractional power is not solved beside logarithms in pieces."
        )
    if f:
        series = acb(-end / origin).hypgeom_2f1(-f.ball, rise, rise + 1) * acb(origin) ** f.ball
        return value * (series.real if isinstance(rise + f.ball, arb) else series)
    for k in range(1, logs + 1):
        value = (power * end.log() ** k - k * value) / rise
    return value
