"""What stands behind a solution: its exact form and its enclosure; and the answer that is a finite sum."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from typing import Protocol

import sympy as sp
from flint import acb, arb, ctx

from fctau_sym.answers.finite import verified_finite_solution
from fctau_sym.budget import Budget, report
from fctau_sym.equations.model import Condition
from fctau_sym.errors import Unsupported
from fctau_sym.fields.ball_field import BallField
from fctau_sym.fields.balls import BITS_PER_DIGIT, Ball, precision, widened
from fctau_sym.fields.exact import ExactField
from fctau_sym.fields.exponents import Exponent
from fctau_sym.fields.field import Field
from fctau_sym.fields.flint_field import exactly
from fctau_sym.operators.problem import Problem
from fctau_sym.powers.curve import Curve, rounding
from fctau_sym.powers.segments import Patchwork, Segment
from fctau_sym.powers.sums import Terms, converted, is_unbounded, ordered, to_sympy
from fctau_sym.proof.bound import EXACT, Bound, ErrorBound
from fctau_sym.tau.data import Data
from fctau_sym.tau.lattice import Scheme
from fctau_sym.tau.method import TauSolution, height_of, imposed, tau_solutions

# Digits beyond those asked for, so that most values round correctly without a second solve.
GUARD_DIGITS = 5
# The work that is spent on seeing whether a series ends.
_QUICK = Budget(4_000_000, 20_000)


UNBOUNDED = ErrorBound.unknown(
    "the conditions fix a multiple of a solution that is unbounded at the left end, "
    "so any error in that multiple is unbounded there too",
)


@dataclass(frozen=True)
class ExactForm:
    """With `segments`, the function is their sum, and `terms` are those of the first."""

    terms: Terms
    tau: tuple[sp.Expr, ...]
    segments: tuple[Segment, ...] = ()


@dataclass(frozen=True)
class Enclosure:
    """Ball coefficients at `bits` of precision; the function meant is within `spread` of their sum.

    `unbounded` has that function's own terms that are unbounded at 0, where `terms` does not enclose them.
    `left` is its value at 0, where that is known without the radius.
    With `segments`, the function is their sum, and `terms` are those of the first.
    """

    terms: Terms
    radius: arb
    bits: int
    is_real: bool
    weight: Exponent = Exponent(0)
    unbounded: Terms | None = None
    left: Ball | None = None
    segments: tuple[Segment, ...] = ()

    @classmethod
    def of(cls, is_real: bool, terms: Terms, radius: arb) -> Enclosure:
        """At the current precision. A real function with complex powers keeps its complex coefficients."""
        is_complex = any(isinstance(value, acb) for value in terms.values())
        if is_complex and is_real and all(p.rest.is_extended_real for p, _ in terms):
            terms = {key: value.real for key, value in terms.items()}
        return cls(terms, radius, ctx.prec, is_real)

    def curve(self) -> Curve | Patchwork:
        return Patchwork(self.segments, self.is_real) if self.segments else Curve(self.terms, self.is_real)

    def spread(self, x: arb, length: arb) -> arb:
        """radius (x/length)**weight, for x > 0."""
        return self.radius * (x / length) ** self.weight.ball if self.weight else self.radius

    def at_zero(self) -> Ball:
        """The limit at 0, without the radius. Raises `Unsupported` if it is not known whether it is finite."""
        if self.left is not None:
            return self.left
        own = {key: value for key, value in self.terms.items() if is_unbounded(*key)}
        for _, value in ordered(self.unbounded or own):
            if abs(value) > 0:
                break
            if not value == 0:
                raise Unsupported(
                    "It cannot be decided whether the solution is bounded at the left end: the conditions give "
                    "an unbounded solution a weight that cannot be told from zero. Ask for a value further right, "
                    "or give a condition at the left end."
                )
        # A power such as t**I has no limit, but one whose weight is below the error may not be there at all.
        idle = {key for key, c in self.terms.items() if key[0] and key[0].real == 0 and abs(c) < self.radius}
        kept = {key: value for key, value in self.terms.items() if key not in idle}
        value = Curve(kept, self.is_real)(arb(0))
        return widened(value, len(idle) * self.radius) if idle else value


class Answer(Protocol):
    @property
    def scheme(self) -> Scheme: ...

    @property
    def height(self) -> int: ...

    @property
    def error(self) -> ErrorBound: ...

    def exact_form(self, budget: Budget) -> ExactForm: ...

    def enclosure(self, digits: int) -> Enclosure:
        """With an error below 10**-digits of the function's size, if that can be had."""


