"""Symbols in the orders and exponents of a system: values at which they are compared, and what that assumes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice, product
from math import ceil

import sympy as sp

from fctau_sym.arithmetic.exponents import Exponent, SampledSymbol
from fctau_sym.equations import graph
from fctau_sym.equations.graph import Node
from fctau_sym.equations.model import Equation
from fctau_sym.errors import Unsupported
from fctau_sym.operators import assumptions
from fctau_sym.operators.irrational import with_irrationals_marked
from fctau_sym.operators.systems.data import summands_of
from fctau_sym.operators.systems.explicit import explicit_values
from fctau_sym.operators.systems.initial import initial_values, weights_of


def exponent_symbols(equation: Equation) -> list[sp.Symbol]:
    system = equation.system
    if not system.parameters:
        return []
    exponents = [power.exp for power in assumptions.symbolic_powers(system.formulas)]
    exponents += [x.order.expr for x in graph.nodes_in(system.residuals) if isinstance(x, graph.Unknown)]
    return sorted(sp.Tuple(*exponents).free_symbols, key=str)


def sampled(equation: Equation) -> tuple[Equation, tuple[str, ...]]:
    """The equation with samples written into its exponents, and the ranges in which it is like them."""
    symbols, system = exponent_symbols(equation), equation.system
    if not symbols:
        marked = with_irrationals_marked(equation)
        if marked is not equation and not explicit_values(marked, initial_values(marked).values):
            raise Unsupported(
                "In a system or a nonlinear equation, an order or a kernel's exponent may be irrational only where "
                "each equation gives a highest derivative explicitly."
            )
        return marked, ()
    is_general = len(symbols) <= len(assumptions.FRACTIONS) and not any(
        x.is_integer or x.is_real is False for x in symbols
    )
    for samples in _samples(symbols) if is_general else ():
        marks = {x: SampledSymbol.of(x, value) for x, value in samples.items()}
        residuals = tuple(_marked(node, marks) for node in system.residuals)
        candidate = with_irrationals_marked(equation.changed(system=replace(system, residuals=residuals)))
        try:
            if _suits_orders(candidate) and explicit_values(candidate, initial_values(candidate).values):
                needed = (x for x in dict.fromkeys(_inequalities(candidate)) if x.excess.free_symbols)
                return candidate, tuple(assumptions.worded(list(needed)))
        except Unsupported:
            continue
    raise Unsupported(
        "In a system or a nonlinear equation, a symbol may stand in an exponent or an order only where each "
        f"equation gives a highest derivative explicitly. Give {', '.join(map(str, symbols))} a value."
    )


def _samples(symbols: list[sp.Symbol]) -> Iterator[dict[sp.Symbol, sp.Rational]]:
    plain = assumptions.FRACTIONS[: len(symbols)]
    wholes = sorted(product((0, 1, 2, -1), repeat=len(symbols)), key=lambda row: sum(x % 4 for x in row))
    for parts, fractions in product(islice(wholes, assumptions.MOST_SAMPLES), (plain, plain[::-1])):
        samples = {x: whole + fraction for x, whole, fraction in zip(symbols, parts, fractions)}
        if all(x.is_positive in (None, value > 0) for x, value in samples.items()):
            yield samples


def _marked(node: Node, marks: Mapping[sp.Symbol, sp.Expr]) -> Node:
    if isinstance(node, graph.Known):
        return graph.Known(assumptions.marked(node.expr, marks))
    if isinstance(node, graph.Unknown):
        return replace(node, order=Exponent.of(node.order.expr.xreplace(marks)))
    if isinstance(node, graph.Convolution):
        return graph.Convolution((_marked(node.parts[0], marks), _marked(node.parts[1], marks)))
    if isinstance(node, (graph.Sum, graph.Product)):
        return type(node)(tuple(_marked(part, marks) for part in node.parts))
    if isinstance(node, graph.Integral):
        return graph.Integral(_marked(node.inner, marks), assumptions.marked(node.kernel, marks))
    return graph.with_children(node, (_marked(child, marks) for child in graph.children(node)))


def _suits_orders(equation: Equation) -> bool:
    """m conditions on an unknown mean m - 1 < order <= m."""
    system = equation.system
    places = {place for condition in equation.conditions for place, _ in weights_of(condition)}
    leaves = [x for x in graph.nodes_in(system.residuals) if isinstance(x, graph.Unknown)]
    return all(x.order >= 0 for x in leaves) and all(
        ceil(order) == max([1, *(k + 1 for i, k in places if i == j)])
        for j, order in enumerate(system.orders)
        if order.expr.free_symbols
    )


def _inequalities(equation: Equation) -> Iterator[assumptions.Inequality]:
    system, positive = equation.system, assumptions.Inequality
    for node in graph.nodes_in(system.residuals):
        if isinstance(node, graph.Unknown):
            yield positive((node.order - ceil(node.order) + 1).expr)
            yield positive((ceil(node.order) - node.order).expr, is_strict=False)
            yield positive((system.orders[node.index] - node.order).expr)
        for x in summands_of(node, equation.length):
            yield positive((x.shift + x.base).expr)
            if x.m:
                yield from (positive(x.action.gamma.expr), positive((x.base + x.action.inner + 1).expr))
