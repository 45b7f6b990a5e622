"""Refuses a start at which a function of the unknown is on its branch cut, where it is not analytic."""

from __future__ import annotations

from contextlib import suppress

import sympy as sp

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import exactly, vanishes
from fctau_sym.equations import graph
from fctau_sym.equations.model import Equation
from fctau_sym.errors import Unsupported
from fctau_sym.formulas import expression_text
from fctau_sym.functions.powers.sums import ordered, to_sympy
from fctau_sym.operators.systems.candidates import Start
from fctau_sym.operators.systems.data import left_end
from fctau_sym.operators.systems.linearisation import starts
from fctau_sym.operators.systems.substitution import Substitution
from fctau_sym.operators.systems.truncated import ZERO

# The direction in which the cuts of each function run off, from ±1 times it.
_DIRECTIONS = {sp.asin: 1, sp.atanh: 1, sp.atan: sp.I, sp.asinh: sp.I}
# Far enough past z's own power to see the first term of its integrals.
_REACH = Exponent(4)


def refuse_start_on_cut(equation: Equation, start: Start) -> None:
    nodes = [node for node in graph.nodes_in(equation.system.residuals) if _has_cut(node)]

    def causes(field: ExactField) -> list[str]:
        substitution, found = Substitution(field, equation, start.initial), []
        reach = max(ZERO, *start.powers) + max(substitution.orders) + _REACH
        substitution.put(starts(substitution, start.powers, start.values), reach)
        for node in nodes:
            with suppress(Unsupported):
                argument = substitution.value(graph.children(node)[0])
                if argument.terms and not argument.has_logs:
                    power, value = argument.lead()
                    found.append(_cause(node, power, field.to_sympy(value)))
        return found

    if cause := next(filter(None, exactly(causes) if nodes else ()), ""):
        raise _on_a_cut(equation, cause)


def refuse_wrong_side(substitution: Substitution) -> None:
    """A series that starts on a cut has the principal value there, which holds only if it leaves upward."""
    field = substitution.field
    for node in filter(_has_cut, graph.nodes_in(substitution.system.residuals)):
        argument = substitution.value(graph.children(node)[0])
        if not argument.terms or argument.has_logs:
            continue
        power, value = argument.lead()
        if not (cause := _cause(node, power, field.to_sympy(value))):
            continue
        heights = (sp.im(c) for _, c in ordered(to_sympy(field, argument.terms)))
        height = next((x for x in heights if not vanishes(x)), None)
        is_upward = argument.is_exact if height is None else height.is_positive
        if not is_upward or (isinstance(node, graph.Call) and node.function is not sp.log):
            raise _on_a_cut(substitution.equation, cause)


def _on_a_cut(equation: Equation, cause: str) -> Unsupported:
    return Unsupported(
        f"At {left_end(equation)} the solution starts on a branch cut, where the equation is not analytic: {cause}"
    )


def _has_cut(node: graph.Node) -> bool:
    if isinstance(node, graph.Power):
        return not node.exponent.is_integer
    return isinstance(node, graph.Call) and node.function in (sp.log, *_DIRECTIONS)


def _cause(node: graph.Node, power: Exponent, value: sp.Expr) -> str:
    """Empty unless an argument that starts as value * t**power is on the node's cut."""
    if isinstance(node, graph.Power):
        advice = "Its principal value is complex; for a real root, write it with the base's sign turned."
        return (
            f"the power {node.exponent} is taken of a negative number. {advice}" if value.is_negative else ""
        )
    assert isinstance(node, graph.Call)
    beyond = -value if node.function is sp.log else sp.expand((value * _DIRECTIONS[node.function]) ** 2 - 1)
    is_on_cut = not power and beyond.is_positive
    return f"{node.function.__name__} is taken of {expression_text(value)}." if is_on_cut else ""