class ToDigits:
    """An answer to a request for digits. Its enclosures are of the true solution, and `own` is y_n.

    `bound` is that of the latest enclosure. If it `is_costly`, values near zero are not refined.
    """

    own: Enclosure
    bound: Bound
    is_costly: bool


class OfDegree:
    """An answer to a request for a degree. `leaves_lattice` says that convergence is only algebraic."""

    @property
    def leaves_lattice(self) -> bool:
        return False

    def error_function(self) -> Enclosure | None:
        """y_n - y, or None if that is zero or not known."""
        raise NotImplementedError

    def true_enclosure(self, digits: int) -> Enclosure | None:
        """The true solution, for an answer in pieces, whose error is no single sum of powers."""
        return None


def tau_solution(
    field: Field, problem: Problem, data: Data, scheme: Scheme, conditions: Sequence[Condition]
) -> TauSolution:
    return imposed(
        field, tau_solutions(field, problem, data.table(field), data.right_side(field), scheme), conditions
    )


def exact_form_of(
    problem: Problem, data: Data, scheme: Scheme, conditions: Sequence[Condition], budget: Budget
) -> ExactForm:
    def build(field: ExactField) -> ExactForm:
        solution = tau_solution(field, problem, data, scheme, conditions)
        taus = tuple(map(field.to_sympy, solution.perturbation.values()))
        return ExactForm(
            to_sympy(field, solution.terms), taus or (sp.S.Zero,) * height_of(data.table(field), scheme.alpha)
        )

    report("the exact form")
    return exactly(build, budget)


def terminating_solution(problem: Problem, reach: Exponent, conditions: Sequence[Condition]) -> Terms | None:
    """The true solution, if it is a finite sum. With polynomial data it is sought up to the power `reach`."""
    if not problem.operator.is_polynomial:
        return verified_finite_solution(problem)
    parts = problem.terminating(reach, _QUICK)
    if parts is None or len(parts) == 1:
        return parts[0] if parts else None

    def weighed(field: ExactField) -> Terms:
        solutions = [TauSolution(converted(field, terms), {}) for terms in parts]
        terms = imposed(field, solutions, conditions).terms
        return to_sympy(field, {key: value for key, value in terms.items() if not field.is_zero(value)})

    return exactly(weighed)


def is_sharp(terms: Terms, length: sp.Expr, digits: int) -> bool:
    noise = rounding(terms, length)
    return noise == 0 or (noise.is_finite() and noise * arb(10) ** digits < Curve(terms).scale(length))


class ExactAnswer:
    """A finite sum that solves the equation."""

    error = EXACT

    def __init__(self, terms: Terms, scheme: Scheme, height: int, length: sp.Expr, is_real: bool) -> None:
        self.scheme, self.height = scheme, height
        self._terms, self._length, self._is_real = terms, length, is_real

    def exact_form(self, budget: Budget) -> ExactForm:
        return ExactForm(self._terms, (sp.S.Zero,) * self.height)

    def enclosure(self, digits: int) -> Enclosure:
        bits = ceil(digits * BITS_PER_DIGIT) + 32
        for _ in range(8):
            with precision(bits := 2 * bits):
                enclosure = Enclosure.of(self._is_real, converted(BallField(), self._terms), arb(0))
                if is_sharp(enclosure.terms, self._length, digits):
                    break
        return enclosure
