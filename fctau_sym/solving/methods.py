"""The table of methods. The first that applies to an equation's structure, and takes the task, gives its solver."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from math import inf
from typing import NamedTuple

import sympy as sp

from fctau_sym import limits
from fctau_sym.arithmetic.exponents import common_step
from fctau_sym.budget import Budget
from fctau_sym.equations.model import Equation
from fctau_sym.equations.structure import Family, structure_of
from fctau_sym.errors import (
    FctauError,
    Inaccurate,
    InvalidInput,
    IrregularPoint,
    OutOfReach,
    TooFine,
    TooLarge,
    Unsupported,
)
from fctau_sym.operators.irrational import irrational_numbers, require_lattice
from fctau_sym.operators.problem import Problem
from fctau_sym.solving import linear_methods, piecewise_methods, system_methods
from fctau_sym.solving.accuracy import cost
from fctau_sym.solving.border import Border
from fctau_sym.solving.fredholm.parts import Forcing, all_pairs, volterra_part
from fctau_sym.solving.fredholm.refusals import for_the_volterra_part
from fctau_sym.solving.pieces.breakpoints import breakpoints
from fctau_sym.solving.request import DEFAULT_DIGITS, Request
from fctau_sym.solving.responses import Responses
from fctau_sym.solving.solver import GUARD_DIGITS, Solver
from fctau_sym.solving.task import Role, Task


class Method(NamedTuple):
    """`start` gives a solver, or None to leave the task to the next method.

    Where it fails with one of its `limits`, only methods that are a `rescue` still get their turn.
    """

    family: Family
    is_for_digits: bool
    start: Callable[[Task], Solver | None]
    limits: tuple[type[FctauError], ...] = ()
    rescue: bool = False


_DIGITS, _DEGREE = True, False
_OF_RECURRENCE, _OF_NEWTON = (Inaccurate, OutOfReach), (Inaccurate, TooFine)
# A request for more digits than these may be dear for its digits alone, which is no reason for a closed form.
_FEW_DIGITS = 25
_MOST_SHORT_PIECES = 8

METHODS = (
    Method(Family.TERMS, _DIGITS, linear_methods.quick_recurrence, _OF_RECURRENCE),
    Method(Family.TERMS, _DIGITS, linear_methods.cut_interval),
    Method(Family.TERMS, _DIGITS, linear_methods.recurrence, _OF_RECURRENCE),
    Method(Family.TERMS, _DIGITS, linear_methods.cut_after_long_search, rescue=True),
    Method(Family.TERMS, _DEGREE, linear_methods.tau_system, (IrregularPoint,)),
    Method(Family.TERMS, _DEGREE, linear_methods.irregular_point, rescue=True),
    Method(Family.GRAPH, _DIGITS, system_methods.layers),
    Method(Family.GRAPH, _DIGITS, system_methods.quick_newton, _OF_NEWTON),
    Method(Family.GRAPH, _DIGITS, system_methods.cut_interval, _OF_NEWTON),
    Method(Family.GRAPH, _DIGITS, system_methods.newton, _OF_NEWTON),
    Method(Family.GRAPH, _DIGITS, system_methods.finite, rescue=True),
    Method(Family.GRAPH, _DIGITS, system_methods.pole, rescue=True),
    Method(Family.GRAPH, _DEGREE, system_methods.tau_layers),
    Method(Family.GRAPH, _DEGREE, system_methods.tau_root, _OF_NEWTON),
    Method(Family.GRAPH, _DEGREE, system_methods.pole, rescue=True),
    Method(Family.PIECES, _DIGITS, piecewise_methods.finite),
    Method(Family.PIECES, _DIGITS, piecewise_methods.march, (Unsupported, Inaccurate)),
    Method(Family.PIECES, _DIGITS, piecewise_methods.independent_steps, rescue=True),
    Method(Family.PIECES, _DEGREE, piecewise_methods.polynomial_steps),
    Method(Family.PIECES, _DEGREE, piecewise_methods.carried_steps),
    Method(Family.PIECES, _DEGREE, piecewise_methods.root_on_each_piece, (Unsupported, InvalidInput)),
    Method(Family.PIECES, _DEGREE, piecewise_methods.independent_steps, rescue=True),
)


def solver_for(equation: Equation, request: Request, closed_form: Callable[[], Solver | None]) -> Solver:
    """One that meets all conditions, and has the Fredholm terms. Raises `SingularMatrix`.

    The closed form is asked for only where the numerical route is dear even for a few digits, or falls short.
    """
    if irrational_numbers(equation) and request.digits is not None and (solver := closed_form()):
        return solver
    require_lattice(equation)
    if request.digits is not None and not request.has_usual_scheme:
        return _in_other_scheme(equation, request, closed_form)
    if request.digits is None or request.alpha != "auto":
        return _bordered(equation, request)
    closed_form = cache(closed_form)
    try:
        solver = _if_cheap(equation, request)
        if solver is None and (
            request.digits <= _FEW_DIGITS or not _if_cheap(equation, Request(None, DEFAULT_DIGITS))
        ):
            solver = closed_form()
        solver = solver or _refined(equation, request)
    except (Inaccurate, OutOfReach, TooLarge):
        if (solver := closed_form()) is None:
            raise
    return (closed_form() if solver.refine(request.digits).obstacle else None) or solver


def _in_other_scheme(
    equation: Equation, request: Request, closed_form: Callable[[], Solver | None]
) -> Solver:
    """The searches for digits are tuned to Legendre's Tau method, so that gives the solution to aim at."""
    from fctau_sym.solving.rising import EnoughDegree

    assert request.digits is not None
    truth = solver_for(equation, Request(None, request.digits, request.alpha), closed_form)
    truth.refine(request.digits + GUARD_DIGITS)
    if (exact := (isinstance(truth, Border) and truth.finite_sum()) or truth).solves_exactly():
        return exact
    alpha = request.alpha if request.alpha == "auto" else truth.discretisation.scheme.alpha
    return EnoughDegree(
        truth,
        lambda n: _bordered(equation, replace(request, degree=n, digits=None, alpha=alpha)),
        limits.DENSE_DEGREE if request.is_collocation else limits.DEGREE,
    )


