"""What is asked for: a degree or a number of digits, and a lattice, a basis, a method and an expansion."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from fctau_sym import limits
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.equations.model import Equation
from fctau_sym.errors import InvalidInput
from fctau_sym.functions.jacobi import LEGENDRE, NAMED_BASES, Basis
from fctau_sym.operators.problem import Problem
from fctau_sym.solving.accuracy.data import approximant_of
from fctau_sym.tau.data import DegreeData
from fctau_sym.tau.lattice import Demand, Scheme, automatic_alpha, natural_start, paper_alpha

DEFAULT_DIGITS = 15
NAMED_STEPS = ("auto", "paper")


@dataclass(frozen=True)
class Request:
    """Exactly one of `degree` and `digits` is set. `alpha` is "auto", "paper" or the step itself."""

    degree: int | None
    digits: int | None
    alpha: str | Exponent = "auto"
    expansion: str = "projection"
    basis: Basis = LEGENDRE
    method: str = "tau"

    @classmethod
    def checked(
        cls,
        degree: int | None,
        digits: int | None,
        alpha: str | Exponent,
        expansion: str,
        basis: Basis = LEGENDRE,
        method: str = "tau",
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
        if not isinstance(method, str) or method.lower() not in ("tau", "collocation"):
            raise InvalidInput(f"The method must be 'tau' or 'collocation', not {method!r}.")
        return cls(degree, digits, alpha, expansion, basis, method.lower())

    @property
    def is_collocation(self) -> bool:
        return self.method == "collocation"

    @property
    def has_usual_scheme(self) -> bool:
        """Whether it asks for the Tau method in Legendre's basis."""
        return self.basis == LEGENDRE and not self.is_collocation

    def symbols(self, equation: Equation) -> str:
        """The names of those that the answer depends on, for a message; empty if there are none."""
        return ", ".join(sorted(map(str, equation.parameters | self.basis.symbols)))

    def scheme(self, alpha: Exponent, start: Exponent = Exponent(0)) -> Scheme:
        assert self.degree is not None
        demand = Demand.COLLOCATION if self.is_collocation else Demand.PERTURBATION
        return Scheme(alpha, self.degree, start, basis=self.basis, demand=demand)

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
    scheme = request.scheme(request.step(problem), natural_start(problem))
    projects, one_lattice = request.expansion == "projection", request.alpha != "auto"
    return DegreeData(problem, scheme, projects, one_lattice, approximant_of).fitting_the_lattice()


def checked_basis(family: str, parameters: Sequence[sp.Expr], given: object) -> Basis:
    """A named basis, or Jacobi's with its two parameters. `given` is how the user wrote it."""
    if family in NAMED_BASES and not parameters:
        return NAMED_BASES[family]
    if family != "jacobi" or len(parameters) != 2:
        raise InvalidInput(
            f"The basis must be legendre, chebyshev, chebyshev2 or jacobi(a,b), not {given!r}."
        )
    for x in parameters:
        parts = (term.as_coeff_Mul()[1] for term in sp.Add.make_args(x))
        is_plain = all(part == 1 or part.is_Symbol for part in parts)
        is_within = not x.is_Rational or (
            -1 < x <= limits.JACOBI_PARAMETER and x.q <= limits.LATTICE_DENOMINATOR
        )
        if not (is_plain and is_within):
            raise InvalidInput(
                f"A parameter of the Jacobi basis must be a fraction above -1 and up to {limits.JACOBI_PARAMETER}, "
                f"with a denominator up to {limits.LATTICE_DENOMINATOR}, or be linear in symbols; {x} is neither."
            )
    return Basis(family, *parameters)


def checked_step(step: sp.Expr, given: object) -> Exponent:
    """`step` as the step of a lattice. `given` is how the user wrote it."""
    if not step.is_Rational or not 0 < step <= 1 or step.q > limits.LATTICE_DENOMINATOR:
        raise InvalidInput(
            f"alpha must be auto, paper, or a fraction in (0, 1] with a denominator up to "
            f"{limits.LATTICE_DENOMINATOR}, not {given}."
        )
    return Exponent.of(step)
