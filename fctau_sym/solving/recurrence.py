"""The engine for one linear equation on one piece: the recurrence on the exact matrix S, as a solver."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from math import ceil, floor

import sympy as sp
from flint import arb

from fctau_sym import limits
from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import BITS_PER_DIGIT, Ball, precision, size_in_bits, widened
from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Matrix, SingularMatrix
from fctau_sym.arithmetic.flint_field import exactly
from fctau_sym.budget import Budget, report
from fctau_sym.equations.model import Condition
from fctau_sym.errors import TooLarge
from fctau_sym.functions.powers.enclosure import Enclosure
from fctau_sym.functions.powers.segments import Segment
from fctau_sym.functions.powers.sums import Terms, combination, converted, to_sympy
from fctau_sym.operators.operator import Table
from fctau_sym.operators.problem import Problem
from fctau_sym.solving.accuracy import cost
from fctau_sym.solving.accuracy.attempt import Attempt
from fctau_sym.solving.accuracy.search import DegreeSearch
from fctau_sym.solving.approximation import Approximation
from fctau_sym.solving.exact_forms import Discretisation, ExactForm, Forms, numerical
from fctau_sym.solving.finite import FiniteSum, family_of
from fctau_sym.solving.solver import FIRST_DIGITS, Solver
from fctau_sym.solving.terminating import series_goes_on, terminating_solutions
from fctau_sym.tau.canonical import VanishingPivot, canonical_polynomials, tau_system
from fctau_sym.tau.data import Data, DegreeData
from fctau_sym.tau.dense import dense_system
from fctau_sym.tau.functionals import NUMERICAL
from fctau_sym.tau.lattice import Scheme
from fctau_sym.tau.method import band_of, condition_value, height_of, tau_solutions
from fctau_sym.tau.system import in_basis

# A search aims a hair past its goal.
_ROUNDING_DIGITS = 0.1
# About a second.
_COSTLY_WORK = 1e6
_MOST_FITTED_DIGITS = 60


def _exact_forms(problem: Problem, data: Data, scheme: Scheme, budget: Budget) -> list[Forms]:
    def build(field: ExactField) -> list[Forms]:
        table = data.table(field)
        height = 0 if scheme.is_dense else height_of(table, scheme.alpha)
        return [
            (
                ExactForm.of(
                    [Segment(sp.S.Zero, None, to_sympy(field, solution.terms))],
                    {key: field.to_sympy(tau) for key, tau in solution.perturbation.items()},
                    height,
                ),
            )
            for solution in tau_solutions(field, problem, table, data.right_side(field), scheme)
        ]

    report("the exact form")
    return exactly(build, budget)


class RecurrenceToDigits(Solver):
    """The true solution, through Tau-solutions of rising degree."""

    def __init__(self, refiner: DegreeSearch, conditions: tuple[Condition, ...]) -> None:
        self.refiner, self._problem, self.conditions = refiner, refiner.problem, conditions
        is_dear = refiner.chooser.is_fitted and not refiner.chooser.has_polynomial_kernel
        self.affordable_digits = _MOST_FITTED_DIGITS if is_dear else limits.DIGITS

    def finds_digit_soon(self, digits: float) -> bool:
        return self.refiner.finds_digit_soon(digits + _ROUNDING_DIGITS)

    def approximate(self, digits: float) -> Approximation:
        refiner = self.refiner
        self._attempt = attempt = refiner.refine(digits + _ROUNDING_DIGITS)
        with precision(attempt.bits):
            first, *free = (self._member(attempt, k) for k in range(len(attempt.parts)))
        is_short = attempt.accuracy < digits * BITS_PER_DIGIT
        return replace(
            first,
            free=tuple(free),
            digits=attempt.accuracy / BITS_PER_DIGIT,
            obstacle=refiner.obstacle if is_short else "",
            is_costly=refiner.chooser.has_fitted_kernel or refiner.spent > _COSTLY_WORK,
        )

    def _member(self, attempt: Attempt, index: int) -> Approximation:
        problem, terms, error = self._problem, attempt.solutions[index].terms, attempt.errors[index]

        def value_in(condition: Condition) -> Ball:
            return widened(condition_value(BallField(), terms, condition), error.in_condition(condition))

        enclosure = Enclosure.of(problem.is_real and not self.conditions, terms, error.bound.size)
        return Approximation((enclosure,), error.bound, problem.operator.length, value_in, problem.is_real)

    @property
    def discretisation(self) -> Discretisation:
        data, scheme = self._attempt.data, self._attempt.scheme
        return Discretisation(
            scheme, self._attempt.height, lambda budget: _exact_forms(self._problem, data, scheme, budget)
        )

    def finite_sum(self, alpha: Exponent) -> FiniteSum | None:
        """The same solutions on the lattice alpha, if the latest attempt points to finite sums and they are such."""
        problem, attempt, scheme = self._problem, self._attempt, self._attempt.scheme
        taus = (tau for solution in attempt.solutions for tau in solution.perturbation.values())
        if not all(tau.contains(0) for tau in taus):
            terms, error = attempt.solutions[0].terms, attempt.errors[0].bound.size
            if problem.operator.is_polynomial or (
                scheme.in_powers and series_goes_on(terms, error, problem.operator.length)
            ):
                return None
        if (found := terminating_solutions(problem, scheme.alpha * (scheme.degree + 1))) is None:
            return None
        family, height = [(ExactForm(x, ()),) for x in found], floor(scheme.alpha * attempt.height / alpha)
        return FiniteSum.of_least_degree(
            family, problem.operator.length, problem.is_real, alpha, height, self.conditions
        )


class RecurrenceOfDegree(Solver):
    """The Tau-solution y_n. `truth` is its `true_solver`."""

    def __init__(
        self, data: DegreeData, conditions: tuple[Condition, ...], truth: Solver | None = None
    ) -> None:
        self._truth = truth
        self._problem, self._data, self._scheme, self.conditions = data.problem, data, data.scheme, conditions
        self._forms: list[Forms] = []
        self._failures, self._tau_bits = 0, 0.0
        self._height = self._checked_height()

    def _checked_height(self) -> int:
        scheme = self._scheme
        if scheme.is_dense:
            if scheme.degree > limits.DENSE_DEGREE:
                raise TooLarge(
                    "With collocation, or a lattice that cannot carry the equation, the degree is at most "
                    f"{limits.DENSE_DEGREE}."
                )
            return 0
        if self._problem.is_symbolic or scheme.basis.symbols:
            table: Table = exactly(lambda field: {shift: {} for shift in self._data.table(field)})
        else:
            with precision(64):
                table = self._data.table(BallField())
        height = height_of(table, scheme.alpha)
        if height > limits.HEIGHT:
            raise TooLarge(
                f"The height is {height}, above the limit of {limits.HEIGHT}; choose a larger alpha."
            )
        if cost.work_of(table, scheme, 2 * cost.BITS_LOST_PER_DEGREE * scheme.degree) > 2 * cost.MOST_WORK:
            raise TooLarge(f"The degree {scheme.degree} is past the limit on work for this equation.")
        return height

    @cached_property
    def discretisation(self) -> Discretisation:
        kind = "subexponential" if self._problem.principal.is_irregular else "exponential"
        return Discretisation(
            self._scheme,
            self._height,
            numerical(NUMERICAL) if self._scheme.is_collocation else self._exact,
            "algebraic" if self._data.leaves_lattice else kind,
            self._data,
            matrix=self._matrix,
        )

    def _matrix(self) -> Matrix | None:
        """The dense system, or the paper's M on the lattice through 0; None if the FC-polynomials fail."""
        problem, scheme = self._problem, self._scheme
        with self._data.over_balls() as (field, table, _):
            if scheme.is_dense:
                return in_basis(field, dense_system(field, problem, table, {}, scheme).matrix, scheme.basis)
            tail = scheme.tail_lattice(problem, Exponent(0))
            count, scale = tail.count - tail.skip, field.convert(problem.operator.length**scheme.alpha.expr)
            band = band_of(field, table, tail.first + tail.skip * scheme.alpha, scheme.alpha, count)
            try:
                return (
                    tau_system(field, canonical_polynomials(field, band, count)[1], [], scale, scheme.basis)[
                        0
                    ]
                    if self._height
                    else []
                )
            except VanishingPivot:
                return None

    def _exact(self, budget: Budget) -> list[Forms]:
        self._forms = self._forms or _exact_forms(self._problem, self._data, self._scheme, budget)
        return self._forms

    def approximate(self, digits: float) -> Approximation:
        problem, degree = self._problem, self._scheme.degree
        spare = cost.spare_bits_at(degree, bool(self._data.projected_kernels))
        # What a high degree loses does not depend on the digits, so later rounds raise that share too.
        bits = ceil(digits * BITS_PER_DIGIT) + spare * 2**self._failures
        report(f"degree {degree}, {bits} bits")
        self._failures += 1
        with precision(bits), self._data.over_balls() as (field, table, right):
            solutions = tau_solutions(field, problem, table, right, self._scheme)
            taus = (tau for x in solutions for tau in x.perturbation.values())
            self._tau_bits = max(map(size_in_bits, taus), default=0)
            family = [[[Segment(sp.S.Zero, None, x.terms)]] for x in solutions]
            found = family_of(family, problem.operator.length, problem.is_real)
            if not all(x.noise.is_finite() for x in (found, *found.free)):
                raise SingularMatrix
        self._failures -= found.digits > 1
        return found

    def true_solver(self) -> Solver | None:
        return self._truth

    def likely_error_bits(self) -> float:
        return self._tau_bits

    def _finite_truths(self) -> list[Terms] | None:
        """The true solutions, if they are finite sums that the numbers do not tell from its own."""
        truths = terminating_solutions(self._problem, self._scheme.alpha * (self._scheme.degree + 1))
        has_symbols = self._problem.is_symbolic or self._scheme.basis.symbols
        return truths if truths is not None and (has_symbols or self._may_equal(truths)) else None

    def finite_sum(self) -> FiniteSum | None:
        """A true solution that is a trial function solves a dense system that has the equation's own data."""
        problem, scheme = self._problem, self._scheme
        if not (scheme.is_dense and self._data.is_unchanged) or (truths := self._finite_truths()) is None:
            return None
        tail = scheme.tail_lattice(problem, Exponent(0))
        trials = {(p, 0) for p in tail.first.lattice(scheme.alpha, tail.count)}
        if not all(problem.in_head(key[0]) or key in trials for terms in truths for key in terms):
            return None
        family = [(ExactForm(terms, ()),) for terms in truths]
        return FiniteSum(
            family, problem.operator.length, problem.is_real, self.discretisation, self.conditions
        )

    def solves_exactly(self) -> bool:
        if self._scheme.is_collocation or (truths := self._finite_truths()) is None:
            return False

        def agree(field: ExactField) -> bool:
            differences = (
                combination(converted(field, truth), [(-1, converted(field, form.terms))])
                for truth, (form,) in zip(truths, self._exact(Budget()))
            )
            return all(field.is_zero(c) for difference in differences for c in difference.values())

        return exactly(agree)

    def _may_equal(self, truths: list[Terms]) -> bool:
        """Spares the exact form where the numbers already differ."""
        own = self.refine(FIRST_DIGITS)
        with precision(own.bits):
            differences = (
                combination(converted(BallField(), truth), [(arb(-1), member.unknowns[0].terms)])
                for truth, member in zip(truths, (own, *own.free))
            )
            return all(c.contains(0) for difference in differences for c in difference.values())
