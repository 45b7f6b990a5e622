"""What kind of problem an equation poses. Every choice of a method starts from this."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

import sympy as sp

from fctau_sym.equations import graph
from fctau_sym.equations.model import Equation, Term


class Family(Enum):
    """Of the equation without its Fredholm terms."""

    # One linear equation without breakpoints.
    TERMS = auto()
    # A system or a nonlinear equation without breakpoints.
    GRAPH = auto()
    # Any equation with steps or constant delays.
    PIECES = auto()


class Structure(NamedTuple):
    """It `is_bordered` if constants must be fixed by Fredholm terms, or by conditions that only a border imposes."""

    family: Family
    is_linear: bool
    is_bordered: bool


def structure_of(equation: Equation) -> Structure:
    system, has_fredholm_terms = equation.system, equation.fredholm is not None
    if system is None:
        return Structure(Family.TERMS, True, has_fredholm_terms)
    is_bordered = has_fredholm_terms or (system.is_linear and bool(equation.distant_conditions))
    return Structure(Family.PIECES if system.has_pieces else Family.GRAPH, system.is_linear, is_bordered)


def as_graph(equation: Equation) -> Equation:
    """One linear equation without proportional delays, as a system of one."""
    residual = graph.total([graph.Known(-equation.right), *map(_node, equation.terms)])
    system = graph.System((equation.unknown,), (equation.relation,), (residual,))
    return equation.changed(terms=(), right=sp.S.Zero, system=system)


def _node(term: Term) -> graph.Node:
    unknown = graph.Unknown(0, term.order)
    if term.is_integral:
        return graph.Integral(unknown, term.factor)
    return graph.product([graph.Known(term.factor), unknown])
