"""The methods for one linear equation without breakpoints."""

from __future__ import annotations

from typing import NamedTuple

from fctau_sym.arithmetic.exponents import Exponent, common_step
from fctau_sym.equations.terms import SumOfTerms
from fctau_sym.errors import FctauError, NoSolution, NotUnique, TooSingular, Unsupported
from fctau_sym.operators.indicial import has_symbolic_zeros
from fctau_sym.operators.problem import Problem
from fctau_sym.operators.systems.completion import require_one_each
from fctau_sym.proof.first_kind import second_kind
from fctau_sym.solving.accuracy import cost
from fctau_sym.solving.accuracy.search import DegreeSearch
from fctau_sym.solving.recurrence import RecurrenceOfDegree, RecurrenceToDigits
from fctau_sym.solving.request import Request, degree_data
from fctau_sym.solving.solver import Solver
from fctau_sym.solving.system_methods import cut_march
from fctau_sym.solving.task import Role, Task
from fctau_sym.solving.verdicts.conditions import Selection, select_conditions
from fctau_sym.solving.verdicts.diagnosis import symbol_condition
from fctau_sym.tau.lattice import operator_step


class _Prepared(NamedTuple):
    """`alpha` is the lattice before any grading. The equation `is_reduced` if it was of the first kind."""

    solver: RecurrenceToDigits
    alpha: Exponent
    is_reduced: bool


def _selection(task: Task, problem: Problem, refiner: DegreeSearch | None = None) -> Selection:
    heads = problem.heads
    if task.role is Role.WHOLE or not heads.open_conditions:
        selection = select_conditions(problem, refiner)
        return Selection(selection.used) if task.role is Role.RESPONSE else selection
    require_one_each(problem.equation.changed(conditions=heads.open_conditions), heads.free)
    return Selection(heads.open_conditions)


def _prepared(task: Task) -> _Prepared:
    assert task.request.digits is not None
    given, warnings = Problem(task.equation), []
    alpha, problem = task.request.step(given), second_kind(given) or given
    if operator_step(problem) % alpha:
        alpha = common_step([alpha, operator_step(problem)])
        warnings.append(f"The lattice was refined to alpha = {alpha}, which the data needs.")
    refiner = DegreeSearch(problem, alpha, task.request.digits, may_grade=task.request.alpha == "auto")
    selection = _selection(task, problem, refiner)
    solver = RecurrenceToDigits(refiner, selection.used)
    solver.warnings = (*warnings, *selection.warnings)
    return _Prepared(solver, alpha, problem is not given)


def quick_recurrence(task: Task) -> Solver | None:
    if task.request.alpha == "auto" and not task.once(_prepared).solver.finds_digit_soon(task.digits):
        return None
    return recurrence(task)


def cut_interval(task: Task) -> Solver | None:
    """A possible proof is not given up for an estimate."""
    pieces, may_prove = task.once(_pieces), task.once(_prepared).solver.refiner.judge.is_proof
    return None if pieces is None or (may_prove and pieces.refine(task.digits).bound.doubt) else pieces


def recurrence(task: Task) -> Solver:
    solver, alpha, is_reduced = task.once(_prepared)
    if solver.refine(task.digits).obstacle and (pieces := cut_after_long_search(task)):
        return pieces
    if finite := solver.finite_sum(alpha):
        finite.warnings = solver.warnings
        return finite
    if (graded := solver.discretisation.scheme.alpha) != alpha:
        solver.warnings += (f"The lattice was refined to alpha = {graded}, because the equation is stiff.",)
    if is_reduced:
        solver.warnings += (
            "The equation was reduced to the second kind; height and tau belong to that form.",
        )
    return solver


def cut_after_long_search(task: Task) -> Solver | None:
    """Where a long search falls short, pieces are better even without a proof."""
    prepared = task.found(_prepared)
    is_slow = prepared and task.request.alpha == "auto" and prepared.solver.refiner.spent > cost.SLOW_WORK
    return task.once(_pieces) if is_slow else None


def _pieces(task: Task) -> Solver | None:
    """None unless they reach the digits."""
    equation, system = task.equation, task.equation.system
    assert isinstance(system, SumOfTerms)
    if equation.change or any(term.delay != 1 for term in equation.terms):
        return None
    try:
        solver = cut_march(task, equation.changed(system=system.as_system()))
    except FctauError:
        return None
    solver.warnings = tuple(dict.fromkeys((*task.once(_prepared).solver.warnings, *solver.warnings)))
    return solver if task.is_met_by(solver) else None


def tau_system(task: Task) -> Solver:
    problem = Problem(task.equation)
    selection = _selection(task, problem)
    warnings = [symbol_condition(problem)[1]] if has_symbolic_zeros(problem.operator) else []
    own = RecurrenceOfDegree(degree_data(problem, task.request), selection.used)
    solver = own.finite_sum() or own
    solver.warnings = (*warnings, *selection.warnings)
    return solver


def irregular_point(task: Task) -> Solver | None:
    """The series diverges there, and solutions that vanish with all their derivatives are not seen."""
    from fctau_sym.solving.rising import Limit

    request = task.request
    if task.role is not Role.WHOLE or request.degree is None:
        return None
    try:
        problem = Problem(task.equation, may_be_irregular=True)
        heads = problem.heads
    except (NoSolution, NotUnique, TooSingular):
        heads = None
    if heads is None or heads.free or heads.open_conditions:
        raise Unsupported(
            "The left end is an irregular singular point. There a Tau-solution is made only if all conditions are at "
            "that end, and exactly one formal series of integrable powers meets them."
        )

    def of_degree(degree: int) -> Solver:
        return RecurrenceOfDegree(degree_data(problem, Request(degree, None, basis=request.basis)), ())

    truth = Limit(of_degree, request.degree, "it is measured against Tau-solutions of higher degrees")
    own = RecurrenceOfDegree(degree_data(problem, request), (), truth)
    solver = own.finite_sum() or own
    solver.warnings = (
        "The left end is an irregular singular point, so the solution is not claimed to be unique.",
    )
    return solver
