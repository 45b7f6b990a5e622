"""The answer to a request for digits."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from math import ceil, inf, isfinite

from flint import arb

from fctau_sym import limits
from fctau_sym.accuracy.attempt import Attempt
from fctau_sym.accuracy.frozen import ThinLayer
from fctau_sym.accuracy.search import Refiner
from fctau_sym.answers.answers import GUARD_DIGITS, UNBOUNDED, Enclosure, ExactForm, ToDigits, exact_form_of
from fctau_sym.budget import Budget
from fctau_sym.equations.model import Condition
from fctau_sym.errors import FctauError
from fctau_sym.fields.balls import BITS_PER_DIGIT, precision, size_in_bits
from fctau_sym.fields.field import SingularMatrix
from fctau_sym.proof.bound import ErrorBound, estimated
from fctau_sym.proof.conditions import Combination, combined

# A search aims a hair past its goal, and a little further once conditions have cancelled digits.
_ROUNDING_DIGITS = 0.1
_CANCELLED_DIGITS = 3
# About a second.
_COSTLY_WORK = 1e6
_MOST_DIGITS = 4 * limits.DIGITS


class DigitsAnswer(ToDigits):
    """A Tau-solution within the digits asked for. Its values are those of the true solution.

    `bound` is that of the latest enclosure, and `error` that of the first, which is the Tau-solution's `own`.
    If it `may_grade`, later enclosures go to a finer lattice when more digits bring out a faint layer.
    """

    def __init__(self, refiner: Refiner, conditions: Sequence[Condition], digits: int) -> None:
        self._refiner, self._conditions = refiner, conditions
        self._reached, self._is_stuck, self.may_grade = -inf, False, False
        self.own = self.enclosure(digits + GUARD_DIGITS)
        self.is_costly = refiner.chooser.has_fitted_kernel or refiner.spent > _COSTLY_WORK
        assert refiner.best is not None
        self._attempt, self.is_accurate = refiner.best, self._reached >= digits
        self.scheme, self.height = self._attempt.scheme, self._attempt.height
        self._own_bound = self.bound

    @cached_property
    def error(self) -> ErrorBound:
        return UNBOUNDED if self._refiner.problem.heads.has_unbounded_free else ErrorBound.of(self._own_bound)

    @property
    def may_be_exact(self) -> bool:
        taus = (tau for solution in self._attempt.solutions for tau in solution.perturbation.values())
        return all(tau.contains(0) for tau in taus)

    def exact_form(self, budget: Budget) -> ExactForm:
        return exact_form_of(self._refiner.problem, self._attempt.data, self.scheme, self._conditions, budget)

    def enclosure(self, digits: int) -> Enclosure:
        wanted = float(digits)
        while self._reached < digits and not self._is_stuck:
            attempt = self._refined(wanted + _ROUNDING_DIGITS)
            self._is_stuck = attempt.accuracy < wanted * BITS_PER_DIGIT or wanted > _MOST_DIGITS
            with precision(attempt.bits):
                self._combine(attempt)
            # Conditions can cancel the digits of the solutions that they combine.
            is_telling = isfinite(self._reached) and self._reached > 1
            wanted += digits - self._reached + _CANCELLED_DIGITS if is_telling else wanted
        return self._latest

    def _refined(self, digits: float) -> Attempt:
        if self.may_grade:
            try:
                with self._refiner.watching_layers():
                    return self._refiner.refine(digits)
            except ThinLayer as layer:
                self.may_grade, finer = False, Refiner(self._refiner.problem, layer.alpha, ceil(digits))
            with suppress(FctauError):
                if finer.refine(digits).accuracy >= digits * BITS_PER_DIGIT:
                    self._refiner = finer
        return self._refiner.refine(digits)

    def _combine(self, attempt: Attempt) -> None:
        problem = self._refiner.problem
        length = problem.operator.length
        try:
            whole = combined(attempt.solutions, attempt.errors, self._conditions, length)
        except SingularMatrix:
            whole = Combination(attempt.solutions[0], estimated(arb.pos_inf(), "no finite bound was found"))
        self.bound = whole.bound
        enclosure = Enclosure.of(problem.is_real, whole.solution.terms, whole.bound.size)
        is_plain = not whole.weight and whole.unbounded is None
        self._latest = (
            enclosure if is_plain else replace(enclosure, weight=whole.weight, unbounded=whole.unbounded)
        )
        scale = self._latest.curve().scale(length) if self._conditions else attempt.parts[0].scale
        bits = size_in_bits(scale) - size_in_bits(whole.bound.size)
        self._reached = inf if whole.bound.size == 0 else bits / BITS_PER_DIGIT
