"""The table of a textbook's methods, and the choice among them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from fctau_sym.budget import report
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.working import Line, Working
from fctau_sym.equations.model import Equation
from fctau_sym.errors import InvalidInput, TooLarge, Unsupported
from fctau_sym.operators.irrational import irrational_numbers
from fctau_sym.solutions.worked import abel, iteration, laplace, ode, resolvent, separable, series, steps
from fctau_sym.solutions.worked.check import check
from fctau_sym.solutions.worked.exercise import Exercise, Inapplicable, Outcome
from fctau_sym.solutions.worked.opening import changed_back, in_own_variable, say_what_is_left


class Method(NamedTuple):
    """`way` ends the sentence "Solve by ...". Of the methods that apply, one that `is_natural` is taken first."""

    way: str
    work: Callable[[Exercise, Working], Outcome]
    is_natural: Callable[[Equation], bool] = lambda _: False


_WITH_DEGREE = ("tau", "collocation")
METHODS = {
    "separable": Method("separating the kernel", separable.work, lambda x: bool(x.fredholm)),
    "abel": Method("Abel's inversion", abel.work, lambda _: True),
    "laplace": Method("the Laplace transform", laplace.work, laplace.is_natural),
    "ode": Method("reduction to a differential equation", ode.work, ode.is_natural),
    "steps": Method("the method of steps", steps.work),
    "resolvent": Method("iterated kernels and the resolvent", resolvent.work),
    "series": Method("a power series", series.work),
    "picard": Method("Picard's iteration", iteration.picard),
    "adomian": Method("Adomian's decomposition", iteration.adomian),
}


@dataclass(frozen=True)
class WorkedRecord:
    """`solution` and each of the `iterates` are in the user's variable, and a Tuple for a system."""

    equation: Equation
    method: str
    lines: tuple[Line, ...]
    solution: sp.Expr | None
    iterates: tuple[sp.Expr, ...]
    assumptions: tuple[str, ...]


def way_of(method: str, equation: Equation) -> str:
    is_ode = method == "ode" and not sp.Tuple(*equation.equations).has(sp.Integral)
    return "elementary integration" if is_ode else METHODS[method].way


def textbook_method(method: object, has_degree: bool) -> str | None:
    """The method's name in the table, or auto; None for one that takes a degree."""
    name = method.strip().lower() if isinstance(method, str) else method
    if name not in ("auto", *_WITH_DEGREE, *METHODS):
        raise InvalidInput(
            f"The method must be auto, {', '.join([*_WITH_DEGREE, *METHODS])}; not {method!r}."
        )
    if has_degree and name in METHODS:
        raise InvalidInput(f"The method {name} takes no degree; leave out one of the two.")
    if not has_degree and name in _WITH_DEGREE:
        raise InvalidInput(f"The method {name} needs a degree.")
    return None if has_degree else str(name)


def worked(equation: Equation, method: str, is_checked: bool = True) -> WorkedRecord:
    """With "auto", by the method that a textbook would take. Raises `Unsupported` if it does not apply."""
    exercise = Exercise(in_own_variable(equation) if equation.change else equation)
    natural = sorted(METHODS, key=lambda name: not METHODS[name].is_natural(exercise.equation))
    refusal = "No method of a textbook applies."
    for name in natural if method == "auto" else dict.fromkeys([method, *natural]):
        try:
            outcome, working = _by(name, exercise)
        except Inapplicable as reason:
            refusal = f"The method {method} does not apply, because {reason}." if name == method else refusal
            continue
        if method not in ("auto", name):
            raise Unsupported(f"{refusal} The method {name} does.")
        if equation.change:
            outcome, working = changed_back(equation, outcome, working)
        if outcome.forms and is_checked:
            check(outcome, working)
        return _record(name, outcome, working)
    has_tau = not (equation.system.has_pieces or equation.general_functions or irrational_numbers(equation))
    raise Unsupported(refusal + " With a degree, the Tau method is shown." * has_tau)


def _by(method: str, exercise: Exercise) -> tuple[Outcome, Working]:
    working = Working(exercise.equation)
    report(f"the method {method}")
    try:
        say_what_is_left(working)
        return METHODS[method].work(exercise, working), working
    except NoClosedForm:
        raise Inapplicable("one of its steps has no formula that is found") from None
    except (Unsupported, TooLarge) as refusal:
        raise Inapplicable(f"one of its steps is refused ({str(refusal).removesuffix('.')})") from None


def _record(method: str, outcome: Outcome, working: Working) -> WorkedRecord:
    def users(forms: Sequence[sp.Expr]) -> sp.Expr:
        whole = working.users(sp.Tuple(*forms))
        return whole if whole[1:] else whole[0]

    solution = users(outcome.forms) if outcome.forms else None
    iterates, assumptions = tuple(map(users, outcome.iterates)), tuple(dict.fromkeys(outcome.assumptions))
    return WorkedRecord(working.equation, method, tuple(working.lines), solution, iterates, assumptions)
