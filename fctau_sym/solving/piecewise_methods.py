"""The methods for an equation with steps or constant delays.

The march is imported where it is used, so that a linear equation does not wait for numpy.
"""

from __future__ import annotations

from collections.abc import Sequence

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import SingularMatrix
from fctau_sym.budget import Budget
from fctau_sym.equations.model import Equation
from fctau_sym.errors import FctauError, InvalidInput
from fctau_sym.functions.powers.sums import expression
from fctau_sym.operators.problem import Problem
from fctau_sym.solving.pieces.superposition import (
    NoFormula,
    Superposition,
    for_part,
    independent_parts,
)
from fctau_sym.solving.request import DEFAULT_DIGITS, Request
from fctau_sym.solving.solver import Solver
from fctau_sym.solving.steps import SumOfSteps, finite_steps
from fctau_sym.solving.task import Role, Task

# A part's exact form is the data of later ones, so it must stay small, and there cannot be many.
_CARRIED = Budget(5_000_000, 1_000)
_MOST_CARRYING_PARTS = 32


def finite(task: Task) -> Solver | None:
    return finite_steps(task.equation)


def _march(task: Task) -> Solver:
    from fctau_sym.solving.marching import MarchToDigits, wholes_of

    return MarchToDigits(task.equation, wholes_of(task.equation, task.role is not Role.RESPONSE))


def march(task: Task) -> Solver:
    solver = _march(task)
    solver.refine(task.digits)
    return solver


def root_on_each_piece(task: Task) -> Solver:
    from fctau_sym.solving.marching import MarchOfDegree, wholes_of

    equation = task.equation
    if names := task.request.symbols(equation):
        raise InvalidInput(f"These pieces are solved numerically, which needs a value for {names}.")
    solver = MarchOfDegree(equation, wholes_of(equation, task.role is not Role.RESPONSE), task.request)
    solver.refine(task.digits)
    if (
        isinstance(task.request.alpha, Exponent)
        and (alpha := solver.discretisation.scheme.alpha) != task.request.alpha
    ):
        solver.warnings += (f"The lattice was refined to alpha = {alpha}, which the pieces need.",)
    return solver


def _steps(task: Task) -> tuple[Superposition, list[Equation]]:
    steps = Superposition(task.equation)
    return steps, independent_parts(steps)


def independent_steps(task: Task) -> Solver | None:
    steps, parts = task.once(_steps)

    def summed(request: Request) -> SumOfSteps:
        solvers = []
        for k, part in enumerate(parts):
            with for_part(steps, k):
                solvers.append(task.choose(part, request, Role.RESPONSE if k else Role.PART))
        truth = None if request.digits else lambda: summed(Request(None, DEFAULT_DIGITS))
        total = SumOfSteps(steps, solvers, truth)
        total.warnings = tuple(x for own in solvers for x in own.warnings)
        return total

    return summed(task.request) if parts else None


def _are_polynomial(parts: Sequence[Equation]) -> bool:
    try:
        return all(x.has_terms and Problem(x).operator.is_polynomial for x in parts)
    except FctauError:
        return False


def polynomial_steps(task: Task) -> Solver | None:
    is_exact = not task.request.is_collocation and _are_polynomial(task.once(_steps)[1])
    return independent_steps(task) if is_exact else None


def carried_steps(task: Task) -> Solver | None:
    """Tau-solutions whose exact forms give the right sides of later ones, if all data is polynomial."""
    (steps, independent), system = task.once(_steps), task.equation.system
    is_long = len(steps.starts) > _MOST_CARRYING_PARTS
    if independent or is_long or task.equation.distant_conditions or not system.is_linear:
        return None
    solvers = []
    try:
        for k in range(len(steps.starts)):
            if not _are_polynomial([local := steps.local(k)]):
                return None
            solvers.append(task.choose(local, task.request, Role.PART))
            if solvers[-1].discretisation.scheme.is_dense:
                return None
            steps.settle([expression(solvers[-1].discretisation.exact(_CARRIED)[0][0].terms)])
    except (NoFormula, FctauError, SingularMatrix, ZeroDivisionError):
        return None
    return SumOfSteps(steps, solvers, lambda: _march(task))
