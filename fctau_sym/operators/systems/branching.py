"""Whether other solutions may branch off an exact one, as they can where the leading matrix is singular."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from fctau_sym.equations import graph
from fctau_sym.equations.model import Equation
from fctau_sym.errors import Unsupported
from fctau_sym.functions.catalogue import called
from fctau_sym.functions.facts import is_analytic_between
from fctau_sym.symbols import s, t

NO_BRANCHING = "no other solution branches off where the leading coefficient vanishes"


def may_branch(equation: Equation, length: sp.Expr, value: Callable[[graph.Node], sp.Expr]) -> bool:
    """`value` gives a node along the solution, or raises `Unsupported`. Symbols are taken to be general."""
    system = equation.system
    leading = [graph.Unknown(index, order) for index, order in enumerate(system.orders)]
    try:
        rows = [[_slope(residual, z, value) for z in leading] for residual in system.residuals]
    except Unsupported:
        return True
    determinant = sp.factor_terms(sp.Matrix(rows).det(method="berkowitz"))
    # Of the first kind, the equations have no leading matrix of this sort.
    factors = [x for x in sp.Mul.make_args(determinant) if x.free_symbols == {t}]
    return not all(is_analytic_between(1 / x.subs(t, s), length, sp.S.Zero, length) for x in factors)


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
