"""What a method is asked to do, with what earlier methods have found out about it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, TypeVar

from fctau_sym.equations.model import Equation
from fctau_sym.errors import FctauError
from fctau_sym.solving.request import Request
from fctau_sym.solving.solver import FIRST_DIGITS, GUARD_DIGITS, Solver

_Found = TypeVar("_Found")

CUT_NOTE = "One polynomial would need a very high degree, so the interval was cut into pieces."


class Role(Enum):
    """What the equation is to the user's."""

    WHOLE = auto()
    # Whether its conditions away from the left end can be met says nothing about the whole.
    PART = auto()
    # A part whose conditions are not the user's, and of which no free solutions are needed.
    RESPONSE = auto()


@dataclass
class Task:
    """`choose` gives the solver of another equation, and `failure` is that of an earlier method."""

    equation: Equation
    request: Request
    role: Role
    choose: Callable[[Equation, Request, Role], Solver]
    failure: FctauError | None = None
    _found: dict[Callable[..., Any], Any] = field(default_factory=dict)

    @property
    def digits(self) -> int:
        """Those of the first approximation."""
        return FIRST_DIGITS if self.request.digits is None else self.request.digits + GUARD_DIGITS

    def once(self, find: Callable[[Task], _Found]) -> _Found:
        """What several methods need is worked out for the first of them."""
        if find not in self._found:
            self._found[find] = find(self)
        return self._found[find]

    def found(self, find: Callable[[Task], _Found]) -> _Found | None:
        """None unless an earlier method has worked it out."""
        return self._found.get(find)

    def is_met_by(self, solver: Solver) -> bool:
        return solver.refine(self.digits).digits >= self.digits - GUARD_DIGITS
