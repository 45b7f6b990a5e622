"""The gain of a differential equation with variable coefficients, from the signs of its frozen modes.

For V' = A(t) V + r, the norm of W = S**-1 V grows at most at the logarithmic norm of S**-1 A S. On each cell S
is about the eigenvectors of A, so that norm is about the largest real part of a mode, not its modulus.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from flint import acb, acb_mat, arb, fmpq

from fctau_sym.arithmetic.balls import evaluate, largest
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.functions.analytic import Analytic
from fctau_sym.functions.enclosures import Chart
from fctau_sym.operators.operator import Summand
from fctau_sym.operators.problem import Problem
from fctau_sym.proof.majorant import Majorant, NoProof, first_power

# Modes that nearly coincide are moved apart by this share of their size; any S is valid.
_SEPARATION = 0.1


def is_plain(problem: Problem, x: Summand) -> bool:
    """Whether the summand is a derivative at t itself, with a coefficient that is bounded against the leading one."""
    return x.m is None and x.delay == 1 and x.data.powers[0] >= problem.principal.order


def is_ordinary(problem: Problem) -> bool:
    principal = problem.principal
    is_whole = all(x.order.is_whole and is_plain(problem, x) for x in problem.operator.summands)
    return principal.is_local and principal.order > 0 and is_whole


def coefficients(problem: Problem, summands: Sequence[Summand], count: int) -> list[acb]:
    """On each of `count` equal cells, a ball around the summands' coefficient over the leading one."""
    length, ends = problem.operator.length, [arb(fmpq(k, count)) for k in range(count + 1)]

    def powers(exponent: Exponent) -> list[arb]:
        values = [end**exponent.ball if k else arb(int(not exponent)) for k, end in enumerate(ends)]
        return list(map(arb.union, values, values[1:]))

    def values(analytic: Analytic | None) -> list[acb]:
        if analytic is None or not analytic.axes:
            return [acb(1 if analytic is None else evaluate(analytic.origin))] * count
        function: Callable[..., acb] = Chart(analytic, length).function(on_contour=False)
        return list(map(function, powers(Exponent(1, analytic.root))))

    total = [acb(0)] * count
    for x in summands:
        exponent = x.data.powers[0] - problem.principal.order
        factor = evaluate(x.data.coefficient) * evaluate(length) ** exponent.ball
        total = [c + factor * p * v for c, p, v in zip(total, powers(exponent), values(x.data.analytic))]
    found = [c * reciprocal for c, reciprocal in zip(total, values(problem.principal.reciprocal))]
    if not all(c.is_finite() for c in found):
        raise NoProof("a coefficient varies too fast to be enclosed")
    return found


def _norm(matrix: acb_mat) -> arb:
    return largest(sum(map(abs, row)) for row in matrix.tolist())


def _modes(row: Sequence[acb], length: float) -> list[complex]:
    """About the roots of p**ν + Σ row[k] p**k, all different."""
    import numpy as np

    modes: list[complex] = []
    for root in np.roots([1, *(complex(c.mid()) for c in reversed(row))]) if len(row) > 1 else [0]:
        gap = _SEPARATION * abs(root) + 1 / length
        while any(abs(root - other) < gap for other in modes):
            root -= gap
        modes.append(complex(root))
    return modes


def ordinary_gain(problem: Problem, alpha: Exponent, count: int) -> Majorant:
    """For an equation that `is_ordinary`, with `count` cells. Call it over balls."""
    order, length = int(problem.principal.order), evaluate(problem.operator.length)
    others = [x for x in problem.operator.summands if x not in problem.principal.summands]
    columns = [coefficients(problem, [x for x in others if x.order == k], count) for k in range(order)]
    if not all(abs(c) < 1e250 for column in columns for c in column):
        raise NoProof("a coefficient is too large")
    width, forcing = length / count, problem.reciprocal_size / length**order
    shifts = [[int(j == i + 1) for j in range(order)] for i in range(order - 1)]
    size, before, gains = arb(0), None, [arb(0)] * (order + 1)
    for row in zip(*columns):
        modes = list(map(acb, _modes(row, float(length))))
        basis = acb_mat([[mode**k for mode in modes] for k in range(order)])
        try:
            inverse = basis.inv()
        except ZeroDivisionError:
            raise NoProof("the modes of the equation cannot be told apart") from None
        moved = (inverse * acb_mat([*shifts, [-c for c in row]]) * basis).tolist()
        rates = (
            entries[i].real + sum(abs(c) for j, c in enumerate(entries) if j != i)
            for i, entries in enumerate(moved)
        )
        rate = max(rate.upper() for rate in rates)
        entering = size * _norm(inverse * before) if before is not None else size
        growth = (rate * width).exp()
        inflow = width * growth.max(arb(1))
        inflow = inflow.min(-1 / rate) if rate < 0 else inflow
        added = largest(abs(entries[-1]) for entries in inverse.tolist()) * forcing * inflow
        size, peak = (entering * growth + added).upper(), entering * growth.max(arb(1)) + added
        derivatives = [peak * sum(map(abs, entries)) for entries in basis.tolist()]
        derivatives.append(sum(abs(c) * d for c, d in zip(row, derivatives)) + forcing)
        gains, before = [gain.max(d).upper() for gain, d in zip(gains, derivatives)], basis
    return Majorant(first_power(problem, alpha), tuple(gains))


def damping(problem: Problem, count: int) -> tuple[list[Summand], arb] | None:
    """For D**ν y = p(t) y + ... with ν <= 1 and no other derivative: the summands of p, and a bound on Re p >= 0."""
    principal, summands = problem.principal, problem.operator.summands
    others = [x for x in summands if x not in principal.summands]
    slopes = [k for condition in problem.heads.open_conditions for _, k, _ in condition.evaluations]
    own = [x for x in others if is_plain(problem, x)]
    if (
        not (principal.is_local and 0 < principal.order <= 1 and own)
        or any(x.order for x in others)
        or any(slopes)
    ):
        return None
    return own, largest(-c.real for c in coefficients(problem, own, count)).upper()
