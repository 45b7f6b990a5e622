"""The methods for a system or a nonlinear equation without breakpoints.

Newton's engine is imported where it is used, so that a linear equation does not wait for numpy.
"""

from __future__ import annotations

from collections.abc import Sequence

from fctau_sym.budget import Budget
from fctau_sym.equations.model import Equation
from fctau_sym.errors import InvalidInput, TooFine, Unsupported
from fctau_sym.fields.exponents import Exponent, common_step
from fctau_sym.solving.request import DEFAULT_DIGITS, Request
from fctau_sym.solving.solver import Solver
from fctau_sym.solving.task import CUT_NOTE, Role, Task
from fctau_sym.systems.form import Form, form_of
from fctau_sym.systems.start import bordered_branches


def _forms(task: Task) -> list[Form]:
    """On the coarsest lattice that they share."""
    branches = bordered_branches(task.equation)
    forms = list(map(form_of, branches[:1] if task.role is Role.RESPONSE else branches))
    step = common_step(form.step for form in forms) or Exponent(1)
    return [form.on_lattice(step) for form in forms]


def _on_lattice(forms: Sequence[Form], request: Request) -> list[Form]:
    if isinstance(request.alpha, Exponent):
        alpha = request.alpha
    else:
        alpha = common_step(x.paper_alpha if request.alpha == "paper" else x.degree_alpha for x in forms)
    return [form.on_lattice(alpha) for form in forms]


def _warned(task: Task, solver: Solver | None) -> Solver | None:
    if solver:
        solver.warnings = task.once(_forms)[0].branch.warnings
    return solver


def quick_newton(task: Task) -> Solver | None:
    return newton(task, is_quick=True)


def newton(task: Task, is_quick: bool = False) -> Solver | None:
    from fctau_sym.solving.roots import NewtonToDigits, rests

    if rests(forms := task.once(_forms)):
        return finite(task)
    solver = NewtonToDigits(forms if task.request.alpha == "auto" else _on_lattice(forms, task.request))
    if is_quick and not solver.is_short(task.digits):
        return None
    solver.refine(task.digits)
    return (finite(task) if solver.may_be_finite else None) or _warned(task, solver)


def cut_march(task: Task, equation: Equation) -> Solver:
    """For an interval that is cut only because one polynomial is too long."""
    from fctau_sym.newton import work
    from fctau_sym.solving.marching import MarchToDigits, wholes_of

    budget = Budget(work.CUT_INTERVAL * max(1, (task.request.digits or 0) / DEFAULT_DIGITS))
    solver = MarchToDigits(equation, wholes_of(equation, task.role is not Role.RESPONSE), budget)
    solver.refine(task.digits)
    solver.warnings += (CUT_NOTE,)
    return solver


def cut_interval(task: Task) -> Solver | None:
    try:
        return cut_march(task, task.equation)
    except (Unsupported, InvalidInput):
        return None


def finite(task: Task) -> Solver | None:
    from fctau_sym.solving.roots import finite_sum

    return _warned(task, finite_sum(task.once(_forms)))


def pole(task: Task) -> None:
    """Raises `NoSolution` if a closed form shows why the solution could not be followed."""
    from fctau_sym.verdicts.poles import refuse_pole

    if task.role is Role.WHOLE and not isinstance(task.failure, TooFine):
        refuse_pole(task.equation)


def tau_root(task: Task) -> Solver | None:
    from fctau_sym.solving.roots import NewtonOfDegree

    forms, request = task.once(_forms), task.request
    assert request.degree is not None
    solver = NewtonOfDegree(_on_lattice(forms, request), forms, request.degree, request.expansion == "taylor")
    return _warned(task, solver.finite_sum() or solver)
