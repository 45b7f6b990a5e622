"""The common start: each equation gives the highest derivative of one unknown, by lower ones and integrals.

Where the right sides are analytic at the initial values, Picard's iteration converges near the left end.
So there is one solution, and no more is needed than the value of each node there.
"""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp

from fctau_sym.arithmetic.flint_field import vanishes
from fctau_sym.equations import graph
from fctau_sym.equations.graph import Node
from fctau_sym.equations.model import Equation
from fctau_sym.functions.catalogue import ENTIRE, called
from fctau_sym.operators.systems.data import kernel_summands, known_summands
from fctau_sym.operators.systems.initial import Initial
from fctau_sym.symbols import s, t


class _NotExplicit(Exception):
    """The start needs the general analysis."""


def explicit_values(equation: Equation, initial: Initial) -> tuple[sp.Expr, ...] | None:
    """The highest derivatives at the left end; None unless the equations are explicit and regular there."""
    system = equation.system
    highest = [graph.Unknown(i, order) for i, order in enumerate(system.orders)]
    origin = _Origin(equation.length, initial, highest)
    values: dict[Node, sp.Expr] = {}
    try:
        for residual in system.residuals:
            leaf, weight, others = _solved_for(residual, highest)
            if leaf in values:
                return None
            values[leaf] = -sp.Add(*map(origin.value, others)) / weight
        origin.values.update(values)
        # What stands under an integral has had no say so far, but must be regular too.
        for node in graph.nodes_in(system.residuals):
            if isinstance(node, (graph.Integral, graph.Convolution)):
                for child in graph.children(node):
                    origin.value(child)
    except _NotExplicit:
        return None
    return tuple(values[leaf] for leaf in highest)


def _solved_for(residual: Node, highest: list[graph.Unknown]) -> tuple[Node, sp.Expr, tuple[Node, ...]]:
    """The highest derivative that stands alone, its constant weight, and the other terms."""
    parts = residual.parts if isinstance(residual, graph.Sum) else (residual,)
    for k, part in enumerate(parts):
        weight = sp.S.One
        if (
            isinstance(part, graph.Product)
            and len(part.parts) == 2
            and isinstance(part.parts[0], graph.Known)
        ):
            weight, part = part.parts[0].expr, part.parts[1]
        if part in highest and not weight.has(t, s) and not vanishes(weight):
            return part, weight, (*parts[:k], *parts[k + 1 :])
    raise _NotExplicit


def is_singular_at(function: type, centre: sp.Expr) -> bool:
    """Whether a function of the catalogue may have a branch point there."""
    if function in ENTIRE:
        return False
    if function is sp.log:
        return vanishes(centre)
    if function is sp.hyper:
        return vanishes(centre - 1)
    return vanishes(centre**2 + (1 if function in (sp.atan, sp.asinh) else -1))


class _Origin:
    def __init__(self, length: sp.Expr, initial: Initial, highest: list[graph.Unknown]) -> None:
        self._length, self._initial, self._highest = length, initial, highest
        self.values: dict[Node, sp.Expr] = {}

    def value(self, node: Node) -> sp.Expr:
        if isinstance(node, graph.Known):
            return self._known(node.expr)
        if isinstance(node, graph.Unknown):
            return self._leaf(node, self.values)
        if isinstance(node, graph.Sum):
            return sp.Add(*map(self.value, node.parts))
        if isinstance(node, graph.Product):
            return sp.Mul(*map(self.value, node.parts))
        if isinstance(node, graph.Integral):
            summands = kernel_summands(node.kernel, self._length)
            if any(x.shift <= 0 or x.action.threshold >= 0 for x in summands):
                raise _NotExplicit
        if isinstance(node, (graph.Integral, graph.Convolution)):
            return sp.S.Zero
        inner = self.value(graph.children(node)[0])
        if isinstance(node, graph.Power):
            if not (node.exponent.is_Integer and node.exponent > 0) and vanishes(inner):
                raise _NotExplicit
            return inner**node.exponent
        if isinstance(node, graph.Call):
            if is_singular_at(node.function, inner):
                raise _NotExplicit
            return called(node.function, node.parameters, inner)
        return inner

    def _leaf(self, leaf: graph.Unknown, values: Mapping[Node, sp.Expr]) -> sp.Expr:
        if leaf == self._highest[leaf.index]:
            if leaf not in values:
                raise _NotExplicit
            return values[leaf]
        return self._initial[leaf.index][int(leaf.order)] if leaf.order.is_whole else sp.S.Zero

    def _known(self, function: sp.Expr) -> sp.Expr:
        if not function.has(t):
            return function
        parts = []
        for summand in known_summands(function, self._length):
            power, data = summand.shift + summand.base, summand.data
            if power <= 0 and (power or data.logs or summand.m):
                raise _NotExplicit
            if not power:
                parts.append(data.coefficient * (data.analytic.origin if data.analytic else 1))
        return sp.Add(*parts)
