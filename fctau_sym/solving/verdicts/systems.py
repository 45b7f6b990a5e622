"""The kind of a system or a nonlinear equation, its indicial function, and its verdict."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import sympy as sp

from fctau_sym.closed_forms.nonlinear import is_entire, system_closed_form
from fctau_sym.equations import graph
from fctau_sym.equations.model import Equation
from fctau_sym.errors import FctauError, Inaccurate, NoSolution, Unsupported
from fctau_sym.operators.systems.branch import doubts_among
from fctau_sym.operators.systems.candidates import Start, analysed
from fctau_sym.operators.systems.data import left_end, summands_of
from fctau_sym.operators.systems.explicit import explicit_values
from fctau_sym.operators.systems.initial import initial_values
from fctau_sym.operators.systems.samples import sampled
from fctau_sym.operators.systems.start import branches_of, freeing_zeros, the_start
from fctau_sym.operators.systems.truncated import ZERO
from fctau_sym.operators.systems.zeros import determinant
from fctau_sym.solving.verdicts.existence import confirm_existence
from fctau_sym.solving.verdicts.poles import blow_up
from fctau_sym.symbols import t


class Judgement(NamedTuple):
    verdict: str
    reason: str
    assumptions: tuple[str, ...] = ()


def system_kind(equation: Equation) -> str:
    system = equation.system
    nodes = graph.nodes_in(system.residuals)
    orders = [x.order for x in nodes if isinstance(x, graph.Unknown)]
    if not all(order.is_whole for order in orders):
        return "fractional-differential"
    if any(orders):
        has_integral = any(isinstance(x, (graph.Integral, graph.Convolution)) for x in nodes)
        return "integro-differential" if has_integral else "differential"
    kinds = set(map(_row_kind, system.residuals))
    return next(kind for kind in ("third", "first", "second") if kind in kinds)


def _row_kind(residual: graph.Node) -> str:
    factors = graph.present_factors(residual)
    if not factors:
        return "first"
    return "third" if all(factor.subs(t, 0) == 0 for factor in factors) else "second"


def system_indicial(equation: Equation, z: sp.Symbol) -> tuple[sp.Lambda | None, tuple[sp.Expr, ...]]:
    """The determinant of χ and its zeros, by the power of the first unknown; None without one regular start."""
    with suppress(FctauError):
        equation, _ = sampled(equation)
        start = _start(equation)
        leading = analysed(equation, start.initial, start.powers, start.values).leading
        if leading is not None:
            offset = start.powers[0] + equation.system.orders[0]
            zeros = freeing_zeros(equation, leading)
            listed = tuple((zero + offset).expr for zero, count in zeros.items() for _ in range(count))
            return sp.Lambda(z, determinant(leading, z - offset.expr)), listed
    return None, ()


def _start(equation: Equation) -> Start:
    given = initial_values(equation)
    try:
        return the_start(equation, given, may_be_family=True)[0]
    except FctauError:
        if not equation.system.is_linear:
            raise
        return Start(given.values, (ZERO,) * len(given.values), (sp.S.Zero,) * len(given.values), None)


def system_verdict(equation: Equation) -> Judgement:
    """Raises the verdicts that are refusals."""
    equation, ranges = sampled(equation)
    branch = branches_of(equation)[0]
    is_linear, near = equation.system.is_linear, f"Near {left_end(equation)}"
    if doubts_among(branch.warnings):
        return Judgement("unknown", " ".join([f"{near} there is a solution.", *branch.warnings]), ranges)
    local = (
        f"{near} there is one solution, as the linearisation there is regular and leaves no constant free."
    )
    if not all(condition.is_initial for condition in equation.conditions):
        if equation.parameters or system_closed_form(equation) is None:
            return Judgement(
                "unknown", "Whether the conditions away from the left end can be met shows in solving."
            )
        return Judgement("unique", "The conditions fix the initial values.")
    if equation.parameters:
        if is_linear and _is_explicit_throughout(equation):
            return Judgement("unique", " ".join([local, *branch.warnings]), ranges)
        return Judgement("unknown", f"{local} How far it reaches depends on the symbols.", ranges)
    try:
        confirm_existence(branch)
    except (Unsupported, Inaccurate, NoSolution) as refusal:
        # A closed form is surer than the numbers, either way.
        found = system_closed_form(equation)
        if found is not None and found.pole is not None:
            raise blow_up(equation, found) from None
        if isinstance(refusal, NoSolution) and found is None:
            raise
        if found is None or not _is_explicit_throughout(equation):
            return Judgement("unknown", f"{local} {refusal}")
    return Judgement("unique", " ".join([local, "It reaches the right end.", *branch.warnings]))


def _is_explicit_throughout(equation: Equation) -> bool:
    """Whether the equations are explicit, and polynomials in the unknowns with data that is nowhere singular."""
    system = equation.system
    for node in graph.nodes_in(system.residuals):
        is_natural = isinstance(node, graph.Power) and node.exponent.is_Integer and node.exponent > 0
        if isinstance(node, (graph.Power, graph.Call)) and not is_natural:
            return False
        if any(
            x.data.analytic and not is_entire(x.data.analytic.expr)
            for x in summands_of(node, equation.length)
        ):
            return False
    return explicit_values(equation, initial_values(equation).values) is not None
