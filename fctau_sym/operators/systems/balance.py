"""The leading powers at which two terms of each equation balance: the corners of Newton's polygon.

If z_j is like t**a_j, a term is like t**(k·a + b). That is a *line* (k, b).
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import combinations, islice, product

import sympy as sp

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.equations import graph
from fctau_sym.equations.graph import Node
from fctau_sym.errors import Unsupported
from fctau_sym.functions.catalogue import taylor_coefficients
from fctau_sym.operators.systems.substitution import Substitution
from fctau_sym.operators.systems.truncated import EXACT, ZERO, Truncated

Slopes = tuple[Exponent, ...]
Lines = dict[Slopes, Exponent]

_MOST_CHOICES = 400
# The choices of a larger system are too many to try; only singular data moves its powers.
_MOST_UNKNOWNS = 4
_MOST_LINES = 60
_REACHES = (2, 8, 32)
_FLATTEST = 12


class Polygon:
    """`is_complete` says that no other leading power is possible, as no two terms have the same line."""

    def __init__(self, substitution: Substitution) -> None:
        self._substitution, self._size = substitution, len(substitution.orders)
        self._flat: Slopes = (ZERO,) * self._size
        self.is_complete = self._size == 1
        self._rows = [self._lines(node) for node in substitution.system.residuals]

    def corners(self) -> Iterator[tuple[Exponent, ...]]:
        found = {self._lowered()}
        choices = product(*(combinations(row.items(), 2) for row in self._rows))
        for pairs in islice(choices, _MOST_CHOICES if self._size <= _MOST_UNKNOWNS else 0):
            matrix = sp.Matrix([[(x - y).expr for x, y in zip(k, other)] for (k, _), (other, _) in pairs])
            if matrix.det() != 0:
                solution = matrix.solve(sp.Matrix([(b - a).expr for (_, a), (_, b) in pairs]))
                found.add(tuple(map(Exponent.of, solution)))
        yield from sorted(found - {self._flat}, key=lambda powers: [p.real for p in powers])

    def _lowered(self) -> tuple[Exponent, ...]:
        """Powers that are 0 but where singular data pulls them down."""
        powers = list(self._flat)
        for row in self._rows * self._size:
            heights = {k: sum((x * a for x, a in zip(k, powers)), b) for k, b in row.items()}
            for k in sorted(
                (k for k in row if sum(map(bool, k)) == 1 and max(k) > 0), key=heights.__getitem__
            )[:1]:
                j = k.index(max(k))
                powers[j] += (min(heights.values()) - heights[k]) / k[j]
        return tuple(powers)

    def _at_rest(self, node: Node, is_centred: bool = False) -> Lines:
        """The line of the node where z is 0."""
        for reach in _REACHES:
            self._substitution.put([Truncated({})] * self._size, Exponent(reach))
            try:
                value = self._substitution.value(node)
            except Unsupported:
                self.is_complete = False
                return {}
            powers = [p for p, k in value.terms if p or k or not is_centred]
            if powers or value.order == EXACT:
                return {self._flat: min(powers)} if powers else {}
        self.is_complete = False
        return {}

    def _merged(self, lines: Iterable[tuple[Slopes, Exponent]], may_cancel: bool = False) -> Lines:
        merged: Lines = {}
        for k, b in lines:
            if k != self._flat:
                self.is_complete &= not (may_cancel and merged.get(k) == b)
                merged[k] = min(b, merged.get(k, b))
        self.is_complete &= len(merged) <= _MOST_LINES
        return dict(islice(merged.items(), _MOST_LINES))

    def _lines(self, node: Node) -> Lines:
        return self._moving(node) | self._at_rest(node)

    def _moving(self, node: Node) -> Lines:
        if isinstance(node, graph.Known):
            return {}
        if isinstance(node, graph.Unknown):
            k = tuple(Exponent(int(j == node.index)) for j in range(self._size))
            return {k: self._substitution.orders[node.index] - node.order}
        if isinstance(node, graph.Sum):
            return self._merged((x for part in node.parts for x in self._moving(part).items()), True)
        if isinstance(node, (graph.Product, graph.Convolution)):
            total = {self._flat: Exponent(int(isinstance(node, graph.Convolution)))}
            for part in node.parts:
                pairs = [
                    (tuple(x + y for x, y in zip(k, other)), a + b)
                    for (k, a), (other, b) in product(total.items(), self._lines(part).items())
                ]
                total = self._merged(pairs) | {k: b for k, b in pairs if k == self._flat}
            return self._merged(total.items())
        inner = self._moving(graph.children(node)[0])
        if isinstance(node, graph.Power):
            return self._raised(inner, self._at_rest(node.inner), Exponent.of(node.exponent))
        if isinstance(node, graph.Call):
            return self._raised(inner, self._at_rest(node.inner, True), self._flatness(node))
        shifts = [x.shift for x in self._substitution.summands(node)]
        return self._merged(((k, b + shift) for k, b in inner.items() for shift in shifts), True)

    def _raised(self, inner: Lines, rest: Lines, e: Exponent) -> Lines:
        alone = [(tuple(x * e for x in k), b * e) for k, b in inner.items()]
        return self._merged(
            [*alone, *((k, b + v * (e - 1)) for k, b in inner.items() for v in rest.values())]
        )

    def _flatness(self, node: graph.Call) -> Exponent:
        """The order of the first derivative that does not vanish at the start."""
        substitution = self._substitution
        substitution.put([Truncated({})] * self._size, Exponent(1))
        centre, _ = substitution.centred(node, substitution.value(node.inner))
        outer = taylor_coefficients(substitution.field, node.function, node.parameters, centre, _FLATTEST)
        return Exponent(next((k for k in range(1, _FLATTEST) if not substitution.field.is_zero(outer[k])), 1))
