"""The methods for a system or a nonlinear equation without breakpoints.

Newton's engine is imported where it is used, so that a linear equation does not wait for numpy.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from fctau_sym.arithmetic.exponents import Exponent, common_step
from fctau_sym.budget import Budget
from fctau_sym.equations.model import Equation
from fctau_sym.errors import InvalidInput, TooFine, Unsupported
from fctau_sym.operators.systems.branch import Branch
from fctau_sym.operators.systems.data import gains_from_head
from fctau_sym.operators.systems.form import Form, form_of
from fctau_sym.operators.systems.head import free_branch
from fctau_sym.operators.systems.layers import Layered, layered
from fctau_sym.operators.systems.start import bordered_branches
from fctau_sym.solving.request import DEFAULT_DIGITS, Request
from fctau_sym.solving.solver import Solver
from fctau_sym.solving.task import CUT_NOTE, Role, Task


def _branches(task: Task) -> tuple[Branch, ...]:
    return bordered_branches(task.equation)


def _forms(task: Task) -> list[Form]:
    """On the coarsest lattice that they share."""
    branches = task.once(_branches)
    forms = list(map(form_of, branches[:1] if task.role is Role.RESPONSE else branches))
    step = common_step(form.step for form in forms) or Exponent(1)
    return [form.on_lattice(step) for form in forms]


def _alpha(forms: Sequence[Form], request: Request) -> Exponent:
    if isinstance(request.alpha, Exponent):
        return request.alpha
    return common_step(x.paper_alpha if request.alpha == "paper" else x.degree_alpha for x in forms)


def _on_lattice(forms: Sequence[Form], request: Request) -> list[Form]:
    alpha = _alpha(forms, request)
    return [form.on_lattice(alpha) for form in forms]


def _warned(task: Task, solver: Solver | None) -> Solver | None:
    if solver:
        solver.warnings = task.once(_forms)[0].branch.warnings
    return solver


def _family(task: Task) -> list[Layered]:
    """One solution, and then the free ones."""
    first, *others = task.once(_branches)
    free = [] if task.role is Role.RESPONSE else [free_branch(first, x) for x in others]
    return [layered(x, is_for_proof=task.request.digits is not None) for x in (first, *free)]


def _all_on_lattice(family: Sequence[Layered], request: Request) -> tuple[list[Layered], Exponent]:
    """Each form keeps its own first powers, so only the steps between powers count."""
    forms = [form for whole in family for form in whole.forms]
    steps = [form.step for form in forms] if request.alpha == "auto" else [_alpha(forms, request)]
    alpha = request.alpha if isinstance(request.alpha, Exponent) else common_step([Exponent(1), *steps])
    return [replace(whole, forms=tuple(x.on_lattice(alpha) for x in whole.forms)) for whole in family], alpha


def layers(task: Task) -> Solver | None:
    if not (gains_from_head(task.equation) or task.once(_branches)[0].needs_layers):
        return None
    from fctau_sym.solving.layered import LayersToDigits

    family = _family(task)
    solver = LayersToDigits(
        family if task.request.alpha == "auto" else _all_on_lattice(family, task.request)[0]
    )
    solver.refine(task.digits)
    return solver.finite_sum() or solver


def tau_layers(task: Task) -> Solver | None:
    if not task.once(_branches)[0].needs_layers:
        return None
    from fctau_sym.solving.layered import LayersOfDegree

    request = task.request
    if request.is_collocation:
        raise Unsupported(
            "The solution of this system has a logarithm, an irrational power or several singular powers at the "
            "left end. That is solved by the Tau method, not by collocation."
        )
    family, alpha = _all_on_lattice(_family(task), request)
    solver = LayersOfDegree(family, request.scheme(alpha), request.expansion == "taylor")
    return solver.finite_sum() or solver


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
    from fctau_sym.solving.marching import MarchToDigits, wholes_of
    from fctau_sym.solving.newton import work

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
    from fctau_sym.solving.verdicts.poles import refuse_pole

    if task.role is Role.WHOLE and not isinstance(task.failure, TooFine):
        refuse_pole(task.equation)


def tau_root(task: Task) -> Solver | None:
    from fctau_sym.solving.roots import NewtonOfDegree

    forms, request = task.once(_forms), task.request
    solver = NewtonOfDegree(forms, request.scheme(_alpha(forms, request)), request.expansion == "taylor")
    return _warned(task, solver.finite_sum() or solver)
