"""The table of a textbook's methods, and the choice among them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from fctau_sym.budget import report
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.working import Line, Working
from fctau_sym.equations.model import Equation
from fctau_sym.errors import InvalidInput, TooLarge, Unsupported
from fctau_sym.solutions.worked import abel, iteration, laplace, ode, resolvent, separable, series, steps
from fctau_sym.solutions.worked.check import check
from fctau_sym.solutions.worked.exercise import Exercise, Inapplicable, Outcome, require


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


def worked(equation: Equation, method: str) -> WorkedRecord:
    """With "auto", by the method that a textbook would take. Raises `Unsupported` if it does not apply."""
    exercise = Exercise(equation)
    refusal = "No method of a textbook applies."
    if method != "auto":
        try:
            return _by(method, exercise)
        except Inapplicable as reason:
            refusal = f"The method {method} does not apply, because {reason}."
    for found in _all_that_apply(exercise, but=method):
        if method == "auto":
            return found
        raise Unsupported(f"{refusal} The method {found.method} does.")
    raise Unsupported(f"{refusal} With a degree, the Tau method is shown.")


def _all_that_apply(exercise: Exercise, but: str) -> Iterator[WorkedRecord]:
    names = sorted(METHODS, key=lambda name: not METHODS[name].is_natural(exercise.equation))
    for name in (x for x in names if x != but):
        with suppress(Inapplicable):
            yield _by(name, exercise)


def _by(method: str, exercise: Exercise) -> WorkedRecord:
    equation, working = exercise.equation, Working(exercise.equation)
    require(not equation.change, "the equation is solved in another variable than its own")
    report(f"the method {method}")
    try:
        outcome = METHODS[method].work(exercise, working)
    except NoClosedForm:
        raise Inapplicable("one of its steps has no formula that is found") from None
    except (Unsupported, TooLarge) as refusal:
        raise Inapplicable(f"one of its steps is refused ({str(refusal).removesuffix('.')})") from None
    if outcome.forms:
        check(outcome.forms, working)

    def users(forms: Sequence[sp.Expr]) -> sp.Expr:
        whole = working.users(sp.Tuple(*forms))
        return whole if whole[1:] else whole[0]

    return WorkedRecord(
        equation,
        method,
        tuple(working.lines),
        users(outcome.forms) if outcome.forms else None,
        tuple(map(users, outcome.iterates)),
        tuple(dict.fromkeys(outcome.assumptions)),
    )
