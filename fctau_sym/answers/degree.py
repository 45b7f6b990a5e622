"""The answer to a request for a degree."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from math import ceil

from flint import arb

from fctau_sym import limits
from fctau_sym.accuracy import cost
from fctau_sym.answers.answers import (
    UNBOUNDED,
    Enclosure,
    ExactForm,
    OfDegree,
    exact_form_of,
    is_sharp,
    tau_solution,
    terminating_solution,
)
from fctau_sym.answers.comparison import FIRST_DIGITS, Comparison
from fctau_sym.budget import Budget, report
from fctau_sym.equations.model import Condition
from fctau_sym.errors import FctauError, InvalidInput, NoSolution, TooLarge
from fctau_sym.fields.ball_field import BallField
from fctau_sym.fields.balls import BITS_PER_DIGIT, precision, size_in_bits
from fctau_sym.fields.exact import ExactField
from fctau_sym.fields.field import SingularMatrix
from fctau_sym.fields.flint_field import exactly
from fctau_sym.operators.operator import Table
from fctau_sym.operators.problem import Problem
from fctau_sym.powers.curve import rounding
from fctau_sym.powers.sums import Terms, combination, converted
from fctau_sym.proof.bound import EXACT, ErrorBound
from fctau_sym.tau.data import DegreeData
from fctau_sym.tau.method import height_of


class DegreeAnswer(OfDegree):
    """The Tau-solution y_n. Its error is its distance from a far more accurate solution, plus that one's."""

    def __init__(self, problem: Problem, data: DegreeData, conditions: Sequence[Condition]) -> None:
        self._problem, self.data, self.scheme, self.conditions = problem, data, data.scheme, conditions
        self._digits = 0
        self._latest: Enclosure
        self._form: ExactForm | None = None
        self.height = self._height()
        try:
            self._prepare()
        except (SingularMatrix, ZeroDivisionError):
            raise self._singular() from None

    @property
    def leaves_lattice(self) -> bool:
        return self.data.leaves_lattice

    def _height(self) -> int:
        if self._problem.is_symbolic:
            table: Table = exactly(lambda field: {shift: {} for shift in self.data.table(field)})
        else:
            with precision(64):
                table = self.data.table(BallField())
        height = height_of(table, self.scheme.alpha)
        if height > limits.HEIGHT:
            raise TooLarge(
                f"The height is {height}, above the limit of {limits.HEIGHT}; choose a larger alpha."
            )
        if (
            cost.work_of(table, self.scheme, 2 * cost.BITS_LOST_PER_DEGREE * self.scheme.degree)
            > 2 * cost.MOST_WORK
        ):
            raise TooLarge(f"The degree {self.scheme.degree} is past the limit on work for this equation.")
        return height

    def _prepare(self) -> None:
        if self._problem.is_symbolic:
            self.exact_form(Budget())
        else:
            self.enclosure(FIRST_DIGITS)

    def _singular(self) -> NoSolution:
        failed, data = self.scheme.degree, self.data
        for degree in range(failed + 1, failed + 9):
            self.scheme = replace(data.scheme, degree=degree)
            self.data = replace(data, scheme=self.scheme)
            with suppress(SingularMatrix, ZeroDivisionError):
                self._prepare()
                return NoSolution(
                    f"The Tau system is singular at degree {failed}, so there is no Tau-solution of that degree; "
                    f"degree {degree} works."
                )
        return NoSolution(
            f"The Tau system is singular at the degrees {failed} to {degree}; ask for digits instead."
        )

    def exact_form(self, budget: Budget) -> ExactForm:
        if self._form is None:
            self._form = exact_form_of(self._problem, self.data, self.scheme, self.conditions, budget)
        return self._form

    def enclosure(self, digits: int) -> Enclosure:
        problem = self._problem
        if problem.is_symbolic:
            names = ", ".join(sorted(map(str, problem.equation.parameters)))
            raise InvalidInput(f"The solution depends on {names}; numbers need a value for each symbol.")
        spare = cost.spare_bits_at(self.scheme.degree, bool(self.data.projected_kernels))
        for _ in range(4):
            if self._digits >= digits:
                return self._latest
            with precision(bits := ceil(digits * BITS_PER_DIGIT) + spare), suppress(SingularMatrix):
                report(f"degree {self.scheme.degree}, {bits} bits")
                solution = tau_solution(BallField(), problem, self.data, self.scheme, self.conditions)
                terms, self._tau_bits = (
                    solution.terms,
                    max(map(size_in_bits, solution.perturbation.values()), default=0),
                )
                noise = rounding(terms, problem.operator.length)
                is_zero = all(c.contains(0) for c in terms.values()) and noise * arb(10) ** (2 * digits) < 1
                if is_sharp(terms, problem.operator.length, digits) or is_zero:
                    self._digits, self._latest = digits, Enclosure.of(problem.is_real, terms, arb(0))
            spare += bits
        if self._digits < digits:
            raise SingularMatrix
        return self._latest

    def _may_equal(self, truth: Terms) -> bool:
        """Spares the exact form where the numbers already differ."""
        own = self.enclosure(FIRST_DIGITS)
        with precision(own.bits):
            difference = combination(converted(BallField(), truth), [(-1, own.terms)])
            return all(value.contains(0) for value in difference.values())

    def _is_exact(self) -> bool:
        truth = terminating_solution(
            self._problem, self.scheme.alpha * (self.scheme.degree + 1), self.conditions
        )
        if truth is None or not (self._problem.is_symbolic or self._may_equal(truth)):
            return False

        def agree(field: ExactField) -> bool:
            difference = combination(
                converted(field, truth), [(-1, converted(field, self.exact_form(Budget()).terms))]
            )
            return all(map(field.is_zero, difference.values()))

        return exactly(agree)

    @cached_property
    def error(self) -> ErrorBound:
        if self._problem.is_symbolic:
            return EXACT if self._is_exact() else ErrorBound.unknown("it depends on the symbols")
        try:
            if self._problem.heads.has_unbounded_free:
                return EXACT if self._is_exact() else UNBOUNDED
            return self._error()
        except FctauError as failure:
            return ErrorBound.unknown(f"no better solution was found to compare with. {failure}".rstrip("."))

    def error_function(self) -> Enclosure | None:
        return self._difference if self.error.kind != "exact" and self.error.text else None

    def _error(self) -> ErrorBound:
        comparison = Comparison(self._problem, self.scheme, self.conditions)
        # Other data is approximated in the comparison, which then differs even from the true solution.
        is_comparable = self._problem.operator.is_polynomial
        may_be_exact = not is_comparable or comparison.may_be_equal(self.enclosure(FIRST_DIGITS))
        if may_be_exact and self._is_exact():
            return EXACT
        bound, self._difference = comparison.error(self.enclosure, self._tau_bits)
        return ErrorBound.of(bound)
