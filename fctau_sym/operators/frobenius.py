"""The true solution's series, term by term down the diagonal of S, with logarithms at resonances."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Mapping
from itertools import count
from math import perm

import sympy as sp

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.budget import report
from fctau_sym.errors import NoSolution, Unsupported
from fctau_sym.functions.powers.sums import Terms
from fctau_sym.operators.operator import Operator, Table, diagonal_jet, images


class Inadmissible(NoSolution):
    """The equation forces a term on which it is not defined, unless `demand` is zero."""

    def __init__(self, power: Exponent, logs: int, demand: sp.Expr) -> None:
        super().__init__(f"The solution would have to behave like t**({power.expr}).")
        self.power, self.logs, self.demand = power, logs, demand


def resonance(p: Exponent) -> Unsupported:
    """For a zero of chi that moves with a symbol, and that a power of the solution follows."""
    return Unsupported(
        f"The indicial function vanishes at the power {p} of the solution for all values of the symbols, so "
        "a constant is free there. Give the symbols values."
    )


def march(
    field: ExactField,
    operator: Operator,
    table: Table,
    zeros: Mapping[Exponent, int],
    right: Terms,
    free_values: Terms,
    wanted: Callable[[Exponent], bool],
    most: int | None = None,
    blocked: Terms | None = None,
) -> tuple[Terms, bool]:
    """The terms with `wanted` exponents, at most `most` powers, and whether nothing is left after them.

    `free_values` are the coefficients that the zeros of the indicial function leave free. What would force a
    term that the operator does not admit raises `Inadmissible`, or is entered in `blocked` if that is given.

    Without logarithms, each step is y_p = (g_p - what L makes of the earlier terms at t**p) / chi(p).
    """
    below = {shift: diagonal for shift, diagonal in table.items() if shift}
    rows: dict[Exponent, dict[int, object]] = {}
    queue: list[tuple[Exponent, int, Exponent]] = []
    arrival = count()

    def row(p: Exponent) -> dict:
        if p not in rows:
            rows[p] = {}
            heapq.heappush(queue, (p.real, next(arrival), p))
        return rows[p]

    for (p, k), value in right.items():
        row(p)[k] = value
    for p, _ in free_values:
        row(p)
    solution: Terms = {}
    powers = 0
    while queue:
        p = heapq.heappop(queue)[2]
        demand = {k: value for k, value in rows.pop(p).items() if not field.is_zero(value)}
        found = {key: value for key, value in free_values.items() if key[0] == p}
        if not demand and not found:
            continue
        if not wanted(p) or powers == most:
            return solution, False
        if most is not None:
            report(f"term {powers + 1} of {most}")
        depth = zeros.get(p, 0)
        for k in sorted(demand, reverse=True):
            if not operator.admits(p, k + depth):
                if blocked is None:
                    raise Inadmissible(p, k + depth, field.to_sympy(demand[k]))
                blocked[p, k + depth] = demand.pop(k)
        if demand:
            top = max(demand)
            chi = diagonal_jet(field, table[Exponent(0)], p, top + depth + 1)
            if chi[depth] == 0:
                raise resonance(p)
            for k in range(top, -1, -1):
                higher = (
                    found[p, k + j] * chi[j] * perm(k + j, j) for j in range(depth + 1, top + depth - k + 1)
                )
                rest = demand.get(k, field.zero) - sum(higher, field.zero)
                found[p, k + depth] = field.normal(rest / (chi[depth] * perm(k + depth, depth)))
        solution |= found
        powers += 1
        for (q, k), value in images(field, below, found):
            row(q)[k] = row(q).get(k, field.zero) - value
    return solution, True
