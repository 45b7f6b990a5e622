"""Irrational orders, and such exponents in kernels and coefficients. No lattice carries them.

They are worked with as symbols are, whose samples lie so near that every comparison comes out as for the number.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import sympy as sp

from fctau_sym.arithmetic.exponents import Exponent, SampledSymbol
from fctau_sym.arithmetic.flint_field import is_real_number
from fctau_sym.equations import graph
from fctau_sym.equations.graph import Node
from fctau_sym.equations.model import Equation
from fctau_sym.errors import Unsupported
from fctau_sym.symbols import s, t

_Marks = Mapping[sp.Expr, sp.Expr]


def vanishes_at_start(base: sp.Expr) -> bool:
    value = base.subs(s, t / 2).subs(t, 0)
    return bool(value == 0 or (not value.is_finite and not value.free_symbols))


def _powers(formula: sp.Expr) -> list[sp.Expr]:
    powers = (x for x in formula.atoms(sp.Pow) if not x.exp.is_Rational and not x.exp.has(t, s))
    return [x for x in powers if x.base.has(t, s) and vanishes_at_start(x.base)]


def _exponents(node: Node) -> Iterator[sp.Expr]:
    """A right side may have any powers."""
    if isinstance(node, graph.Unknown):
        yield node.order.expr
    elif isinstance(node, graph.Integral):
        yield from (x.exp for x in _powers(node.kernel) if x.base.has(t))
    elif isinstance(node, graph.Product) and isinstance(node.parts[0], graph.Known):
        yield from (x.exp for x in _powers(node.parts[0].expr))


def irrational_numbers(equation: Equation) -> list[sp.Expr]:
    """Without their rational factors."""
    exponents = (x for node in graph.nodes_in(equation.system.residuals) for x in _exponents(node))
    terms = (term for x in exponents if not x.is_Rational for term in sp.Add.make_args(sp.expand(x)))
    numbers = {term.as_coeff_Mul(rational=True)[1] for term in terms if term.is_number} - {sp.S.One}
    return sorted(filter(is_real_number, numbers), key=sp.default_sort_key)


def require_lattice(equation: Equation) -> None:
    if numbers := irrational_numbers(equation):
        raise Unsupported(
            f"No lattice of powers carries {numbers[0]} in an order, a kernel or a coefficient, so there is no Tau "
            "method, and digits come from a closed form only. Put a fraction near it, or ask for the series."
        )


def with_irrationals_marked(equation: Equation) -> Equation:
    """Only `Exponent` reads the marks, and it gives the numbers back."""
    marks = {x: SampledSymbol.of(x, Exponent.of(x).real.expr) for x in irrational_numbers(equation)}
    if not marks:
        return equation
    residuals = tuple(_marked(node, marks) for node in equation.system.residuals)
    return equation.changed(system=replace(equation.system, residuals=residuals))


def _exponent(exponent: sp.Expr, marks: _Marks) -> sp.Expr:
    terms = (term.as_coeff_Mul(rational=True) for term in sp.Add.make_args(sp.expand(exponent)))
    return sp.Add(*(factor * marks.get(rest, rest) for factor, rest in terms))


def _marked(node: Node, marks: _Marks) -> Node:
    def data(formula: sp.Expr) -> sp.Expr:
        return formula.xreplace({x: x.base ** _exponent(x.exp, marks) for x in _powers(formula)})

    if isinstance(node, graph.Known):
        return graph.Known(data(node.expr))
    if isinstance(node, graph.Unknown):
        return replace(node, order=node.order.rational + Exponent.of(_exponent(node.order.rest, marks)))
    node = graph.with_children(node, (_marked(child, marks) for child in graph.children(node)))
    return replace(node, kernel=data(node.kernel)) if isinstance(node, graph.Integral) else node
