"""One linear equation as a graph of a fixed shape, whose nodes can be read as terms and a right side."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.equations import graph
from fctau_sym.equations.graph import Known, Node, System
from fctau_sym.symbols import s, t


@dataclass(frozen=True)
class Term:
    """factor * (D**order y)(delay * t), or the integral of factor * (D**order y)(delay * s) over [0, t]."""

    factor: sp.Expr
    order: Exponent
    delay: sp.Expr
    is_integral: bool


class SumOfTerms(System):
    """Its residual is the sum of -`right` and the `terms`. It has no breakpoints, and the recurrence takes it."""

    has_pieces, is_linear = False, True

    @classmethod
    def of(cls, unknown: str, relation: sp.Eq, terms: Iterable[Term], right: sp.Expr) -> SumOfTerms:
        return cls((unknown,), (relation,), (graph.Sum((Known(-right), *map(_node, terms))),))

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        return tuple(map(_term, graph.children(self.residuals[0])[1:]))

    @cached_property
    def right(self) -> sp.Expr:
        known = graph.children(self.residuals[0])[0]
        assert isinstance(known, Known)
        return -known.expr

    @cached_property
    def parameters(self) -> set[sp.Symbol]:
        parts = [self.right, *(x for term in self.terms for x in (term.factor, term.order.expr))]
        return set().union(*(part.free_symbols for part in parts)) - {t, s}

    def as_system(self) -> System:
        """For Newton's engine, without the factors 1 and the summands 0 that keep this shape."""
        parts = graph.children(self.residuals[0])
        residual = graph.total(graph.product(x.parts) if isinstance(x, graph.Product) else x for x in parts)
        return System(self.unknowns, self.relations, (residual,))


def _node(term: Term) -> Node:
    unknown = graph.Unknown(0, term.order)
    inner = unknown if term.delay == 1 else graph.Delayed(unknown, term.delay)
    return (
        graph.Integral(inner, term.factor) if term.is_integral else graph.Product((Known(term.factor), inner))
    )


def _term(node: Node) -> Term:
    first, inner = graph.children(node)[0], graph.children(node)[-1]
    factor = node.kernel if isinstance(node, graph.Integral) else first.expr  # type: ignore[union-attr]
    unknown, delay = (inner.inner, inner.share) if isinstance(inner, graph.Delayed) else (inner, sp.S.One)
    assert isinstance(unknown, graph.Unknown)
    return Term(factor, unknown.order, delay, isinstance(node, graph.Integral))
