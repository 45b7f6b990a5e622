"""The known functions and kernels of a graph, as the summands of the linear solver."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import sympy as sp

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import is_real_number
from fctau_sym.equations import graph
from fctau_sym.equations.model import Equation
from fctau_sym.functions.analytic import NO_POWERS, on_axis
from fctau_sym.functions.splitting import DataTerm
from fctau_sym.operators.complaints import in_user_terms
from fctau_sym.operators.homogeneous import shaped_terms
from fctau_sym.operators.operator import Summand, sources_of


@lru_cache(maxsize=512)
def known_summands(function: sp.Expr, length: sp.Expr) -> tuple[Summand, ...]:
    if function.is_Rational:
        return (Summand(DataTerm(function, NO_POWERS)),) if function else ()
    return tuple(sources_of(function, length))


@lru_cache(maxsize=512)
def kernel_summands(kernel: sp.Expr, length: sp.Expr) -> tuple[Summand, ...]:
    return tuple(Summand(data_term, m=m, shape=shape) for m, data_term, shape in shaped_terms(kernel, length))


def summands_of(node: graph.Node, length: sp.Expr) -> tuple[Summand, ...]:
    """The node's own data, without that of its children."""
    if isinstance(node, graph.Known):
        return known_summands(node.expr, length)
    return kernel_summands(node.kernel, length) if isinstance(node, graph.Integral) else ()


def linear_summands(node: graph.Node, orders: Sequence[Exponent], length: sp.Expr) -> Sequence[Summand]:
    """What a linear node does to its child, or a derivative to z."""
    if isinstance(node, graph.Delayed):
        return [Summand(DataTerm(sp.S.One, NO_POWERS), delay=node.share)]
    if isinstance(node, graph.Unknown):
        distance = orders[node.index] - node.order
        if not distance:
            return [Summand(DataTerm(sp.S.One, NO_POWERS))]
        return [Summand(DataTerm(1 / sp.gamma(distance.expr), on_axis(2, distance - 1)), m=Exponent(1))]
    return summands_of(node, length)


def all_summands(equation: Equation) -> list[Summand]:
    with in_user_terms(equation):
        return [
            x
            for node in graph.nodes_in(equation.system.residuals)
            for x in summands_of(node, equation.length)
        ]


def has_powers_off_lattice(equation: Equation) -> bool:
    """Whether the system is linear, and its data has logarithms or irrational powers at the left end."""
    return equation.system.is_linear and any(x.data.logs or x.base for x in all_summands(equation))


def gains_from_head(equation: Equation) -> bool:
    """A homogeneous kernel needs no layers, but the exact head that comes with them serves its proof."""
    return equation.system.is_linear and any(x.shape for x in all_summands(equation))


def has_real_data(equation: Equation) -> bool:
    """Whether the equations and conditions are known to be real."""
    constants = [x for c in equation.conditions for x in (c.value, *(w for w, _, _ in c.evaluations))]
    for node in graph.nodes_in(equation.system.residuals):
        constants += [node.exponent] if isinstance(node, graph.Power) else []
        for summand in summands_of(node, equation.length):
            if summand.data.analytic and not summand.data.analytic.is_real:
                return False
            constants += [summand.data.coefficient, summand.base.expr]
    return all(map(is_real_number, constants))


def left_end(equation: Equation) -> str:
    return f"{equation.variable} = {equation.origin}"