def _if_cheap(equation: Equation, request: Request) -> Solver | None:
    # A closed form with many pieces is never short, so a long march is not begun twice.
    is_long = (
        structure_of(equation).family is Family.PIECES and len(breakpoints(equation)) > _MOST_SHORT_PIECES
    )
    return cost.on_trial(partial(_refined, equation, request), Budget(inf if is_long else cost.CHEAP_WORK))


def _refined(equation: Equation, request: Request) -> Solver:
    assert request.digits is not None
    solver = _bordered(equation, request)
    solver.refine(request.digits + GUARD_DIGITS)
    return solver


def _bordered(equation: Equation, request: Request) -> Solver:
    if equation.fredholm is None:
        solver = _chosen(equation, request, Role.WHOLE)
        assert equation.system.is_linear or not solver.conditions
        return Border(solver) if solver.conditions else solver
    request = request if request.digits else _on_one_lattice(equation, request)
    with for_the_volterra_part(equation):
        base = _chosen(volterra_part(equation), request, Role.PART)
    return Border(base, Responses(equation, request, lambda x, asked: _chosen(x, asked, Role.RESPONSE)))


def _chosen(equation: Equation, request: Request, role: Role) -> Solver:
    task = Task(equation, request, role, _chosen)
    wanted = (structure_of(equation).family, request.digits is not None)
    for method in METHODS:
        if (method.family, method.is_for_digits) == wanted and method.rescue == (task.failure is not None):
            try:
                if solver := method.start(task):
                    return solver
            except method.limits as failure:
                task.failure = failure
    assert task.failure is not None, "the last method of each family takes every task"
    raise task.failure


def _on_one_lattice(equation: Equation, request: Request) -> Request:
    """The lattice that the right side and all φ share."""
    pairs = all_pairs(equation)
    forcings = [pair.forcing for pair in pairs] if pairs else [Forcing(0, sp.S.One)]
    with for_the_volterra_part(equation):
        parts = [volterra_part(equation, forcing) for forcing in (None, *forcings)]
        if not all(part.has_terms for part in parts):
            return request
        steps = {request.step(Problem(part)) for part in parts}
    return request if len(steps) == 1 and pairs else replace(request, alpha=common_step(steps))
