"""What a failure of the equation without its Fredholm terms means for the whole."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import sympy as sp

from fctau_sym.equations import graph
from fctau_sym.equations.model import Equation
from fctau_sym.errors import NoSolution, NotUnique, SingularPoint, TooSingular, Unsupported
from fctau_sym.operators.problem import Problem
from fctau_sym.operators.systems.completion import TooFewConditions, initial_places
from fctau_sym.solving.fredholm.parts import Forcing, volterra_part

_FIRST_KIND = (
    "This equation has a Fredholm term and is of the first kind. Such equations are as a rule ill-posed, and are "
    "not solved."
)
_INNER_DERIVATIVE = (
    "Beside Fredholm terms, a derivative under an integral up to the variable, or under a kernel that jumps on the "
    "diagonal, is solved only if a term outside the integrals outweighs it."
)
NEAR_EIGENVALUE = (
    "The Fredholm term is at an eigenvalue, or so near to one that it cannot be told; there may be no "
    "solution, or many."
)


@contextmanager
def without_advice() -> Iterator[None]:
    """An interval cannot be shortened below the range of its integral."""
    try:
        yield
    except SingularPoint as refusal:
        raise Unsupported(
            f"{refusal.cause}; with Fredholm terms, that is solved at the left end only."
        ) from None


@contextmanager
def for_the_volterra_part(equation: Equation) -> Iterator[None]:
    """A verdict on the equation without its Fredholm terms is none on the whole, unless conditions are missing."""
    if equation.fredholm is None:
        yield
        return
    try:
        with without_advice():
            _require_second_kind(equation)
            yield
    except TooSingular as refusal:
        raise Unsupported(
            f"The method first solves the equation without its Fredholm terms. {refusal}"
        ) from None
    except (NoSolution, NotUnique) as refusal:
        places = initial_places(equation)
        if isinstance(refusal, NotUnique) and (missing := len(places) - len(equation.conditions)) > 0:
            raise TooFewConditions(refusal.cause, places, missing) from None
        raise Unsupported(
            "Without its Fredholm terms, the equation and its initial conditions do not have exactly one solution "
            "for each right side, and the method needs that."
        ) from None


def _require_second_kind(equation: Equation) -> None:
    if not equation.has_terms:
        if not all(map(graph.present_factors, equation.system.residuals)):
            raise Unsupported(_FIRST_KIND)
    elif not Problem(volterra_part(equation, Forcing(0, sp.S.Zero))).principal.is_local:
        raise Unsupported(_INNER_DERIVATIVE if any(x.order for x in equation.terms) else _FIRST_KIND)
