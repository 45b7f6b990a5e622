"""Puts series for the highest derivatives z into the graph, and gives each node's series."""

from __future__ import annotations

from collections.abc import Sequence
from math import perm

import sympy as sp

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element
from fctau_sym.equations import graph
from fctau_sym.equations.graph import Node
from fctau_sym.equations.model import Equation
from fctau_sym.errors import Unsupported
from fctau_sym.functions.catalogue import taylor_coefficients
from fctau_sym.functions.powers.sums import Terms, accumulate
from fctau_sym.operators.actions import Action
from fctau_sym.operators.operator import Summand, tabulate, taylor_up_to
from fctau_sym.operators.systems.data import linear_summands
from fctau_sym.operators.systems.explicit import is_singular_at
from fctau_sym.operators.systems.initial import Initial
from fctau_sym.operators.systems.truncated import EXACT, ZERO, Arithmetic, Truncated, later


class Substitution:
    """One serves many series in turn, and keeps what does not depend on them."""

    def __init__(self, field: ExactField, equation: Equation, initial: Initial) -> None:
        self.field, self.equation, self.initial = field, equation, initial
        self.system = equation.system
        self.orders = self.system.orders
        self.arithmetic = Arithmetic(field, ZERO)
        self._jets: dict[tuple[Action, Exponent, int], list[Element]] = {}
        self._z: Sequence[Truncated] = ()
        self._values: dict[Node, Truncated] = {}

    def put(self, z: Sequence[Truncated], reach: Exponent) -> None:
        self._z, self._values = z, {}
        self.arithmetic.restart(reach)

    def residuals(self, z: Sequence[Truncated], reach: Exponent) -> list[Truncated]:
        self.put(z, reach)
        return [self.value(node) for node in self.system.residuals]

    def value(self, node: Node) -> Truncated:
        if node not in self._values:
            self._values[node] = self._new(node)
        return self._values[node]

    def summands(self, node: Node) -> Sequence[Summand]:
        return linear_summands(node, self.orders, self.equation.length)

    def _new(self, node: Node) -> Truncated:
        arithmetic, field = self.arithmetic, self.field
        if isinstance(node, graph.Known):
            return arithmetic.total(
                self._applied([x], Truncated({(x.base, x.data.logs): field.one})) for x in self.summands(node)
            )
        if isinstance(node, graph.Unknown):
            start = {
                (k - node.order, 0): field.convert(value) / field.gamma(k + 1 - node.order)
                for k, value in enumerate(self.initial[node.index])
                if k >= node.order
            }
            return arithmetic.total(
                [Truncated(start), self._applied(self.summands(node), self._z[node.index])]
            )
        first, *others = map(self.value, graph.children(node))
        if isinstance(node, graph.Sum):
            return arithmetic.total([first, *others])
        if isinstance(node, graph.Product):
            for other in others:
                first = arithmetic.times(first, other)
            return first
        if isinstance(node, graph.Convolution):
            return arithmetic.convolution(first, others[0])
        if isinstance(node, graph.Power):
            return arithmetic.power(first, node.exponent)
        if isinstance(node, graph.Call):
            return self._called(node, first)
        return self._applied(self.summands(node), first)

    def jet(self, action: Action, p: Exponent, length: int) -> list[Element]:
        if (action, p, length) not in self._jets:
            self._jets[action, p, length] = action.jet(self.field, p, length)
        return self._jets[action, p, length]

    def _applied(self, summands: Sequence[Summand], a: Truncated) -> Truncated:
        if not summands or a.low == EXACT:
            return Truncated({})
        if any(x.action.diverges_on(a.low) for x in summands):
            raise Unsupported("An integrand has parts that are not integrable at the left end.")
        reach, low = self.arithmetic.reach, a.low.real
        order = later(a.order, min(x.shift for x in summands))
        terms: Terms = {}
        for x in summands:
            depth = max(reach - low, x.shift)
            if x.data.analytic:
                root = x.data.analytic.root
                order = min(order, a.low + x.shift + Exponent((depth - x.shift) * root // 1 + 1, root))
            for shift, diagonal in tabulate(self.field, [x], taylor_up_to(depth + x.base.real)).items():
                for (p, k), value in a.terms.items():
                    if p + shift > reach:
                        order = min(order, p + shift)
                        continue
                    for action, weight in diagonal.items():
                        slopes = enumerate(self.jet(action, p, k + 1))
                        accumulate(
                            terms, (((p + shift, k - j), value * weight * c * perm(k, j)) for j, c in slopes)
                        )
        return self.arithmetic.cut(terms, order)

    def centred(self, node: graph.Call, inner: Truncated) -> tuple[sp.Expr, Truncated]:
        """The argument's value at the left end, and the rest."""
        rest = Truncated({key: c for key, c in inner.terms.items() if key != (ZERO, 0)}, inner.order)
        centre = self.field.to_sympy(inner.terms.get((ZERO, 0), self.field.zero))
        if rest.low <= 0 or is_singular_at(node.function, centre):
            raise Unsupported(
                f"At the left end, the argument of {node.function.__name__} is at a singular point, so the "
                "solution has no expansion in powers."
            )
        return centre, rest

    def _called(self, node: graph.Call, inner: Truncated) -> Truncated:
        centre, rest = self.centred(node, inner)
        if node.function is sp.exp and not rest.has_logs:
            field = self.field
            return self.arithmetic.recurrent(rest, field.convert(sp.exp(centre)), field.one, field.zero)
        return self.arithmetic.composed(
            lambda count: taylor_coefficients(self.field, node.function, node.parameters, centre, count), rest
        )
