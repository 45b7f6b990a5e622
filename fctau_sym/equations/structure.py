"""What kind of problem an equation poses. Every choice of a method starts from this."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

from fctau_sym.equations.model import Equation


class Family(Enum):
    """Of the equation without its Fredholm terms."""

    # One linear equation without breakpoints.
    TERMS = auto()
    # A system or a nonlinear equation without breakpoints.
    GRAPH = auto()
    # Any equation with steps or constant delays.
    PIECES = auto()


class Structure(NamedTuple):
    """It `is_bordered` if constants must be fixed by Fredholm terms, or by conditions that only a border imposes."""

    family: Family
    is_bordered: bool


def structure_of(equation: Equation) -> Structure:
    system, has_fredholm_terms = equation.system, equation.fredholm is not None
    if equation.has_terms:
        return Structure(Family.TERMS, has_fredholm_terms)
    is_bordered = has_fredholm_terms or (system.is_linear and bool(equation.distant_conditions))
    return Structure(Family.PIECES if system.has_pieces else Family.GRAPH, is_bordered)
