"""Whether other solutions may branch off an exact one, as they can where the equation is singular along it."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from fctau_sym.equations import graph
from fctau_sym.equations.model import Equation
from fctau_sym.errors import Unsupported
from fctau_sym.functions.catalogue import called
from fctau_sym.functions.facts import is_analytic_between
from fctau_sym.symbols import s, t

NO_BRANCHING = "no other solution branches off where the leading coefficient vanishes or a term is singular"


def may_branch(
    equation: Equation, length: sp.Expr, value: Callable[[graph.Node], sp.Expr], for_any_symbols: bool = False
) -> bool:
    """`value` gives a node along the solution, or raises `Unsupported`. Symbols are otherwise taken to be general."""
    system = equation.system
    nodes = graph.nodes_in(system.residuals)
    leading = [graph.Unknown(index, order) for index, order in enumerate(system.orders)]
    try:
        rows = [[_slope(residual, z, value) for z in leading] for residual in system.residuals]
        divisors = [sp.Matrix(rows).det(method="berkowitz")]
        # Of the first kind, the integrands take the place of the leading matrix.
        if divisors == [0]:
            divisors = [
                _slope(x.inner, z, value) for x in nodes if isinstance(x, graph.Integral) for z in leading
            ]
        regular = [x for node in nodes for x in _regular_parts(node, value)]
    except Unsupported:
        return True
    factors = [x for divisor in divisors for x in sp.Mul.make_args(sp.factor_terms(divisor)) if x.has(t)]
    if for_any_symbols and any(x.free_symbols - {t} and _may_vanish(x) for x in factors):
        return True
    regular += [1 / x for x in factors]
    return not all(
        is_analytic_between(x.subs(t, s), length, sp.S.Zero, length) for x in regular if x.free_symbols == {t}
    )


def _may_vanish(factor: sp.Expr) -> bool:
    base, exponent = factor.as_base_exp()
    return base != t and base.has(t) and not exponent.is_negative


def _regular_parts(node: graph.Node, value: Callable[[graph.Node], sp.Expr]) -> list[sp.Expr]:
    """What must be analytic for the node to be Lipschitz in the unknowns."""
    if isinstance(node, graph.Product) and isinstance(node.parts[0], graph.Known):
        return [node.parts[0].expr]
    if isinstance(node, graph.Power) and not (node.exponent.is_Integer or (node.exponent - 1).is_positive):
        return [1 / value(node.inner)]
    return []


def _slope(node: graph.Node, z: graph.Unknown, value: Callable[[graph.Node], sp.Expr]) -> sp.Expr:
    """The derivative by the present value of z."""
    if not isinstance(node, (graph.Sum, graph.Product, graph.Power, graph.Call)):
        return sp.Integer(int(node == z))
    parts = graph.children(node)
    slopes = {k: slope for k, part in enumerate(parts) if (slope := _slope(part, z, value)) != 0}
    if isinstance(node, graph.Sum) or not slopes:
        return sp.Add(*slopes.values())
    if isinstance(node, graph.Product):
        return sp.Add(*(x * sp.Mul(*map(value, parts[:k] + parts[k + 1 :])) for k, x in slopes.items()))
    x = sp.Dummy()
    function = (
        x**node.exponent if isinstance(node, graph.Power) else called(node.function, node.parameters, x)
    )
    return function.diff(x).subs(x, value(node.inner)) * slopes[0]
