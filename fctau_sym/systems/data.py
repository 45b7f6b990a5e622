"""The known functions and kernels of a graph, as the summands of the linear solver."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp

from fctau_sym.equations import graph
from fctau_sym.equations.model import Equation
from fctau_sym.fields.flint_field import is_real_number
from fctau_sym.functions.analytic import NO_POWERS
from fctau_sym.functions.splitting import DataTerm
from fctau_sym.operators.kernels import kernel_terms
from fctau_sym.operators.operator import Summand, sources_of


@lru_cache(maxsize=512)
def known_summands(function: sp.Expr, length: sp.Expr) -> tuple[Summand, ...]:
    if function.is_Rational:
        return (Summand(DataTerm(function, NO_POWERS)),) if function else ()
    return tuple(sources_of(function, length))


@lru_cache(maxsize=512)
def kernel_summands(kernel: sp.Expr, length: sp.Expr) -> tuple[Summand, ...]:
    return tuple(Summand(data_term, m=m) for m, data_term in kernel_terms(kernel, length, None))


def summands_of(node: graph.Node, length: sp.Expr) -> tuple[Summand, ...]:
    """The node's own data, without that of its children."""
    if isinstance(node, graph.Known):
        return known_summands(node.expr, length)
    return kernel_summands(node.kernel, length) if isinstance(node, graph.Integral) else ()


def system_of(equation: Equation) -> graph.System:
    return equation.system


def has_real_data(equation: Equation) -> bool:
    """Whether the equations and conditions are known to be real."""
    constants = [x for c in equation.conditions for x in (c.value, *(w for w, _, _ in c.evaluations))]
    for node in graph.nodes_in(system_of(equation).residuals):
        constants += [node.exponent] if isinstance(node, graph.Power) else []
        for summand in summands_of(node, equation.length):
            if summand.data.analytic and not summand.data.analytic.is_real:
                return False
            constants += [summand.data.coefficient, summand.base.expr]
    return all(map(is_real_number, constants))


def left_end(equation: Equation) -> str:
    return f"{equation.variable} = {equation.origin}"
