"""Equations as expressions in a few kinds of node.

Every node is a function of t, measured from the interval's left end. Equal parts are equal nodes.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy as sp

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.symbols import s, t


@dataclass(frozen=True)
class Known:
    """A given function of t, in the form of a linear equation's right side.

    It may hold steps Heaviside(t - b), with b > 0, outside its integrals. No kernel holds a step.
    """

    expr: sp.Expr


@dataclass(frozen=True)
class Unknown:
    """D**order of the unknown with this index; a fractional order is Caputo's."""

    index: int
    order: Exponent = Exponent(0)


@dataclass(frozen=True)
class Sum:
    parts: tuple[Node, ...]


@dataclass(frozen=True)
class Product:
    """At most one part is `Known`, and that is the first."""

    parts: tuple[Node, ...]


@dataclass(frozen=True)
class Power:
    """The principal power with a constant exponent."""

    inner: Node
    exponent: sp.Expr


@dataclass(frozen=True)
class Call:
    """function(*parameters, inner), for one of the catalogue's primitives."""

    inner: Node
    function: type
    parameters: tuple[sp.Basic, ...] = ()


@dataclass(frozen=True)
class Delayed:
    """inner(share * t), with 0 < share < 1."""

    inner: Node
    share: sp.Expr


@dataclass(frozen=True)
class Integral:
    """The integral of kernel(t, s) inner(s) over [0, t]."""

    inner: Node
    kernel: sp.Expr


@dataclass(frozen=True)
class Convolution:
    """The integral of parts[0](t - s) parts[1](s) over [0, t]; both hold an unknown."""

    parts: tuple[Node, Node]


@dataclass(frozen=True)
class Lagged:
    """inner(speed * (t - lag)), with lag > 0. Before t = lag it is `early`, a given function of t.

    The speed is at least 1, and the argument stays below t on the whole interval.
    """

    inner: Node
    lag: sp.Expr
    early: sp.Expr
    speed: sp.Expr = sp.S.One


@dataclass(frozen=True, eq=False)
class Given:
    """On one piece, a function that the earlier pieces have settled: a `Source` of `systems.form`."""

    source: Any


Node = Known | Unknown | Sum | Product | Power | Call | Delayed | Integral | Convolution | Lagged | Given


def total(parts: Iterable[Node]) -> Node:
    flat = [x for part in parts for x in (part.parts if isinstance(part, Sum) else (part,))]
    known = sp.Add(*(x.expr for x in flat if isinstance(x, Known)))
    kept = [*([Known(known)] if known != 0 else []), *(x for x in flat if not isinstance(x, Known))]
    if len(kept) > 1:
        return Sum(tuple(kept))
    return kept[0] if kept else Known(sp.S.Zero)


def product(parts: Iterable[Node]) -> Node:
    flat = [x for part in parts for x in (part.parts if isinstance(part, Product) else (part,))]
    factors = [x.expr for x in flat if isinstance(x, Known)]
    # Where a step is 0, the other factors need no value.
    known = sp.S.Zero if 0 in factors else sp.Mul(*factors)
    others = [x for x in flat if not isinstance(x, Known)]
    if known == 0 or not others:
        return Known(known)
    kept = [*([Known(known)] if known != 1 else []), *others]
    return Product(tuple(kept)) if len(kept) > 1 else kept[0]


def children(node: Node) -> tuple[Node, ...]:
    if isinstance(node, (Known, Unknown, Given)):
        return ()
    return node.parts if isinstance(node, (Sum, Product, Convolution)) else (node.inner,)


def with_children(node: Node, parts: Iterable[Node]) -> Node:
    if isinstance(node, (Known, Unknown, Given)):
        return node
    if isinstance(node, (Sum, Product, Convolution)):
        return replace(node, parts=tuple(parts))  # type: ignore[arg-type]
    return replace(node, inner=next(iter(parts)))


def nodes_in(roots: Iterable[Node]) -> list[Node]:
    """Each node once, after its children."""
    found: dict[Node, None] = {}

    def visit(node: Node) -> None:
        if node not in found:
            for child in children(node):
                visit(child)
            found[node] = None

    for root in roots:
        visit(root)
    return list(found)


def present_factors(node: Node) -> list[sp.Expr]:
    """The known factor of each place where an unknown stands outside all integrals."""
    if isinstance(node, (Known, Integral, Convolution)):
        return []
    if isinstance(node, Unknown):
        return [sp.S.One]
    first = children(node)[0]
    factor = first.expr if isinstance(node, Product) and isinstance(first, Known) else 1
    return [factor * x for child in children(node) for x in present_factors(child)]


def _formulas(node: Node) -> Iterator[sp.Basic]:
    if isinstance(node, Known):
        yield node.expr
    elif isinstance(node, Unknown):
        yield node.order.expr
    elif isinstance(node, Power):
        yield node.exponent
    elif isinstance(node, Call):
        yield from node.parameters
    elif isinstance(node, Integral):
        yield node.kernel
    elif isinstance(node, Lagged):
        yield from (node.lag, node.early)


@dataclass(frozen=True)
class Impulse:
    """The highest derivative of the unknown with this index holds size * δ(t - place), with place > 0.

    The unknowns in `size` are continuous there.
    """

    index: int
    place: sp.Expr
    size: Node


@dataclass(frozen=True)
class System:
    """As many equations as unknowns.

    `relations` are what the user wrote, and each says that its entry of `residuals` is zero, away from the
    `impulses`.
    """

    unknowns: tuple[str, ...]
    relations: tuple[sp.Eq, ...]
    residuals: tuple[Node, ...]
    impulses: tuple[Impulse, ...] = ()

    @property
    def _nodes(self) -> list[Node]:
        return nodes_in((*self.residuals, *(impulse.size for impulse in self.impulses)))

    @cached_property
    def formulas(self) -> sp.Tuple:
        """All the data: known functions, kernels, exponents and orders."""
        return sp.Tuple(*(formula for node in self._nodes for formula in _formulas(node)))

    @cached_property
    def parameters(self) -> set[sp.Symbol]:
        return self.formulas.free_symbols - {t, s}

    @cached_property
    def orders(self) -> tuple[Exponent, ...]:
        """The highest order of derivative of each unknown."""
        leaves = [node for node in nodes_in(self.residuals) if isinstance(node, Unknown)]
        return tuple(max(x.order for x in leaves if x.index == i) for i in range(len(self.unknowns)))

    @cached_property
    def has_pieces(self) -> bool:
        has_lags = any(isinstance(x, Lagged) for x in self._nodes)
        return bool(self.impulses) or self.formulas.has(sp.Heaviside) or has_lags

    @cached_property
    def is_linear(self) -> bool:
        varying: set[Node] = set()
        for node in self._nodes:
            count = sum(child in varying for child in children(node))
            if count > (not isinstance(node, (Power, Call))) and not isinstance(node, Sum):
                return False
            if count or isinstance(node, Unknown):
                varying.add(node)
        return True
