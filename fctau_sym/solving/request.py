"""What is asked for: a degree or a number of digits, the lattice's step, and the expansion of the data."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from fctau_sym import limits
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.errors import InvalidInput
from fctau_sym.operators.problem import Problem
from fctau_sym.solving.accuracy.data import approximant_of
from fctau_sym.tau.data import DegreeData
from fctau_sym.tau.lattice import Scheme, automatic_alpha, natural_start, paper_alpha

DEFAULT_DIGITS = 15
NAMED_STEPS = ("auto", "paper")


@dataclass(frozen=True)
class Request:
    """Exactly one of `degree` and `digits` is set. `alpha` is "auto", "paper" or the step itself."""

    degree: int | None
    digits: int | None
    alpha: str | Exponent = "auto"
    expansion: str = "projection"

    @classmethod
    def checked(
        cls, degree: int | None, digits: int | None, alpha: str | Exponent, expansion: str
    ) -> Request:
        if degree is not None and digits is not None:
            raise InvalidInput("Give a degree or digits, not both.")
        if degree is None:
            wanted = DEFAULT_DIGITS if digits is None else digits
            digits = limits.whole_number(wanted, "number of digits", 1, limits.DIGITS)
        else:
            degree = limits.whole_number(degree, "degree", 0, limits.DEGREE)
        if expansion not in ("projection", "taylor"):
            raise InvalidInput(f"The expansion must be 'projection' or 'taylor', not {expansion!r}.")
        return cls(degree, digits, alpha, expansion)

    def shown_digits(self, digits: int | None) -> int:
        """How many digits a value gets: `digits`, or by default as many as were asked for."""
        if digits is None:
            return self.digits or DEFAULT_DIGITS
        return limits.whole_number(digits, "precision", 1, limits.DIGITS)

    def step(self, problem: Problem) -> Exponent:
        if isinstance(self.alpha, Exponent):
            if problem.exponent_values:
                raise InvalidInput(
                    "With a symbol in an exponent, the lattice follows from the equation; leave alpha out."
                )
            return self.alpha
        return paper_alpha(problem) if self.alpha == "paper" else automatic_alpha(problem)


def degree_data(problem: Problem, request: Request) -> DegreeData:
    assert request.degree is not None
    scheme = Scheme(request.step(problem), request.degree, natural_start(problem))
    return DegreeData(
        problem, scheme, request.expansion == "projection", request.alpha != "auto", approximant_of
    )


def checked_step(step: sp.Expr, given: object) -> Exponent:
    """`step` as the step of a lattice. `given` is how the user wrote it."""
    if not step.is_Rational or not 0 < step <= 1 or step.q > limits.LATTICE_DENOMINATOR:
        raise InvalidInput(
            f"alpha must be auto, paper, or a fraction in (0, 1] with a denominator up to "
            f"{limits.LATTICE_DENOMINATOR}, not {given}."
        )
    return Exponent.of(step)
